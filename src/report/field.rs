//! The concentration of a grid run, with the paths on it.

use super::movie::picture_grid;
use super::page::Element;
use super::paths::thinned;
use super::plot::{ColourScale, Field, Figure, Panel, Series, Style, WHITE, palette};
use super::setting::{PEN_UP, grid_panel, spread_into_walls};
use crate::analysis::Group;
use crate::config::{Grid, Run};
use crate::engine::cpu::Replay;
use crate::model::{Parameters, Position};
use crate::number_format::short;
use crate::tracks::{Sampling, SimulatedRun};
use crate::{Error, Result};

/// More droplets would hide the field. The movie still shows them.
const MOST_DROPLETS: usize = 2000;
const MOST_PIXELS: usize = 160;
/// Positions of one box that are held to draw it and to rebuild its field.
const MOST_SAMPLES: usize = 1 << 21;
/// Points of path in one picture.
const MOST_POINTS: usize = 2400;

/// The first box of a group.
struct Scene<'a> {
    reader: &'a dyn SimulatedRun,
    grid: &'a Grid,
    group: &'a Group,
    times: Vec<f64>,
    tracks: Vec<Vec<Position>>,
}

pub(super) fn elements(reader: &dyn SimulatedRun, groups: &[&Group]) -> Result<Vec<Element>> {
    let is_drawn = |grid: &&Grid| grid.has_field && grid.droplets <= MOST_DROPLETS;
    let Some(grid) = reader.run().and_then(Run::grid).filter(is_drawn) else {
        return Ok(Vec::new());
    };
    if groups.iter().any(|group| !group.droplets.len().is_multiple_of(grid.droplets)) {
        return Ok(Vec::new());
    }
    let last = reader.snapshot_times().len().checked_sub(1);
    let mut panels = Vec::new();
    for group in groups {
        let scene = Scene::new(reader, grid, group)?;
        panels.push(match last {
            Some(last) => scene.snapshot(last)?,
            None => scene.rebuilt()?,
        });
    }
    let origin = match last {
        Some(_) => "at the last snapshot",
        None => {
            "at the last frame that has a droplet. The run saved no snapshots (--save-field), so this is worked out again from the saved paths"
        }
    };
    let caption = format!(
        "The concentration in the first box, less its mean, {origin}. Each droplet is drawn with its recent path."
    );
    Ok(vec![Element::Figure(Figure::new("field", caption, 2, panels))])
}

impl<'a> Scene<'a> {
    fn new(reader: &'a dyn SimulatedRun, grid: &'a Grid, group: &'a Group) -> Result<Self> {
        let stride = (reader.times().len() * grid.droplets).div_ceil(MOST_SAMPLES);
        let sampling = Sampling {
            first: (reader.times().len() - 1) % stride,
            stride: stride as f64,
            ..Sampling::ALL
        };
        let (samples, first) = (0..sampling.count(reader), group.droplets.start);
        let times = samples.clone().map(|sample| reader.times()[sampling.frame(sample)]).collect();
        Ok(Self {
            reader,
            grid,
            group,
            times,
            tracks: sampling.tracks(reader, first..first + grid.droplets, samples)?,
        })
    }

    fn snapshot(&self, snapshot: usize) -> Result<Panel> {
        let index = self.group.droplets.start / self.grid.droplets;
        let stored = self.reader.snapshot(snapshot, index..index + 1)?;
        Ok(self.panel(pixels(self.grid, &stored), self.reader.snapshot_times()[snapshot]))
    }

    fn rebuilt(&self) -> Result<Panel> {
        let parameters = Parameters::stored(self.group.parameters).ok_or_else(|| {
            Error::input(
                "the file lacks a parameter of its run: give a file that `dropwake run` wrote",
            )
        })?;
        let has_droplets =
            |&frame: &usize| self.tracks.iter().any(|track| track[frame][0].is_finite());
        let last = (1..self.times.len()).rfind(has_droplets).unwrap_or(1);
        let (grid, values) = rebuild(self.grid, &parameters, &self.tracks, &self.times[..=last]);
        Ok(self.panel(pixels(&grid, &values), self.times[last]))
    }

    fn panel(&self, field: Field, time: f64) -> Panel {
        let exits = self.reader.run().and_then(|run| run.exits.as_ref());
        let mut panel =
            grid_panel(format!("{}, t = {}", self.group.name, short(time)), self.grid, exits);
        panel.colour_bar = Some((
            "concentration less its mean".into(),
            ColourScale::spanning(field.values.iter().copied()),
        ));
        panel.field = Some(field);
        // Long enough for all the droplets together to swim six times across the box.
        let recent = 6.0 * self.grid.area().sqrt()
            / (self.group.speed_theory.unwrap_or(0.0).max(1.0) * self.tracks.len() as f64);
        let end = self.times.partition_point(|&then| then <= time * (1.0 + 1e-9)).max(1);
        let start =
            self.times.partition_point(|&then| then < time - recent).min(end.saturating_sub(4));
        let (mut paths, mut droplets) = (Vec::new(), Vec::new());
        for track in &self.tracks {
            let path = self
                .wrapped(&thinned(&track[start..end], (MOST_POINTS / self.tracks.len()).max(2)));
            droplets.extend(path.last());
            paths.extend(path.into_iter().chain([PEN_UP]));
        }
        panel.add(Series::new("paths", Style::Trace, WHITE, paths));
        panel.add(Series::new("droplets", Style::Dots, palette(1), droplets));
        panel
    }

    /// Folds a periodic path into the box, and lifts the pen where it crosses an edge.
    fn wrapped(&self, path: &[Position]) -> Vec<Position> {
        let side = self.grid.side;
        let image = |point: &Position| {
            point.map(|at| if self.grid.is_periodic() { (at / side).round() * side } else { 0.0 })
        };
        let parts = path.chunk_by(|a, b| image(a) == image(b));
        let fold = |point: &Position| [point[0] - image(point)[0], point[1] - image(point)[1]];
        parts
            .map(|part| part.iter().map(fold).collect::<Vec<_>>())
            .collect::<Vec<_>>()
            .join(&PEN_UP)
    }
}

/// The concentration less its mean.
fn pixels(grid: &Grid, concentration: &[f32]) -> Field {
    let (lattice, mut concentration) = (grid.lattice, concentration.to_vec());
    let liquid =
        concentration.iter().filter(|value| !value.is_nan()).map(|&value| f64::from(value));
    let mean = liquid.clone().sum::<f64>() / liquid.count() as f64;
    spread_into_walls(&mut concentration, lattice.shape[0]);
    // A periodic box has no nodes on its upper edges: they are those of the lower ones.
    let nodes = lattice.shape.map(|nodes| nodes + usize::from(grid.is_periodic()));
    let sides @ [columns, rows] = nodes.map(|nodes| nodes.min(MOST_PIXELS));
    let node = |axis: usize, pixel: usize| {
        (pixel * (nodes[axis] - 1) + sides[axis] / 2 - 1) / (sides[axis] - 1) % lattice.shape[axis]
    };
    let value = |pixel: usize| {
        concentration
            .get(node(1, pixel / columns) * lattice.shape[0] + node(0, pixel % columns))
            .map_or(f64::NAN, |&value| f64::from(value) - mean)
    };
    let extent = [-1.0, 1.0].map(|towards| {
        [0, 1].map(|axis| {
            let half = (nodes[axis] - 1) as f64 * lattice.cell / 2.0;
            lattice.corner[axis]
                + half
                + towards * half * sides[axis] as f64 / (sides[axis] - 1) as f64
        })
    });
    Field { values: (0..columns * rows).map(value).collect(), columns, extent }
}

/// The field that saved paths left behind, from the CPU engine, and the grid that it is on.
fn rebuild(
    own: &Grid,
    parameters: &Parameters,
    tracks: &[Vec<Position>],
    times: &[f64],
) -> (Grid, Vec<f32>) {
    let (grid, interval) =
        (picture_grid(own), (times[times.len() - 1] - times[0]) / (times.len() - 1) as f64);
    let mut replay = Replay::new(&grid, parameters, interval);
    let frame = |frame: usize| tracks.iter().map(|track| track[frame]).collect::<Vec<_>>();
    for end in 1..times.len() {
        replay.advance(&frame(end - 1), &frame(end));
    }
    let values = replay.concentration();
    (grid.clone(), values)
}

#[cfg(test)]
mod tests {
    use super::rebuild;
    use crate::Settings;

    #[test]
    fn the_field_from_saved_frames_agrees_with_the_runs_own() {
        for boundary in ["reflecting", "periodic"] {
            let toml = "model = 'grid'\nmu = 2\nnu = 7\ndroplets = 2\nduration = 3\nsave_field = 3\nsave_every = 0.01";
            let settings =
                Settings::from_toml(toml).unwrap().set("boundary", boundary).set("backend", "cpu");
            let paths = crate::simulate(&settings.set("trajectories", 1).set("seed", 1)).unwrap();
            let (run, tracks) = (&paths.0.run, [paths.track(0), paths.track(1)]);
            let rebuilt = rebuild(run.grid().unwrap(), &run.points[0], &tracks, paths.times()).1;
            let gaps =
                rebuilt.iter().zip(&paths.fields()[rebuilt.len()..]).map(|(a, b)| (a - b).abs());
            // A step eight times as long errs by under 1%, and a step of colour is 0.4%.
            assert!(
                gaps.fold(0.0, f32::max) < 0.01 * rebuilt.iter().copied().fold(0.0, f32::max),
                "{boundary}"
            );
        }
    }
}
