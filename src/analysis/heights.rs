//! Droplets above a wall: their height against time, and where they end.

use super::mean::Curve;
use super::quantity::Estimate;
use super::scan::Ensemble;
use crate::Result;

/// The curve takes this many droplets and times at most.
const MOST_DROPLETS: usize = 1024;
const MOST_TIMES: usize = 400;

#[derive(Debug, Clone)]
pub(crate) struct Heights {
    pub times: Vec<f64>,
    pub mean: Curve,
    /// The mean at the last frame.
    pub last: Estimate,
    /// Where a resting droplet hovers: at the stable root, or on the wall under too great a load.
    pub theory: Option<f64>,
}

/// `time_of` gives a frame's time.
pub(super) fn measure(
    ensemble: &dyn Ensemble,
    time_of: impl Fn(usize) -> f64,
    theory: Option<f64>,
) -> Result<Heights> {
    let (count, frames) = (ensemble.droplets().min(MOST_DROPLETS), ensemble.frames());
    let spacing = frames.div_ceil(MOST_TIMES);
    let mut tracks = ensemble.thinned(count, spacing)?;
    let ends = ensemble.read(0..count, frames - 1..frames)?;
    let sound = (0..count).filter(|&droplet| ensemble.is_sound(droplet));
    tracks.iter_mut().zip(sound).for_each(|(track, droplet)| track.extend(&ends[droplet]));
    let times: Vec<f64> = (0..frames).step_by(spacing).chain([frames - 1]).map(time_of).collect();
    let at = |sample: usize| {
        // Of those that have not left.
        let heights = || tracks.iter().map(|track| track[sample][1]).filter(|y| !y.is_nan());
        let count = heights().count() as f64;
        let mean = heights().sum::<f64>() / count;
        let squares: f64 = heights().map(|y| (y - mean).powi(2)).sum();
        (mean, (squares / (count * (count - 1.0))).sqrt())
    };
    let ((value, error), (last, last_error)) =
        ((0..times.len()).map(at).unzip(), at(times.len() - 1));
    let finite = |number: f64| number.is_finite().then_some(number);
    let last = Estimate { value: finite(last), error: finite(last_error), reason: None };
    Ok(Heights { times, mean: Curve { value, error }, last, theory })
}
