//! Which bytes of a batch's buffers its next step depends on. Only those are saved.
//!
//! They are saved unit by unit. A unit's bytes are the same in any batch, so a state can be restored in
//! smaller pieces than it was saved in.

use std::ops::Range;

use super::kernel::Kernel;
use super::layout::{DropletState, PLACE_BYTES, Plan, SEGMENT_BYTES};
use super::prepared::Prepared;
use crate::engine::schedule::filled_slots;

#[derive(Debug, Clone, Copy)]
pub(super) enum Holder {
    Droplets,
    Bank(usize),
    /// The tree's newest samples, or a grid's counters.
    Windows,
    /// The observer's.
    Watches,
    Rings,
}

/// Realisations that cannot be parted: a workgroup of the tree, or else one.
pub(super) struct Unit {
    /// Counted from the batch's first.
    pub members: Vec<usize>,
    pub extents: Vec<(Holder, Range<u64>)>,
}

impl Unit {
    pub fn bytes(&self) -> u64 {
        self.extents.iter().map(|(_, bytes)| bytes.end - bytes.start).sum()
    }
}

/// The first `used` bytes of one of a buffer's equal parts.
fn part(index: usize, each: u64, used: u64) -> Range<u64> {
    index as u64 * each..index as u64 * each + used
}

/// The units of a batch, as they are before step `now`.
pub(super) fn units(gpu: &Prepared, realisations: &[u64], now: u32) -> Vec<Unit> {
    let Prepared { run, kernel, device, .. } = gpu;
    let bank_bytes = device.setup.limits.binding_bytes;
    let [trail_bytes, window_bytes, _] = kernel.bytes_each();
    let box_bytes = (run.droplets_per_box() * size_of::<DropletState>()) as u64;
    let unit = |members: Vec<usize>, model: &[(Holder, Range<u64>)]| {
        let droplets =
            members.iter().map(|&member| (Holder::Droplets, part(member, box_bytes, box_bytes)));
        let observed = gpu.observer.iter().flat_map(|observer| {
            [Holder::Watches, Holder::Rings].into_iter().zip(observer.bytes_each())
        });
        let observed = observed.flat_map(|(holder, bytes)| {
            let each = bytes * run.droplets_per_box() as u64;
            members.iter().map(move |&member| (holder, part(member, each, each)))
        });
        Unit { extents: droplets.chain(model.iter().cloned()).chain(observed).collect(), members }
    };
    let members = 0..realisations.len();
    match kernel {
        Kernel::Tree(_) | Kernel::Near(_) => {
            let of_workgroup = |(index, Plan { schedule, members, levels }): (usize, &Plan)| {
                let width = schedule.width as usize;
                let at = |slot: usize| {
                    (u64::from(schedule.first_segment) + (slot * width) as u64) * SEGMENT_BYTES
                };
                let rings = filled_slots(levels, now).map(|slots| {
                    (Holder::Bank(schedule.bank as usize), at(slots.start)..at(slots.end))
                });
                let window = (Holder::Windows, part(index, window_bytes, window_bytes));
                let members = members[..width].iter().map(|&member| member as usize).collect();
                unit(members, &rings.chain([window]).collect::<Vec<_>>())
            };
            let plans = kernel.needs(run, realisations, bank_bytes).plans;
            plans.iter().enumerate().map(of_workgroup).collect()
        }
        Kernel::Window(_) => {
            let per_bank = (bank_bytes / trail_bytes) as usize;
            let filled = trail_bytes.min(u64::from(now) * PLACE_BYTES);
            let ring = |member| {
                (Holder::Bank(member / per_bank), part(member % per_bank, trail_bytes, filled))
            };
            members.map(|member| unit(vec![member], &[ring(member)])).collect()
        }
        Kernel::Abp => members.map(|member| unit(vec![member], &[])).collect(),
        // Between steps an empty box's deposits are zero, and the contacts' list may as well be empty.
        Kernel::Grid(shape) => {
            let field = |member: usize| {
                let point = &run.points[run.point_index(realisations[member])];
                let [field, deposits] = shape.current_field(run, point, member, now);
                [(Holder::Bank(0), field), (Holder::Windows, deposits)]
            };
            members.map(|member| unit(vec![member], &field(member))).collect()
        }
    }
}
