//! Lists and ranges of numbers, and their product.

use super::limits;
use super::value::{Value, bad, number};
use crate::Result;
use crate::error::refuse;
use crate::number_format::tidy;

/// The values that one parameter takes.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Sweep {
    pub values: Vec<f64>,
    /// The range that gave them, which a stored config repeats in their place.
    pub(super) range: Option<String>,
    /// Two whole numbers, such as 2,5, may be one number with a decimal comma.
    pub(super) may_be_decimal: bool,
}

impl Sweep {
    /// One value, a list `a,b,c`, or a range `lin:FIRST:LAST:COUNT` or `log:FIRST:LAST:COUNT`.
    pub fn parse(key: &str, text: &str) -> Result<Self> {
        if text.contains(':') {
            return Ok(Self { range: Some(text.trim().into()), ..Self::of(range(key, text)?) });
        }
        let values = list(key, text)?;
        let are_whole = text.bytes().all(|byte| byte.is_ascii_digit() || byte == b',');
        Ok(Self { may_be_decimal: values.len() == 2 && are_whole, ..Self::of(values) })
    }

    pub(super) fn from_value(key: &str, value: &Value) -> Result<Self> {
        match value.unwrapped() {
            Value::Text(text) => Self::parse(key, text),
            Value::List(items)
                if items.is_empty()
                    || items.iter().any(|item| matches!(item.unwrapped(), Value::List(_))) =>
            {
                Err(bad(key, value, "give a flat list of one or more numbers"))
            }
            Value::List(items) => {
                let parts = items.iter().map(|item| Ok(Self::from_value(key, item)?.values));
                Ok(Self::of(parts.collect::<Result<Vec<_>>>()?.concat()))
            }
            single => Ok(Self::of(vec![single.number(key)?])),
        }
    }

    pub(super) fn of(values: Vec<f64>) -> Self {
        Self { values, range: None, may_be_decimal: false }
    }

    /// Whether it was given as a list or a range.
    pub(super) fn is_swept(&self) -> bool {
        self.range.is_some() || self.values.len() > 1
    }

    pub(super) fn to_value(&self) -> Value {
        match (&self.range, &self.values[..]) {
            (Some(range), _) => Value::Text(range.clone()),
            (_, [only]) => Value::Number(*only),
            (_, values) => Value::numbers(values),
        }
    }
}

fn list(key: &str, text: &str) -> Result<Vec<f64>> {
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

/// Every combination of one value from each axis, the first axis varying slowest.
pub(crate) fn product(axes: &[(&str, Vec<f64>)]) -> Result<impl Iterator<Item = Vec<f64>>> {
    let count = axes.iter().map(|(_, axis)| axis.len() as f64).product::<f64>();
    if count > limits::POINTS as f64 {
        let swept: Vec<&str> =
            axes.iter().filter(|(_, axis)| axis.len() > 1).map(|(name, _)| *name).collect();
        refuse!(
            "the sweep over {} has {count} points, over the limit of {}: use fewer values",
            swept.join(" and "),
            limits::POINTS
        );
    }
    let combination = move |mut index: usize| {
        let mut values = vec![0.0; axes.len()];
        for (value, (_, axis)) in values.iter_mut().zip(axes).rev() {
            *value = axis[index % axis.len()];
            index /= axis.len();
        }
        values
    };
    Ok((0..count as usize).map(combination))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sweep(key: &str, text: &str) -> Result<Vec<f64>> {
        Ok(Sweep::parse(key, text)?.values)
    }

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
        let axes = [("a", vec![1.0, 2.0]), ("b", vec![3.0, 4.0])];
        let points: Vec<_> = product(&axes).unwrap().collect();
        assert_eq!(points, [[1.0, 3.0], [1.0, 4.0], [2.0, 3.0], [2.0, 4.0]]);
    }
}
