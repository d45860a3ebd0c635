//! A run made ready: its inputs loaded, its engines open, and its work cut into batches.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use crate::config::{InitialField, Launch, Model, Run, Settings};
use crate::engine::{self, Selection};
use crate::store::{self, Reader};
use crate::{Error, Result};

/// Positions that a batch gathers before it hands them on.
const BLOCK_SAMPLES: usize = 1 << 21;
const LONGEST_BLOCK: usize = 1024;
/// Droplets in a batch, unless one box has more. It keeps a block at least 32 frames long.
const MOST_DROPLETS: usize = BLOCK_SAMPLES / 32;

/// The settings in a config file, or those that repeat the run in an HDF5 file.
pub(crate) fn load_settings(path: &Path) -> Result<Settings> {
    if store::is_hdf5(path) {
        stored_settings(&Reader::open(path)?)
    } else {
        Settings::from_file(path)
    }
}

/// A file's settings, pointing at the file's own copy of any initial field.
pub(super) fn stored_settings(reader: &Reader) -> Result<Settings> {
    let settings = reader.require_run()?.settings.clone();
    let copy = format!("{}:{}", reader.path.display(), store::STORED_INITIAL_FIELD);
    Ok(if settings.has("initial_field") { settings.set("initial_field", copy) } else { settings })
}

/// Validates the settings and reads the files that they name.
pub(crate) fn resolve(settings: &Settings) -> Result<Run> {
    let mut run = Run::resolve(settings)?;
    if let Model::Grid(grid) = &mut run.model
        && let InitialField::File(source) = &grid.initial
    {
        grid.initial = InitialField::Values(store::read_initial_field(source, grid)?.into());
    }
    Ok(run)
}

/// The settings that decide a run's bits. An initial field counts by its values, not by its path.
pub(super) fn identity(run: &Run) -> Settings {
    match run.grid().map(|grid| &grid.initial) {
        Some(InitialField::Values(values)) => {
            let checksum = crc32fast::hash(bytemuck::cast_slice(values));
            run.settings
                .clone()
                .set("initial_field", format!("the field with checksum {checksum:08x}"))
        }
        _ => run.settings.clone(),
    }
}

pub(crate) struct Job {
    pub run: Arc<Run>,
    pub launch: Launch,
    pub selection: Selection,
    /// Realisations in each batch but the last.
    pub batch_size: u64,
    /// Present when the number of threads was chosen.
    pool: Option<rayon::ThreadPool>,
}

impl Job {
    pub fn new(settings: &Settings) -> Result<Self> {
        let launch = Launch::resolve(settings)?;
        let mut run = Arc::new(resolve(settings)?);
        let mut selection = engine::select(&run, &launch)?;
        if selection.backend != launch.backend {
            // The file names the backend that `auto` chose, so that its config gives the same bits.
            Arc::make_mut(&mut run).settings =
                run.settings.clone().set("backend", selection.backend.name());
        }
        selection.warnings.splice(..0, run.warnings.iter().cloned());
        Self::with_engines(run, launch, selection)
    }

    pub fn with_engines(run: Arc<Run>, launch: Launch, selection: Selection) -> Result<Self> {
        let pool = launch
            .threads
            .map(|threads| rayon::ThreadPoolBuilder::new().num_threads(threads).build());
        let pool = pool.transpose().map_err(|cause| {
            Error::input(format!("cannot start that many threads ({cause}): lower threads"))
        })?;
        let mut job = Self { run, launch, selection, batch_size: 1, pool };
        let most = job
            .on_threads(|| job.selection.engines.iter().map(|engine| engine.appetite().most).min())
            .unwrap_or(1);
        let share = job.run.realisation_count().div_ceil(job.selection.engines.len() as u64);
        job.batch_size =
            share.min(most.min(MOST_DROPLETS / job.run.droplets_per_box()) as u64).max(1);
        Ok(job)
    }

    /// Runs `work` where its parallel loops use this job's threads.
    pub fn on_threads<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        match &self.pool {
            Some(pool) => pool.install(work),
            None => work(),
        }
    }

    pub fn batches(&self) -> u64 {
        self.run.realisation_count().div_ceil(self.batch_size)
    }

    pub fn batch(&self, index: u64) -> Range<u64> {
        let all = self.run.realisations();
        let first = all.start + index * self.batch_size;
        first..all.end.min(first + self.batch_size)
    }

    /// Frames in a whole block.
    pub fn block_frames(&self) -> usize {
        (BLOCK_SAMPLES / (self.batch_size as usize * self.run.droplets_per_box()))
            .clamp(1, LONGEST_BLOCK)
    }
}
