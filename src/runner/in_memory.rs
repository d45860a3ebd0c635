//! A run whose output stays in memory.

use std::sync::Arc;
use std::time::Instant;

use bytemuck::cast_slice;

use super::driver::drive;
use super::job::Job;
use super::memory::check_memory;
use super::output::{Delivery, OutputBlock, Provenance, kept_among};
use super::summary::{RunLog, Summary};
use super::watcher::Watcher;
use crate::Result;
use crate::config::Run;
use crate::engine::PairFormat;
use crate::statistics::{Leaving, Statistics, Totals};

/// A droplet's numbers and parameters, which a caller may list beside its frames.
const LABEL_BYTES: f64 = 128.0;

/// Copies values from the `first` number on. They are widened if `T` is wider than the file's type.
fn fill<T: Stored>(place: &mut [T], bytes: &[u8], format: PairFormat, first: usize) {
    if format == PairFormat::F32 {
        place
            .iter_mut()
            .zip(&cast_slice::<_, f32>(bytes)[first..])
            .for_each(|(to, &from)| *to = from.into());
    } else {
        place.copy_from_slice(&cast_slice(bytes)[first..][..place.len()]);
    }
}

/// f32 or f64, and no narrower than the run's `store`.
pub(crate) trait Stored: bytemuck::Pod + Send + From<f32> + Into<f64> {}
impl Stored for f32 {}
impl Stored for f64 {}

/// The saved frames of a run. Droplets are ordered by parameter point, trajectory, and place in the box.
///
/// A clone shares them.
#[derive(Debug, Clone)]
pub struct Paths(pub(crate) Arc<Frames<f64>>);

/// All of a run's output, with positions and forces as `[frame][droplet][axis]` of `T`.
#[derive(Debug, Clone)]
pub(crate) struct Frames<T> {
    pub times: Vec<f64>,
    pub positions: Vec<T>,
    pub forces: Vec<T>,
    /// `[frame][droplet]`.
    pub headings: Vec<T>,
    pub fields: Vec<f32>,
    pub snapshot_times: Vec<f64>,
    /// For each droplet. The last is empty if the run has no exits.
    pub diverged: Vec<bool>,
    pub left: Vec<Option<Leaving>>,
    /// Present if the run keeps only some paths.
    pub statistics: Option<Arc<Statistics>>,
    pub summary: Summary,
    pub run: Arc<Run>,
    pub provenance: Provenance,
}

impl Paths {
    /// The time of each frame.
    pub fn times(&self) -> &[f64] {
        &self.0.times
    }

    /// The number of droplets whose paths are kept.
    pub fn droplets(&self) -> usize {
        self.0.run.kept_droplets()
    }

    /// Positions, with droplet `d` of frame `f` at `f * droplets() + d`. NaN after an exit or a divergence.
    pub fn positions(&self) -> &[[f64; 2]] {
        self.0.positions.as_chunks().0
    }

    /// The drift at each position. Empty unless `save_force` was set.
    pub fn forces(&self) -> &[[f64; 2]] {
        self.0.forces.as_chunks().0
    }

    /// Each motor's heading in radians, ordered as the positions. Empty unless a droplet has a motor and `save_force` was set.
    pub fn headings(&self) -> &[f64] {
        &self.0.headings
    }

    /// The grid's snapshots as `[snapshot][box][y][x]`, in f32. Empty unless `save_field` was set.
    pub fn fields(&self) -> &[f32] {
        &self.0.fields
    }

    /// For each droplet, the time at which it left and the number of its exit, from 0. Empty unless `exit` was set.
    pub fn exits(&self) -> Vec<Option<(f64, usize)>> {
        let described = |left: Leaving| (left.steps() * self.0.run.dt, left.exit.into());
        self.0.left.iter().map(|left| left.map(described)).collect()
    }

    /// What the run was made on, its force error and its warnings.
    pub fn summary(&self) -> &Summary {
        &self.0.summary
    }

    /// One droplet's positions in time order.
    pub(crate) fn track(&self, droplet: usize) -> Vec<[f64; 2]> {
        self.positions().iter().skip(droplet).step_by(self.droplets()).copied().collect()
    }
}

impl Job<'_> {
    pub fn simulate(&self, watcher: Watcher) -> Result<Paths> {
        self.gather(watcher, "dropwake::run", drop).map(|frames| Paths(Arc::new(frames)))
    }

    /// `streaming` is the caller's name for the function that writes a file. `announce` gets the result's size, once
    /// that is known to fit.
    pub fn gather<T: Stored>(
        &self,
        watcher: Watcher,
        streaming: &str,
        announce: impl FnOnce(f64),
    ) -> Result<Frames<T>> {
        let run = &*self.run;
        let (droplets, boxes, per_box) =
            (run.kept_droplets(), run.kept_realisations(), run.droplets_per_box());
        let nodes = run.grid().map_or(0, |grid| grid.lattice.count());
        let samples = run.frames() as f64 * droplets as f64;
        let result_bytes = samples * (run.numbers_a_sample() * size_of::<T>()) as f64
            + 4.0 * run.snapshots() as f64 * boxes as f64 * nodes as f64
            + LABEL_BYTES * droplets as f64;
        check_memory(self, Some((result_bytes, streaming)))?;
        announce(result_bytes);
        let mut log = RunLog::new(self, watcher, Instant::now());
        let mut positions: Vec<T> = bytemuck::zeroed_vec(2 * samples as usize);
        let mut forces =
            bytemuck::zeroed_vec(if run.saved_force.is_some() { positions.len() } else { 0 });
        let mut headings =
            bytemuck::zeroed_vec(if run.saves_heading() { samples as usize } else { 0 });
        let mut fields = vec![0.0; run.snapshots() * boxes * nodes];
        let (mut diverged, mut totals) = (vec![false; droplets], Totals::default());
        let mut left = vec![None; run.exits.as_ref().map_or(0, |_| droplets)];
        drive(
            self,
            (0..self.batches()).map(|batch| (batch, None)),
            0,
            None,
            watcher,
            |delivery| {
                let Delivery::Part(part) = delivery else { return Ok(()) };
                let OutputBlock { realisations, frames, snapshots, .. } = &part.block;
                let columns = run.columns(realisations);
                let (first, count) = (columns.start, columns.len());
                let angles = part.block.headings.firsts();
                let series = [
                    (&mut positions, part.block.positions.as_bytes(), 2),
                    (&mut forces, part.block.forces.as_bytes(), 2),
                    (&mut headings, angles.as_bytes(), 1),
                ];
                for (all, values, each) in series {
                    let [row_length, skipped, width] =
                        [boxes, first, count].map(|boxes| each * boxes * per_box);
                    for (row, frame) in
                        all.chunks_mut(row_length).skip(frames.start).take(frames.len()).enumerate()
                    {
                        fill(
                            &mut frame[skipped..][..width],
                            values,
                            PairFormat::stored(run.store_f64),
                            row * width,
                        );
                    }
                }
                for (row, snapshot) in snapshots.clone().enumerate() {
                    fields[(snapshot * boxes + first) * nodes..][..count * nodes].copy_from_slice(
                        &part.block.fields[row * count * nodes..][..count * nodes],
                    );
                }
                let Some(outcome) = &part.outcome else { return Ok(()) };
                log.add(part.batch, outcome);
                for member in kept_among(run, realisations, &outcome.diverged).into_keys() {
                    diverged[(first + member) * per_box..][..per_box].fill(true);
                }
                left.iter_mut()
                    .skip(first * per_box)
                    .zip(&outcome.left)
                    .for_each(|(to, from)| *to = *from);
                totals.merge(&self.layout, part.sums);
                Ok(())
            },
        )?;
        let times = (0..run.frames()).map(|frame| run.time(frame as u32 * run.stride)).collect();
        let snapshot_times = run.snapshot_times().collect();
        let run = Arc::clone(&self.run);
        let provenance = log.provenance();
        Ok(Frames {
            times,
            positions,
            forces,
            headings,
            fields,
            diverged,
            left,
            statistics: run
                .keep
                .map(|_| Arc::new(Statistics { layout: self.layout.clone(), totals })),
            summary: log.conclude(),
            snapshot_times,
            run,
            provenance,
        })
    }
}
