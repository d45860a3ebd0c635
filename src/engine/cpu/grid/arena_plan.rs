//! How an arena's cells lie in memory, and which of them a sweep visits. All the boxes of a run share one plan.

use std::collections::HashMap;
use std::ops::Range;

use crate::engine::cpu::lanes::LANES;
use crate::geometry::Cells;

/// Nodes in a vector of a sweep. Narrow vectors waste less on a narrow channel.
pub(super) const WIDTH: usize = 8;
/// Rows in a band, which one thread takes.
pub(super) const BAND: usize = 16;

/// w/a for a vector of nodes, towards the left, the right, below and above. It is zero for a node that cannot change.
pub(super) type Weights = [[f32; WIDTH]; 4];

/// The liquid of some rows, as places in the whole field.
#[derive(Default)]
pub(super) struct Band {
    /// Whole vectors of whole cells, which take the plain stencil.
    pub plain: Vec<Range<usize>>,
    /// Vectors in which some node is cut by a wall, or held, each with the number of its weights.
    pub cut: Vec<(Range<usize>, usize)>,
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
    /// Each kind once. Straight walls have few, which then stay in the cache.
    pub weights: Vec<Weights>,
    /// For each row, the columns that reservoirs hold, and their values. Empty with no reservoirs.
    pub held: Vec<Vec<(Range<usize>, f32)>>,
    pub gauge: Option<usize>,
    pub liquid_count: usize,
    columns: usize,
    /// For each row and each vector in it: the first row from there on, and the end of the last up to there, in which that
    /// vector or the next has liquid.
    liquid_rows: Vec<[u32; 2]>,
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
            weights: Vec::new(),
            liquid_rows: Vec::new(),
            held: Vec::new(),
            gauge: None,
            liquid_count: cells.liquid_count(),
            columns,
        };
        plan.gauge = cells.gauge().map(|node| plan.place(node));
        let mut kinds = HashMap::new();
        for row in 0..rows {
            let nodes = row * columns..(row + 1) * columns;
            for (laid, faces) in plan.faces.iter_mut().zip(&cells.faces) {
                laid[(row + 1) * pitch..][..columns].copy_from_slice(&faces[nodes.clone()]);
            }
            plan.bands.extend((row % BAND == 0).then(Band::default));
            nodes
                .clone()
                .step_by(WIDTH)
                .for_each(|first| plan.add(cells, first..nodes.end.min(first + WIDTH), &mut kinds));
            if !cells.reservoirs.is_empty() {
                let mut end = 0;
                let runs = cells.held_by[nodes.clone()].chunk_by(PartialEq::eq).filter_map(|run| {
                    end += run.len();
                    Some((end - run.len()..end, cells.held(nodes.start + end - 1)? as f32))
                });
                plan.held.push(runs.collect());
            }
        }
        plan.find_liquid_rows(rows);
        plan
    }

    fn find_liquid_rows(&mut self, rows: usize) {
        let across = self.pitch / WIDTH;
        let mut table = vec![[rows as u32, 0]; across * rows];
        for place in self.liquid().flat_map(|run| run.step_by(WIDTH)) {
            let (vector, row) = (place / WIDTH - across, (place / self.pitch - 1) as u32);
            table[vector - usize::from(vector % across > 0)..=vector].fill([row, row + 1]);
        }
        for later in across..table.len() {
            let earlier = table.len() - 1 - later;
            table[later][1] = table[later][1].max(table[later - across][1]);
            table[earlier][0] = table[earlier][0].min(table[earlier + across][0]);
        }
        self.liquid_rows = table;
    }

    /// These rows, less those at either end that have no liquid in the sixteen nodes from `column`.
    #[inline(always)]
    pub fn trimmed(&self, rows: &Range<usize>, column: usize) -> Range<usize> {
        let at = |row: usize| self.liquid_rows[(row * self.pitch + column) / WIDTH];
        at(rows.start)[0] as usize..at(rows.end - 1)[1] as usize
    }

    fn add(
        &mut self,
        cells: &Cells,
        nodes: Range<usize>,
        kinds: &mut HashMap<[[u32; WIDTH]; 4], usize>,
    ) {
        if nodes.clone().all(|node| cells.share[node] == 0.0) {
            return;
        }
        let (first, mut own) = (self.place(nodes.start), Weights::default());
        for (lane, node) in nodes.enumerate().filter(|&(_, node)| cells.is_free(node)) {
            for (weights, (_, face)) in own.iter_mut().zip(cells.around(node)) {
                weights[lane] = face / cells.share[node];
            }
        }
        let Some(band) = self.bands.last_mut() else { return };
        extend(&mut band.liquid, first);
        if own == [[1.0; WIDTH]; 4] {
            return extend(&mut band.plain, first);
        }
        let kind = *kinds.entry(bytemuck::cast(own)).or_insert_with(|| {
            self.weights.push(own);
            self.weights.len() - 1
        });
        match band.cut.last_mut() {
            Some((last, its_kind)) if (last.end, *its_kind) == (first, kind) => last.end += WIDTH,
            _ => band.cut.push((first..first + WIDTH, kind)),
        }
    }

    /// The node at a place in the field, unless that is past a row's end.
    pub fn node(&self, place: usize) -> Option<usize> {
        let (row, column) = (place / self.pitch - 1, place % self.pitch);
        (column < self.columns).then_some(row * self.columns + column)
    }

    /// Of a node, in the field.
    pub fn place(&self, node: usize) -> usize {
        (node / self.columns + 1) * self.pitch + node % self.columns
    }

    pub fn liquid(&self) -> impl Iterator<Item = Range<usize>> {
        self.bands.iter().flat_map(|band| &band.liquid).cloned()
    }
}
