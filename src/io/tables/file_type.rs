//! Tells a file's form from its first bytes.

use crate::Result;
use crate::error::refuse;

/// The bytes that are looked at.
pub(super) const SIGNATURE_BYTES: u64 = 1024;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum FileType {
    Text,
    Workbook,
    Xml,
    Matlab,
    Numpy,
    /// MATLAB's version 7.3 is HDF5 too, with the axes reversed.
    Hdf5 {
        from_matlab: bool,
    },
}

const FROM_PANDAS: &str = "load it in Python, and save the table with to_csv";
const UNPACK: &str = "unpack it first. For R's .rds or .RData, load it and use write.csv";
const PICTURES: &str =
    "an image, a movie or a document, so neither a dropwake run nor a text table";
const TRACK_FIRST: &str = "track the particles first, with trackpy or TrackMate for example";

/// Signatures, what they begin, and the way from there to a table.
const UNREAD: [(&[&[u8]], &str, &str); 8] = [
    (
        &[b"\x1f\x8b", b"BZh9", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd", b"7z\xbc\xaf", b"Rar!\x1a"],
        "compressed",
        UNPACK,
    ),
    (&[b"PAR1\x15"], "a Parquet file", FROM_PANDAS),
    (&[b"ARROW1", b"FEA1"], "a Feather file", FROM_PANDAS),
    (
        &[b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"],
        "a Python pickle, which could run code",
        FROM_PANDAS,
    ),
    (
        &[b"SQLite format 3"],
        "an SQLite database",
        "export its table as CSV. FastTrack also writes tracking.txt",
    ),
    (
        &[b"MTrackJ "],
        "MTrackJ's own data file",
        "in MTrackJ, press Measure and save the table of points",
    ),
    (&[b"{\"", b"[{", b"[[", b"{\n", b"[\n", b"{\r", b"[\r"], "JSON", FROM_PANDAS),
    (
        &[b"\x89PNG", b"\xff\xd8\xff", b"II*\0", b"MM\0*", b"II+\0", b"RIFF", b"GIF8", b"%PDF-"],
        PICTURES,
        TRACK_FIRST,
    ),
];

pub(super) fn of(start: &[u8]) -> Result<FileType> {
    let starts = |signature: &[u8]| start.starts_with(signature);
    if let Some((_, what, fix)) =
        UNREAD.iter().find(|(signatures, ..)| signatures.iter().any(|signature| starts(signature)))
    {
        refuse!("it is {what}: {fix}");
    }
    if start.get(4..8) == Some(b"ftyp") {
        refuse!("it is {PICTURES}: {TRACK_FIRST}");
    }
    let text = crate::encoding::decode(start).0;
    let is_xml = [
        "<?xml",
        "<!--",
        "<!DOCTYPE",
        "<Tracks",
        "<TrackMate",
        "<html",
        "<root",
        "<Workbook",
        "<ss:Workbook",
    ]
    .iter()
    .any(|tag| text.trim_start().starts_with(tag));
    Ok(match start {
        [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] => FileType::Workbook,
        _ if starts(b"\x93NUMPY") => FileType::Numpy,
        _ if starts(b"\x89HDF") => FileType::Hdf5 { from_matlab: false },
        _ if starts(b"MATLAB 7.3 MAT-file") => FileType::Hdf5 { from_matlab: true },
        _ if starts(b"MATLAB 5.0 MAT-file") => FileType::Matlab,
        _ if is_xml => FileType::Xml,
        _ => FileType::Text,
    })
}
