//! A picture of an arena, whose light parts are liquid.

use std::io::Read;
use std::path::Path;

use image::metadata::Orientation;
use image::{DynamicImage, ImageDecoder, ImageReader, LumaA};

use super::arena_tiff::Tiff;
use super::limits;
use crate::error::refuse;
use crate::geometry::Mask;
use crate::{Error, Result};

/// Greys that differ by less than this share of the brightest are one grey.
const LEAST_CONTRAST: f32 = 0.05;

/// By its first bytes, so that a picture under a wrong name is not read as a table.
pub(super) fn is_picture(path: &Path) -> bool {
    let mut head = Vec::new();
    let is_read =
        std::fs::File::open(path).and_then(|file| file.take(16).read_to_end(&mut head)).is_ok();
    is_read && image::guess_format(&head).is_ok()
}

fn check_size(path: &Path, (width, height): (u32, u32)) -> Result<()> {
    if !(1..=limits::PIXELS as u64).contains(&(u64::from(width) * u64::from(height))) {
        refuse!(
            "arena: {} has {width} × {height} pixels, past the limit of {} in all: shrink it, and raise arena_pixel",
            path.display(),
            limits::PIXELS
        );
    }
    Ok(())
}

fn decode(path: &Path) -> Result<(DynamicImage, Orientation)> {
    let unusable = |cause: image::ImageError| {
        Error::input(format!(
            "arena: {} cannot be read as a picture ({cause}): save it as a PNG",
            path.display()
        ))
    };
    let reader = ImageReader::open(path).and_then(ImageReader::with_guessed_format);
    let mut reader = reader.map_err(|cause| Error::unreadable(path, cause))?;
    reader.no_limits();
    match reader.into_decoder() {
        Ok(mut decoder) => {
            check_size(path, decoder.dimensions())?;
            let orientation = decoder.orientation().map_err(unusable)?;
            Ok((DynamicImage::from_decoder(decoder).map_err(unusable)?, orientation))
        }
        Err(cause) => {
            let Some(mut tiff) = Tiff::open(path) else { return Err(unusable(cause)) };
            check_size(path, tiff.dimensions())?;
            tiff.decode().ok_or_else(|| unusable(cause))
        }
    }
}

pub(super) fn read(path: &Path) -> Result<Mask> {
    let (mut picture, orientation) = decode(path)?;
    picture.apply_orientation(orientation);
    let picture = picture.into_luma_alpha16();
    let pixels: Vec<LumaA<u16>> = picture.pixels().copied().collect();
    let behind = background(&pixels, picture.width() as usize);
    let composed = |LumaA([grey, alpha]): &LumaA<u16>| {
        let cover = f32::from(*alpha) / 65535.0;
        (f32::from(*grey) * cover + behind * (1.0 - cover)).round() as u16
    };
    Ok(Mask {
        columns: picture.width() as usize,
        values: stretched(&pixels.iter().map(composed).collect::<Vec<_>>()),
    })
}

/// What shows through a transparent pixel: black if the drawing's edges are light, and otherwise white.
fn background(pixels: &[LumaA<u16>], columns: usize) -> f32 {
    let pairs = [1, columns].into_iter().flat_map(|apart| pixels.iter().zip(&pixels[apart..]));
    let is_opaque = |pixel: &LumaA<u16>| pixel[1] > u16::MAX / 2;
    let edges = pairs
        .filter(|(a, b)| is_opaque(a) != is_opaque(b))
        .map(|(a, b)| if is_opaque(a) { a } else { b });
    let lightness: i64 = edges.map(|pixel| i64::from(pixel[0]) - 49152).sum();
    if lightness >= 0 { 0.0 } else { 65535.0 }
}

/// Greys from 0 at the walls' usual one to 1 at the liquid's. The two are parted by Otsu's rule.
fn stretched(greys: &[u16]) -> Vec<f32> {
    let mut counts = vec![0u64; 1 << 16];
    greys.iter().for_each(|&grey| counts[usize::from(grey)] += 1);
    let all = greys.len() as f64;
    let total: f64 =
        counts.iter().zip(0..).map(|(&count, grey)| count as f64 * f64::from(grey)).sum();
    let (mut darker, mut sum, mut best) = (0.0, 0.0, (0.0, 0));
    for (grey, &count) in counts.iter().enumerate() {
        (darker, sum) = (darker + count as f64, sum + count as f64 * grey as f64);
        let spread = (total * darker - sum * all).powi(2) / (darker * (all - darker)).max(1.0);
        if spread > best.0 && darker < all {
            best = (spread, grey + 1);
        }
    }
    let median = |first: usize, counts: &[u64]| {
        let (half, mut below) = (counts.iter().sum::<u64>() / 2, 0);
        let is_past = |count: &u64| {
            below += count;
            below > half
        };
        (first + counts.iter().position(is_past).unwrap_or(0)) as f32
    };
    let (dark, light) = counts.split_at(best.1);
    let (wall, liquid) = (median(0, dark), median(best.1, light));
    if dark.is_empty() || liquid - wall < LEAST_CONTRAST * liquid {
        return vec![f32::from(liquid > 32767.0); greys.len()];
    }
    greys.iter().map(|&grey| ((f32::from(grey) - wall) / (liquid - wall)).clamp(0.0, 1.0)).collect()
}
