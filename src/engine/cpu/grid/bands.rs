//! Hands droplets to the bands of rows that they reach, and brings back what each band found for them.
//!
//! A band gets its droplets in their order, so no sum depends on the threads.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use rayon::prelude::*;

use crate::engine::cpu::lanes::LANES;
use crate::model::Position;

/// Marks a halo copy: a droplet that a band must know of, but that another band answers for.
pub(super) const HALO: u32 = u32::MAX;

/// The droplets that one thread takes at a time: enough to repay waking it.
pub(super) fn share_of(droplets: usize) -> usize {
    droplets.div_ceil((droplets / 2048).clamp(1, 64)).next_multiple_of(LANES)
}

pub(super) struct Entry<T> {
    /// Its number within its share, or [`HALO`].
    droplet: u32,
    pub item: T,
    answer: AtomicU64,
}

impl<T> Entry<T> {
    #[inline(always)]
    pub fn new(droplet: u32, item: T) -> Self {
        Self { droplet, item, answer: AtomicU64::new(0) }
    }

    #[inline(always)]
    pub fn is_halo(&self) -> bool {
        self.droplet == HALO
    }

    #[inline(always)]
    pub fn answer(&self, answer: [f32; 2]) {
        self.answer.store(bytemuck::cast(answer), Relaxed);
    }
}

pub(super) struct Bands<T> {
    share: usize,
    /// `[share][band]`.
    entries: Vec<Vec<Vec<Entry<T>>>>,
}

impl<T: Send + Sync> Bands<T> {
    pub fn new(droplets: usize, bands: usize) -> Self {
        let share = share_of(droplets);
        let empty = |_| (0..bands).map(|_| Vec::new()).collect();
        Self { share, entries: (0..droplets.div_ceil(share)).map(empty).collect() }
    }

    /// `enter` pushes a droplet onto each band that it reaches, with the given number in one of them.
    pub fn fill(
        &mut self,
        positions: &[Position],
        enter: impl Fn(u32, Position, &mut [Vec<Entry<T>>]) + Sync,
    ) {
        // There are fewer shares once droplets have left.
        self.entries.truncate(positions.len().div_ceil(self.share));
        self.entries.par_iter_mut().zip(positions.par_chunks(self.share)).for_each(
            |(bands, positions)| {
                bands.iter_mut().for_each(Vec::clear);
                (0..)
                    .zip(positions)
                    .for_each(|(droplet, &position)| enter(droplet, position, bands));
            },
        );
    }

    /// A band's entries, in pieces.
    #[inline(always)]
    pub fn of(&self, band: usize) -> impl Iterator<Item = &[Entry<T>]> {
        self.entries.iter().map(move |bands| &bands[band][..])
    }

    pub fn collect(&self, answers: &mut [[f32; 2]]) {
        self.entries.par_iter().zip(answers.par_chunks_mut(self.share)).for_each(
            |(bands, answers)| {
                for entry in bands.iter().flatten() {
                    if let Some(answer) = answers.get_mut(entry.droplet as usize) {
                        *answer = bytemuck::cast(entry.answer.load(Relaxed));
                    }
                }
            },
        );
    }
}

/// A coordinate in 2³² parts of a period that starts at −side/2. Differences then wrap to the nearest image by themselves.
#[inline(always)]
pub(super) fn in_parts(at: f64, side: f64, parts_a_radius: f64) -> u32 {
    ((at + side / 2.0) * parts_a_radius) as i64 as u32
}
