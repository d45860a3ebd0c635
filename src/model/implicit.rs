//! The constants of the linearly implicit step, which every backend shares. shaders/implicit.wgsl repeats them.
//!
//! The force F̃ and its Jacobian J are summed once, at Euler's prediction Ỹ. Then
//! δ = (I − J dt/2)⁻¹ (F̃ − Fₙ) dt/2, Yₙ₊₁ = Ỹ + δ and Fₙ₊₁ = F̃ + J δ.

use super::theory::MemoryKernel;

/// The guard raises the least eigenvalue of I − J dt/2 to this, so δ is at most four times Heun's correction.
pub(crate) const LEAST_EIGENVALUE: f64 = 0.25;

/// Radii. The guard follows J no further than the kernel's own width, so no force is larger than |F̃| + |J|.
pub(crate) const LINEAR_RANGE: f64 = 1.0;

/// What Gregory's rule adds to the trapezoid's weights at lags 0, 1 and 2: its first difference, and its second.
const GREGORY: [[f64; 2]; 3] =
    [[-1.0 / 12.0, -1.0 / 24.0], [1.0 / 12.0, 1.0 / 12.0], [0.0, -1.0 / 24.0]];

/// The share of the second difference in a trail that lasts, and its rise with (μ + k/2) dt. Calibrated.
const LASTING_SHARE: f64 = -0.5;
const SHARE_A_FADING: f64 = 20.0;

/// How much of Gregory's second difference the history takes. Any share leaves an error of at most O(dt³).
///
/// A trail that fades within a few steps needs all of it. In one that lasts, a negative share offsets the step's own
/// bias, which makes the paper's droplet turn too much: its MSD at dt = 0.1 is then 0.6% low, in place of 1.3%.
pub(crate) fn second_share(kernel: MemoryKernel, dt: f64) -> f64 {
    (LASTING_SHARE + SHARE_A_FADING * (kernel.mu + kernel.decay / 2.0) * dt).min(1.0)
}

/// What is added to the trapezoid's weight at this lag, with that share.
#[inline(always)]
pub(crate) fn end_correction(lag: usize, share: f64) -> f64 {
    GREGORY.get(lag).map_or(0.0, |[first, second]| first + share * second)
}
