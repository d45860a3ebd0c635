//! A list that takes the numbers of a mask's set bits with no branch, since which bits are set cannot be predicted.

use fearless_simd::prelude::*;
use fearless_simd::u32x8;

/// The bits of a mask.
const BITS: usize = u8::BITS as usize;

#[repr(align(32))]
struct Places([[u32; BITS]; 1 << BITS]);

/// For each mask, where its set bits are.
static PLACES: Places = {
    let (mut places, mut mask) = ([[0; BITS]; 1 << BITS], 0usize);
    while mask < 1 << BITS {
        let (mut left, mut count) = (mask, 0);
        while left != 0 {
            places[mask][count] = left.trailing_zeros();
            (left, count) = (left & (left - 1), count + 1);
        }
        mask += 1;
    }
    Places(places)
};

pub(super) struct Picked<'a> {
    numbers: &'a mut [u32],
    count: u32,
}

impl<'a> Picked<'a> {
    /// An empty list in `memory`, for so many masks.
    #[inline(always)]
    pub fn new(memory: &'a mut Vec<u32>, masks: usize) -> Self {
        Self { numbers: room(memory, masks * BITS), count: 0 }
    }

    /// Adds `first` + n for each bit n that is set.
    #[inline(always)]
    pub fn add<S: Simd>(&mut self, simd: S, first: u32, mask: u8) {
        let places = u32x8::load_array_ref(simd, &PLACES.0[usize::from(mask)]);
        let count = self.count as usize;
        (places + first).store_slice(&mut self.numbers[count..count + BITS]);
        self.count += mask.count_ones();
    }

    #[inline(always)]
    pub fn all(self) -> &'a [u32] {
        &self.numbers[..self.count as usize]
    }
}

/// So many items of a scratch list, with whatever they last held.
#[inline(always)]
pub(super) fn room<T: Clone + Default>(memory: &mut Vec<T>, count: usize) -> &mut [T] {
    if memory.len() < count {
        grow(memory, count);
    }
    &mut memory[..count]
}

#[cold]
#[inline(never)]
fn grow<T: Clone + Default>(memory: &mut Vec<T>, count: usize) {
    memory.resize(count, T::default());
}
