//! The interface that every backend and model shares.
//!
//! Step n evaluates the drift at Y(n), records both if n is a saved frame, and moves to Y(n + 1).
//! A run of N steps therefore goes through steps 0 to N, to have the drift at its last frame.
//!
//! With Heun's scheme that move only predicts Y(n + 1). The next step first corrects it, by the drift
//! there, so both of a step's drifts come from the same trail at the same time. The implicit scheme corrects it too, and
//! takes the second drift from the first's Jacobian. It sums again only where the force is stored or audited.

pub(crate) mod cpu;
mod crossing;
pub(crate) mod gpu;
mod host;
pub(crate) mod noise;
mod observer;
mod pairs;
mod recorder;
pub(crate) mod reference;
pub(crate) mod schedule;
mod starts;

use std::ops::Range;
use std::time::Duration;

use crate::config::Run;
use crate::model::{Position, Scheme};
use crate::statistics::{Leaving, Tally};
use crate::{Error, Result};
use pairs::Coordinates;
pub(crate) use pairs::{PairFormat, Pairs};
pub(crate) use starts::start_positions;

/// A backend on one device, set up for one run.
pub(crate) trait Engine: Send + Sync {
    fn capacity(&self) -> Capacity;

    /// Begins these realisations at step 0. `traced` lists trail realisations, counted from the
    /// batch's first, whose every step is wanted.
    fn start(&self, realisations: Range<u64>, traced: &[usize]) -> Result<Box<dyn Batch + '_>>;
}

/// How large a batch an engine should be given.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Capacity {
    /// Realisations that keep the device busy, as far as they fit in it.
    pub most: usize,
    /// The state of one realisation.
    pub state_bytes: u64,
}

/// Realisations that advance together.
pub(crate) trait Batch {
    /// Goes through `steps`, which start where the last call ended, on a multiple of [`step_multiple`].
    fn advance(&mut self, steps: Range<u32>, record: &mut Record) -> Result<()>;

    /// Appends the concentration now, as `[realisation][y][x]`.
    fn fields(&mut self, values: &mut Vec<f32>) -> Result<()>;

    /// The sums that a run with `keep` has taken since the last call. They are no part of the state.
    fn take_sums(&mut self) -> Result<Tally>;

    /// What [`Batch::restore`] needs to continue with the same bits. It leaves out scratch, and the room
    /// for trail that is not laid yet.
    fn save(&mut self) -> Result<Vec<u8>>;

    /// The length of what [`Batch::save`] would return now.
    fn saved_bytes(&mut self) -> u64;

    /// Gives a freshly started batch the state that was saved before `step`. One of the wrong size is an
    /// [`Error::Input`], and leaves the batch as it was.
    fn restore(&mut self, step: u32, state: &[u8]) -> Result<()>;

    /// If the batch is too large for its device, the time that the last advance spent moving its pieces on and off it.
    fn swap_time(&self) -> Option<Duration> {
        None
    }
}

/// A batch can pause only on multiples of this many steps.
pub(crate) fn step_multiple(run: &Run) -> u32 {
    if run.grid().is_some() { 1 } else { schedule::LONGEST_EPOCH }
}

/// Whether an observer stands between a run's steps and its output.
fn is_observed(run: &Run) -> bool {
    run.keep.is_some() || run.exits.is_some()
}

/// The steps between the samples that a kernel records. Exits are sought at every step.
fn recorded_stride(run: &Run) -> u32 {
    if run.exits.is_some() { 1 } else { run.stride }
}

/// A trace has the summed push at step 1, and after each further stride. The implicit scheme's is odd, so that it
/// meets every phase of the tree.
pub(crate) fn audited_stride(run: &Run) -> u32 {
    if run.scheme == Scheme::Implicit { IMPLICIT_AUDITED_STRIDE } else { 1 }
}
const IMPLICIT_AUDITED_STRIDE: u32 = 7;

/// The `diverged_at` of a healthy realisation.
pub(crate) const NEVER: u32 = u32::MAX;

/// The tuned engines hold a position as an integer number of these, plus a small f32 offset. So
/// its precision does not depend on how far the droplet has gone.
const ANCHOR_UNIT: f32 = 1.0 / 64.0;

/// Radii past which the tuned grid engines cut G, where it is 1.5e-8.
const GAUSSIAN_REACH: f64 = 6.0;
/// The same in an arena, where it is 4e-6. There G multiplies differences of c, and not c itself.
const ARENA_REACH: f64 = 5.0;

#[derive(Debug, Clone, Copy, Default, PartialEq)]
struct Sample {
    pub position: Position,
    /// The sensed push f.
    pub push: [f64; 2],
    /// The sum of all terms.
    pub drift: [f64; 2],
    /// The motor's θ, in radians from −π to π.
    pub heading: f64,
}

/// One step of a traced droplet.
#[derive(Debug, Clone, Copy)]
pub(crate) struct TracePoint {
    pub position: Position,
    /// The sensed push f.
    pub push: [f64; 2],
}

/// What [`Batch::advance`] appends to.
#[derive(Debug)]
pub(crate) struct Record {
    /// `[frame][kept droplet]`. After a droplet has left they mean nothing.
    pub positions: Pairs,
    /// Likewise, for the force that the run saves, if any.
    pub forces: Pairs,
    /// Likewise (θ, 0), if the run saves headings.
    pub headings: Pairs,
    /// `[traced realisation][step]`.
    pub traces: Vec<Vec<TracePoint>>,
    /// For each realisation, the first step whose drift was out of bounds, or [`NEVER`].
    pub diverged_at: Vec<u32>,
    /// For each realisation of an implicit run, the steps so far in which the guard acted. Empty for other schemes.
    pub guarded_steps: Vec<u32>,
    /// For each droplet. Empty if the run has no exits.
    pub left: Vec<Option<Leaving>>,
}

impl Record {
    pub fn new(run: &Run, realisations: usize, traced: usize) -> Self {
        let empty = Pairs::new(PairFormat::stored(run.store_f64));
        Self {
            positions: empty.clone(),
            forces: empty.clone(),
            headings: empty,
            traces: vec![Vec::new(); traced],
            diverged_at: vec![NEVER; realisations],
            guarded_steps: vec![0; if run.scheme == Scheme::Implicit { realisations } else { 0 }],
            left: vec![
                None;
                run.exits.as_ref().map_or(0, |_| realisations * run.droplets_per_box())
            ],
        }
    }

    /// The positions, the forces and the headings, as far as the run saves them.
    fn saved_series(&mut self, run: &Run) -> [Option<&mut Pairs>; 3] {
        [
            Some(&mut self.positions),
            run.saved_force.map(|_| &mut self.forces),
            run.saves_heading().then_some(&mut self.headings),
        ]
    }

    pub fn have_all_left(&self) -> bool {
        !self.left.is_empty() && self.left.iter().all(Option::is_some)
    }

    /// A kernel may go on moving a droplet that has left or diverged. Only the first of the two is real.
    pub fn settle(&mut self, per_box: usize) {
        for (droplets, diverged_at) in self.left.chunks_mut(per_box).zip(&mut self.diverged_at) {
            for left in &mut *droplets {
                left.take_if(|left| left.step + 1 >= *diverged_at);
            }
            if droplets.iter().all(Option::is_some) {
                *diverged_at = NEVER;
            }
        }
    }
}

fn check_fits(state: &[u8], wanted_bytes: u64) -> Result<()> {
    if state.len() as u64 == wanted_bytes {
        return Ok(());
    }
    Err(Error::input("the saved state does not fit this engine"))
}

/// The saved frames among these steps.
pub(crate) fn frames_in(steps: &Range<u32>, stride: u32) -> Range<usize> {
    steps.start.div_ceil(stride) as usize..steps.end.div_ceil(stride) as usize
}

/// On a grid the anchor is a node.
fn coordinates(run: &Run) -> Coordinates {
    let on_plane = (run.start, f64::from(ANCHOR_UNIT));
    let (origin, unit) = run.grid().map_or(on_plane, |grid| (grid.lattice.corner, grid.cell));
    Coordinates { origin, unit, domain: run.domain() }
}

/// The wall as seen from the start: an anchor and an offset along y.
fn wall_from_start(run: &Run) -> (i32, f32) {
    let anchor = (-run.start[1] / f64::from(ANCHOR_UNIT)).round();
    (anchor as i32, (-run.start[1] - anchor * f64::from(ANCHOR_UNIT)) as f32)
}

#[cfg(test)]
mod tests;
