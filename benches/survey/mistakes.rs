//! An experiment's mistakes, made at random on active Brownian paths, and clean sets that have none.

use std::error::Error;
use std::fmt::Write;

use dropwake::choices::Quantity;
use dropwake::{Analysis, Settings, TrackOptions, Tracks};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use crate::filming::{
    FRAME_TIME, Filmed, analyse, analyse_tracks, at_frame_time, between, errors_off, film, normal,
};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Mistake {
    RepeatedFrames,
    HeldPositions,
    Interpolated,
    Doubtful,
    Smoothed,
    Stuck,
    Rotating,
    Dish,
    Cropped,
}

use Mistake::*;

pub const MISTAKES: [Mistake; 9] = [
    RepeatedFrames,
    HeldPositions,
    Interpolated,
    Doubtful,
    Smoothed,
    Stuck,
    Rotating,
    Dish,
    Cropped,
];

/// Words that only the warning of a finding has.
const FINDINGS: [&str; 10] = [
    "--drop-repeats",
    "--drop-interpolated",
    "--min-likelihood",
    "probably smoothed",
    "--drop-immobile",
    "--subtract-drift",
    "that boundary",
    "--max-",
    "--unwrap",
    "--exposure",
];

pub fn findings(analysis: &Analysis) -> Vec<&'static str> {
    let is_said = |words: &&str| analysis.warnings().iter().any(|warning| warning.contains(words));
    FINDINGS.into_iter().filter(is_said).collect()
}

pub struct Outcome {
    pub is_named: bool,
    /// Whether following the advice, if there is any, leaves no finding.
    pub is_cleared: bool,
    /// For the speed, the noise and τ in the end: by how many errors each is off, if it is given.
    pub errors_off: [Option<f64>; 3],
}

struct Swimmers {
    speed: f64,
    noise: f64,
    tau: f64,
    tracks: Filmed,
}

impl Swimmers {
    fn draw(random: &mut StdRng, more_tracks: u64) -> Result<Self> {
        let [speed, noise, tau] =
            [[3.0, 8.0], [0.3, 1.0], [0.7, 2.5]].map(|[low, high]| between(random, low, high));
        let abp = Settings::new().set("backend", "cpu").set("model", "abp").set("dt", 0.005);
        let abp = abp.set("speed", speed).set("epsilon", noise).set("tau", tau).set("duration", 40);
        let count = more_tracks + between(random, 20.0, 80.0) as u64;
        let paths = dropwake::simulate(
            &abp.set("trajectories", count).set("seed", random.random::<u32>()),
        )?;
        Ok(Self { speed, noise, tau, tracks: film(&paths, 0.0, 0.0, random) })
    }

    /// Moves each track by up to this much on both axes.
    fn scatter(&mut self, spread: f64, random: &mut StdRng) {
        for track in &mut self.tracks {
            let shift = [(); 2].map(|()| random.random_range(-spread..spread));
            track.iter_mut().for_each(|[x, y]| (*x, *y) = (*x + shift[0], *y + shift[1]));
        }
    }

    fn add_tracking_error(&mut self, error: f64, random: &mut StdRng) {
        self.tracks.iter_mut().flatten().flatten().for_each(|at| *at += error * normal(random));
    }

    /// Has them slide along the wall of a dish until they turn away.
    fn confine(&mut self, radius: f64) {
        for track in &mut self.tracks {
            let (mut free, mut held) = (track[0], track[0]);
            for point in track {
                let moved = [0, 1].map(|axis| held[axis] + point[axis] - free[axis]);
                (free, held) =
                    (*point, moved.map(|at| at * (radius / moved[0].hypot(moved[1])).min(1.0)));
                *point = held;
            }
        }
    }

    /// Gives `fill` each run of lost points, with the point on each side.
    fn lose(&mut self, random: &mut StdRng, mut fill: impl FnMut(&mut [[f64; 2]], &mut StdRng)) {
        let (rate, longest) = (between(random, 0.005, 0.08), random.random_range(1..8));
        for track in &mut self.tracks {
            let mut frame = 1;
            while frame + longest < track.len() {
                if random.random::<f64>() < rate {
                    let lost = random.random_range(1..=longest);
                    fill(&mut track[frame - 1..=frame + lost], random);
                    frame += lost;
                }
                frame += 1;
            }
        }
    }
}

impl Mistake {
    fn warning(self) -> &'static str {
        FINDINGS[[0, 0, 1, 2, 3, 4, 5, 6, 6][self as usize]]
    }

    /// `None` if no flag mends it.
    fn mended(self, mut options: TrackOptions) -> Option<TrackOptions> {
        match self {
            RepeatedFrames | HeldPositions => options.drop_repeats = true,
            Interpolated => options.drop_interpolated = true,
            Doubtful => options.min_likelihood = Some(0.5),
            Stuck => options.drop_immobile = true,
            Rotating => options.subtract_drift = true,
            Smoothed | Dish | Cropped => return None,
        }
        Some(options)
    }

    /// The swimmers with this mistake, and the time between their stored frames.
    fn make(self, random: &mut StdRng) -> Result<(Swimmers, f64)> {
        let mut seen = Swimmers::draw(random, if self == Cropped { 200 } else { 0 })?;
        let size = seen.speed * seen.tau * between(random, 2.0, 12.0);
        seen.scatter(
            if self == Dish {
                0.7 * size
            } else if self == Cropped {
                2.0 * size
            } else {
                200.0
            },
            random,
        );
        if self == Dish {
            seen.confine(size);
        }
        seen.add_tracking_error(0.02, random);
        let mut frame_time = FRAME_TIME;
        match self {
            RepeatedFrames => {
                let [camera, stored] =
                    [[25, 30], [24, 30], [15, 30], [25, 60]][random.random_range(0..4)];
                for track in &mut seen.tracks {
                    *track = (0..track.len() * stored / camera)
                        .map(|frame| track[frame * camera / stored])
                        .collect();
                }
                frame_time *= camera as f64 / stored as f64;
            }
            HeldPositions => seen.lose(random, |run, _| {
                let (held, last) = (run[0], run.len() - 1);
                run[..last].fill(held);
            }),
            Interpolated => seen.lose(random, |run, _| {
                let (from, to, steps) = (run[0], run[run.len() - 1], run.len() as f64 - 1.0);
                for (step, point) in (0..).zip(run) {
                    *point = [0, 1]
                        .map(|axis| from[axis] + (to[axis] - from[axis]) * f64::from(step) / steps);
                }
            }),
            // `as_csv` makes wild points of the gaps.
            Doubtful => seen.lose(random, |run, _| run[1] = [f64::NAN; 2]),
            Smoothed => {
                let (half, is_quadratic) = (random.random_range(2..6), random.random::<bool>());
                // Savitzky and Golay's weights for a parabola are 3m² + 3m − 1 − 5k².
                let weight =
                    |k: i32| if is_quadratic { 3 * half * (half + 1) - 1 - 5 * k * k } else { 1 };
                let weights: Vec<f64> = (-half..=half).map(weight).map(f64::from).collect();
                let mean = |window: &[[f64; 2]], axis: usize| {
                    window.iter().zip(&weights).map(|(at, weight)| at[axis] * weight).sum::<f64>()
                        / weights.iter().sum::<f64>()
                };
                for track in &mut seen.tracks {
                    *track = track
                        .windows(weights.len())
                        .map(|window| [0, 1].map(|axis| mean(window, axis)))
                        .collect();
                }
            }
            Stuck => {
                let (memory, size) = (random.random_range(0.0..0.97), between(random, 0.01, 0.1));
                for _ in 0..random.random_range(1..40) {
                    let (centre, mut wobble) = (random.random_range(-200.0..200.0), [0.0; 2]);
                    let next = |_| {
                        wobble = wobble.map(|at| memory * at + size * normal(random));
                        wobble.map(|at| at + centre)
                    };
                    seen.tracks.push((0..seen.tracks[0].len()).map(next).collect());
                }
            }
            Rotating => {
                let rate = between(random, 0.3, 3.0) * seen.speed * FRAME_TIME / 200.0;
                for (frame, [x, y]) in seen.tracks.iter_mut().flat_map(|track| (0..).zip(track)) {
                    let (sin, cos) = (rate * f64::from(frame)).sin_cos();
                    (*x, *y) = (cos * *x - sin * *y, sin * *x + cos * *y);
                }
            }
            Dish => {}
            Cropped => {
                let is_seen = |point: &[f64; 2]| point.iter().all(|at| at.abs() < size);
                for track in &mut seen.tracks {
                    let enters = track.iter().position(is_seen).unwrap_or(track.len());
                    let stays = track[enters..].iter().take_while(|point| is_seen(point)).count();
                    track[..enters].fill([f64::NAN; 2]);
                    track[enters + stays..].fill([f64::NAN; 2]);
                }
            }
        }
        Ok((seen, frame_time))
    }

    pub fn judge(self, seed: u64) -> Result<Outcome> {
        let (seen, frame_time) = self.make(&mut StdRng::seed_from_u64(100 * seed + self as u64))?;
        let analysed = |options: &TrackOptions| -> Result<Analysis> {
            if self != Doubtful {
                return Ok(analyse(&seen.tracks, options)?);
            }
            let file = tempfile::NamedTempFile::new()?;
            std::fs::write(&file, as_csv(&seen.tracks)?)?;
            Ok(analyse_tracks(Tracks::from_files([&file]), options)?)
        };
        let unaware = analysed(&at_frame_time(frame_time))?;
        let mended =
            self.mended(at_frame_time(frame_time)).map(|options| analysed(&options)).transpose()?;
        let truths = [
            (Quantity::Speed, seen.speed),
            (Quantity::Noise, seen.noise),
            (Quantity::TauCalibrated, seen.tau),
        ];
        Ok(Outcome {
            is_named: findings(&unaware).contains(&self.warning()),
            is_cleared: mended.as_ref().is_none_or(|mended| findings(mended).is_empty()),
            errors_off: truths.map(|(quantity, truth)| {
                errors_off(mended.as_ref().unwrap_or(&unaware), quantity, truth)
            }),
        })
    }
}

/// A missing point becomes one that is a few steps off, with a low likelihood.
fn as_csv(tracks: &Filmed) -> Result<String> {
    let mut text = String::from("particle,frame,x,y,likelihood\n");
    for (particle, track) in tracks.iter().enumerate() {
        for (frame, &[x, y]) in track.iter().enumerate() {
            let (x, y, likelihood) = if x.is_nan() {
                (track[frame - 1][0] + 2.0, track[frame - 1][1], 0.01)
            } else {
                (x, y, 0.99)
            };
            writeln!(text, "{particle},{frame},{x},{y},{likelihood}")?;
        }
    }
    Ok(text)
}

/// What is found in a clean set. They are in turn active Brownian, the paper's droplets, a motor that avoids its trail, and the paper's again.
pub fn false_alarms(seed: u64) -> Result<Vec<&'static str>> {
    let random = &mut StdRng::seed_from_u64(!seed);
    let (mu, speed, tau) =
        (between(random, 0.003, 10.0), between(random, 2.0, 10.0), between(random, 0.5, 5.0));
    let cpu = Settings::new().set("backend", "cpu").set("dt", 0.0025);
    let model = match seed % 4 {
        0 => cpu.set("model", "abp").set("speed", speed).set("tau", tau),
        2 => cpu
            .set("mu", mu)
            .set("nu", 0)
            .set("propulsion", speed)
            .set("tau", tau)
            .set("steering", between(random, 2.0, 30.0)),
        _ => cpu.set("mu", mu).set("speed", speed),
    };
    let model = model.set("duration", between(random, 8.0, 60.0).round()).set("seed", seed);
    let paths = dropwake::simulate(&model.set("trajectories", between(random, 4.0, 200.0) as u64))?;
    let error = [0.0, 0.02, 0.1][random.random_range(0..3)];
    let mut seen = Swimmers { speed, noise: 0.0, tau, tracks: film(&paths, 5.0, error, random) };
    seen.scatter([1e-9, 50.0, 2000.0][random.random_range(0..3)], random);
    Ok(findings(&analyse(&seen.tracks, &at_frame_time(FRAME_TIME))?))
}
