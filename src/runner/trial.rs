//! How long a job will take, from a short trial on its own device.
//!
//! A step gets dearer as the trail grows, and cheaper for each droplet until the device is full. So a
//! narrow batch is taken far, to show the first, and ever wider ones a short way, to show the second.

use std::ops::Range;
use std::time::{Duration, Instant};

use super::job::Job;
use crate::Result;
use crate::config::{Backend, DEFAULT_DT, Memory, Model, Run};
use crate::engine::{self, Record};

/// Each probe is this many times as wide as the last. The device is full once the time grows by half as much.
const WIDENING: u64 = 8;
/// The droplets that share the search of a tree.
const PACK: u64 = 16;

/// Steps of the default run that take a second or two: on a few cores, a software adapter, and a card.
const LONG_ON_HOST: f64 = 3e8;
const LONG_IN_SOFTWARE: f64 = 1e7;
const LONG_ON_CARD: f64 = 1e10;

/// In seconds.
pub(crate) struct Trial {
    /// What a driver does at a shader's first use.
    pub once: f64,
    pub stepping: f64,
}

/// What one realisation costs on the CPU, in steps of the default run. It says only whether a trial is worth its time.
pub(super) fn rough_cost(run: &Run) -> f64 {
    let step = match &run.model {
        Model::Trail(trail) if trail.memory == Memory::Tree => {
            (run.dt / DEFAULT_DT).max(1.0).sqrt()
        }
        Model::Trail(_) => 3.0 + f64::from(run.memory_steps()) / 80.0,
        Model::Grid(grid) if !grid.has_field => 10.0 * grid.droplets as f64,
        Model::Grid(grid) => (grid.lattice.count() + 2500 * grid.droplets) as f64 / 150.0,
        Model::Abp => 0.4,
    };
    step * f64::from(run.steps)
}

/// The [`rough_cost`] that takes this job's device a second or two.
pub(super) fn steps_in_a_moment(job: &Job) -> f64 {
    match job.runner.gpus.first() {
        Some(gpu) if gpu.adapter.is_software() => LONG_IN_SOFTWARE,
        Some(_) => LONG_ON_CARD,
        None if job.runner.backend == Backend::Reference => LONG_IN_SOFTWARE,
        None => LONG_ON_HOST,
    }
}

/// The work of the first steps, in any unit. It carries a trial on past its last step.
fn work(run: &Run, steps: u32) -> f64 {
    match run.trail().map(|trail| trail.memory) {
        // A step costs as much as 300 samples, and those in its window.
        Some(Memory::Window(window)) => {
            let filled = f64::from(steps.min(window));
            f64::from(steps) * (300.0 + filled) - filled * filled / 2.0
        }
        // A step costs 1 + ln(1 + t)/5, which doubles from t = 1 to t = 1000.
        Some(Memory::Tree) => {
            let time = run.time(steps);
            time + ((1.0 + time) * time.ln_1p() - time) / 5.0
        }
        None => f64::from(steps),
    }
}

/// Some realisations, timed from their start.
struct Probe<'a> {
    run: &'a Run,
    count: u64,
    /// The steps done and the seconds taken, at each look. The first includes the setting up.
    looks: Vec<(u32, f64)>,
}

impl<'a> Probe<'a> {
    /// Takes the middle `count` of a batch through two stretches of steps, and on for as long as `patience`.
    fn new(job: &'a Job, batch: &Range<u64>, count: u64, patience: Duration) -> Result<Self> {
        let run = &*job.run;
        let first = (batch.start + batch.end - count) / 2;
        let longest = (job.block_frames() as u32).saturating_mul(run.stride);
        let (began, mut done, mut looks) = (Instant::now(), 0, Vec::new());
        let mut batch = job.engines[0].start(first..first + count, &[])?;
        while done <= run.steps && (looks.len() < 2 || began.elapsed() < patience) {
            let length = done.clamp(1, longest).next_multiple_of(engine::step_multiple(run));
            let end = (done + length).min(run.steps + 1);
            batch.advance(done..end, &mut Record::new(run, count as usize, 0))?;
            done = end;
            looks.push((done, began.elapsed().as_secs_f64()));
        }
        Ok(Self { run, count, looks })
    }

    /// The seconds of its second stretch, which has no setting up in it, or else of its only one.
    fn opening(&self) -> f64 {
        self.looks.get(1).map_or(self.looks[0].1, |second| second.1 - self.looks[0].1)
    }

    /// The looks that begin and end the later half of its steps.
    fn later_half(&self) -> [(u32, f64); 2] {
        let last = self.looks[self.looks.len() - 1];
        let half = self.looks.iter().rfind(|look| look.0 <= last.0 / 2);
        [*half.unwrap_or(&self.looks[0]), last]
    }

    /// `step` is that of a look, or past the last.
    fn seconds_to(&self, step: u32) -> f64 {
        if let Some(look) = self.looks.iter().find(|look| look.0 >= step) {
            return look.1;
        }
        let [from, to] = self.later_half();
        let work = |steps| work(self.run, steps);
        to.1 + (to.1 - from.1) * (work(step) - work(to.0)) / (work(to.0) - work(from.0))
    }
}

fn seconds_a_realisation(job: &Job, batch: Range<u64>, patience: Duration) -> Result<f64> {
    let (size, end) = (batch.end - batch.start, job.run.steps + 1);
    let is_tree = job.run.trail().is_some_and(|trail| trail.memory == Memory::Tree);
    let deep = Probe::new(job, &batch, if is_tree { size.min(PACK) } else { 1 }, patience)?;
    let (mut count, mut opening) = (deep.count, deep.opening());
    while count < size {
        count = size.min(count * WIDENING);
        let wide =
            Probe::new(job, &batch, count, if count == size { patience } else { Duration::ZERO })?;
        let is_full =
            wide.opening() > (patience / 2).as_secs_f64().max(opening * WIDENING as f64 / 2.0);
        if count == size || is_full {
            let [from, to] = wide.later_half();
            if to.0 == end {
                return Ok(to.1 / count as f64);
            }
            let dearer = (to.1 - from.1) / (deep.seconds_to(to.0) - deep.seconds_to(from.0));
            return Ok(
                (to.1 + dearer * (deep.seconds_to(end) - deep.seconds_to(to.0))) / count as f64
            );
        }
        opening = wide.opening();
    }
    Ok(deep.seconds_to(end) / count as f64)
}

/// Tries one batch, or three that are spread over a sweep. `patience` is the time for one probe.
pub(crate) fn time_trial(job: &Job, patience: Duration) -> Result<Trial> {
    let run = &*job.run;
    let began = Instant::now();
    let is_on_gpu = job.runner.backend == Backend::Gpu;
    if is_on_gpu {
        let first = run.realisations().start;
        job.engines[0].start(first..first + 1, &[])?.advance(0..1, &mut Record::new(run, 1, 0))?;
    }
    let once = began.elapsed().as_secs_f64();
    // The last batch may be a small one.
    let whole = run.realisation_count() / job.batch_size;
    let trials = if run.points.len() > 1 { whole.min(3) } else { 1 };
    let try_one = |trial: u64| {
        seconds_a_realisation(
            job,
            job.batch((2 * trial + 1) * whole / (2 * trials)),
            patience / trials as u32,
        )
    };
    let each =
        job.runner.on_threads(|| (0..trials).map(try_one).sum::<Result<f64>>())? / trials as f64;
    // A large GPU takes as long over a part of a batch as over a whole one, and a small one does not.
    let idle =
        if is_on_gpu { (job.batches() * job.batch_size - run.realisation_count()) / 2 } else { 0 };
    Ok(Trial {
        once,
        stepping: each * (run.realisation_count() + idle) as f64 / job.engines.len() as f64,
    })
}
