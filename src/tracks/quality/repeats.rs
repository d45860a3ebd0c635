//! Points that only repeat the last one: whole frames stored twice, and positions that a tracker held.

use std::collections::BTreeMap;
use std::ops::Range;

use rayon::prelude::*;

use super::finding::{Fault, Finding};
use super::jumps::may_be_placeholder;
use super::repeated_frames::{RESOLVED, rate_ratio, repeats_of_each, shared_repeats, single_steps};
use super::rounding::Rounding;
use super::{larger_part, quantile};
use crate::number_format::{counted, short, tidy};
use crate::tracks::set::{Spot, TrackSet};

/// After a lost frame the next step spans two, which at least doubles its mean square.
const CATCHES_UP: f64 = 1.5;
/// Standard errors of a sign test.
const CLEARANCE: f64 = 3.5;

pub(in crate::tracks) struct Repeats {
    /// The points that repeat, rising.
    pub places: Vec<usize>,
    clocks: Vec<Clock>,
    /// Whether they are more than chance, rounding and real pauses explain.
    is_fault: bool,
}

/// The frames that some tracks have twice, though no time passed.
struct Clock {
    tracks: Vec<Range<usize>>,
    repeated: Vec<i64>,
    /// Stored frames for each of the camera's.
    ratio: f64,
}

/// Steps of no length in a row, and the lengths of the steps on each side.
struct Standstill {
    ends: Range<usize>,
    before: Option<f64>,
    after: Option<f64>,
}

impl Standstill {
    fn longer_side(&self) -> f64 {
        self.before.unwrap_or(0.0).max(self.after.unwrap_or(0.0))
    }
}

impl Repeats {
    pub fn find(set: &TrackSet) -> Self {
        let resolution = Rounding::of(set).unit;
        let shared = |tracks: Vec<Range<usize>>| match shared_repeats(set, &tracks, resolution) {
            Some(repeated) => vec![(tracks, repeated)],
            None => repeats_of_each(set, &tracks, resolution),
        };
        let recordings: Vec<_> = set.recordings().into_values().collect();
        let whole_frames: Vec<_> = recordings.into_par_iter().flat_map_iter(shared).collect();
        let (mut places, mut clocks) = (Vec::new(), Vec::new());
        for (tracks, repeated) in whole_frames {
            let ends = || tracks.iter().flat_map(|at| single_steps(set, at));
            let is_repeat = |&end: &usize| repeated.binary_search(&set.frames[end]).is_ok();
            places.extend(ends().filter(is_repeat));
            let mean_square = |follows_repeat: bool| {
                let chosen =
                    ends().filter(|end| !is_repeat(end) && is_repeat(&(end - 1)) == follows_repeat);
                let (sum, count) = chosen.fold((0.0, 0.0), |(sum, count), end| {
                    (sum + set.step(end).0.powi(2), count + 1.0)
                });
                sum / count
            };
            // If every step follows a repeat, the two readings give the same times.
            let frames_were_lost = mean_square(true) > CATCHES_UP * mean_square(false);
            if !frames_were_lost {
                clocks.push(Clock { ratio: rate_ratio(set, &tracks, &repeated), tracks, repeated });
            }
        }
        places.sort_unstable();
        let mut held = standstills(set);
        held.retain(|still| !still.ends.clone().all(|end| places.binary_search(&end).is_ok()));
        let is_fault = !places.is_empty() || were_held(set, &held, resolution);
        let resolved = held.into_iter().filter(|still| still.longer_side() > RESOLVED * resolution);
        places.extend(resolved.flat_map(|still| still.ends));
        places.sort_unstable();
        places.dedup();
        Self { is_fault: is_fault && !places.is_empty(), places, clocks }
    }

    /// Stored frames for each of the camera's: the least, the median and the greatest of the recordings.
    pub fn clock_ratios(&self, set: &TrackSet) -> [f64; 3] {
        let mut recordings: BTreeMap<&str, Vec<f64>> =
            set.recordings().into_keys().map(|name| (name, Vec::new())).collect();
        for clock in &self.clocks {
            let (id, _) = &set.tracks[set.track_at(clock.tracks[0].start)];
            recordings.entry(&id.recording).or_default().push(clock.ratio);
        }
        let mut ratios: Vec<f64> =
            recordings.values_mut().map(|own| quantile(own, 0.5).max(1.0)).collect();
        [0.0, 0.5, 1.0].map(|share| quantile(&mut ratios, share))
    }

    pub fn finding(&self, set: &TrackSet) -> Option<Finding> {
        if !self.is_fault {
            return None;
        }
        let count = counted(self.places.len(), "point");
        let ratio = self.clock_ratios(set)[2];
        let (what, fix) = if ratio > 1.0 {
            let what = format!(
                "whole frames are stored twice, as in a movie saved at {} times the camera's rate, in {count}",
                short(ratio)
            );
            (what, "--drop-repeats leaves them out, and restores the camera's clock")
        } else {
            let what = format!(
                "tracks repeat their last position, as when a tracker or a camera loses a frame, in {count}"
            );
            (what, "--drop-repeats leaves them out")
        };
        Some(Finding::new(Fault::Repeated, what, fix.into()).at(set, self.places.clone()))
    }

    /// The tracks without the repeats, on the camera's clock.
    pub fn remove_from(&self, set: &TrackSet) -> TrackSet {
        let mut repeated: Vec<(usize, &[i64])> = (self.clocks.iter())
            .flat_map(|clock| clock.tracks.iter().map(|at| (at.start, &clock.repeated[..])))
            .collect();
        repeated.sort_unstable_by_key(|(start, _)| *start);
        let ratio = self.clock_ratios(set)[1];
        let interval = if ratio > 1.0 { tidy(set.interval * ratio) } else { set.interval };
        let mut kept = TrackSet::new(interval, set.point_count());
        for (id, at) in &set.tracks {
            let own = repeated.binary_search_by_key(&at.start, |(start, _)| *start);
            let own = own.map_or(&[][..], |found| repeated[found].1);
            let mut last = None;
            let spots = set.spots_without(at.clone(), &self.places).filter_map(|spot| {
                let frame = spot.frame - own.partition_point(|&frame| frame <= spot.frame) as i64;
                (last.replace(frame) != Some(frame)).then_some(Spot { frame, ..spot })
            });
            kept.push(id.clone(), spots);
        }
        kept
    }
}

fn standstills(set: &TrackSet) -> Vec<Standstill> {
    let in_track = |(_, at): &(_, Range<usize>)| {
        let is_still = |&end: &usize| {
            set.points[end] == set.points[end - 1] && !may_be_placeholder(set.points[end])
        };
        let still: Vec<usize> = (at.start + 1..at.end).filter(is_still).collect();
        let length = |end: usize| (at.start < end && end < at.end).then(|| set.step(end).0);
        let run = |ends: &[usize]| {
            let ends = ends[0]..ends[ends.len() - 1] + 1;
            Standstill { before: length(ends.start - 1), after: length(ends.end), ends }
        };
        still.chunk_by(|a, b| b - a == 1).map(run).collect::<Vec<_>>()
    };
    set.tracks.par_iter().flat_map_iter(in_track).collect()
}

/// A real pause and a rounded step look the same backwards in time. A held position ends by catching up.
fn were_held(set: &TrackSet, held: &[Standstill], resolution: f64) -> bool {
    if held.is_empty() {
        return false;
    }
    let sides = |still: &Standstill| still.before.zip(still.after);
    let mut ratios: Vec<f64> =
        held.iter().filter_map(sides).map(|(before, after)| after / before).collect();
    let [longer, shorter] = [1.0, -1.0]
        .map(|sign| ratios.iter().filter(|&&ratio| sign * (ratio - 1.0) > 1e-6).count() as f64);
    if longer - shorter > CLEARANCE * (longer + shorter).sqrt()
        && quantile(&mut ratios, 0.5) > CATCHES_UP.sqrt()
    {
        return true;
    }
    // Too few for that test. Chance would put 48 steps on the nodes around zero for each on zero itself.
    let fast = 2.0 * RESOLVED * resolution;
    let nearly_stops = |&end: &usize| {
        let size = larger_part(set.shift(end));
        size > 0.0 && size < (RESOLVED + 0.5) * resolution && set.step(end - 1).0 > fast
    };
    let near_stops =
        set.tracks.iter().flat_map(|(_, at)| at.start + 2..at.end).filter(nearly_stops).count();
    let abrupt = || held.iter().filter(|still| still.longer_side() > fast);
    let (before, after) = (abrupt().filter_map(sides))
        .fold((0.0, 0.0), |sum, (before, after)| (sum.0 + before * before, sum.1 + after * after));
    let at_an_end = abrupt().filter(|still| sides(still).is_none()).count();
    at_an_end > 3 * near_stops || abrupt().count() > 3 * near_stops && after > CATCHES_UP * before
}
