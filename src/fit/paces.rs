//! Droplets that differ in speed, or that tire.
//!
//! Each track gets a pace, by which its replicas' clocks run faster or slower. That changes their μ and ε along with
//! their speed, but by as much up as down, so the means are right to second order.

use super::paths::{Path, square};
use super::regression::Regression;
use super::scales::Scales;

/// The most that is allowed for, as a standard deviation of the speeds' logarithms, and as the share of speed that is lost.
const WIDEST_SPREAD: f64 = 0.18;
const MOST_FADING: f64 = 0.5;
/// A pace stays within this factor of the usual one.
const FURTHEST: f64 = 2.0;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Paces {
    /// The standard deviation of the logarithm of the droplets' speeds.
    pub spread: f64,
    /// The share of their speed that they lose during a recording.
    pub fading: f64,
}

fn mean(values: impl Iterator<Item = f64>) -> f64 {
    let (total, count) =
        values.fold((0.0, 0.0), |(total, count), value| (total + value, count + 1.0));
    total / f64::max(count, 1.0)
}

/// Gives each path its clock. `None`, with no change, if the speeds differ too much for that.
pub(super) fn set_clocks(paths: &mut [Path], scales: &Scales) -> Option<Paces> {
    let lag = scales.chord;
    let mut starts = vec![i64::MAX; paths.iter().map(|path| path.recording + 1).max()?];
    paths
        .iter()
        .for_each(|path| starts[path.recording] = starts[path.recording].min(path.first_frame));
    let delay = |path: &Path| (path.first_frame - starts[path.recording]) as f64;
    let duration = paths.iter().map(|path| delay(path) + path.frames() as f64).fold(1.0, f64::max);
    let share_of_time = |path: &Path, frame: usize| (delay(path) + frame as f64) / duration;
    // Each chord's time, as a share of the recording, and its length.
    let chords_of = |path: &Path| -> Vec<[f64; 2]> {
        let frames = (0..path.frames().saturating_sub(lag)).step_by(lag);
        let chord =
            |frame| [share_of_time(path, frame + lag / 2), square(path.chord(frame, lag)).sqrt()];
        frames.filter(|&frame| path.is_clear(frame)).map(chord).collect()
    };
    let chords: Vec<Vec<[f64; 2]>> = paths.iter().map(chords_of).collect();
    let trend = trend(&chords);
    let levels = levels(&chords, &trend);
    let paces = Paces {
        spread: mean(levels.iter().map(|level| level * level)).sqrt(),
        fading: -(trend(1.0) - trend(0.0)).exp_m1(),
    };
    if !(paces.spread <= WIDEST_SPREAD && paces.fading <= MOST_FADING) {
        return None;
    }
    let logarithms = |(path, level): (&Path, &f64)| -> Vec<f64> {
        (0..path.frames()).map(|frame| level + trend(share_of_time(path, frame))).collect()
    };
    let logarithms: Vec<Vec<f64>> = paths.iter().zip(&levels).map(logarithms).collect();
    let usual = mean(logarithms.iter().flatten().map(|pace| pace.exp()));
    for (path, logarithms) in paths.iter_mut().zip(logarithms) {
        let times = logarithms.iter().scan(0.0, |time, pace| {
            *time += (pace.exp() / usual).clamp(FURTHEST.recip(), FURTHEST);
            Some(*time)
        });
        path.clock = Some(std::iter::once(0.0).chain(times).collect());
    }
    Some(paces)
}

/// The logarithm of the speed against the time, as a parabola through the changes within each track. Droplets that
/// gather speed are the model's own business, so a rise counts as none.
fn trend(chords: &[Vec<[f64; 2]>]) -> impl Fn(f64) -> f64 + use<> {
    let mut regression = Regression::new(2);
    for chords in chords {
        let [time, square_time] =
            [1, 2].map(|power| mean(chords.iter().map(|chord| chord[0].powi(power))));
        let length = mean(chords.iter().map(|chord| chord[1])).max(1e-12);
        for [at, own] in chords {
            regression
                .add(&[[at - time, 0.0], [at * at - square_time, 0.0]], [own / length - 1.0, 0.0]);
        }
    }
    let found = regression.solve().coefficients;
    let [slope, bend] = if found[0] + found[1] < 0.0 { [found[0], found[1]] } else { [0.0; 2] };
    move |time| (slope + bend * time) * time
}

/// Each track's own speed, as a logarithm about the mean. They are drawn in until their spread is that of the droplets,
/// without the chance of each track, which the gap between its two halves shows.
fn levels(chords: &[Vec<[f64; 2]>], trend: &impl Fn(f64) -> f64) -> Vec<f64> {
    let speed = |chords: &[[f64; 2]]| mean(chords.iter().map(|[at, own]| own / trend(*at).exp()));
    let usual = speed(&chords.concat());
    let counted = || chords.iter().filter(|chords| chords.len() >= 2);
    let gap = |chords: &Vec<[f64; 2]>| {
        let (first, second) = chords.split_at(chords.len() / 2);
        ((speed(first) - speed(second)) / (2.0 * usual)).powi(2) * chords.len() as f64
    };
    let chance = mean(counted().map(gap));
    let level = |chords: &[[f64; 2]]| (speed(chords) / usual).max(FURTHEST.recip()).ln();
    let scatter = mean(counted().map(|own| level(own).powi(2) * own.len() as f64));
    let variance = ((scatter - chance) / mean(counted().map(|own| own.len() as f64))).max(1e-12);
    let drawn_in = |own: &Vec<[f64; 2]>| match own.len() {
        0 => 0.0,
        count => level(own) * (variance / (variance + chance / count as f64)).sqrt(),
    };
    chords.iter().map(drawn_in).collect()
}
