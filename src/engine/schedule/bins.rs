//! Parameters rounded up on a logarithmic scale, so that nearby points share a schedule. Larger values are
//! harder to approximate.

use crate::model::Parameters;
use crate::model::theory::MemoryKernel;

/// Errors grow fastest with speeds, so their bins are the finest.
const FINE: f64 = 3.0;
const COARSE: f64 = 1.5;
const FOR_GRAVITY: f64 = 2.0;
/// Smaller values give the same schedule. The least speed is a share of μ.
const LEAST_MU: f64 = 1e-9;
const LEAST_SPEED_OVER_MU: f64 = 1e-3;
const LEAST_EPSILON: f64 = 1e-20;

/// What a schedule is made for.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(super) struct Bin {
    pub kernel: MemoryKernel,
    /// V, along a straight line.
    pub speed: f64,
    pub epsilon: f64,
    pub gravity: f64,
    /// `None` for the paper's droplet, whose coupling follows from its speed.
    pub terms: Option<Terms>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(super) struct Terms {
    /// C, negative for attraction.
    pub coupling: f64,
    /// v₀.
    pub propulsion: f64,
    /// 1/τ, which is not zero for any motor.
    pub tumbling: f64,
    /// χ (π^(d/2)/2) s, which turns the history integral into a rate of turning.
    pub steering: f64,
}

/// Away from zero, to one of `per_octave` values in an octave.
fn rounded(value: f64, per_octave: f64) -> f64 {
    ((value.abs().log2() * per_octave - 1e-9).ceil() / per_octave).exp2().copysign(value)
}

impl Bin {
    pub fn of(parameters: &Parameters) -> Self {
        let chemical = parameters.chemical_or_inert();
        let mu = chemical.kernel.mu.max(LEAST_MU);
        let terms = (!parameters.is_papers()).then(|| Terms {
            coupling: rounded(chemical.coupling(), COARSE),
            propulsion: rounded(parameters.propulsion(), FINE),
            tumbling: parameters.motor.map_or(0.0, |motor| rounded(motor.tau.recip(), COARSE)),
            steering: rounded(parameters.steering() * chemical.push_factor(), COARSE),
        });
        Self {
            kernel: MemoryKernel {
                mu: rounded(mu, COARSE),
                decay: rounded(chemical.kernel.decay, COARSE),
                is_3d: chemical.kernel.is_3d && chemical.kernel.fades(),
            },
            speed: rounded(parameters.speed.max(LEAST_SPEED_OVER_MU * mu), FINE),
            epsilon: rounded(parameters.epsilon.max(LEAST_EPSILON), COARSE),
            gravity: rounded(parameters.gravity, FOR_GRAVITY),
            terms,
        }
    }

    /// The kernel at the bin's other edge, where trail lasts longest.
    pub fn most_lasting(&self) -> MemoryKernel {
        let step = COARSE.recip().exp2();
        MemoryKernel { mu: self.kernel.mu / step, decay: self.kernel.decay / step, ..self.kernel }
    }

    /// Equal for equal bins.
    pub fn key(&self) -> [u64; 10] {
        let MemoryKernel { mu, decay, is_3d } = self.kernel;
        let Terms { coupling, propulsion, tumbling, steering } = self.terms.unwrap_or_default();
        let kind = f64::from(u8::from(is_3d) + 2 * u8::from(self.terms.is_some()));
        [
            mu,
            decay,
            kind,
            self.speed,
            self.epsilon,
            self.gravity,
            coupling,
            propulsion,
            tumbling,
            steering,
        ]
        .map(f64::to_bits)
    }
}
