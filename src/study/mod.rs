//! Analyses a file: a run or a table of tracks goes in, and groups of estimates come out.

mod measured;
mod output;
mod simulated;

use std::fs::File;
use std::ops::Range;
use std::path::{Path, PathBuf};

pub(crate) use measured::Measured;
pub(crate) use output::{sheets, shown};
pub(crate) use simulated::{Positions, Sampling, measure_point, telling_parameters};

use crate::analysis::{Estimate, Method, Summary};
use crate::config::Point;
use crate::error::refuse;
use crate::store::{Reader, is_hdf5};
use crate::tracks::Reading;
use crate::{Error, Result};

#[derive(Debug, Clone, Default)]
pub(crate) struct Options {
    pub method: Method,
    /// Time at the start of a run to leave out.
    pub discard: Option<f64>,
    pub table: TableOptions,
}

/// What only a table of measured tracks can use.
#[derive(Debug, Clone, Default)]
pub(crate) struct TableOptions {
    pub reading: Reading,
    pub units: Option<Units>,
    pub subtract_drift: bool,
    pub radius: Option<f64>,
    pub time_scale: Option<f64>,
    pub compare: Option<PathBuf>,
    /// The first of these that the user gave, as a flag.
    pub given: Option<&'static str>,
}

/// The names of the units, for labels.
#[derive(Debug, Clone)]
pub(crate) struct Units {
    pub length: String,
    pub time: String,
}

impl Units {
    /// The droplet's radius, and the time unit T of the scaled equations.
    pub fn model() -> Self {
        Self { length: "R".into(), time: "T".into() }
    }
}

pub(crate) enum Source {
    Run(Box<Reader>, Sampling),
    Table(Box<Measured>),
}

/// What [`analyze`] found in a file.
pub struct Analysis {
    pub(crate) name: String,
    pub(crate) source: Source,
    pub(crate) units: Units,
    pub(crate) groups: Vec<Group>,
    /// The points of a run, in the units of the table that they are compared with.
    pub(crate) comparison: Vec<Group>,
    pub(crate) warnings: Vec<String>,
}

/// The results at one parameter point of a run, or of all the tracks in a table.
#[derive(Debug, Clone)]
pub struct Group {
    pub(crate) name: String,
    /// The point's droplets in its run, and its parameters in the model's units.
    pub(crate) droplets: Range<usize>,
    pub(crate) point: Option<Point>,
    /// In the units of the results. NaN for a table.
    pub(crate) speed_theory: f64,
    pub(crate) diverged: usize,
    pub(crate) summary: Summary,
}

/// Analyses a run file or a table of tracks, as `dropwake analyze` does with no flags.
///
/// ```
/// # let folder = tempfile::tempdir().unwrap();
/// # let path = folder.path().join("abp.h5");
/// let settings = dropwake::Settings::from_toml("model = 'abp'\ntau = 1\ndt = 0.01\nseed = 1")?;
/// dropwake::run(&settings.set("trajectories", 200).set("backend", "cpu"), &path)?;
///
/// let analysis = dropwake::analyze(&path)?;
/// let tau = analysis.groups()[0].estimate("tau_calibrated").unwrap();
/// assert!((tau.value.unwrap() - 1.0).abs() < 4.0 * tau.error.unwrap());
/// # Ok::<(), dropwake::Error>(())
/// ```
pub fn analyze(path: impl AsRef<Path>) -> Result<Analysis> {
    analyze_with(path.as_ref(), &Options::default())
}

pub(crate) fn analyze_with(path: &Path, options: &Options) -> Result<Analysis> {
    let name = path
        .file_name()
        .unwrap_or(path.as_os_str())
        .to_string_lossy()
        .replace(char::is_control, " ");
    let named_as_run = path.extension().is_some_and(|ending| ending == "h5" || ending == "hdf5");
    // The store says best what is wrong with a file that is missing, or is only named like a run.
    if is_hdf5(path) || named_as_run || !path.exists() {
        let reader = Reader::open(path)?;
        if let Some(flag) = options.table.given {
            refuse!(
                "{flag} is for a table of measured tracks, but {} is a run: leave it out",
                path.display()
            );
        }
        return simulated::analyze(name, reader, options);
    }
    if options.discard.is_some() {
        refuse!("--discard is for a run, but {} is not one: leave it out", path.display());
    }
    let file = File::open(path).map_err(|cause| Error::unreadable(path, cause))?;
    let table = crate::tracks::Table::read(file, &options.table.reading);
    measured::analyze(name, table.map_err(|cause| Error::unreadable(path, cause))?, options)
}

impl Analysis {
    /// One group for each parameter point of a run, in the run's order. A table has one group.
    pub fn groups(&self) -> &[Group] {
        &self.groups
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
        &self.summary.lag
    }

    /// The mean square displacement at each lag, or NaN where no pair of points is that far apart.
    pub fn msd(&self) -> &[f64] {
        &self.summary.msd.value
    }

    /// The orientation correlation at each lag, or NaN where there are no two such steps in a row.
    pub fn ocf(&self) -> &[f64] {
        &self.summary.ocf.value
    }

    /// The estimate with this key in the JSON of `dropwake analyze`, such as `speed_fit`.
    pub fn estimate(&self, key: &str) -> Option<&Estimate> {
        self.estimates().find(|(known, _)| known == key).map(|(_, estimate)| estimate)
    }

    /// Says once what the table's missing errors have in common.
    fn error_warning(&self) -> Option<String> {
        match self.summary.independent {
            1 => Some("there is one independent trajectory, so nothing can be resampled and no errors are given".into()),
            count @ 2..10 => Some(format!("the errors come from {count} independent trajectories, so they are rough")),
            _ => None,
        }
    }
}
