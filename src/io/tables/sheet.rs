//! What all spreadsheets share: the choice of a sheet, and rows made of its cells.

use std::collections::HashMap;

use calamine::{Data, Dimensions};
use csv::ByteRecord;

use super::cells::{CellRows, UNCOMPUTED, push_number, shown};
use super::options::{MAX_CELLS, MAX_COLUMNS, ReadOptions};
use super::parsed::Parsed;
use crate::error::refuse;
use crate::{Error, Result};

/// In a workbook that is held whole, at some 50 bytes a cell.
pub(super) const MOST_HELD_CELLS: usize = 10_000_000;
const MOST_SHEETS: usize = 1000;
const MOST_ROWS: u64 = 1 << 24;

/// A cell's row and column from 0, and its value.
pub(super) type Cell = ((u32, u32), Data);

pub(super) fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::input(format!(
        "it is no spreadsheet that can be read ({}): save its table as CSV",
        shown(cause.to_string().as_bytes())
    ))
}

/// The value of a formula that was saved without one.
pub(super) fn uncomputed() -> Data {
    Data::String(UNCOMPUTED.into())
}

/// A workbook that is held whole. Its cells come row by row.
#[derive(Default)]
pub(super) struct HeldBook {
    names: Vec<String>,
    sheets: Vec<(Vec<Cell>, Vec<Dimensions>)>,
    /// In cells, of which a long text counts as several.
    size: usize,
}

impl HeldBook {
    pub fn add_sheet(&mut self, name: String) -> Result<()> {
        self.names.push(name);
        self.sheets.push(Default::default());
        check_count(&self.names)
    }

    /// Puts a cell in the last sheet. It is merged with `rows_below` more.
    pub fn add_cell(
        &mut self,
        (row, column): (u32, u32),
        value: Data,
        rows_below: u32,
    ) -> Result<()> {
        let Some((cells, merged)) = self.sheets.last_mut().filter(|_| value != Data::Empty) else {
            return Ok(());
        };
        self.size += 1 + if let Data::String(text) = &value { text.len() / 50 } else { 0 };
        cells.push(((row, column), value));
        merged.extend(
            (rows_below > 0)
                .then(|| Dimensions::new((row, column), (row.saturating_add(rows_below), column))),
        );
        self.expect(0)
    }

    /// Fails if there is no room for this many more cells.
    pub fn expect(&self, cells: usize) -> Result<()> {
        if self.size.saturating_add(cells) > MOST_HELD_CELLS {
            refuse!(
                "it is over the limit of {MOST_HELD_CELLS} cells for its kind of spreadsheet: save the table as CSV"
            );
        }
        Ok(())
    }

    pub fn parse(mut self, options: &ReadOptions) -> Result<Option<Parsed>> {
        choose(&self.names, options, |place| {
            let (cells, merged) = std::mem::take(&mut self.sheets[place]);
            Parsed::from_grid(rows_of(cells.into_iter().map(Ok), &merged), options)
        })
    }
}

fn check_count(names: &[String]) -> Result<()> {
    if names.len() > MOST_SHEETS {
        refuse!(
            "it is over the limit of {MOST_SHEETS} sheets: save the one with the tracks as CSV"
        );
    }
    Ok(())
}

/// The sheet that --sheet names, or else the only one with tracks. `None` if all are empty.
pub(super) fn choose(
    names: &[String],
    options: &ReadOptions,
    mut read: impl FnMut(usize) -> Result<Option<Parsed>>,
) -> Result<Option<Parsed>> {
    check_count(names)?;
    let listed = |names: &[String]| shown(names.join(", ").as_bytes());
    let chosen = match &options.sheet {
        None => 0..names.len(),
        Some(wanted) => {
            let numbered = wanted.parse::<usize>().ok().and_then(|number| number.checked_sub(1));
            let named = names.iter().position(|name| name.to_lowercase() == wanted.to_lowercase());
            let Some(place) = named.or(numbered).filter(|&place| place < names.len()) else {
                refuse!("--sheet names \"{wanted}\", but the sheets are {}", listed(names))
            };
            place..place + 1
        }
    };
    let (mut table, mut others, mut first_error) = (None::<(Parsed, String)>, Vec::new(), None);
    for place in chosen {
        let name = shown(names[place].as_bytes());
        match (read(place), &table) {
            (Ok(None), _) => {}
            (Ok(Some(_)), Some(_)) => {
                refuse!("several sheets hold tracks: choose one of {} with --sheet", listed(names))
            }
            (Ok(Some(parsed)), None) => table = Some((parsed, name)),
            (Err(cause), _) => {
                first_error.get_or_insert(Error::input(format!("sheet {name}: {cause}")));
                others.push(name);
            }
        }
    }
    let Some((mut parsed, name)) = table else { return first_error.map_or(Ok(None), Err) };
    parsed.rows.warnings.extend((!others.is_empty()).then(|| {
        format!("the sheet {name} is read, and not {}. --sheet chooses another", listed(&others))
    }));
    Ok(Some(parsed))
}

/// Gathers cells that come row by row. What is absent is empty, as far as the widest row so far.
///
/// A `merged` cell stands in each of its rows, but only in the first of its columns, as a heading does.
pub(super) fn rows_of<C: Iterator<Item = Result<Cell>>>(
    cells: C,
    merged: &[Dimensions],
) -> impl CellRows + use<C> {
    let last_rows: HashMap<(u32, u32), u32> =
        merged.iter().map(|region| (region.start, region.end.0)).collect();
    let mut cells = cells.filter(|cell| !matches!(cell, Ok((_, Data::Empty)))).peekable();
    let (mut line, mut width, mut total, mut text) = (0, 1, 0, String::new());
    // For each column, the last line that a merged cell reaches, and that cell.
    let mut carried: HashMap<usize, (u64, Vec<u8>)> = HashMap::new();
    move |row: &mut ByteRecord| {
        if cells.peek().is_none() {
            return Ok(None);
        }
        line += 1;
        let fill = |row: &mut ByteRecord, end: usize, carried: &HashMap<usize, (u64, Vec<u8>)>| {
            for column in row.len()..end {
                let above = carried.get(&column).filter(|(last_line, _)| line <= *last_line);
                row.push_field(above.map_or(&[], |(_, cell)| cell));
            }
        };
        while let Some(cell) =
            cells.next_if(|cell| !matches!(cell, Ok(((at, _), _)) if u64::from(*at) >= line))
        {
            let ((at, column), value) = cell?;
            let place = column as usize;
            if u64::from(at) + 1 < line || !(row.len()..MAX_COLUMNS).contains(&place) {
                return Err(damaged(format!(
                    "a cell of row {} is out of place",
                    u64::from(at) + 1
                )));
            }
            fill(row, place, &carried);
            push_value(row, &value, &mut text);
            if let Some(&last_row) = last_rows.get(&(at, column)) {
                carried.insert(place, (u64::from(last_row) + 1, row[place].to_vec()));
            }
        }
        width = row.len().max(width);
        fill(row, width, &carried);
        total += width + row.as_slice().len() / 16;
        // A far cell is refused before the empty rows that lead to it are made.
        let next_line = match cells.peek() {
            Some(Ok(((at, _), _))) => u64::from(*at) + 1,
            _ => line,
        };
        let ahead = next_line.saturating_sub(line).saturating_mul(width as u64);
        if total as u64 + ahead > MAX_CELLS as u64 || next_line > MOST_ROWS {
            refuse!(
                "line {next_line}: the sheet is over the limit of {MAX_CELLS} cells or {MOST_ROWS} rows. Save only the tracks' columns, as CSV"
            );
        }
        Ok(Some(line))
    }
}

fn push_value(row: &mut ByteRecord, value: &Data, text: &mut String) {
    match value {
        Data::Float(number) => push_number(row, *number, text),
        Data::DateTime(time) => row.push_field(clock_time(time.as_f64()).as_bytes()),
        Data::DurationIso(span) => {
            row.push_field(span.trim_matches(['P', 'T', 'S']).replace(['H', 'M'], ":").as_bytes())
        }
        other => row.push_field(other.to_string().as_bytes()),
    }
}

/// Spreadsheets count in days, to 15 digits. What those cannot tell from a whole millisecond is one.
fn clock_time(days: f64) -> String {
    let milliseconds = days * 86_400e3;
    let is_whole = (milliseconds - milliseconds.round()).abs() <= 5e-15 * milliseconds;
    let (whole, nanoseconds) = match is_whole {
        true => (milliseconds.round() as u64, 0),
        false => (milliseconds as u64, (milliseconds.fract() * 1e6) as u32),
    };
    format!(
        "{}:{:02}:{:02}.{:03}{nanoseconds:06}",
        whole / 3_600_000,
        whole / 60_000 % 60,
        whole / 1000 % 60,
        whole % 1000
    )
}
