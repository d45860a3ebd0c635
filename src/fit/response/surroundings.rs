//! What lies around a droplet at one moment: trail of each kind, its neighbours, and the marks of the place.

use std::array::from_fn;

use fearless_simd::Level;
use fearless_simd::prelude::*;

use super::chemicals::{Chemicals, PLACE_WIDTHS, REACH, RINGS, RINGS_A_RADIUS};
use super::recordings::Recordings;
use crate::engine::cpu::lanes::{Floats, LANES, exp2, splat};
use crate::fit::paths::square;
use crate::model::Position;
use crate::simd::dispatch;
use crate::tracks::displacement;

/// Radii. A neighbour's present place and velocity act through Gaussians of these widths, in any mixture.
const PAIR_WIDTHS: [f64; 6] = [0.8, 1.5, 2.6, 4.2, 7.0, 12.0];
pub(super) const PAIR_TERMS: usize = 2 * PAIR_WIDTHS.len();

/// A push's x and y, for each chemical.
pub(super) type Pushes = [[f32; LANES]; 2];

/// Whose trail is looked at.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Sought {
    /// The neighbours', both past and to come.
    Test,
    /// All that has been laid.
    Past,
    /// The droplet's own, where the others of the table have been found not to matter.
    Own,
}

#[derive(Default)]
pub(super) struct Felt {
    /// Of the neighbours' trail and of the droplet's own: what is old, and what is not yet.
    pub others: [Pushes; 2],
    pub own: [Pushes; 2],
    /// From the neighbours' present places and velocities.
    pub pairs: [Position; PAIR_TERMS],
    /// The push of where the neighbours have been or will be, on average.
    pub place: [Position; PLACE_WIDTHS.len()],
    /// The tested lane's push of old trail, averaged over all ways to shuffle the times at which it was laid.
    pub shuffled: Position,
}

/// The sources near a short run of steps, measured from its start.
pub(super) struct Surroundings<'a> {
    recordings: &'a Recordings<'a>,
    chemicals: &'a Chemicals,
    sought: Sought,
    origin: (Position, f64),
    dish: usize,
    /// Each as x, y and the time in ticks.
    others: Vec<[f32; 3]>,
    own: Vec<[f32; 3]>,
    /// The paths that are near at these very times.
    present: Vec<u32>,
    level: Level,
}

impl<'a> Surroundings<'a> {
    pub fn new(recordings: &'a Recordings, chemicals: &'a Chemicals, sought: Sought) -> Self {
        Self {
            recordings,
            chemicals,
            sought,
            origin: ([0.0; 2], 0.0),
            dish: 0,
            others: Vec::new(),
            own: Vec::new(),
            present: Vec::new(),
            level: Level::new(),
        }
    }

    /// Collects what a path may feel from its frame `first` to `last`, and returns the number of sources.
    pub fn gather(&mut self, path: usize, [first, last]: [usize; 2]) -> usize {
        let Recordings { paths, sources, tick, .. } = self.recordings;
        let (path, tick) = (&paths[path], *tick as f64);
        let centre = path.points[(first + last) / 2];
        let [start, end] = [first, last].map(|frame| path.first_frame as f64 + frame as f64);
        let horizon = self.chemicals.horizon() as f64 * tick;
        let latest = end + if self.sought == Sought::Test { horizon } else { sources.weight };
        (self.origin, self.dish) = ((centre, start), path.dish);
        self.others.clear();
        self.own.clear();
        self.present.clear();
        sources.visit(path.dish, (centre, REACH + 2.0), [start - horizon, latest], |source| {
            let [x, y] = displacement(centre, source.place);
            let near = [x, y, (source.time - start) / tick].map(|part| part as f32);
            if paths[source.path as usize].track == path.track {
                self.own.extend((self.sought != Sought::Test).then_some(near));
            } else if self.sought != Sought::Own {
                self.others.push(near);
                let is_present = (start - sources.weight..=end).contains(&source.time);
                self.present.extend((is_present && !source.is_image).then_some(source.path));
            }
        });
        self.present.sort_unstable();
        self.present.dedup();
        self.others.len() + self.own.len()
    }

    /// At the time `now` the droplet is at `place`, and the middle of its next step is expected at `ahead`.
    pub fn felt(&self, now: i64, place: Position, ahead: Position) -> Felt {
        let Recordings { tick, ages, sources, .. } = self.recordings;
        let [x, y] = displacement(self.origin.0, ahead);
        let here = [x, y, (now as f64 - self.origin.1) / *tick as f64].map(|part| part as f32);
        let mut felt = Felt { pairs: self.pairs(now, place), ..Felt::default() };
        let mut rings = [[0.0; 2]; RINGS];
        dispatch!(self.level, simd => {
            felt.others = self.pushes(simd, &self.others, here, [1, ages.old]);
            felt.own = self.pushes(simd, &self.own, here, ages.own);
        });
        let horizon = self.chemicals.horizon();
        let is_counted = |age: f32| {
            let age = if self.sought == Sought::Test { age.abs() } else { age };
            (ages.old as f32..(horizon + 1) as f32).contains(&(age + 0.5))
        };
        for source in self.others.iter().filter(|source| is_counted(here[2] - source[2])) {
            let [x, y] = [here[0] - source[0], here[1] - source[1]];
            let ring = (((x * x + y * y).sqrt() * RINGS_A_RADIUS) as usize).min(RINGS - 1);
            rings[ring] = [rings[ring][0] + x, rings[ring][1] + y];
        }
        // The ticks of the recording that lie within the horizon, before and after now.
        let [before, after] = sources.spans[self.dish]
            .map(|end| (((end - now as f64).abs() / *tick as f64) as usize).min(horizon));
        let counted = |ticks: usize| (ticks + 1).saturating_sub(ages.old);
        let ticks = counted(before) + if self.sought == Sought::Test { counted(after) } else { 0 };
        let mean = |by_ring: &[f32; RINGS]| -> Position {
            let sum = rings.iter().zip(by_ring).fold([0.0; 2], |[x, y], (ring, weight)| {
                [x + ring[0] * weight, y + ring[1] * weight]
            });
            sum.map(|part| f64::from(part) / ticks.max(1) as f64)
        };
        felt.place = self.chemicals.of_place.each_ref().map(mean);
        felt.shuffled = mean(&self.chemicals.tested_up_to[before]);
        felt
    }

    /// The sums over the sources from the age `old` on, and over those from `youngest` up to it.
    #[inline(always)]
    fn pushes<S: Simd>(
        &self,
        simd: S,
        sources: &[[f32; 3]],
        [x, y, now]: [f32; 3],
        [youngest, old]: [usize; 2],
    ) -> [Pushes; 2] {
        let [mut of_old, mut of_young] = [[splat(simd, 0.0); 2]; 2];
        for source in sources {
            // The cast takes trail that is still to come to the age 0.
            let age = (now - source[2] + 0.5) as usize;
            let Some(aged) = self.chemicals.by_age.get(age).filter(|_| age >= youngest) else {
                continue;
            };
            let [u, v] = [x - source[0], y - source[1]];
            let push = exp2(Floats::load_array_ref(simd, &aged.exponent) * (u * u + v * v))
                * Floats::load_array_ref(simd, &aged.weight);
            if age >= old {
                of_old = [push.mul_add(u, of_old[0]), push.mul_add(v, of_old[1])];
            } else {
                of_young = [push.mul_add(u, of_young[0]), push.mul_add(v, of_young[1])];
            }
        }
        [
            [of_old[0].to_array(), of_old[1].to_array()],
            [of_young[0].to_array(), of_young[1].to_array()],
        ]
    }

    fn pairs(&self, now: i64, place: Position) -> [Position; PAIR_TERMS] {
        let mut sums = [[0.0; 2]; PAIR_TERMS];
        for other in self.present.iter().map(|&path| &self.recordings.paths[path as usize]) {
            let frame = usize::try_from(now - other.first_frame).ok();
            let Some(frame) = frame.filter(|&frame| frame < other.frames()) else { continue };
            let away = displacement(other.points[frame], place);
            let back = self.recordings.chord.min(frame);
            let swum = other.chord(frame - back, back);
            for (sums, width) in sums.chunks_mut(2).zip(PAIR_WIDTHS) {
                let exponent = square(away) / (2.0 * width * width);
                let nearness = if exponent < 12.0 { (-exponent).exp() } else { continue };
                sums[0] = from_fn(|axis| sums[0][axis] + nearness * away[axis]);
                sums[1] = from_fn(|axis| sums[1][axis] + nearness * swum[axis]);
            }
        }
        sums
    }
}
