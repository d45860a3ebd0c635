//! A run whose output stays in memory.

use std::time::Instant;

use super::driver::{self, Delivery};
use super::summary::{Summary, Tally};
use super::{Job, Watcher, preflight};
use crate::error::refuse;
use crate::store::Block;
use crate::{Result, Settings};

/// The saved frames of a run. Droplets are ordered by parameter point, trajectory, and place in the box.
#[derive(Debug, Clone)]
pub struct Paths {
    times: Vec<f64>,
    droplets: usize,
    positions: Vec<[f64; 2]>,
    forces: Vec<[f64; 2]>,
    fields: Vec<f32>,
    summary: Summary,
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

/// Runs an ensemble and returns its frames, with the same numbers that [`run`](crate::run) stores.
///
/// ```
/// let settings = dropwake::Settings::new().set("trajectories", 32).set("duration", 2).set("seed", 1);
/// let paths = dropwake::simulate(&settings)?;
/// let last_frame = &paths.positions()[(paths.times().len() - 1) * paths.droplets()..];
/// let mean_distance = last_frame.iter().map(|[x, y]| x.hypot(*y)).sum::<f64>() / 32.0;
/// assert!((9.0..12.0).contains(&mean_distance)); // Nearly V·t, after a slow start.
/// # Ok::<(), dropwake::Error>(())
/// ```
pub fn simulate(settings: &Settings) -> Result<Paths> {
    if let Some(key) = ["output", "overwrite", "resume", "checkpoint_every", "dry_run"]
        .into_iter()
        .find(|key| settings.has(key))
    {
        refuse!("{key} applies to a run into a file: remove it, or call `run`");
    }
    collect(&Job::new(settings)?)
}

pub(crate) fn collect(job: &Job) -> Result<Paths> {
    let (run, watcher) = (&*job.run, Watcher::silent());
    let (droplets, boxes, nodes) = (
        run.droplet_count() as usize,
        run.realisation_count() as usize,
        run.grid().map_or(0, |grid| grid.nodes.pow(2)),
    );
    let series = if run.save_force { 2.0 } else { 1.0 };
    preflight::check_memory(
        job,
        16.0 * series * run.frames() as f64 * droplets as f64
            + 4.0 * run.snapshots() as f64 * boxes as f64 * nodes as f64,
    )?;
    let mut tally = Tally::new(job, watcher, Instant::now());
    let mut positions = vec![[0.0; 2]; run.frames() * droplets];
    let mut forces = vec![[0.0; 2]; if run.save_force { positions.len() } else { 0 }];
    let mut fields = vec![0.0; run.snapshots() * boxes * nodes];
    driver::drive(
        job,
        (0..job.batches()).map(|batch| (batch, None)),
        0,
        false,
        watcher,
        |delivery| {
            let Delivery::Part(part) = delivery else { return Ok(()) };
            let Block { realisations, frames, snapshots, .. } = &part.block;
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
                fields[(snapshot * boxes + first) * nodes..][..count * nodes]
                    .copy_from_slice(&part.block.fields[row * count * nodes..][..count * nodes]);
            }
            part.outcome.iter().for_each(|outcome| tally.add(part.batch, outcome));
            Ok(())
        },
    )?;
    let times = (0..run.frames()).map(|frame| run.time(frame as u32 * run.stride)).collect();
    Ok(Paths { times, droplets, positions, forces, fields, summary: tally.conclude() })
}
