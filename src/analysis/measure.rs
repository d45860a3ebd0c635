//! From tracks to measurements: a set that is held in memory, or an ensemble that is streamed.

use rayon::prelude::*;

use super::caging::CageRule;
use super::measurements::{Measurements, summarise};
use super::options::{Known, Method};
use super::ranges::ocf_peak;
use super::scan::{BUDGET, Ensemble, Scan};
use super::sums::{MAX_BATCHES, TrackSums, lags_up_to};
use crate::Result;
use crate::tracks::Track;

/// Analyses tracks of any lengths, each of which is independent of the others.
pub(crate) fn measure_tracks(tracks: &[Track], known: Known, method: &Method) -> Measurements {
    let stride = Track::common_stride(tracks);
    let lags = lags_up_to(tracks.iter().map(Track::span).max().unwrap_or(0), stride);
    let count = tracks.len().min(MAX_BATCHES);
    let members = |batch: usize| tracks.iter().skip(batch).step_by(count);
    let mut batches = vec![TrackSums::new(lags.len()); count];
    batches.par_iter_mut().enumerate().for_each_init(Vec::new, |scratch, (batch, sums_)| {
        members(batch).for_each(|track| sums_.add_track(track, &lags, scratch));
    });

    // Where the OCF peaks, a chord is long enough to beat the noise and too short to turn.
    let pooled = TrackSums::pool(&batches, lags.len());
    let chord = ocf_peak(&pooled).map_or(stride, |peak| lags[peak]);
    let rule = CageRule::new(method, known.interval, chord as f64 * known.interval);
    batches.par_iter_mut().enumerate().for_each_init(Vec::new, |scratch, (batch, sums_)| {
        members(batch).for_each(|track| sums_.cages.add_track(track, &rule, scratch));
    });
    summarise(&batches, &lags, rule, known, method)
}

pub(crate) fn measure_ensemble(
    ensemble: &dyn Ensemble,
    rule: CageRule,
    known: Known,
    method: &Method,
) -> Result<Measurements> {
    let lags = lags_up_to(ensemble.frames().saturating_sub(1) as u64, 1);
    let batches = Scan { ensemble, lags: &lags, rule, budget: BUDGET }.batches()?;
    Ok(summarise(&batches, &lags, rule, known, method))
}
