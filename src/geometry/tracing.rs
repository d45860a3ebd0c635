//! The outline of the liquid in a picture or a table.

use geo::Simplify;

use super::rings::{Ring, signed_area};
use crate::model::Position;

/// Radii. Pixels this large are blocks that someone has laid. Smaller ones sample a smooth wall.
const BLOCK: f64 = 1.0;
/// In pixels: how far an outline may move to lose a corner, and how far a grey edge may move it.
const SIMPLIFICATION: f64 = 0.1;
const MOST_SHIFT: f64 = 0.35;
/// A pixel this near to liquid or to wall is not grey.
const PURE: f32 = 0.05;
/// Pixels' edges along all the outlines.
const MOST_EDGES: usize = 1 << 21;

/// How liquid each pixel is, from 0 to 1, row by row from the top.
pub(crate) struct Mask {
    pub columns: usize,
    pub values: Vec<f32>,
}

/// A pixel, counted from the lower left, or a step to a neighbour.
type Pixel = [i32; 2];

/// The edge on the right of a liquid pixel, for one who goes along `heading`.
#[derive(Clone, Copy)]
struct Edge {
    pixel: Pixel,
    heading: Pixel,
}

fn plus(a: Pixel, b: Pixel) -> Pixel {
    [a[0] + b[0], a[1] + b[1]]
}

impl Edge {
    fn outwards(self) -> Pixel {
        [self.heading[1], -self.heading[0]]
    }

    /// So many pixels ahead of its pixel's centre, and so many out from it.
    fn point(self, ahead: f64, out: f64) -> Position {
        let along = |axis: usize| {
            f64::from(self.pixel[axis])
                + 0.5
                + ahead * f64::from(self.heading[axis])
                + out * f64::from(self.outwards()[axis])
        };
        [along(0), along(1)]
    }
}

impl Mask {
    fn rows(&self) -> usize {
        self.values.len() / self.columns
    }

    fn index(&self, [x, y]: Pixel) -> Option<usize> {
        let (column, row) =
            (usize::try_from(x).ok()?, self.rows().checked_sub(usize::try_from(y).ok()? + 1)?);
        (column < self.columns).then_some(row * self.columns + column)
    }

    fn value(&self, pixel: Pixel) -> Option<f32> {
        self.index(pixel).map(|index| self.values[index])
    }

    fn is_liquid(&self, pixel: Pixel) -> bool {
        self.value(pixel).is_some_and(|value| value > 0.5)
    }

    /// Pixels that share only a corner are not joined, so a diagonal line of pixels is a wall.
    fn next(&self, edge @ Edge { pixel, heading }: Edge) -> Edge {
        let ahead = plus(pixel, heading);
        if !self.is_liquid(ahead) {
            Edge { pixel, heading: [-heading[1], heading[0]] }
        } else if self.is_liquid(plus(ahead, edge.outwards())) {
            Edge { pixel: plus(ahead, edge.outwards()), heading: edge.outwards() }
        } else {
            Edge { pixel: ahead, heading }
        }
    }

    /// How far outwards from an edge the value passes one half, if a pixel beside it is grey.
    fn shift(&self, edge: Edge) -> Option<f64> {
        let (liquid, wall) =
            (self.value(edge.pixel)?, self.value(plus(edge.pixel, edge.outwards()))?);
        let shift = f64::from((liquid - 0.5) / (liquid - wall) - 0.5);
        (liquid < 1.0 - PURE || wall > PURE).then_some(shift.clamp(-MOST_SHIFT, MOST_SHIFT))
    }

    /// In pixels. Stairs become slopes, through the middles of their steps or through the greys.
    fn ring(&self, mut edges: Vec<Edge>, is_blocks: bool) -> Ring {
        let first_turn = edges.iter().position(|edge| edge.heading != edges[0].heading);
        edges.rotate_left(first_turn.unwrap_or(0));
        let is_grey = 8 * edges.iter().filter_map(|&edge| self.shift(edge)).count() > edges.len();
        let runs: Vec<&[Edge]> = edges.chunk_by(|a, b| a.heading == b.heading).collect();
        let run = |place: usize| runs[place % runs.len()];
        let is_stair =
            |place| run(place).len() == 1 && run(place - 1)[0].heading == run(place + 1)[0].heading;
        let mut ring = Ring::new();
        for place in runs.len()..2 * runs.len() {
            let (own, last) = (run(place), run(place)[run(place).len() - 1]);
            if is_grey {
                ring.extend(
                    own.iter().map(|&edge| edge.point(0.0, 0.5 + self.shift(edge).unwrap_or(0.0))),
                );
            } else {
                ring.push(own[0].point((own.len() - 1) as f64 / 2.0, 0.5));
            }
            let is_sharp = !is_grey || self.shift(last).or(self.shift(run(place + 1)[0])).is_none();
            if is_sharp && (is_blocks || !(is_stair(place) || is_stair(place + 1))) {
                let ahead = plus(last.pixel, last.heading);
                let touches =
                    !self.is_liquid(ahead) && self.is_liquid(plus(ahead, last.outwards()));
                // Where two walls share only a corner, they get a neck.
                let corners: &[_] = if touches { &[[0.3, 0.5], [0.5, 0.3]] } else { &[[0.5, 0.5]] };
                ring.extend(corners.iter().map(|&[ahead, out]| last.point(ahead, out)));
            }
        }
        let tolerance = if is_blocks && !is_grey { 1e-9 } else { SIMPLIFICATION };
        let simple = geo::Polygon::new(ring.into(), Vec::new()).simplify(tolerance);
        simple.exterior().coords().skip(1).map(|&corner| corner.into()).collect()
    }

    /// The outlines, centred on the origin, for pixels of this side. `None` if they are far too long.
    pub fn rings(&self, side: f64) -> Option<Vec<Ring>> {
        let (columns, rows) = (self.columns as i32, self.rows() as i32);
        let (mut is_traced, mut rings, mut length) =
            (vec![false; self.values.len()], Vec::new(), 0);
        // Every outline has a lower edge of some pixel.
        for pixel in (0..rows).flat_map(|y| (0..columns).map(move |x| [x, y])) {
            let is_new = |is_traced: &[bool], pixel| {
                self.index(pixel).is_some_and(|index| !is_traced[index])
            };
            if !self.is_liquid(pixel)
                || self.is_liquid(plus(pixel, [0, -1]))
                || !is_new(&is_traced, pixel)
            {
                continue;
            }
            let (mut edge, mut edges) = (Edge { pixel, heading: [1, 0] }, Vec::new());
            while edge.heading != [1, 0] || is_new(&is_traced, edge.pixel) {
                is_traced[self.index(edge.pixel)?] |= edge.heading == [1, 0];
                edges.push(edge);
                edge = self.next(edge);
            }
            length += edges.len();
            if length > MOST_EDGES {
                return None;
            }
            // Short decimals keep the stored settings small.
            let placed = |at: Position| {
                let centred = [at[0] - f64::from(columns) / 2.0, at[1] - f64::from(rows) / 2.0];
                centred.map(|along| {
                    crate::number_format::tidy((along * 100.0).round() / 100.0 * side) + 0.0
                })
            };
            rings.push(self.ring(edges, side >= BLOCK).into_iter().map(placed).collect());
        }
        Some(rings)
    }

    /// Whether liquid goes round the picture's border, and one large island lies within, as in the negative of a chip.
    pub fn looks_inverted(&self, rings: &[Ring]) -> bool {
        let (columns, rows) = (self.columns as i32, self.rows() as i32);
        let border = (0..columns).flat_map(|x| [[x, 0], [x, rows - 1]]);
        let border = border.chain((0..rows).flat_map(|y| [[0, y], [columns - 1, y]]));
        let liquid = border.filter(|&pixel| self.is_liquid(pixel)).count();
        let islands = rings.iter().map(|ring| (-signed_area(ring)).max(0.0));
        let (largest, all) =
            islands.fold((0f64, 0.0), |(most, sum), area| (most.max(area), sum + area));
        let has_walls = self.values.iter().any(|&value| value <= 0.5);
        has_walls && liquid > (3 * (columns + rows) / 2) as usize && 2.0 * largest >= all
    }
}
