//! The statistics that judge the model between walls, or where droplets differ.
//!
//! There the long lags are not a replica's. But what a step's past does not predict of it is the same anywhere.

use super::misfit::Misfit;
use super::scales::Scales;

pub(super) const MISFITS: [Misfit; 7] = [
    Misfit::Jumps,
    Misfit::SharpTurns,
    Misfit::SpeedAgainstDirection,
    Misfit::Orientation,
    Misfit::SpeedBetweenTracks,
    Misfit::Circling,
    Misfit::SpeedWithTime,
];

/// What the regression leaves of one step.
#[derive(Clone, Copy)]
pub(super) struct Surprise {
    pub frame: usize,
    /// Across the heading and along it.
    pub parts: [f64; 2],
}

fn mean_of<T>(values: &[T], value: impl Fn(&T) -> f64) -> f64 {
    values.iter().map(value).sum::<f64>() / values.len() as f64
}

/// From each path's surprises, in order.
pub(super) fn checks(paths: &[Vec<Surprise>], scales: &Scales) -> [f64; MISFITS.len()] {
    let sum =
        |steps: &[Surprise]| [0, 1].map(|part| steps.iter().map(|step| step.parts[part]).sum());
    // Over consecutive steps, where those of a path that were left out are passed over.
    let sums = |steps: usize| -> Vec<[f64; 2]> {
        let windows = paths.iter().flat_map(|path| path.windows(steps).step_by(steps.div_ceil(2)));
        windows.map(sum).collect()
    };
    let (single, short, long) =
        (sums(1), sums(2 * scales.chord), sums(scales.history + 2 * scales.chord));
    let variance = |sums: &[[f64; 2]], part: usize| mean_of(sums, |sum| sum[part] * sum[part]);
    // The mean square over the squared mean, which heavy tails raise.
    let unevenness = |sums: &[[f64; 2]]| {
        ((variance(sums, 0) + variance(sums, 1)) / mean_of(sums, |[x, y]| x.hypot(*y)).powi(2)).ln()
    };
    // The scatter of the paths' means, against that of single steps. Its cube root is nearly normal.
    let scatter = |part: usize| {
        let of_path = |path: &Vec<Surprise>| sum(path)[part].powi(2) / path.len().max(1) as f64;
        (mean_of(paths, of_path) / variance(&single, part)).cbrt()
    };
    let early = |path: &Vec<Surprise>| -> f64 {
        let middle = mean_of(path, |step| step.frame as f64);
        path.iter().map(|step| (middle - step.frame as f64) * step.parts[1]).sum()
    };
    [
        unevenness(&single),
        unevenness(&short),
        (variance(&short, 1) / variance(&short, 0)).ln(),
        (variance(&long, 0) / variance(&single, 0)).ln(),
        scatter(1),
        scatter(0),
        mean_of(paths, early) / scales.track_frames as f64,
    ]
}
