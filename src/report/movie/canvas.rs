//! Pixels: a square view of the plane, over a strip with the clock and the scale bar.

use rayon::prelude::*;

use super::glyphs;
use crate::model::Position;
use crate::report::plot::ColourScale;

pub(super) type Rgb = [u8; 3];

pub(super) const INK: Rgb = [255, 255, 255];
pub(super) const STRIP: Rgb = [0, 0, 0];
pub(super) const DROPLET: Rgb = [255, 170, 50];
pub(super) const RIM: Rgb = [150, 70, 0];
/// Pixels. A lone droplet is drawn no smaller.
pub(super) const VISIBLE_RADIUS: f64 = 2.5;

/// Viridis, short of the yellow that would hide a droplet.
pub(super) fn field_colour(level: f64) -> Rgb {
    ColourScale([0.0, 1.3]).at(level.clamp(0.0, 1.0)).0
}

pub(super) fn blended(under: Rgb, over: Rgb, cover: f64) -> Rgb {
    std::array::from_fn(|channel| {
        (f64::from(under[channel]) * (1.0 - cover) + f64::from(over[channel]) * cover + 0.5) as u8
    })
}

/// Rows from the top.
pub(super) struct Picture(pub Vec<Rgb>);

impl Picture {
    /// Video needs even sides.
    pub fn dimensions(size: usize) -> [usize; 2] {
        let side = size.next_multiple_of(2);
        [side, side + 12 * dot(side)]
    }
}

/// Pixels in one dot of a glyph.
fn dot(side: usize) -> usize {
    (side / 220).max(1)
}

#[derive(Clone)]
pub(super) struct Canvas {
    pub side: usize,
    centre: Position,
    /// Pixels in a radius.
    pub zoom: f64,
    pixels: Vec<Rgb>,
    /// How strongly a trail shows at each pixel, until it is laid on.
    trails: Vec<f32>,
    /// How much of each pixel the walls cover. Empty if there are none.
    setting: Vec<f32>,
}

impl Canvas {
    pub fn new(size: usize, centre: Position, view: f64) -> Self {
        let [side, _] = Picture::dimensions(size);
        Self {
            side,
            centre,
            zoom: side as f64 / view,
            pixels: vec![field_colour(0.0); side * side],
            trails: vec![0.0; side * side],
            setting: Vec::new(),
        }
    }

    fn pixel(&self, [x, y]: Position) -> [f64; 2] {
        let half = self.side as f64 / 2.0;
        [half + (x - self.centre[0]) * self.zoom, half - (y - self.centre[1]) * self.zoom]
    }

    /// Fills the view from values on so many columns and rows of nodes, as `[y][x]`. `node` gives a coordinate in nodes, which wrap, and
    /// `level` a value's place among the colours.
    pub fn shade(
        &mut self,
        (values, shape): (&[f32], [usize; 2]),
        node: impl Fn(usize, f64) -> f64,
        level: impl Fn(f32) -> f32 + Sync,
    ) {
        let (nodes, half) = (shape[0], self.side as f64 / 2.0);
        let [columns, rows] = [(0, 1.0), (1, -1.0)].map(|(axis, sign)| {
            let between = |pixel: usize| {
                let at =
                    node(axis, self.centre[axis] + sign * (pixel as f64 + 0.5 - half) / self.zoom)
                        .max(0.0);
                (at as usize % shape[axis], (at as usize + 1) % shape[axis], at.fract() as f32)
            };
            (0..self.side).map(between).collect::<Vec<_>>()
        });
        let colours: Vec<Rgb> =
            (0..256).map(|level| field_colour(f64::from(level) / 255.0)).collect();
        self.pixels.par_chunks_mut(self.side).zip(rows).for_each(|(pixels, (below, above, up))| {
            for (pixel, &(left, right, across)) in pixels.iter_mut().zip(&columns) {
                let along = |row: usize| {
                    values[row * nodes + left] * (1.0 - across)
                        + values[row * nodes + right] * across
                };
                *pixel = colours[usize::from(
                    (255.0 * level(along(below) * (1.0 - up) + along(above) * up)) as u8,
                )];
            }
        });
    }

    /// Takes the walls' `cover` at four points of each pixel.
    pub fn set_setting(&mut self, cover: impl Fn(Position) -> f64 + Sync) {
        let (side, half) = (self.side, self.side as f64 / 2.0);
        let of_pixel = |pixel: usize| {
            let covers = [[0.125, 0.375], [0.375, 0.875], [0.625, 0.125], [0.875, 0.625]].map(
                |[across, down]| {
                    let [x, y] = [
                        (pixel % side) as f64 + across - half,
                        half - (pixel / side) as f64 - down,
                    ];
                    cover([self.centre[0] + x / self.zoom, self.centre[1] + y / self.zoom])
                },
            );
            covers.iter().sum::<f64>() as f32 / 4.0
        };
        self.setting = (0..side * side).into_par_iter().map(of_pixel).collect();
    }

    pub fn lay_setting(&mut self) {
        for (pixel, &cover) in self.pixels.iter_mut().zip(&self.setting) {
            *pixel = blended(*pixel, blended(STRIP, INK, 0.5), cover.into());
        }
    }

    /// Greys out what is below y = 0.
    pub fn wall(&mut self) {
        let first = (self.pixel([0.0; 2])[1].round().max(0.0) as usize).min(self.side);
        self.pixels[first * self.side..].fill(blended(STRIP, INK, 0.5));
    }

    /// Gives `paint` the index and the centre of each pixel in a rectangle.
    fn within(side: usize, [low, high]: [[f64; 2]; 2], mut paint: impl FnMut(usize, [f64; 2])) {
        let span = |axis: usize| {
            low[axis].max(0.0) as usize..((high[axis] + 1.0).max(0.0) as usize).min(side)
        };
        for row in span(1) {
            span(0).for_each(|column| {
                paint(row * side + column, [column as f64 + 0.5, row as f64 + 0.5])
            });
        }
    }

    /// A stretch of trail, whose `freshness` falls from 1 to 0 with its age.
    pub fn stroke(&mut self, from: Position, to: Position, freshness: f64) {
        let (from, to, reach) =
            (self.pixel(from), self.pixel(to), 0.5 + (self.side as f64 / 800.0).max(0.5));
        let (step, trails) = ([to[0] - from[0], to[1] - from[1]], &mut self.trails);
        let squared = (step[0] * step[0] + step[1] * step[1]).max(1e-12);
        let corners = [
            [0, 1].map(|axis| from[axis].min(to[axis]) - reach),
            [0, 1].map(|axis| from[axis].max(to[axis]) + reach),
        ];
        Self::within(self.side, corners, |index, [x, y]| {
            let (x, y) = (x - from[0], y - from[1]);
            let along = ((x * step[0] + y * step[1]) / squared).clamp(0.0, 1.0);
            let distance = ((x - along * step[0]).powi(2) + (y - along * step[1]).powi(2)).sqrt();
            trails[index] =
                trails[index].max((0.9 * freshness * (reach - distance).min(1.0)) as f32);
        });
    }

    pub fn lay_trails(&mut self) {
        let stroked = self.pixels.iter_mut().zip(&self.trails).filter(|(_, cover)| **cover > 0.0);
        stroked.for_each(|(pixel, &cover)| *pixel = blended(*pixel, INK, cover.into()));
    }

    /// `radius` is in pixels.
    pub fn disc(&mut self, centre: Position, radius: f64) {
        let (centre, pixels) = (self.pixel(centre), &mut self.pixels);
        // A disc smaller than a pixel covers only its share of one.
        let (reach, most) = (radius.max(0.5) + 0.5, (3.0 * radius * radius).min(1.0));
        Self::within(
            self.side,
            [centre.map(|at| at - reach), centre.map(|at| at + reach)],
            |index, [x, y]| {
                let depth = reach - ((x - centre[0]).powi(2) + (y - centre[1]).powi(2)).sqrt();
                if depth > 0.0 {
                    // A rim tells touching droplets apart.
                    let colour = if radius > VISIBLE_RADIUS {
                        blended(RIM, DROPLET, (depth - 0.7).clamp(0.0, 1.0))
                    } else {
                        DROPLET
                    };
                    pixels[index] = blended(pixels[index], colour, most * depth.min(1.0));
                }
            },
        );
    }

    pub fn finish(self, clock: &str) -> Picture {
        let ([side, height], dot, mut pixels) =
            (Picture::dimensions(self.side), dot(self.side), self.pixels);
        pixels.resize(side * height, STRIP);
        // The longest round length within a fifth of the view.
        let most = side as f64 / (5.0 * self.zoom);
        let decade = 10f64.powi(most.log10().floor() as i32);
        let length = [5.0, 2.0]
            .into_iter()
            .map(|lead| lead * decade)
            .find(|&length| length <= most)
            .unwrap_or(decade);
        let (label, bar) = (
            format!("{} R", crate::number_format::tidy(length)),
            (length * self.zoom).round() as usize,
        );
        let mut fill = |left: usize, row: usize, width: usize| {
            for y in side + (row + 2) * dot + dot / 2..side + (row + 3) * dot + dot / 2 {
                pixels[y * side..][left.min(side)..(left + width).min(side)].fill(INK);
            }
        };
        let bar_left = side - 3 * dot - bar;
        (2..5).for_each(|row| fill(bar_left, row, bar));
        for (text, left) in [
            (clock, 3 * dot),
            (&label, bar_left.saturating_sub((glyphs::ADVANCE * label.len() + 2) * dot)),
        ] {
            glyphs::dots(text).for_each(|[column, row]| fill(left + column * dot, row, dot));
        }
        Picture(pixels)
    }
}
