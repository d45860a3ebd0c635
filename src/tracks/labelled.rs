//! A run's arrays, of which any droplets may have been picked, reordered or repeated. Their labels say which.

use std::collections::HashSet;
use std::ops::Range;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

use crate::Result;
use crate::config::Run;
use crate::model::{Parameter, ParameterValues, Position};
use crate::runner::Provenance;
use crate::statistics::{Leaving, Statistics};

/// Droplets whose labels are read at once.
const PIECE: usize = 1 << 16;

/// The arrays as they lie, in a file or in a Dataset.
pub(crate) trait RunArrays: Send + Sync + UnwindSafe + RefUnwindSafe {
    /// Part of an array of one axis. It is cut short at that array's end, and empty if there is no such array.
    fn label(&self, name: &str, part: Range<usize>) -> Result<Vec<f64>>;
    /// As `[frame][droplet]`.
    fn positions(&self, frames: Range<usize>, droplets: Range<usize>) -> Result<Vec<Position>>;
    /// One snapshot of the box at this place along the axis `realisation`.
    fn field(&self, snapshot: usize, place: usize) -> Result<Vec<f32>>;
    /// Present for a run that keeps only some paths.
    fn stored_statistics(&self) -> Result<Option<Arc<Statistics>>>;
}

/// How the droplets at these places left. Empty if the arrays have no exits.
pub(crate) fn leavings_in(
    arrays: &dyn RunArrays,
    run: Option<&Run>,
    places: Range<usize>,
) -> Result<Vec<Option<Leaving>>> {
    let (times, exits) =
        (arrays.label("exit_time", places.clone())?, arrays.label("exit_index", places)?);
    let dt = run.map_or(1.0, |run| run.dt);
    Ok(times
        .into_iter()
        .zip(exits)
        .map(|(time, exit)| Leaving::from_stored(time, exit, dt))
        .collect())
}

pub(crate) struct LabelledRun {
    /// What messages call it.
    pub name: String,
    /// `None` if the settings are lost.
    pub run: Option<Run>,
    pub provenance: Provenance,
    pub droplets: usize,
    pub frames_a_chunk: usize,
    pub arrays: Box<dyn RunArrays>,
}

/// Droplets of one point that lie side by side, as they did in their run.
#[derive(Debug, Clone)]
pub(super) struct Stretch {
    pub values: ParameterValues,
    /// Where they lie in the arrays.
    pub places: Range<usize>,
    /// The first one's number in its whole run.
    pub number: u64,
    /// Its number within its point, which with the seed decides its noise.
    pub rank: u64,
    pub diverged: bool,
}

impl Stretch {
    pub fn end_rank(&self) -> u64 {
        self.rank + self.places.len() as u64
    }

    fn is_continued_by(&self, next: &Self) -> bool {
        (self.places.end, self.number + self.places.len() as u64, self.end_rank(), self.diverged)
            == (next.places.start, next.number, next.rank, next.diverged)
            && self.values == next.values
    }
}

/// Equal for the values of one point, though another machine may have solved for its last digits.
pub(super) type PointKey = [Option<u64>; Parameter::ALL.len()];

pub(super) fn key_of(values: &ParameterValues) -> PointKey {
    let rounded = |value: f64| ((value + 0.0).to_bits() + (1 << 11)) >> 12;
    Parameter::ALL.map(|parameter| values[parameter].map(rounded))
}

impl LabelledRun {
    pub(super) fn whole_label(&self, name: &str) -> Result<Vec<f64>> {
        self.arrays.label(name, 0..usize::MAX)
    }

    pub(super) fn droplets_per_box(&self) -> u64 {
        self.run.as_ref().map_or(1, Run::droplets_per_box) as u64
    }

    /// Empty unless the field is the whole box's.
    pub(super) fn snapshot_times(&self) -> Result<Vec<f64>> {
        let Some(grid) = self.run.as_ref().and_then(Run::grid) else { return Ok(Vec::new()) };
        let is_whole = |name, axis: usize| -> Result<bool> {
            let nodes = self.whole_label(name)?;
            Ok(nodes.len() == grid.lattice.shape[axis] && nodes.is_sorted())
        };
        if is_whole("x", 0)? && is_whole("y", 1)? {
            self.whole_label("field_time")
        } else {
            Ok(Vec::new())
        }
    }

    /// Its droplets, in the order of their run. Settings that turn out to be another run's are dropped.
    pub(super) fn stretches(&mut self) -> Result<Vec<Stretch>> {
        let stretches = self.read_stretches()?;
        if self.run.as_ref().is_none_or(|run| describes(run, &stretches)) {
            return Ok(stretches);
        }
        self.run = None;
        self.read_stretches()
    }

    fn read_stretches(&self) -> Result<Vec<Stretch>> {
        let per_box = self.droplets_per_box();
        let mut stretches: Vec<Stretch> = Vec::new();
        for first in (0..self.droplets).step_by(PIECE) {
            let piece = first..self.droplets.min(first + PIECE);
            let read = |name: &str| self.arrays.label(name, piece.clone());
            let columns = Parameter::ALL.iter().map(|parameter| read(parameter.name()));
            let columns = columns.collect::<Result<Vec<_>>>()?;
            let (numbers, trajectories) = (read("droplet")?, read("trajectory")?);
            let flags = read("diverged")?;
            for (row, place) in piece.enumerate() {
                // xarray's `where` leaves NaN in the droplets that it masks.
                if flags.get(row).is_some_and(|flag| flag.is_nan()) {
                    continue;
                }
                let cell = |column: &[f64]| column.get(row).copied().filter(|cell| !cell.is_nan());
                // No run has numbers near this bound, under which their sums cannot overflow.
                let whole = |column: &[f64]| cell(column).map(|cell| cell.min(1e18) as u64);
                let number = whole(&numbers).unwrap_or(place as u64);
                let trajectory = whole(&trajectories).filter(|_| self.run.is_some());
                let rank = trajectory.map_or(number, |trajectory| {
                    trajectory.min(u32::MAX.into()) * per_box + number % per_box
                });
                let values =
                    ParameterValues::from_fn(|parameter| cell(&columns[parameter as usize]));
                let next = Stretch {
                    values: values.brought_up_to_date(),
                    places: place..place + 1,
                    number,
                    rank,
                    diverged: cell(&flags).is_some_and(|flag| flag != 0.0),
                };
                match stretches.last_mut() {
                    Some(last) if last.is_continued_by(&next) => last.places.end += 1,
                    _ => stretches.push(next),
                }
            }
        }
        stretches.sort_by_key(|stretch| stretch.number);
        Ok(stretches)
    }
}

/// Whether each value that the settings give is one that the droplets have. xarray keeps only the first
/// settings of several runs that it joins.
fn describes(run: &Run, stretches: &[Stretch]) -> bool {
    let given: Vec<usize> = Parameter::ALL
        .into_iter()
        .filter(|parameter| run.settings.has(parameter.name()) || run.swept.contains(parameter))
        .map(|parameter| parameter as usize)
        .collect();
    let cells = |values: ParameterValues| {
        let key = key_of(&values);
        given.iter().filter_map(move |&column| Some((column, key[column]?)))
    };
    let known: HashSet<_> = run.points.iter().flat_map(|point| cells(point.values())).collect();
    let mut points = stretches.chunk_by(|one, next| one.values == next.values);
    points.all(|point| cells(point[0].values).all(|cell| known.contains(&cell)))
}
