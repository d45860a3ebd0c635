//! The TIFFs that ImageJ and NumPy write and `image` declines: with a palette, of real or signed numbers, or grey with
//! transparency.

use std::io::{Cursor, Read};
use std::path::Path;

use image::metadata::Orientation;
use image::{DynamicImage, ImageBuffer, Luma, LumaA, Rgb};
use tiff::ColorType;
use tiff::decoder::{Decoder, DecodingResult, Limits};
use tiff::tags::Tag;

use super::limits;

/// Twice the largest picture in f64. Of a longer stack, only the first page is wanted.
const MOST_BYTES: u64 = 16 * limits::PIXELS as u64;
/// The directory's entry that says "palette", and the place of its value, in each byte order.
const PALETTE_ENTRIES: [([u8; 10], usize); 2] =
    [([6, 1, 3, 0, 1, 0, 0, 0, 3, 0], 8), ([1, 6, 0, 3, 0, 0, 0, 1, 0, 3], 9)];

pub(super) struct Tiff(Decoder<Cursor<Vec<u8>>>);

impl Tiff {
    /// The decoder refuses a palette, so such a file is relabelled as grey, and its indices are read.
    pub fn open(path: &Path) -> Option<Self> {
        let mut bytes = Vec::new();
        std::fs::File::open(path).ok()?.take(MOST_BYTES).read_to_end(&mut bytes).ok()?;
        let first = Decoder::new(Cursor::new(&bytes)).ok()?.ifd_pointer()?.0 as usize;
        let (palette, value) = PALETTE_ENTRIES[usize::from(bytes[0] == b'M')];
        let mut entries = bytes.get_mut(first + 2..)?.chunks_exact_mut(12);
        if let Some(entry) = entries.find(|entry| entry[..2] == palette[..2])
            && entry[..10] == palette
        {
            entry[value] = 1;
        }
        Some(Self(Decoder::new(Cursor::new(bytes)).ok()?.with_limits(Limits::unlimited())))
    }

    pub fn dimensions(&mut self) -> (u32, u32) {
        self.0.dimensions().unwrap_or_default()
    }

    pub fn decode(mut self) -> Option<(DynamicImage, Orientation)> {
        let (width, height) = self.dimensions();
        let palette = self.0.get_tag_u16_vec(Tag::ColorMap).ok();
        let picture = match (self.0.colortype().ok()?, palette) {
            (ColorType::Gray(8 | 16), Some(palette)) => {
                // All the reds, then the greens, then the blues.
                let channels: Vec<_> = palette.chunks_exact((palette.len() / 3).max(1)).collect();
                let indices = self.numbers()?;
                let colours = indices.iter().flat_map(|&index| {
                    channels.iter().map(move |channel| channel.get(index as usize).copied())
                });
                let colours = colours.collect::<Option<_>>()?;
                ImageBuffer::<Rgb<u16>, _>::from_vec(width, height, colours)?.into()
            }
            (ColorType::Gray(8..), None) => {
                ImageBuffer::<Luma<u16>, _>::from_vec(width, height, greys(&self.numbers()?))?
                    .into()
            }
            (ColorType::Multiband { bit_depth: bits @ (8 | 16), num_samples: 2 }, None) => {
                let scale = if bits == 8 { 257.0 } else { 1.0 };
                let pairs = self.numbers()?.iter().map(|value| (value * scale) as u16).collect();
                ImageBuffer::<LumaA<u16>, _>::from_vec(width, height, pairs)?.into()
            }
            _ => return None,
        };
        let turned =
            self.0.get_tag_unsigned(Tag::Orientation).ok().and_then(Orientation::from_exif);
        Some((picture, turned.unwrap_or(Orientation::NoTransforms)))
    }

    fn numbers(&mut self) -> Option<Vec<f32>> {
        macro_rules! of_kinds {
            ($($kind:ident)*) => {
                match self.0.read_image().ok()? {
                    DecodingResult::F32(values) => values,
                    DecodingResult::F16(values) => values.into_iter().map(f32::from).collect(),
                    $(DecodingResult::$kind(values) => values.into_iter().map(|value| value as f32).collect(),)*
                }
            };
        }
        Some(of_kinds!(U8 U16 U32 U64 I8 I16 I32 I64 F64))
    }
}

/// Black is zero, or the least value if that is lower. NaN, which ImageJ puts outside a threshold, is black too.
fn greys(values: &[f32]) -> Vec<u16> {
    let finite = || values.iter().copied().filter(|value| value.is_finite());
    let (black, white) = (finite().fold(0.0, f32::min), finite().fold(0.0, f32::max));
    values
        .iter()
        .map(|value| ((value - black) / (white - black) * 65535.0).round() as u16)
        .collect()
}
