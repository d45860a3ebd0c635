//! The reference's one step: Y ← Y + [ν f + v₀ n + contacts − (0, g)] dt + √ε ΔB and θ ← θ + χ (n × f) dt + ΔW/√τ.

use std::f64::consts::{PI, TAU};

use bytemuck::{Pod, Zeroable};

use crate::config::{Launched, Realisation, Run};
use crate::engine::Sample;
use crate::engine::noise::{Noise, angle};
use crate::engine::recorder::Recorder;
use crate::geometry::Geometry;
use crate::model::implicit::{LEAST_EIGENVALUE, LINEAR_RANGE};
use crate::model::{Parameters, Position, Scheme};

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

/// What is sensed at a point, and how that changes along x and along y.
#[derive(Clone, Copy, Default)]
pub(super) struct Linearised {
    pub at: Position,
    pub sensed: Sensed,
    pub slopes: [Sensed; 2],
}

impl Linearised {
    /// In units of the range to which the slopes are followed.
    fn distance(&self, [x, y]: Position) -> f64 {
        (x - self.at[0]).hypot(y - self.at[1]) / LINEAR_RANGE
    }

    /// F̃ + J δ.
    pub fn sensed_at(&self, position: Position) -> Sensed {
        let shift =
            [0, 1].map(|axis| (position[axis] - self.at[axis]) / self.distance(position).max(1.0));
        let follow = |pick: fn(&Sensed) -> [f64; 2]| {
            let (here, [along_x, along_y]) = (pick(&self.sensed), self.slopes.each_ref().map(pick));
            [0, 1].map(|axis| here[axis] + along_x[axis] * shift[0] + along_y[axis] * shift[1])
        };
        Sensed { push: follow(|sensed| sensed.push), force: follow(|sensed| sensed.force) }
    }
}

/// All that moves one droplet, but for the chemical and contacts.
pub(super) struct Motion {
    pub parameters: Parameters,
    pub dt: f64,
    pub noise: Noise,
    launched: Option<Launched>,
    scheme: Scheme,
    geometry: Geometry,
    /// The step at which it enters.
    entry: u32,
}

impl Motion {
    pub fn new(run: &Run, realisation: &Realisation, droplet: usize) -> Self {
        let Realisation { parameters, trajectory, .. } = *realisation;
        let launched = run.launched(realisation, droplet);
        let noise = Noise { seed: run.seed, trajectory, droplet: droplet as u32 };
        Self {
            parameters,
            dt: run.dt,
            noise,
            launched,
            scheme: run.scheme,
            geometry: run.model.geometry(),
            entry: run.entry(droplet),
        }
    }

    pub fn start(&self, position: Position) -> State {
        State {
            position,
            drift: [0.0; 2],
            heading: angle(self.noise.first_heading(self.launched)),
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
        if step < self.entry {
            return Sample { position: state.position, ..Sample::default() };
        }
        let (chemical, heading) = (recorder.checked(step, force), state.heading);
        let (before, drift, kick) =
            (state.position, self.drift(chemical, heading), self.noise.kick(step));
        let mut free = [0, 1].map(|axis| {
            before[axis]
                + drift[axis] * self.dt
                + (self.parameters.epsilon * self.dt).sqrt() * kick[axis]
        });
        if let Some(launched) = self.launched {
            free = launched.added_to(free, step - self.entry);
        }
        state.position = self.geometry.step_end(before, free);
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
        self.scheme != Scheme::Euler && step > 0
    }

    pub fn is_implicit(&self) -> bool {
        self.scheme == Scheme::Implicit
    }

    /// The implicit corrector, Y ← Ỹ + (I − J dt/2)⁻¹ (F(Ỹ) − Fₙ) dt/2. The heading's is Heun's.
    pub fn solve(
        &self,
        state: &mut State,
        linearised: &Linearised,
        step: u32,
        recorder: &Recorder,
    ) {
        let heuns = self.correction(state, linearised.sensed, step, recorder);
        let [[xx, xy], [_, yy]] =
            linearised.slopes.map(|slope| slope.force.map(|j| j * self.dt / 2.0));
        let least_eigenvalue = 1.0 - (xx + yy) / 2.0 - ((xx - yy) / 2.0).hypot(xy);
        let guard = (LEAST_EIGENVALUE - least_eigenvalue).max(0.0);
        let (a, d) = (1.0 - xx + guard, 1.0 - yy + guard);
        let determinant = (a * d - xy * xy).max(LEAST_EIGENVALUE.powi(2));
        let shift = [d * heuns[0] + xy * heuns[1], xy * heuns[0] + a * heuns[1]];
        state.position = self.geometry.step_end(
            state.position,
            [0, 1].map(|axis| state.position[axis] + shift[axis] / determinant),
        );
        if guard > 0.0 || linearised.distance(state.position) > 1.0 {
            recorder.count_guard(1);
        }
    }

    /// The sample of a step that took the force `used`, with the one that was summed at the droplet itself.
    pub fn reported(&self, sample: Sample, exact: Sensed, used: Sensed) -> Sample {
        let drift = [0, 1].map(|axis| sample.drift[axis] + (exact.force[axis] - used.force[axis]));
        Sample { push: exact.push, drift, ..sample }
    }

    /// Heun's corrector, Y ← Ỹ + (F(Ỹ) − Fₙ) dt/2, and likewise for θ, from what is sensed at Ỹ.
    pub fn correct(&self, state: &mut State, sensed: Sensed, step: u32, recorder: &Recorder) {
        let shift = self.correction(state, sensed, step, recorder);
        state.position = self
            .geometry
            .step_end(state.position, [0, 1].map(|axis| state.position[axis] + shift[axis]));
    }

    /// Corrects θ, and returns (F(Ỹ) − Fₙ) dt/2.
    fn correction(
        &self,
        state: &mut State,
        Sensed { push, force }: Sensed,
        step: u32,
        recorder: &Recorder,
    ) -> [f64; 2] {
        let drift = self.drift(recorder.checked(step, force), state.heading);
        state.heading += (self.turning(push, state.heading) - state.turning) * self.dt / 2.0;
        [0, 1].map(|axis| (drift[axis] - state.drift[axis]) * self.dt / 2.0)
    }
}
