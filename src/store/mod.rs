//! The HDF5 file. No other module knows its layout, which docs/file-format.md describes.

mod attributes;
mod field;
mod initial_field;
mod layout;
mod reader;
mod writer;

use std::ops::Range;

pub(crate) use initial_field::{STORED_INITIAL_FIELD, read_initial_field};
pub(crate) use reader::{Group, Reader, is_hdf5};
pub(crate) use writer::{Writer, expected_bytes};

/// Raise it only with a migration, and a fixture of the old version in tests/fixtures.
pub(crate) const FORMAT_VERSION: i64 = 1;

/// Numbers in the type that the file stores them in.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Values {
    F32(Vec<f32>),
    F64(Vec<f64>),
}

impl Values {
    pub fn new(pairs: &[[f64; 2]], keep_f64: bool) -> Self {
        let values = pairs.as_flattened();
        if keep_f64 {
            Self::F64(values.to_vec())
        } else {
            Self::F32(values.iter().map(|&value| value as f32).collect())
        }
    }

    pub fn from_bytes(bytes: &[u8], are_f64: bool) -> Self {
        if are_f64 {
            Self::F64(bytemuck::pod_collect_to_vec(bytes))
        } else {
            Self::F32(bytemuck::pod_collect_to_vec(bytes))
        }
    }

    pub fn as_bytes(&self) -> &[u8] {
        match self {
            Self::F32(values) => bytemuck::cast_slice(values),
            Self::F64(values) => bytemuck::cast_slice(values),
        }
    }

    pub fn pair(&self, index: usize) -> [f64; 2] {
        match self {
            Self::F32(values) => [values[2 * index].into(), values[2 * index + 1].into()],
            Self::F64(values) => [values[2 * index], values[2 * index + 1]],
        }
    }
}

/// A rectangle of the output: some frames and snapshots of some realisations.
#[derive(Debug, Clone)]
pub(crate) struct Block {
    /// Numbered as in [`crate::config::Run::realisations`].
    pub realisations: Range<u64>,
    pub frames: Range<usize>,
    /// `[frame][droplet][axis]`.
    pub positions: Values,
    /// Likewise, and empty unless the run saves it.
    pub forces: Values,
    pub snapshots: Range<usize>,
    /// `[snapshot][realisation][y][x]`.
    pub fields: Vec<f32>,
}

/// What a file says of how it was made.
#[derive(Debug, Clone, Default)]
pub(crate) struct Provenance {
    pub backend: String,
    pub device: String,
    /// The rms and the worst force error, over the rms force. Only the trail model has them.
    pub force_error: Option<[f64; 2]>,
}
