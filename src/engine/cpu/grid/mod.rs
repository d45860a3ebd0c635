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
use super::motion::{Influences, Walls, move_droplet};
use super::noise::Key;
use crate::config::{Grid, Realisation, Run};
use crate::engine::host::{Recorder, Stepper};
use crate::engine::noise::Stream;
use crate::engine::{GAUSSIAN_REACH, Sample, start_position};
use crate::model::{Coefficients, Parameters, Position};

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
    coefficients: Coefficients,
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
        Realisation { parameters, trajectory }: Realisation,
    ) -> Self {
        let starts = (0..grid.droplets).map(|droplet| start_position(run, trajectory, droplet));
        Self {
            key: Key::new(run.seed, Stream::Translation),
            trajectory,
            positions: starts.collect(),
            ..Self::without_droplets(level, grid, &parameters, run.dt)
        }
    }

    fn without_droplets(level: Level, grid: &'a Grid, parameters: &Parameters, dt: f64) -> Self {
        let coefficients = Coefficients::new(parameters, dt, Some(grid.cell));
        Self {
            level,
            grid,
            coefficients,
            dt,
            key: Key::new(0, Stream::Translation),
            trajectory: 0,
            substeps: grid.substeps(parameters, dt),
            substep: Substep {
                mixing: coefficients.mixing as f32,
                emission: coefficients.emission as f32,
            },
            field: Field::new(grid),
            next: Field::new(grid),
            positions: Vec::new(),
        }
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
            let sample =
                self.swim(0, sensed.unwrap_or_default(), kicks[step as usize % 32], step, recorder);
            if recorder.wants(step) {
                recorder.record(step, |_| sample);
            }
        }
    }

    /// Any number of droplets in a box of any size, at a cost of cells plus droplets.
    fn advance_crowd(&mut self, steps: Range<u32>, recorder: &mut Recorder) {
        let (mut crowd, mut samples) = (Crowd::new(self.grid), Vec::new());
        for step in steps {
            self.sense_and_emit(&mut crowd, step);
            dispatch!(self.level, simd => self.move_crowd(simd, step, &crowd.sensed, &mut samples, recorder));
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
        let droplets = footprints.par_iter_mut().zip(sensed).zip(&self.positions);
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
            self.sweep_bands(footprints, in_band, *least_share);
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
    fn move_crowd<S: Simd>(
        &mut self,
        simd: S,
        step: u32,
        sensed: &[[f32; 2]],
        samples: &mut Vec<Sample>,
        recorder: &mut Recorder,
    ) {
        samples.clear();
        for (first, sensed) in (0..).step_by(LANES).zip(sensed.chunks(LANES)) {
            let normals = self.key.normals(
                Words::splat(simd, step / 2),
                Words::splat(simd, self.trajectory),
                lane_numbers(simd) + first as u32,
            );
            let [x, y] = normals[step as usize % 2];
            for (lane, &sensed) in sensed.iter().enumerate() {
                samples.push(self.swim(first + lane, sensed, [x[lane], y[lane]], step, recorder));
            }
        }
    }

    #[inline(always)]
    fn accept_substep(&mut self) {
        std::mem::swap(&mut self.field.strips, &mut self.next.strips);
        self.field.set_ghosts();
    }

    /// Moves one droplet, and returns it as it was.
    #[inline(always)]
    fn swim(
        &mut self,
        droplet: usize,
        sensed: [f32; 2],
        normals: [f32; 2],
        step: u32,
        recorder: &mut Recorder,
    ) -> Sample {
        let influences = Influences {
            sensed: Some(sensed.map(f64::from)),
            propulsion: None,
            kick: normals.map(|normal| self.coefficients.kick * f64::from(normal)),
        };
        let walls = self
            .grid
            .domain()
            .confining_side()
            .map_or(Walls::None, |side| Walls::Box { half: side / 2.0 });
        let position = self.positions[droplet];
        let moved = move_droplet(
            position,
            influences,
            (&self.coefficients, self.dt),
            walls,
            step,
            recorder,
        );
        self.positions[droplet] = moved.position;
        moved.sample(position)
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
        grid_box.positions = positions;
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
        visit(bytemuck::cast_slice_mut(&mut self.positions));
    }

    fn field(&self, values: &mut Vec<f32>) {
        values.extend(self.field.concentration());
    }
}
