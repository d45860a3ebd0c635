//! Sixteen droplets, one to a lane: their positions, their noise, their motors and their frames.

use bytemuck::{Pod, Zeroable};
use fearless_simd::i32x16;
use fearless_simd::prelude::*;

use super::lanes::{Floats, IntLanes, LANES, Lanes, Pair, Words, pair_of};
use super::motion::{Motor, Moved};
use super::noise::Key;
use crate::config::{Launched, Realisation, Run};
use crate::engine::noise::{Noise, Stream, signed_angle};
use crate::engine::pairs::{Anchored, Coordinates};
use crate::engine::recorder::Recorder;
use crate::engine::{ANCHOR_UNIT, Sample, TracePoint, coordinates, wall_from_start};
use crate::model::{Coefficients, Scheme};

/// One number for each droplet. Spare lanes repeat the last droplet.
pub(super) fn per_lane<T>(droplets: &[T], value: impl Fn(&T) -> f64) -> Lanes {
    Lanes(std::array::from_fn(|lane| value(&droplets[lane.min(droplets.len() - 1)]) as f32))
}

/// Position = the run's start + anchor·[`ANCHOR_UNIT`] + offset.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Place {
    pub anchor: [IntLanes; 2],
    pub offset: [Lanes; 2],
}

impl Place {
    /// Its y is the wall's.
    pub fn of_wall(run: &Run) -> Self {
        let (anchor, offset) = wall_from_start(run);
        Self { anchor: [IntLanes([anchor; LANES]); 2], offset: [Lanes([offset; LANES]); 2] }
    }

    /// Moves the whole units of the offset into the anchor, and returns the distance moved.
    #[inline(always)]
    pub fn reanchor<S: Simd>(&mut self, simd: S) -> Pair<S> {
        [self.reanchor_axis(simd, 0), self.reanchor_axis(simd, 1)]
    }

    #[inline(always)]
    fn reanchor_axis<S: Simd>(&mut self, simd: S, axis: usize) -> Floats<S> {
        let offset = self.offset[axis].get(simd);
        let units = (offset * (1.0 / ANCHOR_UNIT)).round_ties_even();
        self.anchor[axis].0 =
            (self.anchor[axis].get(simd) + units.to_int::<i32x16<S>>()).to_array();
        self.offset[axis] = Lanes::of(offset - units * ANCHOR_UNIT);
        units * ANCHOR_UNIT
    }

    /// This place as seen from `anchor`.
    #[inline(always)]
    pub fn from<S: Simd>(&self, simd: S, anchor: &[IntLanes; 2]) -> Pair<S> {
        let x = (self.anchor[0].get(simd) - anchor[0].get(simd)).to_float::<Floats<S>>();
        let y = (self.anchor[1].get(simd) - anchor[1].get(simd)).to_float::<Floats<S>>();
        [
            x.mul_add(ANCHOR_UNIT, self.offset[0].get(simd)),
            y.mul_add(ANCHOR_UNIT, self.offset[1].get(simd)),
        ]
    }
}

/// A [`Motor`] in memory.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Motors {
    heading: [u32; LANES],
    turning: [f32; LANES],
}

impl Motors {
    #[inline(always)]
    pub fn get<S: Simd>(&self, simd: S) -> Motor<Floats<S>> {
        Motor {
            heading: Words::load_array(simd, self.heading),
            turning: Floats::load_array(simd, self.turning),
        }
    }

    #[inline(always)]
    pub fn of<S: Simd>(motor: Motor<Floats<S>>) -> Self {
        Self { heading: motor.heading.to_array(), turning: motor.turning.to_array() }
    }
}

pub(super) struct Pack {
    trajectories: [u32; LANES],
    pub scheme: Scheme,
    pub dt: f64,
    pub coefficients: Coefficients<Lanes>,
    key: Key,
    rotation: Key,
    coordinates: Coordinates,
    /// For each lane. Empty for a start from rest.
    launched: Vec<Launched>,
}

impl Pack {
    pub fn new(run: &Run, members: &[Realisation]) -> Self {
        let each: Vec<Coefficients> =
            members.iter().map(|member| run.coefficients(&member.parameters)).collect();
        Self {
            trajectories: std::array::from_fn(|lane| {
                members[lane.min(members.len() - 1)].trajectory
            }),
            scheme: run.scheme,
            dt: run.dt,
            coefficients: Coefficients::gather(|pick| per_lane(&each, pick)),
            key: Key::new(run.seed, Stream::Translation),
            rotation: Key::new(run.seed, Stream::Rotation),
            coordinates: coordinates(run),
            launched: (0..LANES)
                .filter_map(|lane| run.launched(&members[lane.min(members.len() - 1)], 0))
                .collect(),
        }
    }

    /// As they are at step 0.
    pub fn motors(&self, seed: u64) -> Motors {
        let heading = |trajectory| {
            Noise { seed, trajectory, droplet: 0 }.first_heading(self.launched.first().copied())
        };
        Motors { heading: self.trajectories.map(heading), turning: [0.0; LANES] }
    }

    /// ΔW/√τ in turns, for the steps from `first`, which is a multiple of four.
    #[inline(always)]
    pub fn draw_turns<S: Simd>(&self, simd: S, first: u32, turns: &mut [Lanes]) {
        let (trajectories, size) =
            (Words::load_array(simd, self.trajectories), self.coefficients.turn.get(simd));
        for (draw, four_steps) in (first / 4..).zip(turns.chunks_exact_mut(4)) {
            let normals = self.rotation.normals(
                Words::splat(simd, draw),
                trajectories,
                Words::splat(simd, 0),
            );
            for (turn, &normal) in four_steps.iter_mut().zip(normals.as_flattened()) {
                *turn = Lanes::of(normal * size);
            }
        }
    }

    /// √ε ΔB for the steps from `first`, which is even.
    #[inline(always)]
    pub fn draw_kicks<S: Simd>(&self, simd: S, first: u32, kicks: &mut [[Lanes; 2]]) {
        let (trajectories, size) =
            (Words::load_array(simd, self.trajectories), self.coefficients.kick.get(simd));
        for (draw, two_steps) in (first / 2..).zip(kicks.chunks_exact_mut(2)) {
            let [even, odd] =
                self.key.normals(Words::splat(simd, draw), trajectories, Words::splat(simd, 0));
            two_steps[0] = pair_of([even[0] * size, even[1] * size]);
            two_steps[1] = pair_of([odd[0] * size, odd[1] * size]);
        }
        if !self.launched.is_empty() {
            self.launch(first, kicks);
        }
    }

    #[cold]
    #[inline(never)]
    fn launch(&self, first: u32, kicks: &mut [[Lanes; 2]]) {
        for (lane, launched) in self.launched.iter().enumerate() {
            let is_pushed = launched.push.at(first) > 0.0;
            for (step, [x, y]) in (first..).zip(&mut *kicks).take_while(|_| is_pushed) {
                let kick = launched.added_to([x.0[lane].into(), y.0[lane].into()], step);
                [x.0[lane], y.0[lane]] = kick.map(|along| along as f32);
            }
        }
    }

    #[inline(always)]
    pub fn record<S: Simd>(
        &self,
        recorder: &mut Recorder,
        step: u32,
        anchor: &[IntLanes; 2],
        offset: Pair<S>,
        moved: &Moved<Floats<S>>,
    ) {
        if recorder.has_traces() {
            let ([x, y], [push_x, push_y]) = (pair_of(offset), pair_of(moved.push));
            recorder.trace(|lane| {
                let lane = lane % LANES;
                let anchor = [anchor[0].0[lane], anchor[1].0[lane]];
                let position =
                    self.coordinates.position(Anchored { anchor, offset: [x.0[lane], y.0[lane]] });
                TracePoint { position, push: [push_x.0[lane].into(), push_y.0[lane].into()] }
            });
        }
        if recorder.is_frame(step) {
            let forces = [pair_of(moved.push), pair_of(moved.drift)];
            let headings = match moved.heading {
                Some(heading) => &heading.to_array(),
                None => &[0; LANES],
            };
            self.write(
                offset[0].simd,
                recorder,
                &Place { anchor: *anchor, offset: pair_of(offset) },
                (&forces, headings),
            );
        }
    }

    /// Cold, so that a kernel keeps its droplets in registers in the steps that do not come here.
    #[cold]
    #[inline(never)]
    fn write<S: Simd>(
        &self,
        simd: S,
        recorder: &mut Recorder,
        place: &Place,
        (forces, headings): (&[[Lanes; 2]; 2], &[u32; LANES]),
    ) {
        simd.vectorize(
            #[inline(always)]
            || {
                let ([x, y], [along_x, along_y]) = (&place.anchor, &place.offset);
                let positions = self.coordinates.positions([x.0, y.0], [along_x.0, along_y.0]);
                recorder.record_frame(&positions, |lane| {
                    let force = |[x, y]: &[Lanes; 2]| [f64::from(x.0[lane]), f64::from(y.0[lane])];
                    Sample {
                        position: positions[lane],
                        push: force(&forces[0]),
                        heading: signed_angle(headings[lane]),
                        drift: force(&forces[1]),
                    }
                });
            },
        );
    }
}
