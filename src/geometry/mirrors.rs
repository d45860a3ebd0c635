//! Where a step ends among walls. Twin of shaders/mirrors.wgsl.
//!
//! A droplet's centre is turned back by the walls, moved into the liquid by the clearance, and by circles of that radius
//! about their corners. These mirrors overlap, so the first that a step meets needs no trimming. The step is followed
//! along its whole length, so it cannot jump over a wall.

use std::f64::consts::TAU;

use super::walls::Wall;
use crate::model::{Bounds, Position};
use crate::shapes::distance;

/// A step that needs more straight legs than this ends where the last one does.
pub(super) const MOST_LEGS: usize = 256;
/// Radii: the usual side of a bin. A vast arena has larger ones.
const BIN: f64 = 1.0;
const MOST_BINS: f64 = 1048576.0;

/// A short piece of a line or a circle, which turns back what comes from one side.
///
/// With d = x − `middle`, its level n·d + κ|d|²/2 is zero on it, and near it is the distance into the liquid.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Mirror {
    pub middle: Position,
    /// n, at the middle.
    pub normal: [f64; 2],
    /// κ, which is positive round a pillar and negative in a dish.
    pub curvature: f64,
    /// From the middle to either end.
    pub reach: f64,
}

fn dot(a: [f64; 2], b: [f64; 2]) -> f64 {
    a[0] * b[0] + a[1] * b[1]
}

fn moved(at: Position, direction: [f64; 2], length: f64) -> Position {
    [at[0] + length * direction[0], at[1] + length * direction[1]]
}

impl Mirror {
    fn level(&self, apart: [f64; 2]) -> f64 {
        dot(self.normal, apart) + self.curvature * dot(apart, apart) / 2.0
    }

    /// How far a ray goes before it meets this. One that rounding has left up to `depth` behind it is turned back too.
    #[inline]
    fn meeting(&self, from: Position, direction: [f64; 2], depth: f64) -> Option<f64> {
        // Along the ray, s is counted from its point nearest to the middle. The level there is a + bs + κs²/2.
        let apart = moved(from, self.middle, -1.0);
        let start = dot(apart, direction);
        let nearest = moved(apart, direction, -start);
        let squared = self.reach * self.reach - dot(nearest, nearest);
        if squared < 0.0 {
            return None;
        }
        let (a, b, curvature) = (self.level(nearest), dot(self.normal, direction), self.curvature);
        let (first, last) = (start.max(-squared.sqrt()), squared.sqrt());
        let discriminant = b * b - 2.0 * curvature * a;
        if curvature >= 0.0 && (discriminant < 0.0 || b + curvature * first >= 0.0) {
            return None;
        }
        let root = discriminant.max(0.0).sqrt();
        let s = if b < 0.0 && root > 0.0 { 2.0 * a / (root - b) } else { -(b + root) / curvature };
        let s = s.max(first);
        (s <= last && a + s * (b + curvature * s / 2.0) > -depth).then_some(s - start)
    }

    /// Into the liquid, at a point on it.
    fn normal_at(&self, at: Position) -> [f64; 2] {
        let gradient = moved(self.normal, moved(at, self.middle, -1.0), self.curvature);
        gradient.map(|along| along / dot(gradient, gradient).sqrt())
    }
}

/// The mirrors, and square bins that each list those within a leg's length.
#[derive(Debug)]
pub(crate) struct Mirrors {
    pub all: Vec<Mirror>,
    /// How far behind a mirror a ray is still turned back.
    pub depth: f64,
    pub corner: Position,
    /// A bin's side. A leg is half that at most.
    pub bin: f64,
    pub shape: [usize; 2],
    /// Those of bin i are `listed[starts[i]..starts[i + 1]]`.
    pub starts: Vec<u32>,
    pub listed: Vec<u32>,
}

/// Mirrors no longer than `longest`, along an arc of this radius whose middle has the direction `middle`.
fn along_circle(
    (centre, radius): (Position, f64),
    (middle, angle): (f64, f64),
    facing: f64,
    longest: f64,
) -> impl Iterator<Item = Mirror> {
    let count = (radius * angle / longest).ceil().max(0.0);
    (0..count as usize).map(move |part| {
        let (sin, cos) = (middle + angle * ((part as f64 + 0.5) / count - 0.5)).sin_cos();
        Mirror {
            middle: moved(centre, [cos, sin], radius),
            normal: [facing * cos, facing * sin],
            curvature: facing / radius,
            reach: 2.0 * radius * (angle / count / 4.0).sin(),
        }
    })
}

impl Mirrors {
    pub(super) fn new(walls: &[Wall], bounds: Bounds, clearance: f64, depth: f64) -> Self {
        let [width, height] = bounds.sides();
        let bin = BIN.max((width * height / MOST_BINS).sqrt());
        let mut all = Vec::new();
        for wall @ &Wall { piece, facing } in walls {
            if piece.radius > 0.0 {
                let [x, y] = piece.normal_at(piece.middle);
                let circle = (piece.pole, piece.radius + facing * clearance);
                all.extend(along_circle(
                    circle,
                    (y.atan2(x), piece.length() / piece.radius),
                    facing,
                    bin,
                ));
            } else {
                let (count, normal) = ((piece.length() / bin).ceil(), wall.normal_at(piece.middle));
                all.extend((0..count as usize).map(|part| Mirror {
                    middle: moved(piece.at((part as f64 + 0.5) / count), normal, clearance),
                    normal,
                    curvature: 0.0,
                    reach: piece.reach / count,
                }));
            }
            all.extend(along_circle((wall.at(0.0), clearance), (0.0, TAU), 1.0, bin));
        }
        all.iter_mut().for_each(|mirror| mirror.reach += depth / 5.0);
        let shape = [width, height].map(|side| (side / bin) as usize + 1);
        let (starts, listed) = (vec![0; shape[0] * shape[1] + 1], Vec::new());
        Self { all, depth, corner: bounds.low, bin, shape, starts, listed }.with_lists()
    }

    fn with_lists(mut self) -> Self {
        let mut entries = Vec::new();
        for (number, mirror) in (0..).zip(&self.all) {
            // The excess over a leg covers a GPU's rounding of the bin.
            let reach = mirror.reach + 0.55 * self.bin;
            let [low, high] =
                [-reach, reach].map(|to| self.bin_of(mirror.middle.map(|at| at + to)));
            for row in low[1]..=high[1] {
                entries.extend(
                    (low[0]..=high[0]).map(|column| (row * self.shape[0] + column, number)),
                );
            }
        }
        entries.sort_unstable();
        entries.iter().for_each(|(bin, _)| self.starts[bin + 1] += 1);
        (1..self.starts.len()).for_each(|bin| self.starts[bin] += self.starts[bin - 1]);
        Self { listed: entries.into_iter().map(|(_, number)| number).collect(), ..self }
    }

    #[inline]
    fn bin_of(&self, at: Position) -> [usize; 2] {
        [0, 1].map(|axis| {
            (((at[axis] - self.corner[axis]) / self.bin) as usize).min(self.shape[axis] - 1)
        })
    }

    #[inline]
    fn near(&self, at: Position) -> &[u32] {
        let [column, row] = self.bin_of(at);
        let bin = row * self.shape[0] + column;
        &self.listed[self.starts[bin] as usize..self.starts[bin + 1] as usize]
    }

    /// The length of the next leg of a ray that has `rest` to go, and the mirror that ends it, if one does.
    #[inline]
    fn leg(&self, from: Position, direction: [f64; 2], rest: f64) -> (f64, Option<&Mirror>) {
        let mut first = (rest.min(self.bin / 2.0), None);
        for mirror in self.near(from).iter().map(|&number| &self.all[number as usize]) {
            if let Some(length) =
                mirror.meeting(from, direction, self.depth).filter(|&to| to < first.0)
            {
                first = (length, Some(mirror));
            }
        }
        first
    }

    /// The distance of the first mirror within `reach` along a ray, and its normal there.
    pub(super) fn first_met(
        &self,
        from: Position,
        direction: [f64; 2],
        reach: f64,
    ) -> Option<(f64, [f64; 2])> {
        let mut gone = 0.0;
        while gone < reach - 1e-9 {
            let (length, met) = self.leg(moved(from, direction, gone), direction, reach - gone);
            gone += length;
            if let Some(mirror) = met {
                return Some((gone, mirror.normal_at(moved(from, direction, gone))));
            }
        }
        None
    }

    pub fn step_end(&self, from: Position, to: Position) -> Position {
        let mut rest = distance(from, to);
        if rest == 0.0 || (rest <= self.bin / 2.0 && self.near(from).is_empty()) {
            return to;
        }
        let (mut at, mut direction) = (from, moved(to, from, -1.0).map(|along| along / rest));
        for _ in 0..MOST_LEGS {
            let (length, met) = self.leg(at, direction, rest);
            (at, rest) = (moved(at, direction, length), rest - length);
            if let Some(mirror) = met {
                let normal = mirror.normal_at(at);
                at = moved(at, normal, -mirror.level(moved(at, mirror.middle, -1.0)).min(0.0));
                direction = moved(direction, normal, -2.0 * dot(direction, normal).min(0.0));
            } else if rest <= 0.0 {
                break;
            }
        }
        at
    }
}
