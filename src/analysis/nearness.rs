//! How near measured tracks come to their boundary.

const QUANTILES: usize = 100;
const MOST_SAMPLED: usize = 100_000;

/// The distribution of the points' distances from the boundary.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Nearness([f32; QUANTILES]);

impl Nearness {
    pub fn of(clearances: &[Vec<f32>]) -> Option<Self> {
        let count: usize = clearances.iter().map(Vec::len).sum();
        let mut sampled: Vec<f32> = clearances
            .iter()
            .flatten()
            .step_by(count.div_ceil(MOST_SAMPLED).max(1))
            .copied()
            .collect();
        sampled.sort_unstable_by(f32::total_cmp);
        let quantile = |index: usize| sampled[(2 * index + 1) * sampled.len() / (2 * QUANTILES)];
        (!sampled.is_empty()).then(|| Self(std::array::from_fn(quantile)))
    }

    /// The share of the points that are nearer than this.
    pub fn share_within(&self, distance: f64) -> f64 {
        self.0.partition_point(|&clearance| f64::from(clearance) < distance) as f64
            / QUANTILES as f64
    }

    /// The distance of the points that are furthest from it.
    pub fn deepest(&self) -> f64 {
        self.0[QUANTILES - 1].into()
    }
}
