//! How an arena's cells lie in memory, and which of them a sweep visits. All the boxes of a run share one plan.

use std::ops::Range;

use crate::engine::cpu::lanes::LANES;
use crate::geometry::Cells;

/// Nodes in a vector of a sweep. Narrow vectors waste less on a narrow channel.
pub(super) const WIDTH: usize = 8;
/// Rows in a band, which one thread takes.
pub(super) const BAND: usize = 16;

/// A vector of nodes of which some are cut by a wall, or held.
pub(super) struct Cut {
    pub first: usize,
    /// w/a towards the left, the right, below and above. It is zero for a node that cannot change.
    pub weights: [[f32; WIDTH]; 4],
}

/// The liquid of some rows, as places in the whole field.
#[derive(Default)]
pub(super) struct Band {
    /// Whole vectors of whole cells, which take the plain stencil.
    pub plain: Vec<Range<usize>>,
    pub cut: Vec<Cut>,
    /// Both kinds together.
    pub liquid: Vec<Range<usize>>,
}

/// A field is the rectangle round the arena, with a row before and after it, and room past each row's end.
pub(super) struct ArenaPlan {
    /// Values in a row.
    pub pitch: usize,
    pub length: usize,
    /// w, as the field is laid out.
    pub faces: [Vec<f32>; 2],
    pub bands: Vec<Band>,
    /// For each row, the columns that reservoirs hold, and their values. Empty with no reservoirs.
    pub held: Vec<Vec<(Range<usize>, f32)>>,
    pub gauge: Option<usize>,
    pub liquid_count: usize,
    columns: usize,
}

fn extend(ranges: &mut Vec<Range<usize>>, first: usize) {
    match ranges.last_mut() {
        Some(last) if last.end == first => last.end += WIDTH,
        _ => ranges.push(first..first + WIDTH),
    }
}

impl ArenaPlan {
    /// The values in a row and in a field.
    pub fn sizes([columns, rows]: [usize; 2]) -> [usize; 2] {
        // An odd number of cache lines spreads a column over the cache.
        let pitch = LANES * ((columns.div_ceil(LANES) + 1) | 1);
        [pitch, pitch * (rows + 2)]
    }

    pub fn new(cells: &Cells) -> Self {
        let [columns, rows] = cells.lattice.shape;
        let [pitch, length] = Self::sizes(cells.lattice.shape);
        let mut plan = Self {
            pitch,
            length,
            faces: [(); 2].map(|()| vec![0.0; length]),
            bands: Vec::new(),
            held: Vec::new(),
            gauge: None,
            liquid_count: cells.liquid_count(),
            columns,
        };
        plan.gauge = cells.gauge().map(|node| plan.place(node));
        for row in 0..rows {
            let nodes = row * columns..(row + 1) * columns;
            for (laid, faces) in plan.faces.iter_mut().zip(&cells.faces) {
                laid[(row + 1) * pitch..][..columns].copy_from_slice(&faces[nodes.clone()]);
            }
            plan.bands.extend((row % BAND == 0).then(Band::default));
            nodes
                .clone()
                .step_by(WIDTH)
                .for_each(|first| plan.add(cells, first..nodes.end.min(first + WIDTH)));
            if !cells.reservoirs.is_empty() {
                let mut end = 0;
                let runs = cells.held_by[nodes.clone()].chunk_by(PartialEq::eq).filter_map(|run| {
                    end += run.len();
                    Some((end - run.len()..end, cells.held(nodes.start + end - 1)? as f32))
                });
                plan.held.push(runs.collect());
            }
        }
        plan
    }

    fn add(&mut self, cells: &Cells, nodes: Range<usize>) {
        if nodes.clone().all(|node| cells.share[node] == 0.0) {
            return;
        }
        let mut cut = Cut { first: self.place(nodes.start), weights: [[0.0; WIDTH]; 4] };
        for (lane, node) in nodes.enumerate().filter(|&(_, node)| cells.is_free(node)) {
            for (weights, (_, face)) in cut.weights.iter_mut().zip(cells.around(node)) {
                weights[lane] = face / cells.share[node];
            }
        }
        let Some(band) = self.bands.last_mut() else { return };
        extend(&mut band.liquid, cut.first);
        if cut.weights == [[1.0; WIDTH]; 4] {
            extend(&mut band.plain, cut.first);
        } else {
            band.cut.push(cut);
        }
    }

    /// Of a node, in the field.
    pub fn place(&self, node: usize) -> usize {
        (node / self.columns + 1) * self.pitch + node % self.columns
    }

    pub fn liquid(&self) -> impl Iterator<Item = Range<usize>> {
        self.bands.iter().flat_map(|band| &band.liquid).cloned()
    }
}
