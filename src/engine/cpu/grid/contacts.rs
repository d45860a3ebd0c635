//! Contacts, from a cell list that is sorted afresh at each step. Twin of shaders/crowd.wgsl.

use fearless_simd::Level;
use fearless_simd::prelude::*;
use rayon::prelude::*;

use super::bands::{Bands, Entry, HALO, in_parts};
use crate::config::Grid;
use crate::engine::cpu::lanes::{
    Floats, LANES, Words, lane_numbers, pairwise_sum, splat, squared_length,
};
use crate::model::Position;
use crate::simd::dispatch;

/// A band has about this many droplets, so that its list stays in the cache, and at least these rows of cells.
const DROPLETS_A_BAND: usize = 2048;
const LEAST_ROWS: usize = 16;

#[derive(Clone, Copy)]
struct Listed {
    place: [u32; 2],
    /// In its band, which has a border of one cell all round.
    cell: u32,
}

#[derive(Clone, Copy)]
struct Layout {
    side: f64,
    centre: Position,
    diameter: f32,
    /// The box is 2 to this power of parts wide. A reflecting one takes half the period, so nothing wraps.
    bits: u32,
    parts_a_radius: f64,
    /// Cells along a side.
    across: usize,
    wraps: bool,
    /// A band has 2 to this power of rows.
    band_bits: u32,
}

/// One band's droplets by cell. Those of cell i begin at `starts[i]`.
#[derive(Clone, Default)]
struct Sorted {
    starts: Vec<u32>,
    places: [Vec<u32>; 2],
}

pub(super) struct Contacts {
    level: Level,
    layout: Layout,
    bands: Bands<Listed>,
    sorted: Vec<Sorted>,
}

impl Contacts {
    pub fn new(level: Level, grid: &Grid) -> Self {
        let across = grid.list_cells(grid.diameter);
        let bits = if grid.is_periodic() { 32 } else { 31 };
        let rows = (across * DROPLETS_A_BAND / grid.droplets)
            .min(across)
            .max(LEAST_ROWS)
            .next_power_of_two();
        let layout = Layout {
            side: grid.side,
            centre: grid.centre,
            diameter: grid.diameter as f32,
            bits,
            parts_a_radius: (1u64 << bits) as f64 / grid.side,
            across,
            wraps: grid.is_periodic() && across > 1,
            band_bits: rows.ilog2(),
        };
        let count = across.div_ceil(rows);
        Self {
            level,
            layout,
            bands: Bands::new(grid.droplets, count),
            sorted: vec![Sorted::default(); count],
        }
    }

    /// For each droplet, Σ (σ − r) r̂ over those that it touches. K times that is its drift.
    pub fn overlaps(&mut self, positions: &[Position], overlaps: &mut [[f32; 2]]) {
        let level = self.level;
        let layout = self.layout;
        self.bands
            .fill(positions, |droplet, position, bands| layout.enter(droplet, position, bands));
        let bands = &self.bands;
        self.sorted.par_iter_mut().enumerate().for_each(|(band, sorted)| {
            sorted.sort(layout, bands, band);
            dispatch!(level, simd => sorted.answer(simd, layout, bands, band));
        });
        bands.collect(overlaps);
    }
}

impl Layout {
    fn rows_of(&self, band: usize) -> usize {
        (self.across - (band << self.band_bits)).min(1 << self.band_bits)
    }

    /// Lists a droplet in its own cell, and as a halo copy in each border that stands for that cell.
    #[inline(always)]
    fn enter(&self, droplet: u32, [x, y]: Position, bands: &mut [Vec<Entry<Listed>>]) {
        let place = [
            in_parts(x - self.centre[0], self.side, self.parts_a_radius),
            in_parts(y - self.centre[1], self.side, self.parts_a_radius),
        ];
        let cell_of = |at: u32| {
            (((u64::from(at) * self.across as u64) >> self.bits) as usize).min(self.across - 1)
        };
        let column = cell_of(place[0]);
        let row = cell_of(place[1]);
        let count = bands.len();
        let band = row >> self.band_bits;
        let row_in_band = row & ((1 << self.band_bits) - 1);
        let mut list = |band: usize, row: usize, droplet: u32| {
            let at =
                |column: usize| Listed { place, cell: (row * (self.across + 2) + column) as u32 };
            bands[band].push(Entry::new(droplet, at(column + 1)));
            if self.wraps && (column == 0 || column + 1 == self.across) {
                bands[band]
                    .push(Entry::new(HALO, at(if column == 0 { self.across + 1 } else { 0 })));
            }
        };
        list(band, row_in_band + 1, droplet);
        if row_in_band == 0 && (band > 0 || self.wraps) {
            let below = band.checked_sub(1).unwrap_or(count - 1);
            list(below, self.rows_of(below) + 1, HALO);
        }
        if row_in_band + 1 == self.rows_of(band) && (band + 1 < count || self.wraps) {
            list(if band + 1 < count { band + 1 } else { 0 }, 0, HALO);
        }
    }
}

impl Sorted {
    /// A counting sort, so a cell holds any number.
    fn sort(&mut self, layout: Layout, bands: &Bands<Listed>, band: usize) {
        self.starts.clear();
        self.starts.resize((layout.rows_of(band) + 2) * (layout.across + 2) + 2, 0);
        let starts = &mut self.starts[..];
        let [xs, ys] = &mut self.places;
        let mut total = 0;
        bands.of(band).flatten().for_each(|entry| starts[entry.item.cell as usize + 2] += 1);
        for start in starts.iter_mut() {
            total += *start;
            *start = total;
        }
        xs.resize(total as usize + LANES, 0);
        ys.resize(total as usize + LANES, 0);
        bands.of(band).flatten().for_each(|Entry { item, .. }| {
            let next = &mut starts[item.cell as usize + 1];
            (xs[*next as usize], ys[*next as usize]) = (item.place[0], item.place[1]);
            *next += 1;
        });
    }

    #[inline(always)]
    fn answer<S: Simd>(&self, simd: S, layout: Layout, bands: &Bands<Listed>, band: usize) {
        for entries in bands.of(band) {
            for entry in entries {
                if !entry.is_halo() {
                    entry.answer(self.overlap(simd, layout, entry.item));
                }
            }
        }
    }

    /// Its neighbours are three runs of the list, which are laid end to end in the lanes.
    #[inline(always)]
    fn overlap<S: Simd>(
        &self,
        simd: S,
        layout: Layout,
        Listed { place, cell }: Listed,
    ) -> [f32; 2] {
        let width = layout.across + 2;
        let corner = cell as usize - layout.across - 3;
        let mut origins = [0; 3];
        let mut ends = [0; 3];
        let mut total = 0;
        for row in 0..3 {
            let starts = &self.starts[corner + row * width..][..4];
            origins[row] = starts[0] - total;
            total += starts[3] - starts[0];
            ends[row] = total;
        }
        let zero = splat(simd, 0.0);
        let unit = layout.parts_a_radius.recip() as f32;
        let mut sum = [zero; 2];
        let mut first = 0;
        while first < total {
            let lanes = lane_numbers(simd) + first;
            let mut apart = [zero; 2];
            for axis in 0..2 {
                let mut others = [lanes; 3];
                for row in 0..3 {
                    others[row] = Words::from_slice(
                        simd,
                        &self.places[axis][(origins[row] + first) as usize..][..LANES],
                    );
                }
                let others = lanes
                    .simd_lt(ends[0])
                    .select(others[0], lanes.simd_lt(ends[1]).select(others[1], others[2]));
                apart[axis] = (Words::splat(simd, place[axis]) - others)
                    .cast_signed()
                    .to_float::<Floats<S>>()
                    * unit;
            }
            // A droplet is at no distance from itself. Nor has another at the very same place any direction.
            let distance = squared_length(apart).sqrt();
            let touches =
                lanes.simd_lt(total) & distance.simd_gt(0.0) & distance.simd_lt(layout.diameter);
            let share = touches.select((splat(simd, layout.diameter) - distance) / distance, zero);
            (sum, first) = (
                [share.mul_add(apart[0], sum[0]), share.mul_add(apart[1], sum[1])],
                first + LANES as u32,
            );
        }
        [pairwise_sum(sum[0]), pairwise_sum(sum[1])]
    }
}
