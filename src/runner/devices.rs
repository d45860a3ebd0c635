//! An open set of devices and threads, which serves any number of runs.

use std::sync::Arc;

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
    pub warnings: Vec<String>,
    /// Why `auto` chose as it did, if that may surprise.
    pub note: Option<&'static str>,
    /// Present when the number of threads was chosen.
    pool: Option<rayon::ThreadPool>,
}

impl Runner {
    pub fn open(hardware: &Hardware) -> Result<Self> {
        let pool = hardware
            .threads
            .map(|threads| rayon::ThreadPoolBuilder::new().num_threads(threads).build());
        let pool = pool.transpose().map_err(|cause| {
            Error::input(format!("cannot start that many threads ({cause}): lower threads"))
        })?;
        let mut runner = Self {
            backend: hardware.backend,
            gpus: Vec::new(),
            warnings: Vec::new(),
            note: None,
            pool,
        };
        if matches!(hardware.backend, Backend::Auto | Backend::Gpu) {
            runner.open_gpus(hardware)?;
        }
        Ok(runner)
    }

    fn open_gpus(&mut self, hardware: &Hardware) -> Result<()> {
        if self.backend == Backend::Auto && !adapters::has_hardware() {
            self.backend = Backend::Cpu;
            self.note = Some(
                "note: no hardware GPU was found, so this run uses the cpu backend. `dropwake devices` says more",
            );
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

    /// The hardware, as the output file names it.
    pub fn devices(&self) -> Vec<String> {
        match self.backend {
            Backend::Gpu => self.gpus.iter().map(|gpu| gpu.adapter.description()).collect(),
            Backend::Reference => vec![format!("{} (plain f64)", *cpu::PROCESSOR)],
            _ => vec![cpu::description()],
        }
    }

    /// One engine for each device.
    pub(super) fn engines(&self, run: &Arc<Run>) -> Result<Vec<Box<dyn Engine>>> {
        let on_gpu = |device| {
            Ok(Box::new(Gpu::new(Arc::clone(run), Arc::clone(device))?) as Box<dyn Engine>)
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
