//! Old trail that is near one droplet, with sixteen of its consecutive segments in the lanes.
//!
//! With a droplet to a lane, a pack pays for the one that has most trail around it. A sheet is a full
//! vector of one droplet's work, and is found and copied as one.

use std::collections::VecDeque;

use bytemuck::Zeroable;
use fearless_simd::prelude::*;

use super::expansion::{Expansion, Totals};
use super::rows::{Later, Rows};
use super::segments::{Region, Segments, View};
use super::sources::{Ageing, Sources};
use crate::engine::ANCHOR_UNIT;
use crate::engine::cpu::lanes::{
    Floats, LANES, Lanes, Pair, get_pair, is_specialised, lane_numbers, splat, squared_length,
};

struct Sheet {
    level: usize,
    /// Its first segment, which is a multiple of sixteen.
    index: u32,
    /// The means are measured from here.
    anchor: [i32; 2],
    mean: [Lanes; 2],
    half: [Lanes; 2],
    blur: Lanes,
    radius: Lanes,
}

impl Sheet {
    fn gather(segments: &Segments, level: usize, index: u32, lane: usize) -> Self {
        let anchor = segments.get(level, index).mean.anchor.each_ref().map(|axis| axis.0[lane]);
        let zero = Lanes::zeroed();
        let mut sheet = Self {
            level,
            index,
            anchor,
            mean: [zero; 2],
            half: [zero; 2],
            blur: zero,
            radius: zero,
        };
        for place in 0..LANES {
            let segment = segments.get(level, index + place as u32);
            for (axis, origin) in anchor.into_iter().enumerate() {
                let units = segment.mean.anchor[axis].0[lane].wrapping_sub(origin);
                sheet.mean[axis].0[place] =
                    units as f32 * ANCHOR_UNIT + segment.mean.offset[axis].0[lane];
                sheet.half[axis].0[place] = segment.half[axis].0[lane];
            }
            sheet.blur.0[place] = segment.blur.0[lane];
            sheet.radius.0[place] = segment.radius.0[lane];
        }
        sheet
    }

    fn first_sample(&self) -> u32 {
        self.index << self.level
    }

    #[inline(always)]
    fn sources<S: Simd>(&self, segments: &Segments, view: &View<S>, lane: usize) -> Sources<S> {
        let simd = view.ageing.widening.simd;
        let samples = (1u32 << self.level) as f32;
        let apart = [0, 1].map(|axis| {
            self.anchor[axis].wrapping_sub(view.anchor[axis].0[lane]) as f32 * ANCHOR_UNIT
        });
        let places = lane_numbers(simd).cast_signed().to_float::<Floats<S>>();
        let age = places.mul_add(-samples, view.age(self.level, self.index));
        let [x, y] = get_pair(simd, &self.mean);
        let ageing = view.ageing.of_lane(lane);
        segments.as_sources(
            self.level,
            [x + apart[0], y + apart[1]],
            get_pair(simd, &self.half),
            self.blur.get(simd),
            age,
            ageing,
        )
    }
}

/// One droplet's sheets, oldest first.
#[derive(Default)]
struct Stack {
    /// As the epoch's start sees them.
    rows: Rows<f32>,
    sheets: VecDeque<Box<Sheet>>,
    /// Those of the last epoch that are not yet passed. Most are still near, and move over without a copy.
    earlier: VecDeque<Box<Sheet>>,
}

#[derive(Default)]
pub(super) struct Sheets([Stack; LANES]);

impl Sheets {
    pub fn clear(&mut self) {
        for stack in &mut self.0 {
            std::mem::swap(&mut stack.sheets, &mut stack.earlier);
            stack.sheets.clear();
            stack.rows.clear();
        }
    }

    /// Gives each of these lanes the sixteen segments from `index`, unless all of them are outside its `reach`.
    #[inline(always)]
    pub fn push<S: Simd>(
        &mut self,
        mut lanes: u64,
        segments: &Segments,
        level: usize,
        index: u32,
        (view, reach): (&View<S>, Option<&Region<S>>),
    ) {
        while lanes != 0 {
            let lane = lanes.trailing_zeros() as usize % LANES;
            lanes &= lanes - 1;
            let Stack { rows, sheets, earlier } = &mut self.0[lane];
            while earlier.front().is_some_and(|sheet| sheet.first_sample() < index << level) {
                earlier.pop_front();
            }
            let is_known =
                earlier.front().is_some_and(|sheet| (sheet.level, sheet.index) == (level, index));
            let known = if is_known { earlier.pop_front() } else { None };
            sheets.push_back(
                known.unwrap_or_else(|| Box::new(Sheet::gather(segments, level, index, lane))),
            );
            let sheet = &sheets[sheets.len() - 1];
            let sources = sheet.sources(segments, view, lane);
            if let Some(Region { centre, radius }) = reach {
                let apart = [sources.mean[0] - centre[0][lane], sources.mean[1] - centre[1][lane]];
                let range = sheet.radius.get(view.ageing.widening.simd) + radius[lane];
                if !squared_length(apart).simd_lt(range * range).any_true() {
                    continue;
                }
            }
            rows.push(sources, view.ageing);
        }
    }

    pub fn is_empty(&self) -> bool {
        self.0.iter().all(|stack| stack.rows.len() == 0)
    }

    /// Each droplet's derivatives at its centre, `elapsed` steps into the epoch. One copy of this code
    /// for each kind of chemical serves all kinds of run.
    #[inline(never)]
    pub fn derivatives<S: Simd>(
        &self,
        centre: Pair<S>,
        (ageing, elapsed): (Ageing<S>, f32),
        wall: Option<Floats<S>>,
        only_gradient: bool,
    ) -> Totals {
        centre[0].simd.vectorize(
            #[inline(always)]
            || {
                if const { is_specialised::<S>() } && !ageing.fades {
                    match only_gradient {
                        true => self.totals::<S, true>(centre, (ageing.lossless(), elapsed), wall),
                        false => {
                            self.totals::<S, false>(centre, (ageing.lossless(), elapsed), wall)
                        }
                    }
                } else {
                    match only_gradient {
                        true => self.totals::<S, true>(centre, (ageing, elapsed), wall),
                        false => self.totals::<S, false>(centre, (ageing, elapsed), wall),
                    }
                }
            },
        )
    }

    #[inline(always)]
    fn totals<S: Simd, const ONLY_GRADIENT: bool>(
        &self,
        centre: Pair<S>,
        (ageing, elapsed): (Ageing<S>, f32),
        wall: Option<Floats<S>>,
    ) -> Totals {
        let simd = centre[0].simd;
        let mut totals = Totals::zeroed();
        for (lane, stack) in self.0.iter().enumerate().filter(|(_, stack)| stack.rows.len() > 0) {
            let ageing = ageing.of_lane(lane);
            let mut own = Expansion::about(
                [splat(simd, centre[0][lane]), splat(simd, centre[1][lane])],
                ageing,
            );
            let later = Later::by(elapsed, ageing);
            match wall {
                Some(wall) => {
                    own.add_rows::<ONLY_GRADIENT>(&stack.rows, later, Some(splat(simd, wall[lane])))
                }
                None => own.add_rows::<ONLY_GRADIENT>(&stack.rows, later, None),
            }
            own.sum_lanes_into::<ONLY_GRADIENT>(&mut totals, lane);
        }
        totals
    }
}
