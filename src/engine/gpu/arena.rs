//! An arena as the GPU holds it: the table that shaders/arena.wgsl reads, and the dispatches of its field.

use std::collections::BTreeSet;

use bytemuck::{bytes_of, cast, cast_slice};

use super::layout::{ArenaHead, spread};
use crate::config::{Grid, Run};
use crate::engine::NEVER;
use crate::geometry::{Arena, Cells, Lattice};

/// Nodes along a tile of a sweep.
const TILE: usize = 8;

pub(super) struct ArenaShape {
    /// Binding 9.
    pub table: Vec<u8>,
    tile_count: u32,
    /// Those of the run's points.
    strides: BTreeSet<u32>,
}

/// The tiles that have liquid, numbered by rows.
fn tiles(cells: &Cells) -> Vec<u32> {
    let [columns, rows] = cells.lattice.shape;
    let across = columns.div_ceil(TILE);
    let mut has_liquid = vec![false; across * rows.div_ceil(TILE)];
    for (node, &share) in cells.share.iter().enumerate() {
        has_liquid[node / columns / TILE * across + node % columns / TILE] |= share > 0.0;
    }
    (0..).zip(has_liquid).filter_map(|(tile, has_liquid)| has_liquid.then_some(tile)).collect()
}

/// The steps before `now` that have a sweep.
pub(super) fn swept_before(now: u32, stride: u32) -> u32 {
    (now + (stride - 1) / 2) / stride
}

impl ArenaShape {
    pub fn new(run: &Run, grid: &Grid, Arena { mirrors, .. }: &Arena) -> Self {
        let (Lattice { corner, cell, shape }, cells) = (grid.lattice, grid.cells.as_deref());
        let mut entries: Vec<[u32; 4]> = Vec::new();
        if let Some(cells) = cells {
            entries.extend((0..grid.lattice.count()).map(|node| {
                let inverse = if cells.is_free(node) { cells.share[node].recip() } else { 0.0 };
                cast::<_, [u32; 4]>([cells.faces[0][node], cells.faces[1][node], inverse, 0.0])
            }));
        }
        let first_mirror = entries.len() as u32;
        for mirror in &mirrors.all {
            // As a droplet is held, so that the way between them keeps its digits far from the origin.
            let apart = [0, 1].map(|axis| mirror.middle[axis] - corner[axis]);
            let anchor = apart.map(|length| (length / cell).round());
            let offset = [0, 1].map(|axis| ((apart[axis] - anchor[axis] * cell) as f32).to_bits());
            entries.push(cast([anchor.map(|node| (node as i32).cast_unsigned()), offset]));
            let [x, y] = mirror.normal;
            entries
                .push([x, y, mirror.curvature, mirror.reach].map(|value| (value as f32).to_bits()));
        }
        let tiles = cells.map_or(Vec::new(), tiles);
        let [starts, listed, first_tile] =
            [&mirrors.starts, &mirrors.listed, &tiles].map(|words| {
                let first = entries.len() as u32;
                entries.extend(
                    words.chunks(4).map(|four| [0, 1, 2, 3].map(|at| four[at.min(four.len() - 1)])),
                );
                first
            });
        let head = ArenaHead {
            shape: shape.map(|nodes| nodes as u32),
            bin_shape: mirrors.shape.map(|bins| bins as u32),
            bin_corner: [0, 1].map(|axis| (mirrors.corner[axis] - corner[axis]) as f32),
            bin: mirrors.bin as f32,
            depth: mirrors.depth as f32,
            mirrors: first_mirror,
            starts,
            listed,
            tiles: first_tile,
            tile_count: tiles.len() as u32,
            gauge: cells.and_then(Cells::gauge).map_or(NEVER, |node| node as u32),
            padding: [0; 2],
        };
        Self {
            table: [bytes_of(&head), cast_slice(&entries)].concat(),
            tile_count: head.tile_count,
            strides: run.points.iter().map(|point| grid.sweep_stride(point, run.dt)).collect(),
        }
    }

    /// The workgroups of a sweep of so many boxes, if any box has one at this step.
    pub fn sweep(&self, step: u32, boxes: u32) -> Option<[u32; 3]> {
        let [along, rows] = spread(self.tile_count);
        self.strides
            .iter()
            .any(|stride| step % stride == stride / 2)
            .then_some([along, rows, boxes])
    }
}
