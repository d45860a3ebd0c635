//! The timings of `dropwake bench`.

use std::time::Instant;

use serde::Serialize;

use super::audit::AuditDepth;
use super::devices::Runner;
use super::job::Job;
use super::summary::Summary;
use crate::config::{Backend, DeviceChoice, Hardware, Memory, Run};
use crate::engine::Record;
use crate::engine::gpu::adapters;
use crate::{Error, Result, Settings};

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

/// Does a whole job into a file.
type IntoFile<'a> = &'a dyn Fn(&Settings, &Hardware) -> Result<Summary>;

/// Times each case on each backend and adapter, or on one backend. `begin` hears what is next. An adapter
/// that fails is passed over, and its error is returned beside the rows.
pub(crate) fn throughputs(
    only: Option<Backend>,
    begin: impl Fn(&str),
    into_file: IntoFile,
) -> Result<(Vec<Throughput>, Vec<String>)> {
    let mut all_hardware = Vec::new();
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
        all_hardware.extend(choices.into_iter().map(|devices| Hardware {
            backend,
            devices,
            threads: None,
        }));
    }
    let runners = all_hardware.into_iter().map(|hardware| (Runner::open(&hardware), hardware));
    on_each(runners.collect(), &mut |runner, hardware, (case, text)| {
        begin(&format!("{case} on {}", runner.devices().concat()));
        measure(runner, hardware, (case, text), into_file)
    })
}

type Case = (&'static str, &'static str);
type Measure<'a, T> = &'a mut dyn FnMut(&Runner, &Hardware, Case) -> Result<Option<T>>;

fn on_each<T>(
    mut runners: Vec<(Result<Runner>, Hardware)>,
    measure: Measure<T>,
) -> Result<(Vec<T>, Vec<String>)> {
    let mut rows = Vec::new();
    for case in CASES {
        for (runner, hardware) in &mut runners {
            match runner.as_ref().map(|open| measure(open, hardware, case)) {
                Ok(Ok(row)) => rows.extend(row),
                Ok(Err(Error::Failure(cause))) if hardware.backend == Backend::Gpu => {
                    *runner = Err(Error::Failure(cause))
                }
                Ok(Err(other)) => return Err(other),
                Err(_) => {}
            }
        }
    }
    let failures: Vec<Error> = runners.into_iter().filter_map(|(runner, _)| runner.err()).collect();
    match failures.first() {
        Some(failure) if rows.is_empty() => Err(failure.clone()),
        _ => Ok((rows, failures.iter().map(Error::to_string).collect())),
    }
}

/// `None` for the tree on the reference, which has none.
fn measure(
    runner: &Runner,
    hardware: &Hardware,
    (case, text): Case,
    into_file: IntoFile,
) -> Result<Option<Throughput>> {
    let settings = Settings::from_toml(text)?.set("seed", 1).set("trajectories", 1 << 16);
    let run = Run::resolve(&settings)?;
    if runner.backend == Backend::Reference
        && run.trail().is_some_and(|trail| trail.memory == Memory::Tree)
    {
        return Ok(None);
    }
    let (trajectories, steps_per_second) =
        engine_throughput(&Job::new(runner, run.clone(), AuditDepth::Thorough)?)?;
    let backend = runner.backend.name();
    let in_time = (steps_per_second * LONG_ENOUGH) as u64 / u64::from(run.steps);
    let job_trajectories = in_time.max(trajectories).min(MOST_POSITIONS / run.frames() as u64);
    let job = into_file(
        &settings.set("trajectories", job_trajectories).set("backend", backend),
        hardware,
    )?;
    let shares @ [device_share, host_share, disk_share] =
        job.busy_seconds.map(|busy| busy / job.seconds);
    let busiest =
        ["device", "host", "disk"].into_iter().zip(shares).max_by(|a, b| a.1.total_cmp(&b.1));
    Ok(Some(Throughput {
        case,
        backend,
        device: runner.devices().concat(),
        trajectories,
        steps_per_second,
        job_trajectories,
        job_steps_per_second: job.steps_per_second,
        device_share,
        host_share,
        disk_share,
        limit: busiest.map_or("", |stage| stage.0),
    }))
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_adapter_that_fails_is_named_and_the_others_are_measured() {
        let gpu = |name: &str| Hardware {
            backend: Backend::Gpu,
            devices: DeviceChoice::Named(vec![name.into()]),
            threads: None,
        };
        let open = || Ok(Runner::on_gpus(Vec::new()));
        let unopened = || (Err(Error::failure("no driver")), gpu("0"));
        let mut measure = |_: &Runner, hardware: &Hardware, (case, _): Case| match *hardware
            == gpu("1")
            && case != CASES[0].0
        {
            true => Err(Error::failure("lost")),
            false => Ok(Some(case)),
        };
        let (rows, failures) =
            on_each(vec![unopened(), (open(), gpu("1")), (open(), gpu("2"))], &mut measure)
                .unwrap();
        assert_eq!(
            (rows.len(), failures),
            (1 + CASES.len(), vec!["no driver".to_string(), "lost".into()])
        );
        assert!(on_each(vec![unopened()], &mut measure).is_err());
    }
}
