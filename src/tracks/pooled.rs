//! Runs of several seeds, or a selection from one, as a single run with each point's droplets together.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::ops::Range;

use super::labelled::{LabelledRun, Stretch, key_of, leavings_in};
use super::poolable::{Points, check_points, check_runs};
use super::simulated::{PointDroplets, PointSums, SimulatedRun};
use crate::Result;
use crate::config::Run;
use crate::error::refuse;
use crate::model::{Parameter, Position};
use crate::runner::{Provenance, larger_errors};
use crate::statistics::Leaving;

pub(crate) struct PooledRun {
    members: Vec<LabelledRun>,
    /// For each member, the place of each box along its field's axis, by the box's number.
    fields: Vec<HashMap<u64, usize>>,
    /// The first member's, with the parameters that vary among all as its swept ones.
    run: Option<Run>,
    provenance: Provenance,
    times: Vec<f64>,
    snapshot_times: Vec<f64>,
    points: Vec<PointDroplets>,
    parts: Vec<Part>,
}

/// A stretch of one member, and its first droplet's place in the pool.
struct Part {
    member: usize,
    stretch: Stretch,
    first: usize,
}

impl Part {
    fn droplets(&self) -> Range<usize> {
        self.first..self.first + self.stretch.places.len()
    }
}

impl PooledRun {
    pub fn new(mut members: Vec<LabelledRun>, allowed: Points) -> Result<Self> {
        let stretches = members.iter_mut().map(LabelledRun::stretches);
        let stretches = stretches.collect::<Result<Vec<_>>>()?;
        let times = members.first().map_or(Ok(Vec::new()), |first| first.whole_label("time"))?;
        if times.is_empty() || stretches.iter().any(Vec::is_empty) {
            refuse!(
                "the selection has no droplets or no times: select some, and keep its time coordinate"
            );
        }
        check_runs(&members, &stretches, allowed)?;
        let mut snapshot_times = members[0].snapshot_times()?;
        for member in &members[1..] {
            if member.snapshot_times()? != snapshot_times {
                snapshot_times.clear();
            }
        }
        let (mut points, mut parts) = (Vec::new(), Vec::<Part>::new());
        let end = |parts: &[Part]| parts.last().map_or(0, |part| part.droplets().end);
        let sorted = by_point(&members, stretches);
        check_points(&members, &sorted)?;
        for point in sorted {
            let (values, start) = (point[0].1.values, end(&parts));
            for (member, stretch) in point {
                parts.push(Part { member, stretch, first: end(&parts) });
            }
            points.push(PointDroplets { values, droplets: start..end(&parts) });
        }
        let boxes = |member: &LabelledRun| {
            let numbers = member.whole_label("realisation")?;
            Ok(numbers.into_iter().map(|number| number as u64).zip(0..).collect())
        };
        Ok(Self {
            fields: members.iter().map(boxes).collect::<Result<_>>()?,
            run: members[0].run.clone().map(|run| with_all_swept(run, &members, &points)),
            provenance: provenance_of(&members),
            members,
            times,
            snapshot_times,
            points,
            parts,
        })
    }

    /// The parts that hold these droplets, each with those that it holds.
    fn parts_of(&self, droplets: Range<usize>) -> impl Iterator<Item = (&Part, Range<usize>)> {
        let first = self.parts.partition_point(|part| part.droplets().end <= droplets.start);
        let parts = self.parts[first..].iter().take_while(move |part| part.first < droplets.end);
        parts.map(move |part| {
            (part, droplets.start.max(part.first)..droplets.end.min(part.droplets().end))
        })
    }
}

/// Each point's stretches, with their members. Shards fall into their run's order, whatever order they come in.
fn by_point(members: &[LabelledRun], stretches: Vec<Vec<Stretch>>) -> Vec<Vec<(usize, Stretch)>> {
    let mut all = Vec::new();
    let mut whole_runs = HashMap::new();
    for (member, stretches) in stretches.into_iter().enumerate() {
        let run = members[member].run.as_ref();
        let config = run.map(|run| run.identity().without(&["shard"]).to_toml());
        let (whole_run, listings) =
            whole_runs.entry(config).or_insert_with(|| (member, run.map_or(Vec::new(), listings)));
        let per_point = run.map_or(1, |run| run.trajectories * run.droplets_per_box() as u64);
        all.extend(stretches.into_iter().map(|stretch| {
            let listing = listings.get((stretch.number / per_point) as usize).copied();
            (*whole_run, listing.unwrap_or(0), member, stretch)
        }));
    }
    all.sort_by_key(|(whole_run, _, _, stretch)| (*whole_run, stretch.number));
    let mut points: Vec<Vec<(usize, Stretch)>> = Vec::new();
    let mut found = HashMap::new();
    for (_, listing, member, stretch) in all {
        let point = *found.entry((key_of(&stretch.values), listing)).or_insert(points.len());
        points.resize_with(found.len(), Vec::new);
        points[point].push((member, stretch));
    }
    points
}

/// For each point, how often its run has listed the same values before. A value listed twice makes two points.
fn listings(run: &Run) -> Vec<usize> {
    let mut counts = HashMap::new();
    let keys = run.points.iter().map(|point| key_of(&point.values()));
    keys.map(|key| *counts.entry(key).and_modify(|count| *count += 1).or_insert(0)).collect()
}

fn with_all_swept(mut run: Run, members: &[LabelledRun], points: &[PointDroplets]) -> Run {
    let runs = || members.iter().filter_map(|member| member.run.as_ref());
    let tells = |&parameter: &Parameter| {
        let value = |point: &PointDroplets| key_of(&point.values)[parameter as usize];
        runs().any(|run| run.swept.contains(&parameter))
            || members.len() > 1
                && runs().any(|run| run.settings.has(parameter.name()))
                && points.iter().any(|point| value(point) != value(&points[0]))
    };
    run.swept = Parameter::ALL.into_iter().filter(tells).collect();
    run
}

fn provenance_of(members: &[LabelledRun]) -> Provenance {
    let made = || members.iter().map(|member| &member.provenance);
    let backends: BTreeSet<&str> = made().map(|made| &made.backend[..]).collect();
    let devices: BTreeSet<&String> = made().flat_map(|made| &made.devices).collect();
    Provenance {
        backend: Vec::from_iter(backends).join(" + "),
        devices: devices.into_iter().cloned().collect(),
        force_error: made().filter_map(|made| made.force_error).reduce(larger_errors),
    }
}

impl SimulatedRun for PooledRun {
    fn run(&self) -> Option<&Run> {
        self.run.as_ref()
    }

    fn provenance(&self) -> &Provenance {
        &self.provenance
    }

    fn pooled_seeds(&self) -> Vec<(&str, u64)> {
        let members = self.members.iter().filter(|_| self.members.len() > 1);
        members.filter_map(|member| Some((&member.name[..], member.run.as_ref()?.seed))).collect()
    }

    fn times(&self) -> &[f64] {
        &self.times
    }

    fn points(&self) -> Result<Vec<PointDroplets>> {
        Ok(self.points.clone())
    }

    fn rectangle(&self, frames: Range<usize>, droplets: Range<usize>) -> Result<Vec<Position>> {
        let mut all = Vec::new();
        for (part, held) in self.parts_of(droplets.clone()) {
            let place = part.stretch.places.start + held.start - part.first;
            let arrays = &self.members[part.member].arrays;
            let block = arrays.positions(frames.clone(), place..place + held.len())?;
            if held == droplets {
                return Ok(block);
            }
            all.resize(frames.len() * droplets.len(), [0.0; 2]);
            for (row, own) in all.chunks_mut(droplets.len()).zip(block.chunks(held.len())) {
                row[held.start - droplets.start..][..own.len()].copy_from_slice(own);
            }
        }
        Ok(all)
    }

    fn frames_a_chunk(&self) -> usize {
        self.members.iter().map(|member| member.frames_a_chunk).fold(1, usize::max)
    }

    fn diverged_among(&self, droplets: Range<usize>) -> Result<Vec<usize>> {
        let diverged = self.parts_of(droplets).filter(|(part, _)| part.stretch.diverged);
        Ok(diverged.flat_map(|(_, held)| held).collect())
    }

    fn leavings(&self, droplets: Range<usize>) -> Result<Vec<Option<Leaving>>> {
        let mut all = Vec::new();
        for (part, held) in self.parts_of(droplets.clone()) {
            let (member, place) =
                (&self.members[part.member], part.stretch.places.start + held.start - part.first);
            all.extend(leavings_in(
                &*member.arrays,
                member.run.as_ref(),
                place..place + held.len(),
            )?);
        }
        Ok(if all.len() == droplets.len() { all } else { Vec::new() })
    }

    fn sums(&self, droplets: Range<usize>) -> Result<Vec<PointSums>> {
        // For each member, a droplet's number and how many it has.
        let mut held = BTreeMap::new();
        for (part, own) in self.parts_of(droplets) {
            held.entry(part.member).or_insert((part.stretch.number, 0)).1 += own.len();
        }
        let (mut all, mut summed) = (Vec::new(), Vec::<(u64, Range<u64>, &str)>::new());
        for (member, (number, count)) in held {
            let LabelledRun { name, run, arrays, .. } = &self.members[member];
            let Some((run, statistics)) = run.as_ref().zip(arrays.stored_statistics()?) else {
                return Ok(Vec::new());
            };
            let point = run.point_index(number / run.droplets_per_box() as u64);
            let (own, first) = (run.realisations_at(point), point as u64 * run.trajectories);
            let is_whole = run.point_indices().contains(&point)
                && count == run.columns(&own).len() * run.droplets_per_box()
                && self.times.len() == run.frames()
                && statistics.layout.last_frame + 1 == run.frames() as u64;
            if !is_whole {
                return Ok(Vec::new());
            }
            let own = own.start - first..own.end - first;
            let overlaps = |(seed, other, _): &&(u64, Range<u64>, &str)| {
                *seed == run.seed && own.start < other.end && other.start < own.end
            };
            if let Some((seed, _, other)) = summed.iter().find(overlaps) {
                refuse!(
                    "the statistics of {other} and {name} share trajectories of seed {seed}, which would count twice: leave one out, or run it with another --seed"
                );
            }
            summed.push((run.seed, own, name));
            all.push(PointSums { statistics, point });
        }
        Ok(all)
    }

    fn snapshot_times(&self) -> &[f64] {
        &self.snapshot_times
    }

    fn snapshot(&self, snapshot: usize, boxes: Range<usize>) -> Result<Vec<f32>> {
        let per_box = self.members[0].droplets_per_box() as usize;
        let firsts = boxes.flat_map(|index| self.parts_of(index * per_box..index * per_box + 1));
        let mut values = Vec::new();
        for (part, held) in firsts {
            let number = (part.stretch.number + (held.start - part.first) as u64) / per_box as u64;
            let Some(&place) = self.fields[part.member].get(&number) else {
                refuse!(
                    "the selection has droplets without their box's field: keep every realisation, or drop the field"
                );
            };
            values.extend(self.members[part.member].arrays.field(snapshot, place)?);
        }
        Ok(values)
    }
}
