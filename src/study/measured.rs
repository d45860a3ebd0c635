//! An experiment: its estimates, their values in the model's units, and a run laid over them.

use std::path::Path;

use super::simulated::{Sampling, frame_interval, measure_run};
use super::{Analysis, Group, Options, Source, Units, shown};
use crate::Result;
use crate::analysis::{Estimate, Known, Point, Quantity, Summary, Track, measure_tracks};
use crate::error::refuse;
use crate::format::{rounded, short, tidy};
use crate::store::Reader;
use crate::tracks::Table;

/// The paper chooses its unit of time so that the noise has this strength.
const PAPER_EPSILON: f64 = 0.5625;
const NO_NOISE: &str =
    "the tracks do not resolve the noise that sets the time unit: give --time-scale";

pub(crate) struct Measured {
    pub table: Table,
    /// The mean velocity that was subtracted.
    pub drift: Option<Point>,
    pub scaled: Option<Scaled>,
    /// The settings of the run that is compared, and how it was scaled.
    pub compared: Option<(Box<Reader>, String)>,
}

/// The measurements in droplet radii and the model's unit of time.
pub(crate) struct Scaled {
    /// Key, name and value.
    pub values: Vec<(&'static str, &'static str, Estimate)>,
    /// The command for a run with this speed, noise, frame interval and length.
    pub matching_run: Option<String>,
}

impl Measured {
    /// How the table was read.
    pub fn facts(&self, units: &Units) -> Vec<(&'static str, String)> {
        let table = &self.table;
        let columns: Vec<String> =
            table.columns.iter().map(|(role, name)| format!("{} = {name}", role.name())).collect();
        let mut facts = vec![
            ("columns", columns.join(", ")),
            ("points", table.point_count().to_string()),
            ("frame interval", format!("{} {}", short(table.interval), units.time)),
        ];
        facts.extend(self.drift.map(|[x, y]| {
            (
                "drift removed",
                format!("({}, {}) {} on average", short(x), short(y), units.of((1, -1))),
            )
        }));
        facts.extend(
            self.compared.as_ref().map(|(_, scales)| ("the run is scaled by", scales.clone())),
        );
        facts
    }
}

impl Scaled {
    pub fn table(&self) -> Vec<Vec<String>> {
        let row = |(_, name, estimate): &(&str, &str, Estimate)| {
            vec![
                name.to_string(),
                shown(estimate),
                estimate.reason.clone().filter(|_| estimate.value.is_none()).unwrap_or_default(),
            ]
        };
        let header = ["quantity", "value ± error", ""].map(String::from).to_vec();
        std::iter::once(header).chain(self.values.iter().map(row)).collect()
    }
}

pub(super) fn analyze(name: String, mut table: Table, options: &Options) -> Result<Analysis> {
    let (method, options) = (&options.method, &options.table);
    // A wrong run file is reported before the work, not after it.
    let run = options.compare.as_deref().map(Reader::open).transpose()?;
    let drift = options.subtract_drift.then(|| table.subtract_drift()).transpose()?;
    let tracks: Vec<Track> = table.tracks().map(|(_, track)| track).collect();
    let known = Known { interval: table.interval, measured: true, ..Known::default() };
    let summary = measure_tracks(&tracks, known, method);
    let units = options.units.clone().unwrap_or_else(|| Units {
        length: table.length_unit.clone().unwrap_or("length".into()),
        time: table.time_unit.clone().unwrap_or("time".into()),
    });
    let mut warnings = std::mem::take(&mut table.warnings);
    let scaled = options.radius.map(|radius| scale(&summary, radius, options.time_scale));
    let (mut comparison, mut compared) = (Vec::new(), None);
    if let (Some(reader), Some(path), Some(radius)) = (run, &options.compare, options.radius) {
        let (time_scale, rule) = time_scale(&summary, &reader, path, radius, options.time_scale)?;
        let (sampling, mismatch) = sampling(&summary, &reader.times, radius, time_scale)?;
        warnings.extend(mismatch);
        comparison = measure_run(&reader, sampling, method, &mut warnings)?;
        for group in &mut comparison {
            group.name = format!("model, {}", group.name);
        }
        let (radius, time_scale, Units { length, time }) =
            (short(radius), short(time_scale), &units);
        compared = Some((
            Box::new(reader),
            format!("R = {radius} {length} and T = {time_scale} {time}, {rule}"),
        ));
    }
    let group = Group {
        name: name.clone(),
        droplets: 0..0,
        point: None,
        speed_theory: f64::NAN,
        diverged: 0,
        summary,
    };
    warnings.extend(group.error_warning());
    let source = Source::Table(Box::new(Measured { table, drift, scaled, compared }));
    Ok(Analysis { name, source, units, groups: vec![group], comparison, warnings })
}

/// The fitted noise, if it is clearly above zero.
fn resolved_noise(summary: &Summary) -> Option<f64> {
    let noise = summary.get(Quantity::Noise);
    noise.value.filter(|&value| value > 3.0 * noise.error.unwrap_or(0.0))
}

/// With radius R and time unit T: V = vT/R and ε = σT/R². Unless T is given, ε = 0.5625 sets it.
fn scale(summary: &Summary, radius: f64, given: Option<f64>) -> Scaled {
    let unit = |noise: f64| given.unwrap_or(PAPER_EPSILON * radius * radius / noise);
    let derive = |quantity: Quantity, function: &dyn Fn(f64, f64) -> f64| match (
        given,
        resolved_noise(summary),
    ) {
        (Some(unit), _) => summary.derive([quantity], |[value]| function(value, unit)),
        (_, Some(_)) => summary
            .derive([quantity, Quantity::Noise], |[value, noise]| function(value, unit(noise))),
        _ => Estimate::missing(NO_NOISE),
    };
    let of_unit = |function: &dyn Fn(f64) -> f64| match given {
        Some(unit) => Estimate { value: Some(function(unit)), error: Some(0.0), reason: None },
        None => derive(Quantity::Noise, &|_, unit| function(unit)),
    };
    let speed = derive(Quantity::Speed, &|speed, unit| speed * unit / radius);
    let noise = derive(Quantity::Noise, &|noise, unit| tidy(noise * unit / (radius * radius)));
    let interval = of_unit(&|unit| summary.interval / unit);
    let matching_run =
        speed.value.zip(noise.value).zip(interval.value).map(|((speed, noise), interval)| {
            let frames = (summary.lag[summary.lag.len() - 1] / summary.interval).round() as u64;
            format!(
                "dropwake run --speed {} --epsilon {} {} -o model.h5",
                rounded(speed, 3),
                short(noise),
                timing(interval, frames)
            )
        });
    let values = vec![
        (
            "speed_in_radii",
            "speed, in R per unit of the tracks' time",
            summary.derive([Quantity::Speed], |[speed]| speed / radius),
        ),
        (
            "noise_in_radii",
            "noise, in R² per unit of the tracks' time",
            summary.derive([Quantity::Noise], |[noise]| noise / (radius * radius)),
        ),
        ("time_scale", "time unit T, in the tracks' time", of_unit(&|unit| unit)),
        ("speed", "speed V", speed),
        ("epsilon", if given.is_some() { "noise ε" } else { "noise ε, by the choice of T" }, noise),
        (
            "tau_calibrated",
            "τ, calibrated on ABP",
            derive(Quantity::TauCalibrated, &|tau, unit| tau / unit),
        ),
        ("frame_time", "frame interval", interval),
    ];
    Scaled { values, matching_run }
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
    summary: &Summary,
    reader: &Reader,
    path: &Path,
    radius: f64,
    given: Option<f64>,
) -> Result<(f64, &'static str)> {
    let points: Vec<_> = reader.groups()?.into_iter().map(|group| group.point).collect();
    let shared = |value: fn(&crate::config::Point) -> f64| {
        Some(value(&points[0]))
            .filter(|&first| first > 0.0 && points.iter().all(|point| value(point) == first))
    };
    if let Some(given) = given {
        Ok((given, "as given"))
    } else if let (Some(epsilon), Some(noise)) =
        (shared(|point| point.epsilon), resolved_noise(summary))
    {
        Ok((epsilon * radius * radius / noise, "which gives it the measured noise"))
    } else if let (Some(model), Some(speed)) =
        (shared(|point| point.speed), summary.get(Quantity::Speed).value)
    {
        Ok((
            model * radius / speed,
            "which gives it the measured speed, since the noise cannot set T",
        ))
    } else {
        refuse!(
            "neither the noise nor the speed of the tracks can set the time unit of {}: give --time-scale",
            path.display()
        )
    }
}

/// Takes the run's frames at the experiment's interval, or warns how near it can come.
fn sampling(
    summary: &Summary,
    times: &[f64],
    radius: f64,
    time_scale: f64,
) -> Result<(Sampling, Option<String>)> {
    let (wanted, duration) = (summary.interval / time_scale, times[times.len() - 1] - times[0]);
    let ratio = wanted / frame_interval(times)?;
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
            short(summary.interval * stride / ratio),
            short(summary.interval),
            timing(wanted, (duration / wanted).ceil() as u64)
        )
    });
    let mut rule = summary.rule;
    // Crossings grow with a path's length, so the run's paths are cut to the typical track.
    rule.longest_stretch = summary.spread.stretch_at(0.5).max(rule.window_chords + 1);
    Ok((
        Sampling { first: 0, stride, length: radius, time: time_scale, rule: Some(rule) },
        mismatch,
    ))
}
