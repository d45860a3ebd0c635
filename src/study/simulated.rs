//! A run, from a file or from memory, as ensembles for the estimators.

use std::ops::Range;

use super::{Analysis, Group, Options, Source, Units};
use crate::analysis::{CageRule, Ensemble, Known, Method, Point, Quantity, measure_ensemble};
use crate::config::{self, Run};
use crate::error::refuse;
use crate::format::{short, tidy};
use crate::store::Reader;
use crate::{Paths, Result};

/// Half a time unit is three radii at the paper's speed: well above the noise, and below a cage.
const CHORD: f64 = 0.5;
/// Frames that are fetched and transposed at once, near enough.
const SLAB: usize = 1024;

/// Where the frames of a run are kept.
pub(crate) trait Positions: Sync {
    fn times(&self) -> &[f64];
    /// `[frame][droplet]`.
    fn rectangle(&self, frames: Range<usize>, droplets: Range<usize>) -> Result<Vec<Point>>;
    /// Those of `droplets` that diverged, in order.
    fn diverged_among(&self, droplets: Range<usize>) -> Result<Vec<usize>>;
    fn slab(&self) -> usize {
        SLAB
    }
}

impl Positions for Reader {
    fn times(&self) -> &[f64] {
        &self.times
    }

    fn rectangle(&self, frames: Range<usize>, droplets: Range<usize>) -> Result<Vec<Point>> {
        self.positions(frames, droplets)
    }

    fn diverged_among(&self, droplets: Range<usize>) -> Result<Vec<usize>> {
        let mut found = Vec::new();
        for first in droplets.clone().step_by(1 << 20) {
            let flags = self.diverged(first..droplets.end.min(first + (1 << 20)))?;
            found
                .extend((first..).zip(flags).filter_map(|(droplet, flag)| flag.then_some(droplet)));
        }
        Ok(found)
    }

    fn slab(&self) -> usize {
        SLAB.next_multiple_of(self.chunk()[0].max(1))
    }
}

impl Positions for Paths {
    fn times(&self) -> &[f64] {
        self.times()
    }

    fn rectangle(&self, frames: Range<usize>, droplets: Range<usize>) -> Result<Vec<Point>> {
        let rows = self.positions().chunks(self.droplets()).skip(frames.start).take(frames.len());
        Ok(rows.flat_map(|row| &row[droplets.clone()]).copied().collect())
    }

    fn diverged_among(&self, droplets: Range<usize>) -> Result<Vec<usize>> {
        let last = &self.positions()[self.positions().len() - self.droplets()..];
        Ok(droplets.filter(|&droplet| last[droplet][0].is_nan()).collect())
    }
}

/// Which frames of a run are used, and in what units.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Sampling {
    pub first: usize,
    /// Frames between samples. The nearest frame is taken.
    pub stride: f64,
    /// The model's units of length and time, in those of the results.
    pub length: f64,
    pub time: f64,
    /// The scales of caging, if another set of tracks has set them.
    pub rule: Option<CageRule>,
}

impl Sampling {
    pub const ALL: Self = Self { first: 0, stride: 1.0, length: 1.0, time: 1.0, rule: None };

    pub fn frame(&self, sample: usize) -> usize {
        self.first + (sample as f64 * self.stride).round() as usize
    }

    pub fn count(&self, source: &dyn Positions) -> usize {
        ((source.times().len() - 1 - self.first) as f64 / self.stride) as usize + 1
    }

    /// These samples of each of these droplets.
    pub fn tracks(
        &self,
        source: &dyn Positions,
        droplets: Range<usize>,
        samples: Range<usize>,
    ) -> Result<Vec<Vec<Point>>> {
        let mut tracks: Vec<Vec<Point>> =
            droplets.clone().map(|_| Vec::with_capacity(samples.len())).collect();
        let (mut next, slab, width) = (samples.start, source.slab(), droplets.len());
        while next < samples.end {
            let start = self.frame(next);
            let frames = (next..samples.end).map(|sample| self.frame(sample));
            let rows: Vec<usize> = frames
                .take_while(|frame| frame / slab == start / slab)
                .map(|frame| frame - start)
                .collect();
            let block =
                source.rectangle(start..start + rows[rows.len() - 1] + 1, droplets.clone())?;
            for (column, track) in tracks.iter_mut().enumerate() {
                track.extend(
                    rows.iter().map(|row| block[row * width + column].map(|at| at * self.length)),
                );
            }
            next += rows.len();
        }
        Ok(tracks)
    }
}

/// The droplets of one parameter point.
struct Sampled<'a> {
    source: &'a dyn Positions,
    sampling: Sampling,
    droplets: Range<usize>,
    per_box: usize,
    diverged: Vec<usize>,
}

impl Ensemble for Sampled<'_> {
    fn droplets(&self) -> usize {
        self.droplets.len()
    }

    fn frames(&self) -> usize {
        self.sampling.count(self.source)
    }

    fn droplets_per_box(&self) -> usize {
        self.per_box
    }

    fn is_sound(&self, droplet: usize) -> bool {
        self.diverged.binary_search(&(self.droplets.start + droplet)).is_err()
    }

    fn read(&self, droplets: Range<usize>, frames: Range<usize>) -> Result<Vec<Vec<Point>>> {
        let first = self.droplets.start;
        let tracks = self.sampling.tracks(
            self.source,
            first + droplets.start..first + droplets.end,
            frames,
        )?;
        let is_finite = |track: &[Point]| {
            track.as_flattened().iter().fold(true, |all, at| all & at.is_finite())
        };
        if let Some((droplet, _)) =
            droplets.zip(&tracks).find(|(at, track)| self.is_sound(*at) && !is_finite(track))
        {
            refuse!(
                "droplet {} has positions that are not numbers, but is not marked as diverged: repeat the run",
                first + droplet
            );
        }
        Ok(tracks)
    }
}

/// The time between frames.
pub(crate) fn frame_interval(times: &[f64]) -> Result<f64> {
    let interval = tidy((times[times.len() - 1] - times[0]) / (times.len() - 1) as f64);
    let is_even = times.windows(2).all(|pair| ((pair[1] - pair[0]) / interval - 1.0).abs() < 1e-3);
    if !(interval > 0.0 && is_even) {
        refuse!(
            "the run needs two frames or more, evenly spaced in time: give a file as `dropwake run` wrote it"
        );
    }
    Ok(interval)
}

/// Whether the speed equation describes this point: a lone droplet on the open plane.
fn is_free(run: Option<&Run>, point: &config::Point) -> bool {
    let is_open = |run: &Run| run.grid().is_none() && !run.has_wall();
    run.is_some_and(is_open) && (point.gravity == 0.0 || point.gravity.is_nan())
}

/// Analyses the droplets of one parameter point.
pub(crate) fn measure_point(
    source: &dyn Positions,
    run: Option<&Run>,
    (point, droplets): (config::Point, Range<usize>),
    sampling: Sampling,
    method: &Method,
) -> Result<Group> {
    let Sampling { length, time, .. } = sampling;
    let interval = tidy(frame_interval(source.times())? * sampling.stride * time);
    let known = Known {
        interval,
        speed_and_noise: is_free(run, &point)
            .then(|| (point.speed * length / time, point.epsilon * length * length / time)),
        confinement: run
            .and_then(Run::grid)
            .filter(|grid| !grid.periodic)
            .map(|grid| grid.side * length),
        measured: false,
    };
    let rule = sampling
        .rule
        .map_or_else(|| CageRule::new(method, interval, CHORD), |rule| rule.at_interval(interval));
    let (per_box, diverged) =
        (run.map_or(1, Run::droplets_per_box), source.diverged_among(droplets.clone())?);
    let ensemble = Sampled { source, sampling, droplets: droplets.clone(), per_box, diverged };
    let summary = measure_ensemble(&ensemble, rule, known, method)?;
    let speed_theory = point.speed * length / time;
    Ok(Group {
        name: String::new(),
        droplets,
        point: Some(point),
        speed_theory,
        diverged: ensemble.diverged.len(),
        summary,
    })
}

/// The parameters that a run sweeps. If it sweeps none, the ones that say most about it.
pub(crate) fn telling_parameters(reader: &Reader) -> Vec<&'static str> {
    let given = |name: &str| reader.run.as_ref().and_then(|run| run.settings.get(name));
    let swept: Vec<&str> = config::Point::NAMES
        .into_iter()
        .filter(|name| reader.run.as_ref().is_some_and(|run| run.sweeps(name)))
        .collect();
    match (swept.is_empty(), &reader.run) {
        (false, _) => swept,
        (_, Some(_)) => {
            ["mu", "nu", "speed", "tau"].into_iter().filter(|name| given(name).is_some()).collect()
        }
        (_, None) => config::Point::NAMES.to_vec(),
    }
}

pub(super) fn measure_run(
    reader: &Reader,
    sampling: Sampling,
    method: &Method,
    warnings: &mut Vec<String>,
) -> Result<Vec<Group>> {
    let (run, telling) = (reader.run.as_ref(), telling_parameters(reader));
    let mut groups = Vec::new();
    for stored in reader.groups()? {
        let mut group =
            measure_point(reader, run, (stored.point, stored.droplets), sampling, method)?;
        let named = config::Point::NAMES.into_iter().zip(stored.point.values());
        let shown = named.filter(|(name, value)| telling.contains(name) && value.is_finite());
        group.name = shown
            .map(|(name, value)| format!("{name} = {}", crate::text::significant(value, 6)))
            .collect::<Vec<_>>()
            .join(", ");
        for warning in cautions(run, &group) {
            if !warnings.contains(&warning) {
                warnings.push(warning);
            }
        }
        groups.push(group);
    }
    Ok(groups)
}

/// What limits the meaning of a point's estimates.
fn cautions(run: Option<&Run>, group: &Group) -> impl Iterator<Item = String> {
    let (name, (speed, error)) = (&group.name, group.summary.get(Quantity::Speed).or_nan());
    let is_free = group.point.is_some_and(|point| is_free(run, &point));
    let is_periodic = run.and_then(Run::grid).is_some_and(|grid| grid.periodic);
    let misfit = (speed - group.speed_theory).abs() > 0.1 * group.speed_theory + 2.0 * error;
    [
        (group.diverged > 0).then(|| format!("{name}: left out {} droplets that diverged. Repeat the run with a smaller --dt", group.diverged)),
        run.is_none().then(|| "the file has lost its settings, so each droplet is taken as independent, with the fitted speed and noise".into()),
        (run.is_some() && !is_free && !is_periodic).then(|| {
            "walls and gravity shape the MSD and the OCF, but the fits and the ABP assume free motion".into()
        }),
        (is_free && misfit).then(|| {
            format!("{name}: the fitted speed, {}, is over 10% from the theory's, which the ABP uses", short(speed))
        }),
        group.error_warning(),
    ]
    .into_iter()
    .flatten()
}

pub(super) fn analyze(name: String, reader: Reader, options: &Options) -> Result<Analysis> {
    let (times, discard) = (&reader.times, options.discard.unwrap_or(0.0));
    frame_interval(times)?;
    let first = times.partition_point(|time| time - times[0] < discard * (1.0 - 1e-9));
    if first + 2 > times.len() {
        refuse!(
            "--discard {discard} leaves under two frames: the run lasts {}",
            times[times.len() - 1] - times[0]
        );
    }
    let (mut warnings, sampling) = (Vec::new(), Sampling { first, ..Sampling::ALL });
    let groups = measure_run(&reader, sampling, &options.method, &mut warnings)?;
    let source = Source::Run(Box::new(reader), sampling);
    Ok(Analysis { name, source, units: Units::model(), groups, comparison: Vec::new(), warnings })
}
