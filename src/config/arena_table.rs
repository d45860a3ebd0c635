//! A table of an arena, with 1 for liquid and 0 for wall: a text file, or an array.

use std::io::Read;
use std::path::Path;

use super::value::{Value, shortened};
use super::{limits, start_file};
use crate::error::refuse;
use crate::geometry::Mask;
use crate::{Error, Result, encoding};

const MOST_BYTES: u64 = 64 << 20;

pub(super) fn read(path: &Path) -> Result<Mask> {
    let mut bytes = Vec::new();
    let read = std::fs::File::open(path)
        .and_then(|file| file.take(MOST_BYTES + 1).read_to_end(&mut bytes));
    read.map_err(|cause| {
        Error::input(format!(
            "arena: {}. Name a picture or a table, or write shapes, as in disc(0,0,20)",
            Error::unreadable(path, cause)
        ))
    })?;
    if bytes.len() as u64 > MOST_BYTES {
        refuse!(
            "arena: {} is over the size limit of 64 MiB for a table: save it as a PNG",
            path.display()
        );
    }
    let text = encoding::decode(&bytes).0.replace("\r\n", "\n").replace(['"', '\u{1a}'], "");
    // A bare # may be a spreadsheet's #DIV/0!, so a comment needs a space after it.
    let is_row = |line: &str| !line.trim().is_empty() && !line.trim_start().starts_with("# ");
    let lines = (1..).zip(text.split(['\n', '\r'])).filter(|(_, line)| is_row(line));
    let rows = lines.map(|(number, line)| {
        let mut cells = start_file::cells(line);
        if let [digits] = &cells[..]
            && digits.bytes().all(|digit| b"01".contains(&digit))
        {
            cells = digits.chars().map(String::from).collect();
        }
        (number, cells.into_iter().map(Value::Text).collect::<Vec<_>>())
    });
    mask(rows, &format!("{}, line", path.display()))
}

pub(super) fn of_rows(rows: &[Value]) -> Result<Mask> {
    let cells = rows.iter().map(|row| if let Value::List(cells) = row { &cells[..] } else { &[] });
    mask((0..).zip(cells), "row")
}

/// Each row has the number that an error gives after `what`.
fn mask(rows: impl Iterator<Item = (usize, impl AsRef<[Value]>)>, what: &str) -> Result<Mask> {
    let mut mask = Mask { columns: 0, values: Vec::new() };
    for (number, cells) in rows {
        let cells = cells.as_ref();
        if mask.values.is_empty() {
            mask.columns = cells.len();
        }
        if cells.len() != mask.columns || cells.is_empty() {
            refuse!(
                "arena: {what} {number} has {} cells, and the first has {}: give each row as many",
                cells.len(),
                mask.columns
            );
        }
        for cell in cells {
            let Some(share) = share(cell) else {
                refuse!(
                    "arena: {what} {number} holds '{}': give 1 for liquid and 0 for wall, with no header, or give a PNG or a TIFF",
                    shortened(&cell.to_string())
                );
            };
            mask.values.push(share);
        }
        if mask.values.len() > limits::PIXELS {
            refuse!("arena: the table is past the limit of {} cells: shrink it", limits::PIXELS);
        }
    }
    if mask.values.is_empty() {
        refuse!("arena: {what} 1 is missing, so it has no liquid: give rows of 0 and 1");
    }
    Ok(mask)
}

/// A value between 0 and 1 is a grey.
fn share(cell: &Value) -> Option<f32> {
    match cell {
        Value::Switch(is_liquid) => Some(f32::from(*is_liquid)),
        Value::Text(word) if word.eq_ignore_ascii_case("true") => Some(1.0),
        Value::Text(word) if word.eq_ignore_ascii_case("false") => Some(0.0),
        _ => cell
            .number("arena")
            .ok()
            .filter(|share| (0.0..=1.0).contains(share))
            .map(|share| share as f32),
    }
}
