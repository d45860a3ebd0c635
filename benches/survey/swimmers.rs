//! The fitted speed and noise of random swimmers, against the stored drift and the set ε.

use dropwake::choices::Quantity;
use dropwake::{Analysis, Paths, Result, Settings};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use crate::cases::Case;
use crate::filming::{FRAME_TIME, analyse, at_frame_time, between, errors_off, film};

const EPSILON: f64 = 0.5625;
pub const MEASURES: [&str; 4] =
    ["speed of a run", "noise of a run", "speed of a table", "noise of a table"];

/// In turn: the paper's droplet, a motor that steers, the paper's again, and a motor that is also pushed.
pub fn draw(seed: u64) -> Settings {
    let case = Case::draw(seed);
    let case = Case { paths: case.paths.min(512), duration: case.duration.min(100.0), ..case };
    if seed.is_multiple_of(2) {
        return case.settings();
    }
    let mut random = StdRng::seed_from_u64(!seed);
    let sign = if random.random() { 1.0 } else { -1.0 };
    let motor = Settings::new()
        .set("backend", "cpu")
        .set("mu", between(&mut random, 0.03, 10.0))
        .set("nu", if seed % 4 == 1 { 0.0 } else { between(&mut random, 1.0, 10.0) })
        .set("propulsion", between(&mut random, 2.0, 10.0))
        .set("tau", between(&mut random, 1.0, 10.0))
        .set("steering", sign * between(&mut random, 2.0, 30.0));
    motor.set("duration", case.duration.min(40.0)).set("trajectories", case.paths).set("seed", seed)
}

/// The root mean square of the drift from this time on.
fn drift_speed(paths: &Paths, start: f64) -> f64 {
    let first = paths.times().partition_point(|&time| time < start);
    let drifts = &paths.forces()[first * paths.droplets()..];
    (drifts.iter().map(|[x, y]| x * x + y * y).sum::<f64>() / drifts.len() as f64).sqrt()
}

/// For each of [`MEASURES`] that is given, by how many of its errors it is off. The table is the run's second half.
pub fn judge(seed: u64) -> Result<[Option<f64>; MEASURES.len()]> {
    let paths = dropwake::simulate(
        &draw(seed).set("save_force", true).set("save_every", FRAME_TIME / 2.0),
    )?;
    let half = paths.times()[paths.times().len() / 2];
    let off = |analysis: Analysis| {
        let truths = [(Quantity::Speed, drift_speed(&paths, half)), (Quantity::Noise, EPSILON)];
        truths.map(|(quantity, truth)| errors_off(&analysis, quantity, truth))
    };
    let [speed, noise] = off(dropwake::analyze_with(&paths, &Default::default())?);
    let tracks = film(&paths, half, 0.02, &mut StdRng::seed_from_u64(seed));
    let [seen_speed, seen_noise] = off(analyse(&tracks, &at_frame_time(FRAME_TIME))?);
    Ok([speed, noise, seen_speed, seen_noise])
}
