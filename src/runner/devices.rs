//! An open set of devices and threads, which serves any number of runs.

use std::sync::Arc;

use super::memory_limit::available_memory;
use crate::config::{Backend, Hardware, Run};
use crate::engine::Engine;
use crate::engine::cpu::{self, Cpu};
use crate::engine::gpu::{Device, Gpu, adapters};
use crate::engine::reference::Reference;
use crate::threads::in_pool;
use crate::{Error, Result};

pub(crate) struct Runner {
    /// Never [`Backend::Auto`].
    pub backend: Backend,
    /// Empty on the host's backends.
    pub gpus: Vec<Arc<Device>>,
    /// What the choice of devices warns of.
    warnings: Vec<String>,
    /// Present when the number of threads was chosen.
    pool: Option<rayon::ThreadPool>,
}

/// Bytes that need no look at the free memory, which would take as long as a small run.
const SURE_TO_FIT: u64 = 128 << 20;

impl Runner {
    /// With no run to try, `auto` takes any hardware GPU.
    pub fn open(hardware: &Hardware) -> Result<Self> {
        let pool = hardware
            .threads
            .map(|threads| rayon::ThreadPoolBuilder::new().num_threads(threads).build());
        let pool = pool.transpose().map_err(|cause| {
            Error::input(format!("cannot start that many threads ({cause}): lower threads"))
        })?;
        let mut runner = Self { pool, ..Self::on_host(hardware.backend) };
        if matches!(hardware.backend, Backend::Auto | Backend::Gpu) {
            runner.open_gpus(hardware)?;
        }
        Ok(runner)
    }

    fn open_gpus(&mut self, hardware: &Hardware) -> Result<()> {
        if self.backend == Backend::Auto && !adapters::has_hardware() {
            self.backend = Backend::Cpu;
            return Ok(());
        }
        adapters::claim_drivers()?;
        let chosen = adapters::choose(&adapters::list(), &hardware.devices)?;
        if let Some(software) = chosen.iter().find(|adapter| adapter.is_software()) {
            self.warnings.push(format!(
                "{} is a software adapter: its speed is not a GPU's, and --backend cpu is much faster",
                software.row.name
            ));
        }
        if chosen.iter().any(|adapter| adapter.row.name != chosen[0].row.name) {
            self.warnings.push("these GPUs are of different models and round differently, so this run cannot be repeated bit for bit".into());
        }
        (self.backend, self.gpus) =
            (Backend::Gpu, chosen.iter().map(Device::open).collect::<Result<_>>()?);
        Ok(())
    }

    /// A backend of the host, on the process's threads.
    pub fn on_host(backend: Backend) -> Self {
        Self { backend, gpus: Vec::new(), warnings: Vec::new(), pool: None }
    }

    /// Other devices, on the process's threads.
    pub fn on_gpus(gpus: Vec<Arc<Device>>) -> Self {
        Self { gpus, ..Self::on_host(Backend::Gpu) }
    }

    pub fn warnings(&self) -> Vec<String> {
        self.warnings
            .iter()
            .cloned()
            .chain(self.gpus.iter().filter_map(|gpu| gpu.warning()))
            .collect()
    }

    /// The hardware, as the output file names it.
    pub fn devices(&self) -> Vec<String> {
        match self.backend {
            Backend::Gpu => self.gpus.iter().map(|gpu| gpu.current().description()).collect(),
            Backend::Reference => vec![format!("{} (plain f64)", *cpu::PROCESSOR)],
            _ => vec![cpu::description()],
        }
    }

    /// One engine for each device.
    pub(super) fn engines(&self, run: &Arc<Run>) -> Result<Vec<Box<dyn Engine>>> {
        // Half is left for the output, and for the second copy of a state that resuming reads.
        let host_can_hold = |bytes_each: u64| {
            let all = bytes_each * self.gpus.len() as u64;
            all <= SURE_TO_FIT || available_memory().is_none_or(|available| all <= available / 2)
        };
        let on_gpu = |device| {
            let gpu = Gpu::new(Arc::clone(run), Arc::clone(device), &host_can_hold)?;
            Ok(Box::new(gpu) as Box<dyn Engine>)
        };
        match self.backend {
            Backend::Gpu => self.gpus.iter().map(on_gpu).collect(),
            Backend::Reference => Ok(vec![Box::new(Reference(Arc::clone(run)))]),
            _ => Ok(vec![Box::new(Cpu::new(Arc::clone(run)))]),
        }
    }

    /// Runs `work` where its parallel loops use this runner's threads.
    pub fn on_threads<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        match &self.pool {
            Some(pool) => pool.install(work),
            None => in_pool(work),
        }
    }
}
