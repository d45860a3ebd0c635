//! Runs a case, and compares paths.

use dropwake::{Paths, Settings};

pub const TUNED: [&str; 2] = ["cpu", "gpu"];
pub const ALL: [&str; 3] = ["reference", "cpu", "gpu"];

pub fn simulate(backend: &str, config: &str) -> Paths {
    let settings = Settings::from_toml(&config.replace("; ", "\n")).unwrap();
    dropwake::simulate(&settings.set("backend", backend).set("seed", 5).set("store", "f64"))
        .unwrap()
}

pub fn frame(paths: &Paths, index: usize) -> &[[f64; 2]] {
    &paths.positions()[index * paths.droplets()..][..paths.droplets()]
}

pub fn last_frame(paths: &Paths) -> &[[f64; 2]] {
    frame(paths, paths.times().len() - 1)
}

pub fn distance(a: [f64; 2], b: [f64; 2]) -> f64 {
    (a[0] - b[0]).hypot(a[1] - b[1])
}

pub fn widest_gap(a: &[[f64; 2]], b: &[[f64; 2]]) -> f64 {
    assert!(a.len() == b.len() && a.iter().chain(b).flatten().all(|value| value.is_finite()));
    a.iter().zip(b).map(|(&a, &b)| distance(a, b)).fold(0.0, f64::max)
}
