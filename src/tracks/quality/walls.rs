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

use super::finding::{Fault, Finding};
use super::outline::{Outline, SIDES, turned};
use super::{quantile, sample_of};
use crate::model::Position;
use crate::number_format::{rounded, short};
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
/// A track narrower than this many steps may be all tracking error.
const FEWEST_STEPS_WIDE: f64 = 6.0;
/// A track ends at the edge of the view if it is within this many steps of it.
const EDGE_STEPS: f64 = 1.5;
const FEWEST_EDGE_ENDS: f64 = 8.0;

#[derive(Debug, Clone, Copy, PartialEq)]
enum Kind {
    Walls,
    View,
    /// Each track has walls of its own.
    Wells,
}

/// The convex outline of where the tracks go, by recording and, for wells, by track.
#[derive(Debug)]
pub(crate) struct Boundary {
    kind: Kind,
    outlines: BTreeMap<(String, String), Outline>,
}

impl Boundary {
    /// `free` is `set` without any drift, which would pass for a wall on one side.
    pub(super) fn find(set: &TrackSet, free: &TrackSet) -> Option<Self> {
        let kind = match (confinement(free), is_cropped(set)) {
            (Some(Kind::Wells), _) => Kind::Wells,
            (_, true) => Kind::View,
            (found, false) => found?,
        };
        let around = |(id, at): &(TrackId, Range<usize>)| {
            (kind.key(id), Outline::around(set.points[at.clone()].iter().copied()))
        };
        let mut outlines = BTreeMap::new();
        for (key, own) in set.tracks.par_iter().map(around).collect::<Vec<_>>() {
            outlines.entry(key).or_insert(Outline::EMPTY).join(&own);
        }
        Some(Self { kind, outlines })
    }

    /// For each track, how far each of its points is from the boundary.
    pub fn clearances(&self, set: &TrackSet) -> Vec<Vec<f32>> {
        let in_track = |(id, at): &(TrackId, Range<usize>)| {
            let outline = self.outlines.get(&self.kind.key(id));
            let clearance = |&point: &Position| {
                outline.map_or(0.0, |outline| outline.clearance(point).max(0.0))
            };
            set.points[at.clone()].iter().map(|point| clearance(point) as f32).collect()
        };
        set.tracks.par_iter().map(in_track).collect()
    }

    pub(super) fn finding(&self) -> Finding {
        let side = |which: usize| {
            let mut sides: Vec<f64> =
                self.outlines.values().map(|outline| outline.rectangle()[which]).collect();
            short(rounded(quantile(&mut sides, 0.5), 3))
        };
        let size = format!("about {} by {}", side(0), side(1));
        let what = match self.kind {
            Kind::Walls => format!("the tracks are held within {size}, as by the wall of a dish"),
            Kind::View => format!(
                "the tracks begin and end at the edge of a view of {size}, so those that swim far are cut short"
            ),
            Kind::Wells => format!(
                "each track stays within a region of its own, of {size}, as in a well or a trap"
            ),
        };
        let fix = "The speed and the noise come from steps far from that boundary. τ and the diffusivity are withheld if much of the motion is within reach of it: they need a wider arena or view";
        let mut finding = Finding::new(Fault::Confined, what, fix.into());
        for outline in self.outlines.values().take(MOST_TRACKS) {
            let corners: Vec<Position> = outline.corners().collect();
            finding.marks.extend(corners.windows(2).map(|side| [side[0], side[1]]));
        }
        finding
    }
}

impl Kind {
    fn key(self, id: &TrackId) -> (String, String) {
        (id.recording.clone(), if self == Self::Wells { id.name.clone() } else { String::new() })
    }
}

/// A stretch of track that starts at the origin.
struct Piece {
    outline: Outline,
    shift: Position,
}

/// One track, cut in each of the ways of [`PIECES`].
struct Cut {
    start: Position,
    ways: [Vec<Piece>; PIECES.len()],
    is_wide: bool,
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
        let is_wide =
            ways[0][0].outline.mean_width() > FEWEST_STEPS_WIDE * quantile(&mut steps, 0.5);
        Self { start: points[0], ways, is_wide }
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

/// Means of the logarithm of a size: over the recordings, and over the wide tracks.
#[derive(Clone, Copy)]
struct Sizes {
    shared: f64,
    alone: f64,
}

fn sizes(recordings: &[Vec<Cut>], way: usize, mut turn: impl FnMut() -> usize) -> Sizes {
    let (mut shared, mut alone, mut wide) = (0.0, 0.0, 0.0);
    for tracks in recordings {
        let mut all = Outline::EMPTY;
        for track in tracks {
            let outline = chain(&track.ways[way], &mut turn).outline;
            all.join(&outline.placed(0, track.start));
            if track.is_wide {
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
    Sizes { shared: shared / recordings.len() as f64, alone: alone / wide }
}

fn confinement(set: &TrackSet) -> Option<Kind> {
    let mut chosen: BTreeMap<&str, Vec<&Range<usize>>> = BTreeMap::new();
    for (id, at) in set.tracks.iter().step_by(set.tracks.len().div_ceil(MOST_TRACKS).max(1)) {
        chosen.entry(&id.recording).or_default().push(at);
    }
    let cut =
        |tracks: Vec<&Range<usize>>| tracks.into_par_iter().map(|at| Cut::of(set, at)).collect();
    let recordings: Vec<Vec<Cut>> = chosen.into_values().map(cut).collect();
    let (mut is_shared, mut is_alone) = (false, false);
    for (way, pieces) in PIECES.into_iter().enumerate() {
        let real = sizes(&recordings, way, || 0);
        let copy = |seed: usize| {
            let mut random = Xoshiro256PlusPlus::seed_from_u64(seed as u64);
            sizes(&recordings, way, || random.random_range(0..SIDES))
        };
        let copies: Vec<Sizes> = (0..TURNED_COPIES).into_par_iter().map(copy).collect();
        let is_smaller = |size: fn(&Sizes) -> f64, by: f64| {
            let gaps = || copies.iter().map(|copy| size(copy) - size(&real));
            let mean = gaps().sum::<f64>() / TURNED_COPIES as f64;
            let variance =
                gaps().map(|gap| (gap - mean).powi(2)).sum::<f64>() / (TURNED_COPIES - 1) as f64;
            mean > by.max(CLEARANCE * variance.sqrt()) && gaps().all(|gap| gap > 0.0)
        };
        is_shared |= is_smaller(|sizes| sizes.shared, if pieces == 1 { 1e-9 } else { SHRINKS });
        is_alone |= is_smaller(|sizes| sizes.alone, SHRINKS_ALONE);
    }
    let real = sizes(&recordings, PIECES.len() - 1, || 0);
    if is_alone && real.alone < real.shared - 2f64.ln() {
        Some(Kind::Wells)
    } else {
        (is_shared || is_alone).then_some(Kind::Walls)
    }
}

/// Whether far more tracks begin, end or break off at the sides of their bounding box than its share of the points explains.
fn is_cropped(set: &TrackSet) -> bool {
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
        // The track that goes furthest to each side often ends there.
        at_edge += ends.iter().copied().filter(is_at_edge).count().saturating_sub(4) as f64;
        by_chance += ends.len() as f64 * places().filter(is_at_edge).count() as f64
            / places().count() as f64;
    }
    at_edge >= FEWEST_EDGE_ENDS + 3.0 * by_chance
}
