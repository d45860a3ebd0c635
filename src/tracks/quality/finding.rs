//! One fault of a table: what it is, where, and what mends it.

use crate::model::Position;
use crate::number_format::listed;
use crate::tracks::set::TrackSet;

/// The picture marks this many places of one finding.
const MOST_MARKS: usize = 1000;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Fault {
    Immobile,
    Placeholder,
    Wrapping,
    Jump,
    LongGap,
    Drift,
    Blur,
    Units,
    Repeated,
    Interpolated,
    Doubtful,
    Smoothed,
    Confined,
}

impl Fault {
    /// Its key in JSON, and its name in a sentence.
    pub fn names(self) -> (&'static str, &'static str) {
        match self {
            Self::Immobile => ("immobile", "tracks that do not move"),
            Self::Placeholder => ("placeholder", "placeholders"),
            Self::Wrapping => ("wrapping", "periodic wrapping"),
            Self::Jump => ("jump", "jumps"),
            Self::LongGap => ("long_gap", "ids that come back"),
            Self::Drift => ("drift", "a shared drift"),
            Self::Blur => ("blur", "motion blur"),
            Self::Units => ("units", "a conflict of units"),
            Self::Repeated => ("repeated", "repeated points"),
            Self::Interpolated => ("interpolated", "interpolated points"),
            Self::Doubtful => ("doubtful", "doubtful detections"),
            Self::Smoothed => ("smoothed", "smoothing"),
            Self::Confined => ("confined", "confinement"),
        }
    }
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Finding {
    pub fault: Fault,
    what: String,
    fix: String,
    pub tracks: Vec<String>,
    pub lines: Vec<u32>,
    /// For the picture: the step to each flagged point.
    pub marks: Vec<[Position; 2]>,
    /// The first few, for the message.
    located: String,
}

impl Finding {
    pub fn new(fault: Fault, what: String, fix: String) -> Self {
        Self {
            fault,
            what,
            fix,
            tracks: Vec::new(),
            lines: Vec::new(),
            marks: Vec::new(),
            located: String::new(),
        }
    }

    /// Names the tracks and lines of these places, which must rise.
    pub(super) fn at(mut self, set: &TrackSet, places: Vec<usize>) -> Self {
        let id = |place: usize| &set.tracks[set.track_at(place)].0;
        let name = |&place: &usize| match (self.fault, set.lines[place]) {
            (Fault::Immobile, _) => id(place).to_string(),
            (_, 0) => format!("frame {} of track {}", set.frames[place], id(place)),
            (_, line) => format!("line {line} (track {})", id(place)),
        };
        self.located = format!(": {}", listed(places.iter().map(name)));
        self.tracks = places.iter().map(|&place| id(place).to_string()).collect();
        self.tracks.dedup();
        self.lines =
            places.iter().map(|&place| set.lines[place]).filter(|&line| line > 0).collect();
        let step_to = |&place: &usize| [set.points[place.saturating_sub(1)], set.points[place]];
        let marked = places.iter().step_by(places.len().div_ceil(MOST_MARKS).max(1));
        Self { marks: marked.map(step_to).collect(), ..self }
    }

    pub fn message(&self) -> String {
        format!("{}{}. {}", self.what, self.located, self.fix)
    }
}
