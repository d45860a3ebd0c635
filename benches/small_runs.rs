//! The cost of a thousand small runs on one runner, over that of one run as large as them all.

use std::time::Instant;

use dropwake::choices::{Backend, Parameter};
use dropwake::internal::{Runner, Watcher};
use dropwake::{Result, Settings};

const RUNS: u64 = 1000;
const TRAJECTORIES: u64 = 64;
const ROUNDS: usize = 2;

/// A cloud of diffusivities around the paper's, as a fit would try.
fn mu(run: u64) -> f64 {
    0.01 * 4f64.powf(run as f64 / RUNS as f64 - 0.5)
}

fn main() -> Result<()> {
    let silent = Watcher::silent();
    let cpu = Settings::new().backend(Backend::Cpu);
    let runner = Runner::open(&cpu)?;
    let small = cpu.clone().trajectories(TRAJECTORIES);
    let cloud: Vec<[(Parameter, f64); 1]> =
        (0..RUNS).map(|run| [(Parameter::Mu, mu(run))]).collect();
    let points: Vec<&[(Parameter, f64)]> = cloud.iter().map(|point| &point[..]).collect();
    let each = |simulate: &dyn Fn(Settings) -> Result<dropwake::Paths>| {
        (0..RUNS).try_for_each(|run| {
            simulate(small.clone().seed(run).parameter(Parameter::Mu, mu(run))).map(drop)
        })
    };
    let cases: [(&str, &dyn Fn() -> Result<()>); 4] = [
        ("one run of 64,000", &|| {
            runner.simulate(&cpu.clone().trajectories(RUNS * TRAJECTORIES), silent).map(drop)
        }),
        ("1,000 runs of 64, on one runner", &|| {
            each(&|settings| runner.simulate(&settings, silent))
        }),
        ("1,000 points of 64, as one list", &|| {
            runner.simulate(&small.clone().points(&points), silent).map(drop)
        }),
        ("1,000 runs of 64, by `simulate`", &|| each(&|settings| dropwake::simulate(&settings))),
    ];
    // The cases take turns, so that a slow spell of the machine meets them all.
    let mut best = [f64::INFINITY; 4];
    for _ in 0..ROUNDS {
        for (best, (_, case)) in best.iter_mut().zip(cases) {
            let start = Instant::now();
            case()?;
            *best = best.min(start.elapsed().as_secs_f64());
        }
    }
    for ((name, _), seconds) in cases.iter().zip(best) {
        println!("cpu, {name}: {seconds:.2} s, ratio {:.2}", seconds / best[0]);
    }

    let runner = Runner::open(&Settings::new().backend(Backend::Gpu))?;
    let short = Settings::new().trajectories(TRAJECTORIES).duration(0.05);
    for run in 0..RUNS {
        runner.simulate(&short.clone().seed(run).parameter(Parameter::Mu, mu(run)), silent)?;
    }
    println!("gpu, 1,000 short runs of 64: {} shader compiled", runner.compilations());
    Ok(())
}
