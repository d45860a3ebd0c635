//! The first rows of a table, from which its layout is worked out.

use csv::ByteRecord;

use super::cells::{CellRows, UNCOMPUTED, is_comment, shown, trimmed};
use super::number::{is_missing, is_number};
use crate::Result;

pub(super) const HEAD_ROWS: usize = 2000;
/// Rows of names and units that may follow the header, as in TrackMate's tables.
pub(super) const EXTRA_HEADERS: usize = 4;
pub(super) const ROW_NAMES: &str = "row names";
/// The delimiter of cells that were never text, such as a spreadsheet's.
pub(super) const NO_DELIMITER: u8 = 0;

pub(super) struct Line {
    pub number: u64,
    pub cells: Vec<String>,
}

impl Line {
    pub fn numbers(&self) -> usize {
        self.cells.iter().filter(|cell| is_number(cell.as_bytes()) || *cell == UNCOMPUTED).count()
    }

    pub fn is_comment(&self) -> bool {
        is_comment(self.cells[0].as_bytes())
    }

    /// The cells up to the last that is not empty.
    pub fn width(&self) -> usize {
        self.cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
    }

    pub fn is_text(&self) -> bool {
        self.numbers() == 0 && !self.cells.iter().all(|cell| is_missing(cell.as_bytes()))
    }

    /// The cells as column names: without a comment sign, and with "x (µm)" kept whole.
    pub fn names(&self, delimiter: u8) -> Vec<String> {
        let mut names = self.cells.clone();
        if self.is_comment() {
            names[0] = names[0].trim_start_matches(['#', '%', '/', ' ']).to_owned();
        }
        if delimiter == b' ' {
            names.retain(|name| !name.is_empty());
            names.dedup_by(|unit, name| {
                let is_unit = unit.starts_with(['(', '[']) && !name.starts_with(['(', '[']);
                is_unit.then(|| *name = format!("{name} {unit}")).is_some()
            });
        }
        names
    }
}

/// The first rows of a table, cut into cells in one way.
pub(super) struct Head {
    /// A space means that a cell cannot be empty, and that a name may be cut in two.
    pub delimiter: u8,
    pub lines: Vec<Line>,
}

impl Head {
    pub fn read(mut rows: impl CellRows, delimiter: u8) -> Result<Self> {
        let (mut cells, mut lines) = (ByteRecord::new(), Vec::new());
        while let Some(number) = rows.next(&mut cells)?.filter(|_| lines.len() < HEAD_ROWS) {
            let cells: Vec<String> = cells.iter().map(|cell| shown(trimmed(cell))).collect();
            if cells.iter().any(|cell| !cell.is_empty()) {
                lines.push(Line { number, cells });
            }
        }
        Ok(Self { delimiter, lines })
    }

    /// The line at `index` as column names. R writes none for its first column, which names the rows.
    pub fn names(&self, index: usize) -> Vec<String> {
        let (mut names, rows) = (self.lines[index].names(self.delimiter), &self.lines[index + 1..]);
        let mut seen = std::collections::HashSet::new();
        let has_own_name = |row: &Line| {
            let name = &row.cells[0];
            let is_name =
                name.bytes().all(|byte| byte.is_ascii_digit()) || !is_number(name.as_bytes());
            row.cells.len() == names.len() + 1
                && row.width() == row.cells.len()
                && is_name
                && seen.insert(name.clone())
        };
        // R counts from 1. A first column that starts at 0 is more likely the frame, with an extra cell at the end.
        if rows.len() > 2 && rows[0].cells[0] != "0" && rows.iter().all(has_own_name) {
            names.insert(0, ROW_NAMES.into());
        }
        names
    }
}
