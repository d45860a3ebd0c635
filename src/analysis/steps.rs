//! Sums over the steady part of tracks, for the correlation of their steps and the distribution of their displacements.

use fearless_simd::Level;

use super::distances::Distances;
use super::mean::Sum;
use super::sums::{TrackSums, pairs_apart};
use crate::model::Position;
use crate::simd::dispatch;
use crate::statistics::is_binned;
use crate::tracks::{Track, displacement, dot, square_distance};

impl TrackSums {
    /// A step takes `stride` frames.
    pub fn add_steps(
        &mut self,
        track: &Track,
        lags: &[u64],
        stride: u64,
        scratch: &mut Vec<Position>,
    ) {
        let points = track.points;
        let lags = lags.iter().take_while(|&&lag| lag <= track.span());
        let each = lags.zip(self.lags.iter_mut().zip(&mut self.distances));
        steps_of(points, scratch);
        let Some(frames) = track.frames else {
            for (&lag, (sums, distances)) in each {
                sums.step_products += step_products(scratch, lag as usize);
                if is_binned(lag, stride) {
                    distances.add_pairs(points, lag as usize);
                }
            }
            return;
        };
        // A step across a gap is no step.
        let whole = frames
            .windows(2)
            .zip(&*scratch)
            .filter(|(ends, _)| ends[0].abs_diff(ends[1]) == stride);
        let (starts, steps): (Vec<i64>, Vec<Position>) =
            whole.map(|(ends, &step)| (ends[0], step)).unzip();
        for (&lag, (sums, distances)) in each {
            for (earlier, later) in pairs_apart(&starts, lag) {
                sums.step_products += Sum::of(dot(steps[earlier], steps[later]));
            }
            if is_binned(lag, stride) {
                for (earlier, later) in pairs_apart(frames, lag) {
                    distances.add(square_distance(points[earlier], points[later]));
                }
            }
        }
    }
}

impl Distances {
    /// Adds the pairs of `points` that are `reach` of them apart.
    pub fn add_pairs(&mut self, points: &[Position], reach: usize) {
        for (&earlier, &later) in points.iter().zip(points.iter().skip(reach)) {
            self.add(square_distance(earlier, later));
        }
    }
}

/// Replaces `steps` by the displacement from each point to the next.
pub(super) fn steps_of(points: &[Position], steps: &mut Vec<Position>) {
    steps.clear();
    steps.extend(points.windows(2).map(|ends| displacement(ends[0], ends[1])));
}

/// Σ a·b over the pairs of steps that are `reach` apart, in independent lanes so that it compiles to vector instructions.
pub(super) fn step_products(steps: &[Position], reach: usize) -> Sum {
    let later = steps.get(reach..).unwrap_or_default();
    let (a_lanes, a_rest) = steps[..later.len()].as_flattened().as_chunks::<16>();
    let (b_lanes, b_rest) = later.as_flattened().as_chunks::<16>();
    let lanes = dispatch!(Level::new(), _ => {
        let mut lanes = [0.0; 16];
        for (a, b) in a_lanes.iter().zip(b_lanes) {
            for lane in 0..16 {
                lanes[lane] += a[lane] * b[lane];
            }
        }
        lanes
    });
    let rest: f64 = a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum();
    Sum { total: lanes.iter().sum::<f64>() + rest, count: later.len() as f64 }
}
