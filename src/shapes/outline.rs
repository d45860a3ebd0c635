//! The exact outline of a shape, as segments and arcs.
//!
//! The edges of its parts are cut wherever they meet. A piece is kept if the shape lies on one side of it and not on
//! the other, so a seam between two parts is no edge.

use std::f64::consts::TAU;

use super::{Shape, between, distance, nearest_on, share_along, sides};
use crate::model::{Bounds, Domain, Position};

/// A step tests every piece up to 31 times, which must fit a GPU's budget of loops.
pub(crate) const MOST_PIECES: usize = 512;
const MOST_CUTS: usize = 1 << 16;
/// Radii: how far to each side a piece is probed. Edges that are nearer than this are one.
const PROBE: f64 = 1e-7;
/// Radii by which pieces overlap, so that no path slips between two.
const JOINT: f64 = 1e-9;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Piece {
    pub ends: [Position; 2],
    pub middle: Position,
    /// From the middle to either end.
    pub reach: f64,
    /// An arc's centre, or a segment's unit normal.
    pub pole: Position,
    /// Zero for a segment.
    pub radius: f64,
}

impl Piece {
    /// The signed distance from its whole line or circle, and whether the nearest point of that is on the piece.
    #[inline]
    fn side(&self, at: Position) -> (f64, bool) {
        let Self { middle, pole, radius, .. } = *self;
        let (side, foot) = if radius > 0.0 {
            let apart = distance(at, pole);
            (apart - radius, between(pole, at, radius / apart.max(f64::MIN_POSITIVE)))
        } else {
            let side = (at[0] - middle[0]) * pole[0] + (at[1] - middle[1]) * pole[1];
            (side, [at[0] - side * pole[0], at[1] - side * pole[1]])
        };
        (side, distance(foot, middle) <= self.reach + JOINT)
    }

    #[inline]
    pub fn distance(&self, at: Position) -> f64 {
        match self.side(at) {
            (side, true) => side.abs(),
            _ => distance(at, self.ends[0]).min(distance(at, self.ends[1])),
        }
    }

    /// Whether a short straight path meets it.
    pub fn is_crossed(&self, from: Position, to: Position) -> bool {
        let meets = |a: Position, b: Position| {
            let (before, after) = (self.side(a).0, self.side(b).0);
            let share = before.abs() / (before - after).abs().max(f64::MIN_POSITIVE);
            before * after <= 0.0 && self.side(between(a, b, share)).1
        };
        // A path can go through a circle and out again.
        let deepest = if self.radius > 0.0 { nearest_on([from, to], self.pole) } else { to };
        meets(from, deepest) || meets(deepest, to)
    }

    pub fn shifted(&self, shift: [f64; 2]) -> Self {
        self.image([1.0; 2], shift)
    }

    /// Mirrored in the axes whose `signs` are −1, and then shifted.
    pub fn image(&self, signs: [f64; 2], shift: [f64; 2]) -> Self {
        let mirrored = |at: Position| [at[0] * signs[0], at[1] * signs[1]];
        let moved = |at: Position| [0, 1].map(|axis| mirrored(at)[axis] + shift[axis]);
        let pole = if self.radius > 0.0 { moved(self.pole) } else { mirrored(self.pole) };
        Self { ends: self.ends.map(moved), middle: moved(self.middle), pole, ..*self }
    }

    pub fn segment(ends: [Position; 2]) -> Self {
        Edge::Segment(ends).piece(0.0, 1.0)
    }

    /// An arc's middle and its span, in turns.
    fn turns(&self) -> [f64; 2] {
        let [middle, end] =
            [self.middle, self.ends[1]].map(|at| Edge::Circle(self.pole, self.radius).place_of(at));
        [middle, 2.0 * ((end - middle + 0.25).rem_euclid(1.0) - 0.25)]
    }

    pub fn length(&self) -> f64 {
        if self.radius > 0.0 { TAU * self.radius * self.turns()[1] } else { 2.0 * self.reach }
    }

    /// The point this `share` of the way along it. An arc of an outline goes anticlockwise.
    pub fn at(&self, share: f64) -> Position {
        if self.radius == 0.0 {
            return between(self.ends[0], self.ends[1], share);
        }
        let [middle, span] = self.turns();
        Edge::Circle(self.pole, self.radius).at(middle + (share - 0.5) * span)
    }

    /// Points along it, close enough to draw.
    pub fn points(self) -> impl Iterator<Item = Position> {
        let count = if self.radius > 0.0 { 48 } else { 1 };
        (0..=count).map(move |point| self.at(f64::from(point) / f64::from(count)))
    }

    /// At one of its points: to the left of a segment, and outwards from an arc.
    pub fn normal_at(&self, at: Position) -> [f64; 2] {
        let Self { pole, radius, .. } = *self;
        if radius > 0.0 { [0, 1].map(|axis| (at[axis] - pole[axis]) / radius) } else { pole }
    }

    /// The two points just beside one of its points: against the normal, and along it.
    pub fn probes(&self, at: Position) -> [Position; 2] {
        let normal = self.normal_at(at);
        [-PROBE, PROBE].map(|apart| [0, 1].map(|axis| at[axis] + apart * normal[axis]))
    }
}

/// A place along an edge goes from 0 to 1.
#[derive(Clone, Copy)]
enum Edge {
    Segment([Position; 2]),
    Circle(Position, f64),
}

fn normal_of([a, b]: [Position; 2]) -> [f64; 2] {
    [(a[1] - b[1]) / distance(a, b), (b[0] - a[0]) / distance(a, b)]
}

impl Edge {
    fn at(self, place: f64) -> Position {
        match self {
            Self::Segment([a, b]) => between(a, b, place),
            Self::Circle([x, y], r) => [x + r * (TAU * place).cos(), y + r * (TAU * place).sin()],
        }
    }

    /// Where it comes nearest to a point.
    fn place_of(self, at: Position) -> f64 {
        match self {
            Self::Segment(ends) => share_along(ends, at).clamp(0.0, 1.0),
            Self::Circle([x, y], _) => ((at[1] - y).atan2(at[0] - x) / TAU).rem_euclid(1.0),
        }
    }

    fn bounds(self) -> Bounds {
        match self {
            Self::Segment(ends) => Bounds::around(ends).widened(PROBE),
            Self::Circle(centre, radius) => Bounds::around([centre]).widened(radius + PROBE),
        }
    }

    fn touches(self, at: Position) -> bool {
        distance(self.at(self.place_of(at)), at) < PROBE
    }

    /// Points among which are all where the two meet, touch or part.
    fn meetings(self, other: Self) -> Vec<Position> {
        // The points of the line through `foot` that lie on a circle, whose centre is `apart` from that foot.
        let chord = |foot: Position, [x, y]: [f64; 2], radius: f64, apart: f64| {
            let half = (radius * radius - apart * apart).max(0.0).sqrt();
            [-half, half].map(|along| [foot[0] - along * y, foot[1] + along * x]).to_vec()
        };
        match (self, other) {
            (Self::Segment(own), Self::Segment([a, b])) => {
                let [x, y] = normal_of(own);
                let [before, after] =
                    [a, b].map(|p| (p[0] - own[0][0]) * x + (p[1] - own[0][1]) * y);
                vec![a, b, between(a, b, before / (before - after))]
            }
            (Self::Segment(ends), Self::Circle(centre, radius))
            | (Self::Circle(centre, radius), Self::Segment(ends)) => {
                let foot = between(ends[0], ends[1], share_along(ends, centre));
                [chord(foot, normal_of(ends), radius, distance(foot, centre)), ends.to_vec()]
                    .concat()
            }
            (Self::Circle(a, r), Self::Circle(b, s)) => {
                let apart = distance(a, b);
                let along = (apart * apart + r * r - s * s) / (2.0 * apart);
                let direction = [0, 1].map(|axis| (b[axis] - a[axis]) / apart);
                chord(between(a, b, along / apart), direction, r, along)
            }
        }
    }

    fn piece(self, from: f64, to: f64) -> Piece {
        let (ends, middle) = ([self.at(from), self.at(to)], self.at((from + to) / 2.0));
        let (pole, radius) = match self {
            Self::Segment(whole) => (normal_of(whole), 0.0),
            Self::Circle(centre, radius) => (centre, radius),
        };
        Piece { ends, middle, reach: distance(middle, ends[0]), pole, radius }
    }
}

fn add_edges(shape: &Shape, edges: &mut Vec<Edge>) {
    let has_length = |ends: &[Position; 2]| distance(ends[0], ends[1]) > PROBE;
    match shape {
        Shape::Disc { centre, radius } => edges.push(Edge::Circle(*centre, *radius)),
        Shape::Polygon(corners) => {
            edges.extend(sides(corners).filter(has_length).map(Edge::Segment))
        }
        Shape::Channel { width, points } => {
            edges.extend(points.iter().map(|&point| Edge::Circle(point, width / 2.0)));
            for leg in sides(points).take(points.len() - 1).filter(has_length) {
                let [x, y] = normal_of(leg);
                let beside = |apart: f64| leg.map(|end| [end[0] + apart * x, end[1] + apart * y]);
                edges.extend([-0.5, 0.5].map(|side| Edge::Segment(beside(side * width))));
            }
        }
        Shape::Outside(inner) => add_edges(inner, edges),
        Shape::Sum(terms) => terms.iter().for_each(|(_, term)| add_edges(term, edges)),
    }
}

/// The pieces across which a droplet in `domain` enters the shape. A periodic box repeats the part of the shape that
/// lies in it. `None` if the edges meet too often.
pub(crate) fn outline(shape: &Shape, domain: Domain) -> Option<Vec<Piece>> {
    let mut edges = Vec::new();
    add_edges(shape, &mut edges);
    let own = edges.len();
    match domain {
        Domain::Plane | Domain::Arena { .. } => {}
        Domain::AboveWall => edges.push(Edge::Segment([[-1e6, 0.0], [1e6, 0.0]])),
        Domain::Box { side, .. } => {
            edges.extend(sides(&Bounds::square(side).corners()).map(Edge::Segment));
        }
    }
    // A periodic box's own edges can bound the shape, which may then meet them from the far side.
    let (bounding, shifts) = match domain.period() {
        Some(side) => {
            (edges.len(), vec![[0.0; 2], [side, 0.0], [-side, 0.0], [0.0, side], [0.0, -side]])
        }
        None => (own, vec![[0.0; 2]]),
    };
    let is_reachable = |at: Position| domain.clamp(at) == at;
    let is_in_box = |at: Position| domain.folded(at) == at;
    let bounds: Vec<Bounds> = edges.iter().map(|edge| edge.bounds()).collect();
    let (mut pieces, mut cut_count) = (Vec::<Piece>::new(), 0);
    for (index, &edge) in edges[..bounding].iter().enumerate() {
        let mut cuts = vec![0.0, 1.0];
        for &[x, y] in &shifts[..if index < own { 1 } else { shifts.len() }] {
            let Piece { ends, .. } = edge.piece(0.0, 1.0).shifted([x, y]);
            let moved = if index < own { edge } else { Edge::Segment(ends) };
            let reach = moved.bounds();
            for (&other, _) in
                edges.iter().zip(&bounds).filter(|(_, own)| own.overlap(reach).is_some())
            {
                let met = moved.meetings(other).into_iter();
                cuts.extend(
                    met.filter(|&at| moved.touches(at) && other.touches(at))
                        .map(|at| moved.place_of(at)),
                );
            }
        }
        cuts.sort_by(f64::total_cmp);
        cuts.dedup();
        cut_count += cuts.len();
        if cut_count > MOST_CUTS {
            return None;
        }
        // Neighbours that are both kept become one piece again.
        let mut kept: Vec<[f64; 2]> = Vec::new();
        for span in cuts.windows(2) {
            let piece = edge.piece(span[0], span[1]);
            let probes = piece.probes(piece.middle);
            let [left, right] = probes.map(|at| shape.contains(domain.folded(at)));
            // Where parts share an edge, the first of them has it.
            let is_shared = |(other, bounds): (&Edge, &Bounds)| {
                bounds.overlap(Bounds::around([piece.middle])).is_some()
                    && [0.0, 0.3, 0.5, 1.0].iter().all(|&share| other.touches(piece.at(share)))
            };
            let is_edge = left != right
                && !edges[..index].iter().zip(&bounds).any(is_shared)
                && probes.into_iter().all(is_reachable)
                && probes.into_iter().any(is_in_box);
            match kept.last_mut() {
                Some(last) if last[1] == span[0] && (is_edge || piece.reach < PROBE) => {
                    last[1] = span[1]
                }
                _ if is_edge && piece.reach >= PROBE => kept.push([span[0], span[1]]),
                _ => {}
            }
        }
        pieces.extend(kept.into_iter().map(|[from, to]| edge.piece(from, to)));
    }
    Some(pieces)
}
