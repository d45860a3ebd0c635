//! A run whose output stays in memory.

use std::sync::Arc;
use std::time::Instant;

use super::driver::drive;
use super::job::Job;
use super::memory::check_memory;
use super::output::{Delivery, OutputBlock, Provenance};
use super::summary::{RunLog, Summary};
use super::watcher::Watcher;
use crate::Result;
use crate::config::Run;

/// The saved frames of a run. Droplets are ordered by parameter point, trajectory, and place in the box.
#[derive(Debug, Clone)]
pub struct Paths {
    times: Vec<f64>,
    droplets: usize,
    positions: Vec<[f64; 2]>,
    forces: Vec<[f64; 2]>,
    fields: Vec<f32>,
    summary: Summary,
    pub(crate) snapshot_times: Vec<f64>,
    pub(crate) run: Arc<Run>,
    pub(crate) provenance: Provenance,
}

impl Paths {
    /// The time of each frame.
    pub fn times(&self) -> &[f64] {
        &self.times
    }

    /// The number of droplets.
    pub fn droplets(&self) -> usize {
        self.droplets
    }

    /// Positions, with droplet `d` of frame `f` at `f * droplets() + d`. NaN after a divergence.
    pub fn positions(&self) -> &[[f64; 2]] {
        &self.positions
    }

    /// The drift at each position. Empty unless `save_force` was set.
    pub fn forces(&self) -> &[[f64; 2]] {
        &self.forces
    }

    /// The grid's snapshots as `[snapshot][box][y][x]`, in f32. Empty unless `save_field` was set.
    pub fn fields(&self) -> &[f32] {
        &self.fields
    }

    /// What the run was made on, its force error and its warnings.
    pub fn summary(&self) -> &Summary {
        &self.summary
    }

    /// One droplet's positions in time order.
    pub(crate) fn track(&self, droplet: usize) -> Vec<[f64; 2]> {
        self.positions.iter().skip(droplet).step_by(self.droplets).copied().collect()
    }
}

impl Job<'_> {
    pub fn simulate(&self, watcher: Watcher) -> Result<Paths> {
        let run = &*self.run;
        let (droplets, boxes, nodes) = (
            run.droplet_count() as usize,
            run.realisation_count() as usize,
            run.grid().map_or(0, |grid| grid.nodes.pow(2)),
        );
        let series = if run.saved_force.is_some() { 2.0 } else { 1.0 };
        check_memory(
            self,
            16.0 * series * run.frames() as f64 * droplets as f64
                + 4.0 * run.snapshots() as f64 * boxes as f64 * nodes as f64,
        )?;
        let mut log = RunLog::new(self, watcher, Instant::now());
        let mut positions = vec![[0.0; 2]; run.frames() * droplets];
        let mut forces =
            vec![[0.0; 2]; if run.saved_force.is_some() { positions.len() } else { 0 }];
        let mut fields = vec![0.0; run.snapshots() * boxes * nodes];
        drive(
            self,
            (0..self.batches()).map(|batch| (batch, None)),
            0,
            None,
            watcher,
            |delivery| {
                let Delivery::Part(part) = delivery else { return Ok(()) };
                let OutputBlock { realisations, frames, snapshots, .. } = &part.block;
                let (first, count) = (
                    (realisations.start - run.realisations().start) as usize,
                    (realisations.end - realisations.start) as usize,
                );
                let width = count * run.droplets_per_box();
                for (all, values) in
                    [(&mut positions, &part.block.positions), (&mut forces, &part.block.forces)]
                {
                    for (row, frame) in
                        all.chunks_mut(droplets).skip(frames.start).take(frames.len()).enumerate()
                    {
                        let place = &mut frame[first * run.droplets_per_box()..][..width];
                        place
                            .iter_mut()
                            .enumerate()
                            .for_each(|(column, pair)| *pair = values.pair(row * width + column));
                    }
                }
                for (row, snapshot) in snapshots.clone().enumerate() {
                    fields[(snapshot * boxes + first) * nodes..][..count * nodes].copy_from_slice(
                        &part.block.fields[row * count * nodes..][..count * nodes],
                    );
                }
                part.outcome.iter().for_each(|outcome| log.add(part.batch, outcome));
                Ok(())
            },
        )?;
        let times = (0..run.frames()).map(|frame| run.time(frame as u32 * run.stride)).collect();
        let snapshot_times = run.snapshot_times().collect();
        let (run, provenance) = (Arc::clone(&self.run), log.provenance());
        Ok(Paths {
            times,
            droplets,
            positions,
            forces,
            fields,
            summary: log.conclude(),
            snapshot_times,
            run,
            provenance,
        })
    }
}
