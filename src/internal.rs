//! The core in memory, for this repository's benchmarks and tests. It may change in any release.

use crate::analysis::{self, Analysis, Options};
use crate::api::resolve_in_memory;
use crate::config::{Hardware, Memory, Value};
pub use crate::engine::gpu::shaders::{Program, Variant};
pub use crate::runner::Watcher;
use crate::runner::{self, AuditDepth, Job, Paths};
use crate::tracks::{Table, TrackSet};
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
        let run = resolve_in_memory(&settings.clone().set("backend", self.0.backend.name()))?;
        Job::new(&self.0, run, AuditDepth::Proportional)?.simulate(watcher)
    }

    /// Runs any list of points, each as names and values. What one leaves out comes from the settings.
    pub fn simulate_points(
        &self,
        settings: &Settings,
        points: &[&[(&str, f64)]],
        watcher: Watcher,
    ) -> Result<Paths> {
        let table = |point: &&[(&str, f64)]| {
            Value::Table(
                point.iter().map(|&(name, value)| (name.into(), Value::Number(value))).collect(),
            )
        };
        self.simulate(
            &settings.clone().with("points", Value::List(points.iter().map(table).collect())),
            watcher,
        )
    }

    /// The shader programs compiled so far, over all devices.
    pub fn compilations(&self) -> usize {
        self.0.gpus.iter().map(|gpu| gpu.compilations()).sum()
    }
}

/// Whether a run's history is summed by the tree.
pub fn uses_the_tree(settings: &Settings) -> Result<bool> {
    Ok(resolve_in_memory(settings)?.trail().is_some_and(|trail| trail.memory == Memory::Tree))
}

/// Analyses a run that is in memory.
pub fn analyze_paths(paths: Paths) -> Result<Analysis> {
    analysis::of_run("run".into(), Box::new(paths), &Options::default(), Watcher::silent())
}

/// The p-value of `dropwake fit`'s test for memory, for positions in radii as `[frame][track]`.
pub fn memory_p_value(positions: &[[f64; 2]], tracks: usize) -> Result<f64> {
    crate::fit::memory_p_value(&TrackSet::from_array(positions, tracks, 1.0)?)
}

/// Analyses positions as `[frame][track]`, with NaN where a track was not seen.
pub fn analyze_array(positions: &[[f64; 2]], tracks: usize, frame_time: f64) -> Result<Analysis> {
    let table = Table::new(TrackSet::from_array(positions, tracks, frame_time)?);
    analysis::of_table("tracks".into(), table, None, &Options::default(), Watcher::silent())
}
