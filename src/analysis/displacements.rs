//! What the MSD leaves unsaid of the displacements: their distribution, how far it is from a Gaussian, and how steps correlate.

use super::bootstrap::Sets;
use super::distances::VanHove;
use super::mean::Curve;
use super::options::{Known, MsdKind};
use super::plan::Plan;
use super::sums::{Increments, LagSums};
use crate::statistics::is_binned;

/// With n increments that do not overlap, a Gaussian's parameter is −1/n ± 1/√n, and resampling understates that error.
const LEAST_INCREMENTS: f64 = 200.0;

#[derive(Debug, Clone)]
pub(crate) struct Displacements {
    /// ⟨r⁴⟩/2⟨r²⟩² − 1, over the pairs of the whole MSD and of the steady one.
    pub non_gaussian: Curve,
    pub steady_non_gaussian: Curve,
    /// ⟨v(t)·v(t + lag)⟩, where v is a step over its `step_time`.
    pub velocity_correlation: Curve,
    pub step_time: f64,
    pub distributions: Vec<VanHove>,
    /// Why none of them is given.
    pub withheld: Option<String>,
}

/// Points that were not measured may hardly change an MSD, but they set the shape of a distribution.
fn spoilt_by(known: &Known) -> Option<String> {
    if let Some((fault, flag)) = known.unmeasured_points {
        return Some(format!("the tracks have {}: give {flag}", fault.names().1));
    }
    let how = if known.is_resampled { "resampled" } else { "smoothed" };
    known.is_filtered().then(|| format!("the tracks were {how}, which mixes neighbouring steps"))
}

impl Displacements {
    /// The key of each that has no value at any lag, and why.
    pub fn reasons(&self) -> impl Iterator<Item = (String, String)> {
        let too_few = || format!("no lag has {LEAST_INCREMENTS} displacements that do not overlap");
        [
            ("non_gaussian", !self.non_gaussian.value.iter().any(|value| value.is_finite())),
            ("displacement_distribution", self.distributions.is_empty()),
            ("velocity_correlation", self.withheld.is_some()),
        ]
        .into_iter()
        .filter(|(_, is_missing)| *is_missing)
        .map(move |(key, _)| (key.into(), self.withheld.clone().unwrap_or_else(too_few)))
    }

    pub(super) fn of(sets: &Sets, plan: &Plan) -> Self {
        let (kind, step_time) = (plan.method.msd, plan.stride as f64 * plan.known.interval);
        let withheld = spoilt_by(&plan.known);
        let given_where = |mut curve: Curve, is_given: &dyn Fn(&LagSums) -> bool| {
            for (lag, sums) in sets.pooled.lags.iter().enumerate() {
                if withheld.is_some() || !is_given(sums) {
                    (curve.value[lag], curve.error[lag]) = (f64::NAN, f64::NAN);
                }
            }
            curve
        };
        let non_gaussian = |part: fn(&LagSums) -> Increments| {
            let curve = sets.curve(&|sums| sums.squares(part(sums), kind), &|lags| {
                lags.iter().map(|sums| sums.non_gaussian(part(sums), kind)).collect()
            });
            let separate = if kind == MsdKind::Origin { kind } else { MsdKind::Disjoint };
            given_where(curve, &|sums| sums.squares(part(sums), separate).count >= LEAST_INCREMENTS)
        };
        let mut velocity = sets.curve(&|sums| sums.step_products, &|lags| {
            lags.iter().map(|sums| sums.step_products.mean() / step_time.powi(2)).collect()
        });
        // Neighbouring steps share a point, and so its tracking error and its blur.
        let adjacent = plan.lags.iter().position(|&lag| lag == plan.stride);
        if let Some(lag) = adjacent.filter(|_| plan.known.measured) {
            (velocity.value[lag], velocity.error[lag]) = (f64::NAN, f64::NAN);
        }
        let times = plan.times();
        let distribution = |(index, &lag): (usize, &u64)| {
            let steady = sets.pooled.lags[index].steady();
            let is_given = is_binned(lag, plan.stride) && steady.disjoint.count >= LEAST_INCREMENTS;
            let batches: Vec<_> =
                sets.batches.iter().map(|batch| &batch.distances[index]).collect();
            (is_given && withheld.is_none())
                .then(|| VanHove::of(&batches, times[index], steady.overlapping.mean()))?
        };
        Self {
            non_gaussian: non_gaussian(LagSums::whole),
            steady_non_gaussian: non_gaussian(LagSums::steady),
            velocity_correlation: given_where(velocity, &|_| true),
            step_time,
            distributions: plan.lags.iter().enumerate().filter_map(distribution).collect(),
            withheld,
        }
    }
}
