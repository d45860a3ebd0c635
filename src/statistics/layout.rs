//! Which sums a group of trajectories has, and where each lies in its list of 64-bit words.
//!
//! The words are the [`head`], the counts of exits, a [`Cell`] for each lag and age, the histograms, and the maps.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::exact::LIMBS;
use crate::config::Run;
use crate::model::{Domain, Parameters, Position};

/// A point's trajectories are summed in this many groups, to be resampled. That leaves an error uncertain by 9%.
const MOST_GROUPS: u64 = 64;
/// A level's samples are summed this many at a time, and it remembers two chords of its longest lag.
pub(crate) const BLOCK: usize = 128;
const HISTORY: usize = 100;
/// The first level that has no more samples than this holds them all, and takes every longer lag. So the origins of pairs
/// are never further apart than a fiftieth of the run.
const WHOLE_LEVEL: u64 = 512;
/// Between 0 and the run's half.
const MOST_ROUND_AGES: usize = 12;

/// A histogram's bin is the exponent of r² and three bits of its mantissa, so 3 to 6% wide in r. These are an f64's other bits.
pub(crate) const DROPPED_BITS: u32 = f64::MANTISSA_DIGITS - 1 - 3;
/// The first takes all that is shorter, and the last all that is longer. Between them r spans a factor of 60,000.
pub(crate) const RADIAL_BINS: usize = 256;
/// Along each side of a box's map. A cell of the default box is then a third of a radius wide.
pub(crate) const MAP_CELLS: usize = 32;

/// The first words.
pub(crate) mod head {
    pub const DROPLETS: usize = 0;
    /// Droplets that diverged, and terms that were not numbers. Either spoils the group's sums.
    pub const DIVERGED: usize = 1;
    pub const UNSOUND: usize = 2;
    /// Σ of the times of exit, in 32nds of a step.
    pub const EXIT_TIME: usize = 3;
    pub const WORDS: usize = 4;
}

/// Lags in frames: 1 to 10, then sixteen round multiples of `stride` in each decade.
pub(crate) fn lags_up_to(longest: u64, stride: u64) -> Vec<u64> {
    const DECADE: [u64; 16] = [10, 12, 14, 16, 18, 20, 25, 30, 35, 40, 45, 50, 60, 70, 80, 90];
    let round = (0..17).flat_map(|power| DECADE.map(|lag| lag * 10u64.pow(power)));
    let strided = (1..10).chain(round).map(|lag| lag.saturating_mul(stride));
    (1..=10).chain(strided.filter(|&lag| lag > 10)).take_while(|&lag| lag <= longest).collect()
}

/// Whether displacements are counted at this lag: 1, 3, 10, 30, … steps of `stride` frames.
pub(crate) fn is_binned(lag: u64, stride: u64) -> bool {
    let steps = lag / stride;
    lag.is_multiple_of(stride)
        && [1, 3].map(|lead| lead * 10u64.pow(steps.ilog10())).contains(&steps)
}

/// The cell of a box's map that holds a point, row by row from the bottom.
#[inline]
pub(crate) fn map_cell(at: Position, domain: Domain) -> Option<usize> {
    let bounds = domain.bounds()?;
    let [x, y] = [0, 1].map(|axis| {
        let along = at[axis] - bounds.centre()[axis];
        let place = along * (MAP_CELLS as f64 / bounds.sides()[axis]) + MAP_CELLS as f64 / 2.0;
        let folded =
            if domain.period().is_some() { place.rem_euclid(MAP_CELLS as f64) } else { place };
        (folded as usize).min(MAP_CELLS - 1)
    });
    Some(y * MAP_CELLS + x)
}

/// A kind of term. Each has one or two exact sums, and a count.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Term {
    /// r² and r⁴ of pairs that overlap, or in the cell after the last age, of those from the first frame.
    Overlapping,
    /// The same of increments that do not overlap, counted back from the last frame.
    Disjoint,
    /// Of the angle between two such increments.
    Cosine,
    /// Of the steps that end on an overlapping pair's two frames.
    StepProduct,
}

impl Term {
    pub const ALL: [Self; 4] = [Self::Overlapping, Self::Disjoint, Self::Cosine, Self::StepProduct];

    /// Where its sums begin in a cell.
    pub(super) fn sums(self) -> impl Iterator<Item = usize> {
        [0..2, 2..4, 4..5, 5..6][self as usize].clone().map(|sum| sum * LIMBS)
    }

    pub(super) fn count(self) -> usize {
        6 * LIMBS + self as usize
    }
}

/// For each [`Term`], its sum, the sum of its square if it has one, and its count.
pub(crate) type Cell = [[f64; 3]; 4];
pub(super) const CELL_WORDS: usize = 6 * LIMBS + 4;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Lag {
    pub frames: u64,
    /// It takes the samples of this level: every 10^level-th frame, counted back from the last.
    pub level: u32,
    /// Its overlapping pairs end on one sample in this many.
    pub pace: u32,
    /// If its increments that do not overlap have a histogram: that one's number, and the bin of r² that its second bin is.
    pub histogram: Option<[usize; 2]>,
}

impl Lag {
    /// In its level's samples.
    pub fn reach(&self) -> usize {
        (self.frames / 10u64.pow(self.level)) as usize
    }
}

/// A file holds its own, so a later release may choose other lags and ages.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Layout {
    pub trajectories: u64,
    /// At each point.
    pub groups: u64,
    pub last_frame: u64,
    /// The first frame that is measured, once every droplet of a box has entered. Version 3 has none.
    #[serde(default)]
    pub entered: u64,
    /// Empty for a run that keeps every path, and so only counts its exits.
    pub lags: Vec<Lag>,
    /// The frame at which each bin of age begins. A term has the age of its first frame.
    pub ages: Vec<u64>,
    /// The same for histograms and maps. Each is one of `ages`.
    pub coarse_ages: Vec<u64>,
    pub has_map: bool,
    pub exits: usize,
    /// Those who leave are counted by the first of these steps at which they are gone.
    pub survival_steps: Vec<u64>,
}

impl Layout {
    pub fn of(run: &Run) -> Self {
        let (last, steps) = (run.frames() as u64 - 1, u64::from(run.steps));
        // Round ages, each about √2 times the last, as the test of steady motion wants them.
        let round = (0..10)
            .flat_map(|power| [10, 14, 20, 30, 40, 60].map(|age| age * 10u64.pow(power) / 10));
        let (entered, mut ages) = (run.first_full_frame() as u64, vec![0]);
        let span = last - entered;
        // Exits may end every path long before the run does, so with them the ages begin at once, and may be sparser.
        let youngest = if run.exits.is_some() { 0 } else { span / 64 };
        let round: Vec<u64> = round.filter(|age| (youngest..span / 2).contains(age)).collect();
        ages.extend(
            round
                .iter()
                .step_by(round.len().div_ceil(MOST_ROUND_AGES - usize::from(entered > 0)).max(1)),
        );
        ages.extend([span / 2, 3 * span / 4]);
        ages.iter_mut().for_each(|age| *age += entered);
        ages.insert(0, 0);
        ages.dedup();
        let first_from = |age: u64| ages[ages.partition_point(|&edge| edge < age)];
        let mut coarse_ages = match entered {
            0 => [0, last / 16, last / 4, last / 2],
            _ => [0, entered, entered + span / 4, entered + span / 2],
        }
        .map(first_from)
        .to_vec();
        coarse_ages.dedup();
        let mut histograms = 0..;
        let lag = |frames: u64| {
            let serves = |spacing: u64| {
                2 * frames <= HISTORY as u64 * spacing || last / spacing < WHOLE_LEVEL
            };
            let level = (0..).find(|&level| serves(10u64.pow(level))).unwrap_or(0);
            let pace = match frames {
                21.. if level == 0 && last >= 250 => 5,
                11.. if level == 0 && last >= 100 => 2,
                _ => 1,
            };
            let number = is_binned(frames, 1).then(|| histograms.next()).flatten();
            Lag {
                frames,
                level,
                pace,
                histogram: number.map(|number| [number, lowest_bin(run, frames)]),
            }
        };
        let lags =
            run.keep.map_or(Vec::new(), |_| lags_up_to(last, 1).into_iter().map(lag).collect());
        let exits = run.exits.as_ref().map_or(0, |exits| exits.shapes.len());
        let mut survival_steps = lags_up_to(steps - 1, 1);
        survival_steps.push(steps);
        Self {
            trajectories: run.trajectories,
            groups: run.trajectories.min(MOST_GROUPS),
            last_frame: last,
            entered,
            has_map: run.keep.is_some() && run.grid().is_some(),
            lags,
            ages,
            coarse_ages,
            exits,
            survival_steps: if exits > 0 { survival_steps } else { Vec::new() },
        }
    }

    /// For counting the exits of so many realisations.
    pub fn of_exits_alone(self, trajectories: u64) -> Self {
        let trajectories = trajectories.max(1);
        Self {
            trajectories,
            groups: trajectories.min(MOST_GROUPS),
            lags: Vec::new(),
            has_map: false,
            ..self
        }
    }

    /// The group of a realisation, counted through all points.
    pub fn group_of(&self, realisation: u64) -> u64 {
        (u128::from(realisation) * u128::from(self.groups) / u128::from(self.trajectories)) as u64
    }

    pub fn groups_at(&self, point: usize) -> Range<u64> {
        point as u64 * self.groups..(point as u64 + 1) * self.groups
    }

    pub fn levels(&self) -> u32 {
        self.lags.last().map_or(0, |lag| lag.level + 1)
    }

    /// The samples that a level remembers from before its newest block.
    pub fn history(&self, level: u32) -> usize {
        if level + 1 == self.levels() { self.samples_before(level, u64::MAX) } else { HISTORY }
    }

    /// The most that it holds at once.
    pub fn held(&self, level: u32) -> usize {
        self.samples_before(level, u64::MAX).min(self.history(level) + BLOCK)
    }

    /// The frame of a level's first sample, and the frames between its samples.
    pub fn sampling(&self, level: u32) -> [u64; 2] {
        [self.last_frame % 10u64.pow(level), 10u64.pow(level)]
    }

    /// The samples that a level takes before a frame.
    pub fn samples_before(&self, level: u32, frame: u64) -> usize {
        let [first, spacing] = self.sampling(level);
        frame.min(self.last_frame + 1).saturating_sub(first).div_ceil(spacing) as usize
    }

    /// The frames of a bin of age.
    pub fn age_range(&self, age: usize) -> Range<u64> {
        self.ages[age]..self.ages.get(age + 1).copied().unwrap_or(self.last_frame + 1)
    }

    /// The coarse bin of a frame.
    pub fn coarse_age(&self, frame: u64) -> usize {
        self.coarse_ages.partition_point(|&edge| edge <= frame) - 1
    }

    pub(super) fn exit_word(&self, exit: usize) -> usize {
        head::WORDS + exit
    }

    pub(super) fn survival_word(&self, place: usize) -> usize {
        self.exit_word(self.exits) + place
    }

    /// `age` may be one past the last, for the pairs from the first frame.
    pub fn cell_word(&self, lag: usize, age: usize) -> usize {
        self.survival_word(self.survival_steps.len())
            + (lag * (self.ages.len() + 1) + age) * CELL_WORDS
    }

    pub fn histogram_word(&self, histogram: usize, coarse_age: usize) -> usize {
        self.cell_word(self.lags.len(), 0)
            + (histogram * self.coarse_ages.len() + coarse_age) * RADIAL_BINS
    }

    pub fn map_word(&self, coarse_age: usize) -> usize {
        let histograms = self.lags.iter().filter(|lag| lag.histogram.is_some()).count();
        self.histogram_word(histograms, 0) + coarse_age * MAP_CELLS * MAP_CELLS
    }

    /// About the most that a run's sums take once they are packed.
    pub fn packed_bytes(&self, run: &Run) -> f64 {
        let Range { start, end } = run.realisations();
        let groups = self.group_of(end - 1) + 1 - self.group_of(start);
        1.25 * self.words() as f64 * groups as f64
    }

    pub fn words(&self) -> usize {
        self.map_word(if self.has_map { self.coarse_ages.len() } else { 0 })
    }
}

/// Places a lag's histogram so that it ends far beyond any droplet's reach in that time.
fn lowest_bin(run: &Run, frames: u64) -> usize {
    let time = frames as f64 * f64::from(run.stride) * run.dt;
    let reach = |point: &Parameters| {
        (point.speed + point.gravity + 1.0) * time + (point.epsilon * time).sqrt()
    };
    let furthest = 32.0 * run.points.iter().map(reach).fold(0.0, f64::max);
    // An f32 must hold every bin.
    let top = (furthest * furthest).clamp(1e-25, 1e30);
    (top.to_bits() >> DROPPED_BITS) as usize - RADIAL_BINS
}
