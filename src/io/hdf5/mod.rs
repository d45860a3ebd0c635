//! The HDF5 file. No other module knows its layout, which docs/file-format.md describes.

mod attributes;
mod field;
mod initial_field;
mod layout;
mod open;
mod reader;
mod writer;

pub(crate) use initial_field::read_initial_field;
pub(crate) use open::is_hdf5;
pub(crate) use reader::Reader;
pub(crate) use writer::{Writer, expected_bytes};
