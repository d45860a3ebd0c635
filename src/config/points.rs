//! A run's parameter points: the product of its sweeps, or a list.

use rayon::prelude::*;

use super::resolver::Resolver;
use super::value::{Value, bad};
use super::{keys, limits, sweep};
use crate::Result;
use crate::error::refuse;
use crate::model::{Parameter, ParameterValues, Parameters, Swimmer};
use crate::threads::in_pool;

/// Fewer points than this are solved sooner than a thread wakes.
pub(super) const POINTS_A_THREAD: usize = 256;

/// The points, and the parameters that vary among them.
pub(super) fn read(
    resolver: &mut Resolver,
    swimmer: Swimmer,
) -> Result<(Vec<Parameters>, Vec<Parameter>)> {
    resolver.at_most_one(&["nu", "speed"])?;
    resolver.at_most_one(&["phi", "source"])?;
    let listed = resolver.given.get("points").map(listed_points).transpose()?;
    let is_in_all = |parameter| {
        listed.as_ref().is_some_and(|all| all.iter().all(|point| point.sets(parameter)))
    };
    let mut parameters = Vec::new();
    let mut axes = Vec::new();
    let mut swept = Vec::new();
    for parameter in Parameter::ALL.into_iter().filter(|parameter| parameter.applies_to(swimmer)) {
        // A default that nothing uses would mislead in the stored config, and a later parameter's would shut out older releases.
        let is_decided =
            parameter.alternative().is_some_and(|other| resolver.given.has(other.name()))
                || is_in_all(parameter)
                || parameter.is_later();
        if (resolver.given.has(parameter.name()) || !is_decided)
            && let Some(sweep) = resolver.sweep(parameter)?
        {
            swept.extend(sweep.is_swept().then_some(parameter));
            parameters.push(parameter);
            axes.push((parameter.name(), sweep.values));
        }
    }
    let point = |combination: Vec<f64>| {
        let mut values = ParameterValues::default();
        parameters
            .iter()
            .zip(combination)
            .for_each(|(&parameter, value)| values[parameter] = Some(value));
        values
    };
    let mut all: Vec<ParameterValues> = sweep::product(&axes)?.map(point).collect();
    if let Some(listed) = listed {
        if let Some(parameter) = swept.first() {
            return Err(resolver
                .bad(parameter.name(), "a list of points replaces a sweep: give one of them"));
        }
        all = listed.iter().map(|point| completed(point, &all[0])).collect();
        swept.extend(
            Parameter::ALL
                .into_iter()
                .filter(|&named| listed.iter().any(|point| point[named].is_some())),
        );
        resolver.keep(
            "points",
            Value::List(listed.iter().map(|point| Value::of_point(point.present())).collect()),
        );
    }
    let solve = |values: &ParameterValues| Parameters::new(swimmer, *values);
    let solved: Result<_> = match all.len() {
        ..POINTS_A_THREAD => all.iter().map(solve).collect(),
        _ => in_pool(|| all.par_iter().with_min_len(POINTS_A_THREAD).map(solve).collect()),
    };
    Ok((solved?, swept))
}

/// `point`, with `shared` for what it does not set in any way.
fn completed(point: &ParameterValues, shared: &ParameterValues) -> ParameterValues {
    ParameterValues::from_fn(|parameter| {
        if point.sets(parameter) { point[parameter] } else { shared[parameter] }
    })
}

/// A list of tables, or text with semicolons between the points.
fn listed_points(value: &Value) -> Result<Vec<ParameterValues>> {
    let malformed = || {
        bad("points", value, "give each point's names and values, as in mu=1,speed=3;mu=2,speed=4")
    };
    let entry = |text: &str| {
        let (name, number) = text.split_once('=').ok_or_else(malformed)?;
        Ok((name.trim().to_owned(), Value::Text(number.into())))
    };
    let points: Vec<ParameterValues> =
        match value {
            Value::Text(text) => text
                .split(';')
                .map(|text| point(&text.split(',').map(entry).collect::<Result<Vec<_>>>()?))
                .collect::<Result<_>>()?,
            Value::List(items) => items
                .iter()
                .map(|item| {
                    if let Value::Table(entries) = item { point(entries) } else { Err(malformed()) }
                })
                .collect::<Result<_>>()?,
            _ => return Err(malformed()),
        };
    if !(1..=limits::POINTS).contains(&points.len()) {
        refuse!("points lists {} points: give 1 to {}", points.len(), limits::POINTS);
    }
    Ok(points)
}

fn point(entries: &[(String, Value)]) -> Result<ParameterValues> {
    let mut values = ParameterValues::default();
    for (name, value) in entries {
        let key = keys::find(name)?.name;
        let Some(parameter) = Parameter::ALL.into_iter().find(|parameter| parameter.name() == key)
        else {
            refuse!("{name} cannot differ between points: give it beside them");
        };
        if values[parameter].replace(value.number(key)?).is_some() {
            refuse!("{name} is given twice in one point: put a semicolon between points");
        }
    }
    Ok(values)
}
