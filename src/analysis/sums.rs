//! Sums over pairs of points, from which the MSDs, the OCF and the non-Gaussian parameter follow.

use fearless_simd::Level;

use super::chords::ChordSums;
use super::distances::Distances;
use super::mean::Sum;
use super::occupancy::Visits;
use super::options::MsdKind;
use crate::model::Position;
use crate::simd::dispatch;
use crate::tracks::{Track, displacement, square_distance};

/// Trajectories are pooled into this many batches at most, and the batches are resampled. That
/// bounds the memory, and leaves an error uncertain by 1/√(2·256) = 4%.
pub(super) const MAX_BATCHES: usize = 256;

/// Sums over increments of one lag.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(super) struct Increments {
    pub overlapping: Sum,
    pub disjoint: Sum,
    pub cosine: Sum,
    /// Σ r⁴ over the overlapping increments, and over the disjoint ones.
    pub fourths: [f64; 2],
}

impl Increments {
    pub fn and(self, other: Self) -> Self {
        Self {
            overlapping: self.overlapping + other.overlapping,
            disjoint: self.disjoint + other.disjoint,
            cosine: self.cosine + other.cosine,
            fourths: [0, 1].map(|kind| self.fourths[kind] + other.fourths[kind]),
        }
    }
}

/// The sums at one lag, by the age at which an increment begins.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(super) struct LagSums {
    /// Before the motion is steady, then the early and the late half of the rest.
    pub periods: [Increments; 3],
    pub origin: Sum,
    pub origin_fourth: f64,
    /// Of the steady steps that are this lag apart.
    pub step_products: Sum,
    /// The steady overlapping pairs that start far from a boundary, if that matters.
    pub interior: Sum,
}

impl LagSums {
    pub fn whole(&self) -> Increments {
        self.periods[0].and(self.steady())
    }

    /// What the fits use.
    pub fn steady(&self) -> Increments {
        self.early().and(self.late())
    }

    pub fn early(&self) -> Increments {
        self.periods[1]
    }

    pub fn late(&self) -> Increments {
        self.periods[2]
    }

    pub fn msd(&self, kind: MsdKind) -> Sum {
        self.squares(self.whole(), kind)
    }

    pub fn steady_msd(&self, kind: MsdKind) -> Sum {
        self.squares(self.steady(), kind)
    }

    /// `part` is the whole or the steady part. The MSD from the first point has no steady part.
    pub fn squares(&self, part: Increments, kind: MsdKind) -> Sum {
        [part.overlapping, part.disjoint, self.origin][kind as usize]
    }

    /// ⟨r⁴⟩/2⟨r²⟩² − 1, over the pairs of [`Self::squares`].
    pub fn non_gaussian(&self, part: Increments, kind: MsdKind) -> f64 {
        let Sum { total, count } = self.squares(part, kind);
        let fourth = [part.fourths[0], part.fourths[1], self.origin_fourth][kind as usize];
        if fourth.is_normal() { fourth / total / total * count / 2.0 - 1.0 } else { f64::NAN }
    }

    /// Adds a track's displacement from its first point.
    #[inline(always)]
    pub fn add_origin(&mut self, square: f64) {
        self.origin += Sum::of(square);
        self.origin_fourth += square * square;
    }

    /// Adds the pairs of `points` that are `reach` of them apart.
    #[inline(always)]
    pub fn add_overlapping(&mut self, points: Evenly, reach: usize, ages: Ages) {
        for (sums, points) in self.periods.iter_mut().zip(ages.split(points, reach)) {
            let (squares, fourth) = gaps(points, reach);
            sums.overlapping += squares;
            sums.fourths[0] += fourth;
        }
    }

    #[inline(always)]
    pub fn add_disjoint(&mut self, points: Evenly, ages: Ages) {
        for (sums, points) in self.periods.iter_mut().zip(ages.split(points, 1)) {
            let (squares, fourth) = gaps(points, 1);
            sums.disjoint += squares;
            sums.fourths[1] += fourth;
        }
    }

    #[inline(always)]
    pub fn add_cosines(&mut self, points: Evenly, ages: Ages) {
        for (sums, points) in self.periods.iter_mut().zip(ages.split(points, 2)) {
            sums.cosine += cosines(points);
        }
    }

    /// Σ |Y(t+Δ) − Y(t)|² over every t at which both points exist.
    fn add_gapped(&mut self, frames: &[i64], points: &[Position], lag: u64, ages: Ages) {
        let [steady, middle] = ages.cuts(lag);
        for (earlier, later) in pairs_apart(frames, lag) {
            let age = frames[earlier].abs_diff(frames[0]);
            let sums = &mut self.periods[usize::from(age >= steady) + usize::from(age >= middle)];
            let square = square_distance(points[earlier], points[later]);
            sums.overlapping += Sum::of(square);
            sums.fourths[0] += square * square;
        }
    }
}

/// The places of each two of these rising frames that are `lag` apart.
pub(super) fn pairs_apart(frames: &[i64], lag: u64) -> impl Iterator<Item = (usize, usize)> {
    let mut earlier = 0;
    frames.iter().enumerate().filter_map(move |(later, frame)| {
        let wanted = frame - lag as i64;
        while frames[earlier] < wanted {
            earlier += 1;
        }
        (frames[earlier] == wanted).then_some((earlier, later))
    })
}

/// Points that are `spacing` frames apart, from `first` frames after their track's start.
#[derive(Clone, Copy)]
pub(super) struct Evenly<'a> {
    pub points: &'a [Position],
    pub first: u64,
    pub spacing: u64,
}

/// A track's ages, in frames.
#[derive(Clone, Copy)]
pub(super) struct Ages {
    pub steady_from: u64,
    pub last: u64,
}

impl Ages {
    /// Where the early and the late period begin, for terms that each span `reach` frames.
    #[inline(always)]
    fn cuts(self, reach: u64) -> [u64; 2] {
        [
            self.steady_from,
            self.steady_from + (self.last + 1).saturating_sub(self.steady_from + reach) / 2,
        ]
    }

    /// The points that each period needs, for terms that join a point to the one `reach` later.
    #[inline(always)]
    fn split<'a>(
        self,
        Evenly { points, first, spacing }: Evenly<'a>,
        reach: usize,
    ) -> [&'a [Position]; 3] {
        let terms = points.len().saturating_sub(reach);
        let index = |age: u64| terms.min(age.saturating_sub(first).div_ceil(spacing) as usize);
        let [steady, middle] = self.cuts(reach as u64 * spacing).map(index);
        [0..steady, steady..middle, middle..terms].map(|terms| {
            if terms.is_empty() { &[] } else { &points[terms.start..terms.end + reach] }
        })
    }
}

/// The sums of some whole trajectories.
#[derive(Debug, Clone, Default)]
pub(super) struct TrackSums {
    pub tracks: usize,
    /// Those of them that the chords are from.
    pub whole_tracks: usize,
    pub lags: Vec<LagSums>,
    pub chords: ChordSums,
    /// At each lag, but empty at most of them.
    pub distances: Vec<Distances>,
    pub visits: Visits,
}

impl TrackSums {
    pub fn new(lags: usize) -> Self {
        Self { distances: vec![Distances::default(); lags], ..Self::of_means(lags) }
    }

    /// For [`Self::merge_means`] alone.
    pub fn of_means(lags: usize) -> Self {
        Self { lags: vec![LagSums::default(); lags], ..Self::default() }
    }

    pub fn pool(batches: &[Self], lags: usize) -> Self {
        let mut pooled = Self::new(lags);
        batches.iter().for_each(|batch| pooled.merge(batch));
        pooled
    }

    /// The largest steady MSD up to the last of these lags. With none, any lag may be the one needed.
    pub fn widest_msd(&self, lags: Option<&[usize]>) -> f64 {
        let reached = lags.map_or(self.lags.len(), |lags| lags[lags.len() - 1] + 1);
        self.lags[..reached].iter().map(|sums| sums.steady().overlapping.mean()).fold(0.0, f64::max)
    }

    pub fn chords_per_track(&self) -> f64 {
        self.chords.crossings_per_chord.count / self.whole_tracks as f64
    }

    pub fn merge(&mut self, other: &Self) {
        self.merge_means(other);
        self.chords.spread.merge(&other.chords.spread);
        self.distances.iter_mut().zip(&other.distances).for_each(|(own, other)| own.merge(other));
        self.visits.merge(&other.visits);
    }

    /// As [`Self::merge`] without the histograms, which a resampled set has no use for.
    pub fn merge_means(&mut self, other: &Self) {
        self.tracks += other.tracks;
        for (sums, other) in self.lags.iter_mut().zip(&other.lags) {
            sums.periods =
                std::array::from_fn(|period| sums.periods[period].and(other.periods[period]));
            sums.origin += other.origin;
            sums.origin_fourth += other.origin_fourth;
            sums.step_products += other.step_products;
            sums.interior += other.interior;
        }
        self.merge_chords(other);
    }

    pub fn merge_chords(&mut self, other: &Self) {
        self.whole_tracks += other.whole_tracks;
        self.chords.merge_means(&other.chords);
    }

    pub fn add_track(
        &mut self,
        track: &Track,
        lags: &[u64],
        steady_from: u64,
        scratch: &mut Vec<Position>,
    ) {
        self.tracks += 1;
        self.whole_tracks += 1;
        let ages = Ages { steady_from, last: track.span() };
        dispatch!(Level::new(), _ => {
            for (&lag, sums) in lags.iter().take_while(|&&lag| lag <= ages.last).zip(&mut self.lags) {
                if let Some(end) = track.at(lag) {
                    sums.add_origin(square_distance(track.points[0], end));
                }
                match track.frames {
                    Some(frames) => sums.add_gapped(frames, track.points, lag, ages),
                    None => sums.add_overlapping(Evenly { points: track.points, first: 0, spacing: 1 }, lag as usize, ages),
                }
                track.stretches(lag, scratch, |points, first| {
                    sums.add_disjoint(Evenly { points, first, spacing: lag }, ages);
                    sums.add_cosines(Evenly { points, first, spacing: lag }, ages);
                });
            }
        });
    }
}

/// Σ |b − a|² and Σ |b − a|⁴ over the pairs of points that are `reach` apart, in independent lanes so that it compiles to
/// vector instructions.
#[inline(always)]
fn gaps(points: &[Position], reach: usize) -> (Sum, f64) {
    let later = points.get(reach..).unwrap_or_default();
    let (a_lanes, a_rest) = points[..later.len()].as_flattened().as_chunks::<16>();
    let (b_lanes, b_rest) = later.as_flattened().as_chunks::<16>();
    let (mut squares, mut fourths) = ([0.0; 16], [0.0; 8]);
    for (a, b) in a_lanes.iter().zip(b_lanes) {
        let mut square = [0.0; 16];
        for lane in 0..16 {
            square[lane] = (b[lane] - a[lane]) * (b[lane] - a[lane]);
            squares[lane] += square[lane];
        }
        for pair in 0..8 {
            let both = square[2 * pair] + square[2 * pair + 1];
            fourths[pair] += both * both;
        }
    }
    let rest: f64 = a_rest.iter().zip(b_rest).map(|(a, b)| (b - a) * (b - a)).sum();
    let last_pairs = a_rest.as_chunks().0.iter().zip(b_rest.as_chunks().0);
    let fourth: f64 = last_pairs.map(|(&a, &b)| square_distance(a, b).powi(2)).sum();
    let total = squares.iter().sum::<f64>() + rest;
    (Sum { total, count: later.len() as f64 }, fourths.iter().sum::<f64>() + fourth)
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
