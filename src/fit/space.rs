//! The coordinates that a fit moves in, and the swimmer at each place.
//!
//! Each is chosen so that the summaries change smoothly along it. A rate that can be zero is ln(rate + floor),
//! because tracks answer linearly to a rate that is slow beside their own duration.

use super::fitted::Fitted;
use super::options::{FitOptions, Term};
use super::scales::Scales;
use super::seen_trail::Kernel;
use crate::Result;
use crate::error::refuse;
use crate::model::theory::MemoryKernel;
use crate::model::{Parameter, ParameterValues, Parameters, Swimmer};

/// μ is sought up to this times V, in radii. There a droplet takes a thousand radii to reach its speed.
const FASTEST_SPREADING: f64 = 40.0;
/// Trail that is felt when it is old has a μ under this times V.
const FASTEST_FELT: f64 = 1.0;
/// The trail that steering is always tried with spreads at this times V.
const LASTING: f64 = 0.02;
/// A rate of this share of its floor stands for zero.
const NEXT_TO_ZERO: f64 = 1e-4;
/// The turn for each radius swum, in a push as strong as the droplet's own, from which steering is felt as a logarithm.
const GENTLE_STEERING: f64 = 0.3;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Mu,
    Speed,
    Epsilon,
    TrackingError,
    Radius,
    Decay,
    /// v₀/V.
    MotorShare,
    /// 1/τ.
    Tumbling,
    Steering,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Axis {
    pub kind: Kind,
    pub range: [f64; 2],
    /// Whether the model goes on past each end of the range.
    pub is_open: [bool; 2],
    /// Where the search begins.
    pub first_range: [f64; 2],
}

/// One swimmer and camera, in its own radii and in frames. Its φ is 1.
#[derive(Debug, Clone, Copy)]
pub(super) struct Candidate {
    pub kernel: MemoryKernel,
    pub nu: f64,
    /// Along a straight line, with the motor.
    pub speed: f64,
    pub epsilon: f64,
    pub tracking_error: f64,
    /// Its radius, in given radii.
    pub radius: f64,
    pub propulsion: f64,
    pub tau: Option<f64>,
    pub steering: f64,
}

impl Candidate {
    /// As settings, in a unit of time in which a frame lasts `interval`.
    pub fn values(&self, interval: f64) -> ParameterValues {
        ParameterValues::from_fn(|parameter| match parameter {
            Parameter::Mu => Some(self.kernel.mu / interval),
            Parameter::Nu => Some(self.nu / interval),
            Parameter::Epsilon => Some(self.epsilon / interval),
            Parameter::Decay => (self.kernel.decay > 0.0).then_some(self.kernel.decay / interval),
            Parameter::ChemicalDimensions => self.kernel.is_3d.then_some(3.0),
            Parameter::Propulsion => self.tau.map(|_| self.propulsion / interval),
            Parameter::Tau => self.tau.map(|tau| tau * interval),
            Parameter::Steering => self.tau.map(|_| self.steering / interval),
            _ => None,
        })
    }

    pub fn parameters(&self) -> Result<Parameters> {
        Parameters::new(Swimmer::Droplet, self.values(1.0))
    }

    /// Twice the age of the oldest trail that drives it.
    pub fn take_off(&self) -> f64 {
        (8.0 * self.kernel.mu / self.speed.powi(2)).min(2.0 / self.kernel.decay)
            * (1.0 - self.propulsion / self.speed)
    }

    /// The age t at which the trail behind a straight swimmer has fallen to e⁻⁶: V²t²/4(1 + μt) = 6.
    pub fn driving_age(&self) -> f64 {
        let spreading = 12.0 * self.kernel.mu / self.speed;
        (spreading + (spreading * spreading + 24.0).sqrt()) / self.speed
    }
}

pub(super) struct Space<'a> {
    /// μ comes first, if it is free.
    pub axes: Vec<Axis>,
    options: &'a FitOptions,
    interval: f64,
    rate_floor: f64,
    variance_floor: f64,
    /// Of the tracks, roughly.
    speed: f64,
}

impl<'a> Space<'a> {
    pub fn new(scales: &Scales, options: &'a FitOptions, interval: f64) -> Result<Self> {
        let Scales { speed, epsilon, tracking_variance, mean_square_step, track_frames, .. } =
            *scales;
        let rate_floor = (0.5 / track_frames as f64).clamp(0.001 * speed, 0.1 * speed);
        let variance_floor = epsilon / 4.0;
        let rates = |most: f64| {
            [NEXT_TO_ZERO * rate_floor, most * speed].map(|rate| (rate + rate_floor).ln())
        };
        let around = |value: f64, width: f64| [value.ln() - width, value.ln() + width];
        let steerings = |range: [f64; 2]| range.map(|turn| (turn / GENTLE_STEERING).asinh());
        let is_loose = |fitted| options.held(fitted).is_none();
        let frees = |term| options.frees(term);
        let has_motor = options.has_motor();
        // A fixed ν sets the motor's share if that is free, and otherwise the speed.
        let frees_share = has_motor && is_loose(Fitted::Propulsion);
        let frees_speed = is_loose(Fitted::Speed) && (is_loose(Fitted::Nu) || frees_share);
        let both = [true; 2];
        let upper = [false, true];
        let neither = [false; 2];
        let all = [
            (is_loose(Fitted::Mu), Kind::Mu, rates(FASTEST_SPREADING), upper, rates(3.0)),
            (frees_speed, Kind::Speed, around(speed, 1.5), both, around(1.1 * speed, 0.3)),
            (
                is_loose(Fitted::Epsilon),
                Kind::Epsilon,
                [1e-5, 4.0].map(|share| (share * speed).ln()),
                both,
                around(0.8 * epsilon, 0.7),
            ),
            (
                options.held(Fitted::TrackingError).is_none(),
                Kind::TrackingError,
                [0.0, mean_square_step].map(|variance| (variance + variance_floor).ln()),
                upper,
                around(tracking_variance + variance_floor, 0.6),
            ),
            (frees(Term::Radius), Kind::Radius, around(1.0, 1.4), both, around(1.0, 0.6)),
            (frees(Term::Decay), Kind::Decay, rates(3.0), upper, rates(0.5)),
            (
                frees_share && is_loose(Fitted::Nu),
                Kind::MotorShare,
                [0.0, 1.0],
                neither,
                [0.0, 1.0],
            ),
            (has_motor && is_loose(Fitted::Tau), Kind::Tumbling, rates(2.0), upper, rates(0.5)),
            (
                frees(Term::Steering),
                Kind::Steering,
                steerings([-0.2, 10.0]),
                both,
                steerings([-0.05, 3.0]),
            ),
        ];
        let axis =
            |(_, kind, range, is_open, first): (bool, Kind, [f64; 2], [bool; 2], [f64; 2])| Axis {
                kind,
                range,
                is_open,
                first_range: first.map(|end| end.clamp(range[0], range[1])),
            };
        let axes: Vec<Axis> = all.into_iter().filter(|row| row.0).map(axis).collect();
        if axes.is_empty() {
            refuse!("--fix holds every parameter: leave one to be fitted, such as tracking_error");
        }
        Ok(Self { axes, options, interval, rate_floor, variance_floor, speed })
    }

    /// The part in which trail can be felt when it is old.
    pub fn with_lasting_trail(mut self) -> Self {
        let most = (FASTEST_FELT * self.speed + self.rate_floor).ln();
        for axis in self.axes.iter_mut().filter(|axis| axis.kind == Kind::Mu) {
            axis.range[1] = most;
            axis.first_range[1] = axis.first_range[1].min(most - 1.0);
        }
        self
    }

    /// A place of a `smaller` space, with a moderate value on each axis that this one adds.
    pub fn extended(&self, smaller: &Space, place: &[f64]) -> Vec<f64> {
        let rate = |share: f64| (share * self.speed + self.rate_floor).ln();
        let along = |axis: &Axis| match (smaller.index_of(axis.kind), axis.kind) {
            (Some(index), _) => place[index],
            (None, Kind::Radius) => 0.2,
            (None, Kind::Decay | Kind::Tumbling) => rate(0.06),
            (None, Kind::MotorShare) => 0.4,
            (None, _) => (axis.first_range[0] + axis.first_range[1]) / 2.0,
        };
        self.axes.iter().map(along).collect()
    }

    pub fn index_of(&self, kind: Kind) -> Option<usize> {
        self.axes.iter().position(|axis| axis.kind == kind)
    }

    /// A place outside the ranges counts as the nearest one inside.
    pub fn candidate(&self, place: &[f64]) -> Candidate {
        let along = |kind| {
            self.index_of(kind).map(|index| {
                place[index].clamp(self.axes[index].range[0], self.axes[index].range[1])
            })
        };
        let rate = |kind| along(kind).map(|at| at.exp() - self.rate_floor);
        let held = |fitted: Fitted| {
            Some(self.options.held(fitted)? * self.interval.powi(-fitted.dimension().1))
        };
        // The axes are in given radii, so that a change of the radius leaves what the camera sees nearly alone.
        let radius = along(Kind::Radius).map_or(1.0, f64::exp);
        let kernel = MemoryKernel {
            mu: rate(Kind::Mu).map(|mu| mu / radius.powi(2)).or(held(Fitted::Mu)).unwrap_or(0.0),
            decay: rate(Kind::Decay).or(held(Fitted::Decay)).unwrap_or(0.0),
            is_3d: self.options.is_3d(),
        };
        let push_factor = kernel.prefactor() * kernel.mu;
        let motor = held(Fitted::Propulsion).unwrap_or(0.0);
        let speed =
            along(Kind::Speed).map(|at| (at.exp() / radius).max(motor)).or(held(Fitted::Speed));
        let speed = speed
            .unwrap_or_else(|| kernel.speed(push_factor * held(Fitted::Nu).unwrap_or(0.0), motor));
        // The speed equation: 1 = v₀/V + ν (π/2) μ J(V).
        let own_push = push_factor * kernel.response(speed, f64::INFINITY);
        let (nu, propulsion) = match held(Fitted::Nu) {
            Some(nu) if self.options.has_motor() => {
                (nu, held(Fitted::Propulsion).unwrap_or((speed * (1.0 - nu * own_push)).max(0.0)))
            }
            Some(nu) => (nu, 0.0),
            None => {
                let propulsion = along(Kind::MotorShare).map_or(motor, |share| share * speed);
                ((1.0 - propulsion / speed) / own_push, propulsion)
            }
        };
        let variance =
            along(Kind::TrackingError).map(|at| (at.exp() - self.variance_floor).max(0.0));
        Candidate {
            kernel,
            nu,
            speed,
            epsilon: along(Kind::Epsilon)
                .map(|at| at.exp() / radius.powi(2))
                .or(held(Fitted::Epsilon))
                .unwrap_or(0.0),
            tracking_error: variance
                .map(|variance| variance.sqrt() / radius)
                .or(self.options.held(Fitted::TrackingError))
                .unwrap_or(0.0),
            radius,
            propulsion,
            tau: rate(Kind::Tumbling).map(f64::recip).or(held(Fitted::Tau)),
            steering: along(Kind::Steering)
                .map(|at| GENTLE_STEERING * at.sinh() / own_push)
                .or(held(Fitted::Steering))
                .unwrap_or(0.0),
        }
    }

    /// The chemical at `centre`, and others to either side of it in μ, by `width`, and in the other free terms.
    pub fn kernels_around(&self, centre: &[f64], width: f64) -> Vec<Kernel> {
        let Candidate { kernel, radius, .. } = self.candidate(centre);
        let level = (kernel.mu * radius.powi(2) / self.rate_floor).ln_1p().max(width);
        // A droplet of radius R lays trail with a = R² + μt, in given radii.
        let at = |level: f64| Kernel {
            first_a: radius.powi(2) as f32,
            mu: (self.rate_floor * level.exp_m1()) as f32,
            decay: kernel.decay as f32,
        };
        let mut kernels = vec![at(level), at(level - width), at(level + width)];
        let middle = kernels[0];
        if self.index_of(Kind::Radius).is_some() {
            kernels.extend(
                [0.6, 1.6].map(|factor| Kernel { first_a: middle.first_a * factor, ..middle }),
            );
        }
        if self.index_of(Kind::Decay).is_some() {
            kernels.extend([3.0, 12.0].map(|factor| Kernel {
                decay: (middle.decay + self.rate_floor as f32) * factor,
                ..middle
            }));
        } else {
            // This tells a chemical that is lost from one that spreads.
            kernels.push(Kernel {
                mu: middle.mu / 2.0,
                decay: middle.decay + middle.mu / 2.0,
                ..middle
            });
        }
        // Without it, a search that has strayed to a high μ could not see a trail that lasts.
        let lasting = Kernel { mu: (LASTING * self.speed) as f32, ..middle };
        if self.index_of(Kind::Steering).is_some() && kernels[1].mu > 2.0 * lasting.mu {
            kernels.push(lasting);
        }
        kernels
    }
}
