//! One point of parameter space, as the terms of the equations of motion.

use super::chemical::Chemical;
use super::parameter_table::{Parameter, ParameterValues, Swimmer};
use super::theory::MemoryKernel;
use crate::Result;
use crate::error::refuse;

/// Under this feedback, the trail does not double a resting droplet's diffusivity, (ε/2)/(1 − feedback)²,
/// nor does attraction stall a motor.
const WEAK_FEEDBACK: f64 = 0.25;
/// Noise spreads the trail as a diffusivity of ε/2 would. Theory's speed holds if that changes it by less than this share.
const NOISE_SLOWING: f64 = 0.1;

/// Each half of a run must span five lifetimes 1/k of the trail, which leave under 1% of it.
const DECAY_SETTLING: f64 = 10.0;
/// In three dimensions the trail's effect falls as (μt)^(−1/2), which by this μt is a tenth.
const SETTLING_IN_3D: f64 = 100.0;

/// dY = [ν f + v₀ n + contacts − (0, g)] dt + √ε dB.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Parameters {
    pub chemical: Option<Chemical>,
    pub motor: Option<Motor>,
    /// V: the speed along a straight line on the open plane, with no noise. Attraction is left out
    /// of a motor's, which it can only lower. Radii/time.
    pub speed: f64,
    /// ε: the variance rate of the noise on each axis. Radii²/time.
    pub epsilon: f64,
    /// g: the drift towards negative y. Radii/time.
    pub gravity: f64,
    /// K: two droplets a distance r < σ apart each drift from the other at K(σ − r). 1/time.
    pub repulsion: f64,
}

/// The drift v₀ n, with n = (cos θ, sin θ) and dθ = χ (nₓ f_y − n_y fₓ) dt + dW/√τ.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Motor {
    /// v₀. Radii/time.
    pub speed: f64,
    /// τ: the persistence time.
    pub tau: f64,
    /// χ: positive to turn from the trail. 1/time.
    pub steering: f64,
}

impl Motor {
    /// A droplet has one if τ is given.
    fn of_droplet(given: &ParameterValues) -> Result<Option<Self>> {
        let speed = given[Parameter::Propulsion];
        let steering = given.or_default(Parameter::Steering)?;
        match (speed, given[Parameter::Tau]) {
            (Some(speed), Some(tau)) => Ok(Some(Self { speed, tau, steering })),
            (None, Some(_)) => refuse!(
                "tau is a motor's persistence time, and this droplet has no motor: add --propulsion, or use --model abp, or remove tau"
            ),
            (Some(speed), None) if speed > 0.0 => {
                refuse!("propulsion needs the motor's persistence time: add tau, as in --tau 2")
            }
            _ if steering != 0.0 => refuse!(
                "steering turns a motor, and this droplet has none: add --propulsion and --tau, or remove steering"
            ),
            _ => Ok(None),
        }
    }
}

impl Parameters {
    /// Checks the values, fills in the defaults, and solves the speed equation for ν or for V.
    pub fn new(swimmer: Swimmer, given: ParameterValues) -> Result<Self> {
        for (parameter, value) in given.present() {
            if !parameter.applies_to(swimmer) {
                refuse!("{} does not apply to this model: remove it", parameter.name());
            }
            parameter.check(value)?;
        }
        let speed = given.or_default(Parameter::Speed)?;
        let epsilon = given.or_default(Parameter::Epsilon)?;
        if swimmer == Swimmer::Abp {
            let motor =
                Some(Motor { speed, tau: given.or_default(Parameter::Tau)?, steering: 0.0 });
            return Ok(Self {
                chemical: None,
                motor,
                speed,
                epsilon,
                gravity: 0.0,
                repulsion: 0.0,
            });
        }
        let chemical = Chemical::new(&given)?;
        let motor = Motor::of_droplet(&given)?;
        let propulsion = motor.map_or(0.0, |motor| motor.speed);
        let (chemical, speed) = match given[Parameter::Nu] {
            Some(_) if given[Parameter::Speed].is_some() => {
                refuse!("nu and speed are both given, but each sets the same thing: keep one")
            }
            Some(_) if propulsion > 0.0 => {
                (chemical, chemical.kernel.speed(chemical.coupling().max(0.0), propulsion))
            }
            Some(_) => (chemical, chemical.steady_speed()?),
            None if propulsion > 0.0 => refuse!(
                "with propulsion the droplet has no steady speed, so speed cannot set nu: give nu in its place, which may be 0"
            ),
            None => (chemical.swimming_at(speed)?, speed),
        };
        let gravity = given.or_default(Parameter::Gravity)?;
        let repulsion = given.or_default(Parameter::Repulsion)?;
        Ok(Self { chemical: Some(chemical), motor, speed, epsilon, gravity, repulsion })
    }

    pub fn values(&self) -> ParameterValues {
        ParameterValues::from_fn(|parameter| match parameter {
            Parameter::Mu => Some(self.chemical?.kernel.mu),
            Parameter::Nu => Some(self.chemical?.nu),
            Parameter::Speed => self.has_steady_speed().then_some(self.speed),
            Parameter::Phi => self.chemical?.phi(),
            Parameter::Epsilon => Some(self.epsilon),
            Parameter::Tau => Some(self.motor?.tau),
            Parameter::Gravity => self.chemical.map(|_| self.gravity),
            Parameter::Source => Some(self.chemical?.rate()),
            Parameter::Decay => Some(self.chemical?.kernel.decay),
            Parameter::Propulsion => self.chemical.map(|_| self.propulsion()),
            Parameter::Steering => self.chemical.map(|_| self.steering()),
            Parameter::Repulsion => self.chemical.map(|_| self.repulsion),
            Parameter::ChemicalDimensions => {
                Some(if self.chemical?.kernel.is_3d { 3.0 } else { 2.0 })
            }
        })
    }

    /// The droplet that a file's row describes, if the row is whole.
    pub fn stored(mut values: ParameterValues) -> Option<Self> {
        values[Parameter::Mu].and(values[Parameter::Nu]).and(values[Parameter::Source])?;
        if values.tells(Parameter::Source) {
            values[Parameter::Phi] = None;
        } else {
            values[Parameter::Source] = None;
        }
        let motor = Motor::of_droplet(&values).ok()?;
        Some(Self {
            chemical: Some(Chemical::new(&values).ok()?),
            motor,
            speed: values[Parameter::Speed].or(motor.map(|motor| motor.speed))?,
            epsilon: values[Parameter::Epsilon]?,
            gravity: values[Parameter::Gravity]?,
            repulsion: values[Parameter::Repulsion]?,
        })
    }

    /// The chemical, or one that is never released and never felt.
    pub fn chemical_or_inert(&self) -> Chemical {
        self.chemical.unwrap_or_default()
    }

    /// v₀, or 0 with no motor.
    pub fn propulsion(&self) -> f64 {
        self.motor.map_or(0.0, |motor| motor.speed)
    }

    /// χ, or 0 with no motor.
    pub fn steering(&self) -> f64 {
        self.motor.map_or(0.0, |motor| motor.steering)
    }

    /// Whether any chemical would move the droplet or turn its motor.
    pub fn senses(&self) -> bool {
        self.chemical_or_inert().nu != 0.0 || self.steering() != 0.0
    }

    /// Whether its own does.
    pub fn feels_its_trail(&self) -> bool {
        self.chemical_or_inert().rate() > 0.0 && self.senses()
    }

    /// Whether it moves by the paper's equation: pushed from a trail that is never lost, with no motor.
    pub fn is_papers(&self) -> bool {
        self.motor.is_none()
            && self.chemical.is_some_and(|chemical| chemical.nu >= 0.0 && !chemical.kernel.fades())
    }

    /// A motor and a push that both drive a droplet point different ways at each moment.
    fn has_steady_speed(&self) -> bool {
        self.propulsion() == 0.0 || self.chemical_or_inert().coupling() == 0.0
    }

    /// Whether `speed` is that of noisy paths too. Near a threshold, or under it, noise decides the speed.
    pub fn follows_theory(&self) -> bool {
        let chemical = self.chemical_or_inert();
        if self.is_papers() || chemical.coupling() == 0.0 {
            return true;
        }
        let blurred =
            MemoryKernel { mu: chemical.kernel.mu + self.epsilon / 2.0, ..chemical.kernel };
        self.has_steady_speed()
            && self.speed > 0.0
            && blurred.speed(chemical.coupling(), 0.0) >= (1.0 - NOISE_SLOWING) * self.speed
    }

    /// κ = |C| ∫ w dt: the rate at which attraction pulls the droplet back, if its trail can catch it within this time.
    pub fn trap_rate(&self, duration: f64) -> f64 {
        let kernel = self.chemical_or_inert().kernel;
        let attraction = -self.chemical_or_inert().coupling();
        let escapes = |motor: Motor| {
            motor.speed * motor.tau > 1.0
                && motor.steering >= 0.0
                && attraction * kernel.response(motor.speed, duration) < WEAK_FEEDBACK
        };
        if attraction <= 0.0 || self.motor.is_some_and(escapes) {
            return 0.0;
        }
        attraction * kernel.nodes(0.0, duration).map(|node| node.term / node.age).sum::<f64>()
    }

    /// 1/(μ + k), if the droplet feels its trail.
    pub fn memory_time(&self) -> Option<f64> {
        self.feels_its_trail().then(|| self.chemical_or_inert().kernel.forgetting().recip())
    }

    /// The age up to which old trail keeps changing the diffusivity. In two dimensions with no decay that is for ever.
    pub fn settling_time(&self) -> f64 {
        let MemoryKernel { mu, decay, is_3d } = self.chemical_or_inert().kernel;
        let in_3d = if is_3d { SETTLING_IN_3D / mu } else { f64::INFINITY };
        if self.feels_its_trail() { in_3d.min(DECAY_SETTLING / decay) } else { 0.0 }
    }

    /// The least time in which a droplet reaches its speed: twice the age of the oldest trail that drives
    /// it, which is 4μ/V² or 1/k. `None` if, in a run of this duration, its trail hardly drives it.
    pub fn take_off_time(&self, duration: f64) -> Option<f64> {
        let chemical =
            self.chemical.filter(|chemical| chemical.feedback(duration) > WEAK_FEEDBACK)?;
        let MemoryKernel { mu, decay, .. } = chemical.kernel;
        self.follows_theory().then(|| (8.0 * mu / self.speed.powi(2)).min(2.0 / decay))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn given(values: &[(Parameter, f64)]) -> ParameterValues {
        ParameterValues::from_fn(|wanted| Some(values.iter().find(|(name, _)| *name == wanted)?.1))
    }

    #[test]
    fn a_swimmer_has_the_parameters_that_the_table_gives_it() {
        let motor = [(Parameter::Tau, 2.0), (Parameter::Propulsion, 0.0)];
        for (swimmer, set) in [(Swimmer::Droplet, &motor[..]), (Swimmer::Abp, &motor[..1])] {
            let values = Parameters::new(swimmer, given(set)).unwrap().values();
            for parameter in Parameter::ALL {
                assert_eq!(
                    values[parameter].is_some(),
                    parameter.applies_to(swimmer),
                    "{parameter:?}"
                );
                let default = parameter.definition().default;
                assert!(
                    values[parameter].zip(default).is_none_or(|(value, default)| value == default)
                );
            }
        }
    }

    #[test]
    fn a_stored_row_gives_back_its_terms() {
        use Parameter::*;
        for set in [
            &[(Phi, 3.0)][..],
            &[(Mu, 0.0), (Source, 0.02), (Decay, 0.1)],
            &[
                (Nu, -1.0),
                (Propulsion, 3.0),
                (Tau, 5.0),
                (Steering, -2.0),
                (ChemicalDimensions, 3.0),
            ],
        ] {
            let parameters = Parameters::new(Swimmer::Droplet, given(set)).unwrap();
            assert_eq!(Parameters::stored(parameters.values()), Some(parameters));
        }
    }
}
