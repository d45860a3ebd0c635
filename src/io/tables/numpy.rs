//! NumPy's .npy files.

use npyz::{DType, Deserialize, NpyFile, Order};

use super::array::{Array, choose};
use super::options::ReadOptions;
use crate::error::refuse;
use crate::{Error, Result};

const EXPORT: &str = "save an array of [frame, track, 2], or a CSV table";
/// NumPy's own limit on the header.
const HEADER_BYTES: usize = 10_000;

fn damaged(cause: std::io::Error) -> Error {
    Error::input(format!(
        "it is a damaged NumPy file ({}): copy it again",
        super::cells::shown(cause.to_string().as_bytes())
    ))
}

pub(super) fn read(bytes: &[u8], options: &ReadOptions) -> Result<Array> {
    let length = bytes.get(8..if bytes.get(6) == Some(&1) { 10 } else { 12 }).unwrap_or_default();
    let length = length.iter().rev().fold(0, |length, &byte| length << 8 | usize::from(byte));
    // The header's parser takes exponential time over nested brackets, which only records have.
    let brackets = bytes.iter().skip(10).take(length).filter(|byte| b"([{".contains(byte)).count();
    if length > HEADER_BYTES || brackets > 4 {
        refuse!("it holds records with named fields, or is damaged: {EXPORT}");
    }
    let file = NpyFile::new(bytes).map_err(damaged)?;
    if file.uses_pickled_array() {
        refuse!(
            "it holds a Python pickle, which could run code. For idtracker.ai's, give its .h5 or .csv, or run \
             numpy.save('tracks.npy', numpy.load(FILE, allow_pickle=True).item()['trajectories'])"
        );
    }
    let shape: Vec<usize> = file.shape().iter().map(|&length| length as usize).collect();
    choose(&[("an array of".into(), shape.clone())], options, EXPORT)?;
    let is_column_major = file.order() == Order::Fortran;
    let DType::Plain(kind) = file.dtype() else {
        refuse!("it holds records with named fields: {EXPORT}")
    };
    let values = match (kind.type_char().to_str(), kind.size_field()) {
        ("f", 8) => widened(file, |value: f64| value),
        ("f", 4) => widened::<f32>(file, f64::from),
        ("i", 8) => widened(file, |value: i64| value as f64),
        ("i", 4) => widened::<i32>(file, f64::from),
        ("i", 2) => widened::<i16>(file, f64::from),
        ("u", 8) => widened(file, |value: u64| value as f64),
        ("u", 4) => widened::<u32>(file, f64::from),
        ("u", 2) => widened::<u16>(file, f64::from),
        _ => refuse!("its values are of the type {kind}: save them with astype(float)"),
    }?;
    Ok(Array { shape, values, is_column_major })
}

fn widened<T: Deserialize>(file: NpyFile<&[u8]>, widen: fn(T) -> f64) -> Result<Vec<f64>> {
    let mut values = Vec::new();
    // Collecting would reserve all that a damaged header promises.
    for value in file.data::<T>().map_err(|cause| damaged(std::io::Error::other(cause)))? {
        values.push(widen(value.map_err(damaged)?));
    }
    Ok(values)
}
