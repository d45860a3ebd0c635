//! Collective measures of droplets that share a box. Frames are streamed, so memory does not grow with their number.

mod boxes;
mod clusters;
mod means;
mod packing;
mod settling;
mod structure;

pub(super) use self::boxes::Boxes;
use self::boxes::Frame;
use self::means::{Means, TIME_BLOCKS};
use self::packing::{PairBins, Probes};
use self::settling::Settling;
use self::structure::Modes;
use super::mean::Curve;
use super::quantity::Estimate;
use crate::Result;
use crate::model::Position;

/// Droplets in all the frames that are measured. A small box counts as `LEAST_COST` of them.
const BUDGET: usize = 1 << 23;
const LEAST_COST: usize = 256;
/// A packed droplet has about this many pairs to search. A pile of droplets with more counts as so many more droplets.
const USUAL_PAIRS: usize = 256;
/// A frame with more pairs than this would take several seconds.
const MOST_PAIRS: usize = 1_000_000_000;
/// Droplets in all the probes of all frames, under which their variance means nothing.
const FEWEST_COUNTED: f64 = 100.0;
/// Frames of each box in the history that shows whether it has settled.
const MOST_TIMES: usize = 128;
/// Boxes are pooled into this many groups for the errors.
const MOST_GROUPS: usize = 32;

/// A measure against what it depends on.
#[derive(Debug, Clone)]
pub(crate) struct Function {
    pub along: Vec<f64>,
    pub curve: Curve,
}

#[derive(Debug, Clone)]
pub(crate) struct Crowd {
    pub boxes: usize,
    pub droplets: usize,
    pub area_fraction: f64,
    /// The frames of each box that were measured, and the times of the first and the last.
    pub frames: usize,
    pub time_range: [f64; 2],
    pub settling: Settling,
    pub cluster_distance: f64,
    pub probe_radius: f64,
    pub pair_correlation: Function,
    pub structure_factor: Function,
    /// The share of the probes at each local area fraction.
    pub local_density: Function,
    /// The share of the droplets in clusters from each size up to the next.
    pub cluster_sizes: Function,
    pub largest_by_time: Function,
    pub clumping_by_time: Function,
    pub largest_cluster_share: Estimate,
    pub polar_order: Estimate,
    /// The variance of the probes' counts over their mean.
    pub clumping: Estimate,
    /// That of independent droplets.
    pub random_clumping: f64,
}

/// `count` of `first..end`, evenly spread, with both ends.
fn spread(first: usize, end: usize, count: usize) -> Vec<usize> {
    let count = count.min(end - first);
    (0..count).map(|place| first + place * (end - 1 - first) / (count - 1).max(1)).collect()
}

/// |⟨e⟩| over the droplets, for the direction e of each one's step between two frames.
fn polar_order(Frame { positions, beside, .. }: Frame) -> f64 {
    let direction = |(to, from): (&Position, &Position)| {
        let step = [to[0] - from[0], to[1] - from[1]];
        let length = (step[0] * step[0] + step[1] * step[1]).sqrt().max(f64::MIN_POSITIVE);
        step.map(|part| part / length)
    };
    let [x, y] = positions
        .iter()
        .zip(beside)
        .map(direction)
        .fold([0.0; 2], |sum, unit| [sum[0] + unit[0], sum[1] + unit[1]]);
    x.hypot(y) / positions.len() as f64
}

/// Measures from the frame `first` on if the user `chose` it, and otherwise from where the crowd has settled.
/// `None` if the droplets are piled too deep for that.
pub(super) fn measure(boxes: &Boxes, first: usize, chose: bool) -> Result<Option<Crowd>> {
    let (grid, times, count) = (boxes.grid, boxes.source.times(), boxes.count());
    let (pairs, mut work) = (PairBins::new(grid), 0);
    boxes.scan(
        &[times.len() - 1],
        |frame| pairs.work(grid, frame.positions),
        |_, _, pairs| work = work.max(pairs),
    )?;
    if work > MOST_PAIRS {
        return Ok(None);
    }
    let (groups, affordable) = (
        count.min(MOST_GROUPS),
        BUDGET / (count * grid.droplets.max(LEAST_COST).max(work / USUAL_PAIRS)),
    );
    let group_of = |index: usize| index * groups / count;

    let watched = spread(first, times.len(), affordable.clamp(2 * TIME_BLOCKS, MOST_TIMES));
    let (mut history, probes) = (Means::new(groups), Probes::new(grid));
    let signs = |Frame { positions, .. }: Frame| {
        [
            clusters::largest_share(&clusters::sizes(grid, positions)),
            probes.measure(grid, positions).1,
        ]
    };
    boxes.scan(&watched, signs, |index, place, values| {
        history.add_at(group_of(index), place, values)
    })?;
    let (start, settling) =
        settling::find(&history.of_each_group(0), &history.of_each_group(1), chose);

    let frames = spread(
        watched[start],
        times.len(),
        affordable.max(if count > 1 { 4 } else { TIME_BLOCKS }),
    );
    let modes = Modes::new(grid, count * frames.len());
    let of_frame = |frame: Frame| {
        let (sizes, (densities, clumping)) =
            (clusters::sizes(grid, frame.positions), probes.measure(grid, frame.positions));
        [
            pairs.correlation(grid, frame.positions),
            modes.structure_factor(grid, frame.positions, frame.serial),
            densities,
            clusters::shares_by_size(&sizes, grid.droplets),
            vec![clusters::largest_share(&sizes), polar_order(frame), clumping],
        ]
    };
    let mut means = Means::new(if count > 1 { groups } else { frames.len().min(TIME_BLOCKS) });
    let block_of = |place: usize| place * frames.len().min(TIME_BLOCKS) / frames.len();
    boxes.scan(&frames, of_frame, |index, place, values| {
        means.add(if count > 1 { group_of(index) } else { block_of(place) }, values)
    })?;

    let ([pair, structure, density, sizes, scalars], reason) = match &settling {
        _ if count > 1 => (means.over_boxes(), ""),
        Settling::Drifting(_) => (
            means.without_errors(),
            "one box that is still changing gives no error: run longer, or run several boxes",
        ),
        _ => (
            means.over_time(),
            "one box gives an error only from 16 blocks of time that are nearly independent: run longer, or run several boxes",
        ),
    };
    let estimate = |index: usize| {
        let error = Some(scalars.error[index]).filter(|error| error.is_finite());
        Estimate {
            value: Some(scalars.value[index]),
            error,
            reason: error.is_none().then(|| reason.into()),
        }
    };
    let function = |curve: Curve, at: &dyn Fn(usize) -> f64| Function {
        along: (0..curve.value.len()).map(at).collect(),
        curve,
    };
    let [largest_by_time, clumping_by_time] = history.over_boxes();
    let is_sampled = probes.yield_of_frame(grid) * (count * frames.len()) as f64 >= FEWEST_COUNTED;
    Ok(Some(Crowd {
        boxes: count,
        droplets: grid.droplets,
        area_fraction: grid.area_fraction(),
        frames: frames.len(),
        time_range: [times[frames[0]], times[times.len() - 1]],
        settling,
        cluster_distance: clusters::linking_distance(grid),
        probe_radius: probes.radius,
        pair_correlation: function(pair, &|bin| pairs.centre(bin)),
        structure_factor: function(structure, &|bin| modes.centre(bin)),
        local_density: function(density, &|count| probes.area_fraction(grid, count)),
        cluster_sizes: function(sizes, &|bin| (1u64 << bin) as f64),
        largest_by_time: function(largest_by_time, &|place| times[watched[place]]),
        clumping_by_time: function(clumping_by_time, &|place| times[watched[place]]),
        largest_cluster_share: estimate(0),
        polar_order: estimate(1),
        clumping: if is_sampled {
            estimate(2)
        } else {
            Estimate::missing("the box is so dilute that the probes hold almost no droplets")
        },
        random_clumping: 1.0 - probes.share_of_box(grid),
    }))
}
