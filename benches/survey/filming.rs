//! A run's paths as a tracker gives them, and what `analyze` makes of those.

use dropwake::choices::Quantity;
use dropwake::{Analysis, AnalysisRequest, Paths, Result, TrackOptions, Tracks};
use rand::RngExt;
use rand::rngs::StdRng;

pub const FRAME_TIME: f64 = 0.1;

/// Each track's positions, with NaN where it is not seen.
pub type Filmed = Vec<Vec<[f64; 2]>>;

pub fn normal(random: &mut StdRng) -> f64 {
    (-2.0 * (1.0 - random.random::<f64>()).ln()).sqrt()
        * (std::f64::consts::TAU * random.random::<f64>()).cos()
}

/// Uniform in the logarithm, to three digits.
pub fn between(random: &mut StdRng, low: f64, high: f64) -> f64 {
    format!("{:.2e}", low * (high / low).powf(random.random())).parse().unwrap_or(low)
}

/// From time `start` on, with this error in each coordinate. The paths must have a frame at each `FRAME_TIME`.
pub fn film(paths: &Paths, start: f64, error: f64, random: &mut StdRng) -> Filmed {
    let stride = (FRAME_TIME / paths.times()[1]).round() as usize;
    let first = paths.times().partition_point(|&time| time < start);
    let frames = || paths.positions().chunks(paths.droplets()).skip(first).step_by(stride);
    let track = |droplet: usize| {
        frames().map(|frame| frame[droplet].map(|at| at + error * normal(random))).collect()
    };
    (0..paths.droplets()).map(track).collect()
}

pub fn analyse(tracks: &Filmed, options: &TrackOptions) -> Result<Analysis> {
    let frames = 0..tracks[0].len();
    let positions: Vec<[f64; 2]> =
        frames.flat_map(|frame| tracks.iter().map(move |track| track[frame])).collect();
    analyse_tracks(Tracks::from_positions(&positions, tracks.len())?, options)
}

pub fn analyse_tracks(tracks: Tracks, options: &TrackOptions) -> Result<Analysis> {
    let mut request = AnalysisRequest::default();
    request.tracks = options.clone();
    dropwake::analyze_with(tracks, &request)
}

pub fn at_frame_time(time: f64) -> TrackOptions {
    let mut options = TrackOptions::default();
    options.frame_time = Some(time);
    options
}

/// By how many of its errors an estimate is off, if it is given.
pub fn errors_off(analysis: &Analysis, quantity: Quantity, truth: f64) -> Option<f64> {
    let estimate = analysis.groups()[0].get(quantity);
    Some((estimate.value? - truth).abs() / estimate.error?)
}
