//! Creates every group, dataset and attribute that is known before the run.

use bytemuck::Pod;
use hdf5::{File, Group, H5Type, Result};

use super::attributes::{attach_scales, set, set_fixed, set_list, unicode};
use super::chunks;
use super::field::Packing;
use crate::config::{Grid, InitialField, Run};
use crate::io::labels::{self, FIELD_AXES, HEADING_AXES, Label, LabelValue, SERIES_AXES};
use crate::model::Parameter;
use crate::runner::fitting_piece;
use crate::statistics::Leaving;

/// Raise it only with a migration, and a fixture of the old version in tests/fixtures.
pub(crate) const FORMAT_VERSION: i64 = 4;
/// Where a run keeps a copy of the field that it started from.
pub(super) const STORED_INITIAL_FIELD: &str = "/parameters/initial_field";

/// Values in a chunk of a one-dimensional dataset.
const CHUNK_VALUES: usize = 8192;
/// Positions in a chunk: 32 KiB of f32 or more, or where the blocks are narrow, 8 KiB.
const CHUNK_SAMPLES: usize = 4096;
const LEAST_SAMPLES: usize = 1024;
const CHUNK_NODES: usize = 1 << 17;

/// The oldest version that holds the run. A reader of version 1 would take a run with a setting that it does not
/// know for the paper's droplet on the open plane, so it must refuse that file. A reader of version 2 would take the
/// kept paths for all, and an exit for damage. One of version 3 would not see an arena's walls.
pub(crate) fn format_version(run: &Run) -> i64 {
    if ["arena", "clearance", "reservoir", "start_in", "release_every"]
        .into_iter()
        .any(|key| run.settings.has(key))
    {
        return 4;
    }
    if run.keep.is_some() || run.exits.is_some() || run.set_off.is_some() {
        return 3;
    }
    let is_given =
        |parameter: &Parameter| run.settings.has(parameter.name()) || run.swept.contains(parameter);
    let parameters = Parameter::ALL.into_iter().filter(is_given);
    let has_later_key =
        ["scheme", "points", "stencil", "diameter"].into_iter().any(|key| run.settings.has(key));
    let attracts = run.points.iter().any(|point| point.chemical_or_inert().nu < 0.0);
    // Nor can it resolve the settings of so many droplets, or of so large a box.
    let is_vast = run.grid().is_some_and(|grid| grid.droplets > 10_000 || grid.nodes > 8193);
    let least = if attracts || is_vast || has_later_key { 2 } else { 1 };
    parameters.map(|parameter| parameter.definition().since_version).fold(least, i64::max)
}

/// Every dataset of numbers is chunked, because only chunks have checksums. `block` is the frames
/// in a chunk, and the droplets that are written at once.
pub(super) fn create(file: &File, run: &Run, block: [usize; 2]) -> Result<()> {
    set(file, "format_version", format_version(run))?;
    let h5md = file.create_group("h5md")?;
    set_list(&h5md, "version", &[1, 1])?;
    set_fixed(&*h5md.create_group("author")?, "name", "unknown", ())?;
    let creator = h5md.create_group("creator")?;
    set_fixed(&creator, "name", env!("CARGO_PKG_NAME"), ())?;
    set_fixed(&creator, "version", env!("CARGO_PKG_VERSION"), ())?;
    let parameters = file.create_group("parameters")?;

    set(&parameters, "seed", run.seed)?;

    let mut variables = particles(file, run, block)?;
    for label in labels::of_droplets(run) {
        variables.extend((label.name != "droplet").then_some((label.name, &["droplet"][..])));
        write_label(file, label)?;
    }
    axis(file, "diverged", run.kept_droplets(), |_| 0u8)?;
    variables.push(("diverged", &["droplet"]));
    if run.exits.is_some() {
        let (never, none) = Leaving::to_stored(None, run.dt);
        axis(file, "exit_time", run.kept_droplets(), |_| never)?;
        axis(file, "exit_index", run.kept_droplets(), |_| none)?;
        variables.extend(["exit_time", "exit_index"].map(|name| (name, &["droplet"][..])));
    }
    if let Some(grid) = run.grid() {
        if let InitialField::Values(values) = &grid.initial {
            file.new_dataset::<f64>()
                .shape(grid.field_shape())
                .chunk([rows_a_chunk(grid), grid.lattice.shape[0]])
                .fletcher32()
                .create(STORED_INITIAL_FIELD)?
                .write_raw(&values[..])?;
        }
        if let Some(arena) = &grid.arena {
            let corners = arena.rings.as_line();
            let walls = parameters.new_dataset::<f64>().shape([corners.len(), 2]);
            let walls = walls.chunk([fitting_piece(corners.len(), CHUNK_VALUES), 2]).fletcher32();
            walls.create("walls")?.write_raw(corners.as_flattened())?;
        }
        if run.snapshots() > 0 {
            if let Some(cells) = grid.cells.as_ref().filter(|_| grid.arena.is_some()) {
                let shares = parameters.new_dataset::<f32>().shape(grid.field_shape());
                let shares = shares.chunk([rows_a_chunk(grid), grid.lattice.shape[0]]).fletcher32();
                shares.create("liquid_share")?.write_raw(&cells.share)?;
            }
            snapshots(file, run, grid)?;
            variables.push(("field", FIELD_AXES));
        }
    }
    attach_scales(file, &variables)
}

/// The H5MD group, and the links to it from the root. Returns its series, with their axes.
fn particles(
    file: &File,
    run: &Run,
    block: [usize; 2],
) -> Result<Vec<(&'static str, &'static [&'static str])>> {
    let group = file.create_group("particles/droplets")?;
    let region = group.create_group("box")?;
    set(&region, "dimension", 2)?;
    set_fixed(
        &region,
        "boundary",
        if run.grid().is_some_and(|grid| grid.is_periodic()) { "periodic" } else { "none" },
        2,
    )?;
    if let Some(grid) = run.grid() {
        axis(&region, "edges", 2, |axis| grid.bounds().sides()[axis])?;
    }
    let frames = run.frames();
    let droplets = run.kept_droplets();
    // A chunk that two blocks share is written twice, and a power of two divides the usual block.
    let widest = block[1].max(LEAST_SAMPLES.div_ceil(block[0]));
    // Larger chunks are cheaper to write. Short tracks are read many at a time, so a large file of them can afford that.
    let growth =
        if block[0] >= frames { (frames * droplets / CHUNK_SAMPLES / 2048).clamp(1, 8) } else { 1 };
    let wide = (growth * CHUNK_SAMPLES).div_ceil(block[0]).next_power_of_two().min(widest).max(16);
    let chunk = [block[0], fitting_piece(droplets, wide), 2];
    let mut stored = vec![("position", SERIES_AXES)];
    stored.extend(run.saved_force.map(|_| ("force", SERIES_AXES)));
    stored.extend(run.saves_heading().then_some(("heading", HEADING_AXES)));
    for &(name, axes) in &stored {
        let series = group.create_group(name)?;
        let builder =
            if run.store_f64 { series.new_dataset::<f64>() } else { series.new_dataset::<f32>() };
        builder
            .shape(&[frames, droplets, 2][..axes.len()])
            .chunk(&chunk[..axes.len()])
            .fletcher32()
            .create("value")?;
        file.link_hard(&format!("particles/droplets/{name}/value"), name)?;
    }
    axis(&group, "position/step", frames, |frame| frame as i64 * i64::from(run.stride))?;
    axis(&group, "position/time", frames, |frame| run.time(frame as u32 * run.stride))?;
    file.link_hard("particles/droplets/position/time", "time")?;
    for (name, _) in &stored[1..] {
        group.link_hard("position/step", &format!("{name}/step"))?;
        group.link_hard("position/time", &format!("{name}/time"))?;
    }
    file.new_dataset_builder().with_data(&[unicode("x")?, unicode("y")?]).create("axis")?;
    Ok(stored)
}

fn write_label(file: &File, Label { name, length, value }: Label) -> Result<()> {
    match value {
        LabelValue::Real(value) => axis(file, name, length, value),
        LabelValue::Whole(value) => axis(file, name, length, value),
    }
}

fn rows_a_chunk(grid: &Grid) -> usize {
    let [rows, columns] = grid.field_shape();
    fitting_piece(rows, (CHUNK_NODES / columns).max(1))
}

fn snapshots(file: &File, run: &Run, grid: &Grid) -> Result<()> {
    let boxes = run.kept_realisations();
    labels::of_snapshots(run).into_iter().try_for_each(|label| write_label(file, label))?;
    // Small fields share a chunk, first among boxes and then among snapshots.
    let fields_a_chunk = (2 * CHUNK_SAMPLES / grid.lattice.count()).max(1).next_power_of_two();
    let chunk = [
        fitting_piece(run.snapshots(), fields_a_chunk / boxes),
        fitting_piece(boxes, fields_a_chunk),
        rows_a_chunk(grid),
        grid.lattice.shape[0],
    ];
    let builder =
        if grid.field_f16 { file.new_dataset::<half::f16>() } else { file.new_dataset::<f32>() };
    let field = builder
        .shape([[run.snapshots(), boxes], grid.field_shape()].concat())
        .chunk(chunk)
        .fletcher32()
        .create("field")?;
    if grid.field_f16 { Packing::plan(run, grid).store(&field) } else { Ok(()) }
}

/// A one-dimensional dataset.
pub(super) fn axis<T: H5Type + Pod>(
    group: &Group,
    name: &str,
    length: usize,
    value: impl Fn(usize) -> T,
) -> Result<()> {
    let chunk = fitting_piece(length, CHUNK_VALUES);
    let dataset = group.new_dataset::<T>().shape(length).chunk(chunk).fletcher32().create(name)?;
    chunks::fill(&dataset, value)
}
