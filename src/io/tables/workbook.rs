//! Excel's workbooks: xlsx, which is streamed, and xls, which is held whole.

use std::io::Cursor;

use calamine::{Data, Reader, Xls, XlsOptions, Xlsx, XlsxError};

use super::ods;
use super::options::ReadOptions;
use super::packed::{self, Habits, Packed};
use super::parsed::Parsed;
use super::sheet::{MOST_HELD_CELLS, choose, damaged, rows_of, uncomputed};
use crate::Result;

/// XlsxWriter gives every formula the value 0. This many with no other value are not by chance.
const ZERO_FORMULAS: usize = 8;

/// `None` if no sheet has a row of data.
pub(super) fn read(bytes: &[u8], options: &ReadOptions) -> Result<Option<Parsed>> {
    if !bytes.starts_with(b"PK") {
        return read_xls(bytes, options);
    }
    match packed::inspect(bytes)? {
        Packed::Xlsx(habits) => read_xlsx(bytes, habits, options),
        Packed::Ods { content } => ods::read(content)?.parse(options),
    }
}

fn read_xlsx(bytes: &[u8], habits: Habits, options: &ReadOptions) -> Result<Option<Parsed>> {
    let mut book = Xlsx::new(Cursor::new(bytes)).map_err(damaged)?;
    let names = book.sheet_names();
    choose(&names, options, |place| {
        // They are listed after the cells, so they cost a pass of their own.
        let merged = match habits.merges_cells {
            true => book.merge_cells_by_sheet_name(&names[place]).map_err(damaged)?,
            false => Vec::new(),
        };
        let mut reader = match book.worksheet_cells_reader(&names[place]) {
            Err(XlsxError::NotAWorksheet(_)) => return Ok(None),
            opened => opened.map_err(damaged)?,
        };
        let mut zeros = habits.awaits_calculation.then_some(0);
        let cells = std::iter::from_fn(|| reader.next_cell_with_formula_metadata().transpose());
        let cells = cells.map(|cell| {
            let cell = cell.map_err(damaged)?;
            let value = Data::from(cell.value);
            if cell.formula.is_none() {
                return Ok((cell.pos, value));
            }
            zeros = zeros.filter(|_| value == Data::Float(0.0)).map(|zeros| zeros + 1);
            let is_uncomputed = value == Data::Empty || zeros >= Some(ZERO_FORMULAS);
            Ok((cell.pos, if is_uncomputed { uncomputed() } else { value }))
        });
        Parsed::from_grid(rows_of(cells, &merged), options)
    })
}

fn read_xls(bytes: &[u8], options: &ReadOptions) -> Result<Option<Parsed>> {
    let mut limits = XlsOptions::default();
    limits.max_cells = MOST_HELD_CELLS;
    let mut book = Xls::new_with_options(Cursor::new(bytes), limits).map_err(damaged)?;
    let names = book.sheet_names();
    choose(&names, options, |place| {
        let name = &names[place];
        let merged = book.merge_cells_by_sheet_name(name).map_err(damaged)?;
        let range = book.worksheet_range(name).map_err(damaged)?;
        let formulas = book.worksheet_formula(name).map_err(damaged)?;
        let (top, left) = range.start().unwrap_or_default();
        let cells = range
            .used_cells()
            .map(|(row, column, value)| ((top + row as u32, left + column as u32), value));
        let is_formula = |at| formulas.get_value(at).is_some_and(|formula| !formula.is_empty());
        // Here a formula with no value has an empty text, which a sheet in use has only now and then.
        let are_uncomputed = cells
            .clone()
            .all(|(at, value)| !is_formula(at) || *value == Data::String(String::new()));
        let cells = cells.map(|(at, value)| {
            Ok((at, if are_uncomputed && is_formula(at) { uncomputed() } else { value.clone() }))
        });
        Parsed::from_grid(rows_of(cells, &merged), options)
    })
}
