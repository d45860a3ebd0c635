//! Whether the estimates of short runs are right or withheld, and whether their errors cover them.
//!
//! `cargo bench --bench survey [-- CASES [FIRST_SEED [SEEDS_FOR_COVERAGE [FOLDER]]]]` fails if a target is missed.
//! A folder keeps the runs, so that a change to the analysis can be tried without making them again.

mod cases;

use std::error::Error;
use std::path::Path;

use cases::{Case, KEYS, MOST_FACTOR, coverage};

const LEAST_GIVEN: f64 = 0.8;
/// Three standard deviations about 68.3%, for 400 seeds.
const COVERED: std::ops::RangeInclusive<f64> = 0.61..=0.75;
const COVERAGE_CASES: [Case; 3] = [
    Case { mu: 0.01, speed: 6.0, duration: 30.0, paths: 256, seed: 10_000 },
    Case { mu: 1.0, speed: 4.0, duration: 100.0, paths: 64, seed: 20_000 },
    Case { mu: 0.1, speed: 2.0, duration: 60.0, paths: 128, seed: 30_000 },
];

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> =
        std::env::args().skip(1).filter(|word| !word.starts_with("--")).collect();
    let number = |index: usize, default| {
        arguments.get(index).map_or(Ok(default), |word| word.parse::<u64>())
    };
    let (count, first, seeds) = (number(0, 300)?, number(1, 0)?, number(2, 400)?);
    let (mut outcomes, mut misses) = (Vec::new(), 0);
    for case in (first..first + count).map(Case::draw) {
        let scratch = tempfile::tempdir()?;
        let outcome = case.judge(arguments.get(3).map_or(scratch.path(), Path::new))?;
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
    println!("\nOne error covers, of {seeds} seeds: {}", KEYS.join(", "));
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
    if misses == 0 { Ok(()) } else { Err(format!("{misses} targets are missed").into()) }
}
