//! What a user can choose, what is known beforehand, and the checks on both.

use super::exit_times::Attrition;
use super::nearness::Nearness;
use crate::Result;
use crate::choice::choices;
use crate::config::{FromValue, Parsed, Value};
use crate::error::refuse;
use crate::model::{Dimension, Domain, unit_name};
use crate::number_format::typed;
use crate::tracks::{Fault, Mending, Smoothing, Table};

choices! {
    /// Which increments the mean square displacement averages.
    MsdKind {
        /// All pairs of points a lag apart.
        Overlapping = "overlapping",
        /// The paper's: increments that do not overlap, counted back from the end.
        Disjoint = "disjoint",
        /// From the first point of each track.
        Origin = "origin",
    }
}

/// The first and the last lag of a fit, as times.
pub(crate) type LagRange = [f64; 2];

/// The choices that a user can make. Times are in the unit of the lags.
#[derive(Debug, Clone, Default)]
pub(crate) struct Method {
    pub msd: MsdKind,
    pub speed_range: Option<LagRange>,
    pub ocf_range: Option<LagRange>,
    pub msd_range: Option<LagRange>,
    pub chord: Option<f64>,
    pub cage_window: Option<f64>,
    pub cage_threshold: Option<f64>,
}

/// What is known of the motion before it is measured.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Known {
    /// Time between frames.
    pub interval: f64,
    /// V and ε of a lone droplet on the open plane. Without them the ABP takes the fitted ones.
    pub speed_and_noise: Option<(f64, f64)>,
    /// In the units of the results.
    pub domain: Domain,
    pub has_gravity: bool,
    pub has_contacts: bool,
    pub attrition: Attrition,
    /// 1/(μ + k), if the droplets are known to feel their trail.
    pub memory_time: Option<f64>,
    /// The age up to which that trail keeps changing their diffusivity, which may be infinite.
    pub settling_time: f64,
    /// The age before which they cannot be steady, if theory gives one.
    pub take_off: Option<f64>,
    /// The time that the user cut from the start, in place of the test for steady motion.
    pub discarded: Option<f64>,
    /// The time that is left out otherwise, while droplets are still being released.
    pub entered: f64,
    /// Whether reservoirs keep up a gradient.
    pub has_gradient: bool,
    /// Whether the positions carry a tracker's error.
    pub measured: bool,
    /// The time for which the shutter was open in each frame, if it is given.
    pub exposure: Option<f64>,
    /// How far the speed that the MSD shows may lie from that of the drift, where the trail answers the noise.
    pub speed_ambiguity: f64,
    /// The fault that made up some points, and the flag that leaves them out.
    pub unmeasured_points: Option<(Fault, &'static str)>,
    pub smoothing: Smoothing,
    pub is_resampled: bool,
    /// The share of the MSD that was subtracted with the drift.
    pub drift_loss: f64,
    /// Present if the tracks have a boundary.
    pub nearness: Option<Nearness>,
    /// Present if the speed comes from steps far from it, on so many of the first lags at most.
    pub interior_lags: Option<usize>,
}

impl Known {
    /// The fewest lags that leave the ABP's law one to spare. The noise is fitted on these alone, since
    /// later lags add little precision, and all the misfit of that law.
    pub fn fewest_lags(&self) -> usize {
        if self.measured { 5 } else { 4 }
    }

    /// Whether the positions were averaged over time, by a filter or by resampling.
    pub fn is_filtered(&self) -> bool {
        self.is_resampled || matches!(self.smoothing, Smoothing::Filter { .. })
    }
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Options {
    pub method: Method,
    /// Time at the start of each track to leave out.
    pub discard: Option<f64>,
    /// The rest is for measured tracks.
    pub units: Option<UnitNames>,
    pub mending: Mending,
    pub exposure: Option<f64>,
    pub subtract_drift: bool,
    pub radius: Option<f64>,
    pub time_scale: Option<f64>,
}

impl Options {
    /// The user's, or else the table's own.
    pub fn units_of(&self, table: &Table) -> UnitNames {
        self.units.clone().unwrap_or_else(|| UnitNames {
            length: table.length_unit.clone().unwrap_or("length".into()),
            time: table.time_unit.clone().unwrap_or("time".into()),
        })
    }

    /// `compares` says that a run is to be laid over the tracks.
    pub fn check(&self, compares: bool) -> Result<()> {
        let Method {
            speed_range, ocf_range, msd_range, chord, cage_window, cage_threshold, ..
        } = self.method;
        let sizes = [
            ("chord", chord),
            ("cage-window", cage_window),
            ("radius", self.radius),
            ("time-scale", self.time_scale),
            ("exposure", self.exposure.filter(|&time| time != 0.0)),
            ("max-step", self.mending.max_step),
            ("unwrap", self.mending.unwrap.map(|sides| sides[0])),
            ("unwrap", self.mending.unwrap.map(|sides| sides[1])),
        ];
        sizes.into_iter().try_for_each(|(flag, size)| check_size(flag, size))?;
        check_size("discard", self.discard.filter(|&time| time != 0.0))?;
        for (flag, range) in
            [("speed-range", speed_range), ("ocf-range", ocf_range), ("msd-range", msd_range)]
        {
            let Some([from, to]) = range else { continue };
            check_size(flag, (from != 0.0).then_some(from)).and(check_size(flag, Some(to)))?;
            if from >= to {
                refuse!("--{flag} {from},{to}: give the shorter lag first");
            }
        }
        if let Some(share) = cage_threshold.filter(|share| !(1e-15..1.0).contains(share)) {
            refuse!("--cage-threshold {share}: give a number between 0 and 1");
        }
        for (flag, is_given) in
            [("--compare", compares), ("--time-scale", self.time_scale.is_some())]
        {
            if is_given && self.radius.is_none() {
                refuse!("{flag} needs the model's unit of length: add --radius");
            }
        }
        Ok(())
    }
}

/// Refuses a length or a time that is not positive, or whose powers would overflow.
pub(crate) fn check_size(flag: &str, size: Option<f64>) -> Result<()> {
    match size.filter(|size| !(1e-15..=1e15).contains(size)) {
        Some(size) => {
            refuse!("--{flag} {}: give a positive number, from 10⁻¹⁵ to 10¹⁵", typed(size))
        }
        None => Ok(()),
    }
}

/// The names of the units of the results.
#[derive(Debug, Clone, PartialEq)]
pub struct UnitNames {
    /// Such as µm.
    pub length: String,
    /// Such as s.
    pub time: String,
}

impl FromValue for UnitNames {
    fn from_value(value: &Value) -> Parsed<Self> {
        let names = Vec::<String>::from_value(value)?;
        match names.iter().map(|name| name.trim()).collect::<Vec<_>>()[..] {
            [length, time] if !length.is_empty() && !time.is_empty() => {
                Ok(Self { length: length.into(), time: time.into() })
            }
            _ => Err("give a length's name and a time's, as in µm,s".into()),
        }
    }
}

impl UnitNames {
    /// The droplet's radius, and the time unit T of the scaled equations.
    pub(crate) fn model() -> Self {
        Self { length: "R".into(), time: "T".into() }
    }

    pub(crate) fn of(&self, dimension: Dimension) -> String {
        unit_name(dimension, &self.length, &self.time)
    }

    /// A name with its unit, for an axis or a table.
    pub(crate) fn label(&self, name: &str, dimension: Dimension) -> String {
        if dimension == (0, 0) {
            name.to_owned()
        } else {
            format!("{name} ({})", self.of(dimension))
        }
    }
}
