//! The steps of measured tracks that are clear of their boundary.

use rayon::prelude::*;

use super::mean::Sum;
use super::nearness::Nearness;
use super::ranges::Lags;
use super::sums::TrackSums;
use crate::tracks::{Track, square_distance};

/// With so few points near the boundary, all steps serve for the speed.
const NEGLIGIBLE_SHARE: f64 = 0.03;
/// A step from the interior is this share of the way to the boundary at most, in its root mean square.
const REACH: f64 = 0.75;

/// Which steps count as far from the boundary. They are chosen by where they start, since a
/// choice by where they go would favour the slow ones.
pub(super) struct Interior {
    margin: f64,
    /// So many of the first lags seldom reach the boundary from there.
    pub lags: usize,
}

impl Interior {
    /// `None` if the boundary is too far to matter on the `ballistic` lags.
    pub fn choose(nearness: &Nearness, pooled: &TrackSums, ballistic: &Lags) -> Option<Self> {
        let last = *ballistic.as_ref().ok()?.last()?;
        let reach = |lag: usize| pooled.lags[lag].steady().overlapping.mean().sqrt();
        if nearness.share_within(reach(last)) <= NEGLIGIBLE_SHARE {
            return None;
        }
        let margin = (2.0 * reach(last)).min(nearness.deepest() / 2.0);
        let too_far = (0..pooled.lags.len()).position(|lag| reach(lag) > REACH * margin);
        Some(Self { margin, lags: too_far.unwrap_or(pooled.lags.len()) })
    }

    /// Track i is in batch i modulo their number.
    pub fn add(
        &self,
        batches: &mut [TrackSums],
        tracks: &[Track],
        clearances: &[Vec<f32>],
        lags: &[u64],
        steady_from: u64,
    ) {
        let count = batches.len();
        batches.par_iter_mut().enumerate().for_each(|(batch, summed)| {
            for (track, clearances) in tracks.iter().zip(clearances).skip(batch).step_by(count) {
                let age = |place: usize| {
                    track.frames.map_or(place as u64, |all| all[place].abs_diff(all[0]))
                };
                let is_inside = |&place: &usize| {
                    f64::from(clearances[place]) > self.margin && age(place) >= steady_from
                };
                let starts: Vec<usize> = (0..track.points.len()).filter(is_inside).collect();
                for (&lag, sums) in lags.iter().zip(&mut summed.lags).take(self.lags) {
                    sums.interior += square_steps(track, &starts, lag);
                }
            }
        });
    }
}

/// Σ |Y(t + lag) − Y(t)|² over the places `starts`, which rise.
fn square_steps(track: &Track, starts: &[usize], lag: u64) -> Sum {
    let mut sum = Sum::default();
    let mut add = |start: usize, end: usize| {
        sum += Sum::of(square_distance(track.points[start], track.points[end]))
    };
    let Some(frames) = track.frames else {
        let ends = starts.iter().map(|&start| (start, start + lag as usize));
        ends.take_while(|(_, end)| *end < track.points.len())
            .for_each(|(start, end)| add(start, end));
        return sum;
    };
    let mut end = 0;
    for &start in starts {
        let wanted = frames[start] + lag as i64;
        end += frames[end..].iter().take_while(|&&frame| frame < wanted).count();
        if frames.get(end) == Some(&wanted) {
            add(start, end);
        }
    }
    sum
}
