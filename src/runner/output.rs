//! What a run hands to its sink.

use std::collections::BTreeMap;
use std::ops::Range;
use std::time::Instant;

use serde::{Deserialize, Serialize};

use super::audit::ErrorSums;
use crate::config::Run;
use crate::engine::{PairFormat, Pairs};
use crate::statistics::{Leaving, Totals};

/// A rectangle of the output: some frames and snapshots of some realisations.
#[derive(Debug, Clone)]
pub(crate) struct OutputBlock {
    /// Numbered as in [`crate::config::Run::realisations`]. The block holds those of them that are kept.
    pub realisations: Range<u64>,
    pub frames: Range<usize>,
    /// `[frame][droplet][axis]`.
    pub positions: Pairs,
    /// Likewise, and empty unless the run saves it.
    pub forces: Pairs,
    /// Likewise (θ, 0).
    pub headings: Pairs,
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
    /// The batch's members that have diverged so far, each with its step.
    pub diverged: BTreeMap<usize, u32>,
    /// How each kept droplet has left so far. Empty if the run has no exits.
    pub left: Vec<Option<Leaving>>,
    /// Present in the batch's last part, as are its sums.
    pub outcome: Option<Outcome>,
    pub sums: Totals,
}

impl Part {
    /// Gives the numbers the type that the file has. Nothing before an entry, or after an exit or a divergence, is stored as a number,
    /// nor the heading of a droplet with no motor.
    pub(super) fn finish(&mut self, run: &Run) {
        let OutputBlock { realisations, frames, positions, forces, headings, snapshots, fields } =
            &mut self.block;
        positions.convert(PairFormat::stored(run.store_f64));
        let columns = run.columns(realisations);
        let members = columns.len();
        let per_box = run.droplets_per_box();
        let blank = |series: &mut Pairs, member: usize, first_frame: usize| {
            for frame in first_frame..series.len() / (members * per_box) {
                let first = (frame * members + member) * per_box;
                series.fill_with_nan(first..first + per_box);
            }
        };
        for (member, column) in columns.clone().enumerate().take(headings.len()) {
            if run.points[run.point_index(run.in_column(column))].motor.is_none() {
                blank(headings, member, 0);
            }
        }
        for series in [&mut *positions, &mut *forces, &mut *headings] {
            let early = frames.start..frames.end.min(run.first_full_frame());
            for (frame, row) in early.zip((0..series.len()).step_by((members * per_box).max(1))) {
                let entered = (0..per_box)
                    .take_while(|&droplet| run.entry(droplet) <= frame as u32 * run.stride)
                    .count();
                for first in (row..).step_by(per_box).take(members) {
                    series.fill_with_nan(first + entered..first + per_box);
                }
            }
            let rows = frames.clone().zip((0..series.len()).step_by(self.left.len().max(1)));
            for (frame, row) in rows.filter(|_| !self.left.is_empty()) {
                let is_gone = |left: &Option<Leaving>| {
                    left.is_some_and(|left| left.step < frame as u32 * run.stride)
                };
                for (place, _) in (row..).zip(&self.left).filter(|(_, left)| is_gone(left)) {
                    series.fill_with_nan(place..place + 1);
                }
            }
        }
        for (member, step) in kept_among(run, realisations, &self.diverged) {
            let valid = (step.div_ceil(run.stride) as usize).saturating_sub(frames.start);
            for series in [&mut *positions, &mut *forces, &mut *headings] {
                blank(series, member, valid);
            }
            let Some((nodes, stride)) =
                run.grid().and_then(|grid| Some((grid.lattice.count(), grid.field_stride?)))
            else {
                continue;
            };
            let valid = ((step / stride) as usize + 1).saturating_sub(snapshots.start);
            for snapshot in fields.chunks_mut(members * nodes).skip(valid) {
                snapshot[member * nodes..][..nodes].fill(f32::NAN);
            }
        }
    }
}

/// Those of a batch's `diverged` members that are kept, counted among the batch's kept ones.
pub(crate) fn kept_among(
    run: &Run,
    batch: &Range<u64>,
    diverged: &BTreeMap<usize, u32>,
) -> BTreeMap<usize, u32> {
    let numbers = diverged.iter().map(|(&member, &step)| (batch.start + member as u64, step));
    let kept = numbers.filter(|&(number, _)| run.is_kept(number));
    kept.map(|(number, step)| (run.column(number) - run.column(batch.start), step)).collect()
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Outcome {
    /// The batch's diverged members, each with its step.
    pub diverged: BTreeMap<usize, u32>,
    pub errors: BTreeMap<usize, ErrorSums>,
    /// By parameter point, the steps in which the implicit scheme's guard acted.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub guarded: BTreeMap<usize, u64>,
    /// How each kept droplet left.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub left: Vec<Option<Leaving>>,
    /// Droplet steps that came after an exit. Only the process that made the batch needs them.
    #[serde(skip)]
    pub spared_steps: u64,
}

impl Outcome {
    pub fn is_empty(&self) -> bool {
        self.diverged.is_empty()
            && self.errors.is_empty()
            && self.guarded.is_empty()
            && self.left.is_empty()
    }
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
    /// The batch's statistics so far.
    pub totals: Totals,
}

pub(super) fn history_bytes(histories: &[Vec<[f64; 2]>]) -> u64 {
    histories.iter().map(|history| size_of_val(&history[..]) as u64).sum()
}

pub(crate) enum Delivery {
    Part(Box<Part>),
    /// With the time at which its copying began.
    Checkpoint(Checkpoint, Instant),
}
