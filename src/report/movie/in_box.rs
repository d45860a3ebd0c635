//! A whole box, whose frames are streamed.

use std::collections::VecDeque;

use super::canvas::{Canvas, Picture, VISIBLE_RADIUS};
use super::plan::{FieldSource, Plan, Shot};
use super::shading::{Shading, least_and_most};
use super::strip::Strip;
use crate::Result;
use crate::analysis::scene::{LONGEST_STEP, picture_grid};
use crate::config::Grid;
use crate::engine::cpu::Replay;
use crate::model::Position;
use crate::report::plot::spread_over;
use crate::report::setting::spread_into_walls;
use crate::runner::Watcher;

/// Positions that are kept for trails.
const HELD: usize = 1 << 21;
/// Up to this many droplets are enlarged until they can be seen.
const FEW: usize = 100;

/// The positions in the latest frames, the newest first.
type Recent = VecDeque<Vec<Position>>;

pub(super) fn film(
    plan: &Plan,
    grid: &Grid,
    watcher: Watcher,
    put: &mut dyn FnMut(Picture) -> Result<()>,
) -> Result<()> {
    let is_solved_again = matches!(plan.field, FieldSource::Paths(_));
    let of_field = if is_solved_again { picture_grid(grid) } else { grid.clone() };
    // By default the trails together cross the box some ten times, and each is a few radii long at least.
    let length = (grid.side * (10.0 / grid.droplets as f64).min(2.0)).max(2.0 * LONGEST_STEP);
    let trail = plan.options.trail.unwrap_or(length / plan.speed) / plan.scene.interval;
    let kept = (trail as usize).min(HELD / grid.droplets) + 1;
    let (empty, shading) = (empty_canvas(plan, grid), shading(plan, &of_field, watcher)?);
    let strip = Strip::new(plan.width(), empty.zoom, &plan.scene.label(), shading)?;
    each_shot(plan, &of_field, &plan.shots, kept, watcher, |shot, field, recent| {
        let mut canvas = empty.clone();
        if let Some((field, shading)) = field.zip(shading) {
            shade(&mut canvas, &of_field, field, shading);
        }
        canvas.lay_setting();
        draw_droplets(&mut canvas, grid, recent, kept);
        put(canvas.over(strip.with_clock(&plan.clock(shot))))
    })
}

/// Gives `visit` each of these shots, with its field on `grid` and the `kept` frames that lead up to it.
fn each_shot(
    plan: &Plan,
    grid: &Grid,
    shots: &[Shot],
    kept: usize,
    watcher: Watcher,
    mut visit: impl FnMut(Shot, Option<Vec<f32>>, &Recent) -> Result<()>,
) -> Result<()> {
    let mut replay = match plan.field {
        FieldSource::Paths(parameters) => Some(Replay::new(grid, &parameters, plan.scene.interval)),
        _ => None,
    };
    let first = if replay.is_some() { 0 } else { shots[0].frame.saturating_sub(kept) };
    let frames = first..shots[shots.len() - 1].frame + 1;
    let (mut recent, mut shots) = (Recent::new(), shots.iter().peekable());
    plan.scene.each_frame(frames, |frame, positions| {
        watcher.check()?;
        if let (Some(replay), Some(before)) = (&mut replay, recent.front()) {
            replay.advance(before, positions);
        }
        recent.truncate(kept - 1);
        recent.push_front(positions.to_vec());
        let Some(&shot) = shots.next_if(|shot| shot.frame == frame) else { return Ok(()) };
        let stored = shot.snapshot.map(|snapshot| plan.scene.snapshot(snapshot)).transpose()?;
        visit(shot, stored.or_else(|| replay.as_ref().map(Replay::concentration)), &recent)
    })
}

/// From the widest range of concentrations among some of the pictures.
fn shading(plan: &Plan, grid: &Grid, watcher: Watcher) -> Result<Option<Shading>> {
    let sampled: Vec<Shot> = spread_over(&plan.shots, Shading::SAMPLED).copied().collect();
    let mut ranges = Vec::new();
    match plan.field {
        FieldSource::Absent => return Ok(None),
        FieldSource::Snapshots => {
            for snapshot in sampled.iter().filter_map(|shot| shot.snapshot) {
                ranges.push(least_and_most(&plan.scene.snapshot(snapshot)?));
            }
        }
        FieldSource::Paths(_) => each_shot(plan, grid, &sampled, 1, watcher, |_, field, _| {
            ranges.extend(field.as_deref().map(least_and_most));
            Ok(())
        })?,
    }
    Ok(Some(Shading::spanning(&ranges, false)))
}

/// The view of a whole box or arena, which knows its walls and its exits.
fn empty_canvas(plan: &Plan, grid: &Grid) -> Canvas {
    let [width, height] = grid.bounds().sides();
    let view = width.max(height) * (1.0 + Plan::margin(grid));
    let (geometry, exits) = (grid.geometry(), plan.scene.exits());
    let mut canvas = Canvas::new(plan.view_pixels(), grid.bounds().centre(), view);
    if grid.arena.is_some() {
        canvas.walls = canvas.cover(|at| !geometry.is_liquid(at));
    }
    if let Some(exits) = exits {
        canvas.exits = canvas.cover(|at| exits.contain(at));
    }
    canvas
}

fn is_present([x, y]: &Position) -> bool {
    x.is_finite() && y.is_finite()
}

fn shade(canvas: &mut Canvas, grid: &Grid, mut concentration: Vec<f32>, shading: Shading) {
    spread_into_walls(&mut concentration, grid.lattice.shape[0]);
    canvas.shade(
        (&concentration, grid.lattice.shape),
        |axis, at| {
            let node = (at - grid.lattice.corner[axis]) / grid.cell;
            if grid.is_periodic() { node } else { node.min((grid.lattice.shape[axis] - 1) as f64) }
        },
        shading.levels(&concentration),
    );
}

/// A trail fades over `kept` frames.
fn draw_droplets(canvas: &mut Canvas, grid: &Grid, recent: &Recent, kept: usize) {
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
