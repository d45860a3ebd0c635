//! A concentration to start from, out of any HDF5 file.

use std::path::Path;

use hdf5::{Dataset, File};
use ndarray::Ix2;

use super::field::Packing;
use super::open::open_hdf5;
use crate::config::Grid;
use crate::error::refuse;
use crate::{Error, Result};

/// The file and the dataset in `FILE` or `FILE:DATASET`.
pub(crate) fn field_source(source: &str) -> (&Path, Option<&str>) {
    match source.rsplit_once(':') {
        Some((path, name)) if !Path::new(source).exists() && Path::new(path).is_file() => {
            (Path::new(path), Some(name))
        }
        _ => (Path::new(source), None),
    }
}

/// A `[time, box, y, x]` dataset gives its first box's last snapshot.
pub(crate) fn read_initial_field(source: &str, grid: &Grid) -> Result<Vec<f64>> {
    let nodes @ [up, across] = grid.field_shape();
    let (path, name) = field_source(source);
    let about = |cause: &dyn std::fmt::Display| Error::input(format!("initial_field: {cause}"));
    let file = open_hdf5(path).map_err(|error| about(&error))?;
    let Some(dataset) = name.map_or_else(|| only_field(&file), |name| file.dataset(name).ok())
    else {
        refuse!(
            "initial_field = {source}: no such field was found. Name a two-dimensional dataset, as FILE.h5:DATASET"
        );
    };
    let stored = match dataset.shape()[..] {
        [rows, columns] if [rows, columns] == nodes => dataset.read_2d::<f64>(),
        [snapshots, boxes, rows, columns] if snapshots * boxes > 0 && [rows, columns] == nodes => {
            dataset.read_slice::<f64, _, Ix2>((snapshots - 1, 0, .., ..))
        }
        ref shape => refuse!(
            "initial_field = {source} has shape {shape:?}, but this box has {up} × {across} nodes: change box, cell or boundary, or resample it"
        ),
    };
    // A run's file says where its nodes are, and as many nodes in another box would stretch it.
    let placed = file
        .dataset("x")
        .and_then(|x| x.read_raw::<f64>())
        .ok()
        .filter(|_| file.attr("format_version").is_ok());
    if let Some([first, .., last]) = placed.as_deref()
        && (first - grid.lattice.coordinate(0, 0))
            .abs()
            .max((last - grid.lattice.coordinate(0, across - 1)).abs())
            > 1e-6 * grid.side
    {
        refuse!(
            "initial_field = {source} has nodes from {first} to {last}, which are not this box's: use the box, cell and boundary of that run"
        );
    }
    let packing = Packing::of(&dataset).map_err(|cause| about(&cause))?;
    let unpacked = |(node, &value): (usize, &f64)| {
        if grid.is_in_wall(node) { 0.0 } else { packing.unpack(value) }
    };
    let values: Vec<f64> =
        stored.map_err(|cause| about(&cause))?.iter().enumerate().map(unpacked).collect();
    if let Some(index) = values.iter().position(|value| value.is_nan() || value.abs() > 1e20) {
        refuse!(
            "initial_field = {source} holds {} at row {}, column {}: give finite values within ±10²⁰",
            values[index],
            index / across,
            index % across
        );
    }
    Ok(values)
}

fn only_field(file: &File) -> Option<Dataset> {
    file.dataset("field").ok().or_else(|| {
        let mut planes = file.datasets().ok()?.into_iter().filter(|dataset| dataset.ndim() == 2);
        planes.next().filter(|_| planes.next().is_none())
    })
}
