//! A run, from a file or from memory, as ensembles for the estimators.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::chords::ChordRule;
use super::crowd::{self, Boxes};
use super::heights;
use super::measure::measure_ensemble;
use super::options::{Known, Options, UnitNames};
use super::quantity::Quantity;
use super::results::{Analysis, Group, Source};
use super::scan::Ensemble;
use crate::Result;
use crate::config::Run;
use crate::error::refuse;
use crate::model::{Domain, Parameter, ParameterValues, Parameters, Position, theory};
use crate::number_format::{short, tidy};
use crate::runner::Watcher;
use crate::tracks::{PointDroplets, Sampling, SimulatedRun};

/// Half a time unit is three radii at the paper's speed: well above the noise, and below a turn.
const CHORD: f64 = 0.5;
/// Radii. Fresh trail pushes hardest at √2, and by here a quarter as hard.
pub(crate) const ENCOUNTER_RADII: f64 = 3.0;

/// The droplets of one parameter point.
struct Sampled<'a> {
    source: &'a dyn SimulatedRun,
    sampling: Sampling,
    droplets: Range<usize>,
    per_box: usize,
    diverged: Vec<usize>,
    /// Gets the number of positions that are about to be read, and may stop the analysis.
    reading: &'a (dyn Fn(usize) -> Result<()> + Sync),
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

    fn read(&self, droplets: Range<usize>, frames: Range<usize>) -> Result<Vec<Vec<Position>>> {
        (self.reading)(droplets.len() * frames.len())?;
        let first = self.droplets.start;
        let tracks = self.sampling.tracks(
            self.source,
            first + droplets.start..first + droplets.end,
            frames,
        )?;
        let is_finite = |track: &[Position]| {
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

/// Whether the speed equation describes this point: a lone droplet on the open plane.
fn is_free(run: Option<&Run>, values: &ParameterValues) -> bool {
    run.is_some_and(|run| run.domain() == Domain::Plane)
        && values[Parameter::Gravity].is_none_or(|gravity| gravity == 0.0)
}

/// Analyses each parameter point. `rule` gives the scales of the chords, if other tracks have set them.
pub(super) fn measure_run(
    source: &dyn SimulatedRun,
    sampling: Sampling,
    rule: Option<ChordRule>,
    options: &Options,
    warnings: &mut Vec<String>,
    watcher: Watcher,
) -> Result<Vec<Group>> {
    let (run, naming, Sampling { length, time, .. }) =
        (source.run(), source.naming_parameters(), sampling);
    let interval = tidy(source.frame_interval()? * sampling.stride * time);
    let (method, times) = (&options.method, source.times());
    let wanted = rule.map_or(method.chord.unwrap_or(CHORD), |rule| rule.chord);
    let own_rule = || ChordRule::new(method, interval, wanted, ENCOUNTER_RADII * length);
    let is_compared = rule.is_some();
    let rule = rule.map_or_else(own_rule, |rule| rule.at_interval(interval));
    if (rule.chord / wanted - 1.0).abs() > 0.25 {
        warnings.push(format!(
            "the frames are {} apart, so a chord spans {} and not {}: straightness, crossings and encounters cannot be compared with those at other chords. A smaller --save-every mends it",
            short(interval), short(rule.chord), short(wanted)
        ));
    }

    let domain = run.map_or(Domain::Plane, Run::domain);
    let (mut groups, points) = (Vec::new(), source.points()?);
    let all_droplets = points.last().map_or(1, |point| point.droplets.end) as f64;
    for PointDroplets { values, droplets } in points {
        let read = AtomicUsize::new(0);
        let reading = |positions: usize| {
            // The test for steady motion reads some tracks twice.
            let tracks =
                (read.fetch_add(positions, Relaxed) / sampling.count(source)).min(droplets.len());
            (watcher.progress)((droplets.start + tracks) as f64 / all_droplets);
            watcher.check()
        };
        let parameters = Parameters::stored(values);
        let speed_theory = values[Parameter::Speed]
            .filter(|_| parameters.is_none_or(|known| known.follows_theory()))
            .map(|speed| speed * length / time);
        let noise = values[Parameter::Epsilon].map(|epsilon| epsilon * length * length / time);
        let known = Known {
            interval,
            speed_and_noise: speed_theory.zip(noise).filter(|_| is_free(run, &values)),
            domain: domain.scaled(length),
            has_gravity: values[Parameter::Gravity].is_some_and(|gravity| gravity > 0.0),
            has_contacts: run
                .and_then(Run::grid)
                .zip(parameters)
                .is_some_and(|(grid, known)| grid.has_contacts(&known)),
            memory_time: parameters
                .and_then(|known| known.memory_time())
                .map(|memory| memory * time),
            settling_time: parameters.map_or(0.0, |known| known.settling_time() * time),
            take_off: parameters
                .filter(|_| is_free(run, &values))
                .and_then(|known| known.take_off_time(times[times.len() - 1]))
                .map(|age| age * time),
            discarded: options.discard.map(|_| tidy((times[sampling.first] - times[0]) * time)),
            measured: false,
            exposure: None,
        };
        let (per_box, diverged) =
            (run.map_or(1, Run::droplets_per_box), source.diverged_among(droplets.clone())?);
        let ensemble = Sampled {
            source,
            sampling,
            droplets: droplets.clone(),
            per_box,
            diverged,
            reading: &reading,
        };
        let time_of = |sample: usize| times[sampling.frame(sample)] * time;
        let heights = (domain == Domain::AboveWall).then(|| {
            heights::measure(
                &ensemble,
                time_of,
                parameters.and_then(hover_height).map(|height| height * length),
            )
        });
        let measurements = measure_ensemble(&ensemble, rule, known, method)?;
        let boxes = Boxes::new(source, droplets.clone(), &ensemble.diverged, watcher)
            .filter(|_| !is_compared);
        let crowd =
            boxes.map(|boxes| crowd::measure(&boxes, sampling.first, options.discard.is_some()));
        let crowd = crowd.transpose()?;
        warnings.extend(matches!(crowd, Some(None)).then(|| format!("{}: the droplets are piled too deep on each other for the measures of a crowd. Give them --repulsion, or a larger box", values.label(&naming))));
        let group = Group {
            heights: heights.transpose()?,
            crowd: crowd.flatten(),
            name: values.label(&naming),
            droplets: droplets.clone(),
            parameters: values,
            speed_theory,
            is_scaled: (length, time) != (1.0, 1.0),
            diverged: ensemble.diverged.len(),
            measurements,
        };
        // A droplet that is settling above a wall is expected to, and has no estimate that this spoils.
        let unsteady =
            group.steadiness_warning(known.discarded).filter(|_| group.heights.is_none());
        let is_exact = values[Parameter::Epsilon] == Some(0.0)
            && values[Parameter::Tau].is_none()
            && run.is_some_and(|run| run.trail().is_some());
        for warning in cautions(run, &group)
            .chain(unsteady)
            .chain(group.crowd_warning())
            .chain(group.error_warning().filter(|_| !is_exact))
        {
            if !warnings.contains(&warning) {
                warnings.push(warning);
            }
        }
        groups.push(group);
    }
    Ok(groups)
}

/// `None` with no gravity, where a droplet rises for ever, and for any droplet but the paper's.
fn hover_height(parameters: Parameters) -> Option<f64> {
    let chemical =
        parameters.chemical.filter(|_| parameters.is_papers() && parameters.gravity > 0.0)?;
    let roots = theory::hover(chemical.nu, parameters.gravity, chemical.papers_phi()?).ok()?;
    Some(roots.stable_height.unwrap_or(0.0))
}

/// What limits the meaning of a point's estimates.
fn cautions(run: Option<&Run>, group: &Group) -> impl Iterator<Item = String> {
    let (name, (speed, error)) = (&group.name, group.measurements.get(Quantity::Speed).or_nan());
    let misfit = group
        .speed_theory
        .is_some_and(|theory| (speed - theory).abs() > 0.1 * theory + 2.0 * error);
    [
        (group.diverged > 0).then(|| format!("{name}: left out {} droplets that diverged. Repeat the run with a smaller --dt", group.diverged)),
        run.is_none().then(|| "the file has lost its settings, so each droplet is taken as independent and on an open plane, with the fitted speed and noise. For a box or a wall, analyse the original".into()),
        (is_free(run, &group.parameters) && misfit).then(|| {
            format!("{name}: the fitted speed, {}, is over 10% from the theory's, which the ABP uses", short(speed))
        }),
    ]
    .into_iter()
    .flatten()
}

pub(crate) fn of_run(
    name: String,
    source: Box<dyn SimulatedRun>,
    options: &Options,
    watcher: Watcher,
) -> Result<Analysis> {
    options.check(false)?;
    let (times, discard) = (source.times(), options.discard.unwrap_or(0.0));
    source.frame_interval()?;
    let first = times.partition_point(|time| time - times[0] < discard * (1.0 - 1e-9));
    if first + 2 > times.len() {
        refuse!(
            "--discard {discard} leaves under two frames: the run lasts {}",
            times[times.len() - 1] - times[0]
        );
    }
    let (mut warnings, sampling) = (Vec::new(), Sampling { first, ..Sampling::ALL });
    let groups = measure_run(&*source, sampling, None, options, &mut warnings, watcher)?;
    warnings.extend((times[0] > 0.0).then(|| {
        format!(
            "the frames start at t = {}, and the droplets' ages are counted from there",
            times[0]
        )
    }));
    let source = Source::Run(source, sampling);
    Ok(Analysis {
        name,
        source,
        units: UnitNames::model(),
        groups,
        comparison: Vec::new(),
        warnings,
    })
}
