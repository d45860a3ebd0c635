//! One track, with or without gaps, and the analysis of a set that is held in memory.

use rayon::prelude::*;

use super::caging::CageRule;
use super::ranges::ocf_peak;
use super::summary::{Summary, summarise};
use super::tally::{MAX_BATCHES, Tally, lags_up_to};
use super::{Known, Method};

pub(crate) type Point = [f64; 2];

pub(super) fn step(from: Point, to: Point) -> Point {
    [to[0] - from[0], to[1] - from[1]]
}

pub(super) fn square_distance(from: Point, to: Point) -> f64 {
    let [x, y] = step(from, to);
    x * x + y * y
}

/// The finite positions of one droplet, in the order of time.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Track<'a> {
    pub points: &'a [Point],
    /// The frame of each point, if any frame is missing.
    pub(super) frames: Option<&'a [i64]>,
}

impl<'a> Track<'a> {
    pub fn gapless(points: &'a [Point]) -> Self {
        Self { points, frames: None }
    }

    /// `frames` must rise.
    pub fn new(points: &'a [Point], frames: &'a [i64]) -> Self {
        let listed = Self { points, frames: Some(frames) };
        if listed.span() + 1 == points.len() as u64 { Self::gapless(points) } else { listed }
    }

    /// The first `count` points, or all that there are.
    pub fn head(&self, count: usize) -> Self {
        let count = count.min(self.points.len());
        Self { points: &self.points[..count], frames: self.frames.map(|frames| &frames[..count]) }
    }

    /// Frames from the first point to the last.
    pub fn span(&self) -> u64 {
        match self.frames {
            Some([first, .., last]) => last.abs_diff(*first),
            _ => self.points.len().saturating_sub(1) as u64,
        }
    }

    /// Takes every `lag`-th frame, counted back from the last as in the paper, and visits each
    /// stretch of two or more such points with none missing. Points come latest first.
    pub(super) fn stretches(
        &self,
        lag: u64,
        stretch: &mut Vec<Point>,
        mut visit: impl FnMut(&[Point]),
    ) {
        let mut finish = |stretch: &mut Vec<Point>| {
            if stretch.len() > 1 {
                visit(stretch);
            }
            stretch.clear();
        };
        stretch.clear();
        let Some(frames @ &[.., last]) = self.frames else {
            stretch.extend(self.points.iter().rev().step_by(lag as usize));
            return finish(stretch);
        };
        let (mut wanted, mut end) = (last, frames.len());
        while end > 0 {
            // Frames are distinct, so the wanted one is at most `lag` entries back.
            let start = end.saturating_sub(lag as usize + 1);
            end = start + frames[start..end].partition_point(|&frame| frame <= wanted);
            let Some(&found) = frames[..end].last() else { break };
            if found == wanted {
                stretch.push(self.points[end - 1]);
                wanted -= lag as i64;
            } else {
                finish(stretch);
                wanted -= wanted.abs_diff(found).next_multiple_of(lag) as i64;
            }
        }
        finish(stretch);
    }

    /// The largest number that divides every step in frames, or 0 for a single point.
    fn frame_stride(&self) -> u64 {
        match self.frames {
            Some(frames) => frames.windows(2).map(|pair| pair[1].abs_diff(pair[0])).fold(0, gcd),
            None => self.span().min(1),
        }
    }
}

fn gcd(a: u64, b: u64) -> u64 {
    if b == 0 { a } else { gcd(b, a % b) }
}

/// Analyses tracks of any lengths, each of which is independent of the others.
pub(crate) fn measure_tracks(tracks: &[Track], known: Known, method: &Method) -> Summary {
    let stride = tracks.iter().map(Track::frame_stride).fold(0, gcd).max(1);
    let lags = lags_up_to(tracks.iter().map(Track::span).max().unwrap_or(0), stride);
    let count = tracks.len().min(MAX_BATCHES);
    let members = |batch: usize| tracks.iter().skip(batch).step_by(count);
    let mut batches = vec![Tally::new(lags.len()); count];
    batches.par_iter_mut().enumerate().for_each_init(Vec::new, |scratch, (batch, tally)| {
        members(batch).for_each(|track| tally.add_track(track, &lags, scratch));
    });

    // Where the OCF peaks, a chord is long enough to beat the noise and too short to turn.
    let pooled = Tally::pool(&batches, lags.len());
    let chord = ocf_peak(&pooled).map_or(stride, |peak| lags[peak]);
    let rule = CageRule::new(method, known.interval, chord as f64 * known.interval);
    batches.par_iter_mut().enumerate().for_each_init(Vec::new, |scratch, (batch, tally)| {
        members(batch).for_each(|track| tally.cages.add_track(track, &rule, scratch));
    });
    summarise(&batches, &lags, rule, known, method)
}
