//! The cells of an OpenDocument spreadsheet.
//!
//! calamine gives none of its merged cells, and refuses the text and dates that older pandas writes.

use calamine::Data;

use super::cells::shown;
use super::options::MAX_COLUMNS;
use super::sheet::{HeldBook, damaged, uncomputed};
use super::xml::{Nodes, Tag};
use crate::Result;

/// A cell that is not empty, with its column and the rows below that it is merged with.
type RowCell = (u32, Data, u32);

/// `content` is the archive's content.xml.
pub(super) fn read(content: Vec<u8>) -> Result<HeldBook> {
    let text = crate::encoding::decode(&content).0;
    let (mut nodes, mut book, mut row) = (Nodes::new(&text), HeldBook::default(), 0u32);
    while let Some(tag) = nodes.next_tag()? {
        match tag.name() {
            "table" => {
                book.add_sheet(tag.text("name").unwrap_or_default())?;
                row = 0;
            }
            "table-row" => {
                let end = row.saturating_add(tag.count("number-rows-repeated")?.unwrap_or(1));
                let cells = read_row(&mut nodes)?;
                // Empty rows may repeat a million times, at no cost.
                for copy in (row..end).take_while(|_| !cells.is_empty()) {
                    book.expect(cells.len().saturating_mul((end - copy) as usize))?;
                    for (column, value, rows_below) in &cells {
                        book.add_cell((copy, *column), value.clone(), *rows_below)?;
                    }
                }
                row = end;
            }
            // These hold tables that are no sheets.
            "dde-links" | "shapes" | "tracked-changes" => nodes.skip_element()?,
            _ => {}
        }
    }
    Ok(book)
}

fn read_row(nodes: &mut Nodes) -> Result<Vec<RowCell>> {
    let (mut cells, mut column) = (Vec::new(), 0u32);
    while let Some(tag) = nodes.next_child()? {
        if !["table-cell", "covered-table-cell"].contains(&tag.name()) {
            nodes.skip_element()?;
            continue;
        }
        let end = column.saturating_add(tag.count("number-columns-repeated")?.unwrap_or(1));
        let value = value_of(&tag, paragraphs(nodes)?);
        if value != Data::Empty {
            if end as usize > MAX_COLUMNS {
                return Err(damaged(format!("a row is over the limit of {MAX_COLUMNS} columns")));
            }
            let rows_below = tag.count("number-rows-spanned")?.unwrap_or(1).saturating_sub(1);
            cells.extend((column..end).map(|column| (column, value.clone(), rows_below)));
        }
        column = end;
    }
    Ok(cells)
}

/// The text of the cell that is open, without any note on it.
fn paragraphs(nodes: &mut Nodes) -> Result<String> {
    let mut lines = Vec::new();
    while let Some(tag) = nodes.next_child()? {
        match tag.name() {
            "p" => lines.push(nodes.inner_text(&["s", "tab", "line-break"])?),
            _ => nodes.skip_element()?,
        }
    }
    Ok(shown(lines.join(" ").as_bytes()))
}

/// The type decides, and not the attributes: older pandas puts any kind of value in `value`.
fn value_of(tag: &Tag, text: String) -> Data {
    let own = |name: &str| tag.text(name).or_else(|| tag.text("value"));
    let value = match tag.text("value-type").as_deref() {
        Some("date") => own("date-value").map(Data::DateTimeIso),
        Some("time") => own("time-value").map(Data::DurationIso),
        Some("boolean") => own("boolean-value").map(Data::String),
        Some("string") => {
            let stated = tag.text("string-value").filter(|stated| !stated.is_empty());
            Some(Data::String(stated.unwrap_or(text)))
        }
        _ => tag.text("value").map(|value| value.parse().map_or(Data::String(value), Data::Float)),
    };
    match value {
        Some(Data::String(text)) if text.is_empty() => Data::Empty,
        None if tag.text("formula").is_some() => uncomputed(),
        value => value.unwrap_or_default(),
    }
}
