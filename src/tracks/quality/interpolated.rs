//! Points that were filled in on a straight line, at an even pace, between two that were measured.

use std::ops::Range;

use rayon::prelude::*;

use super::finding::{Fault, Finding};
use super::rounding::Rounding;
use super::{larger_part, quantile, sample_of};
use crate::number_format::counted;
use crate::tracks::set::TrackSet;
use crate::tracks::track::displacement;

/// A point is on the line if its bend is under this share of the track's ninth decile, as one
/// measured point in 4,000 is. Rounding may allow more.
const STRAIGHT: f64 = 0.01;
/// A filled gap ends in a bend of over this many tolerances.
const KINK: f64 = 5.0;
/// Fewer filled points than this share change no estimate by 1%.
const NEGLIGIBLE: f64 = 0.002;
/// Standard deviations of a count.
const CLEARANCE: f64 = 5.0;

/// The points of one track that lie on a line, and how many chance puts there.
fn straight_points(
    set: &TrackSet,
    at: &Range<usize>,
    resolution: f64,
    may_be_filled: impl Fn(usize) -> bool,
) -> (Vec<usize>, f64) {
    let inner = at.start + 1..at.end - 1;
    // The second difference, or NaN beside a gap or an end.
    let bend = |place: usize| {
        if inner.contains(&place) && set.frames[place + 1] - set.frames[place - 1] == 2 {
            larger_part(displacement(set.shift(place), set.shift(place + 1)))
        } else {
            f64::NAN
        }
    };
    let mut bends: Vec<f64> =
        sample_of(inner.clone()).map(bend).filter(|bend| !bend.is_nan()).collect();
    // Rounding three points on a line leaves a bend of one unit at most.
    let tolerance = (STRAIGHT * quantile(&mut bends, 0.9)).max(1.5 * resolution);
    let is_candidate =
        |place: usize| larger_part(set.shift(place)) > tolerance && may_be_filled(place);
    let is_kinked =
        |run: &[usize]| bend(run[0] - 1).max(bend(run[run.len() - 1] + 1)) > KINK * tolerance;
    let small: Vec<usize> = inner
        .clone()
        .filter(|&place| bend(place) <= 3.0 * tolerance && is_candidate(place))
        .collect();
    let (straight, near): (Vec<usize>, Vec<usize>) =
        small.into_iter().partition(|&place| bend(place) <= tolerance);
    let runs = straight.chunk_by(|a, b| b - a == 1).filter(|run| is_kinked(run));
    // A band three times as wide holds twice as many again. Bends fill only a band if the speed is constant.
    let by_chance = near.iter().filter(|&&place| is_kinked(&[place])).count() as f64 / 2.0;
    (runs.flatten().copied().collect(), by_chance)
}

/// The places of the points on a line, rising, if they are far more than chance puts there.
pub(in crate::tracks) fn filled_in_points(set: &TrackSet) -> Option<Vec<usize>> {
    let rounding = Rounding::of(set);
    // Points that were filled in between whole pixels may have kept their fractions.
    let fine = rounding.finest.min(rounding.unit / 100.0);
    let with_fractions = || beyond_chance(set, fine, |place| !rounding.fits(set, place));
    let is_in_pixels = rounding.unit > 1.5 * rounding.finest;
    is_in_pixels
        .then(with_fractions)
        .flatten()
        .or_else(|| beyond_chance(set, rounding.unit, |_| true))
}

fn beyond_chance(
    set: &TrackSet,
    resolution: f64,
    may_be_filled: impl Fn(usize) -> bool + Sync,
) -> Option<Vec<usize>> {
    let each: Vec<(Vec<usize>, f64)> = set
        .tracks
        .par_iter()
        .map(|(_, at)| straight_points(set, at, resolution, &may_be_filled))
        .collect();
    // A track whose rounding is coarse has such points by chance, and keeps them.
    let stands_out = |(places, by_chance): &&(Vec<usize>, f64)| places.len() as f64 > *by_chance;
    let places: Vec<usize> =
        each.iter().filter(stands_out).flat_map(|(places, _)| places).copied().collect();
    let by_chance = 2.0 * each.iter().map(|(_, count)| count).sum::<f64>();
    let excess = places.len() as f64 - by_chance;
    (excess > CLEARANCE * (by_chance + 1.0).sqrt()
        && excess > NEGLIGIBLE * set.point_count() as f64)
        .then_some(places)
}

pub(super) fn finding(set: &TrackSet) -> Option<(Finding, Vec<usize>)> {
    let places = filled_in_points(set)?;
    let what = format!(
        "{:.1}% of the points lie on a straight line at an even pace, as where gaps were filled in, which is {}",
        100.0 * places.len() as f64 / set.point_count() as f64,
        counted(places.len(), "point")
    );
    let finding =
        Finding::new(Fault::Interpolated, what, "--drop-interpolated leaves them out".into());
    Some((finding.at(set, places.clone()), places))
}
