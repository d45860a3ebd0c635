//! One realisation of a finished run, and the chemical in it: what a movie, a plot or a field shows.

mod concentration;
mod puffs;

use std::ops::Range;

pub(crate) use self::concentration::{Concentration, picture_grid};
pub(crate) use self::puffs::Puffs;
use crate::Result;
use crate::config::{Exits, Grid, PointChoice, Run, flag_of};
use crate::error::refuse;
use crate::model::{Domain, Parameter, ParameterValues, Parameters, Position};
use crate::number_format::{short, typed};
use crate::tracks::{PointDroplets, SimulatedRun};

/// Radii between two frames, past which a straight line no longer stands for the path.
pub(crate) const LONGEST_STEP: f64 = 2.5;
/// Positions that are read at once.
const SLAB: usize = 1 << 21;

/// How finely a field is worked out.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Detail {
    /// As finely as the saved frames allow.
    Numbers,
    /// To a few per cent, and far sooner.
    Picture,
}

pub(crate) fn chosen_points(
    source: &dyn SimulatedRun,
    choice: &PointChoice,
) -> Result<Vec<PointDroplets>> {
    let mut points = source.points()?;
    choice.narrow(&mut points, |point| point.values)?;
    Ok(points)
}

/// A path up to where its droplet left or diverged.
pub(crate) fn while_finite(mut path: Vec<Position>) -> Vec<Position> {
    path.truncate(path.iter().take_while(|[x, y]| x.is_finite() && y.is_finite()).count());
    path
}

/// A droplet on the open plane, or all those of one box.
pub(crate) struct Scene<'a> {
    pub source: &'a dyn SimulatedRun,
    pub droplets: Range<usize>,
    pub values: ParameterValues,
    /// The time between frames.
    pub interval: f64,
}

impl<'a> Scene<'a> {
    /// `index` counts through all of these points.
    pub fn nth(
        source: &'a dyn SimulatedRun,
        points: &[PointDroplets],
        index: usize,
    ) -> Result<Self> {
        let each = source.run().map_or(1, Run::droplets_per_box);
        if points.iter().any(|point| !point.droplets.len().is_multiple_of(each)) {
            refuse!("a box has {each} droplets, and some are missing: select whole boxes");
        }
        let all = || {
            points.iter().flat_map(|point| {
                point.droplets.clone().step_by(each).map(move |first| (point, first))
            })
        };
        let Some((point, first)) = all().nth(index) else {
            let kind =
                if source.run().and_then(Run::grid).is_some() { "boxes" } else { "droplets" };
            refuse!("--index {index}: there are {kind} 0 to {}", all().count().saturating_sub(1));
        };
        let interval = source.frame_interval()?;
        Ok(Self { source, droplets: first..first + each, values: point.values, interval })
    }

    /// A warning, if this is what `nth` gave of a sweep from which nothing was chosen.
    pub fn unchosen(&self, what: &str, points: &[PointDroplets], index: usize) -> Option<String> {
        let next = points.get(1).filter(|_| index == 0)?.values;
        let (parameter, value) = self.source.naming_parameters().into_iter().find_map(|named| {
            Some((named, next[named].filter(|&value| self.values[named] != Some(value))?))
        })?;
        Some(format!(
            "this is the {what} at {}, the first of {} points. Choose another by its parameters, as with --{} {}",
            self.label(),
            points.len(),
            flag_of(parameter.name()),
            short(value)
        ))
    }

    pub fn grid(&self) -> Option<&'a Grid> {
        self.source.run()?.grid()
    }

    pub fn exits(&self) -> Option<&'a Exits> {
        self.source.run()?.exits.as_ref()
    }

    pub fn has_wall(&self) -> bool {
        self.source.run().is_some_and(|run| run.domain() == Domain::AboveWall)
    }

    /// Its parameters in symbols, for a picture.
    pub fn label(&self) -> String {
        self.values.in_symbols(&self.source.naming_parameters())
    }

    /// Radii in a unit of time, from the parameters.
    pub fn speed(&self) -> f64 {
        let known = Parameters::stored(self.values).map(|known| known.speed);
        known.or(self.values[Parameter::Speed]).unwrap_or(0.0)
    }

    /// Radii from one frame to the next: √(V²Δ² + 2εΔ).
    pub fn step(&self) -> f64 {
        let noise = 2.0 * self.values[Parameter::Epsilon].unwrap_or(0.0) * self.interval;
        (self.speed() * self.interval).hypot(noise.sqrt())
    }

    /// The parameters, if the run has a field.
    pub fn chemical(&self) -> Option<Parameters> {
        self.source.run()?;
        Parameters::stored(self.values).filter(|known| {
            self.grid().map_or(known.chemical_or_inert().rate() > 0.0, |grid| grid.has_field)
        })
    }

    /// Why the field cannot be worked out from the saved path, if it cannot, and what would mend that.
    pub fn untraceable(&self) -> Option<String> {
        if self.source.times()[0] != 0.0 {
            return Some("the frames lack the start of the path: keep all times".into());
        }
        (self.step() > LONGEST_STEP).then(|| {
            format!(
                "a droplet moves {} radii between frames: run with a smaller --save-every",
                short(self.step())
            )
        })
    }

    pub fn has_diverged(&self) -> Result<bool> {
        Ok(!self.source.diverged_among(self.droplets.clone())?.is_empty())
    }

    /// Positions are NaN from an exit or a divergence on, so the first frame with no droplet, nor any to come, is found by halving.
    pub fn frames_with_droplets(&self) -> Result<usize> {
        let Self { source, droplets, .. } = self;
        let entered =
            source.run().map_or(0.0, |run| run.time(run.entry(run.droplets_per_box() - 1)));
        let mut sound = source.times().partition_point(|&time| time < entered);
        let mut end = source.times().len();
        while sound < end {
            let middle = (sound + end) / 2;
            let positions = source.rectangle(middle..middle + 1, droplets.clone())?;
            if positions.iter().any(|at| at[0].is_finite()) {
                sound = middle + 1
            } else {
                end = middle
            }
        }
        Ok(sound)
    }

    /// The nearest time that was saved. By default it is that of the last snapshot, or else of the last frame with a droplet.
    pub fn saved_time(&self, wanted: Option<f64>) -> Result<f64> {
        let (times, snapshots) = (self.source.times(), self.source.snapshot_times());
        let (first, last) = (times[0], times[times.len() - 1]);
        let Some(wanted) = wanted else {
            let latest = times[self.frames_with_droplets()?.saturating_sub(1)];
            let is_shown =
                |time: &f64| (first..=latest + self.interval / 2.0).contains(time) && *time > 0.0;
            return Ok(snapshots.iter().copied().rfind(is_shown).unwrap_or(latest));
        };
        if !(first - self.interval / 2.0..=last + self.interval / 2.0).contains(&wanted) {
            refuse!(
                "--time {}: give a time within the run, which lasts from {first} to {last}",
                typed(wanted)
            );
        }
        Ok(self.snapshot_at(wanted).map_or(times[self.frame_at(wanted)], |at| snapshots[at]))
    }

    fn snapshot_at(&self, time: f64) -> Option<usize> {
        let is_near = |saved: &f64| (saved - time).abs() < 1e-3 * self.interval;
        self.source.snapshot_times().iter().position(is_near)
    }

    /// The nearest one.
    pub fn frame_at(&self, time: f64) -> usize {
        let times = self.source.times();
        (((time - times[0]) / self.interval).round() as usize).min(times.len() - 1)
    }

    pub fn snapshot(&self, snapshot: usize) -> Result<Vec<f32>> {
        let place = self.droplets.start / self.droplets.len();
        self.source.snapshot(snapshot, place..place + 1)
    }

    /// Gives `visit` each frame's number and positions, and holds few at a time.
    pub fn each_frame(
        &self,
        frames: Range<usize>,
        mut visit: impl FnMut(usize, &[Position]) -> Result<()>,
    ) -> Result<()> {
        let slab = (SLAB / self.droplets.len()).max(1);
        for start in frames.clone().step_by(slab) {
            let block = self
                .source
                .rectangle(start..frames.end.min(start + slab), self.droplets.clone())?;
            for (frame, positions) in (start..).zip(block.chunks(self.droplets.len())) {
                visit(frame, positions)?;
            }
        }
        Ok(())
    }

    /// A lone droplet's path up to a frame, or to where it left.
    pub fn path_to(&self, frame: usize) -> Result<Vec<Position>> {
        self.source.rectangle(0..frame + 1, self.droplets.clone()).map(while_finite)
    }
}
