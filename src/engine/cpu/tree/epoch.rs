//! The old trail from one search to the next, and its expansion for each block of steps.

use bytemuck::Zeroable;
use fearless_simd::prelude::*;

use super::expansion::Expansion;
use super::nearby::Nearby;
use super::rows::Later;
use super::segments::{Segments, View};
use super::sources::Ageing;
use crate::engine::cpu::lanes::{Floats, IntLanes, Lanes, Pair, splat};
use crate::engine::cpu::pack::Place;

/// What stays fixed from one search of the old trail to the next.
pub(super) struct Epoch<'a, S: Simd> {
    pub first: u32,
    pub anchor: &'a [IntLanes; 2],
    /// The steps from a block's first to its middle.
    pub half_block: f32,
    pub nearby: &'a Nearby,
    /// Samples before this one are in `nearby`, or out of range.
    pub searched: u32,
    /// The wall's height, measured from the anchor.
    pub wall: Option<Floats<S>>,
    pub ageing: Ageing<S>,
}

impl<S: Simd> Epoch<'_, S> {
    /// From the middle of the block that starts at `now`.
    #[inline(always)]
    pub fn view(&self, now: u32) -> View<'_, S> {
        View { anchor: self.anchor, now, later: self.half_block, ageing: self.ageing }
    }

    /// Expands the whole tree about the middle of the block that starts at `now`. `drifted` is where the drift alone leads by then.
    #[inline(always)]
    pub fn expand(
        &self,
        segments: &Segments,
        now: u32,
        drifted: Pair<S>,
        kicks: &[[Lanes; 2]],
    ) -> Expansion<S> {
        let schedule = segments.schedule;
        let mut centre = mean_place(drifted, kicks);
        // A block of one step is centred on the droplet, so it needs only the gradient. Mirroring would round that centre.
        let only_gradient = schedule.block == 1 && now >= schedule.sheets_from;
        if let Some(wall) = self.wall.filter(|_| !only_gradient) {
            centre[1] = wall + (centre[1] - wall).abs();
        }
        let mut expansion = Expansion::about(centre, self.ageing);
        let view = self.view(now);
        let elapsed = (now - self.first) as f32 + view.later;
        if !self.nearby.sheets.is_empty() {
            expansion.add_totals(&self.nearby.sheets.derivatives(
                centre,
                (self.ageing, elapsed),
                self.wall,
                only_gradient,
            ));
        }
        match only_gradient {
            true => self.add_lanewise::<true>(&mut expansion, segments, &view, elapsed),
            false => self.add_lanewise::<false>(&mut expansion, segments, &view, elapsed),
        }
        if schedule.tree_end(now) > 0 {
            halve_first_sample(&mut expansion, &view, self.wall);
        }
        expansion
    }

    /// Adds the trail that is not in sheets: what the search found, and what is too young for it.
    #[inline(always)]
    fn add_lanewise<const ONLY_GRADIENT: bool>(
        &self,
        expansion: &mut Expansion<S>,
        segments: &Segments,
        view: &View<S>,
        elapsed: f32,
    ) {
        let later = Later::by(elapsed, self.ageing);
        expansion.add_rows::<ONLY_GRADIENT>(&self.nearby.rows, later, self.wall);
        let end = segments.schedule.tree_end(view.now);
        let mut sample = self.searched;
        while sample < end {
            let level = segments.schedule.level_at(sample, view.now);
            let sources = segments.sources(level, sample >> level, view);
            expansion.add_segment::<ONLY_GRADIENT>(sources, self.wall);
            sample += 1 << level;
        }
    }

    /// Adds leaf `index`, which left the window within the block that starts at `now`.
    #[inline(always)]
    pub fn add_leaf(
        &self,
        expansion: &mut Expansion<S>,
        segments: &Segments,
        index: u32,
        now: u32,
    ) {
        let view = self.view(now);
        let sources = segments.sources(segments.schedule.leaf_level as usize, index, &view);
        expansion.add_segment::<false>(sources, self.wall);
        if index == 0 {
            halve_first_sample(expansion, &view, self.wall);
        }
    }
}

/// A block's noise is known, so its expansion can be centred on the mean of where that leads.
#[inline(always)]
fn mean_place<S: Simd>(drifted: Pair<S>, kicks: &[[Lanes; 2]]) -> Pair<S> {
    let simd = drifted[0].simd;
    let mut walked = [splat(simd, 0.0); 2];
    let mut total = [splat(simd, 0.0); 2];
    for kick in &kicks[..kicks.len() - 1] {
        walked = [walked[0] + kick[0].get(simd), walked[1] + kick[1].get(simd)];
        total = [total[0] + walked[0], total[1] + walked[1]];
    }
    let share = 1.0 / kicks.len() as f32;
    [total[0].mul_add(share, drifted[0]), total[1].mul_add(share, drifted[1])]
}

/// The tree counts every sample whole, but the trapezoid rule gives the first only half.
#[inline(always)]
fn halve_first_sample<S: Simd>(
    expansion: &mut Expansion<S>,
    view: &View<S>,
    wall: Option<Floats<S>>,
) {
    let simd = view.ageing.widening.simd;
    let age = splat(simd, view.now as f32 + view.later);
    let a = view.ageing.widening.mul_add(age, 1.0);
    let weight = view.ageing.decayed(splat(simd, -0.5), age);
    expansion.add_point(Place::zeroed().from(simd, view.anchor), a, weight, wall);
}
