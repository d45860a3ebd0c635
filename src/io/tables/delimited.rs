//! The format of delimited text, whatever its delimiter, encoding and line ending.

use std::io::{self, BufReader, Read};

use csv::{ByteRecord, ReaderBuilder};
use encoding_rs::{Decoder, UTF_16BE, UTF_16LE};

use super::cells::{CellRows, shown};
use super::head::Head;
use super::layout::{self, Layout};
use super::options::ReadOptions;
use super::parsed::Parsed;
use super::{lammps, xyz};
use crate::error::refuse;
use crate::{Error, Result};

const BLOCK: u64 = 1 << 16;
const LONGEST_LINE: usize = 1 << 20;

/// The header must lie within this many bytes of the start.
const HEAD_BYTES: u64 = 1 << 20;
/// In order of preference. The comma comes late because it may be a decimal mark.
const DELIMITERS: [u8; 5] = *b"\t;|, ";

/// Any text: a simulation's frames, or a table. `None` if it has no rows of data.
pub(super) fn read(source: impl Read, options: &ReadOptions) -> Result<Option<Parsed>> {
    let (mut text, mut bytes) = (Normalised::new(source)?, Vec::new());
    (&mut text).take(HEAD_BYTES).read_to_end(&mut bytes).map_err(unreadable)?;
    let last_break =
        bytes.iter().rposition(|&byte| byte == b'\n').filter(|_| bytes.len() as u64 == HEAD_BYTES);
    let whole_lines = &bytes[..last_break.map_or(bytes.len(), |end| end + 1)];
    let all = bytes.as_slice().chain(text);
    if lammps::is_dump(whole_lines) {
        return lammps::read(BufReader::new(all), options);
    }
    if xyz::is_xyz(whole_lines, options) {
        return xyz::read(BufReader::new(all), options);
    }
    let Some(layout) = layout_of(whole_lines, options)? else { return Ok(None) };
    let records = Records::new(all, layout.delimiter);
    Parsed::new(layout, records, options).map(Some)
}

pub(super) fn layout_of(whole_lines: &[u8], options: &ReadOptions) -> Result<Option<Layout>> {
    let heads = DELIMITERS
        .into_iter()
        .map(|delimiter| Head::read(Records::new(whole_lines, delimiter), delimiter));
    let Some(mut layout) = layout::detect(&heads.collect::<Result<Vec<_>>>()?, options)? else {
        return Ok(None);
    };
    let above = whole_lines.split(|&byte| byte == b'\n').take(layout.top as usize - 1).map(shown);
    layout.title = above
        .map(|line| line.trim_matches(['#', '%', ' ', ',', ';', '"']).to_owned())
        .find(|line| !line.is_empty() && !line.starts_with("sep=") && line != "multi:");
    Ok(Some(layout))
}

fn unreadable(cause: impl std::fmt::Display) -> Error {
    Error::input(cause.to_string())
}

/// Text with no byte-order mark, in which every line ends with one `\n`.
///
/// UTF-16 becomes UTF-8. Other bytes pass as they are: digits and separators are the same in UTF-8
/// and in every code page, and ids that differ stay different.
struct Normalised<R> {
    source: R,
    utf16: Option<Decoder>,
    block: io::Cursor<Vec<u8>>,
    after_return: bool,
    line_length: usize,
}

impl<R: Read> Normalised<R> {
    pub fn new(mut source: R) -> Result<Self> {
        let mut raw = Vec::new();
        (&mut source).take(BLOCK).read_to_end(&mut raw).map_err(unreadable)?;

        let encoding = crate::encoding::decode(&raw).1;
        let utf16 = [UTF_16LE, UTF_16BE].contains(&encoding).then(|| encoding.new_decoder());
        let block = io::Cursor::default();
        let mut text = Self { source, utf16, block, after_return: false, line_length: 0 };
        text.fill(raw.strip_prefix(b"\xef\xbb\xbf").unwrap_or(&raw).to_vec());
        if 200 * text.block.get_ref().iter().filter(|&&byte| byte == 0).count() > raw.len() {
            refuse!("it is neither a dropwake run nor a text table: export the tracks as CSV");
        }
        Ok(text)
    }

    /// An empty `bytes` marks the end of the file.
    fn fill(&mut self, mut bytes: Vec<u8>) {
        let at_end = bytes.is_empty();
        if let (Some(decoder), false) = (&mut self.utf16, at_end) {
            let mut text = String::with_capacity(3 * bytes.len() + 16);
            let _room_for_all = decoder.decode_to_string(&bytes, &mut text, false);
            bytes = text.into_bytes();
        }
        if self.after_return || bytes.contains(&b'\r') {
            bytes.retain_mut(|byte| {
                let repeats = self.after_return && *byte == b'\n';
                self.after_return = *byte == b'\r';
                *byte = if self.after_return { b'\n' } else { *byte };
                !repeats
            });
        }
        if at_end && self.line_length > 0 {
            bytes.push(b'\n');
        }
        let open = bytes.iter().rev().position(|&byte| byte == b'\n');
        self.line_length = open.unwrap_or(self.line_length + bytes.len());
        self.block = io::Cursor::new(bytes);
    }
}

impl<R: Read> Read for Normalised<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let count = self.block.read(buffer)?;
            if count > 0 || buffer.is_empty() {
                return Ok(count);
            }
            if self.line_length > LONGEST_LINE {
                return Err(io::Error::other("a line is over 1 MiB long, so it is not a table"));
            }
            let mut raw = Vec::with_capacity(BLOCK as usize);
            if (&mut self.source).take(BLOCK).read_to_end(&mut raw)? + self.line_length == 0 {
                return Ok(0);
            }
            self.fill(raw);
        }
    }
}

/// Rows of cells, each with the line that it starts on.
pub(super) struct Records<R> {
    reader: csv::Reader<R>,
    delimiter: u8,
    raw: ByteRecord,
}

impl<R: Read> Records<R> {
    /// A space as `delimiter` means any run of spaces and tabs.
    pub fn new(text: R, delimiter: u8) -> Self {
        let mut builder = ReaderBuilder::new();
        builder.has_headers(false).flexible(true).delimiter(delimiter).buffer_capacity(1 << 16);
        Self { reader: builder.from_reader(text), delimiter, raw: ByteRecord::new() }
    }
}

impl<R: Read> CellRows for Records<R> {
    /// Blank lines are passed over.
    fn next(&mut self, cells: &mut ByteRecord) -> Result<Option<u64>> {
        let spaced = self.delimiter == b' ';
        let target = if spaced { &mut self.raw } else { &mut *cells };
        let before = self.reader.position().line();
        if !self.reader.read_byte_record(target).map_err(unreadable)? {
            return Ok(None);
        }
        if spaced {
            cells.clear();
            let words = self.raw.iter().flat_map(|cell| cell.split(|&byte| byte == b'\t'));
            words.filter(|word| !word.is_empty()).for_each(|word| cells.push_field(word));
        }
        let after = self.reader.position().line();
        if after == before + 1 {
            return Ok(Some(before));
        }
        let breaks = cells.as_slice().iter().filter(|&&byte| byte == b'\n').count() as u64;
        Ok(Some(after.saturating_sub(breaks + 1).max(before)))
    }
}
