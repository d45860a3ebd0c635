//! Sums of f32 with no rounding. Limb i counts units of 2^(24 i − 120), and has 40 bits to spare for carries.

use fearless_simd::f32x16;
use fearless_simd::prelude::*;

pub(super) const LIMBS: usize = 10;
const LIMB_BITS: u32 = 24;
const LIMB_MASK: i64 = (1 << LIMB_BITS) - 1;
const LOWEST_POWER: i32 = -120;

/// The biased exponents that are held: terms under 6×10⁻³⁰ count as zero, and those over 5×10³⁵ as not numbers.
const EXPONENTS: std::ops::Range<u32> = 30..246;
/// Numbers have an exact sum in f64 if none has an exponent further than this below that of their sizes' sum.
const EXACT_SPREAD: u32 = 53 - 24 - 2;

/// Returns false for a term that is too large, or no number. Twin of `digits_of` in shaders/tally.wgsl.
pub(super) fn add(limbs: &mut [i64], term: f32) -> bool {
    let exponent = term.abs().to_bits() >> 23;
    if EXPONENTS.contains(&exponent) {
        let place = exponent - EXPONENTS.start;
        let digits = i64::from(term.to_bits() & 0x7f_ffff | 0x80_0000) << (place % LIMB_BITS);
        let (limb, sign) = ((place / LIMB_BITS) as usize, if term < 0.0 { -1 } else { 1 });
        limbs[limb] += sign * (digits & LIMB_MASK);
        limbs[limb + 1] += sign * (digits >> LIMB_BITS);
    }
    exponent < EXPONENTS.end
}

/// Adds what [`add`] would, but at once. Returns false, and adds nothing, if that would round.
#[inline(always)]
pub(super) fn add_together<S: Simd>(limbs: &mut [i64], terms: f32x16<S>) -> bool {
    let (sizes, terms) = (terms.abs(), terms.to_array());
    let lowest = (sizes.reduce_sum().abs().to_bits() >> 23).wrapping_sub(EXACT_SPREAD);
    let is_exact = sizes.simd_ge(f32::from_bits(lowest << 23)) | sizes.simd_eq(0.0);
    if !((EXPONENTS.start..200).contains(&lowest) && is_exact.all_true()) {
        return false;
    }
    let quarters: [f64; 4] = std::array::from_fn(|lane| {
        let term = |quarter: usize| f64::from(terms[4 * quarter + lane]);
        (term(0) + term(1)) + (term(2) + term(3))
    });
    let sum = (quarters[0] + quarters[2]) + (quarters[1] + quarters[3]);
    // The sum is a whole number, under 2⁵³, of the last digits of the least term that is allowed.
    let place = lowest - EXPONENTS.start;
    let digits =
        (sum * f64::from_bits(((1023 - LOWEST_POWER) as u64 - u64::from(place)) << 52)) as i64;
    let (shift, limbs) = (place % LIMB_BITS, &mut limbs[(place / LIMB_BITS) as usize..][..3]);
    let high = digits >> (LIMB_BITS - shift);
    limbs[0] += (digits << shift) & LIMB_MASK;
    limbs[1] += high & LIMB_MASK;
    limbs[2] += high >> LIMB_BITS;
    true
}

/// Gives a sum its one form, in which every limb but the last is within ±2²³.
pub(super) fn carry(limbs: &mut [i64]) {
    for limb in 0..LIMBS - 1 {
        let carried = limbs[limb].wrapping_add(1 << (LIMB_BITS - 1)) >> LIMB_BITS;
        limbs[limb] = limbs[limb].wrapping_sub(carried << LIMB_BITS);
        limbs[limb + 1] = limbs[limb + 1].wrapping_add(carried);
    }
}

pub(super) fn value(limbs: &[i64]) -> f64 {
    let units =
        limbs[..LIMBS].iter().rfold(0.0, |sum, &limb| sum * (1 << LIMB_BITS) as f64 + limb as f64);
    units * 2f64.powi(LOWEST_POWER)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;
    use crate::simd::dispatch;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 2000, failure_persistence: None, ..Default::default() })]

        #[test]
        fn terms_give_one_sum_in_any_order_alone_or_together(
            least in -110..70,
            spread in 1..30,
            drawn in prop::array::uniform16((-2.0f32..2.0, 0..30, 0..8)),
        ) {
            let terms = drawn.map(|(digits, power, zero)| {
                f32::from(zero > 0) * digits * 2f32.powi(least + power % spread)
            });
            let [mut forwards, mut backwards, mut together] = [[0; LIMBS]; 3];
            prop_assert!(terms.iter().all(|&term| add(&mut forwards, term)));
            prop_assert!(terms.iter().rev().all(|&term| add(&mut backwards, term)));
            if !dispatch!(fearless_simd::Level::new(), simd => add_together(&mut together, f32x16::load_array(simd, terms))) {
                together = forwards;
            }
            [&mut forwards, &mut backwards, &mut together].into_iter().for_each(|sum| carry(sum));
            prop_assert!(forwards == backwards && forwards == together);
            let [plain, size] = [|x| x, f32::abs].map(|of| terms.map(|term| f64::from(of(term))).iter().sum::<f64>());
            // The plain sum rounds, and the exact one leaves out terms under 6×10⁻³⁰.
            prop_assert!((value(&forwards) - plain).abs() <= 1e-14 * size + 16.0 * 6.4e-30);
        }
    }

    #[test]
    fn a_term_that_is_no_number_is_refused() {
        assert!([f32::NAN, f32::INFINITY, 1e37].iter().all(|&term| !add(&mut [0; LIMBS], term)));
    }
}
