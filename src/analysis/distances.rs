//! The distribution of displacements at one lag: the self part of van Hove's function.

use std::f64::consts::PI;
use std::ops::Range;

use super::mean::{Curve, Sum, pooled_mean};
use crate::statistics::DROPPED_BITS;

/// Fine bins are joined until they have this many pairs, and below the median this share of all.
const LEAST_PAIRS: u64 = 20;
const LEAST_SHARE: f64 = 0.005;

/// Counts of displacements, by the leading bits of r². Such fine bins need no range to be chosen first, and those of any
/// tracks can be added.
#[derive(Debug, Clone, Default, PartialEq)]
pub(super) struct Distances {
    /// Those below and above the range of a run's stored histogram. Of whole tracks, only those of no length are below.
    zeros: u64,
    beyond: u64,
    first_bin: usize,
    counts: Vec<u64>,
}

/// G(r), the probability for each unit of area of a displacement of length r.
#[derive(Debug, Clone)]
pub(crate) struct VanHove {
    pub lag: f64,
    pub pairs: u64,
    /// The mean of r² over those pairs.
    pub msd: f64,
    /// The radii of the rings, from 0.
    pub edges: Vec<f64>,
    pub density: Curve,
}

impl Distances {
    /// From a run's stored counts, whose second is of the bin `lowest`.
    pub fn of_window(counts: &[i64], lowest: usize) -> Self {
        let [below, within @ .., beyond] = counts else { return Self::default() };
        let first = within.iter().position(|&count| count > 0).unwrap_or(0);
        let end = within.iter().rposition(|&count| count > 0).map_or(0, |last| last + 1);
        let counts = within[first..end].iter().map(|&count| count as u64).collect();
        Self { zeros: *below as u64, beyond: *beyond as u64, first_bin: lowest + first, counts }
    }

    #[inline(always)]
    pub fn add(&mut self, square: f64) {
        let bin = (square.to_bits() >> DROPPED_BITS) as usize;
        match self.counts.get_mut(bin.wrapping_sub(self.first_bin)) {
            Some(count) => *count += 1,
            None if bin == 0 => self.zeros += 1,
            None => self.widened(bin..bin + 1)[0] += 1,
        }
    }

    pub fn merge(&mut self, other: &Self) {
        self.zeros += other.zeros;
        self.beyond += other.beyond;
        if !other.counts.is_empty() {
            let own = self.widened(other.bins());
            own.iter_mut().zip(&other.counts).for_each(|(count, more)| *count += more);
        }
    }

    fn bins(&self) -> Range<usize> {
        self.first_bin..self.first_bin + self.counts.len()
    }

    /// The counts of these bins, once there is room for them.
    #[cold]
    fn widened(&mut self, bins: Range<usize>) -> &mut [u64] {
        if self.counts.is_empty() {
            self.first_bin = bins.start;
        }
        let missing = self.first_bin.saturating_sub(bins.start);
        self.counts.splice(..0, std::iter::repeat_n(0, missing));
        self.first_bin -= missing;
        self.counts.resize(self.counts.len().max(bins.end - self.first_bin), 0);
        &mut self.counts[bins.start - self.first_bin..bins.end - self.first_bin]
    }

    fn count_in(&self, bins: Range<usize>) -> u64 {
        let place = |bin: usize| bin.saturating_sub(self.first_bin).min(self.counts.len());
        let zeros = if bins.contains(&0) { self.zeros } else { 0 };
        zeros + self.counts[place(bins.start)..place(bins.end)].iter().sum::<u64>()
    }

    fn pairs(&self) -> u64 {
        self.count_in(0..usize::MAX)
    }

    /// The fine bins at which the rings begin, and then the end of the last.
    fn cuts(&self) -> Vec<usize> {
        let (all, mut cuts) = (self.pairs(), vec![0]);
        let (mut before, mut held) = (0, self.zeros);
        for (bin, &count) in self.bins().zip(&self.counts) {
            let share = if 2 * before < all { LEAST_SHARE } else { 0.0 };
            let needed = LEAST_PAIRS.max((share * all as f64) as u64);
            // Joining a narrow peak to its sparse neighbours would spread it over them.
            if count >= 2 * needed {
                cuts.extend([bin, bin + 1]);
            } else if held + count >= needed && all - before - held - count >= LEAST_PAIRS {
                cuts.push(bin + 1);
            } else {
                held += count;
                continue;
            }
            (before, held) = (before + held + count, 0);
        }
        cuts.push(self.bins().end);
        cuts.dedup();
        cuts
    }
}

impl VanHove {
    /// From batches that are independent. `None` if nothing has moved, or some lengths are not known.
    pub(super) fn of(batches: &[&Distances], lag: f64, msd: f64) -> Option<Self> {
        let mut all = Distances::default();
        batches.iter().for_each(|batch| all.merge(batch));
        let cuts = Some(all.cuts()).filter(|_| !all.counts.is_empty() && all.beyond == 0)?;
        let square_at = |bin: usize| f64::from_bits((bin as u64) << DROPPED_BITS);
        let pairs: Vec<f64> = batches.iter().map(|batch| batch.pairs() as f64).collect();
        let ring = |ends: &[usize]| {
            let parts: Vec<Sum> = (batches.iter().zip(&pairs))
                .map(|(batch, &count)| Sum {
                    total: batch.count_in(ends[0]..ends[1]) as f64,
                    count,
                })
                .collect();
            let (share, error) = pooled_mean(parts.iter().copied());
            let area = PI * (square_at(ends[1]) - square_at(ends[0]));
            (share / area, error / area)
        };
        let (value, error) = cuts.windows(2).map(ring).unzip();
        let edges = cuts.iter().map(|&bin| square_at(bin).sqrt()).collect();
        Some(Self { lag, pairs: all.pairs(), msd, edges, density: Curve { value, error } })
    }
}
