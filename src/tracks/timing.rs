//! Puts rows on a grid of frames, from their frame numbers, their times or their order.

use rayon::prelude::*;

use super::resample::Waits;
use super::rows::{Dating, Row, Scales, TrackId};
use crate::error::refuse;
use crate::number_format::{counted, listed, readable, rounded, short, typed};
use crate::{Error, Result};

/// Whole numbers are exact in f64 up to here.
const LAST_FRAME: f64 = 9e15;
/// A time may stray from its frame by this share of the interval, or by its last printed digit.
const JITTER: f64 = 0.1;
/// Times alone must step by one frame at least this often, or their grid is a coincidence.
const LEAST_SINGLE_STEPS: f64 = 0.3;
/// Rounded times cannot count the frames of a longer gap, so the grid is checked afresh after it.
const LONG_GAP: f64 = 64.0;
/// A steady clock must show in this many steps before a first or last time counts as a stray.
const LEAST_STEADY_STEPS: usize = 8;

/// Sorts the rows by track and time, whatever their frames, for an even clock.
pub(super) fn sort_by_time(rows: &mut Vec<Row>, ids: &[TrackId], dating: Dating) -> Result<()> {
    if !dating.has_times {
        refuse!(
            "--resample needs a column of times, and there is none. Name it with --columns time=NAME, or leave the flag out"
        );
    }
    if let Some(row) = rows.iter().find(|row| row.is_placed() && row.time.is_nan()) {
        refuse!("line {}: the row has a position but no time", row.line);
    }
    rows.retain(|row| row.time.is_finite());
    sort(rows, ids, Dating { has_frames: false, ..dating })
}

/// Sorts the rows by track and date, and refuses two of one date.
fn sort(rows: &mut [Row], ids: &[TrackId], dating: Dating) -> Result<()> {
    let numbered = dating.has_frames;
    let timed = dating.has_times;
    if numbered {
        rows.iter_mut().try_for_each(whole_frame)?;
    } else if dating.is_guessed && !dating.has_ids {
        // The first of three nameless columns is a time only if it rises.
        if let Some(pair) = rows.windows(2).find(|pair| pair[1].time <= pair[0].time) {
            refuse!(
                "line {}: there is no header, and the time column does not rise. Say what the \
                 columns are, as in --columns id=1,x=2,y=3",
                pair[1].line
            );
        }
    }
    let date = |row: &Row| {
        if numbered {
            row.frame
        } else if timed {
            row.time
        } else {
            row.line.into()
        }
    };
    rows.par_sort_unstable_by(|a, b| {
        a.track.cmp(&b.track).then(date(a).total_cmp(&date(b))).then(a.line.cmp(&b.line))
    });
    if let Some((a, b)) = steps(rows).find(|(a, b)| date(a) == date(b)) {
        let what = if numbered { "frame" } else { "time" };
        let date = date(a);
        let lines = format!("lines {} and {}", a.line, b.line);
        if !dating.has_ids {
            refuse!(
                "{lines} are both {what} {date}, and no column is a track id. Name it with --columns id=NAME"
            );
        }
        refuse!(
            "{lines} are both {what} {date} of track {}. Remove one, or if two columns make up the \
             id, give --columns id=FIRST+SECOND",
            ids[a.track as usize]
        );
    }
    Ok(())
}

/// Sorts the rows by track and frame, and gives the time between frames.
pub(super) fn assign_frames(
    rows: &mut Vec<Row>,
    ids: &[TrackId],
    dating: Dating,
    scales: Scales,
    warnings: &mut Vec<String>,
) -> Result<f64> {
    sort(rows, ids, dating)?;
    let timed = dating.has_times;
    let frame_time = scales.frame_time;
    let stamped = match (dating.has_frames, timed) {
        (false, false) => {
            for track in rows.chunk_by_mut(|a, b| a.track == b.track) {
                (0..).zip(track).for_each(|(frame, row)| row.frame = f64::from(frame));
            }
            None
        }
        (true, false) => None,
        (false, true) => frames_without_strays(rows, scales, warnings)?,
        (true, true) => match regular_interval(rows, true) {
            Ok(interval) => interval,
            Err(cause) => {
                let resample = Waits::of(rows).map_or(String::new(), |waits| {
                    format!("If the times are right, give {}. ", waits.advice(scales.time))
                });
                if frame_time.is_none() {
                    refuse!(
                        "{cause}. {resample}Only if the times are wrong and the frames were evenly spaced, give --frame-time"
                    );
                }
                warnings.push(format!(
                    "{cause}. {resample}With --frame-time, the frames are taken as evenly spaced"
                ));
                None
            }
        },
    };
    match (stamped, frame_time) {
        (Some(own), Some(given)) if own != 1.0 && (own / given - 1.0).abs() > 0.01 => {
            let own = short(own);
            warnings.push(format!(
                "the time column steps by {own} a frame, which --frame-time replaces with {given}"
            ));
        }
        (None, None) if timed => {
            warnings.push("the time column does not advance, so times are in frames".into())
        }
        _ => {}
    }
    Ok(frame_time.or(stamped).unwrap_or(1.0))
}

fn whole_frame(row: &mut Row) -> Result<()> {
    let line = row.line;
    let frame = row.frame;
    if frame.abs() > LAST_FRAME {
        refuse!(
            "line {line}: frame {} is beyond the limit of {}",
            typed(frame),
            readable(LAST_FRAME, 2)
        );
    }
    if (frame - frame.round()).abs() > 1e-6 {
        refuse!(
            "line {line}: frame {frame} is not a whole number. If these are times, give --columns time=NAME"
        );
    }
    row.frame = frame.round() + 0.0;
    Ok(())
}

/// Consecutive rows of one track.
fn steps(rows: &[Row]) -> impl Iterator<Item = (&Row, &Row)> + Clone {
    rows.iter().zip(rows.iter().skip(1)).filter(|(a, b)| a.track == b.track)
}

/// The place of the last digit that the times are written to.
fn resolution(rows: &[Row]) -> f64 {
    let divides = |unit: f64| {
        let stray = |time: f64| (time / unit - (time / unit).round()).abs();
        !rows.iter().any(|row| stray(row.time) > 1e-4 + 4e-16 * (row.time / unit).abs())
    };
    (0..10).map(|places| 0.1f64.powi(places)).find(|&unit| divides(unit)).unwrap_or(0.0)
}

/// Numbers the frames from the times alone.
fn frames_from_times(rows: &mut [Row], scales: Scales) -> Result<Option<f64>> {
    let mut waits: Vec<f64> = steps(rows).map(|(a, b)| b.time - a.time).collect();
    if waits.is_empty() {
        return Ok(None);
    }
    // The median wait is one frame, unless most steps are gaps.
    let [median, low] = [(waits.len() - 1) / 2, waits.len() / 5]
        .map(|place| *waits.select_nth_unstable_by(place, f64::total_cmp).1);
    number_frames(rows, &waits, median, scales)
        .or_else(|error| number_frames(rows, &waits, low, scales).map_err(|_| error))
}

/// The first and last rows of tracks whose time is off the usual step.
struct Strays {
    places: Vec<usize>,
    /// Whether all other times keep that step exactly, so that no rounding explains these.
    are_certain: bool,
}

impl Strays {
    fn of(rows: &[Row]) -> Option<Self> {
        let mut waits: Vec<f64> = steps(rows).map(|(a, b)| b.time - a.time).collect();
        let middle = Some(waits.len() / 2).filter(|_| waits.len() > LEAST_STEADY_STEPS)?;
        let usual = *waits.select_nth_unstable_by(middle, f64::total_cmp).1;
        let off = |pair: &[Row]| {
            let frames = (pair[1].time - pair[0].time) / usual;
            (frames - frames.round().max(1.0)).abs()
        };
        let (mut places, mut are_certain, mut start) = (Vec::new(), true, 0);
        for track in rows.chunk_by(|a, b| a.track == b.track) {
            let [first, last] = [track.first_chunk::<2>(), track.last_chunk()]
                .map(|pair| pair.is_some_and(|pair| off(pair) > JITTER / 2.0));
            places.extend(first.then_some(start));
            start += track.len();
            places.extend(last.then_some(start - 1));
            let steady = &track[usize::from(first)..track.len() - usize::from(last)];
            are_certain &= steady.windows(2).all(|pair| off(pair) < 1e-6);
        }
        // Among short tracks, any clock would pass for steady once their ends are gone.
        (!places.is_empty() && 2 * places.len() < waits.len())
            .then_some(Self { places, are_certain })
    }
}

/// Numbers the frames from the times. Where only a track's first or last time is off the clock, that row is left out.
fn frames_without_strays(
    rows: &mut Vec<Row>,
    scales: Scales,
    warnings: &mut Vec<String>,
) -> Result<Option<f64>> {
    let with_all = frames_from_times(rows, scales);
    let strays = Strays::of(rows).filter(|strays| strays.are_certain || with_all.is_err());
    let Some(Strays { places, .. }) = strays else { return with_all };
    let steady = (0..rows.len()).filter(|place| places.binary_search(place).is_err());
    let mut steady: Vec<Row> = steady.map(|place| rows[place]).collect();
    let Ok(interval) = frames_from_times(&mut steady, scales) else { return with_all };
    warnings.push(format!(
        "left out {} whose time is off the steady step, at the start or end of a track: {}",
        counted(places.len(), "point"),
        listed(places.iter().map(|&place| format!("line {}", rows[place].line)))
    ));
    *rows = steady;
    Ok(interval)
}

/// Tries the grid on which `short_wait` is about one frame.
fn number_frames(
    rows: &mut [Row],
    waits: &[f64],
    short_wait: f64,
    Scales { frame_time, time: factor, .. }: Scales,
) -> Result<Option<f64>> {
    // Numbering such rows one by one would give a wrong speed.
    let irregular = |cause: String, rows: &[Row]| {
        let advice = Waits::of(rows).map_or("--resample".into(), |waits| waits.advice(factor));
        Error::input(format!("{cause}. To put them on an even clock, give {advice}"))
    };
    let hint = frame_time.filter(|given| (0.7..1.9).contains(&(given / short_wait)));
    let mut interval = hint.unwrap_or(short_wait * 1.04);
    for most_frames in [1.0, 1.0, 4.0, LONG_GAP] {
        let counted = waits.iter().map(|wait| (wait, (wait / interval).round()));
        let near = counted.filter(|(_, frames)| (1.0..=most_frames).contains(frames));
        let (time, frames) = near.fold((0.0, 0.0), |sum, step| (sum.0 + step.0, sum.1 + step.1));
        interval = time / frames;
    }
    let start = rows.iter().map(|row| row.time).fold(f64::INFINITY, f64::min);
    let mut before: Option<Row> = None;
    for place in 0..rows.len() {
        let row = &mut rows[place];
        let previous = before.filter(|before| before.track == row.track);
        let (time, frame) = previous.map_or((start, 0.0), |before| (before.time, before.frame));
        row.frame = frame + ((row.time - time) / interval).round();
        if previous.is_some() && row.frame == frame || row.frame > LAST_FRAME {
            let line = row.line;
            let now = row.time;
            let usual = short(interval);
            let cause = format!(
                "line {line}: the times are irregular: {now} follows {time}, but the usual step is {usual}"
            );
            return Err(irregular(cause, rows));
        }
        before = Some(*row);
    }
    let longer = steps(rows).filter(|(a, b)| b.frame - a.frame > 1.0);
    let longer_count = longer.clone().count() as f64;
    if let Some((_, row)) = longer.clone().next() {
        let line = row.line;
        let usual = short(interval);
        if longer_count > (1.0 - LEAST_SINGLE_STEPS) * waits.len() as f64 {
            let cause =
                format!("line {line}: the times are irregular: most steps are longer than {usual}");
            return Err(irregular(cause, rows));
        }
        if hint.is_none() && longer_count >= 10.0 && gaps_are_rounding(rows) {
            refuse!(
                "line {line}: the times step by {usual} and by twice that in a steady rhythm, so \
                 they may be rounded, or frames may be missing. Give --frame-time"
            );
        }
    }
    regular_interval(rows, false).map_err(|cause| irregular(cause.to_string(), rows))
}

/// Whether the gaps are as evenly spread as those of 60 frames a second written to two decimals.
fn gaps_are_rounding(rows: &[Row]) -> bool {
    let (time, frames, count) = steps(rows).fold((0.0, 0.0, 0.0), |sum, (a, b)| {
        (sum.0 + b.time - a.time, sum.1 + b.frame - a.frame, sum.2 + 1.0)
    });
    let unit = resolution(rows);
    let frames_a_row = frames / count;
    let on_a_line = |track: &[Row]| {
        (0..).zip(track).all(|(index, row)| {
            (row.frame - track[0].frame - f64::from(index) * frames_a_row).abs() < 1.1
        })
    };
    let steps_by_last_digit = unit < 1.0 && (time / frames / unit - 1.0).abs() < 1e-3;
    steps_by_last_digit
        && frames_a_row < 2.0
        && rows.chunk_by(|a, b| a.track == b.track).all(on_a_line)
}

/// The time between frames, if the times advance. Fails if they do not keep pace with the frames.
fn regular_interval(rows: &[Row], numbered: bool) -> Result<Option<f64>> {
    let joined = |a: &Row, b: &Row| {
        a.track == b.track
            && (numbered || b.frame - a.frame <= LONG_GAP)
            && (a.time + b.time).is_finite()
    };
    let stretches = rows.chunk_by(joined).filter(|stretch| stretch.len() > 1);
    // Least squares over the stretches, so the long ones decide.
    let mut product = 0.0;
    let mut square = 0.0;
    let mut longest = 0.0f64;
    for stretch in stretches.clone() {
        let (first, last) = (stretch[0], stretch[stretch.len() - 1]);
        let frames = last.frame - first.frame;
        product += frames * (last.time - first.time);
        square += frames * frames;
        longest = longest.max(frames);
    }
    let interval = product / square;
    if !interval.is_normal() {
        return Ok(None);
    }
    let strays = stretches.flat_map(|stretch| {
        let due = move |row: &Row| stretch[0].time + (row.frame - stretch[0].frame) * interval;
        stretch.iter().map(move |row| ((row.time - due(row)).abs(), row))
    });
    let Some((worst, row)) = strays.max_by(|a, b| a.0.total_cmp(&b.0)) else { return Ok(None) };
    let digit = Some(resolution(rows))
        .filter(|&unit| unit < 0.75 * interval || numbered && unit > 1.5 * interval);
    if interval < 0.0 || worst > (JITTER * interval).max(1.25 * digit.unwrap_or(0.0)) {
        let line = row.line;
        let time = row.time;
        let worst = short(worst);
        let interval = short(interval);
        refuse!(
            "line {line}: the times are irregular: {time} is {worst} off a steady step of {interval}"
        );
    }
    // Of the intervals that fit as well, take the roundest step or rate.
    let slack = worst / longest + 1e-12 * interval;
    let round = (1..15)
        .flat_map(|digits| [rounded(interval, digits), 1.0 / rounded(1.0 / interval, digits)]);
    Ok(round.chain([interval]).find(|round| (round - interval).abs() <= slack))
}
