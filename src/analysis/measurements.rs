//! Pools the batches, and takes every error from resampling them (the bootstrap).

use rand::RngExt;
use rayon::prelude::*;

use super::caging::{CageRule, CageSpread, CageSums};
use super::control::{Abp, generator};
use super::estimates::{Estimator, caging_values, chords_per_track};
use super::mean::Sum;
use super::options::{Known, LagRange, Method, MsdKind};
use super::quantity::{Estimate, Quantity};
use super::ranges::{Lags, choose};
use super::sums::{LagSums, TrackSums};

/// Leaves an error uncertain by 1/√(2·200) = 5%.
const RESAMPLES: usize = 200;
/// A fit whose error is above this share of its value is withheld.
const MOST_RELATIVE_ERROR: f64 = 0.5;
const ALONE: &str = "no error: there is only one independent trajectory to resample";

/// A function of the lag with its standard errors. NaN marks what the data do not give.
#[derive(Debug, Clone, Default)]
pub(crate) struct Curve {
    pub value: Vec<f64>,
    pub error: Vec<f64>,
}

/// All that is measured on one set of tracks.
#[derive(Debug, Clone)]
pub(crate) struct Measurements {
    pub tracks: usize,
    /// The batches that were resampled: one for each trajectory or box, unless there are many.
    pub independent: usize,
    pub interval: f64,
    pub lag: Vec<f64>,
    pub msd_kind: MsdKind,
    pub msd: Curve,
    /// Increments behind each MSD.
    pub pairs: Vec<u64>,
    /// d ln MSD / d ln lag.
    pub exponent: Curve,
    pub ocf: Curve,
    pub speed_range: Option<LagRange>,
    pub ocf_range: Option<LagRange>,
    pub msd_range: Option<LagRange>,
    pub rule: CageRule,
    pub spread: CageSpread,
    /// The ABP with the calibrated τ, and its distributions.
    pub abp: Option<Abp>,
    pub abp_spread: CageSpread,
    /// The speed of the ballistic line: the theory's if the ABP uses it, else the fitted one.
    pub abp_speed: f64,
    estimates: Vec<Estimate>,
    controls: Vec<Estimate>,
    /// The estimates of each resample, for the errors of what is derived from them.
    resampled: Vec<Vec<f64>>,
}

impl Measurements {
    pub fn get(&self, quantity: Quantity) -> &Estimate {
        &self.estimates[quantity as usize]
    }

    /// A caging measure of the calibrated ABP.
    pub fn control(&self, quantity: Quantity) -> Option<&Estimate> {
        let index = Quantity::CAGING.iter().position(|&caging| caging == quantity)?;
        Some(&self.controls[index])
    }

    /// The ABP as the paper builds it, with the τ of the OCF fit.
    pub fn paper_abp(&self) -> Option<Abp> {
        Some(Abp { tau: self.get(Quantity::TauOcf).value?, ..self.abp? })
    }

    /// A function of some estimates, with an error that respects their correlation.
    pub fn derive<const N: usize>(
        &self,
        inputs: [Quantity; N],
        function: impl Fn([f64; N]) -> f64,
    ) -> Estimate {
        let estimates = inputs.map(|input| self.get(input));
        if let Some(&missing) = estimates.iter().find(|estimate| estimate.value.is_none()) {
            return missing.clone();
        }
        let resampled = self.resampled.iter().map(|all| function(inputs.map(|i| all[i as usize])));
        with_error(function(estimates.map(|estimate| estimate.or_nan().0)), resampled)
    }
}

/// The standard deviation of the finite values, and their share.
fn spread_of(values: impl Iterator<Item = f64>) -> (f64, f64) {
    let mut finite: Vec<f64> = values.collect();
    let all = finite.len() as f64;
    finite.retain(|value| value.is_finite());
    let count = finite.len() as f64;
    let mean = finite.iter().sum::<f64>() / count;
    let squares: f64 = finite.iter().map(|value| (value - mean).powi(2)).sum();
    (if count > 1.0 { (squares / (count - 1.0)).sqrt() } else { f64::NAN }, count / all)
}

fn with_error(value: f64, resampled: impl Iterator<Item = f64>) -> Estimate {
    let (error, solved) = spread_of(resampled);
    let (error, reason) = match solved {
        0.9.. => (Some(error), None),
        0.0.. => (None, Some("no error: over a tenth of the resamples give no value".into())),
        _ => (None, Some(ALONE.into())),
    };
    Estimate { value: Some(value), error, reason }
}

/// Draws n − 1 of the n batches, which makes the variance of a mean unbiased however small n is.
fn resample(batches: &[&TrackSums], seed: usize) -> TrackSums {
    let (mut random, mut drawn) = (generator(seed as u64), TrackSums::new(batches[0].lags.len()));
    for _ in 1..batches.len() {
        drawn.merge_means(batches[random.random_range(0..batches.len())]);
    }
    drawn
}

/// The slope of ln MSD between each lag's neighbours.
fn local_exponents(times: &[f64], msd: &[f64]) -> Vec<f64> {
    let known: Vec<usize> = (0..msd.len()).filter(|&lag| msd[lag] > 0.0).collect();
    let mut exponents = vec![f64::NAN; msd.len()];
    for (place, &lag) in known.iter().enumerate() {
        let (a, b) = (known[place.saturating_sub(1)], known[(place + 1).min(known.len() - 1)]);
        exponents[lag] = (msd[b] / msd[a]).ln() / (times[b] / times[a]).ln();
    }
    exponents
}

pub(super) fn summarise(
    batches: &[TrackSums],
    lags: &[u64],
    rule: CageRule,
    known: Known,
    method: &Method,
) -> Measurements {
    let pooled = TrackSums::pool(batches, lags.len());
    let times: Vec<f64> =
        lags.iter().map(|&lag| crate::number_format::tidy(lag as f64 * known.interval)).collect();
    let ranges = choose(&pooled, &times, known, method);
    let estimator = Estimator { times: &times, ranges: &ranges, known, rule };
    let values = estimator.values(&pooled);
    let filled: Vec<&TrackSums> = batches.iter().filter(|batch| batch.tracks > 0).collect();
    let seeds = 0..if filled.len() > 1 { RESAMPLES } else { 0 };
    let resamples: Vec<TrackSums> =
        seeds.into_par_iter().map(|seed| resample(&filled, seed)).collect();
    let resampled: Vec<Vec<f64>> =
        resamples.par_iter().map(|drawn| estimator.values(drawn).all).collect();

    let estimates = Quantity::ALL.map(|quantity| {
        if let Err(reason) = estimator.support(quantity, &pooled, &values) {
            return Estimate::missing(reason);
        }
        let value = values.of(quantity);
        let estimate = with_error(value, resampled.iter().map(|all| all[quantity as usize]));
        // Zero is a fair result for the noise and for the counts, so a large error is too.
        let may_vanish = quantity == Quantity::Noise || Quantity::CAGING.contains(&quantity);
        if !may_vanish && estimate.error.is_some_and(|error| error > MOST_RELATIVE_ERROR * value) {
            return Estimate::missing("too little data: the error is over half the value");
        }
        estimate
    });
    let curve = |sum: &dyn Fn(&LagSums) -> Sum, then: &dyn Fn(Vec<f64>) -> Vec<f64>| {
        let of = |batch_sums: &TrackSums| {
            then(batch_sums.lags.iter().map(|sums| sum(sums).mean()).collect())
        };
        let drawn: Vec<Vec<f64>> = resamples.iter().map(of).collect();
        let error = |lag: usize| {
            let sources = filled.iter().filter(|batch| sum(&batch.lags[lag]).count > 0.0).count();
            if sources > 1 { spread_of(drawn.iter().map(|curve| curve[lag])).0 } else { f64::NAN }
        };
        Curve { value: of(&pooled), error: (0..lags.len()).map(error).collect() }
    };
    let span =
        |lags: &Lags| lags.as_ref().ok().map(|lags| [times[lags[0]], times[lags[lags.len() - 1]]]);
    let tau = &estimates[Quantity::TauCalibrated as usize];
    let (controls, abp_spread) = run_control(values.abp, tau, &rule, &pooled);
    Measurements {
        tracks: pooled.tracks,
        independent: filled.len(),
        interval: known.interval,
        msd_kind: method.msd,
        msd: curve(&|sums| sums.msd(method.msd), &|msd| msd),
        pairs: pooled.lags.iter().map(|sums| sums.msd(method.msd).count as u64).collect(),
        exponent: curve(&|sums| sums.msd(method.msd), &|msd| local_exponents(&times, &msd)),
        ocf: curve(&|sums| sums.cosine, &|ocf| ocf),
        speed_range: span(&ranges.speed),
        ocf_range: span(&ranges.ocf),
        msd_range: span(&ranges.msd),
        rule,
        abp: tau.value.map(|_| values.abp),
        abp_spread,
        abp_speed: values.abp.speed,
        estimates: estimates.to_vec(),
        controls,
        resampled,
        spread: pooled.cages.spread,
        lag: times,
    }
}

/// The caging measures of the calibrated ABP. An error has two parts: the control's own sampling,
/// and the shift that one standard error of τ makes.
fn run_control(
    abp: Abp,
    tau: &Estimate,
    rule: &CageRule,
    data: &TrackSums,
) -> (Vec<Estimate>, CageSpread) {
    let none = |reason: &str| (vec![Estimate::missing(reason); 5], CageSpread::default());
    if tau.value.is_none() {
        return none("there is no calibrated τ to run the ABP with");
    }
    if data.cages.caged.count == 0.0 {
        return none("the tracks are shorter than the window");
    }
    let batches = abp.caging(abp.tau + tau.error.unwrap_or(0.0), rule, &data.cages.spread);
    let measure = |side: usize, left_out: Option<usize>| {
        let mut pooled = CageSums::default();
        let kept = batches.iter().enumerate().filter(|&(index, _)| Some(index) != left_out);
        kept.for_each(|(_, batch)| pooled.merge_means(&batch[side]));
        caging_values(&pooled, chords_per_track(data))
    };
    let (values, shifted) = (measure(0, None), measure(1, None));
    let jackknife: Vec<[f64; 5]> = (0..batches.len()).map(|out| measure(0, Some(out))).collect();
    let count = batches.len() as f64;
    let estimate = |index: usize| {
        let sampling =
            spread_of(jackknife.iter().map(|all| all[index])).0 * (count - 1.0) / count.sqrt();
        let error = sampling.hypot(shifted[index] - values[index]);
        if !error.is_finite() {
            return Estimate::missing("too few of the ABP's cages were seen to end");
        }
        Estimate {
            value: Some(values[index]),
            error: tau.error.map(|_| error),
            reason: tau.reason.clone(),
        }
    };
    let mut spread = CageSpread::default();
    batches.iter().for_each(|batch| spread.merge(&batch[0].spread));
    ((0..5).map(estimate).collect(), spread)
}
