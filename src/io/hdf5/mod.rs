//! The HDF5 file. No other module knows its layout, which docs/reference/file-format.md describes.

mod arrays;
mod attributes;
mod chunks;
mod copies;
mod field;
mod fletcher;
mod initial_field;
mod layout;
mod open;
mod reader;
mod record;
mod size;
mod slabs;
mod statistics;
mod strings;
mod writer;

pub(crate) use arrays::{Arrays, is_foreign};
pub(crate) use copies::is_copy_of_run;
pub(crate) use field::opening_advice;
pub(crate) use initial_field::{field_source, read_initial_field};
pub(crate) use layout::format_version;
pub(crate) use open::is_hdf5;
pub(crate) use reader::Reader;
pub(crate) use size::{expected_bytes, most_bytes};
pub use slabs::Numbers;
pub(crate) use slabs::is_locked;
pub(crate) use writer::{Placed, Writer};
