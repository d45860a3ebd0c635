//! Whether the intervals still cover the truth when `--free` adds a term.

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use serde_json::json;

use crate::camera::{Experiment, covers};
use crate::{percent, spread};

/// The settings of a swimmer that has this term.
fn swimmer(term: &str, random: &mut StdRng) -> Vec<(&'static str, f64)> {
    let (mu, speed) = (spread(random, 0.001, 3.0), random.random_range(3.0..8.0));
    let mut settings = vec![("mu", mu), ("epsilon", 0.5625)];
    match term {
        "radius" => settings.push(("speed", speed)),
        "decay" => settings.extend([("speed", speed), ("decay", spread(random, 0.03, 2.0))]),
        _ => {
            // At this ν the trail alone would drive it at the motor's speed.
            let driving = dropwake::theory::nu_for_speed(mu, speed, 1.0).unwrap();
            let nu = driving * random.random_range(-0.25..0.75f64).max(0.0);
            settings.extend([
                ("nu", nu),
                ("propulsion", speed),
                ("tau", spread(random, 0.5, 10.0)),
            ]);
            settings.extend(
                (term == "steering").then(|| ("steering", driving * spread(random, 0.1, 1.0))),
            );
        }
    }
    settings
}

pub fn coverage(sets: u64, seed: u64) {
    println!("| --free | fits | rejected | intervals | cover the truth | have both ends |");
    for term in ["radius", "decay", "motor", "steering"] {
        let (mut rejected, mut intervals, mut covered, mut bounded) = (0, 0, 0, 0);
        for set in 0..sets {
            let mut random = StdRng::seed_from_u64(1000 * seed + set);
            let truth = swimmer(term, &mut random);
            let config: String =
                truth.iter().map(|(key, value)| format!("{key} = {value:?}\n")).collect();
            let experiment = Experiment { tracks: 24, ..Experiment::usual(&config) };
            let radius = if term == "radius" { spread(&mut random, 0.7, 1.5) } else { 1.0 };
            let flags = json!({ "seed": set, "free": term, "radius": radius });
            let fit = experiment.fit(&experiment.film(&mut random), flags).unwrap();
            if fit["rejected"] == true {
                rejected += 1;
                continue;
            }
            let found = truth.iter().map(|&(key, value)| (key, &fit["parameters"][key], value));
            let width = (term == "radius").then_some(("radius", &fit["physical"]["radius"], 1.0));
            for (key, interval, value) in found.chain(width) {
                eprintln!("{term} {set} {key} {value} {} {interval}", covers(interval, value));
                intervals += 1;
                covered += usize::from(covers(interval, value));
                bounded += usize::from(!interval["value"].is_null());
            }
        }
        let [covered, bounded] = [covered, bounded].map(|count| percent(count, intervals));
        println!("| {term} | {sets} | {rejected} | {intervals} | {covered} | {bounded} |");
    }
}
