//! The GPU backend: WGSL through wgpu, within its default limits.

pub(crate) mod adapters;
mod batch;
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
    pub fn new(run: Arc<Run>, device: Arc<Device>) -> Result<Self> {
        Prepared::new(run, device).map(Self)
    }
}

impl Engine for Gpu {
    fn capacity(&self) -> Capacity {
        let Prepared { run, kernel, device, .. } = &self.0;
        // 8,192 trajectories are 131,072 threads or more, which fills the largest GPUs.
        let full = if device.adapter.is_software() { 1024 } else { 8192 };
        let most = kernel.most(run.droplets_per_box()).min(full);
        let state_bytes = kernel.bytes_each().iter().sum::<u64>()
            + (run.droplets_per_box() * size_of::<layout::DropletState>()) as u64;
        Capacity { most, state_bytes }
    }

    fn start(&self, realisations: Range<u64>, traced: &[usize]) -> Result<Box<dyn Batch + '_>> {
        self.0.device.guarded(|| {
            Ok(Box::new(GpuBatch::new(&self.0, realisations, traced)) as Box<dyn Batch>)
        })
    }
}
