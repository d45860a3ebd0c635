//! Self-caging, measured on a path that is coarse-grained into chords.
//!
//! Straightness is net displacement over path length in a window that slides chord by chord. A
//! droplet is caged while the straightness is below a threshold.

use std::collections::BTreeMap;

use super::mean::Sum;
use super::options::Method;
use crate::model::Position;
use crate::tracks::{Track, displacement, square_distance};

/// A chord is tested for crossings against this many chords before it, so the cost is linear.
pub(crate) const CROSSING_MEMORY: usize = 256;
const WINDOW_CHORDS: f64 = 10.0;
/// An arc is this straight once it has turned through 217°.
const THRESHOLD: f64 = 0.5;
const STRAIGHTNESS_BINS: usize = 20;

/// The scales on which caging is measured.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct CageRule {
    pub chord_frames: u64,
    /// The time that a chord spans.
    pub chord: f64,
    pub window_chords: usize,
    pub threshold: f64,
    /// Longer paths are cut, to compare them with short ones.
    pub longest_stretch: usize,
}

impl CageRule {
    /// The user's scales, or `chord` and the defaults, rounded to whole frames and chords.
    pub fn new(method: &Method, interval: f64, chord: f64) -> Self {
        let frames = (method.chord.unwrap_or(chord) / interval).round().clamp(1.0, 1e15);
        let chord = frames * interval;
        let window = method.cage_window.map_or(WINDOW_CHORDS, |window| window / chord);
        Self {
            chord_frames: frames as u64,
            chord,
            window_chords: window.round().clamp(2.0, 1e9) as usize,
            threshold: method.cage_threshold.unwrap_or(THRESHOLD),
            longest_stretch: usize::MAX,
        }
    }

    /// The same scales in time, as nearly as frames `interval` apart allow.
    pub fn at_interval(self, interval: f64) -> Self {
        let Self { chord_frames, chord, .. } = Self::new(&Method::default(), interval, self.chord);
        Self { chord_frames, chord, ..self }
    }

    pub fn window(&self) -> f64 {
        self.window_chords as f64 * self.chord
    }
}

/// The distributions behind the means.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct CageSpread {
    /// Windows, in equal bins of straightness from 0 to 1.
    pub straightness: [u64; STRAIGHTNESS_BINS],
    /// Cages that were seen to begin and to end, by their duration in chords.
    pub durations: BTreeMap<usize, u64>,
    /// Gap-free stretches of path, by their length in chords.
    pub stretches: BTreeMap<usize, u64>,
}

impl CageSpread {
    pub(super) fn merge(&mut self, other: &Self) {
        self.straightness.iter_mut().zip(other.straightness).for_each(|(bin, more)| *bin += more);
        for (ours, theirs) in
            [(&mut self.durations, &other.durations), (&mut self.stretches, &other.stretches)]
        {
            theirs.iter().for_each(|(&size, count)| *ours.entry(size).or_default() += count);
        }
    }

    /// The length of the stretch that holds the chord a `share` of the way through all of them,
    /// shortest stretches first.
    pub fn stretch_at(&self, share: f64) -> usize {
        let chords = |(&length, &count): (&usize, &u64)| length as f64 * count as f64;
        let mut left = share * self.stretches.iter().map(chords).sum::<f64>();
        let found = self.stretches.iter().find(|&entry| {
            left -= chords(entry);
            left <= 0.0
        });
        found.map_or(0, |(&length, _)| length)
    }
}

#[derive(Debug, Clone, Default)]
pub(super) struct CageSums {
    pub straightness: Sum,
    pub caged: Sum,
    /// Time caged over the number of escapes: the mean duration, unbiased by cages that a track's
    /// end cuts short.
    pub duration: Sum,
    pub crossings_per_length: Sum,
    pub crossings_per_chord: Sum,
    pub spread: CageSpread,
}

impl CageSums {
    pub fn merge_means(&mut self, other: &Self) {
        self.straightness += other.straightness;
        self.caged += other.caged;
        self.duration += other.duration;
        self.crossings_per_length += other.crossings_per_length;
        self.crossings_per_chord += other.crossings_per_chord;
    }

    pub fn add_track(&mut self, track: &Track, rule: &CageRule, scratch: &mut Vec<Position>) {
        track.stretches(rule.chord_frames, scratch, |stretch| {
            for start in (0..stretch.len() - 1).step_by(rule.longest_stretch) {
                let end = start.saturating_add(rule.longest_stretch).min(stretch.len() - 1);
                self.add_stretch(&stretch[start..=end], rule);
            }
        });
    }

    /// `path` holds the ends of consecutive chords, latest first.
    pub fn add_stretch(&mut self, path: &[Position], rule: &CageRule) {
        let arc = arc_lengths(path);
        let (total, chords) = (crossings(path, &arc) as f64, path.len() - 1);
        self.crossings_per_length += Sum { total, count: arc[chords] };
        self.crossings_per_chord += Sum { total, count: chords as f64 };
        *self.spread.stretches.entry(chords).or_default() += 1;

        // Going back in time: whether the next window is caged, and how long ago its cage ended.
        let (mut next_is_caged, mut since_escape) = (None, None);
        for straightness in straightnesses(path, &arc, rule.window_chords) {
            let caged = straightness < rule.threshold;
            self.straightness += Sum::of(straightness);
            self.caged += Sum::of(f64::from(caged));
            let bin = (straightness * STRAIGHTNESS_BINS as f64) as usize;
            self.spread.straightness[bin.min(STRAIGHTNESS_BINS - 1)] += 1;
            if let (true, Some(stays)) = (caged, next_is_caged) {
                self.duration += Sum { total: rule.chord, count: if stays { 0.0 } else { 1.0 } };
                since_escape = if stays { since_escape.map(|chords| chords + 1) } else { Some(1) };
            } else if let Some(duration) = since_escape.take() {
                *self.spread.durations.entry(duration).or_default() += 1;
            }
            next_is_caged = Some(caged);
        }
    }
}

fn arc_lengths(path: &[Position]) -> Vec<f64> {
    let mut arc = Vec::with_capacity(path.len());
    arc.push(0.0);
    for chord in path.windows(2) {
        arc.push(arc[arc.len() - 1] + square_distance(chord[0], chord[1]).sqrt());
    }
    arc
}

/// Net displacement over path length in each window. A droplet at rest has a straightness of 0.
fn straightnesses(path: &[Position], arc: &[f64], window: usize) -> impl Iterator<Item = f64> {
    (window..path.len()).map(move |end| {
        let length = arc[end] - arc[end - window];
        let net = square_distance(path[end - window], path[end]).sqrt();
        if length > 0.0 { (net / length).min(1.0) } else { 0.0 }
    })
}

/// Pairs of chords, not neighbours, that cross.
fn crossings(path: &[Position], arc: &[f64]) -> u64 {
    let chords = path.len() - 1;
    let mut count = 0;
    for first in 0..chords {
        let (a, b) = (path[first], path[first + 1]);
        let end = chords.min(first + CROSSING_MEMORY + 1);
        let mut other = first + 2;
        while other < end {
            let (c, d) = (path[other], path[other + 1]);
            count += u64::from(separates(a, b, c, d) && separates(c, d, a, b));
            // The path must travel at least this far from c to reach the chord.
            let gap = square_distance(a, c).sqrt() - (arc[first + 1] - arc[first]);
            let reach = arc[other] + gap;
            other += 1;
            while other < end && arc[other + 1] < reach {
                other += 1;
            }
        }
    }
    count
}

/// Whether c and d lie on opposite sides of the line through a and b. A point on the line counts as
/// being to its right, so a path that crosses at a corner crosses once.
fn separates(a: Position, b: Position, c: Position, d: Position) -> bool {
    let along = displacement(a, b);
    let is_left = |point| {
        let [x, y] = displacement(a, point);
        along[0] * y > along[1] * x
    };
    is_left(c) != is_left(d)
}

/// The parts of a track that lie within a caged window, as chords, for drawing.
pub(crate) fn caged_stretches(track: &Track, rule: &CageRule) -> Vec<Vec<Position>> {
    let mut cages: Vec<Vec<Position>> = Vec::new();
    track.stretches(rule.chord_frames, &mut Vec::new(), |path| {
        let (arc, mut drawn) = (arc_lengths(path), 0);
        for (start, straightness) in straightnesses(path, &arc, rule.window_chords).enumerate() {
            if straightness < rule.threshold {
                let end = start + rule.window_chords + 1;
                match cages.last_mut() {
                    Some(cage) if start < drawn => cage.extend(&path[drawn..end]),
                    _ => cages.push(path[start..end].to_vec()),
                }
                drawn = end;
            }
        }
    });
    cages
}

#[cfg(test)]
mod tests {
    use std::f64::consts::{PI, TAU};

    use super::*;
    use crate::analysis::control::{Abp, generator};

    fn measure(path: &[Position], window: f64) -> CageSums {
        let method = Method { cage_window: Some(window), ..Method::default() };
        let mut batch_sums = CageSums::default();
        batch_sums.add_stretch(path, &CageRule::new(&method, 1.0, 1.0));
        batch_sums
    }

    #[test]
    fn half_a_polygon_has_the_straightness_of_its_diameter() {
        let corner = |index: i32| <[f64; 2]>::from((TAU * f64::from(index) / 20.0).sin_cos());
        let batch_sums = measure(&(0..18).map(corner).collect::<Vec<_>>(), 10.0);
        let expected = 2.0 / (10.0 * 2.0 * (PI / 20.0).sin());
        assert!((batch_sums.straightness.mean() - expected).abs() < 1e-12);
        assert_eq!((batch_sums.caged.mean(), batch_sums.crossings_per_chord.total), (0.0, 0.0));
    }

    #[test]
    fn a_pause_in_a_straight_path_is_one_cage() {
        let x = [0., 1., 2., 3., 3., 3., 3., 3., 4., 5., 6.];
        let batch_sums = measure(&x.map(|x| [x, 0.0]), 2.0);
        assert_eq!(
            (batch_sums.caged.total, batch_sums.caged.count, batch_sums.duration.mean()),
            (3.0, 9.0, 3.0)
        );
        assert_eq!(batch_sums.spread.durations, BTreeMap::from([(3, 1)]));
    }

    #[test]
    fn a_loop_crosses_itself_once() {
        let batch_sums = measure(&[[0., 0.], [2., 0.], [2., 1.], [1., 1.], [1., -1.]], 2.0);
        assert_eq!(batch_sums.crossings_per_length, Sum { total: 1.0, count: 6.0 });
    }

    #[test]
    fn skipping_distant_chords_misses_no_crossing() {
        let swimmer = Abp { speed: 1.0, tau: 0.5, epsilon: 0.1, tracking_variance: 0.0 };
        let path = swimmer.path(1.0, 600, &mut generator(1));
        let cross = |i: usize, j: usize| {
            let (a, b, c, d) = (path[i], path[i + 1], path[j], path[j + 1]);
            separates(a, b, c, d) && separates(c, d, a, b)
        };
        let pairs = (0..600).flat_map(|i| (i + 2..600).map(move |j| (i, j)));
        let expected = pairs.filter(|&(i, j)| j - i <= CROSSING_MEMORY && cross(i, j)).count();
        assert!(expected > 100);
        assert_eq!(crossings(&path, &arc_lengths(&path)), expected as u64);
    }
}
