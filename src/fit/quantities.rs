//! The quantities that a fit reports.

use super::options::FitOptions;
use super::space::{Candidate, Kind, Space};
use crate::model::{Dimension, Parameter};

/// How a quantity is made smooth for the profile, and what its ends mean.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Scale {
    /// It is positive, and zero is no bound.
    Logarithm,
    /// These three can be zero. The last diverges as μ goes to zero.
    Linear,
    Square,
    Wide,
    /// As `Wide`, and it can be negative.
    Signed,
}

pub(super) struct Quantity {
    /// Its key among the model's parameters, and among the physical ones.
    pub keys: [Option<&'static str>; 2],
    pub name: &'static str,
    /// What `--fix` calls it. The inner `None` is the tracking error.
    pub parameter: Option<Option<Parameter>>,
    /// The axes that it depends on most. Only ν has several.
    pub axes: &'static [Kind],
    pub dimension: Dimension,
    pub scale: Scale,
    /// In the candidate's radii and in frames.
    pub value: fn(&Candidate) -> f64,
}

impl Quantity {
    fn of(
        parameter: Parameter,
        physical: Option<&'static str>,
        name: &'static str,
        axes: &'static [Kind],
        scale: Scale,
        value: fn(&Candidate) -> f64,
    ) -> Self {
        Self {
            keys: [Some(parameter.name()), physical],
            name,
            parameter: Some(Some(parameter)),
            axes,
            dimension: parameter.definition().dimension,
            scale,
            value,
        }
    }
}

pub(super) fn quantities(space: &Space, options: &FitOptions) -> Vec<Quantity> {
    use {Kind::*, Scale::*};
    let mut all = vec![
        Quantity::of(
            Parameter::Mu,
            Some("diffusivity"),
            "diffusivity of the chemical μ",
            &[Mu],
            Logarithm,
            |at| at.kernel.mu,
        ),
        Quantity::of(
            Parameter::Nu,
            Some("response"),
            "response ν",
            &[Mu, Speed, Decay, MotorShare],
            if options.has_motor() { Wide } else { Logarithm },
            |at| at.nu,
        ),
        Quantity::of(Parameter::Speed, Some("speed"), "speed V", &[Speed], Logarithm, |at| {
            at.speed
        }),
        Quantity::of(Parameter::Epsilon, Some("noise"), "noise ε", &[Epsilon], Logarithm, |at| {
            at.epsilon
        }),
        Quantity {
            keys: [Some("tracking_error"); 2],
            name: "tracking error",
            parameter: Some(None),
            axes: &[TrackingError],
            dimension: (1, 0),
            scale: Square,
            value: |at| at.tracking_error,
        },
        Quantity {
            keys: [None, Some("radius")],
            name: "radius R",
            parameter: None,
            axes: &[Radius],
            dimension: (1, 0),
            scale: Logarithm,
            value: |_| 1.0,
        },
    ];
    if space.index_of(Decay).is_some() || options.held(Some(Parameter::Decay)).is_some() {
        all.push(Quantity::of(Parameter::Decay, None, "decay k", &[Decay], Linear, |at| {
            at.kernel.decay
        }));
    }
    if options.has_motor() {
        all.extend([
            Quantity::of(
                Parameter::Propulsion,
                Some("propulsion"),
                "motor's speed v₀",
                &[MotorShare],
                Linear,
                |at| at.propulsion,
            ),
            Quantity::of(
                Parameter::Tau,
                None,
                "motor's persistence τ",
                &[Tumbling],
                Logarithm,
                |at| at.tau.unwrap_or(f64::NAN),
            ),
        ]);
    }
    if space.index_of(Steering).is_some() || options.held(Some(Parameter::Steering)).is_some() {
        all.push(Quantity::of(
            Parameter::Steering,
            None,
            "steering χ",
            &[Steering],
            Signed,
            |at| at.steering,
        ));
    }
    all
}
