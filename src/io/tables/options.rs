//! What the user says about the tables, and the limits on them.

use super::columns::ColumnChoice;

/// At 70 bytes a row while reading, this is 7 GB.
pub(super) const MAX_ROWS: usize = 100_000_000;
/// In a spreadsheet or an array, where a small file can stand for many.
pub(super) const MAX_CELLS: usize = 4 * MAX_ROWS;
pub(super) const MAX_COLUMNS: usize = 16_384;

#[derive(Debug, Clone, Default)]
pub(crate) struct ReadOptions {
    pub columns: Option<ColumnChoice>,
    /// A workbook's sheet, or the name of an array among several.
    pub sheet: Option<String>,
    pub body_part: Option<String>,
    pub frame_time: Option<f64>,
    pub pixel_size: Option<f64>,
    pub min_likelihood: Option<f64>,
    /// The step of the even clock that irregular times are put on, in the unit of the results.
    pub resample: Option<f64>,
    /// The units that the results should have.
    pub length_unit: Option<String>,
    pub time_unit: Option<String>,
}
