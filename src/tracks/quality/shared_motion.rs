//! Motion that the tracks of a recording share: a steady drift, a rotation, or a flow or stage that wanders.

use std::ops::Range;

use super::finding::{Fault, Finding};
use super::rotation::{Rotation, Rotations};
use super::{FALSE_ALARMS, NEGLIGIBLE_DRIFT, dot};
use crate::model::Position;
use crate::number_format::{listed, significant};
use crate::tracks::set::TrackSet;
use crate::tracks::track::displacement;

/// Each track's steps are held against those of this many others, and must agree by this many standard errors.
const PARTNERS: usize = 3;
const CLEARANCE: f64 = 4.0;

struct Recording<'a> {
    set: &'a TrackSet,
    tracks: Vec<Range<usize>>,
}

pub(super) fn find(set: &TrackSet, rotations: &Rotations, speed_unit: &str) -> Option<Finding> {
    let recordings = set.recordings();
    let tests = recordings.len() as f64;
    let describe = |(name, tracks): (&str, Vec<Range<usize>>)| {
        let recording = Recording { set, tracks };
        let rotation = rotations.0.get(name).map(Rotation::described);
        let steady = recording.steady_drift(FALSE_ALARMS / tests).map(|velocity| {
            let [x, y] = velocity.map(|velocity| significant(velocity / set.interval, 2));
            format!("a mean velocity of ({x}, {y}) {speed_unit}")
        });
        let clearance = (CLEARANCE * CLEARANCE + 2.0 * tests.ln()).sqrt();
        let found = [steady, rotation]
            .into_iter()
            .flatten()
            .reduce(|first, second| format!("{first} and {second}"));
        let found = found.or_else(|| {
            Some(format!(
                "{:.0}% of their square steps",
                100.0 * recording.shared_steps(clearance)?
            ))
        })?;
        Some(if name.is_empty() { found } else { format!("{found} in {name}") })
    };
    let found: Vec<String> = recordings.into_iter().filter_map(describe).collect();
    let fix = "If that is a flow, or a stage or dish that moves, --subtract-drift removes it";
    (!found.is_empty()).then(|| {
        Finding::new(Fault::Drift, format!("the tracks share {}", listed(found)), fix.into())
    })
}

impl Recording<'_> {
    /// Each step's first and last frame, and its displacement.
    fn steps(&self, at: &Range<usize>) -> impl Iterator<Item = ([i64; 2], Position)> {
        let (frames, points) = (&self.set.frames, &self.set.points);
        (at.start + 1..at.end)
            .map(|end| ([frames[end - 1], frames[end]], displacement(points[end - 1], points[end])))
    }

    /// The mean velocity in a frame, if the tracks' scatter cannot explain it.
    fn steady_drift(&self, chance: f64) -> Option<Position> {
        let add = |(sum, time): (Position, f64), (shift, frames): (Position, f64)| {
            ([sum[0] + shift[0], sum[1] + shift[1]], time + frames)
        };
        let whole = |at| {
            self.steps(at)
                .map(|([from, to], shift)| (shift, (to - from) as f64))
                .fold(([0.0; 2], 0.0), add)
        };
        let each: Vec<(Position, f64)> = self.tracks.iter().map(whole).collect();
        let (total, time) = each.iter().copied().fold(([0.0; 2], 0.0), add);
        let velocity = total.map(|shift| shift / time);
        let residual = |&(shift, frames): &(Position, f64)| {
            displacement(velocity.map(|part| part * frames), shift)
        };
        let scatter: f64 = each.iter().map(residual).map(|own| dot(own, own)).sum();
        let square_times: f64 = each.iter().map(|(_, frames)| frames * frames).sum();
        // For n isotropic tracks, P(|Σ shift|² > x·n·scatter) = (1 + x)^−(n−1). Unequal lengths lower n.
        let count = time * time / square_times;
        let ratio = dot(total, total) / (count * scatter);
        (count >= 2.5 && ratio > NEGLIGIBLE_DRIFT && (1.0 + ratio).powf(1.0 - count) < chance)
            .then_some(velocity)
    }

    /// The correlation of different tracks' steps in the same frame, if it is clear.
    fn shared_steps(&self, clearance: f64) -> Option<f64> {
        let mut tracks = self.tracks.clone();
        tracks.sort_by_key(|at| self.set.frames[at.start]);
        let (mut sum, mut squares, mut norm) = (0.0, 0.0, 0.0);
        for (index, one) in tracks.iter().enumerate() {
            for other in tracks.iter().skip(index + 1).take(PARTNERS) {
                let (mut others, mut product) = (self.steps(other).peekable(), 0.0);
                for (frames, step) in self.steps(one) {
                    while others.next_if(|(earlier, _)| *earlier < frames).is_some() {}
                    if let Some((_, theirs)) = others.next_if(|(same, _)| *same == frames) {
                        product += dot(step, theirs);
                        norm += (dot(step, step) + dot(theirs, theirs)) / 2.0;
                    }
                }
                // Reversing either track would flip this product, so for independent ones the products are uncorrelated.
                (sum, squares) = (sum + product, squares + product * product);
            }
        }
        (sum > clearance * f64::sqrt(squares) && sum > NEGLIGIBLE_DRIFT * norm)
            .then_some(sum / norm)
    }
}
