//! How a swimmer has lately turned, and how fast it has swum. A curvature or a speed that wanders is predicted from these.

use super::paths::{Path, cross, direction};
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
