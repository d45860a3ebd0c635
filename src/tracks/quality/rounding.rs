//! How coarsely the positions were rounded. Rounding alone makes points repeat and fall on lines.

use rayon::prelude::*;

use super::sample_of;
use crate::tracks::set::TrackSet;

/// A change is a whole number of units to within this share of one, as 4% of changes are by chance.
const SLACK: f64 = 0.02;
/// Most changes must be whole numbers of a pixel. A tracker may give the rest to more digits.
const MOST: f64 = 0.6;
const MOST_SAMPLED: usize = 2000;

#[derive(Debug, Clone, Copy)]
pub(super) struct Rounding {
    /// The least change of a coordinate, which is the last digit if there are enough steps.
    pub finest: f64,
    /// The pixel, or else `finest`.
    pub unit: f64,
}

impl Rounding {
    pub fn of(set: &TrackSet) -> Self {
        let sizes =
            |end: usize| set.shift(end).map(f64::abs).into_iter().filter(|&size| size > 0.0);
        let least = set
            .tracks
            .par_iter()
            .map(|(_, at)| (at.start + 1..at.end).flat_map(sizes).fold(f64::INFINITY, f64::min));
        let finest = least.reduce(|| f64::INFINITY, f64::min);
        let tracks = sample_of(0..set.tracks.len()).map(|track| &set.tracks[track].1);
        let all: Vec<f64> =
            tracks.flat_map(|at| sample_of(at.start + 1..at.end)).flat_map(sizes).collect();
        let mut changes: Vec<f64> =
            all.iter().copied().step_by(all.len().div_ceil(MOST_SAMPLED).max(1)).collect();
        changes.sort_unstable_by(f64::total_cmp);
        // The small changes are of one, two or three pixels.
        let small = (1..10).filter_map(|power| changes.get(changes.len() >> power));
        let units = small.flat_map(|change| [1.0, 2.0, 3.0].map(|pixels| change / pixels));
        let divides_most = |&unit: &f64| {
            let whole =
                changes.iter().filter(|&&change| change > unit / 2.0 && is_whole(change / unit));
            whole.count() as f64 > MOST * changes.len() as f64
        };
        Self { finest, unit: units.filter(divides_most).fold(finest, f64::max) }
    }

    /// Whether the step that ends here is a whole number of units.
    pub fn fits(&self, set: &TrackSet, end: usize) -> bool {
        set.shift(end).into_iter().all(|change| is_whole(change / self.unit))
    }
}

fn is_whole(number: f64) -> bool {
    (number - number.round()).abs() < SLACK
}
