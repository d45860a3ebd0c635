//! Joins the shards of a run into the file that one run would have written.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::forecast::check_disk;
use super::workspace::Workspace;
use crate::Result;
use crate::config::{Run, Shard};
use crate::engine::{PairFormat, Pairs};
use crate::error::refuse;
use crate::io::destination::{Content, Destination, IfPresent};
use crate::io::hdf5::{self, Reader, Writer};
use crate::runner::{OutputBlock, Provenance, Summary, larger_errors};
use crate::statistics::Statistics;
use crate::tracks::{RunArrays, SimulatedRun};

/// Positions, or field values, copied at once.
const PIECE: usize = 1 << 21;

pub(crate) fn merge(
    shards: &[PathBuf],
    output: &Path,
    overwrite: bool,
    note: impl Fn(&str),
) -> Result<Summary> {
    let destination =
        Destination::check(output, Content::Run, IfPresent::new(overwrite, false), shards)?;
    let (run, provenance, ordered) = survey(shards)?;
    let workspace = Workspace::claim(&destination)?;
    if workspace.has_saved_work() && !overwrite {
        refuse!(
            "{} holds an unfinished run: add --overwrite to discard it, or choose another name",
            workspace.folder.display()
        );
    }
    check_disk(destination.folder(), hdf5::most_bytes(&run))?;
    let frames_a_chunk = Reader::open(ordered[0])?.frames_a_chunk();
    let mut writer =
        Writer::create(workspace.draft(), &run, [frames_a_chunk, PIECE / frames_a_chunk])?;
    let mut diverged: BTreeMap<usize, u64> = BTreeMap::new();
    let mut statistics = None;
    for path in ordered {
        let reader = Reader::open(path)?;
        let own = reader.require_run()?;
        // Of the paths that a shard keeps, the whole run keeps those that are among its own first.
        let kept = |point| {
            let all = own.realisations_at(point);
            all.start..all.start + run.columns(&all).len() as u64
        };
        match run.keep {
            None => copy(&reader, own.realisations(), &mut writer, &mut diverged)?,
            Some(_) => {
                own.point_indices()
                    .try_for_each(|point| copy(&reader, kept(point), &mut writer, &mut diverged))?;
                add_sums(&reader, &mut statistics)?;
            }
        }
    }
    if let Some(statistics) = &statistics {
        let count = |point| {
            let droplets: usize =
                statistics.groups_at(point).map(|(_, sums)| sums.diverged()).sum();
            (point, (droplets / run.droplets_per_box()) as u64)
        };
        diverged = run.point_indices().map(count).filter(|(_, count)| *count > 0).collect();
    }
    writer.finish(&provenance, statistics.as_ref())?;
    workspace.publish()?;
    hdf5::opening_advice(&run, output).iter().for_each(|advice| note(advice));
    let line = |(&point, count)| {
        format!("{}: {count} of {} trajectories diverged", run.point_name(point), run.trajectories)
    };
    let mixed = format!(
        "the shards ran on different devices ({}), which may round differently",
        provenance.device()
    );
    let warnings = (provenance.devices.len() > 1).then_some(mixed).into_iter().collect();
    Ok(Summary {
        diverged: diverged.iter().map(line).collect(),
        warnings,
        ..Summary::new(&run, &provenance)
    })
}

/// Checks that the files are all the shards of one run. Returns that run, and the files in order.
fn survey(shards: &[PathBuf]) -> Result<(Run, Provenance, Vec<&Path>)> {
    let (mut by_index, mut whole) = (BTreeMap::<u64, &Path>::new(), None::<(Run, u64)>);
    let mut provenance = Provenance::default();
    let mut devices = BTreeSet::new();
    for path in shards {
        let reader = Reader::open(path)?;
        let mut run = reader.require_run()?.clone();
        if (reader.droplets, reader.times.len()) != (run.kept_droplets(), run.frames()) {
            refuse!(
                "{} does not hold the droplets and frames that its settings name: run that shard again",
                path.display()
            );
        }
        let Some(Shard { index, count }) = run.shard.take() else {
            refuse!(
                "{} is a whole run, not a shard: merge files that were made with --shard. Runs that differ only in their seed need no merging: give them all to `dropwake analyze`",
                path.display()
            );
        };
        run.settings = run.settings.without(&["shard"]);
        let (first, first_count) = whole.get_or_insert_with(|| (run.clone(), count));
        let mut differences =
            run.identity().differences(&first.identity(), "in it", "in the other");
        differences.extend(
            (count != *first_count).then(|| {
                format!("it is one of {count} shards but the other is one of {first_count}")
            }),
        );
        if !differences.is_empty() {
            refuse!(
                "the shard {} does not match {}: {}",
                path.display(),
                shards[0].display(),
                differences.join("; ")
            );
        }
        if let Some(other) = by_index.insert(index, path) {
            refuse!(
                "shard {index}/{count} is repeated, in {} and {}: give it once",
                other.display(),
                path.display()
            );
        }
        let made = reader.provenance;
        provenance.backend = made.backend;
        provenance.force_error =
            provenance.force_error.into_iter().chain(made.force_error).reduce(larger_errors);
        devices.extend(made.devices);
    }
    let Some((run, count)) = whole else { refuse!("no shards were given: list their files") };
    let missing: Vec<String> = (0..count)
        .filter(|index| !by_index.contains_key(index))
        .take(20)
        .map(|index| format!("{index}/{count}"))
        .collect();
    if !missing.is_empty() {
        refuse!(
            "{} of {count} shards missing: {}. Run each with --shard and add its file",
            count - by_index.len() as u64,
            missing.join(", ")
        );
    }

    Ok((
        run,
        Provenance { devices: devices.into_iter().collect(), ..provenance },
        by_index.into_values().collect(),
    ))
}

fn add_sums(shard: &Reader, all: &mut Option<Statistics>) -> Result<()> {
    let path = shard.path.display();
    let Some(own) = shard.stored_statistics()?.map(Arc::unwrap_or_clone) else {
        refuse!("{path} has lost its /statistics: run that shard again");
    };
    match all {
        None => *all = Some(own),
        Some(all) if all.layout == own.layout => all.totals.merge(&own.layout, own.totals),
        Some(_) => refuse!(
            "{path} has other sums than the shards before it: run them all with one release"
        ),
    }
    Ok(())
}

/// Copies realisations whose paths lie side by side in the shard.
fn copy(
    reader: &Reader,
    copied: Range<u64>,
    writer: &mut Writer,
    diverged: &mut BTreeMap<usize, u64>,
) -> Result<()> {
    let run = reader.require_run()?;
    let frames_a_chunk = writer.frames_a_chunk;
    let per_box = run.droplets_per_box();
    let nodes = run.grid().filter(|_| run.snapshots() > 0).map_or(0, |grid| grid.lattice.count());
    let at_once = (PIECE / (frames_a_chunk * per_box).max(nodes)).max(1);
    let format = PairFormat::stored(run.store_f64);
    let nothing = Pairs::new(format);
    for first in copied.clone().step_by(at_once) {
        let realisations = first..copied.end.min(first + at_once as u64);
        let boxes = run.columns(&realisations);
        let droplets = boxes.start * per_box..boxes.end * per_box;
        let empty = OutputBlock {
            realisations: realisations.clone(),
            frames: 0..0,
            positions: nothing.clone(),
            forces: nothing.clone(),
            headings: nothing.clone(),
            snapshots: 0..0,
            fields: Vec::new(),
        };
        for frame in (0..run.frames()).step_by(frames_a_chunk) {
            let frames = frame..run.frames().min(frame + frames_a_chunk);
            let positions = Pairs::of(&reader.rectangle(frames.clone(), droplets.clone())?, format);
            let forces = Pairs::of(
                &reader.forces(frames.clone(), droplets.clone())?.unwrap_or_default(),
                format,
            );
            let headings = Pairs::of(&reader.headings(frames.clone(), droplets.clone())?, format);
            writer.write(&OutputBlock { frames, positions, forces, headings, ..empty.clone() })?;
        }
        for snapshot in 0..run.snapshots() {
            writer.write(&OutputBlock {
                snapshots: snapshot..snapshot + 1,
                fields: reader.snapshot(snapshot, boxes.clone())?,
                ..empty.clone()
            })?;
        }
        writer.mark_exits(&realisations, &reader.leavings(droplets.clone())?)?;
        let flags: Vec<bool> = reader.diverged(droplets)?.into_iter().step_by(per_box).collect();
        for (number, _) in realisations.clone().zip(&flags).filter(|(_, flag)| **flag) {
            *diverged.entry(run.point_index(number)).or_default() += 1;
        }
        writer.mark_diverged(&realisations, flags.into_iter())?;
    }
    Ok(())
}
