//! Paths over their field and their walls.

use super::page::Element;
use super::paths::add_exits;
use super::plot::{ColourScale, Field, Figure, Panel, Series, Style, WHITE, palette, spread_over};
use super::setting::{PEN_UP, bounded_panel, grid_panel, spread_into_walls, wall_series};
use crate::Result;
use crate::analysis::Group;
use crate::analysis::scene::{Concentration, Detail, Scene, chosen_points};
use crate::config::{Grid, PointChoice, Run, request};
use crate::error::within;
use crate::geometry::Lattice;
use crate::model::{Bounds, Domain, Parameter, Position};
use crate::number_format::short;
use crate::runner::Watcher;
use crate::tracks::{PointDroplets, Sampling, SimulatedRun};

/// More droplets would make a report's page slow. Its movie still shows them.
const MOST_DROPLETS: usize = 2000;
/// So many droplets show their whole way to an exit.
const FEW: usize = 20;
const MOST_PIXELS: usize = 240;
const MOST_PANELS: usize = 6;
/// Points of path in one picture.
const MOST_POINTS: usize = 8000;
/// Radii of field that show around a lone droplet's path.
const MARGIN: f64 = 4.0;

request! {
    /// What `dropwake.plot` shows of each point.
    pub(crate) struct PlotOptions {
        /// The time to show [default: the last snapshot, or else the last frame with a droplet]
        time: Option<f64> as "TIME",
        /// Which droplet, or in the grid model which box, of each point, from 0
        index: usize as "N" = 0,
        /// How many of them to draw together. Each has a field of its own, so several are drawn with none
        count: usize as "N" = 1,
        /// The time for which paths are drawn [default: all of it, or in a box enough to cross it a few times]
        trail: Option<f64> as "TIME",
        /// The points to choose from.
        point: PointChoice,
    }
}

/// A panel for each point, as far as there is `room`.
pub(crate) fn plot(
    source: &dyn SimulatedRun,
    options: &PlotOptions,
    room: Option<usize>,
    watcher: Watcher,
) -> Result<Figure> {
    within("count", options.count as f64, &(1.0..=1e4))?;
    options.trail.iter().try_for_each(|&trail| within("trail", trail, &(0.0..=1e12)).map(drop))?;
    let points = chosen_points(source, &options.point)?;
    let room = room.unwrap_or(MOST_PANELS);
    let line = longest_line(&points, &source.naming_parameters());
    let shown =
        spread_over(if points.len() > room && line.len() > 1 { &line } else { &points }, room);
    let panels =
        shown.map(|point| panel(source, point, options, watcher)).collect::<Result<Vec<_>>>()?;
    let share_shown = (panels.len() < points.len())
        .then(|| format!("{} of {} points", panels.len(), points.len()));
    let columns = if panels.len() == 4 { 2 } else { 3 };
    Ok(Figure { share_shown, ..Figure::new("plot", "", columns, panels) })
}

/// The most points that differ from the first in one of the `swept` parameters alone.
fn longest_line(points: &[PointDroplets], swept: &[Parameter]) -> Vec<PointDroplets> {
    let along = |&varied: &Parameter| {
        let is_on_line = |point: &&PointDroplets| {
            swept
                .iter()
                .all(|&other| other == varied || point.values[other] == points[0].values[other])
        };
        points.iter().filter(is_on_line).cloned().collect::<Vec<_>>()
    };
    swept.iter().rev().map(along).max_by_key(Vec::len).unwrap_or_default()
}

/// The first box of each group, for a report.
pub(super) fn elements(source: &dyn SimulatedRun, groups: &[&Group]) -> Result<Vec<Element>> {
    let is_drawn = |grid: &&Grid| grid.has_field && grid.droplets <= MOST_DROPLETS;
    let Some(grid) = source.run().and_then(Run::grid).filter(is_drawn) else {
        return Ok(Vec::new());
    };
    if groups.iter().any(|group| !group.droplets.len().is_multiple_of(grid.droplets)) {
        return Ok(Vec::new());
    }
    let of_group = |group: &&Group| {
        let point = PointDroplets { values: group.parameters, droplets: group.droplets.clone() };
        panel(source, &point, &PlotOptions::default(), Watcher::silent())
    };
    let panels = groups.iter().map(of_group).collect::<Result<Vec<_>>>()?;
    let origin = match (
        panels.iter().any(|panel| panel.field.is_some()),
        source.snapshot_times().is_empty(),
    ) {
        (false, _) => "The frames are too few to give its field.",
        (true, true) => {
            "The run saved no snapshots, so its field is worked out again from the saved paths."
        }
        (true, false) => "Its field is that of the last snapshot.",
    };
    let caption = format!("The first box, with each droplet's recent path. {origin}");
    Ok(vec![
        Element::Heading("The chemical".into()),
        Element::Figure(Figure::new("field", caption, 2, panels)),
    ])
}

fn panel(
    source: &dyn SimulatedRun,
    point: &PointDroplets,
    options: &PlotOptions,
    watcher: Watcher,
) -> Result<Panel> {
    let nth = |place: usize| Scene::nth(source, std::slice::from_ref(point), options.index + place);
    let scene = nth(0)?;
    let count = options.count.min(point.droplets.len() / scene.droplets.len() - options.index);
    // One that has left must not cut the others short.
    let last = (count > 1).then(|| source.times()[source.times().len() - 1]);
    let time = scene.saved_time(options.time.or(last))?;
    let paths = (0..count)
        .map(|place| recent_paths(&nth(place)?, time, options.trail, count))
        .collect::<Result<Vec<_>>>()?;

    let title = format!("{}, t = {}", scene.label(), short(time));
    let (exits, view) = (scene.exits(), view_of(&scene, &paths));
    let mut panel = match scene.grid() {
        Some(grid) => grid_panel(title, grid, exits),
        None => bounded_panel(title, view),
    };
    if scene.grid().is_none() {
        panel.series.extend(scene.has_wall().then(|| wall_series(view)));
        exits.iter().for_each(|exits| add_exits(&mut panel, exits, Domain::Plane, &paths[0][0]));
    }
    if count == 1 {
        panel.field = field(&scene, view, time, watcher)?;
    }
    if let Some(field) = &panel.field {
        panel.colour_bar =
            Some(("concentration c".into(), ColourScale::spanning(field.values.iter().copied())));
    }
    for (place, paths) in paths.iter().enumerate() {
        add_droplets(&mut panel, &scene, paths, place);
    }
    Ok(panel)
}

/// Each droplet's path up to `time`, with few enough points for `count` such scenes to be drawn.
fn recent_paths(
    scene: &Scene,
    time: f64,
    trail: Option<f64>,
    count: usize,
) -> Result<Vec<Vec<Position>>> {
    let droplets = scene.droplets.len();
    let has_exits = scene.exits().is_some();
    // Long enough for all the droplets together to swim six times across the box.
    let usual = scene.grid().filter(|_| !has_exits || droplets > FEW).map_or(f64::MAX, |grid| {
        (6.0 * grid.area().sqrt() / (scene.speed().max(1.0) * droplets as f64))
            .max(3.0 * scene.interval)
    });
    // The first empty frame ends the path with NaN, so no droplet is drawn that has left.
    let end = scene.frame_at(time).min(scene.frames_with_droplets()?);
    let frames = ((trail.unwrap_or(usual) / scene.interval) as usize).min(end);
    let most = (MOST_POINTS / (droplets * count.isqrt())).max(4);
    let stride = frames.div_ceil(most).max(1);
    let sampling =
        Sampling { first: end - frames / stride * stride, stride: stride as f64, ..Sampling::ALL };
    sampling.tracks(scene.source, scene.droplets.clone(), 0..frames / stride + 1)
}

/// A square around the paths, which shows only the edge of a wall.
fn view_of(scene: &Scene, paths: &[Vec<Vec<Position>>]) -> Bounds {
    let places = || paths.iter().flatten().flatten().copied().filter(|at| at[0].is_finite());
    let held =
        if places().next().is_some() { Bounds::around(places()) } else { Bounds::square(0.0) };
    let [width, height] = held.sides();
    let half = 0.55 * width.max(height) + MARGIN;
    let [x, y] = held.centre();
    let y = if scene.has_wall() { y.max(0.9 * half) } else { y };
    Bounds { low: [x - half, y - half], high: [x + half, y + half] }
}

fn field(scene: &Scene, view: Bounds, time: f64, watcher: Watcher) -> Result<Option<Field>> {
    let Some(parameters) = scene.chemical() else { return Ok(None) };
    if let Some(reason) = scene.lacks_field_at(time)? {
        (watcher.warn)(&format!("no field is drawn, because {reason}"));
        return Ok(None);
    }
    let concentration = match scene.grid() {
        Some(grid) => scene.in_box(grid, &parameters, time, Detail::Picture, watcher)?,
        None => {
            let cell = view.sides()[0] / (MOST_PIXELS - 1) as f64;
            let lattice = Lattice { corner: view.low, cell, shape: [MOST_PIXELS; 2] };
            scene.on_plane(lattice, &parameters, time, Detail::Numbers)?
        }
    };
    Ok(Some(pixels(concentration, scene.grid().is_some_and(Grid::is_periodic))))
}

/// The paths and the droplets of the scene that is drawn in this `place` among several.
fn add_droplets(panel: &mut Panel, scene: &Scene, paths: &[Vec<Position>], place: usize) {
    let domain = scene.grid().map_or(Domain::Plane, Grid::domain);
    let (path_colour, colour) =
        if panel.field.is_some() { (WHITE, palette(1)) } else { (palette(place), palette(place)) };
    let lines = paths.iter().flat_map(|path| wrapped(domain, path).into_iter().chain([PEN_UP]));
    panel.add(Series::new("paths", Style::Trace, path_colour, lines));
    let ends = paths.iter().filter_map(|path| path.last()).map(|&at| domain.folded(at));
    let radius = Some(scene.grid().map_or(1.0, |grid| grid.diameter / 2.0));
    panel.add(Series { radius, ..Series::new("droplets", Style::Dots, colour, ends) });
}

/// Folds a periodic path into the box, and lifts the pen where it crosses an edge.
fn wrapped(domain: Domain, path: &[Position]) -> Vec<Position> {
    let Some(period) = domain.period() else { return path.to_vec() };
    let image = |point: &Position| point.map(|at| (at / period).round());
    let parts = path.chunk_by(|a, b| image(a) == image(b));
    parts
        .map(|part| part.iter().map(|&at| domain.folded(at)).collect::<Vec<_>>())
        .collect::<Vec<_>>()
        .join(&PEN_UP)
}

fn pixels(Concentration { lattice, mut values, .. }: Concentration, is_periodic: bool) -> Field {
    spread_into_walls(&mut values, lattice.shape[0]);
    // A periodic box has no nodes on its upper edges: they are those of the lower ones.
    let nodes = lattice.shape.map(|nodes| nodes + usize::from(is_periodic));
    let sides @ [columns, rows] = nodes.map(|nodes| nodes.min(MOST_PIXELS));
    let node = |axis: usize, pixel: usize| {
        (pixel * (nodes[axis] - 1) + sides[axis] / 2 - 1) / (sides[axis] - 1) % lattice.shape[axis]
    };
    let value = |pixel: usize| {
        values
            .get(node(1, pixel / columns) * lattice.shape[0] + node(0, pixel % columns))
            .map_or(f64::NAN, |&value| value.into())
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
