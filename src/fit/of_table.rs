//! A whole fit, from a table or a run to its three answers.

use super::conclusion::{Conclusion, conclude};
use super::curves::{Band, bands, curves};
use super::intervals::Intervals;
use super::memory::{self, MemoryTest, ResponseBin};
use super::options::FitOptions;
use super::paths::Path;
use super::results::{Fit, Interval, Verdict};
use super::scales::{Scales, TrackUnits};
use super::search::{ROUGH_BIAS, Search, fine_bias};
use super::simulator::{Camera, Plan, Simulator};
use super::space::{Candidate, Space};
use super::{crossings, current};
use crate::Result;
use crate::analysis::{Experiment, Options, UnitNames, clean, generator, measure_table};
use crate::config::{Backend, Hardware, Settings, Value};
use crate::error::refuse;
use crate::model::{Position, Scheme};
use crate::number_format::{readable, rounded, tidy};
use crate::runner::{Runner, Watcher};
use crate::tracks::{Fault, SimulatedRun, Table, TrackSet};

/// Replicas behind the bands. They give a band's width to a tenth.
const BAND_REPLICAS: usize = 40;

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
    if run.run().is_some_and(|run| run.droplets_per_box() > 1) {
        table.warnings.push(
            "the droplets of a box cross each other's trails, but the fit treats each as alone"
                .into(),
        );
    }
    table.warnings.extend(run.kept_warning());
    table.warnings.extend(run.run().and_then(|run| run.exits.as_ref()).map(|_| {
        "the exits end the tracks that go furthest, but the fit takes each track's length as chance".into()
    }));
    fit(name, table, &options, false, watcher)
}

pub(crate) fn of_table(
    name: String,
    table: Table,
    options: &FitOptions,
    watcher: Watcher,
) -> Result<Fit> {
    fit(name, table, options, true, watcher)
}

/// Only an experiment needs asking whether its points are real, and whether its droplets cross each other's trails.
fn fit(
    name: String,
    mut table: Table,
    options: &FitOptions,
    is_experiment: bool,
    watcher: Watcher,
) -> Result<Fit> {
    let radius = options.radius()?;
    // The summaries take half the time and are the host's work, so `auto` does not open a GPU.
    let backend = if options.hardware.backend == Backend::Auto {
        Backend::Cpu
    } else {
        options.hardware.backend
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
    let mut paths = Path::all_of(&table.tracks, radius);
    let ring_chord = options.tracks.subtract_drift.then(|| current::ring_chord(&paths));
    let drift = ring_chord
        .map(|chord| current::subtract(&mut paths, chord).map(|part| part * radius / interval));
    let scales = Scales::measure(&paths, &track_units)?;
    paths.retain(|path| path.frames() > scales.history + 1);
    let space = Space::new(&scales, options, interval)?;
    let camera = Camera {
        exposure: options.tracks.exposure.unwrap_or(0.0) / interval,
        age: options.age.map(|age| (age + cleaned.discarded.unwrap_or(0.0)) / interval),
        ring_chord,
    };
    let simulator = Simulator {
        runner: &runner,
        camera,
        watcher,
        random: generator(options.seed),
        replicas_made: 0,
    };
    let mut search = Search {
        paths: &paths,
        scales,
        space: &space,
        has_motor: options.has_motor(),
        simulator,
        progress: 0.0,
    };
    let Conclusion { best, p_value, misfits, mut intervals } =
        conclude(&mut search, options, &track_units)?;

    let verdict = Verdict::of(p_value);
    let bands = bands_in_units(model_bands(&mut search, &best, verdict)?, &track_units);
    let spoilt_by = spoilt_by(&table).filter(|_| is_experiment);
    let has_parameters = verdict != Verdict::Rejected && spoilt_by.is_none();
    if !has_parameters {
        intervals.all().for_each(Interval::withhold);
        intervals.entangled.clear();
    }
    let Intervals { parameters, physical, entangled, has_lost_the_trail, .. } = intervals;
    let believed = Some(&best).filter(|_| has_parameters);
    warnings.extend(believed.filter(|_| has_lost_the_trail).map(|_| {
        "the search found no upper bound on μ, and with free steering it may then have missed a trail that lasts. So μ, ν, τ and χ are withheld: hold μ with --fix, or try another --seed".into()
    }));
    warnings.extend(
        believed
            .filter(|_| camera.age.is_none())
            .and_then(|best| slow_start_warning(best, &scales, &track_units)),
    );
    warnings.extend(
        is_experiment
            .then(|| crossings::warning(&paths, believed.map(|best| best.kernel)))
            .flatten(),
    );
    warnings[said..].iter().for_each(|warning| (watcher.warn)(warning));
    Ok(Fit {
        name,
        memory: in_units(memory::test(&paths, &scales), &track_units),
        p_value,
        verdict,
        spoilt_by,
        misfits,
        parameters,
        physical,
        entangled,
        bands,
        config: config(&best, &search, &track_units, has_parameters)?,
        seed: options.seed,
        replicas: search.simulator.replicas_made,
        backend: runner.backend.name(),
        warnings,
        experiment: Experiment { table, drift, model_units: None, compared: None },
        units,
    })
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

fn model_bands(search: &mut Search, best: &Candidate, verdict: Verdict) -> Result<[Vec<Band>; 3]> {
    let Search { paths, scales, .. } = *search;
    let bias = if verdict == Verdict::Rejected { ROUGH_BIAS } else { fine_bias(paths, &scales) };
    let takes = search.simulator.camera.takes(best, scales.track_frames);
    let plan = Plan { layout: paths, bias, takes, span: [search.progress, 1.0] };
    let replicas =
        search.simulator.replicate(&vec![*best; BAND_REPLICAS / takes], plan, |replica| {
            curves(replica, &scales)
        })?;
    Ok(bands(&curves(paths, &scales), &replicas.concat()))
}

fn slow_start_warning(
    best: &Candidate,
    scales: &Scales,
    track_units: &TrackUnits,
) -> Option<String> {
    (best.take_off() > scales.track_frames as f64 / 4.0).then(|| format!(
"such droplets take about {} {} to reach their speed, and the fit assumes that they had. If they began to swim less than that before their tracks, give --age",
readable(2.0 * best.take_off() * track_units.interval, 2),
track_units.units.time
))
}

fn in_units(test: MemoryTest, &TrackUnits { radius, interval, .. }: &TrackUnits) -> MemoryTest {
    let velocity =
        |(mean, error): (f64, f64)| (mean * radius / interval, error * radius / interval);
    let scaled = |bins: &[ResponseBin], unit: f64| {
        bins.iter()
            .map(|bin| ResponseBin {
                at: bin.at * unit,
                own: velocity(bin.own),
                control: velocity(bin.control),
            })
            .collect()
    };
    MemoryTest {
        by_distance: scaled(&test.by_distance, radius),
        by_age: scaled(&test.by_age, interval),
        ..test
    }
}

fn bands_in_units(
    mut bands: [Vec<Band>; 3],
    &TrackUnits { radius, interval, .. }: &TrackUnits,
) -> [Vec<Band>; 3] {
    let units: [Position; 3] = [[interval, radius * radius], [interval, 1.0], [1.0; 2]];
    for (curve, [x, y]) in bands.iter_mut().zip(units) {
        curve.iter_mut().for_each(|band| {
            *band = Band {
                at: tidy(band.at * x),
                data: band.data * y,
                mean: band.mean * y,
                spread: band.spread * y,
            }
        });
    }
    bands
}

fn config(
    best: &Candidate,
    search: &Search,
    &TrackUnits { radius, interval, .. }: &TrackUnits,
    has_parameters: bool,
) -> Result<String> {
    let paths = search.paths;
    let frames = search.scales.track_frames - 1;
    let stepping = Camera { exposure: 0.0, ..search.simulator.camera }.stepping(
        best,
        frames,
        fine_bias(paths, &search.scales),
    )?;
    let interval = rounded(interval, 9);
    let before = stepping.frames_before;
    let values = best
        .values(interval)
        .present()
        .map(|(parameter, value)| (parameter.name(), rounded(value, 6)));
    let times = [
        ("dt", interval / stepping.steps_a_frame as f64),
        ("save_every", interval),
        ("duration", interval * (before + frames) as f64),
    ];
    let numbers = values.chain(times.map(|(key, time)| (key, tidy(time))));
    let settings = numbers.fold(
        Settings::new().scheme(Scheme::Heun).trajectories(paths.len() as u64),
        |settings, (key, value)| settings.with(key, Value::Number(value)),
    );
    let what = match has_parameters {
        false => {
            "The closest that the model comes to the tracks. It is rejected or untested, so these are no measurements."
        }
        true => {
            "The model that fits the tracks best. Where the fit gives only a bound, this is one of the values that it allows."
        }
    };
    Ok(format!(
        "# {what}\n# Times are in the tracks' unit, and lengths in radii of {}. The tracks correspond to the paths from t = {} on.\n{}",
        rounded(best.radius * radius, 6),
        rounded(interval * before as f64, 6),
        settings.to_toml()
    ))
}

/// The memory test alone, on tracks in radii.
pub(crate) fn memory_p_value(tracks: &TrackSet) -> Result<f64> {
    let paths = Path::all_of(tracks, 1.0);
    let scales = Scales::measure(
        &paths,
        &TrackUnits { radius: 1.0, interval: tracks.interval, units: &UnitNames::model() },
    )?;

    Ok(memory::test(&paths, &scales).p_value)
}
