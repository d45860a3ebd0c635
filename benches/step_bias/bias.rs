//! The bias of the mean square displacement (MSD) at the step that the implicit scheme chooses.

use dropwake::{Result, Settings};

/// Frames of a run. The first third of them are its start.
const FRAMES: usize = 30;
const START: usize = FRAMES / 3;
/// In frames. The last measure is from the start to the end.
pub const LAGS: [usize; 3] = [1, 10, FRAMES];
/// The comparison's step is so many times shorter.
const FINER: f64 = 3.0;

/// A mean, and its standard error.
pub type Estimate = (f64, f64);

/// The MSD at each of [`LAGS`].
pub fn mean_squares(settings: &Settings) -> Result<[Estimate; 3]> {
    let paths = dropwake::simulate(settings)?;
    let (count, positions) = (paths.droplets(), paths.positions());
    Ok(LAGS.map(|lag| {
        let origins = START.min(FRAMES - lag)..=FRAMES - lag;
        let mut each = vec![0.0; count];
        for origin in origins.clone() {
            let ends = positions[origin * count..].iter().zip(&positions[(origin + lag) * count..]);
            for (sum, (from, to)) in each.iter_mut().zip(ends) {
                *sum += (to[0] - from[0]).powi(2) + (to[1] - from[1]).powi(2);
            }
        }
        let mean = each.iter().sum::<f64>() / count as f64;
        let spread = each.iter().map(|sum| (sum - mean).powi(2)).sum::<f64>().sqrt() / count as f64;
        let origins = origins.count() as f64;
        (mean / origins, spread / origins)
    }))
}

/// The settings of an implicit run that saves the frames which [`mean_squares`] takes.
pub fn framed(config: &str, frame_time: f64) -> Result<Settings> {
    let settings = Settings::from_toml(&config.replace("; ", "\n"))?.set("backend", "cpu");
    let duration = frame_time * FRAMES as f64;
    Ok(settings.set("scheme", "implicit").set("save_every", frame_time).set("duration", duration))
}

/// The chosen step, and its relative bias at each lag. Its run has about so many droplet steps.
///
/// A second-order step leaves a ninth of its bias in the comparison, which is allowed for.
pub fn bias(config: &str, frame_time: f64, work: f64, seed: u64) -> Result<(f64, [Estimate; 3])> {
    let settings = framed(config, frame_time)?;
    let trial = dropwake::simulate(&settings.clone().set("trajectories", 1))?;
    let steps = f64::from(trial.summary().steps);
    let (dt, paths) = (frame_time * FRAMES as f64 / steps, (work / steps) as u64);
    let chosen = mean_squares(&settings.clone().set("trajectories", paths).set("seed", 2 * seed))?;
    let finer = settings.set("dt", dt / FINER).set("trajectories", paths / 2);
    let finer = mean_squares(&finer.set("seed", 2 * seed + 1))?;
    let seen = 1.0 - FINER.powi(-2);
    let of_lag = |lag: usize| {
        let ((found, error), (limit, limit_error)) = (chosen[lag], finer[lag]);
        ((found / limit - 1.0) / seen, error.hypot(limit_error) / limit / seen)
    };
    Ok((dt, [0, 1, 2].map(of_lag)))
}
