//! Puts irregular times on an even clock, by straight lines between neighbouring points.
//!
//! Such a line averages the noise of its two ends. While the step is no finer than the data's, that takes
//! the same amount off the mean square displacement at every lag, which the constant term of the speed's fit absorbs.

use super::rows::Row;
use super::set::Spot;
use crate::Result;
use crate::error::refuse;
use crate::number_format::{rounded, short};

/// Ticks are counted exactly up to here.
const LAST_TICK: f64 = 9e15;
/// A time within this share of a step is on the tick.
const ON_TICK: f64 = 1e-6;
/// The finest step, over the median wait. It leaves room for a step that was rounded.
const FINEST: f64 = 0.9;
/// A wait is a gap if it is over this many steps, or over this many median waits and rare.
const BRIDGED_STEPS: f64 = 2.5;
const BRIDGED_MEDIANS: f64 = 3.5;

/// The times from one position of a track to its next.
pub(super) struct Waits {
    median: f64,
    ninth_decile: f64,
}

impl Waits {
    /// `None` unless every track's times rise, and some track has two positions.
    pub fn of(rows: &[Row]) -> Option<Self> {
        let seen = rows.iter().filter(|row| row.is_placed() && row.time.is_finite());
        let steps = seen.clone().zip(seen.skip(1)).filter(|(a, b)| a.track == b.track);
        let mut waits: Vec<f64> = steps.map(|(a, b)| b.time - a.time).collect();
        let last = waits.len().checked_sub(1).filter(|_| waits.iter().all(|&wait| wait > 0.0))?;
        let [median, ninth_decile] = [last / 2, last * 9 / 10]
            .map(|place| *waits.select_nth_unstable_by(place, f64::total_cmp).1);
        Some(Self { median, ninth_decile })
    }

    /// The flag with a step that few waits exceed. `factor` takes the rows' times to the unit of the results.
    pub fn advice(&self, factor: f64) -> String {
        format!("--resample {}", short(rounded(self.ninth_decile * factor, 2)))
    }
}

pub(super) struct EvenClock {
    /// Shared by all tracks, so that their frames are simultaneous.
    start: f64,
    step: f64,
    longest_wait: f64,
}

impl EvenClock {
    /// The rows are in the order of track and time, and `step` is in their unit.
    pub fn new(rows: &[Row], step: f64, factor: f64) -> Result<Self> {
        let start = rows.iter().map(|row| row.time).fold(f64::INFINITY, f64::min);
        let Some(waits) = Waits::of(rows) else {
            return Ok(Self { start, step, longest_wait: 0.0 });
        };
        if step < FINEST * waits.median {
            refuse!(
                "--resample {} is finer than the times, which mostly step by {}, so it would invent points. Give {}",
                short(step * factor),
                short(waits.median * factor),
                waits.advice(factor)
            );
        }
        if let Some(row) = rows.iter().find(|row| (row.time - start) / step > LAST_TICK) {
            refuse!("line {}: the time {} is too far from the first, {start}", row.line, row.time);
        }
        let usual = (BRIDGED_MEDIANS * waits.median).max(1.01 * waits.ninth_decile);
        Ok(Self { start, step, longest_wait: usual.min(BRIDGED_STEPS * step) })
    }

    /// One track at each tick that is in no gap. In a periodic box of these `sides`, a line takes the shortest way.
    pub fn spots(&self, track: &[Row], sides: Option<[f64; 2]>) -> Vec<Spot> {
        let ticks = |row: &Row| (row.time - self.start) / self.step;
        let mut spots: Vec<Spot> = Vec::new();
        let mut before: Option<&Row> = None;
        for row in track.iter().filter(|row| row.is_placed()) {
            let bridged = before.filter(|before| row.time - before.time <= self.longest_wait);
            let from = bridged.unwrap_or(row);
            let [begin, end] = [from, row].map(ticks);
            let due = spots.last().map_or(0, |spot| spot.frame + 1);
            for frame in due.max((begin - ON_TICK).ceil() as i64)..=(end + ON_TICK).floor() as i64 {
                let is_at_end = end - frame as f64 <= ON_TICK;
                let left = if is_at_end { 0.0 } else { (end - frame as f64) / (end - begin) };
                let point = [0, 1].map(|axis| {
                    let way = row.point[axis] - from.point[axis];
                    let wraps =
                        sides.map_or(0.0, |sides| sides[axis] * (way / sides[axis]).round());
                    row.point[axis] - left * (way - wraps)
                });
                spots.push(Spot { frame, point, line: row.line });
            }
            before = Some(row);
        }
        spots
    }
}
