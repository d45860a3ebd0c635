//! A run that Python holds as a Dataset, or any selection from one.

use std::collections::HashMap;
use std::ops::Range;
use std::panic::AssertUnwindSafe;

use super::keyword;
use crate::Result;
use crate::config::{FromValue, Run, Value};
use crate::error::refuse;
use crate::model::{Parameter, ParameterValues, Position};
use crate::runner::Provenance;
use crate::tracks::{PointDroplets, PointFinder, SimulatedRun};

/// Gives these ranges of the first two axes of `position` or `field`.
type Fetch = dyn Fn(&str, Range<usize>, Range<usize>) -> Result<Vec<f64>> + Send + Sync;

/// A Dataset, whose large arrays are fetched a piece at a time.
pub struct HeldRun {
    /// As [`Contents`](super::Contents) has them. Any may be lost.
    pub attributes: Vec<(String, Value)>,
    /// The labels that it has, `diverged`, and any `initial_field`. Each is flat.
    pub arrays: HashMap<String, Vec<f64>>,
    /// The length of its axis of droplets.
    pub droplets: usize,
    /// Boxes are counted as the droplets are.
    pub fetch: Box<Fetch>,
}

pub(super) struct Selection {
    held: AssertUnwindSafe<HeldRun>,
    run: Option<Run>,
    provenance: Provenance,
}

impl Selection {
    pub fn new(mut held: HeldRun) -> Result<Self> {
        let attribute = |name: &str| keyword(&held.attributes, name);
        let text = |name: &str| attribute(name).map(Value::to_string).unwrap_or_default();
        let errors = ["force_error", "force_error_worst"]
            .map(|name| f64::from_value(attribute(name)?).ok().filter(|error| error.is_finite()));
        let provenance = Provenance {
            backend: text("backend"),
            devices: vec![text("device")],
            force_error: errors[0].zip(errors[1]).map(Into::into),
        };
        let run =
            Run::stored(&text("config"), held.arrays.remove("initial_field").unwrap_or_default());
        let selection = Self { held: AssertUnwindSafe(held), run, provenance };
        if selection.held.droplets == 0 || selection.times().is_empty() {
            refuse!(
                "the Dataset has no droplets or no times: select some, and keep its time coordinate"
            );
        }
        // Droplets that share a field are not independent, so the errors need to know each box.
        let per_box = selection.run.as_ref().map_or(1, Run::droplets_per_box);
        let numbers = selection.array("droplet");
        let is_whole = |in_box: &[f64]| {
            in_box.len() == per_box
                && in_box.iter().zip(0..).all(|(&number, place)| number as usize % per_box == place)
        };
        if per_box > 1 && (numbers.is_empty() || !numbers.chunks(per_box).all(is_whole)) {
            refuse!(
                "the selection cuts through boxes of {per_box} droplets: select whole boxes, as by trajectory"
            );
        }
        Ok(selection)
    }

    fn array(&self, name: &str) -> &[f64] {
        self.held.arrays.get(name).map_or(&[], Vec::as_slice)
    }
}

impl SimulatedRun for Selection {
    fn run(&self) -> Option<&Run> {
        self.run.as_ref()
    }

    fn provenance(&self) -> &Provenance {
        &self.provenance
    }

    fn times(&self) -> &[f64] {
        self.array("time")
    }

    fn points(&self) -> Result<Vec<PointDroplets>> {
        let mut points = PointFinder::new(self.run());
        let columns = Parameter::ALL.map(|parameter| self.array(parameter.name()));
        for droplet in 0..self.held.droplets {
            let values = ParameterValues::from_fn(|parameter| {
                columns[parameter as usize].get(droplet).copied().filter(|value| !value.is_nan())
            });
            points.add(values, self.array("trajectory").get(droplet).copied());
        }
        Ok(points.found)
    }

    fn rectangle(&self, frames: Range<usize>, droplets: Range<usize>) -> Result<Vec<Position>> {
        Ok((self.held.fetch)("position", frames, droplets)?.as_chunks().0.to_vec())
    }

    fn frames_a_chunk(&self) -> usize {
        1
    }

    fn diverged_among(&self, droplets: Range<usize>) -> Result<Vec<usize>> {
        let flags = self.array("diverged");
        Ok(droplets
            .filter(|&droplet| flags.get(droplet).is_some_and(|&flag| flag != 0.0))
            .collect())
    }

    fn snapshot_times(&self) -> &[f64] {
        // A cropped field is not the box's.
        let is_whole = |axis| {
            self.run().and_then(Run::grid).is_some_and(|grid| self.array(axis).len() == grid.nodes)
        };
        if is_whole("x") && is_whole("y") { self.array("field_time") } else { &[] }
    }

    fn snapshot(&self, snapshot: usize, boxes: Range<usize>) -> Result<Vec<f32>> {
        let per_box = self.run().map_or(1, Run::droplets_per_box);
        let mut values = Vec::new();
        for index in boxes {
            let number = self
                .array("droplet")
                .get(index * per_box)
                .map(|first| (first / per_box as f64).floor());
            let Some(place) =
                self.array("realisation").iter().position(|&kept| Some(kept) == number)
            else {
                refuse!(
                    "the Dataset has droplets without their box's field: keep every realisation, or drop the field"
                );
            };
            values.extend(
                (self.held.fetch)("field", snapshot..snapshot + 1, place..place + 1)?
                    .into_iter()
                    .map(|c| c as f32),
            );
        }
        Ok(values)
    }
}
