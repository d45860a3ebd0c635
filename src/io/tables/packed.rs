//! Looks into a zip file before anything is unpacked into memory. A small one can stand for gigabytes.

use std::io::{self, BufReader, Cursor, Read};

use quick_xml::events::{BytesStart, Event};
use zip::ZipArchive;

use crate::error::refuse;
use crate::number_format::bytes;
use crate::{Error, Result};

/// In an xls or ods file, whose sheets are held whole at some 50 bytes a cell.
pub(super) const MOST_HELD_CELLS: usize = 10_000_000;
const MOST_UNPACKED: u64 = 1 << 30;
/// Past a small size, no sheet of measurements packs this well. They reach about 30.
const MOST_PACKING: u64 = 100;
const SMALL: u64 = 32 << 20;
/// calamine leaves out the rows of an ods sheet past this.
const ODS_ROWS: f64 = 1_048_576.0;

pub(super) enum Packed {
    Xlsx,
    Ods,
}

fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::input(format!(
        "it is a damaged spreadsheet or zip file ({cause}): copy it again, or save its table as CSV"
    ))
}

pub(super) fn inspect(packed: &[u8]) -> Result<Packed> {
    let mut archive = ZipArchive::new(Cursor::new(packed)).map_err(damaged)?;
    let has =
        |end: &str| archive.file_names().flatten().any(|name| name.to_lowercase().ends_with(end));
    let kind = match () {
        () if has("workbook.xml") => Packed::Xlsx,
        () if has("content.xml") => Packed::Ods,
        () if has("workbook.bin") => {
            refuse!("it is a binary Excel workbook (xlsb): save it as xlsx or CSV")
        }
        () if has(".npy") => {
            refuse!("it is a NumPy archive (npz): save the one array with numpy.save")
        }
        () if has(".trk") => refuse!("it is a project of Tracker's: there, use File, Export, Data"),
        () => refuse!(
            "it is a zip archive, and no spreadsheet: unpack it, and give its tables or their folder"
        ),
    };
    let (most, mut total) = (MOST_UNPACKED.min(SMALL + MOST_PACKING * packed.len() as u64), 0u64);
    for index in 0..archive.len() {
        let entry = archive.by_index(index).map_err(damaged)?;
        let declared = entry.size();
        total = total.saturating_add(declared);
        if total > most {
            refuse!(
                "it would unpack to over {}, the limit for a spreadsheet of its size: save the table as CSV",
                bytes(most as f64)
            );
        }
        if io::copy(&mut entry.take(declared + 1), &mut io::sink()).map_err(damaged)? > declared {
            return Err(damaged("a part is longer than it says"));
        }
    }
    if let Packed::Ods = kind {
        check_repeats(archive.by_name("content.xml").map_err(damaged)?)?;
    }
    Ok(kind)
}

/// An ods row or cell can say that it repeats a million times.
fn check_repeats(content: impl Read) -> Result<()> {
    let repeats = |tag: &BytesStart, name| {
        let count = tag
            .try_get_attribute(name)
            .ok()
            .flatten()
            .and_then(|count| count.value.parse::<u64>().ok());
        count.unwrap_or(1) as f64
    };
    let (mut reader, mut buffer) =
        (quick_xml::Reader::from_reader(BufReader::new(content)), Vec::new());
    // Where this row and this cell end, how often each repeats, and the extent of what is filled.
    let (mut end, mut copies, mut extent) = ([0.0; 2], [1.0; 2], [0.0f64; 2]);
    let (mut earlier_sheets, mut text_bytes) = (0.0, 0.0);
    loop {
        buffer.clear();
        let filled = match reader.read_event_into(&mut buffer).map_err(damaged)? {
            Event::Eof => return Ok(()),
            Event::Start(tag) | Event::Empty(tag) => match tag.name().0 {
                "table:table" => {
                    earlier_sheets += extent[0] * extent[1];
                    (end, extent) = ([0.0; 2], [0.0; 2]);
                    0.0
                }
                "table:table-row" => {
                    copies = [repeats(&tag, "table:number-rows-repeated"), 1.0];
                    end = [end[0] + copies[0], 0.0];
                    0.0
                }
                "table:table-cell" | "table:covered-table-cell" => {
                    copies[1] = repeats(&tag, "table:number-columns-repeated");
                    end[1] += copies[1];
                    let values = tag.attributes().flatten().filter(|attribute| {
                        attribute.key.0.contains("value") || attribute.key.0.contains("formula")
                    });
                    values.map(|attribute| 1.0 + attribute.value.len() as f64).sum()
                }
                "text:s" => repeats(&tag, "text:c"),
                _ => 0.0,
            },
            Event::Text(text) => text.trim().len() as f64,
            Event::CData(text) => text.len() as f64,
            Event::GeneralRef(_) => 1.0,
            _ => 0.0,
        };
        if filled > 0.0 {
            extent = [0, 1].map(|axis| extent[axis].max(end[axis]));
            text_bytes += filled * copies[0] * copies[1];
        }
        if earlier_sheets + (extent[0] * extent[1]).max(text_bytes / 50.0) > MOST_HELD_CELLS as f64
            || extent[0] > ODS_ROWS
        {
            refuse!(
                "it is over the limit of {MOST_HELD_CELLS} cells or {ODS_ROWS} rows for an ods file: save the table as CSV"
            );
        }
    }
}
