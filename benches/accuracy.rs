//! The tree's force error over the whole supported range, as a share of the tolerance.
//!
//! `cargo bench --bench accuracy [-- CASES [BACKEND [SEED [SCHEME]]]]` draws seeded cases from the range,
//! over a quarter of their values at its ends, and reads each run's audit. It fails if any is over.

use dropwake::Settings;
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use rayon::prelude::*;

fn draw(random: &mut StdRng, scheme: &str) -> (f64, String) {
    let longest_step = if scheme == "heun" { 0.05 } else { 0.02 };
    let mut spread = |low: f64, high: f64| -> f64 {
        let value = low * (high / low).powf(random.random_range(-0.2..1.2f64).clamp(0.0, 1.0));
        format!("{value:.2e}").parse().unwrap_or(value)
    };
    let (mu, speed, dt, tolerance) =
        (spread(1e-3, 100.0), spread(0.5, 20.0), spread(1e-4, longest_step), spread(1e-5, 1e-2));
    // With no noise at all, a droplet in free space never starts.
    let epsilon = [spread(0.01, 10.0), 0.5625, 1e-8][(spread(1.0, 4.0).log2() * 1.2) as usize];
    let (steps, gravity) = (spread(500.0, 5e4).round(), spread(0.01, 20.0));
    let duration = steps * dt;
    let mut config = format!(
        "scheme = '{scheme}'\nmu = {mu:?}\nspeed = {speed:?}\nepsilon = {epsilon:?}\ndt = {dt:?}\ntolerance = {tolerance:?}\nduration = {duration:.7}\nsave_every = {duration:.7}"
    );
    if random.random_ratio(1, 4) {
        config += &format!("\nwall = true\nstart = [0, 2]\ngravity = {gravity:?}");
    }
    (tolerance, config)
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments: Vec<String> =
        std::env::args().skip(1).filter(|word| !word.starts_with("--")).collect();
    let argument =
        |index: usize, default: &'static str| arguments.get(index).map_or(default, String::as_str);
    let mut random = StdRng::seed_from_u64(argument(2, "1").parse()?);
    let cases: Vec<(f64, String)> = (0..argument(0, "1000").parse()?)
        .map(|_| draw(&mut random, argument(3, "euler")))
        .collect();
    let audit = |(seed, (tolerance, config)): (usize, &(f64, String))| {
        let settings =
            Settings::from_toml(config)?.set("backend", argument(1, "cpu")).set("threads", 1);
        let paths = dropwake::simulate(&settings.set("trajectories", 4).set("seed", seed))?;
        let share = |error: Option<f64>| error.unwrap_or(f64::INFINITY) / tolerance;
        let summary = paths.summary();
        Ok((
            [share(summary.force_error), share(summary.force_error_worst) / 10.0],
            config.replace('\n', ", "),
        ))
    };
    let mut results =
        cases.par_iter().enumerate().map(audit).collect::<dropwake::Result<Vec<_>>>()?;
    for (index, name) in
        ["rms error / tolerance", "worst error / (10 x tolerance)"].into_iter().enumerate()
    {
        results.sort_by(|a, b| b.0[index].total_cmp(&a.0[index]));
        let share = |rank: f64| results[(rank * results.len() as f64) as usize].0[index];
        println!(
            "{name}: median {:.2}, 90th percentile {:.2}, largest {:.2}",
            share(0.5),
            share(0.1),
            share(0.0)
        );
        results
            .iter()
            .take(12)
            .for_each(|(shares, config)| println!("  {:.2}  {config}", shares[index]));
    }
    match results.iter().filter(|(shares, _)| shares.iter().any(|&share| share > 1.0)).count() {
        0 => Ok(()),
        over => Err(format!("{over} of {} cases are over the tolerance", results.len()).into()),
    }
}
