//! Streams blocks into a new file, and closes it with every error checked.

use std::ops::Range;
use std::path::{Path, PathBuf};

use hdf5::{Dataset, File, H5Type};
use ndarray::{ArrayView3, ArrayView4};

use super::field::Packing;
use super::{layout, record};
use crate::config::Run;
use crate::runner::{OutputBlock, Provenance, Values, fitting_piece};
use crate::{Error, Result};

pub(crate) struct Writer<'a> {
    run: &'a Run,
    path: PathBuf,
    file: File,
    position: Dataset,
    force: Option<Dataset>,
    field: Option<Dataset>,
    /// The worst rounding of an f16 snapshot so far, over its contrast.
    pub coarseness: f64,
    /// Blocks should start on its multiples, so that they fill whole chunks.
    pub frames_a_chunk: usize,
}

impl<'a> Writer<'a> {
    pub fn create(path: &Path, run: &'a Run, frames_a_chunk: usize) -> Result<Self> {
        let frames_a_chunk = fitting_piece(run.frames(), frames_a_chunk);
        let create = || {
            let mut options = File::with_options();
            // The 1.10 format has checksums on all of its indices. The name is this process's alone, and
            // locks fail on some cluster file systems.
            options.fapl().libver_v110().file_locking(false);
            // A buffered write would be made when its handle is dropped, which discards the error.
            options.fapl().sieve_buf_size(0).chunk_cache(0, 0, 0.0);
            let file = options.create(path)?;
            layout::create(&file, run, frames_a_chunk)?;
            let position = file.dataset("position")?;
            let force = run.saved_force.map(|_| file.dataset("force")).transpose()?;
            let field = (run.snapshots() > 0).then(|| file.dataset("field")).transpose()?;
            Ok(Self {
                run,
                path: path.to_owned(),
                file,
                position,
                force,
                field,
                coarseness: 0.0,
                frames_a_chunk,
            })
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
        let packing = Packing::of(field)?;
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
        let Self { run, path, file, position, force, field, .. } = self;
        let close = || {
            let parameters = file.group("parameters")?;
            record::write(&parameters, run.settings.to_toml(), provenance)?;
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
