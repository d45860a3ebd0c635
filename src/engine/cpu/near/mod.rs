//! The trail model's tree at the implicit scheme's long steps, one trajectory to a lane. Its GPU kin is shaders/near.wgsl.
//!
//! An expansion would serve only one such step, so all trail in range is summed directly: the [`Wake`] for sixteen
//! droplets at once, and the [`Sheets`] of older trail only for the droplets that are near them.

mod circle;
mod list;
mod old_sum;
mod picked;
mod search;
mod sheets;
mod wake;

use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use fearless_simd::Level;
use fearless_simd::prelude::*;

use self::list::List;
use self::old_sum::OldSum;
use self::search::OldTrail;
use self::sheets::{SHEET, Sheets};
use self::wake::{Samples, Wake, own_image};
use super::implicit::{Linearised, solve};
use super::lanes::{Floats, LANES, Lanes, Pair, apart, get_pair, pair_of, splat, squared_length};
use super::motion::{Influences, Walls, move_droplet};
use super::pack::{Motors, Pack, Place};
use super::spare::Spare;
use crate::config::{Realisation, Run};
use crate::engine::recorder::{Recorder, Stepper};
use crate::engine::schedule::{Schedule, WAKE};
use crate::model::{Coefficients, Domain};
use crate::simd::dispatch;

/// A list's region covers the predicted path, this share more, this many standard deviations of the noise, and so many
/// radii. They trade the length of the lists against searching again, and change no bit.
const TURNING_SLACK: f32 = 0.5;
const NOISE_SLACK: f32 = 3.0;
const LEAST_SLACK: f32 = 0.5;

/// Samples that leave the wake together.
const LAID: u32 = 2 * SHEET as u32;
/// Steps whose noise is drawn together.
const DRAWN: u32 = 16;

pub(super) fn state_bytes(schedule: &Schedule, steps: u32) -> u64 {
    ((sheets::bytes(&sheets::tiers(schedule, sheets_end(steps), steps)) + size_of::<Head>())
        / LANES) as u64
}

/// At step `now`, samples before this one are in sheets.
#[inline(always)]
fn sheets_end(now: u32) -> u32 {
    now.saturating_sub(WAKE) / LAID * LAID
}

/// The droplets and their newest samples, measured from one anchor.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Head {
    place: Place,
    /// The last step's, as the corrector takes it.
    drift: [Lanes; 2],
    samples: Samples,
}

/// A pack holds this only from its first step to its last, so a short run uses the same few cache lines throughout.
struct Memory {
    head: Head,
    sheets: Sheets,
}

/// A pack holds this only while it advances, so there is one for each thread.
#[derive(Default)]
struct Scratch {
    list: List,
    old_sum: OldSum,
}

#[derive(Default)]
pub(super) struct SpareMemory {
    memories: Spare<Box<Memory>>,
    scratches: Spare<Box<Scratch>>,
}

pub(super) struct NearPack<'a> {
    level: Level,
    run: &'a Run,
    schedule: &'a Schedule,
    pack: Pack,
    is_3d: bool,
    motors: Option<Motors>,
    memory: Option<Box<Memory>>,
    spare: &'a SpareMemory,
}

impl<'a> NearPack<'a> {
    pub fn new(
        run: &'a Run,
        level: Level,
        schedule: &'a Schedule,
        members: &[Realisation],
        spare: &'a SpareMemory,
    ) -> Self {
        let pack = Pack::new(run, members);
        let is_3d = pack.coefficients.vertical_ageing.0.iter().any(|&ageing| ageing > 0.0);
        let motors = members[0].parameters.motor.map(|_| pack.motors(run.seed));
        Self { level, run, schedule, pack, is_3d, motors, memory: None, spare }
    }

    fn take_memory(&mut self) -> Box<Memory> {
        self.memory.take().unwrap_or_else(|| {
            let mut memory = (self.spare.memories.take()).unwrap_or_else(|| {
                Box::new(Memory { head: Head::zeroed(), sheets: Sheets::default() })
            });
            memory.head = Head::zeroed();
            let steps = self.run.steps;
            memory.sheets.make_room(sheets::tiers(self.schedule, sheets_end(steps), steps));
            memory
        })
    }

    #[inline(always)]
    fn advance_in<S: Simd>(
        &mut self,
        simd: S,
        (memory, scratch): (&mut Memory, &mut Scratch),
        steps: Range<u32>,
        recorder: &mut Recorder,
    ) {
        let (pack, step_size) = (&self.pack, (&self.pack.coefficients, self.pack.dt));
        let mut wake = Wake::new(simd, &pack.coefficients, self.schedule.levels[1].cutoff);
        let wall = (self.run.domain() == Domain::AboveWall).then(|| Place::of_wall(self.run));
        let mut kicks = [[Lanes::zeroed(); 2]; DRAWN as usize];
        let mut turns = [Lanes::zeroed(); DRAWN as usize];
        let has_motor = self.motors.is_some();
        let mut motor = self.motors.unwrap_or(Motors::zeroed()).get(simd);
        let mut position = get_pair(simd, &memory.head.place.offset);
        let mut drift = get_pair(simd, &memory.head.drift);
        memory.sheets.share_shapes(simd, &pack.coefficients);
        scratch.list.forget();
        for step in steps {
            let drawn = (step % DRAWN) as usize;
            if drawn == 0 {
                pack.draw_kicks(simd, step, &mut kicks);
                if has_motor {
                    pack.draw_turns(simd, step, &mut turns);
                }
            }
            if step > WAKE && step == sheets_end(step) + WAKE {
                memory.head.place.offset = pair_of(position);
                apart(
                    simd,
                    #[inline(always)]
                    || memory.lay_sheets(simd, step, &pack.coefficients),
                );
                position = get_pair(simd, &memory.head.place.offset);
                scratch.list.forget();
            }
            let floor = match &wall {
                Some(wall) => Some(wall.from(simd, &memory.head.place.anchor)[1]),
                None => None,
            };
            let walls = floor.map_or(Walls::None, Walls::Floor);
            let mut senses =
                Senses { pack, wake: &mut wake, is_3d: self.is_3d, floor, drift, step };
            let mut sum = [splat(simd, 0.0); 2];
            if step > 0 {
                let sensed =
                    (senses.at(position, memory, scratch), has_motor.then_some(&mut motor));
                (position, sum) = solve(position, drift, sensed, step_size, walls, step, recorder);
            }
            let influences = Influences {
                sensed: Some(sum),
                motor: has_motor.then_some((&mut motor, turns[drawn].get(simd))),
                overlap: None,
                kick: get_pair(simd, &kicks[drawn]),
            };
            let mut moved = move_droplet(position, influences, step_size, walls, step, recorder);
            if step > 0 && recorder.wants_force(step) {
                let exact = apart(
                    simd,
                    #[inline(always)]
                    || senses.at(position, memory, scratch),
                );
                moved.report(exact.sum, sum, &pack.coefficients);
            }
            pack.record(recorder, step, &memory.head.place.anchor, position, &moved);
            memory.head.samples[(step - sheets_end(step)) as usize] = pair_of(position);
            (position, drift) = (moved.position, moved.carried);
        }
        (memory.head.place.offset, memory.head.drift) = (pair_of(position), pair_of(drift));
        self.motors = has_motor.then_some(Motors::of(motor));
    }
}

impl Memory {
    /// Moves the oldest samples into sheets, and the anchor to the droplets.
    #[inline(always)]
    fn lay_sheets<S: Simd>(&mut self, simd: S, step: u32, coefficients: &Coefficients<Lanes>) {
        let Head { place, samples, .. } = &mut self.head;
        let first = (sheets_end(step) - LAID) / SHEET as u32;
        for (index, oldest) in (first..).zip(samples[..LAID as usize].as_chunks().0) {
            self.sheets.append(simd, index, (&place.anchor, oldest), coefficients);
        }
        let moved = place.reanchor(simd);
        for slot in 0..WAKE as usize {
            let [x, y] = get_pair(simd, &samples[slot + LAID as usize]);
            samples[slot] = pair_of([x - moved[0], y - moved[1]]);
        }
    }
}

/// What a pack senses at one step.
struct Senses<'a, S: Simd> {
    pack: &'a Pack,
    wake: &'a mut Wake,
    is_3d: bool,
    floor: Option<Floats<S>>,
    drift: Pair<S>,
    step: u32,
}

impl<S: Simd> Senses<'_, S> {
    #[inline(always)]
    fn at(
        &mut self,
        position: Pair<S>,
        memory: &Memory,
        scratch: &mut Scratch,
    ) -> Linearised<Floats<S>> {
        let (simd, Memory { head, sheets }) = (position[0].simd, memory);
        let trail = OldTrail {
            sheets,
            samples: sheets_end(self.step),
            anchor: &head.place.anchor,
            coefficients: &self.pack.coefficients,
            is_3d: self.is_3d,
        };
        let strays = scratch.list.strays(position);
        if strays != 0 {
            let (centre, radius) = self.region(position);
            apart(
                simd,
                #[inline(always)]
                || scratch.list.renew(&trail, strays, centre, radius),
            );
        }
        let samples = &head.samples[..(self.step - trail.samples) as usize];
        let sums = self.of_trail(position, (samples, WAKE as usize), &trail, scratch);
        let Some(floor) = self.floor else { return sums };
        // An image is never nearer than the trail itself, so the same list serves.
        let mirrored = [position[0], floor + floor - position[1]];
        let image = apart(
            simd,
            #[inline(always)]
            || self.of_trail(mirrored, (samples, 0), &trail, scratch),
        );
        sums.plus(image.mirrored()).plus(own_image(position[1] - floor, trail.coefficients))
    }

    #[inline(always)]
    fn of_trail(
        &mut self,
        position: Pair<S>,
        (samples, certain): (&[[Lanes; 2]], usize),
        trail: &OldTrail,
        Scratch { list, old_sum }: &mut Scratch,
    ) -> Linearised<Floats<S>> {
        let (simd, stored) = (position[0].simd, pair_of(position));
        // The two sums take turns, so that each has work to do while the other's last results are on their way.
        let near = apart(
            simd,
            #[inline(always)]
            || list.in_range(get_pair(simd, &stored)),
        );
        let samples = apart(
            simd,
            #[inline(always)]
            || self.wake.weigh(get_pair(simd, &stored), samples, certain),
        );
        apart(
            simd,
            #[inline(always)]
            || old_sum.sum(simd, (near, trail), &stored, self.step),
        );
        let start = Place::zeroed().from(simd, trail.anchor);
        let from_start = [position[0] - start[0], position[1] - start[1]];
        let sums = apart(
            simd,
            #[inline(always)]
            || self.wake.sum(simd, &stored, samples),
        );
        let sums = self.wake.without_excess(sums, from_start, trail.coefficients, self.step);
        sums.plus(old_sum.totals(simd))
    }

    /// The centre and radius of a circle that each droplet should stay in until more sheets are laid.
    #[inline(always)]
    fn region(&self, [x, y]: Pair<S>) -> (Pair<S>, Floats<S>) {
        let steps = (sheets_end(self.step) + WAKE + LAID - 1 - self.step) as f32;
        let time = steps * self.pack.dt as f32 / 2.0;
        let noise = self.pack.coefficients.kick.get(x.simd) * (NOISE_SLACK * steps.sqrt());
        let travel = squared_length(self.drift).sqrt() * time;
        (
            [self.drift[0].mul_add(time, x), self.drift[1].mul_add(time, y)],
            travel.mul_add(1.0 + TURNING_SLACK, noise + LEAST_SLACK),
        )
    }
}

impl Stepper for NearPack<'_> {
    fn advance(&mut self, steps: Range<u32>, recorder: &mut Recorder) {
        let (mut memory, is_last) = (self.take_memory(), steps.end > self.run.steps);
        let mut scratch = self.spare.scratches.take().unwrap_or_default();
        dispatch!(self.level, simd => self.advance_in(simd, (&mut memory, &mut scratch), steps, recorder));
        self.spare.scratches.give_back(scratch);
        if is_last { self.spare.memories.give_back(memory) } else { self.memory = Some(memory) }
    }

    fn state(&mut self, now: u32, visit: &mut dyn FnMut(&mut [u8])) {
        if now > self.run.steps {
            return;
        }
        let mut memory = self.take_memory();
        visit(bytemuck::bytes_of_mut(&mut memory.head));
        memory.sheets.state(sheets_end(now.saturating_sub(1)), visit);
        self.motors.iter_mut().for_each(|motors| visit(bytemuck::bytes_of_mut(motors)));
        self.memory = Some(memory);
    }
}
