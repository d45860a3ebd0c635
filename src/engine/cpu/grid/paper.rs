//! The field with the paper's stencil. Twin of shaders/grid_box.wgsl and grid_tiled.wgsl.

use std::ops::Range;

use fearless_simd::Level;
use fearless_simd::prelude::*;
use rayon::prelude::*;

use super::droplets::Droplets;
use super::field::{self, Field};
use super::field_step::{FieldStep, REBASE, WORTH_THREADS};
use super::footprint::{self, Footprint};
use super::small_box::{self, SmallBox};
use crate::config::Grid;
use crate::engine::GAUSSIAN_REACH;
use crate::engine::cpu::lanes::{LANES, Lanes};
use crate::engine::recorder::Recorder;
use crate::model::Position;
use crate::simd::dispatch;

pub(super) fn state_bytes(grid: &Grid) -> u64 {
    let footprints =
        2 * (footprint_nodes(grid) / LANES + 2) * size_of::<(usize, footprint::Profile)>();
    (8 * (grid.nodes + 2) * (grid.nodes + 2 + LANES) + grid.droplets * footprints) as u64
}

fn footprint_nodes(grid: &Grid) -> usize {
    grid.nodes.min((2.0 * GAUSSIAN_REACH / grid.cell) as usize)
}

pub(super) struct PaperField<'a> {
    level: Level,
    grid: &'a Grid,
    field_step: FieldStep,
    pub field: Field,
    /// Receives each sub-step, and then swaps with `field`.
    next: Field,
    crowd: Crowd,
}

impl<'a> PaperField<'a> {
    pub fn new(level: Level, grid: &'a Grid, field_step: FieldStep) -> Self {
        Self {
            level,
            grid,
            field_step,
            field: Field::new(grid),
            next: Field::new(grid),
            crowd: Crowd::new(grid),
        }
    }

    /// Takes a small box of one droplet through these steps. Returns false, and does nothing, for any other.
    pub fn advance_if_small(
        &mut self,
        droplets: &mut Droplets,
        steps: Range<u32>,
        recorder: &mut Recorder,
    ) -> bool {
        match (self.grid.droplets, self.field.pitch) {
            (1, 1) => {
                dispatch!(self.level, simd => self.advance_alone::<_, 1>(simd, droplets, steps, recorder))
            }
            (1, 2) => {
                dispatch!(self.level, simd => self.advance_alone::<_, 2>(simd, droplets, steps, recorder))
            }
            (1, 3) => {
                dispatch!(self.level, simd => self.advance_alone::<_, 3>(simd, droplets, steps, recorder))
            }
            (1, 4) => {
                dispatch!(self.level, simd => self.advance_alone::<_, 4>(simd, droplets, steps, recorder))
            }
            _ => return false,
        }
        true
    }

    /// One droplet, in a box whose rows are `PITCH` vectors long.
    #[inline(always)]
    fn advance_alone<S: Simd, const PITCH: usize>(
        &mut self,
        simd: S,
        droplets: &mut Droplets,
        steps: Range<u32>,
        recorder: &mut Recorder,
    ) {
        let small_box = SmallBox::<PITCH>::new(self.grid);
        let mut kicks = [[0.0; 2]; 32];
        let mut turns = [0.0; 64];
        for step in steps.clone() {
            if step % 32 == 0 || step == steps.start {
                droplets.draw_ahead(simd, step, &mut kicks, &mut turns);
            }
            if step % REBASE == 0 {
                self.field.rebase(simd);
            }
            let position = droplets.positions[0];
            let profiles =
                [small_box.profile(simd, position[0]), small_box.profile(simd, position[1])];
            let mut sensed = None;
            for _ in 0..self.field_step.substeps {
                sensed = sensed.or(Some(small_box::sweep(
                    simd,
                    &self.field.vectors,
                    &profiles,
                    self.field_step.substep,
                    &mut self.next.vectors,
                )));
                if let Some(loss) = self.field_step.loss_at(step) {
                    self.field.decay(simd, 0, loss, self.next.interior());
                }
                self.accept_substep();
            }
            let normals = (kicks[step as usize % 32], turns[step as usize % 64]);
            let sample = droplets.swim_alone(sensed.unwrap_or_default(), normals, step, recorder);
            recorder.record(step, |_| sample);
        }
    }

    /// Senses the field at each droplet, and then takes it through one step, at a cost of cells plus droplets.
    pub fn sense_and_emit(&mut self, positions: &[Position], step: u32, sensed: &mut [[f32; 2]]) {
        let level = self.level;
        let grid = self.grid;
        let mut crowd = std::mem::take(&mut self.crowd);
        let Crowd { footprints, in_band, least_share } = &mut crowd;
        if step.is_multiple_of(REBASE) {
            dispatch!(level, simd => self.field.rebase(simd));
        }
        let droplets = footprints.par_iter_mut().zip(sensed).zip(positions);
        droplets.with_min_len(*least_share).for_each(|((footprint, sensed), position)| {
            *sensed = dispatch!(level, simd => {
                footprint::lay(simd, grid, position[0], &mut footprint[0]);
                footprint::lay(simd, grid, position[1], &mut footprint[1]);
                self.field.sense(simd, footprint)
            });
        });
        in_band.iter_mut().for_each(Vec::clear);
        for (droplet, [_, rows]) in footprints[..positions.len()].iter().enumerate() {
            rows.iter()
                .enumerate()
                .for_each(|(entry, (band, _))| in_band[*band].push((droplet, entry)));
        }
        for _ in 0..self.field_step.substeps {
            self.sweep_bands(footprints, in_band, *least_share, self.field_step.loss_at(step));
        }
        self.crowd = crowd;
    }

    /// Each band takes its droplets in their order, so the sum does not depend on the threads.
    fn sweep_bands(
        &mut self,
        footprints: &[[Footprint; 2]],
        in_band: &[Vec<(usize, usize)>],
        least_share: usize,
        loss: Option<f32>,
    ) {
        let level = self.level;
        let field = &self.field;
        let substep = self.field_step.substep;
        let pitch = self.field.pitch;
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
        std::mem::swap(&mut self.field.vectors, &mut self.next.vectors);
        self.field.set_ghosts();
    }
}

/// The working memory of a step with any number of droplets.
#[derive(Default)]
struct Crowd {
    footprints: Vec<[Footprint; 2]>,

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

            in_band: vec![Vec::new(); grid.nodes.div_ceil(LANES)],
            least_share: if threaded { 1 } else { usize::MAX },
        }
    }
}
