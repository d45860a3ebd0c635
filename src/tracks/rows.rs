//! What a reader yields: spots in any order, each with its track and its date.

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

/// What takes a source's numbers to those of the results.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Scales {
    /// The result's length for one of the source's, and likewise its time.
    pub length: f64,
    pub time: f64,
    /// The time between frames, and the step of an even clock, in the source's unit.
    pub frame_time: Option<f64>,
    pub resample: Option<f64>,
    /// The sides of a periodic box that is yet to be unwrapped, in the source's unit.
    pub period: Option<[f64; 2]>,
}

/// Below this, a tracker holds a point more likely wrong than right.
pub(crate) const DOUBTFUL_BELOW: f64 = 0.5;

#[derive(Debug, Clone, Copy)]
pub(crate) struct DoubtfulSpot {
    /// 0 if the source has no lines, and then it has frames.
    pub line: u32,
    pub frame: f64,
}

#[derive(Debug, Default)]
pub(crate) struct Ratings {
    /// The positions that have a likelihood.
    pub count: usize,
    /// Those that --min-likelihood left out.
    pub dropped: usize,
    /// Without that flag, each track's doubtful points.
    pub doubtful: Vec<(TrackId, Vec<DoubtfulSpot>)>,
}

impl Ratings {
    pub(super) fn absorb(&mut self, other: Self, rename: impl Fn(TrackId) -> TrackId) {
        self.count += other.count;
        self.dropped += other.dropped;
        self.doubtful.extend(other.doubtful.into_iter().map(|(id, spots)| (rename(id), spots)));
    }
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
