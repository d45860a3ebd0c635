//! Looks into a zip file before anything is unpacked into memory. A small one can stand for gigabytes.

use std::io::{self, Cursor, Read, Write};

use zip::ZipArchive;

use crate::error::refuse;
use crate::number_format::bytes;
use crate::{Error, Result};

const MOST_UNPACKED: u64 = 1 << 30;
/// Past a small size, no sheet of measurements packs this well. They reach about 30.
const MOST_PACKING: u64 = 100;
const SMALL: u64 = 32 << 20;
/// What shows each of the [`Habits`].
const SIGNS: [&[u8]; 2] = [b"mergeCells", b"fullCalcOnLoad"];

pub(super) enum Packed {
    Xlsx(Habits),
    Ods { content: Vec<u8> },
}

/// What any part of an xlsx file does.
#[derive(Clone, Copy)]
pub(super) struct Habits {
    pub merges_cells: bool,
    /// It asks to be calculated when it is opened, as a program's library writes it.
    pub awaits_calculation: bool,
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
    let is_ods = match () {
        () if has("workbook.xml") => false,
        () if has("content.xml") => true,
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
    let mut search = Search::default();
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
        if io::copy(&mut entry.take(declared + 1), &mut search).map_err(damaged)? > declared {
            return Err(damaged("a part is longer than it says"));
        }
    }
    if !is_ods {
        return Ok(Packed::Xlsx(Habits {
            merges_cells: search.has(0),
            awaits_calculation: search.has(1),
        }));
    }
    let mut content = Vec::new();
    archive.by_name("content.xml").map_err(damaged)?.read_to_end(&mut content).map_err(damaged)?;
    Ok(Packed::Ods { content })
}

/// Looks for each of [`SIGNS`] in the bytes that are written to it.
#[derive(Default)]
struct Search {
    /// How much of each has been matched. No sign has its first letter twice, so a mismatch can start afresh.
    matched: [usize; 2],
}

impl Search {
    fn has(&self, sign: usize) -> bool {
        self.matched[sign] == SIGNS[sign].len()
    }
}

impl Write for Search {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        for (sign, matched) in SIGNS.iter().zip(&mut self.matched) {
            for &byte in bytes {
                let Some(&due) = sign.get(*matched) else { break };
                *matched = if byte == due { *matched + 1 } else { usize::from(byte == sign[0]) };
            }
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
