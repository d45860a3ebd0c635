//! Whether a droplet meets an exit within a step. Twin of shaders/exits.wgsl.
//!
//! Between two steps the path is a Brownian bridge. Near an outline it is halved four times, by drawing its midpoints.
//! A part whose ends are d₁ and d₂ from an edge, on the same side, then touches it with the chance exp(−2 d₁ d₂/σ²),
//! where σ² is ε times the part's duration. The draws have a stream of their own, so the path keeps its bits.
//!
//! A step that was mirrored in a wall is unfolded again, and tested against the outlines' images.

use super::noise::{Noise, fraction, normal_pair};
use crate::config::Exits;
use crate::model::{Domain, Position};
use crate::shapes::{between, distance};
use crate::statistics::Leaving;

/// A bridge strays this many σ to one side of its chord with the chance e⁻¹⁸.
const STRAYING: f64 = 3.0;
const HALVINGS: usize = Leaving::PARTS.ilog2() as usize;

/// One droplet among the exits.
pub(super) struct Passage<'a> {
    pub exits: &'a Exits,
    pub domain: Domain,
    pub noise: Noise,
    /// √(ε dt).
    pub kick: f64,
}

/// A point, and its distance from the nearest outline.
type Located = (Position, f64);

/// A droplet's last position, and the step that led there as it was before any wall mirrored it.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(super) struct LastStep {
    pub at: Position,
    pub moved: [f64; 2],
}

impl Passage<'_> {
    /// The first exit of a path that is at `last` at `step`, and then at each of `later`. It leaves `last` at their end.
    pub fn along(
        &self,
        step: u32,
        last: &mut LastStep,
        later: impl Iterator<Item = Position>,
    ) -> Option<Leaving> {
        // No outline is nearer than this. A box has the images of only those that are near its edges.
        let mut clearance = 0.0;
        let furthest =
            if let Domain::Box { side, .. } = self.domain { side / 8.0 } else { f64::MAX };
        let walls = self.domain.walls();
        for (step, at) in (step..).zip(later) {
            let (from, to) =
                (last.at, [0, 1].map(|axis| self.unfolded(step, last, at, axis, walls[axis])));
            *last = LastStep { at, moved: [to[0] - from[0], to[1] - from[1]] };
            let length = distance(from, to);
            clearance -= length;
            // A droplet that has diverged fails this test too.
            if clearance <= 1.001 * length + STRAYING * self.kick {
                let start = self.domain.folded(from);
                let end = self.located([0, 1].map(|axis| to[axis] + (start[axis] - from[axis])));
                if let Some(leaving) = self.within(step, self.located(start), end) {
                    return Some(leaving);
                }
                clearance = end.1.min(furthest);
            }
        }
        None
    }

    /// Where a step would have ended with no wall: at `to` or at its image, whichever is nearer to where this step's kick
    /// and the last step's drift lead.
    #[inline]
    fn unfolded(
        &self,
        step: u32,
        last: &LastStep,
        to: Position,
        axis: usize,
        [lower, upper]: [f64; 2],
    ) -> f64 {
        let (from, to, moved) = (last.at[axis], to[axis], last.moved[axis]);
        let image = 2.0
            * if from + to - 2.0 * lower < 2.0 * upper - from - to { lower } else { upper }
            - to;
        // No two kicks differ by more.
        if (image - from).abs() <= 2.0 * moved.abs() + 14.0 * self.kick {
            let last_kick = step.checked_sub(1).map_or(0.0, |step| self.noise.kick(step)[axis]);
            let expected = from + moved + self.kick * (self.noise.kick(step)[axis] - last_kick);
            if (image - expected).abs() < (to - expected).abs() {
                return image;
            }
        }
        to
    }

    fn located(&self, at: Position) -> Located {
        (at, self.exits.pieces.iter().map(|(piece, _)| piece.distance(at)).fold(f64::MAX, f64::min))
    }

    fn within(&self, step: u32, mut from: Located, to: Located) -> Option<Leaving> {
        // The end of the current part at each depth of halving.
        let mut ends = [to; HALVINGS + 1];
        let (mut depth, mut part) = (0, 0);
        while part < Leaving::PARTS {
            let (to, parts) = (ends[depth], Leaving::PARTS >> depth);
            let spread = self.kick * (f64::from(parts) / f64::from(Leaving::PARTS)).sqrt();
            let is_near = from.1 + to.1 <= 1.001 * distance(from.0, to.0) + 2.0 * STRAYING * spread;
            if is_near && depth < HALVINGS {
                let [radial, angular, ..] = self.noise.bridge_words(step, part + parts / 2);
                let (middle, normals) = (between(from.0, to.0, 0.5), normal_pair(radial, angular));
                depth += 1;
                ends[depth] =
                    self.located([0, 1].map(|axis| middle[axis] + spread / 2.0 * normals[axis]));
                continue;
            }
            if is_near && let Some(exit) = self.touched([from.0, to.0], spread, step, part) {
                return Some(Leaving { step, part: part as u8, exit });
            }
            (from, part) = (to, part + parts);
            depth = HALVINGS - part.trailing_zeros() as usize;
            ends[depth] = ends[depth.saturating_sub(1)];
        }
        None
    }

    /// The nearest edge that a part crosses, or else the likeliest, if the draw says that it is touched.
    fn touched(&self, [from, to]: [Position; 2], spread: f64, step: u32, part: u32) -> Option<u8> {
        let (mut best, mut taken) = (f64::MAX, 0);
        for (piece, exit) in &self.exits.pieces {
            let before = piece.distance(from);
            let rank = if piece.is_crossed(from, to) {
                -1.0 / (1.0 + before)
            } else {
                before * piece.distance(to)
            };
            if rank < best {
                (best, taken) = (rank, *exit);
            }
        }
        let draw = || fraction(self.noise.bridge_words(step, Leaving::PARTS + part)[0]);
        (best <= 0.0 || draw() < (-2.0 * best / (spread * spread)).exp()).then_some(taken)
    }
}
