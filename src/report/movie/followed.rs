//! A lone droplet on the open plane. The view follows it, and its field comes from its path.

use super::canvas::{Canvas, Picture, VISIBLE_RADIUS};
use super::plan::{FieldSource, Plan, Shot};
use super::shading::{Shading, least_and_most};
use super::strip::Strip;
use crate::Result;
use crate::analysis::scene::{Detail, Puffs, while_finite};
use crate::geometry::Lattice;
use crate::model::{Bounds, Position};
use crate::report::plot::spread_over;
use crate::tracks::{Sampling, square_distance};

/// Positions that are held. A longer path is thinned.
const MOST_SAMPLES: usize = 1 << 22;
/// Radii across the view, unless the droplet would cross more than a tenth of that from one picture to the next.
const USUAL_VIEW: f64 = 60.0;
/// Radii around a path that is so short that the view stands still.
const MARGIN: f64 = 7.0;
/// The most of the view's height that a wall takes.
const WALL_SHARE: f64 = 0.06;
/// Pixels between the nodes at which the field is worked out.
const PIXELS_A_NODE: usize = 4;

/// A path, and the part of the plane that is seen at each of its samples.
struct Camera {
    path: Vec<Position>,
    /// The time between samples, and the frames.
    interval: f64,
    stride: usize,
    /// Radii across.
    view: f64,
    /// The view's centre, if it holds all that is filmed.
    still: Option<Position>,
    /// The samples that a droplet takes to swim across.
    crossing: f64,
    has_wall: bool,
}

impl Camera {
    fn new(plan: &Plan) -> Result<Self> {
        let scene = &plan.scene;
        let stride = scene.source.times().len().div_ceil(MOST_SAMPLES);
        let sampling = Sampling { stride: stride as f64, ..Sampling::ALL };
        let samples = 0..plan.shots[plan.shots.len() - 1].frame / stride + 1;
        let path =
            while_finite(sampling.tracks(scene.source, scene.droplets.clone(), samples)?.concat());

        let filmed: Vec<Position> =
            plan.shots.iter().filter_map(|shot| path.get(shot.frame / stride).copied()).collect();
        let jumps = filmed.windows(2).map(|pair| square_distance(pair[0], pair[1])).sum::<f64>();
        let moving = USUAL_VIEW.max(10.0 * (jumps / filmed.len().max(1) as f64).sqrt());
        let held = Bounds::around(filmed).widened(MARGIN);
        let needed = held.sides().into_iter().fold(0.0, f64::max);
        let view = plan.options.view.unwrap_or(moving.min(needed));
        let interval = scene.interval * stride as f64;
        Ok(Self {
            crossing: (view / (plan.speed * interval)).min(path.len() as f64),
            still: (needed <= view).then(|| held.centre()),
            has_wall: scene.has_wall(),
            path,
            interval,
            stride,
            view,
        })
    }

    fn centre(&self, now: usize) -> Position {
        let [x, y] = self.still.unwrap_or_else(|| self.steadied(now));
        [x, if self.has_wall { y.max((0.5 - WALL_SHARE) * self.view) } else { y }]
    }

    /// The path's mean over one crossing, but never so far from the droplet that it nears the edge.
    fn steadied(&self, now: usize) -> Position {
        let (reach, leash) = ((self.crossing / 2.0) as usize, 0.3 * self.view);
        let around = &self.path[now.saturating_sub(reach)..self.path.len().min(now + reach + 1)];
        [0, 1].map(|axis| {
            let mean = around.iter().map(|place| place[axis]).sum::<f64>() / around.len() as f64;
            mean.clamp(self.path[now][axis] - leash, self.path[now][axis] + leash)
        })
    }

    /// The concentration in view, and its nodes.
    fn field(&self, plan: &Plan, now: usize) -> Option<(Vec<f32>, Lattice)> {
        let FieldSource::Paths(parameters) = &plan.field else { return None };
        let nodes = plan.options.size / PIXELS_A_NODE + 2;
        let corner = self.centre(now).map(|at| at - self.view / 2.0);
        let lattice = Lattice { corner, cell: self.view / (nodes - 1) as f64, shape: [nodes; 2] };
        let mut puffs = Puffs::new(&plan.scene, parameters, lattice, Detail::Picture);
        puffs.add_path(&self.path, now, self.interval);
        Some((puffs.values, lattice))
    }
}

pub(super) fn film(plan: &Plan, put: &mut dyn FnMut(Picture) -> Result<()>) -> Result<()> {
    let camera = Camera::new(plan)?;
    let sampled = plan.shots.iter().map(|&shot| (shot, shot.frame / camera.stride));
    let shots: Vec<(Shot, usize)> =
        sampled.take_while(|(_, now)| *now < camera.path.len()).collect();
    let fields =
        spread_over(&shots, Shading::SAMPLED).filter_map(|&(_, now)| camera.field(plan, now));
    let ranges: Vec<_> = fields.map(|(values, _)| least_and_most(&values)).collect();
    let shading = (!ranges.is_empty()).then(|| Shading::spanning(&ranges, true));
    let strip =
        Strip::new(plan.width(), plan.width() as f64 / camera.view, &plan.scene.label(), shading)?;
    let trail = plan.options.trail.map_or(3.0 * camera.crossing, |time| time / camera.interval);
    for (shot, now) in shots {
        let mut canvas = Canvas::new(plan.view_pixels(), camera.centre(now), camera.view);
        if let Some(((values, lattice), shading)) = camera.field(plan, now).zip(shading) {
            let node = |axis: usize, at: f64| (at - lattice.corner[axis]) / lattice.cell;
            canvas.shade((&values, lattice.shape), node, shading.levels(&values));
        }
        if let Some(exits) = plan.scene.exits() {
            canvas.exits = canvas.cover(|at| exits.contain(at));
            canvas.lay_setting();
        }
        if camera.has_wall {
            canvas.wall();
        }
        for (age, ends) in camera.path[..=now].windows(2).rev().take(trail as usize).enumerate() {
            canvas.stroke(ends[0], ends[1], 1.0 - age as f64 / trail);
        }
        canvas.lay_trails();
        canvas.disc(camera.path[now], canvas.zoom.max(VISIBLE_RADIUS));
        put(canvas.over(strip.with_clock(&plan.clock(shot))))?;
    }
    Ok(())
}
