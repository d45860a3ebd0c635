//! The attempts that make up a full fit. They allow for what the tracks show beyond the plain model.

use super::attempt::{Attempt, Workbench};
use super::estimates::{Interval, Verdict};
use super::fitted::Fitted;
use super::options::{FitOptions, Term};
use super::paces::{self, Paces};
use super::paths::Path;
use super::remedies;
use super::rivals::Rival;
use crate::Result;

/// Standard errors from which a loss of chemical counts as seen, or a rival as ruled out.
const TELLING: f64 = 2.0;
/// The share of their speed from whose loss droplets count as tiring.
const TIRING: f64 = 0.1;
/// A current of a small share of the speed moves ln μ by up to this many times that share. It also displaces old trail,
/// which passes for a decay at this rate for each radius that it flows. Both are calibrated on a vortex.
const MU_FOR_CURRENT: f64 = 6.0;
const DECAY_FOR_CURRENT: f64 = 0.15;
/// A slow decay k passes for a μ that is higher by this many k.
const MU_FOR_DECAY: f64 = 2.0;

/// What a fit did beyond the plain model, or assumed. Each is said with the answer.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Allowance {
    /// This share of the steps is near a boundary, and is left out.
    Walls(f64),
    /// Nearly all steps are near a boundary, so none is left out.
    Cramped,
    Paces(Paces),
    /// The tracks show a current of this share of their speed.
    Current(f64),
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
    let bench =
        &Workbench { is_tiring: paces.is_some_and(|paces| paces.fading > TIRING), ..*bench };
    let (mut attempt, mut allowances) = fit_chemical(bench, paths, options, paces.is_some())?;
    if let Some(share) = bench.current {
        stretch_mu(&mut attempt, [-share, share].map(|share| (MU_FOR_CURRENT * share).exp()));
        let flow = share * bench.scales.speed / bench.track_units.interval;
        cover_decay(&mut attempt, DECAY_FOR_CURRENT * flow);
        allowances.insert(0, Allowance::Current(share));
    }
    let may_lack_a_term = bench.current.is_none()
        && attempt.misfits.first().is_some_and(|worst| worst.may_be_a_term());
    if attempt.verdict() == Verdict::Rejected && attempt.remedies.is_empty() && may_lack_a_term {
        remedies::try_terms(bench, paths, options, &mut attempt)?;
    }
    if let Some(paces) = paces {
        // A droplet laid its old trail more thinly if its response fades, and more thickly if its emission does.
        cover_decay(&mut attempt, paces.tiring / bench.track_units.interval);
        allowances.insert(0, Allowance::Paces(paces));
    }
    Ok((attempt, allowances))
}

/// With any loss of chemical that the tracks show, or cannot rule out.
fn fit_chemical(
    bench: &Workbench,
    paths: &[Path],
    options: &FitOptions,
    has_paces: bool,
) -> Result<(Attempt, Vec<Allowance>)> {
    let mut allowances = Vec::new();
    let mut attempt = bench.attempt(paths, options)?;
    if options.frees(Term::Dimensions) {
        let in_3d = bench.attempt(paths, &options.with_term(Term::Dimensions))?.after(&attempt);
        return Ok((in_either(attempt, in_3d), allowances));
    }
    let deep = attempt.deep;
    // Decay and a third dimension move the statistics nearly alike, so a free decay covers both. It also stands in
    // for the thinner trail that a tiring droplet laid while it was faster.
    let is_lost = deep.is_some_and(|deep| deep.score > TELLING) && options.could_free(Term::Decay)
        || has_paces && attempt.remedies.contains(&Term::Decay);
    if is_lost {
        attempt = bench.attempt(paths, &options.with_term(Term::Decay))?.after(&attempt);
        allowances.push(Allowance::Decay);
    }
    if let Some(deep) = deep {
        let is_covered = !is_ruled_out(&deep) && !is_lost;
        if !is_lost {
            // Where that much loss is ruled out, a slower decay may not be. It moves μ by a share as far.
            let share = if is_covered { 1.0 } else { (deep.score + 1.0) / deep.distance };
            cover_in_proportion(&mut attempt, &deep, share.clamp(0.0, 1.0));
        }
        let mu = deep.best.kernel.mu / bench.track_units.interval;
        allowances.push(Allowance::Depth { mu, is_covered });
    }
    Ok((attempt, allowances))
}

/// Covers old trail that is weaker, or stronger, by as much as this slow decay would make it.
fn cover_decay(attempt: &mut Attempt, rate: f64) {
    let Some(mu) = attempt.intervals.mu().filter(|mu| !mu.is_fixed) else { return };
    let factor =
        |end: Option<f64>, sign: f64| end.map_or(1.0, |end| 1.0 + sign * MU_FOR_DECAY * rate / end);
    stretch_mu(attempt, [factor(mu.low, -1.0).max(0.0), factor(mu.high, 1.0)]);
}

/// Widens μ by these factors, and ν and χ so as to keep their products with it.
fn stretch_mu(attempt: &mut Attempt, [down, up]: [f64; 2]) {
    for found in attempt.intervals.all() {
        match found.quantity {
            Fitted::Mu => found.stretch([down, up]),
            other if other.shows_only_times_mu() => found.stretch([up.recip(), down.recip()]),
            _ => {}
        }
    }
}

fn is_ruled_out(rival: &Rival) -> bool {
    rival.distance - rival.score > TELLING
}

/// Covers this share of the way to the rival's μ and ν, whose intervals are taken to be as wide on a logarithmic scale.
fn cover_in_proportion(attempt: &mut Attempt, rival: &Rival, share: f64) {
    let best = attempt.best;
    for found in attempt.intervals.all() {
        let ratio = match found.quantity {
            Fitted::Mu => rival.best.kernel.mu / best.kernel.mu,
            Fitted::Nu if best.nu > 0.0 => rival.best.nu / best.nu,
            _ => continue,
        };
        found.stretch([ratio.min(1.0), ratio.max(1.0)].map(|ratio| ratio.powf(share)));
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
