//! Whether a backend's bits depend on how its work is cut up. A race, or a stale read, would make them.

use std::ops::Range;

use crate::Result;
use crate::engine::{PairFormat, Record, step_multiple};
use crate::runner::{Job, Paths};

/// Past the samples that a GPU keeps in workgroup memory, and over two pauses of a trail.
const PACED_STEPS: u32 = 600;

fn differences(a: &[u8], b: &[u8]) -> usize {
    a.iter().zip(b).filter(|(a, b)| a != b).count() + a.len().abs_diff(b.len())
}

fn in_one_go(job: &Job, realisations: Range<u64>, end: u32) -> Result<Record> {
    let mut record = Record::new(&job.run, realisations.clone().count(), 0);
    job.engines[0].start(realisations, &[])?.advance(0..end, &mut record)?;
    Ok(record)
}

/// Bytes that differ between a run's paths, and the same in the shortest slices with a save and a restart half way.
pub(super) fn pacing_differences(job: &Job, paths: &Paths) -> Result<f64> {
    let end = job.run.steps.min(PACED_STEPS) + 1;
    let length = 7u32.next_multiple_of(step_multiple(&job.run));
    let start = || job.engines[0].start(job.batch(0), &[]);
    let (mut batch, mut sliced) = (start()?, Record::new(&job.run, job.batch(0).count(), 0));
    for first in (0..end).step_by(length as usize) {
        if (end / 2..end / 2 + length).contains(&first) {
            let state = batch.save()?;
            batch = start()?;
            batch.restore(first, &state)?;
        }
        batch.advance(first..end.min(first + length), &mut sliced)?;
    }
    sliced.positions.convert(PairFormat::F64);
    let width = job.batch_size as usize * job.run.droplets_per_box();
    let frames = sliced.positions.as_bytes().chunks(width * size_of::<[f64; 2]>());
    let count = |(sliced, whole): (&[u8], &[[f64; 2]])| {
        differences(sliced, bytemuck::cast_slice(&whole[..width]))
    };
    Ok(frames.zip(paths.positions().chunks(paths.droplets())).map(count).sum::<usize>() as f64)
}

/// Bytes that differ between a whole batch, and the same realisations in three. The last of those is small
/// enough for the other checks to vouch for it.
pub(super) fn batch_differences(job: &Job) -> Result<f64> {
    let (size, end) = (job.batch_size, job.run.steps + 1);
    let whole = in_one_go(job, 0..size, end)?;
    let frame_bytes = whole.positions.as_bytes().len() / job.run.frames();
    let each = frame_bytes / size as usize;
    let last = size.saturating_sub(17);
    let mut count = 0;
    for part in
        [0..last / 3, last / 3..last, last..size].into_iter().filter(|part| !part.is_empty())
    {
        let columns = part.start as usize * each..part.end as usize * each;
        let apart = in_one_go(job, part, end)?;
        let frames = whole
            .positions
            .as_bytes()
            .chunks(frame_bytes)
            .zip(apart.positions.as_bytes().chunks(columns.len()));
        count +=
            frames.map(|(whole, apart)| differences(&whole[columns.clone()], apart)).sum::<usize>();
    }
    Ok(count as f64)
}
