//! A run's variables and attributes, from memory or from its file, for an xarray Dataset.

use std::path::Path;

use serde_json::{Map, Value as Json, json};

use super::check_files_work;
use crate::Result;
use crate::analysis::UnitNames;
use crate::config::{InitialField, Run, Value, keys};
use crate::io::hdf5::{Numbers, Reader, format_version};
use crate::io::labels::{self, FIELD_AXES, HEADING_AXES, Label, LabelValue, SERIES_AXES};
use crate::model::{Dimension, Parameter};
use crate::runner::{Frames, Provenance, Stored};
use crate::statistics::Leaving;
use crate::tracks::{PointDroplets, SimulatedRun};

/// One array of a run.
pub struct Variable {
    /// As in the file.
    pub name: &'static str,
    /// The names of its axes.
    pub axes: &'static [&'static str],
    /// Their lengths.
    pub shape: Vec<usize>,
    /// In radii R and the model's unit of time T. Empty for a pure number.
    pub unit: String,
    /// What a plot calls it.
    pub long_name: &'static str,
    /// `None` for one that stays in its file.
    pub values: Option<Numbers>,
}

/// A whole run.
pub struct Contents {
    /// Its data and their labels.
    pub variables: Vec<Variable>,
    /// Its settings, and how it was made.
    pub attributes: Json,
}

type Description = (&'static str, &'static [&'static str], Dimension, &'static str);

/// Each variable's name, axes, dimension and long name.
fn descriptions() -> impl Iterator<Item = Description> {
    const OF_DROPLET: &[&str] = &["droplet"];
    let fixed: [Description; 16] = [
        ("position", SERIES_AXES, (1, 0), "position"),
        ("force", SERIES_AXES, (1, -1), "drift"),
        ("heading", HEADING_AXES, (0, 0), "heading, in radians"),
        ("field", FIELD_AXES, (0, 0), "concentration"),
        ("initial_field", &["y", "x"], (0, 0), "concentration at time 0"),
        ("diverged", OF_DROPLET, (0, 0), "diverged"),
        ("exit_time", OF_DROPLET, (0, 1), "time of exit"),
        ("exit_index", OF_DROPLET, (0, 0), "exit"),
        ("statistics", &["statistics_byte"], (0, 0), "packed sums of every trajectory"),
        ("time", &["time"], (0, 1), "time"),
        ("droplet", OF_DROPLET, (0, 0), "droplet"),
        ("trajectory", OF_DROPLET, (0, 0), "trajectory"),
        ("field_time", &["field_time"], (0, 1), "time"),
        ("realisation", &["realisation"], (0, 0), "box"),
        ("y", &["y"], (1, 0), "y"),
        ("x", &["x"], (1, 0), "x"),
    ];
    let parameters = Parameter::ALL.map(|parameter| {
        (parameter.name(), OF_DROPLET, parameter.definition().dimension, parameter.symbol())
    });
    fixed.into_iter().chain(parameters)
}

/// A variable's name, its shape, and its values if they are at hand.
type Found = (&'static str, Vec<usize>, Option<Numbers>);

fn packed_sums(bytes: Vec<u8>) -> Found {
    ("statistics", vec![bytes.len()], Some(Numbers::U8(bytes)))
}

impl Contents {
    fn new(
        mut found: Vec<Found>,
        run: Option<&Run>,
        config: &str,
        provenance: &Provenance,
    ) -> Self {
        if let Some(grid) = run.and_then(Run::grid)
            && let InitialField::Values(values) = &grid.initial
        {
            found.push((
                "initial_field",
                grid.field_shape().to_vec(),
                Some(Numbers::F64(values.to_vec())),
            ));
        }
        let variable = |(name, axes, dimension, long_name): Description| {
            let (_, shape, values) =
                found.swap_remove(found.iter().position(|found| found.0 == name)?);
            Some(Variable {
                name,
                axes,
                shape,
                unit: UnitNames::model().of(dimension),
                long_name,
                values,
            })
        };
        Self {
            variables: descriptions().filter_map(variable).collect(),
            attributes: attributes(run, config, provenance),
        }
    }

    /// Takes over the frames' arrays, with no copy.
    pub(super) fn of<T: Stored>(frames: Frames<T>, numbers: fn(Vec<T>) -> Numbers) -> Self {
        let Frames {
            times,
            positions,
            forces,
            headings,
            fields,
            run,
            provenance,
            diverged,
            left,
            statistics,
            ..
        } = frames;
        let (count, droplets) = (times.len(), run.kept_droplets());
        let diverged = diverged.into_iter().map(u8::from).collect();
        let mut found: Vec<Found> = vec![
            ("time", vec![count], Some(Numbers::F64(times))),
            ("diverged", vec![droplets], Some(Numbers::U8(diverged))),
            ("position", vec![count, droplets, 2], Some(numbers(positions))),
        ];
        found.extend(
            run.saved_force.map(|_| ("force", vec![count, droplets, 2], Some(numbers(forces)))),
        );
        if run.exits.is_some() {
            let (times, exits) =
                left.into_iter().map(|left| Leaving::to_stored(left, run.dt)).unzip();
            found.push(("exit_time", vec![droplets], Some(Numbers::F64(times))));
            found.push(("exit_index", vec![droplets], Some(Numbers::I64(exits))));
        }
        found.extend(statistics.map(|statistics| packed_sums(statistics.to_bytes())));
        if run.saves_heading() {
            found.push(("heading", vec![count, droplets], Some(numbers(headings))));
        }
        if let Some(grid) = run.grid().filter(|_| run.snapshots() > 0) {
            let shape = [[run.snapshots(), run.kept_realisations()], grid.field_shape()].concat();
            found.push(("field", shape, Some(Numbers::F32(fields))));
        }
        for Label { name, length, value } in
            labels::of_droplets(&run).into_iter().chain(labels::of_snapshots(&run))
        {
            let values = match value {
                LabelValue::Real(value) => Numbers::F64((0..length).map(value).collect()),
                LabelValue::Whole(value) => Numbers::I64((0..length).map(value).collect()),
            };
            found.push((name, vec![length], Some(values)));
        }
        Self::new(found, Some(&run), &run.settings.to_toml(), &provenance)
    }
}

/// The config holds every setting. Those that are one number or word also stand alone, as netCDF can store them.
fn attributes(run: Option<&Run>, config: &str, provenance: &Provenance) -> Json {
    let mut all = Map::from_iter([("format_version".into(), json!(run.map_or(1, format_version)))]);
    let is_coordinate =
        |name: &str| Parameter::ALL.iter().any(|parameter| parameter.name() == name);
    for name in keys::all().map(|key| key.name).filter(|name| !is_coordinate(name)) {
        let value = match run.and_then(|run| run.settings.get(name)) {
            Some(Value::Text(text)) => json!(text),
            Some(Value::Switch(on)) => json!(u8::from(*on)),
            Some(Value::Integer(whole)) => json!(whole),
            Some(Value::Number(number)) => json!(number),
            _ => continue,
        };
        all.insert(name.into(), value);
    }
    all.extend(run.map(|run| ("seed".into(), json!(run.seed))));
    all.extend([
        ("backend".into(), json!(provenance.backend)),
        ("device".into(), json!(provenance.device())),
    ]);
    let errors = provenance.force_error.into_iter().flatten().map(Json::from);
    all.extend(["force_error", "force_error_worst"].map(String::from).into_iter().zip(errors));
    all.insert("config".into(), json!(config));
    Json::Object(all)
}

/// An open file of a run.
pub struct RunFile(Reader);

impl RunFile {
    /// Reads no positions.
    pub fn open(path: &Path) -> Result<Self> {
        check_files_work()?;
        Reader::open(path).map(Self)
    }

    /// The labels are read, and the arrays of more than one axis stay in the file.
    pub fn contents(&self) -> Result<Contents> {
        let mut found = Vec::from_iter(self.0.statistics_bytes()?.map(packed_sums));
        for (name, axes, ..) in descriptions().filter(|(name, ..)| *name != "statistics") {
            let Some(shape) = self.0.shape(name)?.filter(|shape| shape.len() == axes.len()) else {
                continue;
            };
            let values = if let [length] = shape[..] {
                Some(self.0.slab(name, &[[0, length, 1]])?)
            } else {
                None
            };
            found.push((name, shape, values));
        }
        let is_lacking =
            |parameter: &Parameter| found.iter().all(|found| found.0 != parameter.name());
        let lacking: Vec<Parameter> = Parameter::ALL
            .into_iter()
            .filter(|parameter| parameter.is_later())
            .filter(is_lacking)
            .collect();
        let points = if lacking.is_empty() { Vec::new() } else { self.0.points()? };
        // An older file gets the values that turn the later terms off.
        for parameter in lacking.into_iter().filter(|&later| points[0].values[later].is_some()) {
            let repeated = |point: &PointDroplets| {
                std::iter::repeat_n(
                    point.values[parameter].unwrap_or(f64::NAN),
                    point.droplets.len(),
                )
            };
            let values = Numbers::F64(points.iter().flat_map(repeated).collect());
            found.push((parameter.name(), vec![self.0.droplets], Some(values)));
        }
        Ok(Contents::new(found, self.0.described_run(), &self.0.config, &self.0.provenance))
    }

    /// Part of a variable: the first index, the end and the step along each axis.
    pub fn read(&self, name: &str, slices: &[[usize; 3]]) -> Result<Numbers> {
        check_files_work()?;
        self.0.slab(name, slices)
    }
}
