//! The nodes that hold a field, and the differences taken between them.

use super::theory::MemoryKernel;
use crate::choice::choices;

/// Radii that the wide stencil's patch reaches at the least. G is 6e-6 there.
const PATCH_REACH: f64 = 4.9;

choices! {
    /// The differences that step the grid model's field.
    Stencil {
        /// Differences of second order, for the Laplacian and for ∇c.
        Paper = "paper",
        /// A Laplacian of eighth order. The push is summed by parts, so it needs no ∇c.
        Wide = "wide",
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Mesh {
    /// The spacing of the nodes. Radii.
    pub cell: f64,
    pub stencil: Stencil,
}

impl Mesh {
    /// The sub-steps in `dt` that keep forward time stable. The paper's also keep c positive.
    pub fn substeps(self, kernel: MemoryKernel, dt: f64) -> u32 {
        // Half of the Laplacian's fastest rate, which for the wide stencil is 13.003.
        let stiffness = if self.stencil == Stencil::Paper { 4.0 } else { 7.0 };
        ((stiffness * kernel.mu * dt / (self.cell * self.cell) + kernel.decay * dt - 1e-9).ceil()
            as u32)
            .max(1)
    }

    /// What turns a kernel's sum over the nodes into the push f.
    pub fn push_factor(self) -> f64 {
        if self.stencil == Stencil::Paper { -self.cell / 2.0 } else { self.cell * self.cell }
    }

    /// The side of the wide stencil's patch, in sixteens of nodes.
    pub fn patch_vectors(self) -> usize {
        ((2.0 * PATCH_REACH / self.cell + 2.0) / 16.0).ceil() as usize
    }
}
