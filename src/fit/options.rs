//! What a user can choose in a fit, and the checks on it.

use std::str::FromStr;

use crate::analysis::{Options, check_size};
use crate::config::Hardware;
use crate::error::refuse;
use crate::model::Parameter;
use crate::number_format::typed;
use crate::{Error, Result};

/// What can be fitted beside the paper's parameters.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Term {
    Radius,
    Decay,
    /// Its speed and its persistence time.
    Motor,
    /// It brings the motor with it.
    Steering,
}

impl FromStr for Term {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match name.trim() {
            "radius" | "width" | "R" => Ok(Self::Radius),
            "decay" => Ok(Self::Decay),
            "motor" | "propulsion" | "tau" => Ok(Self::Motor),
            "steering" => Ok(Self::Steering),
            _ => refuse!("choose from radius, decay, motor and steering"),
        }
    }
}

/// A parameter that is held, in radii and the table's unit of time. `None` names the tracking error.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Fixed(pub Option<Parameter>, pub f64);

const FIXABLE: [Option<Parameter>; 9] = [
    Some(Parameter::Mu),
    Some(Parameter::Nu),
    Some(Parameter::Speed),
    Some(Parameter::Epsilon),
    None,
    Some(Parameter::Decay),
    Some(Parameter::Propulsion),
    Some(Parameter::Tau),
    Some(Parameter::Steering),
];

fn name_of(parameter: Option<Parameter>) -> &'static str {
    parameter.map_or("tracking_error", Parameter::name)
}

impl FromStr for Fixed {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let Some((name, Ok(value))) =
            text.split_once('=').map(|(name, value)| (name, value.trim().parse::<f64>()))
        else {
            refuse!("give a name and a number, as in mu=0.1");
        };
        let name = name.trim().replace('-', "_");
        let Some(parameter) = FIXABLE.into_iter().find(|&known| name_of(known) == name) else {
            refuse!(
                "choose from {}. The radius is held unless it is freed",
                FIXABLE.map(name_of).join(", ")
            );
        };
        let (least, wanted) = match parameter {
            Some(Parameter::Steering) => (-1e12, "between −10¹² and 10¹²"),
            None | Some(Parameter::Nu | Parameter::Decay | Parameter::Propulsion) => {
                (0.0, "from 0 to 10¹²")
            }
            _ => (1e-12, "from 10⁻¹² to 10¹²"),
        };
        if !(least..=1e12).contains(&value) {
            refuse!("{name} = {} is out of range: give a number {wanted}", typed(value));
        }
        Ok(Self(parameter, value))
    }
}

#[derive(Debug, Clone)]
pub(crate) struct FitOptions {
    /// The units, the repairs and the camera, as the analysis takes them.
    pub tracks: Options,
    /// How long the droplets had swum when their tracks began. If it is not given, they are steady.
    pub age: Option<f64>,
    pub free: Vec<Term>,
    pub fixed: Vec<Fixed>,
    pub seed: u64,
    pub hardware: Hardware,
}

impl FitOptions {
    pub(super) fn held(&self, parameter: Option<Parameter>) -> Option<f64> {
        self.fixed.iter().find(|fixed| fixed.0 == parameter).map(|fixed| fixed.1)
    }

    pub(super) fn has_motor(&self) -> bool {
        self.free.iter().any(|term| matches!(term, Term::Motor | Term::Steering))
            || self.held(Some(Parameter::Propulsion)).is_some_and(|speed| speed > 0.0)
    }

    pub fn radius(&self) -> Result<f64> {
        self.tracks.radius.ok_or_else(|| Error::input("a fit needs the droplets' radius, which is the trail's width: add --radius, in the unit of the positions after --pixel-size. If it is uncertain, add --free radius too"))
    }

    pub fn check(&self) -> Result<()> {
        check_size("age", self.age.filter(|&age| age != 0.0))?;
        let held = |parameter| self.held(Some(parameter));
        if let Some(twice) = FIXABLE
            .into_iter()
            .find(|&name| self.fixed.iter().filter(|fixed| fixed.0 == name).count() > 1)
        {
            refuse!("--fix gives {} twice: keep one", name_of(twice));
        }
        for (term, parameter) in
            [(Term::Decay, Parameter::Decay), (Term::Steering, Parameter::Steering)]
        {
            if self.free.contains(&term) && held(parameter).is_some() {
                refuse!("{} is both freed and fixed: keep one", parameter.name());
            }
        }
        if held(Parameter::Nu).is_some() && held(Parameter::Speed).is_some() {
            refuse!("--fix has nu and speed, but each sets the same thing: keep one");
        }
        if held(Parameter::Propulsion)
            .zip(held(Parameter::Speed))
            .is_some_and(|(motor, all)| motor > all)
        {
            refuse!(
                "--fix has a propulsion over the speed, which includes it: lower the propulsion"
            );
        }
        let needs_motor = held(Parameter::Tau).is_some()
            || held(Parameter::Nu) == Some(0.0)
            || held(Parameter::Steering).is_some_and(|steering| steering != 0.0);
        if needs_motor && !self.has_motor() {
            refuse!(
                "--fix with tau, steering or nu = 0 needs a motor: add --free motor, or fix the propulsion"
            );
        }
        if self.has_motor() && held(Parameter::Propulsion) == Some(0.0) {
            refuse!("--fix propulsion=0 leaves no motor to free: remove one of them");
        }
        Ok(())
    }
}
