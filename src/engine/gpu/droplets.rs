//! Between a run's f64 description and the droplets as the shaders hold them.

use std::f64::consts::TAU;
use std::ops::Range;

use bytemuck::Zeroable;

use super::kernel::Kernel;
use super::layout::{Constants, Job, Sample, Walker};
use crate::config::{Quadrature, Run, limits};
use crate::engine::{ANCHOR_UNIT, NEVER, start_position, wall_from_start};
use crate::noise::Noise;

/// Position = origin + anchor·unit + offset, held within bounds that rounding must not cross.
pub(super) struct Coordinates {
    origin: [f64; 2],
    unit: f64,
    lowest: [f64; 2],
    highest: f64,
}

impl Coordinates {
    pub fn new(run: &Run) -> Self {
        match run.grid() {
            Some(grid) => {
                let edge = if grid.periodic { f64::INFINITY } else { grid.side / 2.0 };
                Self {
                    origin: [-grid.side / 2.0; 2],
                    unit: grid.cell,
                    lowest: [-edge; 2],
                    highest: edge,
                }
            }
            None => {
                let floor = if run.has_wall() { 0.0 } else { f64::NEG_INFINITY };
                Self {
                    origin: run.start,
                    unit: f64::from(ANCHOR_UNIT),
                    lowest: [f64::NEG_INFINITY, floor],
                    highest: f64::INFINITY,
                }
            }
        }
    }

    pub fn position(&self, sample: &Sample) -> [f64; 2] {
        [0, 1].map(|axis| {
            let travelled =
                f64::from(sample.anchor[axis]) * self.unit + f64::from(sample.offset[axis]);
            (self.origin[axis] + travelled).clamp(self.lowest[axis], self.highest)
        })
    }

    fn walker_at(&self, position: [f64; 2]) -> Walker {
        let apart = [0, 1].map(|axis| position[axis] - self.origin[axis]);
        let anchor = apart.map(|length| (length / self.unit).round() as i32);
        let offset = [0, 1].map(|axis| (apart[axis] - f64::from(anchor[axis]) * self.unit) as f32);
        Walker { anchor, offset, diverged_at: NEVER, ..Walker::zeroed() }
    }
}

pub(super) fn job(run: &Run, kernel: &Kernel, droplets: usize) -> Job {
    let (wall_anchor, wall_offset) = wall_from_start(run);
    let mut job = Job {
        seed: [run.seed as u32, (run.seed >> 32) as u32],
        stride: run.stride,
        droplets: droplets as u32,
        dt: run.dt as f32,
        unit: ANCHOR_UNIT,
        drift_limit: (limits::DRIFT_A_STEP / run.dt) as f32,
        two: 2,
        wall_anchor,
        wall_offset,
        simpson: run.trail().map_or(0, |trail| u32::from(trail.quadrature == Quadrature::Simpson)),
        ..Job::zeroed()
    };
    match kernel {
        Kernel::Window(steps) => job.window = *steps,
        Kernel::Grid(shape) => shape.describe(&mut job),
        Kernel::Tree(_) | Kernel::Abp => {}
    }
    job
}

/// Each droplet's constants, and its state at step 0.
pub(super) fn at_start(
    run: &Run,
    kernel: &Kernel,
    realisations: Range<u64>,
    traced: &[usize],
) -> (Vec<Constants>, Vec<Walker>) {
    let (coordinates, mut all_constants, mut walkers) =
        (Coordinates::new(run), Vec::new(), Vec::new());
    for (member, realisation) in realisations.map(|number| run.realisation(number)).enumerate() {
        let (point, trajectory) = (realisation.point, realisation.trajectory);
        let mut constants = Constants {
            trajectory,
            trace: traced
                .iter()
                .position(|&wanted| wanted == member)
                .map_or(NEVER, |slot| slot as u32),
            kick: (point.epsilon * run.dt).sqrt() as f32,
            gravity: point.gravity as f32,
            ..Constants::zeroed()
        };
        match kernel {
            Kernel::Tree(_) | Kernel::Window(_) => {
                (constants.gain, constants.ageing) =
                    ((point.coupling() * run.dt) as f32, (point.mu * run.dt) as f32)
            }
            Kernel::Abp => {
                (constants.gain, constants.turn) =
                    (point.speed as f32, ((run.dt / point.tau).sqrt().min(1e4) / TAU) as f32)
            }
            Kernel::Grid(shape) => shape.set_constants(run, &point, &mut constants),
        }
        let heading = Noise { seed: run.seed, trajectory, droplet: 0 }.first_heading();
        for droplet in 0..run.droplets_per_box() {
            all_constants.push(constants);
            walkers.push(Walker {
                heading,
                ..coordinates.walker_at(start_position(run, trajectory, droplet))
            });
        }
    }
    (all_constants, walkers)
}
