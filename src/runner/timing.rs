//! Timings, for `--dry-run` and `dropwake bench`.

use std::time::{Duration, Instant};

use serde::Serialize;

use super::audit::AuditDepth;
use super::devices::Runner;
use super::job::Job;
use super::summary::Summary;
use crate::config::{Backend, DeviceChoice, Hardware, Memory, Run};
use crate::engine::gpu::adapters;
use crate::engine::{self, Record};
use crate::{Result, Settings};

const TRIAL_TIME: Duration = Duration::from_millis(300);
/// Seconds.
const LONG_ENOUGH: f64 = 1.0;
/// Keeps the file of a whole job to 1 GiB.
const MOST_POSITIONS: u64 = 1 << 27;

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
    /// Of the engine alone.
    pub trajectories: u64,
    pub steps_per_second: f64,
    /// Of a whole job, with its start-up, its audit and its file.
    pub job_trajectories: u64,
    pub job_steps_per_second: f64,
    /// The shares of its time in which each was busy. They overlap.
    pub device_share: f64,
    pub host_share: f64,
    pub disk_share: f64,
    /// The busiest of the three.
    pub limit: &'static str,
}

/// Times each case on each backend and adapter, or on one backend. `begin` hears each case's name, and
/// `into_file` does a whole job.
pub(crate) fn throughputs(
    only: Option<Backend>,
    begin: impl Fn(&str),
    into_file: impl Fn(&Settings, &Hardware) -> Result<Summary>,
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
            let hardware = Hardware { backend, devices, threads: None };
            runners.push((Runner::open(&hardware)?, hardware));
        }
    }
    let mut rows = Vec::new();
    for (case, text) in CASES {
        begin(case);
        let settings = Settings::from_toml(text)?.set("seed", 1).set("trajectories", 1 << 16);
        let run = Run::resolve(&settings)?;
        let is_tree = run.trail().is_some_and(|trail| trail.memory == Memory::Tree);
        for (runner, hardware) in
            runners.iter().filter(|(runner, _)| !(is_tree && runner.backend == Backend::Reference))
        {
            let (trajectories, steps_per_second) =
                engine_throughput(&Job::new(runner, run.clone(), AuditDepth::Thorough)?)?;
            let (backend, device) = (runner.backend.name(), runner.devices().concat());
            let in_time = (steps_per_second * LONG_ENOUGH) as u64 / u64::from(run.steps);
            let job_trajectories =
                in_time.max(trajectories).min(MOST_POSITIONS / run.frames() as u64);
            let job = into_file(
                &settings.clone().set("trajectories", job_trajectories).set("backend", backend),
                hardware,
            )?;
            let shares @ [device_share, host_share, disk_share] =
                job.busy_seconds.map(|busy| busy / job.seconds);
            let busiest = ["device", "host", "disk"]
                .into_iter()
                .zip(shares)
                .max_by(|a, b| a.1.total_cmp(&b.1));
            rows.push(Throughput {
                case,
                backend,
                device,
                trajectories,
                steps_per_second,
                job_trajectories,
                job_steps_per_second: job.steps_per_second,
                device_share,
                host_share,
                disk_share,
                limit: busiest.map_or("", |stage| stage.0),
            });
        }
    }
    Ok(rows)
}

/// Grows a batch until it fills the device or takes a second. Returns its size and its steps a second.
fn engine_throughput(job: &Job) -> Result<(u64, f64)> {
    let (engine, end) = (&job.engines[0], job.run.steps + 1);
    let time = |count: u64, end: u32| -> Result<f64> {
        let began = Instant::now();
        engine
            .start(0..count, &[])?
            .advance(0..end, &mut Record::new(&job.run, count as usize, 0))?;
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
            batch.advance(done..end, &mut Record::new(run, count, 0))?;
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
