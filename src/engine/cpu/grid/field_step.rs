//! How a field goes through one time step, with either stencil.

use crate::config::Grid;
use crate::model::{Coefficients, Parameters, decay_stride};

/// Steps between moves of the mean into the field's base.
pub(super) const REBASE: u32 = 64;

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
    /// The share of the chemical that a sub-step takes, in one step of every `decay_stride`.
    loss: f32,
    decay_stride: u32,
}

impl FieldStep {
    pub fn new(grid: &Grid, parameters: &Parameters, dt: f64) -> Self {
        let Coefficients { mixing, emission, loss, .. } =
            Coefficients::new(parameters, dt, Some(grid.mesh()));
        Self {
            substeps: grid.substeps(parameters, dt),
            substep: Substep { mixing: mixing as f32, emission: emission as f32 },
            loss: loss as f32,
            decay_stride: decay_stride(parameters.chemical_or_inert().kernel.decay, dt),
        }
    }

    #[inline(always)]
    pub fn loss_at(&self, step: u32) -> Option<f32> {
        (self.loss > 0.0 && step % self.decay_stride == self.decay_stride / 2).then_some(self.loss)
    }
}
