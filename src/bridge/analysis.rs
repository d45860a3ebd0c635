//! The analysis, the fit, the movie, the export, the field or the plot of whatever Python holds.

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
use crate::number_format::tidy;
use crate::runner::Watcher;
use crate::tasks::{
    AnalysisRequest, ExportRequest, FieldAt, FieldRequest, FitRequest, MovieRequest, PlotRequest,
    TrackSource,
};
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
    /// One droplet's or one box's concentration.
    Field,
    /// Paths over their field, as a figure's data.
    Plot,
}

enum Found {
    Analysis(Box<Analysis>),
    Fit(Box<Fit>),
    Field(FieldAt),
    /// A figure, or what a command says of the file that it wrote.
    Plain(Json),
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
            Found::Plain(json!(in_pool(|| request.perform(tracks, &output, watcher))?))
        }
        Task::Field => {
            let request = FieldRequest::from_values("field", keywords)?;
            Found::Field(in_pool(|| request.perform(tracks, watcher))?)
        }
        Task::Plot => {
            let request = PlotRequest::from_values("plot", keywords)?;
            Found::Plain(json!(in_pool(|| request.perform(tracks, watcher))?))
        }
        Task::Export(output) => {
            let request = ExportRequest::from_values("export", keywords)?;
            Found::Plain(json!(in_pool(|| request.perform(tracks, &output, watcher))?))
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
            Found::Field(FieldAt { concentration, time, point }) => {
                let lattice = concentration.lattice;
                let nodes = |axis: usize| {
                    Json::from_iter(
                        (0..lattice.shape[axis]).map(|node| tidy(lattice.coordinate(axis, node))),
                    )
                };
                json!({
                    "x": nodes(0),
                    "y": nodes(1),
                    "time": time,
                    "origin": if concentration.is_snapshot { "snapshot" } else { "paths" },
                    "point": Json::from_iter(point.iter().map(|&(parameter, value)| (parameter.name(), value))),
                })
            }
            Found::Plain(summary) => summary.clone(),
        }
    }

    /// A field's, row by row.
    pub fn values(&self) -> &[f32] {
        if let Found::Field(field) = &self.0 { &field.concentration.values } else { &[] }
    }

    /// What the command prints without it.
    pub fn text(&self) -> String {
        match &self.0 {
            Found::Analysis(analysis) => analysis.text(),
            Found::Fit(fit) => fit.text(),
            Found::Field(_) | Found::Plain(_) => self.json().to_string(),
        }
    }

    /// The report's page, and its figures as data.
    pub fn report(&self) -> Result<Json> {
        let page = match &self.0 {
            Found::Analysis(analysis) => in_pool(|| crate::report::report(analysis))?,
            Found::Fit(fit) => fit.page(),
            Found::Field(_) | Found::Plain(_) => {
                refuse!("only an analysis and a fit have a report")
            }
        };
        Ok(json!({ "html": page.html()?, "figures": page.figures().collect::<Vec<_>>() }))
    }
}
