//! What a finished run says of itself.

use std::collections::BTreeMap;
use std::path::Path;
use std::time::Instant;

use serde::Serialize;

use super::audit::{ErrorSums, larger_errors};
use super::job::Job;
use super::output::Outcome;
use super::output::Provenance;
use super::watcher::Watcher;
use crate::config::Run;
use crate::model::Scheme;
use crate::number_format::{readable, tidy};

/// The guard may act in this share of a point's steps with no warning.
const MOST_GUARDED: f64 = 1e-3;

/// The facts of a finished run: the JSON of `dropwake run`.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Summary {
    /// `gpu`, `cpu` or `reference`.
    pub backend: String,
    /// The hardware.
    pub device: String,
    /// The seed, whether it was given or drawn.
    pub seed: u64,
    /// Parameter points.
    pub points: usize,
    /// Droplets over all points, trajectories and boxes.
    pub droplets: u64,
    /// Those whose paths are stored, if that is not all of them.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub kept: Option<u64>,
    /// Steps of each droplet.
    pub steps: u32,
    /// Saved frames, counting the start.
    pub frames: usize,
    /// Wall time of this call.
    pub seconds: f64,
    /// Droplet steps made in this call, over its wall time.
    pub steps_per_second: f64,
    /// The audited rms force error over the rms force, at the worst point. Trail model only.
    pub force_error: Option<f64>,
    /// The largest audited error, over the rms force.
    pub force_error_worst: Option<f64>,
    /// The droplet steps in which the implicit scheme's guard acted. Other schemes have none, nor has a merge.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub guarded_steps: Option<u64>,
    /// One line for each parameter point at which trajectories diverged.
    pub diverged: Vec<String>,
    /// Everything that the command line would warn of.
    pub warnings: Vec<String>,
    /// Of the device, the host and the disk.
    #[serde(skip)]
    pub(crate) busy_seconds: [f64; 3],
}

impl Summary {
    pub(crate) fn new(run: &Run, provenance: &Provenance) -> Self {
        Self {
            backend: provenance.backend.clone(),
            device: provenance.device(),
            seed: run.seed,
            points: run.points.len(),
            droplets: run.droplet_count(),
            kept: run.keep.map(|_| run.kept_droplets() as u64),
            steps: run.steps,
            frames: run.frames(),
            seconds: 0.0,
            steps_per_second: 0.0,
            force_error: provenance.force_error.map(|[rms, _]| rms),
            force_error_worst: provenance.force_error.map(|[_, worst]| worst),
            guarded_steps: None,
            diverged: Vec::new(),
            warnings: Vec::new(),
            busy_seconds: [0.0; 3],
        }
    }

    pub(crate) fn json(&self, output: &Path) -> serde_json::Value {
        let mut object = serde_json::json!(self);
        object["output"] = output.to_string_lossy().into();
        object
    }

    /// What to say if any trajectory diverged.
    pub(crate) fn divergence(&self) -> Option<String> {
        let named = self.diverged.iter().take(20).cloned().collect::<Vec<_>>().join("\n  ");
        (!self.diverged.is_empty()).then(|| format!(
            "trajectories diverged at {} of {} parameter points. They are marked in /diverged and hold NaN; the others are valid. Lower dt, nu or speed.\n  {named}",
            self.diverged.len(),
            self.points
        ))
    }
}

/// Gathers a run's outcomes and warnings.
pub(crate) struct RunLog<'a> {
    job: &'a Job<'a>,
    watcher: Watcher<'a>,
    began: Instant,
    /// The devices, and any that an earlier part of the run used.
    pub devices: Vec<String>,
    /// Realisation steps that an earlier process made.
    pub inherited_steps: u64,
    /// Droplet steps that came after an exit.
    spared_steps: u64,
    errors: BTreeMap<usize, ErrorSums>,
    /// For each point, how many realisations diverged, and the first step at which one did.
    diverged: BTreeMap<usize, (u64, u32)>,
    guarded: BTreeMap<usize, u64>,
    warnings: Vec<String>,
}

impl<'a> RunLog<'a> {
    pub fn new(job: &'a Job, watcher: Watcher<'a>, began: Instant) -> Self {
        let devices = job.runner.devices();
        let mut log = Self {
            job,
            watcher,
            began,
            devices,
            inherited_steps: 0,
            spared_steps: 0,
            errors: BTreeMap::new(),
            diverged: BTreeMap::new(),
            guarded: BTreeMap::new(),
            warnings: Vec::new(),
        };
        job.warnings().for_each(|warning| log.warn(warning));
        log
    }

    pub fn warn(&mut self, warning: String) {
        (self.watcher.warn)(&warning);
        self.warnings.push(warning);
    }

    pub fn add(&mut self, batch: u64, outcome: &Outcome) {
        self.spared_steps += outcome.spared_steps;
        for (&point, &sums) in &outcome.errors {
            self.errors.entry(point).or_default().add(sums);
        }
        for (&point, &steps) in &outcome.guarded {
            *self.guarded.entry(point).or_default() += steps;
        }
        for (&member, &step) in &outcome.diverged {
            let (count, first) = self
                .diverged
                .entry(self.job.run.point_index(self.job.batch(batch).start + member as u64))
                .or_insert((0, step));
            (*count, *first) = (*count + 1, step.min(*first));
        }
    }

    pub fn provenance(&self) -> Provenance {
        let force_error = self.errors.values().map(ErrorSums::relative).reduce(larger_errors);
        Provenance {
            backend: self.job.runner.backend.name().into(),
            devices: self.devices.clone(),
            force_error,
        }
    }

    pub fn conclude(mut self) -> Summary {
        let run = &*self.job.run;
        for warning in [self.accuracy_warning(), self.guard_warning()].into_iter().flatten() {
            self.warn(warning);
        }
        let diverged = self.diverged.iter().map(|(&point, &(count, step))| {
            format!(
                "{}: {count} of {} trajectories diverged, the first at t = {}",
                run.point_name(point),
                run.trajectories,
                run.time(step)
            )
        });
        let seconds = self.began.elapsed().as_secs_f64();
        let steps = (run.realisation_count() * u64::from(run.steps))
            .saturating_sub(self.inherited_steps) as f64
            * run.droplets_per_box() as f64;
        let summary = Summary::new(run, &self.provenance());
        Summary {
            seconds,
            steps_per_second: (steps - self.spared_steps as f64).max(0.0) / seconds,
            guarded_steps: (run.scheme == Scheme::Implicit).then(|| self.guarded.values().sum()),
            diverged: diverged.collect(),
            warnings: self.warnings,
            busy_seconds: self.job.load.busy_seconds(self.job.engines.len()),
            ..summary
        }
    }

    fn guard_warning(&self) -> Option<String> {
        let (run, all) = (&self.job.run, self.job.run.realisations());
        let share = |(&point, &steps): (&usize, &u64)| {
            let first = point as u64 * run.trajectories;
            let paths = all.end.min(first + run.trajectories) - all.start.max(first);
            (point, steps as f64 / (paths as f64 * f64::from(run.steps)))
        };
        let (point, share) = self.guarded.iter().map(share).max_by(|a, b| a.1.total_cmp(&b.1))?;
        (share > MOST_GUARDED).then(|| format!(
            "dt = {} is too long for the force at {}: the guard of the implicit step acted in {}% of the steps, which may bias the results. Use --dt {} or less",
            run.dt, run.point_name(point), readable(100.0 * share, 2), tidy(run.dt / 2.0)
        ))
    }

    fn accuracy_warning(&self) -> Option<String> {
        let (run, trail) = (&self.job.run, self.job.run.trail()?);
        let excess = |sums: &ErrorSums| sums.relative()[0].max(sums.relative()[1] / 10.0);
        let (&point, sums) =
            self.errors.iter().max_by(|a, b| excess(a.1).total_cmp(&excess(b.1)))?;
        let [rms, worst] = sums.relative();
        let fix = if run.truncates() {
            "the window truncates trail that still pushes. Lengthen it, or use --memory tree"
        } else {
            "lower --tolerance, or use --memory full"
        };
        (excess(sums) > trail.tolerance).then(|| {
            let [rms, worst, tolerance] = [rms, worst, trail.tolerance].map(|error| readable(error, 2));
            format!("the force error at {} is {rms} rms and {worst} at worst, over the tolerance of {tolerance}: {fix}", run.point_name(point))
        })
    }
}
