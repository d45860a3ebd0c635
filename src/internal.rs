//! The core in memory, for this repository's benchmarks and tests. It may change in any release.

use crate::analysis::{self, Analysis, Options};
use crate::api::resolve_in_memory;
use crate::config::{Hardware, keys};
pub use crate::engine::gpu::shaders::Program;
use crate::model::{Parameter, ParameterValues};
pub use crate::runner::Watcher;
use crate::runner::{self, AuditDepth, Job, Paths};
use crate::tracks::{Table, TrackSet};
use crate::{Error, Result, Settings};

/// Devices and compiled shaders that stay open from one run to the next.
pub struct Runner(runner::Runner);

impl Runner {
    /// Takes `backend`, `device` and `threads` from the settings.
    pub fn open(hardware: &Settings) -> Result<Self> {
        runner::Runner::open(&Hardware::resolve(hardware)?).map(Self)
    }

    /// As [`simulate`](crate::simulate), on this runner's hardware.
    pub fn simulate(&self, settings: &Settings, watcher: Watcher) -> Result<Paths> {
        self.simulate_values(settings, None, watcher)
    }

    /// Runs any list of points, each as names and values. What one leaves out comes from the settings.
    pub fn simulate_points(
        &self,
        settings: &Settings,
        points: &[&[(&str, f64)]],
        watcher: Watcher,
    ) -> Result<Paths> {
        let values = |named: &&[(&str, f64)]| {
            named.iter().try_fold(ParameterValues::default(), |mut values, &(name, value)| {
                let key = keys::find(name)?.name;
                let parameter =
                    Parameter::ALL.into_iter().find(|parameter| parameter.name() == key);
                let fixed = || {
                    Error::input(format!(
                        "{name} cannot differ between points: put it in the settings"
                    ))
                };
                values[parameter.ok_or_else(fixed)?] = Some(value);
                Ok(values)
            })
        };
        self.simulate_values(
            settings,
            Some(&points.iter().map(values).collect::<Result<Vec<_>>>()?),
            watcher,
        )
    }

    fn simulate_values(
        &self,
        settings: &Settings,
        points: Option<&[ParameterValues]>,
        watcher: Watcher,
    ) -> Result<Paths> {
        let run =
            resolve_in_memory(&settings.clone().set("backend", self.0.backend.name()), points)?;
        Job::new(&self.0, run, AuditDepth::Proportional)?.simulate(watcher)
    }

    /// The shader programs compiled so far, over all devices.
    pub fn compilations(&self) -> usize {
        self.0.gpus.iter().map(|gpu| gpu.compilations()).sum()
    }
}

/// Analyses a run that is in memory.
pub fn analyze_paths(paths: Paths) -> Result<Analysis> {
    analysis::of_run("run".into(), Box::new(paths), &Options::default())
}

/// Analyses positions as `[frame][track]`, with NaN where a track was not seen.
pub fn analyze_array(positions: &[[f64; 2]], tracks: usize, frame_time: f64) -> Result<Analysis> {
    let table = Table::new(TrackSet::from_array(positions, tracks, frame_time)?);
    analysis::of_table("tracks".into(), table, None, &Options::default())
}
