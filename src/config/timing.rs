//! Times become whole numbers of steps.

use rayon::prelude::*;

use super::limits;
use super::resolver::Resolver;
use super::value::Value;
use crate::Result;
use crate::model::{Parameters, Scheme, StepBias};
use crate::number_format::{readable, tidy, typed};
use crate::threads::in_pool;

/// The paper's step.
pub(crate) const DEFAULT_DT: f64 = 0.00125;
const DEFAULT_SAVE_EVERY: f64 = 0.05;
/// The estimated bias of the mean square displacement at a step that is chosen. It leaves room under 1%.
const CHOSEN_BIAS: f64 = 0.008;
/// The bias of a longer one has not been measured.
const LONGEST_IMPLICIT_STEP: f64 = 0.1;

pub(crate) struct Timing {
    pub dt: f64,
    pub steps: u32,
    pub stride: u32,
}

/// Allows for times typed to seven digits, such as a dt of 0.003333333.
fn whole(ratio: f64) -> Option<f64> {
    ((ratio - ratio.round()).abs() <= 1e-6 * ratio.min(1e3)).then_some(ratio.round())
}

/// The longest round step that is short enough at every point, and that divides the times that are given.
fn chosen_step(
    resolver: &mut Resolver,
    scheme: Scheme,
    points: &[Parameters],
    duration: f64,
) -> Result<f64> {
    // A round step divides the second of these.
    let (ceiling, unit) = if scheme == Scheme::Implicit {
        (LONGEST_IMPLICIT_STEP, 1.0)
    } else {
        (DEFAULT_SAVE_EVERY, DEFAULT_SAVE_EVERY)
    };
    let has_wall = resolver.is_on("wall")?;
    let longest = |point: &Parameters| {
        let step = StepBias::new(point, duration, scheme, has_wall).longest_step(CHOSEN_BIAS);
        step.min(duration).clamp(1e-11, ceiling)
    };
    let each: Vec<f64> = in_pool(|| points.par_iter().map(longest).collect());
    let [shared, most] = [f64::min, f64::max]
        .map(|pick| round_step(resolver, each.iter().copied().fold(each[0], pick), unit, duration));
    if shared != most {
        resolver.warnings.push(format!(
            "all points take the shortest step that any needs, dt = {shared}. Some would take up to {most} by themselves, and then have other paths. To repeat one alone, give --dt {shared}"
        ));
    }
    Ok(shared)
}

fn round_step(resolver: &Resolver, longest: f64, unit: f64, duration: f64) -> f64 {
    let given = ["save_every", "window"]
        .map(|key| resolver.given.get(key)?.number(key).ok().filter(|time| *time > 1e-12));
    let times: Vec<f64> = given.into_iter().flatten().chain([duration]).collect();
    let fractions = |time: f64| {
        let counts = (0..30)
            .flat_map(|power| [1.0, 2.0, 2.5, 4.0, 5.0, 8.0].map(|lead| lead * 10f64.powi(power)));
        let steps =
            counts.filter(|count| count.fract() == 0.0).map(move |count| tidy(time / count));
        steps.filter(|dt| *dt <= longest * (1.0 + 1e-9)).take(6)
    };
    let divides = |dt: f64, times: &[f64]| times.iter().all(|time| whole(time / dt).is_some());
    // A duration need not be a whole number of steps.
    let candidates = || fractions(unit).chain(fractions(times[0]));
    let fitting = candidates()
        .find(|&dt| divides(dt, &times))
        .or_else(|| candidates().find(|&dt| divides(dt, &times[..times.len() - 1])));
    fitting.unwrap_or(longest)
}

pub(super) fn read(
    resolver: &mut Resolver,
    scheme: Scheme,
    points: &[Parameters],
) -> Result<Timing> {
    let duration = resolver.number("duration", 30.0, 1e-12..=1e100)?;
    let is_chosen = scheme != Scheme::Euler && !resolver.given.has("dt");
    let default =
        if is_chosen { chosen_step(resolver, scheme, points, duration)? } else { DEFAULT_DT };
    let dt = resolver.number("dt", default, 1e-12..=1e6)?;
    let steps = whole(duration / dt).unwrap_or((duration / dt).floor());
    if steps > f64::from(limits::STEPS) {
        let fix = format!(
            "that is {} steps of dt = {}, over the limit of {}: shorten it or raise dt",
            readable(steps, 4),
            typed(dt),
            readable(limits::STEPS.into(), 4)
        );
        return Err(resolver.bad("duration", fix));
    }
    if steps < 1.0 {
        return Err(resolver.bad(
            "duration",
            format!("it is shorter than one step: raise it, or lower dt = {dt}"),
        ));
    }
    let asked = steps as u32;
    let stride = if resolver.given.has("save_every") {
        interval(resolver, "save_every", dt, asked)?
    } else {
        default_stride(dt, asked)
    };
    resolver.keep("save_every", Value::Number(tidy(f64::from(stride) * dt)));
    let steps = asked - asked % stride;
    let end = tidy(f64::from(steps) * dt);
    if steps != asked || whole(duration / dt).is_none() {
        resolver.warnings.push(format!("duration = {duration} is not a multiple of the frame interval, so the run ends at its last frame, t = {end}"));
    }
    resolver.keep("duration", Value::Number(end));
    Ok(Timing { dt, steps, stride })
}

/// The longest stride within the default interval, shortened by up to half to land on the last step.
fn default_stride(dt: f64, steps: u32) -> u32 {
    let ratio = DEFAULT_SAVE_EVERY / dt;
    if let Some(exact) = whole(ratio).filter(|&exact| exact <= f64::from(steps)) {
        return exact as u32;
    }
    let longest = (ratio as u32).clamp(1, steps);
    (longest.div_ceil(2)..=longest)
        .rev()
        .take(10_000)
        .find(|&stride| steps.is_multiple_of(stride))
        .unwrap_or(longest)
}

/// A time between saves, as a number of steps within the run.
pub(super) fn interval(resolver: &mut Resolver, key: &str, dt: f64, steps: u32) -> Result<u32> {
    let stride = in_steps(resolver, key, dt)?;
    if stride > f64::from(steps) {
        return Err(resolver.bad(
            key,
            format!("it is longer than the duration: give at most {}", tidy(f64::from(steps) * dt)),
        ));
    }
    Ok(stride as u32)
}

pub(super) fn in_steps(resolver: &mut Resolver, key: &str, dt: f64) -> Result<f64> {
    let ratio = resolver.number(key, dt, 1e-12..=1e100)? / dt;
    whole(ratio).ok_or_else(|| {
        let below = ratio.floor().max(1.0);
        resolver.bad(
            key,
            format!(
                "give a multiple of dt = {dt}, such as {} or {}",
                tidy(below * dt),
                tidy((below + 1.0) * dt)
            ),
        )
    })
}
