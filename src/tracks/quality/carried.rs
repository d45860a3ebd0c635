//! Stuck tracks in a dish that drifts or turns. They move, but they keep their distances from each other.

use std::ops::Range;

use rayon::prelude::*;

use super::quantile;
use crate::model::Position;
use crate::tracks::set::TrackSet;
use crate::tracks::track::square_distance;

/// Two tracks are compared at so many times, if they share this many frames.
const SAMPLES: usize = 16;
const FEWEST_FRAMES: i64 = 48;
/// Each track is compared with so many of the longest.
const ANCHORS: usize = 48;
/// The yardstick is how much the distance of two movers changes in this many frames.
const SHORT_LAG: i64 = 8;
/// A rigid pair's distance varies by under this share of it over their whole time.
const RIGID: f64 = 0.05;

struct Pair {
    mean: f64,
    scatter: f64,
    /// Whether the distance has no trend, as that of two straight swimmers has.
    is_level: bool,
    short_change: f64,
}

impl Pair {
    fn of(set: &TrackSet, one: &Range<usize>, other: &Range<usize>) -> Option<Self> {
        let first = set.frames[one.start].max(set.frames[other.start]);
        let span = set.frames[one.end - 1].min(set.frames[other.end - 1]) - first;
        if span < FEWEST_FRAMES || one == other {
            return None;
        }
        let seen = |at: &Range<usize>, frame: i64| -> Option<Position> {
            // Without gaps a frame's place is known.
            let place = at.start + (frame - set.frames[at.start]) as usize;
            if at.contains(&place) && set.frames[place] == frame {
                return Some(set.points[place]);
            }
            Some(set.points[at.start + set.frames[at.clone()].binary_search(&frame).ok()?])
        };
        let distance = |frame| Some(square_distance(seen(one, frame)?, seen(other, frame)?).sqrt());
        let frames = (0..SAMPLES as i64).map(|sample| first + span * sample / (SAMPLES as i64 - 1));
        let distances: Vec<f64> = frames.clone().filter_map(distance).collect();
        let count = Some(distances.len()).filter(|&count| 2 * count >= SAMPLES)? as f64;
        let mean = distances.iter().sum::<f64>() / count;
        let variance = distances.iter().map(|each| (each - mean).powi(2)).sum::<f64>() / count;
        let changes =
            distances.windows(2).map(|pair| (pair[1] - pair[0]).powi(2)).sum::<f64>() / count;
        let short_change = { frames }
            .find_map(|frame| Some((distance(frame + SHORT_LAG)? - distance(frame)?).abs()))?;
        // The variance is half the mean square change for jitter, and 20 times it for a trend.
        Some(Self {
            mean,
            scatter: variance.sqrt(),
            is_level: variance <= 1.2 * changes,
            short_change,
        })
    }
}

/// The first places of the tracks that are corners of a rigid triangle. A swimmer may keep one distance by chance, but not three.
pub(super) fn carried_tracks(set: &TrackSet) -> Vec<usize> {
    let in_recording = |mut tracks: Vec<Range<usize>>| {
        tracks.retain(|at| set.frames[at.end - 1] - set.frames[at.start] >= FEWEST_FRAMES);
        // Among tracks of one length, the anchors come from all over the table.
        tracks.sort_by_key(|at| {
            (std::cmp::Reverse(at.len()), (at.start as u32).wrapping_mul(0x9e37_79b9))
        });
        let anchors = &tracks[..tracks.len().min(ANCHORS)];
        let pairs_of = |at: &Range<usize>| {
            anchors.iter().map(|anchor| Pair::of(set, at, anchor)).collect::<Vec<_>>()
        };
        let among_anchors: Vec<Vec<Option<Pair>>> = anchors.iter().map(pairs_of).collect();
        let mut changes: Vec<f64> =
            among_anchors.iter().flatten().flatten().map(|pair| pair.short_change).collect();
        let yardstick = quantile(&mut changes, 0.9);
        // Droplets that cling together and swim are rigid too, but they touch.
        let is_rigid = |pair: &Option<Pair>| {
            pair.as_ref().is_some_and(|pair| {
                pair.is_level && pair.scatter < RIGID * yardstick && pair.mean > 3.0 * yardstick
            })
        };
        let stuck_anchors: Vec<usize> = (0..anchors.len())
            .filter(|&anchor| among_anchors[anchor].iter().any(is_rigid))
            .collect();
        let is_corner = |at: &&Range<usize>| {
            let partners: Vec<usize> = stuck_anchors
                .iter()
                .copied()
                .filter(|&anchor| is_rigid(&Pair::of(set, at, &anchors[anchor])))
                .collect();
            partners
                .iter()
                .any(|&one| partners.iter().any(|&other| is_rigid(&among_anchors[one][other])))
        };
        tracks.par_iter().filter(is_corner).map(|at| at.start).collect::<Vec<usize>>()
    };
    set.recordings().into_values().flat_map(in_recording).collect()
}
