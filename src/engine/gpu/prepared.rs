//! A run on one device: its kernel chosen, its batch sized to the device, and its shader compiled.

use std::sync::Arc;

use super::device::{Device, Pipelines};
use super::kernel::Kernel;
use super::memory::Room;
use super::shaders::Variant;
use crate::Result;
use crate::config::Run;
use crate::engine::Capacity;
use crate::error::refuse;
use crate::model::Domain;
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
        let device = Arc::clone(device.current());
        let limits = device.setup.limits;
        if demand.allowed(limits) == 0 {
            let (what, fix) = match kernel {
                Kernel::Grid(_) => ("one box", "raise cell, lower box or use --stencil wide"),
                _ => ("the trail of one trajectory", "raise tolerance or lower duration"),
            };
            refuse!(
                "{what} takes {}, too large for the device's limit of {}: {fix}, or use --backend cpu",
                bytes(demand.bytes_each as f64),
                bytes(limits.binding_bytes as f64)
            );
        }
        let room = Room {
            free_bytes: (device.setup.free_bytes)(),
            shares_host_memory: device.adapter.shares_host_memory(),
            host_can_hold,
        };
        // If the host cannot hold even one, the job's check of memory says how much it needs.
        let fits = |batch: u64| {
            let footprint = kernel.footprint(&run, batch);
            (batch == 1 || room.holds(footprint)) && device.can_allocate(footprint.all)
        };
        let one = kernel.footprint(&run, 1);
        let most = demand.batch(limits, run.realisation_count() as usize, fits);
        if most == 0 {
            return Err(device.out_of_memory(one.all));
        }
        let banks = demand.banks(limits);
        let mut kernels = run.points.iter().map(|point| point.chemical_or_inert().kernel);
        let variant = Variant {
            wall: run.domain() == Domain::AboveWall,
            scheme: run.scheme,
            motor: run.has_motor(),
            fades: kernels.clone().any(|kernel| kernel.fades()),
            is_3d: kernels.any(|kernel| kernel.is_3d && kernel.fades()),
            banks,
            ..device.plain_variant
        };
        let (device, pipelines) = match device.pipelines(kernel.program(), variant) {
            Err(_) if variant.subgroups && kernel.program().sums => {
                let plain = device.give_up_subgroups()?;
                let pipelines =
                    plain.pipelines(kernel.program(), Variant { subgroups: false, ..variant })?;
                (plain, pipelines)
            }
            built => (device, built?),
        };
        let capacity = Capacity { most, state_bytes: one.state };
        Ok(Self { run, kernel, device, pipelines, capacity, banks })
    }
}
