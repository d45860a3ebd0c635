//! Whether runs, or a selection from one, are independent samples of the same thing.

use std::collections::BTreeSet;

use super::labelled::{LabelledRun, PointKey, Stretch, key_of};
use crate::Result;
use crate::config::Settings;
use crate::error::refuse;
use crate::model::Parameter;

/// The settings that do not change what a path is a sample of.
const INCIDENTAL: [&str; 8] = [
    "seed",
    "trajectories",
    "shard",
    "backend",
    "store",
    "save_force",
    "save_field",
    "field_store",
];

/// How the equations were solved. The points of a sweep may each have their own.
const NUMERICAL: [&str; 5] = ["scheme", "dt", "memory", "tolerance", "quadrature"];

/// Whether the runs must be of the same parameter points.
#[derive(Clone, Copy)]
pub(crate) enum Points {
    Same,
    /// The user has joined them, as a sweep.
    Any,
}

fn settings_of_points() -> Vec<&'static str> {
    Parameter::ALL.map(Parameter::name).into_iter().chain(["points"]).collect()
}

/// `stretches` are each member's.
pub(super) fn check_runs(
    members: &[LabelledRun],
    stretches: &[Vec<Stretch>],
    allowed: Points,
) -> Result<()> {
    let held = |member: usize| -> BTreeSet<PointKey> {
        stretches[member].iter().map(|stretch| key_of(&stretch.values)).collect()
    };
    for (index, member) in members.iter().enumerate().skip(1) {
        let free = match allowed {
            Points::Any => [&settings_of_points()[..], &NUMERICAL].concat(),
            // Selections of the same points may come from different sweeps.
            Points::Same if held(0) == held(index) => settings_of_points(),
            Points::Same => Vec::new(),
        };
        check_alike(&members[0], member, &free)?;
    }
    Ok(())
}

/// Each point has its stretches, with their members.
pub(super) fn check_points(
    members: &[LabelledRun],
    points: &[Vec<(usize, Stretch)>],
) -> Result<()> {
    let pairs = points.iter().flat_map(|point| point.windows(2)).map(|pair| (pair[0].0, pair[1].0));
    for (one, other) in pairs.filter(|(one, other)| one != other).collect::<BTreeSet<_>>() {
        check_alike(&members[one], &members[other], &settings_of_points())?;
    }
    points.iter().try_for_each(|point| {
        check_each_once(members, point).and_then(|()| check_whole_boxes(members, point))
    })
}

/// The settings that say what its paths are a sample of.
fn telling_settings(member: &LabelledRun) -> Result<Settings> {
    let Some(run) = &member.run else {
        refuse!(
            "{} has lost its settings, so nothing shows that it differs from the others only in its seed: give the original, or analyse it alone",
            member.name
        );
    };
    Ok(run.identity().without(&INCIDENTAL))
}

/// `free` are the settings in which they may differ.
fn check_alike(first: &LabelledRun, other: &LabelledRun, free: &[&str]) -> Result<()> {
    let (one, two) = (&first.name, &other.name);
    let theirs = telling_settings(other)?.without(free);
    let differences = telling_settings(first)?.without(free).differences(
        &theirs,
        "in the first",
        "in the second",
    );
    if !differences.is_empty() {
        refuse!(
            "{one} and {two} cannot be pooled, as they differ in more than their seed: {}. Analyse each alone",
            differences.join("; ")
        );
    }
    if first.whole_label("time")? != other.whole_label("time")? {
        refuse!("{one} and {two} cannot be pooled, as their times differ: select the same frames");
    }
    Ok(())
}

/// One seed gives trajectory i the same noise in a run of any size, so a second copy is no new sample.
fn check_each_once(members: &[LabelledRun], point: &[(usize, Stretch)]) -> Result<()> {
    let seed = |member: usize| members[member].run.as_ref().map(|run| run.seed);
    let mut sorted: Vec<&(usize, Stretch)> = point.iter().collect();
    sorted.sort_by_key(|(member, stretch)| (seed(*member), stretch.rank));
    for pair in sorted.windows(2) {
        let [(one, earlier), (other, later)] = [pair[0], pair[1]];
        if seed(*one) != seed(*other) || earlier.end_rank() <= later.rank {
            continue;
        }
        let name = &members[*one].name;
        let trajectory = later.rank / members[*one].droplets_per_box();
        match seed(*one).filter(|_| one != other) {
            Some(seed) => refuse!(
                "{name} and {} both hold trajectory {trajectory} of seed {seed}, which would count twice: leave one out, or run it with another --seed",
                members[*other].name
            ),
            None => refuse!(
                "{name} holds trajectory {trajectory} of one point twice, and nothing shows that they are of two seeds: keep each droplet once, and give runs of several seeds one by one"
            ),
        }
    }
    Ok(())
}

/// Droplets that share a field are not independent, so the errors need to know each box.
fn check_whole_boxes(members: &[LabelledRun], point: &[(usize, Stretch)]) -> Result<()> {
    let per_box = members[0].droplets_per_box();
    let mut joined = point.chunk_by(|a, b| a.0 == b.0 && a.1.end_rank() == b.1.rank);
    let is_whole = |joined: &[(usize, Stretch)]| {
        joined[0].1.rank.is_multiple_of(per_box)
            && joined[joined.len() - 1].1.end_rank().is_multiple_of(per_box)
    };
    if !joined.all(is_whole) {
        refuse!(
            "the selection cuts through boxes of {per_box} droplets: select whole boxes, as by trajectory"
        );
    }
    Ok(())
}
