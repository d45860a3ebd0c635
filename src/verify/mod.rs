//! Compares a backend with the reference: step by step along its own paths, and by statistics.
//! It also checks that the backend's bits do not depend on how its work is cut up.

mod bits;
mod cases;
mod observed;
mod steps;
#[cfg(test)]
mod tests;

use serde::Serialize;

use self::bits::{batch_differences, pacing_differences};
use self::cases::{
    ENSEMBLES, EVERY_STEP, EXITS, FULL_BATCHES, IN_BANKS, LARGE_CROWD, OLD_TRAIL, SAME_NOISE, SUMS,
};
use self::observed::{compare_exits, compare_sums};
use self::steps::{Finding, compare_steps, sampled_force_error};
use crate::config::{Backend, Force, Hardware, Memory, Run, keys};
use crate::engine::cpu;
use crate::engine::gpu::Gpu;
use crate::engine::gpu::adapters::AdapterRow;
use crate::model::Swimmer;
use crate::runner::{AuditDepth, Job, Paths, Runner, Watcher};
use crate::{Error, Result, Settings};

/// A sound backend fails one ensemble in 1 of 16,000 seeds. No other limit is statistical.
const STANDARD_ERRORS: f64 = 4.0;

/// One comparison with the reference.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Check {
    /// The model and mode.
    pub case: &'static str,
    /// `path` or `heading` (the steps' errors added up, in radii or radians), `force` (rms error over rms force),
    /// `ensemble` (standard errors), or `pacing` or `batch` (bytes that differ when the same work is cut up otherwise).
    /// `sums` is the largest relative error of a sum that `keep` takes, and `counts` and `exit` are shares that differ.
    /// `run` is a case on which the device failed, and the warnings say how.
    pub by: &'static str,
    /// The difference found. NaN if the backend gave no valid numbers.
    pub measured: f64,
    /// The largest difference that a sound backend gives.
    pub limit: f64,
    /// Whether the difference is within the limit.
    pub passed: bool,
}

/// The outcome of [`verify`].
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Verification {
    /// Whether every check passed.
    pub passed: bool,
    /// The backend that was checked.
    pub backend: String,
    /// Its hardware.
    pub device: String,
    /// Every comparison made.
    pub checks: Vec<Check>,
    /// What the choice of backend warned of, and the failure of a device.
    pub warnings: Vec<String>,
    #[serde(flatten)]
    pub(crate) circumstances: Circumstances,
}

/// What a bug report needs beside the checks.
#[derive(Debug, Clone, Serialize)]
pub(crate) struct Circumstances {
    pub version: &'static str,
    pub seed: u64,
    system: String,
    cpu: String,
    /// These three are absent on the host's backends.
    adapter: Option<AdapterRow>,
    driver: Option<String>,
    limits: Option<serde_json::Value>,
}

/// Checks every model on one backend against the f64 reference, as `dropwake verify` does.
///
/// `hardware` may set `backend`, `device`, `threads` and `seed`.
///
/// ```
/// let verification = dropwake::verify(&dropwake::Settings::new().set("backend", "cpu"))?;
/// assert!(verification.passed);
/// # Ok::<(), dropwake::Error>(())
/// ```
pub fn verify(hardware: &Settings) -> Result<Verification> {
    hardware.check_has_only(&[&keys::HARDWARE[..], &["seed"]].concat(), "verify")?;
    verify_on(&Runner::open(&Hardware::resolve(hardware)?)?, hardware, |_| true)
}

/// Frames hold the sensed push, which is what the kernels compute. An ABP has only its drift,
/// and contacts show only in the drift.
fn resolve(backend: Backend, settings: Settings) -> Result<Run> {
    let mut run = Run::resolve(&settings.set("backend", backend.name()))?;
    let checks_contacts = run.points[0].repulsion > 0.0 && !run.has_motor();
    if run.saved_force.is_some() && run.model.swimmer() != Swimmer::Abp && !checks_contacts {
        run.saved_force = Some(Force::Push);
    }
    Ok(run)
}

fn simulate(runner: &Runner, run: Run) -> Result<Paths> {
    Job::new(runner, run, AuditDepth::Proportional)?.simulate(Watcher::silent())
}

/// Checks the cases whose names are `wanted`.
fn verify_on(
    runner: &Runner,
    given: &Settings,
    wanted: impl Fn(&str) -> bool,
) -> Result<Verification> {
    let run_of = |defaults: &str, case: &str| {
        let settings = Settings::from_toml(defaults)?.overridden_by(Settings::from_toml(case)?);
        resolve(runner.backend, settings.copying("seed", given))
    };
    let by_steps_and_pacing = |on: &Runner, run: Run, force_limit| -> Result<Vec<Finding>> {
        let job = Job::new(on, run, AuditDepth::Proportional)?;
        let paths = job.simulate(Watcher::silent())?;
        runner.on_threads(|| {
            let mut findings = compare_steps(&paths, force_limit)?;
            findings.push(("pacing", pacing_differences(&job, &paths)?, 0.0));
            Ok(findings)
        })
    };
    let mut checks = Vec::new();
    let mut failure = None;
    let mut check = |case, findings: &dyn Fn() -> Result<Vec<Finding>>| -> Result<()> {
        let judged = |(by, measured, limit): Finding| Check {
            case,
            by,
            measured,
            limit,
            passed: measured <= limit,
        };
        match (wanted(case) && failure.is_none()).then(findings) {
            Some(Ok(found)) => checks.extend(found.into_iter().map(judged)),
            // A device that fails ends the checks, but not the report.
            Some(Err(Error::Failure(cause))) => {
                checks.push(judged(("run", f64::NAN, 0.0)));
                failure = Some(format!("the checks stopped at \"{case}\": {cause}"));
            }
            Some(Err(other)) => return Err(other),
            None => {}
        }
        Ok(())
    };
    for (case, text, limit) in SAME_NOISE {
        check(case, &|| by_steps_and_pacing(runner, run_of(EVERY_STEP, text)?, limit))?;
    }
    for (case, text, limit) in IN_BANKS {
        check(case, &|| {
            let run = run_of(EVERY_STEP, text)?;
            let banked = runner.gpus.first().map(|device| Gpu::with_small_banks(&run, device));
            let Some(device) = banked.transpose()?.flatten() else { return Ok(Vec::new()) };
            by_steps_and_pacing(&Runner::on_gpus(vec![device]), run, limit)
        })?;
    }
    check(LARGE_CROWD.0, &|| {
        let paths = simulate(runner, run_of(EVERY_STEP, LARGE_CROWD.1)?)?;
        runner.on_threads(|| compare_steps(&paths, LARGE_CROWD.2))
    })?;
    check(OLD_TRAIL.0, &|| {
        let paths = simulate(runner, run_of(EVERY_STEP, OLD_TRAIL.1)?)?;
        Ok(vec![("force", runner.on_threads(|| sampled_force_error(&paths)), OLD_TRAIL.2)])
    })?;
    for (case, text) in FULL_BATCHES {
        check(case, &|| {
            let run = run_of("seed = 1\ntrajectories = 65536\nsave_every = 0.05", text)?;
            let job = Job::new(runner, run, AuditDepth::Proportional)?;
            Ok(vec![("batch", runner.on_threads(|| batch_differences(&job))?, 0.0)])
        })?;
    }
    for (case, text) in SUMS {
        check(case, &|| {
            let whole = run_of("seed = 1\nstore = 'f64'", text)?;
            let mut job = Job::new(
                runner,
                resolve(runner.backend, whole.settings.clone().keep(2))?,
                AuditDepth::Proportional,
            )?;
            let sums_of =
                |job: &Job| job.simulate(Watcher::silent()).map(|paths| paths.0.statistics.clone());
            let sums = sums_of(&job)?;
            job.batch_size = job.batch_size.div_ceil(3);
            let differences = ("batch", f64::from(sums != sums_of(&job)?), 0.0);
            let whole = simulate(runner, whole)?;
            Ok(sums
                .iter()
                .flat_map(|sums| compare_sums(sums, &whole))
                .chain([differences])
                .collect())
        })?;
    }
    for (case, text) in EXITS {
        check(case, &|| {
            let paths = simulate(runner, run_of("seed = 1\nstore = 'f64'", text)?)?;
            let reference = runner.on_threads(|| by_reference(&paths.0.run, paths.0.run.seed))?;
            Ok(vec![compare_exits(&paths, &reference)])
        })?;
    }
    for (case, text) in ENSEMBLES {
        check(case, &|| {
            let paths = simulate(runner, run_of("seed = 1\nsave_every = 1", text)?)?;
            let independent =
                runner.on_threads(|| by_reference(&paths.0.run, !paths.0.run.seed))?;
            Ok(vec![("ensemble", disagreement(&paths, &independent), STANDARD_ERRORS)])
        })?;
    }
    let adapter = runner.gpus.first().map(|device| &device.adapter);
    Ok(Verification {
        passed: checks.iter().all(|check| check.passed),
        backend: runner.backend.name().into(),
        device: runner.devices().join(" + "),
        checks,
        warnings: runner.warnings().into_iter().chain(failure).collect(),
        circumstances: Circumstances {
            version: env!("CARGO_PKG_VERSION"),
            seed: run_of(EVERY_STEP, "")?.seed,
            system: format!(
                "{} on {}",
                sysinfo::System::long_os_version().unwrap_or_default(),
                std::env::consts::ARCH
            ),
            cpu: cpu::description(),
            adapter: adapter.map(|adapter| adapter.row.clone()),
            driver: adapter.map(|adapter| adapter.row.driver.clone()),
            limits: adapter.map(|adapter| adapter.limits()),
        },
    })
}

/// The same run on the reference, with this seed.
fn by_reference(run: &Run, seed: u64) -> Result<Paths> {
    let mut settings = run.settings.clone().set("seed", seed);
    if run.trail().is_some_and(|trail| trail.memory == Memory::Tree) {
        settings = settings.set("memory", "full").set("quadrature", "trapezoid");
    }
    simulate(&Runner::on_host(Backend::Reference), resolve(Backend::Reference, settings)?)
}

/// The difference of the mean square distances at the last frame, in standard errors.
fn disagreement(paths: &Paths, independent: &Paths) -> f64 {
    let mean_and_variance = |paths: &Paths| {
        let last = &paths.positions()[paths.positions().len() - paths.droplets()..];
        let squares = last.iter().map(|[x, y]| x * x + y * y);
        let count = last.len() as f64;
        let mean = squares.clone().sum::<f64>() / count;
        (mean, squares.map(|square| (square - mean).powi(2)).sum::<f64>() / (count * (count - 1.0)))
    };
    let (ours, theirs) = (mean_and_variance(paths), mean_and_variance(independent));
    (ours.0 - theirs.0).abs() / (ours.1 + theirs.1).sqrt()
}
