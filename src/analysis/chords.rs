//! The shape of a path that is coarse-grained into chords: straightness, crossings and encounters.
//!
//! Straightness is net displacement over path length in a window that slides chord by chord. The
//! path is winding while that is below a threshold, whatever turned it.

use std::collections::BTreeMap;

use super::encounters::{self, Encounter, EncounterSums, arc_lengths};
use super::mean::Sum;
use super::options::Method;
use crate::model::Position;
use crate::tracks::{Track, square_distance};

const WINDOW_CHORDS: f64 = 10.0;
/// An arc is this straight once it has turned through 217°.
const THRESHOLD: f64 = 0.5;
const STRAIGHTNESS_BINS: usize = 20;

/// The scales on which a path's shape is measured.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct ChordRule {
    pub chord_frames: u64,
    /// The time that a chord spans.
    pub chord: f64,
    pub window_chords: usize,
    pub threshold: f64,
    /// How near a droplet comes to its old trail to meet it.
    pub encounter_distance: f64,
    /// Longer paths are cut, to compare them with short ones.
    pub longest_stretch: usize,
}

impl ChordRule {
    /// The user's scales, or `chord` and the defaults, rounded to whole frames and chords.
    pub fn new(method: &Method, interval: f64, chord: f64, encounter_distance: f64) -> Self {
        let frames = (method.chord.unwrap_or(chord) / interval).round().clamp(1.0, 1e15);
        let chord = frames * interval;
        let window = method.cage_window.map_or(WINDOW_CHORDS, |window| window / chord);
        Self {
            chord_frames: frames as u64,
            chord,
            window_chords: window.round().clamp(2.0, 1e9) as usize,
            threshold: method.cage_threshold.unwrap_or(THRESHOLD),
            encounter_distance,
            longest_stretch: usize::MAX,
        }
    }

    /// The same scales in time, as nearly as frames `interval` apart allow.
    pub fn at_interval(self, interval: f64) -> Self {
        let Self { chord_frames, chord, .. } =
            Self::new(&Method::default(), interval, self.chord, 0.0);
        Self { chord_frames, chord, ..self }
    }

    pub fn window(&self) -> f64 {
        self.window_chords as f64 * self.chord
    }
}

/// The distributions behind the means.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct ChordSpread {
    /// Windows, in equal bins of straightness from 0 to 1.
    pub straightness: [u64; STRAIGHTNESS_BINS],
    /// Winding stretches that were seen to begin and to end, by their duration in chords.
    pub durations: BTreeMap<usize, u64>,
    /// Gap-free stretches of path, by their length in chords.
    pub stretches: BTreeMap<usize, u64>,
}

impl ChordSpread {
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
pub(super) struct ChordSums {
    pub straightness: Sum,
    pub winding: Sum,
    /// Time spent winding over the number of escapes: the mean duration, unbiased by stretches that a track's
    /// end cuts short.
    pub duration: Sum,
    pub crossings_per_length: Sum,
    pub crossings_per_chord: Sum,
    pub encounters: EncounterSums,
    pub spread: ChordSpread,
}

impl ChordSums {
    pub fn merge_means(&mut self, other: &Self) {
        self.straightness += other.straightness;
        self.winding += other.winding;
        self.encounters.merge(&other.encounters);
        self.duration += other.duration;
        self.crossings_per_length += other.crossings_per_length;
        self.crossings_per_chord += other.crossings_per_chord;
    }

    pub fn add_track(&mut self, track: &Track, rule: &ChordRule, scratch: &mut Vec<Position>) {
        track.stretches(rule.chord_frames, scratch, |stretch, _| {
            for start in (0..stretch.len() - 1).step_by(rule.longest_stretch) {
                let end = start.saturating_add(rule.longest_stretch).min(stretch.len() - 1);
                self.add_stretch(&stretch[start..=end], rule);
            }
        });
    }

    /// The measures of [`Quantity::CONTROLLED`](super::quantity::Quantity::CONTROLLED) for tracks of
    /// `chords` chords each. Then the rate and the turn-back share in each bin of the encounters.
    pub fn measures(&self, rule: &ChordRule, chords: f64) -> Vec<f64> {
        let time = self.crossings_per_chord.count * rule.chord;
        let shapes = [self.straightness, self.winding, self.duration, self.crossings_per_length]
            .map(Sum::mean);
        let met = std::iter::once(self.encounters.all()).chain(self.encounters.bins());
        let crossings = self.crossings_per_chord.mean() * chords;
        shapes
            .into_iter()
            .chain([crossings])
            .chain(met.flat_map(|sum| [sum.count / time, sum.mean()]))
            .collect()
    }

    /// How much one more event would change each measure that counts events. It is 0 for the others.
    pub fn one_event(&self, rule: &ChordRule, tracks: usize) -> [f64; 7] {
        let windows = self.winding.count / rule.window_chords as f64;
        let time = self.crossings_per_chord.count * rule.chord;
        let (length, met) = (self.crossings_per_length.count, self.encounters.all().count);
        [0.0, windows, 0.0, length, tracks as f64, time, met]
            .map(|among| if among > 0.0 { 1.0 / among } else { 0.0 })
    }

    /// `path` holds the ends of consecutive chords.
    pub fn add_stretch(&mut self, path: &[Position], rule: &ChordRule) {
        let arc = arc_lengths(path);
        let total =
            encounters::trace(path, &arc, rule.encounter_distance, |met| self.encounters.add(met))
                as f64;
        let chords = path.len() - 1;
        self.crossings_per_length += Sum { total, count: arc[chords] };
        self.crossings_per_chord += Sum { total, count: chords as f64 };
        *self.spread.stretches.entry(chords).or_default() += 1;

        // Going back in time: whether the next window is winding, and how long ago that ended.
        let (mut next_is_winding, mut since_escape) = (None, None);
        for straightness in straightnesses(path, &arc, rule.window_chords).rev() {
            let winding = straightness < rule.threshold;
            self.straightness += Sum::of(straightness);
            self.winding += Sum::of(f64::from(winding));
            let bin = (straightness * STRAIGHTNESS_BINS as f64) as usize;
            self.spread.straightness[bin.min(STRAIGHTNESS_BINS - 1)] += 1;
            if let (true, Some(stays)) = (winding, next_is_winding) {
                self.duration += Sum { total: rule.chord, count: if stays { 0.0 } else { 1.0 } };
                since_escape = if stays { since_escape.map(|chords| chords + 1) } else { Some(1) };
            } else if let Some(duration) = since_escape.take() {
                *self.spread.durations.entry(duration).or_default() += 1;
            }
            next_is_winding = Some(winding);
        }
    }
}

/// Net displacement over path length in each window. A droplet at rest has a straightness of 0.
fn straightnesses(
    path: &[Position],
    arc: &[f64],
    window: usize,
) -> impl DoubleEndedIterator<Item = f64> {
    (window..path.len()).map(move |end| {
        let length = arc[end] - arc[end - window];
        let net = square_distance(path[end - window], path[end]).sqrt();
        if length > 0.0 { (net / length).min(1.0) } else { 0.0 }
    })
}

/// A track's encounters with its old trail, for drawing.
pub(crate) fn encounters_along(track: &Track, rule: &ChordRule) -> Vec<Encounter> {
    let mut found = Vec::new();
    track.stretches(rule.chord_frames, &mut Vec::new(), |path, _| {
        encounters::trace(path, &arc_lengths(path), rule.encounter_distance, |met| found.push(met));
    });
    found
}

#[cfg(test)]
mod tests {
    use std::f64::consts::{PI, TAU};

    use super::*;

    fn measure(path: &[Position], window: f64) -> ChordSums {
        let method = Method { cage_window: Some(window), ..Method::default() };
        let mut summed = ChordSums::default();
        summed.add_stretch(path, &ChordRule::new(&method, 1.0, 1.0, 1.0));
        summed
    }

    #[test]
    fn half_a_polygon_has_the_straightness_of_its_diameter() {
        let corner = |index: i32| <[f64; 2]>::from((TAU * f64::from(index) / 20.0).sin_cos());
        let summed = measure(&(0..18).map(corner).collect::<Vec<_>>(), 10.0);
        let expected = 2.0 / (10.0 * 2.0 * (PI / 20.0).sin());
        assert!((summed.straightness.mean() - expected).abs() < 1e-12);
        assert_eq!((summed.winding.mean(), summed.crossings_per_chord.total), (0.0, 0.0));
    }

    #[test]
    fn a_pause_in_a_straight_path_is_one_winding_stretch() {
        let x = [0., 1., 2., 3., 3., 3., 3., 3., 4., 5., 6.];
        let summed = measure(&x.map(|x| [x, 0.0]), 2.0);
        assert_eq!(
            (summed.winding.total, summed.winding.count, summed.duration.mean()),
            (3.0, 9.0, 3.0)
        );
        assert_eq!(summed.spread.durations, BTreeMap::from([(3, 1)]));
    }

    #[test]
    fn a_loop_crosses_itself_once() {
        let summed = measure(&[[0., 0.], [2., 0.], [2., 1.], [1., 1.], [1., -1.]], 2.0);
        assert_eq!(summed.crossings_per_length, Sum { total: 1.0, count: 6.0 });
    }
}
