//! `dropwake run`.

use std::path::{Path, PathBuf};

use super::flags::Flags;
use super::progress::Progress;
use super::{output, signals};
use crate::io::run_file::Forecast;
use crate::number_format::{bytes, counted, readable, significant, time_span};
use crate::report::printed;
use crate::runner::Watcher;
use crate::tasks::{RunOutcome, RunRequest, with_config};
use crate::{Error, Result, Settings, Summary};

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// A TOML file whose keys are these flags, or a run's HDF5 file to repeat. Flags win over it
    config: Option<PathBuf>,
    #[command(flatten)]
    flags: Flags<Settings>,
}

pub(super) fn main(Arguments { config, flags }: &Arguments) -> Result<()> {
    let request = RunRequest::new(with_config(config.as_deref(), flags.request()?)?, None)?;
    let outcome = if request.launch.dry_run {
        request.perform(output::watcher())?
    } else {
        let progress = Progress::new();
        request.perform(Watcher {
            progress: &|share| progress.set(share),
            warn: &|warning| progress.interject(|| output::warn(warning)),
            note: &|line| progress.interject(|| output::note(line)),
            stop: signals::stop_flag(),
        })?
    };
    match outcome {
        RunOutcome::Planned(plan) => report_plan(&plan, request.launch.json),
        RunOutcome::Written(summary, path) => report(&summary, &path, request.launch.json),
    }
}

/// Prints a summary, and fails if any trajectory diverged.
pub(super) fn report(summary: &Summary, path: &Path, json: bool) -> Result<()> {
    if json {
        output::print_json(&summary.json(path))?;
    } else {
        let size = path.metadata().map_or(0, |file| file.len());
        let mut facts = vec![
            ("file", format!("{} ({})", path.display(), bytes(size as f64))),
            (
                "ensemble",
                shape(summary.droplets, summary.points, Some(summary.steps), summary.frames),
            ),
            ("seed", summary.seed.to_string()),
            ("ran on", format!("{} backend, {}", summary.backend, summary.device)),
        ];
        if summary.steps_per_second > 0.0 {
            let seconds = significant(summary.seconds, 3);
            let millions = significant(summary.steps_per_second / 1e6, 3);
            facts.push((
                "throughput",
                format!("{millions} million droplet steps a second, {seconds} s in all"),
            ));
        }
        facts.extend(
            summary
                .force_error
                .zip(summary.force_error_worst)
                .map(|(rms, worst)| ("force error", force_error([rms, worst]))),
        );
        output::print(&printed::facts(&facts))?;
    }
    summary.divergence().map_or(Ok(()), |message| Err(Error::failure(message)))
}

pub(super) fn shape(droplets: u64, points: usize, steps: Option<u32>, frames: usize) -> String {
    let steps = steps.map_or(String::new(), |steps| format!("{steps} steps, "));
    let droplets = counted(droplets as usize, "droplet");
    let points = counted(points, "parameter point");
    format!("{droplets} at {points}, {steps}{frames} frames")
}

pub(super) fn force_error([rms, worst]: [f64; 2]) -> String {
    format!("{} rms, {} at worst, against the exact f64 sum", readable(rms, 2), readable(worst, 2))
}

fn report_plan(plan: &Forecast, json: bool) -> Result<()> {
    if json {
        return output::print_json(plan);
    }
    plan.backend_reason.iter().for_each(|reason| output::note(reason));
    output::print(&printed::facts(&[
        ("ensemble", shape(plan.droplets, plan.points, Some(plan.steps), plan.frames)),
        (
            "output size",
            format!(
                "{} ({} of disk while it runs)",
                bytes(plan.output_bytes as f64),
                bytes(plan.disk_bytes as f64)
            ),
        ),
        (
            "memory",
            format!(
                "up to {} ({} of state a trajectory)",
                bytes(plan.memory_bytes as f64),
                bytes(plan.state_bytes_per_trajectory as f64)
            ),
        ),
        ("device", format!("{} backend, {}", plan.backend, plan.device)),
        (
            "estimated time",
            format!("about {}, from a short trial", time_span(plan.estimated_seconds)),
        ),
    ]))
}
