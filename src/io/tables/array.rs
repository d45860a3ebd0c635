//! Arrays of numbers: `[frame, track, 2]`, or a matrix that is a table with no header.

use csv::ByteRecord;

use super::cells::{push_number, shown};
use super::columns::Role;
use super::options::{MAX_CELLS, MAX_COLUMNS, MAX_ROWS, ReadOptions};
use super::parsed::Parsed;
use crate::error::refuse;
use crate::{Error, Result};

/// An array of any shape.
pub struct Array {
    /// The length of each axis.
    pub shape: Vec<usize>,
    /// All of its numbers.
    pub values: Vec<f64>,
    /// Whether the first axis varies fastest, as in MATLAB.
    pub is_column_major: bool,
}

/// Which of a file's arrays, each with its name and shape, to read. `export` is the way out if none will do.
pub(super) fn choose(
    arrays: &[(String, Vec<usize>)],
    options: &ReadOptions,
    export: &str,
) -> Result<usize> {
    let list = |places: &[usize]| {
        let described = places
            .iter()
            .take(20)
            .map(|&place| format!("{} {:?}", arrays[place].0, arrays[place].1));
        shown(described.collect::<Vec<_>>().join(", ").trim().as_bytes())
    };
    let all: Vec<usize> = (0..arrays.len()).collect();
    let is_wanted = |place: &usize| {
        options.sheet.as_ref().is_none_or(|name| name.trim_start_matches('/') == arrays[*place].0)
    };
    let with = |fits: fn(&[usize]) -> bool| -> Vec<usize> {
        all.iter().copied().filter(is_wanted).filter(|&place| fits(&arrays[place].1)).collect()
    };
    let tracks = with(|shape| matches!(shape, [(2..), (1..), 2]));
    let fitting =
        if tracks.is_empty() { with(|shape| matches!(shape, [(2..), (2..)])) } else { tracks };
    let place = match (&fitting[..], &options.sheet) {
        (&[only], _) => only,
        ([], _) if arrays.is_empty() => refuse!("it holds no array of numbers: {export}"),
        ([], Some(name)) => refuse!(
            "--sheet names \"{name}\", which is no matrix or array of [frame, track, 2] among {}",
            list(&all)
        ),
        ([], None) => refuse!(
            "it holds {}, and no matrix or array of [frame, track, 2]: {export}",
            list(&all)
        ),
        _ => refuse!(
            "several arrays could be the tracks: choose one of {} with --sheet",
            list(&fitting)
        ),
    };
    let shape = &arrays[place].1;
    let cells = shape.iter().fold(1usize, |cells, &length| cells.saturating_mul(length));
    let rows = if shape.len() == 3 { cells / 2 } else { shape[0] };
    if rows > MAX_ROWS || cells > MAX_CELLS {
        refuse!(
            "{} is over the limit of {MAX_ROWS} rows or {MAX_CELLS} numbers. Split it by track",
            list(&[place])
        );
    }
    if shape.len() == 2 && shape[1] > MAX_COLUMNS {
        refuse!("{} has too many columns: save it with a row for each spot", list(&[place]));
    }
    Ok(place)
}

impl Array {
    /// For a shape that [`choose`] accepts.
    pub(super) fn parse(&self, options: &ReadOptions) -> Result<Parsed> {
        let Self { shape, values, is_column_major } = self;
        if values.len() != shape.iter().product::<usize>() {
            refuse!("its array ends early: copy the file again");
        }
        let depth = shape.get(2).copied().unwrap_or(1);
        let strides = if *is_column_major {
            [1, shape[0], shape[0] * shape[1]]
        } else {
            [shape[1] * depth, depth, 1]
        };
        let at = |row: usize, column: usize, axis: usize| {
            values[row * strides[0] + column * strides[1] + axis * strides[2]]
        };
        if shape.len() == 2 {
            let (mut rows, mut text) = (0..shape[0], String::new());
            let cells = |cells: &mut ByteRecord| {
                Ok(rows.next().map(|row| {
                    (0..shape[1])
                        .for_each(|column| push_number(cells, at(row, column, 0), &mut text));
                    row as u64 + 1
                }))
            };
            return Parsed::from_grid(cells, options)?.ok_or_else(|| Error::input("it is empty"));
        }
        let spots = (0..shape[1]).flat_map(|track| {
            let seen = (0..shape[0])
                .map(move |frame| [frame as f64, at(frame, track, 0), at(frame, track, 1)]);
            seen.filter(|[_, x, y]| !(x.is_nan() && y.is_nan()))
                .map(move |spot| Ok((0, track.to_string(), spot)))
        });
        let columns = [Role::Frame, Role::X, Role::Y].map(|role| Some((role, role.name().into())));
        let mut parsed = Parsed::from_spots(columns, spots, options)?;
        parsed.rows.warnings.extend((shape[1] > shape[0]).then(|| {
            format!("the array is read as {} frames of {} tracks. If it is [track, frame, 2], swap those axes", shape[0], shape[1])
        }));
        Ok(parsed)
    }
}
