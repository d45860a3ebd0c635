//! Frames in which all tracks stand still, because the movie has them twice.

use std::ops::Range;

use rayon::prelude::*;

use super::jumps::may_be_placeholder;
use super::{dot, quantile, sample_of};
use crate::tracks::set::TrackSet;

/// Rounding alone makes a track stand still if its steps are under this many times the resolution.
pub(super) const RESOLVED: f64 = 3.0;
/// Tracking a compressed copy of a frame moves a point by under this share of a square step. A
/// Brownian step is so short once in fifty.
const NEARLY_STILL: f64 = 0.03;
/// A change of frame rate is told by this many repeats, most of them evenly spaced.
const FEWEST_BEATS: usize = 8;
/// Where the repeats are known, so few give the ratio of the rates.
const FEWEST_BEATS_FOR_RATIO: usize = 3;
/// A change of rate repeats no frame more often. Swimmers that all stop for longer have been stopped.
const MOST_COPIES: usize = 8;
/// A few tracks may move in a repeated frame, if their tracker finds them again there.
const MOST_STILL: f64 = 0.75;
/// The logarithm of the odds against a false repeat in a recording.
const LOG_ODDS: f64 = 9.0;

/// The ends of a track's steps that span one frame.
pub(super) fn single_steps(set: &TrackSet, at: &Range<usize>) -> impl Iterator<Item = usize> {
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
pub(super) fn shared_repeats(
    set: &TrackSet,
    tracks: &[Range<usize>],
    resolution: f64,
) -> Option<Vec<i64>> {
    let first = tracks.iter().map(|at| set.frames[at.start]).min()?;
    let span = tracks.iter().map(|at| set.frames[at.end - 1].abs_diff(first)).max()?;
    if span > 8 * tracks.iter().map(|at| at.len() as u64).sum::<u64>() {
        return None;
    }
    // In each frame: the steps, those of no length, and those of nearly none.
    let mut counts = vec![[0u32; 3]; span as usize + 1];
    // The first two again, with the tracks that rounding often stops.
    let mut of_all = vec![[0u32; 2]; counts.len()];
    let usual: Vec<Option<f64>> =
        tracks.par_iter().map(|at| usual_square(set, at, resolution)).collect();
    for (at, usual) in tracks.iter().zip(usual) {
        for end in single_steps(set, at).filter(|&end| !may_be_placeholder(set.points[end])) {
            let square = dot(set.shift(end), set.shift(end));
            let frame = set.frames[end].abs_diff(first) as usize;
            of_all[frame][0] += 1;
            of_all[frame][1] += u32::from(square == 0.0);
            let Some(usual) = usual else { continue };
            let count = &mut counts[frame];
            count[0] += 1;
            count[1] += u32::from(square == 0.0);
            count[2] += u32::from(square < NEARLY_STILL * usual);
        }
    }
    let beyond_chance = beyond_chance(&of_all, first);
    if !beyond_chance.is_empty() {
        return Some(beyond_chance);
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
        let has_rhythm = rhythm(&frames, FEWEST_BEATS).is_some();
        let is_exact = kind == 1;
        let is_found = if is_exact {
            are_shared || has_rhythm && !are_alone
        } else {
            are_shared && has_rhythm
        };
        is_found.then_some(frames)
    })
}

/// The frames in which far more tracks stand still than in the others. `counts` has each frame's steps, and those of no length.
fn beyond_chance(counts: &[[u32; 2]], first: i64) -> Vec<i64> {
    let share = |&[steps, still]: &[u32; 2]| f64::from(still) / f64::from(steps);
    let others = counts.iter().filter(|count| share(count) < MOST_STILL);
    let [steps, still] =
        others.fold([2.0, 1.0], |sum, count| [0, 1].map(|part| sum[part] + f64::from(count[part])));
    let usual = still / steps;
    // Chernoff's bound on the binomial tail, as the logarithm of the odds.
    let odds = |count: &[u32; 2]| {
        let term = |seen: f64, due: f64| if seen > 0.0 { seen * (seen / due).ln() } else { 0.0 };
        f64::from(count[0]) * (term(share(count), usual) + term(1.0 - share(count), 1.0 - usual))
    };
    let is_still = |count: &&[u32; 2]| share(count) >= MOST_STILL.max((1.0 + usual) / 2.0);
    let is_sure = |count: &&[u32; 2]| odds(count) > LOG_ODDS + (counts.len() as f64).ln();
    if counts.iter().filter(is_still).filter(is_sure).count() < FEWEST_BEATS_FOR_RATIO {
        return Vec::new();
    }
    // Once some are sure, a frame with few tracks needs only to be likely.
    let is_likely = |count: &&[u32; 2]| is_still(count) && odds(count) > 3.0;
    let frames: Vec<i64> = (first..)
        .zip(counts)
        .filter(|(_, count)| is_likely(count))
        .map(|(frame, _)| frame)
        .collect();
    frames
        .chunk_by(|a, b| b - a == 1)
        .filter(|run| run.len() <= MOST_COPIES)
        .flatten()
        .copied()
        .collect()
}

/// Stored frames for each of the camera's: by their rhythm, or else by their count.
pub(super) fn rate_ratio(set: &TrackSet, tracks: &[Range<usize>], repeated: &[i64]) -> f64 {
    rhythm(repeated, FEWEST_BEATS_FOR_RATIO).unwrap_or_else(|| {
        let first = tracks.iter().map(|at| set.frames[at.start]).min().unwrap_or(0);
        let stored =
            tracks.iter().map(|at| set.frames[at.end - 1] - first).max().unwrap_or(0) as f64;
        stored / (stored - repeated.len() as f64).max(1.0)
    })
}

/// For tracks from different movies, each of which has the rhythm in a phase of its own.
pub(super) fn repeats_of_each(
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
    let found: Vec<_> = tracks.par_iter().filter_map(own).collect();
    let in_rhythm: usize = found
        .iter()
        .filter(|(_, frames)| rhythm(frames, FEWEST_BEATS).is_some())
        .map(|(at, _)| at[0].len())
        .sum();
    if 2 * in_rhythm > tracks.iter().map(Range::len).sum() { found } else { Vec::new() }
}

/// Stored frames for each new one, if the repeats come at an even pace.
fn rhythm(repeated: &[i64], fewest_beats: usize) -> Option<f64> {
    let runs: Vec<&[i64]> = repeated.chunk_by(|a, b| b - a == 1).collect();
    if runs.len() < fewest_beats {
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
    (4 * even(shortest).count() >= 3 * (runs.len() - 1)).then(|| stored / (stored - repeats))
}
