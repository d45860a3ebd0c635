//! Reads settings one at a time, and keeps the canonical form of each, defaults included.

use std::ops::RangeInclusive;

use super::key::place_among;
use super::settings::Settings;
use super::sweep::Sweep;
use super::value::{Value, bad};
use crate::choice::Choice;
use crate::error::{refuse, within};
use crate::model::Parameter;
use crate::{Error, Result};

pub(super) struct Resolver<'a> {
    pub given: &'a Settings,
    /// It repeats the run, and a setting missing from it is one that nothing used.
    pub record: Settings,
    /// Settings that were used, and that the record leaves out.
    pub omitted: Vec<&'static str>,
    pub warnings: Vec<String>,
}

impl<'a> Resolver<'a> {
    pub fn new(given: &'a Settings) -> Result<Self> {
        given.check_keys()?;
        Ok(Self { given, record: Settings::new(), omitted: Vec::new(), warnings: Vec::new() })
    }

    pub fn keep(&mut self, key: &str, value: Value) {
        self.record = std::mem::take(&mut self.record).with(key, value);
    }

    /// For a setting at the value that release 0.1.0 implies. That release can then still repeat the run.
    pub fn omit(&mut self, key: &'static str) {
        self.record = std::mem::take(&mut self.record).without(&[key]);
        self.omitted.push(key);
    }

    pub fn bad(&self, key: &str, fix: impl AsRef<str>) -> Error {
        let value = self.given.get(key).or(self.record.get(key));
        bad(key, value.map(Value::to_string).unwrap_or_default(), fix)
    }

    pub fn number(&mut self, key: &str, default: f64, allowed: RangeInclusive<f64>) -> Result<f64> {
        let value = self.given.get(key).map_or(Ok(default), |value| value.number(key))?;
        self.keep(key, Value::Number(value));
        within(key, value, &allowed)
    }

    /// `None` if the parameter is not given and has no default.
    pub fn sweep(&mut self, parameter: Parameter) -> Result<Option<Sweep>> {
        let key = parameter.name();
        let sweep = match (self.given.get(key), parameter.definition().default) {
            (Some(value), _) => Sweep::from_value(key, value)?,
            (None, Some(default)) => Sweep::of(vec![default]),
            (None, None) => return Ok(None),
        };
        sweep.values.iter().try_for_each(|&value| parameter.check(value).map(drop))?;
        self.keep(key, sweep.to_value());
        if let (true, &[whole, fraction]) = (sweep.may_be_decimal, &sweep.values[..])
            && parameter != Parameter::ChemicalDimensions
        {
            self.warnings.push(format!(
                "{key} = {whole},{fraction} is a sweep of two values; for one value write {whole}.{fraction}"
            ));
        }
        Ok(Some(sweep))
    }

    pub fn count(&mut self, key: &str, default: u64, allowed: RangeInclusive<u64>) -> Result<u64> {
        let value = self.given.get(key).map_or(Some(default), Value::whole_number);
        let Some(value) = value.filter(|value| allowed.contains(value)) else {
            let (least, most) = allowed.into_inner();
            return Err(self.bad(key, format!("give a whole number from {least} to {most}")));
        };
        self.keep(key, Value::count(value));
        Ok(value)
    }

    pub fn pairs(&self, key: &str) -> Result<Option<Vec<[f64; 2]>>> {
        self.given.get(key).map(|value| value.pairs(key)).transpose()
    }

    pub fn choice<T: Choice>(&mut self, key: &str) -> Result<T> {
        self.choice_or(key, T::ALL[0])
    }

    pub fn choice_or<T: Choice>(&mut self, key: &str, default: T) -> Result<T> {
        let choice = self.place_among(key, T::WORDS)?.map_or(default, |place| T::ALL[place]);
        self.keep(key, Value::Text(choice.word().into()));
        Ok(choice)
    }

    pub fn switch(&mut self, key: &str) -> Result<bool> {
        let on = self.is_on(key)?;
        self.keep(key, Value::Switch(on));
        Ok(on)
    }

    /// Looks at a switch without taking it as used.
    pub fn is_on(&self, key: &str) -> Result<bool> {
        Ok(self.place_among(key, &["false", "true"])? == Some(1))
    }

    /// `None` if the setting is not given.
    fn place_among(&self, key: &str, words: &[&str]) -> Result<Option<usize>> {
        let place = self.given.get(key).map(|word| place_among(&word.to_string(), words));
        place.transpose().map_err(|fix| self.bad(key, fix))
    }

    /// Refuses two settings that cannot both hold.
    pub fn at_most_one(&self, keys: &[&str]) -> Result<()> {
        let given: Vec<&str> = keys.iter().copied().filter(|key| self.given.has(key)).collect();
        if let [first, second, ..] = given[..] {
            refuse!("{first} and {second} are both given, but each sets the same thing: keep one");
        }
        Ok(())
    }
}
