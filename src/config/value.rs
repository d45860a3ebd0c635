//! One value, in the type that it came in: text from a flag, and the types of TOML or Python.

use std::ffi::OsString;
use std::fmt;
use std::path::PathBuf;

use crate::model::Parameter;
use crate::{Error, Result};

/// What a user gave for a flag, a config key or a keyword.
#[derive(Debug, Clone, PartialEq)]
pub enum Value {
    /// A word, a path, or anything as it is written on the command line.
    Text(String),
    /// A path that is not Unicode.
    Path(PathBuf),
    /// True or false.
    Switch(bool),
    /// A whole number.
    Integer(i128),
    /// Any other number.
    Number(f64),
    /// Values in order.
    List(Vec<Value>),
    /// Names and their values, in the order given.
    Table(Vec<(String, Value)>),
}

impl From<OsString> for Value {
    fn from(word: OsString) -> Self {
        word.into_string().map_or_else(|path| Self::Path(path.into()), Self::Text)
    }
}

impl Value {
    pub(crate) fn numbers(values: &[f64]) -> Self {
        Self::List(values.iter().copied().map(Self::Number).collect())
    }

    pub(super) fn of_point(point: impl Iterator<Item = (Parameter, f64)>) -> Self {
        Self::Table(
            point
                .map(|(parameter, value)| (parameter.name().into(), Self::Number(value)))
                .collect(),
        )
    }

    /// Strict TOML readers take no integer past 2⁶³, which a seed can be, so that one is quoted.
    pub(crate) fn count(count: u64) -> Self {
        if i64::try_from(count).is_ok() {
            Self::Integer(count.into())
        } else {
            Self::Text(count.to_string())
        }
    }

    pub(crate) fn from_pairs(pairs: &[[f64; 2]]) -> Self {
        match pairs {
            [only] => Self::numbers(only),
            _ => Self::List(pairs.iter().map(|pair| Self::numbers(pair)).collect()),
        }
    }

    /// A list of one stands for its item.
    pub(super) fn unwrapped(&self) -> &Self {
        match self {
            Self::List(items) if items.len() == 1 => items[0].unwrapped(),
            _ => self,
        }
    }

    pub(super) fn number(&self, key: &str) -> Result<f64> {
        match *self.unwrapped() {
            Self::Text(ref text) => number(key, text),
            Self::Integer(whole) => Ok(whole as f64),
            // Adding zero turns −0 into 0.
            Self::Number(value) if value.is_finite() => Ok(value + 0.0),
            _ => Err(bad(key, self, "give one finite number, such as 0.5 or 1e-3")),
        }
    }

    /// 1e6 and 64.0 are whole numbers too, as far as a double is exact.
    pub(super) fn whole_number(&self) -> Option<u64> {
        let exact = |value: f64| {
            (value.fract() == 0.0 && (0.0..9e15).contains(&value)).then_some(value as u64)
        };
        match self.unwrapped() {
            Self::Text(text) => {
                text.trim().parse().ok().or_else(|| exact(text.trim().parse().ok()?))
            }
            Self::Integer(whole) => (*whole).try_into().ok(),
            Self::Number(value) => exact(*value),
            _ => None,
        }
    }

    /// `[X, Y]` or a list of them. As text, `X,Y` with semicolons between the pairs.
    pub(super) fn pairs(&self, key: &str) -> Result<Vec<[f64; 2]>> {
        const FIX: &str =
            "give two numbers with decimal points and a comma between them, such as 0,2.5";
        let pair = |item: &str| match item.split(',').collect::<Vec<_>>()[..] {
            [x, y] => Ok([number(key, x)?, number(key, y)?]),
            _ => Err(bad(key, item, FIX)),
        };
        match self.unwrapped() {
            Self::Text(text) => text.split(';').map(pair).collect(),
            Self::List(items) if items.iter().any(|item| matches!(item, Self::List(_))) => {
                Ok(items.iter().map(|item| item.pairs(key)).collect::<Result<Vec<_>>>()?.concat())
            }
            Self::List(items) if items.len() == 2 => {
                Ok(vec![[items[0].number(key)?, items[1].number(key)?]])
            }
            _ => Err(bad(key, self, FIX)),
        }
    }

    /// Text, or a list of texts, as one with semicolons between them.
    pub(super) fn joined(&self) -> String {
        match self {
            Self::List(items) => items.iter().map(Self::to_string).collect::<Vec<_>>().join("; "),
            other => other.to_string(),
        }
    }

    pub(super) fn to_toml(&self) -> String {
        match self {
            Self::Text(text) => toml::Value::from(text.as_str()).to_string(),
            Self::List(items) => {
                format!("[{}]", items.iter().map(Self::to_toml).collect::<Vec<_>>().join(", "))
            }
            Self::Table(entries) => {
                let entries =
                    entries.iter().map(|(name, value)| format!("{name} = {}", value.to_toml()));
                format!("{{ {} }}", entries.collect::<Vec<_>>().join(", "))
            }
            scalar => scalar.to_string(),
        }
    }
}

/// The value as a message or a file's name has it.
impl fmt::Display for Value {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self.unwrapped() {
            Self::Text(text) => out.write_str(text),
            Self::Path(path) => write!(out, "{}", path.display()),
            Self::Switch(on) => write!(out, "{on}"),
            Self::Integer(whole) => write!(out, "{whole}"),
            Self::Number(value) => write!(out, "{value:?}"),
            nested @ (Self::List(_) | Self::Table(_)) => out.write_str(&nested.to_toml()),
        }
    }
}

/// Enough of a user's text to recognise it in a message.
pub(crate) fn shortened(text: &str) -> String {
    let mut shown: String = text.chars().take(60).filter(|letter| !letter.is_control()).collect();
    if text.chars().nth(60).is_some() {
        shown.push('…');
    }
    shown
}

pub(crate) fn bad(key: &str, value: impl fmt::Display, fix: impl AsRef<str>) -> Error {
    Error::input(format!("{key} = {}: {}", shortened(&value.to_string()), fix.as_ref()))
}

pub(super) fn number(key: &str, text: &str) -> Result<f64> {
    match text.trim().replace('−', "-").parse::<f64>() {
        Ok(value) if value.is_finite() => Ok(value + 0.0),
        _ if text.contains(',') => {
            Err(bad(key, text, "give one number, with a decimal point and no comma"))
        }
        _ => Err(bad(key, text, "give a finite number, such as 0.5 or 1e-3")),
    }
}
