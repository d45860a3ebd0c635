//! Streams an ensemble of equally long tracks through the estimators, in bounded memory.

use std::ops::Range;

use rayon::prelude::*;

use super::chords::ChordRule;
use super::steps::{step_products, steps_of};
use super::sums::{Ages, Evenly, MAX_BATCHES, TrackSums};
use crate::Result;
use crate::model::{Domain, Position};
use crate::statistics::is_binned;
use crate::tracks::{Track, displacement, square_distance};

/// Tracks that are fetched a part at a time.
pub(crate) trait Ensemble: Sync {
    fn droplets(&self) -> usize;
    fn frames(&self) -> usize;
    /// Consecutive droplets that share a field, and so are resampled together.
    fn droplets_per_box(&self) -> usize;
    /// Whether the droplet's positions are finite up to its exit, if it has one. Others are left out.
    fn is_sound(&self, droplet: usize) -> bool;
    /// One list of positions for each droplet.
    fn read(&self, droplets: Range<usize>, frames: Range<usize>) -> Result<Vec<Vec<Position>>>;

    /// Every `spacing`-th frame of the sound ones among the first `count` droplets.
    fn thinned(&self, count: usize, spacing: usize) -> Result<Vec<Vec<Position>>> {
        let mut tracks = vec![Vec::new(); count];
        let length = (BUDGET.usual_points / count).next_multiple_of(spacing);
        for first in (0..self.frames()).step_by(length) {
            let end = self.frames().min(first + length - (spacing - 1));
            for (track, piece) in tracks.iter_mut().zip(self.read(0..count, first..end)?) {
                track.extend(piece.into_iter().step_by(spacing));
            }
        }
        Ok((0..)
            .zip(tracks)
            .filter(|(droplet, _)| self.is_sound(*droplet))
            .map(|(_, track)| track)
            .collect())
    }
}

/// A path without the NaN that follow its exit.
pub(crate) fn before_exit(path: &[Position]) -> &[Position] {
    &path[..path.iter().rposition(|at| !at[0].is_nan()).map_or(0, |last| last + 1)]
}

/// How much is held at once, in points and frames.
#[derive(Clone, Copy)]
pub(super) struct Budget {
    pub usual_points: usize,
    pub most_points: usize,
    /// Longer tracks are read in blocks of time.
    pub whole_frames: usize,
    /// On such tracks, lags of ten times this and more use only every such frame. It is a power of
    /// ten, so it divides those lags, and only the sums over overlapping pairs have fewer terms.
    pub thinning: usize,
}

/// Two tiles of 128 MB at most are in memory: one being read, and one being summed.
pub(super) const BUDGET: Budget =
    Budget { usual_points: 1 << 19, most_points: 1 << 23, whole_frames: 1 << 20, thinning: 1000 };
/// Droplets in a chunk of a file of long tracks.
const WIDTH: usize = 16;

pub(super) struct Scan<'a> {
    pub ensemble: &'a dyn Ensemble,
    pub lags: &'a [u64],
    pub rule: ChordRule,
    /// The age, in frames, from which the motion is steady.
    pub steady_from: u64,
    pub domain: Domain,
    pub budget: Budget,
}

impl Scan<'_> {
    fn boxes(&self) -> usize {
        self.ensemble.droplets().div_ceil(self.ensemble.droplets_per_box())
    }

    fn batch_of(&self, droplet: usize) -> usize {
        droplet / self.ensemble.droplets_per_box() * self.boxes().min(MAX_BATCHES) / self.boxes()
    }

    /// The sums are added in the order of the droplets, so they do not depend on the thread count.
    pub fn batches(&self) -> Result<Vec<TrackSums>> {
        let (droplets, frames) = (self.ensemble.droplets(), self.ensemble.frames().max(1));
        let mut batches = vec![TrackSums::new(self.lags.len()); self.boxes().min(MAX_BATCHES)];
        let tiles =
            |width| (0..droplets).step_by(width).map(move |at| at..droplets.min(at + width));
        if frames > self.budget.whole_frames {
            for tile in tiles(WIDTH) {
                for (droplet, summed) in tile.clone().zip(self.long_tracks(tile)?) {
                    batches[self.batch_of(droplet)].merge(&summed);
                }
            }
            return Ok(batches);
        }
        let chunk = WIDTH.max(self.ensemble.droplets_per_box());
        let wanted = (self.budget.usual_points / frames).clamp(1, 1 << 16).next_multiple_of(chunk);
        let mut held = (0..0, Vec::new());
        for tile in tiles(wanted.min(self.budget.most_points / frames)).map(Some).chain([None]) {
            let read = || tile.clone().map(|tile| self.ensemble.read(tile, 0..frames)).transpose();
            let (next, each) = rayon::join(read, || self.whole_tracks(held.0.start, &held.1));
            each.iter().for_each(|(batch, summed)| batches[*batch].merge(summed));
            held = (tile.unwrap_or_default(), next?.unwrap_or_default());
        }
        Ok(batches)
    }

    /// Sums of the tracks of droplets from `first` on, each with the batch that it belongs to.
    fn whole_tracks(&self, first: usize, tracks: &[Vec<Position>]) -> Vec<(usize, TrackSums)> {
        let sound: Vec<usize> =
            (first..first + tracks.len()).filter(|&at| self.ensemble.is_sound(at)).collect();
        let size = ((1 << 14) / self.ensemble.frames().max(1)).max(1);
        let batches = sound.chunk_by(|&a, &b| self.batch_of(a) == self.batch_of(b));
        let jobs: Vec<&[usize]> = batches.flat_map(|batch| batch.chunks(size)).collect();
        let sum = |scratch: &mut Vec<Position>, job: &[usize]| {
            let mut summed = TrackSums::new(self.lags.len());
            for track in
                job.iter().map(|droplet| Track::gapless(before_exit(&tracks[droplet - first])))
            {
                summed.add_track(&track, self.lags, self.steady_from, scratch);
                let steady = track.after(self.steady_from);
                summed.add_steps(&steady, self.lags, 1, scratch);
                summed.chords.add_track(&steady, &self.rule, scratch);
                summed.visits.add(steady.points, self.domain);
            }
            (self.batch_of(job[0]), summed)
        };
        jobs.into_par_iter().map_init(Vec::new, sum).collect()
    }

    /// Sums of tracks that are too long to hold, one for each droplet.
    fn long_tracks(&self, tile: Range<usize>) -> Result<Vec<TrackSums>> {
        let (frames, thinning) = (self.ensemble.frames(), self.budget.thinning);
        let start = LongTrack { summed: TrackSums::new(self.lags.len()), ..LongTrack::default() };
        let mut tracks = vec![start; tile.len()];
        let length = self.budget.whole_frames / 4;
        for fresh in (0..frames).step_by(length) {
            // Two chords of the longest lag that is not thinned reach this far back.
            let held = fresh.saturating_sub(20 * thinning)..frames.min(fresh + length);
            let blocks = self.ensemble.read(tile.clone(), held.clone())?;
            let parts = tracks.par_iter_mut().zip(&blocks).zip(tile.clone());
            parts.filter(|&(_, droplet)| self.ensemble.is_sound(droplet)).for_each(
                |((track, points), _)| {
                    let points = before_exit(points);
                    if !track.has_ended && !points.is_empty() {
                        track.has_ended = points.len() < held.len() || held.end == frames;
                        track.add(
                            self,
                            &TrackPiece { points, first: held.start, fresh, last: frames - 1 },
                        );
                    }
                },
            );
        }
        Ok(tracks.into_iter().map(|track| track.summed).collect())
    }
}

/// Frames `first..` of a track whose run ends at frame `last`. Those before `fresh` are already summed.
struct TrackPiece<'a> {
    points: &'a [Position],
    first: usize,
    fresh: usize,
    last: usize,
}

impl TrackPiece<'_> {
    /// The fresh frames, and `back` frames before them.
    fn since(&self, back: usize) -> &[Position] {
        &self.points[self.fresh.saturating_sub(back) - self.first..]
    }

    /// Of those, the ones from frame `steady` on.
    fn steady_since(&self, back: usize, steady: usize) -> &[Position] {
        self.since(back)
            .get(steady.saturating_sub(self.fresh.saturating_sub(back))..)
            .unwrap_or_default()
    }

    /// Of those, the ones a multiple of `lag` before the track's end, and the frame of the first.
    fn every(&self, lag: usize, back: usize) -> (Vec<Position>, u64) {
        let from = self.fresh.saturating_sub(back);
        let skipped = (self.last - from) % lag;
        (
            self.since(back).iter().skip(skipped).step_by(lag).copied().collect(),
            (from + skipped) as u64,
        )
    }
}

#[derive(Clone, Default)]
struct LongTrack {
    summed: TrackSums,
    has_ended: bool,
    origin: Position,
    thinned: Vec<Position>,
    /// The steady steps that end on those frames.
    thinned_steps: Vec<Position>,
    chords: Vec<Position>,
}

impl LongTrack {
    fn add(&mut self, scan: &Scan, block: &TrackPiece) {
        let thinning = scan.budget.thinning;
        let is_last = self.has_ended;
        if block.fresh == 0 {
            (self.origin, self.summed.tracks, self.summed.whole_tracks) = (block.points[0], 1, 1);
        }
        self.thinned.extend(block.every(thinning, 0).0);
        let ages = Ages { steady_from: scan.steady_from, last: block.last as u64 };
        for (&lag, sums) in scan.lags.iter().zip(&mut self.summed.lags) {
            let lag = lag as usize;
            if let Some(&end) = lag.checked_sub(block.fresh).and_then(|at| block.since(0).get(at)) {
                sums.add_origin(square_distance(self.origin, end));
            }
            if lag < 10 * thinning {
                let (first, spacing) = (block.fresh.saturating_sub(lag) as u64, lag as u64);
                sums.add_overlapping(
                    Evenly { points: block.since(lag), first, spacing: 1 },
                    lag,
                    ages,
                );
                let (points, first) = &block.every(lag, lag);
                sums.add_disjoint(Evenly { points, first: *first, spacing }, ages);
                let (points, first) = &block.every(lag, 2 * lag);
                sums.add_cosines(Evenly { points, first: *first, spacing }, ages);
            } else if is_last {
                let (spacing, reach) = (thinning as u64, lag / thinning);
                let thinned = Evenly { points: &self.thinned, first: ages.last % spacing, spacing };
                sums.add_overlapping(thinned, reach, ages);
                Track::gapless(&self.thinned).stretches(
                    reach as u64,
                    &mut Vec::new(),
                    |points, skipped| {
                        let chords = Evenly {
                            points,
                            first: thinned.first + skipped * spacing,
                            spacing: lag as u64,
                        };
                        sums.add_disjoint(chords, ages);
                        sums.add_cosines(chords, ages);
                    },
                );
            }
        }
        self.add_steps(scan, block, is_last);
        let (chords, first) = block.every(scan.rule.chord_frames as usize, 0);
        let unsteady = scan.steady_from.saturating_sub(first).div_ceil(scan.rule.chord_frames);
        self.chords.extend(chords.into_iter().skip(unsteady as usize));
        if is_last || self.chords.len() > scan.budget.whole_frames / 4 {
            let rule = ChordRule { chord_frames: 1, ..scan.rule };
            self.summed.chords.add_track(&Track::gapless(&self.chords), &rule, &mut Vec::new());
            self.chords.drain(..self.chords.len().saturating_sub(1));
        }
    }

    /// What [`TrackSums::add_steps`] and the map of visits take from a whole track.
    fn add_steps(&mut self, scan: &Scan, block: &TrackPiece, is_last: bool) {
        let (thinning, steady) = (scan.budget.thinning, scan.steady_from as usize);
        let at = |frame: usize| block.points[frame - block.first];
        let ends = (block.fresh.max(steady + 1)..block.first + block.points.len())
            .filter(|end| (block.last - end).is_multiple_of(thinning));
        self.thinned_steps.extend(ends.map(|end| displacement(at(end - 1), at(end))));
        let TrackSums { lags, distances, visits, .. } = &mut self.summed;
        visits.add(block.steady_since(0, steady), scan.domain);
        let mut steps = Vec::new();
        steps_of(block.points, &mut steps);
        for ((&lag, sums), distances) in scan.lags.iter().zip(lags).zip(distances) {
            let (is_binned, lag) = (is_binned(lag, 1), lag as usize);
            let (points, steps, reach) = if lag < 10 * thinning {
                let count = block.steady_since(lag + 1, steady).len().saturating_sub(1);
                (block.steady_since(lag, steady), &steps[steps.len() - count..], lag)
            } else if is_last {
                let unsteady = steady.saturating_sub(block.last % thinning).div_ceil(thinning);
                (
                    self.thinned.get(unsteady..).unwrap_or_default(),
                    &self.thinned_steps[..],
                    lag / thinning,
                )
            } else {
                break;
            };
            sums.step_products += step_products(steps, reach);
            if is_binned {
                distances.add_pairs(points, reach);
            }
        }
    }
}
