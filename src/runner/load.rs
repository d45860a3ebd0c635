//! Where a job's time goes.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

#[derive(Clone, Copy)]
pub(crate) enum Stage {
    /// The engines' steps, summed over the devices.
    Device,
    Audit,
    /// Converting and storing the output, its waits for the disk included.
    Sink,
    Disk,
}

/// Nanoseconds in each stage. The stages overlap.
#[derive(Default)]
pub(crate) struct Load([AtomicU64; 4]);

impl Load {
    pub fn add(&self, stage: Stage, spent: Duration) {
        self.0[stage as usize].fetch_add(spent.as_nanos() as u64, Relaxed);
    }

    pub fn time<T>(&self, stage: Stage, work: impl FnOnce() -> T) -> T {
        let (began, result) = (Instant::now(), work());
        self.add(stage, began.elapsed());
        result
    }

    /// The seconds that the device, the host and the disk were busy.
    pub(super) fn busy_seconds(&self, devices: usize) -> [f64; 3] {
        let [device, audit, sink, disk] =
            self.0.each_ref().map(|spent| spent.load(Relaxed) as f64 / 1e9);
        [device / devices as f64, audit + (sink - disk).max(0.0), disk]
    }
}
