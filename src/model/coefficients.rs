//! The numbers that one time step needs, worked out once for the CPU's kernels and the GPU's.

use std::f64::consts::{LOG2_E, TAU};

use bytemuck::{Pod, Zeroable};

use super::chemical::Source;
use super::implicit::second_share;
use super::mesh::Mesh;
use super::parameters::Parameters;
use super::theory::{MemoryKernel, accumulated};

/// Past this many radians a step, the next heading is uniform anyway, and f32 keeps its fraction.
const WIDEST_TURN: f64 = 1e4;

/// A grid's decay is saved up until it takes this share, which is 256 roundings of an f32.
const LEAST_DECAY: f64 = 1.0 / 65536.0;

macro_rules! coefficients {
    ($($(#[$doc:meta])* $name:ident,)*) => {
        /// Those of a term that is absent are zero. The shaders' struct is made from this one.
        #[derive(Debug, Clone, Copy, Default)]
        #[repr(C)]
        pub(crate) struct Coefficients<T = f64> { $($(#[$doc])* pub $name: T,)* }

        impl Coefficients {
            pub const NAMES: &[&str] = &[$(stringify!($name)),*];

            /// Builds each coefficient from a function that picks it, as to gather many droplets'.
            pub fn gather<T>(build: impl Fn(fn(&Self) -> f64) -> T) -> Coefficients<T> {
                Coefficients { $($name: build(|all| all.$name),)* }
            }
        }
    };
}

coefficients! {
    /// √(ε dt).
    kick,
    /// g.
    gravity,
    /// What turns a kernel's sum into the sensed push f: (π^(d/2)/2) s dt for a history, or a mesh's own factor.
    push,
    /// ν times that, which gives the chemical's force.
    gain,
    /// μ dt: the growth of a = 1 + μ·age in a step.
    ageing,
    /// The same out of the plane, or 0 in two dimensions.
    vertical_ageing,
    /// k dt log₂e: the halvings of a trail in a step.
    halvings,
    /// The share of Gregory's second difference, for implicit steps.
    second_share,
    /// μ dt/cell², for one sub-step of a grid, or one sweep of an arena.
    mixing,
    /// s dt, for one sub-step.
    emission,
    /// The share of a grid's chemical that a sub-step takes, in those steps that have decay.
    loss,
    /// The motor's v₀.
    propulsion,
    /// √(dt/τ), in turns.
    turn,
    /// χ times `push`, in turns.
    steering,
    /// K.
    repulsion,
}

// SAFETY: the struct is `repr(C)` and all its fields are of one `Pod` type, so it has no padding.
unsafe impl<T: Zeroable> Zeroable for Coefficients<T> {}
// SAFETY: as above.
unsafe impl<T: Pod> Pod for Coefficients<T> {}

impl Coefficients {
    /// `mesh` holds the field, in the grid model.
    pub fn new(parameters: &Parameters, dt: f64, mesh: Option<Mesh>) -> Self {
        let mut all = Self {
            kick: (parameters.epsilon * dt).sqrt(),
            gravity: parameters.gravity,
            repulsion: parameters.repulsion,
            ..Self::default()
        };
        if let Some(chemical) = parameters.chemical {
            let MemoryKernel { mu, decay, is_3d } = chemical.kernel;
            (all.push, all.gain) = (chemical.push_factor() * dt, chemical.coupling() * dt);
            (all.ageing, all.halvings) = (mu * dt, decay * dt * LOG2_E);
            all.second_share = second_share(chemical.kernel, dt);
            all.vertical_ageing = if is_3d { all.ageing } else { 0.0 };
            if let Some(mesh) = mesh {
                // With sub-steps weighted by what survives them, a steady field is exact at any dt.
                let stride = f64::from(mesh.stride(chemical.kernel, dt));
                let (substeps, weighted) = weighted_step(chemical.kernel, stride * dt, mesh);
                let ageing = mu * weighted / substeps;
                (all.push, all.gain) = (mesh.push_factor(), chemical.nu * mesh.push_factor());
                all.mixing = ageing / mesh.cell.powi(2);
                all.emission = match chemical.source {
                    Source::Strength(phi) => ageing * phi,
                    Source::Rate(rate) => rate * weighted / substeps,
                } / stride;
                all.loss =
                    decay * weighted / substeps * f64::from(decay_stride(decay, stride * dt));
            }
        }
        if let Some(motor) = parameters.motor {
            (all.propulsion, all.steering) = (motor.speed, motor.steering * all.push / TAU);
            all.turn = (dt / motor.tau).sqrt().min(WIDEST_TURN) / TAU;
        }
        all
    }
}

/// The sub-steps, and the sum of ∫ exp(−kt) dt over them.
fn weighted_step(kernel: MemoryKernel, dt: f64, mesh: Mesh) -> (f64, f64) {
    let substeps = f64::from(mesh.substeps(kernel, dt));
    (substeps, accumulated(kernel.decay / substeps, dt))
}

/// The steps from one decay of a tuned grid to the next. Rounding would swallow a slow decay at each step.
pub(crate) fn decay_stride(decay: f64, dt: f64) -> u32 {
    (LEAST_DECAY / (decay * dt)).ceil().clamp(1.0, 1e9) as u32
}
