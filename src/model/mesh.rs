//! The nodes that hold a field, and the differences taken between them.

use super::theory::MemoryKernel;
use crate::choice::choices;

/// Radii that the wide stencil's patch reaches at the least. G is 6e-6 there.
const PATCH_REACH: f64 = 4.9;

/// The most that one sweep of an arena's field stands for: μ Δt/cell², which is stable up to ¼, then k Δt, and steps.
const LONGEST_SWEEP: [f64; 3] = [0.24, 0.01, 64.0];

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
    /// Whether it is an arena's, in flux form.
    pub has_faces: bool,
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

    /// The steps from one sweep of the field to the next. A sweep comes in the middle of them, so that the field is as
    /// often ahead of its time as behind.
    pub fn stride(self, kernel: MemoryKernel, dt: f64) -> u32 {
        let [mixing, loss, steps] = LONGEST_SWEEP;
        let longest = (mixing * self.cell * self.cell / kernel.mu).min(loss / kernel.decay);
        if self.has_faces { (longest / dt + 1e-9).clamp(1.0, steps) as u32 } else { 1 }
    }

    /// What turns a kernel's sum over the nodes into the push f.
    pub fn push_factor(self) -> f64 {
        match self.stencil {
            _ if self.has_faces => -self.cell,
            Stencil::Paper => -self.cell / 2.0,
            Stencil::Wide => self.cell * self.cell,
        }
    }

    /// The side of the wide stencil's patch, in sixteens of nodes.
    pub fn patch_vectors(self) -> usize {
        ((2.0 * PATCH_REACH / self.cell + 2.0) / 16.0).ceil() as usize
    }
}
