//! The reference's one step: Y ← Y + [ν f + v₀ n + contacts − (0, g)] dt + √ε ΔB and θ ← θ + χ (n × f) dt + ΔW/√τ.

use std::f64::consts::{PI, TAU};

use bytemuck::{Pod, Zeroable};

use crate::config::Run;
use crate::engine::Sample;
use crate::engine::host::Recorder;
use crate::engine::noise::{Noise, angle};
use crate::model::{Boundary, Domain, Parameters, Position, Scheme};

/// One droplet between two steps.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct State {
    pub position: Position,
    /// That of the last step.
    drift: [f64; 2],
    pub heading: f64,
    /// The last step's χ (n × f).
    turning: f64,
}

/// What a droplet feels of the chemical, and of other droplets.
#[derive(Clone, Copy, Default)]
pub(super) struct Sensed {
    /// f.
    pub push: [f64; 2],
    /// ν f, and any contacts.
    pub force: [f64; 2],
}

/// All that moves one droplet, but for the chemical and contacts.
#[derive(Clone, Copy)]
pub(super) struct Motion {
    pub parameters: Parameters,
    pub dt: f64,
    pub noise: Noise,
    scheme: Scheme,
    domain: Domain,
}

impl Motion {
    pub fn new(run: &Run, parameters: Parameters, trajectory: u32, droplet: usize) -> Self {
        let noise = Noise { seed: run.seed, trajectory, droplet: droplet as u32 };
        Self { parameters, dt: run.dt, noise, scheme: run.scheme, domain: run.domain() }
    }

    pub fn start(&self, position: Position) -> State {
        State {
            position,
            drift: [0.0; 2],
            heading: angle(self.noise.first_heading()),
            turning: 0.0,
        }
    }

    fn drift(&self, chemical: [f64; 2], heading: f64) -> [f64; 2] {
        let Parameters { motor, gravity, .. } = self.parameters;
        let drift = [chemical[0], chemical[1] - gravity];
        motor.map_or(drift, |motor| {
            [drift[0] + motor.speed * heading.cos(), drift[1] + motor.speed * heading.sin()]
        })
    }

    fn turning(&self, push: [f64; 2], heading: f64) -> f64 {
        self.parameters.motor.map_or(0.0, |motor| {
            motor.steering * (heading.cos() * push[1] - heading.sin() * push[0])
        })
    }

    /// One Euler–Maruyama step. Returns the droplet as it was before it.
    pub fn move_droplet(
        &self,
        state: &mut State,
        Sensed { push, force }: Sensed,
        step: u32,
        recorder: &Recorder,
    ) -> Sample {
        let (chemical, heading) = (recorder.checked(step, force), state.heading);
        let (before, drift, kick) =
            (state.position, self.drift(chemical, heading), self.noise.kick(step));
        let free = [0, 1].map(|axis| {
            before[axis]
                + drift[axis] * self.dt
                + (self.parameters.epsilon * self.dt).sqrt() * kick[axis]
        });
        state.position = self.reflected(free);
        // Seen from the mirrored point, the step had the mirrored drift.
        state.drift = [drift[0], if state.position[1] == free[1] { drift[1] } else { -drift[1] }];
        if let Some(motor) = self.parameters.motor {
            state.turning = self.turning(push, heading);
            state.heading +=
                state.turning * self.dt + (self.dt / motor.tau).sqrt() * self.noise.turn(step);
        }
        Sample { position: before, push, drift, heading: (heading + PI).rem_euclid(TAU) - PI }
    }

    /// Whether the position at this step is only a prediction.
    pub fn corrects(&self, step: u32) -> bool {
        self.scheme == Scheme::Heun && step > 0
    }

    /// Heun's corrector, Y ← Ỹ + (F(Ỹ) − Fₙ) dt/2, and likewise for θ, from what is sensed at Ỹ.
    pub fn correct(
        &self,
        state: &mut State,
        Sensed { push, force }: Sensed,
        step: u32,
        recorder: &Recorder,
    ) {
        let drift = self.drift(recorder.checked(step, force), state.heading);
        state.heading += (self.turning(push, state.heading) - state.turning) * self.dt / 2.0;
        state.position =
            self.reflected([0, 1].map(|axis| {
                state.position[axis] + (drift[axis] - state.drift[axis]) * self.dt / 2.0
            }));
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
