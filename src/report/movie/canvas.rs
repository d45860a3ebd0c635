//! Pixels: a view of the plane, with its field, its walls, its trails and its droplets.

use rayon::prelude::*;

use crate::model::Position;
use crate::report::plot::ColourScale;

pub(super) type Rgb = [u8; 3];

pub(super) const INK: Rgb = [255, 255, 255];
pub(super) const STRIP: Rgb = [0, 0, 0];
pub(super) const DROPLET: Rgb = [255, 170, 50];
pub(super) const RIM: Rgb = [150, 70, 0];
/// How much white lies over an exit.
const EXIT_VEIL: f64 = 1.0 / 3.0;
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

#[derive(Clone)]
pub(super) struct Canvas {
    width: usize,
    height: usize,
    centre: Position,
    /// Pixels in a radius.
    pub zoom: f64,
    pixels: Vec<Rgb>,
    /// How strongly a trail shows at each pixel, until it is laid on.
    trails: Vec<f32>,
    /// How much of each pixel the walls and the exits cover. Each is empty if there are none.
    pub walls: Vec<f32>,
    pub exits: Vec<f32>,
}

impl Canvas {
    /// `view` is its width in radii.
    pub fn new([width, height]: [usize; 2], centre: Position, view: f64) -> Self {
        Self {
            width,
            height,
            centre,
            zoom: width as f64 / view,
            pixels: vec![field_colour(0.0); width * height],
            trails: vec![0.0; width * height],
            walls: Vec::new(),
            exits: Vec::new(),
        }
    }

    fn size(&self) -> [usize; 2] {
        [self.width, self.height]
    }

    fn pixel(&self, [x, y]: Position) -> [f64; 2] {
        let [across, down] = self.size().map(|side| side as f64 / 2.0);
        [across + (x - self.centre[0]) * self.zoom, down - (y - self.centre[1]) * self.zoom]
    }

    /// Fills the view from values on so many columns and rows of nodes, as `[y][x]`. `node` gives a coordinate in nodes, which wrap, and
    /// `level` a value's place among the colours.
    pub fn shade(
        &mut self,
        (values, shape): (&[f32], [usize; 2]),
        node: impl Fn(usize, f64) -> f64,
        level: impl Fn(f32) -> f32 + Sync,
    ) {
        let nodes = shape[0];
        let [columns, rows] = [(0, 1.0), (1, -1.0)].map(|(axis, sign)| {
            let half = self.size()[axis] as f64 / 2.0;
            let between = |pixel: usize| {
                let at =
                    node(axis, self.centre[axis] + sign * (pixel as f64 + 0.5 - half) / self.zoom)
                        .max(0.0);
                (at as usize % shape[axis], (at as usize + 1) % shape[axis], at.fract() as f32)
            };
            (0..self.size()[axis]).map(between).collect::<Vec<_>>()
        });
        let colours: Vec<Rgb> =
            (0..256).map(|level| field_colour(f64::from(level) / 255.0)).collect();
        self.pixels.par_chunks_mut(self.width).zip(rows).for_each(
            |(pixels, (below, above, up))| {
                for (pixel, &(left, right, across)) in pixels.iter_mut().zip(&columns) {
                    let along = |row: usize| {
                        values[row * nodes + left] * (1.0 - across)
                            + values[row * nodes + right] * across
                    };
                    *pixel = colours[usize::from(
                        (255.0 * level(along(below) * (1.0 - up) + along(above) * up)) as u8,
                    )];
                }
            },
        );
    }

    /// The share of each pixel that is inside something, from four points of it.
    pub fn cover(&self, is_inside: impl Fn(Position) -> bool + Sync) -> Vec<f32> {
        let [width, height] = self.size();
        let of_pixel = |pixel: usize| {
            let covers = [[0.125, 0.375], [0.375, 0.875], [0.625, 0.125], [0.875, 0.625]].map(
                |[across, down]| {
                    let [x, y] = [
                        (pixel % width) as f64 + across - width as f64 / 2.0,
                        height as f64 / 2.0 - (pixel / width) as f64 - down,
                    ];
                    is_inside([self.centre[0] + x / self.zoom, self.centre[1] + y / self.zoom])
                },
            );
            covers.iter().filter(|&&is_covered| is_covered).count() as f32 / 4.0
        };
        (0..width * height).into_par_iter().map(of_pixel).collect()
    }

    pub fn lay_setting(&mut self) {
        for (pixel, &cover) in self.pixels.iter_mut().zip(&self.exits) {
            *pixel = blended(*pixel, INK, EXIT_VEIL * f64::from(cover));
        }
        for (pixel, &cover) in self.pixels.iter_mut().zip(&self.walls) {
            *pixel = blended(*pixel, blended(STRIP, INK, 0.5), cover.into());
        }
    }

    /// Greys out what is below y = 0.
    pub fn wall(&mut self) {
        let first = (self.pixel([0.0; 2])[1].round().max(0.0) as usize).min(self.height);
        self.pixels[first * self.width..].fill(blended(STRIP, INK, 0.5));
    }

    /// Gives `paint` the index and the centre of each pixel in a rectangle.
    fn within(
        size: [usize; 2],
        [low, high]: [[f64; 2]; 2],
        mut paint: impl FnMut(usize, [f64; 2]),
    ) {
        let span = |axis: usize| {
            low[axis].max(0.0) as usize..((high[axis] + 1.0).max(0.0) as usize).min(size[axis])
        };
        for row in span(1) {
            span(0).for_each(|column| {
                paint(row * size[0] + column, [column as f64 + 0.5, row as f64 + 0.5])
            });
        }
    }

    /// A stretch of trail, whose `freshness` falls from 1 to 0 with its age.
    pub fn stroke(&mut self, from: Position, to: Position, freshness: f64) {
        let (from, to, reach) =
            (self.pixel(from), self.pixel(to), 0.5 + (self.width as f64 / 800.0).max(0.5));
        let (step, trails) = ([to[0] - from[0], to[1] - from[1]], &mut self.trails);
        let squared = (step[0] * step[0] + step[1] * step[1]).max(1e-12);
        let corners = [
            [0, 1].map(|axis| from[axis].min(to[axis]) - reach),
            [0, 1].map(|axis| from[axis].max(to[axis]) + reach),
        ];
        Self::within([self.width, self.height], corners, |index, [x, y]| {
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
            [self.width, self.height],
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

    pub fn over(mut self, strip: Vec<Rgb>) -> Picture {
        self.pixels.extend(strip);
        Picture(self.pixels)
    }
}
