//! Rows of cells: all that a format has to yield.

use std::fmt::Write;

use csv::ByteRecord;

use crate::Result;

/// Stands for a spreadsheet's formula that was saved without its value.
pub(super) const UNCOMPUTED: &str = "=(no value)";

pub(super) trait CellRows {
    /// Fills `cells` with the next row, and gives its line in the file.
    fn next(&mut self, cells: &mut ByteRecord) -> Result<Option<u64>>;
}

impl<F: FnMut(&mut ByteRecord) -> Result<Option<u64>>> CellRows for F {
    fn next(&mut self, cells: &mut ByteRecord) -> Result<Option<u64>> {
        cells.clear();
        self(cells)
    }
}

/// Appends a number with all its digits. `text` is scratch space.
pub(super) fn push_number(cells: &mut ByteRecord, number: f64, text: &mut String) {
    text.clear();
    let _ = match number.fract() == 0.0 && number.abs() < 1e18 {
        true => write!(text, "{}", number as i64),
        false => write!(text, "{number:?}"),
    };
    cells.push_field(text.as_bytes());
}

/// A cell without the spaces around it, or the quotes that those spaces hid from the reader.
pub(super) fn trimmed(cell: &[u8]) -> &[u8] {
    let mut cell = cell.trim_ascii();
    // No-break spaces, in UTF-8.
    while let Some(rest) = cell.strip_prefix(b"\xc2\xa0").or(cell.strip_suffix(b"\xc2\xa0")) {
        cell = rest.trim_ascii();
    }
    match cell {
        [b'"', inner @ .., b'"'] => inner.trim_ascii(),
        _ => cell,
    }
}

/// A cell as text that is safe to print: one short line, with no control characters.
pub(super) fn shown(cell: &[u8]) -> String {
    let text = crate::encoding::decode(cell).0;
    text.chars().map(|letter| if letter.is_control() { ' ' } else { letter }).take(200).collect()
}

pub(super) fn is_comment(first_cell: &[u8]) -> bool {
    matches!(first_cell.trim_ascii(), [b'#' | b'%', ..] | [b'/', b'/', ..])
}
