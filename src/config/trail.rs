//! How the trail model sums its history.

use super::choices::{Backend, MemoryKind, Quadrature};
use super::resolver::Resolver;
use super::run::{Memory, Trail};
use super::timing::{self, Timing};
use super::value::Value;
use crate::Result;
use crate::error::refuse;
use crate::model::{Parameters, Scheme};
use crate::number_format::{significant, tidy};

/// Attraction at the rate κ makes a step overshoot from κ dt = 1, and the tree's error model assumes a path that
/// does not. Calibrated.
const STIFFEST_STEP: f64 = 0.5;

pub(super) fn read(
    resolver: &mut Resolver,
    (backend, scheme): (Backend, Scheme),
    timing: &Timing,
    points: &[Parameters],
) -> Result<Trail> {
    let on_reference = backend == Backend::Reference;
    let default = match (resolver.given.has("window"), on_reference) {
        (true, _) => MemoryKind::Window,
        (_, true) => MemoryKind::Full,
        _ => MemoryKind::Tree,
    };
    let memory = match resolver.choice_or("memory", default)? {
        MemoryKind::Tree if on_reference => {
            return Err(resolver.bad(
                "memory",
                "the reference backend has no tree: use full or window, or another backend",
            ));
        }
        MemoryKind::Tree => Memory::Tree,
        MemoryKind::Window if !resolver.given.has("window") => {
            refuse!("memory = window needs its length: add window, as in --window 2.5")
        }
        MemoryKind::Window => Memory::Window(
            timing::in_steps(resolver, "window", timing.dt)?.min(f64::from(timing.steps)) as u32,
        ),
        MemoryKind::Full => Memory::Window(timing.steps),
    };
    let quadrature = read_quadrature(resolver, memory, scheme)?;
    let tolerance = resolver.number("tolerance", 1e-3, 1e-5..=1e-2)?;
    let trail = Trail { memory, quadrature, tolerance, wall: resolver.switch("wall")? };
    Ok(plain_sum_if_stiff(resolver, trail, timing, points))
}

fn read_quadrature(resolver: &mut Resolver, memory: Memory, scheme: Scheme) -> Result<Quadrature> {
    let why_only_trapezoid = match (memory, scheme) {
        (Memory::Tree, _) if !resolver.given.has("quadrature") => return Ok(Quadrature::Trapezoid),
        (Memory::Tree, _) => {
            "the tree approximates the trapezoid sum: remove it, or use memory = full"
        }
        (_, Scheme::Implicit) => {
            "implicit steps take the trapezoid rule, with Gregory's end correction: remove it, or use --scheme heun"
        }
        _ => return resolver.choice("quadrature"),
    };
    match resolver.choice_or("quadrature", Quadrature::Trapezoid)? {
        Quadrature::Trapezoid => Ok(Quadrature::Trapezoid),
        _ => Err(resolver.bad("quadrature", why_only_trapezoid)),
    }
}

/// What [`read`] gives on the open plane when only the tolerance is set.
pub(super) fn whole_history(
    backend: Backend,
    tolerance: f64,
    timing: &Timing,
    points: &[Parameters],
) -> Trail {
    let full = Memory::Window(timing.steps);
    let (memory, quadrature) = match (backend, rate_too_stiff_for_the_tree(false, timing, points)) {
        (Backend::Reference, _) => (full, Quadrature::Simpson),
        (_, Some(_)) => (full, Quadrature::Trapezoid),
        (_, None) => (Memory::Tree, Quadrature::Trapezoid),
    };
    Trail { memory, quadrature, tolerance, wall: false }
}

/// The fastest rate at which attraction pulls a droplet back, if the tree's steps are too long for it.
fn rate_too_stiff_for_the_tree(wall: bool, timing: &Timing, points: &[Parameters]) -> Option<f64> {
    let duration = f64::from(timing.steps) * timing.dt;
    // Beside a wall the image attracts too.
    let images = if wall { 2.0 } else { 1.0 };
    let rate = images * points.iter().map(|point| point.trap_rate(duration)).fold(0.0, f64::max);
    (rate * timing.dt > STIFFEST_STEP).then_some(rate)
}

/// The plain sum in place of the tree, where the tree cannot promise its tolerance.
fn plain_sum_if_stiff(
    resolver: &mut Resolver,
    trail: Trail,
    timing: &Timing,
    points: &[Parameters],
) -> Trail {
    let stiff_rate = rate_too_stiff_for_the_tree(trail.wall, timing, points);
    let Some(rate) = stiff_rate.filter(|_| trail.memory == Memory::Tree) else { return trail };
    resolver.keep("memory", Value::Text("full".into()));
    resolver.keep("quadrature", Value::Text("trapezoid".into()));
    resolver.warnings.push(format!(
        "attraction pulls the droplet back within a time of {}, too few steps of dt = {} for the tree to keep its tolerance. So this run uses memory = full, whose cost grows as the square of the duration. The tree serves a dt under {}",
        significant(rate.recip(), 2),
        tidy(timing.dt),
        significant(0.95 * STIFFEST_STEP / rate, 2)
    ));
    let keeps_tree = |point| rate_too_stiff_for_the_tree(trail.wall, timing, point).is_none();
    if points.chunks(1).any(keeps_tree) {
        resolver.warnings.push(
            "some points would use the tree by themselves, and then have other paths. To repeat one alone, give --memory full --quadrature trapezoid".into(),
        );
    }
    Trail { memory: Memory::Window(timing.steps), ..trail }
}
