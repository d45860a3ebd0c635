//! Takes the sums of sixteen droplets as their frames pass: a multiple-tau correlator with exact positions.
//!
//! Each level holds its last samples, and sums every term that ends in a block of them once that block is full.
//! Twin of shaders/observe.wgsl.

use std::ops::Range;
use std::sync::Arc;

use bytemuck::{Pod, Zeroable};
use fearless_simd::prelude::*;
use fearless_simd::{Level as InstructionSet, f32x16};

use super::exact;
use super::layout::{BLOCK, DROPPED_BITS, HISTORY, Lag, Layout, RADIAL_BINS, Term, head, map_cell};
use super::totals::Tally;
use crate::model::{Domain, Position};
use crate::simd::dispatch;

pub(crate) const LANES: usize = 16;

/// The x and the y of each droplet.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
struct Vectors([[f32; LANES]; 2]);

type Places = [[f64; LANES]; 2];

impl Vectors {
    #[inline(always)]
    fn between(from: &Places, to: &Places) -> Self {
        let mut vectors = Self::zeroed();
        for lane in 0..LANES {
            vectors.0[0][lane] = (to[0][lane] - from[0][lane]) as f32;
            vectors.0[1][lane] = (to[1][lane] - from[1][lane]) as f32;
        }
        vectors
    }

    #[inline(always)]
    fn get<S: Simd>(&self, simd: S) -> [f32x16<S>; 2] {
        [f32x16::load_array_ref(simd, &self.0[0]), f32x16::load_array_ref(simd, &self.0[1])]
    }

    #[inline(always)]
    fn to<S: Simd>(&self, simd: S, later: &Self) -> [f32x16<S>; 2] {
        let ([x0, y0], [x1, y1]) = (self.get(simd), later.get(simd));
        [x1 - x0, y1 - y0]
    }
}

#[inline(always)]
fn dot<S: Simd>(a: [f32x16<S>; 2], b: [f32x16<S>; 2]) -> f32x16<S> {
    a[0].mul_add(b[0], a[1] * b[1])
}

/// The samples of one level, since [`first_held`].
struct Level {
    /// Positions are held as f32 from here, which follows the droplets.
    reference: Places,
    positions: Vec<Vectors>,
    /// The step that ends on each sample.
    steps: Vec<Vectors>,
    /// The samples taken so far, and the frame of the next.
    taken: usize,
    next_frame: u64,
}

fn first_held(taken: usize) -> usize {
    (taken - taken % BLOCK).saturating_sub(HISTORY)
}

pub(crate) struct Correlator {
    layout: Arc<Layout>,
    domain: Domain,
    /// The group of each droplet. Spare lanes stay at the origin, so they add nothing.
    groups: Vec<u64>,
    first: Places,
    last: Places,
    levels: Vec<Level>,
    /// The frames seen so far.
    frames: u64,
}

/// The sums of one kind of term in each lane, and their count.
type Partial<S> = [f32x16<S>; 3];

impl Correlator {
    pub fn new(layout: Arc<Layout>, domain: Domain, groups: Vec<u64>) -> Self {
        let nowhere = Places::zeroed();
        let level = |level| {
            let room = layout.samples_before(level, u64::MAX).min(HISTORY + BLOCK);
            let [positions, steps] = [(); 2].map(|()| Vec::with_capacity(room));
            Level {
                reference: nowhere,
                positions,
                steps,
                taken: 0,
                next_frame: layout.sampling(level)[0],
            }
        };
        let levels = (0..layout.levels()).map(level).collect();
        Self { layout, domain, groups, first: nowhere, last: nowhere, levels, frames: 0 }
    }

    /// Of one with any number of droplets.
    pub fn state_bytes(layout: &Layout) -> u64 {
        let samples = |level| layout.samples_before(level, u64::MAX).min(HISTORY + BLOCK) + 1;
        ((0..layout.levels()).map(samples).sum::<usize>() * 2 * size_of::<Vectors>()) as u64
    }

    /// Shows `visit` its state as it is after so many frames. That has the same size whether or not it has finished.
    pub fn state(&mut self, frames: u64, visit: &mut dyn FnMut(&mut [u8])) {
        self.frames = frames;
        visit(bytemuck::bytes_of_mut(&mut self.first));
        visit(bytemuck::bytes_of_mut(&mut self.last));
        for (number, level) in (0..).zip(&mut self.levels) {
            let [first, spacing] = self.layout.sampling(number);
            level.taken = self.layout.samples_before(number, frames);
            level.next_frame = first + level.taken as u64 * spacing;
            visit(bytemuck::bytes_of_mut(&mut level.reference));
            for samples in [&mut level.positions, &mut level.steps] {
                samples.resize(level.taken - first_held(level.taken), Vectors::zeroed());
                visit(bytemuck::cast_slice_mut(samples));
            }
        }
    }

    /// Takes the next frames. Each has a position for each droplet, which is NaN once it has left.
    pub fn add<'b>(
        &mut self,
        frames: &mut impl Iterator<Item = &'b [Position]>,
        tally: &mut Tally,
    ) {
        dispatch!(InstructionSet::new(), simd => self.add_in(simd, frames, tally));
    }

    #[inline(always)]
    fn add_in<'b, S: Simd>(
        &mut self,
        simd: S,
        frames: &mut impl Iterator<Item = &'b [Position]>,
        tally: &mut Tally,
    ) {
        let layout = &*Arc::clone(&self.layout);
        let mut next_lag = layout.lags.partition_point(|lag| lag.frames < self.frames);
        for positions in frames {
            let mut now = Places::zeroed();
            match <&[Position; LANES]>::try_from(positions) {
                Ok(all) => (0..LANES).for_each(|lane| [now[0][lane], now[1][lane]] = all[lane]),
                _ => (0..).zip(positions).for_each(|(lane, &at)| [now[0][lane], now[1][lane]] = at),
            }
            if self.frames == 0 {
                (self.first, self.last) = (now, now);
                self.levels.iter_mut().for_each(|level| level.reference = now);
            }
            if layout.lags.get(next_lag).is_some_and(|lag| lag.frames == self.frames) {
                let from_first = Vectors::between(&self.first, &now).get(simd);
                let sums = with_square::<S, true>(
                    [f32x16::splat(simd, 0.0); 3],
                    dot(from_first, from_first),
                );
                self.flush(
                    Term::Overlapping,
                    layout.cell_word(next_lag, layout.ages.len()),
                    sums,
                    tally,
                );
                next_lag += 1;
            }
            if layout.has_map {
                self.visit_map(positions, tally);
            }
            let step = Vectors::between(&self.last, &now);
            for number in 0..self.levels.len() {
                let level = &mut self.levels[number];
                // A level's frames are among those of the one below.
                if level.next_frame != self.frames {
                    break;
                }
                level.positions.push(Vectors::between(&level.reference, &now));
                level.steps.push(step);
                level.taken += 1;
                level.next_frame += 10u64.pow(number as u32);
                if level.taken.is_multiple_of(BLOCK) {
                    self.sum_block(number, tally);
                    self.levels[number].forget();
                }
            }
            (self.last, self.frames) = (now, self.frames + 1);
        }
    }

    /// Sums the blocks that are not full. Call it once, when no droplet has any more frames.
    pub fn finish(&mut self, tally: &mut Tally) {
        for number in 0..self.levels.len() {
            if !self.levels[number].taken.is_multiple_of(BLOCK) {
                self.sum_block(number, tally);
            }
        }
    }

    fn visit_map(&self, positions: &[Position], tally: &mut Tally) {
        let first = self.layout.map_word(self.layout.coarse_age(self.frames));
        for (&at, &group) in positions.iter().zip(&self.groups).filter(|(at, _)| !at[0].is_nan()) {
            let cell = map_cell(at, self.domain).unwrap_or(0);
            tally.words(&self.layout, group)[first + cell] += 1;
        }
    }

    #[inline(never)]
    fn sum_block(&self, number: usize, tally: &mut Tally) {
        let newest = self.levels[number].positions.last();
        if newest.is_some_and(|newest| newest.0[0].iter().any(|x| x.is_nan())) {
            dispatch!(InstructionSet::new(), simd => self.sum_block_in::<_, true>(simd, number, tally));
        } else {
            dispatch!(InstructionSet::new(), simd => self.sum_block_in::<_, false>(simd, number, tally));
        }
    }

    /// `GAPS` says that some droplets have left. Their terms are NaN, and are neither added nor counted.
    #[inline(always)]
    fn sum_block_in<S: Simd, const GAPS: bool>(&self, simd: S, number: usize, tally: &mut Tally) {
        let (layout, level) = (&*self.layout, &self.levels[number]);
        let block = (level.taken - 1) / BLOCK * BLOCK..level.taken;
        let held = level.taken - level.positions.len();
        let (positions, steps) = (&level.positions[..], &level.steps[..]);
        let last = layout.samples_before(number as u32, u64::MAX) - 1;
        let (zero, one) = (f32x16::splat(simd, 0.0), f32x16::splat(simd, 1.0));
        let lags = || layout.lags.iter().enumerate().filter(|(_, lag)| lag.level == number as u32);
        for age in 0..layout.ages.len() {
            let Range { start, end } = layout.age_range(age);
            let starts = [start, end].map(|frame| layout.samples_before(number as u32, frame));
            if starts[0] >= block.end || starts[1] + HISTORY <= block.start {
                continue;
            }
            // Where terms of this age end, if they span `back` samples and end on one sample in `pace`.
            let ends = |back: usize, pace: usize| {
                let first = block.start.max(starts[0] + back);
                let aligned = first + last.saturating_sub(first) % pace;
                (aligned - held..block.end.min(starts[1] + back).saturating_sub(held)).step_by(pace)
            };
            for (index, lag) in lags() {
                let (reach, cell) = (lag.reach(), layout.cell_word(index, age));
                let pairs = ends(reach, lag.pace as usize);
                if pairs.len() > 0 {
                    let (mut squares, mut products) = ([zero; 3], [zero; 3]);
                    for end in pairs.clone() {
                        let apart = positions[end - reach].to(simd, &positions[end]);
                        squares = with_square::<S, GAPS>(squares, dot(apart, apart));
                        let product = dot(steps[end - reach].get(simd), steps[end].get(simd));
                        products[0] += if GAPS {
                            product.simd_eq(product).select(product, zero)
                        } else {
                            product
                        };
                    }
                    if !GAPS {
                        squares[2] = f32x16::splat(simd, pairs.len() as f32);
                    }
                    products[2] = squares[2];
                    // No step ends on the first frame.
                    if held == 0
                        && pairs.clone().next() == Some(reach)
                        && layout.sampling(number as u32)[0] == 0
                    {
                        let x = positions[reach].get(simd)[0];
                        products[2] -= x.simd_eq(x).select(one, zero);
                    }
                    self.flush(Term::Overlapping, cell, squares, tally);
                    self.flush(Term::StepProduct, cell, products, tally);
                    self.bin(simd, lag, (positions, pairs), layout.coarse_age(start), tally);
                }
                if ends(reach, reach).len() > 0 {
                    let mut squares = [zero; 3];
                    for end in ends(reach, reach) {
                        let apart = positions[end - reach].to(simd, &positions[end]);
                        squares = with_square::<S, true>(squares, dot(apart, apart));
                    }
                    self.flush(Term::Disjoint, cell, squares, tally);
                }
                if ends(2 * reach, reach).len() > 0 {
                    let mut cosines = [zero; 3];
                    for end in ends(2 * reach, reach) {
                        let before = positions[end - 2 * reach].to(simd, &positions[end - reach]);
                        let after = positions[end - reach].to(simd, &positions[end]);
                        let lengths = (dot(before, before) * dot(after, after)).sqrt();
                        // A chord of no length has no angle.
                        let has_angle = lengths.simd_gt(zero);
                        cosines[0] += has_angle.select(dot(before, after) / lengths, zero);
                        cosines[2] += has_angle.select(one, zero);
                    }
                    self.flush(Term::Cosine, cell, cosines, tally);
                }
            }
        }
    }

    /// The lanes of each group.
    fn lanes_by_group(&self) -> impl Iterator<Item = (u64, Range<usize>)> {
        self.groups.chunk_by(u64::eq).scan(0, |end, same| {
            *end += same.len();
            Some((same[0], *end - same.len()..*end))
        })
    }

    #[inline(always)]
    fn bin<S: Simd>(
        &self,
        simd: S,
        lag: &Lag,
        (positions, ends): (&[Vectors], impl Iterator<Item = usize> + Clone),
        coarse_age: usize,
        tally: &mut Tally,
    ) {
        let Some([histogram, lowest]) = lag.histogram else { return };
        // The same bins, on the bits of an f32.
        let [floor, ceiling] = [lowest - 1, lowest + RADIAL_BINS - 2]
            .map(|bin| f64::from_bits((bin as u64) << DROPPED_BITS) as f32);
        let (reach, first) = (lag.reach(), self.layout.histogram_word(histogram, coarse_age));
        for (group, lanes) in self.lanes_by_group() {
            let counts = &mut tally.words(&self.layout, group)[first..][..RADIAL_BINS];
            for end in ends.clone() {
                let apart = positions[end - reach].to(simd, &positions[end]);
                let square = dot(apart, apart);
                let bins = (square.max(floor).min(ceiling).to_bits() - floor.to_bits()) >> 20;
                let (bins, is_number) = (bins.to_array(), square.simd_eq(square).to_bitmask());
                if lanes.len() == LANES && is_number.count_ones() == LANES as u32 {
                    bins.into_iter().for_each(|bin| counts[bin as usize % RADIAL_BINS] += 1);
                    continue;
                }
                for lane in lanes.clone() {
                    counts[bins[lane] as usize % RADIAL_BINS] += (is_number >> lane & 1) as i64;
                }
            }
        }
    }

    #[inline(always)]
    fn flush<S: Simd>(&self, term: Term, cell: usize, partial: Partial<S>, tally: &mut Tally) {
        let lanes = [partial[0].to_array(), partial[1].to_array(), partial[2].to_array()];
        let is_whole = self.groups.len() == LANES && self.groups[0] == self.groups[LANES - 1];
        if !is_whole {
            return self.flush_by_group(term, cell, &lanes, tally);
        }
        let words = tally.words(&self.layout, self.groups[0]);
        words[cell + term.count()] += partial[2].reduce_sum() as i64;
        for (first, terms) in term.sums().zip(lanes) {
            if !exact::add_together(&mut words[cell + first..], terms) {
                add_each(words, cell + first, &terms);
            }
        }
    }

    #[inline(never)]
    fn flush_by_group(
        &self,
        term: Term,
        cell: usize,
        partial: &[[f32; LANES]; 3],
        tally: &mut Tally,
    ) {
        for (group, lanes) in self.lanes_by_group() {
            let words = tally.words(&self.layout, group);
            words[cell + term.count()] += partial[2][lanes.clone()].iter().sum::<f32>() as i64;
            for (first, terms) in term.sums().zip(partial) {
                add_each(words, cell + first, &terms[lanes.clone()]);
            }
        }
    }
}

#[inline(never)]
fn add_each(words: &mut [i64], first: usize, terms: &[f32]) {
    for &term in terms {
        words[head::UNSOUND] += i64::from(!exact::add(&mut words[first..], term));
    }
}

/// Adds r² and r⁴. With `GAPS` it leaves out NaN, and counts the rest.
#[inline(always)]
fn with_square<S: Simd, const GAPS: bool>(
    [sum, fourth, count]: Partial<S>,
    square: f32x16<S>,
) -> Partial<S> {
    if !GAPS {
        return [sum + square, square.mul_add(square, fourth), count];
    }
    let is_number = square.simd_eq(square);
    let square = is_number.select(square, f32x16::splat(square.simd, 0.0));
    [sum + square, square.mul_add(square, fourth), is_number.select(count + 1.0, count)]
}

impl Level {
    /// Drops all but the history, and moves the reference to the newest sample, or for a droplet that has left, nowhere.
    #[inline(always)]
    fn forget(&mut self) {
        self.positions.drain(..self.positions.len() - HISTORY);
        self.steps.drain(..self.steps.len() - HISTORY);
        let newest = self.positions[HISTORY - 1].0;
        let shift = newest.as_flattened();
        for position in &mut self.positions {
            position.0.as_flattened_mut().iter_mut().zip(shift).for_each(|(at, by)| *at -= by);
        }
        self.reference
            .as_flattened_mut()
            .iter_mut()
            .zip(shift)
            .for_each(|(at, &by)| *at += f64::from(by));
    }
}
