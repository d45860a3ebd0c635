//! How each reported quantity follows from a point of the search.

use super::fitted::Fitted;
use super::options::FitOptions;
use super::space::{Candidate, Kind, Space};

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
    pub fitted: Fitted,
    /// The axes that it depends on most. Only ν has several.
    pub axes: &'static [Kind],
    pub scale: Scale,
    /// In the candidate's radii and in frames.
    pub value: fn(&Candidate) -> f64,
}

/// Those that this fit reports, in their order.
pub(super) fn quantities(space: &Space, options: &FitOptions) -> Vec<Quantity> {
    use {Kind::*, Scale::*};
    let of = |fitted, axes, scale, value| Quantity { fitted, axes, scale, value };
    let is_present =
        |fitted, kind| space.index_of(kind).is_some() || options.held(fitted).is_some();
    let response_scale = if options.has_motor() { Wide } else { Logarithm };
    let mut all = vec![
        of(Fitted::Mu, &[Mu], Logarithm, |at| at.kernel.mu),
        of(Fitted::Nu, &[Mu, Speed, Decay, MotorShare], response_scale, |at| at.nu),
        of(Fitted::Speed, &[Speed], Logarithm, |at| at.speed),
        of(Fitted::Epsilon, &[Epsilon], Logarithm, |at| at.epsilon),
        of(Fitted::TrackingError, &[TrackingError], Square, |at| at.tracking_error),
        of(Fitted::Radius, &[Radius], Logarithm, |_| 1.0),
    ];
    if is_present(Fitted::Decay, Decay) {
        all.push(of(Fitted::Decay, &[Decay], Linear, |at| at.kernel.decay));
    }
    if options.has_motor() {
        all.push(of(Fitted::Propulsion, &[MotorShare], Linear, |at| at.propulsion));
        all.push(of(Fitted::Tau, &[Tumbling], Logarithm, |at| at.tau.unwrap_or(f64::NAN)));
    }
    if is_present(Fitted::Steering, Steering) {
        all.push(of(Fitted::Steering, &[Steering], Signed, |at| at.steering));
    }
    if options.held(Fitted::Dimensions).is_some() {
        all.push(of(Fitted::Dimensions, &[], Linear, |at| if at.kernel.is_3d { 3.0 } else { 2.0 }));
    }
    all
}
