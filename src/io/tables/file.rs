//! One file of any type, as a table of tracks.

use std::io::Read;
use std::path::Path;

use super::array::{self, Array};
use super::columns::Role;
use super::file_type::{self, FileType, SIGNATURE_BYTES};
use super::options::ReadOptions;
use super::parsed::Parsed;
use super::units::{Conversion, Kind};
use super::{delimited, matlab, numpy, trackmate, workbook};
use crate::error::refuse;
use crate::io::hdf5::Arrays;
use crate::number_format::{bytes, listed, tidy};
use crate::tracks::Table;
use crate::{Error, Result};

/// Text is streamed. A file of another type is held whole.
const MOST_HELD_BYTES: u64 = 4 << 30;

/// `source` has the contents of `path`. Errors name the line but not the file.
pub(super) fn read(path: &Path, mut source: impl Read, options: &ReadOptions) -> Result<Table> {
    let unreadable = |cause: std::io::Error| Error::input(cause.to_string());
    let mut held = Vec::new();
    (&mut source).take(SIGNATURE_BYTES).read_to_end(&mut held).map_err(unreadable)?;
    let file_type = file_type::of(&held)?;
    if options.sheet.is_some()
        && matches!(file_type, FileType::Text | FileType::Xml | FileType::Numpy)
    {
        refuse!("it has only one table, so --sheet does not apply: leave it out");
    }
    if !matches!(file_type, FileType::Text | FileType::Hdf5 { .. }) {
        let is_too_large = path.metadata().is_ok_and(|file| file.len() > MOST_HELD_BYTES);
        if is_too_large
            || (&mut source).take(MOST_HELD_BYTES).read_to_end(&mut held).map_err(unreadable)?
                as u64
                == MOST_HELD_BYTES
        {
            refuse!(
                "it is over the limit of {} for its file_type: export the tracks as CSV",
                bytes(MOST_HELD_BYTES as f64)
            );
        }
    }
    let parsed = match file_type {
        FileType::Text => delimited::open(held.as_slice().chain(source), options)
            .and_then(|(layout, cells)| Parsed::new(layout, cells)),
        FileType::Workbook => workbook::read(&held, options),
        FileType::Xml => trackmate::read(&held, options),
        FileType::Matlab => matlab::read(&held, options)?.parse(options),
        FileType::Numpy => numpy::read(&held, options)?.parse(options),
        FileType::Hdf5 { from_matlab } => read_hdf5(path, from_matlab, options),
    }?;
    drop(held);
    table_of(parsed, options)
}

fn read_hdf5(path: &Path, from_matlab: bool, options: &ReadOptions) -> Result<Parsed> {
    let mut arrays = Arrays::open(path)?;
    arrays.listed.iter_mut().filter(|_| from_matlab).for_each(|(_, shape)| shape.reverse());
    let export = if from_matlab {
        matlab::EXPORT
    } else {
        "it is not a dropwake run either, for it has no format_version. Export the tracks as CSV"
    };
    let place = array::choose(&arrays.listed, options, export)?;
    let array = Array {
        values: arrays.values(place)?,
        shape: arrays.listed[place].1.clone(),
        is_column_major: from_matlab,
    };
    let frame_seconds =
        arrays.frames_per_second.filter(|rate| (1e-9..1e9).contains(rate)).map(f64::recip);
    Ok(Parsed { frame_seconds, ..array.parse(options)? })
}

/// Dates the rows, converts their units, and adds what is doubtful about the header.
pub(super) fn table_of(
    Parsed { layout, rows, frame_seconds }: Parsed,
    options: &ReadOptions,
) -> Result<Table> {
    let columns = layout.columns;
    let dating = rows.dating;
    let frame_seconds = frame_seconds.filter(|_| !dating.has_times);
    let own_time = match () {
        () if dating.has_clock || frame_seconds.is_some() => Some("s"),
        () if dating.has_times => columns.unit(Role::Time),
        () => Some("frame"),
    };
    let length = Conversion::new(
        Kind::Length,
        columns.unit(Role::X),
        options.length_unit.as_deref(),
        options.pixel_size,
    );
    let time =
        Conversion::new(Kind::Time, own_time, options.time_unit.as_deref(), options.frame_time);
    let frame_time = options.frame_time.map(|given| given / time.factor).or(frame_seconds);
    let mut table =
        Table::from_rows(rows, frame_time, options.pixel_size.unwrap_or(length.factor))?;
    if time.factor != 1.0 {
        table.tracks.interval =
            options.frame_time.unwrap_or(tidy(table.tracks.interval * time.factor));
    }
    (table.length_unit, table.time_unit) = (length.unit, time.unit);
    table.quality.mended.extend(length.done.into_iter().chain(time.done));
    table.quality.findings.extend(length.conflict.into_iter().chain(time.conflict));
    table.warnings.extend(columns.doubts());
    if let Some(wide) = layout.wide.filter(|wide| !wide.unpaired.is_empty()) {
        table.warnings.push(format!(
            "left out columns that are no pair of x and y: {}",
            listed(wide.unpaired)
        ));
    }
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
    table.title = layout.title;
    Ok(table)
}
