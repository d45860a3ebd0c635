//! Old trail that is near one droplet, with sixteen of its consecutive segments in the lanes.
//!
//! With a droplet to a lane, a pack pays for the one that has most trail around it. A sheet is a full
//! vector of one droplet's work, and is found and copied as one.

use bytemuck::Zeroable;
use fearless_simd::prelude::*;

use super::expansion::{DERIVATIVES, Expansion, Row, Sources};
use super::segments::{Region, Segments, View};
use crate::engine::ANCHOR_UNIT;
use crate::engine::cpu::lanes::{
    Floats, LANES, Lanes, Pair, get_pair, lane_numbers, splat, squared_length,
};

#[derive(Clone, Copy)]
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
        let (simd, samples) = (view.ageing.simd, (1u32 << self.level) as f32);
        let apart = [0, 1].map(|axis| {
            self.anchor[axis].wrapping_sub(view.anchor[axis].0[lane]) as f32 * ANCHOR_UNIT
        });
        let places = lane_numbers(simd).cast_signed().to_float::<Floats<S>>();
        let age = places.mul_add(-samples, view.age(self.level, self.index));
        let ([x, y], ageing) = (get_pair(simd, &self.mean), splat(simd, view.ageing[lane]));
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
    rows: Vec<Row>,
    sheets: Vec<Sheet>,
    /// Those of the last epoch, most of which are still near, and how many of them are passed.
    earlier: Vec<Sheet>,
    passed: usize,
}

impl Stack {
    #[inline(always)]
    fn expand<S: Simd>(
        &self,
        centre: Pair<S>,
        growth: Floats<S>,
        wall: Option<Floats<S>>,
        only_gradient: bool,
    ) -> Expansion<S> {
        let mut expansion = Expansion::about(centre);
        if only_gradient {
            for row in &self.rows {
                expansion.add_gradient(row.sources(growth.simd, growth), wall);
            }
        } else {
            for row in &self.rows {
                expansion.add_segment(row.sources(growth.simd, growth), wall);
            }
        }
        expansion
    }
}

#[derive(Default)]
pub(super) struct Sheets([Stack; LANES]);

impl Sheets {
    pub fn clear(&mut self) {
        for stack in &mut self.0 {
            std::mem::swap(&mut stack.sheets, &mut stack.earlier);
            stack.sheets.clear();
            stack.rows.clear();
            stack.passed = 0;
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
            let Stack { rows, sheets, earlier, passed } = &mut self.0[lane];
            while earlier.get(*passed).is_some_and(|sheet| sheet.first_sample() < index << level) {
                *passed += 1;
            }
            match earlier.get(*passed) {
                Some(sheet) if (sheet.level, sheet.index) == (level, index) => sheets.push(*sheet),
                _ => sheets.push(Sheet::gather(segments, level, index, lane)),
            }
            let sheet = &sheets[sheets.len() - 1];
            let sources = sheet.sources(segments, view, lane);
            if let Some(Region { centre, radius }) = reach {
                let apart = [sources.mean[0] - centre[0][lane], sources.mean[1] - centre[1][lane]];
                let range = sheet.radius.get(view.ageing.simd) + radius[lane];
                if !squared_length(apart).simd_lt(range * range).any_true() {
                    continue;
                }
            }
            rows.push(Row::of(sources));
        }
    }

    pub fn is_empty(&self) -> bool {
        self.0.iter().all(|stack| stack.rows.is_empty())
    }

    /// Each droplet's derivatives at its centre, when a has grown by `growth`. An expansion that is used
    /// nowhere else needs only its gradient. One copy of this code serves all kinds of run.
    #[inline(never)]
    pub fn derivatives<S: Simd>(
        &self,
        centre: Pair<S>,
        growth: Floats<S>,
        wall: Option<Floats<S>>,
        only_gradient: bool,
    ) -> [Lanes; DERIVATIVES] {
        growth.simd.vectorize(
            #[inline(always)]
            || {
                let mut totals = [Lanes::zeroed(); DERIVATIVES];
                for (lane, stack) in
                    self.0.iter().enumerate().filter(|(_, stack)| !stack.rows.is_empty())
                {
                    let simd = growth.simd;
                    let (centre, growth) = (
                        [splat(simd, centre[0][lane]), splat(simd, centre[1][lane])],
                        splat(simd, growth[lane]),
                    );
                    let own = match wall {
                        Some(wall) => stack.expand(
                            centre,
                            growth,
                            Some(splat(simd, wall[lane])),
                            only_gradient,
                        ),
                        None => stack.expand(centre, growth, None, only_gradient),
                    };
                    if only_gradient {
                        own.sum_gradient_into(&mut totals, lane)
                    } else {
                        own.sum_lanes_into(&mut totals, lane)
                    }
                }
                totals
            },
        )
    }
}
