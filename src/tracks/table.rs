//! An experiment's tracks, with what their source said of them.

use super::rows::{Rows, Skipped};
use super::set::TrackSet;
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
    pub skipped: Skipped,
    pub warnings: Vec<String>,
}

impl Table {
    pub fn new(tracks: TrackSet) -> Self {
        Self { tracks, ..Self::default() }
    }

    /// Puts the rows on a grid of frames, and scales their positions by `pixel_size`.
    pub fn from_rows(rows: Rows, frame_time: Option<f64>, pixel_size: f64) -> Result<Self> {
        let Rows { mut rows, mut ids, dating, mut skipped, mut warnings } = rows;
        let interval = timing::assign_frames(&mut rows, &ids, dating, frame_time, &mut warnings)?;
        let mut tracks = TrackSet::new(interval, rows.len());
        for track in rows.chunk_by(|a, b| a.track == b.track) {
            let spots =
                track.iter().map(|row| (row.frame as i64, row.point.map(|at| at * pixel_size)));
            let placed = tracks.push(std::mem::take(&mut ids[track[0].track as usize]), spots);
            skipped.without_position += track.len() - placed;
            skipped.lone_points += usize::from(placed == 1);
        }
        for (count, what) in [
            (skipped.without_id, "spots with no track id"),
            (skipped.without_position, "rows with no position"),
            (skipped.lone_points, "tracks of a single point"),
        ] {
            warnings.extend((count > 0).then(|| format!("left out {what}: {count}")));
        }
        Ok(Self { skipped, warnings, ..Self::new(tracks) })
    }
}
