//! Estimates of each approximation's error on typical paths, which decide the schedule.
//!
//! Forces and errors are in units of the coupling C. The forms follow from Taylor's theorem, and the
//! shares of the tolerance are calibrated by benches/accuracy.rs.

use std::f64::consts::FRAC_PI_2;

use crate::config::{Point, Run, Trail};
use crate::theory;

/// The shares of the tolerance given to one level's segments and to the block expansion.
const SEGMENT_SHARE: f64 = 0.5;
const BLOCK_SHARE: f64 = 0.5;

/// The tolerance is relative to a run's rms force, which starts from zero. The schedule holds it for
/// every run of this many steps or more, so their paths do not depend on their duration.
const SHORTEST_RUN: u32 = 2000;

/// μ, V, ε and g, each rounded up on a logarithmic scale: larger values are harder to approximate.
pub(super) fn bin(point: &Point) -> [f64; 4] {
    let round_up = |value: f64, per_octave: f64| {
        ((value.log2() * per_octave - 1e-9).ceil() / per_octave).exp2()
    };
    let mu = point.mu.max(1e-9);
    // Errors are in proportion to so slow a motion, so the schedule no longer depends on it.
    let speed = point.speed.max(1e-3 * mu);
    [
        round_up(mu, 1.5),
        round_up(speed, 3.0),
        round_up(point.epsilon.max(1e-20), 1.5),
        round_up(point.gravity, 2.0),
    ]
}

/// One way in which a droplet moves in the course of a run.
#[derive(Clone, Copy)]
struct Gait {
    /// The speed at which it lays trail.
    speed: f64,
    /// The drift that the trail gives it on average, which noise lowers.
    mean_speed: f64,
    /// The rate at which its speed changes.
    surge: f64,
    /// How many times the tolerance it may err by.
    leeway: f64,
    /// The longest history that it has.
    lasts: f64,
}

pub(super) struct ErrorModel {
    mu: f64,
    pub epsilon: f64,
    pub speed: f64,
    pub dt: f64,
    tolerance: f64,
    wall: bool,
    shortest_run: f64,
    gaits: [Gait; 4],
}

impl ErrorModel {
    pub fn new([mu, speed, epsilon, gravity]: [f64; 4], run: &Run, trail: &Trail) -> Self {
        let coupling = theory::nu_for_speed(mu, speed, 1.0).map_or(1.0, |nu| FRAC_PI_2 * mu * nu);
        // On average, noise spreads the trail as a diffusivity of ε/2 would.
        let spreading = mu + epsilon / 2.0;
        let mean_speed =
            theory::speed(spreading, coupling / (FRAC_PI_2 * spreading), 1.0).unwrap_or(0.0);
        let steady = Gait {
            speed: speed + gravity,
            mean_speed: mean_speed + gravity,
            surge: 0.0,
            leeway: 1.0,
            lasts: f64::INFINITY,
        };

        // From rest the speed grows out of the noise: as y″ = C t y, or if that is faster than the
        // trail can spread, exponentially.
        let (shortest_run, piling, spreading_time) = (
            f64::from(run.steps.min(SHORTEST_RUN)) * run.dt,
            coupling.powf(-1.0 / 3.0),
            3.0 * mu / speed.powi(2),
        );
        let e_folds_by = |time: f64| ((time / piling).powf(1.5) / 1.5).min(time / spreading_time);
        let e_folds = (speed / (epsilon / piling.max(spreading_time)).sqrt()).ln().max(0.0);
        let waiting = (piling * (1.5 * e_folds).powf(2.0 / 3.0)).max(spreading_time * e_folds);
        let reached = (e_folds_by(shortest_run / 2.0) - e_folds).exp().min(1.0);
        let starting = Gait {
            speed: reached * speed + gravity,
            mean_speed: reached * mean_speed + gravity,
            lasts: shortest_run.max(waiting),
            ..steady
        };
        // What piles up while it waits then throws it off, once, faster than V. A fall onto the wall
        // changes its speed more abruptly still.
        let pile = (waiting - 0.8 * piling).clamp(0.0, 0.5 / mu);
        let surge = if trail.wall && gravity > 0.0 {
            1.0 / run.dt
        } else {
            1.5 * e_folds / waiting.max(run.dt)
        };
        let leaving = Gait {
            speed: (coupling * pile).max(speed) + gravity,
            surge: 2.0 * surge,
            leeway: 4.0,
            ..steady
        };
        // On the wall, or hovering above it, gravity no longer adds to the speed.
        let settled = if trail.wall { Gait { speed, mean_speed, ..steady } } else { steady };
        Self {
            mu,
            epsilon,
            speed: steady.speed,
            dt: run.dt,
            tolerance: trail.tolerance,
            wall: trail.wall,
            shortest_run,
            gaits: [steady, starting, leaving, settled],
        }
    }

    /// The rms force of the shortest run that has trail of this age.
    fn force(&self, gait: &Gait, age: f64) -> f64 {
        let (history, spreading, speed) =
            (self.shortest_run.max(age) / 2.0, self.mu + self.epsilon / 2.0, gait.mean_speed);
        let memory = 1.0 / (spreading + 0.9 * speed);
        // The noise's part is halved in variance: every level's error then adds to the others'.
        let from_noise = (self.epsilon / (memory.recip() + 1.44 / history).powi(3)).sqrt();
        // ∫ V s exp(−V²s²/4b)/b² ds with b = 1 + (μ + ε/2)s, by the midpoint rule in ln s.
        let longest = history.min(200.0 * spreading / speed.powi(2) + 20.0 / speed);
        let nodes = std::iter::successors(Some(longest * 0.75), |s| Some(s * 0.5625))
            .take_while(|&s| s > 0.05 * memory.min(longest));
        let term = |s: f64| {
            speed
                * (s / (1.0 + spreading * s)).powi(2)
                * (-(speed * s).powi(2) / (4.0 + 4.0 * spreading * s)).exp()
        };
        from_noise.hypot(0.575 * nodes.map(term).sum::<f64>())
    }

    /// The droplet's distance from trail of this age, over √a.
    fn distance(&self, gait: &Gait, age: f64, a: f64) -> f64 {
        (((gait.speed * age).powi(2) + 2.0 * self.epsilon * age) / a).sqrt().min(1.0)
    }

    /// How long the trail stays within the kernel's width of one place.
    fn passage(&self, gait: &Gait, a: f64) -> f64 {
        (3.0 * a.sqrt() / gait.speed).min(6.0 * a / self.epsilon)
    }

    /// The r²/a past which trail of this age in steps, or older, pushes by a twelfth of the tolerance.
    pub fn cutoff(&self, age: u32) -> f64 {
        let (age, a) = (f64::from(age) * self.dt, 1.0 + self.mu * f64::from(age) * self.dt);
        let strength = |gait: &Gait| {
            2.0 * self.passage(gait, a).min(a / self.mu) / a.powf(1.5) / self.force(gait, age)
        };
        // A hovering droplet may feel nothing but distant trail.
        let share = if self.wall { 1.0 } else { strength(&self.gaits[0]).min(1.0) };
        4.0 * (2.5 + (share / self.tolerance).ln()).max(5.0)
    }

    /// The age in steps from which segments of this level are always accurate.
    pub fn usable_age(&self, level: usize) -> Option<u32> {
        let duration = 2f64.powi(level as i32) * self.dt;
        let oldest_first =
            (0..=124).rev().map(|quarter| (f64::from(quarter) / 4.0).exp2() as u32 - 1);
        oldest_first
            .take_while(|&age| {
                self.gaits
                    .iter()
                    .all(|gait| self.segment_is_accurate(gait, duration, f64::from(age) * self.dt))
            })
            .last()
    }

    fn segment_is_accurate(&self, gait: &Gait, duration: f64, age: f64) -> bool {
        if age + duration > gait.lasts {
            return true;
        }
        let a = 1.0 + self.mu * (age + duration / 4.0);
        // The segment's length, spread in time and wiggle, each against the kernel's width.
        let length = gait.speed * duration / a.sqrt();
        let ageing = self.mu * duration / a;
        let turning = (self.epsilon + 0.02 * gait.speed) * duration;
        let wiggle = self.epsilon * duration / a
            + length
                * length
                * ((turning / 25.0).min(0.7) + ((gait.surge * duration).powi(2) / 720.0).min(0.03));
        let distance = self.distance(gait, age + duration / 2.0, a);
        // Two points are Gauss's rule: its error is f⁗/4320, with f along the path and in time.
        let fourth = 2.0 * length.powi(4)
            + 20.0 * length.powi(3) * ageing
            + 96.0 * length * ageing.powi(3)
            + 120.0 * distance * ageing.powi(4);
        // They miss the wiggle's anisotropy, and its part in the third moments.
        let rough = 0.012 * wiggle * distance
            + wiggle.sqrt()
                * (0.004 * length * length + 0.03 * length * ageing + 0.05 * ageing * ageing);
        let neighbours = (self.passage(gait, a).min(age + duration) / duration).max(1.0);
        let error = duration / a.powf(1.5) * neighbours.sqrt() * rough.hypot(fourth / 4320.0);
        // At rest above a wall the whole force can come from one age of the image, however weak.
        let at_rest = if self.wall { 120.0 * ageing.powi(4) / 4320.0 } else { 0.0 };
        let share = SEGMENT_SHARE * gait.leeway * self.tolerance;
        let expandable =
            ageing <= 1.0 && length <= 4.0 * gait.leeway && wiggle <= 4.0 * gait.leeway;
        expandable && at_rest <= share && error <= share * self.force(gait, age + duration)
    }

    /// The expansion drops the force's terms of fifth order, time counting twice.
    pub fn block_is_accurate(&self, block: u32, window: u32) -> bool {
        let span = f64::from(block - 1) * self.dt;
        let (a, half_time) =
            (1.0 + self.mu * (f64::from(window) * self.dt + span / 2.0), self.mu * span / 2.0);
        let at_rest = if self.wall { 0.4 * (half_time / a).powi(3) } else { 0.0 };
        let holds_for = |gait: &Gait| {
            let weight = self
                .passage(gait, a)
                .min(a / (3.0 * self.mu))
                .min(self.shortest_run.max(gait.lasts));
            let distance = self.distance(gait, weight, a);
            // The stray from the block's centre. The noise's part allows for its tail.
            let travel = gait.speed * span / 2.0 * (1.0 + (gait.surge * span / 4.0).min(0.5));
            let stray = travel.hypot(1.6 * (self.epsilon * span).sqrt());
            let dropped = stray.powi(5) / 32.0
                + 0.6 * stray.powi(3) * half_time
                + 3.0 * stray * half_time.powi(2)
                + 4.0 * distance * half_time.powi(3);
            // A bounce takes the droplet further from the predicted centre.
            let share =
                if self.wall { 0.3 } else { 1.0 } * BLOCK_SHARE * gait.leeway * self.tolerance;
            at_rest <= share && 0.4 * weight * dropped / a.powi(4) <= share * self.force(gait, 0.0)
        };
        half_time <= 0.25 && self.gaits.iter().all(holds_for)
    }
}
