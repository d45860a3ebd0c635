//! The trail model, in which the sensed push is
//! f(t) = (π^(d/2)/2) s ∫ r exp(−|r|²/4a − k(t − u)) / a^(d/2 + 1) du, r = Y(t) − Y(u), a = 1 + μ(t − u).

use std::ops::{Range, RangeInclusive};

use super::motion::{Linearised, Motion, Sensed, State};
use crate::config::{Quadrature, Realisation, Run, Trail};
use crate::engine::recorder::{Recorder, Stepper};
use crate::model::implicit::{end_correction, second_share};
use crate::model::{Chemical, Parameters, Scheme};

/// Terms below e⁻⁶⁰ are past the precision of any sum that they join.
const NEGLIGIBLE_EXPONENT: f64 = 60.0;

/// The history integral by a quadrature rule. The audit measures the other engines against it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct HistorySum {
    pub chemical: Chemical,
    pub dt: f64,
    pub quadrature: Quadrature,
    /// Adds Gregory's correction at the newest end.
    pub end_corrected: bool,
    /// Adds the trail's mirror image in y = 0.
    pub wall: bool,
}

/// One sample's push, `weight` times `r`.
struct Term {
    weight: f64,
    r: [f64; 2],
    a: f64,
    /// How far each part of r changes as the droplet moves along it.
    follows: [f64; 2],
}

impl HistorySum {
    /// The sum for one point of a trail run.
    pub fn new(run: &Run, trail: &Trail, parameters: &Parameters) -> Self {
        Self {
            chemical: parameters.chemical_or_inert(),
            dt: run.dt,
            quadrature: trail.quadrature,
            end_corrected: run.scheme == Scheme::Implicit,
            wall: trail.wall,
        }
    }

    /// f at the last position of `path`, from all of `path`.
    pub fn push(&self, path: &[[f64; 2]]) -> [f64; 2] {
        self.sense(path).push
    }

    /// The same, for a caller who knows that only these stretches are within reach.
    pub fn push_from(&self, path: &[[f64; 2]], stretches: &[Range<usize>]) -> [f64; 2] {
        self.sense_from(path, stretches).push
    }

    pub(super) fn sense(&self, path: &[[f64; 2]]) -> Sensed {
        self.sense_from(path, std::slice::from_ref(&(0..path.len())))
    }

    /// The square of the distance past which trail of this lag, or newer, is left out.
    pub fn squared_reach(&self, lag: usize) -> f64 {
        4.0 * (1.0 + self.chemical.kernel.mu * self.dt * lag as f64) * NEGLIGIBLE_EXPONENT
    }

    fn sense_from(&self, path: &[[f64; 2]], stretches: &[Range<usize>]) -> Sensed {
        let mut integral = [0.0; 2];
        self.each_term(path, stretches, |Term { weight, r, .. }| {
            integral = [integral[0] + weight * r[0], integral[1] + weight * r[1]];
        });
        self.sensed(integral)
    }

    /// A term w r changes with r by w (I − r rᵀ/2a).
    pub(super) fn linearise(&self, path: &[[f64; 2]]) -> Linearised {
        let (mut integral, mut slopes) = ([0.0; 2], [[0.0; 2]; 2]);
        self.each_term(
            path,
            std::slice::from_ref(&(0..path.len())),
            |Term { weight, r, a, follows }| {
                for along in 0..2 {
                    integral[along] += weight * r[along];
                    for axis in 0..2 {
                        let slope = f64::from(axis == along) - r[axis] * r[along] / (2.0 * a);
                        slopes[along][axis] += weight * slope * follows[along];
                    }
                }
            },
        );
        let (sensed, slopes) = (self.sensed(integral), slopes.map(|slope| self.sensed(slope)));
        Linearised { at: path[path.len() - 1], sensed, slopes }
    }

    fn sensed(&self, integral: [f64; 2]) -> Sensed {
        let times = |factor: f64| integral.map(|sum| factor * self.dt * sum);
        Sensed { push: times(self.chemical.push_factor()), force: times(self.chemical.coupling()) }
    }

    fn each_term(&self, path: &[[f64; 2]], stretches: &[Range<usize>], mut add: impl FnMut(Term)) {
        let kernel = self.chemical.kernel;
        let intervals = path.len() - 1;
        let [x, y] = path[intervals];
        let mirrors: &[f64] = if self.wall { &[1.0, -1.0] } else { &[1.0] };
        for mirror in mirrors {
            for sample in stretches.iter().cloned().flatten().rev() {
                let (lag, source) = (intervals - sample, path[sample]);
                let r = [x - source[0], y - mirror * source[1]];
                let a = 1.0 + kernel.mu * self.dt * lag as f64;
                let r_squared = r[0] * r[0] + r[1] * r[1];
                if r_squared < self.squared_reach(lag) {
                    let weight = self.weight(lag, intervals) * (-r_squared / (4.0 * a)).exp()
                        / (a * a)
                        * kernel.surviving(self.dt * lag as f64);
                    // The newest sample moves with the droplet, and its image against it.
                    let follows = if lag == 0 { [0.0, 1.0 - mirror] } else { [1.0; 2] };
                    add(Term { weight, r, a, follows });
                }
            }
        }
    }

    /// Simpson's rule pairs intervals from the newest. An odd one left over is a trapezoid.
    fn weight(&self, lag: usize, intervals: usize) -> f64 {
        let paired = match self.quadrature {
            Quadrature::Simpson => intervals - intervals % 2,
            Quadrature::Trapezoid => 0,
        };
        // What the interval between lags `newer` and `newer + 1` gives to the sample at `lag`.
        let share = |newer: usize| match (newer < paired, lag % 2) {
            (true, 0) => 1.0 / 3.0,
            (true, _) => 2.0 / 3.0,
            (false, _) => 0.5,
        };
        (if lag > 0 { share(lag - 1) } else { 0.0 })
            + if lag < intervals { share(lag) } else { 0.0 }
            + if self.end_corrected && intervals > 0 && lag <= 2 {
                end_correction(lag, second_share(self.chemical.kernel, self.dt))
            } else {
                0.0
            }
    }
}

pub(super) struct Droplet {
    sum: HistorySum,
    window: usize,
    motion: Motion,
    state: State,
    path: Vec<[f64; 2]>,
}

impl Droplet {
    pub fn new(run: &Run, trail: &Trail, realisation: Realisation) -> Self {
        let motion = Motion::new(run, &realisation, 0);
        Self {
            sum: HistorySum::new(run, trail, &realisation.parameters),
            window: run.memory_steps() as usize,
            state: motion.start(run.start),
            motion,
            path: vec![[0.0; 2]; run.steps as usize + 1],
        }
    }

    /// Takes the droplet's position as that of this step, and returns the steps that it remembers.
    fn place(&mut self, step: u32) -> RangeInclusive<usize> {
        self.path[step as usize] = self.state.position;
        (step as usize).saturating_sub(self.window)..=step as usize
    }
}

impl Stepper for Droplet {
    fn advance(&mut self, steps: Range<u32>, recorder: &mut Recorder) {
        for step in steps {
            let (remembered, mut solved) = (self.place(step), None);
            if self.motion.corrects(step) && self.motion.is_implicit() {
                let linearised = self.sum.linearise(&self.path[remembered]);
                self.motion.solve(&mut self.state, &linearised, step, recorder);
                solved = Some(linearised.sensed_at(self.state.position));
            } else if self.motion.corrects(step) {
                let sensed = self.sum.sense(&self.path[remembered]);
                self.motion.correct(&mut self.state, sensed, step, recorder);
            }
            let remembered = self.place(step);
            let exact = solved
                .filter(|_| !recorder.wants_force(step))
                .unwrap_or_else(|| self.sum.sense(&self.path[remembered]));
            let used = solved.unwrap_or(exact);
            let sample = self.motion.move_droplet(&mut self.state, used, step, recorder);
            let sample = solved.map_or(sample, |_| self.motion.reported(sample, exact, used));
            recorder.record(step, |_| sample);
        }
    }

    fn state(&mut self, now: u32, visit: &mut dyn FnMut(&mut [u8])) {
        visit(bytemuck::bytes_of_mut(&mut self.state));
        let remembered = (now as usize).saturating_sub(self.window)..now as usize;
        visit(bytemuck::cast_slice_mut(&mut self.path[remembered]));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The force's error on a straight path at the steady speed, where it should equal that speed.
    fn error_on_a_straight_path((quadrature, end_corrected): (Quadrature, bool), dt: f64) -> f64 {
        let speed = 7.663_301_487_48;
        let run = Run::resolve(&crate::Settings::new().set("mu", 5).set("nu", 7)).unwrap();
        let chemical = run.points[0].chemical_or_inert();
        let path: Vec<[f64; 2]> = (0..=(20.0 / dt).round() as u32)
            .map(|step| [speed * dt * f64::from(step), 0.0])
            .collect();
        HistorySum { chemical, dt, quadrature, end_corrected, wall: false }.sense(&path).force[0]
            - speed
    }

    #[test]
    fn the_rules_converge_at_their_orders() {
        for (quadrature, order) in
            [((Quadrature::Trapezoid, false), 2.0), ((Quadrature::Simpson, false), 4.0)]
        {
            let ratio = error_on_a_straight_path(quadrature, 0.004)
                / error_on_a_straight_path(quadrature, 0.002);
            // The next term is smaller by (μ dt)², a few parts in a thousand.
            assert!((ratio.log2() - order).abs() < 0.02, "{quadrature:?}: {ratio}");
        }
        let gregory = |dt| error_on_a_straight_path((Quadrature::Trapezoid, true), dt);
        // The second difference's share changes by 1.4% between these steps, and the next term is as small.
        assert!(((gregory(0.0004) / gregory(0.0002)).log2() - 3.0).abs() < 0.1);
    }

    #[test]
    fn the_slopes_are_the_derivatives_of_the_sum() {
        let config = "scheme = 'implicit'\nmemory = 'full'\nmu = 1\ndecay = 0.3\nchemical_dimensions = 3\nwall = true";
        let run = Run::resolve(&crate::Settings::from_toml(config).unwrap()).unwrap();
        let sum = HistorySum::new(&run, run.trail().unwrap(), &run.points[0]);
        let path = [[0.0, 1.0], [0.4, 1.3], [0.7, 0.8], [1.2, 0.9], [1.5, 0.4]];
        let force_at = |along: usize, shift: f64| {
            let mut moved = path;
            moved[4][along] += shift;
            sum.sense(&moved).force
        };
        for (along, slope) in sum.linearise(&path).slopes.iter().enumerate() {
            let (ahead, behind) = (force_at(along, 1e-5), force_at(along, -1e-5));
            for axis in 0..2 {
                // A central difference errs by the square of its step, and rounds by 1e-16 over it.
                assert!(((ahead[axis] - behind[axis]) / 2e-5 - slope.force[axis]).abs() < 1e-8);
            }
        }
    }
}
