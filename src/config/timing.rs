//! Times become whole numbers of steps.

use super::limits;
use super::resolver::Resolver;
use super::value::Value;
use crate::Result;
use crate::number_format::tidy;
use crate::number_format::{readable, typed};

const DEFAULT_SAVE_EVERY: f64 = 0.05;

pub(super) struct Timing {
    pub dt: f64,
    pub steps: u32,
    pub stride: u32,
}

/// Allows for times typed to seven digits, such as a dt of 0.003333333.
fn whole(ratio: f64) -> Option<f64> {
    ((ratio - ratio.round()).abs() <= 1e-6 * ratio.min(1e3)).then_some(ratio.round())
}

pub(super) fn read(resolver: &mut Resolver) -> Result<Timing> {
    let dt = resolver.number("dt", 0.00125, 1e-12..=1e6)?;
    let duration = resolver.number("duration", 30.0, 1e-12..=1e100)?;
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
