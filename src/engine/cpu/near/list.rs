//! Each droplet's neighbour list: the sheets that can be in range while it stays within a region.
//!
//! A step tests each listed sheet against the droplet's true position, and a droplet that leaves its region gets a
//! new list. So the list only saves time. It is no part of the state, and a path does not depend on its neighbours.

use bytemuck::Zeroable;
use fearless_simd::prelude::*;
use fearless_simd::{f32x8, mask32x16};

use super::LAID;
use super::sheets::{Sheets, Tier};
use crate::engine::cpu::lanes::{
    Floats, IntLanes, LANES, Lanes, Pair, get_pair, pair_of, squared_length,
};
use crate::engine::schedule::WAKE;
use crate::model::Coefficients;

/// A search reaches this much further than a step's test, so that rounding cannot make them disagree.
const MARGIN: f32 = 1.001;
/// The sheets that are tested at once.
const GROUP: usize = 8;
/// Bits of a mask that are listed at once.
const UNCOUNTED: usize = 8;

/// The trail that has left the wake, as a pack sees it.
pub(super) struct OldTrail<'a> {
    pub sheets: &'a Sheets,
    pub samples: u32,
    pub anchor: &'a [IntLanes; 2],
    pub coefficients: &'a Coefficients<Lanes>,
    pub is_3d: bool,
}

/// Some of one droplet's sheets. An empty place has no range.
#[derive(Clone, Copy, Default)]
#[repr(C, align(32))]
pub(super) struct Group {
    centre: [[f32; GROUP]; 2],
    squared_range: [f32; GROUP],
    /// Steps from a sheet's first sample to the end of the old trail.
    pub age: [f32; GROUP],
    pub line: [u32; GROUP],
    /// From a sheet's centre to the droplet, at this step.
    pub apart: [[f32; GROUP]; 2],
    pub tier: [u8; GROUP],
    pub lane: u8,
}

/// A node as a search sees it.
#[derive(Clone, Copy, Default)]
struct Probe {
    centre: [Lanes; 2],
    range: Lanes,
    /// A bit for each droplet whose region it reaches.
    lanes: u64,
}

#[derive(Default)]
pub(super) struct List {
    /// Each droplet's are oldest first.
    groups: Vec<Group>,
    centre: [Lanes; 2],
    squared_radius: Lanes,
    /// The search's nodes in one tier, and in the tier below.
    frontiers: [Vec<u32>; 2],
    probes: Vec<Probe>,
    /// The sheets in range at this step, numbered through the groups.
    found: Vec<u32>,
}

impl List {
    /// Makes the next step search again.
    pub fn forget(&mut self) {
        self.groups.clear();
        (self.centre, self.squared_radius) = (Zeroable::zeroed(), Lanes([-1.0; LANES]));
    }

    /// A bit for each droplet that has left its region. One that has diverged is NaN, and fails the comparison.
    #[inline(always)]
    pub fn strays<S: Simd>(&self, [x, y]: Pair<S>) -> u64 {
        let centre = get_pair(x.simd, &self.centre);
        squared_length([x - centre[0], y - centre[1]])
            .simd_gt(self.squared_radius.get(x.simd))
            .to_bitmask()
    }

    /// Gives these droplets a new region, and lists what is in range of it.
    ///
    /// It goes down the tree a tier at a time, since a search in depth would mispredict a branch at each node.
    #[inline(always)]
    pub fn search<S: Simd>(
        &mut self,
        trail: &OldTrail,
        strays: u64,
        centre: Pair<S>,
        radius: Floats<S>,
    ) {
        let simd = radius.simd;
        let (is_new, [x, y]) =
            (mask32x16::from_bitmask(simd, strays), get_pair(simd, &self.centre));
        self.centre = pair_of([is_new.select(centre[0], x), is_new.select(centre[1], y)]);
        self.squared_radius =
            Lanes::of(is_new.select(radius * radius, self.squared_radius.get(simd)));
        for group in self.groups.iter_mut().filter(|group| strays >> group.lane & 1 == 1) {
            group.squared_range = [0.0; GROUP];
        }
        // Where each droplet's next sheet goes, numbered through the groups. A whole number of groups needs a new one.
        let mut places = [0; LANES];
        let [nodes, below] = &mut self.frontiers;
        nodes.clear();
        for tier in trail.sheets.tiers.iter().rev() {
            let laid = trail.samples >> tier.level();
            if laid % 2 == 1 {
                nodes.push(laid - 1);
            }
            let usable = (trail.samples + WAKE).saturating_sub(tier.age) >> tier.level();
            let (old_enough, too_young) =
                nodes.split_at(nodes.partition_point(|&index| index < usable));
            self.probes.resize(self.probes.len().max(nodes.len()), Probe::default());
            let (listed, opened) = self.probes.split_at_mut(old_enough.len());
            // All nodes are tested before any is acted on, so that no branch waits for a test.
            trail.probe((tier, tier.cutoff), old_enough, listed, (centre, radius));
            // The youngest trail has the widest cutoff.
            trail.probe((tier, trail.sheets.tiers[0].cutoff), too_young, opened, (centre, radius));
            for (&index, Probe { centre: [x, y], range, lanes }) in old_enough.iter().zip(&*listed)
            {
                let (mut lanes, age) = (lanes & strays, trail.age(tier, index));
                while lanes != 0 {
                    let lane = lanes.trailing_zeros() as usize % LANES;
                    if places[lane] % GROUP == 0 {
                        places[lane] = self.groups.len() * GROUP;
                        self.groups.push(Group { lane: lane as u8, ..Group::default() });
                    }
                    let (group, at) =
                        (&mut self.groups[places[lane] / GROUP], places[lane] % GROUP);
                    (group.centre[0][at], group.centre[1][at]) = (x.0[lane], y.0[lane]);
                    (group.squared_range[at], group.age[at]) = (range.0[lane].powi(2), age);
                    (group.line[at], group.tier[at]) =
                        (tier.line(index, lane) as u32, tier.number as u8);
                    (lanes, places[lane]) = (lanes & (lanes - 1), places[lane] + 1);
                }
            }
            below.resize(2 * too_young.len(), 0);
            let mut count = 0;
            for (&index, probe) in too_young.iter().zip(&*opened) {
                below[count..count + 2].copy_from_slice(&[2 * index, 2 * index + 1]);
                count += 2 * usize::from(probe.lanes & strays != 0);
            }
            below.truncate(count);
            std::mem::swap(nodes, below);
        }
        self.found.resize(self.found.len().max(GROUP * self.groups.len() + UNCOUNTED), 0);
    }

    /// The sheets in range of `position`, each as a group and a place in it.
    #[inline(always)]
    pub fn in_range<S: Simd>(
        &mut self,
        position: Pair<S>,
    ) -> impl Iterator<Item = (&Group, usize)> {
        let (simd, [x, y], mut count) = (position[0].simd, pair_of(position), 0);
        let in_a_word = u64::BITS as usize / GROUP;
        for (first, groups) in
            (0..).step_by(u64::BITS as usize).zip(self.groups.chunks_mut(in_a_word))
        {
            let mut near = 0u64;
            for group in groups.iter_mut().rev() {
                let lane = usize::from(group.lane) % LANES;
                let across =
                    f32x8::splat(simd, x.0[lane]) - f32x8::load_array_ref(simd, &group.centre[0]);
                let up =
                    f32x8::splat(simd, y.0[lane]) - f32x8::load_array_ref(simd, &group.centre[1]);
                let range = f32x8::load_array_ref(simd, &group.squared_range);
                near = near << GROUP | across.mul_add(across, up * up).simd_lt(range).to_bitmask();
                group.apart = [across.to_array(), up.to_array()];
            }
            // A fixed number are written whether or not they are there, since the end of a loop is mispredicted.
            let end = count + near.count_ones() as usize;
            loop {
                for entry in &mut self.found[count..count + UNCOUNTED] {
                    (*entry, near) = (first + near.trailing_zeros(), near & near.wrapping_sub(1));
                }
                if near == 0 {
                    break;
                }
                count += UNCOUNTED;
            }
            count = end;
        }
        let groups = &self.groups[..];
        self.found[..count]
            .iter()
            .map(|&entry| (&groups[entry as usize / GROUP], entry as usize % GROUP))
    }
}

impl OldTrail<'_> {
    #[inline(always)]
    fn age(&self, tier: &Tier, index: u32) -> f32 {
        (self.samples - (index << tier.level())).cast_signed() as f32
    }

    /// Tests these nodes of a tier against each droplet's region.
    #[inline(always)]
    fn probe<S: Simd>(
        &self,
        (tier, cutoff): (&Tier, f32),
        nodes: &[u32],
        probes: &mut [Probe],
        (centre, radius): (Pair<S>, Floats<S>),
    ) {
        let simd = radius.simd;
        let widening = self.coefficients.ageing.get(simd) * cutoff;
        // The list is made anew when more trail leaves the wake, if not before.
        let squared_at_no_age = widening.mul_add((WAKE + LAID) as f32, cutoff);
        for (&index, probe) in nodes.iter().zip(probes) {
            let circle = self.sheets.circle(tier, index);
            let range = widening.mul_add(self.age(tier, index), squared_at_no_age).sqrt()
                + circle.radius.get(simd);
            let (own, reach) =
                (circle.centre_from(simd, self.anchor), range.mul_add(MARGIN, radius));
            let near =
                squared_length([own[0] - centre[0], own[1] - centre[1]]).simd_lt(reach * reach);
            *probe =
                Probe { centre: pair_of(own), range: Lanes::of(range), lanes: near.to_bitmask() };
        }
    }
}
