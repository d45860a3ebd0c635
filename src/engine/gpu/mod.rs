//! The GPU backend: WGSL through wgpu, within its default limits.

pub(crate) mod adapters;
mod batch;
mod context;
mod droplets;
mod grid;
mod kernel;
mod layout;
mod shaders;
#[cfg(test)]
mod tests;

use std::ops::Range;
use std::sync::Arc;

use self::adapters::Adapter;
use self::batch::GpuBatch;
use self::context::{BINDING_BYTES, Context};
use self::kernel::Kernel;
use super::{Appetite, Batch, Engine};
use crate::config::Run;
use crate::error::refuse;
use crate::{Result, text};

pub(crate) struct Gpu {
    run: Arc<Run>,
    kernel: Kernel,
    context: Context,
    description: String,
    software: bool,
}

impl Gpu {
    pub fn new(run: Arc<Run>, adapter: &Adapter) -> Result<Self> {
        // A way round a driver whose subgroup operations are faulty.
        let subgroups =
            adapter.row.subgroups && std::env::var_os("DROPWAKE_NO_SUBGROUPS").is_none();
        Self::with_source(run, adapter, subgroups, |source| source)
    }

    /// `edit` lets tests plant a fault in the shader.
    pub fn with_source(
        run: Arc<Run>,
        adapter: &Adapter,
        subgroups: bool,
        edit: impl FnOnce(String) -> String,
    ) -> Result<Self> {
        let kernel = Kernel::new(&run);
        if kernel.most(run.droplets_per_box()) == 0 {
            let (what, fix) = match kernel {
                Kernel::Grid(_) => ("the field of one box", "raise cell or lower box"),
                Kernel::Window(_) => {
                    ("the history of one trajectory", "use memory = tree or a shorter window")
                }
                _ => ("the tree of one trajectory", "raise tolerance or lower duration"),
            };
            let needed = text::bytes(kernel.bytes_each().into_iter().max().unwrap_or(0) as f64);
            let limit = text::bytes(
                BINDING_BYTES as f64 / if matches!(kernel, Kernel::Window(_)) { 2.0 } else { 1.0 },
            );
            refuse!(
                "{what} takes {needed}, too large for the device's limit of {limit}: {fix}, or use --backend cpu"
            );
        }
        let program = kernel.program();
        let subgroups = subgroups && program.sums;
        let context = Context::open(
            adapter,
            &edit(program.source(subgroups, run.has_wall())),
            program.entry_points,
            subgroups,
        )?;
        Ok(Self {
            run,
            kernel,
            context,
            description: adapter.description(),
            software: adapter.is_software(),
        })
    }
}

impl Engine for Gpu {
    fn device(&self) -> String {
        self.description.clone()
    }

    fn appetite(&self) -> Appetite {
        // 8,192 trajectories are 131,072 threads or more, which fills the largest GPUs.
        let full = if self.software { 1024 } else { 8192 };
        let most = self.kernel.most(self.run.droplets_per_box()).min(full);
        let state_bytes = self.kernel.bytes_each().iter().sum::<u64>()
            + (self.run.droplets_per_box() * size_of::<layout::Walker>()) as u64;
        Appetite { most, state_bytes }
    }

    fn start(&self, realisations: Range<u64>, traced: &[usize]) -> Result<Box<dyn Batch + '_>> {
        self.context
            .guarded(|| Ok(Box::new(GpuBatch::new(self, realisations, traced)) as Box<dyn Batch>))
    }
}
