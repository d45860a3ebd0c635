//! A backend's steps against the equations, along its own paths.

use std::f64::consts::{PI, TAU};

use rayon::prelude::*;

use super::cases::F32_FORCE;
use crate::Result;
use crate::config::Force;
use crate::engine::reference::{Expected, HistorySum, shadow};
use crate::runner::Paths;

/// The most that a step's own sums are rounded by: a position's offset is under 2 radii, and a turn under 2 radians.
const ROUNDING_A_STEP: f64 = f32::EPSILON as f64;
/// Steps at which a long history's sum is recomputed, for each trajectory.
const PROBES: usize = 40;

/// What is compared, the difference found, and its limit.
pub(super) type Finding = (&'static str, f64, f64);

fn minus(a: [f64; 2], b: [f64; 2]) -> [f64; 2] {
    [a[0] - b[0], a[1] - b[1]]
}

/// NaN if any of them is.
fn rms(vectors: impl Iterator<Item = [f64; 2]>) -> f64 {
    let (sum, count) =
        vectors.fold((0.0, 0.0), |(sum, count), [x, y]| (sum + x * x + y * y, count + 1.0));
    (sum / count).sqrt()
}

/// One box's part of a `[frame][droplet]` series.
fn of_box<T: Copy>(paths: &Paths, values: &[T], index: usize) -> Vec<T> {
    let per_box = paths.0.run.droplets_per_box();
    values
        .chunks(paths.droplets())
        .flat_map(|frame| &frame[index * per_box..][..per_box])
        .copied()
        .collect()
}

/// Compares every step of a run that saves them all.
///
/// The errors of a droplet's steps are summed with their signs, and its gap is the farthest that this sum
/// gets. A step's error is δF dt and a rounding, so by Cauchy and Schwarz the rms gap of N steps in a time T is
/// at most T rms(δF) + N roundings, for any seed. A heading's is bounded likewise, with χ δf for δF.
pub(super) fn compare_steps(paths: &Paths, force_limit: f64) -> Result<Vec<Finding>> {
    let run = &*paths.0.run;
    let per_box = run.droplets_per_box();
    let follow = |index: usize| {
        let path = of_box(paths, paths.positions(), index);
        shadow(run, run.realisation(index as u64), &path, &of_box(paths, paths.headings(), index))
    };
    let boxes: Vec<Vec<Expected>> =
        (0..paths.droplets() / per_box).into_par_iter().map(follow).collect::<Result<_>>()?;
    // Indexed as the frames are.
    let expected = |sample: usize| {
        let (step, droplet) = (sample / paths.droplets(), sample % paths.droplets());
        &boxes[droplet / per_box][step * per_box + droplet % per_box]
    };
    let rms_of = |pick: &dyn Fn(usize) -> [f64; 2]| rms((0..paths.positions().len()).map(pick));
    // `error` is of the step from one sample to the next.
    let rms_gap = |error: &dyn Fn(usize, usize) -> [f64; 2]| {
        rms((0..paths.droplets()).map(|droplet| {
            let (mut sum, mut farthest) = ([0.0; 2], 0f64);
            for sample in (droplet..).step_by(paths.droplets()).take(run.steps as usize) {
                sum = minus(sum, error(sample, sample + paths.droplets()));
                farthest = farthest.max(sum[0].hypot(sum[1]));
            }
            // `max` passes over a NaN, which the sum keeps.
            [if sum[0].is_nan() || sum[1].is_nan() { f64::NAN } else { farthest }, 0.0]
        }))
    };
    let bound = |error_of_rate: f64| {
        run.time(run.steps) * error_of_rate + f64::from(run.steps) * ROUNDING_A_STEP
    };

    let saved = |sample| {
        if run.saved_force == Some(Force::Push) {
            expected(sample).push
        } else {
            expected(sample).drift
        }
    };
    let force_error =
        rms_of(&|sample| minus(paths.forces()[sample], saved(sample))) / rms_of(&saved);
    let path_gap = rms_gap(&|from, to| {
        expected(from).next_position.map_or([0.0; 2], |next| minus(paths.positions()[to], next))
    });
    let drift_error = force_limit * rms_of(&|sample| expected(sample).force)
        + F32_FORCE * rms_of(&|sample| minus(expected(sample).drift, expected(sample).force));
    let mut findings =
        vec![("path", path_gap, bound(drift_error)), ("force", force_error, force_limit)];
    if let Some(motor) = run.points[0].motor.filter(|_| run.saves_heading()) {
        let gap = rms_gap(&|from, to| {
            [(paths.headings()[to] - expected(from).next_heading + PI).rem_euclid(TAU) - PI, 0.0]
        });
        let turning_error =
            motor.steering.abs() * force_limit * rms_of(&|sample| expected(sample).push);
        findings.push(("heading", gap, bound(turning_error)));
    }
    Ok(findings)
}

/// The rms error of a trail's saved push at some of its steps, over the rms push.
pub(super) fn sampled_force_error(paths: &Paths) -> f64 {
    let run = &*paths.0.run;
    let Some(trail) = run.trail() else { return f64::NAN };
    let sum = HistorySum::new(run, trail, &run.points[0]);
    let probe = |droplet: usize| {
        let path = paths.track(droplet);
        // An odd stride meets every phase of a block.
        let steps = (droplet..path.len()).step_by((path.len() / PROBES) | 1);
        steps.map(move |step| {
            (paths.forces()[step * paths.droplets() + droplet], sum.push(&path[..=step]))
        })
    };
    let pairs: Vec<_> = (0..paths.droplets()).into_par_iter().flat_map_iter(probe).collect();
    rms(pairs.iter().map(|&(saved, exact)| minus(saved, exact)))
        / rms(pairs.iter().map(|pair| pair.1))
}
