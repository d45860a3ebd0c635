//! An experiment: its estimates, their values in the model's units, and a run laid over them.

use super::chords::ChordRule;
use super::cleaning::{clean, measure_table};
use super::measurements::Measurements;
use super::of_run::{first_full_frame, measure_run};
use super::options::{Options, UnitNames};
use super::quantity::{Estimate, Quantity};
use super::results::{Analysis, Experiment, Group, ModelUnits, Source};
use crate::Result;
use crate::error::refuse;
use crate::model::scaling::{time_unit_from_noise, time_unit_from_speed};
use crate::model::{PAPER_EPSILON, Parameter, ParameterValues};
use crate::number_format::{rounded, short, tidy};
use crate::runner::Watcher;
use crate::tracks::{Sampling, SimulatedRun, Table};

const NO_NOISE: &str =
    "the tracks do not resolve the noise that sets the time unit: give --time-scale";

/// `compare` is a run to lay over the tracks.
pub(crate) fn of_table(
    name: String,
    mut table: Table,
    compare: Option<Box<dyn SimulatedRun>>,
    options: &Options,
    watcher: Watcher,
) -> Result<Analysis> {
    options.check(compare.is_some())?;
    let mut cleaned = clean(&mut table, options)?;
    let discarded = cleaned.discarded;
    let drift = options
        .subtract_drift
        .then(|| table.tracks.subtract_drift(&mut table.warnings))
        .transpose()?;
    cleaned.drift_loss = drift.map_or(0.0, |drift| drift.loss);
    let drift = drift.map(|drift| drift.velocity);
    watcher.check()?;
    let (measurements, mut warnings) = measure_table(&mut table, options, &cleaned);
    let units = options.units_of(&table);
    let model_units = options.radius.map(|radius| scale(&measurements, radius, options.time_scale));
    let (mut comparison, mut compared) = (Vec::new(), None);
    if let (Some(run), Some(radius)) = (compare, options.radius) {
        let (time_scale, rule) = time_scale(&measurements, &*run, radius, options.time_scale)?;
        let (sampling, mismatch) = sampling(&measurements, &*run, radius, time_scale)?;
        warnings.extend(mismatch);
        comparison = measure_run(
            &*run,
            sampling,
            Some(shared_rule(&measurements)),
            &Options { discard: None, ..options.clone() },
            &mut warnings,
            watcher,
        )?;
        for group in &mut comparison {
            group.name = format!("model, {}", group.name);
            group.label = format!("model, {}", group.label);
        }
        let (radius, time_scale, UnitNames { length, time }) =
            (short(radius), short(time_scale), &units);
        compared =
            Some((run, format!("R = {radius} {length} and T = {time_scale} {time}, {rule}")));
    }
    let group = Group {
        exits: None,
        name: name.clone(),
        label: "measured".into(),
        droplets: 0..0,
        parameters: ParameterValues::default(),
        speed_theory: None,
        is_scaled: false,
        diverged: 0,
        heights: None,
        crowd: None,
        measurements,
    };
    warnings.extend(group.steadiness_warning(discarded).into_iter().chain(group.error_warning()));
    let source = Source::Table(Box::new(Experiment { table, drift, model_units, compared }));
    Ok(Analysis { name, source, units, groups: vec![group], comparison, warnings })
}

fn resolved_noise(measurements: &Measurements) -> Option<f64> {
    measurements.get(Quantity::Noise).value
}

/// With radius R and time unit T: V = vT/R and ε = σT/R². Unless T is given, ε = 0.5625 sets it.
fn scale(measurements: &Measurements, radius: f64, given: Option<f64>) -> ModelUnits {
    let unit = |noise: f64| given.unwrap_or(time_unit_from_noise(PAPER_EPSILON, radius, noise));
    let derive = |quantity: Quantity, function: &dyn Fn(f64, f64) -> f64| match (
        given,
        resolved_noise(measurements),
    ) {
        (Some(unit), _) => measurements.derive([quantity], |[value]| function(value, unit)),
        (_, Some(_)) => measurements
            .derive([quantity, Quantity::Noise], |[value, noise]| function(value, unit(noise))),
        _ => Estimate::missing(NO_NOISE),
    };
    let of_unit = |function: &dyn Fn(f64) -> f64| match given {
        Some(unit) => Estimate { value: Some(function(unit)), error: Some(0.0), reason: None },
        None => derive(Quantity::Noise, &|_, unit| function(unit)),
    };
    let speed = derive(Quantity::Speed, &|speed, unit| speed * unit / radius);
    let noise = derive(Quantity::Noise, &|noise, unit| tidy(noise * unit / (radius * radius)));
    let interval = of_unit(&|unit| measurements.interval / unit);
    let matching_run =
        speed.value.zip(noise.value).zip(interval.value).map(|((speed, noise), interval)| {
            let frames = (measurements.lag[measurements.lag.len() - 1] / measurements.interval)
                .round() as u64;
            format!(
                "dropwake run --speed {} --epsilon {} {} -o model.h5",
                rounded(speed, 3),
                short(noise),
                timing(interval, frames)
            )
        });
    let time_unit = of_unit(&|unit| unit);
    let values = vec![
        (
            "speed_in_radii",
            "speed, in R per unit of the tracks' time",
            measurements.derive([Quantity::Speed], |[speed]| speed / radius),
        ),
        (
            "noise_in_radii",
            "noise, in R² per unit of the tracks' time",
            measurements.derive([Quantity::Noise], |[noise]| noise / (radius * radius)),
        ),
        ("time_scale", "time unit T, in the tracks' time", time_unit.clone()),
        ("speed", "speed V", speed.clone()),
        ("epsilon", if given.is_some() { "noise ε" } else { "noise ε, by the choice of T" }, noise),
        (
            "tau_calibrated",
            "τ, calibrated on ABP",
            derive(Quantity::TauCalibrated, &|tau, unit| tau / unit),
        ),
        ("frame_time", "frame interval", interval),
    ];
    ModelUnits { values, matching_run, time_unit, speed }
}

/// The flags of a run with `frames` frames, `interval` apart, and a step near the default.
fn timing(interval: f64, frames: u64) -> String {
    let interval = rounded(interval, 3);
    let mut divisors =
        (0..12).flat_map(|power| [1.0, 2.0, 5.0].map(|lead| lead * 10f64.powi(power)));
    let dt = divisors
        .find(|steps| interval / steps <= 0.002)
        .map_or(0.002, |steps| tidy(interval / steps));
    format!("--dt {dt} --save-every {interval} --duration {}", tidy(interval * frames as f64))
}

/// The model's unit of time in the experiment's, and the rule that set it.
fn time_scale(
    measurements: &Measurements,
    run: &dyn SimulatedRun,
    radius: f64,
    given: Option<f64>,
) -> Result<(f64, &'static str)> {
    let points = run.points()?;
    let shared = |parameter: Parameter| {
        let first = points[0].values[parameter];
        first.filter(|&value| {
            value > 0.0 && points.iter().all(|point| point.values[parameter] == first)
        })
    };
    if let Some(given) = given {
        Ok((given, "as given"))
    } else if let (Some(epsilon), Some(noise)) =
        (shared(Parameter::Epsilon), resolved_noise(measurements))
    {
        Ok((time_unit_from_noise(epsilon, radius, noise), "which gives it the measured noise"))
    } else if let (Some(model), Some(speed)) =
        (shared(Parameter::Speed), measurements.get(Quantity::Speed).value)
    {
        Ok((
            time_unit_from_speed(model, radius, speed),
            "which gives it the measured speed, since the noise cannot set T",
        ))
    } else {
        refuse!(
            "neither the noise nor the speed of the tracks can set the time unit of the run to compare: give --time-scale"
        )
    }
}

/// Takes the run's frames at the experiment's interval, or warns how near it can come.
fn sampling(
    measurements: &Measurements,
    run: &dyn SimulatedRun,
    radius: f64,
    time_scale: f64,
) -> Result<(Sampling, Option<String>)> {
    let (times, first) = (run.times(), first_full_frame(run)?);
    let (wanted, duration) =
        (measurements.interval / time_scale, times[times.len() - 1] - times[first]);
    let ratio = wanted / run.frame_interval()?;
    if wanted > duration {
        let wanted = short(wanted);
        refuse!(
            "the run lasts {duration}, under one frame of the tracks ({wanted} in its units): check --radius, or run for longer"
        );
    }
    // Taking the nearest frame to each time adds 1/(6·ratio²) to a ballistic MSD: 1% at a ratio of 4.
    let stride = if ratio >= 4.0 { ratio } else { ratio.round().max(1.0) };
    let mismatch = ((stride / ratio - 1.0).abs() > 0.02).then(|| {
        format!(
            "the run's frames allow an interval of {}, not the tracks' {}. To match it, run with {}",
            short(measurements.interval * stride / ratio),
            short(measurements.interval),
            timing(wanted, (duration / wanted).ceil() as u64)
        )
    });
    Ok((Sampling { first, stride, length: radius, time: time_scale }, mismatch))
}

/// Crossings grow with a path's length, so the run's paths are cut to the typical track.
fn shared_rule(measurements: &Measurements) -> ChordRule {
    let rule = measurements.rule;
    ChordRule {
        longest_stretch: measurements.spread.stretch_at(0.5).max(rule.window_chords + 1),
        ..rule
    }
}
