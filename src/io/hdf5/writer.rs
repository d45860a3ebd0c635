//! Streams blocks into a new file, and closes it with every error checked.

use std::ops::Range;
use std::path::{Path, PathBuf};

use hdf5::{Dataset, File, H5Type};
use ndarray::{ArrayView3, ArrayView4};

use super::attributes::{set, set_list, set_text, unicode};
use super::field::Packing;
use super::layout;
use crate::config::Run;
use crate::runner::{OutputBlock, Provenance, Values};
use crate::{Error, Result};

/// The size of a run's file, to within its metadata.
pub(crate) fn expected_bytes(run: &Run) -> f64 {
    let sample =
        if run.store_f64 { 16.0 } else { 8.0 } * if run.saved_force.is_some() { 2.0 } else { 1.0 };
    let (frames, droplets) = (run.frames() as f64, run.droplet_count() as f64);
    let snapshot = run
        .grid()
        .map_or(0.0, |grid| grid.nodes.pow(2) as f64 * if grid.field_f16 { 2.0 } else { 4.0 });
    frames * (droplets * sample + 16.0)
        + droplets * 65.0
        + run.snapshots() as f64 * run.realisation_count() as f64 * snapshot
        + 2e4
}

pub(crate) struct Writer<'a> {
    run: &'a Run,
    path: PathBuf,
    file: File,
    position: Dataset,
    force: Option<Dataset>,
    field: Option<Dataset>,
    /// The worst rounding of an f16 snapshot so far, over its contrast.
    pub coarseness: f64,
}

impl<'a> Writer<'a> {
    /// Blocks should start on multiples of `frames_a_chunk`, so that they fill whole chunks.
    pub fn create(path: &Path, run: &'a Run, frames_a_chunk: usize) -> Result<Self> {
        let create = || {
            // The name is this process's alone, and locks fail on some cluster file systems.
            let file = File::with_options()
                .with_fapl(|access| access.libver_v18().file_locking(false))
                .create(path)?;
            layout::create(&file, run, frames_a_chunk)?;
            let (position, force, field) =
                (file.dataset("position")?, file.dataset("force").ok(), file.dataset("field").ok());
            Ok(Self { run, path: path.to_owned(), file, position, force, field, coarseness: 0.0 })
        };
        create().map_err(|cause| failure(path, &cause))
    }

    pub fn write(&mut self, block: &OutputBlock) -> Result<()> {
        self.write_block(block).map_err(|cause| failure(&self.path, &cause))
    }

    fn write_block(&mut self, block: &OutputBlock) -> hdf5::Result<()> {
        let boxes = self.columns(&block.realisations, 1);
        let droplets = self.columns(&block.realisations, self.run.droplets_per_box());
        let series = [
            Some((&self.position, &block.positions)),
            self.force.as_ref().map(|force| (force, &block.forces)),
        ];
        for (dataset, values) in series.into_iter().flatten().filter(|_| !block.frames.is_empty()) {
            match values {
                Values::F32(values) => write_frames(dataset, values, &block.frames, &droplets)?,
                Values::F64(values) => write_frames(dataset, values, &block.frames, &droplets)?,
            }
        }
        let (Some(field), Some(grid)) =
            (self.field.as_ref().filter(|_| !block.snapshots.is_empty()), self.run.grid())
        else {
            return Ok(());
        };
        let (shape, place) = (
            (block.snapshots.len(), boxes.len(), grid.nodes, grid.nodes),
            (block.snapshots.clone(), boxes, .., ..),
        );
        if !grid.field_f16 {
            return field.write_slice(ArrayView4::from_shape(shape, &block.fields)?, place);
        }
        let packing = Packing::of(field);
        self.coarseness = block
            .fields
            .chunks(grid.nodes.pow(2))
            .map(|snapshot| packing.coarseness(snapshot))
            .fold(self.coarseness, f64::max);
        let packed: Vec<half::f16> =
            block.fields.iter().map(|&concentration| packing.pack(concentration)).collect();
        field.write_slice(ArrayView4::from_shape(shape, &packed)?, place)
    }

    fn columns(&self, realisations: &Range<u64>, each: usize) -> Range<usize> {
        let first = self.run.realisations().start;
        (realisations.start - first) as usize * each..(realisations.end - first) as usize * each
    }

    /// Marks the droplets of these realisations, from one flag for each realisation.
    pub fn mark_diverged(
        &self,
        realisations: &Range<u64>,
        diverged: impl Iterator<Item = bool>,
    ) -> Result<()> {
        let each = self.run.droplets_per_box();
        let flags: Vec<u8> =
            diverged.flat_map(|flag| std::iter::repeat_n(u8::from(flag), each)).collect();
        let write = || {
            self.file.dataset("diverged")?.write_slice(&flags[..], self.columns(realisations, each))
        };
        write().map_err(|cause| failure(&self.path, &cause))
    }

    /// Dropping a handle would discard the error of its last write, and HDF5 never syncs.
    pub fn finish(self, provenance: &Provenance) -> Result<()> {
        let Self { path, file, position, force, field, .. } = self;
        let close = || {
            let parameters = file.group("parameters")?;
            set_text(&parameters, "backend", &provenance.backend)?;
            set_text(&parameters, "device", &provenance.device())?;
            if provenance.devices.len() > 1 {
                let devices = provenance.devices.iter().map(|device| unicode(device));
                set_list(&parameters, "devices", &devices.collect::<hdf5::Result<Vec<_>>>()?)?;
            }
            let [rms, worst] = provenance.force_error.unwrap_or([f64::NAN; 2]);
            set(&parameters, "force_error", rms)?;
            set(&parameters, "force_error_worst", worst)?;
            file.flush()?;
            drop((parameters, position, force, field));
            file.close()
        };
        close().map_err(|cause| failure(&path, &cause))?;
        std::fs::File::options()
            .write(true)
            .open(&path)
            .and_then(|file| file.sync_all())
            .map_err(|cause| Error::unwritable(&path, cause))
    }
}

fn write_frames<T: H5Type>(
    dataset: &Dataset,
    values: &[T],
    frames: &Range<usize>,
    droplets: &Range<usize>,
) -> hdf5::Result<()> {
    dataset.write_slice(
        ArrayView3::from_shape((frames.len(), droplets.len(), 2), values)?,
        (frames.clone(), droplets.clone(), ..),
    )
}

/// HDF5 buries the system's reason among offsets and addresses.
fn failure(path: &Path, cause: &hdf5::Error) -> Error {
    let text = cause.to_string();
    let reason = text.split("error message = '").nth(1).and_then(|rest| rest.split('\'').next());
    Error::unwritable(path, reason.unwrap_or(&text))
}
