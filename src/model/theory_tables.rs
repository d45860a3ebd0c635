//! The rows that `dropwake theory` prints: each topic's inputs, checked, and then its results.

use std::f64::consts::FRAC_PI_2;

use super::chemical::Chemical;
use super::parameter_table::{PAPER_EPSILON, Parameter, ParameterValues};
use super::scaling::{Dimensional, Scaled, time_unit_from_noise, time_unit_from_speed};
use super::theory::{self, require_non_negative, require_positive};
use crate::error::refuse;
use crate::{Error, Result};

/// Named values, with `None` for a root that does not exist.
pub(crate) type Row = Vec<(&'static str, Option<f64>)>;

fn row(values: &[(&'static str, f64)]) -> Row {
    values.iter().map(|&(name, value)| (name, Some(value))).collect()
}

fn checked(inputs: &[(&'static str, f64)], require: fn(&str, f64) -> Result<()>) -> Result<Row> {
    inputs.iter().try_for_each(|&(name, value)| require(name, value))?;
    Ok(row(inputs))
}

/// Both sides of the speed equation, from ν or from V, and the threshold for swimming.
pub(crate) fn speed(given: &[(&str, f64)]) -> Result<Row> {
    let given = &ParameterValues::from_fn(|parameter| Quantities(given).get(parameter.name()));
    for (parameter, value) in given.present() {
        match parameter {
            Parameter::ChemicalDimensions => parameter.check(value).map(drop)?,
            Parameter::Nu if value.abs() <= 1e100 => {}
            Parameter::Decay => require_non_negative(parameter.name(), value)?,
            Parameter::Mu if given[Parameter::Source].is_some() => {
                require_non_negative("mu", value)?
            }
            _ => require_positive(parameter.name(), value)?,
        }
    }
    let chemical = Chemical::new(given)?;
    let (chemical, speed) = match given[Parameter::Speed] {
        Some(speed) => (chemical.swimming_at(speed)?, speed),
        None => (chemical, chemical.steady_speed()?),
    };
    Ok(vec![
        ("mu", Some(chemical.kernel.mu)),
        ("nu", Some(chemical.nu)),
        ("phi", chemical.phi()),
        ("speed", Some(speed)),
        ("source", Some(chemical.rate())),
        ("decay", Some(chemical.kernel.decay)),
        ("chemical_dimensions", Some(given.or_default(Parameter::ChemicalDimensions)?)),
        ("threshold_nu", chemical.threshold()),
    ])
}

pub(crate) fn hover([nu, gravity, phi]: [f64; 3]) -> Result<Row> {
    let roots = theory::hover(nu, gravity, phi)?;
    let results = vec![
        ("stable_height", roots.stable_height),
        ("unstable_height", roots.unstable_height),
        ("critical_gravity", Some(roots.critical_gravity)),
    ];
    Ok([row(&[("nu", nu), ("phi", phi), ("gravity", gravity)]), results].concat())
}

pub(crate) fn abp([speed, tau, epsilon, time]: [f64; 4]) -> Result<Row> {
    require_positive("tau", tau)?;
    let inputs = [("speed", speed), ("tau", tau), ("epsilon", epsilon), ("time", time)];
    let (inputs, noise) = (checked(&inputs, require_non_negative)?, 2.0 * epsilon * time);
    let results = row(&[
        ("msd", theory::abp_msd(time, speed, tau, epsilon)),
        ("msd_short", (speed * time).powi(2) + noise),
        ("msd_long", 4.0 * speed * speed * tau * time + noise),
    ]);
    Ok([inputs, results].concat())
}

pub(crate) fn point_source([mu, speed, phi, cutoff]: [f64; 4]) -> Result<Row> {
    let inputs = checked(
        &[("mu", mu), ("speed", speed), ("phi", phi), ("cutoff", cutoff)],
        require_positive,
    )?;
    let integral = |cutoff| theory::point_source_integral(speed / mu, cutoff);
    let results = row(&[
        ("integral", integral(cutoff)),
        ("growth_per_decade", integral(cutoff / 10.0) - integral(cutoff)),
        ("nu", mu / (FRAC_PI_2 * phi * integral(cutoff))),
    ]);
    Ok([inputs, results].concat())
}

/// The inputs that were given, by name.
#[derive(Clone, Copy)]
struct Quantities<'a>(&'a [(&'a str, f64)]);

impl Quantities<'_> {
    fn get(self, name: &str) -> Option<f64> {
        self.0.iter().find(|given| given.0 == name).map(|given| given.1)
    }

    /// Refuses any but the radius, the unit of time and these, which go with `leader`.
    fn allow(self, leader: &str, others: &[&str]) -> Result<()> {
        let is_allowed =
            |name: &&str| [leader, "radius", "time_unit"].contains(name) || others.contains(name);
        match self.0.iter().map(|given| given.0).find(|name| !is_allowed(name)) {
            Some(stray) => refuse!("--{stray} does not go with --{leader}: leave out one of them"),
            None => Ok(()),
        }
    }

    fn needed(self, name: &str, leader: &str) -> Result<f64> {
        let flag = name.replace('_', "-");
        self.get(name).ok_or_else(|| Error::input(format!("--{leader} needs --{flag} too")))
    }

    /// The one that was given, or else the paper's, in which the noise is ε = 0.5625.
    fn time_unit(self, radius: f64) -> Result<Option<f64>> {
        match (self.get("time_unit"), self.get("sigma")) {
            (None, Some(0.0)) => {
                refuse!("with sigma = 0 the noise sets no unit of time: add --time-unit")
            }
            (None, Some(sigma)) => {
                require_positive("sigma", sigma)?;
                Ok(Some(time_unit_from_noise(PAPER_EPSILON, radius, sigma)))
            }
            (given, _) => Ok(given),
        }
    }
}

/// Between physical units and the model's, in the direction that the given quantities call for. A speed is a measured one.
pub(crate) fn units(given: &[(&str, f64)]) -> Result<Row> {
    let given = Quantities(given);
    let radius = given.get("radius").ok_or_else(|| Error::input("give the droplet's --radius"))?;
    require_positive("radius", radius)?;
    match ["speed", "mu", "diffusivity"].map(|name| given.get(name)) {
        [Some(speed), ..] => from_measured_speed(given, radius, speed),
        [_, Some(mu), _] => to_physical_units(given, radius, mu),
        [.., Some(diffusivity)] => to_model_units(given, radius, diffusivity),
        _ => refuse!(
            "give a measured --speed; or the paper's --diffusivity, --alpha, --beta and --sigma; or the model's --mu, --nu and --time-unit"
        ),
    }
}

/// V = vT/R. With nothing else to set it, T is the one in which the droplet has the paper's V = 6.
fn from_measured_speed(given: Quantities, radius: f64, measured: f64) -> Result<Row> {
    given.allow("speed", &["diffusivity", "sigma"])?;
    require_positive("speed", measured)?;
    let paper_speed = ParameterValues::default().or_default(Parameter::Speed)?;
    let time_unit =
        given.time_unit(radius)?.unwrap_or(time_unit_from_speed(paper_speed, radius, measured));
    let mut found = scales(radius, time_unit)?;
    found.extend(row(&[("measured_speed", measured), ("speed", measured * time_unit / radius)]));
    // Both are an area in a unit of time.
    for (physical, scaled) in [("diffusivity", "mu"), ("sigma", "epsilon")] {
        if let Some(value) = given.get(physical) {
            found.extend(checked(
                &[(physical, value), (scaled, value * time_unit / radius.powi(2))],
                require_non_negative,
            )?);
        }
    }
    Ok(found)
}

fn to_model_units(given: Quantities, radius: f64, diffusivity: f64) -> Result<Row> {
    let others = ["alpha", "beta", "sigma"];
    given.allow("diffusivity", &others)?;
    let [alpha, beta, sigma] = others.map(|name| given.needed(name, "diffusivity"));
    let physical = Dimensional { diffusivity, alpha: alpha?, beta: beta?, sigma: sigma? };
    let inputs = checked(&dimensional(physical), require_non_negative)?;
    let time_unit = given.time_unit(radius)?.unwrap_or(f64::NAN);
    let results = row(&scaled(physical.scaled(radius, time_unit)));
    Ok([scales(radius, time_unit)?, inputs, results].concat())
}

fn to_physical_units(given: Quantities, radius: f64, mu: f64) -> Result<Row> {
    given.allow("mu", &["phi", "nu", "epsilon"])?;
    let model = Scaled {
        mu,
        phi: given.get("phi").unwrap_or(1.0),
        nu: given.needed("nu", "mu")?,
        epsilon: given.get("epsilon").unwrap_or(PAPER_EPSILON),
    };
    let time_unit = given.needed("time_unit", "mu")?;
    let inputs = checked(&scaled(model), require_non_negative)?;
    let results = row(&dimensional(model.dimensional(radius, time_unit)));
    Ok([scales(radius, time_unit)?, results, inputs].concat())
}

fn scales(radius: f64, time_unit: f64) -> Result<Row> {
    checked(&[("radius", radius), ("time_unit", time_unit)], require_positive)
}

fn dimensional(
    Dimensional { diffusivity, alpha, beta, sigma }: Dimensional,
) -> [(&'static str, f64); 4] {
    [("diffusivity", diffusivity), ("alpha", alpha), ("beta", beta), ("sigma", sigma)]
}

fn scaled(Scaled { mu, phi, nu, epsilon }: Scaled) -> [(&'static str, f64); 4] {
    [("mu", mu), ("phi", phi), ("nu", nu), ("epsilon", epsilon)]
}
