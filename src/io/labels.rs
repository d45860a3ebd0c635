//! The one-dimensional datasets that label a run's output, in a file as in Python.

use std::cell::Cell;
use std::ops::Range;

use crate::config::Run;
use crate::model::Parameter;

pub(crate) const SERIES_AXES: &[&str] = &["time", "droplet", "axis"];
pub(crate) const HEADING_AXES: &[&str] = &["time", "droplet"];
pub(crate) const FIELD_AXES: &[&str] = &["field_time", "realisation", "y", "x"];

/// The values come one at a time, so that a label's length costs no memory.
pub(crate) struct Label<'a> {
    pub name: &'static str,
    pub length: usize,
    pub value: LabelValue<'a>,
}

pub(crate) enum LabelValue<'a> {
    Real(Box<dyn Fn(usize) -> f64 + 'a>),
    Whole(Box<dyn Fn(usize) -> i64 + 'a>),
}

impl<'a> Label<'a> {
    fn real(name: &'static str, length: usize, value: impl Fn(usize) -> f64 + 'a) -> Self {
        Self { name, length, value: LabelValue::Real(Box::new(value)) }
    }

    fn whole(name: &'static str, length: usize, value: impl Fn(usize) -> i64 + 'a) -> Self {
        Self { name, length, value: LabelValue::Whole(Box::new(value)) }
    }
}

pub(crate) fn stored_parameters(run: &Run) -> impl Iterator<Item = Parameter> {
    let has_motor = run.has_motor();
    Parameter::ALL.into_iter().filter(move |&parameter| match parameter {
        Parameter::Tau => has_motor,
        _ => parameter.applies_to(run.model.swimmer()) || parameter.definition().always_stored,
    })
}

/// Each droplet's number in the whole run, then its trajectory and its parameters.
pub(crate) fn of_droplets(run: &Run) -> Vec<Label<'_>> {
    let (count, per_box) = (run.kept_droplets(), run.droplets_per_box());
    let realisation = move |droplet: usize| run.realisation(run.in_column(droplet / per_box));
    let numbers = [
        Label::whole("droplet", count, |droplet| run.droplet_number(droplet) as i64),
        Label::whole("trajectory", count, move |droplet| realisation(droplet).trajectory.into()),
    ];
    let column = |parameter: Parameter| {
        // A point's droplets come together, and working out its values for each would slow a quick run by a tenth.
        let last = Cell::new(([0; 2], 0.0));
        Label::real(parameter.name(), count, move |droplet| {
            let [start, end] = last.get().0;
            if !(start..end).contains(&droplet) {
                let point = run.point_index(run.in_column(droplet / per_box));
                let value = run.points[point].values()[parameter].unwrap_or(f64::NAN);
                let Range { start, end } = run.columns(&run.realisations_at(point));
                last.set(([start * per_box, end * per_box], value));
            }
            last.get().1
        })
    };
    numbers.into_iter().chain(stored_parameters(run).map(column)).collect()
}

/// The scales of [`FIELD_AXES`], if the run saves snapshots.
pub(crate) fn of_snapshots(run: &Run) -> Vec<Label<'_>> {
    let Some((grid, stride)) = run.grid().and_then(|grid| Some((grid, grid.field_stride?))) else {
        return Vec::new();
    };
    vec![
        Label::real("field_time", run.snapshots(), move |snapshot| {
            run.time(snapshot as u32 * stride)
        }),
        Label::whole("realisation", run.kept_realisations(), |column| run.in_column(column) as i64),
        Label::real("x", grid.lattice.shape[0], |node| grid.lattice.coordinate(0, node)),
        Label::real("y", grid.lattice.shape[1], |node| grid.lattice.coordinate(1, node)),
    ]
}
