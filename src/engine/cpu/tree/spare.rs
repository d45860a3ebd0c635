//! The memory of finished packs. Fresh pages would cost a short run a third of its time.

use std::sync::{Mutex, PoisonError};

use bytemuck::Zeroable;

use super::nearby::Nearby;
use super::segments::Segment;

#[derive(Default)]
pub(in crate::engine::cpu) struct SpareMemory(Mutex<Vec<(Vec<Segment>, Nearby)>>);

impl SpareMemory {
    /// No slot is read before it is written, so old contents do no harm.
    pub(super) fn take(&self, slot_count: usize) -> (Vec<Segment>, Nearby) {
        let (mut slots, nearby) =
            self.0.lock().unwrap_or_else(PoisonError::into_inner).pop().unwrap_or_default();
        slots.reserve_exact(slot_count.saturating_sub(slots.len()));
        slots.resize(slot_count, Segment::zeroed());
        (slots, nearby)
    }

    pub(super) fn give_back(&self, slots: Vec<Segment>, mut nearby: Nearby) {
        nearby.forget();
        self.0.lock().unwrap_or_else(PoisonError::into_inner).push((slots, nearby));
    }
}
