//! The GPU backend: WGSL through wgpu. It needs only the default limits, and uses larger buffers where it can.

pub(crate) mod adapters;
mod batch;
mod capacity;
mod device;
mod droplets;
mod grid;
mod kernel;
mod layout;
mod prepared;
pub(crate) mod shaders;
#[cfg(test)]
mod tests;

use std::ops::Range;
use std::sync::Arc;

use self::batch::GpuBatch;
pub(crate) use self::device::Device;
use self::prepared::Prepared;
use super::{Batch, Capacity, Engine};
use crate::Result;
use crate::config::Run;

pub(crate) struct Gpu(Prepared);

impl Gpu {
    /// `host_can_hold` says whether a checkpoint of so many bytes fits in the host's memory.
    pub fn new(
        run: Arc<Run>,
        device: Arc<Device>,
        host_can_hold: &dyn Fn(u64) -> bool,
    ) -> Result<Self> {
        Prepared::new(run, device, host_can_hold).map(Self)
    }
}

impl Engine for Gpu {
    fn capacity(&self) -> Capacity {
        self.0.capacity
    }

    fn start(&self, realisations: Range<u64>, traced: &[usize]) -> Result<Box<dyn Batch + '_>> {
        self.0.device.guarded(|| {
            Ok(Box::new(GpuBatch::new(&self.0, realisations, traced)?) as Box<dyn Batch>)
        })
    }
}
