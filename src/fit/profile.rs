//! A quantity's interval: its least and greatest value among the places whose χ² is near enough the minimum.

use super::landscape::{Held, Landscape, Minimum};

/// A pin is this stiff, and moves in steps of this size, in units of the quantity's standard error.
const STIFFNESS: f64 = 10.0;
const STEP: f64 = 0.5;
const MOST_STEPS: usize = 80;

/// One end of an interval.
pub(super) struct End {
    pub z: Vec<f64>,
    /// Whether χ² rose to the threshold. If not, an edge ended the search.
    pub is_reached: bool,
    pub held: Held,
}

pub(super) struct Profiler<'a> {
    pub landscape: &'a Landscape<'a>,
    pub lowest: &'a Minimum,
    /// Places drawn from exp(−χ²/2).
    pub samples: &'a [Vec<f64>],
}

pub(super) fn deviations(values: impl Iterator<Item = f64> + Clone) -> Vec<f64> {
    let mean = values.clone().sum::<f64>() / values.clone().count() as f64;
    values.map(|value| value - mean).collect()
}

impl Profiler<'_> {
    /// The end at which `quantity` is greatest, where χ² has risen by `threshold`.
    pub fn greatest(&self, quantity: &dyn Fn(&[f64]) -> f64, threshold: f64) -> End {
        let (landscape, limit) = (self.landscape, self.lowest.misfit + threshold);
        let spread = deviations(self.samples.iter().map(|z| quantity(z)));
        let error = (spread.iter().map(|gap| gap * gap).sum::<f64>() / spread.len() as f64)
            .sqrt()
            .max(1e-12);
        // The outermost sample that is allowed may lie in another valley.
        let allowed = self.samples.iter().filter(|z| landscape.misfit(z) < limit);
        let mut z = allowed
            .fold(&self.lowest.z, |best, z| if quantity(z) > quantity(best) { z } else { best })
            .clone();
        let (mut target, mut step, mut is_reached) = (quantity(&z), STEP * error, false);
        for _ in 0..MOST_STEPS {
            let next =
                landscape.descend(&z, &|z| STIFFNESS * (quantity(z) - target - step) / error);
            if next.misfit < limit {
                (z, target) = (next.z, target + step);
            } else {
                is_reached = true;
            }
            step /= if is_reached { 2.0 } else { 1.0 };
            if step < 0.005 * error || target - quantity(&z) > 0.6 * STEP * error {
                break;
            }
        }
        End { held: landscape.held(&z), z, is_reached }
    }
}
