//! The rows that `dropwake theory` prints: each topic's inputs, checked, and then its results.

use std::f64::consts::FRAC_PI_2;

use super::chemical::Chemical;
use super::parameter_table::{PAPER_EPSILON, Parameter, ParameterValues};
use super::scaling::{Dimensional, Scaled, time_unit_from_noise};
use super::theory::{self, require_non_negative, require_positive};
use crate::Result;
use crate::error::refuse;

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
pub(crate) fn speed(given: &ParameterValues) -> Result<Row> {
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

/// To the model's units, with the paper's unit of time.
pub(crate) fn to_paper_units([diffusivity, alpha, beta, sigma, radius]: [f64; 5]) -> Result<Row> {
    if sigma == 0.0 {
        refuse!("with sigma = 0 the noise sets no unit of time: add --time-unit");
    }
    let time_unit = time_unit_from_noise(PAPER_EPSILON, radius, sigma);
    to_model_units([diffusivity, alpha, beta, sigma, radius, time_unit])
}

pub(crate) fn to_model_units(
    [diffusivity, alpha, beta, sigma, radius, time_unit]: [f64; 6],
) -> Result<Row> {
    let given = Dimensional { diffusivity, alpha, beta, sigma };
    let inputs = checked(&dimensional(given), require_non_negative)?;
    let results = row(&scaled(given.scaled(radius, time_unit)));
    Ok([scales(radius, time_unit)?, inputs, results].concat())
}

pub(crate) fn to_physical_units(
    [mu, phi, nu, epsilon, radius, time_unit]: [f64; 6],
) -> Result<Row> {
    let given = Scaled { mu, phi, nu, epsilon };
    let inputs = checked(&scaled(given), require_non_negative)?;
    let results = row(&dimensional(given.dimensional(radius, time_unit)));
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
