//! A whole box, whose frames are streamed.

use std::collections::VecDeque;

use super::canvas::{Canvas, Picture, VISIBLE_RADIUS};
use super::plan::{FieldSource, LONGEST_STEP, Plan};
use crate::Result;
use crate::config::{Grid, InitialField};
use crate::engine::cpu::Replay;
use crate::model::{Position, Stencil};
use crate::report::plot::ColourScale;
use crate::report::setting::spread_into_walls;
use crate::runner::Watcher;

/// Positions that are read at once, and that are kept for trails.
const HELD: usize = 1 << 21;
/// A picture needs no more cells along a side, unless G does.
const ENOUGH_CELLS: f64 = 192.0;
/// Up to this many droplets are enlarged until they can be seen.
const FEW: usize = 100;
/// An exit is drawn as a wall that shows this much.
const EXIT_COVER: f64 = 0.4;

/// The grid on which a field is worked out again for a picture: the run's own, unless that is finer than need be.
pub(crate) fn picture_grid(own: &Grid) -> Grid {
    let cells = (own.side / 0.75).max(ENOUGH_CELLS.min(own.side / 0.25)).floor();
    if own.arena.is_some() || own.side / own.cell <= cells.max(ENOUGH_CELLS) + 1.0 {
        return own.clone();
    }
    let empty = Grid {
        stencil: Stencil::Wide,
        droplets: own.droplets,
        ..Grid::new(own.side, cells as usize, own.boundary)
    };
    let nearest = |node: usize| (node as f64 * empty.cell / own.cell).round() as usize % own.nodes;
    let resampled = |node: usize| {
        own.initial_value(nearest(node / empty.nodes) * own.nodes + nearest(node % empty.nodes))
    };
    let initial = match &own.initial {
        other @ (InitialField::Gradient(_) | InitialField::Steady) => other.clone(),
        InitialField::Values(_) => {
            InitialField::Values((0..empty.nodes.pow(2)).map(resampled).collect())
        }
    };
    Grid { initial, ..empty }
}

pub(super) fn film(
    plan: &Plan,
    grid: &Grid,
    watcher: Watcher,
    put: &mut dyn FnMut(Picture) -> Result<()>,
) -> Result<()> {
    let (coarse, count) = (picture_grid(grid), grid.droplets);
    let mut replay = match plan.field {
        FieldSource::Paths(parameters) => Some(Replay::new(&coarse, &parameters, plan.interval)),
        _ => None,
    };
    // By default the trails together cross the box some ten times, and each is a few radii long at least.
    let length = (grid.side * (10.0 / count as f64).min(2.0)).max(2.0 * LONGEST_STEP);
    let trail = plan.options.trail.unwrap_or(length / plan.speed) / plan.interval;
    let kept = (trail as usize).min(HELD / count) + 1;
    let (mut recent, mut shots) = (VecDeque::<Vec<Position>>::new(), plan.shots.iter().peekable());
    let first = if replay.is_some() { 0 } else { plan.shots[0].frame.saturating_sub(kept) };
    let empty = empty_canvas(plan, grid);
    let (end, slab) = (plan.shots[plan.shots.len() - 1].frame + 1, (HELD / count).max(1));
    for start in (first..end).step_by(slab) {
        let block = plan.source.rectangle(start..end.min(start + slab), plan.droplets.clone())?;
        for (frame, positions) in (start..).zip(block.chunks(count)) {
            watcher.check()?;
            if let (Some(replay), Some(before)) = (&mut replay, recent.front()) {
                replay.advance(before, positions);
            }
            recent.truncate(kept - 1);
            recent.push_front(positions.to_vec());
            let Some(&shot) = shots.next_if(|shot| shot.frame == frame) else { continue };
            let mut canvas = empty.clone();
            if let Some(snapshot) = shot.snapshot {
                shade(
                    &mut canvas,
                    grid,
                    plan.source.snapshot(snapshot, plan.options.index..plan.options.index + 1)?,
                );
            } else if let Some(replay) = &replay {
                shade(&mut canvas, &coarse, replay.concentration());
            }
            canvas.lay_setting();
            draw_droplets(&mut canvas, grid, &recent, kept);
            put(canvas.finish(&plan.clock(shot)))?;
        }
    }
    Ok(())
}

/// The view of a whole box or arena, which knows its walls and its exits.
fn empty_canvas(plan: &Plan, grid: &Grid) -> Canvas {
    let [width, height] = grid.bounds().sides();
    let view = width.max(height) * if grid.arena.is_some() { 1.04 } else { 1.0 };
    let (geometry, exits) = (grid.geometry(), plan.source.run().and_then(|run| run.exits.as_ref()));
    let mut canvas = Canvas::new(plan.options.size, grid.bounds().centre(), view);
    let is_exit =
        |at| exits.is_some_and(|exits| exits.shapes.iter().any(|exit| exit.shape.contains(at)));
    if grid.arena.is_some() || exits.is_some() {
        canvas.set_setting(|at| {
            if geometry.is_liquid(at) { EXIT_COVER * f64::from(is_exit(at)) } else { 1.0 }
        });
    }
    canvas
}

fn is_present([x, y]: &Position) -> bool {
    x.is_finite() && y.is_finite()
}

fn shade(canvas: &mut Canvas, grid: &Grid, mut concentration: Vec<f32>) {
    spread_into_walls(&mut concentration, grid.lattice.shape[0]);
    let ColourScale([low, high]) =
        ColourScale::spanning(concentration.iter().map(|&value| value.into()));
    let (low, scale) = (low as f32, (high - low).recip() as f32);
    canvas.shade(
        (&concentration, grid.lattice.shape),
        |axis, at| {
            let node = (at - grid.lattice.corner[axis]) / grid.cell;
            if grid.is_periodic() { node } else { node.min((grid.lattice.shape[axis] - 1) as f64) }
        },
        |value| (value - low) * scale,
    );
}

/// `recent` has the newest frame first, and a trail fades over `kept` frames.
fn draw_droplets(canvas: &mut Canvas, grid: &Grid, recent: &VecDeque<Vec<Position>>, kept: usize) {
    let period = if grid.is_periodic() { grid.side } else { 0.0 };
    let image = |place: Position| place.map(|at| period * (at / grid.side).round());
    let less = |place: Position, shift: [f64; 2]| [place[0] - shift[0], place[1] - shift[1]];
    for (age, (newer, older)) in recent.iter().zip(recent.iter().skip(1)).enumerate() {
        for (&to, &from) in
            newer.iter().zip(older).filter(|(to, from)| is_present(to) && is_present(from))
        {
            // A stretch that crosses an edge is drawn on both sides.
            let images = [image(from), image(to)];
            for &shift in &images[usize::from(images[0] == images[1])..] {
                canvas.stroke(less(from, shift), less(to, shift), 1.0 - age as f64 / kept as f64);
            }
        }
    }
    canvas.lay_trails();
    let radius = (grid.diameter / 2.0 * canvas.zoom).max(if grid.droplets <= FEW {
        VISIBLE_RADIUS
    } else {
        0.0
    });
    let uncut = grid.side / 2.0 - radius / canvas.zoom;
    for &place in recent[0].iter().filter(|at| is_present(at)) {
        let place = less(place, image(place));
        let is_cut = |at: f64| period > 0.0 && at.abs() > uncut;
        let copies =
            |at: f64| std::iter::once(at).chain(is_cut(at).then(|| at - period.copysign(at)));
        for centre in copies(place[0]).flat_map(|x| copies(place[1]).map(move |y| [x, y])) {
            canvas.disc(centre, radius);
        }
    }
}
