//! Settings as the user gave them, before validation.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::path::{Path, PathBuf};

use super::value::{Value, shortened};
use super::{keys, toml_file};
use crate::error::refuse;
use crate::{Error, Result};

/// The settings of a run, under the names of the flags of `dropwake run`.
///
/// Each has a method that takes a number or an enum. [`set`](Self::set) takes any of them as text, as it is
/// written on the command line. Values are checked when the run starts.
///
/// ```
/// use dropwake::Settings;
/// use dropwake::choices::{Parameter, Scheme};
///
/// let typed = Settings::new().sweep(Parameter::Mu, &[0.01, 1.0]).scheme(Scheme::Heun).duration(5.0);
/// let written = Settings::from_toml("mu = [0.01, 1]\nscheme = 'heun'")?.set("duration", 5);
/// let [typed, written] = [typed, written].map(|same| dropwake::simulate(&same.trajectories(8).seed(1)));
/// assert_eq!(typed?.positions(), written?.positions());
/// # Ok::<(), dropwake::Error>(())
/// ```
#[derive(Debug, Clone, Default)]
pub struct Settings {
    values: BTreeMap<&'static str, Value>,
    /// Held back so that `set` can be chained.
    unknown_key: Option<Error>,
    /// The file that they were read from, which no output may replace.
    pub(crate) source: Option<PathBuf>,
}

impl Settings {
    /// The paper's case: every setting at its default.
    pub fn new() -> Self {
        Self::default()
    }

    /// Reads the text of a config file.
    pub fn from_toml(text: &str) -> Result<Self> {
        Ok(Self { values: toml_file::parse(text, Path::new(""))?, ..Self::default() })
    }

    /// Reads a config file. Input files that it names are relative to its folder.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        Ok(Self {
            values: toml_file::read(path)?,
            source: Some(path.to_owned()),
            unknown_key: None,
        })
    }

    /// Sets one value, in place of any earlier one.
    #[must_use]
    pub fn set(self, key: &str, value: impl Display) -> Self {
        self.with(key, Value::Text(value.to_string()))
    }

    pub(crate) fn with(mut self, key: &str, value: Value) -> Self {
        match keys::find(key) {
            Ok(key) => drop(self.values.insert(key.name, value)),
            Err(error) => self.unknown_key = Some(error),
        }
        self
    }

    /// These settings with `flags` winning, also over another way to say the same thing.
    pub(crate) fn overridden_by(mut self, flags: Self) -> Self {
        for group in keys::ALTERNATIVES {
            if group.iter().any(|key| flags.has(key)) {
                self = self.without(group);
            }
        }
        self.values.extend(flags.values);
        self.unknown_key = self.unknown_key.or(flags.unknown_key);
        self
    }

    pub(crate) fn without(mut self, keys: &[&str]) -> Self {
        self.values.retain(|key, _| !keys.contains(key));
        self
    }

    pub(crate) fn get(&self, key: &str) -> Option<&Value> {
        self.values.get(key)
    }

    /// These settings, with `key` as `other` has it, if it does.
    pub(crate) fn copying(self, key: &str, other: &Self) -> Self {
        other.get(key).into_iter().fold(self, |settings, value| settings.with(key, value.clone()))
    }

    pub(crate) fn has(&self, key: &str) -> bool {
        self.values.contains_key(key)
    }

    /// The file that a setting names, if it is one that is read.
    pub(crate) fn file(&self, key: &str) -> Option<PathBuf> {
        match (self.get(key)?, keys::find(key).ok()?) {
            (Value::Path(path), _) => Some(path.clone()),
            (value @ Value::Text(text), key) => {
                toml_file::names_a_file(key, value).then(|| text.into())
            }
            _ => None,
        }
    }

    /// Refuses any setting but these, for a task that chooses the rest itself.
    pub(crate) fn check_has_only(&self, allowed: &[&str], task: &str) -> Result<()> {
        if let Some(key) =
            keys::all().find(|key| self.has(key.name) && !allowed.contains(&key.name))
        {
            refuse!("{task} chooses its own {}: set only {}", key.name, allowed.join(", "));
        }
        Ok(())
    }

    pub(super) fn check_keys(&self) -> Result<()> {
        self.unknown_key.clone().map_or(Ok(()), Err)
    }

    pub(crate) fn to_toml(&self) -> String {
        let entries = keys::all().filter_map(|key| Some((key.name, self.get(key.name)?)));
        entries.map(|(key, value)| format!("{key} = {}\n", value.to_toml())).collect()
    }

    /// Each setting that differs, as "key: ours here, theirs there".
    pub(crate) fn differences(&self, other: &Self, here: &str, there: &str) -> Vec<String> {
        let show = |value: Option<&Value>| {
            value.map_or("not set".into(), |value| shortened(&value.to_string()))
        };
        let differing = keys::all().filter(|key| self.get(key.name) != other.get(key.name));
        differing
            .map(|key| {
                let (ours, theirs) = (show(self.get(key.name)), show(other.get(key.name)));
                format!("{} is {ours} {here} but {theirs} {there}", key.name)
            })
            .collect()
    }
}
