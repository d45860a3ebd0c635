//! Reads tables of measured tracks, as trackers and spreadsheets save them.
//!
//! A format, such as [`delimited`], is one file that yields rows of cells. Their head gives the
//! [`layout`], and their [`body`] becomes numbers. What could be read in two ways is refused, with its line.

mod body;
mod cells;
mod columns;
mod delimited;
mod layout;
mod number;
#[cfg(test)]
mod tests;

use std::io::Read;

pub(crate) use columns::ColumnChoice;
use columns::Role;
use layout::Layout;

use crate::Result;
use crate::error::refuse;
use crate::tracks::{Skipped, Table};

/// What the user says about the table.
#[derive(Debug, Clone, Default)]
pub(crate) struct ReadOptions {
    pub columns: Option<ColumnChoice>,
    pub frame_time: Option<f64>,
    pub pixel_size: Option<f64>,
}

/// Errors name the line but not the file.
pub(crate) fn read(source: impl Read, options: &ReadOptions) -> Result<Table> {
    let (layout, cells) = delimited::open(source, &options.columns.clone().unwrap_or_default())?;
    let rows = body::read(cells, &layout, body::MAX_ROWS)?;
    let mut table = Table::from_rows(rows, options.frame_time, options.pixel_size.unwrap_or(1.0))?;
    if table.tracks.is_empty() {
        let used = layout.columns.summary();
        let Skipped { without_id, without_position, .. } = table.skipped;
        refuse!(
            "no track has two points: read with {used}, {without_id} rows have no id and \
             {without_position} no position. Name other columns with --columns"
        );
    }
    describe(&mut table, layout, options);
    Ok(table)
}

/// Adds what the header says, and what is doubtful about it.
fn describe(table: &mut Table, Layout { columns, title, .. }: Layout, options: &ReadOptions) {
    let (length, time) = (columns.unit(Role::X), columns.unit(Role::Time));
    if let (Some(unit), Some(_)) = (length, options.pixel_size)
        && !unit.to_lowercase().starts_with('p')
    {
        table.warnings.push(format!(
            "the positions are already in {unit}, and --pixel-size scales them again"
        ));
    }
    table.length_unit = length.filter(|_| options.pixel_size.is_none()).map(str::to_owned);
    table.time_unit = match options.frame_time {
        None if !columns.has(Role::Time) => Some("frame".into()),
        None => time.map(str::to_owned),
        Some(_) => None,
    };
    table.warnings.extend(columns.doubts());
    if !columns.has_header && options.columns.is_none() {
        let used = columns.summary();
        table.warnings.push(format!(
            "there is no header, so the columns are read as {used}. --columns overrides that"
        ));
    }
    if columns.hold_a_sweep() {
        table.warnings.push("this looks like an exported sweep, and its points are pooled: analyse the run's own file to keep them apart".into());
    }
    table.columns = columns.used().into_iter().map(|(role, name)| (role.name(), name)).collect();
    table.title = title;
}
