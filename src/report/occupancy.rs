//! Where droplets spend their time in a box: as maps, JSON and rows.

use serde_json::{Value, json};

use super::page::Element;
use super::plot::{ColourScale, Field, Figure, GREY, Panel, Series, Style};
use super::setting::{grid_panel, spread_into_walls};
use crate::analysis::{Group, Occupancy};
use crate::config::{Grid, Run};
use crate::model::Bounds;
use crate::number_format::short;

/// Points along a cell's side, at which its share of liquid is found.
const SAMPLES: usize = 16;
/// A cell with a smaller share takes its neighbour's colour, since the samples know that too roughly.
const LEAST_LIQUID: f64 = 0.25;

impl Occupancy {
    pub(super) const COLUMNS: [&str; 4] = ["x", "y", "share", "share_error"];

    /// A cell is given by its centre.
    pub(super) fn rows(&self) -> impl Iterator<Item = [f64; 4]> {
        let centre = |axis: usize, place: usize| {
            self.edges[axis][place].midpoint(self.edges[axis][place + 1])
        };
        let cells = self.share.value.iter().zip(&self.share.error).enumerate();
        cells.map(move |(cell, (&share, &error))| {
            [centre(0, cell % self.cells()), centre(1, cell / self.cells()), share, error]
        })
    }

    pub(super) fn json(&self) -> Value {
        let rows = |values: &[f64]| Value::from_iter(values.chunks(self.cells()));
        json!({
            "x_edges": self.edges[0],
            "y_edges": self.edges[1],
            "share": rows(&self.share.value),
            "share_error": rows(&self.share.error),
        })
    }
}

pub(super) fn elements(run: Option<&Run>, groups: &[&Group]) -> Vec<Element> {
    let panels: Vec<Panel> = groups.iter().filter_map(|group| map(run?, group)).collect();
    if panels.is_empty() {
        return Vec::new();
    }
    let caption = "The time spent in each cell, over what an even spread would give. All boxes and droplets count.";
    vec![
        Element::Heading("Occupancy".into()),
        Element::Figure(Figure::new("occupancy", caption, 2, panels)),
    ]
}

/// The share of each of so many cells a side in which a droplet's centre can be.
fn room(grid: &Grid, cells: usize) -> Vec<f64> {
    let (geometry, bounds) = (grid.geometry(), grid.bounds());
    let share = |cell: usize, sample: usize| {
        (cell as f64 + (sample as f64 + 0.5) / SAMPLES as f64) / cells as f64
    };
    let of_cell = |cell: usize| {
        let points = (0..SAMPLES * SAMPLES)
            .map(|at| [share(cell % cells, at % SAMPLES), share(cell / cells, at / SAMPLES)]);
        points.filter(|&at| geometry.admits(bounds.at(at))).count() as f64
            / (SAMPLES * SAMPLES) as f64
    };
    (0..cells * cells).map(of_cell).collect()
}

fn map(run: &Run, group: &Group) -> Option<Panel> {
    let (grid, occupancy) = (run.grid()?, group.measurements.occupancy.as_ref()?);
    let ([from, to], cells) = (group.measurements.age_range.map(short), occupancy.cells());
    let mut panel =
        grid_panel(format!("{}, t = {from} to {to}", group.label), grid, run.exits.as_ref());
    let room = room(grid, cells);
    let (all, most) = (room.iter().sum::<f64>(), room.iter().copied().fold(0.0, f64::max));
    let over_even = |(share, &room): (&f64, &f64)| {
        if room > LEAST_LIQUID * most { (share * all / room) as f32 } else { f32::NAN }
    };
    let mut values: Vec<f32> = occupancy.share.value.iter().zip(&room).map(over_even).collect();
    spread_into_walls(&mut values, cells);
    let values: Vec<f64> = values.into_iter().map(f64::from).collect();
    // From zero, so that the noise of an even spread does not pass for a pattern.
    let scale = ColourScale::spanning(values.iter().copied().chain([0.0]));
    panel.colour_bar = Some(("time spent / even spread".into(), scale));
    let bounds @ Bounds { low, high } = grid.bounds();
    panel.field = Some(Field { values, columns: cells, extent: [low, high] });
    if grid.arena.is_none() {
        panel.add(Series::new(
            "box",
            Style::Trace,
            GREY,
            bounds.corners().into_iter().chain([low]),
        ));
    }
    Some(panel)
}
