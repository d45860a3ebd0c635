//! μ and the response's strength, from how the push of old trail widens and fades with its age.

use std::array::from_fn;
use std::f64::consts::FRAC_PI_2;

use super::chemicals::{LANE_STEP, mu_at};
use super::products::{
    GroupedProducts, Mixture, Products, column, mixture_of, product, solved, unexplained,
};
use super::recordings::Recordings;
use super::steps::{CONTROLS, OLD_TERMS, TERMS};
use crate::engine::cpu::lanes::LANES;
use crate::fit::estimates::Estimate;

/// The 95% point of χ² with one degree of freedom, and its root.
pub(super) const THRESHOLD: f64 = 3.841;
const WIDTH: f64 = 1.96;
/// The method's own standard error, in ln μ and in the logarithm of the strength. It comes from trail that was laid
/// before the recording, from walls, and from the motor. Pillars raise μ, so the second is for its lower end among them.
/// Both are calibrated.
const METHOD_ERROR: f64 = 0.09;
const METHOD_ERROR_AT_PILLARS: f64 = 0.24;
/// χ² levels off towards a frozen trail, so an end is given only if it rises by this many thresholds beyond it.
const CLEAR_RISE: f64 = 2.0;
/// The places between two lanes at which the profile is read.
const SUBDIVISIONS: usize = 50;

/// In radii and frames.
#[derive(Debug, Clone, Copy)]
pub(super) struct Fading {
    pub mu: Estimate,
    /// The velocity across the heading over the sensed push of a source of unit rate.
    pub strength: Estimate,
    /// The least χ², up to a constant that is the same for any loss of chemical.
    pub misfit: f64,
}

/// The regression with one lane's chemical.
struct Trial {
    left: [Mixture; 2],
    variances: [f64; 2],
    misfit: f64,
    /// Old trail's coefficient across the heading, where it stands for the delayed pushes too, and its standard error.
    strength: [f64; 2],
}

impl Trial {
    fn of(sums: &GroupedProducts, lane: usize) -> Self {
        let (width, rows) = (sums.total[0].nrows(), sums.rows as f64);
        let columns: Vec<usize> =
            (1..=CONTROLS).chain((0..TERMS).map(|term| column(lane, term))).collect();
        let step = mixture_of(width, [0]);
        let left = sums.total.each_ref().map(|total| unexplained(total, &step, &columns));
        let variances =
            [0, 1].map(|axis| product(&sums.total[axis], &left[axis], &left[axis]) / rows);
        let delayed = column(lane, 1)..column(lane, OLD_TERMS);
        let at_once: Vec<usize> = columns.into_iter().filter(|at| !delayed.contains(at)).collect();
        let old = mixture_of(width, [column(lane, 0)]);
        let inverse = solved(&sums.total[0], &at_once, &old);
        Self {
            misfit: rows * (variances[0] * variances[1]).ln(),
            strength: [
                product(&sums.total[0], &inverse, &step),
                (inverse.dot(&old) * variances[0]).sqrt(),
            ],
            left,
            variances,
        }
    }
}

/// The cubic through the four nearest lanes' values.
fn between(values: &[f64; LANES], lane: f64) -> f64 {
    let first = (lane as usize).saturating_sub(1).min(LANES - 4);
    let share = |own: usize| -> f64 {
        let others = (first..first + 4).filter(|&other| other != own);
        others.map(|other| (lane - other as f64) / (own as f64 - other as f64)).product()
    };
    (first..first + 4).map(|own| values[own] * share(own)).sum()
}

/// χ² between the lanes, and its lowest point.
fn profile(misfits: &[f64; LANES]) -> (Vec<[f64; 2]>, [f64; 2]) {
    let places = (0..=(LANES - 1) * SUBDIVISIONS).map(|place| place as f64 / SUBDIVISIONS as f64);
    let profile: Vec<[f64; 2]> = places.map(|lane| [lane, between(misfits, lane)]).collect();
    let lowest =
        profile.iter().fold(profile[0], |best, &at| if at[1] < best[1] { at } else { best });
    (profile, lowest)
}

/// How much more the groups scatter in the slope of χ² than independent steps would.
fn inflation(sums: &GroupedProducts, trials: &[Trial; LANES], best: f64) -> f64 {
    let middle = (best.round() as usize).clamp(1, LANES - 2);
    let (lower, higher, variances) =
        (&trials[middle - 1].left, &trials[middle + 1].left, trials[middle].variances);
    let gap = [0, 1].map(|axis| &higher[axis] - &lower[axis]);
    let weighed = |products: &Products, other: &[Mixture; 2]| -> f64 {
        (0..2)
            .map(|axis| product(&products[axis], &gap[axis], &other[axis]) / variances[axis])
            .sum()
    };
    let scatter = sums.error_of(|products| weighed(products, &trials[middle].left));
    (scatter * scatter / weighed(&sums.total, &gap)).max(1.0)
}

/// Moves an end of a logarithm's interval out, by an independent error.
fn widened(best: f64, end: f64, error: f64) -> f64 {
    best + (end - best).hypot(WIDTH * error).copysign(end - best)
}

pub(super) fn estimate(
    sums: &GroupedProducts,
    recordings: &Recordings,
    has_obstacles: bool,
) -> Option<Fading> {
    let trials: [Trial; LANES] = from_fn(|lane| Trial::of(sums, lane));
    let misfits = trials.each_ref().map(|trial| trial.misfit);
    if !misfits.iter().all(|misfit| misfit.is_finite()) {
        return None;
    }
    let last = (LANES - 1) as f64;
    let (profile, [best, least]) = profile(&misfits);
    let inflation = inflation(sums, &trials, best);
    let rise = |misfit: f64| (misfit - least) / inflation;
    let allowed: Vec<&[f64; 2]> = profile.iter().filter(|at| rise(at[1]) <= THRESHOLD).collect();
    let half_place = 0.5 / SUBDIVISIONS as f64;
    let ends =
        [(allowed[0][0] - half_place, 0), (allowed[allowed.len() - 1][0] + half_place, LANES - 1)];
    let ends = ends.map(|(end, edge)| {
        let error = if has_obstacles && edge == 0 { METHOD_ERROR_AT_PILLARS } else { METHOD_ERROR };
        let end = widened(best, end, error / LANE_STEP);
        (rise(misfits[edge]) > CLEAR_RISE * THRESHOLD && (0.0..last).contains(&end)).then_some(end)
    });

    let strengths = [0, 1].map(|part| trials.each_ref().map(|trial| trial.strength[part]));
    let strength = between(&strengths[0], best);
    let extreme = |sign: f64| {
        let reach = |&&[lane, misfit]: &&[f64; 2]| {
            let error = between(&strengths[1], lane) * inflation.sqrt();
            sign * (between(&strengths[0], lane) - strength)
                + error * (THRESHOLD - rise(misfit)).sqrt()
        };
        let gap = allowed.iter().map(reach).fold(0.0, f64::max);
        strength + sign * gap.hypot(WIDTH * METHOD_ERROR * strength)
    };
    // A row is the step of a tick, and sums sources that each stand for some frames.
    let unit = recordings.tick as f64 * recordings.sources.weight * FRAC_PI_2;
    let mu = |lane: f64| mu_at(lane, recordings.speed);
    Some(Fading {
        mu: Estimate { best: mu(best), ends: ends.map(|end| end.map(mu)) },
        strength: Estimate {
            best: strength / unit,
            ends: [-1.0, 1.0].map(|sign| Some(extreme(sign) / unit)),
        },
        misfit: least,
    })
}
