//! Whether neighbouring frames share their noise, by a camera's shutter or by a filter.
//!
//! In raw tracks the noise of one step is independent of the next. A tracker's error and an open shutter
//! correlate second differences up to two frames apart, and no further. A filter reaches further.

use std::ops::Range;

use super::dot;
use super::finding::{Fault, Finding};
use super::rounding::Rounding;
use crate::model::Position;
use crate::tracks::set::TrackSet;
use crate::tracks::track::displacement;

/// More points would resolve correlations that are too small to matter.
const MOST_POINTS: usize = 60_000;
const MOST_POINTS_A_TRACK: usize = 4000;
/// The widest window that is looked for, in frames.
const WIDEST: usize = 32;
/// Raw tracks correlate their third differences by under 0.07 from three frames on. The edge of a
/// moving average or of a Savitzky–Golay window gives 0.35 to 0.5.
const EDGE: f64 = 0.22;
/// A shutter that is always open correlates second differences by −1/6 at two frames. This leaves room for a trail.
const BEYOND_BLUR: f64 = -0.21;
/// A trail that answers the noise gives up to this much at two frames, for μ ≤ 10.
const OWN_TRAIL: f64 = -0.02;
/// Standard errors.
const CLEARANCE: f64 = 2.5;

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) enum Smoothing {
    #[default]
    None,
    /// As much as an open shutter makes.
    Blur,
    /// A filter that joins points up to this many frames apart.
    Filter { reach: u64 },
}

/// Differences of one order, in stretches without gaps.
struct Differences(Vec<Vec<Position>>);

impl Differences {
    fn next_order(&self) -> Self {
        let differ = |stretch: &Vec<Position>| {
            stretch.windows(2).map(|pair| displacement(pair[0], pair[1])).collect()
        };
        Self(self.0.iter().map(differ).collect())
    }

    /// The correlation at this lag, and its standard error. A few wild points raise the error as well.
    fn correlation(&self, lag: usize) -> (f64, f64) {
        let (mut sum, mut squares, mut norm) = (0.0, 0.0, 0.0);
        for stretch in &self.0 {
            for (&a, &b) in stretch.iter().zip(stretch.iter().skip(lag)) {
                sum += dot(a, b);
                squares += dot(a, b).powi(2);
                norm += (dot(a, a) + dot(b, b)) / 2.0;
            }
        }
        // Neighbouring products are alike, which doubles the variance at most.
        if norm > 0.0 { (sum / norm, (2.0 * squares).sqrt() / norm) } else { (0.0, 1.0) }
    }
}

impl Smoothing {
    /// A filter with no edge, such as Kalman's, is taken to have forgotten after eight frames.
    pub const FADING: Self = Self::Filter { reach: 8 };

    pub(super) fn of(set: &TrackSet) -> Self {
        let steps = sampled_stretches(set).next_order();
        if is_median_filtered(&steps, Rounding::of(set).unit) {
            return Self::FADING;
        }
        let bends = steps.next_order();
        if let Some(reach) = window_width(&bends.next_order()) {
            return Self::Filter { reach: reach as u64 };
        }
        let at = |lag: usize| bends.correlation(lag);
        // Turning lowers the correlation at every lag alike, if the paths are still straight by then.
        let turning = (5..=12).map(|lag| at(lag).0).sum::<f64>().min(0.0) / 8.0;
        let [early, middle, late] = [2, 4, 8].map(|lag| steps.correlation(lag).0);
        let keeps_direction = early > 0.0 && middle.min(late) > 0.3 * early;
        let [two, three, four] = [2, 3, 4].map(|lag| at(lag).0 - turning);
        // In a sum of neighbours the errors nearly cancel, so one of them bounds it.
        let margin = CLEARANCE * at(2).1;
        let is_filtered =
            two + three + four + margin < BEYOND_BLUR || three + four + margin < 3.0 * OWN_TRAIL;
        if keeps_direction && is_filtered {
            Self::FADING
        } else if two + margin < OWN_TRAIL {
            Self::Blur
        } else {
            Self::None
        }
    }

    pub fn finding(self) -> Option<Finding> {
        let Self::Filter { reach } = self else { return None };
        let what = format!(
            "the noise is shared by points up to about {reach} frames apart, which is more than a camera's shutter does, so the tracks were probably smoothed"
        );
        let fix = "No flag can undo that: analyse the positions as they were before the filter. Here the noise is withheld, and the speed comes from longer lags";
        Some(Finding::new(Fault::Smoothed, what, fix.into()))
    }
}

/// The positions of an even sample of the tracks.
fn sampled_stretches(set: &TrackSet) -> Differences {
    let longest = MOST_POINTS_A_TRACK.max(MOST_POINTS / set.tracks.len().max(1));
    let head = |at: &Range<usize>| at.start..at.end.min(at.start + longest);
    let points: usize = set.tracks.iter().map(|(_, at)| head(at).len()).sum();
    let mut stretches = Vec::new();
    for (_, at) in set.tracks.iter().step_by(points.div_ceil(MOST_POINTS).max(1)) {
        let mut start = at.start;
        for frames in set.frames[head(at)].chunk_by(|a, b| b - a == 1) {
            stretches.push(set.points[start..][..frames.len()].to_vec());
            start += frames.len();
        }
    }
    Differences(stretches)
}

/// A running median holds one coordinate for a frame or two wherever it turns, while the other moves on.
fn is_median_filtered(steps: &Differences, unit: f64) -> bool {
    let count = steps.0.iter().map(Vec::len).sum::<usize>();
    let on_axis = |axis: usize| {
        let moves_on = |step: &Position| step[1 - axis].abs() > 6.0 * unit;
        let is_held = |step: &Position| step[axis] == 0.0 && moves_on(step);
        // A droplet that slides along a wall holds it for longer.
        let runs = steps.0.iter().flat_map(|stretch| stretch.split(|step| !is_held(step)));
        let (brief, all) = runs.fold((0, 0), |(brief, all), run| {
            (brief + if run.len() <= 3 { run.len() } else { 0 }, all + run.len())
        });
        // Rounding would put six times as many steps on the three nodes to each side.
        let is_near =
            |step: &&Position| step[axis] != 0.0 && step[axis].abs() < 3.5 * unit && moves_on(step);
        let near = steps.0.iter().flatten().filter(is_near).count();
        brief > 20 + near.max(count / 100) && 2 * brief > all
    };
    on_axis(0) && on_axis(1)
}

/// Where third differences are most correlated, if that is strong and then ends. A gait or a circle goes on.
fn window_width(jerks: &Differences) -> Option<usize> {
    let sure_size = |(value, error): (f64, f64)| value.abs() - CLEARANCE * error;
    // A bell-shaped window has no edge. Its correlation starts near 1, and is lowest at a quarter of its width.
    let is_bell = jerks.correlation(1).0 > 0.5;
    let lags = (3..=WIDEST).map(|lag| (lag, jerks.correlation(lag)));
    let sizes = lags
        .filter(|(_, (value, _))| !is_bell || *value < 0.0)
        .map(|(lag, found)| (lag, sure_size(found)));
    let (peak, size) = sizes.max_by(|a, b| a.1.total_cmp(&b.1))?;
    let ends = || (3 * peak..=4 * peak).all(|lag| sure_size(jerks.correlation(lag)) < size / 3.0);
    (size > EDGE && ends()).then_some(if is_bell { 2 * peak } else { peak + 2 })
}
