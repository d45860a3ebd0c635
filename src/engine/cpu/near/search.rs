//! Finds the sheets that can come in range of each droplet's region.
//!
//! High in the tree the sixteen droplets open much the same nodes, so a vector tests one node for all of them. Near
//! the sheets each goes its own way, so there a vector tests a [`Block`] of one droplet's.

use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{f32x8, i32x8, u32x8};

use super::LAID;
use super::circle::{BLOCK, Block, Circle};
use super::picked::{Picked, room};
use super::sheets::{Sheets, Tier};
use crate::engine::ANCHOR_UNIT;
use crate::engine::cpu::lanes::{Floats, IntLanes, LANES, Lanes, Pair, pair_of, squared_length};
use crate::engine::schedule::WAKE;
use crate::model::Coefficients;

/// A search reaches this much further than a step's test, so that rounding cannot make them disagree.
const MARGIN: f32 = 1.001;
/// The tiers from a sheet up to the node that holds its block.
const BLOCK_HEIGHT: usize = BLOCK.ilog2() as usize;
/// With more nodes than this, it pays to test their ancestors first.
const MOST_NODES: usize = 64;
/// A list is made anew when more trail leaves the wake, if not before. By then a sheet is this many steps older.
const LIFE: u32 = WAKE + LAID;

/// The trail that has left the wake, as a pack sees it.
pub(super) struct OldTrail<'a> {
    pub sheets: &'a Sheets,
    pub samples: u32,
    pub anchor: &'a [IntLanes; 2],
    pub coefficients: &'a Coefficients<Lanes>,
    pub is_3d: bool,
}

/// A sheet that can come in range of a droplet.
pub(super) struct Found {
    pub lane: usize,
    pub index: u32,
    /// From the anchor.
    pub centre: [f32; 2],
    pub range: f32,
}

/// The sheets of a [`Block`], from the anchor.
#[derive(Clone, Copy, Default)]
#[repr(C, align(32))]
struct Opened {
    centre: [[f32; BLOCK]; 2],
    range: [f32; BLOCK],
    /// The block's number and its lane.
    pair: u32,
    /// A bit for each sheet that reaches the region.
    near: u8,
}

/// The droplets that search, and the circles that they should stay in.
pub(super) struct Regions {
    lanes: u16,
    centre: [Lanes; 2],
    radius: Lanes,
    /// The same, from the run's start.
    anchored: Circle,
}

impl Regions {
    #[inline(always)]
    pub fn new<S: Simd>(trail: &OldTrail, lanes: u16, centre: Pair<S>, radius: Floats<S>) -> Self {
        let anchored = Circle::new(trail.anchor, centre, radius);
        Self { lanes, centre: pair_of(centre), radius: Lanes::of(radius), anchored }
    }
}

/// A search's scratch memory. It works in passes, so that no branch or address waits for a test.
#[derive(Default)]
pub(super) struct Search {
    nodes: Vec<u32>,
    below: Vec<u32>,
    /// For each node, a bit for each droplet whose region it reaches.
    reached: Vec<u16>,
    picked: Vec<u32>,
    opened: Vec<Opened>,
}

impl Search {
    /// Of these sheets of a tier, those that reach a region, oldest first.
    #[inline(always)]
    pub fn among<S: Simd>(
        &mut self,
        simd: S,
        (trail, tier): (&OldTrail, &Tier),
        sheets: Range<u32>,
        regions: &Regions,
    ) -> impl Iterator<Item = Found> {
        self.descend(simd, (trail, tier), sheets.clone(), regions);
        let mut pairs = Picked::new(&mut self.picked, self.nodes.len() * LANES / BLOCK);
        for (&node, lanes) in self.nodes.iter().zip(&self.reached) {
            let [low, high] = lanes.to_le_bytes();
            pairs.add(simd, node * LANES as u32, low);
            pairs.add(simd, node * LANES as u32 + u8::BITS, high);
        }
        let pairs = pairs.all();
        let opened = room(&mut self.opened, pairs.len());
        trail.open(simd, (tier, sheets), pairs, regions, opened);
        let mut found = Picked::new(&mut self.picked, opened.len());
        for (number, block) in opened.iter().enumerate() {
            found.add(simd, (number * BLOCK) as u32, block.near);
        }
        found.all().iter().map(move |&place| {
            let Opened { centre: [x, y], range, pair, .. } = &opened[place as usize / BLOCK];
            let ((first, lane), at) = (first_and_lane(*pair), place as usize % BLOCK);
            Found { lane, index: first + at as u32, centre: [x[at], y[at]], range: range[at] }
        })
    }

    /// Goes down to the nodes that hold blocks of these sheets, and tests them.
    #[inline(always)]
    fn descend<S: Simd>(
        &mut self,
        simd: S,
        (trail, tier): (&OldTrail, &Tier),
        sheets: Range<u32>,
        regions: &Regions,
    ) {
        let over = |height: usize| sheets.start >> height..((sheets.end - 1) >> height) + 1;
        let mut height = BLOCK_HEIGHT;
        while over(height).len() > MOST_NODES {
            height += BLOCK_HEIGHT;
        }
        self.nodes.clear();
        self.nodes.extend(over(height));
        loop {
            let reached = room(&mut self.reached, self.nodes.len());
            trail.test(simd, (tier, height), &self.nodes, regions, reached);
            if height == BLOCK_HEIGHT {
                return;
            }
            height -= BLOCK_HEIGHT;
            let Range { start, end } = over(height);
            self.below.clear();
            for (node, _) in self.nodes.iter().zip(&*reached).filter(|(_, lanes)| **lanes != 0) {
                let first = node << BLOCK_HEIGHT;
                self.below.extend(first.max(start)..(first + BLOCK as u32).min(end));
            }
            std::mem::swap(&mut self.nodes, &mut self.below);
        }
    }
}

/// A pair's first sheet, and its lane.
#[inline(always)]
fn first_and_lane(pair: u32) -> (u32, usize) {
    (pair / LANES as u32 * BLOCK as u32, pair as usize % LANES)
}

impl OldTrail<'_> {
    /// The tier's sheets before this one are laid, and are old enough to stand in for their halves.
    #[inline(always)]
    pub fn usable(&self, tier: &Tier) -> u32 {
        (self.samples + WAKE).saturating_sub(tier.age).min(self.samples) >> tier.level()
    }

    /// Tests nodes that are `height` above the sheets of a tier.
    #[inline(always)]
    fn test<S: Simd>(
        &self,
        simd: S,
        (tier, height): (&Tier, usize),
        nodes: &[u32],
        regions: &Regions,
        reached: &mut [u16],
    ) {
        // The newest node has no circle until it is whole.
        reached.fill(regions.lanes);
        let Some(above) = self.sheets.tiers.get(tier.number + height) else { return };
        let (ring, level) = (self.sheets.ring(above), above.level());
        let whole = nodes.len() - usize::from(nodes.last() == Some(&(self.samples >> level)));
        // The pack's fastest ageing serves all, so that a node needs one root.
        let widening = tier.cutoff * self.coefficients.ageing.get(simd).reduce_max();
        let (region, scale) = (regions.anchored, MARGIN / ANCHOR_UNIT);
        let slack = region.radius.get(simd) * scale;
        for (&node, lanes) in nodes[..whole].iter().zip(reached) {
            let (circle, age) = (ring.circle(node), self.samples + LIFE - (node << level));
            let range = (widening * age.cast_signed() as f32 + tier.cutoff).sqrt();
            let reach = (circle.radius.get(simd) + range).mul_add(scale, slack);
            let apart = squared_length(circle.units_from(simd, &region.centre));
            *lanes &= apart.simd_lt(reach * reach).to_bitmask() as u16;
        }
    }

    /// Tests the sheets of each pair of a block and a lane, if they are among `sheets`.
    #[inline(always)]
    fn open<S: Simd>(
        &self,
        simd: S,
        (tier, sheets): (&Tier, Range<u32>),
        pairs: &[u32],
        regions: &Regions,
        opened: &mut [Opened],
    ) {
        let (tier, blocks, samples) = (*tier, self.sheets.blocks(), self.samples + LIFE);
        let places = u32x8::load_array(simd, std::array::from_fn(|place| place as u32));
        let ([x, y], radius) = (&regions.centre, &regions.radius);
        for (&pair, opened) in pairs.iter().zip(opened) {
            let (first, lane) = first_and_lane(pair);
            let Block { centre: [across, up], radius: own } = &blocks[tier.block(first)][lane];
            let across = i32x8::load_array_ref(simd, across) - self.anchor[0].0[lane];
            let up = i32x8::load_array_ref(simd, up) - self.anchor[1].0[lane];
            let centre = [
                across.to_float::<f32x8<S>>() * ANCHOR_UNIT,
                up.to_float::<f32x8<S>>() * ANCHOR_UNIT,
            ];
            let indices = places + first;
            let age = (u32x8::splat(simd, samples) - (indices << tier.level() as u32))
                .cast_signed()
                .to_float::<f32x8<S>>();
            let widening = tier.cutoff * self.coefficients.ageing.0[lane];
            let range =
                age.mul_add(widening, tier.cutoff).sqrt() + f32x8::load_array_ref(simd, own);
            let reach = range.mul_add(MARGIN, radius.0[lane]);
            let apart = [centre[0] - x.0[lane], centre[1] - y.0[lane]];
            let reaches = apart[0].mul_add(apart[0], apart[1] * apart[1]).simd_lt(reach * reach);
            let is_wanted = (indices - sheets.start).simd_lt(sheets.end - sheets.start);
            *opened = Opened {
                centre: [centre[0].to_array(), centre[1].to_array()],
                range: range.to_array(),
                pair,
                near: (reaches & is_wanted).to_bitmask() as u8,
            };
        }
    }
}
