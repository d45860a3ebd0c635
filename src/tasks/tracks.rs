//! The tracks that a task works on: files, a run or a table, wherever they are kept.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use super::track_options::TrackOptions;
use crate::analysis::check_size;
use crate::config::flag_of;
use crate::config::request::Field;
use crate::error::refuse;
use crate::io::hdf5::{Reader, is_copy_of_run, is_foreign, is_hdf5};
use crate::io::tables::{self, Array, HeldTable};
use crate::number_format::listed;
use crate::tracks::whole_frames;
use crate::tracks::{Points, PooledRun, SimulatedRun, Table};
use crate::{Error, Paths, Result};

/// Tracks to analyse or to fit. `(&paths).into()` makes them of a run in memory, with no copy.
pub struct Tracks(pub(crate) TrackSource);

impl Tracks {
    /// Runs that differ only in their seed, or tables of measured tracks, or folders of either. They are pooled.
    pub fn from_files(paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Self {
        Self(TrackSource::Files(paths.into_iter().map(|path| path.as_ref().to_owned()).collect()))
    }

    /// Measured positions, with track `t` of frame `f` at `f * tracks + t`, and NaN where it was not seen.
    pub fn from_positions(positions: &[[f64; 2]], tracks: usize) -> Result<Self> {
        Ok(Self(TrackSource::Table(HeldTable::Array(Array {
            shape: vec![whole_frames(positions, tracks)?, tracks, 2],
            values: positions.as_flattened().to_vec(),
            is_column_major: false,
        }))))
    }
}

impl From<&Paths> for Tracks {
    fn from(paths: &Paths) -> Self {
        Self(TrackSource::Run(Box::new(paths.clone())))
    }
}

pub(crate) enum TrackSource {
    /// Runs or tables, or folders of them.
    Files(Vec<PathBuf>),
    Run(Box<dyn SimulatedRun>),
    Table(HeldTable),
}

/// Tracks whose kind is known.
pub(super) enum Opened {
    Run(Box<dyn SimulatedRun>),
    /// What reads the table. A task first checks all else, since a table may be large.
    Table(Box<dyn FnOnce() -> Result<Table>>),
}

impl TrackSource {
    pub(super) fn files(&self) -> &[PathBuf] {
        if let Self::Files(paths) = self { paths } else { &[] }
    }

    /// What the results call them.
    pub(super) fn name(&self) -> String {
        match self {
            Self::Files(paths) => listed(paths.iter().map(|path| name_of(path))),
            Self::Run(_) => "run".into(),
            Self::Table(_) => "tracks".into(),
        }
    }

    /// For the tasks that take only a run.
    pub(super) fn into_run(self) -> Result<Box<dyn SimulatedRun>> {
        match self {
            Self::Run(run) => Ok(run),
            Self::Files(paths) if paths.len() == 1 => Ok(Box::new(Reader::open(&paths[0])?)),
            _ => refuse!("this needs one run: give its file, or a Dataset from simulate or open"),
        }
    }

    /// `for_tables` is any other key of the request that is given, and that a run cannot use.
    pub(super) fn open(self, options: &TrackOptions, for_tables: Option<&str>) -> Result<Opened> {
        check_size("frame-time", options.frame_time)?;
        check_size("pixel-size", options.pixel_size)?;
        let for_tables = for_tables.or(options.first_difference("", &TrackOptions::default()));
        let run = |run: Box<dyn SimulatedRun>, described: &dyn Display| match for_tables {
            None => Ok(Opened::Run(run)),
            Some(key) => Err(Error::input(format!(
                "--{} is for a table of measured tracks, but {described} is a run: leave it out",
                flag_of(key)
            ))),
        };
        let reading = options.for_reading();
        match self {
            Self::Run(held) => run(held, &"this"),
            Self::Table(held) => {
                Ok(Opened::Table(Box::new(move || tables::read_held(&held, &reading))))
            }
            Self::Files(paths) if paths.is_empty() => {
                refuse!("no file is named: give a run, or tables of tracks")
            }
            Self::Files(paths) => {
                // A copy of a run's positions is also a plain array, if the options take it for one.
                let is_run =
                    |path: &PathBuf| is_run(path) || for_tables.is_none() && is_copy_of_run(path);
                let (runs, others): (Vec<_>, Vec<_>) =
                    tables::expand(&paths).0.into_iter().partition(is_run);
                if others.is_empty() && !runs.is_empty() {
                    return run(open_runs(&runs)?, &runs[0].display());
                }
                if let Some(path) = runs.iter().find(|path| Reader::open(path).is_ok()) {
                    refuse!(
                        "{} is a run and {} is not, so they cannot be pooled: give only runs or only tables, or lay a run over tables with --compare",
                        path.display(),
                        others[0].display()
                    );
                }
                Ok(Opened::Table(Box::new(move || tables::read(&paths, &reading))))
            }
        }
    }
}

fn open_runs(paths: &[PathBuf]) -> Result<Box<dyn SimulatedRun>> {
    let mut readers = paths.iter().map(|path| Reader::open(path)).collect::<Result<Vec<_>>>()?;
    // Only in a file that dropwake wrote are the droplets sure to be whole and in order.
    if readers.len() == 1 && readers[0].run.is_some() {
        return Ok(Box::new(readers.remove(0)));
    }
    let members = readers.into_iter().map(Reader::labelled).collect();
    Ok(Box::new(PooledRun::new(members, Points::Same)?))
}

fn name_of(path: &Path) -> String {
    path.file_name().unwrap_or(path.as_os_str()).to_string_lossy().replace(char::is_control, " ")
}

/// The run's reader says best what is wrong with a file that is missing, or is only named like a run.
fn is_run(path: &Path) -> bool {
    let named_as_run = path.extension().is_some_and(|ending| ending == "h5" || ending == "hdf5");
    (is_hdf5(path) || named_as_run && !path.is_dir() || !path.exists()) && !is_foreign(path)
}
