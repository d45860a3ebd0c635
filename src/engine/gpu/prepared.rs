//! A run on one device: its kernel chosen, its batch sized to the device, and its shader compiled.

use std::sync::Arc;

use super::device::{Device, Pipelines};
use super::kernel::Kernel;
use super::shaders::Variant;
use crate::Result;
use crate::config::Run;
use crate::error::refuse;
use crate::model::{Domain, Scheme};
use crate::number_format::bytes;

pub(super) struct Prepared {
    pub run: Arc<Run>,
    pub kernel: Kernel,
    pub device: Arc<Device>,
    pub pipelines: Pipelines,
    /// Realisations in a batch.
    pub most: usize,
    /// The shader's buffers for the trail.
    pub banks: usize,
}

impl Prepared {
    pub fn new(run: Arc<Run>, device: Arc<Device>) -> Result<Self> {
        let kernel = Kernel::new(&run);
        if let Some(longest) = kernel.exceeded_window(&run) {
            refuse!(
                "a history of {} steps is too large for a GPU, whose limit is {longest}: use memory = tree or a shorter window, or use --backend cpu",
                run.memory_steps()
            );
        }
        let demand = kernel.demand(&run, device.adapter.is_software());
        let most = demand.batch(device.limits, run.realisation_count() as usize, |bytes| {
            device.can_allocate(bytes)
        });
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
            deep: kernels.any(|kernel| kernel.is_deep && kernel.fades()),
            banks,
            ..device.plain_variant
        };
        let pipelines = device.pipelines(kernel.program(), variant)?;
        Ok(Self { run, kernel, device, pipelines, most, banks })
    }
}
