//! What an analysis found, and the tracks that it found it in.

use std::collections::HashMap;
use std::ops::Range;

use super::crowd::Crowd;
use super::exit_times::ExitTimes;
use super::heights::Heights;
use super::measurements::Measurements;
use super::options::UnitNames;
use super::quantity::{Estimate, Quantity};
use super::steadiness::Steadiness;
use crate::model::{Parameter, ParameterValues, Position};
use crate::number_format::{rounded, short};
use crate::tracks::{Sampling, SimulatedRun, Table};

pub(crate) enum Source {
    Run(Box<dyn SimulatedRun>, Sampling),
    Table(Box<Experiment>),
}

pub(crate) struct Experiment {
    pub table: Table,
    /// The mean velocity that was subtracted.
    pub drift: Option<Position>,
    pub model_units: Option<ModelUnits>,
    /// The run that is compared, and how it was scaled.
    pub compared: Option<(Box<dyn SimulatedRun>, String)>,
}

/// The measurements in droplet radii and the model's unit of time.
pub(crate) struct ModelUnits {
    /// Key, name and value.
    pub values: Vec<(&'static str, &'static str, Estimate)>,
    /// The command for a run with this speed, noise, frame interval and length.
    pub matching_run: Option<String>,
    /// T and V, which are among the values too.
    pub time_unit: Estimate,
    pub speed: Estimate,
}

/// What [`analyze`](crate::analyze) found.
pub struct Analysis {
    pub(crate) name: String,
    pub(crate) source: Source,
    pub(crate) units: UnitNames,
    pub(crate) groups: Vec<Group>,
    /// The points of a run, in the units of the table that they are compared with.
    pub(crate) comparison: Vec<Group>,
    pub(crate) warnings: Vec<String>,
}

/// The results at one parameter point of a run, or of all the tracks in a table.
#[derive(Debug, Clone)]
pub struct Group {
    pub(crate) name: String,
    /// What figures and sentences call it.
    pub(crate) label: String,
    /// The point's droplets in its run, and its parameters in the model's units.
    pub(crate) droplets: Range<usize>,
    pub(crate) parameters: ParameterValues,
    /// In the units of the results.
    pub(crate) speed_theory: Option<f64>,
    /// Whether the results are in an experiment's units, and so not in those of the parameters.
    pub(crate) is_scaled: bool,
    pub(crate) diverged: usize,
    /// Present for a run with exits.
    pub(crate) exits: Option<ExitTimes>,
    /// Present above a wall.
    pub(crate) heights: Option<Heights>,
    /// Present for droplets that share a box.
    pub(crate) crowd: Option<Crowd>,
    pub(crate) measurements: Measurements,
}

impl Analysis {
    /// One group for each parameter point of a run, in the run's order. A table has one group.
    pub fn groups(&self) -> &[Group] {
        &self.groups
    }

    /// Each pair of groups that are neighbours in a sweep, and the one parameter in which they differ.
    pub(crate) fn neighbours(&self) -> Vec<(Parameter, &Group, &Group)> {
        let Source::Run(run, _) = &self.source else { return Vec::new() };
        let swept = run.naming_parameters();
        let mut pairs = Vec::new();
        for &varied in &swept {
            let mut latest: HashMap<Vec<Option<u64>>, &Group> = HashMap::new();
            for group in &self.groups {
                let fixed = swept.iter().filter(|&&other| other != varied);
                let before = latest.insert(
                    fixed.map(|&other| group.parameters[other].map(f64::to_bits)).collect(),
                    group,
                );
                let before =
                    before.filter(|before| before.parameters[varied] != group.parameters[varied]);
                pairs.extend(before.map(|before| (varied, before, group)));
            }
        }
        pairs
    }

    /// What was left out or assumed, and what limits the estimates.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

impl Group {
    /// The parameters that tell this group from the others, such as `mu = 0.01`.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The lags, as times.
    pub fn lag(&self) -> &[f64] {
        &self.measurements.lag
    }

    /// The mean square displacement at each lag, or NaN where no pair of points is that far apart.
    pub fn msd(&self) -> &[f64] {
        &self.measurements.msd.value
    }

    /// The orientation correlation at each lag, or NaN where there are no two such steps in a row.
    pub fn ocf(&self) -> &[f64] {
        &self.measurements.ocf.value
    }

    /// The estimate of a quantity.
    pub fn get(&self, quantity: Quantity) -> &Estimate {
        self.measurements.get(quantity)
    }

    /// The mean time at which droplets leave. `None` for tracks with no exits.
    pub fn mean_exit_time(&self) -> Option<&Estimate> {
        self.exits.as_ref().map(|exits| &exits.mean_time)
    }

    /// The estimate with this key in the JSON of `dropwake analyze`, such as `speed_fit`.
    pub fn estimate(&self, key: &str) -> Option<&Estimate> {
        self.estimates().find(|(known, _)| known == key).map(|(_, estimate)| estimate)
    }

    /// Every estimate by its key, the control's too.
    pub(crate) fn estimates(&self) -> impl Iterator<Item = (String, &Estimate)> {
        let own = Quantity::ALL
            .map(|quantity| (quantity.key().to_owned(), self.measurements.get(quantity)));
        let control = |quantity: Quantity| {
            Some((format!("abp_{}", quantity.key()), self.measurements.control(quantity)?))
        };
        own.into_iter().chain(Quantity::CONTROLLED.into_iter().filter_map(control))
    }

    /// Says what is withheld for want of steady motion, or that the user's cut leaves some of the start in.
    pub(super) fn steadiness_warning(&self, discarded: Option<f64>) -> Option<String> {
        let name = &self.name;
        let Measurements { steadiness, interval, .. } = &self.measurements;
        match (discarded, *steadiness) {
            (None, Steadiness::Never { growth }) => Some(format!(
                "{name}: the motion is not steady. Its mean square step changes by a factor of {growth:.2} from the second quarter of the tracks to the last, so the estimates that assume steady motion are withheld. Use longer tracks, or overrule this test with --discard 0"
            )),
            (Some(_), Steadiness::Never { growth }) => Some(format!(
                "{name}: --discard is followed, but the motion is not steady after it: the mean square step changes by a factor of {growth:.2}. The estimates do not describe steady swimming"
            )),
            (Some(cut), Steadiness::From(frames @ 1..)) => Some(format!(
                "{name}: --discard is followed, but the motion is steady only from {}",
                short(cut + frames as f64 * interval)
            )),
            (_, Steadiness::NotBefore(age)) => Some(format!(
                "{name}: by the speed equation the droplets gather speed until about {}, so this run is too short for estimates of steady motion. Use a longer --duration",
                short(rounded(age, 2))
            )),
            (_, Steadiness::From(_) | Steadiness::Unknown) => None,
        }
    }

    /// Says which measures rest on fewer tracks than the rest.
    pub(super) fn kept_warning(&self) -> Option<String> {
        let Measurements { tracks, kept, .. } = self.measurements;
        let more = match (&self.crowd, &self.heights) {
            (Some(_), _) => ", and the crowd's measures",
            (_, Some(_)) => ", and heights",
            _ => "",
        };
        (kept < tracks).then(|| format!(
            "straightness, winding, crossings and encounters{more} need whole paths, so they come from the {kept} kept tracks. All else comes from all {tracks}"
        ))
    }

    pub(super) fn crowd_warning(&self) -> Option<String> {
        let crowd = self.crowd.as_ref()?;
        let [from, to] = crowd.time_range.map(short);
        let reason = crowd.settling.doubt()?;
        Some(format!(
            "{}: the crowd is not shown to have settled, because {reason}. Its measures describe the times from {from} to {to} only",
            self.name
        ))
    }

    /// Says once what the table's missing errors have in common.
    pub(super) fn error_warning(&self) -> Option<String> {
        match self.measurements.independent {
            1 if self.crowd.is_some() => Some("there is one box, so nothing can be resampled. Only the crowd's measures have errors, from blocks of time".into()),
            1 => Some("there is one independent trajectory, so nothing can be resampled and no errors are given".into()),
            count @ 2..10 if self.crowd.is_some() => Some(format!("the errors come from {count} boxes, so they are rough")),
            count @ 2..10 => Some(format!("the errors come from {count} independent trajectories, so they are rough")),
            _ => None,
        }
    }
}
