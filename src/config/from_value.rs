//! The types of a request's fields, read from a flag's text or from a keyword's numbers, lists and tables.

use std::ops::{Range, RangeInclusive};
use std::path::PathBuf;

use super::key::{Syntax, place_among};
use super::value::Value;
use crate::choice::Choice;

/// The error says how to mend the value. The caller names the flag.
pub(crate) type Parsed<T> = Result<T, String>;

pub(crate) trait FromValue: Sized {
    const SYNTAX: Syntax = Syntax::Word;
    /// A choice's words.
    const WORDS: &[&str] = &[];

    fn from_value(value: &Value) -> Parsed<Self>;
}

impl Value {
    /// The items of a list, the entries of a table, or the parts of a text between its commas.
    pub(crate) fn items(&self) -> Vec<Self> {
        match self {
            Self::Text(text) => text.split(',').map(|part| Self::Text(part.into())).collect(),
            Self::List(items) => items.iter().flat_map(Self::items).collect(),
            Self::Table(entries) => {
                entries.iter().map(|entry| Self::Table(vec![entry.clone()])).collect()
            }
            single => vec![single.clone()],
        }
    }

    /// One of those items as a name and a value, which a text writes as NAME=VALUE.
    pub(crate) fn entry(&self) -> Option<(&str, Self)> {
        match self {
            Self::Text(text) => {
                text.split_once('=').map(|(name, value)| (name.trim(), Self::Text(value.into())))
            }
            Self::Table(entries) if entries.len() == 1 => {
                Some((entries[0].0.trim(), entries[0].1.clone()))
            }
            _ => None,
        }
    }
}

impl<T: FromValue> FromValue for Option<T> {
    const SYNTAX: Syntax = T::SYNTAX;
    const WORDS: &[&str] = T::WORDS;

    fn from_value(value: &Value) -> Parsed<Self> {
        T::from_value(value).map(Some)
    }
}

impl<T: FromValue> FromValue for Vec<T> {
    const SYNTAX: Syntax = Syntax::List;

    fn from_value(value: &Value) -> Parsed<Self> {
        match &value.items()[..] {
            [] => Err("it is empty: give something, or leave it out".into()),
            items => items.iter().map(T::from_value).collect(),
        }
    }
}

impl<T: Choice> FromValue for T {
    const WORDS: &[&str] = <T as Choice>::WORDS;

    fn from_value(value: &Value) -> Parsed<Self> {
        place_among(&value.to_string(), <T as Choice>::WORDS).map(|place| T::ALL[place])
    }
}

impl FromValue for bool {
    const SYNTAX: Syntax = Syntax::BareSwitch;

    fn from_value(value: &Value) -> Parsed<Self> {
        if let Value::Switch(on) = value { Ok(*on) } else { Err("give True or False".into()) }
    }
}

/// A number, or a fraction such as 1/30.
impl FromValue for f64 {
    fn from_value(value: &Value) -> Parsed<Self> {
        match value.unwrapped() {
            Value::Number(number) => Ok(*number),
            Value::Integer(whole) => Ok(*whole as f64),
            Value::Text(text) => {
                let (above, below) = text.split_once('/').unwrap_or((text, "1"));
                match [above, below].map(|part| part.trim().parse::<f64>()) {
                    [Ok(above), Ok(below)] => Ok(above / below),
                    _ if text.contains(',') => Err("write a decimal point, not a comma".into()),
                    _ => Err("give a number, with no unit".into()),
                }
            }
            _ => Err("give one number".into()),
        }
    }
}

macro_rules! whole_numbers {
    ($($kind:ty),*) => {$(
        impl FromValue for $kind {
            fn from_value(value: &Value) -> Parsed<Self> {
                let whole = value.whole_number().and_then(|whole| Self::try_from(whole).ok());
                whole.ok_or_else(|| format!("give a whole number from 0 to {}", Self::MAX))
            }
        }
    )*};
}
whole_numbers!(u32, u64, usize);

impl FromValue for String {
    fn from_value(value: &Value) -> Parsed<Self> {
        match value.unwrapped() {
            Value::Switch(_) | Value::List(_) | Value::Table(_) => Err("give one name".into()),
            word => Ok(word.to_string()),
        }
    }
}

impl FromValue for PathBuf {
    const SYNTAX: Syntax = Syntax::Path;

    fn from_value(value: &Value) -> Parsed<Self> {
        match value.unwrapped() {
            Value::Path(path) => Ok(path.clone()),
            Value::Text(text) if text.is_empty() => Err("give a name that is not empty".into()),
            word => String::from_value(word).map(Self::from),
        }
    }
}

/// Sizes along x and y. One stands for both.
impl FromValue for [f64; 2] {
    fn from_value(value: &Value) -> Parsed<Self> {
        match Vec::from_value(value)?[..] {
            [both] => Ok([both; 2]),
            [x, y] => Ok([x, y]),
            _ => Err("give one size, or two for x and y".into()),
        }
    }
}

/// Lags, with a comma or a colon between them.
impl FromValue for RangeInclusive<f64> {
    fn from_value(value: &Value) -> Parsed<Self> {
        let ends = match value.unwrapped() {
            Value::Text(text) => Value::Text(text.replacen(':', ",", 1)).items(),
            other => other.items(),
        };
        let [from, to] = &ends[..] else { return Err("give two lags, as in 0.5,4".into()) };
        Ok(f64::from_value(from)?..=f64::from_value(to)?)
    }
}

/// One number, or FIRST-LAST with both ends counted.
impl FromValue for Range<usize> {
    fn from_value(value: &Value) -> Parsed<Self> {
        let text = value.to_string();
        let (first, last) = text.split_once('-').unwrap_or((&text, &text));
        match [first, last].map(|end| end.trim().parse::<usize>()) {
            [Ok(first), Ok(last)] if first <= last => Ok(first..last.saturating_add(1)),
            _ => Err("give numbers from 0 and rising ranges, as in 0-99,250".into()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn text(words: &str) -> Value {
        Value::Text(words.into())
    }

    #[test]
    fn a_flags_text_and_a_keywords_list_give_the_same_value() {
        let listed = Value::List(vec![text("1/4"), Value::Integer(4)]);
        for lags in [text("0.25,4"), text("1/4:4"), listed] {
            assert_eq!(RangeInclusive::from_value(&lags), Ok(0.25..=4.0));
        }
        for sides in [text("3"), Value::Number(3.0), Value::numbers(&[3.0]), text("3,3")] {
            assert_eq!(<[f64; 2]>::from_value(&sides), Ok([3.0; 2]));
        }
        for droplets in [text("0-2,7"), Value::List(vec![text("0-2"), Value::Integer(7)])] {
            assert_eq!(Vec::from_value(&droplets), Ok(vec![0..3, 7..8]));
        }
    }

    #[test]
    fn a_value_of_another_kind_is_not_converted() {
        assert!(f64::from_value(&Value::Switch(true)).is_err());
        assert!(f64::from_value(&Value::numbers(&[0.0, 5.0])).is_err());
        assert!(bool::from_value(&text("false")).is_err());
        assert!(PathBuf::from_value(&Value::Switch(false)).is_err());
        assert!(u32::from_value(&Value::Integer(1 << 32)).is_err());
        assert!(u64::from_value(&Value::Number(2.5)).is_err());
        assert!(<[f64; 2]>::from_value(&text("1,2,3")).is_err());
        assert!(Vec::<Range<usize>>::from_value(&Value::List(Vec::new())).is_err());
    }
}
