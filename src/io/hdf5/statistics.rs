//! The group `/statistics` of a run that keeps only some paths.
//!
//! dropwake reads `exact`, which has each group of trajectories apart and unrounded. The rest is for other programs.

use hdf5::{File, Group, H5Type, Result};

use super::layout::axis;
use crate::config::Run;
use crate::statistics::{GroupSums, Statistics, Term};

pub(super) const EXACT: &str = "statistics/exact";

pub(super) fn write(file: &File, run: &Run, statistics: &Statistics) -> Result<()> {
    let (group, layout, points) =
        (file.create_group("statistics")?, &statistics.layout, run.point_indices());
    let bytes = statistics.to_bytes();
    axis(file, EXACT, bytes.len(), |place| bytes[place])?;
    let time = |frames: u64| run.time(frames as u32 * run.stride);
    let (lags, ages) = (layout.lags.len(), layout.ages.len());
    axis(&group, "point", points.len(), |place| (points.start + place) as i64)?;
    axis(&group, "lag", lags, |lag| time(layout.lags[lag].frames))?;
    axis(&group, "age", ages, |age| time(layout.ages[age]))?;
    let (mut tracks, mut exits, mut survivors) = (Vec::new(), Vec::<i64>::new(), Vec::new());
    let mut pairs = [(); 3].map(|()| Vec::new());
    for point in points.clone() {
        let mut all = GroupSums::empty(layout);
        statistics
            .groups_at(point)
            .filter(|(_, sums)| sums.is_sound())
            .for_each(|(_, sums)| all.join(&sums));
        tracks.push(all.droplets() as i64);
        exits.extend(all.exits());
        survivors.extend(all.survivors());
        for (lag, age) in (0..lags).flat_map(|lag| (0..ages).map(move |age| (lag, age))) {
            let sums = all.cell(lag, age)[Term::Overlapping as usize];
            pairs.iter_mut().zip(sums).for_each(|(all, sum)| all.push(sum));
        }
    }
    table(&group, "tracks", &[points.len()], &tracks)?;
    for (name, sums) in ["squares", "fourth_powers", "pairs"].into_iter().zip(&pairs) {
        table(&group, name, &[points.len(), lags, ages], sums)?;
    }
    if layout.exits > 0 {
        let steps = &layout.survival_steps;
        axis(&group, "survival_time", steps.len(), |place| run.time(steps[place] as u32))?;
        table(&group, "survivors", &[points.len(), steps.len()], &survivors)?;
        table(&group, "exit_count", &[points.len(), layout.exits], &exits)?;
    }
    Ok(())
}

/// A chunk has some whole points.
fn table<T: H5Type>(group: &Group, name: &str, shape: &[usize], values: &[T]) -> Result<()> {
    let chunk = [&[shape[0].min(16)], &shape[1..]].concat();
    group.new_dataset::<T>().shape(shape).chunk(chunk).fletcher32().create(name)?.write_raw(values)
}
