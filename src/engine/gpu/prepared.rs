//! A run on one device: its kernel chosen, its batch sized to the device, and its shader compiled.

use std::sync::Arc;

use super::device::{Device, Pipelines};
use super::kernel::Kernel;
use super::layout::DropletState;
use super::shaders::Variant;
use crate::Result;
use crate::config::Run;
use crate::engine::Capacity;
use crate::error::refuse;
use crate::model::{Domain, Scheme};
use crate::number_format::bytes;

pub(super) struct Prepared {
    pub run: Arc<Run>,
    pub kernel: Kernel,
    pub device: Arc<Device>,
    pub pipelines: Pipelines,
    pub capacity: Capacity,
    /// The shader's buffers for the trail.
    pub banks: usize,
}

impl Prepared {
    pub fn new(
        run: Arc<Run>,
        device: Arc<Device>,
        host_can_hold: &dyn Fn(u64) -> bool,
    ) -> Result<Self> {
        let kernel = Kernel::new(&run);
        if let Some(longest) = kernel.exceeded_window(&run) {
            refuse!(
                "a history of {} steps is too large for a GPU, whose limit is {longest}: use memory = tree or a shorter window, or use --backend cpu",
                run.memory_steps()
            );
        }
        let demand = kernel.demand(&run, device.adapter.is_software());
        let state_bytes = kernel.bytes_each().iter().sum::<u64>()
            + (run.droplets_per_box() * size_of::<DropletState>()) as u64;
        // If the host cannot hold even one, the job's check of memory says how much it needs.
        let fits = |batch: u64| {
            (batch == 1 || host_can_hold(batch * state_bytes))
                && device.can_allocate(batch * demand.bytes_each)
        };
        let most = demand.batch(device.limits, run.realisation_count() as usize, fits);
        if most == 0 {
            let (what, fix) = match kernel {
                Kernel::Grid(_) => ("one box", "raise cell, lower box or use --stencil wide"),
                _ => ("the trail of one trajectory", "raise tolerance or lower duration"),
            };
            refuse!(
                "{what} takes {}, too large for the device's free memory or its limit of {}: {fix}, or use --backend cpu",
                bytes(demand.bytes_each as f64),
                bytes(device.limits.binding_bytes as f64)
            );
        }
        let banks = demand.banks(device.limits);
        let mut kernels = run.points.iter().map(|point| point.chemical_or_inert().kernel);
        let variant = Variant {
            wall: run.domain() == Domain::AboveWall,
            heun: run.scheme == Scheme::Heun,
            motor: run.has_motor(),
            fades: kernels.clone().any(|kernel| kernel.fades()),
            is_3d: kernels.any(|kernel| kernel.is_3d && kernel.fades()),
            banks,
            ..device.plain_variant
        };
        let pipelines = device.pipelines(kernel.program(), variant)?;
        Ok(Self { run, kernel, device, pipelines, capacity: Capacity { most, state_bytes }, banks })
    }
}
