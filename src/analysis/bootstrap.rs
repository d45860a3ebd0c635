//! Errors by resampling whole batches of trajectories.

use rand::RngExt;

use super::abp::generator;
use super::mean::{Curve, Sum};
use super::quantity::Estimate;
use super::sums::{LagSums, TrackSums};

/// Leaves an error uncertain by 1/√(2·200) = 5%.
pub(super) const RESAMPLES: usize = 200;
const ALONE: &str = "no error: there is only one independent trajectory to resample";

/// The standard deviation of the finite values, and their share.
pub(super) fn spread_of(values: impl Iterator<Item = f64>) -> (f64, f64) {
    let mut finite: Vec<f64> = values.collect();
    let all = finite.len() as f64;
    finite.retain(|value| value.is_finite());
    let count = finite.len() as f64;
    let mean = finite.iter().sum::<f64>() / count;
    let squares: f64 = finite.iter().map(|value| (value - mean).powi(2)).sum();
    (if count > 1.0 { (squares / (count - 1.0)).sqrt() } else { f64::NAN }, count / all)
}

pub(super) fn with_error(value: f64, resampled: impl Iterator<Item = f64>) -> Estimate {
    let (error, solved) = spread_of(resampled);
    let (error, reason) = match solved {
        0.9.. => (Some(error), None),
        0.0.. => (None, Some("no error: over a tenth of the resamples give no value".into())),
        _ => (None, Some(ALONE.into())),
    };
    Estimate { value: Some(value), error, reason }
}

/// Draws n − 1 of the n batches, which makes the variance of a mean unbiased however small n is.
/// The draws depend on the seed alone, so the points of a sweep, which share their noise, stay paired.
pub(super) fn resample(batches: &[&TrackSums], seed: usize) -> TrackSums {
    let (mut random, mut drawn) =
        (generator(seed as u64), TrackSums::of_means(batches[0].lags.len()));
    for _ in 1..batches.len() {
        drawn.merge_means(batches[random.random_range(0..batches.len())]);
    }
    // The few kept paths of a run are drawn among themselves.
    if batches.iter().any(|batch| batch.whole_tracks != batch.tracks) {
        let kept: Vec<_> = batches.iter().filter(|batch| batch.whole_tracks > 0).collect();
        (drawn.chords, drawn.whole_tracks) = Default::default();
        (1..kept.len()).for_each(|_| drawn.merge_chords(kept[random.random_range(0..kept.len())]));
    }
    drawn
}

/// The sums of all tracks, of each batch that has any, and of each resample.
pub(super) struct Sets<'a> {
    pub pooled: &'a TrackSums,
    pub batches: &'a [&'a TrackSums],
    pub resamples: &'a [TrackSums],
}

impl Sets<'_> {
    /// The curve `of` the sums at all lags. It has an error where two batches have terms of the `sum` that it rests on.
    pub fn curve(
        &self,
        sum: &dyn Fn(&LagSums) -> Sum,
        of: &dyn Fn(&[LagSums]) -> Vec<f64>,
    ) -> Curve {
        let drawn: Vec<Vec<f64>> = self.resamples.iter().map(|summed| of(&summed.lags)).collect();
        let error = |lag: usize| {
            let sources =
                self.batches.iter().filter(|batch| sum(&batch.lags[lag]).count > 0.0).count();
            if sources > 1 { spread_of(drawn.iter().map(|curve| curve[lag])).0 } else { f64::NAN }
        };
        Curve {
            value: of(&self.pooled.lags),
            error: (0..self.pooled.lags.len()).map(error).collect(),
        }
    }
}
