//! Which points of a sweep are meant, by the values of their parameters.

use super::key::{Key, Syntax};
use super::request::Field;
use super::value::Value;
use crate::Result;
use crate::error::refuse;
use crate::model::{Parameter, ParameterValues};
use crate::number_format::{listed, short, typed};

/// A value may be given to the three digits that a figure shows.
const ROUNDING: f64 = 5e-3;

#[derive(Debug, Clone, Default)]
pub(crate) struct PointChoice(ParameterValues);

impl PointChoice {
    /// Leaves the `points` whose values are nearest to those that were given.
    pub fn narrow<T>(
        &self,
        points: &mut Vec<T>,
        values: impl Fn(&T) -> ParameterValues,
    ) -> Result<()> {
        for (parameter, wanted) in self.0.present() {
            let mut all: Vec<f64> =
                points.iter().filter_map(|point| values(point)[parameter]).collect();
            all.sort_by(f64::total_cmp);
            all.dedup();
            let gap = |value: &f64| (value - wanted).abs();
            let nearest = all.iter().copied().min_by(|a, b| gap(a).total_cmp(&gap(b)));
            let given = format!("--{} {}", super::flag_of(parameter.name()), typed(wanted));
            match nearest {
                None => refuse!("{given}: this run has no such parameter, so leave it out"),
                Some(value) if gap(&value) > ROUNDING * wanted.abs() => {
                    refuse!(
                        "{given}: no point has that value. Choose from {}",
                        listed(all.into_iter().map(short))
                    )
                }
                Some(_) => points.retain(|point| values(point)[parameter] == nearest),
            }
        }
        Ok(())
    }
}

impl Field for PointChoice {
    fn keys(own: Key) -> Vec<Key> {
        let key = |parameter: Parameter| {
            let help = format!("Only points with this {}", parameter.symbol());
            Key {
                heading: own.heading,
                ..Key::new(parameter.name(), Syntax::Word, "VALUE", &[&help])
            }
        };
        Parameter::ALL.map(key).into()
    }

    fn take(&mut self, _: &str, name: &str, value: &Value) -> Result<()> {
        Parameter::ALL.into_iter().try_for_each(|parameter| {
            Field::take(&mut self.0[parameter], parameter.name(), name, value)
        })
    }

    fn first_difference(&self, _: &'static str, other: &Self) -> Option<&'static str> {
        Parameter::ALL
            .into_iter()
            .find(|&parameter| self.0[parameter] != other.0[parameter])
            .map(Parameter::name)
    }
}
