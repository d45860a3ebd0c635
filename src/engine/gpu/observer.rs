//! The passes that follow a kernel's: they find exits, take a run's sums, and gather the frames that are kept.
//!
//! They read the kernel's samples on the device, through the same bindings but for the model's four.

use std::ops::Range;

use bytemuck::{Zeroable, bytes_of, cast_slice};

use super::layout::{Dispatch, LOOP_BUDGET, Lag, Member, Observing, Piece, Watch};
use crate::config::Run;
use crate::engine::{NEVER, coordinates, frames_in};
use crate::statistics::{BLOCK, Layout, window};

/// The sizes in shaders/tally.wgsl.
const THREADS: u32 = 64;
const SAMPLE_BYTES: u64 = 24;

/// The entry points, in the order of [`OBSERVER`](super::shaders::OBSERVER).
#[derive(Clone, Copy)]
enum Pass {
    Leave,
    Close,
    Follow,
    Correlate,
}

/// What a run's observer needs, whatever the batch.
pub(super) struct Observer {
    pub layout: Layout,
    stride: u32,
    /// Of the exits' outlines.
    pieces: u64,
    /// Its entry points come after this many of the kernel's.
    first_entry: usize,
}

impl Observer {
    pub fn new(run: &Run, first_entry: usize) -> Self {
        let pieces = run.exits.as_ref().map_or(0, |exits| exits.pieces.len() as u64);
        Self { layout: Layout::of(run), stride: run.stride, pieces, first_entry }
    }

    fn slots(&self, levels: u32) -> usize {
        (0..levels)
            .map(|level| self.layout.samples_before(level, u64::MAX).min(self.ring(level)))
            .sum()
    }

    /// A ring holds a block and its history, and has room for the few samples that arrive before that block is summed.
    fn ring(&self, level: u32) -> usize {
        self.layout.held(level).next_power_of_two()
    }

    /// What one droplet takes of the buffers of watches and of rings.
    pub fn bytes_each(&self) -> [u64; 2] {
        [size_of::<Watch>() as u64, self.slots(self.layout.levels()) as u64 * SAMPLE_BYTES]
    }

    /// The groups whose sums a batch of these realisations adds to, in order.
    pub fn groups(&self, realisations: &[u64]) -> Vec<u64> {
        let summed = realisations.iter().filter(|_| !self.layout.lags.is_empty());
        let mut groups: Vec<u64> = summed.map(|&number| self.layout.group_of(number)).collect();
        groups.sort_unstable();
        groups.dedup();
        groups
    }

    /// A batch's table, as shaders/tally.wgsl reads it.
    pub fn table(&self, run: &Run, realisations: &[u64], traced: usize) -> Vec<u8> {
        let (layout, groups) = (&self.layout, self.groups(realisations));
        let (mut members, mut kept) = (Vec::new(), 0);
        for &number in realisations {
            let group = groups.binary_search(&layout.group_of(number)).unwrap_or(0) as u32;
            for _ in 0..run.droplets_per_box() {
                members
                    .push(Member { column: if run.is_kept(number) { kept } else { NEVER }, group });
                kept += u32::from(run.is_kept(number));
            }
        }
        let (origin, walls) = (coordinates(run).origin, run.domain().walls());
        let bounds = run.domain().bounds();
        let wall = |side: usize| {
            [0, 1].map(|axis| (walls[axis][side] - origin[axis]).clamp(-1e30, 1e30) as f32)
        };
        let mut all = Observing {
            lower_walls: wall(0),
            upper_walls: wall(1),
            stride: run.stride,
            last_frame: layout.last_frame as u32,
            kept,
            traced: traced as u32,
            lag_count: layout.lags.len() as u32,
            age_count: layout.ages.len() as u32,
            coarse_count: layout.coarse_ages.len() as u32,
            level_count: layout.levels(),
            piece_count: self.pieces as u32,
            words: layout.words() as u32,
            cells: layout.cell_word(0, 0) as u32,
            maps: if layout.has_map { layout.map_word(0) as u32 } else { NEVER },
            slots: self.slots(layout.levels()) as u32,
            corner: [0, 1]
                .map(|axis| bounds.map_or(0.0, |bounds| (bounds.low[axis] - origin[axis]) as f32)),
            sides: bounds.map_or([0.0; 2], |bounds| bounds.sides().map(|side| side as f32)),
            ages: [layout.last_frame as u32 + 1; _],
            ..Observing::zeroed()
        };
        all.ages.iter_mut().zip(&layout.ages).for_each(|(to, &age)| *to = age as u32);
        all.coarse_ages.iter_mut().zip(&layout.coarse_ages).for_each(|(to, &age)| *to = age as u32);
        for level in 0..layout.levels() {
            let at = level as usize;
            all.first_slots[at] = self.slots(level) as u32;
            all.slot_masks[at] = self.ring(level) as u32 - 1;
            [all.first_frames[at], all.spacings[at]] =
                layout.sampling(level).map(|frames| frames as u32);
        }
        for (to, lag) in all.lags.iter_mut().zip(&layout.lags) {
            let [histogram, lowest] = lag.histogram.map_or([NEVER; 2], |[number, lowest]| {
                [layout.histogram_word(number, 0) as u32, window(lowest)[0].to_bits() >> 20]
            });
            let (frames, reach) = (lag.frames as u32, lag.reach() as u32);
            *to = Lag { frames, level: lag.level, reach, pace: lag.pace, histogram, lowest };
        }
        for (to, (piece, exit)) in
            all.pieces.iter_mut().zip(run.exits.iter().flat_map(|exits| &exits.pieces))
        {
            let piece = piece.shifted(origin.map(|at| -at));
            let [first, last, middle, pole] =
                [piece.ends[0], piece.ends[1], piece.middle, piece.pole]
                    .map(|at| at.map(|x| x as f32));
            let (reach, radius) = (piece.reach as f32, piece.radius as f32);
            *to = Piece {
                first,
                last,
                middle,
                pole,
                reach,
                radius,
                exit: (*exit).into(),
                padding: 0,
            };
        }
        [bytes_of(&all), cast_slice(&members)].concat()
    }

    /// Whether a dispatch's entry point is one of its own.
    pub fn owns(&self, dispatch: &Dispatch) -> bool {
        dispatch.entry >= self.first_entry
    }

    fn dispatch(&self, pass: Pass, span: Range<u32>, droplets: u32) -> Dispatch {
        let groups = [droplets.div_ceil(THREADS), 1, 1];
        Dispatch {
            entry: self.first_entry + pass as usize,
            groups,
            first: span.start,
            end: span.end,
            substep: 0,
        }
    }

    /// The search for exits in steps that the kernel has made.
    pub fn leaving(&self, steps: Range<u32>, droplets: u32) -> impl Iterator<Item = Dispatch> {
        // A step near an outline locates 17 points and tests 16 parts, each against every piece.
        let length = (LOOP_BUDGET / (33 * self.pieces + 32)).max(1) as u32;
        let firsts = steps.clone().step_by(length as usize).filter(|_| self.pieces > 0);
        firsts.map(move |first| {
            self.dispatch(Pass::Leave, first..steps.end.min(first + length), droplets)
        })
    }

    fn correlating(&self, level: u32, samples: Range<usize>, droplets: u32) -> Dispatch {
        let mut dispatch =
            self.dispatch(Pass::Correlate, samples.start as u32..samples.end as u32, droplets);
        (dispatch.groups[1], dispatch.substep) = (self.layout.lags.len() as u32, level);
        dispatch
    }

    /// The sums of the blocks that are not full after so many frames.
    fn last_blocks(&self, frames: u64, droplets: u32) -> impl Iterator<Item = Dispatch> {
        let taken = (0..self.layout.levels())
            .map(move |level| (level, self.layout.samples_before(level, frames)));
        let partial = taken.filter(|(_, taken)| taken % BLOCK > 0);
        partial.map(move |(level, taken)| {
            self.correlating(level, taken - taken % BLOCK..taken, droplets)
        })
    }

    /// What comes after the search for exits: the frames of these steps, and the blocks that they fill.
    pub fn summing(&self, mut steps: Range<u32>, droplets: u32) -> Vec<Dispatch> {
        let (layout, mut all) = (&self.layout, Vec::new());
        while !steps.is_empty() {
            let block_end =
                (frames_in(&steps, self.stride).start + 1).next_multiple_of(BLOCK) as u64;
            let taken = steps.start
                ..u64::from(steps.end).min((block_end - 1) * u64::from(self.stride) + 1) as u32;
            let frames = frames_in(&taken, self.stride);
            steps.start = taken.end;
            all.push(self.dispatch(Pass::Follow, taken, droplets));
            for level in 0..layout.levels() {
                let [before, after] = [frames.start, frames.end]
                    .map(|frame| layout.samples_before(level, frame as u64) / BLOCK);
                all.extend((before..after).map(|block| {
                    self.correlating(level, block * BLOCK..(block + 1) * BLOCK, droplets)
                }));
            }
            if frames.end as u64 > layout.last_frame {
                all.extend(self.last_blocks(frames.end as u64, droplets));
            }
        }
        all
    }

    /// For a batch whose droplets have all left before this step.
    pub fn closing(&self, step: u32, droplets: u32) -> Vec<Dispatch> {
        let blocks = self.last_blocks(step.div_ceil(self.stride).into(), droplets);
        blocks.chain([self.dispatch(Pass::Close, step..step, droplets)]).collect()
    }
}
