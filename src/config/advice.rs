//! Warns of a time step that is valid but too coarse for the physics.

use super::run::Run;
use crate::number_format::tidy;

/// The Euler step is first order in V·dt, μ·dt and dt/τ. These bounds keep each to about a tenth.
const TRAVEL_A_STEP: f64 = 0.1;
const DIFFUSION_A_STEP: f64 = 0.15;
const TURNING_A_STEP: f64 = 0.1;

pub(crate) fn coarse_step_warning(run: &Run) -> Option<String> {
    let bounds = run.points.iter().flat_map(|point| {
        let speed = point.speed + point.gravity;
        [
            point.motor.map(|motor| (TURNING_A_STEP * motor.tau, "tau", motor.tau)),
            point.chemical.map(|_| (TRAVEL_A_STEP / speed, "speed", speed)),
            point.chemical.map(|chemical| (DIFFUSION_A_STEP / chemical.mu, "mu", chemical.mu)),
        ]
    });
    let (longest, name, value) = bounds.flatten().min_by(|a, b| a.0.total_cmp(&b.0))?;
    if run.dt <= longest * (1.0 + 1e-9) {
        return None;
    }
    let decade = 10f64.powf(longest.log10().floor());
    let better =
        [5.0, 2.5, 2.0, 1.0].into_iter().map(|digit| digit * decade).find(|&dt| dt <= longest)?;
    let value = crate::number_format::significant(value, 4);
    Some(format!(
        "dt = {} is too coarse for {name} = {value}: use --dt {:?} or less",
        run.dt,
        tidy(better)
    ))
}
