//! Pixels: whole figures as PNG, and fields as images within an SVG.

use base64::prelude::{BASE64_STANDARD, Engine};
use resvg::tiny_skia::{Pixmap, Transform};
use resvg::usvg::{FontdbResolver, Options, Resolvers, Tree, fontdb};

use super::{ColourScale, Field};
use crate::{Error, Result};

/// Pixels for each SVG unit: over 400 dpi for a panel that is printed 8 cm wide.
const ZOOM: f32 = 3.0;

/// Turns SVG into PNG with the system's fonts, or with a built-in one where it has none that suits.
pub(crate) struct Rasteriser {
    fonts: FontdbResolver,
}

impl Rasteriser {
    pub fn new() -> Self {
        let mut fonts = fontdb::Database::new();
        fonts.load_system_fonts();
        fonts.load_font_data(dejavu::sans::regular().to_vec());
        Self { fonts: FontdbResolver::new(move || fonts) }
    }

    pub fn png(&self, svg: &str) -> Result<Vec<u8>> {
        let failed =
            |cause: &dyn std::fmt::Display| Error::failure(format!("cannot draw a PNG: {cause}"));
        let resolvers = Resolvers { font: &self.fonts, ..Resolvers::default() };
        let tree = Tree::from_data(svg.as_bytes(), &Options::default(), &resolvers)
            .map_err(|cause| failed(&cause))?;
        let [width, height] =
            [tree.size().width(), tree.size().height()].map(|side| (side * ZOOM) as u32);
        let mut pixels = Pixmap::new(width, height).ok_or_else(|| failed(&"it has no area"))?;
        resvg::render(&tree, Transform::from_scale(ZOOM, ZOOM), &mut pixels.as_mut());
        pixels.encode_png().map_err(|cause| failed(&cause))
    }
}

/// The field as a `data:` address, one pixel to a value.
pub(super) fn embedded(field: &Field, scale: ColourScale) -> Option<String> {
    let mut pixels =
        Pixmap::new(field.columns as u32, (field.values.len() / field.columns) as u32)?;
    let top_down = field.values.chunks(field.columns).rev().flatten();
    for (pixel, &value) in pixels.data_mut().chunks_mut(4).zip(top_down) {
        let [red, green, blue] = scale.at(value).0;
        pixel.copy_from_slice(&[red, green, blue, u8::MAX]);
    }
    Some(format!("data:image/png;base64,{}", BASE64_STANDARD.encode(pixels.encode_png().ok()?)))
}
