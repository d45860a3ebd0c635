//! The arrays of numbers in another program's HDF5 file.

use std::ops::Range;
use std::path::{Path, PathBuf};

use hdf5::types::TypeDescriptor::{Float, Integer, Unsigned};
use hdf5::{Container, Dataset, File, Hyperslab, SliceOrIndex};
use ndarray::ArrayD;

use super::attributes::{has, number};
use super::open::open_hdf5;
use super::strings;
use crate::error::refuse;
use crate::{Error, Result};

/// Links can make a file endless.
const MOST_GROUPS: usize = 1000;

pub(crate) struct Arrays {
    /// Each one's path and shape.
    pub listed: Vec<(String, Vec<usize>)>,
    datasets: Vec<Dataset>,
    file: File,
    path: PathBuf,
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
            refuse!("it is a run, which cannot be pooled with tables: analyse them apart");
        }
        if file.link_exists("pred_points") && file.link_exists("instances") {
            refuse!("it is a project of SLEAP's: there, use File, Export Analysis HDF5");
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
            file,
            path: path.into(),
        })
    }

    /// HDF5 writes no chunk longer than its array can be, and reads past the end of one that says it is.
    fn sound(&self, place: usize) -> Result<&Dataset> {
        let dataset = &self.datasets[place];
        let longest = dataset.space().map_err(damaged)?.maxdims();
        let fits =
            |(length, most): (&usize, &Option<usize>)| most.is_none_or(|most| *length <= most);
        match dataset.chunk().is_none_or(|chunk| chunk.iter().zip(&longest).all(fits)) {
            true => Ok(dataset),
            false => Err(damaged("a chunk is larger than its array".into())),
        }
    }

    /// The last axis varies fastest.
    pub fn values(&self, place: usize) -> Result<Vec<f64>> {
        self.sound(place)?.read_raw().map_err(damaged)
    }

    /// A range of each of an array's axes.
    pub fn slab(&self, place: usize, ranges: &[Range<usize>]) -> Result<ArrayD<f64>> {
        let ranges: Vec<SliceOrIndex> = ranges.iter().cloned().map(SliceOrIndex::from).collect();
        self.sound(place)?.read_slice(Hyperslab::from(ranges)).map_err(damaged)
    }

    pub fn place_of(&self, name: &str) -> Option<usize> {
        self.listed.iter().position(|(listed, _)| listed == name)
    }

    /// Whether the file has anything of this name.
    pub fn has(&self, name: &str) -> bool {
        self.file.link_exists(name)
    }

    /// A list of names. It is empty if the file has none there.
    pub fn texts(&self, name: &str) -> Result<Vec<Vec<u8>>> {
        self.file.dataset(name).map_or(Ok(Vec::new()), |dataset| self.strings(&dataset))
    }

    fn strings(&self, stored: &Container) -> Result<Vec<Vec<u8>>> {
        strings::read(stored, &self.path, self.file.userblock()).map_err(damaged)
    }

    /// The words in an array's attribute `dims`, which may be a list or the JSON of one.
    pub fn axis_names(&self, place: usize) -> Option<Vec<String>> {
        let attribute = self.datasets[place].attr("dims").ok()?;
        let text = self.strings(&attribute).unwrap_or_default().join(&b' ').to_ascii_lowercase();
        let words = text.split(|byte| !byte.is_ascii_alphabetic()).filter(|word| !word.is_empty());
        Some(words.map(|word| String::from_utf8_lossy(word).into_owned()).collect())
    }
}
