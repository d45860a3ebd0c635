//! An open set of devices and threads, which serves any number of runs.

use std::sync::Arc;

use super::memory_limit::available_memory;
use crate::config::{Backend, DEFAULT_DT, Hardware, Memory, Model, Run};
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

/// `auto` keeps a run of fewer default steps than this on the CPU: two cores take about as long over
/// them as a GPU takes to open and to compile its shader.
const REPAYS_A_GPU: f64 = 5e7;

/// Bytes that need no look at the free memory, which would take as long as a small run.
const SURE_TO_FIT: u64 = 128 << 20;

/// Shards judge by the whole run, so that they all take one backend.
pub(crate) fn is_small(run: &Run) -> bool {
    // The cost of a step on the CPU, in default steps.
    let step = match &run.model {
        Model::Trail(trail) if trail.memory == Memory::Tree => {
            (run.dt / DEFAULT_DT).max(1.0).sqrt()
        }
        Model::Trail(_) => 3.0 + f64::from(run.memory_steps()) / 80.0,
        Model::Grid(grid) => (grid.nodes.pow(2) + 2500 * grid.droplets) as f64 / 150.0,
        Model::Abp => 0.4,
    };
    step * f64::from(run.steps) * run.trajectories as f64 * (run.points.len() as f64) < REPAYS_A_GPU
}

pub(crate) fn hardware_for(run: &Run, hardware: &Hardware) -> Hardware {
    // A resumed run has its earlier backend in its settings.
    let backend = match if run.backend == Backend::Auto { hardware.backend } else { run.backend } {
        Backend::Auto if is_small(run) => Backend::Cpu,
        chosen => chosen,
    };
    Hardware { backend, ..hardware.clone() }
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
            Backend::Gpu => self.gpus.iter().map(|gpu| gpu.description()).collect(),
            Backend::Reference => vec![format!("{} (plain f64)", *cpu::PROCESSOR)],
            _ => vec![cpu::description()],
        }
    }

    /// One engine for each device.
    pub(super) fn engines(&self, run: &Arc<Run>) -> Result<Vec<Box<dyn Engine>>> {
        // A checkpoint of every device passes through the host, which may have less memory than they do.
        let host_can_hold = |state_bytes: u64| {
            let all = state_bytes * self.gpus.len() as u64;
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Settings;

    #[test]
    fn auto_keeps_a_small_run_and_all_of_its_shards_on_the_cpu() {
        let backend = |config: &str| {
            let settings = Settings::from_toml(config).unwrap();
            hardware_for(&Run::resolve(&settings).unwrap(), &Hardware::resolve(&settings).unwrap())
                .backend
        };
        for small in
            ["trajectories = 64", "scheme = 'heun'", "trajectories = 64\nseed = 1\nshard = '1/2'"]
        {
            assert_eq!(backend(small), Backend::Cpu, "{small}");
        }
        for large in [
            "",
            "seed = 1\nshard = '1/4096'",
            "memory = 'full'\ntrajectories = 64",
            "model = 'grid'\ntrajectories = 256",
        ] {
            assert_eq!(backend(large), Backend::Auto, "{large}");
        }
        assert_eq!(backend("trajectories = 1\nbackend = 'gpu'"), Backend::Gpu);
    }
}
