//! The trail model in tree mode, one trajectory to a lane. Twin of shaders/tree.wgsl.
//!
//! The newest samples are summed exactly at each step. All older trail acts through an
//! [`Expansion`] that is rebuilt once a block, from segments that are searched once an epoch.

mod expansion;
mod nearby;
mod segments;
mod sheets;

use std::f64::consts::LOG2_E;
use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use bytemuck::{Pod, Zeroable};
use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch};

use self::expansion::Expansion;
use self::nearby::Nearby;
use self::segments::{Region, Segment, Segments, View};
use super::lanes::{
    Floats, IntLanes, LANES, Lanes, Pair, exp2, get_pair, pair_of, splat, squared_length,
};
use super::motion::{Influences, Walls, correct, move_droplet};
use super::pack::{Pack, Place, per_lane};
use crate::config::{Realisation, Run};
use crate::engine::host::{Recorder, Stepper};
use crate::engine::schedule::{LONGEST_BLOCK, Schedule, WINDOW_SLOTS};
use crate::engine::wall_from_start;
use crate::model::{Domain, Scheme};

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
    /// The samples that are not yet in the tree, oldest first.
    window: [[Lanes; 2]; WINDOW_SLOTS],
}

pub(super) struct TreePack<'a> {
    level: Level,
    pack: Pack,
    /// −log₂e/4a and 1/a² for each lag in the window.
    lags: [[Lanes; 2]; WINDOW_SLOTS + 1],
    wall: Option<Place>,
    head: Head,
    segments: Segments<'a>,
    nearby: Nearby,
    spare: &'a SpareMemory,
}

/// The memory of finished packs. Fresh pages would cost a short run a third of its time.
#[derive(Default)]
pub(super) struct SpareMemory(Mutex<Vec<(Vec<Segment>, Nearby)>>);

impl Drop for TreePack<'_> {
    fn drop(&mut self) {
        self.nearby.forget();
        let memory = (std::mem::take(&mut self.segments.slots), std::mem::take(&mut self.nearby));
        self.spare.0.lock().unwrap_or_else(PoisonError::into_inner).push(memory);
    }
}

/// The parts of each step that one expansion serves. Euler's steps only predict.
#[derive(Clone, Copy, PartialEq)]
enum Stage {
    Correct,
    Predict,
    Both,
}

/// What stays fixed from one search of the old trail to the next.
struct Epoch<'a, S: Simd> {
    first: u32,
    nearby: &'a Nearby,
    /// Samples before this one are in `nearby`, or out of range.
    searched: u32,
    /// The wall's height, measured from the anchor.
    wall: Option<Floats<S>>,
}

impl<'a> TreePack<'a> {
    pub fn new(
        run: &Run,
        level: Level,
        schedule: &'a Schedule,
        members: &[Realisation],
        spare: &'a SpareMemory,
    ) -> Self {
        let ageing: Vec<f64> =
            members.iter().map(|member| run.coefficients(&member.parameters).ageing).collect();
        let lag_entry = |lag: usize| {
            let a = |ageing: &f64| 1.0 + ageing * lag as f64;
            [
                per_lane(&ageing, |ageing| -LOG2_E / (4.0 * a(ageing))),
                per_lane(&ageing, |ageing| a(ageing).powi(-2)),
            ]
        };
        let (anchor, offset) = wall_from_start(run);
        let wall =
            Place { anchor: [IntLanes([anchor; LANES]); 2], offset: [Lanes([offset; LANES]); 2] };

        // No slot is read before it is written, so old contents do no harm.
        let (mut slots, nearby) =
            spare.0.lock().unwrap_or_else(PoisonError::into_inner).pop().unwrap_or_default();
        slots.reserve_exact(schedule.slots.saturating_sub(slots.len()));
        slots.resize(schedule.slots, Segment::zeroed());
        let segments = Segments { schedule, slots, wakes_at: vec![0.0; schedule.slots] };
        Self {
            level,
            pack: Pack::new(run, members),
            lags: std::array::from_fn(lag_entry),
            wall: (run.domain() == Domain::AboveWall).then_some(wall),
            head: Head::zeroed(),
            segments,
            nearby,
            spare,
        }
    }

    /// `WALL` is a constant, and `heun` often one, so that the common cases carry none of their code.
    #[inline(always)]
    fn advance_in<S: Simd, const WALL: bool>(
        &mut self,
        simd: S,
        heun: bool,
        steps: Range<u32>,
        recorder: &mut Recorder,
    ) {
        let schedule = self.segments.schedule;
        let (mut kicks, mut nearby) =
            ([[Lanes::zeroed(); 2]; LONGEST_BLOCK as usize], std::mem::take(&mut self.nearby));
        for first in steps.clone().step_by(schedule.epoch as usize) {
            self.reanchor(simd);
            let travel = squared_length(get_pair(simd, &self.head.drift)).sqrt()
                * (schedule.epoch as f32 * self.pack.dt as f32);
            let region = Region {
                centre: self.predict(simd, schedule.epoch),
                radius: travel.mul_add(0.5, schedule.slack),
            };
            let view = View {
                anchor: &self.head.place.anchor,
                now: first,
                later: 0.0,
                ageing: self.pack.coefficients.ageing.get(simd),
            };
            let searched = nearby.search(&mut self.segments, &view, &region);
            let wall = match &self.wall {
                Some(wall) if WALL => Some(wall.from(simd, &self.head.place.anchor)[1]),
                _ => None,
            };
            let epoch = Epoch { first, nearby: &nearby, searched, wall };
            for block in
                (first..steps.end.min(first + schedule.epoch)).step_by(schedule.block as usize)
            {
                let drawn = (block % LONGEST_BLOCK) as usize;
                if drawn == 0 {
                    self.pack.draw_kicks(simd, block, &mut kicks);
                }
                let kicks = &kicks[drawn..][..schedule.block as usize];
                // A block of one step is for a force that changes too fast to expand. So Heun's corrector, which
                // moves the droplet, then has an expansion of its own.
                let steps = block..steps.end.min(block + schedule.block);
                let stages = match (heun, schedule.block) {
                    (false, _) => &[Stage::Predict][..],
                    (true, 1) => &[Stage::Correct, Stage::Predict],
                    (true, _) => &[Stage::Both],
                };
                for &stage in stages {
                    let expansion = self.expand(simd, &epoch, block, kicks);
                    self.swim((heun, stage), expansion, steps.clone(), kicks, wall, recorder);
                }
            }
        }
        self.nearby = nearby;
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
        let (position, drift) =
            (get_pair(simd, &self.head.place.offset), get_pair(simd, &self.head.drift));
        let time = (steps - 1) as f32 / 2.0 * self.pack.dt as f32;
        [drift[0].mul_add(time, position[0]), drift[1].mul_add(time, position[1])]
    }

    #[inline(always)]
    fn view<S: Simd>(&self, simd: S, now: u32, later: f32) -> View<'_, S> {
        View {
            anchor: &self.head.place.anchor,
            now,
            later,
            ageing: self.pack.coefficients.ageing.get(simd),
        }
    }

    /// Expands the whole tree about the middle of the block that starts at `now`.
    #[inline(always)]
    fn expand<S: Simd>(
        &self,
        simd: S,
        epoch: &Epoch<S>,
        now: u32,
        kicks: &[[Lanes; 2]],
    ) -> Expansion<S> {
        let schedule = self.segments.schedule;
        // The block's noise is known, so the centre can be the mean of where it leads.
        let (mut walked, mut total) = ([splat(simd, 0.0); 2], [splat(simd, 0.0); 2]);
        for kick in &kicks[..kicks.len() - 1] {
            walked = [walked[0] + kick[0].get(simd), walked[1] + kick[1].get(simd)];
            total = [total[0] + walked[0], total[1] + walked[1]];
        }
        let (drifted, share) = (self.predict(simd, schedule.block), 1.0 / kicks.len() as f32);
        let mut centre = [total[0].mul_add(share, drifted[0]), total[1].mul_add(share, drifted[1])];
        // A block of one step is centred on the droplet, so it needs only the gradient. Mirroring would round that centre.
        let only_gradient = schedule.block == 1 && now >= schedule.sheets_from;
        if let Some(wall) = epoch.wall.filter(|_| !only_gradient) {
            centre[1] = wall + (centre[1] - wall).abs();
        }
        let mut expansion = Expansion::about(centre);
        let view = self.view(simd, now, (schedule.block - 1) as f32 / 2.0);
        let growth = view.ageing * ((now - epoch.first) as f32 + view.later);
        if !epoch.nearby.sheets.is_empty() {
            expansion.add_totals(&epoch.nearby.sheets.derivatives(
                centre,
                growth,
                epoch.wall,
                only_gradient,
            ));
        }
        if only_gradient {
            return self.add_young_gradient(expansion, epoch, &view, growth);
        }
        for row in &epoch.nearby.rows {
            expansion.add_segment(row.sources(simd, growth), epoch.wall);
        }
        let (mut sample, end) = (epoch.searched, schedule.tree_end(now));
        while sample < end {
            let level = schedule.level_at(sample, now);
            expansion.add_segment(self.segments.sources(level, sample >> level, &view), epoch.wall);
            sample += 1 << level;
        }
        if end > 0 {
            halve_first_sample(&mut expansion, &view, epoch.wall);
        }
        expansion
    }

    /// The rest of [`Self::expand`], for an expansion that is used only at its centre.
    #[inline(always)]
    fn add_young_gradient<S: Simd>(
        &self,
        mut expansion: Expansion<S>,
        epoch: &Epoch<S>,
        view: &View<S>,
        growth: Floats<S>,
    ) -> Expansion<S> {
        let schedule = self.segments.schedule;
        for row in &epoch.nearby.rows {
            expansion.add_gradient(row.sources(growth.simd, growth), epoch.wall);
        }
        let (mut sample, end) = (epoch.searched, schedule.tree_end(view.now));
        while sample < end {
            let level = schedule.level_at(sample, view.now);
            expansion.add_gradient(self.segments.sources(level, sample >> level, view), epoch.wall);
            sample += 1 << level;
        }
        if end > 0 {
            halve_first_sample(&mut expansion, view, epoch.wall);
        }
        expansion
    }

    /// The steps of one block.
    #[inline(always)]
    fn swim<S: Simd>(
        &mut self,
        (heun, stage): (bool, Stage),
        mut expansion: Expansion<S>,
        steps: Range<u32>,
        kicks: &[[Lanes; 2]],
        wall: Option<Floats<S>>,
        recorder: &mut Recorder,
    ) {
        let (simd, schedule) = (expansion.centre[0].simd, self.segments.schedule);
        let middle = (schedule.block - 1) as f32 / 2.0;
        let walls = wall.map_or(Walls::None, Walls::Floor);
        let (mut position, mut drift) =
            (get_pair(simd, &self.head.place.offset), get_pair(simd, &self.head.drift));
        let mut tree_end = schedule.tree_end(steps.start);
        for (step, kick) in steps.clone().zip(kicks) {
            let spreading = self.pack.coefficients.ageing.get(simd)
                * (2.0 * ((step - steps.start) as f32 - middle));
            let (window, step_size) = (tree_end..step, (&self.pack.coefficients, self.pack.dt));
            if heun && stage != Stage::Predict && step > 0 {
                let sensed =
                    (Some(self.sense(position, &expansion, spreading, &window, wall)), None);
                position = correct(position, drift, sensed, step_size, walls, step, recorder);
            }
            if heun && stage == Stage::Correct {
                break;
            }
            let influences = Influences {
                sensed: Some(self.sense(position, &expansion, spreading, &window, wall)),
                propulsion: None,
                kick: get_pair(simd, kick),
            };
            let moved = move_droplet(position, influences, step_size, walls, step, recorder);
            self.pack.record(recorder, step, &self.head.place.anchor, position, &moved);
            self.head.window[window.len()] = pair_of(position);
            (position, drift) = (moved.position, if heun { moved.carried } else { moved.drift });
            if schedule.tree_end(step + 1) > tree_end {
                let index = tree_end >> schedule.leaf_level;
                self.retire_leaf(simd, index);
                tree_end = schedule.tree_end(step + 1);
                if step + 1 < steps.end {
                    let view = self.view(simd, steps.start, middle);
                    expansion.add_segment(
                        self.segments.sources(schedule.leaf_level as usize, index, &view),
                        wall,
                    );
                    if index == 0 {
                        halve_first_sample(&mut expansion, &view, wall);
                    }
                }
            }
        }
        self.head.place.offset = pair_of(position);
        self.head.drift = pair_of(drift);
    }

    /// The whole sum, from the samples of the `window` and the expansion of all before them.
    #[inline(always)]
    fn sense<S: Simd>(
        &self,
        position: Pair<S>,
        expansion: &Expansion<S>,
        spreading: Floats<S>,
        window: &Range<u32>,
        wall: Option<Floats<S>>,
    ) -> Pair<S> {
        let newest = self.window_sum(
            position,
            (window.end - window.start) as usize,
            window.start == 0,
            wall,
        );
        let older = expansion.gradient(position, spreading);
        [older[0].mul_add(-2.0, newest[0]), older[1].mul_add(-2.0, newest[1])]
    }

    /// Σ w r exp(−|r|²/4a)/a² over the window, by the trapezoid rule.
    #[inline(always)]
    fn window_sum<S: Simd>(
        &self,
        position: Pair<S>,
        filled: usize,
        holds_first_sample: bool,
        wall: Option<Floats<S>>,
    ) -> Pair<S> {
        let simd = position[0].simd;
        let mut sum = [splat(simd, 0.0); 2];
        let mut halved = holds_first_sample;
        for (sample, [exponent, weight]) in
            self.head.window[..filled].iter().zip(self.lags[..=filled].iter().rev())
        {
            let ([x, y], exponent) = (get_pair(simd, sample), exponent.get(simd));
            let weight =
                if std::mem::take(&mut halved) { weight.get(simd) * 0.5 } else { weight.get(simd) };
            sum = add_sample(sum, [position[0] - x, position[1] - y], exponent, weight);
            if let Some(wall) = wall {
                sum = add_sample(
                    sum,
                    [position[0] - x, position[1] - wall + (y - wall)],
                    exponent,
                    weight,
                );
            }
        }
        // The newest sample is at r = 0, but its image is not. At step 0 there is no interval yet.
        if let Some(wall) = wall.filter(|_| filled > 0 || !holds_first_sample) {
            let r = [splat(simd, 0.0), (position[1] - wall) * 2.0];
            sum = add_sample(sum, r, self.lags[0][0].get(simd), splat(simd, 0.5));
        }
        sum
    }

    /// Moves the window's oldest samples into the tree, as leaf `index`.
    #[inline(always)]
    fn retire_leaf<S: Simd>(&mut self, simd: S, index: u32) {
        let schedule = self.segments.schedule;
        let (samples, deviation) =
            (1 << schedule.leaf_level, schedule.levels[schedule.leaf_level as usize].deviation);
        let leaf =
            Segment::leaf(simd, &self.head.place.anchor, &self.head.window[..samples], deviation);
        self.segments.append(simd, index, leaf);
        for slot in 0..schedule.window as usize {
            self.head.window[slot] = pair_of(get_pair(simd, &self.head.window[slot + samples]));
        }
    }
}

#[inline(always)]
fn add_sample<S: Simd>(
    sum: Pair<S>,
    r: Pair<S>,
    exponent: Floats<S>,
    weight: Floats<S>,
) -> Pair<S> {
    let term = exp2(squared_length(r) * exponent) * weight;
    [term.mul_add(r[0], sum[0]), term.mul_add(r[1], sum[1])]
}

/// The tree counts every sample whole, but the trapezoid rule gives the first only half.
#[inline(always)]
fn halve_first_sample<S: Simd>(
    expansion: &mut Expansion<S>,
    view: &View<S>,
    wall: Option<Floats<S>>,
) {
    let simd = view.ageing.simd;
    let a = view.ageing.mul_add(view.now as f32 + view.later, 1.0);
    expansion.add_point(Place::zeroed().from(simd, view.anchor), a, splat(simd, -0.5), wall);
}

impl Stepper for TreePack<'_> {
    fn advance(&mut self, steps: Range<u32>, recorder: &mut Recorder) {
        let (level, heun) = (self.level, self.pack.scheme == Scheme::Heun);
        match (self.wall.is_some(), heun) {
            (false, false) => {
                dispatch!(level, simd => self.advance_in::<_, false>(simd, false, steps, recorder))
            }
            (false, true) => {
                dispatch!(level, simd => self.advance_in::<_, false>(simd, true, steps, recorder))
            }
            (true, _) => {
                dispatch!(level, simd => self.advance_in::<_, true>(simd, heun, steps, recorder))
            }
        }
    }

    fn state(&mut self, visit: &mut dyn FnMut(&mut [u8])) {
        visit(bytemuck::bytes_of_mut(&mut self.head));
        visit(bytemuck::cast_slice_mut(&mut self.segments.slots));
    }
}
