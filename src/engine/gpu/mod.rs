//! The GPU backend: WGSL through wgpu. It needs only the default limits, and uses larger buffers where it can.

pub(crate) mod adapters;
mod arena;
mod batch;
mod buffers;
mod capacity;
mod device;
mod droplets;
mod grid;
mod kernel;
mod layout;
mod memory;
mod observer;
mod prepared;
mod saved;
pub(crate) mod shaders;
mod swapped;
#[cfg(test)]
mod tests;
mod transfer;

use std::ops::Range;
use std::sync::Arc;

use self::batch::GpuBatch;
pub(crate) use self::capacity::Limits;
pub(crate) use self::device::{Device, Setup};
use self::kernel::Kernel;
use self::prepared::Prepared;
use self::swapped::SwappedBatch;
use super::{Batch, Capacity, Engine};
use crate::Result;
use crate::config::Run;

pub(crate) struct Gpu(Prepared);

impl Gpu {
    /// `host_can_hold` says whether so many bytes for this device fit in the host's memory.
    pub fn new(
        run: Arc<Run>,
        device: Arc<Device>,
        host_can_hold: &dyn Fn(u64) -> bool,
    ) -> Result<Self> {
        Prepared::new(run, device, host_can_hold).map(Self)
    }

    /// The same device with banks so small that this run needs them all, or `None` if it has only one.
    pub fn with_small_banks(run: &Run, device: &Arc<Device>) -> Result<Option<Arc<Device>>> {
        let Limits { banks, .. } = device.setup.limits;
        let demand = Kernel::new(run).demand(run, true);
        let each = (run.realisation_count() as usize).div_ceil(banks);
        // A plan allows for a workgroup that just misses the end of each bank.
        let room = each + demand.together.unwrap_or(1) - 1;
        let limits = Limits { binding_bytes: room as u64 * demand.bytes_each, banks };
        let open = || {
            Device::with_setup(&device.adapter, Setup { limits, ..device.current().setup.clone() })
        };
        (banks > 1).then(open).transpose()
    }
}

impl Engine for Gpu {
    fn capacity(&self) -> Capacity {
        self.0.capacity
    }

    fn start(&self, realisations: Range<u64>, traced: &[usize]) -> Result<Box<dyn Batch + '_>> {
        let numbers: Vec<u64> = realisations.collect();
        Ok(match self.0.device.guarded(|| GpuBatch::new(&self.0, &numbers, traced))? {
            Some(batch) => Box::new(batch),
            None => Box::new(SwappedBatch::new(&self.0, numbers, traced)),
        })
    }
}
