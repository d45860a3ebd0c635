//! The words of each group: open for adding, packed for keeping, and read as numbers.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::exact::{self, LIMBS};
use super::layout::{CELL_WORDS, Cell, Layout, MAP_CELLS, RADIAL_BINS, Term, head};
use super::leaving::Leaving;

/// Sums that are being added to, by group.
#[derive(Debug, Clone, Default)]
pub(crate) struct Tally(BTreeMap<u64, Vec<i64>>);

impl Tally {
    pub fn words(&mut self, layout: &Layout, group: u64) -> &mut [i64] {
        self.0.entry(group).or_insert_with(|| vec![0; layout.words()])
    }

    /// Takes a group's words out, until [`Self::add_words`] brings them back.
    pub(super) fn lend(&mut self, layout: &Layout, group: u64) -> Vec<i64> {
        self.0.remove(&group).unwrap_or_else(|| vec![0; layout.words()])
    }

    pub fn groups(&self) -> usize {
        self.0.len()
    }

    pub fn absorb(&mut self, other: Self) {
        other.0.into_iter().for_each(|(group, words)| self.add_words(group, words));
    }

    pub fn add_words(&mut self, group: u64, words: Vec<i64>) {
        match self.0.get_mut(&group) {
            Some(own) => own.iter_mut().zip(words).for_each(|(own, more)| *own += more),
            None => drop(self.0.insert(group, words)),
        }
    }

    /// Counts a droplet whose path has ended.
    pub fn count(
        &mut self,
        layout: &Layout,
        group: u64,
        has_diverged: bool,
        left: Option<Leaving>,
    ) {
        let words = self.words(layout, group);
        words[head::DROPLETS] += 1;
        words[head::DIVERGED] += i64::from(has_diverged);
        if let Some(left) = left.filter(|left| usize::from(left.exit) < layout.exits) {
            let place = layout.survival_steps.partition_point(|&step| step <= left.step.into());
            words[layout.survival_word(place.min(layout.survival_steps.len() - 1))] += 1;
            words[layout.exit_word(left.exit.into())] += 1;
            words[head::EXIT_TIME] += (left.steps() * f64::from(2 * Leaving::PARTS)) as i64;
        }
    }

    pub fn into_groups(self, layout: &Layout) -> impl Iterator<Item = GroupSums<'_>> {
        self.0.into_values().map(move |words| GroupSums { layout, words })
    }
}

/// Packed sums, by group. Equal sums have equal bytes.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Totals(BTreeMap<u64, Vec<u8>>);

impl Totals {
    pub fn add(&mut self, layout: &Layout, tally: Tally) {
        let packed = |(group, words)| (group, self.with_words(layout, group, words));
        let groups: Vec<_> = tally.0.into_par_iter().map(packed).collect();
        self.0.extend(groups);
    }

    pub fn merge(&mut self, layout: &Layout, other: Self) {
        for (group, packed) in other.0 {
            let is_new = !self.0.contains_key(&group);
            let sum = if is_new {
                packed
            } else {
                self.with_words(layout, group, unpacked(layout, &packed))
            };
            self.0.insert(group, sum);
        }
    }

    fn with_words(&self, layout: &Layout, group: u64, mut words: Vec<i64>) -> Vec<u8> {
        if let Some(packed) = self.0.get(&group) {
            unpack_onto(&mut words, packed);
        }
        carry_all(layout, &mut words);
        pack(&words)
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        for (&group, packed) in &self.0 {
            put(&mut bytes, group);
            put(&mut bytes, packed.len() as u64);
            bytes.extend(packed);
        }
        bytes
    }

    pub fn from_bytes(mut bytes: &[u8]) -> Option<Self> {
        let mut groups = BTreeMap::new();
        while !bytes.is_empty() {
            let (group, length) = (take(&mut bytes)?, take(&mut bytes)?);
            groups.insert(group, bytes.split_off(..length as usize)?.to_vec());
        }
        Some(Self(groups))
    }
}

fn carry_all(layout: &Layout, words: &mut [i64]) {
    let cells = &mut words[layout.cell_word(0, 0)..layout.cell_word(layout.lags.len(), 0)];
    for cell in cells.chunks_exact_mut(CELL_WORDS) {
        cell.chunks_exact_mut(LIMBS).for_each(exact::carry);
    }
}

/// Seven bits to a byte, lowest first. All bytes but the last have their top bit set.
fn put(bytes: &mut Vec<u8>, mut number: u64) {
    while number >= 0x80 {
        bytes.push(number as u8 | 0x80);
        number >>= 7;
    }
    bytes.push(number as u8);
}

fn take(bytes: &mut &[u8]) -> Option<u64> {
    let mut number = 0;
    for shift in (0..64).step_by(7) {
        let byte = *bytes.split_off_first()?;
        number |= u64::from(byte & 0x7f) << shift;
        if byte < 0x80 {
            return Some(number);
        }
    }
    None
}

/// A word w is put as 2w, or −2w − 1 if it is negative. A run of zeros is a zero and its length.
fn pack(words: &[i64]) -> Vec<u8> {
    let (mut bytes, mut zeros) = (Vec::new(), 0);
    for &word in words {
        if word == 0 {
            zeros += 1;
            continue;
        }
        if zeros > 0 {
            bytes.push(0);
            put(&mut bytes, std::mem::take(&mut zeros));
        }
        put(&mut bytes, (word << 1 ^ word >> 63) as u64);
    }
    bytes.shrink_to_fit();
    bytes
}

fn unpack_onto(words: &mut [i64], mut bytes: &[u8]) {
    let mut place = 0usize;
    while let Some((number, word)) = take(&mut bytes).zip(words.get_mut(place)) {
        *word = word.wrapping_add((number >> 1) as i64 ^ -((number & 1) as i64));
        place = place.saturating_add(if number == 0 {
            take(&mut bytes).unwrap_or(0) as usize
        } else {
            1
        });
    }
}

fn unpacked(layout: &Layout, packed: &[u8]) -> Vec<i64> {
    let mut words = vec![0; layout.words()];
    unpack_onto(&mut words, packed);
    words
}

/// All that a run or a shard has summed.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Statistics {
    pub layout: Layout,
    pub totals: Totals,
}

impl Statistics {
    /// The groups of a point that it has any trajectories of, each with its number.
    pub fn groups_at(&self, point: usize) -> impl Iterator<Item = (u64, GroupSums<'_>)> {
        let layout = &self.layout;
        let groups = self.totals.0.range(layout.groups_at(point));
        groups.map(move |(&group, packed)| {
            (group, GroupSums { layout, words: unpacked(layout, packed) })
        })
    }

    /// The layout as JSON, a line feed, the totals, and a CRC-32 of all that.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = serde_json::json!(self.layout).to_string().into_bytes();
        bytes.push(b'\n');
        bytes.extend(self.totals.to_bytes());
        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
        bytes
    }

    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let (bytes, checksum) = bytes.split_last_chunk()?;
        let end = bytes.iter().position(|&byte| byte == b'\n')?;
        (crc32fast::hash(bytes).to_le_bytes() == *checksum).then_some(())?;
        let layout = serde_json::from_slice(&bytes[..end]).ok()?;
        Some(Self { layout, totals: Totals::from_bytes(&bytes[end + 1..])? })
    }
}

/// One group's words.
#[derive(Debug, Clone)]
pub(crate) struct GroupSums<'a> {
    pub layout: &'a Layout,
    words: Vec<i64>,
}

impl<'a> GroupSums<'a> {
    pub fn empty(layout: &'a Layout) -> Self {
        Self { layout, words: vec![0; layout.words()] }
    }

    /// Takes in other sums of the same layout.
    pub fn join(&mut self, other: &Self) {
        self.words
            .iter_mut()
            .zip(&other.words)
            .for_each(|(own, more)| *own = own.wrapping_add(*more));
        carry_all(self.layout, &mut self.words);
    }

    pub fn droplets(&self) -> usize {
        self.words[head::DROPLETS] as usize
    }

    pub fn diverged(&self) -> usize {
        self.words[head::DIVERGED] as usize
    }

    pub fn is_sound(&self) -> bool {
        self.diverged() == 0 && self.words[head::UNSOUND] == 0
    }

    pub fn cell(&self, lag: usize, age: usize) -> Cell {
        let words = &self.words[self.layout.cell_word(lag, age)..];
        Term::ALL.map(|term| {
            let mut sums = term.sums().map(|first| exact::value(&words[first..]));
            [sums.next(), sums.next(), Some(words[term.count()] as f64)]
                .map(Option::unwrap_or_default)
        })
    }

    pub fn histogram(&self, histogram: usize, coarse_age: usize) -> &[i64] {
        &self.words[self.layout.histogram_word(histogram, coarse_age)..][..RADIAL_BINS]
    }

    /// Empty if there is no box.
    pub fn map(&self, coarse_age: usize) -> &[i64] {
        let first = self.layout.map_word(coarse_age);
        self.words.get(first..first + MAP_CELLS * MAP_CELLS).unwrap_or_default()
    }

    /// The droplets that took each exit.
    pub fn exits(&self) -> &[i64] {
        &self.words[self.layout.exit_word(0)..][..self.layout.exits]
    }

    /// Those that are still there at each of the layout's survival steps.
    pub fn survivors(&self) -> impl Iterator<Item = i64> {
        let departures =
            &self.words[self.layout.survival_word(0)..][..self.layout.survival_steps.len()];
        departures.iter().scan(self.words[head::DROPLETS], |left, gone| {
            *left -= gone;
            Some(*left)
        })
    }

    /// Σ of their times, in steps.
    pub fn exit_steps(&self) -> f64 {
        self.words[head::EXIT_TIME] as f64 / f64::from(2 * Leaving::PARTS)
    }
}
