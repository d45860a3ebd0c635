//! One file of any type, as a table of tracks.

use std::io::Read;
use std::path::Path;

use super::array::{self, Array};
use super::columns::Role;
use super::file_type::{self, FileType, SIGNATURE_BYTES};
use super::options::ReadOptions;
use super::parsed::{Lattice, Parsed};
use super::units::{Conversion, Kind};
use super::xml::Nodes;
use super::{delimited, excel_xml, icy, matlab, numpy, sleap, trackmate, workbook};
use crate::error::refuse;
use crate::io::hdf5::Arrays;
use crate::number_format::{bytes, counted, listed, tidy, typed};
use crate::tracks::{Fault, Finding, Scales, Table};
use crate::{Error, Result};

/// Text is streamed. A file of another type is held whole.
const MOST_HELD_BYTES: u64 = 4 << 30;
pub(super) const ONE_TABLE: &str = "it has only one table, so --sheet does not apply: leave it out";

/// `source` has the contents of `path`. Errors name the line but not the file. `None` if it has no rows of data.
pub(super) fn read(
    path: &Path,
    mut source: impl Read,
    options: &ReadOptions,
) -> Result<Option<Table>> {
    let unreadable = |cause: std::io::Error| Error::input(cause.to_string());
    let mut held = Vec::new();
    (&mut source).take(SIGNATURE_BYTES).read_to_end(&mut held).map_err(unreadable)?;
    let file_type = file_type::of(&held)?;
    if options.sheet.is_some() && matches!(file_type, FileType::Text | FileType::Numpy) {
        refuse!("{ONE_TABLE}");
    }
    if !matches!(file_type, FileType::Text | FileType::Hdf5 { .. }) {
        let is_too_large = path.metadata().is_ok_and(|file| file.len() > MOST_HELD_BYTES);
        if is_too_large
            || (&mut source).take(MOST_HELD_BYTES).read_to_end(&mut held).map_err(unreadable)?
                as u64
                == MOST_HELD_BYTES
        {
            refuse!(
                "it is over the limit of {} for its type: export the tracks as CSV",
                bytes(MOST_HELD_BYTES as f64)
            );
        }
    }
    let parsed = match file_type {
        FileType::Text => delimited::read(held.as_slice().chain(source), options),
        FileType::Workbook => workbook::read(&held, options),
        FileType::Xml => read_xml(&crate::encoding::decode(&held).0, options),
        FileType::Matlab => matlab::read(&held, options)?.parse(options).map(Some),
        FileType::Numpy => numpy::read(&held, options)?.parse(options).map(Some),
        FileType::Hdf5 { from_matlab } => read_hdf5(path, from_matlab, options).map(Some),
    }?;
    drop(held);
    parsed.map(|parsed| table_of(parsed, options)).transpose()
}

fn read_xml(text: &str, options: &ReadOptions) -> Result<Option<Parsed>> {
    match Nodes::new(text).root()?.as_str() {
        "Workbook" => excel_xml::read(text)?.parse(options),
        _ if options.sheet.is_some() => refuse!("{ONE_TABLE}"),
        "Tracks" | "TrackMate" => trackmate::read(text, options).map(Some),
        "root" | "TrackContestISBI2012" => icy::read(text, options).map(Some),
        "object" => refuse!("it is a project of Tracker's: there, use File, Export, Data"),
        root => refuse!(
            "it is XML that starts with <{root}>, which is not TrackMate's, Icy's or Excel's: export the tracks as CSV"
        ),
    }
}

fn read_hdf5(path: &Path, from_matlab: bool, options: &ReadOptions) -> Result<Parsed> {
    let mut arrays = Arrays::open(path)?;
    if let Some(parsed) = sleap::read(&arrays, options)? {
        return Ok(parsed);
    }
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
    Parsed { layout, rows, frame_seconds, wrapped_in }: Parsed,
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
    let scale = options.pixel_size.unwrap_or(length.factor);
    let scales = Scales {
        length: scale,
        time: time.factor,
        frame_time: options.frame_time.map(|given| given / time.factor).or(frame_seconds),
        resample: options.resample.map(|step| step / time.factor),
        period: options.unwrap.map(|sides| sides.map(|side| side / scale)),
    };
    let mut table = Table::from_rows(rows, scales)?;
    if time.factor != 1.0 {
        let given = options.frame_time.or(options.resample);
        table.tracks.interval = given.unwrap_or(tidy(table.tracks.interval * time.factor));
    }
    table.quality.mended.extend(options.resample.map(|step| {
        format!(
            "--resample put the positions on an even clock, {} apart, by interpolation",
            typed(step)
        )
    }));
    if let Some(lattice) = wrapped_in {
        let finding = wrapping(&table, lattice, scale)?;
        table.quality.findings.extend(finding.filter(|_| options.unwrap.is_none()));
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

/// The finding for tracks that cross the sides of the periodic box which their file states.
fn wrapping(table: &Table, Lattice { edges, .. }: Lattice, scale: f64) -> Result<Option<Finding>> {
    let sides = [0, 1].map(|axis| tidy(edges[axis][axis].abs() * scale));
    let wraps = table.tracks.wraps(sides);
    if wraps == 0 || sides.contains(&0.0) {
        return Ok(None);
    }
    if edges[0][1] != 0.0 || edges[1][0] != 0.0 {
        refuse!(
            "the particles cross the sides of a tilted periodic box, and it has no images to undo that. Write it with unwrapped positions, such as xu yu"
        );
    }
    let what = format!(
        "the file has a periodic box but no images, and the tracks cross it in {}",
        counted(wraps, "step")
    );
    let [x, y] = sides.map(typed);
    Ok(Some(Finding::new(Fault::Wrapping, what, format!("--unwrap {x},{y} undoes that"))))
}
