//! The arrays of numbers in another program's HDF5 file.

use std::path::Path;

use hdf5::types::TypeDescriptor::{Float, Integer, Unsigned};
use hdf5::{Dataset, File};

use super::attributes::{has, number};
use super::open::open_hdf5;
use crate::error::refuse;
use crate::{Error, Result};

/// Links can make a file endless.
const MOST_GROUPS: usize = 1000;

pub(crate) struct Arrays {
    /// Each one's path and shape.
    pub listed: Vec<(String, Vec<usize>)>,
    datasets: Vec<Dataset>,
    /// As idtracker.ai notes it.
    pub frames_per_second: Option<f64>,
}

/// Whether a file that begins as HDF5 does is another program's. A damaged one counts as a run.
pub(crate) fn is_foreign(path: &Path) -> bool {
    open_hdf5(path).is_ok_and(|file| has(&file, "format_version").is_ok_and(|has_it| !has_it))
}

fn damaged(cause: hdf5::Error) -> Error {
    Error::input(format!(
        "it is damaged, or packed with a filter that HDF5 lacks here ({cause}): export the tracks as CSV"
    ))
}

impl Arrays {
    pub fn open(path: &Path) -> Result<Self> {
        let file: File = open_hdf5(path)?;
        if has(&file, "format_version").map_err(damaged)? {
            refuse!(
                "it is a run, and only tables are pooled: analyse it alone, or join shards with `dropwake merge`"
            );
        }
        let (mut groups, mut datasets, mut visited) =
            (vec![file.as_group().map_err(damaged)?], Vec::new(), 0);
        while let Some(group) = groups.pop() {
            if has(&group, "pandas_type").map_err(damaged)? {
                refuse!(
                    "it holds a pandas table, as DeepLabCut and trackpy save them: use pandas.read_hdf(FILE).to_csv('tracks.csv')"
                );
            }
            visited += 1;
            if visited + groups.len() > MOST_GROUPS {
                refuse!(
                    "it has over {MOST_GROUPS} groups: save the tracks as one array of [frame, track, 2]"
                );
            }
            // MATLAB keeps the parts of its cells and tables under names that start with #.
            groups.extend(
                group
                    .groups()
                    .map_err(damaged)?
                    .into_iter()
                    .filter(|inner| !inner.name().starts_with("/#")),
            );
            datasets.extend(group.datasets().map_err(damaged)?);
        }
        let kind = |dataset: &Dataset| dataset.dtype().and_then(|kind| kind.to_descriptor());
        datasets.retain(|dataset| matches!(kind(dataset), Ok(Float(_) | Integer(_) | Unsigned(_))));
        Ok(Self {
            listed: datasets
                .iter()
                .map(|dataset| (dataset.name().trim_start_matches('/').into(), dataset.shape()))
                .collect(),
            datasets,
            frames_per_second: number(&file, "frames_per_second").ok().flatten(),
        })
    }

    /// The last axis varies fastest.
    pub fn values(&self, place: usize) -> Result<Vec<f64>> {
        self.datasets[place].read_raw().map_err(damaged)
    }
}
