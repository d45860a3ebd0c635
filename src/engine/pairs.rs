//! Positions or forces on their way out of an engine, in as few bytes as the output needs.

use std::ops::Range;

use bytemuck::{Pod, Zeroable, cast, cast_slice, cast_slice_mut};
use rayon::prelude::*;

use crate::model::{Domain, Position};

/// A position as a GPU holds it.
#[derive(Debug, Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Anchored {
    pub anchor: [i32; 2],
    pub offset: [f32; 2],
}

/// Position = origin + anchor·unit + offset, held within the domain, which rounding must not leave.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Coordinates {
    pub(super) origin: Position,
    pub(super) unit: f64,
    pub(super) domain: Domain,
}

impl Coordinates {
    #[inline(always)]
    pub(super) fn position(&self, Anchored { anchor, offset }: Anchored) -> Position {
        let along = |axis: usize| {
            self.origin[axis] + (f64::from(anchor[axis]) * self.unit + f64::from(offset[axis]))
        };
        self.domain.clamp([along(0), along(1)])
    }

    /// The same for many at once, in loops that become vectors.
    #[inline(always)]
    pub(super) fn positions<const N: usize>(
        &self,
        anchors: [[i32; N]; 2],
        offsets: [[f32; N]; 2],
    ) -> [Position; N] {
        let unbounded = Self { domain: Domain::Plane, ..*self };
        let mut all = [[0.0; 2]; N];
        for (index, position) in all.iter_mut().enumerate() {
            let anchor = [anchors[0][index], anchors[1][index]];
            *position = unbounded
                .position(Anchored { anchor, offset: [offsets[0][index], offsets[1][index]] });
        }
        if self.domain != Domain::Plane {
            all.iter_mut().for_each(|position| *position = self.domain.clamp(*position));
        }
        all
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum PairFormat {
    F32,
    F64,
    /// Straight from a GPU, whose thread has no time to convert them.
    Anchored(Coordinates),
}

impl PairFormat {
    pub fn stored(is_f64: bool) -> Self {
        if is_f64 { Self::F64 } else { Self::F32 }
    }

    fn words(self) -> usize {
        if self == Self::F32 { 1 } else { 2 }
    }
}

/// A pack's frame in f32 is copied without a call.
#[inline(always)]
fn copy(from: &[u64], to: &mut [u64]) {
    match (<&[u64; 16]>::try_from(from), <&mut [u64; 16]>::try_from(&mut *to)) {
        (Ok(from), Ok(to)) => *to = *from,
        _ => to.copy_from_slice(from),
    }
}

/// A list of numbers.
pub(crate) enum Singles {
    F32(Vec<f32>),
    F64(Vec<f64>),
}

impl Singles {
    pub fn as_bytes(&self) -> &[u8] {
        match self {
            Self::F32(values) => cast_slice(values),
            Self::F64(values) => cast_slice(values),
        }
    }
}

/// A list of (x, y).
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Pairs {
    format: PairFormat,
    words: Vec<u64>,
}

impl Pairs {
    pub fn new(format: PairFormat) -> Self {
        Self { format, words: Vec::new() }
    }

    /// In f32 or f64.
    pub fn of(values: &[[f64; 2]], format: PairFormat) -> Self {
        let mut pairs = Self::new(format);
        pairs.extend(values.iter().copied());
        pairs
    }

    pub fn len(&self) -> usize {
        self.words.len() / self.format.words()
    }

    pub fn as_bytes(&self) -> &[u8] {
        cast_slice(&self.words)
    }

    /// The first number of each pair, for f32 and f64.
    pub fn firsts(&self) -> Singles {
        match self.format {
            PairFormat::F32 => {
                Singles::F32(cast_slice(&self.words).iter().step_by(2).copied().collect())
            }
            _ => Singles::F64(cast_slice(&self.words).iter().step_by(2).copied().collect()),
        }
    }

    /// For f64.
    pub(super) fn as_f64_mut(&mut self) -> &mut [Position] {
        cast_slice_mut(&mut self.words)
    }

    /// Appends some of a list of the same format, unless that is empty.
    pub(super) fn extend_from(&mut self, source: &Self, taken: Range<usize>) {
        let each = self.format.words();
        self.words
            .extend(source.words.get(taken.start * each..taken.end * each).unwrap_or_default());
    }

    /// Empties the list, and makes room for `count`.
    pub(super) fn clear_for(&mut self, count: usize) {
        self.words.clear();
        self.words.reserve(count * self.format.words());
    }

    /// For f32 and f64.
    #[inline(always)]
    pub(super) fn extend_from_first<const N: usize>(
        &mut self,
        values: &[[f64; 2]; N],
        count: usize,
    ) {
        if self.format != PairFormat::F32 {
            return self.words.extend_from_slice(cast_slice(&values[..count]));
        }
        let mut rounded = [0; N];
        for (to, &from) in
            cast_slice_mut::<u64, f32>(&mut rounded).iter_mut().zip(values.as_flattened())
        {
            *to = from as f32;
        }
        // A copy of a known length needs no call.
        self.words.extend_from_slice(&rounded);
        self.words.truncate(self.words.len() - (N - count));
    }

    /// For f32 and f64.
    #[inline]
    pub(super) fn extend(&mut self, values: impl Iterator<Item = [f64; 2]>) {
        match self.format {
            PairFormat::F32 => {
                self.words.extend(values.map(|[x, y]| cast::<_, u64>([x as f32, y as f32])))
            }
            _ => self.words.extend(values.flat_map(|pair| pair.map(f64::to_bits))),
        }
    }

    /// For a list that is empty, or holds a GPU's positions already.
    pub(super) fn hold_anchored(&mut self, coordinates: Coordinates) {
        self.format = PairFormat::Anchored(coordinates);
    }

    pub(super) fn extend_anchored(&mut self, coordinates: Coordinates, values: &[Anchored]) {
        self.hold_anchored(coordinates);
        self.words.extend_from_slice(cast_slice(values));
    }

    /// Adds zeros, to be overwritten. Returns where they start.
    pub(super) fn grow(&mut self, count: usize) -> usize {
        let first = self.len();
        self.words.resize((first + count) * self.format.words(), 0);
        first
    }

    #[inline]
    pub(super) fn overwrite(&mut self, at: usize, source: &Self, taken: Range<usize>) {
        let each = self.format.words();
        copy(
            &source.words[taken.start * each..taken.end * each],
            &mut self.words[at * each..][..taken.len() * each],
        );
    }

    /// Takes the first `count`, or all if there are fewer.
    pub fn take_first(&mut self, count: usize) -> Self {
        let rest = self.words.split_off((count * self.format.words()).min(self.words.len()));
        Self { format: self.format, words: std::mem::replace(&mut self.words, rest) }
    }

    /// Turns a GPU's positions into f32 or f64, on the pool's threads.
    pub fn convert(&mut self, format: PairFormat) {
        const PIECE: usize = 1 << 15;
        let PairFormat::Anchored(coordinates) = self.format else { return };
        let mut words = vec![0; self.len() * format.words()];
        let sources: &[Anchored] = cast_slice(&self.words);
        words.par_chunks_mut(PIECE * format.words()).zip(sources.par_chunks(PIECE)).for_each(
            |(to, from)| {
                let positions = from.iter().map(|&anchored| coordinates.position(anchored));
                match format {
                    PairFormat::F32 => to
                        .iter_mut()
                        .zip(positions)
                        .for_each(|(to, [x, y])| *to = cast([x as f32, y as f32])),
                    _ => cast_slice_mut::<u64, Position>(to)
                        .iter_mut()
                        .zip(positions)
                        .for_each(|(to, position)| *to = position),
                }
            },
        );
        *self = Self { format, words };
    }

    /// For f32 and f64.
    pub fn fill_with_nan(&mut self, places: Range<usize>) {
        let each = self.format.words();
        let nan =
            if self.format == PairFormat::F32 { cast([f32::NAN; 2]) } else { f64::NAN.to_bits() };
        self.words[places.start * each..places.end * each].fill(nan);
    }

    #[cfg(test)]
    pub fn to_f64(&self) -> Vec<[f64; 2]> {
        match self.format {
            PairFormat::F32 => {
                self.words.iter().map(|&word| cast::<_, [f32; 2]>(word).map(f64::from)).collect()
            }
            PairFormat::F64 => cast_slice(&self.words).to_vec(),
            PairFormat::Anchored(coordinates) => {
                cast_slice(&self.words).iter().map(|&place| coordinates.position(place)).collect()
            }
        }
    }
}
