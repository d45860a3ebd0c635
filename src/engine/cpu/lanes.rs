//! Sixteen lanes in memory and in registers, and the elementary functions that kernels need.
//!
//! The polynomials are least-squares fits at Chebyshev points, good to a few f32 roundings.

use bytemuck::{Pod, Zeroable};
use fearless_simd::prelude::*;
use fearless_simd::{f32x16, i32x16, u32x16};

pub(crate) const LANES: usize = 16;

pub(crate) type Floats<S> = f32x16<S>;
pub(crate) type Words<S> = u32x16<S>;
/// The x and y of sixteen vectors.
pub(crate) type Pair<S> = [f32x16<S>; 2];

/// One cache line of f32.
#[derive(Debug, Clone, Copy, Default, Pod, Zeroable)]
#[repr(C, align(64))]
pub(super) struct Lanes(pub [f32; LANES]);

/// One cache line of i32.
#[derive(Debug, Clone, Copy, Default, Pod, Zeroable)]
#[repr(C, align(64))]
pub(super) struct IntLanes(pub [i32; LANES]);

impl Lanes {
    #[inline(always)]
    pub fn get<S: Simd>(&self, simd: S) -> Floats<S> {
        Floats::load_array_ref(simd, &self.0)
    }

    #[inline(always)]
    pub fn of<S: Simd>(values: Floats<S>) -> Self {
        Self(values.to_array())
    }
}

impl IntLanes {
    #[inline(always)]
    pub fn get<S: Simd>(&self, simd: S) -> i32x16<S> {
        i32x16::load_array_ref(simd, &self.0)
    }
}

#[inline(always)]
pub(super) fn get_pair<S: Simd>(simd: S, [x, y]: &[Lanes; 2]) -> Pair<S> {
    [x.get(simd), y.get(simd)]
}

#[inline(always)]
pub(super) fn pair_of<S: Simd>([x, y]: Pair<S>) -> [Lanes; 2] {
    [Lanes::of(x), Lanes::of(y)]
}

#[inline(always)]
pub(crate) fn splat<S: Simd>(simd: S, value: f32) -> Floats<S> {
    Floats::splat(simd, value)
}

#[inline(always)]
pub(crate) fn squared_length<S: Simd>([x, y]: Pair<S>) -> Floats<S> {
    x.mul_add(x, y * y)
}

/// Runs the body once for each listed value, as straight-line code, so that every index into an
/// array of vectors is a constant and they can live in registers.
macro_rules! unrolled {
    ($name:ident in [$($value:literal),*] $body:block) => {
        $({ let $name: usize = $value; $body })*
    };
}
pub(super) use unrolled;

/// Whether kernels get a copy for each common case. x86 processors before AVX2 are rare, and their copies would double the build's time.
pub(super) const fn is_specialised<S: Simd>() -> bool {
    S::f32s::LEN >= 8 || cfg!(target_arch = "aarch64")
}

/// Compiles `kernel` for this instruction set, as a function of its own.
#[inline(never)]
pub(super) fn apart<S: Simd, T>(simd: S, kernel: impl FnOnce() -> T) -> T {
    simd.vectorize(kernel)
}

/// As [`apart`] where kernels are not specialised, since two halves compile sooner than their whole. Otherwise inlined.
#[inline(always)]
pub(super) fn apart_if_narrow<S: Simd, T>(simd: S, kernel: impl FnOnce() -> T) -> T {
    if const { is_specialised::<S>() } { kernel() } else { apart(simd, kernel) }
}

/// The sum of the lanes, in one order on every instruction set.
#[inline(always)]
pub(crate) fn pairwise_sum<S: Simd>(values: Floats<S>) -> f32 {
    let (low, high) = values.split();
    let (low, high) = (low + high).split();
    let [a, b, c, d] = (low + high).to_array();
    (a + c) + (b + d)
}

/// 0, 1, …, 15.
#[inline(always)]
pub(super) fn lane_numbers<S: Simd>(simd: S) -> Words<S> {
    Words::load_array(simd, [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15])
}

#[inline(always)]
fn polynomial<S: Simd, const N: usize>(x: Floats<S>, coefficients: [f32; N]) -> Floats<S> {
    let mut sum = splat(x.simd, coefficients[N - 1]);
    for power in (0..N - 1).rev() {
        sum = sum.mul_add(x, coefficients[power]);
    }
    sum
}

/// Adding this rounds a small f32 to an integer, which then sits in the low bits.
pub(super) const ROUNDER: f32 = 12_582_912.0;

/// 2ˣ for x under 127. It stops falling at 2⁻⁶⁰, so that no product is subnormal and slow.
#[inline(always)]
pub(crate) fn exp2<S: Simd>(x: Floats<S>) -> Floats<S> {
    let x = x.max(-60.0);
    let rounded = x + ROUNDER;
    let fraction = x - (rounded - ROUNDER);
    let power = polynomial(
        fraction,
        [1.0, std::f32::consts::LN_2, 0.240_223_48, 0.055_503_57, 0.009_666_374, 0.001_339_086_7],
    );
    Floats::from_bits(power.to_bits() + (rounded.to_bits() << 23))
}

/// [`exp2`] to 3×10⁻⁶, which is under the least tolerance, for vectors of any width.
#[inline(always)]
pub(super) fn quick_exp2<S: Simd, V: SimdFloat<S, Element = f32>>(x: V) -> V {
    let x = x.max(-60.0);
    let rounded = x + ROUNDER;
    let (fraction, mut power) = (x - (rounded - ROUNDER), V::splat(x.token(), 0.009_570_102));
    for coefficient in [0.055_917_86, 0.240_247_45, 0.693_121_8, 0.999_999_3] {
        power = power.mul_add(fraction, coefficient);
    }
    V::from_bits(power.to_bits() + (rounded.to_bits() << 23))
}

/// ln x for normal, positive x.
#[inline(always)]
pub(super) fn ln<S: Simd>(x: Floats<S>) -> Floats<S> {
    // x = 2ᵉ(1 + f), with 1 + f between 1/√2 and √2.
    let bits = x.to_bits().cast_signed();
    let exponent = (bits - std::f32::consts::FRAC_1_SQRT_2.to_bits() as i32) >> 23;
    let f = Floats::from_bits((bits - (exponent << 23)).cast_unsigned()) - 1.0;
    let ratio = polynomial(
        f,
        [
            0.999_999_94,
            -0.500_003_64,
            0.333_351_14,
            -0.249_700_71,
            0.198_985_65,
            -0.172_470_14,
            0.162_341_9,
            -0.101_340_57,
        ],
    );
    exponent.to_float::<Floats<S>>().mul_add(std::f32::consts::LN_2, f * ratio)
}

/// cos πu and (sin πu)/u, in powers of u², for |u| ≤ ½.
const COSINE: [f32; 5] = [0.999_999_94, -4.934_793, 4.058_411, -1.331_876_5, 0.219_689_61];
const SINE: [f32; 5] =
    [std::f32::consts::PI, -5.167_710_3, 2.550_077_4, -0.598_291_3, 0.077_657_66];

/// [`polar`] for one droplet, at a quarter of the cost of the system's sine and cosine.
#[inline(always)]
pub(super) fn unit_vector(angle: u32) -> [f64; 2] {
    let u = f64::from((angle << 1).cast_signed()) / 4_294_967_296.0;
    let sign = f64::from(1 | angle.wrapping_add(0x4000_0000).cast_signed() >> 31);
    let sum = |[a, b, c, d, e]: [f32; 5]| {
        let s = u * u;
        let term = f64::from;
        (term(a) + term(b) * s) + s * s * (term(c) + term(d) * s + term(e) * (s * s))
    };
    [sign * sum(COSINE), sign * u * sum(SINE)]
}

/// `length`·(cos θ, sin θ), with θ in 2³² parts of a turn.
#[inline(always)]
pub(crate) fn polar<S: Simd>(length: Floats<S>, angle: Words<S>) -> Pair<S> {
    // θ = πu + kπ with |u| ≤ ½, and an odd k turns the vector round.
    let u = (angle << 1).cast_signed().to_float::<Floats<S>>() * (1.0 / 4_294_967_296.0);
    let length = Floats::from_bits(length.to_bits() ^ ((angle + 0x4000_0000) & 0x8000_0000));
    let (cos, sin) = (polynomial(u * u, COSINE), polynomial(u * u, SINE));
    [length * cos, length * u * sin]
}

#[cfg(test)]
mod tests {
    use crate::simd::dispatch;

    use super::*;

    #[test]
    fn the_functions_are_good_to_a_few_roundings_on_every_instruction_set() {
        for level in crate::simd::available_levels() {
            for index in 1..4000u32 {
                let x = index as f32 / 4000.0;
                let angle = index.wrapping_mul(0x9E37_79B9);
                let [power, logarithm, cos, sin] = dispatch!(level, simd => {
                    let [cos, sin] = polar(splat(simd, 1.0), Words::splat(simd, angle));
                    [exp2(splat(simd, -50.0 * x))[0], ln(splat(simd, x))[0], cos[0], sin[0]]
                })
                .map(f64::from);
                let quick = dispatch!(level, simd => quick_exp2(splat(simd, -50.0 * x))[0]);
                assert!(
                    (f64::from(quick) / power - 1.0).abs() < 3e-6 + 4.0 * f64::from(f32::EPSILON)
                );
                let exact = crate::engine::noise::angle(angle);
                let errors = [
                    power / f64::from(-50.0 * x).exp2() - 1.0,
                    logarithm / f64::from(x).ln() - 1.0,
                    cos - exact.cos(),
                    sin - exact.sin(),
                    unit_vector(angle)[0] - exact.cos(),
                    unit_vector(angle)[1] - exact.sin(),
                ];
                assert!(
                    errors.iter().all(|error| error.abs() < 4.0 * f64::from(f32::EPSILON)),
                    "{errors:?}"
                );
            }
        }
    }
}
