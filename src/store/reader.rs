//! Reads a run's file, a rectangle at a time.

use std::io::Read;
use std::ops::Range;
use std::path::{Path, PathBuf};

use hdf5::{Dataset, File};
use ndarray::{Ix3, Ix4};

use super::attributes::text;
use super::field::Packing;
use super::{FORMAT_VERSION, Provenance};
use crate::config::{Point, Run, Settings};
use crate::error::refuse;
use crate::{Error, Result};

const SIGNATURE: &[u8; 8] = b"\x89HDF\r\n\x1a\n";
const PIECE: usize = 1 << 16;

/// Whether a file begins as HDF5 does. One that ends within the signature counts.
pub(crate) fn is_hdf5(path: &Path) -> bool {
    let mut head = Vec::new();
    // Reading from a pipe would use up its text.
    let read = path.is_file()
        && std::fs::File::open(path).and_then(|file| file.take(8).read_to_end(&mut head)).is_ok();
    read && !head.is_empty() && SIGNATURE.starts_with(&head)
}

/// Opens any HDF5 file for reading, or says why it cannot be.
pub(super) fn open_hdf5(path: &Path) -> Result<File> {
    let unfinished = PathBuf::from(format!("{}.partial", path.display()));
    if !path.exists() && unfinished.is_dir() {
        refuse!(
            "{} does not exist yet: its run is unfinished. Repeat the run's command with --resume",
            path.display()
        );
    }
    if !path.exists() {
        refuse!("{} does not exist: check the path", path.display());
    }
    std::fs::File::open(path).map_err(|cause| Error::unreadable(path, cause))?;
    if path.metadata().is_ok_and(|found| found.is_file() && found.len() == 0) {
        refuse!(
            "{} is empty, so it was truncated or never written: copy it again, or repeat the run",
            path.display()
        );
    }
    File::with_options().with_fapl(|access| access.file_locking(false)).open(path).map_err(|_| {
        match is_hdf5(path) {
            true => Error::input(format!(
                "{} is a truncated or damaged HDF5 file: copy it again, or repeat the run",
                path.display()
            )),
            false => Error::input(format!(
                "{} is not an HDF5 file: give a file that `dropwake run` wrote",
                path.display()
            )),
        }
    })
}

/// The droplets of one parameter point.
#[derive(Debug, Clone)]
pub(crate) struct Group {
    pub point: Point,
    pub droplets: Range<usize>,
}

pub(crate) struct Reader {
    pub path: PathBuf,
    pub format_version: i64,
    /// The TOML that repeats the run.
    pub config: String,
    /// That TOML resolved. `None` if another program rewrote the file without it.
    pub run: Option<Run>,
    pub provenance: Provenance,
    pub times: Vec<f64>,
    pub droplets: usize,
    /// The times of the field's snapshots, if any.
    pub field_times: Vec<f64>,
    file: File,
    position: Dataset,
}

impl Reader {
    pub fn open(path: &Path) -> Result<Self> {
        let file = open_hdf5(path)?;
        let Ok(format_version) =
            file.attr("format_version").and_then(|attribute| attribute.read_scalar::<i64>())
        else {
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
        let read = || {
            let (position, times) =
                (file.dataset("position")?, file.dataset("time")?.read_raw::<f64>()?);
            let droplets = match position.shape()[..] {
                [frames, droplets, 2] if frames == times.len() && frames * droplets > 0 => droplets,
                _ => return Err("/position is not [time, droplet, axis]".into()),
            };
            let parameters = file.group("parameters").ok();
            let words = |name| {
                parameters.as_ref().and_then(|group| text(group, name).ok()).unwrap_or_default()
            };
            let number = |name| {
                parameters
                    .as_ref()?
                    .attr(name)
                    .and_then(|attribute| attribute.read_scalar::<f64>())
                    .ok()
            };
            let force_error = number("force_error")
                .filter(|rms| !rms.is_nan())
                .map(|rms| [rms, number("force_error_worst").unwrap_or(f64::NAN)]);
            let config = words("config");
            Ok(Self {
                path: path.to_owned(),
                format_version,
                run: Settings::from_toml(&config)
                    .and_then(|settings| Run::resolve(&settings))
                    .ok()
                    .filter(|_| !config.is_empty()),
                config,
                provenance: Provenance {
                    backend: words("backend"),
                    device: words("device"),
                    force_error,
                },
                times,
                droplets,
                field_times: if file.link_exists("field") {
                    file.dataset("field_time")?.read_raw()?
                } else {
                    Vec::new()
                },
                position,
                file: file.clone(),
            })
        };
        read().map_err(|cause| damaged(path, &cause))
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

    pub fn droplets_per_box(&self) -> usize {
        self.run.as_ref().map_or(1, Run::droplets_per_box)
    }

    /// The parameter points, in the file's order.
    pub fn groups(&self) -> Result<Vec<Group>> {
        let mut groups: Vec<Group> = Vec::new();
        let (mut last_trajectory, per_box) = (0.0, self.droplets_per_box());
        for first in (0..self.droplets).step_by(PIECE) {
            let piece = first..self.droplets.min(first + PIECE);
            let columns = Point::NAMES
                .iter()
                .map(|name| self.column(name, piece.clone(), f64::NAN))
                .collect::<Result<Vec<_>>>()?;
            for (row, trajectory) in
                self.column("trajectory", piece.clone(), f64::NAN)?.into_iter().enumerate()
            {
                let values: [f64; 7] = std::array::from_fn(|name| columns[name][row]);
                // A value listed twice in a sweep makes two points, told apart by the numbering.
                let restarts = (first + row) % per_box == 0 && trajectory <= last_trajectory;
                last_trajectory = trajectory;
                match groups.last_mut() {
                    Some(group)
                        if !restarts
                            && group.point.values().map(f64::to_bits)
                                == values.map(f64::to_bits) =>
                    {
                        group.droplets.end += 1
                    }
                    _ => {
                        let [mu, nu, speed, phi, epsilon, tau, gravity] = values;
                        groups.push(Group {
                            point: Point { mu, nu, speed, phi, epsilon, tau, gravity },
                            droplets: first + row..first + row + 1,
                        });
                    }
                }
            }
        }
        Ok(groups)
    }

    /// Whether each of these droplets diverged. Its positions are NaN from then on.
    pub fn diverged(&self, droplets: Range<usize>) -> Result<Vec<bool>> {
        Ok(self.column("diverged", droplets, 0.0)?.into_iter().map(|flag| flag != 0.0).collect())
    }

    fn column(&self, name: &str, droplets: Range<usize>, if_absent: f64) -> Result<Vec<f64>> {
        if !self.file.link_exists(name) {
            return Ok(vec![if_absent; droplets.len()]);
        }
        self.checked(
            self.file
                .dataset(name)
                .and_then(|dataset| dataset.read_slice_1d(droplets))
                .map(|values| values.to_vec()),
        )
    }

    /// `[frame][droplet]`.
    pub fn positions(&self, frames: Range<usize>, droplets: Range<usize>) -> Result<Vec<[f64; 2]>> {
        self.checked(pairs(&self.position, frames, droplets))
    }

    /// `[frame][droplet]`, or `None` if the run did not save it.
    pub fn forces(
        &self,
        frames: Range<usize>,
        droplets: Range<usize>,
    ) -> Result<Option<Vec<[f64; 2]>>> {
        let read = || self.file.dataset("force").and_then(|force| pairs(&force, frames, droplets));
        self.checked(self.file.link_exists("force").then(read).transpose())
    }

    /// The frames and droplets of one chunk. Reading whole chunks is fastest.
    pub fn chunk(&self) -> [usize; 2] {
        self.position.chunk().map_or([self.times.len().min(1024), 16], |chunk| [chunk[0], chunk[1]])
    }

    /// One snapshot's concentration as `[box][y][x]`. Node i is at `Grid::coordinate(i)`.
    pub fn fields(&self, snapshot: usize, boxes: Range<usize>) -> Result<Vec<f32>> {
        let read = || {
            let field = self.file.dataset("field")?;
            let (packing, stored) = (
                Packing::of(&field),
                field.read_slice::<f32, _, Ix4>((snapshot..snapshot + 1, boxes, .., ..))?,
            );
            Ok(stored.iter().map(|&value| packing.unpack(value.into()) as f32).collect())
        };
        self.checked(read())
    }

    fn checked<T>(&self, outcome: hdf5::Result<T>) -> Result<T> {
        outcome.map_err(|cause| damaged(&self.path, &cause))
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
