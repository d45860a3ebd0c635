//! Seeded random runs, each held against a long run of the same droplets. tests/library/survey.rs uses it too.

use std::path::Path;

use dropwake::{Group, Result, Settings};
use rand::SeedableRng;
use rand::rngs::StdRng;

use crate::filming::between;

pub const KEYS: [&str; 5] = ["speed_fit", "tau_ocf", "tau_calibrated", "tau_msd", "diffusivity"];
/// Ageing alone moves an estimate by up to 1.5 times.
pub const MOST_FACTOR: f64 = 1.7;

#[derive(Debug, Clone, Copy)]
pub struct Case {
    pub mu: f64,
    pub speed: f64,
    pub duration: f64,
    pub paths: u64,
    pub seed: u64,
}

pub struct Outcome {
    /// For each of [`KEYS`] that the run gave: how many times it is off, beyond its error. Infinite
    /// if even the long run withholds it.
    pub factors: [Option<f64>; KEYS.len()],
    /// Whether the run lasts over 20τ and ten times its take-off, so that it should give them all.
    pub is_ample: bool,
}

impl Case {
    /// Uniform in the logarithm of each setting.
    pub fn draw(seed: u64) -> Self {
        let mut random = StdRng::seed_from_u64(seed);
        let mut between = |low, high| between(&mut random, low, high);
        let mu = between(0.003, 100.0);
        let speed = between(1.0, 12.0);
        Self {
            mu,
            speed,
            duration: between(5.0, 300.0).round(),
            paths: between(16.0, 4096.0) as u64,
            seed,
        }
    }

    /// The run and its long twin share a step, so its error is no part of the comparison.
    pub fn settings(&self) -> Settings {
        let longest = (0.03 / self.speed).min(0.3 / self.mu);
        let dt = [0.0125, 0.01, 0.005].into_iter().find(|&dt| dt <= longest).unwrap_or(0.0025);
        let point = Settings::new()
            .set("backend", "cpu")
            .set("mu", self.mu)
            .set("speed", self.speed)
            .set("dt", dt);
        point.set("duration", self.duration).set("trajectories", self.paths).set("seed", self.seed)
    }

    /// Runs that `folder` already holds are not made again.
    pub fn judge(&self, folder: &Path) -> Result<Outcome> {
        let own = analysed(self.settings(), &folder.join(format!("{}.h5", self.seed)))?;
        let long = self
            .settings()
            .set("duration", (10.0 * self.duration).max(1000.0))
            .set("save_every", 0.1);
        let long = long.set("trajectories", 64).set("seed", !self.seed);
        let long = analysed(long, &folder.join(format!("{}-long.h5", self.seed)))?;
        let factor = |key| {
            let (value, error) = estimate(&own, key)?;
            let off = |(truth, _): (f64, f64)| {
                ((value - error) / truth).max(truth / (value + error)).max(1.0)
            };
            Some(estimate(&long, key).map_or(f64::INFINITY, off))
        };
        let outlasts_turning =
            estimate(&long, "tau_calibrated").is_some_and(|(tau, _)| self.duration > 20.0 * tau);
        Ok(Outcome {
            factors: KEYS.map(factor),
            is_ample: outlasts_turning && self.duration > 10.0 * self.take_off()?,
        })
    }

    /// When the mean drift first reaches 0.9 of its late value. It owes nothing to the analysis.
    fn take_off(&self) -> Result<f64> {
        let paths =
            dropwake::simulate(&self.settings().set("trajectories", 32).set("save_force", true))?;
        let total = |frame: &[[f64; 2]]| frame.iter().map(|[x, y]| x.hypot(*y)).sum::<f64>();
        let drifts: Vec<f64> = paths.forces().chunks(paths.droplets()).map(total).collect();
        let late = &drifts[drifts.len() / 2..];
        let level = 0.9 * late.iter().sum::<f64>() / late.len() as f64;
        Ok(paths.times()[drifts.iter().position(|&drift| drift >= level).unwrap_or(0)])
    }
}

fn analysed(settings: Settings, path: &Path) -> Result<Group> {
    dropwake::run(&settings.set("resume", true), path)?;
    Ok(dropwake::analyze(path)?.groups()[0].clone())
}

fn estimate(group: &Group, key: &str) -> Option<(f64, f64)> {
    let estimate = group.estimate(key)?;
    Some((estimate.value?, estimate.error.unwrap_or(0.0)))
}

/// For each of [`KEYS`] after the speed, whose error is mostly a bias that seeds share: the share of `seeds` runs whose error covers the mean of them all. `None`
/// if under half of them give it.
pub fn coverage(case: Case, seeds: u64) -> Result<[Option<f64>; KEYS.len() - 1]> {
    let measure = |seed| {
        let paths = dropwake::simulate(&Case { seed: case.seed + seed, ..case }.settings())?;
        Ok(dropwake::analyze_with(&paths, &Default::default())?.groups()[0].clone())
    };
    let groups = (0..seeds).map(measure).collect::<Result<Vec<Group>>>()?;
    let [_, keys @ ..] = KEYS;
    Ok(keys.map(|key| {
        let given: Vec<(f64, f64)> =
            groups.iter().filter_map(|group| estimate(group, key)).collect();
        let mean = given.iter().map(|(value, _)| value).sum::<f64>() / given.len() as f64;
        let covered = given.iter().filter(|(value, error)| (value - mean).abs() < *error).count();
        (2 * given.len() >= groups.len()).then(|| covered as f64 / given.len() as f64)
    }))
}
