//! Numbers with a decimal point or a decimal comma, and the ways to write "missing".

use super::cells::shown;
use crate::Result;
use crate::error::refuse;
use crate::number_format::readable;

/// Positions and times must be small enough to raise to the fourth power.
const LARGEST: f64 = 1e60;

pub(super) fn is_missing(cell: &[u8]) -> bool {
    const WORDS: [&str; 11] =
        ["", "nan", "-nan", "na", "n/a", "#n/a", "<na>", "none", "null", "missing", "-"];
    !cell.first().is_some_and(u8::is_ascii_digit)
        && WORDS.iter().any(|word| cell.eq_ignore_ascii_case(word.as_bytes()))
}

pub(super) fn is_number(cell: &[u8]) -> bool {
    value_of(cell).is_some()
}

/// A finite number, with either decimal mark.
pub(super) fn value_of(cell: &[u8]) -> Option<f64> {
    parse(cell).map(|(value, _)| value).filter(|value| value.is_finite())
}

/// The value, and its decimal mark if it has one.
fn parse(cell: &[u8]) -> Option<(f64, Option<u8>)> {
    let text = std::str::from_utf8(cell).ok();
    let mark = cell.iter().rev().copied().find(|byte| b".,".contains(byte));
    if let Some(value) = text.and_then(|text| text.parse().ok()) {
        return Some((value, mark));
    }
    let text = text.map_or_else(|| shown(cell), str::to_owned).replace('\u{2212}', "-");
    let text = text.trim();
    // A mark that comes twice can only group thousands.
    let mark = mark.filter(|mark| cell.iter().filter(|&byte| byte == mark).count() == 1);
    let (whole, fraction) =
        mark.and_then(|mark| text.split_once(char::from(mark))).unwrap_or((text, ""));
    let mut groups = whole.split(['.', ',', '\'', '’', ' ', '\u{a0}', '\u{202f}']);
    let mut plain = groups.next()?.to_owned();
    let leads_groups = (1..=3).contains(&plain.trim_start_matches(['-', '+']).len());
    for group in groups {
        (leads_groups && group.len() == 3).then(|| plain.push_str(group))?;
    }
    if mark.is_some() {
        plain.push('.');
        plain.push_str(fraction);
    }
    Some((plain.parse().ok()?, mark))
}

/// Reads the numbers of one file, which must agree on their decimal mark.
#[derive(Default)]
pub(super) struct Numbers {
    /// The first cell with a point and the first with a comma, with their lines.
    marked: [Option<(u64, String)>; 2],
    /// Whether some comma cannot be a thousands separator, as in 0,5 or 12,25.
    comma_is_decimal: bool,
    /// Whether some position is a whole number of three digits at most.
    has_small_whole: bool,
}

impl Numbers {
    /// NaN for a missing or infinite value.
    pub fn read(&mut self, cell: &[u8], line: u64, column: &str, is_position: bool) -> Result<f64> {
        if is_missing(cell) {
            return Ok(f64::NAN);
        }
        let Some((value, mark)) = parse(cell) else {
            refuse!("line {line}: \"{}\" in column {column} is not a number", shown(cell));
        };
        if value.is_finite() && value.abs() > LARGEST {
            refuse!(
                "line {line}: {} in column {column} is beyond {}",
                shown(cell),
                readable(LARGEST, 2)
            );
        }
        let Some(mark) = mark else {
            self.has_small_whole |= is_position && value != 0.0 && value.abs() < 1000.0;
            return Ok(if value.is_finite() { value } else { f64::NAN });
        };
        let is_comma = mark == b',';
        self.comma_is_decimal |= is_comma && !self.comma_is_decimal && !could_be_thousands(cell);
        self.marked[usize::from(is_comma)].get_or_insert_with(|| (line, shown(cell)));
        if let Some((other_line, other)) = &self.marked[usize::from(!is_comma)] {
            refuse!(
                "line {line} has {} but line {other_line} has {other}, so the decimal mark is in \
                 doubt. Save the table with one decimal mark and no thousands separators",
                shown(cell)
            );
        }
        Ok(value)
    }

    /// Refuses a file such as 998, 999, "1,000", whose commas may all separate thousands.
    pub fn finish(self) -> Result<()> {
        if let Some((line, cell)) = &self.marked[1]
            && self.has_small_whole
            && !self.comma_is_decimal
        {
            refuse!(
                "line {line}: the comma in {cell} may mark decimals or thousands. Save the table \
                 with decimal points and no thousands separators"
            );
        }
        Ok(())
    }
}

fn could_be_thousands(cell: &[u8]) -> bool {
    match cell.strip_prefix(b"-").unwrap_or(cell) {
        [first, .., b',', _, _, _] => *first != b'0' && cell.len() <= 8,
        _ => false,
    }
}
