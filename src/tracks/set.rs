//! A set of measured tracks.

use std::ops::Range;

use super::rows::TrackId;
use super::track::{Track, square_distance};
use crate::Result;
use crate::error::refuse;
use crate::model::Position;
use crate::model::theory::require_positive;

/// A position, its frame, and its line in the file, or 0.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Spot {
    pub frame: i64,
    pub point: Position,
    pub line: u32,
}

/// Tracks in the user's units, each with two points or more.
#[derive(Debug, Default)]
pub(crate) struct TrackSet {
    /// Each track's id, and its place in `frames` and `points`.
    pub(super) tracks: Vec<(TrackId, Range<usize>)>,
    pub(super) frames: Vec<i64>,
    pub(super) points: Vec<Position>,
    pub(super) lines: Vec<u32>,
    /// Time between frames.
    pub interval: f64,
}

/// The number of frames in positions that are `[frame][track]`.
pub(crate) fn whole_frames(positions: &[Position], tracks: usize) -> Result<usize> {
    if tracks == 0 || !positions.len().is_multiple_of(tracks) {
        refuse!(
            "{} positions are not whole frames of {tracks} tracks: give [frame][track]",
            positions.len()
        );
    }
    Ok(positions.len() / tracks)
}

impl TrackSet {
    pub fn new(interval: f64, points: usize) -> Self {
        Self {
            tracks: Vec::new(),
            frames: Vec::with_capacity(points),
            points: Vec::with_capacity(points),
            lines: Vec::with_capacity(points),
            interval,
        }
    }

    /// From positions as `[frame][track]`. One that is not finite is a gap.
    pub fn from_array(positions: &[Position], tracks: usize, frame_time: f64) -> Result<Self> {
        require_positive("frame_time", frame_time)?;
        whole_frames(positions, tracks)?;
        let mut set = Self::new(frame_time, positions.len());
        for track in 0..tracks {
            let id = TrackId { recording: String::new(), name: track.to_string() };
            let points = (0..).zip(positions.iter().skip(track).step_by(tracks));
            set.push(id, points.map(|(frame, &point)| Spot { frame, point, line: 0 }));
        }
        if set.is_empty() {
            refuse!("no track has two finite positions: give [frame][track], with NaN for a gap");
        }
        Ok(set)
    }

    /// Adds the finite spots as a track, unless they are under two, and counts them. Frames must rise.
    pub fn push(&mut self, id: TrackId, spots: impl Iterator<Item = Spot>) -> usize {
        let start = self.points.len();
        for Spot { frame, point, line } in
            spots.filter(|spot| spot.point.iter().all(|at| at.is_finite()))
        {
            self.frames.push(frame);
            self.points.push(point);
            self.lines.push(line);
        }
        let count = self.points.len() - start;
        if count < 2 {
            self.frames.truncate(start);
            self.points.truncate(start);
            self.lines.truncate(start);
        } else {
            self.tracks.push((id, start..start + count));
        }
        count
    }

    pub fn iter(&self) -> impl Iterator<Item = (&TrackId, Track<'_>)> {
        self.tracks
            .iter()
            .map(|(id, at)| (id, Track::new(&self.points[at.clone()], &self.frames[at.clone()])))
    }

    /// Each track's id, frames and points.
    pub fn dated(&self) -> impl Iterator<Item = (&TrackId, &[i64], &[Position])> {
        self.tracks.iter().map(|(id, at)| (id, &self.frames[at.clone()], &self.points[at.clone()]))
    }

    /// The tracks without their first `frames` frames.
    pub fn after(&self, frames: u64) -> Self {
        let mut kept = Self::new(self.interval, self.points.len());
        for (id, at) in &self.tracks {
            kept.push(
                id.clone(),
                self.spots_at(at.clone())
                    .skip_while(|spot| spot.frame.abs_diff(self.frames[at.start]) < frames),
            );
        }
        kept
    }

    /// The length and the frames of the step that ends here.
    pub(super) fn step(&self, end: usize) -> (f64, f64) {
        (
            square_distance(self.points[end - 1], self.points[end]).sqrt(),
            self.frames[end].abs_diff(self.frames[end - 1]) as f64,
        )
    }

    pub(super) fn spots_at(&self, places: Range<usize>) -> impl Iterator<Item = Spot> {
        places.map(|at| Spot {
            frame: self.frames[at],
            point: self.points[at],
            line: self.lines[at],
        })
    }

    /// How many steps are longer along an axis than half of that side of a periodic box.
    pub fn wraps(&self, sides: [f64; 2]) -> usize {
        let steps = self.tracks.iter().flat_map(|(_, at)| self.points[at.clone()].windows(2));
        let wraps = |step: &&[Position]| {
            (0..2).any(|axis| (step[1][axis] - step[0][axis]).abs() > sides[axis] / 2.0)
        };
        steps.filter(wraps).count()
    }

    /// Every track's points, one track after another.
    pub fn points(&self) -> &[Position] {
        &self.points
    }

    pub fn is_empty(&self) -> bool {
        self.tracks.is_empty()
    }

    pub fn point_count(&self) -> usize {
        self.points.len()
    }

    /// Every point's frame and position, track by track.
    #[cfg(test)]
    pub fn spots(&self) -> (&[i64], &[Position]) {
        (&self.frames, &self.points)
    }
}
