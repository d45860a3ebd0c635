//! Steps that are far too long: placeholders, periodic wrapping, wrong links and reused ids.

use std::ops::Range;

use rayon::prelude::*;

use super::finding::{Fault, Finding};
use super::quantile;
use crate::model::Position;
use crate::number_format::{counted, rounded, short, typed};
use crate::tracks::set::TrackSet;
use crate::tracks::track::displacement;

/// A jump is this many median steps, which a Brownian step passes once in 2³⁶.
const MEDIANS: f64 = 6.0;
/// And this many of the ninth decile, for a swimmer that rests most of the time.
const DECILES: f64 = 3.0;
/// Each missing frame allows this many of the ninth decile more.
const DECILES_A_FRAME: f64 = 1.5;
/// The steps on each side that show whether a long step is part of a burst.
const NEIGHBOURS: usize = 5;
/// An id may be reused if it is missing for this many frames, and for a quarter of its points.
const LONG_GAP: u64 = 20;

pub(in crate::tracks) struct Jumps {
    /// The places in the set's points at which they end, rising.
    pub ends: Vec<usize>,
    /// The longest step in one frame that is no jump.
    longest_sound: f64,
}

/// Such as 0,0 or −1,−1. Steps to and from these say nothing of the usual step.
pub(super) fn may_be_placeholder([x, y]: Position) -> bool {
    x == y && x.fract() == 0.0
}

impl TrackSet {
    fn step_a_frame(&self, end: usize) -> f64 {
        let (length, frames) = self.step(end);
        length / frames
    }

    /// The steps that set the scale, each brought to one frame as if it diffused.
    fn usual_steps(&self, ends: Range<usize>) -> Vec<f64> {
        let sound = ends.filter(|&end| {
            !may_be_placeholder(self.points[end - 1]) && !may_be_placeholder(self.points[end])
        });
        sound
            .map(|end| self.step(end))
            .map(|(length, frames)| length / frames.sqrt())
            .filter(|&length| length > 0.0)
            .collect()
    }
}

/// The median and the ninth decile. Among few steps that decile could be the jump itself.
fn scale(mut steps: Vec<f64>) -> [f64; 2] {
    let high = if steps.len() >= 20 { 0.9 } else { 0.5 };
    [0.5, high].map(|share| quantile(&mut steps, share))
}

impl Jumps {
    pub fn find(set: &TrackSet) -> Self {
        let ends = |at: &Range<usize>| at.start + 1..at.end;
        let pooled = scale(
            set.tracks.par_iter().flat_map_iter(|(_, at)| set.usual_steps(ends(at))).collect(),
        );
        let own_scale = |at: &Range<usize>| {
            Some(set.usual_steps(ends(at))).filter(|steps| steps.len() >= 3).map(scale)
        };
        let scales: Vec<Option<[f64; 2]>> =
            set.tracks.par_iter().map(|(_, at)| own_scale(at)).collect();
        // A track too short to have a scale may be as fast as any.
        let fastest = scales
            .iter()
            .flatten()
            .fold(pooled, |most, own| [0, 1].map(|index| most[index].max(own[index])));
        let in_track = |((_, at), own): (&(_, Range<usize>), &Option<[f64; 2]>)| {
            let [median, decile] =
                [0, 1].map(|index| own.unwrap_or(fastest)[index].max(pooled[index]));
            let is_jump = |&end: &usize| {
                let (length, frames) = set.step(end);
                let length = length - (frames - 1.0) * DECILES_A_FRAME * decile;
                let sides = [
                    end.saturating_sub(NEIGHBOURS).max(at.start + 1)..end,
                    end + 1..at.end.min(end + 1 + NEIGHBOURS),
                ];
                median > 0.0
                    && length > (MEDIANS * median).max(DECILES * decile)
                    && sides
                        .into_iter()
                        .all(|side| length > MEDIANS * scale(set.usual_steps(side))[0])
            };
            ends(at).filter(is_jump).collect::<Vec<usize>>()
        };
        let jumps: Vec<usize> =
            set.tracks.par_iter().zip(&scales).flat_map_iter(in_track).collect();
        let sound = set
            .tracks
            .iter()
            .flat_map(|(_, at)| ends(at))
            .filter(|end| jumps.binary_search(end).is_err());
        let longest_sound = if jumps.is_empty() {
            0.0
        } else {
            sound.map(|end| set.step_a_frame(end)).fold(0.0, f64::max)
        };
        Self { ends: jumps, longest_sound }
    }

    pub(super) fn findings(&self, set: &TrackSet) -> Vec<Finding> {
        let points = &set.points;
        let mut placeholders = Vec::new();
        let mut others = Vec::new();
        for &end in &self.ends {
            match [end - 1, end].into_iter().find(|&place| may_be_placeholder(points[place])) {
                Some(place) => placeholders.push(place),
                None => others.push(end),
            }
        }
        placeholders.dedup();
        let bounds = [0, 1].map(|axis| {
            let real = points.iter().filter(|point| !may_be_placeholder(**point));
            real.fold([f64::MAX, f64::MIN], |[low, high], point| {
                [low.min(point[axis]), high.max(point[axis])]
            })
        });
        let extents = bounds.map(|[low, high]| high - low);
        // A wrap goes from one edge to the other, and on the other axis does the same or makes a usual step.
        let wrapped_axes = |end: usize| {
            let shift = displacement(points[end - 1], points[end]).map(f64::abs);
            let slack = 2.0 * self.longest_sound * set.step(end).1;
            let spans = [0, 1].map(|axis| {
                shift[axis] > slack
                    && shift[axis] + slack > extents[axis]
                    && extents[axis] > 4.0 * slack
            });
            spans.map(|wraps| wraps && (0..2).all(|axis| spans[axis] || shift[axis] <= slack))
        };
        let (wraps, jumps): (Vec<usize>, Vec<usize>) =
            others.into_iter().partition(|&end| wrapped_axes(end) != [false; 2]);

        let shortest = self.ends.iter().map(|&end| set.step_a_frame(end)).fold(f64::MAX, f64::min);
        let limit = self.longest_sound * (shortest / self.longest_sound).sqrt().clamp(1.1, 2.0);
        // A faster track may have sound steps that are longer than a slow one's jump. The limit must cut it all the same.
        let below_all = rounded(0.94 * shortest, 2);
        let limit = Some(rounded(limit, 2)).filter(|&limit| limit < shortest).unwrap_or(below_all);
        let cut = format!("--max-step {} cuts the tracks there", typed(limit));
        let mut findings = Vec::new();
        if let Some(&first) = placeholders.first() {
            let value = short(points[first][0]);
            let what = format!(
                "tracks jump to or from {value},{value}, which looks like a placeholder for a lost position"
            );
            findings
                .push(Finding::new(Fault::Placeholder, what, cut.clone()).at(set, placeholders));
        }
        if !wraps.is_empty() {
            // The side is at least the extent, and at most a wrap and the step that it hides.
            let side = |axis: usize| {
                let lengths = wraps.iter().filter(|&&end| wrapped_axes(end)[axis]).map(|&end| {
                    (points[end][axis] - points[end - 1][axis]).abs()
                        + self.longest_sound * set.step(end).1
                });
                let (low, high) = (extents[axis], lengths.reduce(f64::min)?.max(extents[axis]));
                let mut round = (1..=4).map(|digits| rounded((low + high) / 2.0, digits));
                Some(typed(
                    round.find(|side| (low..=high).contains(side)).unwrap_or(rounded(low, 4)),
                ))
            };
            let mut sides: Vec<String> = (0..2).filter_map(side).collect();
            sides.dedup();
            let what = format!(
                "tracks go from one edge to the other, as in a periodic box, in {}",
                counted(wraps.len(), "step")
            );
            let fix = format!(
                "--unwrap with the box's side, which is about {}, undoes them",
                sides.join(",")
            );
            findings.push(Finding::new(Fault::Wrapping, what, fix).at(set, wraps));
        }
        if !jumps.is_empty() {
            let longest = short(jumps.iter().map(|&end| set.step(end).0).fold(0.0, f64::max));
            let what = format!(
                "tracks jump by up to {longest}, as from a wrong link or a reused id, in {}",
                counted(jumps.len(), "step")
            );
            findings.push(Finding::new(Fault::Jump, what, cut).at(set, jumps));
        }
        findings
    }
}

/// Over a long gap any distance is possible, so only its length can give a reused id away.
pub(super) fn long_gaps(set: &TrackSet) -> Option<Finding> {
    let missing = |end: usize| set.frames[end].abs_diff(set.frames[end - 1]) - 1;
    let in_track = |(_, at): &(_, Range<usize>)| {
        let least = LONG_GAP.max(at.len() as u64 / 4);
        (at.start + 1..at.end).filter(move |&end| missing(end) >= least)
    };
    let ends: Vec<usize> = set.tracks.iter().flat_map(in_track).collect();
    let shortest = ends.iter().map(|&end| missing(end)).min()?;
    let what = format!(
        "an id comes back after {shortest} frames or more, and may be another particle's by then"
    );
    Some(
        Finding::new(
            Fault::LongGap,
            what,
            // A longer limit would leave gaps that are long for the pieces.
            format!("--max-gap {} cuts the tracks there", LONG_GAP - 1),
        )
        .at(set, ends),
    )
}
