//! The analysis of a run, from a file or from memory, one parameter point after another.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::chords::ChordRule;
use super::crowd::{self, Boxes};
use super::exit_times::ExitTimes;
use super::heights;
use super::measure::measure_ensemble;
use super::options::{Known, Options, UnitNames};
use super::results::{Analysis, Group, Source};
use super::run_ensemble::RunEnsemble;
use super::run_point::RunPoint;
use super::stored_sums::StoredSums;
use crate::Result;
use crate::config::Run;
use crate::error::refuse;
use crate::model::{Domain, ParameterValues};
use crate::number_format::{short, tidy};
use crate::runner::Watcher;
use crate::tracks::{PointDroplets, Sampling, SimulatedRun};

/// Half a time unit is three radii at the paper's speed: well above the noise, and below a turn.
const CHORD: f64 = 0.5;
/// Radii. Fresh trail pushes hardest at √2, and by here a quarter as hard.
pub(crate) const ENCOUNTER_RADII: f64 = 3.0;

/// Analyses each parameter point. `rule` gives the scales of the chords, if other tracks have set them.
pub(super) fn measure_run(
    source: &dyn SimulatedRun,
    sampling: Sampling,
    rule: Option<ChordRule>,
    options: &Options,
    warnings: &mut Vec<String>,
    watcher: Watcher,
) -> Result<Vec<Group>> {
    let run = source.run();
    let naming = source.naming_parameters();
    let Sampling { length, time, .. } = sampling;
    let interval = tidy(source.frame_interval()? * sampling.stride * time);
    let method = &options.method;
    let times = source.times();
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

    let points = source.points()?;
    let mut groups = Vec::new();
    let all_droplets = points.last().map_or(1, |point| point.droplets.end) as f64;
    let all_values: Vec<_> = points.iter().map(|point| point.values).collect();
    let labels = ParameterValues::each_in_symbols(&all_values, &naming);
    for (PointDroplets { values, droplets }, label) in points.into_iter().zip(labels) {
        let read = AtomicUsize::new(0);
        let reading = |positions: usize| {
            // The test for steady motion reads some tracks twice.
            let tracks =
                (read.fetch_add(positions, Relaxed) / sampling.count(source)).min(droplets.len());
            (watcher.progress)((droplets.start + tracks) as f64 / all_droplets);
            watcher.check()
        };
        let point = RunPoint { run, values, sampling };
        let name = values.label(&naming);
        let (diverged, left) =
            (source.diverged_among(droplets.clone())?, source.leavings(droplets.clone())?);
        // A comparison takes the run at the frames of other tracks, which its sums cannot give.
        let sums = if is_compared { Vec::new() } else { source.sums(droplets.clone())? };
        let stored = StoredSums::new(&sums, sampling.first, interval, options)?;
        let exits = run.and_then(|run| match &stored {
            Some(stored) => ExitTimes::of(run, &stored.groups, time),
            None => {
                let is_sound = |(droplet, _): &(usize, _)| diverged.binary_search(droplet).is_err();
                let sound: Vec<_> =
                    droplets.clone().zip(&left).filter(is_sound).map(|(_, &left)| left).collect();
                ExitTimes::of_droplets(run, &sound, time)
            }
        });
        let attrition = exits.as_ref().map(|exits| exits.attrition).unwrap_or_default();
        let known = Known { attrition, ..point.known(times, interval, options.discard.is_some()) };
        let ensemble = RunEnsemble {
            source,
            sampling,
            droplets: droplets.clone(),
            per_box: run.map_or(1, Run::droplets_per_box),
            diverged,
            has_exits: !left.is_empty() || run.is_some_and(|run| run.exits.is_some()),
            reading: &reading,
        };
        let time_of = |sample: usize| times[sampling.frame(sample)] * time;
        let heights = (point.domain() == Domain::AboveWall)
            .then(|| heights::measure(&ensemble, time_of, point.hover_height()));
        let measurements = measure_ensemble(&ensemble, stored.as_ref(), rule, known, method)?;
        let boxes = Boxes::new(source, droplets.clone(), &ensemble.diverged, watcher)
            .filter(|_| !is_compared);
        let is_thinned = boxes.is_some()
            && (left.iter().any(Option::is_some) || ensemble.has_exits && left.is_empty());
        let is_in_arena = boxes.as_ref().is_some_and(|boxes| boxes.grid.arena.is_some());
        let crowd = boxes
            .filter(|_| !is_thinned && !is_in_arena)
            .map(|boxes| crowd::measure(&boxes, sampling.first, options.discard.is_some()));
        let crowd = crowd.transpose()?;
        let own_warnings = [
            matches!(crowd, Some(None)).then(|| format!("{name}: the droplets are piled too deep on each other for the measures of a crowd. Give them --repulsion, or a larger box")),
            is_in_arena.then(|| "the measures of a crowd need an empty box, so they are withheld in an arena".into()),
            (is_thinned && !is_in_arena).then(|| format!("{name}: droplets leave the box, so it has no one density, and the measures of a crowd are withheld")),
            stored.as_ref().filter(|stored| stored.left_out > 0).map(|stored| format!("{name}: a sum cannot give back one path, so all {} droplets that were summed with those that diverged are left out", stored.left_out)),
            (stored.is_none() && run.is_some_and(|run| run.keep.is_some())).then(|| "only the run's kept paths are used, because its sums do not go with a comparison, a selection or a copy".into()),
        ];
        let group = Group {
            heights: heights.transpose()?,
            crowd: crowd.flatten(),
            exits,
            name,
            label,
            droplets: droplets.clone(),
            parameters: values,
            speed_theory: point.speed_theory(),
            is_scaled: (length, time) != (1.0, 1.0),
            diverged: stored.as_ref().map_or(ensemble.diverged.len(), |stored| stored.diverged),
            measurements,
        };
        for warning in own_warnings.into_iter().flatten().chain(point.warnings(&group, &known)) {
            if !warnings.contains(&warning) {
                warnings.push(warning);
            }
        }
        groups.push(group);
    }
    Ok(groups)
}

/// The frame from which every droplet has entered. The frames may be a selection of the run's.
pub(super) fn first_full_frame(source: &dyn SimulatedRun) -> Result<usize> {
    let (Some(run), times) = (source.run(), source.times()) else { return Ok(0) };
    let entered = run.time(run.first_full_frame() as u32 * run.stride);
    let first = times.partition_point(|&time| time < entered * (1.0 - 1e-9));
    if first > 0 && first + 2 > times.len() {
        refuse!(
            "droplets are released up to t = {}, which leaves under two frames to measure: include later times",
            short(entered)
        );
    }
    Ok(first)
}

pub(crate) fn of_run(
    name: String,
    source: Box<dyn SimulatedRun>,
    options: &Options,
    watcher: Watcher,
) -> Result<Analysis> {
    options.check(false)?;
    let times = source.times();
    let discard = options.discard.unwrap_or(0.0);
    source.frame_interval()?;
    let first = times.partition_point(|time| time - times[0] < discard * (1.0 - 1e-9));
    if first + 2 > times.len() {
        refuse!(
            "--discard {discard} leaves under two frames: the run lasts {}",
            times[times.len() - 1] - times[0]
        );
    }
    let sampling = Sampling { first: first.max(first_full_frame(&*source)?), ..Sampling::ALL };
    let mut warnings = Vec::new();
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
