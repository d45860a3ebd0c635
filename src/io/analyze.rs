//! Opens a run, or tables of tracks, for the analysis.

use std::path::PathBuf;

use super::hdf5::{Reader, is_foreign, is_hdf5};
use super::tables::{self, ReadOptions};
use crate::Result;
use crate::analysis::{self, Analysis, Options, check_size};
use crate::error::refuse;
use crate::number_format::listed;
use crate::tracks::SimulatedRun;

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

/// `paths` is one run, or one or more tables or folders of them.
pub(crate) fn analyze_files(paths: &[PathBuf], request: &AnalysisRequest) -> Result<Analysis> {
    let AnalysisRequest { options, reading, compare } = request;
    // A wrong flag is reported before a large file is read.
    options
        .check(compare.is_some())
        .and(check_size("frame-time", reading.frame_time))
        .and(check_size("pixel-size", reading.pixel_size))?;
    let name_of = |path: &PathBuf| {
        path.file_name()
            .unwrap_or(path.as_os_str())
            .to_string_lossy()
            .replace(char::is_control, " ")
    };
    let (name, path) = (listed(paths.iter().map(name_of)), &paths[0]);
    let named_as_run = path.extension().is_some_and(|ending| ending == "h5" || ending == "hdf5");
    // The run's reader says best what is wrong with a file that is missing, or is only named like a run.
    if paths.len() == 1
        && (is_hdf5(path) || named_as_run && !path.is_dir() || !path.exists())
        && !is_foreign(path)
    {
        let reader = Reader::open(path)?;
        if let Some(flag) = request.flag_for_tables() {
            refuse!(
                "{flag} is for a table of measured tracks, but {} is a run: leave it out",
                path.display()
            );
        }
        return analysis::of_run(name, Box::new(reader), options);
    }

    let compare = compare.as_deref().map(Reader::open).transpose()?;
    let table = tables::read(paths, reading)?;
    analysis::of_table(
        name,
        table,
        compare.map(|run| Box::new(run) as Box<dyn SimulatedRun>),
        options,
    )
}
