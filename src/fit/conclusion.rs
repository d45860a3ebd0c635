//! The last rounds of a fit, which give the intervals and the verdict.

use super::calibration::Calibration;
use super::emulator::Cloud;
use super::estimates::Verdict;
use super::intervals::{Estimator, Intervals};
use super::landscape::Minimum;
use super::misfit::Misfit;
use super::options::FitOptions;
use super::profile::Profiler;
use super::scales::TrackUnits;
use super::search::{Round, Search};
use crate::Result;

/// Large rounds that may be made while an interval runs out of the cloud.
const MOST_CONCLUSIONS: usize = 3;
/// They give a correlation near 0.9 to 0.015.
const SAMPLES: usize = 200;
/// In standard errors. The search aims at 2.2.
const WIDEST_CLOUD: f64 = 3.5;
/// Standard deviations from which a statistic is named as a misfit.
const NAMED_MISFIT: f64 = 2.5;

pub(super) struct Conclusion {
    pub round: Round,
    pub lowest: Minimum,
    pub p_value: f64,
    pub misfits: Vec<Misfit>,
    pub intervals: Intervals,
}

/// The misfit is divided by `slack` before it is judged.
pub(super) fn conclude(
    search: &mut Search,
    options: &FitOptions,
    track_units: &TrackUnits,
    slack: f64,
) -> Result<Conclusion> {
    let mut round = search.locate()?;
    let space = search.space;
    let mut conclusions = 0;
    loop {
        let was_hopeless = round.is_hopeless(space);
        round = search.conclude(&round)?;
        let landscape = round.landscape(space);
        let cloud = &round.emulator.cloud;
        let calibration = search.simulator.runner.on_threads(|| {
            Calibration::new(cloud, &round.replicas, &space.axes, round.summaries)
        })?;
        let lowest = landscape.lowest();
        let samples = landscape.sample(&lowest, 1.0, SAMPLES, &mut search.simulator.random);
        let profiler = Profiler { landscape: &landscape, lowest: &lowest, samples: &samples };
        let intervals = Estimator {
            profiler,
            thresholds: &calibration.thresholds,
            space,
            options,
            track_units,
        }
        .intervals();
        let p_value = calibration.p_value(landscape.whole_misfit(&lowest.z) / slack);

        conclusions += 1;
        // A rejection with the best fit outside the cloud gets a second look, and so does a rough round that went well.
        let is_rejected = Verdict::of(p_value) == Verdict::Rejected;
        // With a further term the small rounds cannot narrow the cloud, and the polynomial is poor near a wide one's edge.
        let is_too_wide = !options.free.is_empty() && is_far_wider(cloud, &samples)?;
        let is_settled = is_rejected && (round.is_hopeless(space) || conclusions > 1)
            || !(intervals.needs_another_round || was_hopeless || is_too_wide);
        if is_settled || conclusions == MOST_CONCLUSIONS {
            let misfits = misfits(&round, &lowest);
            return Ok(Conclusion { round, lowest, p_value, misfits, intervals });
        }
    }
}

/// Whether the cloud is far wider, along some axis, than these samples of its z need.
fn is_far_wider(cloud: &Cloud, samples: &[Vec<f64>]) -> Result<bool> {
    let places: Vec<Vec<f64>> = samples.iter().map(|z| cloud.place(z)).collect();
    let allowed = Cloud::of(places.iter().map(Vec::as_slice))?;
    Ok(cloud.widths.iter().zip(allowed.widths).any(|(&width, error)| width > WIDEST_CLOUD * error))
}

fn misfits(round: &Round, lowest: &Minimum) -> Vec<Misfit> {
    let names = std::iter::repeat_n(Misfit::Steps, round.summaries)
        .chain(round.summariser.checks().iter().copied());
    let mut named: Vec<_> = round
        .emulator
        .departures(&lowest.z, &round.statistics)
        .into_iter()
        .map(f64::abs)
        .zip(names)
        .collect();
    named.sort_by(|a, b| b.0.total_cmp(&a.0));
    let mut worst: Vec<Misfit> = Vec::new();
    for (_, name) in named.into_iter().take_while(|(size, _)| *size > NAMED_MISFIT) {
        // What no term causes tells the most, so the worst of that kind is always named.
        let has_place =
            worst.len() < 3 || !name.may_be_a_term() && worst.iter().all(|own| own.may_be_a_term());
        worst.extend((has_place && !worst.contains(&name)).then_some(name));
    }
    worst
}
