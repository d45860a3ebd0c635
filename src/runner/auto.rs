//! The backend that `auto` takes for a run, and why.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use super::audit::AuditDepth;
use super::devices::Runner;
use super::job::Job;
use super::memory::check_memory;
use super::trial::{rough_cost, time_trial};
use crate::config::{Backend, Hardware, Memory, Run};
use crate::engine::gpu::adapters;
use crate::number_format::time_span;
use crate::{Error, Result};

/// Seconds: about what a GPU takes to open, to compile its shader and to be tried.
const OPENING_A_GPU: f64 = 1.0;
/// A run of fewer default steps than this takes one core no longer than that, so it needs no trial.
const SMALL_RUN: f64 = 5e7;
/// The least and the most that one probe of a trial should take, in seconds.
const PATIENCE: [f64; 2] = [0.02, 0.2];
/// A short trial is out by about this much, and a tie goes to the CPU, whose bits the most machines share.
const CLEAR_LEAD: f64 = 1.25;
/// Droplets that keep a discrete card busy enough to beat a workstation's cores: 64 workgroups of the tree.
const BUSY_CARD: u64 = 1024;
/// Trials whose outcome a process keeps.
const REMEMBERED: usize = 64;

pub(crate) struct Chosen {
    pub runner: Arc<Runner>,
    /// One line on why, if `auto` chose.
    pub reason: Option<String>,
}

/// Opens a runner, or finds one that is open.
pub(crate) type Opener<'a> = &'a dyn Fn(&Hardware) -> Result<Arc<Runner>>;

#[derive(Debug, Clone, Copy, PartialEq)]
enum BestGpu {
    None,
    SharesMemory,
    Discrete,
}

pub(crate) fn choose_runner(run: &mut Run, hardware: &Hardware) -> Result<Chosen> {
    choose_runner_with(run, hardware, &|hardware| Runner::open(hardware).map(Arc::new))
}

/// If the GPU fails to start, the run gets a warning.
pub(crate) fn choose_runner_with(
    run: &mut Run,
    hardware: &Hardware,
    open: Opener,
) -> Result<Chosen> {
    let best_gpu = || match adapters::best_hardware_shares_memory() {
        None => BestGpu::None,
        Some(true) => BestGpu::SharesMemory,
        Some(false) => BestGpu::Discrete,
    };
    choose(run, hardware, &best_gpu, open)
}

fn choose(
    run: &mut Run,
    hardware: &Hardware,
    best_gpu: &dyn Fn() -> BestGpu,
    open: Opener,
) -> Result<Chosen> {
    let open = |backend| open(&Hardware { backend, ..hardware.clone() });
    // A resumed run has its earlier backend in its settings.
    let asked = if run.backend == Backend::Auto { hardware.backend } else { run.backend };
    let (backend, why) = match asked {
        Backend::Auto if is_small(run) => {
            (Backend::Cpu, "the run is too small to repay opening a GPU".into())
        }
        Backend::Auto if best_gpu() == BestGpu::None && run.shard.is_none() => {
            (Backend::Cpu, "no hardware GPU was found. `dropwake devices` says more".into())
        }
        Backend::Auto if run.shard.is_some() => for_a_shard(run, best_gpu()),
        Backend::Auto => remembered(run, hardware, &mut |run| by_trial(run, &open))?,
        named => return Ok(Chosen { runner: open(named)?, reason: None }),
    };
    Ok(Chosen {
        runner: open(backend)?,
        reason: Some(format!("auto takes {}: {why}", backend.name())),
    })
}

/// It judges by the whole run, so all of a run's shards get one answer.
fn is_small(run: &Run) -> bool {
    rough_cost(run) * run.trajectories as f64 * (run.points.len() as f64) < SMALL_RUN
}

/// Shards merge only if they share a backend, and two trials could disagree. So no time is measured.
fn for_a_shard(run: &Run, best_gpu: BestGpu) -> (Backend, String) {
    let boxes =
        run.trajectories * run.points.len() as u64 / run.shard.map_or(1, |shard| shard.count);
    // Only the tree and the ABP put several droplets in a workgroup.
    let is_packed =
        run.grid().is_none() && run.trail().is_none_or(|trail| trail.memory == Memory::Tree);
    let is_busy =
        boxes * run.droplets_per_box() as u64 >= if is_packed { BUSY_CARD } else { BUSY_CARD / 16 };
    let (backend, why) = match best_gpu {
        BestGpu::Discrete if is_busy => (Backend::Gpu, "a shard has work for the discrete GPU"),
        BestGpu::Discrete => (Backend::Cpu, "a shard has too few droplets to keep a GPU busy"),
        _ => (Backend::Cpu, "no discrete GPU was found"),
    };
    let name = backend.name();
    (
        backend,
        format!(
            "{why}. Shards merge only if they share a backend, so on other machines give --backend {name}"
        ),
    )
}

type Verdict = (Backend, String);

/// A call in a loop then makes one trial, and the same call gives the same bits.
fn remembered(
    run: &mut Run,
    hardware: &Hardware,
    try_it: &mut dyn FnMut(&mut Run) -> Result<Verdict>,
) -> Result<Verdict> {
    static KNOWN: Mutex<Vec<(String, Verdict)>> = Mutex::new(Vec::new());
    let known = || KNOWN.lock().unwrap_or_else(PoisonError::into_inner);
    let settings = run.identity().without(&["seed"]).to_toml();
    let key = format!("{} {hardware:?} {settings}", std::process::id());
    if let Some((_, verdict)) = known().iter().find(|(earlier, _)| *earlier == key) {
        return Ok(verdict.clone());
    }
    let warnings = run.warnings.len();
    let verdict = try_it(run)?;
    // A GPU that failed may start the next time.
    if run.warnings.len() == warnings {
        let mut known = known();
        known.insert(0, (key, verdict.clone()));
        known.truncate(REMEMBERED);
    }
    Ok(verdict)
}

fn by_trial(run: &mut Run, open: &dyn Fn(Backend) -> Result<Arc<Runner>>) -> Result<Verdict> {
    let seconds_on = |backend, patience| -> Result<f64> {
        let runner = open(backend)?;
        let job = Job::new(&runner, run.clone(), AuditDepth::Proportional)?;
        check_memory(&job, None)?;
        // The GPU is open by now, whichever is taken.
        Ok(time_trial(&job, Duration::from_secs_f64(patience))?.stepping)
    };
    let cpu = match seconds_on(Backend::Cpu, PATIENCE[0]) {
        // A card may have the memory that the host lacks.
        Err(refusal @ Error::Input(_)) => {
            let why = "the CPU has too little memory for it".into();
            return seconds_on(Backend::Gpu, PATIENCE[0])
                .map(|_| (Backend::Gpu, why))
                .or(Err(refusal));
        }
        other => other?,
    };
    if cpu < OPENING_A_GPU {
        return Ok((
            Backend::Cpu,
            format!("it needs about {}, too little to repay opening a GPU", time_span(cpu)),
        ));
    }
    Ok(match seconds_on(Backend::Gpu, (cpu / 100.0).clamp(PATIENCE[0], PATIENCE[1])) {
        Ok(gpu) => (
            if gpu * CLEAR_LEAD < cpu { Backend::Gpu } else { Backend::Cpu },
            format!(
                "by a short trial, the run takes {} on the CPU and {} on the GPU",
                time_span(cpu),
                time_span(gpu)
            ),
        ),
        Err(Error::Input(cause)) => {
            (Backend::Cpu, format!("the GPU cannot make this run, since {cause}"))
        }
        Err(cause) => {
            run.warnings.push(format!(
                "the GPU failed to start, so this run uses the cpu backend: {cause}"
            ));
            (Backend::Cpu, "the GPU failed to start".into())
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Settings;

    /// The reason and the warnings, on a machine whose two backends are played by `stand_in`.
    fn on_fake(
        config: &str,
        best_gpu: BestGpu,
        stand_in: fn(Backend) -> Result<Backend>,
    ) -> (String, Vec<String>) {
        let settings = Settings::from_toml(config).unwrap();
        let mut run = Run::resolve(&settings).unwrap();
        let open = |hardware: &Hardware| Ok(Arc::new(Runner::on_host(stand_in(hardware.backend)?)));
        let chosen =
            choose(&mut run, &Hardware::resolve(&settings).unwrap(), &|| best_gpu, &open).unwrap();
        (chosen.reason.unwrap_or_default(), run.warnings)
    }

    fn only_a_cpu(backend: Backend) -> Result<Backend> {
        if backend == Backend::Cpu { Ok(backend) } else { Err(Error::failure("no driver")) }
    }

    #[test]
    fn a_small_run_opens_no_gpu() {
        for small in
            ["trajectories = 64", "scheme = 'heun'", "trajectories = 64\nseed = 1\nshard = '1/2'"]
        {
            let (reason, warnings) = on_fake(small, BestGpu::Discrete, only_a_cpu);
            assert!(
                reason.starts_with("auto takes cpu: the run is too small") && warnings.is_empty(),
                "{small}"
            );
        }
        assert_eq!(
            on_fake("trajectories = 1\nbackend = 'gpu'", BestGpu::None, |_| Ok(Backend::Cpu)).0,
            ""
        );
    }

    /// The reference's whole sum plays the slower device. It is so by a factor of over a thousand.
    #[test]
    fn the_faster_device_is_taken_whatever_its_kind() {
        let slow_cpu =
            |backend| Ok(if backend == Backend::Cpu { Backend::Reference } else { Backend::Cpu });
        let slow_gpu =
            |backend| Ok(if backend == Backend::Cpu { Backend::Cpu } else { Backend::Reference });
        let reason = on_fake("trajectories = 1000001", BestGpu::SharesMemory, slow_cpu).0;
        assert!(reason.starts_with("auto takes gpu: by a short trial"), "{reason}");
        let reason = on_fake("trajectories = 1000002", BestGpu::Discrete, slow_gpu).0;
        assert!(reason.starts_with("auto takes cpu: by a short trial"), "{reason}");
        assert_eq!(
            on_fake("trajectories = 1000002\nseed = 2", BestGpu::Discrete, only_a_cpu).0,
            reason
        );
    }

    #[test]
    fn a_gpu_that_fails_to_start_leaves_the_run_to_the_cpu_with_a_warning() {
        let (reason, warnings) = on_fake("trajectories = 1000003", BestGpu::Discrete, only_a_cpu);
        assert!(reason.starts_with("auto takes cpu") && warnings.concat().contains("no driver"));
    }

    #[test]
    fn all_shards_of_a_run_get_one_backend_with_no_trial() {
        for (trajectories, best_gpu, backend) in [
            (3073, BestGpu::Discrete, "gpu"),
            // One of these shards has a droplet fewer than fills a card.
            (3071, BestGpu::Discrete, "cpu"),
            (100_000, BestGpu::SharesMemory, "cpu"),
        ] {
            for index in 0..3 {
                let config =
                    format!("seed = 1\ntrajectories = {trajectories}\nshard = '{index}/3'");
                let reason = on_fake(&config, best_gpu, |_| Ok(Backend::Cpu)).0;
                assert!(
                    reason.starts_with(&format!("auto takes {backend}"))
                        && !reason.contains("trial"),
                    "{reason}"
                );
            }
        }
    }
}
