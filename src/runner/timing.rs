//! Timings of the engines on their own, for `--dry-run` and `dropwake bench`.

use std::time::{Duration, Instant};

use serde::Serialize;

use super::audit::AuditDepth;
use super::devices::Runner;
use super::job::Job;
use crate::config::{Backend, DeviceChoice, Hardware, Memory, Run};
use crate::engine::gpu::adapters;
use crate::engine::{self, Record};
use crate::{Result, Settings};

const TRIAL_TIME: Duration = Duration::from_millis(300);
/// Seconds.
const LONG_ENOUGH: f64 = 1.0;

/// Each is at the default dt. The durations keep the slowest backend to seconds.
const CASES: [(&str, &str); 4] = [
    ("trail, tree, T = 30", "memory = 'tree'"),
    ("trail, full, T = 5", "memory = 'full'\nduration = 5"),
    ("grid, 41 x 41, T = 1", "model = 'grid'\nmu = 5\nnu = 7\nduration = 1"),
    ("abp, T = 30", "model = 'abp'\ntau = 2"),
];

#[derive(Serialize)]
pub(crate) struct Throughput {
    pub case: &'static str,
    pub backend: &'static str,
    pub device: String,
    pub trajectories: u64,
    pub steps_per_second: f64,
}

/// Times each case on each backend and adapter, or on one backend. `begin` hears each case's name.
pub(crate) fn engine_throughputs(
    only: Option<Backend>,
    begin: impl Fn(&str),
) -> Result<Vec<Throughput>> {
    let mut runners = Vec::new();
    for backend in
        only.map_or(vec![Backend::Gpu, Backend::Cpu, Backend::Reference], |only| vec![only])
    {
        let mut choices = vec![DeviceChoice::Best];
        if backend == Backend::Gpu {
            let found = adapters::list().len();
            // With no adapter, opening the best one says what to install.
            if found > 0 || only.is_none() {
                choices =
                    (0..found).map(|index| DeviceChoice::Named(vec![index.to_string()])).collect();
            }
        }
        for devices in choices {
            runners.push(Runner::open(&Hardware { backend, devices, threads: None })?);
        }
    }
    let mut rows = Vec::new();
    for (case, text) in CASES {
        begin(case);
        let run =
            Run::resolve(&Settings::from_toml(text)?.set("seed", 1).set("trajectories", 1 << 16))?;
        let is_tree = run.trail().is_some_and(|trail| trail.memory == Memory::Tree);
        for runner in
            runners.iter().filter(|runner| !(is_tree && runner.backend == Backend::Reference))
        {
            let (trajectories, steps_per_second) =
                engine_throughput(&Job::new(runner, run.clone(), AuditDepth::Thorough)?)?;
            let (backend, device) = (runner.backend.name(), runner.devices().concat());
            rows.push(Throughput { case, backend, device, trajectories, steps_per_second });
        }
    }
    Ok(rows)
}

/// Grows a batch until it fills the device or takes a second. Returns its size and its steps a second.
fn engine_throughput(job: &Job) -> Result<(u64, f64)> {
    let (engine, end) = (&job.engines[0], job.run.steps + 1);
    let time = |count: u64, end: u32| -> Result<f64> {
        let began = Instant::now();
        engine.start(0..count, &[])?.advance(0..end, &mut Record::new(count as usize, 0))?;
        Ok(began.elapsed().as_secs_f64())
    };
    // Some drivers compile a shader at its first use.
    time(1, 1)?;
    let mut count = 2;
    loop {
        let seconds = time(count, end)?;
        if count == job.batch_size || (seconds >= LONG_ENOUGH && count >= 32) {
            return Ok((count, count as f64 * f64::from(end) / seconds));
        }
        count = (4 * count).min(job.batch_size);
    }
}

/// Times the start of up to three batches spread over the sweep, and scales up.
pub(crate) fn estimate_seconds(job: &Job) -> Result<f64> {
    let (run, trials) =
        (&*job.run, if job.run.points.len() > 1 { job.batches().min(3) } else { 1 });
    // The work of the first n steps: a plain sum's grows with the history until the window is full.
    let work = |steps: u32| match run.trail().map(|trail| trail.memory) {
        Some(Memory::Window(window)) => {
            let filled = f64::from(steps.min(window));
            f64::from(steps) * (300.0 + filled) - filled * filled / 2.0
        }
        _ => f64::from(steps),
    };
    let mut seconds_each = 0.0;
    for trial in 0..trials {
        let realisations = job.batch((2 * trial + 1) * job.batches() / (2 * trials));
        let count = (realisations.end - realisations.start) as usize;
        let mut batch = job.engines[0].start(realisations, &[])?;
        let (began, mut done, mut rate) = (Instant::now(), 0, 0.0);
        while done <= run.steps && began.elapsed() < TRIAL_TIME {
            let longest = (job.block_frames() as u32).saturating_mul(run.stride);
            let end = (done + done.clamp(1, longest).next_multiple_of(engine::step_multiple(run)))
                .min(run.steps + 1);
            let timer = Instant::now();
            batch.advance(done..end, &mut Record::new(count, 0))?;
            // The last and longest stretch is free of the start's one-off costs.
            if 4 * u64::from(end - done) > u64::from(done) {
                rate = timer.elapsed().as_secs_f64() / (work(end) - work(done));
            }
            done = end;
        }
        seconds_each += rate * work(run.steps + 1) / (count as f64 * trials as f64);
    }
    Ok(seconds_each * run.realisation_count() as f64 / job.engines.len() as f64)
}
