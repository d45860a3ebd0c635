//! The words that sixteen droplets add to, borrowed from a tally for as long as a block takes.

use std::ops::Range;

use fearless_simd::f32x16;
use fearless_simd::prelude::*;

use super::exact;
use super::layout::{DROPPED_BITS, Layout, RADIAL_BINS, Term, head};
use super::totals::Tally;

pub(crate) const LANES: usize = 16;

/// How many terms are in each lane's sum.
#[derive(Clone, Copy)]
pub(super) enum Counts<S: Simd> {
    Same(usize),
    Each(f32x16<S>),
}

struct Part {
    group: u64,
    lanes: Range<usize>,
    words: Vec<i64>,
}

pub(super) struct Lent<'a> {
    tally: &'a mut Tally,
    parts: Vec<Part>,
}

impl<'a> Lent<'a> {
    /// `groups` has that of each lane in use.
    pub fn new(tally: &'a mut Tally, layout: &Layout, groups: &[u64]) -> Self {
        let mut end = 0;
        let part = |same: &[u64]| {
            end += same.len();
            Part {
                group: same[0],
                lanes: end - same.len()..end,
                words: tally.lend(layout, same[0]),
            }
        };
        let parts = groups.chunk_by(u64::eq).map(part).collect();
        Self { tally, parts }
    }

    /// Adds each lane's `sums` of one kind of term to a cell. Those of spare lanes must be zero.
    #[inline(always)]
    pub fn add<S: Simd, const N: usize>(
        &mut self,
        term: Term,
        cell: usize,
        sums: [f32x16<S>; N],
        counts: Counts<S>,
    ) {
        for Part { lanes, words, .. } in &mut self.parts {
            words[cell + term.count()] += match counts {
                Counts::Same(count) => (count * lanes.len()) as i64,
                Counts::Each(counts) if lanes.len() == LANES => {
                    i64::from(counts.reduce_sum() as i32)
                }
                Counts::Each(counts) => counts.to_array()[lanes.clone()].iter().sum::<f32>() as i64,
            };
        }
        for (first, terms) in term.sums().zip(sums) {
            let is_added = match &mut self.parts[..] {
                [only] => exact::add_together(&mut only.words[cell + first..], terms),
                _ => false,
            };
            if !is_added {
                self.add_each(cell + first, terms.to_array());
            }
        }
    }

    #[inline(never)]
    fn add_each(&mut self, first: usize, terms: [f32; LANES]) {
        for Part { lanes, words, .. } in &mut self.parts {
            for &term in &terms[lanes.clone()] {
                words[head::UNSOUND] += i64::from(!exact::add(&mut words[first..], term));
            }
        }
    }

    /// Counts each lane's r² in the histogram at the word `first`, whose bins span `window`. With `GAPS` it leaves out NaN.
    #[inline(always)]
    pub fn bin<S: Simd, const GAPS: bool>(
        &mut self,
        first: usize,
        [floor, ceiling]: [f32; 2],
        squares: f32x16<S>,
    ) {
        let bins = ((squares.max(floor).min(ceiling).to_bits() - floor.to_bits()) >> 20).to_array();
        match &mut self.parts[..] {
            [Part { lanes, words, .. }] if !GAPS && lanes.len() == LANES => {
                let counts = &mut words[first..][..RADIAL_BINS];
                bins.into_iter().for_each(|bin| counts[bin as usize % RADIAL_BINS] += 1);
            }
            _ => self.bin_each(first, bins, squares.simd_eq(squares).to_bitmask()),
        }
    }

    #[inline(never)]
    fn bin_each(&mut self, first: usize, bins: [u32; LANES], are_numbers: u64) {
        for Part { lanes, words, .. } in &mut self.parts {
            for lane in lanes.clone() {
                words[first + bins[lane] as usize % RADIAL_BINS] +=
                    (are_numbers >> lane & 1) as i64;
            }
        }
    }
}

/// The r² at which the first and the last bin of a histogram begin, if its second is the bin `lowest`.
pub(crate) fn window(lowest: usize) -> [f32; 2] {
    [lowest - 1, lowest + RADIAL_BINS - 2]
        .map(|bin| f64::from_bits((bin as u64) << DROPPED_BITS) as f32)
}

impl Drop for Lent<'_> {
    fn drop(&mut self) {
        self.parts.drain(..).for_each(|part| self.tally.add_words(part.group, part.words));
    }
}
