//! What a reader yields: spots in any order, each with its track and its date.

use super::ratings::Ratings;
use crate::model::Position;

/// One spot. A missing number is NaN.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Row {
    pub track: u32,
    /// 0 if the source has no lines.
    pub line: u32,
    pub frame: f64,
    pub time: f64,
    pub point: Position,
}

impl Row {
    pub fn is_placed(&self) -> bool {
        self.point.iter().all(|value| value.is_finite())
    }
}

#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct TrackId {
    /// The movie or trial, in each of which the names may start again. Empty if there is only one.
    pub recording: String,
    pub name: String,
}

impl std::fmt::Display for TrackId {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        let slash = if self.recording.is_empty() { "" } else { "/" };
        write!(out, "{}{slash}{}", self.recording, self.name)
    }
}

/// What the source says of its rows. With no frames and no times, their order dates them.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Dating {
    pub has_frames: bool,
    pub has_times: bool,
    pub has_ids: bool,
    /// Whether the times were those of a clock, and so are in seconds.
    pub has_clock: bool,
    /// Whether every track has a row in every frame, so that one with no position is no loss.
    pub is_padded: bool,
    /// Whether the columns' roles were guessed from their places.
    pub is_guessed: bool,
}

/// Rows that are no part of any track.
#[derive(Debug, Default, Clone, Copy, PartialEq)]
pub(crate) struct Skipped {
    pub without_id: usize,
    pub without_position: usize,
    pub lone_points: usize,
}

pub(crate) struct Rows {
    pub rows: Vec<Row>,
    /// Each track's, in an order that does not depend on the order of the rows.
    pub ids: Vec<TrackId>,
    pub dating: Dating,
    pub skipped: Skipped,
    pub ratings: Ratings,
    pub warnings: Vec<String>,
}
