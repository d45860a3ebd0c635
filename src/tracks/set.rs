//! A set of measured tracks.

use std::ops::Range;

use super::rows::TrackId;
use super::track::Track;
use crate::Result;
use crate::error::refuse;
use crate::model::Position;
use crate::model::theory::require_positive;

/// Tracks in the user's units, each with two points or more.
#[derive(Debug, Default)]
pub(crate) struct TrackSet {
    /// Each track's id, and its place in `frames` and `points`.
    pub(super) tracks: Vec<(TrackId, Range<usize>)>,
    pub(super) frames: Vec<i64>,
    pub(super) points: Vec<Position>,
    /// Time between frames.
    pub interval: f64,
}

impl TrackSet {
    pub fn new(interval: f64, points: usize) -> Self {
        Self {
            tracks: Vec::new(),
            frames: Vec::with_capacity(points),
            points: Vec::with_capacity(points),
            interval,
        }
    }

    /// From positions as `[frame][track]`. One that is not finite is a gap.
    pub fn from_array(positions: &[Position], tracks: usize, frame_time: f64) -> Result<Self> {
        require_positive("frame_time", frame_time)?;
        if tracks == 0 || !positions.len().is_multiple_of(tracks) {
            refuse!(
                "{} positions are not whole frames of {tracks} tracks: give [frame][track]",
                positions.len()
            );
        }
        let mut set = Self::new(frame_time, positions.len());
        for track in 0..tracks {
            let id = TrackId { recording: String::new(), name: track.to_string() };
            set.push(id, (0..).zip(positions.iter().skip(track).step_by(tracks).copied()));
        }
        if set.is_empty() {
            refuse!("no track has two finite positions: give [frame][track], with NaN for a gap");
        }
        Ok(set)
    }

    /// Adds the finite spots as a track, unless they are under two, and counts them. Frames must rise.
    pub fn push(&mut self, id: TrackId, spots: impl Iterator<Item = (i64, Position)>) -> usize {
        let start = self.points.len();
        for (frame, point) in spots.filter(|(_, point)| point.iter().all(|at| at.is_finite())) {
            self.frames.push(frame);
            self.points.push(point);
        }
        let count = self.points.len() - start;
        if count < 2 {
            self.frames.truncate(start);
            self.points.truncate(start);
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

    /// The tracks without their first `frames` frames.
    pub fn after(&self, frames: u64) -> Self {
        let mut kept = Self::new(self.interval, self.points.len());
        for (id, at) in &self.tracks {
            let spots = self.frames[at.clone()]
                .iter()
                .copied()
                .zip(self.points[at.clone()].iter().copied());
            kept.push(
                id.clone(),
                spots.skip_while(|(frame, _)| frame.abs_diff(self.frames[at.start]) < frames),
            );
        }
        kept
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
