//! Opens a run, or tables of tracks, for the analysis or the fit.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use super::hdf5::{Reader, is_foreign, is_hdf5};
use super::tables::{self, HeldTable, ReadOptions};
use crate::Result;
use crate::analysis::{self, Analysis, Options, check_size};
use crate::error::refuse;
use crate::fit::{self, Fit, FitOptions};
use crate::number_format::listed;
use crate::runner::Watcher;
use crate::tracks::{SimulatedRun, Table};

#[derive(Debug, Clone, Default)]
pub(crate) struct AnalysisRequest {
    pub options: Options,
    pub reading: ReadOptions,
    /// A run to lay over measured tracks.
    pub compare: Option<PathBuf>,
}

impl AnalysisRequest {
    /// The first flag given that only measured tracks can use.
    fn flag_for_tables(&self) -> Option<&'static str> {
        let given = [
            ("--compare", self.compare.is_some()),
            ("--frame-time", self.reading.frame_time.is_some()),
            ("--pixel-size", self.reading.pixel_size.is_some()),
            ("--units", self.options.units.is_some()),
            ("--columns", self.reading.columns.is_some()),
            ("--sheet", self.reading.sheet.is_some()),
            ("--body-part", self.reading.body_part.is_some()),
            ("--drop-immobile", self.options.mending.drop_immobile),
            ("--max-step", self.options.mending.max_step.is_some()),
            ("--max-gap", self.options.mending.max_gap.is_some()),
            ("--unwrap", self.options.mending.unwrap.is_some()),
            ("--exposure", self.options.exposure.is_some()),
            ("--subtract-drift", self.options.subtract_drift),
            ("--radius", self.options.radius.is_some()),
        ];
        given.into_iter().find_map(|(flag, is_given)| is_given.then_some(flag))
    }
}

/// What is analysed.
pub(crate) enum Tracks {
    /// One run, or one or more tables or folders of them.
    Files(Vec<PathBuf>),
    Run(Box<dyn SimulatedRun>),
    Held(HeldTable),
}

impl Tracks {
    pub fn files(&self) -> &[PathBuf] {
        if let Self::Files(paths) = self { paths } else { &[] }
    }

    /// For the commands that take only a run.
    pub fn into_run(self) -> Result<Box<dyn SimulatedRun>> {
        match self {
            Self::Run(run) => Ok(run),
            Self::Files(paths) if paths.len() == 1 => Ok(Box::new(Reader::open(&paths[0])?)),
            _ => refuse!("this needs one run: give its file, or a Dataset from simulate or open"),
        }
    }
}

pub(crate) fn analyze(
    tracks: Tracks,
    request: &AnalysisRequest,
    watcher: Watcher,
) -> Result<Analysis> {
    let AnalysisRequest { options, compare, .. } = request;
    let of_table = |name, read: &dyn Fn() -> Result<Table>| {
        let compare = compare.as_deref().map(Reader::open).transpose()?;
        let compare = compare.map(|run| Box::new(run) as Box<dyn SimulatedRun>);
        analysis::of_table(name, read()?, compare, options, watcher)
    };
    open(tracks, request, |name, run| analysis::of_run(name, run, options, watcher), of_table)
}

pub(crate) fn fit(
    tracks: Tracks,
    request: &AnalysisRequest,
    options: &FitOptions,
    watcher: Watcher,
) -> Result<Fit> {
    options.check()?;
    let of_table = |name, read: &dyn Fn() -> Result<Table>| {
        options.radius()?;
        fit::of_table(name, read()?, options, watcher)
    };
    open(tracks, request, |name, run| fit::of_run(name, &*run, options, watcher), of_table)
}

/// Hands the tracks' name to `of_run` with the run, or to `of_table` with what reads the table.
fn open<T>(
    tracks: Tracks,
    request: &AnalysisRequest,
    of_run: impl FnOnce(String, Box<dyn SimulatedRun>) -> Result<T>,
    of_table: impl FnOnce(String, &dyn Fn() -> Result<Table>) -> Result<T>,
) -> Result<T> {
    let AnalysisRequest { options, reading, compare } = request;
    // A wrong flag is reported before a large file is read.
    options
        .check(compare.is_some())
        .and(check_size("frame-time", reading.frame_time))
        .and(check_size("pixel-size", reading.pixel_size))?;
    let name = match &tracks {
        Tracks::Files(paths) => listed(paths.iter().map(|path| name_of(path))),
        Tracks::Run(_) => "run".into(),
        Tracks::Held(_) => "tracks".into(),
    };
    let of_run = |run: Box<dyn SimulatedRun>, described: &dyn Display| {
        if let Some(flag) = request.flag_for_tables() {
            refuse!(
                "{flag} is for a table of measured tracks, but {described} is a run: leave it out"
            );
        }
        of_run(name.clone(), run)
    };
    match tracks {
        Tracks::Run(run) => of_run(run, &"this"),
        Tracks::Held(held) => of_table(name, &|| tables::read_held(&held, reading)),
        Tracks::Files(paths) => match &paths[..] {
            [] => refuse!("no file is named: give a run, or tables of tracks"),
            [path] if is_run(path) => of_run(Box::new(Reader::open(path)?), &path.display()),
            _ => of_table(name, &|| tables::read(&paths, reading)),
        },
    }
}

fn name_of(path: &Path) -> String {
    path.file_name().unwrap_or(path.as_os_str()).to_string_lossy().replace(char::is_control, " ")
}

/// The run's reader says best what is wrong with a file that is missing, or is only named like a run.
fn is_run(path: &Path) -> bool {
    let named_as_run = path.extension().is_some_and(|ending| ending == "h5" || ending == "hdf5");
    (is_hdf5(path) || named_as_run && !path.is_dir() || !path.exists()) && !is_foreign(path)
}
