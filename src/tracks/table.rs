//! An experiment's tracks, with what their source said of them.

use super::quality::Quality;
use super::resample::EvenClock;
use super::rows::{Ratings, Row, Rows, Scales, Skipped, TrackId};
use super::set::{Spot, TrackSet};
use super::timing;
use crate::Result;

#[derive(Debug, Default)]
pub(crate) struct Table {
    pub tracks: TrackSet,
    /// Each role, and the column that played it.
    pub columns: Vec<(&'static str, String)>,
    /// The text above the header.
    pub title: Option<String>,
    pub length_unit: Option<String>,
    pub time_unit: Option<String>,
    /// How many files were pooled, if several.
    pub files: usize,
    pub skipped: Skipped,
    /// Whether the positions were interpolated onto an even clock, which smooths them.
    pub is_resampled: bool,
    pub(super) ratings: Ratings,
    pub quality: Quality,
    pub warnings: Vec<String>,
}

impl Table {
    pub fn new(tracks: TrackSet) -> Self {
        Self { tracks, ..Self::default() }
    }

    /// Adds another table's tracks under new ids, with what was skipped and found in it.
    pub fn absorb(&mut self, other: Self, rename: impl Fn(TrackId) -> TrackId) {
        for (id, at) in &other.tracks.tracks {
            self.tracks.push(rename(id.clone()), other.tracks.spots_at(at.clone()));
        }
        self.skipped.without_id += other.skipped.without_id;
        self.skipped.without_position += other.skipped.without_position;
        self.skipped.lone_points += other.skipped.lone_points;
        self.is_resampled |= other.is_resampled;
        self.ratings.absorb(other.ratings, rename);
        let Quality { findings, mended, .. } = &mut self.quality;
        findings.extend(
            other
                .quality
                .findings
                .into_iter()
                .filter(|new| !findings.contains(new))
                .collect::<Vec<_>>(),
        );
        mended.extend(
            other
                .quality
                .mended
                .into_iter()
                .filter(|new| !mended.contains(new))
                .collect::<Vec<_>>(),
        );
    }

    /// Puts the rows on a grid of frames, and scales their positions. The interval stays in the source's unit.
    pub fn from_rows(rows: Rows, scales: Scales) -> Result<Self> {
        let Rows { mut rows, mut ids, dating, mut skipped, ratings, mut warnings } = rows;
        let (interval, clock) = match scales.resample {
            Some(step) => {
                timing::sort_by_time(&mut rows, &ids, dating)?;
                (step, Some(EvenClock::new(&rows, step, scales.time)?))
            }
            None => (timing::assign_frames(&mut rows, &ids, dating, scales, &mut warnings)?, None),
        };
        let mut tracks = TrackSet::new(interval, rows.len());
        let scaled = |spot: Spot| Spot { point: spot.point.map(|at| at * scales.length), ..spot };
        let as_it_is =
            |row: &Row| Spot { frame: row.frame as i64, point: row.point, line: row.line };
        let mut never_placed = 0;
        for track in rows.chunk_by(|a, b| a.track == b.track) {
            let id = std::mem::take(&mut ids[track[0].track as usize]);
            let kept = match &clock {
                Some(clock) => {
                    tracks.push(id, clock.spots(track, scales.period).into_iter().map(scaled))
                }
                None => tracks.push(id, track.iter().map(as_it_is).map(scaled)),
            };
            let placed = track.iter().filter(|row| row.is_placed()).count();
            skipped.without_position += track.len() - placed;
            skipped.lone_points += usize::from(placed > 0 && kept < 2);
            never_placed += usize::from(placed == 0);
        }
        skipped.without_position = skipped.without_position.saturating_sub(ratings.dropped);
        if dating.is_padded {
            skipped.without_position = 0;
        }
        for (count, what) in [
            (skipped.without_id, "spots with no track id"),
            (skipped.without_position, "rows with no position"),
            (skipped.lone_points, "tracks of a single point"),
            (never_placed, "tracks with no position"),
        ] {
            warnings.extend((count > 0).then(|| format!("left out {what}: {count}")));
        }
        Ok(Self { skipped, ratings, warnings, is_resampled: clock.is_some(), ..Self::new(tracks) })
    }
}
