//! Tells a long run's size and its expected time before it starts.

use std::time::Duration;

use super::job::Job;
use super::trial::{rough_cost, steps_in_a_moment, time_trial};
use crate::Settings;
use crate::number_format::{bytes, grouped, time_span};

/// A run is timed if it may take so many moments, and told of if it takes so many seconds.
const LEAST_MOMENTS: f64 = 3.0;
const LEAST_SECONDS: f64 = 10.0;
/// For one probe of the trial, which then takes a few per cent of the shortest such run.
const PATIENCE: Duration = Duration::from_millis(40);

/// `given` are the user's settings. The output has this size, and takes the host this long.
pub(crate) fn outlook_note(
    job: &Job,
    given: &Settings,
    output_bytes: f64,
    output_seconds: f64,
) -> Option<String> {
    let run = &*job.run;
    let moments = rough_cost(run) * run.realisation_count() as f64 / steps_in_a_moment(job);
    if moments + output_seconds < LEAST_MOMENTS {
        return None;
    }
    let seconds = time_trial(job, PATIENCE).ok()?.stepping + job.audit_seconds() + output_seconds;
    if seconds < LEAST_SECONDS {
        return None;
    }
    let count = run.realisation_count();
    let (kind, size) = match run.droplets_per_box() {
        1 => ("paths", format!("{} path{}", grouped(count), if count == 1 { "" } else { "s" })),
        each if count == 1 => ("boxes", format!("one box of {} droplets", grouped(each as u64))),
        each => ("boxes", format!("{} boxes of {} droplets", grouped(count), grouped(each as u64))),
    };
    // A trial sees too few exits to know how soon the last droplet leaves.
    let about = if run.exits.is_some() { "up to about" } else { "about" };
    let fewer = match given.has("trajectories") {
        true => String::new(),
        false => format!(
            ". The default is {} {kind} at each point: for fewer, give --trajectories",
            grouped(run.trajectories)
        ),
    };
    Some(format!(
        "note: this run is {size} over {} steps, with {} of output. It should take {about} {}{fewer}",
        grouped(run.steps.into()),
        bytes(output_bytes),
        time_span(seconds)
    ))
}
