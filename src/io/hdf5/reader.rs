//! Reads a run's file, a rectangle at a time.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use hdf5::{Dataset, File};
use ndarray::{Ix3, Ix4};

use super::attributes::number;
use super::copies::{has_labels, is_reshaped};
use super::field::Packing;
use super::layout::{FORMAT_VERSION, STORED_INITIAL_FIELD};
use super::open::open_hdf5;
use super::record;
use super::slabs::{self, Numbers};
use super::statistics::EXACT;
use crate::config::{Run, Settings};
use crate::error::refuse;
use crate::model::{Parameter, ParameterValues};
use crate::runner::Provenance;
use crate::statistics::{Leaving, Statistics};
use crate::tracks::{
    LabelledRun, PointDroplets, PointFinder, PointSums, RunArrays, SimulatedRun, leavings_in,
};
use crate::{Error, Result};

const PIECE: usize = 1 << 16;

pub(crate) struct Reader {
    pub path: PathBuf,
    pub format_version: i64,
    /// The TOML that repeats the run.
    pub config: String,
    /// That TOML resolved. `None` if another program rewrote the file.
    pub run: Option<Run>,
    /// The run that such a copy was taken from, if it says so. It may hold any selection of that run's droplets.
    copied_from: Option<Run>,
    pub provenance: Provenance,
    pub times: Vec<f64>,
    pub droplets: usize,
    /// The times of the field's snapshots, if any.
    pub field_times: Vec<f64>,
    file: File,
    /// The names at the root. Asking HDF5 for one name would not tell damage from absence.
    members: Vec<String>,
    position: Dataset,
    statistics: OnceLock<Arc<Statistics>>,
}

impl Reader {
    pub fn open(path: &Path) -> Result<Self> {
        let file = open_hdf5(path)?;
        let stated =
            number::<i64>(&file, "format_version").map_err(|cause| damaged(path, &cause))?;
        let Some(format_version) = stated.or_else(|| has_labels(&file).then_some(1)) else {
            refuse!(
                "{} is an HDF5 file, but not a dropwake run: it has no format_version",
                path.display()
            );
        };
        if format_version > FORMAT_VERSION {
            refuse!(
                "{} has format version {format_version}, newer than this dropwake reads ({FORMAT_VERSION}): upgrade dropwake",
                path.display()
            );
        }
        if is_reshaped(&file) {
            refuse!(
                "{} is a copy whose position is not [time, droplet, axis]: write it again with those axes, in that order",
                path.display()
            );
        }
        let read = || {
            let (position, times) =
                (file.dataset("position")?, file.dataset("time")?.read_raw::<f64>()?);
            let droplets = match position.shape()[..] {
                [frames, droplets, 2] if frames == times.len() && frames * droplets > 0 => droplets,
                _ => return Err("/position is not [time, droplet, axis]".into()),
            };
            let members = file.member_names()?;
            let has = |name| members.iter().any(|member| member == name);
            let ((config, provenance), field_name) = if has("parameters") {
                let parameters = file.group("parameters")?;
                let has_field =
                    parameters.member_names()?.iter().any(|name| name == "initial_field");
                (record::read(&parameters)?, has_field.then_some(STORED_INITIAL_FIELD))
            } else {
                (record::read_from_copy(&file)?, has("initial_field").then_some("initial_field"))
            };
            let initial_field =
                field_name.map(|name| file.dataset(name)?.read_raw()).transpose()?;
            let run = Run::stored(&config, initial_field.unwrap_or_default());
            let (run, copied_from) = if has("parameters") { (run, None) } else { (None, run) };
            Ok(Self {
                path: path.to_owned(),
                format_version,
                run,
                copied_from,
                config,
                provenance,
                times,
                droplets,
                field_times: if has("field") {
                    file.dataset("field_time")?.read_raw()?
                } else {
                    Vec::new()
                },
                position,
                file: file.clone(),
                members,
                statistics: OnceLock::new(),
            })
        };
        read().map_err(|cause| damaged(path, &cause))
    }

    /// The run that made these paths, though the file may be a copy of only some.
    pub fn described_run(&self) -> Option<&Run> {
        self.run.as_ref().or(self.copied_from.as_ref())
    }

    /// The file as its labels describe it, which suits a copy too.
    pub fn labelled(self) -> LabelledRun {
        LabelledRun {
            name: self.path.display().to_string(),
            run: self.described_run().cloned(),
            provenance: self.provenance.clone(),
            droplets: self.droplets,
            frames_a_chunk: self.frames_a_chunk(),
            arrays: Box::new(self),
        }
    }

    /// The run, for the jobs that cannot do without it.
    pub fn require_run(&self) -> Result<&Run> {
        self.run.as_ref().ok_or_else(|| {
            Error::input(format!(
                "{} has no usable /parameters/config: give a file that `dropwake run` wrote",
                self.path.display()
            ))
        })
    }

    /// The settings that repeat the run, pointing at the file's own copy of any initial field.
    pub fn settings(&self) -> Result<Settings> {
        let mut settings = self.require_run()?.settings.clone();
        settings.source = Some(self.path.clone());
        let copy = format!("{}:{STORED_INITIAL_FIELD}", self.path.display());
        Ok(if settings.file("initial_field").is_some() {
            settings.set("initial_field", copy)
        } else {
            settings
        })
    }

    /// Whether each of these droplets diverged. Its positions are NaN from then on.
    pub fn diverged(&self, droplets: Range<usize>) -> Result<Vec<bool>> {
        Ok(self
            .column("diverged", droplets, Some(0.0))?
            .into_iter()
            .map(|flag| flag != Some(0.0))
            .collect())
    }

    /// NaN stands for a value that is absent.
    fn column(
        &self,
        name: &str,
        droplets: Range<usize>,
        if_absent: Option<f64>,
    ) -> Result<Vec<Option<f64>>> {
        if !self.has(name) {
            return Ok(vec![if_absent; droplets.len()]);
        }
        let values = self.checked(
            self.file.dataset(name).and_then(|dataset| dataset.read_slice_1d::<f64, _>(droplets)),
        )?;
        Ok(values.iter().map(|&value| (!value.is_nan()).then_some(value)).collect())
    }

    /// `[frame][droplet]`, or `None` if the run did not save it.
    pub fn forces(
        &self,
        frames: Range<usize>,
        droplets: Range<usize>,
    ) -> Result<Option<Vec<[f64; 2]>>> {
        let read = || self.file.dataset("force").and_then(|force| pairs(&force, frames, droplets));
        self.checked(self.has("force").then(read).transpose())
    }

    /// `[frame][droplet]` as (θ, 0), and empty if the run did not save them.
    pub fn headings(&self, frames: Range<usize>, droplets: Range<usize>) -> Result<Vec<[f64; 2]>> {
        if !self.has("heading") {
            return Ok(Vec::new());
        }
        let read = || self.file.dataset("heading")?.read_slice_2d::<f64, _>((frames, droplets));
        Ok(self.checked(read())?.iter().map(|&heading| [heading, 0.0]).collect())
    }

    /// The packed sums of a run that keeps only some paths.
    pub fn statistics_bytes(&self) -> Result<Option<Vec<u8>>> {
        self.checked(
            self.has("statistics").then(|| self.file.dataset(EXACT)?.read_raw()).transpose(),
        )
    }

    /// The shape of a dataset at the root, if there is one.
    pub fn shape(&self, name: &str) -> Result<Option<Vec<usize>>> {
        self.checked(self.has(name).then(|| Ok(self.file.dataset(name)?.shape())).transpose())
    }

    /// Part of a dataset: the first index, the end and the step along each axis.
    pub fn slab(&self, name: &str, slices: &[[usize; 3]]) -> Result<Numbers> {
        self.checked(self.file.dataset(name).and_then(|dataset| slabs::read(&dataset, slices)))
    }

    fn has(&self, name: &str) -> bool {
        self.members.iter().any(|member| member == name)
    }

    fn checked<T>(&self, outcome: hdf5::Result<T>) -> Result<T> {
        outcome.map_err(|cause| damaged(&self.path, &cause))
    }
}

impl SimulatedRun for Reader {
    fn run(&self) -> Option<&Run> {
        self.run.as_ref()
    }

    fn provenance(&self) -> &Provenance {
        &self.provenance
    }

    fn times(&self) -> &[f64] {
        &self.times
    }

    fn points(&self) -> Result<Vec<PointDroplets>> {
        let mut points = PointFinder::new(self.run.as_ref());
        for first in (0..self.droplets).step_by(PIECE) {
            let piece = first..self.droplets.min(first + PIECE);
            let column = |parameter: &Parameter| self.column(parameter.name(), piece.clone(), None);
            let columns = Parameter::ALL.iter().map(column).collect::<Result<Vec<_>>>()?;
            for (droplet, trajectory) in
                piece.clone().zip(self.column("trajectory", piece.clone(), None)?)
            {
                let values = ParameterValues::from_fn(|parameter| {
                    columns[parameter as usize][droplet - first]
                });
                points.add(values, trajectory);
            }
        }
        Ok(points.found)
    }

    fn rectangle(&self, frames: Range<usize>, droplets: Range<usize>) -> Result<Vec<[f64; 2]>> {
        self.checked(pairs(&self.position, frames, droplets))
    }

    fn frames_a_chunk(&self) -> usize {
        self.position.chunk().map_or(self.times.len().min(1024), |chunk| chunk[0].max(1))
    }

    fn diverged_among(&self, droplets: Range<usize>) -> Result<Vec<usize>> {
        let mut found = Vec::new();
        for first in droplets.clone().step_by(PIECE) {
            let flags = self.diverged(first..droplets.end.min(first + PIECE))?;
            found
                .extend((first..).zip(flags).filter_map(|(droplet, flag)| flag.then_some(droplet)));
        }
        Ok(found)
    }

    fn leavings(&self, droplets: Range<usize>) -> Result<Vec<Option<Leaving>>> {
        leavings_in(self, self.run.as_ref(), droplets)
    }

    fn sums(&self, droplets: Range<usize>) -> Result<Vec<PointSums>> {
        let found = self.stored_statistics()?.zip(self.run.as_ref());
        Ok(found.map(|(all, run)| PointSums::of(run, all, droplets.start)).into_iter().collect())
    }

    fn snapshot_times(&self) -> &[f64] {
        &self.field_times
    }

    fn snapshot(&self, snapshot: usize, boxes: Range<usize>) -> Result<Vec<f32>> {
        let read = || {
            let field = self.file.dataset("field")?;
            let (packing, stored) = (
                Packing::of(&field)?,
                field.read_slice::<f32, _, Ix4>((snapshot..snapshot + 1, boxes, .., ..))?,
            );
            Ok(stored.iter().map(|&value| packing.unpack(value.into()) as f32).collect())
        };
        self.checked(read())
    }
}

impl RunArrays for Reader {
    fn label(&self, name: &str, part: Range<usize>) -> Result<Vec<f64>> {
        // xarray may have given the field another axis, or taken one away.
        if name == "field_time" && self.shape("field")?.is_none_or(|shape| shape.len() != 4) {
            return Ok(Vec::new());
        }
        let Some(&[length]) = self.shape(name)?.as_deref() else { return Ok(Vec::new()) };
        let values = self.column(name, part.start.min(length)..part.end.min(length), None)?;
        Ok(values.into_iter().map(|value| value.unwrap_or(f64::NAN)).collect())
    }

    fn stored_statistics(&self) -> Result<Option<Arc<Statistics>>> {
        if self.statistics.get().is_none()
            && let Some(bytes) = self.statistics_bytes()?
        {
            let read =
                Statistics::from_bytes(&bytes).ok_or("its statistics fail their checksum".into());
            let _ = self.statistics.set(Arc::new(self.checked(read)?));
        }
        Ok(self.statistics.get().cloned())
    }

    fn positions(&self, frames: Range<usize>, droplets: Range<usize>) -> Result<Vec<[f64; 2]>> {
        self.rectangle(frames, droplets)
    }

    fn field(&self, snapshot: usize, place: usize) -> Result<Vec<f32>> {
        self.snapshot(snapshot, place..place + 1)
    }
}

fn pairs(
    dataset: &Dataset,
    frames: Range<usize>,
    droplets: Range<usize>,
) -> hdf5::Result<Vec<[f64; 2]>> {
    let place = (frames, droplets, ..);
    // HDF5's own conversion is several times slower than this one, and holds its global lock.
    if dataset.dtype()?.size() == size_of::<f32>() {
        let values = dataset.read_slice::<f32, _, Ix3>(place)?.into_raw_vec_and_offset().0;
        return Ok(values.as_chunks::<2>().0.iter().map(|pair| pair.map(f64::from)).collect());
    }
    Ok(dataset
        .read_slice::<f64, _, Ix3>(place)?
        .into_raw_vec_and_offset()
        .0
        .as_chunks::<2>()
        .0
        .to_vec())
}

fn damaged(path: &Path, cause: &hdf5::Error) -> Error {
    Error::input(format!(
        "{} is damaged or incomplete ({cause}): copy it again, or repeat the run",
        path.display()
    ))
}
