//! A whole fit, from a table or a run to its answers.

use super::allowances::Allowance;
use super::attempt::Workbench;
use super::estimates::Verdict;
use super::of_model::{self, leave_out_walls};
use super::options::{FitOptions, FitPart};
use super::paths::Path;
use super::response::{self, Observed};
use super::results::Fit;
use super::scales::{Scales, TrackUnits};
use super::simulator::Camera;
use super::{crossings, current, hull};
use crate::Result;
use crate::analysis::{Cleaned, Experiment, Options, UnitNames, clean, measure_table};
use crate::config::{Backend, Hardware, Run};
use crate::error::refuse;
use crate::number_format::grouped;
use crate::runner::{Runner, Watcher};
use crate::tracks::{Fault, SimulatedRun, Table, TrackSet};

/// Only an experiment needs asking whether its points are real.
#[derive(Clone, Copy, PartialEq)]
enum Origin {
    Experiment,
    Run { per_box: usize },
}

/// One parameter point of a run, whose radius is 1 and whose age is known.
pub(crate) fn of_run(
    name: String,
    run: &dyn SimulatedRun,
    options: &FitOptions,
    watcher: Watcher,
) -> Result<Fit> {
    let points = run.points()?;
    if points.len() != 1 {
        refuse!(
            "the run has {} parameter points, and a fit takes one: run that point alone, or in Python select it, as in run.sel(mu=1)",
            points.len()
        );
    }
    if options.age.is_some() {
        refuse!("--age is for a table of measured tracks, and a run knows its own: leave it out");
    }
    let options = FitOptions {
        tracks: Options {
            radius: Some(1.0),
            units: Some(UnitNames::model()),
            ..options.tracks.clone()
        },
        age: Some(run.times()[0]),
        ..options.clone()
    };
    let droplets = points[0].droplets.clone();
    let tracks = TrackSet::from_array(
        &run.rectangle(0..run.times().len(), droplets.clone())?,
        droplets.len(),
        run.frame_interval()?,
    )?;
    let mut table = Table::new(tracks);
    table.warnings.extend(run.kept_warning());
    table.warnings.extend(run.run().and_then(|run| run.exits.as_ref()).map(|_| {
        "the exits end the tracks that go furthest, but the fit takes each track's length as chance".into()
    }));
    let per_box = run.run().map_or(1, Run::droplets_per_box);
    fit(name, table, &options, Origin::Run { per_box }, watcher)
}

pub(crate) fn of_table(
    name: String,
    table: Table,
    options: &FitOptions,
    watcher: Watcher,
) -> Result<Fit> {
    fit(name, table, options, Origin::Experiment, watcher)
}

fn fit(
    name: String,
    mut table: Table,
    options: &FitOptions,
    origin: Origin,
    watcher: Watcher,
) -> Result<Fit> {
    let radius = options.radius()?;
    let simulates = options.only != Some(FitPart::Response);
    // The summaries take half the time and are the host's work, so `auto` does not open a GPU.
    let backend = match options.hardware.backend {
        chosen if simulates && chosen != Backend::Auto => chosen,
        _ => Backend::Cpu,
    };
    let runner = Runner::open(&Hardware { backend, ..options.hardware.clone() })?;
    let cleaned = clean(&mut table, &options.tracks)?;
    let (_, mut warnings) =
        runner.on_threads(|| measure_table(&mut table, &options.tracks, &cleaned));
    warnings.extend(runner.warnings());
    // A fault in the tracks may be why they are refused.
    warnings.iter().for_each(|warning| (watcher.warn)(warning));
    let said = warnings.len();

    let units = options.tracks.units_of(&table);
    let interval = table.tracks.interval;
    let track_units = TrackUnits { radius, interval, units: &units };
    let mut paths = paths_of(&table.tracks, radius, &cleaned, origin);
    if simulates {
        (watcher.note)(&format!(
            "note: the model is simulated many times to fit these {} points, which takes from ten seconds to some minutes. \
             --only response tests for memory with no simulation",
            grouped(table.tracks.point_count() as u64)
        ));
    }
    let ring_chord = options.tracks.subtract_drift.then(|| current::ring_chord(&paths));
    let drift = ring_chord
        .map(|chord| current::subtract(&mut paths, chord).map(|part| part * radius / interval));
    let scales = Scales::measure(&paths, &track_units)?;
    let is_confined = cleaned.regions.is_some();
    let outlines = runner.on_threads(|| hull::outlines(&paths));
    // Even the shortest track lays trail.
    let observed = Observed { paths: &paths, outlines: &outlines, scales: &scales, is_confined };
    let mut response =
        runner.on_threads(|| response::measure(&observed, options, &track_units, watcher))?;
    let mut spoilt_by = spoilt_by(&table).filter(|_| origin == Origin::Experiment);
    if spoilt_by.is_some() {
        response.withhold();
    }
    paths.retain(|path| path.frames() > scales.history + 1);
    let mut model = None;
    if simulates {
        let boundary = is_confined.then(|| leave_out_walls(&mut paths, &outlines, &scales));
        let is_cramped = matches!(boundary, Some(Allowance::Cramped));
        let camera = Camera {
            exposure: options.tracks.exposure.unwrap_or(0.0) / interval,
            age: options.age.map(|age| (age + cleaned.discarded.unwrap_or(0.0)) / interval),
            ring_chord,
            has_clocks: false,
        };
        let bench = Workbench {
            runner: &runner,
            watcher,
            scales,
            camera,
            track_units: &track_units,
            has_memory: response.is_found(),
            is_tiring: false,
            current: response.current,
            can_tell: spoilt_by.is_none() && !is_cramped && !response.is_shared(),
        };
        let fitted =
            of_model::fit(&bench, &mut paths, options, &response, boundary, &mut warnings)?;
        if is_cramped && fitted.verdict != Verdict::Rejected {
            spoilt_by.get_or_insert("too few of their steps are clear of their boundary".into());
        }
        if !response.is_shared() {
            warnings.extend(crossings::warning(&paths, fitted.believed_chemical(interval)));
        }
        model = Some(fitted);
    }
    warnings[said..].iter().for_each(|warning| (watcher.warn)(warning));
    Ok(Fit {
        name,
        response,
        model,
        spoilt_by,
        warnings,
        experiment: Experiment { table, drift, model_units: None, compared: None },
        units,
    })
}

/// The paths, each with its dish and its region.
fn paths_of(tracks: &TrackSet, radius: f64, cleaned: &Cleaned, origin: Origin) -> Vec<Path> {
    let mut paths = Path::all_of(tracks, radius);
    // A run's tracks are named by their droplets' numbers, and one with no points is missing.
    let numbers: Vec<usize> = tracks.iter().map(|(id, _)| id.name.parse().unwrap_or(0)).collect();
    for path in &mut paths {
        path.region =
            cleaned.regions.as_ref().map_or(path.recording, |regions| regions[path.track]);
        path.dish = match origin {
            Origin::Experiment => path.region,
            Origin::Run { per_box } => numbers[path.track] / per_box,
        };
    }
    paths
}

/// The fit reads the noise of single steps, so it needs positions as they were measured.
fn spoilt_by(table: &Table) -> Option<String> {
    let is_smoothed = table.quality.findings.iter().any(|finding| finding.fault == Fault::Smoothed);
    match table.unmeasured_points() {
        Some((fault, flag)) => Some(format!("they have {}. Give {flag}", fault.names().1)),
        None if is_smoothed => {
            Some("they were smoothed. Fit the positions as they were before that".into())
        }
        None => table.is_resampled.then(|| "they were resampled. A fit needs an even clock".into()),
    }
}

/// The memory test alone, on tracks in radii.
pub(crate) fn memory_p_value(tracks: TrackSet) -> Result<f64> {
    let mut table = Table::new(tracks);
    let cleaned = clean(&mut table, &Options::default())?;
    let paths = paths_of(&table.tracks, 1.0, &cleaned, Origin::Experiment);
    let scales = Scales::measure(
        &paths,
        &TrackUnits { radius: 1.0, interval: table.tracks.interval, units: &UnitNames::model() },
    )?;
    let (outlines, is_confined) = (hull::outlines(&paths), cleaned.regions.is_some());
    Ok(response::memory_p_value(&Observed {
        paths: &paths,
        outlines: &outlines,
        scales: &scales,
        is_confined,
    }))
}
