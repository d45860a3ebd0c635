//! From batches of sums to measurements: pool, fit, resample, test, and run the control.

use rayon::prelude::*;

use super::abp::Abp;
use super::bias::Bias;
use super::bootstrap::{RESAMPLES, Sets, resample, with_error};
use super::chords::ChordSpread;
use super::control;
use super::displacements::Displacements;
use super::encounters::{AGE_EDGES, ANGLE_BINS};
use super::estimates::{Estimator, Values};
use super::mean::Sum;
use super::measurements::{EncounterBin, Measurements};
use super::occupancy::Occupancy;
use super::plan::Plan;
use super::quantity::{Estimate, Quantity};
use super::ranges::{Lags, Ranges, choose};
use super::sums::{LagSums, TrackSums};
use super::support::{Evidence, LEAST_ENCOUNTERS};
use crate::number_format::tidy;

pub(super) fn summarise(batches: &[TrackSums], plan: &Plan) -> Measurements {
    let Plan { lags, rule, known, method, steadiness, span, .. } = *plan;
    let pooled = TrackSums::pool(batches, lags.len());
    let times = plan.times();
    let ranges = choose(&pooled, 1.0, &times, known, method);
    let estimate_with = |sums: &TrackSums, ranges: &Ranges| {
        Estimator { times: &times, ranges, known, rule }.values(sums)
    };
    let values = estimate_with(&pooled, &ranges);

    let filled: Vec<&TrackSums> = batches.iter().filter(|batch| batch.tracks > 0).collect();
    let seeds = 0..if filled.len() > 1 { RESAMPLES } else { 0 };
    let resamples: Vec<TrackSums> =
        seeds.into_par_iter().map(|seed| resample(&filled, seed)).collect();
    // Each resample chooses its own ranges, since the choice is part of the error.
    let drawn_share = 1.0 - 1.0 / filled.len() as f64;
    let repeat = |drawn: &TrackSums| {
        estimate_with(drawn, &choose(drawn, drawn_share, &times, known, method).within(&ranges))
    };
    let resampled: Vec<Values> = resamples.par_iter().map(repeat).collect();
    let estimate =
        |pick: &dyn Fn(&Values) -> f64| with_error(pick(&values), resampled.iter().map(pick));

    let bias = Bias::of(&estimate, &values, &pooled, &ranges, &known);
    let with_bias = |quantity| bias.added_to(quantity, estimate(&|values| values.of(quantity)));

    let age_range = [plan.steady_from(), span].map(|frames| {
        tidy(known.discarded.unwrap_or(known.entered) + frames as f64 * known.interval)
    });
    let evidence = Evidence {
        estimator: Estimator { times: &times, ranges: &ranges, known, rule },
        method,
        steadiness,
        last_age: age_range[1],
        pooled: &pooled,
        values: &values,
        raw: Quantity::ALL.map(with_bias).to_vec(),
        bias: &bias,
        exponent_error: estimate(&|values| values.exponent).error,
        offset: estimate(&|values| values.unbounded.tracking_variance),
    };
    let mut estimates = Quantity::ALL.map(|quantity| evidence.judged(quantity)).to_vec();
    let (mut controls, abp_spread) = run_control(&evidence, &estimates);
    // Resamples of a count of zero all agree, though one more track might have had an event.
    let one_event = pooled.chords.one_event(&rule, pooled.whole_tracks);
    for ((quantity, control), least) in
        Quantity::CONTROLLED.into_iter().zip(&mut controls).zip(one_event)
    {
        for estimate in [&mut estimates[quantity as usize], control] {
            estimate.error = estimate.error.map(|error| if error == 0.0 { least } else { error });
        }
    }

    let sets = Sets { pooled: &pooled, batches: &filled, resamples: &resamples };
    let curve = |sum: &dyn Fn(&LagSums) -> Sum, then: &dyn Fn(Vec<f64>) -> Vec<f64>| {
        sets.curve(sum, &|lags| then(lags.iter().map(|sums| sum(sums).mean()).collect()))
    };
    let reported = |sums: &LagSums| sums.msd(method.msd);
    let steady = |sums: &LagSums| sums.steady_msd(method.msd);
    let range =
        |lags: &Lags| lags.as_ref().ok().map(|lags| [times[lags[0]], times[lags[lags.len() - 1]]]);

    let angles = (0..ANGLE_BINS)
        .map(|bin| [bin, bin + 1].map(|edge| 90.0 * edge as f64 / ANGLE_BINS as f64));
    let ages = AGE_EDGES
        .windows(2)
        .map(|edges| [edges[0], edges[1]].map(|chords| tidy(chords as f64 * rule.chord)));
    let rate_is_given = estimates[Quantity::EncounterRate as usize].value.is_some();
    let bin = |((edges, met), first): (([f64; 2], Sum), usize)| {
        let both = |index: usize, is_given: bool| match is_given {
            true => [estimate(&|values| values.shape[index]), controls[index].clone()],
            false => Default::default(),
        };
        let has_share = rate_is_given && met.count >= LEAST_ENCOUNTERS;
        EncounterBin {
            edges,
            rate: both(first, rate_is_given && met.count > 0.0),
            turn_back_share: both(first + 1, has_share),
        }
    };
    let places = (Quantity::CONTROLLED.len()..).step_by(2);
    let mut bins: Vec<EncounterBin> =
        angles.chain(ages).zip(pooled.chords.encounters.bins()).zip(places).map(bin).collect();

    let shaken = |(index, values): (usize, &Values)| {
        let mut all = values.all.clone();
        bias.shake(index, &mut all);
        all
    };
    Measurements {
        tracks: pooled.tracks,
        kept: pooled.whole_tracks,
        independent: filled.len(),
        interval: known.interval,
        msd_kind: method.msd,
        msd: curve(&reported, &|msd| msd),
        pairs: pooled.lags.iter().map(|sums| reported(sums).count as u64).collect(),
        exponent: curve(&steady, &|msd| local_slopes(&times, &msd, |value| value.ln())),
        diffusivity_by_lag: curve(&steady, &|msd| {
            local_slopes(&times, &msd, |value| value).iter().map(|slope| slope / 4.0).collect()
        }),
        ocf: curve(&|sums| sums.whole().cosine, &|ocf| ocf),
        steady_msd: curve(&steady, &|msd| msd),
        fitted_msd: curve(&|sums| sums.steady().overlapping, &|msd| msd),
        steady_ocf: curve(&|sums| sums.steady().cosine, &|ocf| ocf),
        displacements: Displacements::of(&sets, plan),
        occupancy: Occupancy::of(filled.iter().map(|batch| &batch.visits), known.domain),
        steadiness,
        confinement: evidence
            .is_unconfined_at(&ranges.ocf)
            .and(evidence.is_unconfined_at(&ranges.msd))
            .err()
            .filter(|_| {
                Quantity::OPEN_PLANE
                    .iter()
                    .all(|&quantity| estimates[quantity as usize].value.is_none())
            }),
        age_range,
        diffusivity_settled: evidence.settled(),
        implied_exposure: evidence.implied_exposure(),
        overshoots: bias.overshoots,
        encounters_by_age: bins.split_off(ANGLE_BINS),
        encounters_by_angle: bins,
        speed_range: range(&ranges.speed),
        noise_range: range(&ranges.speed.clone().map(|lags| lags[..known.fewest_lags()].to_vec())),
        ocf_range: range(&ranges.ocf),
        msd_range: range(&ranges.msd),
        rule,
        abp: estimates[Quantity::TauCalibrated as usize].value.map(|_| values.abp),
        abp_spread,
        abp_speed: values.abp.speed,
        estimates,
        controls,
        resampled: resampled.iter().enumerate().map(shaken).collect(),
        spread: pooled.chords.spread.clone(),
        lag: times,
    }
}

/// The slope of the MSD between each lag's neighbours, with both axes on this `scale`.
fn local_slopes(times: &[f64], msd: &[f64], scale: fn(f64) -> f64) -> Vec<f64> {
    let known: Vec<usize> = (0..msd.len()).filter(|&lag| msd[lag] > 0.0).collect();
    let mut slopes = vec![f64::NAN; msd.len()];
    for (place, &lag) in known.iter().enumerate() {
        let (a, b) = (known[place.saturating_sub(1)], known[(place + 1).min(known.len() - 1)]);
        slopes[lag] = (scale(msd[b]) - scale(msd[a])) / (scale(times[b]) - scale(times[a]));
    }
    slopes
}

/// The control is the calibrated ABP, or a Brownian particle where the tracks keep no direction.
fn run_control(evidence: &Evidence, estimates: &[Estimate]) -> (Vec<Estimate>, ChordSpread) {
    let Evidence { estimator, pooled, values, .. } = evidence;
    let none = |reason: &str| {
        (vec![Estimate::missing(reason); values.shape.len()], ChordSpread::default())
    };
    let (tau, diffusivity) =
        (&estimates[Quantity::TauCalibrated as usize], &estimates[Quantity::Diffusivity as usize]);
    let brownian = |diffusivity: f64| {
        let (lag, sums) = (estimator.times[0], pooled.lags[0].steady().overlapping);
        let excess =
            if estimator.known.measured { sums.mean() / 4.0 - diffusivity * lag } else { 0.0 };
        Abp {
            speed: 0.0,
            tau: f64::INFINITY,
            epsilon: 2.0 * diffusivity,
            tracking_variance: excess.max(0.0),
        }
    };
    let swimming = |tau| Abp { tau, ..values.abp };
    let (basis, abp): (_, &(dyn Fn(f64) -> Abp + Sync)) = match (tau.value, diffusivity.value) {
        (Some(_), _) => (tau, &swimming),
        (_, Some(_)) if estimator.ranges.peak.is_none() => (diffusivity, &brownian),
        _ => return none("there is no calibrated τ to run the ABP with"),
    };
    if pooled.chords.winding.count == 0.0 {
        return none("the tracks are shorter than the window");
    }
    let (mut controls, spread) =
        control::run(abp, (basis.or_nan().0, basis.error.unwrap_or(0.0)), &estimator.rule, pooled);
    for control in
        controls.iter_mut().filter(|control| control.value.is_some() && basis.error.is_none())
    {
        (control.error, control.reason) = (None, basis.reason.clone());
    }
    (controls, spread)
}
