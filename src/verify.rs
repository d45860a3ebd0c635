//! Compares a backend with the reference: by paths, by force along its own paths, and by statistics.
//! It also checks that the backend's bits do not depend on its pacing.

use rayon::prelude::*;
use serde::Serialize;

use crate::config::{Backend, DeviceChoice, Force, Hardware, Memory, Model, Run, keys};
use crate::engine::reference::{self, HistorySum};
use crate::engine::{Pairs, Record, step_multiple};
use crate::runner::{AuditDepth, Job, Paths, Runner, Watcher};
use crate::{Result, Settings};

/// The default `tolerance`, which the tree cases run at.
const TREE_FORCE: f64 = 1e-3;
/// The tree's force error times the path's length of about 15 radii, as if it all added up.
const TREE_PATH: f64 = 15.0 * TREE_FORCE;
/// A hundred roundings of f32, for sums of thousands of terms with WGSL's loosest `exp2`.
const F32_FORCE: f64 = 100.0 * f32::EPSILON as f64;
/// A gradient of an f32 field has lost a further digit, to differences of close values.
const FIELD_FORCE: f64 = 10.0 * F32_FORCE;
/// The force limit times the path's length, and a few times that for the growth of a deviation.
const F32_PATH: f64 = 50.0 * F32_FORCE;
/// A sound backend passes this in all but 1 of 16,000 seeds.
const STANDARD_ERRORS: f64 = 4.0;
/// Steps at which the history sum is recomputed, for each trajectory.
const PROBES: usize = 40;
/// Past the samples that a GPU keeps in workgroup memory, and over two pauses of a trail.
const PACED_STEPS: u32 = 600;

/// A name, settings for every step to be compared, and the limits on the path and on the force.
#[rustfmt::skip]
const SAME_NOISE: [(&str, &str, f64, f64); 27] = [
    ("tree", "", TREE_PATH, TREE_FORCE),
    ("tree, fast diffusion, wall", "mu = 10\nspeed = 4\nwall = true\ngravity = 2\nstart = [0, 1]", TREE_PATH, TREE_FORCE),
    ("full", "memory = 'full'\nmu = 1", F32_PATH, F32_FORCE),
    ("window, wall", "window = 0.625\nwall = true\nstart = [0, 1]\nquadrature = 'trapezoid'", F32_PATH, F32_FORCE),
    ("grid", "model = 'grid'\nmu = 5\nnu = 7\nduration = 1\ntrajectories = 4", F32_PATH, FIELD_FORCE),
    ("grid, periodic, sub-steps", "model = 'grid'\nmu = 20\nnu = 9\nboundary = 'periodic'\nbox = 6\nduration = 0.5\ntrajectories = 3", F32_PATH, FIELD_FORCE),
    ("grid, five droplets", "model = 'grid'\nmu = 5\nnu = 7\ndroplets = 5\nbox = 14\ngravity = 1\nduration = 0.5\ntrajectories = 2", F32_PATH, FIELD_FORCE),
    ("grid, three droplets, periodic", "model = 'grid'\nmu = 20\nnu = 7\ndroplets = 3\nboundary = 'periodic'\nduration = 0.25\ntrajectories = 2", F32_PATH, FIELD_FORCE),
    ("abp", "model = 'abp'\ntau = 1", F32_PATH, F32_FORCE),
    ("tree, Heun", "scheme = 'heun'\ndt = 0.025\nsave_every = 0.025", TREE_PATH, TREE_FORCE),
    ("tree, Heun, wall", "scheme = 'heun'\ndt = 0.05\nsave_every = 0.05\nmu = 1\nwall = true\ngravity = 2\nstart = [0, 0.3]", TREE_PATH, TREE_FORCE),
    ("full, Heun, wall", "scheme = 'heun'\ndt = 0.005\nsave_every = 0.005\nmemory = 'full'\nmu = 1\nwall = true\ngravity = 2\nstart = [0, 0.3]", F32_PATH, F32_FORCE),
    ("abp, Heun", "scheme = 'heun'\ndt = 0.025\nsave_every = 0.025\nmodel = 'abp'\ntau = 1", F32_PATH, F32_FORCE),
    ("tree, decay, three dimensions", "mu = 0.5\ndecay = 0.5\nchemical_dimensions = 3", TREE_PATH, TREE_FORCE),
    ("tree, frozen trail, steering alone", "mu = 0\nsource = 0.1\nnu = 0\npropulsion = 4\ntau = 2\nsteering = 20", TREE_PATH, TREE_FORCE),
    ("tree, attraction, wall", "mu = 0.5\nnu = -2\nwall = true\nstart = [0, 1]", TREE_PATH, TREE_FORCE),
    ("tree, Heun, every term", "scheme = 'heun'\ndt = 0.025\nsave_every = 0.025\nmu = 1\nsource = 2\nnu = 2\ndecay = 0.3\nchemical_dimensions = 3\npropulsion = 3\ntau = 2\nsteering = -1\nwall = true\nstart = [0, 1]", TREE_PATH, TREE_FORCE),
    ("full, Heun, every term", "scheme = 'heun'\ndt = 0.005\nsave_every = 0.005\nmemory = 'full'\nmu = 1\nsource = 2\nnu = -1\ndecay = 0.3\nchemical_dimensions = 3\npropulsion = 3\ntau = 2\nsteering = 2\nwall = true\nstart = [0, 1]", F32_PATH, F32_FORCE),
    ("window, steering", "window = 0.625\nmu = 1\nnu = 3\npropulsion = 3\ntau = 2\nsteering = 4", F32_PATH, F32_FORCE),
    ("grid, decay, steering", "model = 'grid'\nmu = 2\nnu = 8\ndecay = 1\npropulsion = 2\ntau = 3\nsteering = 2\nduration = 1\ntrajectories = 4", F32_PATH, FIELD_FORCE),
    ("grid, three motors, decay, sub-steps", "model = 'grid'\nmu = 20\nsource = 5\nnu = -1\ndecay = 2\npropulsion = 2\ntau = 1\nsteering = -2\ndroplets = 3\ninitial_gradient = [0.3, 0.1]\nduration = 0.25\ntrajectories = 2", F32_PATH, FIELD_FORCE),
    ("wide stencil", "model = 'grid'\nstencil = 'wide'\nmu = 5\nnu = 7\nduration = 1\ntrajectories = 2", F32_PATH, FIELD_FORCE),
    ("wide stencil, periodic, sub-steps, contacts", "model = 'grid'\nstencil = 'wide'\nmu = 100\nnu = 3\ndecay = 1\nboundary = 'periodic'\nbox = 9\ndroplets = 5\nrepulsion = 20\nduration = 0.25\ntrajectories = 2", F32_PATH, FIELD_FORCE),
    ("wide stencil, fine cell, motors", "model = 'grid'\nstencil = 'wide'\ncell = 0.5\nmu = 2\nnu = 3\nbox = 36\ndroplets = 30\nrepulsion = 50\npropulsion = 6\ntau = 2\nsteering = 1\nduration = 0.125\ntrajectories = 1", F32_PATH, FIELD_FORCE),
    ("contacts, periodic", "model = 'grid'\nnu = 0\nboundary = 'periodic'\nbox = 41\ndroplets = 400\nplacement = 'lattice'\nrepulsion = 100\nduration = 0.25\ntrajectories = 2", F32_PATH, F32_FORCE),
    ("contacts, piled up", "model = 'grid'\nnu = 0\nbox = 7\ndroplets = 150\nplacement = 'lattice'\nrepulsion = 1\ndiameter = 2.2\nduration = 0.125\ntrajectories = 2", F32_PATH, F32_FORCE),
    ("grid, contacts", "model = 'grid'\nmu = 2\nnu = -3\ndroplets = 8\nrepulsion = 30\nduration = 0.25\ntrajectories = 2", F32_PATH, FIELD_FORCE),
];

/// Long enough for the tree to search its old trail, and too long to compare paths.
const OLD_TRAIL: (&str, &str) = ("tree, T = 60", "duration = 60\ntrajectories = 4");

#[rustfmt::skip]
const ENSEMBLES: [(&str, &str); 3] = [
    ("tree", "dt = 0.01\nduration = 6\ntrajectories = 1000"),
    ("grid", "model = 'grid'\nmu = 5\nnu = 7\ncell = 0.5\ndt = 0.01\nduration = 1\ntrajectories = 400"),
    ("abp", "model = 'abp'\ntau = 1\ndt = 0.01\nduration = 6\ntrajectories = 4000"),
];

/// One comparison with the reference.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Check {
    /// The model and mode.
    pub case: &'static str,
    /// `path` (median gap in radii), `force` (rms error over rms force), `ensemble` (standard errors), or
    /// `pacing` (bytes that differ when the same steps are cut into other submissions).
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
    /// What the choice of backend warned of.
    pub warnings: Vec<String>,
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
fn simulate(runner: &Runner, settings: Settings) -> Result<Paths> {
    let mut run = Run::resolve(&settings.set("backend", runner.backend.name()))?;
    let checks_contacts = run.points[0].repulsion > 0.0 && !run.has_motor();
    if run.saved_force.is_some() && !matches!(run.model, Model::Abp) && !checks_contacts {
        run.saved_force = Some(Force::Push);
    }
    Job::new(runner, run, AuditDepth::Proportional)?.simulate(Watcher::silent())
}

/// Checks the old trail, and the other cases whose names are `wanted`.
fn verify_on(
    runner: &Runner,
    given: &Settings,
    wanted: impl Fn(&str) -> bool,
) -> Result<Verification> {
    let under_test = |defaults: &str, case: &str| {
        let settings = Settings::from_toml(defaults)?.overridden_by(Settings::from_toml(case)?);
        simulate(runner, settings.copying("seed", given))
    };
    let every_step = "seed = 1\nduration = 2.5\ntrajectories = 17\nsave_every = 0.00125\nsave_force = true\nstore = 'f64'";
    let mut checks = Vec::new();
    let mut check = |case, by, measured: f64, limit| {
        checks.push(Check { case, by, measured, limit, passed: measured <= limit })
    };
    for (case, text, path_limit, force_limit) in
        SAME_NOISE.into_iter().filter(|case| wanted(case.0))
    {
        let paths = under_test(every_step, text)?;
        let exact = runner.on_threads(|| on_reference(&paths.0.run, paths.0.run.seed))?;
        check(case, "path", path_gap(&paths, &exact), path_limit);
        check(case, "force", runner.on_threads(|| force_error(&paths, &exact)), force_limit);
        check(case, "pacing", runner.on_threads(|| pacing_differences(runner, &paths.0.run))?, 0.0);
    }
    let paths = under_test(every_step, OLD_TRAIL.1)?;
    check(OLD_TRAIL.0, "force", runner.on_threads(|| force_error(&paths, &paths)), TREE_FORCE);
    for (case, text) in ENSEMBLES.into_iter().filter(|case| wanted(case.0)) {
        let paths = under_test("seed = 1\nsave_every = 1", text)?;
        // Another seed, so that the two samples are independent.
        let independent = runner.on_threads(|| on_reference(&paths.0.run, !paths.0.run.seed))?;
        check(case, "ensemble", disagreement(&paths, &independent), STANDARD_ERRORS);
    }
    Ok(Verification {
        passed: checks.iter().all(|check| check.passed),
        backend: runner.backend.name().into(),
        device: paths.0.provenance.device(),
        checks,
        warnings: runner.warnings.clone(),
    })
}

/// Runs in one go, and in the shortest slices that the engine takes. A race, or a stale read between
/// dispatches, would make them differ.
fn pacing_differences(runner: &Runner, run: &Run) -> Result<f64> {
    let job = Job::new(runner, run.clone(), AuditDepth::Proportional)?;
    let end = run.steps.min(PACED_STEPS) + 1;
    let in_slices = |length: u32| -> Result<Pairs> {
        let mut batch = job.engines[0].start(job.batch(0), &[])?;
        let mut record = Record::new(run, job.batch(0).count(), 0);
        (0..end)
            .step_by(length as usize)
            .try_for_each(|first| batch.advance(first..end.min(first + length), &mut record))?;
        Ok(record.positions)
    };
    let whole = in_slices(end)?;
    let sliced = in_slices(7u32.next_multiple_of(step_multiple(run)))?;
    Ok(whole.as_bytes().iter().zip(sliced.as_bytes()).filter(|(a, b)| a != b).count() as f64)
}

fn on_reference(run: &Run, seed: u64) -> Result<Paths> {
    let mut settings = run.settings.clone().set("seed", seed);
    if run.trail().is_some_and(|trail| trail.memory == Memory::Tree) {
        settings = settings.set("memory", "full").set("quadrature", "trapezoid");
    }
    let hardware =
        Hardware { backend: Backend::Reference, devices: DeviceChoice::Best, threads: None };
    simulate(&Runner::open(&hardware)?, settings)
}

fn distance(a: [f64; 2], b: [f64; 2]) -> f64 {
    (a[0] - b[0]).hypot(a[1] - b[1])
}

/// The median over droplets of the widest gap. A few paths start near a saddle and part early.
fn path_gap(paths: &Paths, exact: &Paths) -> f64 {
    let widest = |droplet| {
        paths
            .track(droplet)
            .into_iter()
            .zip(exact.track(droplet))
            .map(|(a, b)| distance(a, b))
            .fold(0.0, f64::max)
    };
    let mut gaps: Vec<f64> = (0..paths.droplets()).map(widest).collect();
    gaps.sort_by(f64::total_cmp);
    if paths.positions().as_flattened().iter().all(|value| value.is_finite()) {
        gaps[gaps.len() / 2]
    } else {
        f64::NAN
    }
}

/// The stored force against what the equations give along the same paths.
fn force_error(paths: &Paths, on_same_noise: &Paths) -> f64 {
    let run = &*paths.0.run;
    let point = run.points[0];
    let width = paths.droplets();
    let per_box = run.droplets_per_box();
    let of_box = |values: &[[f64; 2]], index: usize| -> Vec<[f64; 2]> {
        values
            .chunks(width)
            .flat_map(|frame| &frame[index * per_box..][..per_box])
            .copied()
            .collect()
    };
    let compare = |index: usize| -> Vec<([f64; 2], [f64; 2])> {
        let path = of_box(paths.positions(), index);
        let stored = of_box(paths.forces(), index);
        match &run.model {
            Model::Grid(grid) => {
                // The run began from the same starts, so they are found again.
                let exact = reference::force_along(run, grid, run.realisation(index as u64), &path);
                stored.into_iter().zip(exact.unwrap_or_default()).collect()
            }
            // An ABP's drift does not depend on its path.
            Model::Abp => stored.into_iter().zip(of_box(on_same_noise.forces(), index)).collect(),
            Model::Trail(trail) => {
                let window = run.memory_steps() as usize;
                let exact = |step: usize| {
                    HistorySum::new(run, trail, &point)
                        .push(&path[step.saturating_sub(window)..=step])
                };
                // An odd stride meets every phase of a block.
                let steps = (index..path.len()).step_by((path.len() / PROBES) | 1);
                steps.map(|step| (stored[step], exact(step))).collect()
            }
        }
    };
    let pairs: Vec<_> = (0..width / per_box).into_par_iter().flat_map_iter(compare).collect();
    let squares = |reach: fn([f64; 2], [f64; 2]) -> f64| {
        pairs.iter().map(|&(stored, exact)| reach(stored, exact).powi(2)).sum::<f64>()
    };
    (squares(distance) / squares(|_, exact| distance(exact, [0.0; 2]))).sqrt()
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

#[cfg(test)]
mod tests {

    use super::*;
    use crate::engine::gpu::Device;

    fn open(backend: &str) -> Runner {
        Runner::open(&Hardware::resolve(&Settings::new().set("backend", backend)).unwrap()).unwrap()
    }

    /// By T = 1000 the mean is near 300, and an f32 of that size would give errors of 1e-4 and more.
    #[test]
    fn the_gradient_stays_accurate_under_a_large_mean() {
        let config = "model = 'grid'\nmu = 5\nnu = 7\ncell = 0.5\ndt = 0.01\nsave_every = 0.01\nduration = 1000\nsave_field = 1000\ntrajectories = 1\nseed = 1\nsave_force = true\nstore = 'f64'";
        for backend in ["cpu", "gpu"] {
            let paths = simulate(&open(backend), Settings::from_toml(config).unwrap()).unwrap();
            let error = force_error(&paths, &paths);
            assert!(
                error < F32_FORCE && paths.fields().last().unwrap() > &250.0,
                "{backend}: {error}"
            );
        }
    }

    /// Each planted fault is small and sits in one kernel, so the other cases must still pass.
    #[test]
    fn wrong_kernels_are_caught_and_named() {
        let faults = [
            ("view.ageing * deviation, count / 2.0", "view.ageing * deviation, count / 2.02"),
            ("f32(counts) / run.deposit_scale", "f32(counts) / run.deposit_scale * 1.001"),
            ("vec4(heading, heading + parts.x,", "vec4(heading, heading,"),
        ];
        let plant = move |source: String| {
            faults.iter().fold(source, |source, (sound, wrong)| source.replace(sound, wrong))
        };
        let mut runner = open("gpu");
        runner.gpus = vec![Device::with_edit(&runner.gpus[0].adapter, false, plant).unwrap()];
        let spoilt = ["tree", "tree, T = 60", "grid, five droplets", "abp"];
        let sound = ["window, wall", "grid", "grid, periodic, sub-steps"];
        let is_judged = |case: &str| spoilt.contains(&case) || sound.contains(&case);
        let verification = verify_on(&runner, &Settings::new(), is_judged).unwrap();
        let passes = |case: &str| {
            let own = verification.checks.iter().filter(|check| check.case == case);
            own.map(|check| check.passed).reduce(|all, next| all && next).unwrap()
        };
        assert!(!verification.passed);
        assert!(!spoilt.into_iter().any(passes), "{verification:#?}");
        assert!(sound.into_iter().all(passes), "{verification:#?}");
    }
}
