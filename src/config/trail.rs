//! How the trail model sums its history.

use super::launch::Backend;
use super::resolver::Resolver;
use super::run::{Memory, Quadrature, Trail};
use super::timing::{self, Timing};
use super::value::Value;
use crate::Result;
use crate::error::refuse;
use crate::model::Parameters;
use crate::number_format::{significant, tidy};

/// Attraction at the rate κ makes a step overshoot from κ dt = 1, and the tree's error model assumes a path that
/// does not. Calibrated.
const STIFFEST_STEP: f64 = 0.5;

pub(super) fn read(
    resolver: &mut Resolver,
    backend: Backend,
    timing: &Timing,
    points: &[Parameters],
) -> Result<Trail> {
    let on_reference = backend == Backend::Reference;
    let default = match (resolver.given.has("window"), on_reference) {
        (true, _) => "window",
        (_, true) => "full",
        _ => "tree",
    };
    let mut names = ["tree", "window", "full"];
    names.sort_by_key(|&name| name != default);
    let memory = match resolver.choice("memory", &names.map(|name| (name, name)))? {
        "tree" if on_reference => {
            return Err(resolver.bad(
                "memory",
                "the reference backend has no tree: use full or window, or another backend",
            ));
        }
        "tree" => Memory::Tree,
        "window" if !resolver.given.has("window") => {
            refuse!("memory = window needs its length: add window, as in --window 2.5")
        }
        "window" => Memory::Window(
            timing::in_steps(resolver, "window", timing.dt)?.min(f64::from(timing.steps)) as u32,
        ),
        _ => Memory::Window(timing.steps),
    };
    let rules = [("simpson", Quadrature::Simpson), ("trapezoid", Quadrature::Trapezoid)];
    let quadrature = if memory != Memory::Tree {
        resolver.choice("quadrature", &rules)?
    } else if !resolver.given.has("quadrature")
        || resolver.choice("quadrature", &rules)? == Quadrature::Trapezoid
    {
        Quadrature::Trapezoid
    } else {
        return Err(resolver.bad(
            "quadrature",
            "the tree approximates the trapezoid sum: remove it, or use memory = full",
        ));
    };
    let tolerance = resolver.number("tolerance", 1e-3, 1e-5..=1e-2)?;
    let trail = Trail { memory, quadrature, tolerance, wall: resolver.switch("wall")? };
    Ok(plain_sum_if_stiff(resolver, trail, timing, points))
}

/// The plain sum in place of the tree, where the tree cannot promise its tolerance.
fn plain_sum_if_stiff(
    resolver: &mut Resolver,
    trail: Trail,
    timing: &Timing,
    points: &[Parameters],
) -> Trail {
    // Beside a wall the image attracts too.
    let (duration, images) =
        (f64::from(timing.steps) * timing.dt, if trail.wall { 2.0 } else { 1.0 });
    let rate = images * points.iter().map(|point| point.trap_rate(duration)).fold(0.0, f64::max);
    if trail.memory != Memory::Tree || rate * timing.dt <= STIFFEST_STEP {
        return trail;
    }
    resolver.keep("memory", Value::Text("full".into()));
    resolver.keep("quadrature", Value::Text("trapezoid".into()));
    resolver.warnings.push(format!(
        "attraction pulls the droplet back within a time of {}, too few steps of dt = {} for the tree to keep its tolerance. So this run uses memory = full, whose cost grows as the square of the duration. The tree serves a dt under {}",
        significant(rate.recip(), 2),
        tidy(timing.dt),
        significant(0.95 * STIFFEST_STEP / rate, 2)
    ));
    Trail { memory: Memory::Window(timing.steps), ..trail }
}
