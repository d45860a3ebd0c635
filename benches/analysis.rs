//! The cost of analysis as ratios, each between two timings of this one run.

use std::path::Path;
use std::time::Instant;

use dropwake::{Result, Settings};

/// The shortest of three timings, in seconds.
fn seconds<T>(job: impl Fn() -> Result<T>) -> Result<f64> {
    (0..3).try_fold(f64::INFINITY, |best, _| {
        let start = Instant::now();
        job().map(|_| best.min(start.elapsed().as_secs_f64()))
    })
}

fn analysis_of(path: &Path) -> Result<f64> {
    seconds(|| dropwake::analyze(path))
}

fn main() -> std::result::Result<(), Box<dyn std::error::Error>> {
    let folder = tempfile::tempdir()?;
    let run = folder.path().join("run.h5");
    let default = Settings::new().set("backend", "cpu").set("seed", 1).set("overwrite", true);

    let running = seconds(|| dropwake::run(&default, &run))?;
    let analysing = analysis_of(&run)?;
    println!(
        "default run {running:.2} s, its analysis {analysing:.2} s: ratio {:.2}",
        analysing / running
    );

    let abp = default.set("model", "abp").set("tau", 2).set("dt", 0.05).set("trajectories", 32);
    let mut last: Option<(f64, f64)> = None;
    for frames in [3e4_f64, 3e5, 3e6] {
        dropwake::run(&abp.clone().set("duration", frames * 0.05), &run)?;
        let (time, model) = (analysis_of(&run)?, frames * frames.ln());
        let growth =
            last.map_or(1.0, |(last_time, last_model)| time / last_time / (model / last_model));
        println!(
            "32 tracks of {frames:e} frames: {time:.2} s, {growth:.2} of the growth of n log n"
        );
        last = Some((time, model));
    }
    Ok(())
}
