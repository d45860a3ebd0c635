//! Droplets that differ in speed, or that tire.
//!
//! Each track gets a pace, by which its replicas' clocks run faster or slower. That changes their μ and ε along with
//! their speed, but by as much up as down, and the summaries weigh each step so as to undo the change in ε.

use super::paths::{Path, square};
use super::regression::Regression;
use super::scales::Scales;

/// The least and the most that is allowed for: as a standard deviation of the speeds' logarithms, and as the share of
/// speed that is lost.
const SPREADS: [f64; 2] = [0.01, 0.18];
const FADINGS: [f64; 2] = [0.02, 0.5];
/// The standard errors by which speeds must differ or change.
const EVIDENT: f64 = 3.5;
/// A pace stays within this factor of the usual one.
const FURTHEST: f64 = 2.0;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Paces {
    /// The standard deviation of the logarithm of the droplets' speeds.
    pub spread: f64,
    /// The share of their speed that they lose during a recording.
    pub fading: f64,
    /// The same as a rate, in frames.
    pub tiring: f64,
}

/// A chord's time, as a share of the recording, and its length.
type Chord = [f64; 2];

fn mean(values: impl Iterator<Item = f64>) -> f64 {
    let (total, count) =
        values.fold((0.0, 0.0), |(total, count), value| (total + value, count + 1.0));
    total / f64::max(count, 1.0)
}

/// The logarithm of the speed against the time, as a parabola through the changes within each track.
struct Trend {
    slope: f64,
    bend: f64,
    /// The change over the recording, in standard errors.
    score: f64,
}

impl Trend {
    fn of(chords: &[Vec<Chord>]) -> Self {
        let (mut regression, mut time_squares) = (Regression::new(2), 0.0);
        for chords in chords {
            let logarithm = |chord: &Chord| chord[1].max(1e-3).ln();
            let means = [1, 2].map(|power| mean(chords.iter().map(|chord| chord[0].powi(power))));
            let usual = mean(chords.iter().map(logarithm));
            for chord @ [at, _] in chords {
                let times = [[at - means[0], 0.0], [at * at - means[1], 0.0]];
                regression.add(&times, [logarithm(chord) - usual, 0.0]);
                time_squares += times[0][0].powi(2);
            }
        }
        let found = regression.solve();
        let [slope, bend] = [found.coefficients[0], found.coefficients[1]];
        let score = (slope + bend) * (time_squares / found.variance).sqrt();
        // Droplets that gather speed are the model's own business.
        if score < 0.0 {
            Self { slope, bend, score }
        } else {
            Self { slope: 0.0, bend: 0.0, score }
        }
    }

    fn at(&self, time: f64) -> f64 {
        (self.slope + self.bend * time) * time
    }
}

/// Each track's own speed, as a logarithm about the mean, and their scatter over chance in standard errors. The gap
/// between a track's halves shows that chance, and the levels are drawn in until their spread is without it.
fn levels(chords: &[Vec<Chord>], trend: &Trend) -> (Vec<f64>, f64) {
    let speed = |chords: &[Chord]| mean(chords.iter().map(|[at, own]| own / trend.at(*at).exp()));
    let usual = speed(&chords.concat());
    let counted = || chords.iter().filter(|chords| chords.len() >= 2);
    let gap = |chords: &Vec<Chord>| {
        let (first, second) = chords.split_at(chords.len() / 2);
        ((speed(first) - speed(second)) / (2.0 * usual)).powi(2) * chords.len() as f64
    };
    let chance = mean(counted().map(gap));
    let level = |chords: &[Chord]| (speed(chords) / usual).max(FURTHEST.recip()).ln();
    let scatter = mean(counted().map(|own| level(own).powi(2) * own.len() as f64));
    let variance = ((scatter - chance) / mean(counted().map(|own| own.len() as f64))).max(1e-12);
    let drawn_in = |own: &Vec<Chord>| match own.len() {
        0 => 0.0,
        count => level(own) * (variance / (variance + chance / count as f64)).sqrt(),
    };
    // The logarithm of a ratio of two variances from n tracks has the variance 4/n.
    let score = (scatter / chance).ln() * (counted().count() as f64 / 4.0).sqrt();
    (chords.iter().map(drawn_in).collect(), score)
}

/// The speeds of a data set.
pub(super) struct Speeds {
    /// By the path and the frame, over the mean.
    pub paces: Vec<Vec<f64>>,
    /// `None` if they are alike and steady, if they rise, or if they differ too much.
    to_allow_for: Option<Paces>,
}

impl Speeds {
    pub fn of(paths: &[Path], scales: &Scales) -> Self {
        let lag = scales.history;
        let mut starts =
            vec![i64::MAX; paths.iter().map(|path| path.recording + 1).max().unwrap_or(0)];
        paths
            .iter()
            .for_each(|path| starts[path.recording] = starts[path.recording].min(path.first_frame));
        let delay = |path: &Path| (path.first_frame - starts[path.recording]) as f64;
        let duration =
            paths.iter().map(|path| delay(path) + path.frames() as f64).fold(1.0, f64::max);
        let time = |path: &Path, frame: usize| (delay(path) + frame as f64) / duration;
        let chords_of = |path: &Path| -> Vec<Chord> {
            let ends = (lag..path.frames()).step_by(lag).filter(|&end| path.is_clear(end));
            ends.map(|end| [time(path, end - lag / 2), square(path.chord(end - lag, lag)).sqrt()])
                .collect()
        };
        let chords: Vec<Vec<Chord>> = paths.iter().map(chords_of).collect();
        let trend = Trend::of(&chords);
        let (levels, scatter_score) = levels(&chords, &trend);
        let of_path = |(path, level): (&Path, &f64)| -> Vec<f64> {
            (0..path.frames()).map(|frame| (level + trend.at(time(path, frame))).exp()).collect()
        };
        let mut paces: Vec<Vec<f64>> = paths.iter().zip(&levels).map(of_path).collect();
        let usual = mean(paces.iter().flatten().copied());
        paces
            .iter_mut()
            .flatten()
            .for_each(|pace| *pace = (*pace / usual).clamp(FURTHEST.recip(), FURTHEST));

        let spread = mean(levels.iter().map(|level| level * level)).sqrt();
        let fading = -trend.at(1.0).exp_m1();
        let is_evident = scatter_score > EVIDENT && spread > SPREADS[0]
            || trend.score < -EVIDENT && fading > FADINGS[0];
        let is_bearable = spread <= SPREADS[1] && fading <= FADINGS[1] && trend.score < EVIDENT;
        let found = Paces { spread, fading, tiring: -trend.at(1.0) / duration };
        Self { paces, to_allow_for: (is_evident && is_bearable).then_some(found) }
    }
}

/// Gives each path its clock, if the speeds call for that.
pub(super) fn set_clocks(paths: &mut [Path], scales: &Scales) -> Option<Paces> {
    let speeds = Speeds::of(paths, scales);
    let found = speeds.to_allow_for?;
    for (path, paces) in paths.iter_mut().zip(speeds.paces) {
        let times = paces.iter().scan(0.0, |time, pace| {
            *time += pace;
            Some(*time)
        });
        path.clock = Some(std::iter::once(0.0).chain(times).collect());
    }
    Some(found)
}
