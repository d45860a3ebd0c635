//! Takes the sums of sixteen droplets as their frames pass: a multiple-tau correlator with exact positions.
//!
//! Each level holds its last samples, and sums every term that ends in a block of them once that block is full.
//! Twin of shaders/observe.wgsl.

use std::ops::Range;
use std::sync::Arc;

use bytemuck::{Pod, Zeroable};
use fearless_simd::prelude::*;
use fearless_simd::{Level as InstructionSet, f32x16};

use super::layout::{BLOCK, Lag, Layout, Term, map_cell};
use super::lent::{Counts, LANES, Lent, window};
use super::totals::Tally;
use crate::model::{Domain, Position};
use crate::simd::dispatch;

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

/// The samples of one level: those of the block that is being filled, and the `history` before it.
struct Level {
    /// Positions are held as f32 from here, which follows the droplets.
    reference: Places,
    positions: Vec<Vectors>,
    /// The step that ends on each sample.
    steps: Vec<Vectors>,
    /// The samples taken so far, and the frame of the next.
    taken: usize,
    next_frame: u64,
    history: usize,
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

impl Correlator {
    pub fn new(layout: Arc<Layout>, domain: Domain, groups: Vec<u64>) -> Self {
        let nowhere = Places::zeroed();
        let level = |level| {
            let room = layout.held(level);
            let [positions, steps] = [(); 2].map(|()| Vec::with_capacity(room));
            Level {
                reference: nowhere,
                positions,
                steps,
                taken: 0,
                history: layout.history(level),
                next_frame: layout.sampling(level)[0],
            }
        };
        let levels = (0..layout.levels()).map(level).collect();
        Self { layout, domain, groups, first: nowhere, last: nowhere, levels, frames: 0 }
    }

    /// Of one with any number of droplets.
    pub fn state_bytes(layout: &Layout) -> u64 {
        let samples = |level| layout.held(level) + 1;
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
                samples.resize(
                    level.taken.min(level.history + level.taken % BLOCK),
                    Vectors::zeroed(),
                );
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
                let mut squares = Squares::new(simd);
                squares.add::<true>(Vectors::between(&self.first, &now).get(simd));
                let cell = layout.cell_word(next_lag, layout.ages.len());
                Lent::new(tally, layout, &self.groups).add(
                    Term::Overlapping,
                    cell,
                    squares.sums,
                    squares.counts::<true>(),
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
        let (level, lent) =
            (&self.levels[number], &mut Lent::new(tally, &self.layout, &self.groups));
        let block = Block { layout: &self.layout, number: number as u32, level };
        if level.positions.last().is_some_and(|newest| newest.0[0].iter().any(|x| x.is_nan())) {
            dispatch!(InstructionSet::new(), simd => block.sum::<_, true>(simd, lent));
        } else {
            dispatch!(InstructionSet::new(), simd => block.sum::<_, false>(simd, lent));
        }
    }
}

/// The newest samples of a level.
struct Block<'a> {
    layout: &'a Layout,
    number: u32,
    level: &'a Level,
}

impl Block<'_> {
    /// `GAPS` says that some droplets have left. Their terms are NaN, and are neither added nor counted.
    #[inline(always)]
    fn sum<S: Simd, const GAPS: bool>(&self, simd: S, lent: &mut Lent) {
        let Self { layout, number, level } = *self;
        let block = (level.taken - 1) / BLOCK * BLOCK..level.taken;
        let held = level.taken - level.positions.len();
        let last = layout.samples_before(number, u64::MAX) - 1;
        let starts_with_run = held == 0 && layout.sampling(number)[0] == 0;
        for age in 0..layout.ages.len() {
            let Range { start, end } = layout.age_range(age);
            let starts = [start, end].map(|frame| layout.samples_before(number, frame));
            if starts[0] >= block.end || starts[1] + level.history <= block.start {
                continue;
            }
            // Where terms of this age end, if they span `back` samples and end on one sample in `pace`.
            let ends = |back: usize, pace: usize| {
                let first = block.start.max(starts[0] + back);
                let skipped =
                    if pace > 1 { last.saturating_sub(first) as u32 % pace as u32 } else { 0 };
                first + skipped as usize - held
                    ..block.end.min(starts[1] + back).saturating_sub(held)
            };
            let coarse_age = layout.coarse_age(start);
            for (index, lag) in
                layout.lags.iter().enumerate().filter(|(_, lag)| lag.level == number)
            {
                let (reach, cell) = (lag.reach(), layout.cell_word(index, age));
                let pairs = ends(reach, lag.pace as usize);
                if !pairs.is_empty() {
                    let has_first_frame = starts_with_run && pairs.start == reach;
                    self.add_pairs::<S, GAPS>(simd, lag, (pairs, has_first_frame), cell, lent);
                }
                let increments = ends(reach, reach);
                if !increments.is_empty() {
                    let histogram = lag.histogram.map(|[number, lowest]| {
                        (layout.histogram_word(number, coarse_age), window(lowest))
                    });
                    self.add_increments::<S, GAPS>(
                        simd,
                        (reach, increments),
                        cell,
                        histogram,
                        lent,
                    );
                }
                let corners = ends(2 * reach, reach);
                if !corners.is_empty() {
                    self.add_cosines(simd, (reach, corners), cell, lent);
                }
            }
        }
    }

    #[inline(always)]
    fn add_pairs<S: Simd, const GAPS: bool>(
        &self,
        simd: S,
        lag: &Lag,
        (ends, has_first_frame): (Range<usize>, bool),
        cell: usize,
        lent: &mut Lent,
    ) {
        let (reach, pace) = (lag.reach(), lag.pace as usize);
        let starts = ends.start - reach..ends.end - reach;
        let Level { positions, steps, .. } = self.level;
        let (from, to) = (&positions[starts.clone()], &positions[ends.clone()]);
        let (first_steps, last_steps) = (&steps[starts], &steps[ends]);
        let (mut squares, mut products, mut term) =
            (Squares::new(simd), f32x16::splat(simd, 0.0), 0);
        while term < from.len().min(to.len()).min(first_steps.len()).min(last_steps.len()) {
            squares.add::<GAPS>(from[term].to(simd, &to[term]));
            let product = dot(first_steps[term].get(simd), last_steps[term].get(simd));
            products += if GAPS { or_zero(product) } else { product };
            term += pace;
        }
        let counts = squares.counts::<GAPS>();
        lent.add(Term::Overlapping, cell, squares.sums, counts);
        // No step ends on the first frame.
        let counts = match counts {
            Counts::Same(count) => Counts::Same(count - usize::from(has_first_frame)),
            Counts::Each(counts) => Counts::Each((counts - f32::from(has_first_frame)).max(0.0)),
        };
        lent.add(Term::StepProduct, cell, [products], counts);
    }

    #[inline(always)]
    fn add_increments<S: Simd, const GAPS: bool>(
        &self,
        simd: S,
        (reach, mut ends): (usize, Range<usize>),
        cell: usize,
        histogram: Option<(usize, [f32; 2])>,
        lent: &mut Lent,
    ) {
        let (positions, mut squares) = (&self.level.positions, Squares::new(simd));
        while !ends.is_empty() {
            let square =
                squares.add::<GAPS>(positions[ends.start - reach].to(simd, &positions[ends.start]));
            if let Some((first, window)) = histogram {
                lent.bin::<S, GAPS>(first, window, square);
            }
            ends.start += reach;
        }
        lent.add(Term::Disjoint, cell, squares.sums, squares.counts::<GAPS>());
    }

    #[inline(always)]
    fn add_cosines<S: Simd>(
        &self,
        simd: S,
        (reach, mut ends): (usize, Range<usize>),
        cell: usize,
        lent: &mut Lent,
    ) {
        let (positions, zero) = (&self.level.positions, f32x16::splat(simd, 0.0));
        let (mut cosines, mut counts) = (zero, zero);
        while !ends.is_empty() {
            let corner = &positions[ends.start - reach];
            let (before, after) = (
                positions[ends.start - 2 * reach].to(simd, corner),
                corner.to(simd, &positions[ends.start]),
            );
            let lengths = (dot(before, before) * dot(after, after)).sqrt();
            // A chord of no length has no angle.
            let has_angle = lengths.simd_gt(zero);
            cosines += has_angle.select(dot(before, after) / lengths, zero);
            counts += has_angle.select(f32x16::splat(simd, 1.0), zero);
            ends.start += reach;
        }
        lent.add(Term::Cosine, cell, [cosines], Counts::Each(counts));
    }
}

#[inline(always)]
fn or_zero<S: Simd>(values: f32x16<S>) -> f32x16<S> {
    values.simd_eq(values).select(values, f32x16::splat(values.simd, 0.0))
}

/// Σ r² and Σ r⁴ in each lane. With `GAPS` a NaN is left out, and each lane has its own count.
struct Squares<S: Simd> {
    sums: [f32x16<S>; 2],
    counts: f32x16<S>,
    count: usize,
}

impl<S: Simd> Squares<S> {
    #[inline(always)]
    fn new(simd: S) -> Self {
        let zero = f32x16::splat(simd, 0.0);
        Self { sums: [zero; 2], counts: zero, count: 0 }
    }

    /// Returns r².
    #[inline(always)]
    fn add<const GAPS: bool>(&mut self, apart: [f32x16<S>; 2]) -> f32x16<S> {
        let square = dot(apart, apart);
        let term = if GAPS { or_zero(square) } else { square };
        self.sums = [self.sums[0] + term, term.mul_add(term, self.sums[1])];
        self.count += 1;
        if GAPS {
            self.counts = square.simd_eq(square).select(self.counts + 1.0, self.counts);
        }
        square
    }

    #[inline(always)]
    fn counts<const GAPS: bool>(&self) -> Counts<S> {
        if GAPS { Counts::Each(self.counts) } else { Counts::Same(self.count) }
    }
}

impl Level {
    /// Drops all but the history, and moves the reference to the newest sample, or for a droplet that has left, nowhere.
    #[inline(always)]
    fn forget(&mut self) {
        let forgotten = self.positions.len().saturating_sub(self.history);
        self.positions.drain(..forgotten);
        self.steps.drain(..forgotten);
        let newest = self.positions[self.positions.len() - 1].0;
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
