//! Spreadsheets: xlsx, which is streamed, and xls and ods, which are held whole.

use std::io::Cursor;

use calamine::{Data, Ods, Reader, Sheets, Xls, XlsOptions, Xlsx};
use csv::ByteRecord;

use super::cells::{CellRows, push_number, shown};
use super::options::{MAX_CELLS, MAX_COLUMNS, ReadOptions};
use super::packed::{self, MOST_HELD_CELLS, Packed};
use super::parsed::Parsed;
use crate::error::refuse;
use crate::{Error, Result};

type Workbook<'a> = Sheets<Cursor<&'a [u8]>>;
/// A cell's row and column from 0, and its value.
type Cell = ((u32, u32), Data);

fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::input(format!(
        "it is no spreadsheet that can be read ({}): save its table as CSV",
        shown(cause.to_string().as_bytes())
    ))
}

pub(super) fn read(bytes: &[u8], options: &ReadOptions) -> Result<Parsed> {
    let mut workbook = open(bytes)?;
    let names = workbook.sheet_names();
    let listed = |names: &[String]| shown(names.join(", ").as_bytes());
    let chosen = match &options.sheet {
        None => &names[..],
        Some(wanted) => {
            let numbered =
                wanted.parse::<usize>().ok().and_then(|number| names.get(number.checked_sub(1)?));
            let found =
                names.iter().find(|name| name.to_lowercase() == wanted.to_lowercase()).or(numbered);
            let Some(name) = found else {
                refuse!("--sheet names \"{wanted}\", but the sheets are {}", listed(&names))
            };
            std::slice::from_ref(name)
        }
    };
    let (mut table, mut others, mut first_error) = (None::<(Parsed, &String)>, Vec::new(), None);
    for name in chosen {
        match (read_sheet(&mut workbook, name, options), &table) {
            (Ok(None), _) => {}
            (Ok(Some(_)), Some(_)) => {
                refuse!("several sheets hold tracks: choose one of {} with --sheet", listed(&names))
            }
            (Ok(Some(parsed)), None) => table = Some((parsed, name)),
            (Err(cause), _) => {
                others.push(name.clone());
                first_error.get_or_insert(Error::input(format!(
                    "sheet {}: {cause}",
                    shown(name.as_bytes())
                )));
            }
        }
    }
    let (mut parsed, name) =
        table.ok_or_else(|| first_error.unwrap_or(Error::input("it is empty")))?;
    parsed.rows.warnings.extend((!others.is_empty()).then(|| {
        format!(
            "the sheet {} is read, and not {}. --sheet chooses another",
            shown(name.as_bytes()),
            listed(&others)
        )
    }));
    Ok(parsed)
}

fn open(bytes: &[u8]) -> Result<Workbook<'_>> {
    let source = Cursor::new(bytes);
    if !bytes.starts_with(b"PK") {
        let mut options = XlsOptions::default();
        options.max_cells = MOST_HELD_CELLS;
        return Xls::new_with_options(source, options).map(Sheets::Xls).map_err(damaged);
    }
    match packed::inspect(bytes)? {
        Packed::Xlsx => Xlsx::new(source).map(Sheets::Xlsx).map_err(damaged),
        Packed::Ods => Ods::new(source).map(Sheets::Ods).map_err(damaged),
    }
}

fn read_sheet(
    workbook: &mut Workbook,
    name: &str,
    options: &ReadOptions,
) -> Result<Option<Parsed>> {
    if let Sheets::Xlsx(xlsx) = workbook {
        let mut reader = match xlsx.worksheet_cells_reader(name) {
            Err(calamine::XlsxError::NotAWorksheet(_)) => return Ok(None),
            opened => opened.map_err(damaged)?,
        };
        let cells = std::iter::from_fn(|| reader.next_cell().transpose());
        let cells = cells.map(|cell| {
            cell.map(|cell| (cell.get_position(), cell.get_value().clone().into())).map_err(damaged)
        });
        return Parsed::from_grid(rows_of(cells), options);
    }
    let range = workbook.worksheet_range(name).map_err(damaged)?;
    let (top, left) = range.start().unwrap_or_default();
    let cells = range
        .used_cells()
        .map(|(row, column, value)| Ok(((top + row as u32, left + column as u32), value.clone())));
    Parsed::from_grid(rows_of(cells), options)
}

/// Gathers cells that come row by row. What is absent is empty, as far as the widest row so far.
fn rows_of(cells: impl Iterator<Item = Result<Cell>>) -> impl CellRows {
    let mut cells = cells.filter(|cell| !matches!(cell, Ok((_, Data::Empty)))).peekable();
    let (mut line, mut width, mut total, mut text) = (0, 1, 0, String::new());
    move |row: &mut ByteRecord| {
        if cells.peek().is_none() {
            return Ok(None);
        }
        line += 1;
        while let Some(cell) =
            cells.next_if(|cell| !matches!(cell, Ok(((at, _), _)) if u64::from(*at) >= line))
        {
            let ((at, column), value) = cell?;
            if u64::from(at) + 1 < line || !(row.len()..MAX_COLUMNS).contains(&(column as usize)) {
                return Err(damaged(format!(
                    "a cell of row {} is out of place",
                    u64::from(at) + 1
                )));
            }
            (row.len()..column as usize).for_each(|_| row.push_field(b""));
            push_value(row, &value, &mut text);
        }
        width = row.len().max(width);
        (row.len()..width).for_each(|_| row.push_field(b""));
        total += width + row.as_slice().len() / 16;
        if total > MAX_CELLS || line > 1 << 24 {
            refuse!(
                "line {line}: the sheet is over the limit of {MAX_CELLS} cells. Save only the tracks' columns, as CSV"
            );
        }
        Ok(Some(line))
    }
}

fn push_value(row: &mut ByteRecord, value: &Data, text: &mut String) {
    match value {
        Data::Float(number) => push_number(row, *number, text),
        // Spreadsheets count in days, and are good to a millisecond.
        Data::DateTime(time) => {
            let ms = (time.as_f64() * 86_400e3).round() as u64;
            let clock = format!(
                "{}:{:02}:{:02}.{:03}",
                ms / 3_600_000,
                ms / 60_000 % 60,
                ms / 1000 % 60,
                ms % 1000
            );
            row.push_field(clock.as_bytes());
        }
        Data::DurationIso(span) => {
            row.push_field(span.trim_matches(['P', 'T', 'S']).replace(['H', 'M'], ":").as_bytes())
        }
        other => row.push_field(other.to_string().as_bytes()),
    }
}
