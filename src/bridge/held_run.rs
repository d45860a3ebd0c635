//! A run that Python holds as a Dataset, or any selection from one.

use std::collections::HashMap;
use std::ops::Range;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;

use super::keyword;
use crate::config::{FromValue, Run, Value};
use crate::model::Position;
use crate::runner::Provenance;
use crate::statistics::Statistics;
use crate::tracks::{LabelledRun, RunArrays};
use crate::{Error, Result};

/// Gives these ranges of the first two axes of `position` or `field`.
type Fetch = dyn Fn(&str, Range<usize>, Range<usize>) -> Result<Vec<f64>> + Send + Sync;

/// A Dataset, whose large arrays are fetched a piece at a time.
pub struct HeldRun {
    /// What messages call it.
    pub name: String,
    /// As [`Contents`](super::Contents) has them. Any may be lost.
    pub attributes: Vec<(String, Value)>,
    /// The labels that it has, `diverged`, and any exits, `statistics` and `initial_field`. Each is flat.
    pub arrays: HashMap<String, Vec<f64>>,
    /// The length of its axis of droplets.
    pub droplets: usize,
    /// Boxes are counted along the axis `realisation`.
    pub fetch: Box<Fetch>,
}

impl HeldRun {
    pub(super) fn labelled(mut self) -> LabelledRun {
        let attribute = |name: &str| keyword(&self.attributes, name);
        let text = |name: &str| attribute(name).map(Value::to_string).unwrap_or_default();
        let errors = ["force_error", "force_error_worst"]
            .map(|name| f64::from_value(attribute(name)?).ok().filter(|error| error.is_finite()));
        let provenance = Provenance {
            backend: text("backend"),
            devices: vec![text("device")],
            force_error: errors[0].zip(errors[1]).map(Into::into),
        };
        let initial_field = self.arrays.remove("initial_field").unwrap_or_default();
        let bytes =
            |values: Vec<f64>| values.into_iter().map(|byte| byte as u8).collect::<Vec<_>>();
        let packed = self.arrays.remove("statistics").map(bytes);
        let statistics = packed.map(|bytes| Statistics::from_bytes(&bytes).map(Arc::new));
        LabelledRun {
            name: self.name.clone(),
            run: Run::stored(&text("config"), initial_field),
            provenance,
            droplets: self.droplets,
            frames_a_chunk: 1,
            arrays: Box::new(Arrays { held: AssertUnwindSafe(self), statistics }),
        }
    }
}

struct Arrays {
    held: AssertUnwindSafe<HeldRun>,
    /// If it has any, and then if they are whole.
    statistics: Option<Option<Arc<Statistics>>>,
}

impl RunArrays for Arrays {
    fn stored_statistics(&self) -> Result<Option<Arc<Statistics>>> {
        let fix = "its statistics have been changed: leave that coordinate whole, or drop it";
        let damaged = || Error::input(format!("{}: {fix}", self.held.name));
        self.statistics.clone().map(|read| read.ok_or_else(damaged)).transpose()
    }

    fn label(&self, name: &str, part: Range<usize>) -> Result<Vec<f64>> {
        let values = self.held.arrays.get(name).into_iter().flatten();
        Ok(values.skip(part.start).take(part.len()).copied().collect())
    }

    fn positions(&self, frames: Range<usize>, droplets: Range<usize>) -> Result<Vec<Position>> {
        Ok((self.held.fetch)("position", frames, droplets)?.as_chunks().0.to_vec())
    }

    fn field(&self, snapshot: usize, place: usize) -> Result<Vec<f32>> {
        let values = (self.held.fetch)("field", snapshot..snapshot + 1, place..place + 1)?;
        Ok(values.into_iter().map(|c| c as f32).collect())
    }
}
