//! What droplets move in, on a map: the walls, the reservoirs and the exits.

use std::collections::VecDeque;

use super::plot::{BLACK, Colour, Figure, Panel, Series, Style, palette};
use crate::Result;
use crate::config::{Exits, Grid, Run};
use crate::engine::start_positions;
use crate::error::refuse;
use crate::model::{Bounds, Domain, Position};
use crate::number_format::{readable, typed};
use crate::shapes::{Piece, Shape, outline};

pub(crate) const PEN_UP: Position = [f64::NAN; 2];
const WALL: Colour = Colour([200; 3]);
/// Starts that a drawing shows.
const MOST_STARTS: usize = 2000;

/// One line through them all.
pub(super) fn line_of(pieces: impl IntoIterator<Item = Piece>) -> impl Iterator<Item = Position> {
    pieces.into_iter().flat_map(|piece| piece.points().chain([PEN_UP]))
}

fn outline_of(shape: &Shape) -> impl Iterator<Item = Position> {
    line_of(outline(shape, Domain::Plane).unwrap_or_default())
}

pub(super) fn exits_series(line: impl IntoIterator<Item = Position>) -> Series {
    Series::new("exits", Style::Dashed, palette(3), line).listed()
}

/// What lies below y = 0 in this view.
pub(super) fn wall_series(view: Bounds) -> Series {
    let Bounds { low, high } = view.widened(view.sides()[0]);
    Series::new(
        "wall",
        Style::Solid,
        WALL,
        Bounds { low: [low[0], low[1].min(0.0)], high: [high[0], 0.0] }.corners(),
    )
}

/// A map whose edges are these.
pub(crate) fn bounded_panel(title: String, Bounds { low, high }: Bounds) -> Panel {
    let mut panel = Panel::map(title, "R");
    (panel.x.range, panel.y.range) = (Some([low[0], high[0]]), Some([low[1], high[1]]));
    panel
}

/// A map of a whole box or arena.
pub(super) fn grid_panel(title: String, grid: &Grid, exits: Option<&Exits>) -> Panel {
    let margin = if grid.arena.is_some() { grid.side / 40.0 } else { 0.0 };
    let mut panel = bounded_panel(title, grid.bounds().widened(margin));
    if let Some(arena) = &grid.arena {
        // The frame goes clockwise, so that by either rule of filling it leaves the liquid clear.
        let frame = grid.bounds().widened(grid.side).corners().into_iter().rev().chain([PEN_UP]);
        panel.add(Series::new("walls", Style::Solid, WALL, frame.chain(arena.rings.as_line())));
    }
    if !grid.reservoirs.is_empty() {
        let values: Vec<String> =
            grid.reservoirs.iter().take(4).map(|held| typed(held.value)).collect();
        let name = format!(
            "reservoirs at {}{}",
            values.join(", "),
            if grid.reservoirs.len() > 4 { ", …" } else { "" }
        );
        let line = grid.reservoirs.iter().flat_map(|held| outline_of(&held.shape));
        panel.add(Series::new(name, Style::Dotted, palette(5), line).listed());
    }
    panel.series.extend(exits.map(|exits| exits_series(line_of(exits.outlines().copied()))));
    panel
}

/// Gives each node in a wall the value of the nearest liquid, so that no colour is missing up to the wall's edge.
pub(super) fn spread_into_walls(values: &mut [f32], columns: usize) {
    if !values.iter().any(|value| value.is_nan()) {
        return;
    }
    let mut known: VecDeque<usize> =
        (0..values.len()).filter(|&node| !values[node].is_nan()).collect();
    while let Some(node) = known.pop_front() {
        let sideways = [
            (node % columns > 0).then(|| node - 1),
            ((node + 1) % columns > 0).then_some(node + 1),
        ];
        for other in
            sideways.into_iter().chain([node.checked_sub(columns), Some(node + columns)]).flatten()
        {
            if values.get(other).is_some_and(|value| value.is_nan()) {
                values[other] = values[node];
                known.push_back(other);
            }
        }
    }
}

/// What `--draw` draws.
pub(crate) fn drawing(run: &Run, has_starts: bool) -> Result<Figure> {
    let Some(grid) = run.grid() else {
        refuse!(
            "--draw shows an arena or a box, and this run has neither: add --arena or --model grid, or remove it"
        );
    };
    let mut panel = grid_panel(
        format!("Liquid of area {}", readable(grid.area(), 3)),
        grid,
        run.exits.as_ref(),
    );
    if let Some((shape, _)) = &grid.start_in {
        panel.add(Series::new("start in", Style::Dotted, palette(0), outline_of(shape)).listed());
    }
    if has_starts {
        let starts = start_positions(run, run.realisation(run.realisations().start))?;
        panel.add(
            Series::new("starts", Style::Dots, BLACK, starts.into_iter().take(MOST_STARTS))
                .listed(),
        );
    }
    Ok(Figure::new("arena", "The walls in grey, and the starts of the first box.", 1, vec![panel]))
}
