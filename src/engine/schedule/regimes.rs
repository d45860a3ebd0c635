//! The ways in which a droplet moves in the course of a run. The schedule must suit each of them.

use std::f64::consts::FRAC_PI_2;

use super::bins::{Bin, Terms};
use crate::model::theory::{self, MemoryKernel};

/// From rest y″ = C t y, whose solution grows as exp(t^p/p) with this p, in units of C^(−1/3).
const AIRY_POWER: f64 = 1.5;
/// Where the trail spreads faster than that, the speed grows e times in this·μ/V². Calibrated.
const SPREADING_TIMES: f64 = 3.0;
/// The chemical piles up for the wait less this many C^(−1/3), and for at most this many memory
/// times. Calibrated.
const PILE_DELAY: f64 = 0.8;
const LONGEST_PILE: f64 = 0.5;
/// Taking off may be twice as abrupt as the mean. It happens once, so it may err by four tolerances.
const TAKE_OFF_MARGIN: f64 = 2.0;
const TAKE_OFF_ALLOWANCE: f64 = 4.0;

/// The greatest push of trail that lies in one place, for each unit of ∫ w dt: r exp(−r²/4) at r = √2.
const STRONGEST_PUSH: f64 = 0.86;
/// A motor can be caught if that push is this share of its speed, as a drift or as turning within a radius. Calibrated.
const CATCHING_SHARE: f64 = 0.25;
/// A swimmer that meets old trail is turned at about this many times the rate that its own push would give. Calibrated.
const ENCOUNTER_TURNING: f64 = 0.5;

#[derive(Clone, Copy)]
pub(super) struct Regime {
    /// The speed at which the droplet lays trail.
    pub speed: f64,
    /// The drift that the trail gives it on average, which noise lowers.
    pub mean_speed: f64,
    /// d ln(speed)/dt.
    pub acceleration_rate: f64,
    /// How many times the tolerance it may err by.
    pub allowance: f64,
    /// The longest history that it has.
    pub lasts: f64,
    /// If the droplet does not leave its trail, what holds it there.
    pub trap: Option<Trap>,
}

/// Attraction, or a motor that steers towards the trail.
#[derive(Clone, Copy)]
pub(super) struct Trap {
    /// −C, or 0.
    pub attraction: f64,
    /// The rms push that a motor must meet to stay, or 0 with no motor.
    pub holding_push: f64,
}

/// What a schedule depends on, beside the parameters.
#[derive(Clone, Copy)]
pub(super) struct Setting {
    pub dt: f64,
    pub shortest_run: f64,
    pub duration: f64,
    pub wall: bool,
}

/// Swimming steadily comes first.
pub(super) fn regimes(bin: &Bin, setting: Setting) -> Vec<Regime> {
    let Some(terms) = bin.terms else {
        let Bin { kernel: MemoryKernel { mu, .. }, speed, epsilon, .. } = *bin;
        let coupling = theory::nu_for_speed(mu, speed, 1.0).map_or(1.0, |nu| FRAC_PI_2 * mu * nu);
        // On average, noise spreads the trail as a diffusivity of ε/2 would.
        let spreading = mu + epsilon / 2.0;
        let mean_speed =
            theory::speed(spreading, coupling / (FRAC_PI_2 * spreading), 1.0).unwrap_or(0.0);
        return driven(bin, Terms { coupling, ..Terms::default() }, mean_speed, setting).to_vec();
    };
    let Terms { coupling, propulsion, steering, .. } = terms;
    let (kernel, lasting) = (bin.kernel, bin.most_lasting());
    let blurred = MemoryKernel { mu: kernel.mu + bin.epsilon / 2.0, ..kernel };
    let mean_speed = blurred.speed(coupling.max(0.0), propulsion);
    // Beside a wall the image doubles the push, which can lift a droplet over the threshold.
    let beside_wall =
        if setting.wall { lasting.speed(2.0 * coupling.max(0.0), propulsion) } else { 0.0 };
    let bin = &Bin { speed: bin.speed.max(beside_wall / 2f64.sqrt()), ..*bin };
    let mut all = driven(bin, terms, mean_speed, setting).to_vec();
    if coupling <= lasting.threshold() / if setting.wall { 2.0 } else { 1.0 } {
        // Such a trail cannot throw the droplet off.
        all.drain(1..3);
    }
    let own_push = bin.speed * lasting.response(bin.speed, setting.duration);
    let turning =
        if propulsion > 0.0 { ENCOUNTER_TURNING * steering.abs() * own_push } else { 0.0 };
    all.iter_mut().for_each(|regime| regime.acceleration_rate += turning);

    // A frozen trail deepens its trap for ever, so only then does the duration matter.
    let deepest = lasting.forgetting().recip().min(setting.duration.log2().ceil().exp2());
    let (attraction, following) =
        ((-coupling).max(0.0), if propulsion > 0.0 { (-steering).max(0.0) } else { 0.0 });
    if (attraction + following) * deepest * STRONGEST_PUSH > CATCHING_SHARE * propulsion {
        let holding_push = match propulsion {
            0.0 => 0.0,
            // The drift that cancels the motor, or the push that turns it in a circle of its own radius.
            _ => (propulsion / attraction)
                .min((propulsion * deepest.min(setting.shortest_run) / following).sqrt())
                .min(own_push),
        };
        let turning =
            if propulsion > 0.0 { (propulsion * steering.abs() * deepest).sqrt() } else { 0.0 };
        all.push(Regime {
            acceleration_rate: turning.max(attraction * deepest),
            lasts: if deepest < lasting.forgetting().recip() { deepest } else { f64::INFINITY },
            trap: Some(Trap { attraction, holding_push }),
            ..all[0]
        });
    }
    all
}

/// Swimming steadily, starting from rest, taking off, and settled on the wall.
fn driven(
    &Bin { kernel, speed, epsilon, gravity, .. }: &Bin,
    Terms { coupling, propulsion, .. }: Terms,
    mean_speed: f64,
    Setting { dt, shortest_run, wall, .. }: Setting,
) -> [Regime; 4] {
    let mu = kernel.mu;
    let steady = Regime {
        speed: speed + gravity,
        mean_speed: mean_speed + gravity,
        acceleration_rate: 0.0,
        allowance: 1.0,
        lasts: f64::INFINITY,
        trap: None,
    };

    // The speed grows out of the noise or the motor's, by the slower of the two laws.
    let (piling, spreading_time) =
        (coupling.powf(-1.0 / 3.0), SPREADING_TIMES * mu / speed.powi(2));
    let e_folds_by =
        |time: f64| ((time / piling).powf(AIRY_POWER) / AIRY_POWER).min(time / spreading_time);
    let e_folds =
        (speed / (epsilon / piling.max(spreading_time)).sqrt().max(propulsion)).ln().max(0.0);
    let waiting =
        (piling * (AIRY_POWER * e_folds).powf(1.0 / AIRY_POWER)).max(spreading_time * e_folds);
    let reached = (e_folds_by(shortest_run / 2.0) - e_folds).exp().min(1.0);
    let starting = Regime {
        speed: reached * speed + gravity,
        mean_speed: reached * mean_speed + gravity,
        lasts: shortest_run.max(waiting),
        ..steady
    };

    // What piles up while it waits then throws it off, once, faster than V. A fall onto the wall
    // changes its speed more abruptly still.
    let pile = (waiting - PILE_DELAY * piling).clamp(0.0, LONGEST_PILE / kernel.forgetting());
    let rate =
        if wall && gravity > 0.0 { 1.0 / dt } else { AIRY_POWER * e_folds / waiting.max(dt) };
    let taking_off = Regime {
        speed: (coupling * pile).max(speed) + gravity,
        acceleration_rate: TAKE_OFF_MARGIN * rate,
        allowance: TAKE_OFF_ALLOWANCE,
        ..steady
    };
    // On the wall, or hovering above it, gravity no longer adds to the speed.
    let settled = if wall { Regime { speed, mean_speed, ..steady } } else { steady };
    [steady, starting, taking_off, settled]
}
