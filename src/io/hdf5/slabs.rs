//! Any part of any of a run's datasets, in the type that it is stored in.

use hdf5::types::{FloatSize, IntSize, TypeDescriptor};
use hdf5::{Dataset, H5Type, Hyperslab, SliceOrIndex};
use ndarray::IxDyn;

use super::field::Packing;

/// An array's values, the last axis varying fastest.
#[derive(Debug, Clone)]
pub enum Numbers {
    /// Positions by default, and every field.
    F32(Vec<f32>),
    /// Times, parameters, and positions if asked for.
    F64(Vec<f64>),
    /// Numbers of droplets, trajectories and boxes.
    I64(Vec<i64>),
    /// Flags.
    U8(Vec<u8>),
}

/// The first index, the end and the step, along each axis. f16 comes unpacked, as f32.
pub(super) fn read(dataset: &Dataset, slices: &[[usize; 3]]) -> hdf5::Result<Numbers> {
    Ok(match dataset.dtype()?.to_descriptor()? {
        TypeDescriptor::Float(FloatSize::U2) => {
            let (packing, stored) = (Packing::of(dataset)?, values::<half::f16>(dataset, slices)?);
            Numbers::F32(
                stored.into_iter().map(|value| packing.unpack(value.into()) as f32).collect(),
            )
        }
        TypeDescriptor::Float(FloatSize::U4) => Numbers::F32(values(dataset, slices)?),
        TypeDescriptor::Unsigned(IntSize::U1) => Numbers::U8(values(dataset, slices)?),
        TypeDescriptor::Integer(_) | TypeDescriptor::Unsigned(_) => {
            Numbers::I64(values(dataset, slices)?)
        }
        _ => Numbers::F64(values(dataset, slices)?),
    })
}

fn values<T: H5Type>(dataset: &Dataset, slices: &[[usize; 3]]) -> hdf5::Result<Vec<T>> {
    if slices.iter().any(|[start, end, _]| start >= end) {
        return Ok(Vec::new());
    }
    let slice = |&[start, end, step]: &[usize; 3]| SliceOrIndex::SliceCount {
        start,
        step,
        block: 1,
        count: (end - start).div_ceil(step),
    };
    let slab = Hyperslab::from(slices.iter().map(slice).collect::<Vec<_>>());
    Ok(dataset.read_slice::<T, _, IxDyn>(slab)?.into_raw_vec_and_offset().0)
}

/// Whether a thread is inside HDF5. In a process that was just forked, that thread will never leave.
pub(crate) fn is_locked() -> bool {
    hdf5_sys::LOCK.is_locked()
}
