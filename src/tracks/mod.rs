//! Reads tables of measured tracks, as trackers and spreadsheets save them.
//!
//! The head of the file gives the [`layout`], the body is streamed into [`rows`], and [`timing`]
//! puts the rows on a grid of frames. What could be read in two ways is refused, with its line.

mod columns;
mod drift;
mod layout;
mod number;
mod records;
mod rows;
#[cfg(test)]
mod tests;
mod timing;

use std::io::{Cursor, Read};
use std::ops::Range;

pub(crate) use columns::{Choice, Role};

use crate::Result;
use crate::analysis::{Point, Track};
use crate::error::refuse;

/// The header must lie within this many bytes of the start.
const HEAD_BYTES: u64 = 1 << 20;

/// What the user says about the table.
#[derive(Debug, Clone, Default)]
pub(crate) struct Reading {
    pub columns: Choice,
    pub frame_time: Option<f64>,
    pub pixel_size: Option<f64>,
}

/// Tracks in the user's units, each with two points or more.
#[derive(Debug, Default)]
pub(crate) struct Table {
    /// Each track's id, and its place in `frames` and `points`.
    tracks: Vec<(String, Range<usize>)>,
    /// Whether an id joins several columns with slashes, such as a movie and a particle.
    has_compound_ids: bool,
    frames: Vec<i64>,
    points: Vec<Point>,
    /// Time between frames.
    pub interval: f64,
    /// The column that played each role.
    pub columns: Vec<(Role, String)>,
    /// The text above the header.
    pub title: Option<String>,
    pub length_unit: Option<String>,
    pub time_unit: Option<String>,
    pub skipped: Skipped,
    pub warnings: Vec<String>,
}

/// Rows that are no part of any track.
#[derive(Debug, Default, Clone, Copy, PartialEq)]
pub(crate) struct Skipped {
    pub without_id: usize,
    pub without_position: usize,
    pub lone_points: usize,
}

impl Table {
    /// Errors name the line but not the file.
    pub fn read(source: impl Read, reading: &Reading) -> Result<Self> {
        let mut text = records::Normalised::new(source)?;
        let mut head = Vec::new();
        (&mut text).take(HEAD_BYTES).read_to_end(&mut head).map_err(records::unreadable)?;
        let layout = layout::detect(&head, head.len() as u64 == HEAD_BYTES, &reading.columns)?;
        let mut body = rows::read(Cursor::new(head).chain(text), &layout, rows::MAX_ROWS)?;
        let mut table = Self { skipped: body.skipped, warnings: body.warnings, ..Self::default() };
        table.interval = timing::assign_frames(
            &mut body.rows,
            &body.ids,
            &layout.columns,
            reading.frame_time,
            &mut table.warnings,
        )?;
        table.fill(&body.rows, body.ids, reading.pixel_size.unwrap_or(1.0));
        if table.tracks.is_empty() {
            let used = layout.columns.summary();
            let Skipped { without_id, without_position, .. } = table.skipped;
            refuse!(
                "no track has two points: read with {used}, {without_id} rows have no id and \
                 {without_position} no position. Name other columns with --columns"
            );
        }
        table.describe(layout, reading);
        Ok(table)
    }

    pub fn tracks(&self) -> impl Iterator<Item = (&str, Track<'_>)> {
        self.tracks.iter().map(|(id, at)| {
            (id.as_str(), Track::new(&self.points[at.clone()], &self.frames[at.clone()]))
        })
    }

    pub fn point_count(&self) -> usize {
        self.points.len()
    }

    /// `rows` are in order of track and frame.
    fn fill(&mut self, rows: &[rows::Row], mut ids: Vec<String>, pixel_size: f64) {
        self.frames.reserve_exact(rows.len());
        self.points.reserve_exact(rows.len());
        for track in rows.chunk_by(|a, b| a.track == b.track) {
            let placed = track.iter().filter(|row| row.is_placed());
            let (count, start) = (placed.clone().count(), self.points.len());
            self.skipped.without_position += track.len() - count;
            if count < 2 {
                self.skipped.lone_points += count;
                continue;
            }
            self.frames.extend(placed.clone().map(|row| row.frame as i64));
            self.points.extend(placed.map(|row| row.point.map(|value| value * pixel_size)));
            let id = std::mem::take(&mut ids[track[0].track as usize]);
            self.tracks.push((id, start..start + count));
        }
    }

    fn describe(&mut self, layout: layout::Layout, reading: &Reading) {
        let columns = layout.columns;
        let (length, time) = (columns.unit(Role::X), columns.unit(Role::Time));
        if let (Some(unit), Some(_)) = (length, reading.pixel_size)
            && !unit.to_lowercase().starts_with('p')
        {
            self.warnings.push(format!(
                "the positions are already in {unit}, and --pixel-size scales them again"
            ));
        }
        self.length_unit = length.filter(|_| reading.pixel_size.is_none()).map(str::to_owned);
        self.time_unit = match reading.frame_time {
            None if !columns.has(Role::Time) => Some("frame".into()),
            None => time.map(str::to_owned),
            Some(_) => None,
        };
        let Skipped { without_id, without_position, lone_points } = self.skipped;
        for (count, what) in [
            (without_id, "spots with no track id"),
            (without_position, "rows with no position"),
            (lone_points, "tracks of a single point"),
        ] {
            self.warnings.extend((count > 0).then(|| format!("left out {what}: {count}")));
        }
        self.warnings.extend(columns.doubts());
        if !columns.has_header && reading.columns.is_empty() {
            let used = columns.summary();
            self.warnings.push(format!(
                "there is no header, so the columns are read as {used}. --columns overrides that"
            ));
        }
        if columns.hold_a_sweep() {
            self.warnings.push("this looks like an exported sweep, and its points are pooled: analyse the run's own file to keep them apart".into());
        }
        self.has_compound_ids = columns.places(Role::Id).len() > 1;
        self.columns = columns.used();
        self.title = layout.title;
    }
}
