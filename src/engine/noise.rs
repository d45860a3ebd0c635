//! The counter-based noise: Threefry-4x32 with 20 rounds (Salmon, Moraes, Dror and Shaw, 2011).
//!
//! key = (seed's low word, seed's high word, stream, 0); counter = (draw, trajectory, droplet, 0).
//! cpu/noise.rs and shaders/noise.wgsl produce the same integers.

use std::f64::consts::TAU;

use crate::config::Launched;

/// What a draw is for. The numbers are part of every seed's meaning and never change.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Stream {
    /// Draw k gives the (x, y) kicks of steps 2k and 2k + 1.
    Translation = 0,
    /// Draw k gives a motor's turns at steps 4k to 4k + 3.
    Rotation = 1,
    /// Draw 0 gives a random start (x, y) and a motor's first heading.
    Start = 2,
    /// Draw n is for the path between steps n and n + 1, near an exit. The counter's last word is a place on it.
    Bridge = 3,
}

pub(crate) const ROTATIONS: [[u32; 2]; 8] =
    [[10, 26], [11, 21], [13, 27], [23, 5], [6, 20], [17, 11], [25, 10], [18, 20]];

/// The key, followed by its parity word.
pub(crate) fn key_schedule(key: [u32; 4]) -> [u32; 5] {
    [key[0], key[1], key[2], key[3], key.iter().fold(0x1BD1_1BDA, |parity, word| parity ^ word)]
}

pub(crate) fn key(seed: u64, stream: Stream) -> [u32; 4] {
    [seed as u32, (seed >> 32) as u32, stream as u32, 0]
}

pub(crate) fn threefry(counter: [u32; 4], key: [u32; 4]) -> [u32; 4] {
    let schedule = key_schedule(key);
    let mut x: [u32; 4] = std::array::from_fn(|word| counter[word].wrapping_add(schedule[word]));
    for round in 0..20 {
        let partners = if round % 2 == 0 { [1, 3] } else { [3, 1] };
        for (pair, partner) in partners.into_iter().enumerate() {
            x[2 * pair] = x[2 * pair].wrapping_add(x[partner]);
            x[partner] = x[partner].rotate_left(ROTATIONS[round % 8][pair]) ^ x[2 * pair];
        }
        if round % 4 == 3 {
            let injection = round / 4 + 1;
            x = std::array::from_fn(|word| x[word].wrapping_add(schedule[(injection + word) % 5]));
            x[3] = x[3].wrapping_add(injection as u32);
        }
    }
    x
}

/// A word as an angle in [0, 2π).
pub(crate) fn angle(word: u32) -> f64 {
    TAU * fraction(word)
}

/// The same angle in [−π, π).
pub(crate) fn signed_angle(word: u32) -> f64 {
    TAU * f64::from(word.cast_signed()) / 4_294_967_296.0
}

/// A word as a number in [0, 1).
pub(crate) fn fraction(word: u32) -> f64 {
    f64::from(word) / 4_294_967_296.0
}

/// Box–Muller: two standard normals, out to 6.7 σ.
pub(super) fn normal_pair(radial: u32, angular: u32) -> [f64; 2] {
    // Rounded as f32, so that every backend starts from the same u in (0, 1].
    let u = f64::from((radial >> 1) as f32 + 0.5) / 2_147_483_648.0;
    let (radius, (sin, cos)) = ((-2.0 * u.ln()).sqrt(), angle(angular).sin_cos());
    [radius * cos, radius * sin]
}

/// The noise of one droplet.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Noise {
    pub seed: u64,
    pub trajectory: u32,
    pub droplet: u32,
}

impl Noise {
    pub fn words(&self, stream: Stream, draw: u32) -> [u32; 4] {
        threefry([draw, self.trajectory, self.droplet, 0], key(self.seed, stream))
    }

    pub fn bridge_words(&self, step: u32, place: u32) -> [u32; 4] {
        threefry([step, self.trajectory, self.droplet, place], key(self.seed, Stream::Bridge))
    }

    fn pair(&self, stream: Stream, index: u32) -> [f64; 2] {
        let (words, at) = (self.words(stream, index / 2), 2 * (index as usize % 2));
        normal_pair(words[at], words[at + 1])
    }

    /// ΔB/√dt of this step.
    pub fn kick(&self, step: u32) -> [f64; 2] {
        self.pair(Stream::Translation, step)
    }

    /// ΔW/√dt of a motor's heading in this step.
    pub fn turn(&self, step: u32) -> f64 {
        self.pair(Stream::Rotation, step / 2)[step as usize % 2]
    }

    /// A motor's first heading, in 2³² parts of a turn.
    pub fn first_heading(&self, launched: Option<Launched>) -> u32 {
        launched.map_or_else(|| self.words(Stream::Start, 0)[2], |launched| launched.heading)
    }
}

/// Counter, key and result, from the known-answer file of the authors' Random123 library.
#[cfg(test)]
pub(crate) const KNOWN_ANSWERS: [[[u32; 4]; 3]; 3] = [
    [[0; 4], [0; 4], [0x9c6ca96a, 0xe17eae66, 0xfc10ecd4, 0x5256a7d8]],
    [[u32::MAX; 4], [u32::MAX; 4], [0x2a881696, 0x57012287, 0xf6c7446e, 0xa16a6732]],
    [
        [0x243f6a88, 0x85a308d3, 0x13198a2e, 0x03707344],
        [0xa4093822, 0x299f31d0, 0x082efa98, 0xec4e6c89],
        [0x59cd1dbb, 0xb8879579, 0x86b5d00c, 0xac8b6d84],
    ],
];

#[cfg(test)]
mod tests {
    use super::*;

    const DRAWS: u32 = 100_000;

    fn mean(term: impl Fn(u32) -> f64) -> f64 {
        (0..DRAWS).map(term).sum::<f64>() / f64::from(DRAWS)
    }

    /// Four standard errors of a mean of terms with this variance.
    fn allowed(variance: f64) -> f64 {
        4.0 * (variance / f64::from(DRAWS)).sqrt()
    }

    #[test]
    fn threefry_gives_the_published_answers() {
        for [counter, key, answer] in KNOWN_ANSWERS {
            assert_eq!(threefry(counter, key), answer);
        }
    }

    #[test]
    fn kicks_have_the_moments_of_a_standard_normal() {
        let noise = Noise { seed: 1, trajectory: 0, droplet: 0 };
        for (power, moment, variance) in
            [(1, 0.0, 1.0), (2, 1.0, 2.0), (3, 0.0, 15.0), (4, 3.0, 96.0)]
        {
            for axis in 0..2 {
                let measured = mean(|step| noise.kick(step)[axis].powi(power));
                assert!(
                    (measured - moment).abs() < allowed(variance),
                    "moment {power}: {measured}"
                );
            }
        }
    }

    #[test]
    fn neighbours_in_every_index_are_uncorrelated() {
        let base = Noise { seed: 7, trajectory: 3, droplet: 0 };
        let neighbours: [&dyn Fn(u32) -> f64; 8] = [
            &|step| Noise { seed: 8, ..base }.kick(step)[0],
            &|step| Noise { seed: 7 + (1 << 32), ..base }.kick(step)[0],
            &|step| Noise { trajectory: 4, ..base }.kick(step)[0],
            &|step| Noise { droplet: 1, ..base }.kick(step)[0],
            &|step| base.kick(step + 1)[0],
            &|step| base.kick(step + 2)[0],
            &|step| base.kick(step)[1],
            &|step| base.turn(step),
        ];
        for (index, neighbour) in neighbours.iter().enumerate() {
            assert!(
                mean(|step| base.kick(step)[0] * neighbour(step)).abs() < allowed(1.0),
                "{index}"
            );
            let squares =
                mean(|step| (base.kick(step)[0].powi(2) - 1.0) * (neighbour(step).powi(2) - 1.0));
            assert!(squares.abs() < allowed(4.0), "squares {index}");
        }
    }

    #[test]
    fn extreme_words_give_finite_normals() {
        assert!((normal_pair(0, 0)[0] - 6.66).abs() < 0.01);
        assert_eq!(normal_pair(u32::MAX, 0)[0], 0.0);
    }
}
