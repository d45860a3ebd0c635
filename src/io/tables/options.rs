//! What the user says about the tables, and the limits on them.

use super::columns::ColumnChoice;
use crate::Result;
use crate::error::refuse;
use crate::number_format::typed;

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
    /// The sides of the periodic box that the tracks will be unwrapped from.
    pub unwrap: Option<[f64; 2]>,
    /// The units that the results should have.
    pub length_unit: Option<String>,
    pub time_unit: Option<String>,
}

impl ReadOptions {
    pub(super) fn check(&self) -> Result<()> {
        if let Some(least) = self.min_likelihood.filter(|least| !(0.0..=1.0).contains(least)) {
            refuse!("--min-likelihood {}: give a number from 0 to 1, such as 0.5", typed(least));
        }
        if let Some(step) = self.resample.filter(|step| !(1e-15..=1e15).contains(step)) {
            refuse!("--resample {}: give a positive time, from 10⁻¹⁵ to 10¹⁵", typed(step));
        }
        if self.resample.is_some() && self.frame_time.is_some() {
            refuse!(
                "--resample goes by the table's times, and --frame-time replaces them: give only one"
            );
        }
        Ok(())
    }
}
