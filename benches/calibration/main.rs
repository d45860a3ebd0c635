//! Whether `dropwake fit` is right as often as it says, on synthetic data whose truth is known.
//!
//! `cargo bench --bench calibration [-- PART [SETS [SEED]]]`, where the parts are `coverage`, `terms`, `memory`,
//! `precision` and `cost`. With none it runs them all. It prints the tables of docs/methods/fit.md, and each fit on standard error.

mod camera;
mod memoryless;
mod terms;

use std::time::Instant;

use camera::{Experiment, covers, log_error};
use dropwake::internal::memory_p_value;
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use rayon::prelude::*;
use serde_json::json;

const PARAMETERS: [&str; 5] = ["mu", "nu", "speed", "epsilon", "tracking_error"];

type Footage = (Experiment, Vec<[f64; 2]>);

fn spread(random: &mut StdRng, low: f64, high: f64) -> f64 {
    low * (high / low).powf(random.random())
}

fn percent(count: usize, of: usize) -> String {
    format!("{:.1}%", 100.0 * count as f64 / of as f64)
}

/// A camera of the supported range, on this swimmer.
fn any_camera(swimmer: &str, random: &mut StdRng) -> Experiment {
    Experiment {
        tracks: spread(random, 8.0, 256.0).round() as usize,
        frame_time: (spread(random, 0.02, 0.25) / 0.005).round() * 0.005,
        tracking_error: random.random_range(0.0..0.1),
        exposure: [0.0, 0.0, 0.5, 1.0][random.random_range(0..4)],
        is_ragged: random.random_bool(0.5),
        ..Experiment::usual(swimmer)
    }
}

fn coverage(sets: u64, seed: u64) {
    let (mut covered, mut bounded, mut rejected, mut given, mut refused) =
        ([0; 5], [0; 5], [0; 2], 0, 0);
    for set in 0..sets {
        let mut random = StdRng::seed_from_u64(1000 * seed + set);
        let (mu, speed) = (spread(&mut random, 0.01, 30.0), random.random_range(2.0..10.0));
        // The fit is not told the age, which is from one to three times what take-off needs.
        let age = f64::max(10.0, 24.0 * mu / (speed * speed)) * spread(&mut random, 1.0, 3.0);
        let experiment = Experiment {
            age,
            ..any_camera(&format!("mu = {mu:?}\nspeed = {speed:?}"), &mut random)
        };
        let (seen, began) = (experiment.film(&mut random), Instant::now());
        let Ok(fit) = experiment
            .fit(&seen, json!({ "seed": set }))
            .inspect_err(|refusal| eprintln!("{experiment:?}: {refusal}"))
        else {
            refused += 1;
            continue;
        };
        let truth = [
            mu,
            dropwake::theory::nu_for_speed(mu, speed, 1.0).unwrap(),
            speed,
            0.5625,
            experiment.tracking_error,
        ];
        let Experiment { tracks, frame_time, exposure, .. } = experiment;
        eprintln!(
            "{}",
            json!({
                "set": set, "truth": truth, "tracks": tracks, "frame_time": frame_time, "exposure": exposure, "seconds": began.elapsed().as_secs_f64(),
                "replicas": fit["replicas"], "fit_p_value": fit["fit_p_value"], "misfits": fit["misfits"], "parameters": fit["parameters"],
            })
        );
        for (count, level) in rejected.iter_mut().zip([0.05, 0.01]) {
            *count += usize::from(fit["fit_p_value"].as_f64().unwrap() <= level);
        }
        if fit["rejected"] == false {
            given += 1;
            for (index, name) in PARAMETERS.into_iter().enumerate() {
                covered[index] += usize::from(covers(&fit["parameters"][name], truth[index]));
                bounded[index] += usize::from(!fit["parameters"][name]["value"].is_null());
            }
        }
    }
    let row = |counts: [usize; 5]| counts.map(|count| percent(count, given)).join(" | ");
    println!(
        "| of {given} fits | {} |\n| covers the truth | {} |\n| has both ends | {} |",
        PARAMETERS.join(" | "),
        row(covered),
        row(bounded)
    );
    let [at_five, at_one] = rejected.map(|count| percent(count, sets as usize - refused));
    println!(
        "Of {sets} sets, {refused} were refused. The true model is rejected in {at_five} at the 5% level, and in {at_one} at 1%."
    );
}

fn memory(sets: u64, seed: u64) {
    let share = |film: &(dyn Fn(&mut StdRng) -> Footage + Sync), in_parallel: bool| {
        let fires = |set: u64| {
            let (camera, seen) = film(&mut StdRng::seed_from_u64(100_000 * seed + set));
            memory_p_value(&seen, camera.tracks).ok().map(|p| p <= 0.05)
        };
        // A simulation waits for the pool's threads, so it cannot run on one.
        let tested: Vec<bool> = if in_parallel {
            (0..sets).into_par_iter().filter_map(fires).collect()
        } else {
            (0..sets).filter_map(fires).collect()
        };
        percent(tested.iter().filter(|&&fired| fired).count(), tested.len())
    };
    let camera = |swimmer: &str, is_usual: bool, random: &mut StdRng| {
        if is_usual { Experiment::usual(swimmer) } else { any_camera(swimmer, random) }
    };
    println!(
        "| memory is found at the 5% level, of {sets} sets | 64 tracks, frames of 0.1 | any camera |"
    );
    for kind in memoryless::KINDS {
        let shares = [true, false].map(|is_usual| {
            let film = |random: &mut StdRng| {
                let camera = camera("", is_usual, random);
                let seen = memoryless::film(kind, &camera, random);
                (camera, seen)
            };
            share(&film, true)
        });
        println!("| {kind} | {} |", shares.join(" | "));
    }

    for mu in [0.1, 1.0] {
        let shares = [true, false].map(|is_usual| {
            let film = |random: &mut StdRng| {
                let camera = Experiment {
                    exposure: 0.0,
                    ..camera(&format!("mu = {mu:?}"), is_usual, random)
                };
                let seen = camera.film(random);
                (camera, seen)
            };
            share(&film, false)
        });
        println!("| the model at mu = {mu} | {} |", shares.join(" | "));
    }
}

/// The median error of ln μ, and at the usual size its true scatter too.
fn precision(sets: u64, seed: u64) {
    let mut random = StdRng::seed_from_u64(seed);
    println!("| tracks of 250 frames | mu = 0.01 | 0.1 | 1 | 10 |");
    for tracks in [8, 64, 512] {
        let cells = [0.01, 0.1, 1.0, 10.0].map(|mu: f64| {
            let experiment = Experiment { tracks, ..Experiment::usual(&format!("mu = {mu:?}")) };

            let count = if tracks > 64 { 1 } else { sets };
            let fits: Vec<_> = (0..count)
                .map(|_| {
                    let flags = json!({ "fix": { "dimensions": 2 } });
                    experiment.fit(&experiment.film(&mut random), flags).unwrap()["parameters"]
                            ["mu"]
                            .clone()
                })
                .collect();
            let mut errors: Vec<f64> =
                fits.iter().map(|interval| log_error(interval).unwrap_or(f64::INFINITY)).collect();
            errors.sort_by(f64::total_cmp);
            format!("{:.3}", errors[errors.len() / 2])
        });
        println!("| {tracks} | {} |", cells.join(" | "));
    }
}

fn cost(seed: u64) {
    let (mut random, default) =
        (StdRng::seed_from_u64(seed), dropwake::Settings::new().set("backend", "cpu"));
    let unit = (0..3)
        .map(|_| dropwake::simulate(&default).unwrap().summary().seconds)
        .fold(f64::INFINITY, f64::min);
    println!("| mu | V | tracks | frames | a fit, in default runs of {unit:.2} s |");
    for (mu, speed, tracks, frames) in [
        (0.1, 6.0, 64, 250),
        (10.0, 6.0, 64, 250),
        (30.0, 2.0, 64, 250),
        (0.1, 6.0, 640, 250),
        (0.1, 6.0, 1, 100_000),
    ] {
        let swimmer = Experiment::usual(&format!("mu = {mu:?}\nspeed = {speed:?}"));
        let experiment = Experiment {
            tracks,
            frames,
            age: f64::max(10.0, 24.0 * mu / (speed * speed)),
            ..swimmer
        };
        let (seen, began) = (experiment.film(&mut random), Instant::now());
        let fit = experiment.fit(&seen, json!({})).unwrap();
        eprintln!("{} {} {}", fit["replicas"], fit["fit_p_value"], fit["parameters"]);
        println!(
            "| {mu} | {speed} | {tracks} | {frames} | {:.0} |",
            began.elapsed().as_secs_f64() / unit
        );
    }
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    status
        .lines()
        .filter_map(|line| line.strip_prefix("VmHWM:"))
        .for_each(|peak| println!("Peak memory: {}", peak.trim()));
}

fn main() {
    let arguments: Vec<String> =
        std::env::args().skip(1).filter(|word| !word.starts_with("--")).collect();
    let number = |index: usize, default: u64| {
        arguments.get(index).map_or(default, |word| word.parse().expect("a whole number"))
    };
    let (wants, seed) =
        (|part: &str| arguments.first().is_none_or(|word| word == part), number(2, 1));
    if wants("cost") {
        cost(seed);
    }
    if wants("memory") {
        memory(number(1, 400), seed);
    }
    if wants("precision") {
        precision(number(1, 5), seed);
    }
    if wants("coverage") {
        coverage(number(1, 200), seed);
    }
    if wants("terms") {
        terms::coverage(number(1, 12), seed);
    }
}
