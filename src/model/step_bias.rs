//! The schemes of a time step, and how far each biases the mean square displacement (MSD), from the linearised motion.

use super::chemical::Chemical;
use super::mesh::Mesh;
use super::parameters::Parameters;
use super::theory::{MemoryKernel, Node, memory_average};
use crate::choice::choices;

/// The MSD at a lag of some τ gains this share of τ's own bias. At μ = 0.01, V = 6 and dt = 0.01, τ
/// is 6.8% high and the mean square distance at t = 30 is 4.2% high.
const SHARE_OF_TAU: f64 = 0.63;
/// A memory time longer than this gives the same bias.
const LEAST_MU: f64 = 1e-9;

/// Heun's bias in the heading's inertia m is this times (dt/m)². Calibrated.
const HEUN_INERTIA: f64 = 0.22;
/// While a droplet takes off, an error in the force grows with its speed. Heun's default step allows for
/// this many times the steady bias. Calibrated.
const TAKE_OFF_GROWTH: f64 = 3.0;

/// The same for the implicit scheme, and its bias in a trap of rate κ over (κ dt)². Calibrated.
const IMPLICIT_INERTIA: f64 = 0.017;
const IMPLICIT_TRAP: f64 = 0.0625;
/// Gregory's rule errs by this times dt⁴ and the integrand's third derivative at the newest end.
const GREGORY_ERROR: f64 = 19.0 / 720.0;
/// At long steps that error is smaller by (1 + (μ + k/5) dt) to this power. Fitted to the exact sum, for μ dt up to 1.
const GREGORY_SATURATION: f64 = 3.9;
const DECAY_A_SATURATION: f64 = 5.0;
/// What the implicit scheme allows for take-off: from the first to the second, as μ/V rises from 2. Calibrated.
const IMPLICIT_GROWTH: [f64; 2] = [1.2, 2.0];
/// Gravity changes sign in the wall's mirror, so a step that bounces errs in first order. Over all steps the bias is up
/// to this times g dt³ᐟ², for a g of up to half of V: a heavier droplet stays on the wall and slides. Calibrated.
const BOUNCING: f64 = 1.3;

/// Near a threshold the speed answers a change in the force without bound, but noise rounds that off.
const LEAST_STIFFNESS: f64 = 0.05;

choices! {
    /// The time step's method, with the drift F and the step's kick ξ = √ε ΔB.
    Scheme {
        /// Euler–Maruyama: Yₙ₊₁ = Yₙ + Fₙ dt + ξ.
        Euler = "euler",
        /// That gives Ỹ, and Yₙ₊₁ = Ỹ + (F(Ỹ, tₙ₊₁) − Fₙ) dt/2. The noise is additive, so its weak order is two.
        Heun = "heun",
        /// Heun's correction times (I − J dt/2)⁻¹, where J is the force's Jacobian at Ỹ. That is one Newton step of the
        /// trapezoid rule. It is of second order too, and takes steps about four times as long.
        Implicit = "implicit",
    }
}

/// Averages over the trail that drives a droplet.
struct Response {
    /// Half its mean age. The heading has this inertia m, so τ = V²m²/ε.
    inertia: f64,
    /// The share of the motion that comes from the trail, up to 1.
    feedback: f64,
    /// The part of that which comes from steering.
    steered: f64,
    /// The relative change of the MSD, over that of the force.
    msd_response: f64,
    /// What a source that lags by a unit of time changes the force by.
    lag_response: f64,
    /// The trapezoid rule misses this times dt²/12 of the force.
    missed: f64,
    /// The rate at which attraction pulls a droplet back to the centre of its trail.
    trap_rate: f64,
}

impl Response {
    fn of_paper(parameters: &Parameters, chemical: &Chemical, duration: f64) -> Self {
        let mu = chemical.kernel.mu.max(LEAST_MU);
        let [mean_z, stiffness, lag_response] =
            memory_average((parameters.speed + parameters.gravity) / mu, |z, exponent| {
                [z, 2.0 * exponent, (1.0 - 2.0 * exponent) / z]
            });
        // A change δ in the force moves V by δ/stiffness. A droplet that cannot take off within the
        // run feeds back only this share of its own motion, and answers as 1/(1 − feedback).
        let feedback = chemical.feedback(duration).min(1.0);
        Self {
            inertia: mean_z / (2.0 * mu),
            feedback,
            steered: 0.0,
            msd_response: 2.0 / stiffness.max(1.0 - feedback),
            lag_response: mu * lag_response.abs(),
            missed: chemical.coupling(),
            trap_rate: 0.0,
        }
    }

    fn of_any(parameters: &Parameters, chemical: &Chemical, duration: f64) -> Self {
        let coupling = chemical.coupling();
        let speed = parameters.speed + parameters.gravity;
        let mut sums = [0.0; 4];
        for Node { age, exponent, term } in chemical.kernel.nodes(speed, duration) {
            let parts = [1.0, age, 2.0 * exponent, (1.0 - 2.0 * exponent) / age];
            sums.iter_mut().zip(parts).for_each(|(sum, part)| *sum += term * part);
        }
        let [_, age, stiffness, lag_response] = sums.map(|sum| sum / sums[0]);
        // The heading turns to the mean of its own past at the rate χ V J, so over the trail's age by this gain.
        let steered = parameters.steering().abs()
            * chemical.push_factor()
            * parameters.propulsion()
            * sums[1]
            / 2.0;
        let driven = coupling * sums[0];
        let steered = steered.min(1.0);
        let trap_rate = parameters.trap_rate(duration);
        let pushed = driven.clamp(0.0, 1.0);
        let felt = if trap_rate > 0.0 { 0.0 } else { driven.abs() };
        Self {
            inertia: age / 2.0,
            feedback: (felt + steered).min(1.0),
            steered,
            msd_response: 2.0 / (1.0 - pushed * (1.0 - stiffness.min(1.0))).max(LEAST_STIFFNESS),
            lag_response: lag_response.abs(),
            missed: coupling.abs() / (1.0 - driven.min(0.0)) + steered / sums[0],
            trap_rate,
        }
    }
}

/// The bias at one parameter point, as a function of the step.
pub(crate) struct StepBias {
    kernel: MemoryKernel,
    /// The coefficients of dt, of dt², and of the time by which a grid's source lags.
    first_order: f64,
    second_order: f64,
    source_lag: f64,
    /// The implicit scheme's coefficients of dt⁴ at short steps, and of dt³ᐟ².
    fourth_order: f64,
    bouncing: f64,
}

impl StepBias {
    pub fn new(parameters: &Parameters, duration: f64, scheme: Scheme, has_wall: bool) -> Self {
        // A heading that is held for a step makes the shortest chords too straight, by dt/6τ. The mean of
        // two headings makes them too bent, by half as much.
        let divisor = if scheme == Scheme::Euler { 6.0 } else { 12.0 };
        let first_order = parameters.motor.map_or(0.0, |motor| 1.0 / (divisor * motor.tau));
        let chemical = parameters.chemical_or_inert();
        let kernel = chemical.kernel;
        let alone = Self {
            kernel,
            first_order,
            second_order: 0.0,
            source_lag: 0.0,
            fourth_order: 0.0,
            bouncing: 0.0,
        };
        if !parameters.feels_its_trail() {
            return alone;
        }
        let measure = if parameters.is_papers() { Response::of_paper } else { Response::of_any };
        let Response { inertia, feedback, steered, msd_response, lag_response, missed, trap_rate } =
            measure(parameters, &chemical, duration);
        // Euler's step adds dt/2 to m. In a trap of rate κ it widens the droplet's spread by κ dt/2, and Heun's narrows it by (κ dt)²/4.
        let [delayed, bent, growth] = match scheme {
            Scheme::Euler => [feedback * (SHARE_OF_TAU / inertia) + trap_rate / 2.0, 0.0, 1.0],
            Scheme::Heun => [
                0.0,
                feedback * (HEUN_INERTIA / inertia.powi(2)) + trap_rate.powi(2) / 4.0,
                TAKE_OFF_GROWTH,
            ],
            // Its heading is corrected as Heun's is, and its quadrature has no error of second order.
            Scheme::Implicit => [
                0.0,
                (feedback * IMPLICIT_INERTIA + steered * HEUN_INERTIA) / inertia.powi(2)
                    + IMPLICIT_TRAP * trap_rate.powi(2),
                0.0,
            ],
        };
        let in_the_open = Self {
            kernel,
            first_order: first_order + delayed,
            second_order: (growth * msd_response * missed / 12.0).max(bent),
            source_lag: msd_response * feedback * lag_response,
            fourth_order: if scheme == Scheme::Implicit {
                msd_response * missed * gregory_error(parameters, kernel)
            } else {
                0.0
            },
            ..alone
        };
        if !(has_wall && scheme == Scheme::Implicit) {
            return in_the_open;
        }
        Self {
            bouncing: BOUNCING * parameters.gravity.min((parameters.speed / 2.0).max(1.0)),
            // The image attracts too.
            second_order: in_the_open.second_order.max(IMPLICIT_TRAP * (2.0 * trap_rate).powi(2)),
            ..in_the_open
        }
    }

    fn of_gregory(&self, dt: f64) -> f64 {
        let rate = self.kernel.mu + self.kernel.decay / DECAY_A_SATURATION;
        self.fourth_order * dt.powi(4) / (1.0 + rate * dt).powf(GREGORY_SATURATION)
    }

    /// As a share of the MSD. `mesh` holds the field, in the grid model.
    pub fn at(&self, dt: f64, mesh: Option<Mesh>) -> f64 {
        let of_speed = match mesh {
            // The source stays where the step began, so on average it lags by half a step and half a sub-step.
            Some(mesh) => {
                self.source_lag * dt * (1.0 + 1.0 / f64::from(mesh.substeps(self.kernel, dt))) / 2.0
            }
            None => (self.second_order * dt * dt)
                .max(self.of_gregory(dt))
                .max(self.bouncing * dt.powf(1.5)),
        };
        of_speed.max(self.first_order * dt)
    }

    /// The step that has this bias, with no grid.
    pub fn longest_step(&self, bias: f64) -> f64 {
        let longest = (bias / self.first_order).min((bias / self.second_order).sqrt());
        let longest = longest.min((bias / self.bouncing).powf(2.0 / 3.0));
        // Gregory's error is within the bias here, and grows with the step from there.
        let mut step = (bias / self.fourth_order).powf(0.25);
        while step < longest && step > 0.0 && self.of_gregory(1.01 * step) <= bias {
            step *= 1.01;
        }
        step.min(longest)
    }
}

/// What Gregory's rule misses of ∫ s exp(−V²s²/4a − ks)/a^(d/2 + 1) ds, over dt⁴, with the allowance for take-off.
fn gregory_error(parameters: &Parameters, kernel: MemoryKernel) -> f64 {
    // Noise spreads the trail as a diffusivity of ε/2 would.
    let (mu, power) = (kernel.mu + parameters.epsilon / 2.0, if kernel.is_3d { 2.5 } else { 2.0 });
    // The third derivative's two parts have opposite signs, and only the larger is counted.
    let fading = (power * mu + kernel.decay).powi(2) + power * mu * mu;
    let derivative = 3.0 * fading.max((parameters.speed + parameters.gravity).powi(2) / 2.0);
    let ([least, most], slowness) =
        (IMPLICIT_GROWTH, kernel.mu / parameters.speed.max(f64::MIN_POSITIVE));
    GREGORY_ERROR * derivative * (least * slowness / 2.0).clamp(least, most)
}
