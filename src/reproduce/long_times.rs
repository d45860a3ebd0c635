//! The diffusivity of long runs, against the lag and against the droplets' age.

use super::claims::Measured;
use crate::model::Position;
use crate::report::plot::{Axis, Figure, Panel, Series, Style, palette};
use crate::runner::Paths;
use crate::tracks::square_distance;

pub(super) const MUS: [f64; 2] = [0.01, 1.0];
pub(super) const DURATION: f64 = 10_000.0;
/// Pairs of lags, whose slope is taken over the whole run. Frames are one unit of time apart.
pub(super) const LAGS: [[usize; 2]; 6] =
    [[10, 20], [30, 60], [100, 200], [300, 600], [1000, 2000], [2000, 4000]];
/// Windows of age, after the start from rest, and the lags that are taken in each.
pub(super) const AGES: [[usize; 2]; 5] =
    [[5, 100], [100, 300], [300, 1000], [1000, 3000], [3000, 10_000]];
pub(super) const AGEING_LAGS: [usize; 2] = [20, 50];

pub(super) struct LongRun {
    pub name: String,
    /// For each of [`LAGS`].
    pub by_lag: Vec<Measured>,
    /// d ln MSD / d ln lag, likewise.
    pub exponents: Vec<Measured>,
    /// For each of [`AGES`].
    pub by_age: Vec<Measured>,
}

impl LongRun {
    pub fn new(name: String, paths: &Paths) -> Self {
        let tracks: Vec<Vec<Position>> =
            (0..paths.droplets()).map(|droplet| paths.track(droplet)).collect();
        let msds = |[young, old]: [usize; 2], lags: [usize; 2]| -> Vec<[f64; 2]> {
            tracks.iter().map(|track| lags.map(|lag| msd(&track[young..=old], lag))).collect()
        };
        let slope = |ages, lags: [usize; 2]| {
            mean(
                msds(ages, lags)
                    .iter()
                    .map(|[short, long]| (long - short) / (4 * (lags[1] - lags[0])) as f64),
            )
        };
        let whole = [AGES[0][0], DURATION as usize];
        let exponent = |lags: [usize; 2]| {
            let (each, span) = (msds(whole, lags), (lags[1] as f64 / lags[0] as f64).ln());
            let [short, long] = [0, 1].map(|end| mean(each.iter().map(|msds| msds[end])).0);
            (
                (long / short).ln() / span,
                mean(each.iter().map(|own| own[1] / long - own[0] / short)).1 / span,
            )
        };
        Self {
            name,
            by_lag: LAGS.map(|lags| slope(whole, lags)).to_vec(),
            exponents: LAGS.map(exponent).to_vec(),
            by_age: AGES.map(|ages| slope(ages, AGEING_LAGS)).to_vec(),
        }
    }
}

fn msd(track: &[Position], lag: usize) -> f64 {
    track.iter().zip(&track[lag..]).map(|(&from, &to)| square_distance(from, to)).sum::<f64>()
        / (track.len() - lag) as f64
}

/// Of independent trajectories, with its standard error.
fn mean(values: impl ExactSizeIterator<Item = f64> + Clone) -> Measured {
    let count = values.len() as f64;
    let mean = values.clone().sum::<f64>() / count;
    (
        mean,
        (values.map(|value| (value - mean).powi(2)).sum::<f64>() / (count * (count - 1.0))).sqrt(),
    )
}

pub(super) fn figure(name: &str, runs: &[LongRun]) -> Figure {
    let panel = |title: &str,
                 x: &str,
                 windows: &[[usize; 2]],
                 values: fn(&LongRun) -> &[Measured]| {
        let mut panel = Panel::new(title, Axis::log(x), Axis::linear("¼ d MSD / d lag (R²/T)"));
        for (index, run) in runs.iter().enumerate() {
            let samples = windows
                .iter()
                .map(|[from, to]| (from + to) as f64 / 2.0)
                .zip(values(run).iter().copied());
            panel.add(Series::new(
                &run.name,
                Style::Trace,
                palette(index),
                samples.clone().map(|(x, (y, _))| [x, y]),
            ));
            panel.add(Series::measured(&run.name, Style::Dots, palette(index), samples).listed());
        }
        panel
    };
    let caption = format!(
        "Not in the paper: runs of duration {DURATION}. (a) A quarter of the MSD's slope between a lag and twice that lag, \
         over the whole run. (b) The same between lags {} and {}, within windows of the droplets' age. A diffusivity that \
         had settled would be level in both.",
        AGEING_LAGS[0], AGEING_LAGS[1]
    );
    let panels = vec![
        panel("(a) Diffusivity against lag", "lag (T)", &LAGS, |run| &run.by_lag),
        panel("(b) Diffusivity against age", "age (T)", &AGES, |run| &run.by_age),
    ];
    Figure::new(name, caption, 2, panels)
}
