//! A run's frames in the extended XYZ format, which OVITO and ASE read.

use std::fmt::Write;
use std::ops::Range;

use rayon::prelude::*;

use crate::Result;
use crate::config::Run;
use crate::model::Position;
use crate::tracks::{Sampling, SimulatedRun};

/// Positions that are held and formatted at once, unless one frame has more.
const HELD: usize = 1 << 20;

/// Gives the text to `put`, a frame at a time, and returns the droplets' lines in it. `number` gives a droplet's in the whole run.
pub(super) fn write(
    source: &dyn SimulatedRun,
    (droplets, number): (&[Range<usize>], &(dyn Fn(usize) -> u64 + Sync)),
    sampling: Sampling,
    mut put: impl FnMut(&str) -> Result<()>,
) -> Result<usize> {
    let (grid, count) = (source.run().and_then(Run::grid), sampling.count(source));
    let (radius, period) =
        grid.map_or((1.0, None), |grid| (grid.diameter / 2.0, grid.domain().period()));
    let cell = grid.map_or(String::new(), |grid| {
        let ([width, height], [left, bottom], wraps) = (grid.bounds().sides(), grid.bounds().low, if period.is_some() { "T" } else { "F" });
        format!("Lattice=\"{width:?} 0 0 0 {height:?} 0 0 0 {:?}\" Origin=\"{left:?} {bottom:?} {:?}\" pbc=\"{wraps} {wraps} F\" ", 2.0 * radius, -radius)
    });
    // OVITO takes a particle's periodic image only from a column named map_shift.
    let columns = if period.is_some() { ":periodic_image:I:3:map_shift:I:3" } else { "" };
    let frame = |sample: usize, positions: &mut dyn Iterator<Item = (usize, Position)>| {
        let (mut lines, mut rows) = (String::new(), 0);
        for (droplet, place) in positions.filter(|(_, place)| place[0].is_finite()) {
            let image = place.map(|at| period.map_or(0, |side| (at / side).round() as i64));
            let [x, y] =
                [0, 1].map(|axis| place[axis] - image[axis] as f64 * period.unwrap_or(0.0));
            let _ = write!(lines, "X {x:?} {y:?} 0 {} {radius:?}", number(droplet));
            let _ = if period.is_some() {
                writeln!(lines, " {0} {1} 0 {0} {1} 0", image[0], image[1])
            } else {
                writeln!(lines)
            };
            rows += 1;
        }
        let time = source.times()[sampling.frame(sample)];
        (
            format!(
                "{rows}\n{cell}Properties=species:S:1:pos:R:3:id:I:1:radius:R:1{columns} Time={time:?}\n{lines}"
            ),
            rows,
        )
    };
    let length =
        (HELD / (droplets.iter().map(Range::len).sum::<usize>() * sampling.stride as usize)).max(1);
    let mut rows = 0;
    for samples in (0..count).step_by(length).map(|start| start..count.min(start + length)) {
        let frames = sampling.frame(samples.start)..sampling.frame(samples.end - 1) + 1;
        let blocks = droplets
            .iter()
            .map(|range| source.rectangle(frames.clone(), range.clone()))
            .collect::<Result<Vec<_>>>()?;
        let of_sample = |sample: usize| {
            let row = sampling.frame(sample) - frames.start;
            let mut positions = droplets.iter().zip(&blocks).flat_map(|(range, block)| {
                range.clone().zip(block[row * range.len()..].iter().copied())
            });
            frame(sample, &mut positions)
        };
        for (text, lines) in samples.into_par_iter().map(of_sample).collect::<Vec<_>>() {
            put(&text)?;
            rows += lines;
        }
    }
    Ok(rows)
}
