//! The numbers that one time step needs, worked out once for the CPU's kernels and the GPU's.

use std::f64::consts::TAU;

use bytemuck::{Pod, Zeroable};

use super::parameters::Parameters;

/// Past this many radians a step, the next heading is uniform anyway, and f32 keeps its fraction.
const WIDEST_TURN: f64 = 1e4;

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
    /// What turns a kernel's sum into the chemical's force: C dt for a history, −ν·cell/2 for a grid.
    gain,
    /// μ dt: the growth of a = 1 + μ·age in a step.
    ageing,
    /// μ dt/cell², for one sub-step of a grid.
    mixing,
    /// μφ dt, likewise.
    emission,
    /// The motor's V.
    propulsion,
    /// √(dt/τ), in turns.
    turn,
}

// SAFETY: the struct is `repr(C)` and all its fields are of one `Pod` type, so it has no padding.
unsafe impl<T: Zeroable> Zeroable for Coefficients<T> {}
// SAFETY: as above.
unsafe impl<T: Pod> Pod for Coefficients<T> {}

impl Coefficients {
    /// `cell` is the grid's spacing, if the field is held on one.
    pub fn new(parameters: &Parameters, dt: f64, cell: Option<f64>) -> Self {
        let mut all = Self {
            kick: (parameters.epsilon * dt).sqrt(),
            gravity: parameters.gravity,
            ..Self::default()
        };
        if let Some(chemical) = parameters.chemical {
            (all.gain, all.ageing) = (chemical.coupling() * dt, chemical.mu * dt);
            if let Some(cell) = cell {
                let ageing = all.ageing / f64::from(field_substeps(chemical.mu, dt, cell));
                all.gain = -chemical.nu * cell / 2.0;
                (all.mixing, all.emission) = (ageing / cell.powi(2), ageing * chemical.phi);
            }
        }
        if let Some(motor) = parameters.motor {
            all.propulsion = motor.speed;
            all.turn = (dt / motor.tau).sqrt().min(WIDEST_TURN) / TAU;
        }
        all
    }
}

/// Forward-time centred-space diffusion is stable for a sub-step of at most cell²/(4μ).
pub(crate) fn field_substeps(mu: f64, dt: f64, cell: f64) -> u32 {
    ((4.0 * mu * dt / (cell * cell) - 1e-9).ceil() as u32).max(1)
}
