//! How a swimmer has lately turned, how fast it has swum, and what has carried it. A curvature, a speed or a current
//! that wanders is predicted from these.

use super::paths::{Path, cross, direction};
use crate::model::Position;
use crate::tracks::dot;

/// The radii of path that each mean remembers.
const MEMORIES: [f64; RecentHabits::COUNT] = [2.5, 7.0, 20.0, 120.0];

pub(super) struct RecentHabits {
    /// The frames from one sample to the next, and of the chord that gives the heading.
    stride: usize,
    chord: usize,
    kept: [f64; Self::COUNT],
    /// The exponential sums of the turn, of the step along the heading, and of 1.
    sums: [[f64; Self::COUNT]; 3],
}

impl RecentHabits {
    pub const COUNT: usize = 4;

    /// With all that it still remembers of the samples before this frame.
    pub fn before(path: &Path, frame: usize, [stride, chord]: [usize; 2], speed: f64) -> Self {
        let step = speed * stride as f64;
        let kept = MEMORIES.map(|memory| (-step / memory).exp());
        let mut habits = Self { stride, chord, kept, sums: Default::default() };
        let samples = (frame / stride).min((3.0 * MEMORIES[Self::COUNT - 1] / step) as usize);
        let earlier = (1..=samples).rev().map(|back| frame - back * stride);
        earlier.filter(|&frame| frame < path.frames()).for_each(|frame| habits.add(path, frame));
        habits
    }

    /// Takes in the step that ends at this frame.
    pub fn add(&mut self, path: &Path, frame: usize) {
        let Some(start) = frame.checked_sub(self.chord + self.stride) else { return };
        let earlier = direction(path.chord(start, self.chord));
        let later = direction(path.chord(start + self.stride, self.chord));
        let turn = cross(earlier, later).atan2(dot(earlier, later));
        let swum = dot(path.chord(frame - self.stride, self.stride), earlier);
        for (sums, value) in self.sums.iter_mut().zip([turn, swum, 1.0]) {
            sums.iter_mut().zip(self.kept).for_each(|(sum, kept)| *sum = *sum * kept + value);
        }
    }

    /// The mean turns, and the mean steps.
    pub fn means(&self) -> [[f64; Self::COUNT]; 2] {
        let mean = |sums: [f64; Self::COUNT]| {
            std::array::from_fn(|memory| sums[memory] / self.sums[2][memory].max(1.0))
        };
        [mean(self.sums[0]), mean(self.sums[1])]
    }
}

/// The current u that a swimmer has lately been in. A chord of direction n is longer than usual by u·n.
pub(super) struct RecentCurrent {
    kept: f64,
    /// The exponential sums of n|chord|, of n, and of nnᵀ.
    chords: Position,
    headings: Position,
    products: [Position; 2],
}

impl RecentCurrent {
    /// It remembers this many frames.
    pub fn new(frames: f64) -> Self {
        let kept = (-frames.recip()).exp();
        Self { kept, chords: [0.0; 2], headings: [0.0; 2], products: [[0.0; 2]; 2] }
    }

    pub fn add(&mut self, chord: Position) {
        let (heading, kept) = (direction(chord), self.kept);
        let add = |sum: &mut Position, new: Position| {
            *sum = [0, 1].map(|axis| sum[axis] * kept + new[axis]);
        };
        add(&mut self.chords, chord);
        add(&mut self.headings, heading);
        for (row, part) in self.products.iter_mut().zip(heading) {
            add(row, heading.map(|other| part * other));
        }
    }

    /// By least squares, where chords are usually of this length. It is drawn to zero as by `ridge` further chords.
    pub fn estimate(&self, length: f64, ridge: f64) -> Position {
        let [x, y] = [0, 1].map(|axis| self.chords[axis] - length * self.headings[axis]);
        let [[xx, xy], [_, yy]] = self.products;
        let [xx, yy] = [xx + ridge, yy + ridge];
        [yy * x - xy * y, xx * y - xy * x].map(|part| part / (xx * yy - xy * xy))
    }
}
