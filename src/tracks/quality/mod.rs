//! Checks measured tracks for a tracker's mistakes, and for walls. It changes nothing.

mod boundary;
mod carried;
mod finding;
mod immobile;
mod interpolated;
mod jumps;
mod outline;
mod repeated_frames;
mod repeats;
mod rotation;
mod rounding;
mod shared_motion;
mod smoothing;
mod walls;

pub(crate) use boundary::Boundary;
pub(crate) use finding::{Fault, Finding};
pub(super) use immobile::immobile_tracks;
pub(super) use interpolated::filled_in_points;
pub(super) use jumps::Jumps;
pub(super) use repeats::Repeats;
pub(crate) use rotation::Rotations;
pub(crate) use smoothing::Smoothing;

use std::collections::BTreeMap;
use std::ops::Range;

use super::set::TrackSet;
use super::track::{displacement, dot};
use crate::model::Position;

/// The chance that independent tracks pass for a drift or a rotation.
const FALSE_ALARMS: f64 = 0.002;
/// A share of the square displacement that is too small to matter, however sure.
const NEGLIGIBLE_DRIFT: f64 = 0.03;

#[derive(Debug, Default)]
pub(crate) struct Quality {
    pub findings: Vec<Finding>,
    /// What was changed, at the user's request.
    pub mended: Vec<String>,
    /// The points that the findings mark, if a drift has been removed from them since.
    pub checked_points: Option<Vec<Position>>,
}

/// What the tracks themselves show.
pub(crate) struct Checked {
    pub findings: Vec<Finding>,
    pub smoothing: Smoothing,
    pub rotations: Rotations,
    pub boundary: Option<Boundary>,
}

impl TrackSet {
    /// One fault can pass for another, as a held position ends in a jump. So each check sees a copy
    /// from which the faults found before it are gone. `is_resampled` says that the user had the points interpolated.
    pub fn check(&self, is_resampled: bool, speed_unit: &str) -> Checked {
        let mut findings = Vec::new();
        let filled_in = if is_resampled { None } else { interpolated::finding(self) };
        let mended = filled_in.map(|(found, places)| {
            findings.push(found);
            self.without_points(&places)
        });
        let set = mended.as_ref().unwrap_or(self);

        let repeats = Repeats::find(set);
        let mended = repeats.finding(set).map(|found| {
            findings.push(found);
            repeats.remove_from(set)
        });
        let set = mended.as_ref().unwrap_or(set);

        let mut jumps = Jumps::find(set);
        let immobile = immobile_tracks(set, &jumps);
        // A stuck droplet that slips needs no repair of its own.
        jumps.ends.retain(|&end| immobile.binary_search(&set.track_at(end)).is_err());
        findings.extend(jumps.findings(set));
        findings.extend(jumps::long_gaps(set));
        findings.extend(immobile::finding(set, &immobile));
        let mended = (!jumps.ends.is_empty() || !immobile.is_empty()).then(|| {
            let is_moving = |track| immobile.binary_search(&track).is_err();
            set.cut_where(is_moving, |end| jumps.ends.binary_search(&end).is_ok()).0
        });
        let set = mended.as_ref().unwrap_or(set);

        let smoothing = || if is_resampled { Smoothing::None } else { Smoothing::of(set) };
        let (smoothing, rotations) = rayon::join(smoothing, || Rotations::find(set));
        findings.extend(smoothing.finding());

        // A wrapped track is held by no wall.
        let is_wrapped = findings.iter().any(|finding| finding.fault == Fault::Wrapping);
        let drift = shared_motion::find(set, &rotations, speed_unit);
        let without_drift = drift.as_ref().map(|_| set.without_shared_motion(&rotations));
        findings.extend(drift);
        let boundary = if is_wrapped {
            None
        } else {
            Boundary::find(set, without_drift.as_ref().unwrap_or(set))
        };
        findings.extend(boundary.as_ref().map(Boundary::finding));
        Checked { findings, smoothing, rotations, boundary }
    }

    /// The places of each recording's tracks.
    pub(super) fn recordings(&self) -> BTreeMap<&str, Vec<Range<usize>>> {
        let mut recordings: BTreeMap<&str, Vec<Range<usize>>> = BTreeMap::new();
        for (id, at) in &self.tracks {
            recordings.entry(&id.recording).or_default().push(at.clone());
        }
        recordings
    }

    /// The number of the track that holds this place.
    fn track_at(&self, place: usize) -> usize {
        self.tracks.partition_point(|(_, at)| at.end <= place)
    }

    /// The displacement of the step that ends here.
    fn shift(&self, end: usize) -> Position {
        displacement(self.points[end - 1], self.points[end])
    }
}

/// The value that this share of `values` lies below, or 0 if there are none.
fn quantile(values: &mut [f64], share: f64) -> f64 {
    let Some(last) = values.len().checked_sub(1) else { return 0.0 };
    *values.select_nth_unstable_by((share * last as f64) as usize, f64::total_cmp).1
}

/// Up to 256 of these places, spread by the golden ratio so that no rhythm of the frames picks them.
fn sample_of(places: Range<usize>) -> impl Iterator<Item = usize> {
    const MOST: usize = 256;
    let count = places.len();
    let spread =
        move |index: usize| ((index as f64 * 0.618_033_988_75).fract() * count as f64) as usize;
    (0..count.min(MOST))
        .map(move |index| places.start + if count > MOST { spread(index) } else { index })
}

/// The larger of a vector's two parts, in size.
fn larger_part([x, y]: Position) -> f64 {
    x.abs().max(y.abs())
}
