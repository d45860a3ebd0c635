//! How a field goes through one time step, with either stencil or in an arena.

use crate::config::Grid;
use crate::model::{Coefficients, Parameters, decay_stride};

/// Sweeps between moves of the mean into the field's base.
pub(super) const REBASE: u32 = 64;
/// Node updates in a step past which threads gain more than they cost to wake.
pub(super) const WORTH_THREADS: usize = 200_000;

/// One forward sub-step: c ← c + λ cell² Δc + emission·G.
#[derive(Clone, Copy)]
pub(super) struct Substep {
    /// λ = μ dt/cell².
    pub mixing: f32,
    /// s dt.
    pub emission: f32,
}

#[derive(Clone, Copy)]
pub(super) struct FieldStep {
    pub substeps: u32,
    pub substep: Substep,
    /// The steps from one sweep to the next, which is 1 but in an arena.
    pub stride: u32,
    /// The share of the chemical that a sub-step takes, in one sweep of every `decay_stride`.
    loss: f32,
    decay_stride: u32,
}

impl FieldStep {
    pub fn new(grid: &Grid, parameters: &Parameters, dt: f64) -> Self {
        let Coefficients { mixing, emission, loss, .. } =
            Coefficients::new(parameters, dt, Some(grid.mesh()));
        let stride = grid.sweep_stride(parameters, dt);
        Self {
            stride,
            substeps: grid.substeps(parameters, dt),
            substep: Substep { mixing: mixing as f32, emission: emission as f32 },
            loss: loss as f32,
            decay_stride: decay_stride(
                parameters.chemical_or_inert().kernel.decay,
                f64::from(stride) * dt,
            ),
        }
    }

    #[inline(always)]
    pub fn sweeps_at(&self, step: u32) -> bool {
        step % self.stride == self.stride / 2
    }

    #[inline(always)]
    pub fn loss_at(&self, sweep: u32) -> Option<f32> {
        (self.loss > 0.0 && sweep % self.decay_stride == self.decay_stride / 2).then_some(self.loss)
    }
}
