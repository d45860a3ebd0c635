//! Estimates of each approximation's error on typical paths, which decide the schedule.
//!
//! Forces and errors are in units of the coupling C, so the paper's kernel is k(r, a) = r exp(−r²/4a)/a².
//! Decay and a third dimension weaken it with age, and the change of that factor counts as more ageing.
//! Each constant is either derived beside it, or marked as calibrated: chosen so that every case of
//! benches/accuracy.rs keeps its tolerance. To change one is to change every path's bits.

use super::bins::Bin;
use super::regimes::{Regime, Setting, Trap, regimes};
use crate::config::{Run, Trail};
use crate::model::Scheme;
use crate::model::theory::MemoryKernel;

/// The shares of the tolerance given to one level's segments and to the block expansion.
const SEGMENT_SHARE: f64 = 0.5;
const BLOCK_SHARE: f64 = 0.5;
/// The implicit scheme expands nothing. So trail that a swimmer has left behind, by so many passages, has that share
/// too. A swimmer has a V of over so many ε. Calibrated.
const DIRECT_SHARE: f64 = SEGMENT_SHARE + BLOCK_SHARE;
const LEFT_BEHIND: f64 = 3.0;
const SWIMMERS_PECLET: f64 = 5.0;
/// A bounce off the wall takes the droplet further from the block's predicted centre. Calibrated.
const BOUNCING_SHARE: f64 = 0.3;

/// The tolerance is relative to a run's rms force, which starts from zero. The schedule holds it for
/// every run of this many steps or more, so their paths do not depend on their duration.
const SHORTEST_RUN: u32 = 2000;

/// Decay by k and ageing by μ/a give the same fourth derivative at this ratio, about 120^(1/4)/1.2.
const DECAY_AN_AGEING: f64 = 2.8;
/// The fourth derivative of a^(−5/2) is 217/120 times that of a⁻², which is this to the fourth power.
const AGEING_IN_3D: f64 = 1.16;

/// The rms force along a typical path.
mod force {
    /// The force forgets a kick at the rate μ + ε/2 + this·V. Calibrated.
    pub const FORGETTING_A_SPEED: f64 = 0.9;
    /// Over a short history h, ∫(B(h) − B(s)) ds has the variance h³/3, and this is ∛3.
    pub const CUBE_ROOT_OF_THREE: f64 = 1.44;
    /// The steady force's integrand exp(−V²s²/4b) is below e⁻⁵⁰ past the sum of these times μ/V² and 1/V.
    pub const SPREAD_TAIL: f64 = 200.0;
    pub const SWEPT_TAIL: f64 = 20.0;
    /// The midpoint rule in ln s: its first node, the ratio 0.75² of its nodes, and their spacing −ln 0.75².
    pub const FIRST_NODE: f64 = 0.75;
    pub const NODE_RATIO: f64 = 0.5625;
    pub const NODE_WEIGHT: f64 = 0.575;
    /// The integrand rises as s², so ages under this share of the memory time add a quarter of a per cent.
    pub const YOUNGEST: f64 = 0.05;
}

/// Where old trail stops counting.
mod reach {
    /// k has fallen to about a tenth of its peak at r = 3√a, which a swimmer takes 3√a/V to cover.
    pub const SWIMMING: f64 = 3.0;
    /// Noise alone covers r² = 2εt = 12a, about as far, in the time 6a/ε.
    pub const DIFFUSING: f64 = 6.0;
    /// ln 12: trail that pushes by a twelfth of the tolerance is skipped.
    pub const LN_MARGIN: f64 = 2.5;
    /// The implicit scheme tests each step's true position, so a swimmer needs no margin for a stray. Calibrated.
    pub const DIRECT_LN_MARGIN: f64 = 1.5;
    /// However weak the trail, it counts out to exp(−r²/4a) = e⁻⁵.
    pub const LEAST_EXPONENT: f64 = 5.0;
    /// The kernels drop what is past 2⁻⁴⁰.
    pub const MOST_EXPONENT: f64 = 27.0;
    /// Trail that decay has left with this share of the tolerance may be approximated in any way.
    pub const SPENT: f64 = 0.02;
}

/// A segment as two point sources. Below, l is its length and h its ageing, against the kernel's width.
mod segment {
    /// Gauss's two-point rule on a unit interval errs by the fourth derivative over this.
    pub const GAUSS_DIVISOR: f64 = 4320.0;
    /// That derivative's terms. l⁴: the peak of ∂ᵣ⁴k is 2.04.
    pub const ALONG: f64 = 2.0;
    /// l³h: four times ∂ₐ∂ᵣ³k, which is 4.5 at r = 0, rounded up.
    pub const MOSTLY_ALONG: f64 = 20.0;
    /// lh³: four times ∂ₐ³a⁻² = 24.
    pub const MOSTLY_AGEING: f64 = 96.0;
    /// h⁴, for each unit of distance: ∂ₐ⁴a⁻² = 120.
    pub const AGEING: f64 = 120.0;
    /// The path turns at the rate ε + this·V, and strays from its chord by l² times its turning over
    /// `BEND_DIVISOR`, up to `MOST_BEND`. Calibrated.
    pub const TURNING_A_SPEED: f64 = 0.02;
    pub const BEND_DIVISOR: f64 = 25.0;
    /// A motor's heading adds this over τ. A walk that persists leaves l²T/420τ about its best line, and this allows four times that.
    pub const TURNING_A_TUMBLE: f64 = 0.25;
    pub const MOST_BEND: f64 = 0.7;
    /// A parabola αt²/2 leaves the variance α²T⁴/720 about its best line.
    pub const PARABOLA_DIVISOR: f64 = 720.0;
    /// A droplet that starts or stops within the segment strays no more than this. Calibrated.
    pub const MOST_ACCELERATION: f64 = 0.03;
    /// What two round sources miss of a wiggle: its anisotropy, and its third moments with l², lh
    /// and h². Calibrated.
    pub const ANISOTROPY: f64 = 0.012;
    pub const THIRD_MOMENTS: [f64; 3] = [0.004, 0.03, 0.05];
    /// In a segment this long, where V² times its duration is this many ε, n samples wiggle as (1 − 4/n²) to this power. Calibrated.
    pub const LINE_LENGTH: f64 = 0.4;
    pub const LINE_PECLET: f64 = 5.0;
    pub const SAMPLING_POWER: f64 = 2.5;
    /// Past a length or a wiggle of twice the kernel's width, 2√a, the series says nothing.
    pub const LONGEST: f64 = 4.0;
}

/// The block's expansion. Below, d is the stray from its centre and h half its ageing.
mod block {
    /// The terms that it drops. d⁵: ∂ᵣ⁵k/5! is 1/32 at r = 0.
    pub const STRAY_DIVISOR: f64 = 32.0;
    /// d³h: ∂ₐ∂ᵣ³k/3! is 0.75 at r = 0, and less over the trail. Calibrated.
    pub const MOSTLY_STRAY: f64 = 0.6;
    /// dh²: ∂ₐ²a⁻²/2! = 3.
    pub const MOSTLY_AGEING: f64 = 3.0;
    /// h³, for each unit of distance: ∂ₐ³a⁻²/3! = 4.
    pub const AGEING: f64 = 4.0;
    /// These are largest at the block's ends. The rms of u³ from −1 to 1 is 1/√7.
    pub const RMS_SHARE: f64 = 0.4;
    /// Standard deviations of noise allowed for in the stray. Calibrated.
    pub const NOISE_TAIL: f64 = 1.6;
    /// A term that is linear in the stray feels only its rms: √(2/3) at a block's ends, for two axes about their mean.
    pub const NOISE_RMS: f64 = 0.82;
    /// A motor's path is straight while the variance of its heading is under this.
    pub const MOST_TUMBLING: f64 = 0.1;
    /// Acceleration adds at most this share to the travel. Calibrated.
    pub const MOST_ACCELERATION: f64 = 0.5;
    /// The series in h converges only for h well under a = 1.
    pub const MOST_AGEING: f64 = 0.25;
    /// Decay is exact, but a source is weighted up by exp(k δt) for half a block, which must not drown the others in f32.
    pub const MOST_DECAY: f64 = 2.0;
}

pub(super) struct ErrorModel {
    kernel: MemoryKernel,
    /// Trail is at least as weak as by this.
    lasting: MemoryKernel,
    /// A motor's 1/τ, and the length v₀τ over which it keeps its way.
    tumbling: f64,
    persistence: f64,
    pub is_papers: bool,
    pub epsilon: f64,
    pub speed: f64,
    pub dt: f64,
    pub scheme: Scheme,
    tolerance: f64,
    wall: bool,
    shortest_run: f64,
    /// Steady swimming comes first.
    regimes: Vec<Regime>,
}

impl ErrorModel {
    pub fn new(bin: &Bin, run: &Run, trail: &Trail) -> Self {
        let dt = run.dt;
        let tolerance = trail.tolerance;
        let wall = trail.wall;
        let shortest_run = f64::from(run.steps.min(SHORTEST_RUN)) * dt;
        let regimes =
            regimes(bin, Setting { dt, shortest_run, duration: run.time(run.steps), wall });
        let motor = bin.terms.filter(|terms| terms.propulsion > 0.0);
        Self {
            kernel: bin.kernel,
            lasting: bin.most_lasting(),
            tumbling: motor.map_or(0.0, |motor| motor.tumbling),
            persistence: motor.map_or(f64::INFINITY, |motor| bin.speed / motor.tumbling),
            is_papers: bin.terms.is_none(),
            epsilon: bin.epsilon,
            speed: regimes[0].speed,
            dt,
            scheme: run.scheme,
            tolerance,
            wall,
            shortest_run,
            regimes,
        }
    }

    /// The rate at which trail of this a changes, as a μ/a of the paper's kernel, times a.
    fn ageing_rate(&self, a: f64) -> f64 {
        self.kernel.mu * if self.kernel.is_3d { AGEING_IN_3D } else { 1.0 }
            + a * self.kernel.decay / DECAY_AN_AGEING
    }

    /// The rms force of the shortest run that has trail of this age.
    fn force(&self, regime: &Regime, age: f64) -> f64 {
        let history = self.shortest_run.max(age) / 2.0;
        let free = self.free_force(regime.mean_speed, self.epsilon, history);
        if let Some(Trap { attraction, holding_push }) = regime.trap {
            // The trail is a spring of stiffness K = ∫ w dt, which noise stretches to r² = ε/|C|K unless K is short.
            let stiffness =
                (self.kernel.forgetting() + force::CUBE_ROOT_OF_THREE / history).recip();
            let held = (self.epsilon * stiffness / (attraction + stiffness.powi(-2))).sqrt();
            // A droplet that noise frees is not pushed harder for that.
            let widest = self
                .free_force(0.0, self.epsilon, history)
                .max(stiffness * (attraction * stiffness / self.epsilon).min(1.0));
            return held.min(widest).max(holding_push);
        }
        if self.persistence >= 1.0 {
            return free;
        }
        // A motor that turns within a radius is more noise, of 4v₀²τ.
        let wandering = self.epsilon + 4.0 * self.speed * self.persistence;
        free.min(self.free_force(0.0, wandering, history))
    }

    fn free_force(&self, speed: f64, epsilon: f64, history: f64) -> f64 {
        use force::*;
        let spreading = self.kernel.mu + epsilon / 2.0;
        let lost = self.kernel.forgetting() - self.kernel.mu;
        let memory = 1.0 / (spreading + lost + FORGETTING_A_SPEED * speed);
        // The noise's part is halved in variance: every level's error then adds to the others'.
        let from_noise = (epsilon / (memory.recip() + CUBE_ROOT_OF_THREE / history).powi(3)).sqrt();
        // ∫ V s exp(−V²s²/4b)/b² ds with b = 1 + (μ + ε/2)s.
        let longest = history.min(SPREAD_TAIL * spreading / speed.powi(2) + SWEPT_TAIL / speed);
        let nodes = std::iter::successors(Some(longest * FIRST_NODE), |s| Some(s * NODE_RATIO))
            .take_while(|&s| s > YOUNGEST * memory.min(longest));
        let term = |s: f64| {
            speed
                * (s / (1.0 + spreading * s)).powi(2)
                * (-(speed * s).powi(2) / (4.0 + 4.0 * spreading * s)).exp()
                * self.kernel.surviving(s)
        };
        from_noise.hypot(NODE_WEIGHT * nodes.map(term).sum::<f64>())
    }

    /// The droplet's distance from trail of this age, over √a.
    fn distance(&self, regime: &Regime, age: f64, a: f64) -> f64 {
        (((regime.speed * age).powi(2) + 2.0 * self.epsilon * age) / a).sqrt().min(1.0)
    }

    /// How long the trail stays within the kernel's width of one place.
    fn passage(&self, regime: &Regime, a: f64) -> f64 {
        if regime.trap.is_some() {
            return f64::INFINITY;
        }
        // A motor that turns on the way takes longer.
        let detour = (a.sqrt() / (2.0 * self.persistence)).max(1.0);
        (reach::SWIMMING * a.sqrt() / regime.speed * detour)
            .min(reach::DIFFUSING * a / self.epsilon)
    }

    /// Whether noise takes the droplet out of its fresh trail sooner than swimming does.
    pub fn stays_in_its_trail(&self) -> bool {
        reach::DIFFUSING / self.epsilon < reach::SWIMMING / self.speed
    }

    /// Whether implicit steps are summed for a droplet that swims clear of its trail.
    fn meets_old_trail_rarely(&self) -> bool {
        let is_free = !self.wall && self.regimes.iter().all(|regime| regime.trap.is_none());
        self.scheme == Scheme::Implicit && is_free && self.speed > SWIMMERS_PECLET * self.epsilon
    }

    /// The share of its travel in this time by which a motor or a trap can take a droplet off its predicted line.
    pub fn veering(&self, time: f64) -> f64 {
        let steered = self
            .regimes
            .iter()
            .filter(|regime| regime.allowance == 1.0)
            .map(|regime| regime.acceleration_rate)
            .fold(0.0, f64::max);
        ((self.tumbling * time).sqrt() / 2.0 + steered * time / 2.0).min(1.0)
    }

    /// How long trail lasts, as far as decay decides.
    fn lifetime(&self) -> f64 {
        self.lasting.decay.recip()
    }

    /// The r²/a past which trail of this age in steps, or older, pushes by a small share of the tolerance.
    pub fn cutoff(&self, age: u32) -> f64 {
        let mu = self.kernel.mu;
        let age = f64::from(age) * self.dt;
        let a = 1.0 + mu * age;
        // Trail on both sides of one place pushes as a⁻³ᐟ² for as long as it takes to pass.
        let strength = |regime: &Regime| {
            let time = self.passage(regime, a).min(a / mu).min(self.lifetime()).min(regime.lasts);
            let age_felt = if regime.trap.is_some() { age.max(time) } else { age };
            2.0 * time / a.powf(1.5) / self.force(regime, age_felt) * self.lasting.surviving(age)
        };
        // A hovering droplet may feel nothing but distant trail, and one that rests may feel little else.
        let share = match (self.is_papers, self.wall) {
            (true, true) => 1.0,
            (true, false) => strength(&self.regimes[0]).min(1.0),
            (false, wall) => self.regimes.iter().map(strength).fold(f64::from(wall), f64::max),
        };
        let margin =
            if self.meets_old_trail_rarely() { reach::DIRECT_LN_MARGIN } else { reach::LN_MARGIN };
        4.0 * (margin + (share / self.tolerance).ln())
            .clamp(reach::LEAST_EXPONENT, reach::MOST_EXPONENT)
    }

    /// The age in steps from which segments of this level are always accurate.
    pub fn usable_age(&self, level: usize) -> Option<u32> {
        let duration = 2f64.powi(level as i32) * self.dt;
        // Quarter octaves, from 2³¹ steps down.
        let oldest_first =
            (0..=4 * 31).rev().map(|quarter| (f64::from(quarter) / 4.0).exp2() as u32 - 1);
        let is_accurate = |&age: &u32| {
            self.regimes
                .iter()
                .all(|regime| self.segment_is_accurate(regime, duration, f64::from(age) * self.dt))
        };
        oldest_first.take_while(is_accurate).last()
    }

    fn segment_is_accurate(&self, regime: &Regime, duration: f64, age: f64) -> bool {
        use segment::*;
        if age + duration > regime.lasts {
            return true;
        }
        // The younger source, which pushes harder, lies about a quarter of the way in.
        let a = 1.0 + self.kernel.mu * (age + duration / 4.0);
        let is_left = self.meets_old_trail_rarely() && age > LEFT_BEHIND * self.passage(regime, a);
        let own = if is_left { DIRECT_SHARE } else { SEGMENT_SHARE };
        let share = own * regime.allowance * self.tolerance;
        let force = self.force(regime, age + duration);
        let surviving = self.lasting.surviving(age);
        if self.kernel.decay > 0.0
            && surviving * duration.max(self.lifetime())
                <= reach::SPENT * share * force.min(self.lifetime())
        {
            return true;
        }
        let length = regime.speed * duration / a.sqrt();
        let ageing = self.ageing_rate(a) * duration / a;
        let turning =
            (self.epsilon + TURNING_A_SPEED * regime.speed + TURNING_A_TUMBLE * self.tumbling)
                * duration;
        let accelerating = ((regime.acceleration_rate * duration).powi(2) / PARABOLA_DIVISOR)
            .min(MOST_ACCELERATION);
        // Two sources stand for two samples exactly, and a few samples along a line wiggle less than a continuous
        // path. It matters only at Heun's long steps, and Euler's schedule keeps its bits without it.
        let is_a_line =
            length > LINE_LENGTH && regime.speed.powi(2) * duration > LINE_PECLET * self.epsilon;
        let sampled = if self.scheme != Scheme::Euler && is_a_line {
            (1.0 - 4.0 * (self.dt / duration).powi(2)).powf(SAMPLING_POWER)
        } else {
            1.0
        };
        let wiggle = sampled * self.epsilon * duration / a
            + length * length * ((turning / BEND_DIVISOR).min(MOST_BEND) + accelerating);
        let distance = self.distance(regime, age + duration / 2.0, a);
        let fourth_derivative = ALONG * length.powi(4)
            + MOSTLY_ALONG * length.powi(3) * ageing
            + MOSTLY_AGEING * length * ageing.powi(3)
            + AGEING * distance * ageing.powi(4);
        let [along, mixed, aged] = THIRD_MOMENTS;
        let rough = ANISOTROPY * wiggle * distance
            + wiggle.sqrt()
                * (along * length * length + mixed * length * ageing + aged * ageing * ageing);
        // The errors of the segments within reach add as independent ones.
        let neighbours =
            (self.passage(regime, a).min(age + duration).min(self.lifetime()) / duration).max(1.0);
        let error = duration / a.powf(1.5)
            * neighbours.sqrt()
            * rough.hypot(fourth_derivative / GAUSS_DIVISOR)
            * surviving;
        // At rest above a wall the whole force can come from one age of the image, however weak.
        let at_rest = if self.wall { AGEING * ageing.powi(4) / GAUSS_DIVISOR } else { 0.0 };

        let longest = LONGEST * regime.allowance;
        let expandable = ageing <= 1.0 && length <= longest && wiggle <= longest;
        expandable && at_rest <= share && error <= share * force
    }

    /// The expansion drops the force's terms of fifth order, time counting twice. In three dimensions they are
    /// larger at first and fade sooner, which nearly cancels.
    pub fn block_is_accurate(&self, steps: u32, window: u32) -> bool {
        use block::*;
        let span = f64::from(steps - 1) * self.dt;
        let mu = self.kernel.mu;
        let a = 1.0 + mu * (f64::from(window) * self.dt + span / 2.0);
        let half_time = mu * span / 2.0;
        let at_rest = if self.wall { RMS_SHARE * (half_time / a).powi(3) } else { 0.0 };
        let holds_for = |regime: &Regime| {
            // The dropped terms fade as a⁻⁴, whose integral over age is a⁻³/3μ.
            let weight = self
                .passage(regime, a)
                .min(a / (3.0 * mu))
                .min(self.lifetime())
                .min(self.shortest_run.max(regime.lasts));
            let distance = self.distance(regime, weight, a);
            // Heun's steps are long beside a motor's turns, and the heading that predicts a block is already old.
            let turning_time =
                if self.scheme == Scheme::Heun { span + 2.0 * self.dt } else { span };
            let travel = regime.speed * span / 2.0
                * (1.0
                    + (regime.acceleration_rate * span / 4.0).min(MOST_ACCELERATION)
                    + (self.tumbling * turning_time).sqrt().min(2.0) / 2.0);
            // Heun's corrector takes back up to a step of a droplet that has bounced.
            let corrected = if self.wall && self.scheme == Scheme::Heun && steps > 1 {
                regime.speed * self.dt
            } else {
                0.0
            };
            let stray = travel.hypot(NOISE_TAIL * (self.epsilon * span).sqrt()) + corrected;
            let straying = stray.powi(5) / STRAY_DIVISOR + MOSTLY_STRAY * stray.powi(3) * half_time;
            let aged = AGEING * distance * half_time.powi(3);
            let keeps_its_way =
                !self.wall && regime.trap.is_none() && self.tumbling * span < MOST_TUMBLING;
            let dropped = if self.is_papers || !keeps_its_way {
                straying + MOSTLY_AGEING * stray * half_time.powi(2) + aged
            } else {
                // Along a straight path the last two have opposite signs, and independent noise.
                // The paper's model keeps the cruder sum, and so its bits.
                let typical = travel.hypot(NOISE_RMS * (self.epsilon * span).sqrt());
                straying + aged.hypot(MOSTLY_AGEING * typical * half_time.powi(2))
            };
            let share = if self.wall { BOUNCING_SHARE } else { 1.0 }
                * BLOCK_SHARE
                * regime.allowance
                * self.tolerance;
            at_rest <= share
                && RMS_SHARE * weight * dropped / a.powi(4)
                    <= share * self.force(regime, regime.trap.map_or(0.0, |_| weight))
        };
        half_time <= MOST_AGEING
            && self.kernel.decay * span / 2.0 <= MOST_DECAY
            && self.regimes.iter().all(holds_for)
    }
}
