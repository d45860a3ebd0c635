//! The quantities that a fit reports, and the rules that each follows.

use crate::choice::choices;
use crate::model::{Dimension, Parameter};

choices! {
    /// A quantity that a fit gives an interval for. All but the radius and the strength can be held at a value instead.
    Fitted {
        /// μ, the diffusivity of the chemical.
        Mu = "mu",
        /// ν, the response to its gradient.
        Nu = "nu",
        /// V, the speed along a straight line.
        Speed = "speed",
        /// ε, the variance rate of the noise.
        Epsilon = "epsilon",
        /// The standard deviation of a measured position, on each axis.
        TrackingError = "tracking_error",
        /// R, which is the width of the trail.
        Radius = "radius",
        /// k, the rate at which the chemical decays.
        Decay = "decay",
        /// v₀, the motor's speed.
        Propulsion = "propulsion",
        /// τ, the motor's persistence time.
        Tau = "tau",
        /// χ, the rate at which the motor turns from the trail.
        Steering = "steering",
        /// d: 2, or 3 if the chemical also diffuses out of the plane.
        Dimensions = "dimensions",
        /// How strongly steps answer old trail, whatever drives the swimmer. It is negative if they go towards it.
        Strength = "strength",
    }
}

impl Fitted {
    /// Its key among the results in radii, where the radius itself is 1.
    pub(crate) fn model_key(self) -> Option<&'static str> {
        (self != Self::Radius).then(|| self.name())
    }

    /// Its key among the results in the tracks' unit of length, if it has a length in it.
    pub(crate) fn physical_key(self) -> Option<&'static str> {
        match self {
            Self::Mu => Some("diffusivity"),
            Self::Nu => Some("response"),
            Self::Epsilon => Some("noise"),
            Self::Speed | Self::TrackingError | Self::Radius | Self::Propulsion => {
                Some(self.name())
            }
            Self::Decay | Self::Tau | Self::Steering | Self::Dimensions | Self::Strength => None,
        }
    }

    pub(crate) fn label(self) -> &'static str {
        match self {
            Self::Mu => "diffusivity of the chemical μ",
            Self::Nu => "response ν",
            Self::Speed => "speed V",
            Self::Epsilon => "noise ε",
            Self::TrackingError => "tracking error",
            Self::Radius => "radius R",
            Self::Decay => "decay k",
            Self::Propulsion => "motor's speed v₀",
            Self::Tau => "motor's persistence τ",
            Self::Steering => "steering χ",
            Self::Dimensions => "the chemical's dimensions d",
            Self::Strength => "strength",
        }
    }

    pub(crate) fn dimension(self) -> Dimension {
        let parameter = match self {
            Self::TrackingError | Self::Radius => return (1, 0),
            Self::Strength => return (0, -2),
            Self::Dimensions => Parameter::ChemicalDimensions,
            Self::Mu => Parameter::Mu,
            Self::Nu => Parameter::Nu,
            Self::Speed => Parameter::Speed,
            Self::Epsilon => Parameter::Epsilon,
            Self::Decay => Parameter::Decay,
            Self::Propulsion => Parameter::Propulsion,
            Self::Tau => Parameter::Tau,
            Self::Steering => Parameter::Steering,
        };
        parameter.definition().dimension
    }

    /// The least value at which it can be held, and its range in words. `None` if it cannot be.
    pub(super) fn least_held(self) -> Option<(f64, &'static str)> {
        match self {
            Self::Radius | Self::Strength => None,
            Self::Dimensions => Some((2.0, "that is 2 or 3")),
            Self::Steering => Some((-1e12, "between −10¹² and 10¹²")),
            Self::TrackingError | Self::Nu | Self::Decay | Self::Propulsion => {
                Some((0.0, "from 0 to 10¹²"))
            }
            Self::Mu | Self::Speed | Self::Epsilon | Self::Tau => {
                Some((1e-12, "from 10⁻¹² to 10¹²"))
            }
        }
    }

    /// The source is μφ, so as μ goes to zero the tracks show only νμ and χμ.
    pub(super) fn shows_only_times_mu(self) -> bool {
        matches!(self, Self::Nu | Self::Steering)
    }

    /// Whether its value means nothing once a search has lost the trail.
    pub(super) fn rests_on_the_trail(self) -> bool {
        matches!(self, Self::Mu | Self::Nu | Self::Steering | Self::Tau)
    }
}
