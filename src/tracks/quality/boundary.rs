//! The boundary that holds the tracks in: its outline, and how far each point is from it.

use std::collections::BTreeMap;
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
/// A track is looked for in so many regions, more than a plate has wells.
const MOST_REGIONS: usize = 2048;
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
    outlines: Vec<Outline>,
    /// By a track's recording and name, the place of its outline.
    regions: BTreeMap<(String, String), usize>,
}

fn key(id: &TrackId) -> (String, String) {
    (id.recording.clone(), id.name.clone())
}

impl Boundary {
    /// `free` is `set` without any drift, which would pass for a wall on one side.
    pub(super) fn find(set: &TrackSet, free: &TrackSet) -> Option<Self> {
        let held = confinement(free);
        let wells = held.of_each.then(|| Self::around(Kind::Wells, set));
        match wells.filter(|wells| wells.are_apart(set)) {
            Some(wells) => Some(wells),
            None if is_cropped(set) => Some(Self::around(Kind::View, set)),
            None => (held.of_all || held.of_each).then(|| Self::around(Kind::Walls, set)),
        }
    }

    /// One outline for each recording. For wells, a track joins a wider one's region if its middle is in that.
    fn around(kind: Kind, set: &TrackSet) -> Self {
        let own = |(id, at): &(TrackId, Range<usize>)| {
            let points = &set.points[at.clone()];
            let middle = [0, 1].map(|axis| {
                points.iter().map(|point| point[axis]).sum::<f64>() / points.len() as f64
            });
            (key(id), Outline::around(points.iter().copied()), middle)
        };
        let mut tracks: Vec<_> = set.tracks.par_iter().map(own).collect();
        if kind == Kind::Wells {
            tracks.sort_by(|a, b| b.1.mean_width().total_cmp(&a.1.mean_width()));
        }
        let mut found = Self { kind, outlines: Vec::new(), regions: BTreeMap::new() };
        let mut by_recording: BTreeMap<String, Vec<usize>> = BTreeMap::new();
        for (key, outline, middle) in tracks {
            let known = by_recording.entry(key.0.clone()).or_default();
            let holds = |&region: &usize| {
                kind != Kind::Wells || found.outlines[region].clearance(middle) >= 0.0
            };
            let region = found
                .regions
                .get(&key)
                .copied()
                .or_else(|| known.iter().copied().take(MOST_REGIONS).find(holds));
            let region = region.unwrap_or_else(|| {
                known.push(found.outlines.len());
                found.outlines.push(Outline::EMPTY);
                found.outlines.len() - 1
            });
            found.outlines[region].join(&outline);
            found.regions.insert(key, region);
        }
        found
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
            let moved = Self::around(self.kind, free).clearances(free);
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
            short(rounded(quantile(&mut sides, 0.5), 3))
        };
        let size = format!("about {} by {}", side(0), side(1));
        let what = match self.kind {
            Kind::Walls => format!("the tracks are held within {size}, as by the wall of a dish"),
            Kind::View => format!(
                "the tracks begin and end at the edge of a view of {size}, so those that swim far are cut short"
            ),
            Kind::Wells => format!(
                "each track stays within a region of its own, of {size}, as in a well or a trap, or if it circles"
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
