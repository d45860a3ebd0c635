//! The fit, tried on its own replicas. That sets how far χ² may rise in an interval, and gives the model's p-value.
//!
//! Each replica is fitted with an emulator that never saw it. So the emulator's errors count, and so do statistics
//! that are far from normal, as in tracks that seldom meet their trail.

use rayon::prelude::*;

use super::emulator::{Cloud, Emulator, Replica};
use super::landscape::Landscape;
use super::space::Axis;
use crate::Result;

const FOLDS: usize = 10;
/// The 95% point of χ² with one degree of freedom, which is the threshold of a perfect emulator and normal statistics.
const LEAST_THRESHOLD: f64 = 3.841;
/// The cloud's edge would cut short the fits of the outer replicas.
const INNER_SHARE: f64 = 0.7;
/// A residual of this for each width of the cloud holds one coordinate at its truth.
const HOLD: f64 = 100.0;
/// Replicas reach this many times their median misfit only where the emulator fails, and those excuse nothing.
const GROSS: f64 = 8.0;

pub(super) struct Calibration {
    /// For each axis, the rise in χ² that takes in the truth 95 times in 100.
    pub thresholds: Vec<f64>,
    /// Each replica's misfit in all statistics, at its own best parameters, in rising order.
    misfits: Vec<f64>,
}

impl Calibration {
    pub fn new(
        cloud: &Cloud,
        replicas: &[Replica],
        axes: &[Axis],
        summaries: usize,
    ) -> Result<Self> {
        // Replicas of one place are neighbours, and may share their paths.
        let fold_of = |index: usize| index * FOLDS / replicas.len();
        let without = |fold: usize| {
            let others = replicas.iter().enumerate().filter(|(index, _)| fold_of(*index) != fold);
            Emulator::learn(cloud, &others.map(|(_, replica)| replica).collect::<Vec<_>>())
        };
        let emulators = (0..FOLDS).into_par_iter().map(without).collect::<Result<Vec<_>>>()?;
        let try_on = |(index, replica): (usize, &Replica)| {
            let (landscape, truth) = (
                Landscape::new(&emulators[fold_of(index)], axes, &replica.statistics, summaries),
                cloud.z(&replica.place),
            );
            let lowest = landscape.descend(&truth, &|_| 0.0);
            let rise = |axis: usize| {
                let at_truth = |z: &[f64]| {
                    HOLD * (cloud.place(z)[axis] - replica.place[axis]) / cloud.widths[axis]
                };
                landscape.descend(&truth, &at_truth).misfit - lowest.misfit
            };
            let distance: f64 = truth.iter().map(|z| z * z).sum();
            (
                distance,
                (0..axes.len()).map(rise).collect::<Vec<f64>>(),
                landscape.whole_misfit(&lowest.z),
            )
        };
        let mut trials: Vec<_> = replicas.par_iter().enumerate().map(try_on).collect();
        trials.sort_by(|a, b| a.0.total_cmp(&b.0));
        let inner = &trials[..(INNER_SHARE * trials.len() as f64) as usize];
        let threshold = |axis: usize| {
            let mut rises: Vec<f64> = inner.iter().map(|trial| trial.1[axis]).collect();
            rises
                .select_nth_unstable_by((0.95 * inner.len() as f64) as usize, f64::total_cmp)
                .1
                .max(LEAST_THRESHOLD)
        };
        let mut misfits: Vec<f64> = trials.iter().map(|trial| trial.2).collect();
        misfits.sort_by(f64::total_cmp);
        Ok(Self { thresholds: (0..axes.len()).map(threshold).collect(), misfits })
    }

    /// The share of the model's data sets that fit as badly, counting this one.
    pub fn p_value(&self, misfit: f64) -> f64 {
        let is_gross = misfit > GROSS * self.misfits[self.misfits.len() / 2];
        let as_bad = |other: &&f64| !is_gross && **other >= misfit;
        (1 + self.misfits.iter().filter(as_bad).count()) as f64 / (1 + self.misfits.len()) as f64
    }
}
