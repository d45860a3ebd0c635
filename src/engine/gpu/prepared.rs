//! A run on one device: its kernel chosen, its batch sized to the device, and its shader compiled.

use std::ops::Range;
use std::sync::Arc;

use super::device::{Device, Pipelines};
use super::kernel::Kernel;
use super::layout::Dispatch;
use super::memory::{Footprint, Room};
use super::observer::Observer;
use super::shaders::{OBSERVER, Variant};
use crate::Result;
use crate::config::Run;
use crate::engine::{Capacity, is_observed};
use crate::error::refuse;
use crate::model::Domain;
use crate::number_format::bytes;

pub(super) struct Prepared {
    pub run: Arc<Run>,
    pub kernel: Kernel,
    pub device: Arc<Device>,
    pub observer: Option<Observer>,
    /// The kernel's, and then any observer's.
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
        let observer =
            is_observed(&run).then(|| Observer::new(&run, kernel.program().entry_points.len()));
        let mut demand = kernel.demand(&run, device.adapter.is_software());
        let device = Arc::clone(device.current());
        let limits = device.setup.limits;
        let table_bytes = kernel.arena_table().map_or(0, |table| table.len() as u64);
        if demand.allowed(limits) == 0 || table_bytes > limits.binding_bytes {
            let (what, fix) = match kernel {
                _ if table_bytes > 0 => ("the arena", "raise cell"),
                Kernel::Grid(_) => ("one box", "raise cell, lower box or use --stencil wide"),
                _ => ("the trail of one trajectory", "raise tolerance or lower duration"),
            };
            refuse!(
                "{what} takes {}, too large for the device's limit of {}: {fix}, or use --backend cpu",
                bytes(demand.bytes_each.max(table_bytes) as f64),
                bytes(limits.binding_bytes as f64)
            );
        }
        let [_, rings] = observer
            .as_ref()
            .map_or([0; 2], Observer::bytes_each)
            .map(|each| each * run.droplets_per_box() as u64);
        demand.wanted = demand.wanted.min((limits.binding_bytes / rings.max(1)) as usize);
        if demand.wanted == 0 {
            refuse!(
                "with --keep, the recent frames of one box take {}, too large for the device's limit of {}: raise save_every, or use --backend cpu",
                bytes(rings as f64),
                bytes(limits.binding_bytes as f64)
            );
        }
        let footprint_of = |batch: u64| footprint(&run, &kernel, observer.as_ref(), batch);
        let room = Room {
            free_bytes: (device.setup.free_bytes)(),
            shares_host_memory: device.adapter.shares_host_memory(),
            host_can_hold,
        };
        // If the host cannot hold even one, the job's check of memory says how much it needs.
        let fits = |batch: u64| {
            let footprint = footprint_of(batch);
            (batch == 1 || room.holds(footprint)) && device.can_allocate(footprint.all)
        };
        let one = footprint_of(1);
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
            exits: run.exits.is_some(),
            launches: run.set_off.is_some(),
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
        let observing =
            observer.as_ref().map(|_| device.pipelines(OBSERVER, Variant::PLAIN)).transpose()?;
        let pipelines =
            pipelines.iter().chain(observing.iter().flat_map(|all| all.iter())).cloned().collect();
        Ok(Self { run, kernel, device, observer, pipelines, capacity, banks })
    }

    pub fn footprint(&self, realisations: u64) -> Footprint {
        footprint(&self.run, &self.kernel, self.observer.as_ref(), realisations)
    }

    /// All the work of these steps, for a batch of so many of the kernel's workgroups and so many droplets.
    pub fn dispatches(&self, steps: Range<u32>, groups: u32, droplets: u32) -> Vec<Dispatch> {
        let stepping = |steps| {
            self.kernel.dispatches(&self.run, steps, groups, self.device.adapter.is_software())
        };
        let Some(observer) = &self.observer else { return stepping(steps) };
        let length = if self.run.exits_act_at_once() { 1 } else { steps.len() as u32 };
        let looks = steps.clone().step_by(length as usize).map(|first| first..first + length);
        let stepped = looks.flat_map(|look| {
            stepping(look.clone()).into_iter().chain(observer.leaving(look, droplets))
        });
        stepped.chain(observer.summing(steps, droplets)).collect()
    }
}

fn footprint(
    run: &Run,
    kernel: &Kernel,
    observer: Option<&Observer>,
    realisations: u64,
) -> Footprint {
    let Some(observer) = observer else { return kernel.footprint(run, realisations, 0) };
    let own = kernel.footprint(run, realisations, observer.bytes_each().iter().sum());
    let sums = (observer.layout.group_of(realisations) + 2) * 8 * observer.layout.words() as u64;
    Footprint { all: own.all + sums, ..own }
}
