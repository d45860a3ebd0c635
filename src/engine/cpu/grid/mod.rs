//! The grid model: a box's field and its droplets. Twin of shaders/grid_box.wgsl and grid_tiled.wgsl.

mod droplets;
mod field;
mod footprint;
mod small_box;

use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch};
use rayon::prelude::*;

use self::droplets::Droplets;
use self::field::{Field, Substep};
use self::footprint::Footprint;
use self::small_box::SmallBox;
use super::lanes::{LANES, Lanes};
use crate::config::{Grid, Realisation, Run};
use crate::engine::GAUSSIAN_REACH;
use crate::engine::host::{Recorder, Stepper};
use crate::model::{Coefficients, Parameters, Position, decay_stride};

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
    substeps: u32,
    substep: Substep,
    /// The share of the chemical that a sub-step takes, in one step of every `decay_stride`.
    loss: f32,
    decay_stride: u32,
    field: Field,
    /// Receives each sub-step, and then swaps with `field`.
    next: Field,
    droplets: Droplets,
}

impl<'a> GridBox<'a> {
    pub fn new(run: &Run, level: Level, grid: &'a Grid, realisation: Realisation) -> Self {
        Self {
            droplets: Droplets::new(run, grid, realisation),
            ..Self::without_droplets(level, grid, &realisation.parameters, run.dt)
        }
    }

    fn without_droplets(level: Level, grid: &'a Grid, parameters: &Parameters, dt: f64) -> Self {
        let Coefficients { mixing, emission, loss, .. } =
            Coefficients::new(parameters, dt, Some(grid.cell));
        Self {
            level,
            grid,
            substeps: grid.substeps(parameters, dt),
            substep: Substep { mixing: mixing as f32, emission: emission as f32 },
            loss: loss as f32,
            decay_stride: decay_stride(parameters.chemical_or_inert().kernel.decay, dt),
            field: Field::new(grid),
            next: Field::new(grid),
            droplets: Droplets::default(),
        }
    }

    #[inline(always)]
    fn loss_at(&self, step: u32) -> Option<f32> {
        (self.loss > 0.0 && step % self.decay_stride == self.decay_stride / 2).then_some(self.loss)
    }

    /// One droplet, in a box whose rows are `PITCH` strips long.
    #[inline(always)]
    fn advance_alone<S: Simd, const PITCH: usize>(
        &mut self,
        simd: S,
        steps: Range<u32>,
        recorder: &mut Recorder,
    ) {
        let small_box = SmallBox::<PITCH>::new(self.grid);
        let (mut kicks, mut turns) = ([[0.0; 2]; 32], [0.0; 64]);
        for step in steps.clone() {
            if step % 32 == 0 || step == steps.start {
                self.droplets.draw_ahead(simd, step, &mut kicks, &mut turns);
            }
            if step % REBASE == 0 {
                self.field.rebase(simd);
            }
            let position = self.droplets.positions[0];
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
                if let Some(loss) = self.loss_at(step) {
                    self.field.decay(simd, 0, loss, self.next.interior());
                }
                self.accept_substep();
            }
            let normals = (kicks[step as usize % 32], turns[step as usize % 64]);
            let sample = self.droplets.swim(0, sensed.unwrap_or_default(), normals, step, recorder);
            recorder.record(step, |_| sample);
        }
    }

    /// Any number of droplets in a box of any size, at a cost of cells plus droplets.
    fn advance_crowd(&mut self, steps: Range<u32>, recorder: &mut Recorder) {
        let (mut crowd, mut samples) = (Crowd::new(self.grid), Vec::new());
        for step in steps {
            self.sense_and_emit(&mut crowd, step);
            dispatch!(self.level, simd => self.droplets.swim_all(simd, step, &crowd.sensed, &mut samples, recorder));
            recorder.record(step, |droplet| samples[droplet]);
        }
    }

    /// Senses the field at each droplet, and then takes it through one step.
    fn sense_and_emit(&mut self, crowd: &mut Crowd, step: u32) {
        let (level, grid) = (self.level, self.grid);
        let Crowd { footprints, sensed, in_band, least_share } = crowd;
        if step.is_multiple_of(REBASE) {
            dispatch!(level, simd => self.field.rebase(simd));
        }
        let droplets = footprints.par_iter_mut().zip(sensed).zip(&self.droplets.positions);
        droplets.with_min_len(*least_share).for_each(|((footprint, sensed), position)| {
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
            self.sweep_bands(footprints, in_band, *least_share, self.loss_at(step));
        }
    }

    /// Each band takes its droplets in their order, so the sum does not depend on the threads.
    fn sweep_bands(
        &mut self,
        footprints: &[[Footprint; 2]],
        in_band: &[Vec<(usize, usize)>],
        least_share: usize,
        loss: Option<f32>,
    ) {
        let (level, field, substep, pitch) =
            (self.level, &self.field, self.substep, self.field.pitch);
        let bands = self.next.interior().par_chunks_mut(LANES * pitch).zip(in_band).enumerate();
        bands.with_min_len(least_share).for_each(|(number, (band, droplets)): (usize, (&mut [Lanes], _))| {
            dispatch!(level, simd => {
                field.diffuse(simd, number * LANES * pitch, substep.mixing, band);
                if let Some(loss) = loss {
                    field.decay(simd, number * LANES * pitch, loss, band);
                }
                for &(droplet, entry) in droplets {
                    let [columns, rows] = &footprints[droplet];
                    field::emit(simd, band, pitch, columns, &rows[entry].1.source, substep.emission);
                }
            });
        });
        self.accept_substep();
    }

    #[inline(always)]
    fn accept_substep(&mut self) {
        std::mem::swap(&mut self.field.strips, &mut self.next.strips);
        self.field.set_ghosts();
    }
}

/// The working memory of a step with any number of droplets.
struct Crowd {
    footprints: Vec<[Footprint; 2]>,
    sensed: Vec<[f32; 2]>,
    /// For each band of rows, the droplets that reach it and their footprint's entry there.
    in_band: Vec<Vec<(usize, usize)>>,
    /// The fewest items that a thread takes.
    least_share: usize,
}

impl Crowd {
    fn new(grid: &Grid) -> Self {
        let threaded =
            grid.nodes.pow(2) + grid.droplets * footprint_nodes(grid).pow(2) > WORTH_THREADS;
        Self {
            footprints: vec![[Footprint::new(), Footprint::new()]; grid.droplets],
            sensed: vec![[0.0; 2]; grid.droplets],
            in_band: vec![Vec::new(); grid.nodes.div_ceil(LANES)],
            least_share: if threaded { 1 } else { usize::MAX },
        }
    }
}

/// The concentration, as `[y][x]`, that the grid's droplets leave by staying at each of `places` for `dt`.
pub(crate) fn field_left_by(
    grid: &Grid,
    parameters: &Parameters,
    dt: f64,
    places: impl Iterator<Item = Vec<Position>>,
) -> Vec<f32> {
    let (mut grid_box, mut crowd) =
        (GridBox::without_droplets(Level::new(), grid, parameters, dt), Crowd::new(grid));
    for (step, positions) in (0..).zip(places) {
        grid_box.droplets.positions = positions;
        grid_box.sense_and_emit(&mut crowd, step);
    }
    grid_box.field.concentration().collect()
}

impl Stepper for GridBox<'_> {
    fn advance(&mut self, steps: Range<u32>, recorder: &mut Recorder) {
        match (self.grid.droplets, self.field.pitch) {
            (1, 1) => {
                dispatch!(self.level, simd => self.advance_alone::<_, 1>(simd, steps, recorder))
            }
            (1, 2) => {
                dispatch!(self.level, simd => self.advance_alone::<_, 2>(simd, steps, recorder))
            }
            (1, 3) => {
                dispatch!(self.level, simd => self.advance_alone::<_, 3>(simd, steps, recorder))
            }
            (1, 4) => {
                dispatch!(self.level, simd => self.advance_alone::<_, 4>(simd, steps, recorder))
            }
            _ => self.advance_crowd(steps, recorder),
        }
    }

    fn state(&mut self, visit: &mut dyn FnMut(&mut [u8])) {
        visit(bytemuck::bytes_of_mut(&mut self.field.base));
        visit(bytemuck::cast_slice_mut(&mut self.field.strips));
        self.droplets.state(visit);
    }

    fn field(&self, values: &mut Vec<f32>) {
        values.extend(self.field.concentration());
    }
}
