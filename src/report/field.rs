//! The concentration of a grid run, with the paths on it.

use super::page::Block;
use super::paths::{PEN_UP, thinned};
use super::plot::{ColourScale, Field, Figure, Panel, Series, Style, WHITE, palette};
use super::rebuilt_field::rebuild;
use crate::Result;
use crate::analysis::Point;
use crate::config::Grid;
use crate::format::short;
use crate::store::Reader;
use crate::study::{Group, Sampling};

const MOST_SNAPSHOTS: usize = 40;
const MOST_PIXELS: usize = 160;
/// Positions of one box that are held to draw it and to rebuild its field.
const MOST_SAMPLES: usize = 1 << 21;
/// Points of path in one picture.
const MOST_POINTS: usize = 2400;

/// The first box of a group.
struct Scene<'a> {
    reader: &'a Reader,
    grid: &'a Grid,
    group: &'a Group,
    times: Vec<f64>,
    tracks: Vec<Vec<Point>>,
}

pub(super) fn blocks(reader: &Reader, groups: &[&Group]) -> Result<Vec<Block>> {
    let Some(grid) = reader.run.as_ref().and_then(|run| run.grid()) else { return Ok(Vec::new()) };
    if !reader.droplets.is_multiple_of(grid.droplets) {
        return Ok(Vec::new());
    }
    let last = reader.field_times.len().checked_sub(1);
    let (mut panels, mut frames) = (Vec::new(), Vec::new());
    for group in groups {
        let scene = Scene::new(reader, grid, group)?;
        panels.push(match last {
            Some(last) => scene.snapshot(last)?,
            None => scene.rebuilt(),
        });
        if frames.is_empty() && reader.field_times.len() > 1 {
            let snapshots: Vec<usize> = (0..reader.field_times.len()).collect();
            let caption = format!(
                "The snapshots of the first box at {}. The colours follow each snapshot's own range.",
                group.name
            );
            for &snapshot in super::spread_over(&snapshots, MOST_SNAPSHOTS) {
                frames.push(Figure::new("animation", &caption, 1, vec![scene.snapshot(snapshot)?]));
            }
        }
    }
    let origin = match last {
        Some(_) => "at the last snapshot",
        None => {
            "at the end. The run saved no snapshots (--save-field), so this is the chemical that the saved paths released"
        }
    };
    let caption = format!(
        "The concentration in the first box, less its mean, {origin}. Each droplet is drawn with its recent path."
    );
    let mut blocks = vec![Block::Figure(Figure::new("field", caption, 3, panels))];
    blocks.extend((!frames.is_empty()).then_some(Block::Animation(frames)));
    Ok(blocks)
}

impl<'a> Scene<'a> {
    fn new(reader: &'a Reader, grid: &'a Grid, group: &'a Group) -> Result<Self> {
        let stride = (reader.times.len() * grid.droplets).div_ceil(MOST_SAMPLES);
        let sampling = Sampling {
            first: (reader.times.len() - 1) % stride,
            stride: stride as f64,
            ..Sampling::ALL
        };
        let (samples, first) = (0..sampling.count(reader), group.droplets.start);
        let times = samples.clone().map(|sample| reader.times[sampling.frame(sample)]).collect();
        Ok(Self {
            reader,
            grid,
            group,
            times,
            tracks: sampling.tracks(reader, first..first + grid.droplets, samples)?,
        })
    }

    fn snapshot(&self, snapshot: usize) -> Result<Panel> {
        let (grid, index) = (self.grid, self.group.droplets.start / self.grid.droplets);
        let stored = self.reader.fields(snapshot, index..index + 1)?;
        // A periodic box has no nodes on its upper edges: they are those of the lower ones.
        let nodes = grid.nodes + usize::from(grid.periodic);
        let side = nodes.min(MOST_PIXELS);
        let node = |pixel: usize| (pixel * (nodes - 1) + side / 2 - 1) / (side - 1) % grid.nodes;
        let value = |pixel: usize| {
            stored
                .get(node(pixel / side) * grid.nodes + node(pixel % side))
                .map_or(f64::NAN, |&value| value.into())
        };
        let edge = grid.side / 2.0 * side as f64 / (side - 1) as f64;
        let field =
            Field { values: (0..side * side).map(value).collect(), side, extent: [-edge, edge] };
        Ok(self.panel(field, self.reader.field_times[snapshot]))
    }

    fn rebuilt(&self) -> Panel {
        let (mu, phi) = self.group.point.map_or((0.0, 0.0), |point| (point.mu, point.phi));
        let half = self.grid.side / 2.0;
        let values =
            rebuild(&self.tracks, &self.times, self.grid.side, self.grid.periodic, mu, MOST_PIXELS);
        let field = Field {
            values: values.into_iter().map(|value| phi * value).collect(),
            side: MOST_PIXELS,
            extent: [-half, half],
        };
        self.panel(field, self.times[self.times.len() - 1])
    }

    fn panel(&self, mut field: Field, time: f64) -> Panel {
        let mean = field.values.iter().sum::<f64>() / field.values.len() as f64;
        field.values.iter_mut().for_each(|value| *value -= mean);
        let mut panel =
            box_panel(format!("{}, t = {}", self.group.name, short(time)), self.grid.side);
        panel.colour_bar = Some((
            "concentration less its mean".into(),
            ColourScale::spanning(field.values.iter().copied()),
        ));
        panel.field = Some(field);
        // Long enough for all the droplets together to swim six times across the box.
        let recent =
            6.0 * self.grid.side / (self.group.speed_theory.max(1.0) * self.tracks.len() as f64);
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
    fn wrapped(&self, path: &[Point]) -> Vec<Point> {
        let side = self.grid.side;
        let image = |point: &Point| {
            point.map(|at| if self.grid.periodic { (at / side).round() * side } else { 0.0 })
        };
        let parts = path.chunk_by(|a, b| image(a) == image(b));
        let fold = |point: &Point| [point[0] - image(point)[0], point[1] - image(point)[1]];
        parts
            .map(|part| part.iter().map(fold).collect::<Vec<_>>())
            .collect::<Vec<_>>()
            .join(&PEN_UP)
    }
}

/// A map whose edges are those of the box.
pub(crate) fn box_panel(title: String, side: f64) -> Panel {
    let mut panel = Panel::map(title, "R");
    (panel.x.range, panel.y.range) =
        (Some([-side / 2.0, side / 2.0]), Some([-side / 2.0, side / 2.0]));
    panel
}
