//! The analysis, the fit, the movie or the export of whatever Python holds.

use std::path::PathBuf;

use serde_json::{Value as Json, json};

use super::held_run::HeldRun;
use super::{Keywords, check_files_work, keyword};
use crate::Result;
use crate::analysis::Analysis;
use crate::config::Request;
use crate::error::refuse;
use crate::fit::Fit;
use crate::io::tables::HeldTable;
use crate::runner::Watcher;
use crate::tasks::{AnalysisRequest, ExportRequest, FitRequest, MovieRequest, TrackSource};
use crate::threads::in_pool;
use crate::tracks::{Points, PooledRun};

/// What is analysed.
pub enum Input {
    /// Runs, or tables and folders.
    Files(Vec<PathBuf>),
    /// The runs that one Dataset has droplets of: one, unless it was concatenated.
    Dataset(Vec<HeldRun>),
    /// Those of several Datasets, which may differ only in their seed.
    Seeds(Vec<HeldRun>),
    /// Measured tracks.
    Table(HeldTable),
}

/// What is done with the tracks.
pub enum Task {
    /// As `dropwake analyze`.
    Analyze,
    /// As `dropwake fit`.
    Fit,
    /// As `dropwake movie`, into this file.
    Movie(PathBuf),
    /// As `dropwake export`, into this file.
    Export(PathBuf),
}

enum Found {
    Analysis(Box<Analysis>),
    Fit(Box<Fit>),
    /// What a command says of the file that it wrote.
    Written(Json),
}

/// What a task found, and the forms that it takes.
pub struct Findings(Found);

/// Does the task, with the request that these keywords make.
pub fn examine(
    task: Task,
    input: Input,
    keywords: &Keywords,
    watcher: Watcher,
) -> Result<Findings> {
    if matches!(input, Input::Files(_)) || keyword(keywords, "compare").is_some() {
        check_files_work()?;
    }
    let tracks = match input {
        Input::Files(paths) => TrackSource::Files(paths),
        Input::Dataset(runs) => pooled(runs, Points::Any)?,
        Input::Seeds(runs) => pooled(runs, Points::Same)?,
        Input::Table(table) => TrackSource::Table(table),
    };
    Ok(Findings(match task {
        Task::Analyze => {
            let request = AnalysisRequest::from_values("analyze", keywords)?;
            Found::Analysis(in_pool(|| request.perform(tracks, watcher))?.into())
        }
        // Its runs wait for the pool's threads, so it takes none of them itself.
        Task::Fit => {
            Found::Fit(FitRequest::from_values("fit", keywords)?.perform(tracks, watcher)?.into())
        }
        Task::Movie(output) => {
            let request = MovieRequest::from_values("movie", keywords)?;
            Found::Written(json!(in_pool(|| request.perform(tracks, &output, watcher))?))
        }
        Task::Export(output) => {
            let request = ExportRequest::from_values("export", keywords)?;
            Found::Written(json!(in_pool(|| request.perform(tracks, &output, watcher))?))
        }
    }))
}

fn pooled(runs: Vec<HeldRun>, points: Points) -> Result<TrackSource> {
    let members = runs.into_iter().map(HeldRun::labelled).collect();
    Ok(TrackSource::Run(Box::new(PooledRun::new(members, points)?)))
}

impl Findings {
    /// What `--json` prints.
    pub fn json(&self) -> Json {
        match &self.0 {
            Found::Analysis(analysis) => analysis.json(),
            Found::Fit(fit) => fit.json(),
            Found::Written(summary) => summary.clone(),
        }
    }

    /// What the command prints without it.
    pub fn text(&self) -> String {
        match &self.0 {
            Found::Analysis(analysis) => analysis.text(),
            Found::Fit(fit) => fit.text(),
            Found::Written(summary) => summary.to_string(),
        }
    }

    /// The report's page, and its figures as data.
    pub fn report(&self) -> Result<Json> {
        let page = match &self.0 {
            Found::Analysis(analysis) => in_pool(|| crate::report::report(analysis))?,
            Found::Fit(fit) => fit.page(),
            Found::Written(_) => refuse!("a file that was written has no report"),
        };
        Ok(json!({ "html": page.html()?, "figures": page.figures().collect::<Vec<_>>() }))
    }
}
