//! An arena as finite volumes: a cell about each node, with the share of its area and of each face that is liquid.
//!
//! Then a ∂c/∂t = (μ/h²) Σ w (c′ − c) for a cell of share a, over faces of share w to neighbours that hold c′.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use super::arena::Arena;
use super::steady;
use crate::model::{Bounds, Position};
use crate::shapes::{Shape, between};

/// A share that is this near to 0 or to 1 is rounded to it.
const NEGLIGIBLE: f64 = 1e-4;

/// Nodes in rows, counted from the lower left.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Lattice {
    /// The first node.
    pub corner: Position,
    pub cell: f64,
    /// Along x and along y.
    pub shape: [usize; 2],
}

impl Lattice {
    /// The multiples of `cell` whose cells cover these bounds.
    pub fn covering(Bounds { low, high }: Bounds, cell: f64) -> Self {
        let first = low.map(|at| (at / cell + 1e-6).round());
        let last = [0, 1].map(|axis| (high[axis] / cell - 1e-6).round().max(first[axis] + 1.0));
        let shape = [0, 1].map(|axis| (last[axis] - first[axis]) as usize + 1);
        Self { corner: first.map(|node| node * cell), cell, shape }
    }

    pub fn count(&self) -> usize {
        self.shape[0] * self.shape[1]
    }

    pub fn coordinate(&self, axis: usize, node: usize) -> f64 {
        node as f64 * self.cell + self.corner[axis]
    }

    pub fn position(&self, node: usize) -> Position {
        [self.coordinate(0, node % self.shape[0]), self.coordinate(1, node / self.shape[0])]
    }
}

/// A shape in which the concentration is held.
#[derive(Debug, Clone)]
pub(crate) struct Reservoir {
    pub shape: Shape,
    pub value: f64,
}

#[derive(Debug)]
pub(crate) struct Cells {
    pub lattice: Lattice,
    /// a, for each node, after slivers have borrowed from their neighbours.
    pub share: Vec<f32>,
    /// w, of the face between each node and the next along x, and along y.
    pub faces: [Vec<f32>; 2],
    pub reservoirs: Vec<Reservoir>,
    /// For each node, the number of the reservoir that holds it, counted from 1, or else 0.
    pub held_by: Vec<u8>,
    /// The steady fields that have been solved for, by the bits of k/μ.
    steady: Mutex<HashMap<u64, Arc<[f64]>>>,
}

/// Amounts that each count from some point of a row to its end.
struct Rows {
    changes: Vec<f64>,
    length: usize,
}

impl Rows {
    fn new([length, count]: [usize; 2]) -> Self {
        Self { changes: vec![0.0; (length + 1) * count], length }
    }

    fn add_from(&mut self, along: f64, row: usize, amount: f64) {
        let cell = (along as usize).min(self.length - 1);
        let before = (along - cell as f64).clamp(0.0, 1.0);
        if let Some([own, next]) =
            self.changes.get_mut(row * (self.length + 1) + cell..).and_then(<[_]>::first_chunk_mut)
        {
            (*own, *next) = (*own + amount * (1.0 - before), *next + amount * before);
        }
    }

    fn shares(self) -> Vec<f32> {
        let summed = self.changes.chunks(self.length + 1).flat_map(|row| {
            row[..self.length].iter().scan(0.0, |sum, change| {
                *sum += change;
                Some(*sum)
            })
        });
        let rounded = |share: f64| match share {
            ..NEGLIGIBLE => 0.0,
            _ if share > 1.0 - NEGLIGIBLE => 1.0,
            _ => share as f32,
        };
        summed.map(rounded).collect()
    }
}

/// Each whole number that a side passes along an axis, with the share of the way at which it does.
fn passings([a, b]: [Position; 2], axis: usize) -> impl Iterator<Item = (usize, f64)> {
    let (low, high) = (a[axis].min(b[axis]), a[axis].max(b[axis]));
    (low as usize + 1..=high as usize)
        .map(move |line| (line, (line as f64 - a[axis]) / (b[axis] - a[axis])))
}

/// The liquid's share of each cell. The `sides` are in cells, from the first cell's corner.
fn areas(sides: impl Iterator<Item = [Position; 2]>, shape: [usize; 2]) -> Vec<f32> {
    let mut rows = Rows::new(shape);
    for side @ [a, b] in sides {
        let mut cuts: Vec<f64> =
            passings(side, 0).chain(passings(side, 1)).map(|(_, share)| share).collect();
        cuts.extend([0.0, 1.0]);
        cuts.sort_by(f64::total_cmp);
        for part in cuts.windows(2) {
            let [x, y] = between(a, b, (part[0] + part[1]) / 2.0);
            rows.add_from(x, y as usize, (a[1] - b[1]) * (part[1] - part[0]));
        }
    }
    rows.shares()
}

/// The liquid's share of each cell's upper face.
fn upper_faces(sides: impl Iterator<Item = [Position; 2]>, shape: [usize; 2]) -> Vec<f32> {
    let mut rows = Rows::new(shape);
    for side @ [a, b] in sides {
        for (line, share) in passings(side, 1).filter(|(line, _)| *line < shape[1]) {
            rows.add_from(between(a, b, share)[0], line - 1, (a[1] - b[1]).signum());
        }
    }
    rows.shares()
}

/// The most that each face may keep, so that together they have no more than `total`.
fn ceiling(mut faces: [f32; 4], mut total: f32) -> f32 {
    faces.sort_by(f32::total_cmp);
    for (face, left) in faces.into_iter().zip([4.0, 3.0, 2.0, 1.0]) {
        if face * left > total {
            return total / left;
        }
        total -= face;
    }
    1.0
}

impl Cells {
    pub fn new(arena: &Arena, lattice: Lattice, reservoirs: Vec<Reservoir>) -> Self {
        let Lattice { corner, cell, shape: shape @ [columns, rows] } = lattice;
        let in_cells =
            |at: Position| [0, 1].map(|axis| ((at[axis] - corner[axis]) / cell + 0.5).max(0.0));
        let sides = || arena.rings.sides().map(|side| side.map(in_cells));
        // A mirror in the diagonal turns the rings round, so their sides are reversed.
        let turned =
            upper_faces(sides().map(|[a, b]| [[b[1], b[0]], [a[1], a[0]]]), [rows, columns]);
        let along_x =
            (0..lattice.count()).map(|node| turned[node % columns * rows + node / columns]);
        let mut cells = Self {
            lattice,
            share: areas(sides(), shape),
            faces: [along_x.collect(), upper_faces(sides(), shape)],
            reservoirs,
            held_by: Vec::new(),
            steady: Mutex::default(),
        };
        cells.lend_to_slivers();
        cells.limit_slivers();
        cells.held_by = (0..lattice.count()).map(|node| cells.reservoir_at(node)).collect();
        cells
    }

    /// A whole cell has Σw = 4a. A sliver has more, and would need a shorter step, so it takes the area that its neighbours can spare.
    /// That moves area by one cell, which errs as h². Narrowing the faces alone would slow the flux along a slanting wall, which errs as h.
    fn lend_to_slivers(&mut self) {
        let nodes = 0..self.share.len();
        let over_open_faces = |node: usize, value: &dyn Fn(usize) -> f32| -> f32 {
            let open = self.around(node).into_iter().filter(|(_, face)| *face > 0.0);
            open.map(|(other, _)| value(other)).sum()
        };
        let excess = |node: usize| {
            self.share[node] - self.around(node).iter().map(|(_, face)| face / 4.0).sum::<f32>()
        };
        let spare: Vec<f32> = nodes.clone().map(|node| excess(node).max(0.0)).collect();
        // The part of each neighbour's spare area that a sliver asks for.
        let ask = |node: usize| match -excess(node) {
            lack if lack > 0.0 && self.share[node] > 0.0 => {
                lack / over_open_faces(node, &|other| spare[other]).max(lack)
            }
            _ => 0.0,
        };
        let asked: Vec<f32> = nodes.clone().map(ask).collect();
        let wanted = |node: usize| over_open_faces(node, &|other| asked[other]);
        let offer = |node: usize| spare[node] / wanted(node).max(1.0);
        let gain = |node: usize| match asked[node] > 0.0 {
            true => asked[node] * over_open_faces(node, &offer),
            false => -offer(node) * wanted(node),
        };
        self.share = nodes.map(|node| self.share[node] + gain(node)).collect();
    }

    /// Where a sliver still has Σw > 4a, its widest faces are narrowed.
    fn limit_slivers(&mut self) {
        let ceilings: Vec<f32> = (0..self.share.len())
            .map(|node| ceiling(self.around(node).map(|(_, face)| face), 4.0 * self.share[node]))
            .collect();
        for (faces, stride) in self.faces.iter_mut().zip([1, self.lattice.shape[0]]) {
            for (node, face) in faces.iter_mut().enumerate() {
                *face = face
                    .min(ceilings[node])
                    .min(ceilings.get(node + stride).copied().unwrap_or(0.0));
            }
        }
    }

    /// A node is held if it is within half a cell of a reservoir, so that the edge is moved neither in nor out on average.
    fn reservoir_at(&self, node: usize) -> u8 {
        if self.share[node] == 0.0 || self.reservoirs.is_empty() {
            return 0;
        }
        let ([x, y], near) = (self.lattice.position(node), 0.49 * self.lattice.cell);
        let probes = [[x, y], [x - near, y], [x + near, y], [x, y - near], [x, y + near]];
        let holder =
            |at| self.reservoirs.iter().rposition(|reservoir| reservoir.shape.contains(at));
        probes.into_iter().find_map(holder).map_or(0, |place| place as u8 + 1)
    }

    /// The neighbours to the left, right, below and above, each with its face's share. Past an edge it is the node itself.
    pub fn around(&self, node: usize) -> [(usize, f32); 4] {
        let ([along_x, along_y], columns) = (&self.faces, self.lattice.shape[0]);
        let before = |faces: &[f32], stride| {
            node.checked_sub(stride).map_or((node, 0.0), |other| (other, faces[other]))
        };
        let after = |faces: &[f32], stride| {
            if faces[node] > 0.0 { (node + stride, faces[node]) } else { (node, 0.0) }
        };
        [before(along_x, 1), after(along_x, 1), before(along_y, columns), after(along_y, columns)]
    }

    /// The concentration at which a reservoir holds this node.
    pub fn held(&self, node: usize) -> Option<f64> {
        usize::from(self.held_by[node]).checked_sub(1).map(|place| self.reservoirs[place].value)
    }

    /// Whether the concentration at this node can change.
    pub fn is_free(&self, node: usize) -> bool {
        self.share[node] > 0.0 && self.held_by[node] == 0
    }

    pub fn liquid_count(&self) -> usize {
        self.share.iter().filter(|&&share| share > 0.0).count()
    }

    /// The node whose value is taken out of an f32 field from time to time, unless reservoirs bound the field.
    /// It is the middle one of the liquid, which is unlikely to be in a small pocket.
    pub fn gauge(&self) -> Option<usize> {
        let mut liquid = (0..self.share.len()).filter(|&node| self.share[node] > 0.0);
        liquid.nth(self.liquid_count() / 2).filter(|_| self.reservoirs.is_empty())
    }

    /// The solution of μ Δc = k c with the reservoirs' values, for this k/μ.
    pub fn steady_field(&self, screening: f64) -> Arc<[f64]> {
        let mut solved = self.steady.lock().unwrap_or_else(PoisonError::into_inner);
        let solve = || {
            let held: Vec<_> = (0..self.share.len()).map(|node| self.held(node)).collect();
            let sink = screening * self.lattice.cell.powi(2);
            steady::solve(&held, &self.share, |node| self.around(node), sink).into()
        };
        Arc::clone(solved.entry(screening.to_bits()).or_insert_with(solve))
    }
}
