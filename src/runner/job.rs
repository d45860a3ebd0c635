//! A run made ready: its engines set up, and its work cut into batches.

use std::ops::Range;
use std::sync::Arc;

use super::audit::{AuditDepth, AuditPlan};
use super::devices::Runner;
use super::load::Load;
use super::tiling::fitting_piece;
use crate::Result;
use crate::config::Run;
use crate::engine::Engine;
use crate::statistics::Layout;

/// Positions that a batch gathers before it hands them on.
const BLOCK_SAMPLES: usize = 1 << 21;
/// Snapshot values that a batch gathers before it hands them on.
pub(super) const BLOCK_NODES: usize = 1 << 22;
const LONGEST_BLOCK: usize = 1024;
/// Droplets in a batch, unless one box has more. It keeps a block at least 32 frames long.
const MOST_DROPLETS: usize = BLOCK_SAMPLES / 32;
/// The open sums of a batch, which must fit the smallest binding of a GPU.
const SUM_BYTES: u64 = 96 << 20;

pub(crate) struct Job<'a> {
    pub runner: &'a Runner,
    pub run: Arc<Run>,
    /// One for each device.
    pub engines: Vec<Box<dyn Engine>>,
    /// Realisations in each batch but the last.
    pub batch_size: u64,
    pub layout: Layout,
    pub load: Load,
    pub(super) audit: AuditPlan,
}

impl<'a> Job<'a> {
    pub fn new(runner: &'a Runner, mut run: Run, depth: AuditDepth) -> Result<Self> {
        // The config names the backend that `auto` chose, so that it gives the same bits again.
        (run.backend, run.settings) =
            (runner.backend, run.settings.set("backend", runner.backend.name()));
        let run = Arc::new(run);
        let engines = runner.engines(&run)?;
        let most = runner
            .on_threads(|| engines.iter().map(|engine| engine.capacity().most).min())
            .unwrap_or(1);
        let share = run.realisation_count().div_ceil(engines.len() as u64);
        let batch_size = share.min(most.min(MOST_DROPLETS / run.droplets_per_box()) as u64).max(1);
        let layout = Layout::of(&run);
        let groups = SUM_BYTES / (8 * layout.words() as u64) - 1;
        let batch_size = run
            .keep
            .map_or(batch_size, |_| batch_size.min(groups * run.trajectories / layout.groups));
        Ok(Self {
            layout,
            runner,
            audit: AuditPlan::new(&run, depth),
            run,
            engines,
            batch_size,
            load: Load::default(),
        })
    }

    /// What is known before any step is made.
    pub fn warnings(&self) -> impl Iterator<Item = String> {
        self.run.warnings.iter().cloned().chain(self.runner.warnings())
    }

    pub fn batches(&self) -> u64 {
        self.run.realisation_count().div_ceil(self.batch_size)
    }

    pub fn batch(&self, index: u64) -> Range<u64> {
        let all = self.run.realisations();
        let first = all.start + index * self.batch_size;
        first..all.end.min(first + self.batch_size)
    }

    pub fn keeps_paths(&self, batch: u64) -> bool {
        !self.run.columns(&self.batch(batch)).is_empty()
    }

    /// The most realisations that one batch keeps.
    pub fn batch_columns(&self) -> usize {
        let points = self.batch_size.div_ceil(self.run.trajectories) + 1;
        self.run.keep.map_or(self.batch_size, |keep| self.batch_size.min(keep * points)) as usize
    }

    /// The output blocks of all batches, at most, if no save cuts one.
    pub fn blocks(&self) -> f64 {
        let nodes = self.run.grid().map_or(0, |grid| grid.lattice.count());
        let of_snapshots = (self.run.snapshots() * nodes * self.batch_columns() / BLOCK_NODES)
            .min(self.run.snapshots());
        let keeping =
            |keep: u64| self.run.point_indices().len() as u64 * (keep / self.batch_size + 2);
        let batches = self.run.keep.map_or(u64::MAX, keeping).min(self.batches());
        batches as f64 * (1 + self.run.frames() / self.block_frames() + of_snapshots) as f64
    }

    /// A rough time for the audit, which a trial leaves out. A slice has few probes to share among threads.
    pub fn audit_seconds(&self) -> f64 {
        self.audit.seconds(&self.run)
            / self.runner.on_threads(rayon::current_num_threads).min(8) as f64
    }

    /// Frames in a whole block, and so in a chunk of the file.
    pub fn block_frames(&self) -> usize {
        let most = BLOCK_SAMPLES / (self.batch_columns() * self.run.droplets_per_box());
        match most.clamp(1, LONGEST_BLOCK) {
            whole if whole >= self.run.frames() => whole,
            wanted => fitting_piece(self.run.frames(), wanted),
        }
    }
}
