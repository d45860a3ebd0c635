//! The paper's claims, each with the measurement that tests it. No verdict is written here.

use std::f64::consts::PI;

use super::claims::Bound::{Above, Below, Between};
use super::claims::{Bound, Claim, Measured, ratio};
use super::long_times::LongRun;
use super::runs::{self, Runs};
use crate::analysis::{Curve, Group, Quantity};
use crate::model::{PAPER_EPSILON, Parameter};
use crate::report::plot::log_spaced;

use crate::{Result, theory};

/// The paper's main result, and the comparison that it draws it from.
pub(super) const HEADLINE: &str =
    "Memory substantially suppresses diffusion below that of an equally persistent ABP.";
pub(super) const AS_COMPARED: &str = "ABP with the fitted τ substantially overestimates the MSD.";

type Cases = Vec<(String, Measured)>;

fn claim(statement: &'static str, measure: &'static str, bound: Bound, cases: Cases) -> Claim {
    Claim { statement, measure, bound, cases }
}

fn of(group: &Group, quantity: Quantity) -> Measured {
    group.measurements.get(quantity).or_nan()
}

fn each<'a>(
    groups: impl IntoIterator<Item = &'a Group>,
    measure: impl Fn(&Group) -> Measured,
) -> Cases {
    groups.into_iter().map(|group| (group.name.clone(), measure(group))).collect()
}

/// For each pair, the second group's value over the first's.
fn changes<'a>(
    pairs: impl IntoIterator<Item = (&'a Group, &'a Group)>,
    measure: impl Fn(&Group) -> Measured,
) -> Cases {
    let case = |(from, to): (&Group, &Group)| {
        (format!("{} over {}", to.name, from.name), ratio(measure(to), measure(from)))
    };
    pairs.into_iter().map(case).collect()
}

/// The first and the last group of each row of `length`.
fn ends(groups: &[Group], length: usize) -> impl Iterator<Item = (&Group, &Group)> {
    groups.chunks(length).map(move |row| (&row[0], &row[length - 1]))
}

fn exact(name: String, value: f64) -> (String, Measured) {
    (name, (value, 0.0))
}

fn point(curve: &Curve, lag: usize) -> Measured {
    (curve.value[lag], curve.error[lag])
}

fn peak(curve: &Curve) -> Measured {
    let lags = (0..curve.value.len()).filter(|&lag| curve.error[lag] < 0.05);
    lags.max_by(|&a, &b| curve.value[a].total_cmp(&curve.value[b]))
        .map_or((f64::NAN, f64::NAN), |lag| point(curve, lag))
}

fn at_lag(group: &Group, curve: &Curve, time: f64) -> Measured {
    point(curve, group.measurements.lag.partition_point(|&lag| lag < time))
}

/// The curve at lag 50.
fn late(group: &Group, curve: &Curve) -> Measured {
    at_lag(group, curve, runs::DURATION / 2.0)
}

/// The rms distance of the OCF from its fitted exponential, and the rms error of the OCF there.
fn ocf_misfit(group: &Group) -> Measured {
    let (measurements, tau) = (&group.measurements, of(group, Quantity::TauOcf).0);
    let fitted = |lag: &usize| {
        measurements
            .ocf_range
            .is_some_and(|[from, to]| (from..=to).contains(&measurements.lag[*lag]))
    };
    let lags: Vec<usize> = (0..measurements.lag.len()).filter(fitted).collect();
    let rms = |value: &dyn Fn(usize) -> f64| {
        (lags.iter().map(|&lag| value(lag).powi(2)).sum::<f64>() / lags.len() as f64).sqrt()
    };
    (
        rms(&|lag| measurements.steady_ocf.value[lag] - (-measurements.lag[lag] / tau).exp()),
        rms(&|lag| measurements.steady_ocf.error[lag]),
    )
}

fn over_abp(group: &Group, quantity: Quantity) -> Measured {
    ratio(
        of(group, quantity),
        group.measurements.control(quantity).map_or((f64::NAN, f64::NAN), |abp| abp.or_nan()),
    )
}

pub(super) fn claims(runs: &Runs) -> Result<Vec<Claim>> {
    Ok([
        motion(runs),
        long_times(runs),
        diffusion(runs),
        persistence(runs),
        closed_forms()?,
        hovering(runs)?,
    ]
    .into_iter()
    .flatten()
    .collect())
}

#[rustfmt::skip]
fn motion(runs: &Runs) -> Vec<Claim> {
    let speed = |group: &Group| of(group, Quantity::Speed);
    vec![
        claim("The speed equation gives the speed of the ballistic regime.", "fitted speed over the theory's", Between(0.9, 1.1),
            each(&runs.main, |group| ratio(speed(group), (group.speed_theory.unwrap_or(f64::NAN), 0.0)))),
        claim("A larger ν makes the droplet faster.", "the ratio of fitted speeds", Above(1.0),
            changes(runs.by_nu.iter().zip(&runs.by_nu[1..]), speed)),
        claim("The MSD starts diffusive.", "its exponent at a lag of one step", Between(0.9, 1.1),
            each(&runs.onsets, |group| point(&group.measurements.exponent, 0))),
        claim("The MSD then becomes ballistic.", "its largest exponent", Above(1.75),
            each(runs.curves(), |group| peak(&group.measurements.exponent))),
        claim("At fixed ν, both μ → 0 and μ → ∞ leave Brownian motion.", "the diffusivity over ε/2", Between(0.8, 1.2),
            each(&runs.extremes, |group| ratio(of(group, Quantity::Diffusivity), (group.parameters[Parameter::Epsilon].map_or(f64::NAN, |epsilon| epsilon / 2.0), 0.0)))),
    ]
}

#[rustfmt::skip]
fn long_times(runs: &Runs) -> Vec<Claim> {
    let each = |measure: &dyn Fn(&LongRun) -> Measured| runs.long.iter().map(|run| (run.name.clone(), measure(run))).collect();
    vec![
        claim("The MSD ends in diffusion.", "its exponent between lags 300 and 600", Between(0.9, 1.1), each(&|run| run.exponents[3])),
        claim("That diffusion is much enhanced.", "the diffusivity at those lags over ε/2", Above(10.0),
            each(&|run| ratio(run.by_lag[3], (PAPER_EPSILON / 2.0, 0.0)))),
        claim("The diffusivity is the same at all long lags.", "the diffusivity at lags 300 to 600 over that at 30 to 60", Between(0.95, 1.05),
            each(&|run| ratio(run.by_lag[3], run.by_lag[1]))),
        claim("The diffusivity does not depend on the droplet's age.", "its value at ages over 3,000 over that at ages under 100", Between(0.95, 1.05),
            each(&|run| ratio(run.by_age[4], run.by_age[0]))),
    ]
}

#[rustfmt::skip]
fn diffusion(runs: &Runs) -> Vec<Claim> {
    let by_mu = || runs::SPEEDS.map(|speed| (runs.at(speed, runs::CURVE_MUS[0]), runs.at(speed, runs::CURVE_MUS[1])));
    let excess = |group: &Group| {
        let (msd, error) = late(group, &group.measurements.steady_msd);
        let Some(abp) = group.measurements.paper_abp() else { return (f64::NAN, f64::NAN) };
        let at = |tau: f64| crate::analysis::Abp { tau, ..abp }.msd(runs::DURATION / 2.0);
        // Summing the two errors bounds that of the difference, whatever their correlation.
        (at(abp.tau) - msd, at(abp.tau + of(group, Quantity::TauOcf).1) - at(abp.tau) + error)
    };
    let long_memory = || runs::SPEEDS.map(|speed| runs.at(speed, 0.01));
    vec![
        claim("The OCF decays as an exponential.", "its rms distance from the fit", Below(0.03),
            each(runs.curves(), ocf_misfit)),
        claim("The exponential fit to the OCF gives the τ of an ABP.", "on ABP paths, the fitted τ over the true one", Between(0.8, 1.2),
            each([&runs.abp], |group| ratio(of(group, Quantity::TauOcf), (runs::CONTROL_TAU, 0.0)))),
        claim(AS_COMPARED, "ABP's MSD over the model's, with the paper's τ", Above(1.2),
            each(&runs.main, |group| of(group, Quantity::PaperRatio))),
        claim(HEADLINE, "ABP's MSD over the model's, with the calibrated τ", Above(1.2),
            each(&runs.main, |group| of(group, Quantity::CalibratedRatio))),
        claim("The overestimate is larger at larger μ.", "the ratio of ABP's excess MSD at lag 50", Above(1.0),
            changes(by_mu(), excess)),
        claim("τ from the MSD is well below τ from the OCF.", "the first over the second", Below(0.8),
            each(&runs.main, |group| group.measurements.derive([Quantity::TauMsd, Quantity::TauOcf], |[msd, ocf]| msd / ocf).or_nan())),
        claim("At fixed V, longer memory (smaller μ) gives less diffusion.", "the ratio of MSDs at lag 50", Above(1.0),
            changes(ends(&runs.main, runs::MUS.len()), |group| late(group, &group.measurements.steady_msd))),
        claim("With long memory, paths avoid crossing themselves.", "crossings per length over the calibrated ABP's", Below(0.8),
            each(long_memory(), |group| over_abp(group, Quantity::CrossingsPerLength))),
        claim("A droplet that meets its own trail turns back.", "the share of encounters that turn back over the calibrated ABP's", Above(1.5),
            each(long_memory(), |group| over_abp(group, Quantity::TurnBackShare))),
        claim("Caged droplets wind about for much of their time.", "the share of time winding over the calibrated ABP's", Above(1.1),
            each(long_memory(), |group| over_abp(group, Quantity::WindingShare))),
        claim("Once caged, a droplet stays so for a while.", "the mean duration of winding over the calibrated ABP's", Above(1.1),
            each(long_memory(), |group| over_abp(group, Quantity::WindingDuration))),
    ]
}

#[rustfmt::skip]
fn persistence(runs: &Runs) -> Vec<Claim> {
    let tau = |group: &Group| of(group, Quantity::TauOcf);
    let turning = |group: &Group| {
        let (cosine, error) = at_lag(group, &group.measurements.ocf, 0.5);
        (1.0 - cosine, error)
    };
    let (slow, fast) = runs.main.split_at(runs::MUS.len());
    let row = runs::CONTOUR_MUS.len();
    vec![
        claim("At fixed V, τ grows with μ.", "the ratio of τ", Above(1.0),
            changes(ends(&runs.main, runs::MUS.len()).chain(ends(&runs.speed_contours, row)), tau)),
        claim("At fixed μ, τ grows as ν falls.", "the ratio of τ", Above(1.0), changes(fast.iter().zip(slow), tau)),
        claim("τ is fairly constant along a contour of ν.", "the ratio of τ", Between(0.75, 1.33),
            changes(ends(&runs.nu_contours, row), tau)),
        claim("In the box at ν = 7, a larger μ makes the droplet turn more often.", "the ratio of 1 − OCF at lag 0.5", Above(1.0),
            changes(runs.boxed.iter().zip(&runs.boxed[1..]), turning)),
        claim("On the open plane, τ falls with μ at fixed ν.", "the ratio of τ", Below(1.0),
            changes(runs.by_mu.iter().zip(&runs.by_mu[1..]), tau)),
    ]
}

#[rustfmt::skip]
fn closed_forms() -> Result<Vec<Claim>> {
    let along = |solve: fn(f64, f64, f64) -> Result<f64>, level: f64, high: f64| {
        log_spaced(1e-6, high, 200).map(|mu| solve(mu, level, 1.0)).collect::<Result<Vec<f64>>>()
    };
    let (mut fading, mut optimum, mut slower) = (Cases::new(), Cases::new(), Cases::new());
    for nu in runs::CONTOUR_NUS {
        let speeds = along(theory::speed, nu, 1e4)?;
        fading.push(exact(format!("ν = {nu}"), speeds[0].max(speeds[199]) / speeds.iter().copied().fold(0.0, f64::max)));
    }
    for speed in runs::CONTOUR_SPEEDS {
        let nus = along(theory::nu_for_speed, speed, 1e4)?;
        optimum.push(exact(format!("V = {speed}"), nus.iter().copied().fold(f64::MAX, f64::min) / nus[0].min(nus[199])));
        let growth = theory::nu_for_speed(1e4, speed, 1.0)? / theory::nu_for_speed(1e3, speed, 1.0)?;
        slower.push(exact(format!("V = {speed}"), growth.log10()));
    }
    let collapse = log_spaced(0.01, 1e6, 200).map(|nu| theory::speed(1.0, nu, 1.0)).collect::<Result<Vec<f64>>>()?;
    let least_rise = collapse.windows(2).map(|pair| pair[1] / pair[0]).fold(f64::MAX, f64::min);
    let decade = |cutoff: f64| theory::point_source_integral(1.0, cutoff / 10.0) - theory::point_source_integral(1.0, cutoff);
    // The weight of the trail at a droplet's own place, after a time t, is 1/(1 + μt)².
    let fading_rate = |age: f64| 2.0 * ((2.0 + age) / (1.0 + age)).ln();
    Ok(vec![
        claim("V/μ rises with ν/μ, with no threshold for swimming.", "its least ratio over 200 steps of ν/μ", Above(1.0),
            vec![exact("ν/μ from 0.01 to 10⁶".into(), least_rise)]),
        claim("At fixed ν, V vanishes at both ends of μ.", "the larger V at μ = 10⁻⁶ and 10⁴, over the largest between", Below(0.01), fading),
        claim("Each speed has a least ν, at an intermediate μ.", "the least ν over the smaller at μ = 10⁻⁶ and 10⁴", Below(1.0), optimum),
        claim("At fixed V, ν grows more slowly than μ.", "d ln ν / d ln μ from μ = 10³ to 10⁴", Below(1.0), slower),
        claim("A point source has no steady speed: its integral diverges.", "its gain in a decade of the cutoff, at 10⁻¹² over that at 10⁻⁶", Above(0.99),
            vec![exact("V/μ = 1".into(), decade(1e-12) / decade(1e-6))]),
        claim("Memory fades exponentially.", "the kernel's decay rate at μt = 100 over that at 10", Between(0.8, 1.2),
            vec![exact("at rest".into(), fading_rate(100.0) / fading_rate(10.0))]),
    ])
}

#[rustfmt::skip]
fn hovering(runs: &Runs) -> Result<Vec<Claim>> {
    let (mut resting, mut fallen) = (Cases::new(), Cases::new());
    for (heights, mu) in runs.heights.iter().zip(runs::HOVER_MUS) {
        for (&height, load) in heights.iter().zip(runs::LOADS) {
            let name = format!("μ = {mu}, load {load}");
            match theory::hover(1.0, PI * load, 1.0)?.stable_height {
                Some(stable) => resting.push((name, ratio(height, (stable, 0.0)))),
                None => fallen.push((name, height)),
            }
        }
    }
    let critical = theory::hover(1.0, 0.0, 1.0)?.critical_gravity;
    let last = theory::hover(1.0, critical * (1.0 - 1e-12), 1.0)?.stable_height.unwrap_or(f64::NAN);
    Ok(vec![
        claim("A droplet hovers at the upper root, whatever μ is: lower for more load.", "the simulated height over that root", Between(0.97, 1.03), resting),
        claim("Beyond a critical load it falls to the wall.", "the simulated height", Below(0.1), fallen),
        claim("Hovering ends at a height of about one radius.", "the height at the critical load", Between(0.8, 1.2),
            vec![exact(format!("load {:.4}", critical / PI), last)]),
    ])
}
