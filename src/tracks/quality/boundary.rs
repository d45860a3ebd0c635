//! The boundary that holds the tracks in: its outline, and how far each point is from it.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use rayon::prelude::*;

use super::finding::{Fault, Finding};
use super::outline::Outline;
use super::quantile;
use super::walls::{confinement, is_cropped};
use crate::model::Position;
use crate::number_format::{rounded, short};
use crate::tracks::rows::TrackId;
use crate::tracks::set::TrackSet;

/// If one region of each recording holds this share of the points, the rest are strays along its wall.
const MOST_POINTS: f64 = 0.75;
/// A track that is narrower than this share of a region may be held by something smaller.
const LEAST_FILLED: f64 = 0.3;
/// The same where each track fills what holds it, for a region that is far wider than the usual track: a stray's.
const LEAST_FILLED_ALONE: f64 = 0.6;
/// Regions overlap if over this share of the tracks have their middle in one that is not their own.
const MOST_SHARED: f64 = 0.25;
/// A region's outline may fall short of its wall by this share of its width.
const UNSEEN_RIM: f64 = 0.1;
/// Pairs of a track and a region that are tried: enough for 1,536 wells.
const MOST_TRIES: usize = 4_000_000;
const MOST_DRAWN: usize = 512;

#[derive(Debug, Clone, Copy, PartialEq)]
enum Kind {
    Walls,
    View,
    /// A recording has several regions, and no track passes between them.
    Wells,
}

/// The convex outlines of where the tracks go.
#[derive(Debug)]
pub(crate) struct Boundary {
    kind: Kind,
    /// If a recording may have several outlines, the share of a region's width that a track must fill to join it.
    least_filled: Option<f64>,
    outlines: Vec<Outline>,
    /// By a track's recording and name, the place of its outline.
    regions: BTreeMap<(String, String), usize>,
}

fn key(id: &TrackId) -> (String, String) {
    (id.recording.clone(), id.name.clone())
}

struct TrackOutline {
    key: (String, String),
    outline: Outline,
    middle: Position,
}

impl TrackOutline {
    /// The widest first.
    fn of_each(set: &TrackSet) -> Vec<Self> {
        let own = |(id, at): &(TrackId, Range<usize>)| {
            let points = &set.points[at.clone()];
            let middle = [0, 1].map(|axis| {
                points.iter().map(|point| point[axis]).sum::<f64>() / points.len() as f64
            });
            Self { key: key(id), outline: Outline::around(points.iter().copied()), middle }
        };
        let mut tracks: Vec<Self> = set.tracks.par_iter().map(own).collect();
        // Positive numbers are ordered as their bits are.
        tracks.sort_by_cached_key(|track| {
            std::cmp::Reverse(track.outline.mean_width().abs().to_bits())
        });
        tracks
    }
}

impl Boundary {
    /// `free` is `set` without any drift, which would pass for a wall on one side.
    pub(super) fn find(set: &TrackSet, free: &TrackSet) -> Option<Self> {
        let (held, is_cropped) =
            rayon::join(|| confinement(free, |id| Some(&id.recording)), || is_cropped(set));
        if !(held.of_all || held.of_each || is_cropped) {
            return None;
        }
        let tracks = TrackOutline::of_each(set);
        let least_filled = if held.of_each { LEAST_FILLED_ALONE } else { LEAST_FILLED };
        let wells = Self::around(Kind::Wells, Some(least_filled), &tracks);
        let fill_their_regions = || {
            let mut members = vec![0; wells.outlines.len()];
            wells.regions.values().for_each(|&region| members[region] += 1);
            // A track that is alone is as large when it is turned.
            let shared = |id| wells.regions.get(&key(id)).filter(|&&region| members[region] > 1);
            confinement(free, shared).is_tight
        };
        Some(match wells.are_apart(set) {
            // Swimmers that circle may overlap. The pieces of track in one view do too, but wells do not.
            true if held.of_each && !is_cropped => wells,
            true if !wells.overlap(&tracks) && (held.of_each || fill_their_regions()) => wells,
            _ if is_cropped => Self::around(Kind::View, None, &tracks),
            // A stray track outside the dish must not widen it.
            _ if held.of_each => Self { kind: Kind::Walls, ..wells },
            _ => Self::around(Kind::Walls, None, &tracks),
        })
    }

    /// One outline for each recording. With `least_filled`, a track joins the region of a wider one only if it lies in that and fills enough of it.
    fn around(kind: Kind, least_filled: Option<f64>, tracks: &[TrackOutline]) -> Self {
        let most_tried = (MOST_TRIES / tracks.len().max(1)).max(1);
        let mut found = Self { kind, least_filled, outlines: Vec::new(), regions: BTreeMap::new() };
        let usual = tracks.get(tracks.len() / 2).map_or(0.0, |track| track.outline.mean_width());
        let mut by_recording: BTreeMap<String, Vec<usize>> = BTreeMap::new();
        for TrackOutline { key, outline, middle } in tracks {
            let known = by_recording.entry(key.0.clone()).or_default();
            let holds = |&region: &usize| {
                let wider = &found.outlines[region];
                least_filled.is_none_or(|share| {
                    let share =
                        if usual > share * wider.mean_width() { LEAST_FILLED } else { share };
                    wider.clearance(*middle) >= -UNSEEN_RIM * wider.mean_width()
                        && outline.mean_width() > share * wider.mean_width()
                })
            };
            let region = found
                .regions
                .get(key)
                .copied()
                .or_else(|| known.iter().copied().take(most_tried).find(holds));
            let region = region.unwrap_or_else(|| {
                known.push(found.outlines.len());
                found.outlines.push(Outline::EMPTY);
                found.outlines.len() - 1
            });
            found.outlines[region].join(outline);
            found.regions.insert(key.clone(), region);
        }
        found
    }

    fn overlap(&self, tracks: &[TrackOutline]) -> bool {
        let mut by_recording: BTreeMap<&str, BTreeSet<usize>> = BTreeMap::new();
        for ((recording, _), &region) in &self.regions {
            by_recording.entry(recording).or_default().insert(region);
        }
        let most_tried = (MOST_TRIES / tracks.len().max(1)).max(1);
        let is_shared = |TrackOutline { key, middle, .. }: &&TrackOutline| {
            let own = self.regions[key];
            let mut others = by_recording[&*key.0].iter().take(most_tried);
            others.any(|&region| region != own && self.outlines[region].clearance(*middle) > 0.0)
        };
        tracks.par_iter().filter(is_shared).count() as f64 > MOST_SHARED * tracks.len() as f64
    }

    fn are_apart(&self, set: &TrackSet) -> bool {
        let (mut points, mut fullest) = (vec![0; self.outlines.len()], BTreeMap::new());
        for (id, at) in &set.tracks {
            let held = &mut points[self.regions[&key(id)]];
            *held += at.len();
            let most = fullest.entry(&id.recording).or_insert(0);
            *most = (*held).max(*most);
        }
        (fullest.values().sum::<usize>() as f64) < MOST_POINTS * set.point_count() as f64
    }

    /// For each track, the number of its region. One that was left out of the check is alone.
    pub fn regions(&self, set: &TrackSet) -> Vec<usize> {
        let region = |(track, (id, _)): (usize, &(TrackId, Range<usize>))| {
            self.regions.get(&key(id)).copied().unwrap_or(self.outlines.len() + track)
        };
        set.tracks.iter().enumerate().map(region).collect()
    }

    /// For each track, how far each of its points is from the boundary.
    pub fn clearances(&self, set: &TrackSet) -> Vec<Vec<f32>> {
        let in_track = |(id, at): &(TrackId, Range<usize>)| {
            let outline = self.regions.get(&key(id)).map(|&region| &self.outlines[region]);
            let clearance = |&point: &Position| {
                outline.map_or(0.0, |outline| outline.clearance(point).max(0.0))
            };
            set.points[at.clone()].iter().map(|point| clearance(point) as f32).collect()
        };
        set.tracks.par_iter().map(in_track).collect()
    }

    /// A drift may be a flow between fixed walls, or a stage that moves them. So a point must be clear
    /// of the outline of `free`, the same tracks without their drift, as well.
    pub fn allow_for_drift(&self, clearances: &mut [Vec<f32>], free: &TrackSet) {
        if self.kind != Kind::View {
            let moved = Self::around(self.kind, self.least_filled, &TrackOutline::of_each(free))
                .clearances(free);
            for (own, moved) in clearances.iter_mut().flatten().zip(moved.into_iter().flatten()) {
                *own = own.min(moved);
            }
        }
    }

    pub(super) fn finding(&self) -> Finding {
        let side = |which: usize| {
            let mut sides: Vec<f64> = self
                .regions
                .values()
                .map(|&region| self.outlines[region].rectangle()[which])
                .collect();
            short(rounded(quantile(&mut sides, 0.9), 3))
        };
        let size = format!("about {} by {}", side(0), side(1));
        let what = match self.kind {
            Kind::Walls => format!("the tracks are held within {size}, as by the wall of a dish"),
            Kind::View => format!(
                "the tracks begin and end at the edge of a view of {size}, so those that swim far are cut short"
            ),
            Kind::Wells => format!(
                "the tracks keep to separate regions of {size}, as between the walls of wells or a channel, or if they circle or are trapped"
            ),
        };
        let fix = "The speed and the noise come from steps far from that boundary. τ and the diffusivity are withheld if much of the motion is within reach of it: they need a wider arena or view";
        let mut finding = Finding::new(Fault::Confined, what, fix.into());
        for outline in self.outlines.iter().take(MOST_DRAWN) {
            let corners: Vec<Position> = outline.corners().collect();
            finding.marks.extend(corners.windows(2).map(|side| [side[0], side[1]]));
        }
        finding
    }
}
