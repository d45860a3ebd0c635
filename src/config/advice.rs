//! Warns of a time step that is valid but biases the results.

use rayon::prelude::*;

use super::points::POINTS_A_THREAD;
use super::run::Run;
use crate::model::{Parameters, StepBias};
use crate::number_format::{significant, tidy};
use crate::threads::in_pool;

/// The bias of the mean square displacement that draws a warning.
const MOST_BIAS: f64 = 0.02;
/// Sub-steps make a long step look safe, but do nothing for its error. Such a grid is held closer.
const MOST_SUBSTEPPED_BIAS: f64 = 0.01;
/// Past this the linear estimate says only that the bias is large.
const LARGE_BIAS: f64 = 0.5;

pub(crate) fn coarse_step_warning(run: &Run) -> Option<String> {
    let cell = run.grid().map(|grid| grid.cell);
    let judge = |(index, point): (usize, &Parameters)| {
        let is_substepped = run.grid().is_some_and(|grid| grid.substeps(point, run.dt) > 1);
        let allowed = if is_substepped { MOST_SUBSTEPPED_BIAS } else { MOST_BIAS };
        let bias = StepBias::new(point, run.time(run.steps), run.scheme);
        let is_fine = |dt: &f64| bias.at(*dt, cell) <= allowed;
        if is_fine(&run.dt) {
            return None;
        }
        let decades = (-12..=6).rev().map(|power| 10f64.powi(power));
        let mut steps =
            decades.flat_map(|decade| [5.0, 2.5, 2.0, 1.25, 1.0].map(|digit| tidy(digit * decade)));
        Some((
            steps.find(|dt| *dt < run.dt && is_fine(dt)).unwrap_or(1e-12),
            index,
            bias.at(run.dt, cell),
        ))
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
