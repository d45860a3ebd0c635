//! Points that only repeat the last one: whole frames stored twice, and positions that a tracker held.

use std::ops::Range;

use rayon::prelude::*;

use super::finding::{Fault, Finding};
use super::jumps::may_be_placeholder;
use super::rounding::Rounding;
use super::{dot, larger_part, quantile, sample_of};
use crate::number_format::{counted, short, tidy};
use crate::tracks::set::{Spot, TrackSet};

/// Rounding alone makes a track stand still if its steps are under this many times the resolution.
const RESOLVED: f64 = 3.0;
/// Tracking a compressed copy of a frame moves a point by under this share of a square step. A
/// Brownian step is so short once in fifty.
const NEARLY_STILL: f64 = 0.03;
/// A change of frame rate is told by this many repeats, most of them evenly spaced.
const FEWEST_BEATS: usize = 8;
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
    /// Stored frames for each of the camera's, if the repeats keep a rhythm.
    ratio: Option<f64>,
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
                clocks.push(Clock { ratio: rhythm(&repeated), tracks, repeated });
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

    /// The least and the greatest number of stored frames for each of the camera's.
    pub fn clock_ratios(&self, set: &TrackSet) -> [f64; 2] {
        let mut ratios: Vec<f64> = self.clocks.iter().filter_map(|clock| clock.ratio).collect();
        let mut restored: Vec<usize> =
            (self.clocks.iter()).flat_map(|clock| clock.tracks.iter().map(|at| at.start)).collect();
        restored.sort_unstable();
        let is_untouched = |tracks: &Vec<Range<usize>>| {
            tracks.iter().all(|at| restored.binary_search(&at.start).is_err())
        };
        ratios.extend(
            (ratios.is_empty() || set.recordings().values().any(is_untouched)).then_some(1.0),
        );
        [0.0, 1.0].map(|share| quantile(&mut ratios, share))
    }

    pub fn finding(&self, set: &TrackSet) -> Option<Finding> {
        if !self.is_fault {
            return None;
        }
        let count = counted(self.places.len(), "point");
        let ratio = self.clock_ratios(set)[1];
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

/// The ends of a track's steps that span one frame.
fn single_steps(set: &TrackSet, at: &Range<usize>) -> impl Iterator<Item = usize> {
    (at.start + 1..at.end).filter(|&end| set.frames[end] - set.frames[end - 1] == 1)
}

/// A usual square of a track's steps that move, if rounding seldom stops it.
fn usual_square(set: &TrackSet, at: &Range<usize>, resolution: f64) -> Option<f64> {
    let squares = sample_of(at.start + 1..at.end).map(|end| dot(set.shift(end), set.shift(end)));
    // The upper quartile holds even if most steps are near repeats.
    let usual = quantile(&mut squares.filter(|&square| square > 0.0).collect::<Vec<_>>(), 0.75);
    (usual > (RESOLVED * resolution).powi(2)).then_some(usual)
}

/// The frames in which all of these tracks stand still, if chance does not explain them.
fn shared_repeats(set: &TrackSet, tracks: &[Range<usize>], resolution: f64) -> Option<Vec<i64>> {
    let first = tracks.iter().map(|at| set.frames[at.start]).min()?;
    let span = tracks.iter().map(|at| set.frames[at.end - 1].abs_diff(first)).max()?;
    if span > 8 * tracks.iter().map(|at| at.len() as u64).sum::<u64>() {
        return None;
    }
    // In each frame: the steps, those of no length, and those of nearly none.
    let mut counts = vec![[0u32; 3]; span as usize + 1];
    for at in tracks {
        let Some(usual) = usual_square(set, at, resolution) else { continue };
        for end in single_steps(set, at).filter(|&end| !may_be_placeholder(set.points[end])) {
            let square = dot(set.shift(end), set.shift(end));
            let count = &mut counts[set.frames[end].abs_diff(first) as usize];
            count[0] += 1;
            count[1] += u32::from(square == 0.0);
            count[2] += u32::from(square < NEARLY_STILL * usual);
        }
    }
    [1, 2].into_iter().find_map(|kind| {
        let is_still = |count: &[u32; 3]| count[0] > 0 && 10 * count[kind] >= 9 * count[0];
        let frames: Vec<i64> = (first..)
            .zip(&counts)
            .filter(|(_, count)| is_still(count))
            .map(|(frame, _)| frame)
            .collect();
        // Swimmers that often rest sometimes rest together, but most of their rests are their own.
        let witnesses = |count: &[u32; 3]| u64::from(count[kind]) * u64::from(count[0] > 1);
        let together: u64 = counts.iter().filter(|count| is_still(count)).map(witnesses).sum();
        let all: u64 = counts.iter().map(witnesses).sum();
        let are_shared = together >= 5 && 2 * together > all;
        let are_alone = 2 * together < all;
        let has_rhythm = rhythm(&frames).is_some();
        let is_exact = kind == 1;
        let is_found = if is_exact {
            are_shared || has_rhythm && !are_alone
        } else {
            are_shared && has_rhythm
        };
        is_found.then_some(frames)
    })
}

/// For tracks from different movies, each of which has the rhythm in a phase of its own.
fn repeats_of_each(
    set: &TrackSet,
    tracks: &[Range<usize>],
    resolution: f64,
) -> Vec<(Vec<Range<usize>>, Vec<i64>)> {
    let own = |at: &Range<usize>| {
        let still = single_steps(set, at).filter(|&end| set.points[end] == set.points[end - 1]);
        let frames: Vec<i64> = still.map(|end| set.frames[end]).collect();
        (!frames.is_empty() && usual_square(set, at, resolution).is_some())
            .then(|| (vec![at.clone()], frames))
    };
    let found: Vec<_> = tracks.iter().filter_map(own).collect();
    let in_rhythm: usize = found
        .iter()
        .filter(|(_, frames)| rhythm(frames).is_some())
        .map(|(at, _)| at[0].len())
        .sum();
    if 2 * in_rhythm > tracks.iter().map(Range::len).sum() { found } else { Vec::new() }
}

/// Stored frames for each new one, if the repeats come at an even pace.
fn rhythm(repeated: &[i64]) -> Option<f64> {
    let runs: Vec<&[i64]> = repeated.chunk_by(|a, b| b - a == 1).collect();
    if runs.len() < FEWEST_BEATS {
        return None;
    }
    let beats =
        || runs.windows(2).map(|pair| ((pair[1][0] - pair[0][0]) as f64, pair[0].len() as f64));
    let usual = quantile(&mut beats().map(|(period, _)| period).collect::<Vec<_>>(), 0.5);
    // A ratio of rates that is no whole number alternates between two periods.
    let even = |shortest: f64| {
        beats().filter(move |(period, _)| (shortest..=shortest + 1.0).contains(period))
    };
    let shortest =
        if even(usual - 1.0).count() > even(usual).count() { usual - 1.0 } else { usual };
    let (stored, repeats) =
        even(shortest).fold((0.0, 0.0), |sum, beat| (sum.0 + beat.0, sum.1 + beat.1));
    (4 * even(shortest).count() >= 3 * runs.len()).then(|| stored / (stored - repeats))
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
