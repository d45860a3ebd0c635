//! The size of a run's file, before it is written.

use crate::config::{InitialField, Run};
use crate::io::labels::stored_parameters;
use crate::runner::MOST_PADDING;
use crate::statistics::Layout;

const METADATA_BYTES: f64 = 2.5e4;
/// Padding on two axes, and the chunks' index and checksums.
const MOST_OVERHEAD: f64 = 2.0 * MOST_PADDING + 0.01;

/// The data, and the metadata of a small file.
pub(crate) fn expected_bytes(run: &Run) -> f64 {
    let (frames, droplets) = (run.frames() as f64, run.kept_droplets() as f64);
    let sample = run.numbers_a_sample() as f64 * if run.store_f64 { 8.0 } else { 4.0 };
    // Beside its parameters, a droplet has its number, its trajectory and a flag. A frame has a step and a time.
    let labels = 17.0
        + 8.0 * stored_parameters(run).count() as f64
        + run.exits.as_ref().map_or(0.0, |_| 16.0);
    let sums = run.keep.map_or(0.0, |_| Layout::of(run).packed_bytes(run));
    let field = run.grid().map_or(0.0, |grid| {
        let (nodes, boxes) = (grid.lattice.count() as f64, run.kept_realisations() as f64);
        let initial =
            if matches!(grid.initial, InitialField::Values(_)) { 8.0 * nodes } else { 0.0 };
        let snapshot = boxes * nodes * if grid.field_f16 { 2.0 } else { 4.0 } + 8.0;
        // An arena's walls, and the two copies of a traced one's text.
        let walls = grid
            .arena
            .as_ref()
            .map_or(0, |arena| 16 * arena.rings.sides().count() + 2 * run.settings.to_toml().len());
        initial
            + walls as f64
            + run.snapshots() as f64 * snapshot
            + if run.snapshots() > 0 { 8.0 * boxes } else { 0.0 }
    });
    frames * (droplets * sample + 16.0) + droplets * labels + field + sums + METADATA_BYTES
}

/// What the disk must have room for.
pub(crate) fn most_bytes(run: &Run) -> f64 {
    expected_bytes(run) * (1.0 + MOST_OVERHEAD)
}
