//! Finds walls, and the edge of a camera's view, from the tracks alone.
//!
//! On an open plane a track is as likely as the same track turned about its first point. Cutting it
//! into pieces, and turning each, only loses persistence and so makes it smaller. If the turned tracks
//! cover more ground than the real ones, something held the real ones in.

use std::collections::BTreeMap;
use std::ops::Range;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rayon::prelude::*;

use super::outline::{Outline, SIDES, turned};
use super::{quantile, sample_of};
use crate::model::Position;
use crate::tracks::rows::TrackId;
use crate::tracks::set::TrackSet;
use crate::tracks::track::displacement;

/// Whole tracks show a wall that only some of them touch. Pieces show one that a few tracks meet many times.
const PIECES: [usize; 4] = [1, 2, 4, 16];
const TURNED_COPIES: usize = 64;
const MOST_TRACKS: usize = 512;
const MOST_POINTS_A_PIECE: usize = 32;
/// Standard deviations of the turned copies.
const CLEARANCE: f64 = 3.5;
/// The logarithm of a change in size that a tracker's error cannot make: of all tracks, and of each alone.
const SHRINKS: f64 = 0.05;
const SHRINKS_ALONE: f64 = 0.15;
/// Each joint adds a tracker's error, which may be a step long. So a track must be this many times √pieces steps wide.
const FEWEST_STEPS_WIDE: f64 = 4.0;
/// A track ends at the edge of the view if it is within this many steps of it.
const EDGE_STEPS: f64 = 1.5;
const FEWEST_EDGE_ENDS: f64 = 8.0;

/// A stretch of track that starts at the origin.
struct Piece {
    outline: Outline,
    shift: Position,
}

/// One track, cut in each of the ways of [`PIECES`].
struct Cut {
    start: Position,
    ways: [Vec<Piece>; PIECES.len()],
    steps_wide: f64,
}

impl Cut {
    fn of(set: &TrackSet, at: &Range<usize>) -> Self {
        let points = &set.points[at.clone()];
        let most = PIECES[PIECES.len() - 1];
        let piece = |index: usize| {
            let [from, to] = [index, index + 1].map(|edge| edge * (points.len() - 1) / most);
            let spacing = (to - from).div_ceil(MOST_POINTS_A_PIECE).max(1);
            let seen = (from..to).step_by(spacing).chain([to]);
            Piece {
                outline: Outline::around(
                    seen.map(|place| displacement(points[from], points[place])),
                ),
                shift: displacement(points[from], points[to]),
            }
        };
        let smallest: Vec<Piece> = (0..most).map(piece).collect();
        let ways = PIECES.map(|count| {
            smallest.chunks(most / count).map(|pieces| chain(pieces, || 0)).collect::<Vec<_>>()
        });
        let mut steps: Vec<f64> =
            sample_of(at.start + 1..at.end).map(|end| set.step(end).0).collect();
        let steps_wide = ways[0][0].outline.mean_width() / quantile(&mut steps, 0.5);
        Self { start: points[0], ways, steps_wide }
    }

    fn is_wide(&self, way: usize) -> bool {
        self.steps_wide.is_finite()
            && self.steps_wide > FEWEST_STEPS_WIDE * (PIECES[way] as f64).sqrt()
    }
}

/// The pieces end to end, each turned by a number of sides.
fn chain(pieces: &[Piece], mut turn: impl FnMut() -> usize) -> Piece {
    let mut whole = Piece { outline: Outline::EMPTY, shift: [0.0; 2] };
    for piece in pieces {
        let sides = turn();
        let [x, y] = turned(piece.shift, sides);
        whole.outline.join(&piece.outline.placed(sides, whole.shift));
        whole.shift = [whole.shift[0] + x, whole.shift[1] + y];
    }
    whole
}

/// Means of the logarithm of a size: over the groups, and over the wide tracks.
#[derive(Clone, Copy)]
struct Sizes {
    shared: f64,
    alone: f64,
}

fn sizes(groups: &[Vec<Cut>], way: usize, mut turn: impl FnMut() -> usize) -> Sizes {
    let (mut shared, mut alone, mut wide) = (0.0, 0.0, 0.0);
    for tracks in groups {
        let mut all = Outline::EMPTY;
        for track in tracks {
            let outline = chain(&track.ways[way], &mut turn).outline;
            all.join(&outline.placed(0, track.start));
            if track.is_wide(way) {
                (alone, wide) = (alone + outline.mean_width().ln(), wide + 1.0);
            }
        }
        // An area shows a channel too. But pieces of a straight track fill more area than it does.
        let [long, narrow] = all.rectangle();
        let size = if PIECES[way] == 1 && tracks.len() > 2 {
            (long * narrow).sqrt()
        } else {
            all.mean_width()
        };
        shared += size.max(f64::MIN_POSITIVE).ln();
    }
    Sizes { shared: shared / groups.len() as f64, alone: alone / wide }
}

/// What is smaller than its turned copies.
#[derive(Default)]
pub(super) struct Confinement {
    pub of_all: bool,
    pub of_each: bool,
    /// Whether the groups are smaller by more than choosing tracks that overlap would make them.
    pub is_tight: bool,
}

/// The tracks of a group share a space. One with no group is left out.
pub(super) fn confinement<'a, Group: Ord>(
    set: &'a TrackSet,
    group_of: impl Fn(&'a TrackId) -> Option<Group>,
) -> Confinement {
    let mut chosen: BTreeMap<Group, Vec<&Range<usize>>> = BTreeMap::new();
    for (id, at) in set.tracks.iter().step_by(set.tracks.len().div_ceil(MOST_TRACKS).max(1)) {
        if let Some(group) = group_of(id) {
            chosen.entry(group).or_default().push(at);
        }
    }
    let cut =
        |tracks: Vec<&Range<usize>>| tracks.into_par_iter().map(|at| Cut::of(set, at)).collect();
    let groups: Vec<Vec<Cut>> = chosen.into_values().map(cut).collect();
    let mut found = Confinement::default();
    for (way, pieces) in PIECES.into_iter().enumerate() {
        if pieces > 1 && !groups.iter().flatten().any(|track| track.is_wide(way)) {
            break;
        }
        let real = sizes(&groups, way, || 0);
        let copy = |seed: usize| {
            let mut random = Xoshiro256PlusPlus::seed_from_u64(seed as u64);
            sizes(&groups, way, || random.random_range(0..SIDES))
        };
        let copies: Vec<Sizes> = (0..TURNED_COPIES).into_par_iter().map(copy).collect();
        let is_smaller = |size: fn(&Sizes) -> f64, by: f64| {
            let gaps = || copies.iter().map(|copy| size(copy) - size(&real));
            let mean = gaps().sum::<f64>() / TURNED_COPIES as f64;
            let variance =
                gaps().map(|gap| (gap - mean).powi(2)).sum::<f64>() / (TURNED_COPIES - 1) as f64;
            mean > by.max(CLEARANCE * variance.sqrt()) && gaps().all(|gap| gap > 0.0)
        };
        found.of_all |= is_smaller(|sizes| sizes.shared, if pieces == 1 { 1e-9 } else { SHRINKS });
        found.is_tight |= is_smaller(|sizes| sizes.shared, SHRINKS_ALONE);
        found.of_each |= is_smaller(|sizes| sizes.alone, SHRINKS_ALONE);
    }
    found
}

/// Whether far more tracks begin, end or break off at the sides of their bounding box than its share of the points explains.
pub(super) fn is_cropped(set: &TrackSet) -> bool {
    let (mut at_edge, mut by_chance) = (0.0, 0.0);
    for tracks in set.recordings().values() {
        let places = || tracks.iter().cloned().flatten();
        let [low, high] = places().fold([[f64::MAX; 2], [f64::MIN; 2]], |[low, high], place| {
            let [x, y] = set.points[place];
            [[low[0].min(x), low[1].min(y)], [high[0].max(x), high[1].max(y)]]
        });
        let sampled = sample_of(0..tracks.len())
            .flat_map(|track| sample_of(tracks[track].start + 1..tracks[track].end));
        let band =
            EDGE_STEPS * quantile(&mut sampled.map(|end| set.step(end).0).collect::<Vec<_>>(), 0.5);
        let is_at_edge = |place: &usize| {
            let point = set.points[*place];
            (0..2).any(|axis| (point[axis] - low[axis]).min(high[axis] - point[axis]) <= band)
        };
        let first = tracks.iter().map(|at| set.frames[at.start]).min();
        let last = tracks.iter().map(|at| set.frames[at.end - 1]).max();
        let breaks = |at: &Range<usize>| {
            let (start, end) = (at.start, at.end - 1);
            (start..=end).filter(move |&place| {
                place == start || place == end || set.frames[place + 1] - set.frames[place] > 1
            })
        };
        let in_the_movie = |&place: &usize| ![first, last].contains(&Some(set.frames[place]));
        let ends: Vec<usize> = tracks.iter().flat_map(breaks).filter(in_the_movie).collect();
        if ends.is_empty() {
            continue;
        }
        let (near_edge, points) =
            (places().filter(is_at_edge).count(), tracks.iter().map(Range::len).sum::<usize>());
        // The track that goes furthest to each side often ends there.
        at_edge += ends.iter().copied().filter(is_at_edge).count().saturating_sub(4) as f64;
        by_chance += ends.len() as f64 * near_edge as f64 / points as f64;
    }
    at_edge >= FEWEST_EDGE_ENDS + 3.0 * by_chance
}
