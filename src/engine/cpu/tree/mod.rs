//! The trail model in tree mode, one trajectory to a lane. Twin of shaders/tree.wgsl.
//!
//! The newest samples are summed exactly at each step. All older trail acts through an
//! [`Expansion`] that is rebuilt once a block, from segments that are searched once an epoch.

mod epoch;
mod expansion;
mod nearby;
mod newest;
mod rows;
mod segments;
mod sheets;
mod sources;
mod vertical;

use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use fearless_simd::Level;
use fearless_simd::prelude::*;

use self::epoch::Epoch;
use self::expansion::Expansion;
use self::nearby::Nearby;
use self::newest::{Lags, Samples};
use self::segments::{Region, Segment, Segments, View};
use self::sources::Ageing;
use super::lanes::{
    Floats, LANES, Lanes, Pair, apart, apart_if_narrow, get_pair, is_specialised, pair_of,
    squared_length,
};
use super::motion::{Influences, Walls, correct, move_droplet};
use super::pack::{Motors, Pack, Place};
use super::spare::Spare;
use crate::config::{Realisation, Run};
use crate::engine::recorder::{Recorder, Stepper};
use crate::engine::schedule::filled_slots;
use crate::engine::schedule::{LONGEST_BLOCK, Schedule};
use crate::model::{Domain, Scheme};
use crate::simd::dispatch;

pub(super) fn state_bytes(slots: usize) -> u64 {
    ((slots * size_of::<Segment>() + size_of::<Head>()) / LANES) as u64
}

/// The droplets and their newest samples, measured from one anchor.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Head {
    place: Place,
    /// The last step's drift, which predicts where the next block will be.
    drift: [Lanes; 2],
    window: Samples,
}

pub(super) type SpareMemory = Spare<Storage>;

#[derive(Default)]
pub(super) struct Storage(Vec<Segment>, Nearby);

pub(super) struct TreePack<'a> {
    level: Level,
    pack: Pack,
    terms: Terms,
    lags: Lags,
    wall: Place,
    head: Head,
    motors: Motors,
    segments: Segments<'a>,
    nearby: Nearby,
    spare: &'a SpareMemory,
}

impl Drop for TreePack<'_> {
    fn drop(&mut self) {
        self.nearby.forget();
        let slots = std::mem::take(&mut self.segments.slots);
        self.spare.give_back(Storage(slots, std::mem::take(&mut self.nearby)));
    }
}

/// What a pack needs beyond the paper's model and step. Its droplets share a schedule, and so share these.
#[derive(Clone, Copy, Default, PartialEq)]
struct Terms {
    heun: bool,
    wall: bool,
    motor: bool,
    fades: bool,
    is_3d: bool,
}

/// The noise of the steps that are drawn together.
struct Drawn {
    kicks: [[Lanes; 2]; LONGEST_BLOCK as usize],
    turns: [Lanes; LONGEST_BLOCK as usize],
}

/// The parts of each step that one expansion serves. Euler's steps only predict.
#[derive(Clone, Copy, PartialEq)]
enum Stage {
    Correct,
    Predict,
    Both,
}

impl<'a> TreePack<'a> {
    pub fn new(
        run: &Run,
        level: Level,
        schedule: &'a Schedule,
        members: &[Realisation],
        spare: &'a SpareMemory,
    ) -> Self {
        let pack = Pack::new(run, members);
        let parameters = members[0].parameters;
        let kernel = parameters.chemical_or_inert().kernel;
        let terms = Terms {
            heun: run.scheme == Scheme::Heun,
            wall: run.domain() == Domain::AboveWall,
            motor: parameters.motor.is_some(),
            fades: kernel.fades(),
            is_3d: kernel.fades() && kernel.is_3d,
        };
        // No slot is read before it is written, so old contents do no harm.
        let Storage(mut slots, nearby) = spare.take().unwrap_or_default();
        slots.reserve_exact(schedule.slots.saturating_sub(slots.len()));
        slots.resize(schedule.slots, Segment::zeroed());
        let segments = Segments { schedule, slots, wakes_at: vec![0.0; schedule.slots] };
        Self {
            level,
            motors: pack.motors(run.seed),
            pack,
            terms,
            lags: Lags::new(members, run.dt),
            wall: Place::of_wall(run),
            head: Head::zeroed(),
            segments,
            nearby,
            spare,
        }
    }

    /// Chooses among kernels that are each compiled with some terms constant, so that the common cases carry no
    /// code that they do not need.
    #[inline(always)]
    fn advance_with<S: Simd>(
        &mut self,
        simd: S,
        nearby: &mut Nearby,
        steps: Range<u32>,
        recorder: &mut Recorder,
    ) {
        let terms = self.terms;
        macro_rules! compiled_for {
            ($terms:expr) => {
                apart(
                    simd,
                    #[inline(always)]
                    || self.advance_in(simd, $terms, nearby, steps, recorder),
                )
            };
        }
        if const { is_specialised::<S>() } {
            match terms {
                Terms { is_3d: true, heun: false, wall: false, motor, .. } => {
                    compiled_for!(Terms { fades: true, is_3d: true, motor, ..Terms::default() })
                }
                Terms { is_3d: true, .. } => {
                    compiled_for!(Terms { fades: true, is_3d: true, ..terms })
                }
                _ if terms.motor || terms.fades => compiled_for!(Terms { is_3d: false, ..terms }),
                Terms { wall: true, heun, .. } => {
                    compiled_for!(Terms { wall: true, heun, ..Terms::default() })
                }
                Terms { heun: true, .. } => compiled_for!(Terms { heun: true, ..Terms::default() }),
                _ => compiled_for!(Terms::default()),
            }
        } else {
            self.advance_in(simd, terms, nearby, steps, recorder)
        }
    }

    #[inline(always)]
    fn advance_in<S: Simd>(
        &mut self,
        simd: S,
        terms: Terms,
        nearby: &mut Nearby,
        steps: Range<u32>,
        recorder: &mut Recorder,
    ) {
        let schedule = self.segments.schedule;
        let coefficients = &self.pack.coefficients;
        let ageing = Ageing {
            widening: coefficients.ageing.get(simd),
            halvings: coefficients.halvings.get(simd),
            fades: terms.fades,
            is_3d: terms.is_3d,
        };
        let mut drawn = Drawn { kicks: Zeroable::zeroed(), turns: Zeroable::zeroed() };
        for first in steps.clone().step_by(schedule.epoch as usize) {
            self.reanchor(simd);
            let travel = squared_length(get_pair(simd, &self.head.drift)).sqrt()
                * (schedule.epoch as f32 * self.pack.dt as f32);
            let region = Region {
                centre: self.predict(simd, schedule.epoch),
                radius: travel.mul_add(0.5, schedule.slack + schedule.rare_slack),
            };
            let anchor = self.head.place.anchor;
            let view = View { anchor: &anchor, now: first, later: 0.0, ageing };
            let searched = nearby.search(&mut self.segments, &view, &region);
            let wall = terms.wall.then_some(self.wall.from(simd, &anchor)[1]);
            let half_block = (schedule.block - 1) as f32 / 2.0;
            let epoch =
                Epoch { first, anchor: &anchor, half_block, nearby, searched, wall, ageing };
            for block in
                (first..steps.end.min(first + schedule.epoch)).step_by(schedule.block as usize)
            {
                let used = (block % LONGEST_BLOCK) as usize;
                if used == 0 {
                    self.pack.draw_kicks(simd, block, &mut drawn.kicks);
                    if terms.motor {
                        self.pack.draw_turns(simd, block, &mut drawn.turns);
                    }
                }
                let kicks = &drawn.kicks[used..][..schedule.block as usize];
                // A block of one step is for a force that changes too fast to expand. So Heun's corrector, which
                // moves the droplet, then has an expansion of its own.
                let steps = block..steps.end.min(block + schedule.block);
                let stages = match (terms.heun, schedule.block) {
                    (false, _) => &[Stage::Predict][..],
                    (true, 1) => &[Stage::Correct, Stage::Predict],
                    (true, _) => &[Stage::Both],
                };
                for &stage in stages {
                    let drifted = self.predict(simd, schedule.block);
                    let expansion = apart_if_narrow(
                        simd,
                        #[inline(always)]
                        || epoch.expand(&self.segments, block, drifted, kicks),
                    );
                    self.swim(
                        (&epoch, terms, stage),
                        expansion,
                        steps.clone(),
                        (kicks, &drawn.turns),
                        recorder,
                    );
                }
            }
        }
    }

    #[inline(always)]
    fn reanchor<S: Simd>(&mut self, simd: S) {
        let moved = self.head.place.reanchor(simd);
        for sample in &mut self.head.window {
            *sample = pair_of([sample[0].get(simd) - moved[0], sample[1].get(simd) - moved[1]]);
        }
    }

    /// Where the drift alone would put each droplet halfway through the next `steps`.
    #[inline(always)]
    fn predict<S: Simd>(&self, simd: S, steps: u32) -> Pair<S> {
        let position = get_pair(simd, &self.head.place.offset);
        let drift = get_pair(simd, &self.head.drift);
        let time = (steps - 1) as f32 / 2.0 * self.pack.dt as f32;
        [drift[0].mul_add(time, position[0]), drift[1].mul_add(time, position[1])]
    }

    /// The steps of one block.
    #[inline(always)]
    fn swim<S: Simd>(
        &mut self,
        (epoch, terms, stage): (&Epoch<S>, Terms, Stage),
        mut expansion: Expansion<S>,
        steps: Range<u32>,
        (kicks, turns): (&[[Lanes; 2]], &[Lanes; LONGEST_BLOCK as usize]),
        recorder: &mut Recorder,
    ) {
        let simd = expansion.centre[0].simd;
        let schedule = self.segments.schedule;
        let &Epoch { wall, half_block, .. } = epoch;
        let walls = wall.map_or(Walls::None, Walls::Floor);
        let mut position = get_pair(simd, &self.head.place.offset);
        let mut drift = get_pair(simd, &self.head.drift);
        let mut tree_end = schedule.tree_end(steps.start);
        let mut motor = self.motors.get(simd);
        for (step, kick) in steps.clone().zip(kicks) {
            let elapsed = (step - steps.start) as f32 - half_block;
            let window = tree_end..step;
            let step_size = (&self.pack.coefficients, self.pack.dt);
            if terms.heun && stage != Stage::Predict && step > 0 {
                let sensed = Some(self.sense(position, (&expansion, elapsed), &window, wall));
                let influences = (sensed, terms.motor.then_some(&mut motor));
                position = correct(position, drift, influences, step_size, walls, step, recorder);
            }
            if terms.heun && stage == Stage::Correct {
                break;
            }
            let turn = turns[(step % LONGEST_BLOCK) as usize].get(simd);
            let influences = Influences {
                sensed: Some(self.sense(position, (&expansion, elapsed), &window, wall)),
                motor: terms.motor.then_some((&mut motor, turn)),
                overlap: None,
                kick: get_pair(simd, kick),
            };
            let moved = move_droplet(position, influences, step_size, walls, step, recorder);
            self.pack.record(recorder, step, &self.head.place.anchor, position, &moved);
            self.head.window[window.len()] = pair_of(position);
            (position, drift) =
                (moved.position, if terms.heun { moved.carried } else { moved.drift });
            if schedule.tree_end(step + 1) > tree_end {
                let index = tree_end >> schedule.leaf_level;
                self.retire_leaf(simd, index);
                tree_end = schedule.tree_end(step + 1);
                if step + 1 < steps.end {
                    epoch.add_leaf(&mut expansion, &self.segments, index, steps.start);
                }
            }
        }
        self.head.place.offset = pair_of(position);
        self.head.drift = pair_of(drift);
        if terms.motor {
            self.motors = Motors::of(motor);
        }
    }

    /// The whole sum, from the samples of the `window` and the expansion of all before them.
    #[inline(always)]
    fn sense<S: Simd>(
        &self,
        position: Pair<S>,
        (expansion, elapsed): (&Expansion<S>, f32),
        window: &Range<u32>,
        wall: Option<Floats<S>>,
    ) -> Pair<S> {
        let newest = self.lags.sum(position, &self.head.window, window, wall);
        let older = expansion.gradient(position, elapsed);
        [older[0].mul_add(-2.0, newest[0]), older[1].mul_add(-2.0, newest[1])]
    }

    /// Moves the window's oldest samples into the tree, as leaf `index`.
    #[inline(always)]
    fn retire_leaf<S: Simd>(&mut self, simd: S, index: u32) {
        let schedule = self.segments.schedule;
        let samples = 1 << schedule.leaf_level;
        let deviation = schedule.levels[schedule.leaf_level as usize].deviation;
        let leaf =
            Segment::leaf(simd, &self.head.place.anchor, &self.head.window[..samples], deviation);
        self.segments.append(simd, index, leaf);
        for slot in 0..schedule.window as usize {
            self.head.window[slot] = pair_of(get_pair(simd, &self.head.window[slot + samples]));
        }
    }
}

impl Stepper for TreePack<'_> {
    fn advance(&mut self, steps: Range<u32>, recorder: &mut Recorder) {
        // A kernel must own nothing that has a destructor. Each of its vector operations would get a path for
        // unwinding, and it would take many times as long to compile.
        let mut nearby = std::mem::take(&mut self.nearby);
        dispatch!(self.level, simd => self.advance_with(simd, &mut nearby, steps, recorder));
        self.nearby = nearby;
    }

    fn state(&mut self, now: u32, visit: &mut dyn FnMut(&mut [u8])) {
        visit(bytemuck::bytes_of_mut(&mut self.head));
        for filled in filled_slots(&self.segments.schedule.levels, now) {
            visit(bytemuck::cast_slice_mut(&mut self.segments.slots[filled]));
        }
        if self.terms.motor {
            visit(bytemuck::bytes_of_mut(&mut self.motors));
        }
    }
}
