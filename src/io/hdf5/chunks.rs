//! A dataset that is written a chunk at a time, and knows where in the file each chunk went.
//!
//! A killed writer leaves a file that HDF5 cannot open, but its chunks can still be read by their places.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::time::{Duration, Instant};

use bytemuck::{Pod, cast_slice, cast_slice_mut};
use half::slice::HalfBitsSliceExt;
use hdf5::{Dataset, H5Type, Hyperslab, SliceOrIndex, h5check};
use hdf5_sys::{h5d, h5p};
use ndarray::ArrayViewD;

use super::fletcher;

/// Ranges of a dataset's first two axes, with all of its other axes.
pub(super) type Rectangle = [Range<usize>; 2];
/// A chunk's first index along the three axes that chunks cut.
type Origin = [usize; 3];

const CHECKSUM_BYTES: usize = 4;

/// The file under HDF5's feet, and the time spent waiting for it.
pub(super) struct Disk {
    pub file: File,
    pub length: u64,
    pub waited: Duration,
}

/// How chunks cut a dataset.
#[derive(Clone, Copy)]
struct Tiling {
    /// Along the first three axes. A fourth is never cut, and counts in `item_bytes`.
    lengths: [usize; 3],
    chunk: [usize; 3],
    item_bytes: usize,
}

impl Tiling {
    /// Each chunk that a rectangle meets, and the part of the rectangle in it.
    fn overlaps(&self, [first, second]: &Rectangle) -> Vec<(Origin, [Range<usize>; 3])> {
        let cut = |axis: usize, whole: Range<usize>| {
            let step = self.chunk[axis];
            let origins = (whole.start - whole.start % step..whole.end).step_by(step);
            origins
                .map(move |origin| (origin, origin.max(whole.start)..whole.end.min(origin + step)))
                .filter(|(_, part)| !part.is_empty())
        };
        let mut all = Vec::new();
        for (a, along_a) in cut(0, first.clone()) {
            for (b, along_b) in cut(1, second.clone()) {
                all.extend(
                    cut(2, 0..self.lengths[2]).map(|(c, along_c)| {
                        ([a, b, c], [along_a.clone(), along_b.clone(), along_c])
                    }),
                );
            }
        }
        all
    }

    /// Visits the runs of bytes in an overlap, with each one's start in the rectangle and in the chunk, and its length.
    #[inline(always)]
    fn for_each_run(
        self,
        [first, second]: &Rectangle,
        origin: Origin,
        [along_a, along_b, along_c]: &[Range<usize>; 3],
        mut visit: impl FnMut(usize, usize, usize),
    ) {
        let Self { lengths, chunk, item_bytes } = self;
        // Where the third axis is not cut, a whole row of the second is one run.
        let (rows, together) =
            if chunk[2] == lengths[2] { (1, along_b.len()) } else { (along_b.len(), 1) };
        let count = together * along_c.len() * item_bytes;
        for a in along_a.clone() {
            for b in along_b.start..along_b.start + rows {
                let in_rectangle = ((a - first.start) * second.len() + b - second.start)
                    * lengths[2]
                    + along_c.start;
                let in_chunk = ((a - origin[0]) * chunk[1] + b - origin[1]) * chunk[2];
                visit(in_rectangle * item_bytes, in_chunk * item_bytes, count);
            }
        }
    }
}

pub(super) struct Chunked {
    pub dataset: Dataset,
    shape: Vec<usize>,
    tiling: Tiling,
    number_bytes: usize,
    /// For each chunk that is begun but not full, its place and the items that it has.
    unfinished: HashMap<Origin, (u64, usize)>,
    has_index: bool,
    /// Words, so that any type of number can be read from it.
    scratch: Vec<u64>,
}

impl Chunked {
    pub fn new(dataset: Dataset) -> hdf5::Result<Self> {
        let (shape, number_bytes) = (dataset.shape(), dataset.dtype()?.size());
        let three = |all: &[usize]| [0, 1, 2].map(|axis| all.get(axis).copied().unwrap_or(1));
        let (chunk, item_bytes) = (
            three(&dataset.chunk().ok_or("it has no chunks")?),
            number_bytes * shape.get(3).unwrap_or(&1),
        );
        let scratch =
            vec![0; (chunk.iter().product::<usize>() * item_bytes + CHECKSUM_BYTES).div_ceil(8)];
        Ok(Self {
            tiling: Tiling { lengths: three(&shape), chunk, item_bytes },
            dataset,
            shape,
            number_bytes,
            unfinished: HashMap::new(),
            has_index: false,
            scratch,
        })
    }

    /// With its checksum.
    pub fn stored_bytes(&self) -> u64 {
        (self.chunk_bytes() + CHECKSUM_BYTES) as u64
    }

    /// Of all the chunks.
    pub fn total_bytes(&self) -> u64 {
        (0..3)
            .map(|axis| self.tiling.lengths[axis].div_ceil(self.tiling.chunk[axis]) as u64)
            .product::<u64>()
            * self.stored_bytes()
    }

    fn chunk_bytes(&self) -> usize {
        self.tiling.chunk.iter().product::<usize>() * self.tiling.item_bytes
    }

    /// Stores a rectangle's bytes, and returns the place of each chunk that it meets.
    pub fn write(
        &mut self,
        rectangle: &Rectangle,
        bytes: &[u8],
        disk: &mut Disk,
    ) -> hdf5::Result<Vec<u64>> {
        let mut places = Vec::new();
        for (origin, overlap) in self.tiling.overlaps(rectangle) {
            let items: usize = overlap.iter().map(Range::len).product();
            let capacity: usize = (0..3)
                .map(|axis| self.tiling.chunk[axis].min(self.tiling.lengths[axis] - origin[axis]))
                .product();
            let length = self.chunk_bytes();
            let scratch: &mut [u8] = cast_slice_mut(&mut self.scratch);
            if items == capacity {
                if items * self.tiling.item_bytes < length {
                    scratch.fill(0);
                }
                self.tiling.for_each_run(rectangle, origin, &overlap, |from, to, count| {
                    scratch[to..to + count].copy_from_slice(&bytes[from..from + count])
                });
                seal(&mut scratch[..length + CHECKSUM_BYTES]);
            } else {
                let mut to = 0;
                self.tiling.for_each_run(rectangle, origin, &overlap, |from, _, count| {
                    scratch[to..to + count].copy_from_slice(&bytes[from..from + count]);
                    to += count;
                });
            }
            let began = Instant::now();
            match self.number_bytes {
                _ if items == capacity => {
                    write_sealed(&self.dataset, origin, &scratch[..length + CHECKSUM_BYTES])
                }
                2 => self.write_part(
                    &overlap,
                    cast_slice::<_, u16>(&self.scratch).reinterpret_cast::<half::f16>(),
                ),
                4 => self.write_part::<f32>(&overlap, cast_slice(&self.scratch)),
                _ => self.write_part::<f64>(&overlap, cast_slice(&self.scratch)),
            }?;
            let (place, before) = match self.unfinished.remove(&origin) {
                Some(known) => known,
                None => (self.place_of_new(origin, disk)?, 0),
            };
            disk.waited += began.elapsed();
            self.unfinished
                .extend((before + items < capacity).then_some((origin, (place, before + items))));
            places.push(place);
        }
        Ok(places)
    }

    /// HDF5 reads what the chunk has, checks it, and writes it back to the same place.
    fn write_part<T: H5Type>(&self, overlap: &[Range<usize>; 3], values: &[T]) -> hdf5::Result<()> {
        let ranges: Vec<Range<usize>> = (self.shape.iter().enumerate())
            .map(|(axis, &length)| overlap.get(axis).cloned().unwrap_or(0..length))
            .collect();
        let shape: Vec<usize> = ranges.iter().map(Range::len).collect();
        let values = &values[..shape.iter().product()];
        let slab = Hyperslab::from(ranges.into_iter().map(SliceOrIndex::from).collect::<Vec<_>>());
        self.dataset.write_slice(ArrayViewD::from_shape(shape, values)?, slab)
    }

    /// A new chunk goes at the end of the file, unless it is small. HDF5 1.10 answers the question by a
    /// search of all chunks, so it is asked only otherwise. A wrong place could only make a resume redo work.
    fn place_of_new(&mut self, origin: Origin, disk: &mut Disk) -> hdf5::Result<u64> {
        let length = disk.file.metadata().map_err(|cause| cause.to_string())?.len();
        let before = std::mem::replace(&mut disk.length, length);
        if std::mem::replace(&mut self.has_index, true) && length >= before + self.stored_bytes() {
            return Ok(length - self.stored_bytes());
        }
        let (coordinates, (mut filters, mut place, mut size)) = (coordinates(origin), (0, 0, 0));
        // SAFETY: the library's lock is held, and there is a coordinate for every axis.
        hdf5::sync::sync(|| unsafe {
            h5check(h5d::H5Dget_chunk_info_by_coord(
                self.dataset.id(),
                coordinates.as_ptr(),
                &mut filters,
                &mut place,
                &mut size,
            ))
        })?;
        Ok(place)
    }

    /// The bytes of a rectangle that was written to these places of another file.
    pub fn read_back(
        &self,
        rectangle: &Rectangle,
        places: &[u64],
        mut file: &File,
    ) -> io::Result<Vec<u8>> {
        let mut bytes = vec![
            0;
            rectangle[0].len()
                * rectangle[1].len()
                * self.tiling.lengths[2]
                * self.tiling.item_bytes
        ];
        let mut chunk = vec![0; self.chunk_bytes()];
        for ((origin, overlap), &place) in self.tiling.overlaps(rectangle).into_iter().zip(places) {
            file.seek(SeekFrom::Start(place))?;
            file.read_exact(&mut chunk)?;
            self.tiling.for_each_run(rectangle, origin, &overlap, |to, from, count| {
                bytes[to..to + count].copy_from_slice(&chunk[from..from + count])
            });
        }
        Ok(bytes)
    }
}

/// Fills a dataset of one axis a chunk at a time, so that its length costs no memory.
pub(super) fn fill<T: H5Type + Pod>(
    dataset: &Dataset,
    value: impl Fn(usize) -> T,
) -> hdf5::Result<()> {
    let (length, chunk) = (dataset.size(), dataset.chunk().ok_or("it has no chunks")?[0]);
    let mut values = vec![T::zeroed(); chunk + CHECKSUM_BYTES];
    for first in (0..length).step_by(chunk) {
        let (own, beyond) = values.split_at_mut(chunk.min(length - first));
        (first..).zip(own).for_each(|(index, place)| *place = value(index));
        beyond.fill(T::zeroed());
        let stored = &mut cast_slice_mut(&mut values)[..chunk * size_of::<T>() + CHECKSUM_BYTES];
        seal(stored);
        write_sealed(dataset, [first, 0, 0], stored)?;
    }
    Ok(())
}

/// Ends a chunk with the checksum of the rest.
fn seal(stored: &mut [u8]) {
    let (values, checksum) = stored.split_at_mut(stored.len() - CHECKSUM_BYTES);
    checksum.copy_from_slice(&fletcher::checksum(values));
}

/// This spares HDF5's own copies and its slower checksum.
fn write_sealed(dataset: &Dataset, origin: Origin, stored: &[u8]) -> hdf5::Result<()> {
    let coordinates = coordinates(origin);
    // SAFETY: the library's lock is held, there is a coordinate for every axis, and the size is the slice's.
    hdf5::sync::sync(|| unsafe {
        h5check(h5d::H5Dwrite_chunk(
            dataset.id(),
            h5p::H5P_DEFAULT,
            0,
            coordinates.as_ptr(),
            stored.len(),
            stored.as_ptr().cast(),
        ))
        .map(drop)
    })
}

fn coordinates([a, b, c]: Origin) -> [u64; 4] {
    [a as u64, b as u64, c as u64, 0]
}
