//! The core in memory, for this repository's benchmarks and tests. It may change in any release.

use crate::config::{Hardware, Memory};
pub use crate::engine::gpu::shaders::{Program, Variant};
pub use crate::runner::Watcher;
use crate::runner::{self, AuditDepth, Job, Paths};
use crate::tasks::resolve_in_memory;
use crate::tracks::TrackSet;
use crate::{Result, Settings};

/// Devices and compiled shaders that stay open from one run to the next.
pub struct Runner(runner::Runner);

impl Runner {
    /// Takes `backend`, `device` and `threads` from the settings.
    pub fn open(hardware: &Settings) -> Result<Self> {
        runner::Runner::open(&Hardware::resolve(hardware)?).map(Self)
    }

    /// As [`simulate`](crate::simulate), on this runner's hardware.
    pub fn simulate(&self, settings: &Settings, watcher: Watcher) -> Result<Paths> {
        let run = resolve_in_memory(&settings.clone().backend(self.0.backend))?;
        Job::new(&self.0, run, AuditDepth::Proportional)?.simulate(watcher)
    }

    /// The shader programs compiled so far, over all devices.
    pub fn compilations(&self) -> usize {
        self.0.gpus.iter().map(|gpu| gpu.current().compilations()).sum()
    }
}

/// Whether a run's history is summed by the tree.
pub fn uses_the_tree(settings: &Settings) -> Result<bool> {
    Ok(resolve_in_memory(settings)?.trail().is_some_and(|trail| trail.memory == Memory::Tree))
}

/// The p-value of `dropwake fit`'s test for memory, for positions in radii as `[frame][track]`.
pub fn memory_p_value(positions: &[[f64; 2]], tracks: usize) -> Result<f64> {
    crate::fit::memory_p_value(TrackSet::from_array(positions, tracks, 1.0)?)
}
