//! Whether the step that `--scheme implicit` chooses biases the mean square displacement by under 1%.
//!
//! `cargo bench --bench step_bias [-- CASES [SEED [MILLIONS]]]` takes the corners of the paper's range, that many seeded
//! cases within it, and one case for each other term. A case's run has so many million droplet steps. It fails if a
//! bias is over 1% by three standard errors.

mod bias;

use bias::{LAGS, bias};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

const MU: [f64; 2] = [0.001, 50.0];
const SPEED: [f64; 2] = [0.5, 15.0];
const OTHER_TERMS: [&str; 9] = [
    "epsilon = 10",
    "mu = 1; speed = 4; decay = 10",
    "mu = 5; speed = 4; chemical_dimensions = 3",
    "mu = 0.5; nu = -2",
    "mu = 1; nu = -5; propulsion = 6; tau = 3",
    "mu = 0.3; nu = 8; propulsion = 4; tau = 3; steering = 10; decay = 0.1",
    "mu = 0.3; nu = 0; propulsion = 4; tau = 3; steering = -10; decay = 0.5",
    "wall = true; start = [0, 1]",
    "mu = 1; wall = true; gravity = 3",
];

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments: Vec<String> =
        std::env::args().skip(1).filter(|word| !word.starts_with("--")).collect();
    let number = |index: usize, default| {
        arguments.get(index).map_or(Ok(default), |word| word.parse::<u64>())
    };
    let (count, seed, work) = (number(0, 24)?, number(1, 1)?, 1e6 * number(2, 30)? as f64);
    let mut random = StdRng::seed_from_u64(seed);
    let mut spread = |[low, high]: [f64; 2]| low * (high / low).powf(random.random());
    let corners = MU.into_iter().flat_map(|mu| SPEED.map(|speed| (mu, speed)));
    let drawn = (0..count).map(|_| (spread(MU), spread(SPEED)));
    // A run lasts 30, or less where its steps are short, since the droplet then settles sooner too.
    let papers = corners.chain(drawn).map(|(mu, speed)| {
        (format!("mu = {mu:.2e}; speed = {speed:.2}"), if mu > 10.0 { 0.25 } else { 1.0 })
    });
    let cases = papers.chain(OTHER_TERMS.map(|config| (config.to_owned(), 1.0)));
    println!("| case | dt | bias in %, at lags of {LAGS:?} frames |\n| --- | --- | --- |");
    let mut over = 0;
    for (index, (config, frame_time)) in (0..).zip(cases) {
        let (dt, found) = bias(&config, frame_time, work, 1000 * seed + index)?;
        let cells =
            found.map(|(bias, error)| format!("{:+.2} ± {:.2}", 100.0 * bias, 100.0 * error));
        println!("| {config} | {dt:.4} | {} |", cells.join(", "));
        over += usize::from(found.iter().any(|(bias, error)| bias.abs() > 0.01 + 3.0 * error));
    }
    if over == 0 { Ok(()) } else { Err(format!("{over} cases are biased by over 1%").into()) }
}
