//! What a run hands to its sink.

use std::collections::BTreeMap;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::audit::ErrorSums;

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
}

/// A rectangle of the output: some frames and snapshots of some realisations.
#[derive(Debug, Clone)]
pub(crate) struct OutputBlock {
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

/// How a run was made.
#[derive(Debug, Clone, Default)]
pub(crate) struct Provenance {
    pub backend: String,
    pub devices: Vec<String>,
    /// The rms and the worst force error, over the rms force. Only the trail model has them.
    pub force_error: Option<[f64; 2]>,
}

impl Provenance {
    /// The devices on one line, for people.
    pub fn device(&self) -> String {
        self.devices.join(" + ")
    }
}

/// One of the consecutive pieces of a batch's output.
pub(crate) struct Part {
    pub batch: u64,
    pub number: u32,
    pub block: OutputBlock,
    /// Present in the batch's last part.
    pub outcome: Option<Outcome>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Outcome {
    /// The batch's diverged members, each with its step.
    pub diverged: BTreeMap<usize, u32>,
    pub errors: BTreeMap<usize, ErrorSums>,
}

/// How far a batch has come. All output before `step` is in its first `parts` parts.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Cursor {
    pub step: u32,
    pub parts: u32,
    pub frames: usize,
    pub snapshots: usize,
}

pub(crate) struct Checkpoint {
    pub batch: u64,
    pub cursor: Cursor,
    pub engine: Vec<u8>,
    pub sums: Vec<ErrorSums>,
    pub histories: Vec<Vec<[f64; 2]>>,
}

pub(crate) enum Delivery {
    Part(Part),
    Checkpoint(Checkpoint),
}
