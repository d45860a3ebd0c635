//! What a user can choose in a fit, and the checks on it.

use super::fitted::Fitted;
use crate::analysis::{Options, check_size};
use crate::choice::{Choice, choices};
use crate::config::{FromValue, Hardware, Parsed, Value};
use crate::error::refuse;
use crate::number_format::typed;
use crate::{Error, Result};

/// What can be fitted beside the paper's parameters.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Term {
    /// The width of the trail, which is otherwise held at the given radius.
    Radius,
    /// The chemical's decay.
    Decay,
    /// A motor's speed and its persistence time.
    Motor,
    /// The motor's turning from the trail. It brings the motor with it.
    Steering,
    /// Whether the chemical also diffuses out of the plane.
    Dimensions,
}

choices! {
    /// A part of a fit that can be had alone.
    FitPart {
        /// The test for memory and the response to old trail, which need no simulation.
        Response = "response",
    }
}

impl Term {
    pub(crate) const ALL: [Self; 5] =
        [Self::Radius, Self::Decay, Self::Dimensions, Self::Motor, Self::Steering];

    /// Whether it takes chemical out of the plane.
    pub(super) fn is_loss(self) -> bool {
        matches!(self, Self::Decay | Self::Dimensions)
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Motor => "motor",
            _ => self.frees().name(),
        }
    }

    /// The quantity that shows whether the term is fitted.
    pub(crate) fn frees(self) -> Fitted {
        match self {
            Self::Radius => Fitted::Radius,
            Self::Decay => Fitted::Decay,
            Self::Motor => Fitted::Propulsion,
            Self::Steering => Fitted::Steering,
            Self::Dimensions => Fitted::Dimensions,
        }
    }
}

impl FromValue for Term {
    fn from_value(value: &Value) -> Parsed<Self> {
        match value.to_string().trim() {
            "radius" | "width" | "R" => Ok(Self::Radius),
            "decay" => Ok(Self::Decay),
            "motor" | "propulsion" | "tau" => Ok(Self::Motor),
            "steering" => Ok(Self::Steering),
            "dimensions" | "chemical_dimensions" | "chemical-dimensions" => Ok(Self::Dimensions),
            _ => Err("choose from dimensions, radius, decay, motor and steering".into()),
        }
    }
}

/// A quantity and the value at which it is held.
impl FromValue for (Fitted, f64) {
    fn from_value(value: &Value) -> Parsed<Self> {
        let Some((name, Ok(number))) =
            value.entry().map(|(name, held)| (name, f64::from_value(&held)))
        else {
            return Err("give a name and a number, as in mu=0.1".into());
        };
        let named = Fitted::ALL.iter().find(|fitted| fitted.name() == name.replace('-', "_"));
        Ok((*named.ok_or_else(what_can_be_held)?, number))
    }
}

fn what_can_be_held() -> String {
    let can_be_held = Fitted::ALL.iter().filter(|fitted| fitted.least_held().is_some());
    let names: Vec<&str> = can_be_held.map(|fitted| fitted.name()).collect();
    format!("choose from {}. The radius is held unless it is freed", names.join(", "))
}

#[derive(Debug, Clone)]
pub(crate) struct FitOptions {
    /// The units, the repairs and the camera, as the analysis takes them.
    pub tracks: Options,
    /// How long the droplets had swum when their tracks began. If it is not given, they are steady.
    pub age: Option<f64>,
    pub free: Vec<Term>,
    /// In radii and the table's unit of time.
    pub fixed: Vec<(Fitted, f64)>,
    pub only: Option<FitPart>,
    pub seed: u64,
    pub hardware: Hardware,
}

impl FitOptions {
    pub(super) fn held(&self, fitted: Fitted) -> Option<f64> {
        self.fixed.iter().find(|fixed| fixed.0 == fitted).map(|fixed| fixed.1)
    }

    pub(super) fn frees(&self, term: Term) -> bool {
        self.free.contains(&term)
    }

    /// The options of the model that has this term. A third dimension has no size to fit, so it is held.
    pub(super) fn with_term(&self, term: Term) -> Self {
        let mut options = self.clone();
        match term {
            Term::Dimensions => options.fixed.push((Fitted::Dimensions, 3.0)),
            _ => options.free.push(term),
        }
        options
    }

    /// Whether the user has said nothing of this term.
    pub(super) fn could_free(&self, term: Term) -> bool {
        let is_in_use = self.frees(term) || term == Term::Motor && self.has_motor();
        !is_in_use && self.held(term.frees()).is_none()
    }

    pub(super) fn is_3d(&self) -> bool {
        self.held(Fitted::Dimensions) == Some(3.0)
    }

    pub(super) fn has_motor(&self) -> bool {
        self.free.iter().any(|term| matches!(term, Term::Motor | Term::Steering))
            || self.held(Fitted::Propulsion).is_some_and(|speed| speed > 0.0)
    }

    pub fn radius(&self) -> Result<f64> {
        self.tracks.radius.ok_or_else(|| Error::input("a fit needs the droplets' radius, which is the trail's width: add --radius, in the unit of the positions after --pixel-size. If it is uncertain, add --free radius too"))
    }

    pub fn check(&self) -> Result<()> {
        check_size("age", self.age.filter(|&age| age != 0.0))?;
        for (place, &(fitted, value)) in self.fixed.iter().enumerate() {
            let name = fitted.name();
            let Some((least, range)) = fitted.least_held() else {
                refuse!("--fix {name}: {}", what_can_be_held());
            };
            let is_whole = fitted != Fitted::Dimensions || value == 2.0 || value == 3.0;
            if !((least..=1e12).contains(&value) && is_whole) {
                refuse!("--fix {name} = {} is out of range: give a number {range}", typed(value));
            }
            if self.fixed[..place].iter().any(|earlier| earlier.0 == fitted) {
                refuse!("--fix gives {name} twice: keep one");
            }
        }
        let named =
            self.free.iter().map(|term| term.frees()).chain(self.fixed.iter().map(|held| held.0));
        let is_of_swimmer = |fitted| !matches!(fitted, Fitted::Decay | Fitted::Dimensions);
        if self.only.is_some() && (named.clone().any(is_of_swimmer) || self.age.is_some()) {
            refuse!(
                "--only response has no model of the swimmer, so it takes no --age, and --free and --fix only for decay and dimensions: leave out the rest"
            );
        }
        let held = |fitted| self.held(fitted);
        for term in [Term::Decay, Term::Steering, Term::Dimensions] {
            if self.free.contains(&term) && held(term.frees()).is_some() {
                refuse!("{} is both freed and fixed: keep one", term.name());
            }
        }
        if held(Fitted::Nu).is_some() && held(Fitted::Speed).is_some() {
            refuse!("--fix has nu and speed, but each sets the same thing: keep one");
        }
        if held(Fitted::Propulsion).zip(held(Fitted::Speed)).is_some_and(|(motor, all)| motor > all)
        {
            refuse!(
                "--fix has a propulsion over the speed, which includes it: lower the propulsion"
            );
        }
        let needs_motor = held(Fitted::Tau).is_some()
            || held(Fitted::Nu) == Some(0.0)
            || held(Fitted::Steering).is_some_and(|steering| steering != 0.0);
        if needs_motor && !self.has_motor() {
            refuse!(
                "--fix with tau, steering or nu = 0 needs a motor: add --free motor, or fix the propulsion"
            );
        }
        if self.has_motor() && held(Fitted::Propulsion) == Some(0.0) {
            refuse!("--fix propulsion=0 leaves no motor to free: remove one of them");
        }
        Ok(())
    }
}
