//! The reference's one step: Y ← Y + [F + V n − (0, g)] dt + √ε ΔB, where F is the chemical's force.

use crate::config::Run;
use crate::engine::Sample;
use crate::engine::host::Recorder;
use crate::engine::noise::Noise;
use crate::model::{Boundary, Domain, Parameters, Position};

/// All that moves one droplet, but for the chemical and its heading.
#[derive(Clone, Copy)]
pub(super) struct Motion {
    pub parameters: Parameters,
    pub dt: f64,
    pub noise: Noise,
    domain: Domain,
}

impl Motion {
    pub fn new(run: &Run, parameters: Parameters, trajectory: u32, droplet: usize) -> Self {
        let noise = Noise { seed: run.seed, trajectory, droplet: droplet as u32 };
        Self { parameters, dt: run.dt, noise, domain: run.domain() }
    }

    /// One Euler–Maruyama step. Returns the droplet as it was before it.
    pub fn move_droplet(
        &self,
        position: &mut Position,
        chemical: [f64; 2],
        heading: f64,
        step: u32,
        recorder: &mut Recorder,
    ) -> Sample {
        let Parameters { motor, epsilon, gravity, .. } = self.parameters;
        let chemical = recorder.checked(step, chemical);
        let mut drift = [chemical[0], chemical[1] - gravity];
        if let Some(motor) = motor {
            drift =
                [drift[0] + motor.speed * heading.cos(), drift[1] + motor.speed * heading.sin()];
        }
        let (before, kick) = (*position, self.noise.kick(step));
        let free = [0, 1].map(|axis| {
            before[axis] + drift[axis] * self.dt + (epsilon * self.dt).sqrt() * kick[axis]
        });
        *position = self.reflected(free);
        Sample { position: before, chemical, drift }
    }

    /// Mirrors a step that crossed a wall.
    fn reflected(&self, [x, y]: Position) -> Position {
        match self.domain {
            Domain::Plane | Domain::Box { boundary: Boundary::Periodic, .. } => [x, y],
            Domain::AboveWall => [x, y.abs()],
            Domain::Box { side, boundary: Boundary::Reflecting } => [x, y].map(|at| {
                let folded = side / 2.0 - ((at + side / 2.0).rem_euclid(2.0 * side) - side).abs();
                if at.abs() <= side / 2.0 { at } else { folded }
            }),
        }
    }
}
