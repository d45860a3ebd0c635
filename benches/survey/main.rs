//! Whether estimates are right or withheld, and whether their errors cover the truth.
//!
//! `cargo bench --bench survey [-- [PART] [CASES [FIRST_SEED [SEEDS_FOR_COVERAGE [FOLDER]]]]]` fails if a target is missed.
//! The parts are `runs`, `swimmers`, `mistakes` and `alarms`. A folder keeps the long runs of the first, so that a
//! change to the analysis can be tried without making them again.

mod cases;
mod filming;
mod mistakes;
mod swimmers;

use std::error::Error;
use std::ops::Range;
use std::path::Path;

use cases::{Case, KEYS, MOST_FACTOR, coverage};

/// The number of targets that were missed.
type Misses = Result<usize, Box<dyn Error>>;

const PARTS: [&str; 4] = ["runs", "swimmers", "mistakes", "alarms"];
/// Of the estimates that are given, this share lies within three errors of the truth.
const LEAST_WITHIN_THREE: f64 = 0.95;
const LEAST_NAMED: f64 = 0.9;
const MOST_ALARMS: f64 = 0.05;
const LEAST_GIVEN: f64 = 0.8;
/// Three standard deviations about 68.3%, for 400 seeds.
const COVERED: std::ops::RangeInclusive<f64> = 0.61..=0.75;
const COVERAGE_CASES: [Case; 3] = [
    Case { mu: 0.01, speed: 6.0, duration: 30.0, paths: 256, seed: 10_000 },
    Case { mu: 1.0, speed: 4.0, duration: 100.0, paths: 64, seed: 20_000 },
    Case { mu: 0.1, speed: 2.0, duration: 60.0, paths: 128, seed: 30_000 },
];

fn main() -> Result<(), Box<dyn Error>> {
    let (parts, arguments): (Vec<String>, Vec<String>) = std::env::args()
        .skip(1)
        .filter(|word| !word.starts_with("--"))
        .partition(|word| PARTS.contains(&word.as_str()));
    let number = |index: usize, default| {
        arguments.get(index).map_or(Ok(default), |word| word.parse::<u64>())
    };
    let (count, first, seeds) = (number(0, 300)?, number(1, 0)?, number(2, 400)?);
    let mut misses = 0;
    for part in PARTS
        .into_iter()
        .filter(|part| parts.is_empty() || parts.iter().any(|chosen| chosen == part))
    {
        misses += match part {
            "runs" => {
                short_runs(first..first + count, arguments.get(3).map(Path::new))?
                    + covered_seeds(seeds)?
            }
            "swimmers" => speed_and_noise(first..first + count)?,
            "mistakes" => each_mistake(first..first + count.div_ceil(10))?,
            _ => alarms(first..first + count)?,
        };
    }
    if misses == 0 { Ok(()) } else { Err(format!("{misses} targets are missed").into()) }
}

/// Prints how many were given, how many of those lie within one and three errors, and the worst. Returns whether too many do not.
fn print_errors_off(all: impl Iterator<Item = Option<f64>>) -> bool {
    let given: Vec<f64> = all.flatten().collect();
    let within = |errors: f64| given.iter().filter(|&&off| off < errors).count();
    print!(
        " {}, {}, {}; {:.1} |",
        given.len(),
        within(1.0),
        within(3.0),
        given.iter().copied().fold(0.0, f64::max)
    );
    (within(3.0) as f64) < (LEAST_WITHIN_THREE * given.len() as f64).floor()
}

fn speed_and_noise(seeds: Range<u64>) -> Misses {
    let outcomes = seeds.clone().map(swimmers::judge).collect::<Result<Vec<_>, _>>()?;
    for (seed, outcome) in
        seeds.zip(&outcomes).filter(|(_, all)| all.iter().flatten().any(|&off| off > 3.5))
    {
        println!("{outcome:.1?} errors off in {:?}", swimmers::draw(seed));
    }
    println!(
        "\n| of {} | given, within one error, within three; most errors off |",
        outcomes.len()
    );
    let mut misses = 0;
    for (index, measure) in swimmers::MEASURES.iter().enumerate() {
        print!("| {measure} |");
        misses += usize::from(print_errors_off(outcomes.iter().map(|outcome| outcome[index])));
        println!();
    }
    Ok(misses)
}

fn each_mistake(seeds: Range<u64>) -> Misses {
    println!("\n| mistake | named, of {} | cleared | speed | noise | τ |", seeds.end - seeds.start);
    let mut misses = 0;
    for mistake in mistakes::MISTAKES {
        let outcomes =
            seeds.clone().map(|seed| mistake.judge(seed)).collect::<Result<Vec<_>, _>>()?;
        let named = outcomes.iter().filter(|outcome| outcome.is_named).count();
        let cleared = outcomes.iter().filter(|outcome| outcome.is_cleared).count();
        misses += usize::from((named.min(cleared) as f64) < LEAST_NAMED * outcomes.len() as f64);
        print!("| {mistake:?} | {named} | {cleared} |");
        for index in 0..3 {
            misses += usize::from(print_errors_off(
                outcomes.iter().map(|outcome| outcome.errors_off[index]),
            ));
        }
        println!();
    }
    Ok(misses)
}

fn alarms(seeds: Range<u64>) -> Misses {
    let mut raised = Vec::new();
    for seed in seeds.clone() {
        raised.extend(
            Some((seed, mistakes::false_alarms(seed)?)).filter(|(_, found)| !found.is_empty()),
        );
    }
    let count = seeds.count();
    println!("\n{} of {count} clean sets get a finding: {raised:?}", raised.len());
    Ok(usize::from(raised.len() as f64 > MOST_ALARMS * count as f64))
}

fn short_runs(seeds: Range<u64>, folder: Option<&Path>) -> Misses {
    let count = seeds.end - seeds.start;
    let (mut outcomes, mut misses) = (Vec::new(), 0);
    for case in seeds.map(Case::draw) {
        let scratch = tempfile::tempdir()?;
        let outcome = case.judge(folder.unwrap_or(scratch.path()))?;
        for (key, factor) in KEYS.iter().zip(outcome.factors) {
            match factor {
                Some(factor) if factor > 1.4 => println!("{key} is off by {factor:.2} in {case:?}"),
                None if outcome.is_ample => println!("{key} is withheld in {case:?}"),
                _ => {}
            }
        }
        outcomes.push(outcome);
    }
    let ample = outcomes.iter().filter(|outcome| outcome.is_ample);
    println!(
        "\n| estimate | given, of {count} | largest factor | given, of {} ample runs |",
        ample.clone().count()
    );
    for (index, key) in KEYS.iter().enumerate() {
        let factors: Vec<f64> =
            outcomes.iter().filter_map(|outcome| outcome.factors[index]).collect();
        let worst = factors.iter().copied().fold(1.0, f64::max);
        let share = ample.clone().filter_map(|outcome| outcome.factors[index]).count() as f64
            / ample.clone().count() as f64;
        println!("| `{key}` | {} | {worst:.2} | {:.0}% |", factors.len(), 100.0 * share);
        misses += usize::from(worst > MOST_FACTOR) + usize::from(share < LEAST_GIVEN);
    }
    Ok(misses)
}

fn covered_seeds(seeds: u64) -> Misses {
    let mut misses = 0;
    println!("\nOne error covers, of {seeds} seeds: {}", KEYS[1..].join(", "));
    for case in COVERAGE_CASES.into_iter().filter(|_| seeds > 0) {
        let shares = coverage(case, seeds)?;
        println!(
            "{:?} in {case:?}",
            shares
                .map(|share| share
                    .map_or("withheld".into(), |share| format!("{:.0}%", 100.0 * share)))
        );
        misses += shares
            .iter()
            .filter(|share| !share.is_some_and(|share| COVERED.contains(&share)))
            .count();
    }
    Ok(misses)
}
