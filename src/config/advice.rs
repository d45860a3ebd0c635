//! Warns of settings that are valid, but bias the results or do not do what they seem to.

use rayon::prelude::*;

use super::grid::InitialField;
use super::points::POINTS_A_THREAD;
use super::run::Run;
use crate::model::theory::MemoryKernel;
use crate::model::{Domain, Parameter, Parameters, StepBias};
use crate::number_format::{readable, significant, tidy};
use crate::threads::in_pool;

/// The bias of the mean square displacement that draws a warning.
const MOST_BIAS: f64 = 0.02;
/// Sub-steps make a long step look safe, but do nothing for its error. Such a grid is held closer.
const MOST_SUBSTEPPED_BIAS: f64 = 0.01;
/// Past this the linear estimate says only that the bias is large.
const LARGE_BIAS: f64 = 0.5;

/// K dt. A packed layer's fastest mode relaxes at 6K, so Euler's step shakes it apart from 1/3 on.
const STIFFEST_STEP: f64 = 0.25;

/// Swimming that adds less than this share to the noise's diffusivity is lost in it.
const LEAST_SWIMMING: f64 = 0.05;
/// Radii. A swimmer that covers less does not leave its place.
const LEAST_TRAVEL: f64 = 0.1;
/// A shorter run is judged as if it lasted the default time, since it may be only a trial.
const JUDGED_TIME: f64 = 30.0;

/// The longest round step that is fine.
fn round_step(is_fine: impl Fn(&f64) -> bool) -> f64 {
    let decades = (-13..=6).rev().map(|power| 10f64.powi(power));
    let mut steps =
        decades.flat_map(|decade| [5.0, 2.5, 2.0, 1.25, 1.0].map(|digit| tidy(digit * decade)));
    steps.find(is_fine).unwrap_or(1e-12)
}

pub(super) fn warnings(run: &Run) -> Vec<String> {
    [
        coarse_step_warning,
        stiff_contact_warning,
        long_step_warning,
        no_trail_warning,
        noisy_speed_warning,
        no_swimming_warning,
    ]
    .into_iter()
    .filter_map(|warning| warning(run))
    .collect()
}

/// A sweep may well start from a droplet that hardly swims, so this speaks only if no point swims.
pub(crate) fn no_swimming_warning(run: &Run) -> Option<String> {
    let time = run.time(run.steps).max(JUDGED_TIME);
    // The others are at rest on purpose.
    let swimmers = || {
        run.points
            .iter()
            .filter(|point| point.propulsion() > 0.0 || point.chemical_or_inert().coupling() > 0.0)
    };
    let first = swimmers().next()?;
    let has_outer_field = run.grid().is_some_and(|grid| {
        grid.initial != InitialField::Gradient([0.0; 2]) || !grid.reservoirs.is_empty()
    });
    let is_lost = |point: &Parameters| {
        !(has_outer_field && point.senses())
            && swimming_over_noise(point, run.droplets_per_box(), time) < LEAST_SWIMMING
    };
    // A speed that follows from ν may be tiny while the trail still drives the droplet on.
    let has_set_speed = run.settings.has("speed") || run.swept.contains(&Parameter::Speed);
    let stays = |point: &Parameters| {
        (has_set_speed || !point.senses()) && point.speed * time < LEAST_TRAVEL
    };
    let fault = if swimmers().all(is_lost) {
        format!(
            "its swimming is lost in the noise of epsilon = {}, and the paths will be Brownian",
            readable(first.epsilon, 4)
        )
    } else if swimmers().all(stays) {
        let travel = readable(first.speed * time, 2);
        format!("it swims only {travel} of its radius in a time of {time}")
    } else {
        return None;
    };
    Some(format!(
        "the droplet hardly swims at {}{}: {fault}. Settings are in droplet radii and the model's unit of time, not in SI units: `dropwake theory units` converts them",
        first.values().label(&run.naming_parameters()),
        if swimmers().nth(1).is_some() { ", or at any other point" } else { "" },
    ))
}

/// About what a motor and the trails of so many droplets add to the diffusivity in this time, over the noise's ε/2.
fn swimming_over_noise(point: &Parameters, droplets: usize, time: f64) -> f64 {
    let motor = point.motor.map_or(0.0, |motor| motor.speed.powi(2) * motor.tau.min(time));
    let chemical = point.chemical_or_inert();
    // Noise spreads the trail as a diffusivity of ε/2 would, and a feedback f makes the droplet's 1/(1 − f)² times as large.
    let blurred = MemoryKernel { mu: chemical.kernel.mu + point.epsilon / 2.0, ..chemical.kernel };
    let feedback = chemical.coupling().abs() * blurred.response(0.0, time);
    if point.epsilon > 0.0 {
        motor / point.epsilon + 2.0 * feedback * droplets as f64
    } else {
        f64::INFINITY
    }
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

fn long_step_warning(run: &Run) -> Option<String> {
    let arena = run.grid()?.arena.as_ref()?;
    let step = |dt: f64| {
        let of_point = |point: &Parameters| {
            (point.speed + point.gravity) * dt + 5.0 * (point.epsilon * dt).sqrt()
        };
        run.points.iter().map(of_point).fold(0.0, f64::max)
    };
    (step(run.dt) > arena.longest_step()).then(|| format!(
        "dt = {} gives steps of up to {} radii, which meet the walls too often to be followed to their ends: use --dt {} or less",
        run.dt, readable(step(run.dt), 2), round_step(|&dt| step(dt) <= arena.longest_step())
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
        let bias = StepBias::new(
            point,
            run.time(run.steps),
            run.scheme,
            run.domain() == Domain::AboveWall,
        );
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Settings;

    fn warning(config: &str) -> String {
        let settings = Settings::from_toml(&config.replace("; ", "\n")).unwrap();
        no_swimming_warning(&Run::resolve(&settings).unwrap()).unwrap_or_default()
    }

    #[test]
    fn a_swimmer_that_hardly_swims_is_warned_of() {
        for config in [
            "mu = 1e-9; speed = 5e-5",
            "mu = [1e-9, 1e-8]; speed = 5e-5; duration = 600",
            "mu = 1e-9; nu = 1e-3",
            "mu = 1e-9; speed = 5e-5; epsilon = 1e-14",
            "epsilon = 1e4",
            "model = 'abp'; speed = 5e-5; tau = 10",
            "model = 'grid'; droplets = 20; mu = 1e-9; speed = 5e-5",
            "nu = 0; propulsion = 6; tau = 1e-4",
        ] {
            assert!(warning(config).contains("lost in the noise"), "{config}");
        }
        for config in ["mu = 1e-9; speed = 5e-5; epsilon = 0", "mu = 1; speed = 5e-5"] {
            assert!(warning(config).contains("only 0.0015 of its radius"), "{config}");
        }
    }

    #[test]
    fn a_sensible_run_is_not() {
        for config in [
            "duration = 0.01",
            "mu = 10; speed = 0.5",
            "mu = 10; nu = 1",
            "mu = 0.001; speed = 0.3",
            "speed = 'log:0.0001:10:6'",
            "nu = 0",
            "nu = -0.01",
            "speed = 0.005; epsilon = 0; duration = 1000",
            "model = 'abp'; speed = 0; tau = 1",
            "model = 'abp'; speed = 0.5; tau = 0.5",
            "model = 'grid'; mu = 1; nu = 0.001; initial_gradient = [100, 0]",
        ] {
            assert_eq!(warning(config), "", "{config}");
        }
    }
}
