//! A recording that turns as a whole, as in a dish that spins or a vortex that fills the view.

use std::collections::BTreeMap;
use std::ops::Range;

use rayon::prelude::*;

use super::{FALSE_ALARMS, NEGLIGIBLE_DRIFT, dot};
use crate::model::Position;
use crate::number_format::significant;
use crate::tracks::set::TrackSet;
use crate::tracks::track::displacement;

#[derive(Debug, Clone, Copy)]
pub(super) struct Rotation {
    /// Anticlockwise, in a frame.
    pub angle: f64,
    pub centre: Position,
}

/// Those of the recordings that turn beyond chance.
pub(crate) struct Rotations(pub(super) BTreeMap<String, Rotation>);

impl Rotations {
    pub(super) fn find(set: &TrackSet) -> Self {
        let recordings = set.recordings();
        let chance = FALSE_ALARMS / recordings.len() as f64;
        let found = |(name, tracks): (&str, Vec<Range<usize>>)| {
            Some((name.to_owned(), Rotation::of(set, &tracks, chance)?))
        };
        Self(recordings.into_iter().filter_map(found).collect())
    }

    /// Turns each frame back to the recording's first.
    pub fn undo(&self, set: &mut TrackSet) {
        let turning = |(name, tracks): (&str, _)| Some((*self.0.get(name)?, tracks));
        let recordings: Vec<(Rotation, Vec<Range<usize>>)> =
            set.recordings().into_iter().filter_map(turning).collect();
        for (Rotation { angle, centre }, tracks) in recordings {
            let first = tracks.iter().map(|at| set.frames[at.start]).min().unwrap_or(0);
            for place in tracks.into_iter().flatten() {
                let (sin, cos) = (-angle * (set.frames[place] - first) as f64).sin_cos();
                let [x, y] = displacement(centre, set.points[place]);
                set.points[place] = [centre[0] + cos * x - sin * y, centre[1] + sin * x + cos * y];
            }
        }
    }

    /// For each recording, a phrase such as "a rotation of 0.006 radians a frame about (20, 30)".
    pub fn described(&self) -> impl Iterator<Item = String> {
        self.0.iter().map(|(name, rotation)| {
            let [x, y] = rotation.centre.map(|at| significant(at, 4));
            let place = if name.is_empty() { String::new() } else { format!(" in {name}") };
            format!("{} about ({x}, {y}){place}", rotation.described())
        })
    }
}

impl Rotation {
    pub fn described(&self) -> String {
        format!("a rotation of {} radians a frame", significant(self.angle, 3))
    }

    /// Fits step = u + w ẑ × (midpoint − mean midpoint), where w = 2 tan(angle/2).
    fn of(set: &TrackSet, tracks: &[Range<usize>], chance: f64) -> Option<Self> {
        // Over a gap the dish may have turned far, so only the shortest steps count.
        let ends = |at: &Range<usize>| at.start + 1..at.end;
        let frames = |end: usize| set.frames[end] - set.frames[end - 1];
        let stride = tracks.iter().flat_map(ends).map(frames).min()?;
        let steps = |at: &Range<usize>| {
            ends(at).filter(move |&end| frames(end) == stride).map(|end| {
                let middle =
                    [0, 1].map(|axis| (set.points[end - 1][axis] + set.points[end][axis]) / 2.0);
                (middle, set.shift(end))
            })
        };
        let mut sums = [0.0; 5];
        tracks.iter().flat_map(steps).for_each(|([x, y], [u, v])| {
            sums.iter_mut().zip([x, y, u, v, 1.0]).for_each(|(sum, term)| *sum += term);
        });
        let [x, y, u, v, _] = sums.map(|sum| sum / sums[4]);
        // For each track: Σ arm × step, Σ arm², and its steps.
        let moments = |at: &Range<usize>| {
            steps(at).fold([0.0; 3], |[swept, inertia, count], (middle, shift)| {
                let (arm, own) = (displacement([x, y], middle), displacement([u, v], shift));
                [swept + arm[0] * own[1] - arm[1] * own[0], inertia + dot(arm, arm), count + 1.0]
            })
        };
        let each: Vec<[f64; 3]> = tracks.par_iter().map(moments).collect();
        let total = |part: usize| each.iter().map(|own| own[part]).sum::<f64>();
        let scatter_about = |part: usize| {
            let slope = total(0) / total(part);
            each.iter().map(|own| (own[0] - slope * own[part]).powi(2)).sum::<f64>()
        };
        // A mirror image of any track is as likely, so Student's t tests the sum. Tracks far out weigh most.
        let count = total(1).powi(2) / each.iter().map(|own| own[1] * own[1]).sum::<f64>();
        let ratio = total(0).powi(2) / (count * scatter_about(1));
        let is_sure = count >= 3.5
            && ratio > 2.0 * NEGLIGIBLE_DRIFT
            && (1.0 + ratio).powf(1.0 - count / 2.0) < chance;
        // Swimmers that each circle one way sweep area too, but no more far out than near the middle.
        let rate = total(0) / total(1);
        (is_sure && scatter_about(1) < scatter_about(2)).then(|| Self {
            angle: 2.0 * (rate / 2.0).atan() / stride as f64,
            centre: [x - v / rate, y + u / rate],
        })
    }
}
