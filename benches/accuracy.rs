//! The tree's force error over the whole supported range, as a share of the tolerance.
//!
//! `cargo bench --bench accuracy [-- CASES [BACKEND [SEED [SCHEME]]]]` draws that many seeded cases of the paper's model
//! and as many with the other terms, over a quarter of their values at the range's ends, and reads each run's
//! audit. It fails if any is over.

use dropwake::Settings;
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

fn spread(random: &mut StdRng, low: f64, high: f64) -> f64 {
    let value = low * (high / low).powf(random.random_range(-0.2..1.2f64).clamp(0.0, 1.0));
    format!("{value:.2e}").parse().unwrap_or(value)
}

/// Settings that replace the paper's `speed`, and perhaps its `mu`.
fn other_terms(random: &mut StdRng, mu: f64, speed: f64) -> String {
    let mut config =
        format!("mu = {:?}\nsource = 1", if random.random_ratio(1, 6) { 0.0 } else { mu });
    if random.random_ratio(1, 2) {
        config += &format!("\ndecay = {:?}", spread(random, 1e-3, 30.0));
    }
    if random.random_ratio(1, 3) {
        config += "\nchemical_dimensions = 3";
    }
    let has_motor = random.random_ratio(1, 2);
    if has_motor {
        let (tau, steering) = (spread(random, 0.01, 100.0), spread(random, 0.1, 50.0));
        let steering = steering * f64::from(random.random_range(-1..=1));
        config += &format!("\npropulsion = {speed:?}\ntau = {tau:?}\nsteering = {steering:?}");
    }
    config
        + &match random.random_range(0..3) {
            0 => format!("\nnu = {:?}", spread(random, 0.01, 100.0)),
            1 => format!("\nnu = {:?}", -spread(random, 0.01, 30.0)),
            _ if has_motor => "\nnu = 0.0".into(),
            _ => format!("\nspeed = {speed:?}"),
        }
}

fn draw(random: &mut StdRng, scheme: &str, is_papers: bool) -> (f64, String) {
    let longest_step = match scheme {
        "implicit" => 0.1,
        "heun" => 0.05,
        _ => 0.02,
    };
    let mut spread = |low, high| spread(random, low, high);
    let (mu, speed, dt, tolerance) =
        (spread(1e-3, 100.0), spread(0.5, 20.0), spread(1e-4, longest_step), spread(1e-5, 1e-2));
    // With no noise at all, a droplet in free space never starts.
    let epsilon = [spread(0.01, 10.0), 0.5625, 1e-8][(spread(1.0, 4.0).log2() * 1.2) as usize];
    let (steps, gravity) = (spread(500.0, 5e4).round(), spread(0.01, 20.0));
    let duration = steps * dt;
    let swimmer = if is_papers {
        format!("mu = {mu:?}\nspeed = {speed:?}")
    } else {
        other_terms(random, mu, speed)
    };
    let mut config = format!(
        "scheme = '{scheme}'\n{swimmer}\nepsilon = {epsilon:?}\ndt = {dt:?}\ntolerance = {tolerance:?}\nduration = {duration:.7}\nsave_every = {duration:.7}"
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
    let mut over = 0;
    for (name, is_papers) in [("The paper's model", true), ("With the other terms", false)] {
        let cases: Vec<(f64, String)> = (0..argument(0, "1000").parse()?)
            .map(|_| draw(&mut random, argument(3, "euler"), is_papers))
            .collect();
        println!("{name}");
        over += count_over(&cases, argument(1, "cpu"))?;
    }
    if over == 0 { Ok(()) } else { Err(format!("{over} cases are over the tolerance").into()) }
}

/// Prints how the errors are spread, and the worst cases.
fn count_over(cases: &[(f64, String)], backend: &str) -> dropwake::Result<usize> {
    let audit = |(seed, (tolerance, config)): (usize, &(f64, String))| {
        let settings = Settings::from_toml(config)?.set("backend", backend).set("threads", 1);
        let settings = settings.set("trajectories", 4).set("seed", seed);
        // The plain sum needs no audit, and would take minutes.
        if !dropwake::internal::uses_the_tree(&settings)? {
            return Ok(None);
        }
        let paths = dropwake::simulate(&settings)?;
        let summary = paths.summary();
        // A run in which every path diverged has no error to measure.
        let errors = summary.force_error.zip(summary.force_error_worst);
        Ok(errors.map(|(rms, worst)| {
            ([rms / tolerance, worst / tolerance / 10.0], config.replace('\n', ", "))
        }))
    };
    // Plain threads: one of a pool would take up case after case while it waits for a run, until its stack ends.
    let threads = std::thread::available_parallelism().map_or(1, usize::from);
    let share_of = |thread: usize| {
        cases.iter().enumerate().skip(thread).step_by(threads).map(audit).collect::<Vec<_>>()
    };
    let audited = std::thread::scope(|scope| {
        let workers: Vec<_> =
            (0..threads).map(|thread| scope.spawn(move || share_of(thread))).collect();
        workers
            .into_iter()
            .flat_map(|worker| worker.join().unwrap())
            .collect::<dropwake::Result<Vec<_>>>()
    })?;
    let mut results: Vec<_> = audited.into_iter().flatten().collect();
    println!("{} of {} cases took the tree and did not diverge", results.len(), cases.len());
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
    Ok(results.iter().filter(|(shares, _)| shares.iter().any(|&share| share > 1.0)).count())
}
