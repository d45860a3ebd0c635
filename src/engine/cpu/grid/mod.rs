//! The grid model: a box's field and its droplets. Twin of shaders/grid_box.wgsl and grid_tiled.wgsl.

mod field;
mod footprint;
mod small_box;

use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch};
use rayon::prelude::*;

use self::field::{Field, Substep};
use self::footprint::Footprint;
use self::small_box::SmallBox;
use super::lanes::{LANES, Lanes, Words, lane_numbers};
use super::noise::Key;
use crate::config::{Grid, Point, Realisation, Run};
use crate::engine::units::{Tape, Unit};
use crate::engine::{GAUSSIAN_REACH, Sample, start_position};
use crate::noise::Stream;

/// Steps between moves of the mean into the field's base.
const REBASE: u32 = 64;
/// Node updates in a step past which threads gain more than they cost to wake.
const WORTH_THREADS: usize = 200_000;

pub(super) fn state_bytes(grid: &Grid) -> u64 {
    let footprints =
        2 * (footprint_nodes(grid) / LANES + 2) * size_of::<(usize, footprint::Profile)>();
    (8 * (grid.nodes + 2) * (grid.nodes + 2 + LANES) + grid.droplets * (footprints + 100)) as u64
}

fn footprint_nodes(grid: &Grid) -> usize {
    grid.nodes.min((2.0 * GAUSSIAN_REACH / grid.cell) as usize)
}

pub(super) struct GridBox<'a> {
    level: Level,
    grid: &'a Grid,
    point: Point,
    dt: f64,
    key: Key,
    trajectory: u32,
    substeps: u32,
    substep: Substep,
    field: Field,
    /// Receives each sub-step, and then swaps with `field`.
    next: Field,
    /// Unwrapped in a periodic box.
    positions: Vec<[f64; 2]>,
}

impl<'a> GridBox<'a> {
    pub fn new(
        run: &Run,
        level: Level,
        grid: &'a Grid,
        Realisation { point, trajectory }: Realisation,
    ) -> Self {
        let substeps = grid.substeps(point.mu, run.dt);
        let ageing = point.mu * run.dt / f64::from(substeps);
        Self {
            level,
            grid,
            point,
            dt: run.dt,
            key: Key::new(run.seed, Stream::Translation),
            trajectory,
            substeps,
            substep: Substep {
                mixing: (ageing / grid.cell.powi(2)) as f32,
                emission: (ageing * point.phi) as f32,
            },
            field: Field::new(grid),
            next: Field::new(grid),
            positions: (0..grid.droplets)
                .map(|droplet| start_position(run, trajectory, droplet))
                .collect(),
        }
    }

    /// One droplet, in a box whose rows are `PITCH` strips long.
    #[inline(always)]
    fn advance_alone<S: Simd, const PITCH: usize>(
        &mut self,
        simd: S,
        steps: Range<u32>,
        tape: &mut Tape,
    ) {
        let small_box = SmallBox::<PITCH>::new(self.grid);
        let mut kicks = [[0.0; 2]; 32];
        for step in steps.clone() {
            if step % 32 == 0 || step == steps.start {
                kicks = self.key.kicks_ahead(simd, step - step % 32, self.trajectory);
            }
            if step % REBASE == 0 {
                self.field.rebase(simd);
            }
            let position = self.positions[0];
            let profiles =
                [small_box.profile(simd, position[0]), small_box.profile(simd, position[1])];
            let mut sensed = None;
            for _ in 0..self.substeps {
                sensed = sensed.or(Some(small_box::sweep(
                    simd,
                    &self.field.strips,
                    &profiles,
                    self.substep,
                    &mut self.next.strips,
                )));
                self.accept_substep();
            }
            let force = self.drift(sensed.unwrap_or_default(), step, tape);
            if tape.wants(step) {
                tape.record(step, |_| Sample { position, force });
            }
            self.positions[0] = self.moved(position, force, kicks[step as usize % 32]);
        }
    }

    /// Any number of droplets in a box of any size, at a cost of cells plus droplets.
    fn advance_crowd(&mut self, steps: Range<u32>, tape: &mut Tape) {
        let (level, grid) = (self.level, self.grid);
        let threaded =
            grid.nodes.pow(2) + grid.droplets * footprint_nodes(grid).pow(2) > WORTH_THREADS;
        let least_share = if threaded { 1 } else { usize::MAX };
        let mut footprints = vec![[Footprint::new(), Footprint::new()]; grid.droplets];
        let mut sensed = vec![[0.0; 2]; grid.droplets];
        let mut in_band = vec![Vec::new(); grid.nodes.div_ceil(LANES)];
        for step in steps {
            if step % REBASE == 0 {
                dispatch!(level, simd => self.field.rebase(simd));
            }
            let droplets = footprints.par_iter_mut().zip(&mut sensed).zip(&self.positions);
            droplets.with_min_len(least_share).for_each(|((footprint, sensed), position)| {
                *sensed = dispatch!(level, simd => {
                    footprint::lay(simd, grid, position[0], &mut footprint[0]);
                    footprint::lay(simd, grid, position[1], &mut footprint[1]);
                    self.field.sense(simd, footprint)
                });
            });
            in_band.iter_mut().for_each(Vec::clear);
            for (droplet, [_, rows]) in footprints.iter().enumerate() {
                rows.iter()
                    .enumerate()
                    .for_each(|(entry, (band, _))| in_band[*band].push((droplet, entry)));
            }
            for _ in 0..self.substeps {
                self.sweep_bands(&footprints, &in_band, least_share);
            }
            let forces: Vec<[f64; 2]> =
                sensed.iter().map(|&sensed| self.drift(sensed, step, tape)).collect();
            tape.record(step, |droplet| Sample {
                position: self.positions[droplet],
                force: forces[droplet],
            });
            dispatch!(level, simd => self.move_crowd(simd, step, &forces));
        }
    }

    /// Each band takes its droplets in their order, so the sum does not depend on the threads.
    fn sweep_bands(
        &mut self,
        footprints: &[[Footprint; 2]],
        in_band: &[Vec<(usize, usize)>],
        least_share: usize,
    ) {
        let (level, field, substep, pitch) =
            (self.level, &self.field, self.substep, self.field.pitch);
        let bands = self.next.interior().par_chunks_mut(LANES * pitch).zip(in_band).enumerate();
        bands.with_min_len(least_share).for_each(|(number, (band, droplets)): (usize, (&mut [Lanes], _))| {
            dispatch!(level, simd => {
                field.diffuse(simd, number * LANES * pitch, substep.mixing, band);
                for &(droplet, entry) in droplets {
                    let [columns, rows] = &footprints[droplet];
                    field::emit(simd, band, pitch, columns, &rows[entry].1.source, substep.emission);
                }
            });
        });
        self.accept_substep();
    }

    #[inline(always)]
    fn move_crowd<S: Simd>(&mut self, simd: S, step: u32, forces: &[[f64; 2]]) {
        for (first, forces) in (0..).step_by(LANES).zip(forces.chunks(LANES)) {
            let normals = self.key.normals(
                Words::splat(simd, step / 2),
                Words::splat(simd, self.trajectory),
                lane_numbers(simd) + first as u32,
            );
            let [x, y] = normals[step as usize % 2];
            for (lane, &force) in forces.iter().enumerate() {
                self.positions[first + lane] =
                    self.moved(self.positions[first + lane], force, [x[lane], y[lane]]);
            }
        }
    }

    #[inline(always)]
    fn accept_substep(&mut self) {
        std::mem::swap(&mut self.field.strips, &mut self.next.strips);
        self.field.set_ghosts();
    }

    /// −ν ∫G ∇c dy − (0, g).
    #[inline(always)]
    fn drift(&self, sensed: [f32; 2], step: u32, tape: &mut Tape) -> [f64; 2] {
        let gain = -self.point.nu * self.grid.cell / 2.0;
        let [x, y] = tape.checked(step, [gain * f64::from(sensed[0]), gain * f64::from(sensed[1])]);
        [x, y - self.point.gravity]
    }

    /// One Euler–Maruyama step, mirrored in any wall that it crosses.
    #[inline(always)]
    fn moved(&self, position: [f64; 2], force: [f64; 2], kick: [f32; 2]) -> [f64; 2] {
        let (half, kick_size) = (self.grid.side / 2.0, (self.point.epsilon * self.dt).sqrt());
        [0, 1].map(|axis| {
            let free = position[axis] + force[axis] * self.dt + kick_size * f64::from(kick[axis]);
            if self.grid.periodic || free.abs() <= half {
                free
            } else {
                ((free - half).rem_euclid(4.0 * half) - 2.0 * half).abs() - half
            }
        })
    }
}

impl Unit for GridBox<'_> {
    fn advance(&mut self, steps: Range<u32>, tape: &mut Tape) {
        match (self.grid.droplets, self.field.pitch) {
            (1, 1) => dispatch!(self.level, simd => self.advance_alone::<_, 1>(simd, steps, tape)),
            (1, 2) => dispatch!(self.level, simd => self.advance_alone::<_, 2>(simd, steps, tape)),
            (1, 3) => dispatch!(self.level, simd => self.advance_alone::<_, 3>(simd, steps, tape)),
            (1, 4) => dispatch!(self.level, simd => self.advance_alone::<_, 4>(simd, steps, tape)),
            _ => self.advance_crowd(steps, tape),
        }
    }

    fn state(&mut self, visit: &mut dyn FnMut(&mut [u8])) {
        visit(bytemuck::bytes_of_mut(&mut self.field.base));
        visit(bytemuck::cast_slice_mut(&mut self.field.strips));
        visit(bytemuck::cast_slice_mut(&mut self.positions));
    }

    fn field(&self, values: &mut Vec<f32>) {
        values.extend(self.field.concentration());
    }
}
