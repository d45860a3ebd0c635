//! A run's tracks, fetched a piece at a time from wherever the run is kept.

use std::ops::Range;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

use crate::Result;
use crate::config::Run;
use crate::error::refuse;
use crate::model::{Parameter, ParameterValues, Position};
use crate::number_format::tidy;
use crate::runner::{Paths, Provenance};
use crate::statistics::{Leaving, Statistics};

/// Frames that are fetched and transposed at once, near enough.
const SLAB: usize = 1024;

/// The droplets of one parameter point.
#[derive(Debug, Clone)]
pub(crate) struct PointDroplets {
    pub values: ParameterValues,
    pub droplets: Range<usize>,
}

/// Where one run or shard has the sums of a parameter point.
pub(crate) struct PointSums {
    pub statistics: Arc<Statistics>,
    pub point: usize,
}

impl PointSums {
    /// For the point of the droplet at this place.
    pub fn of(run: &Run, statistics: Arc<Statistics>, place: usize) -> Self {
        let point = run.point_index(run.in_column(place / run.droplets_per_box()));
        Self { statistics, point }
    }
}

/// Sorts a stored run's droplets into its points, from what each says of itself.
pub(crate) struct PointFinder {
    pub found: Vec<PointDroplets>,
    per_box: usize,
    last_trajectory: Option<f64>,
}

impl PointFinder {
    pub fn new(run: Option<&Run>) -> Self {
        Self {
            found: Vec::new(),
            per_box: run.map_or(1, Run::droplets_per_box),
            last_trajectory: None,
        }
    }

    /// Takes the next droplet, whose file may be too old to have every parameter.
    pub fn add(&mut self, values: ParameterValues, trajectory: Option<f64>) {
        let values = values.brought_up_to_date();
        let droplet = self.found.last().map_or(0, |point| point.droplets.end);
        // A value listed twice in a sweep makes two points, told apart by the numbering.
        let restarts = droplet.is_multiple_of(self.per_box)
            && trajectory.is_some()
            && trajectory <= self.last_trajectory;
        self.last_trajectory = trajectory;
        match self.found.last_mut() {
            Some(point) if !restarts && point.values == values => point.droplets.end += 1,
            _ => self.found.push(PointDroplets { values, droplets: droplet..droplet + 1 }),
        }
    }
}

/// A finished run, in memory or on file. The bounds are those of the public `Analysis`, which holds one.
pub(crate) trait SimulatedRun: Send + Sync + UnwindSafe + RefUnwindSafe {
    /// `None` if another program rewrote the file without its settings.
    fn run(&self) -> Option<&Run>;
    fn provenance(&self) -> &Provenance;
    fn times(&self) -> &[f64];
    fn points(&self) -> Result<Vec<PointDroplets>>;
    /// Positions, as `[frame][droplet]`.
    fn rectangle(&self, frames: Range<usize>, droplets: Range<usize>) -> Result<Vec<Position>>;
    /// Fetching a multiple of this many frames is fastest.
    fn frames_a_chunk(&self) -> usize;
    /// Those of `droplets` that diverged, in order.
    fn diverged_among(&self, droplets: Range<usize>) -> Result<Vec<usize>>;
    /// How each of `droplets` left. Empty if the run has no exits.
    fn leavings(&self, droplets: Range<usize>) -> Result<Vec<Option<Leaving>>>;
    /// The sums of every trajectory at the point whose kept `droplets` these are. Empty if all paths are stored,
    /// and for a selection that the sums do not describe.
    fn sums(&self, droplets: Range<usize>) -> Result<Vec<PointSums>>;
    fn snapshot_times(&self) -> &[f64];
    /// One snapshot's concentration as `[box][y][x]`. Node i is at `Grid::coordinate(i)`.
    fn snapshot(&self, snapshot: usize, boxes: Range<usize>) -> Result<Vec<f32>>;

    /// The name and the seed of each run, if several are pooled.
    fn pooled_seeds(&self) -> Vec<(&str, u64)> {
        Vec::new()
    }

    /// For a task that needs whole paths.
    fn kept_warning(&self) -> Option<String> {
        let Run { keep, trajectories, .. } = self.run()?;
        keep.map(|keep| format!("this has only the {keep} of {trajectories} trajectories that --keep stored at each point"))
    }

    /// The parameters that tell the points apart, or that say most about a single one.
    fn naming_parameters(&self) -> Vec<Parameter> {
        let telling = || {
            let points = self.points().unwrap_or_default();
            let tells = |&parameter: &Parameter| match &points[..] {
                [only] => only.values.tells(parameter),
                all => {
                    all.windows(2)
                        .any(|pair| pair[0].values[parameter] != pair[1].values[parameter])
                        && all.iter().any(|point| point.values.tells(parameter))
                }
            };
            Parameter::ALL.into_iter().filter(tells).collect()
        };
        self.run().map_or_else(telling, Run::naming_parameters)
    }

    /// The time between frames.
    fn frame_interval(&self) -> Result<f64> {
        let times = self.times();
        let interval = tidy((times[times.len() - 1] - times[0]) / (times.len() - 1) as f64);
        let is_even =
            times.windows(2).all(|pair| ((pair[1] - pair[0]) / interval - 1.0).abs() < 1e-3);
        if !(interval > 0.0 && is_even) {
            refuse!(
                "the run needs two frames or more, evenly spaced in time: give a file as `dropwake run` wrote it"
            );
        }
        Ok(interval)
    }
}

impl SimulatedRun for Paths {
    fn run(&self) -> Option<&Run> {
        Some(&self.0.run)
    }

    fn provenance(&self) -> &Provenance {
        &self.0.provenance
    }

    fn times(&self) -> &[f64] {
        self.times()
    }

    fn points(&self) -> Result<Vec<PointDroplets>> {
        let (run, per_box) = (&self.0.run, self.0.run.droplets_per_box());
        let point = |index: usize| {
            let Range { start, end } = run.columns(&run.realisations_at(index));
            PointDroplets {
                values: run.points[index].values(),
                droplets: start * per_box..end * per_box,
            }
        };
        Ok(run.point_indices().map(point).collect())
    }

    fn rectangle(&self, frames: Range<usize>, droplets: Range<usize>) -> Result<Vec<Position>> {
        let rows = self.positions().chunks(self.droplets()).skip(frames.start).take(frames.len());
        Ok(rows.flat_map(|row| &row[droplets.clone()]).copied().collect())
    }

    fn frames_a_chunk(&self) -> usize {
        1
    }

    fn diverged_among(&self, droplets: Range<usize>) -> Result<Vec<usize>> {
        Ok(droplets.filter(|&droplet| self.0.diverged[droplet]).collect())
    }

    fn leavings(&self, droplets: Range<usize>) -> Result<Vec<Option<Leaving>>> {
        Ok(self.0.left.get(droplets).unwrap_or_default().to_vec())
    }

    fn sums(&self, droplets: Range<usize>) -> Result<Vec<PointSums>> {
        let all = self.0.statistics.iter().cloned();
        Ok(all.map(|all| PointSums::of(&self.0.run, all, droplets.start)).collect())
    }

    fn snapshot_times(&self) -> &[f64] {
        &self.0.snapshot_times
    }

    fn snapshot(&self, snapshot: usize, boxes: Range<usize>) -> Result<Vec<f32>> {
        let nodes = self.0.run.grid().map_or(0, |grid| grid.lattice.count());
        let first = snapshot * self.0.run.kept_realisations() + boxes.start;
        Ok(self.fields()[first * nodes..][..boxes.len() * nodes].to_vec())
    }
}

/// Which frames of a run are used, and in what units.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Sampling {
    pub first: usize,
    /// Frames between samples. The nearest frame is taken.
    pub stride: f64,
    /// The model's units of length and time, in those of the results.
    pub length: f64,
    pub time: f64,
}

impl Sampling {
    pub const ALL: Self = Self { first: 0, stride: 1.0, length: 1.0, time: 1.0 };

    pub fn frame(&self, sample: usize) -> usize {
        self.first + (sample as f64 * self.stride).round() as usize
    }

    pub fn count(&self, source: &dyn SimulatedRun) -> usize {
        ((source.times().len() - 1 - self.first) as f64 / self.stride) as usize + 1
    }

    /// These samples of each of these droplets.
    pub fn tracks(
        &self,
        source: &dyn SimulatedRun,
        droplets: Range<usize>,
        samples: Range<usize>,
    ) -> Result<Vec<Vec<Position>>> {
        let mut tracks: Vec<Vec<Position>> =
            droplets.clone().map(|_| Vec::with_capacity(samples.len())).collect();
        let (mut next, slab, width) =
            (samples.start, SLAB.next_multiple_of(source.frames_a_chunk()), droplets.len());
        while next < samples.end {
            let start = self.frame(next);
            let frames = (next..samples.end).map(|sample| self.frame(sample));
            let rows: Vec<usize> = frames
                .take_while(|frame| frame / slab == start / slab)
                .map(|frame| frame - start)
                .collect();
            let block =
                source.rectangle(start..start + rows[rows.len() - 1] + 1, droplets.clone())?;
            for (column, track) in tracks.iter_mut().enumerate() {
                track.extend(
                    rows.iter().map(|row| block[row * width + column].map(|at| at * self.length)),
                );
            }
            next += rows.len();
        }
        Ok(tracks)
    }
}
