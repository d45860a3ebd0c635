//! Threefry and Box–Muller in SIMD lanes: the twin of crate::engine::noise and shaders/noise.wgsl.

use fearless_simd::prelude::*;

use super::lanes::{Floats, Pair, Words, lane_numbers, ln, polar};
use crate::engine::noise::{ROTATIONS, Stream, key, key_schedule};

/// A stream's key, ready for use.
#[derive(Clone, Copy, Default)]
pub(super) struct Key([u32; 5]);

impl Key {
    pub fn new(seed: u64, stream: Stream) -> Self {
        Self(key_schedule(key(seed, stream)))
    }

    /// Four standard normals in each lane.
    #[inline(always)]
    pub fn normals<S: Simd>(
        &self,
        draw: Words<S>,
        trajectory: Words<S>,
        droplet: Words<S>,
    ) -> [Pair<S>; 2] {
        let x = self.threefry([draw, trajectory, droplet, Words::splat(draw.simd, 0)]);
        [normal_pair(x[0], x[1]), normal_pair(x[2], x[3])]
    }

    /// One droplet's kicks for the 32 steps from `first`, which is even.
    #[inline(always)]
    pub fn kicks_ahead<S: Simd>(&self, simd: S, first: u32, trajectory: u32) -> [[f32; 2]; 32] {
        let draws = lane_numbers(simd) + first / 2;
        let normals = self.normals(draws, Words::splat(simd, trajectory), Words::splat(simd, 0));
        std::array::from_fn(|step| [normals[step % 2][0][step / 2], normals[step % 2][1][step / 2]])
    }

    /// One droplet's turns for the 64 steps from `first`, which is a multiple of four.
    #[inline(always)]
    pub fn turns_ahead<S: Simd>(&self, simd: S, first: u32, trajectory: u32) -> [f32; 64] {
        let draws = lane_numbers(simd) + first / 4;
        let normals = self.normals(draws, Words::splat(simd, trajectory), Words::splat(simd, 0));
        std::array::from_fn(|step| normals[step / 2 % 2][step % 2][step / 4])
    }

    #[inline(always)]
    fn threefry<S: Simd>(&self, mut x: [Words<S>; 4]) -> [Words<S>; 4] {
        self.inject::<S, 0>(&mut x);
        self.four_rounds::<S, 1>(&mut x);
        self.four_rounds::<S, 2>(&mut x);
        self.four_rounds::<S, 3>(&mut x);
        self.four_rounds::<S, 4>(&mut x);
        self.four_rounds::<S, 5>(&mut x);
        x
    }

    #[inline(always)]
    fn four_rounds<S: Simd, const GROUP: usize>(&self, x: &mut [Words<S>; 4]) {
        for round in [0, 2] {
            let first = (4 * (GROUP - 1) + round) % 8;
            mix(x, 0, 1, ROTATIONS[first][0]);
            mix(x, 2, 3, ROTATIONS[first][1]);
            mix(x, 0, 3, ROTATIONS[first + 1][0]);
            mix(x, 2, 1, ROTATIONS[first + 1][1]);
        }
        self.inject::<S, GROUP>(x);
    }

    #[inline(always)]
    fn inject<S: Simd, const GROUP: usize>(&self, x: &mut [Words<S>; 4]) {
        x[0] += self.0[GROUP % 5];
        x[1] += self.0[(GROUP + 1) % 5];
        x[2] += self.0[(GROUP + 2) % 5];
        x[3] += self.0[(GROUP + 3) % 5].wrapping_add(GROUP as u32);
    }
}

#[inline(always)]
fn mix<S: Simd>(x: &mut [Words<S>; 4], sum: usize, turned: usize, bits: u32) {
    x[sum] += x[turned];
    x[turned] = ((x[turned] << bits) | (x[turned] >> (32 - bits))) ^ x[sum];
}

#[inline(always)]
fn normal_pair<S: Simd>(radial: Words<S>, angular: Words<S>) -> Pair<S> {
    let u = ((radial >> 1).cast_signed().to_float::<Floats<S>>() + 0.5) * (1.0 / 2_147_483_648.0);
    polar((ln(u) * -2.0).max(0.0).sqrt(), angular)
}

#[cfg(test)]
mod tests {
    use crate::simd::dispatch;

    use super::*;

    #[test]
    fn every_instruction_set_gives_the_published_integers() {
        for level in crate::simd::available_levels() {
            for [counter, key, answer] in crate::engine::noise::KNOWN_ANSWERS {
                let words = dispatch!(level, simd => {
                    Key(key_schedule(key)).threefry(counter.map(|word| Words::splat(simd, word))).map(|words| words[15])
                });
                assert_eq!(words, answer);
            }
        }
    }
}
