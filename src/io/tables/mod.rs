//! Reads measured tracks, as trackers and spreadsheets save them.
//!
//! A file's first bytes give its [`file_type`]. Each type, such as [`delimited`] or [`workbook`], yields rows of
//! cells. Their [`head`] gives the [`layout`], and their [`body`] becomes numbers. What could be read in two
//! ways is refused, with its line.

mod array;
mod blocks;
mod body;
mod body_part;
mod cells;
mod clock;
mod columns;
mod delimited;
mod excel_xml;
mod file;
mod file_type;
mod head;
mod held;
mod icy;
mod lammps;
mod layout;
mod likelihood;
mod matlab;
mod number;
mod numpy;
mod ods;
mod options;
mod packed;
mod parsed;
mod pool;
mod sheet;
mod sleap;
mod snapshots;
#[cfg(test)]
mod tests;
mod trackmate;
mod units;
mod wide;
mod workbook;
mod xml;
mod xyz;

pub use array::Array;
pub use columns::ColumnChoice;
pub use held::{Cells, Column, HeldTable};
pub(crate) use options::ReadOptions;
pub(crate) use pool::{expand, read, read_held};
