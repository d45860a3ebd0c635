//! A table that another program holds in memory, such as a DataFrame.

use csv::ByteRecord;

use super::array::{self, Array};
use super::cells::push_number;
use super::file::ONE_TABLE;
use super::options::ReadOptions;
use super::parsed::{NO_ROWS, Parsed};
use crate::error::refuse;
use crate::{Error, Result};

/// Tracks in memory.
pub enum HeldTable {
    /// Named columns.
    Columns(Vec<Column>),
    /// `[frame, track, 2]`, or a matrix that is a table with no header.
    Array(Array),
}

/// One column of a table.
pub struct Column {
    /// Its cell in each row of the header.
    pub names: Vec<String>,
    /// The cells below them.
    pub cells: Cells,
}

/// The cells of a column.
pub enum Cells {
    /// NaN is an empty cell.
    Numbers(Vec<f64>),
    /// As a text file would have them.
    Texts(Vec<String>),
}

impl Column {
    fn rows(&self) -> usize {
        self.names.len()
            + match &self.cells {
                Cells::Numbers(numbers) => numbers.len(),
                Cells::Texts(texts) => texts.len(),
            }
    }

    fn push(&self, row: usize, cells: &mut ByteRecord, scratch: &mut String) {
        match (row.checked_sub(self.names.len()), &self.cells) {
            _ if row >= self.rows() => cells.push_field(b""),
            (None, _) => cells.push_field(self.names[row].as_bytes()),
            (Some(row), Cells::Texts(texts)) => cells.push_field(texts[row].as_bytes()),
            (Some(row), Cells::Numbers(numbers)) if numbers[row].is_nan() => cells.push_field(b""),
            (Some(row), Cells::Numbers(numbers)) => push_number(cells, numbers[row], scratch),
        }
    }
}

/// Lines are counted as in the CSV file that the table would make.
pub(super) fn parse(table: &HeldTable, options: &ReadOptions) -> Result<Parsed> {
    if options.sheet.is_some() {
        refuse!("{ONE_TABLE}");
    }
    let columns = match table {
        HeldTable::Columns(columns) => columns,
        HeldTable::Array(array) => {
            array::choose(
                &[("an array".into(), array.shape.clone())],
                options,
                "give it that shape",
            )?;
            return array.parse(options);
        }
    };
    let (mut rows, mut scratch) =
        (0..columns.iter().map(Column::rows).max().unwrap_or(0), String::new());
    let grid = |cells: &mut ByteRecord| {
        Ok(rows.next().map(|row| {
            columns.iter().for_each(|column| column.push(row, cells, &mut scratch));
            row as u64 + 1
        }))
    };
    Parsed::from_grid(grid, options)?.ok_or_else(|| Error::input(NO_ROWS))
}
