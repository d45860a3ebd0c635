//! Warns of settings that are valid, but bias the results or do not do what they seem to.

use rayon::prelude::*;

use super::points::POINTS_A_THREAD;
use super::run::Run;
use crate::model::{Parameter, Parameters, StepBias};
use crate::number_format::{significant, tidy};
use crate::threads::in_pool;

/// The bias of the mean square displacement that draws a warning.
const MOST_BIAS: f64 = 0.02;
/// Sub-steps make a long step look safe, but do nothing for its error. Such a grid is held closer.
const MOST_SUBSTEPPED_BIAS: f64 = 0.01;
/// Past this the linear estimate says only that the bias is large.
const LARGE_BIAS: f64 = 0.5;

/// K dt. A packed layer's fastest mode relaxes at 6K, so Euler's step shakes it apart from 1/3 on.
const STIFFEST_STEP: f64 = 0.25;

/// The longest round step that is fine.
fn round_step(is_fine: impl Fn(&f64) -> bool) -> f64 {
    let decades = (-13..=6).rev().map(|power| 10f64.powi(power));
    let mut steps =
        decades.flat_map(|decade| [5.0, 2.5, 2.0, 1.25, 1.0].map(|digit| tidy(digit * decade)));
    steps.find(is_fine).unwrap_or(1e-12)
}

pub(super) fn warnings(run: &Run) -> Vec<String> {
    [coarse_step_warning, stiff_contact_warning, no_trail_warning, noisy_speed_warning]
        .into_iter()
        .filter_map(|warning| warning(run))
        .collect()
}

fn no_trail_warning(run: &Run) -> Option<String> {
    let lays_none = |point: &Parameters| {
        point.senses() && !point.feels_its_trail() && point.chemical_or_inert().kernel.mu == 0.0
    };
    run.points.iter().any(lays_none).then(|| {
        "at mu = 0 the source μφ releases nothing, so there is no trail. For one that never spreads, give --source".into()
    })
}

fn noisy_speed_warning(run: &Run) -> Option<String> {
    run.settings.get(Parameter::Speed.name())?;
    let is_noisy = |point: &&Parameters| !point.follows_theory();
    let point = match run.points.len() {
        ..POINTS_A_THREAD => run.points.iter().find(is_noisy),
        _ => in_pool(|| run.points.par_iter().with_min_len(POINTS_A_THREAD).find_first(is_noisy)),
    }?;
    Some(format!(
        "speed holds only with no noise at {}: that droplet is near its threshold for swimming, where noise changes its speed. `dropwake analyze` measures the true one",
        point.values().label(&run.naming_parameters())
    ))
}

fn stiff_contact_warning(run: &Run) -> Option<String> {
    let grid = run.grid()?;
    let touching = run.points.iter().filter(|point| grid.has_contacts(point));
    let stiffest = touching.map(|point| point.repulsion).reduce(f64::max)?;
    let is_fine = |dt: &f64| tidy(stiffest * dt) <= STIFFEST_STEP;
    (!is_fine(&run.dt)).then(|| format!(
        "dt = {} is too long for repulsion = {stiffest}: contacts overshoot, and packed droplets shake apart. Use --dt {} or less",
        run.dt, round_step(is_fine)
    ))
}

pub(crate) fn coarse_step_warning(run: &Run) -> Option<String> {
    let mesh = run.grid().map(|grid| grid.mesh());
    let judge = |(index, point): (usize, &Parameters)| {
        let is_substepped =
            run.grid().is_some_and(|grid| point.senses() && grid.substeps(point, run.dt) > 1);
        let allowed = if is_substepped { MOST_SUBSTEPPED_BIAS } else { MOST_BIAS };
        let bias = StepBias::new(point, run.time(run.steps), run.scheme);
        let is_fine = |dt: &f64| bias.at(*dt, mesh) <= allowed;
        if is_fine(&run.dt) {
            return None;
        }
        Some((round_step(|dt| *dt < run.dt && is_fine(dt)), index, bias.at(run.dt, mesh)))
    };
    let worst_first = |a: &(f64, usize, f64), b: &(f64, usize, f64)| {
        a.0.total_cmp(&b.0).then(b.2.total_cmp(&a.2))
    };
    let (better, index, bias) = match run.points.len() {
        ..POINTS_A_THREAD => run.points.iter().enumerate().filter_map(judge).min_by(worst_first),
        _ => in_pool(|| {
            run.points
                .par_iter()
                .with_min_len(POINTS_A_THREAD)
                .enumerate()
                .filter_map(judge)
                .min_by(worst_first)
        }),
    }?;
    let size = if bias < LARGE_BIAS {
        format!("about {}%", significant(100.0 * bias, 2))
    } else {
        format!("over {}%", 100.0 * LARGE_BIAS)
    };
    Some(format!(
        "dt = {} is too coarse for {}: the mean square displacement is likely to be off by {size}. Use --dt {better} or less",
        run.dt,
        run.points[index].values().label(&run.naming_parameters()),
    ))
}
