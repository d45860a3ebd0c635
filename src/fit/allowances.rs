//! The attempts that make up a full fit. They allow for what the tracks show beyond the plain model.

use super::attempt::{Attempt, Workbench};
use super::fitted::Fitted;
use super::options::{FitOptions, Term};
use super::paces::{self, Paces};
use super::paths::Path;
use super::results::{Interval, Verdict};
use super::rivals::Rival;
use crate::Result;

/// Standard errors from which a loss of chemical counts as seen, or a rival as ruled out.
const TELLING: f64 = 2.0;

/// What a fit did beyond the plain model, or assumed. Each is said with the answer.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Allowance {
    /// This share of the steps is near a boundary, and is left out.
    Walls(f64),
    Paces(Paces),
    /// The tracks show a loss of chemical, so its decay was fitted.
    Decay,
    /// What μ would be if the chemical left the plane, and whether the interval was widened to cover that.
    Depth {
        mu: f64,
        is_covered: bool,
    },
    /// The fresh trail gives μ only one bound, so its interval is that of the response.
    MuFromOldTrail,
}

/// `paths` get their clocks if the droplets differ or tire.
pub(super) fn fit_model(
    bench: &Workbench,
    paths: &mut [Path],
    options: &FitOptions,
) -> Result<(Attempt, Vec<Allowance>)> {
    let paces = paces::set_clocks(paths, &bench.scales);
    let mut allowances: Vec<Allowance> = paces.map(Allowance::Paces).into_iter().collect();
    let mut attempt = bench.attempt(paths, options)?;
    if options.frees(Term::Dimensions) {
        let mut deep = options.clone();
        deep.fixed.push((Fitted::Dimensions, 3.0));
        let in_3d = bench.attempt(paths, &deep)?.after(&attempt);
        return Ok((in_either(attempt, in_3d), allowances));
    }
    let deep = attempt.deep;
    // Decay and a third dimension move the statistics nearly alike, so a free decay covers both. It also stands in
    // for the thinner trail that a tiring droplet laid while it was faster.
    let is_lost = deep.is_some_and(|deep| deep.score > TELLING) && options.could_free(Term::Decay)
        || paces.is_some() && attempt.remedies.contains(&Term::Decay);
    if is_lost {
        let mut decaying = options.clone();
        decaying.free.push(Term::Decay);
        attempt = bench.attempt(paths, &decaying)?.after(&attempt);
        allowances.push(Allowance::Decay);
    }
    if let Some(deep) = deep {
        let is_covered = !is_ruled_out(&deep) && !is_lost;
        if is_covered {
            cover_in_proportion(&mut attempt, &deep);
        }
        let mu = deep.best.kernel.mu / bench.track_units.interval;
        allowances.push(Allowance::Depth { mu, is_covered });
    }
    Ok((attempt, allowances))
}

fn is_ruled_out(rival: &Rival) -> bool {
    rival.distance - rival.score > TELLING
}

/// The rival's intervals of μ and ν are taken to be as wide as the fitted ones, on a logarithmic scale.
fn cover_in_proportion(attempt: &mut Attempt, rival: &Rival) {
    let best = attempt.best;
    for found in attempt.intervals.all().filter(|found| !found.is_fixed) {
        let ratio = match found.quantity {
            Fitted::Mu => rival.best.kernel.mu / best.kernel.mu,
            Fitted::Nu if best.nu > 0.0 => rival.best.nu / best.nu,
            _ => continue,
        };
        found.low = found.low.map(|low| low * ratio.min(1.0));
        found.high = found.high.map(|high| high * ratio.max(1.0));
    }
}

/// The fit in two dimensions or in three, with intervals that cover both if the tracks cannot tell.
fn in_either(flat: Attempt, deep: Attempt) -> Attempt {
    let [is_flat_rejected, is_deep_rejected] =
        [&flat, &deep].map(|attempt| attempt.verdict() == Verdict::Rejected);
    let (prefers_deep, allows_both) = match flat.deep {
        _ if is_flat_rejected || is_deep_rejected => (deep.p_value > flat.p_value, false),
        Some(rival) => {
            (2.0 * rival.score > rival.distance, rival.score <= TELLING && !is_ruled_out(&rival))
        }
        None => (false, true),
    };
    let replicas = deep.replicas;
    let (mut chosen, other) = if prefers_deep { (deep, flat) } else { (flat, deep) };
    chosen.replicas = replicas;
    if allows_both {
        chosen.intervals.cover(&other.intervals);
    }
    let dimensions = if prefers_deep { 3.0 } else { 2.0 };
    let [low, high] = if allows_both { [2.0, 3.0] } else { [dimensions; 2] }.map(Some);
    chosen.intervals.parameters.retain(|found| found.quantity != Fitted::Dimensions);
    chosen.intervals.parameters.push(Interval {
        quantity: Fitted::Dimensions,
        value: Some(dimensions),
        low,
        high,
        is_fixed: false,
    });
    chosen
}
