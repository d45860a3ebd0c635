//! Whether steps answer the neighbours' old trail.
//!
//! Walls, pillars and currents bend every track at the same places, so they relate a step to where the others pass.
//! But they do not care when. The test therefore takes the push of old trail less its mean over shuffled times.

use super::chemicals::PLACE_WIDTHS;
use super::products::{
    GroupedProducts, Mixture, Products, column, mixture_of, product, unexplained,
};
use super::steps::{CONTROLS, OLD_TERMS, TERMS};

/// No control is perfect, and among a million steps its error would pass for memory. So a correlation of this
/// size counts as a further standard error. Real trail gives about 0.1, and droplets that align give 0.002.
const IMPERFECTION: f64 = 0.008;
/// With fewer groups than this their scatter is no standard error.
const FEWEST_GROUPS: usize = 16;
/// The push of trail must have at least this sum of squares, which is about that of one encounter.
const LEAST_PUSH: f64 = 1.0;

pub(super) struct Detection {
    /// In standard errors, and positive if steps go away from old trail.
    pub score: f64,
    /// The same for where the others pass at any time. Obstacles make it negative.
    pub place_score: f64,
    /// And for old trail with no control for the place. It is the more sensitive, but only on an open plane is it sound.
    pub uncontrolled_score: f64,
    /// Each step less what the controls predict, across the heading and along it.
    pub surprise: [Mixture; 2],
}

/// `None` if the droplets hardly come near each other's trails.
pub(super) fn detect(sums: &GroupedProducts) -> Option<Detection> {
    let young = (OLD_TERMS..TERMS).map(|term| column(0, term));
    let controls: Vec<usize> = (1..=CONTROLS).chain(young).collect();
    let (score, surprise) = score_of(sums, &[column(0, 0)], &controls)?;
    let first_place = 1 + CONTROLS - PLACE_WIDTHS.len();
    let places = first_place..=CONTROLS;
    let others: Vec<usize> = controls.into_iter().filter(|at| !places.contains(at)).collect();
    let anywhere = |push: &[usize]| score_of(sums, push, &others).map_or(0.0, |(score, _)| score);
    let has_met = sums.total[0][(column(0, 0), column(0, 0))] > LEAST_PUSH;
    (has_met && sums.groups.len() >= FEWEST_GROUPS).then(|| Detection {
        score,
        place_score: anywhere(&[first_place]),
        uncontrolled_score: anywhere(&[column(0, 0), column(0, TERMS)]),
        surprise,
    })
}

/// The controls are taken out of the push too, so that an error in either prediction matters only with one in the other.
fn score_of(
    sums: &GroupedProducts,
    push: &[usize],
    controls: &[usize],
) -> Option<(f64, [Mixture; 2])> {
    let [surprise, push] = [&[0], push].map(|columns| {
        let target = mixture_of(sums.total[0].nrows(), columns.iter().copied());
        sums.total.each_ref().map(|total| unexplained(total, &target, controls))
    });
    let square = |axis: usize, of: &[Mixture; 2]| product(&sums.total[axis], &of[axis], &of[axis]);
    let variances = [0, 1].map(|axis| square(axis, &surprise) / sums.rows as f64);
    let response = |products: &Products| -> f64 {
        let along = |axis: usize| product(&products[axis], &surprise[axis], &push[axis]);
        along(0) / variances[0] + along(1) / variances[1]
    };
    // The groups' scatter may be small by chance, so the error is at least that of independent steps.
    let least = (square(0, &push) / variances[0] + square(1, &push) / variances[1]).sqrt();
    let doubt = least * IMPERFECTION * (2.0 * sums.rows as f64).sqrt();
    let score = response(&sums.total) / sums.error_of(response).max(least).hypot(doubt);
    score.is_finite().then_some((score, surprise))
}
