//! HDF5's Fletcher32 checksum, in vectors. The library's own loop would cost more than the write.

use crate::simd::dispatch;

use fearless_simd::Level;

const MODULUS: u64 = 65_535;
const LANES: usize = 32;
/// The second sums of this many rows of words still fit in 32 bits.
const ROWS: usize = 256;

/// The four bytes that follow a chunk. An odd last byte counts as if a zero followed it.
pub(super) fn checksum(chunk: &[u8]) -> [u8; 4] {
    let (rows, tail) = chunk.as_chunks::<{ 2 * LANES }>();
    // A word counts once in the first sum, and in the second once for each word from it to the end.
    let mut first = 0;
    let mut second = 0;
    let mut is_zero = true;
    for some in rows.chunks(ROWS) {
        let [sums, sums_of_sums] = dispatch!(Level::new(), _simd => lane_sums(some));
        second += first * (some.len() * LANES) as u64;
        for (lane, (sum, sum_of_sums)) in (0..).zip(sums.into_iter().zip(sums_of_sums)) {
            first += u64::from(sum);
            second += LANES as u64 * u64::from(sum_of_sums) - lane * u64::from(sum);
        }
        is_zero &= first == 0;
        (first, second) = (first % MODULUS, second % MODULUS);
    }
    for word in tail.chunks(2) {
        first += u64::from(u16::from_le_bytes([word[0], word.get(1).copied().unwrap_or(0)]));
        second += first;
    }
    // HDF5 takes the words as big-endian, which swaps the bytes of each sum, and keeps 0 for a chunk of zeros.
    let folded = |sum: u64| {
        if is_zero && first == 0 {
            [0; 2]
        } else {
            (((sum + MODULUS - 1) % MODULUS + 1) as u16).to_be_bytes()
        }
    };
    bytemuck::cast([folded(first), folded(second)])
}

#[inline(always)]
fn lane_sums(rows: &[[u8; 2 * LANES]]) -> [[u32; LANES]; 2] {
    let mut sums = [0; LANES];
    let mut sums_of_sums = [0; LANES];
    for row in rows {
        let words: [u16; LANES] = bytemuck::cast(*row);
        for lane in 0..LANES {
            sums[lane] += u32::from(u16::from_le(words[lane]));
            sums_of_sums[lane] += sums[lane];
        }
    }
    [sums, sums_of_sums]
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    /// By its definition, a word at a time.
    fn plain(chunk: &[u8]) -> [u8; 4] {
        let fold = |sum: u32| (sum & 0xffff) + (sum >> 16);
        let (first, second) = chunk.as_chunks().0.iter().fold((0, 0), |(first, second), &word| {
            let first = fold(first + u32::from(u16::from_be_bytes(word)));
            (first, fold(second + first))
        });
        (second << 16 | first).to_le_bytes()
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 64, rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..Default::default() })]
        #[test]
        fn the_vectors_give_the_plain_sums(words in proptest::collection::vec(any::<u16>(), 0..20_000)) {
            for words in [vec![0; words.len()], vec![u16::MAX; words.len()], words] {
                let chunk = bytemuck::cast_slice(&words);
                prop_assert_eq!(super::checksum(chunk), plain(chunk));
                prop_assert_eq!(super::checksum(&[chunk, &[7]].concat()), plain(&[chunk, &[7, 0]].concat()));
            }
        }
    }
}
