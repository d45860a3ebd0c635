//! MATLAB files up to version 7. Each variable's shape is checked before it is unpacked.

use std::io::Read;

use matfile::{MatFile, NumericData};

use super::array::{Array, choose};
use super::options::ReadOptions;
use crate::error::refuse;
use crate::{Error, Result};

pub(super) const EXPORT: &str = "a struct, cell or table is not read. Save one matrix with a row for each spot, or use writetable";
const HEADER_BYTES: usize = 128;
/// A variable's flags, shape and name lie within this many bytes.
const DESCRIPTION_BYTES: u64 = 512;
const MATRIX: usize = 14;
const COMPRESSED: usize = 15;
const NUMERIC_CLASSES: std::ops::RangeInclusive<usize> = 6..=15;
/// For each type that numbers are stored in, a class that holds them and that matfile reads. It takes the class
/// int32 for unsigned, and does not widen every type, so a matrix is given this class in place of its own.
const CLASSES: [(usize, u8); 10] =
    [(1, 8), (2, 9), (3, 10), (4, 11), (5, 6), (6, 13), (7, 7), (9, 6), (12, 14), (13, 15)];

fn damaged() -> Error {
    Error::input("it is a damaged MATLAB file: copy it again, or use writematrix")
}

struct Words {
    is_big_endian: bool,
}

impl Words {
    fn at(&self, bytes: &[u8], offset: usize) -> Option<usize> {
        let word = *bytes.get(offset..)?.first_chunk()?;
        Some(if self.is_big_endian { u32::from_be_bytes(word) } else { u32::from_le_bytes(word) }
            as usize)
    }

    /// The name and shape of a matrix of numbers, and the type that they are stored in, from the start of its element.
    fn describe(&self, start: &[u8]) -> Option<((String, Vec<usize>), usize)> {
        let axes = self.at(start, 28)? / 4;
        (self.at(start, 0)? == MATRIX && NUMERIC_CLASSES.contains(&(self.at(start, 16)? & 0xff)))
            .then_some(())?;
        let shape = (0..axes).map(|axis| self.at(start, 32 + 4 * axis)).collect::<Option<_>>()?;
        let tag = 32 + (4 * axes).next_multiple_of(8);
        // A name of up to four bytes shares its tag's eight.
        let (offset, length) = match self.at(start, tag)? >> 16 {
            0 => (tag + 8, self.at(start, tag + 4)?),
            length => (tag + 4, length),
        };
        let name = String::from_utf8_lossy(start.get(offset..offset + length)?).into_owned();
        // The matrix with no name holds MATLAB's own records of objects.
        let stored = self.at(start, (offset + length).next_multiple_of(8))? & 0xffff;
        (!name.is_empty()).then_some(((name, shape), stored))
    }
}

pub(super) fn read(bytes: &[u8], options: &ReadOptions) -> Result<Array> {
    let (header, mut rest) = bytes.split_at_checked(HEADER_BYTES).ok_or_else(damaged)?;
    let words = Words { is_big_endian: header.ends_with(b"MI") };
    let unpacked = |element: &[u8], most: u64| {
        let mut plain = Vec::new();
        match words.at(element, 0) {
            Some(COMPRESSED) => {
                flate2::read::ZlibDecoder::new(&element[8..]).take(most).read_to_end(&mut plain)
            }
            _ => element.take(most).read_to_end(&mut plain),
        }
        .map_or(Err(damaged()), |_| Ok(plain))
    };
    let (mut variables, mut elements) = (Vec::new(), Vec::new());
    while let Some(length) = words.at(rest, 4) {
        let element;
        (element, rest) = rest.split_at_checked(8 + length).ok_or_else(damaged)?;
        if let Some((variable, stored)) = words.describe(&unpacked(element, DESCRIPTION_BYTES)?) {
            variables.push(variable);
            elements.push((element, stored));
        }
    }
    let place = choose(&variables, options, EXPORT)?;
    let shape = variables.swap_remove(place).1;
    let (element, stored) = elements[place];
    let mut element =
        unpacked(element, DESCRIPTION_BYTES + 16 * shape.iter().product::<usize>() as u64)?;
    let class = CLASSES.iter().find(|(kind, _)| *kind == stored).ok_or_else(damaged)?.1;
    element[if words.is_big_endian { 19 } else { 16 }] = class;
    let file = MatFile::parse(header.chain(&element[..])).map_err(|_| damaged())?;
    macro_rules! real_part {
        ($($kind:ident)*) => {
            match file.arrays().first().ok_or_else(damaged)?.data() {
                NumericData::Double { real, imag: None } => real.clone(),
                $(NumericData::$kind { real, imag: None } => real.iter().map(|&value| value as f64).collect(),)*
                _ => refuse!("its matrix is complex: save x and y as two columns"),
            }
        };
    }
    Ok(Array {
        values: real_part!(Single Int8 UInt8 Int16 UInt16 Int32 UInt32 Int64 UInt64),
        shape,
        is_column_major: true,
    })
}
