//! Times of day, with or without a date, as seconds from the first that is read.

use jiff::civil::Date;

use crate::Result;
use crate::error::refuse;
use crate::tracks::Row;

const HOUR: f64 = 3600.0;
const DAY: f64 = 24.0 * HOUR;

#[derive(Default)]
pub(super) struct Clock {
    /// The first time's whole seconds. Counting from there keeps the digits of the fractions.
    origin: Option<f64>,
    /// The first date as it was written.
    first_date: Option<String>,
}

impl Clock {
    pub fn is_time(cell: &[u8]) -> bool {
        cell.contains(&b':') || matches!(cell, [_, _, _, b'0'..=b'9', b'-', _, _, b'-', _, _])
    }

    pub fn read(&mut self, text: &str, line: u64) -> Result<f64> {
        let hours_end = text.find(':').unwrap_or(text.len());
        let start = text[..hours_end].rfind([' ', 'T', '_']).map_or(0, |before| before + 1);
        let (date, time) = match hours_end == text.len() {
            true => (text, "0:0:0"),
            false => (text[..start].trim_end_matches([' ', 'T', '_', ',']), &text[start..]),
        };
        let Some((whole, fraction)) = time_of_day(time) else {
            refuse!(
                "line {line}: \"{text}\" is not a time such as 2025-01-31 14:05:09.25 or 05:09.25. To go by the frames alone, \
                 give --columns time=none and --frame-time"
            );
        };
        let first_date = self.first_date.get_or_insert_with(|| date.into());
        let days = match (day_number(date), day_number(first_date)) {
            (Some(day), Some(first)) => day - first,
            _ if date == first_date => 0.0,
            _ => refuse!(
                "line {line}: the date changes from \"{first_date}\" to \"{date}\", and the order of day and month is in doubt. \
                 Write dates as 2025-01-31"
            ),
        };
        let whole = whole + days * DAY;
        Ok(whole - *self.origin.get_or_insert(whole) + fraction)
    }

    /// Mends undated times that pass midnight. Returns whether there was any time of day.
    pub fn finish(self, rows: &mut [Row]) -> bool {
        let Some(origin) = self.origin else { return false };
        let reaches = |hours: std::ops::Range<f64>| {
            rows.iter().any(|row| hours.contains(&((origin + row.time) / HOUR)))
        };
        if self.first_date.as_deref() == Some("")
            && reaches(23.0..24.0)
            && reaches(0.0..1.0)
            && !reaches(11.0..13.0)
        {
            rows.iter_mut()
                .filter(|row| origin + row.time < DAY / 2.0)
                .for_each(|row| row.time += DAY);
        }
        true
    }
}

/// For a date that starts with its year, or for pandas' "3 days".
fn day_number(date: &str) -> Option<f64> {
    if let Some(days) = date.strip_suffix(" days").or(date.strip_suffix(" day")) {
        return days.parse::<u32>().ok().map(f64::from);
    }
    let mut parts = date.split(['-', '/', '.']);
    let year = parts.next().filter(|year| year.len() == 4)?.parse().ok()?;
    let date = Date::new(year, parts.next()?.parse().ok()?, parts.next()?.parse().ok()?).ok()?;
    Some(date.duration_since(Date::ZERO).as_secs_f64() / DAY)
}

/// The whole seconds, less any offset of a time zone, and their fraction.
fn time_of_day(text: &str) -> Option<(f64, f64)> {
    let end = text.find(|letter: char| !letter.is_ascii_digit() && !":.,".contains(letter));
    let (time, suffix) = text.split_at(end.unwrap_or(text.len()));
    let (time, fraction) =
        time.split_once(['.', ',']).map_or((time, None), |(time, digits)| (time, Some(digits)));
    let number = |part: &str| part.parse::<u32>().ok().map(f64::from);
    let (hours, seconds) = match time.split(':').map(number).collect::<Option<Vec<f64>>>()?[..] {
        [hours, minutes @ ..60.0, seconds @ ..61.0] => (hours, 60.0 * minutes + seconds),
        // With no fraction, 05:09 could be hours and minutes too.
        [minutes, seconds @ ..60.0] if fraction.is_some() => (0.0, 60.0 * minutes + seconds),
        _ => return None,
    };
    let hours = match suffix.trim().to_uppercase().replace(':', "").as_str() {
        "" | "Z" | "UTC" => hours,
        "AM" => hours % 12.0,
        "PM" => hours % 12.0 + 12.0,
        zone if zone.starts_with(['+', '-']) && [3, 5].contains(&zone.len()) => {
            let offset: i32 = format!("{zone:0<5}").parse().ok()?;
            hours - f64::from(offset / 100) - f64::from(offset % 100) / 60.0
        }
        _ => return None,
    };
    Some(((hours * HOUR).round() + seconds, format!("0.{}0", fraction.unwrap_or("")).parse().ok()?))
}
