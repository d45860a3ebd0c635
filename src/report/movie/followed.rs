//! A lone droplet on the open plane. The view follows it, and its field comes from its path.

use super::canvas::{Canvas, Picture, VISIBLE_RADIUS};
use super::plan::{FieldSource, Plan};
use crate::Result;
use crate::model::theory::MemoryKernel;
use crate::model::{Domain, Position};
use crate::tracks::{Sampling, square_distance};

/// Positions that are held. A longer path is thinned.
const MOST_SAMPLES: usize = 1 << 22;
/// Radii across the view, unless the droplet would cross more than a tenth of that from one picture to the next.
const USUAL_VIEW: f64 = 80.0;
/// Pixels between the nodes at which the field is worked out.
const PIXELS_A_NODE: usize = 4;
/// A puff's standard deviations that are drawn, and that the path may span within one puff.
const PUFF_REACH: f64 = 3.5;
const PUFF_SPAN: f64 = 0.7;

pub(super) fn film(plan: &Plan, put: &mut dyn FnMut(Picture) -> Result<()>) -> Result<()> {
    let (run, stride) = (plan.source.run(), plan.source.times().len().div_ceil(MOST_SAMPLES));
    let sampling = Sampling { stride: stride as f64, ..Sampling::ALL };
    let mut path = sampling
        .tracks(plan.source, plan.droplets.clone(), 0..sampling.count(plan.source))?
        .concat();
    path.truncate(
        path.iter().take_while(|place| place[0].is_finite() && place[1].is_finite()).count(),
    );
    let (interval, has_wall) =
        (plan.interval * stride as f64, run.is_some_and(|run| run.domain() == Domain::AboveWall));
    let shots: Vec<_> = plan
        .shots
        .iter()
        .map(|shot| (*shot, shot.frame / stride))
        .take_while(|(_, now)| *now < path.len())
        .collect();
    let jumps = shots.windows(2).map(|pair| square_distance(path[pair[0].1], path[pair[1].1]));
    let view = plan
        .options
        .view
        .unwrap_or(USUAL_VIEW.max(10.0 * (jumps.sum::<f64>() / shots.len().max(1) as f64).sqrt()));
    let crossing = (view / (plan.speed * interval)).min(path.len() as f64);
    let trail = plan.options.trail.map_or(3.0 * crossing, |time| time / interval);
    let remembered =
        run.map_or(0.0, |run| run.time(run.memory_steps()) / interval).round() as usize;
    for (shot, now) in shots {
        let centre = steadied(&path, now, (crossing / 2.0) as usize, 0.3 * view);
        let mut canvas = Canvas::new(plan.options.size, centre, view);
        if let FieldSource::Paths(parameters) = plan.field {
            let mut field = Puffs::new(canvas.side / PIXELS_A_NODE + 2, centre, view, has_wall);
            field.add_path(
                &path[now.saturating_sub(remembered)..=now],
                parameters.chemical_or_inert().kernel,
                interval,
            );
            let highest = field.values.iter().copied().fold(f32::MIN_POSITIVE, f32::max);
            // The root brings out old, faint trail.
            canvas.shade(
                (&field.values, [field.nodes; 2]),
                |axis, at| (at - field.corner[axis]) / field.cell,
                |value| (value / highest).sqrt(),
            );
        }
        if has_wall {
            canvas.wall();
        }
        for (age, ends) in path[..=now].windows(2).rev().take(trail as usize).enumerate() {
            canvas.stroke(ends[0], ends[1], 1.0 - age as f64 / trail);
        }
        canvas.lay_trails();
        canvas.disc(path[now], canvas.zoom.max(VISIBLE_RADIUS));
        put(canvas.finish(&plan.clock(shot)))?;
    }
    Ok(())
}

/// The path's mean over `reach` samples each way, but within `leash` of the droplet.
fn steadied(path: &[Position], now: usize, reach: usize, leash: f64) -> Position {
    let around = &path[now.saturating_sub(reach)..path.len().min(now + reach + 1)];
    [0, 1].map(|axis| {
        let mean = around.iter().map(|place| place[axis]).sum::<f64>() / around.len() as f64;
        mean.clamp(path[now][axis] - leash, path[now][axis] + leash)
    })
}

/// c/s = ∫ exp(−|y − Y(u)|²/2b − k(t − u))/b^(d/2) du over the view, with b = 1 + 2μ(t − u).
struct Puffs {
    nodes: usize,
    corner: Position,
    cell: f64,
    has_wall: bool,
    values: Vec<f32>,
}

impl Puffs {
    fn new(nodes: usize, centre: Position, view: f64, has_wall: bool) -> Self {
        let corner = centre.map(|at| at - view / 2.0);
        Self {
            nodes,
            corner,
            cell: view / (nodes - 1) as f64,
            has_wall,
            values: vec![0.0; nodes * nodes],
        }
    }

    /// Goes back along the path, and joins into one puff what differs little in place and in age.
    fn add_path(&mut self, path: &[Position], kernel: MemoryKernel, interval: f64) {
        let mut newest = path.len() - 1;
        while newest > 0 {
            let age = (path.len() - 1 - newest) as f64 * interval;
            let (variance, peak) = kernel.puff(age);
            if peak < 1e-9 {
                return;
            }
            let (span, longest) = (
                PUFF_SPAN * self.blurred(variance).sqrt(),
                0.2 / (2.0 * kernel.mu / variance + kernel.decay),
            );
            let is_near = |place: &&Position| square_distance(**place, path[newest]) < span * span;
            let steps = path[..newest]
                .iter()
                .rev()
                .take((longest / interval) as usize)
                .take_while(is_near)
                .count()
                .max(1);
            let (from, to, time) = (path[newest], path[newest - steps], steps as f64 * interval);
            let pieces = (square_distance(from, to).sqrt() / span)
                .max(time / longest)
                .ceil()
                .clamp(1.0, 64.0);
            for piece in 0..pieces as usize {
                let share = (piece as f64 + 0.5) / pieces;
                let (variance, peak) = kernel.puff(age + share * time);
                let [x, y] = [0, 1].map(|axis| from[axis] + share * (to[axis] - from[axis]));
                self.add([x, y], variance, peak * time / pieces);
                if self.has_wall {
                    self.add([x, -y], variance, peak * time / pieces);
                }
            }
            newest -= steps;
        }
    }

    /// A puff that is narrower than a cell would fall between the nodes.
    fn blurred(&self, variance: f64) -> f64 {
        variance.max(self.cell * self.cell / 2.0)
    }

    fn add(&mut self, centre: Position, variance: f64, peak: f64) {
        let (peak, variance) = (peak * variance / self.blurred(variance), self.blurred(variance));
        let [columns, rows] = [0, 1].map(|axis| {
            let (middle, reach) = (
                (centre[axis] - self.corner[axis]) / self.cell,
                PUFF_REACH * variance.sqrt() / self.cell,
            );
            (middle - reach + 1.0).max(0.0) as usize
                ..((middle + reach + 1.0).max(0.0) as usize).min(self.nodes)
        });
        if columns.is_empty() || rows.is_empty() {
            return;
        }
        // Lowered to end at zero, since the root would show a step.
        let factor = |axis: usize, node: usize| {
            let squared = (self.corner[axis] + node as f64 * self.cell - centre[axis]).powi(2);
            ((-squared / (2.0 * variance)).exp() - (-PUFF_REACH * PUFF_REACH / 2.0).exp()).max(0.0)
        };
        let along_x: Vec<f32> = columns.clone().map(|column| factor(0, column) as f32).collect();
        let along_y: Vec<f32> = rows.clone().map(|row| (peak * factor(1, row)) as f32).collect();
        for (row, along_y) in rows.zip(along_y) {
            let values = self.values[row * self.nodes..][columns.clone()].iter_mut();
            values.zip(&along_x).for_each(|(value, along_x)| *value += along_x * along_y);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Settings;

    #[test]
    fn the_field_from_a_path_is_that_of_the_grid() {
        let toml = "model = 'grid'\nmu = 1\nsource = 2\nnu = 3\ndecay = 0.3\nbox = 40\nduration = 3\nsave_field = 3\ntrajectories = 1\nseed = 1";
        let paths =
            crate::simulate(&Settings::from_toml(toml).unwrap().set("backend", "cpu")).unwrap();
        let mut puffs = Puffs::new(161, [0.0; 2], 40.0, false);
        puffs.add_path(&paths.track(0), paths.0.run.points[0].chemical_or_inert().kernel, 0.05);
        let solved = &paths.fields()[161 * 161..];
        let gaps =
            puffs.values.iter().zip(solved).map(|(drawn, solved)| (2.0 * drawn - solved).abs());
        // A puff stands for 0.7 of its width of path, which takes 0.7²/24 from its peak.
        assert!(gaps.fold(0.0, f32::max) < 0.025 * solved.iter().copied().fold(0.0, f32::max));
    }
}
