//! The push of the trail that the camera saw, at a bounded cost for each frame.

use std::f32::consts::LOG2_E;

use fearless_simd::Level;
use fearless_simd::prelude::*;

use super::scales::Scales;
use crate::engine::cpu::lanes::{Floats, LANES, exp2, pairwise_sum, splat, squared_length};
use crate::model::Position;
use crate::simd::dispatch;
use crate::tracks::displacement;

/// Radii of path that one old source may stand for.
const SPACING: f64 = 0.7;
/// The newest frames stay sources of their own.
const UNMERGED: usize = 12;
/// Older sources than this many are forgotten. They span 350 radii or more.
const MOST_SOURCES: usize = 1024;
/// Past this r²/a a source has fallen to e⁻⁹.
const OUT_OF_REACH: f32 = 36.0;
/// The kernels that share a pass over the sources.
const AT_ONCE: usize = 4;

/// Trail of age t at the distance r pushes as r exp(−|r|²/4a − kt)/a², with a = a₀ + μt.
#[derive(Debug, Clone, Copy)]
pub(super) struct Kernel {
    pub first_a: f32,
    pub mu: f32,
    pub decay: f32,
}

/// Sources in the order of time, as columns of x, y, frame and weight, with a vector of empty ones after them.
pub(super) struct SeenTrail {
    columns: [Vec<f32>; 4],
    /// What the columns are measured from, so that f32 serves.
    origin: (Position, usize),
    count: usize,
    merged: usize,
    /// Frames to an old source.
    stride: usize,
    level: Level,
}

impl SeenTrail {
    pub fn new(scales: &Scales) -> Self {
        let stride = ((SPACING / scales.speed) as usize).max(1);
        let columns = std::array::from_fn(|_| vec![0.0; LANES]);
        Self { columns, origin: ([0.0; 2], 0), count: 0, merged: 0, stride, level: Level::new() }
    }

    pub fn lay(&mut self, point: Position, frame: usize) {
        if self.count == 0 {
            self.origin = (point, frame);
        }
        let [x, y, time] = self.relative(point, frame);
        for (column, value) in self.columns.iter_mut().zip([x, y, time, 1.0]) {
            column[self.count] = value;
            column.push(0.0);
        }
        self.count += 1;
        if self.stride > 1 && self.count - self.merged == UNMERGED + self.stride {
            let block = self.merged..self.merged + self.stride;
            for (index, column) in self.columns.iter_mut().enumerate() {
                let total: f32 = column[block.clone()].iter().sum();
                column[block.start] = if index == 3 { total } else { total / self.stride as f32 };
                column.drain(block.start + 1..block.end);
            }
            (self.count, self.merged) = (self.count + 1 - self.stride, self.merged + 1);
        }
    }

    fn relative(&self, point: Position, frame: usize) -> [f32; 3] {
        let [x, y] = displacement(self.origin.0, point);
        [x as f32, y as f32, (frame - self.origin.1) as f32]
    }

    fn oldest(&self) -> usize {
        self.merged.max(if self.stride > 1 { 0 } else { self.count }).saturating_sub(MOST_SOURCES)
    }

    /// Appends the push at this place and frame, by each kernel.
    pub fn push_on(
        &self,
        point: Position,
        frame: usize,
        kernels: &[Kernel],
        pushes: &mut Vec<Position>,
    ) {
        let place = self.relative(point, frame);
        dispatch!(self.level, simd => {
            for kernels in kernels.chunks(AT_ONCE) {
                pushes.extend_from_slice(&self.sums(simd, place, kernels)[..kernels.len()]);
            }
        });
    }

    /// Most sources are out of every kernel's reach, which is found once for all.
    #[inline(always)]
    fn sums<S: Simd>(
        &self,
        simd: S,
        [x, y, now]: [f32; 3],
        kernels: &[Kernel],
    ) -> [Position; AT_ONCE] {
        let [first_a, mu] =
            kernels.iter().fold([0.0f32; 2], |[a, mu], one| [a.max(one.first_a), mu.max(one.mu)]);
        let mut pushes = [[splat(simd, 0.0); 2]; AT_ONCE];
        for first in (self.oldest()..self.count).step_by(LANES) {
            let away = [
                splat(simd, x) - self.load(simd, 0, first),
                splat(simd, y) - self.load(simd, 1, first),
            ];
            let square = squared_length(away);
            let age = splat(simd, now) - self.load(simd, 2, first);
            if square.simd_lt(age.mul_add(mu, first_a) * OUT_OF_REACH).to_bitmask() == 0 {
                continue;
            }
            for (push, kernel) in pushes.iter_mut().zip(kernels) {
                let inverse = splat(simd, 1.0) / age.mul_add(kernel.mu, kernel.first_a);
                let exponent =
                    (square * inverse).mul_add(-LOG2_E / 4.0, age * (-LOG2_E * kernel.decay));
                let strength = exp2(exponent) * self.load(simd, 3, first) * inverse * inverse;
                *push = [strength.mul_add(away[0], push[0]), strength.mul_add(away[1], push[1])];
            }
        }
        let mut totals = [[0.0; 2]; AT_ONCE];
        for (total, push) in totals.iter_mut().zip(pushes).take(kernels.len()) {
            *total = [pairwise_sum(push[0]).into(), pairwise_sum(push[1]).into()];
        }
        totals
    }

    #[inline(always)]
    fn load<S: Simd>(&self, simd: S, column: usize, first: usize) -> Floats<S> {
        Floats::from_slice(simd, &self.columns[column][first..first + LANES])
    }

    /// The way from the nearest source to this place, and that source's age.
    pub fn nearest(&self, point: Position, frame: usize) -> Option<(Position, f64)> {
        let [x, y, now] = self.relative(point, frame);
        let [xs, ys, times, _] = &self.columns;
        let gaps = (self.oldest()..self.count)
            .map(|source| ((x - xs[source]).powi(2) + (y - ys[source]).powi(2), source));
        let (_, source) = gaps.reduce(|least, gap| if gap.0 < least.0 { gap } else { least })?;
        Some(([x - xs[source], y - ys[source]].map(f64::from), f64::from(now - times[source])))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_straight_swimmer_feels_the_speed_equation_at_any_frame_rate() {
        for speed in [0.02, 0.3, 0.8] {
            let scales = Scales {
                speed,
                epsilon: 0.0,
                tracking_variance: 0.0,
                mean_square_step: 0.0,
                chord: 1,
                history: 4,
                track_frames: 0,
            };
            let mut trail = SeenTrail::new(&scales);
            let mut pushes = Vec::new();
            let last = (2000.0 / speed) as usize;
            (0..=last).for_each(|frame| trail.lay([1e6 + speed * frame as f64, -3.0], frame));
            trail.push_on(
                [1e6 + speed * last as f64, -3.0],
                last,
                &[Kernel { first_a: 1.0, mu: 0.0, decay: 0.0 }],
                &mut pushes,
            );
            // ∫ Vt exp(−V²t²/4) dt = 2/V. Sources h apart miss h²/24 of it, which is under 3%.
            assert!(
                (pushes[0][0] * speed / 2.0 - 1.0).abs() < 0.03 && pushes[0][1] == 0.0,
                "{speed}: {pushes:?}"
            );
        }
    }
}
