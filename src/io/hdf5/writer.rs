//! Streams blocks into a new file, and closes it with every error checked.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use hdf5::File;
use serde::{Deserialize, Serialize};

use super::chunks::{Chunked, Disk, Rectangle};
use super::field::Packing;
use super::{layout, record, statistics};
use crate::config::Run;
use crate::runner::{OutputBlock, Provenance, fitting_piece};
use crate::statistics::{Leaving, Statistics};
use crate::{Error, Result};

/// The disk is set to work after each sixteenth of the output, within these bytes, so that the last sync has little left to do.
const WRITE_BEHIND: [u64; 2] = [1 << 20, 32 << 20];

const DATASETS: usize = 4;

pub(crate) struct Writer<'a> {
    run: &'a Run,
    path: PathBuf,
    file: File,
    disk: Disk,
    /// The file's length when the disk was last set to work.
    written_behind: u64,
    /// The positions, the forces, the field and the headings, as far as the run has them.
    datasets: [Option<Chunked>; DATASETS],
    packing: Option<Packing>,
    /// The worst rounding of an f16 snapshot so far, over its contrast.
    pub coarseness: f64,
    /// Blocks should start on its multiples, so that they fill whole chunks.
    pub frames_a_chunk: usize,
}

/// Where a block lies in its file: enough to read it back without HDF5, and to know that it is whole.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Placed {
    pub realisations: Range<u64>,
    pub frames: Range<usize>,
    pub snapshots: Range<usize>,
    /// The file holds all of it within this length.
    pub end: u64,
    /// For each dataset. A record from before there were headings has one fewer.
    chunks: Vec<Vec<u64>>,
    checksum: u32,
    coarseness: f64,
}

impl<'a> Writer<'a> {
    /// `block` is the frames and the droplets of the blocks to come.
    pub fn create(path: &Path, run: &'a Run, block: [usize; 2]) -> Result<Self> {
        let frames_a_chunk = fitting_piece(run.frames(), block[0]);
        let create = || {
            let mut options = File::with_options();
            // The 1.10 format has checksums on all of its indices. The name is this process's alone, and
            // locks fail on some cluster file systems.
            options.fapl().libver_v110().file_locking(false);
            // A buffered write would be made when its handle is dropped, which discards the error.
            options.fapl().sieve_buf_size(0).chunk_cache(0, 0, 0.0);
            let file = options.create(path)?;
            layout::create(&file, run, [frames_a_chunk, block[1]])?;
            let open = |name, is_stored: bool| {
                is_stored.then(|| Chunked::new(file.dataset(name)?)).transpose()
            };
            let datasets = [
                open("position", true)?,
                open("force", run.saved_force.is_some())?,
                open("field", run.snapshots() > 0)?,
                open("heading", run.saves_heading())?,
            ];
            let packed =
                datasets[2].as_ref().filter(|_| run.grid().is_some_and(|grid| grid.field_f16));
            let packing = packed.map(|field| Packing::of(&field.dataset)).transpose()?;
            let plain = std::fs::File::options()
                .write(true)
                .open(path)
                .map_err(|cause| cause.to_string())?;
            let disk = Disk { file: plain, length: 0, waited: Duration::ZERO };
            Ok(Self {
                run,
                path: path.to_owned(),
                file,
                disk,
                written_behind: 0,
                datasets,
                packing,
                coarseness: 0.0,
                frames_a_chunk,
            })
        };
        create().map_err(|cause| failure(path, &cause))
    }

    pub fn write(&mut self, block: &OutputBlock) -> Result<Placed> {
        let (mut packed, mut coarseness) = (Vec::new(), 0.0);
        if let Some((packing, grid)) = self.packing.zip(self.run.grid()) {
            coarseness = block
                .fields
                .chunks(grid.lattice.count())
                .map(|snapshot| packing.coarseness(snapshot))
                .fold(0.0, f64::max);
            packed = block
                .fields
                .iter()
                .map(|&concentration| packing.pack(concentration).to_bits())
                .collect();
        }
        let fields = if self.packing.is_some() {
            bytemuck::cast_slice(&packed)
        } else {
            bytemuck::cast_slice(&block.fields)
        };
        let headings = block.headings.firsts();
        let bytes =
            [block.positions.as_bytes(), block.forces.as_bytes(), fields, headings.as_bytes()];
        let (realisations, frames, snapshots) =
            (block.realisations.clone(), block.frames.clone(), block.snapshots.clone());
        self.place(
            Placed {
                realisations,
                frames,
                snapshots,
                end: 0,
                chunks: Default::default(),
                checksum: checksum(&bytes),
                coarseness,
            },
            &bytes,
        )
    }

    /// Stores the bytes that `block` describes, and returns it with their places in this file.
    pub fn place(
        &mut self,
        mut block: Placed,
        bytes: &[impl AsRef<[u8]>; DATASETS],
    ) -> Result<Placed> {
        (block.end, block.chunks) = (0, vec![Vec::new(); DATASETS]);
        for (index, rectangle) in self.rectangles(&block).iter().enumerate() {
            let Some(dataset) = &mut self.datasets[index] else { continue };
            let places = dataset
                .write(rectangle, bytes[index].as_ref(), &mut self.disk)
                .map_err(|cause| failure(&self.path, &cause))?;
            block.end =
                places.iter().map(|place| place + dataset.stored_bytes()).fold(block.end, u64::max);
            block.chunks[index] = places;
        }
        self.coarseness = self.coarseness.max(block.coarseness);
        let whole: u64 = self.datasets.iter().flatten().map(Chunked::total_bytes).sum();
        let (length, piece) =
            (self.disk.length, (whole / 16).clamp(WRITE_BEHIND[0], WRITE_BEHIND[1]));
        if length > self.written_behind + piece {
            let began = Instant::now();
            let from = std::mem::replace(&mut self.written_behind, length);
            begin_writing(&self.disk.file, from, length..whole.min(length + piece));
            self.disk.waited += began.elapsed();
        }
        Ok(block)
    }

    /// The bytes of a block in an earlier draft of this file. `None` if they are not all there.
    pub fn read_back(&self, block: &Placed, draft: &std::fs::File) -> Option<[Vec<u8>; DATASETS]> {
        let mut bytes: [Vec<u8>; DATASETS] = Default::default();
        for (index, rectangle) in self.rectangles(block).iter().enumerate() {
            let Some(dataset) = &self.datasets[index] else { continue };
            bytes[index] = dataset.read_back(rectangle, block.chunks.get(index)?, draft).ok()?;
        }
        (checksum(&bytes) == block.checksum).then_some(bytes)
    }

    fn rectangles(&self, block: &Placed) -> [Rectangle; DATASETS] {
        let series =
            [block.frames.clone(), self.columns(&block.realisations, self.run.droplets_per_box())];
        let snapshots = [block.snapshots.clone(), self.columns(&block.realisations, 1)];
        [series.clone(), series.clone(), snapshots, series]
    }

    fn columns(&self, realisations: &Range<u64>, each: usize) -> Range<usize> {
        let Range { start, end } = self.run.columns(realisations);
        start * each..end * each
    }

    /// `left` has each kept droplet of these realisations, or none.
    pub fn mark_exits(&self, realisations: &Range<u64>, left: &[Option<Leaving>]) -> Result<()> {
        if left.is_empty() {
            return Ok(());
        }
        let stored = left.iter().map(|&left| Leaving::to_stored(left, self.run.dt));
        let (times, exits): (Vec<f64>, Vec<i64>) = stored.unzip();
        let droplets = self.columns(realisations, self.run.droplets_per_box());
        let write = || {
            self.file.dataset("exit_time")?.write_slice(&times[..], droplets.clone())?;
            self.file.dataset("exit_index")?.write_slice(&exits[..], droplets.clone())
        };
        write().map_err(|cause| failure(&self.path, &cause))
    }

    /// Marks the droplets of these realisations, from one flag for each that is kept.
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

    /// Returns the time spent waiting for the disk. Dropping a handle would discard the error of its last
    /// write, and HDF5 never syncs.
    pub fn finish(self, provenance: &Provenance, sums: Option<&Statistics>) -> Result<Duration> {
        let Self { run, path, file, datasets, disk, .. } = self;
        let close = || {
            let parameters = file.group("parameters")?;
            record::write(&parameters, run.settings.to_toml(), provenance)?;
            sums.iter().try_for_each(|sums| statistics::write(&file, run, sums))?;
            file.flush()?;
            drop((parameters, datasets));
            file.close()
        };
        close().map_err(|cause| failure(&path, &cause))?;
        let began = Instant::now();
        disk.file.sync_all().map_err(|cause| Error::unwritable(&path, cause))?;
        Ok(disk.waited + began.elapsed())
    }
}

fn checksum(sections: &[impl AsRef<[u8]>]) -> u32 {
    let mut sum = crc32fast::Hasher::new();
    sections.iter().for_each(|section| sum.update(section.as_ref()));
    sum.finalize()
}

/// Does not wait for the disk. Reserving the bytes that come next spares a third of the cost of writing them.
/// Any failure is reported by a write or by the last sync.
#[cfg(target_os = "linux")]
fn begin_writing(file: &std::fs::File, from: u64, next: Range<u64>) {
    let descriptor = std::os::fd::AsRawFd::as_raw_fd(file);
    // SAFETY: the descriptor is open, and the calls touch no memory.
    unsafe {
        libc::sync_file_range(descriptor, from as _, 0, libc::SYNC_FILE_RANGE_WRITE);
        if !next.is_empty() {
            libc::fallocate(
                descriptor,
                libc::FALLOC_FL_KEEP_SIZE,
                next.start as _,
                (next.end - next.start) as _,
            );
        }
    }
}

#[cfg(not(target_os = "linux"))]
fn begin_writing(_: &std::fs::File, _: u64, _: Range<u64>) {}

/// HDF5 buries the system's reason among offsets and addresses.
fn failure(path: &Path, cause: &hdf5::Error) -> Error {
    let text = cause.to_string();
    let reason = text.split("error message = '").nth(1).and_then(|rest| rest.split('\'').next());
    Error::unwritable(path, reason.unwrap_or(&text))
}
