//! Sums over pairs of points, from which the MSDs and the OCF follow.

use super::caging::CageSums;
use super::mean::Sum;
use super::options::MsdKind;
use crate::model::Position;
use crate::tracks::{Track, displacement, square_distance};

/// Trajectories are pooled into this many batches at most, and the batches are resampled. That
/// bounds the memory, and leaves an error uncertain by 1/√(2·256) = 4%.
pub(super) const MAX_BATCHES: usize = 256;

/// Lags in frames: 1 to 10, then sixteen round multiples of `stride` in each decade.
pub(super) fn lags_up_to(longest: u64, stride: u64) -> Vec<u64> {
    const DECADE: [u64; 16] = [10, 12, 14, 16, 18, 20, 25, 30, 35, 40, 45, 50, 60, 70, 80, 90];
    let round = (0..17).flat_map(|power| DECADE.map(|lag| lag * 10u64.pow(power)));
    let strided = (1..10).chain(round).map(|lag| lag.saturating_mul(stride));
    (1..=10).chain(strided.filter(|&lag| lag > 10)).take_while(|&lag| lag <= longest).collect()
}

/// The sums at one lag.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(super) struct LagSums {
    pub overlapping: Sum,
    pub disjoint: Sum,
    pub origin: Sum,
    pub cosine: Sum,
}

impl LagSums {
    pub fn msd(&self, kind: MsdKind) -> Sum {
        [self.overlapping, self.disjoint, self.origin][kind as usize]
    }

    /// Adds to every sum but the one from the origin.
    pub fn add_increments(&mut self, track: &Track, lag: u64, scratch: &mut Vec<Position>) {
        self.overlapping += overlapping(track, lag);
        track.stretches(lag, scratch, |stretch| {
            self.disjoint += overlapping(&Track::gapless(stretch), 1);
            self.cosine += cosines(stretch);
        });
    }
}

/// The sums of some whole trajectories.
#[derive(Debug, Clone, Default)]
pub(super) struct TrackSums {
    pub tracks: usize,
    pub lags: Vec<LagSums>,
    pub cages: CageSums,
}

impl TrackSums {
    pub fn new(lags: usize) -> Self {
        Self { lags: vec![LagSums::default(); lags], ..Self::default() }
    }

    pub fn pool(batches: &[Self], lags: usize) -> Self {
        let mut pooled = Self::new(lags);
        batches.iter().for_each(|batch| pooled.merge(batch));
        pooled
    }

    pub fn merge(&mut self, other: &Self) {
        self.merge_means(other);
        self.cages.spread.merge(&other.cages.spread);
    }

    /// As [`Self::merge`] without the histograms, which a resampled set has no use for.
    pub fn merge_means(&mut self, other: &Self) {
        self.tracks += other.tracks;
        for (sums, other) in self.lags.iter_mut().zip(&other.lags) {
            sums.overlapping += other.overlapping;
            sums.disjoint += other.disjoint;
            sums.origin += other.origin;
            sums.cosine += other.cosine;
        }
        self.cages.merge_means(&other.cages);
    }

    pub fn add_track(&mut self, track: &Track, lags: &[u64], scratch: &mut Vec<Position>) {
        self.tracks += 1;
        let within = lags.iter().take_while(|&&lag| lag <= track.span());
        for (&lag, sums) in within.zip(&mut self.lags) {
            sums.origin += from_origin(track, lag);
            sums.add_increments(track, lag, scratch);
        }
    }
}

/// Σ |Y(t+Δ) − Y(t)|² over every t at which both points exist.
pub(super) fn overlapping(track: &Track, lag: u64) -> Sum {
    let points = track.points;
    let Some(frames) = track.frames else {
        let later = points.get(lag as usize..).unwrap_or_default();
        let earlier = points[..later.len()].as_flattened();
        let total = sum_of_square_gaps(earlier, later.as_flattened());
        return Sum { total, count: later.len() as f64 };
    };
    let (mut sum, mut earlier) = (Sum::default(), 0);
    for (&frame, &point) in frames.iter().zip(points) {
        let wanted = frame - lag as i64;
        while frames[earlier] < wanted {
            earlier += 1;
        }
        if frames[earlier] == wanted {
            sum += Sum::of(square_distance(points[earlier], point));
        }
    }
    sum
}

/// Σ (b − a)², in independent lanes so that it compiles to vector instructions.
fn sum_of_square_gaps(a: &[f64], b: &[f64]) -> f64 {
    let ((a_lanes, a_rest), (b_lanes, b_rest)) = (a.as_chunks::<16>(), b.as_chunks::<16>());
    let mut lanes = [0.0; 16];
    for (a, b) in a_lanes.iter().zip(b_lanes) {
        for lane in 0..16 {
            lanes[lane] += (b[lane] - a[lane]) * (b[lane] - a[lane]);
        }
    }
    let rest: f64 = a_rest.iter().zip(b_rest).map(|(a, b)| (b - a) * (b - a)).sum();
    lanes.iter().sum::<f64>() + rest
}

/// |Y(Δ) − Y(0)|², if the track has that frame.
fn from_origin(track: &Track, lag: u64) -> Sum {
    let index = match track.frames {
        Some(frames) => frames.binary_search(&(frames[0] + lag as i64)).ok(),
        None => Some(lag as usize),
    };
    let end = index.and_then(|index| track.points.get(index));
    end.map_or_else(Sum::default, |&end| Sum::of(square_distance(track.points[0], end)))
}

/// Σ cos of the angle between consecutive chords. A chord of no length has no angle, and is left out.
pub(super) fn cosines(stretch: &[Position]) -> Sum {
    let mut sum = Sum::default();
    for corner in stretch.windows(3) {
        let (a, b) = (displacement(corner[0], corner[1]), displacement(corner[1], corner[2]));
        let squares = (a[0] * a[0] + a[1] * a[1]) * (b[0] * b[0] + b[1] * b[1]);
        if squares > 0.0 {
            sum += Sum::of((a[0] * b[0] + a[1] * b[1]) / squares.sqrt());
        }
    }
    sum
}
