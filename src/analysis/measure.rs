//! From tracks to measurements: a set that is held in memory, or an ensemble that is streamed.

use rayon::prelude::*;

use super::chords::ChordRule;
use super::interior::Interior;
use super::measurements::Measurements;
use super::nearness::Nearness;
use super::options::{Known, Method};
use super::plan::Plan;
use super::ranges::{choose, ocf_peak};
use super::scan::{BUDGET, Ensemble, Scan};
use super::steadiness::{self, Steadiness};
use super::stored_sums::StoredSums;
use super::summarise::summarise;
use super::sums::{MAX_BATCHES, TrackSums};
use crate::Result;
use crate::statistics::lags_up_to;
use crate::tracks::Track;

/// The change in the mean square chord that still counts as steady. A run is known to start from
/// rest, while real swimmers all tire a little: a fifth is a tenth of their speed.
const STEADY_RUN: f64 = 0.05;
const STEADY_EXPERIMENT: f64 = 0.2;

/// Analyses tracks of any lengths, each of which is independent of the others. With no
/// `encounter_distance`, a chord's length serves. `clearances` are each point's distance from a boundary.
pub(super) fn measure_tracks(
    tracks: &[Track],
    clearances: Option<&[Vec<f32>]>,
    encounter_distance: Option<f64>,
    known: Known,
    method: &Method,
) -> Measurements {
    let (stride, span) =
        (Track::common_stride(tracks), tracks.iter().map(Track::span).max().unwrap_or(0));
    let (lags, steadiness) =
        (&lags_up_to(span, stride), steadiness::of_unequal_tracks(tracks, STEADY_EXPERIMENT));
    let rule_for = |frames: u64, distance| {
        ChordRule::new(method, known.interval, frames as f64 * known.interval, distance)
    };
    let mut plan =
        Plan { lags, rule: rule_for(stride, 0.0), known, method, steadiness, span, stride };
    let (count, steady_from) = (tracks.len().min(MAX_BATCHES), plan.steady_from());
    let members = |batch: usize| tracks.iter().skip(batch).step_by(count);
    let mut batches = vec![TrackSums::new(lags.len()); count];
    batches.par_iter_mut().enumerate().for_each_init(Vec::new, |scratch, (batch, summed)| {
        for track in members(batch) {
            summed.add_track(track, lags, steady_from, scratch);
            summed.add_steps(&track.after(steady_from), lags, stride, scratch);
        }
    });

    let pooled = TrackSums::pool(&batches, lags.len());
    plan.known.nearness = clearances.and_then(Nearness::of);
    if let Some((clearances, nearness)) = clearances.zip(plan.known.nearness) {
        let ballistic = choose(&pooled, 1.0, &plan.times(), known, method).speed;
        if let Some(interior) = Interior::choose(&nearness, &pooled, &ballistic) {
            interior.add(&mut batches, tracks, clearances, lags, steady_from);
            plan.known.interior_lags = Some(interior.lags);
        }
    }

    // Where the OCF peaks, a chord is long enough to beat the noise and too short to turn.
    let chord = ocf_peak(&pooled).or(lags.iter().position(|&lag| lag == stride)).unwrap_or(0);
    let length = pooled.lags.get(chord).map_or(0.0, |sums| sums.steady().overlapping.mean().sqrt());
    plan.rule =
        rule_for(lags.get(chord).map_or(stride, |&lag| lag), encounter_distance.unwrap_or(length));
    batches.par_iter_mut().enumerate().for_each_init(Vec::new, |scratch, (batch, summed)| {
        members(batch).for_each(|track| {
            summed.chords.add_track(&track.after(steady_from), &plan.rule, scratch)
        });
    });
    summarise(&batches, &plan)
}

/// With `stored` sums, the ensemble is their run's kept paths, and gives only the chords.
pub(super) fn measure_ensemble(
    ensemble: &dyn Ensemble,
    stored: Option<&StoredSums>,
    rule: ChordRule,
    known: Known,
    method: &Method,
) -> Result<Measurements> {
    let (span, count) = (
        ensemble.frames().saturating_sub(1) as u64,
        ensemble.droplets().min(steadiness::MOST_TRACKS),
    );
    let spacing = steadiness::spacing(count, ensemble.frames());
    let steadiness = match stored {
        _ if known.attrition.hides_late_ages() => Steadiness::Unknown,
        Some(stored) => stored.steadiness(STEADY_RUN),
        None => {
            steadiness::of_samples(&ensemble.thinned(count, spacing)?, spacing as u64, STEADY_RUN)
        }
    };
    let last_age = known.discarded.unwrap_or(0.0) + span as f64 * known.interval;
    let steadiness = match (steadiness, known.take_off) {
        (Steadiness::From(_), Some(age)) if age > last_age => Steadiness::NotBefore(age),
        (found, _) => found,
    };
    let lags = &stored.map_or_else(|| lags_up_to(span, 1), StoredSums::lags);
    let plan = Plan { lags, rule, known, method, steadiness, span, stride: 1 };
    let scan = Scan {
        ensemble,
        lags: if stored.is_some() { &[] } else { lags },
        rule,
        steady_from: plan.steady_from(),
        domain: known.domain,
        budget: BUDGET,
    };
    let of_paths = scan.batches()?;
    let Some(stored) = stored else { return Ok(summarise(&of_paths, &plan)) };
    let mut batches = stored.batches(plan.steady_from());
    batches.resize(batches.len().max(1), TrackSums::new(lags.len()));
    for (place, kept) in (0..batches.len()).cycle().zip(&of_paths) {
        batches[place].merge_chords(kept);
        batches[place].chords.spread.merge(&kept.chords.spread);
    }
    Ok(summarise(&batches, &plan))
}
