//! A run's positions as a CSV table of tracks, or as XYZ.

use std::fmt::Write;
use std::ops::Range;

use rayon::prelude::*;
use serde::Serialize;

use super::xyz;
use crate::Result;
use crate::error::refuse;
use crate::model::Position;
use crate::tracks::{PointDroplets, Sampling, SimulatedRun};

/// Positions that are held and formatted at once.
const HELD: usize = 1 << 20;

#[derive(Serialize)]
pub(crate) struct Exported {
    pub droplets: usize,
    pub frames: usize,
    /// Fewer than droplets × frames if some droplets left or diverged.
    pub rows: usize,
}

pub(crate) struct Export<'a> {
    source: &'a dyn SimulatedRun,
    points: Vec<PointDroplets>,
    droplets: Vec<Range<usize>>,
    sampling: Sampling,
}

impl<'a> Export<'a> {
    /// Takes every `stride`-th frame of these droplets, or of all if none is named.
    pub fn new(
        source: &'a dyn SimulatedRun,
        droplets: &[Range<usize>],
        stride: u32,
    ) -> Result<Self> {
        if stride == 0 {
            refuse!("--stride 0 would keep no frame: give 1 or more");
        }
        let points = source.points()?;
        let droplets = chosen(droplets, points.last().map_or(0, |last| last.droplets.end))?;
        Ok(Self {
            source,
            points,
            droplets,
            sampling: Sampling { stride: stride.into(), ..Sampling::ALL },
        })
    }

    /// A shard's particles keep their numbers in the whole run, so that tables can be joined.
    fn number(&self, droplet: usize) -> u64 {
        self.source.run().map_or(droplet as u64, |run| run.droplet_number(droplet))
    }

    fn exported(&self, rows: usize) -> Exported {
        Exported {
            droplets: self.droplets.iter().map(Range::len).sum(),
            frames: self.sampling.count(self.source),
            rows,
        }
    }

    /// Boxes would lie on top of each other, so if no droplets are named this takes the first. Returns whether it left any out.
    pub fn keep_to_first_box(&mut self) -> bool {
        let each =
            self.source.run().and_then(|run| run.grid()).map_or(usize::MAX, |grid| grid.droplets);
        let all = self.droplets[0].end;
        self.droplets[0].end = all.min(each);
        all > each
    }

    pub fn write_xyz(&self, put: impl FnMut(&str) -> Result<()>) -> Result<Exported> {
        xyz::write(
            self.source,
            (&self.droplets, &|droplet| self.number(droplet)),
            self.sampling,
            put,
        )
        .map(|rows| self.exported(rows))
    }

    /// Gives the table to `put`, a piece at a time.
    pub fn write(&self, mut put: impl FnMut(&str) -> Result<()>) -> Result<Exported> {
        let Self { source, sampling, points, .. } = self;
        let swept = if points.len() > 1 { source.naming_parameters() } else { Vec::new() };
        let header = ["particle", "frame", "t", "x", "y"]
            .into_iter()
            .chain(swept.iter().map(|parameter| parameter.name()));
        put(&(header.collect::<Vec<_>>().join(",") + "\n"))?;
        let lines = |droplet: usize, samples: Range<usize>, track: &[Position]| {
            let values =
                points[points.partition_point(|point| point.droplets.end <= droplet)].values;
            let cell = |&parameter| format!(",{:?}", values[parameter].unwrap_or(f64::NAN));
            let (mut text, parameters) =
                (String::new(), swept.iter().map(cell).collect::<String>());
            for (frame, [x, y]) in samples.zip(track).filter(|(_, at)| at[0].is_finite()) {
                let (particle, time) =
                    (self.number(droplet), source.times()[sampling.frame(frame)]);
                let _ = writeln!(text, "{particle},{frame},{time:?},{x:?},{y:?}{parameters}");
            }
            text
        };
        let (frames, mut rows) = (sampling.count(*source), 0);
        let (width, length) =
            ((HELD / source.times().len()).max(1).next_multiple_of(16), HELD / 16);
        let pieces = |range: Range<usize>, size| {
            range.clone().step_by(size).map(move |first| first..range.end.min(first + size))
        };
        for tile in self.droplets.iter().flat_map(|range| pieces(range.clone(), width)) {
            for samples in pieces(0..frames, length) {
                let tracks = sampling.tracks(*source, tile.clone(), samples.clone())?;
                let each = tile.clone().into_par_iter().zip(&tracks);
                let texts: Vec<String> =
                    each.map(|(droplet, track)| lines(droplet, samples.clone(), track)).collect();
                texts.iter().try_for_each(|text| put(text))?;
                rows += tracks.iter().flatten().filter(|at| at[0].is_finite()).count();
            }
        }
        Ok(self.exported(rows))
    }
}

/// The chosen droplets in order, each once.
fn chosen(asked: &[Range<usize>], count: usize) -> Result<Vec<Range<usize>>> {
    let mut ranges = asked.to_vec();
    if let Some(range) = ranges.iter().find(|range| range.end > count) {
        refuse!(
            "--droplets asks for droplet {}, but the run has droplets 0 to {}",
            range.end - 1,
            count - 1
        );
    }
    ranges.extend(ranges.is_empty().then_some(0..count));
    ranges.sort_by_key(|range| range.start);
    ranges.dedup_by(|next, kept| {
        (next.start <= kept.end).then(|| kept.end = kept.end.max(next.end)).is_some()
    });
    Ok(ranges)
}
