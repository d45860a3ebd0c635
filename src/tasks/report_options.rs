//! The page and the figures that an analysis or a fit writes.

use std::path::{Path, PathBuf};

use super::tracks::TrackSource;
use crate::Result;
use crate::config::request;
use crate::io::{Content, Outputs, tables};
use crate::report::page::Page;
use crate::report::{figure_files, write_figures};
use crate::runner::Watcher;

request! {
    /// The pages to write. By default there are none.
    pub struct ReportOptions {
        /// Write a self-contained page of figures and tables
        report: Option<PathBuf> as "FILE.html",
        /// Write each figure of the report into this folder, as SVG, PNG and CSV
        figures: Option<PathBuf> as "DIR",
        /// Replace outputs that exist
        overwrite: bool,
    }
}

impl ReportOptions {
    /// Checks the outputs' names, against the tracks and any `other` input, for a report with these `figures`.
    /// A folder of `tables` is made first, so that the report may lie in it.
    pub(super) fn plan(
        &self,
        tracks: &TrackSource,
        other: Option<PathBuf>,
        figures: &[&str],
        tables: Option<(&Path, &[&str])>,
    ) -> Result<Outputs> {
        let (files, _) = tables::expand(tracks.files());
        let mut outputs = Outputs::new(files.into_iter().chain(other).collect(), self.overwrite);
        if let Some((folder, names)) = tables {
            outputs.plan_folder(folder, names)?;
        }
        if let Some(folder) = &self.figures {
            outputs.plan_folder(folder, &figure_files(figures))?;
        }
        if let Some(path) = &self.report {
            outputs.plan(path, Content::Page)?;
        }
        Ok(outputs)
    }

    /// Makes the page only if it is wanted.
    pub(super) fn write(
        &self,
        outputs: &mut Outputs,
        page: impl FnOnce() -> Result<Page>,
        watcher: Watcher,
    ) -> Result<()> {
        if self.report.is_some() || self.figures.is_some() {
            let page = page()?;
            if let Some(folder) = &self.figures {
                write_figures(outputs, folder, &page)?;
            }
            if let Some(path) = &self.report {
                outputs.write(path, page.html()?.as_bytes())?;
            }
        }
        watcher.check()
    }
}
