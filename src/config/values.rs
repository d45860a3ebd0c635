//! The text of one setting becomes a number, a sweep, a choice or a list of points.

use std::ops::RangeInclusive;

use super::{Settings, keys, limits};
use crate::error::refuse;
use crate::{Error, Result};

/// Enough of a user's text to recognise it in a message.
pub(super) fn shortened(text: &str) -> String {
    let mut shown: String = text.chars().take(60).filter(|letter| !letter.is_control()).collect();
    if text.chars().nth(60).is_some() {
        shown.push('…');
    }
    shown
}

pub(crate) fn bad(key: &str, text: &str, fix: impl AsRef<str>) -> Error {
    Error::input(format!("{key} = {}: {}", shortened(text), fix.as_ref()))
}

pub(crate) fn number(key: &str, text: &str) -> Result<f64> {
    match text.trim().replace('−', "-").parse::<f64>() {
        // Adding zero turns −0 into 0.
        Ok(value) if value.is_finite() => Ok(value + 0.0),
        _ if text.contains(',') => {
            Err(bad(key, text, "give one number, with a decimal point and no comma"))
        }
        _ => Err(bad(key, text, "give a finite number, such as 0.5 or 1e-3")),
    }
}

/// One value, a list `a,b,c`, or a range `lin:FIRST:LAST:COUNT` or `log:FIRST:LAST:COUNT`.
pub(crate) fn sweep(key: &str, text: &str) -> Result<Vec<f64>> {
    if text.contains(':') {
        return range(key, text);
    }
    let items: Vec<&str> = text.split(',').collect();
    let zero_padded = |item: &&str| matches!(item.as_bytes(), [b'0', b'0'..=b'9', ..]);
    let fraction =
        |item: &str| item.starts_with(|first: char| first.is_ascii_digit()) && !item.contains('.');
    // Nobody sweeps from 1147 down to 6.
    let tenths = |before: &str, after: &str| {
        before.parse::<u32>().is_ok_and(|whole| whole > 10)
            && matches!(after.as_bytes(), [b'0'..=b'9'])
    };
    if items[1..].iter().any(zero_padded)
        || matches!(items[..], [before, after] if before == "0" && fraction(after) || tenths(before, after))
    {
        return Err(bad(
            key,
            text,
            "this looks like a decimal comma: write a decimal point, or write a sweep with one, as in 0.0,5",
        ));
    }
    items.iter().map(|item| number(key, item)).collect()
}

fn range(key: &str, text: &str) -> Result<Vec<f64>> {
    let parts: Vec<&str> = text.split(':').map(str::trim).collect();
    let [scale @ ("lin" | "log"), first, last, count] = parts[..] else {
        return Err(bad(
            key,
            text,
            "write a range as lin:FIRST:LAST:COUNT or log:FIRST:LAST:COUNT",
        ));
    };
    let (first, last) = (number(key, first)?, number(key, last)?);
    let fewest = if first == last { 1 } else { 2 };
    let Some(count) =
        count.parse::<usize>().ok().filter(|count| (fewest..=limits::POINTS).contains(count))
    else {
        return Err(bad(key, text, format!("give a range 2 to {} points", limits::POINTS)));
    };
    if scale == "log" && (first <= 0.0 || last <= 0.0) {
        return Err(bad(key, text, "both ends of a log range must be positive"));
    }
    let value = |index: usize| {
        let share = index as f64 / (count - 1) as f64;
        match (index, scale) {
            (0, _) => first,
            _ if index == count - 1 => last,
            (_, "lin") => tidy(first + (last - first) * share),
            _ => tidy(first * (last / first).powf(share)),
        }
    };
    Ok((0..count).map(value).collect())
}

/// Rounded to 14 digits, so that a point of a range is the number that one would type for it, and
/// does not depend on the last bit of a machine's `pow`.
pub(crate) fn tidy(value: f64) -> f64 {
    crate::text::rounded(value, 14)
}

/// Every combination of one value from each axis, the first axis varying slowest.
pub(crate) fn product<const N: usize>(
    names: [&str; N],
    axes: [&[f64]; N],
) -> Result<Vec<[f64; N]>> {
    let count = axes.iter().map(|axis| axis.len() as f64).product::<f64>();
    if count > limits::POINTS as f64 {
        let swept: Vec<&str> = names
            .into_iter()
            .zip(axes)
            .filter(|(_, axis)| axis.len() > 1)
            .map(|(name, _)| name)
            .collect();
        refuse!(
            "the sweep over {} has {count} points, over the limit of {}: use fewer values",
            swept.join(" and "),
            limits::POINTS
        );
    }
    let combination = |mut index: usize| {
        let mut values = [0.0; N];
        for (value, axis) in values.iter_mut().zip(axes).rev() {
            *value = axis[index % axis.len()];
            index /= axis.len();
        }
        values
    };
    Ok((0..count as usize).map(combination).collect())
}

/// `X,Y` pairs with semicolons between them.
pub(super) fn pairs(key: &str, text: &str) -> Result<Vec<[f64; 2]>> {
    let pair = |item: &str| match item.split(',').collect::<Vec<_>>()[..] {
        [x, y] => Ok([number(key, x)?, number(key, y)?]),
        _ => Err(bad(
            key,
            item,
            "give two numbers with decimal points and a comma between them, such as 0,2.5",
        )),
    };
    text.split(';').map(pair).collect()
}

/// Reads settings, and keeps the canonical form of each one read, defaults included. That record
/// repeats the run, and a setting missing from it is one that nothing used.
pub(super) struct Reading<'a> {
    pub given: &'a Settings,
    pub record: Settings,
    pub warnings: Vec<String>,
}

impl<'a> Reading<'a> {
    pub fn new(given: &'a Settings) -> Result<Self> {
        given.check_keys()?;
        Ok(Self { given, record: Settings::new(), warnings: Vec::new() })
    }

    pub fn keep(&mut self, key: &str, value: impl std::fmt::Display) {
        self.record = std::mem::take(&mut self.record).set(key, value);
    }

    pub fn keep_pairs(&mut self, key: &str, pairs: &[[f64; 2]]) {
        let written: Vec<String> = pairs.iter().map(|[x, y]| format!("{x:?},{y:?}")).collect();
        self.keep(key, written.join(";"));
    }

    pub fn bad(&self, key: &str, fix: impl AsRef<str>) -> Error {
        bad(key, self.given.get(key).or(self.record.get(key)).unwrap_or(""), fix)
    }

    pub fn number(&mut self, key: &str, default: f64, allowed: RangeInclusive<f64>) -> Result<f64> {
        let value = self.given.get(key).map_or(Ok(default), |text| number(key, text))?;
        self.keep(key, format!("{value:?}"));
        within(key, value, &allowed)
    }

    pub fn sweep(
        &mut self,
        key: &str,
        default: f64,
        allowed: RangeInclusive<f64>,
    ) -> Result<Vec<f64>> {
        let text = self.given.get(key);
        let values = text.map_or(Ok(vec![default]), |text| sweep(key, text))?;
        for &value in &values {
            within(key, value, &allowed)?;
        }
        match text {
            Some(range) if range.contains(':') => self.keep(key, range.trim()),
            _ => self.keep(
                key,
                values.iter().map(|value| format!("{value:?}")).collect::<Vec<_>>().join(","),
            ),
        }
        let two_integers = |text: &&str| {
            values.len() == 2 && text.bytes().all(|byte| byte.is_ascii_digit() || byte == b',')
        };
        if let Some(text) = text.filter(two_integers) {
            self.warnings.push(format!(
                "{key} = {text} is a sweep of two values; for one value write {}",
                text.replace(',', ".")
            ));
        }
        Ok(values)
    }

    pub fn count(&mut self, key: &str, default: u64, allowed: RangeInclusive<u64>) -> Result<u64> {
        let whole = |text: &str| {
            // 1e6 and 64.0 are whole numbers too, as far as a double is exact.
            let from_float = text
                .trim()
                .parse::<f64>()
                .ok()
                .filter(|value| value.fract() == 0.0 && (0.0..9e15).contains(value));
            text.trim().parse::<u64>().ok().or(from_float.map(|value| value as u64))
        };
        let value = self
            .given
            .get(key)
            .map_or(Some(default), whole)
            .filter(|value| allowed.contains(value));
        let value = value.ok_or_else(|| {
            self.bad(
                key,
                format!("give a whole number from {} to {}", allowed.start(), allowed.end()),
            )
        })?;
        self.keep(key, value);
        Ok(value)
    }

    /// The first choice is the default.
    pub fn choice<T: Copy>(&mut self, key: &str, choices: &[(&str, T)]) -> Result<T> {
        let text = self.given.get(key).map_or(choices[0].0, str::trim);
        if let Some(&(name, value)) =
            choices.iter().find(|(name, _)| name.eq_ignore_ascii_case(text))
        {
            self.keep(key, name);
            return Ok(value);
        }
        let names: Vec<&str> = choices.iter().map(|choice| choice.0).collect();
        let guess = keys::closest(text, names.iter().copied())
            .map_or(String::new(), |name| format!(" (did you mean {name}?)"));
        Err(self.bad(key, format!("choose one of {}{guess}", names.join(", "))))
    }

    pub fn switch(&mut self, key: &str) -> Result<bool> {
        self.choice(key, &[("false", false), ("true", true)])
    }

    /// Refuses two settings that cannot both hold.
    pub fn at_most_one(&self, keys: &[&str]) -> Result<()> {
        let given: Vec<&str> = keys.iter().copied().filter(|key| self.given.has(key)).collect();
        if given.len() > 1 {
            refuse!(
                "{} are both given, but each sets the same thing: keep one",
                given[..2].join(" and ")
            );
        }
        Ok(())
    }
}

fn within(key: &str, value: f64, allowed: &RangeInclusive<f64>) -> Result<f64> {
    if !allowed.contains(&value) {
        refuse!(
            "{key} = {value:?} is out of range: give a number from {:e} to {:e}",
            allowed.start(),
            allowed.end()
        );
    }
    Ok(value)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranges_hold_the_numbers_that_one_would_type() {
        assert_eq!(sweep("mu", "log:0.01:10:4").unwrap(), [0.01, 0.1, 1.0, 10.0]);
        assert_eq!(sweep("mu", "lin:0.1:0.5:5").unwrap(), [0.1, 0.2, 0.3, 0.4, 0.5]);
    }

    #[test]
    fn a_decimal_comma_is_never_a_sweep() {
        for text in ["0,01", "0,5625", "1147,6", "1,05", "0,01,0,1", "0,5e-3", "lin:0,5:2:3"] {
            assert!(sweep("mu", text).unwrap_err().to_string().contains("comma"), "{text}");
        }
        for text in ["2,6", "0.0,5", "0,0.5", "0,1,2", "0, 5"] {
            assert!(sweep("mu", text).unwrap().len() > 1, "{text}");
        }
    }

    #[test]
    fn the_first_axis_varies_slowest() {
        let points = product(["a", "b"], [&[1.0, 2.0], &[3.0, 4.0]]).unwrap();
        assert_eq!(points, [[1.0, 3.0], [1.0, 4.0], [2.0, 3.0], [2.0, 4.0]]);
    }
}
