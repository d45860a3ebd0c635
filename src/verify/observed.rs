//! What a backend makes of its paths as they pass: their sums, and their exits.

use super::steps::Finding;
use crate::model::Position;
use crate::runner::Paths;
use crate::shapes::distance;
use crate::statistics::{
    DROPPED_BITS, GroupSums, MAP_CELLS, Statistics, Term, map_cell, plain_sums,
};

/// A block's f32 positions span up to 512 frames, so a step is rounded by up to 512 times 2⁻²⁵ at each end, and r⁴ by four times that.
const SUM_ERROR: f64 = 1e-4;
/// Of the counts in a histogram or a map: about one term in 10⁵ is within rounding of an edge.
const MISPLACED: f64 = 1e-3;
/// Paths part by some 10⁻⁴ radii in these short runs, and about as small a share of the tests for an exit is that close.
/// Each droplet has up to a hundred.
const OTHER_EXITS: f64 = 0.03;
const PARTED: f64 = 0.01;

/// Compares the sums of a run with those that plain f64 takes from `whole`, which is the same run with every path.
pub(super) fn compare_sums(statistics: &Statistics, whole: &Paths) -> Vec<Finding> {
    let layout = &statistics.layout;
    let mut found = GroupSums::empty(layout);
    statistics.groups_at(0).for_each(|(_, sums)| found.join(&sums));
    let present =
        |droplet| whole.track(droplet).into_iter().take_while(|at| !at[0].is_nan()).collect();
    let paths: Vec<Vec<Position>> = (0..whole.droplets()).map(present).collect();
    let plain = plain_sums(layout, &paths);
    let steps = plain[0].iter().map(|cell| cell[Term::Overlapping as usize]);
    let mean_step =
        steps.clone().map(|sums| sums[0]).sum::<f64>() / steps.map(|sums| sums[2]).sum::<f64>();
    let mut worst = f64::from(found.droplets() != paths.len() || !found.is_sound());
    for (lag, cells) in plain.iter().enumerate() {
        for (age, cell) in cells.iter().enumerate() {
            for ((term, plain), found) in Term::ALL.into_iter().zip(cell).zip(found.cell(lag, age))
            {
                // Sums of either sign are measured against the size of their terms.
                let size = match term {
                    Term::Cosine => plain[2],
                    Term::StepProduct => plain[2] * mean_step,
                    _ => plain[0],
                };
                for (sum, size) in [size, plain[1], 1.0].into_iter().enumerate() {
                    let error = (found[sum] - plain[sum]).abs() / size.max(f64::MIN_POSITIVE);
                    worst = if error.is_nan() { f64::INFINITY } else { worst.max(error) };
                }
            }
        }
    }
    vec![("sums", worst, SUM_ERROR), ("counts", misplaced(&found, &paths, whole), MISPLACED)]
}

/// The share of the counts of the first lag's histograms, and of the maps, that are in another bin than the paths give.
fn misplaced(found: &GroupSums, paths: &[Vec<Position>], whole: &Paths) -> f64 {
    let layout = found.layout;
    let [histogram, lowest] = layout.lags[0].histogram.unwrap_or_default();
    let of_age = |age| [found.map(age), found.histogram(histogram, age)].concat();
    let mut counts: Vec<Vec<i64>> = (0..layout.coarse_ages.len()).map(of_age).collect();
    let first_bin = usize::from(layout.has_map) * MAP_CELLS * MAP_CELLS;
    let mut all = 0.0;
    for (path, frame) in
        paths.iter().flat_map(|path| (0..path.len()).map(move |frame| (path, frame)))
    {
        let counts = &mut counts[layout.coarse_age(frame as u64)];
        let bin = path.get(frame + 1).map(|&next| {
            let bin = (distance(path[frame], next).powi(2).to_bits() >> DROPPED_BITS) as usize;
            (first_bin + (bin + 1).saturating_sub(lowest)).min(counts.len() - 1)
        });
        for place in bin.into_iter().chain(map_cell(path[frame], whole.0.run.domain())) {
            counts[place] -= 1;
            all += 1.0;
        }
    }
    counts.iter().flatten().map(|count| count.abs()).sum::<i64>() as f64 / (2.0 * all)
}

/// The share of the droplets that leave otherwise than the reference's do on the same noise, or whose paths part from its.
pub(super) fn compare_exits(paths: &Paths, reference: &Paths) -> Finding {
    let differs = |&droplet: &usize| {
        let mut places = paths.track(droplet).into_iter().zip(reference.track(droplet));
        paths.0.left[droplet] != reference.0.left[droplet]
            || places.any(|(a, b)| distance(a, b) > PARTED)
    };
    (
        "exit",
        (0..paths.droplets()).filter(differs).count() as f64 / paths.droplets() as f64,
        OTHER_EXITS,
    )
}
