//! The cells of a workbook in the XML of Excel 2003, which Kinovea and Imaris also write.

use calamine::Data;

use super::sheet::{HeldBook, uncomputed};
use super::xml::{Nodes, Tag};
use crate::Result;

pub(super) fn read(text: &str) -> Result<HeldBook> {
    let (mut nodes, mut book, mut next_row) = (Nodes::new(text), HeldBook::default(), 0);
    while let Some(tag) = nodes.next_tag()? {
        match tag.name() {
            "Worksheet" => {
                book.add_sheet(tag.text("Name").unwrap_or_default())?;
                next_row = 0;
            }
            "Row" => {
                let row = place(&tag, "Span", &mut next_row)?;
                read_row(&mut nodes, row, &mut book)?;
            }
            _ => {}
        }
    }
    Ok(book)
}

/// Where a row or a cell starts: at its index, or else at `next`, which then moves past all that it spans.
fn place(tag: &Tag, span: &str, next: &mut u32) -> Result<u32> {
    let start = tag.count("Index")?.map_or(*next, |index| index.saturating_sub(1));
    *next = start.saturating_add(tag.count(span)?.unwrap_or(0)).saturating_add(1);
    Ok(start)
}

fn read_row(nodes: &mut Nodes, row: u32, book: &mut HeldBook) -> Result<()> {
    let mut next_column = 0;
    while let Some(cell) = nodes.next_child()? {
        if cell.name() != "Cell" {
            nodes.skip_element()?;
            continue;
        }
        let column = place(&cell, "MergeAcross", &mut next_column)?;
        let mut value = cell.text("Formula").map(|_| uncomputed());
        while let Some(inner) = nodes.next_child()? {
            match inner.name() {
                // Numbers and dates are written as a text table would have them.
                "Data" => value = Some(Data::String(nodes.inner_text(&[])?)),
                _ => nodes.skip_element()?,
            }
        }
        let value = value.filter(|value| *value != Data::String(String::new())).unwrap_or_default();
        book.add_cell((row, column), value, cell.count("MergeDown")?.unwrap_or(0))?;
    }
    Ok(())
}
