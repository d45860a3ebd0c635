//! The structure factor S(k) = ⟨|Σ exp(ik·Y)|²⟩/N, over rings of the box's own wave vectors k = 2πn/L.

use std::f64::consts::TAU;

use fearless_simd::Level;
use fearless_simd::prelude::*;

use crate::config::Grid;
use crate::engine::cpu::lanes::{LANES, Words, polar, splat, squared_length};
use crate::model::Position;
use crate::simd::dispatch;

/// k reaches this many times 2π/σ, which is past the first peak, unless that takes a greater |n| than `MOST_WAVES`.
const PEAKS: f64 = 2.0;
const MOST_WAVES: f64 = 2048.0;
const MOST_BINS: usize = 256;
/// Terms of the sums, over all frames: a few seconds' work. Beyond it, each frame takes the next few vectors of each ring.
const BUDGET: usize = 1 << 32;
const LEAST_A_BIN: usize = 4;

pub(super) struct Modes {
    /// The n of each bin, from one half of the plane, in no order of direction.
    bins: Vec<Vec<[i16; 2]>>,
    /// A bin's width in |n|, and the k of |n| = 1.
    width: usize,
    unit: f64,
    each_frame: usize,
}

impl Modes {
    /// `frames` counts those of all boxes.
    pub fn new(grid: &Grid, frames: usize) -> Self {
        let waves = (PEAKS * grid.side / grid.diameter).clamp(4.0, MOST_WAVES) as usize;
        let width = waves.div_ceil(MOST_BINS);
        let mut bins = vec![Vec::new(); waves / width];
        for y in 0..=waves as i16 {
            for x in (if y == 0 { 1 } else { -(waves as i16) })..=waves as i16 {
                let length = f64::from(i32::from(x).pow(2) + i32::from(y).pow(2)).sqrt();
                if let Some(bin) = bins.get_mut((length - 0.5) as usize / width) {
                    bin.push([x, y]);
                }
            }
        }
        // Multiples of the golden ratio's fraction scatter the vectors.
        let scattered = |&[x, y]: &[i16; 2]| {
            (i32::from(x) + (i32::from(y) << 13)).cast_unsigned().wrapping_mul(0x9E37_79B9)
        };
        bins.iter_mut().for_each(|bin| bin.sort_unstable_by_key(scattered));
        let each_frame =
            (BUDGET / (frames * grid.droplets.max(LANES) * bins.len())).max(LEAST_A_BIN);
        Self { bins, width, unit: TAU / grid.side, each_frame }
    }

    pub fn centre(&self, bin: usize) -> f64 {
        self.unit * (0.5 + (bin as f64 + 0.5) * self.width as f64)
    }

    pub fn structure_factor(&self, grid: &Grid, positions: &[Position], serial: usize) -> Vec<f64> {
        // In 2³² parts of the side, a phase n·Y wraps without loss.
        let parts = |at: f64| (at / grid.side * 4_294_967_296.0) as i64 as u32;
        let places: Vec<[u32; 2]> = positions.iter().map(|position| position.map(parts)).collect();
        let taken = |bin: &Vec<[i16; 2]>| bin.len().min(self.each_frame);
        let vectors: Vec<[i16; 2]> = self
            .bins
            .iter()
            .flat_map(|bin| {
                (0..taken(bin)).map(move |place| bin[(serial * taken(bin) + place) % bin.len()])
            })
            .collect();
        let level = Level::new();
        let mut squares = vectors
            .chunks(LANES)
            .flat_map(|vectors| dispatch!(level, simd => squared_sums(simd, vectors, &places)));
        let mean = |bin| {
            squares.by_ref().take(taken(bin)).map(f64::from).sum::<f64>()
                / (taken(bin) * places.len()) as f64
        };
        self.bins.iter().map(mean).collect()
    }
}

/// |Σ exp(ik·Y)|² for up to sixteen vectors.
#[inline(always)]
fn squared_sums<S: Simd>(simd: S, vectors: &[[i16; 2]], places: &[[u32; 2]]) -> [f32; LANES] {
    let mut waves = [[0; LANES]; 2];
    for (lane, vector) in vectors.iter().enumerate() {
        (waves[0][lane], waves[1][lane]) = (vector[0] as u32, vector[1] as u32);
    }
    let along_x = Words::load_array(simd, waves[0]);
    let along_y = Words::load_array(simd, waves[1]);
    let zero = splat(simd, 0.0);
    let mut total = [zero; 2];
    // Two levels of sums keep f32's rounding small for a million terms.
    for places in places.chunks(1024) {
        let mut sum = [zero; 2];
        for &[x, y] in places {
            let [cos, sin] = polar(splat(simd, 1.0), along_x * x + along_y * y);
            sum = [sum[0] + cos, sum[1] + sin];
        }
        total = [total[0] + sum[0], total[1] + sum[1]];
    }
    squared_length(total).to_array()
}
