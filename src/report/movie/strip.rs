//! The strip under a movie's view: the parameters and the clock, a scale bar and a colour bar.

use std::ops::Range;

use ab_glyph::{Font, FontRef, ScaleFont, point};

use super::canvas::{INK, Rgb, STRIP, blended};
use super::shading::Shading;
use crate::number_format::{in_figure, tidy};
use crate::{Error, Result};

/// Heights of a letter in the strip's width, and the height under which it cannot be read.
const LETTERS_ACROSS: f64 = 30.0;
const LEAST_LETTER: f64 = 7.0;
/// Of the two lines, in a letter's height from the top.
const BASELINES: [f64; 2] = [1.2, 2.55];

#[derive(Clone)]
pub(super) struct Strip {
    /// Built in, so that a movie is the same on every system.
    font: FontRef<'static>,
    width: usize,
    letter: f64,
    pixels: Vec<Rgb>,
}

fn letter_height(width: usize) -> f64 {
    (width as f64 / LETTERS_ACROSS).max(LEAST_LETTER)
}

/// The longest round length that is no more than this.
fn round_length(most: f64) -> f64 {
    let decade = 10f64.powi(most.log10().floor() as i32);
    tidy(
        [5.0, 2.0]
            .into_iter()
            .map(|lead| lead * decade)
            .find(|&length| length <= most)
            .unwrap_or(decade),
    )
}

impl Strip {
    /// Video needs even sides.
    pub fn height(width: usize) -> usize {
        ((3.1 * letter_height(width)) as usize).next_multiple_of(2)
    }

    /// All but the clock. `zoom` is the pixels in a radius.
    pub fn new(width: usize, zoom: f64, label: &str, shading: Option<Shading>) -> Result<Self> {
        let font = FontRef::try_from_slice(dejavu::sans::regular())
            .map_err(|cause| Error::failure(format!("cannot read the built-in font: {cause}")))?;
        let letter = letter_height(width);
        let mut strip =
            Self { font, width, letter, pixels: vec![STRIP; width * Self::height(width)] };
        let (margin, [upper, lower]) = (letter / 2.0, BASELINES.map(|line| line * letter));
        let right = width as f64 - margin;

        let length = round_length(width as f64 / (5.0 * zoom));
        let bar = right.round() - (length * zoom).round()..right.round();
        strip.fill(bar.clone(), upper - 0.45 * letter..upper - 0.2 * letter, |_| INK);
        let room =
            strip.write_before(&format!("{length} R"), [bar.start - margin, upper]) - 3.0 * margin;
        // A long list of parameters shrinks to fit.
        let size = letter * (room / strip.width_of(label, letter)).min(1.0);
        strip.write(label, [margin, upper], size);

        if let Some(shading) = shading {
            let end =
                strip.write_before(&in_figure(shading.highest, 2), [right, lower]) - margin / 2.0;
            let start = end - width as f64 / 5.0;
            strip.fill(start..end, lower - 0.7 * letter..lower + 0.1 * letter, |share| {
                shading.colour(share)
            });
            strip.write_before(&format!("{}:  0", shading.name), [start - margin / 2.0, lower]);
        }
        Ok(strip)
    }

    pub fn with_clock(&self, clock: &str) -> Vec<Rgb> {
        let mut strip = self.clone();
        strip.write(clock, [self.letter / 2.0, BASELINES[1] * self.letter], self.letter);
        strip.pixels
    }

    /// `colour` gets the share of the way from left to right.
    fn fill(&mut self, across: Range<f64>, down: Range<f64>, colour: impl Fn(f64) -> Rgb) {
        let [columns, rows] =
            [across, down].map(|span| span.start.round() as usize..span.end.round() as usize);
        for row in rows {
            for (place, pixel) in
                self.pixels[row * self.width..][columns.clone()].iter_mut().enumerate()
            {
                *pixel = colour((place as f64 + 0.5) / columns.len() as f64);
            }
        }
    }

    fn width_of(&self, text: &str, size: f64) -> f64 {
        let font = self.font.as_scaled(size as f32);
        text.chars().map(|character| f64::from(font.h_advance(font.glyph_id(character)))).sum()
    }

    /// Text that ends at this place on its baseline. Returns where it starts.
    fn write_before(&mut self, text: &str, [right, baseline]: [f64; 2]) -> f64 {
        let left = right - self.width_of(text, self.letter);
        self.write(text, [left, baseline], self.letter);
        left
    }

    fn write(&mut self, text: &str, [left, baseline]: [f64; 2], size: f64) {
        let font = self.font.as_scaled(size as f32);
        let mut pen = point(left as f32, baseline.round() as f32);
        for id in text.chars().map(|character| font.glyph_id(character)) {
            if let Some(outline) = font.outline_glyph(id.with_scale_and_position(size as f32, pen))
            {
                let corner = outline.px_bounds().min;
                outline.draw(|across, down, cover| {
                    let (x, y) = (corner.x + across as f32, corner.y + down as f32);
                    let is_inside = (0.0..self.width as f32).contains(&x) && y >= 0.0;
                    let pixel = self.pixels.get_mut(y as usize * self.width + x as usize);
                    if let Some(pixel) = pixel.filter(|_| is_inside) {
                        *pixel = blended(*pixel, INK, f64::from(cover).min(1.0));
                    }
                });
            }
            pen.x += font.h_advance(id);
        }
    }
}
