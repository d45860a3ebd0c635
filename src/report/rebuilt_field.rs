//! The field that saved paths left behind, for a picture of a run that saved no snapshots.
//!
//! The box's modes are products of one function f of x and one of y, with wavenumbers k and l. In
//! ∂c/∂t = μΔc + μφG, each mode's amplitude is μφ ∫ exp(−μ(k² + l²)(T − t)) ⟨f, G⟩ dt.

use std::f64::consts::{FRAC_PI_2, PI};

use ndarray::{Array1, Array2, Axis};

use crate::analysis::Point;

/// The source's spectrum, exp(−k²/2), is below 10⁻³ from here on.
const HIGHEST_WAVENUMBER: f64 = 3.8;
/// In a larger box the droplets are blurred until this many modes describe them.
const MOST_MODES: f64 = 160.0;
/// Places at which the source is projected on the modes, for each mode.
const PLACES: usize = 8;

/// The modes along one axis: √(weight/L) cos(k(x + L/2) − phase).
struct Modes {
    side: f64,
    /// Wavenumber and phase.
    waves: Vec<(f64, f64)>,
}

impl Modes {
    fn at(&self, x: f64) -> Array1<f64> {
        let value = |&(k, phase): &(f64, f64)| {
            (if k == 0.0 { 1.0 } else { 2.0 } / self.side).sqrt()
                * (k * (x + self.side / 2.0) - phase).cos()
        };
        self.waves.iter().map(value).collect()
    }

    /// ⟨f, G⟩ for a source of this width at `x`. A reflecting wall cuts it, and keeps the rest.
    fn source(&self, x: f64, width: f64, periodic: bool) -> Array1<f64> {
        const NODES: i32 = 64;
        let reach = if periodic { f64::INFINITY } else { self.side / 2.0 };
        let (low, high) = ((x - 5.0 * width).max(-reach), (x + 5.0 * width).min(reach));
        let spacing = (high - low) / f64::from(NODES);
        let nodes = (0..NODES).map(|node| low + (f64::from(node) + 0.5) * spacing);
        nodes.fold(Array1::zeros(self.waves.len()), |sum, at| {
            sum + self.at(at) * (spacing / width * (-((at - x) / width).powi(2) / 2.0).exp())
        })
    }
}

/// c/φ at the last of `times`, from c = 0, at the centres of `pixels`² cells, row by row.
pub(super) fn rebuild(
    tracks: &[Vec<Point>],
    times: &[f64],
    side: f64,
    periodic: bool,
    mu: f64,
    pixels: usize,
) -> Vec<f64> {
    let width = (HIGHEST_WAVENUMBER * side / PI / MOST_MODES).max(1.0);
    let wave = |mode: usize| match periodic {
        true => (
            2.0 * PI * mode.div_ceil(2) as f64 / side,
            if mode > 0 && mode.is_multiple_of(2) { FRAC_PI_2 } else { 0.0 },
        ),
        false => (PI * mode as f64 / side, 0.0),
    };
    let count = (HIGHEST_WAVENUMBER / width * side / PI) as usize + 9;
    let modes = Modes { side, waves: (0..count).map(wave).collect() };
    let places = PLACES * count;
    let table: Vec<Array1<f64>> = (0..=places)
        .map(|place| modes.source(side * (place as f64 / places as f64 - 0.5), width, periodic))
        .collect();
    let source = |x: f64| {
        let share = if periodic {
            (x / side + 0.5).rem_euclid(1.0)
        } else {
            (x / side + 0.5).clamp(0.0, 1.0)
        };
        table[(share * places as f64).round() as usize].view()
    };
    let rates = Array2::from_shape_fn((count, count), |(y, x)| {
        mu * (modes.waves[y].0.powi(2) + modes.waves[x].0.powi(2))
    });
    let interval = (times[times.len() - 1] - times[0]) / (times.len() - 1) as f64;
    // Over one interval a mode decays, and gains from the sources at the middle of their steps.
    let decay = rates.mapv(|rate| (-rate * interval).exp());
    let gain = rates
        .mapv(|rate| mu * if rate > 0.0 { -(-rate * interval).exp_m1() / rate } else { interval });
    let (mut amplitudes, mut sources) =
        (Array2::<f64>::zeros((count, count)), Array2::<f64>::zeros((count, count)));
    for frame in 1..times.len() {
        sources.fill(0.0);
        for track in tracks.iter().filter(|track| track[frame][0].is_finite()) {
            let [x, y] =
                [0, 1].map(|axis| source((track[frame - 1][axis] + track[frame][axis]) / 2.0));
            sources
                .axis_iter_mut(Axis(0))
                .zip(y)
                .for_each(|(mut row, &along_y)| row.scaled_add(along_y, &x));
        }
        ndarray::azip!((amplitude in &mut amplitudes, &decay in &decay, &gain in &gain, &source in &sources) {
            *amplitude = *amplitude * decay + gain * source;
        });
    }
    let centres: Vec<Array1<f64>> = (0..pixels)
        .map(|pixel| modes.at(side * ((pixel as f64 + 0.5) / pixels as f64 - 0.5)))
        .collect();
    let values = Array2::from_shape_fn((pixels, count), |(pixel, mode)| centres[pixel][mode]);
    values.dot(&amplitudes).dot(&values.t()).into_iter().collect()
}

#[cfg(test)]
mod tests {
    use super::rebuild;
    use crate::Settings;

    #[test]
    fn it_agrees_with_the_engines_own_field() {
        for (boundary, nodes) in [("reflecting", 41), ("periodic", 40)] {
            let toml = "model = 'grid'\nmu = 2\nnu = 7\ndroplets = 2\nduration = 3\nsave_field = 3\nsave_every = 0.01";
            let settings =
                Settings::from_toml(toml).unwrap().set("boundary", boundary).set("backend", "cpu");
            let paths = crate::simulate(&settings.set("trajectories", 1).set("seed", 1)).unwrap();
            let rebuilt = rebuild(
                &[paths.track(0), paths.track(1)],
                paths.times(),
                10.0,
                nodes == 40,
                2.0,
                20,
            );
            // The centres of 20 cells are the odd nodes of the grid.
            let stored = |at: usize| {
                f64::from(
                    paths.fields()[nodes * nodes + (at / 20 * 2 + 1) * nodes + at % 20 * 2 + 1],
                )
            };
            let worst = (0..400).map(|at| (rebuilt[at] - stored(at)).abs()).fold(0.0, f64::max);
            // The grid's own error is of order cell²/12 = 0.5%, and a colour step is 0.4%.
            assert!(
                worst < 0.01 * rebuilt.iter().copied().fold(0.0, f64::max),
                "{boundary}: {worst}"
            );
        }
    }
}
