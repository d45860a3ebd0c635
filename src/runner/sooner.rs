//! Tells a long run of Euler's steps how much sooner the implicit scheme would finish.

use std::time::Duration;

use super::audit::AuditDepth;
use super::job::Job;
use super::trial::{steps_in_a_moment, time_trial};
use crate::config::{Memory, Run};
use crate::model::Scheme;
use crate::number_format::significant;
use crate::{Result, Settings};

/// Samples of a plain sum that cost as much as a step of the tree.
const SAMPLES_A_STEP: f64 = 50.0;
/// For one probe of a trial. Both trials then take a few per cent of the shortest long run.
const PATIENCE: Duration = Duration::from_millis(10);
/// A trial is too rough to promise less.
const LEAST_GAIN: f64 = 1.5;

/// The implicit scheme chooses these itself.
const DROPPED: [&str; 2] = ["dt", "quadrature"];

/// `given` are the user's settings, and `output_seconds` is what a run's file costs.
pub(crate) fn sooner_note(
    job: &Job,
    given: &Settings,
    output_seconds: impl Fn(&Run) -> f64,
) -> Option<String> {
    if job.run.scheme != Scheme::Euler || !is_long(job) {
        return None;
    }
    let changed = given.clone().without(&DROPPED).copying("seed", &job.run.settings);
    let run = Run::resolve(&changed.scheme(Scheme::Implicit)).ok()?;
    let implicit = Job::new(job.runner, run, AuditDepth::Proportional).ok()?;
    let seconds = |job: &Job| -> Result<f64> {
        Ok(time_trial(job, PATIENCE)?.stepping + output_seconds(&job.run))
    };
    let gain = seconds(job).ok()? / seconds(&implicit).ok()?;
    let dropped: Vec<&str> = DROPPED.into_iter().filter(|key| given.has(key)).collect();
    let without = if dropped.is_empty() {
        String::new()
    } else {
        format!(", with no --{},", dropped.join(" or --"))
    };
    (gain >= LEAST_GAIN).then(|| {
        format!(
            "note: --scheme implicit{without} would finish about {} times sooner, at dt = {} and a bias of under 1% in the mean square displacement",
            significant(gain, 1),
            implicit.run.dt
        )
    })
}

fn is_long(job: &Job) -> bool {
    let Some(trail) = job.run.trail() else { return false };
    let step = match trail.memory {
        Memory::Tree => 1.0,
        Memory::Window(samples) => 1.0 + f64::from(samples) / SAMPLES_A_STEP,
    };
    job.run.realisation_count() as f64 * f64::from(job.run.steps) * step >= steps_in_a_moment(job)
}
