//! The analysis, the fit, the movie or the export of whatever Python holds.

use std::collections::HashMap;
use std::ops::Range;
use std::panic::AssertUnwindSafe;
use std::path::PathBuf;

use serde_json::{Value as Json, json};

use super::{Keywords, check_files_work};
use crate::Result;
use crate::analysis::Analysis;
use crate::cli::{AnalysisFlags, ExportFlags, FitFlags, MovieFlags, keywords};
use crate::config::Run;
use crate::error::refuse;
use crate::fit::Fit;
use crate::io::Tracks;
use crate::io::tables::HeldTable;
use crate::model::{Parameter, ParameterValues, Position};
use crate::runner::{Provenance, Watcher};
use crate::threads::in_pool;
use crate::tracks::{PointDroplets, PointFinder, SimulatedRun};

/// What is analysed.
pub enum Input {
    /// A run, or tables and folders.
    Files(Vec<PathBuf>),
    /// A run, or any selection from one.
    Run(HeldRun),
    /// Measured tracks.
    Table(HeldTable),
}

/// Gives these ranges of the first two axes of `position` or `field`.
type Fetch = dyn Fn(&str, Range<usize>, Range<usize>) -> Result<Vec<f64>> + Send + Sync;

/// A Dataset, whose large arrays are fetched a piece at a time.
pub struct HeldRun {
    /// As [`Contents`](super::Contents) has them. Any may be lost.
    pub attributes: Json,
    /// The labels that it has, `diverged`, and any `initial_field`. Each is flat.
    pub arrays: HashMap<String, Vec<f64>>,
    /// The length of its axis of droplets.
    pub droplets: usize,
    /// Boxes are counted as the droplets are.
    pub fetch: Box<Fetch>,
}

struct Selection {
    held: AssertUnwindSafe<HeldRun>,
    run: Option<Run>,
    provenance: Provenance,
}

impl Selection {
    fn new(mut held: HeldRun) -> Result<Self> {
        let text = |name: &str| held.attributes[name].as_str().unwrap_or_default().to_owned();
        let errors =
            ["force_error", "force_error_worst"].map(|name| held.attributes[name].as_f64());
        let provenance = Provenance {
            backend: text("backend"),
            devices: vec![text("device")],
            force_error: errors[0].zip(errors[1]).map(Into::into),
        };
        let run =
            Run::stored(&text("config"), held.arrays.remove("initial_field").unwrap_or_default());
        let selection = Self { held: AssertUnwindSafe(held), run, provenance };
        if selection.held.droplets == 0 || selection.times().is_empty() {
            refuse!(
                "the Dataset has no droplets or no times: select some, and keep its time coordinate"
            );
        }
        // Droplets that share a field are not independent, so the errors need to know each box.
        let (per_box, numbers) =
            (selection.run.as_ref().map_or(1, Run::droplets_per_box), selection.array("droplet"));
        let is_whole = |in_box: &[f64]| {
            in_box.len() == per_box
                && in_box.iter().zip(0..).all(|(&number, place)| number as usize % per_box == place)
        };
        if per_box > 1 && (numbers.is_empty() || !numbers.chunks(per_box).all(is_whole)) {
            refuse!(
                "the selection cuts through boxes of {per_box} droplets: select whole boxes, as by trajectory"
            );
        }
        Ok(selection)
    }

    fn array(&self, name: &str) -> &[f64] {
        self.held.arrays.get(name).map_or(&[], Vec::as_slice)
    }
}

impl SimulatedRun for Selection {
    fn run(&self) -> Option<&Run> {
        self.run.as_ref()
    }

    fn provenance(&self) -> &Provenance {
        &self.provenance
    }

    fn times(&self) -> &[f64] {
        self.array("time")
    }

    fn points(&self) -> Result<Vec<PointDroplets>> {
        let (mut points, columns) = (
            PointFinder::new(self.run()),
            Parameter::ALL.map(|parameter| self.array(parameter.name())),
        );
        for droplet in 0..self.held.droplets {
            let values = ParameterValues::from_fn(|parameter| {
                columns[parameter as usize].get(droplet).copied().filter(|value| !value.is_nan())
            });
            points.add(values, self.array("trajectory").get(droplet).copied());
        }
        Ok(points.found)
    }

    fn rectangle(&self, frames: Range<usize>, droplets: Range<usize>) -> Result<Vec<Position>> {
        Ok((self.held.fetch)("position", frames, droplets)?.as_chunks().0.to_vec())
    }

    fn frames_a_chunk(&self) -> usize {
        1
    }

    fn diverged_among(&self, droplets: Range<usize>) -> Result<Vec<usize>> {
        let flags = self.array("diverged");
        Ok(droplets
            .filter(|&droplet| flags.get(droplet).is_some_and(|&flag| flag != 0.0))
            .collect())
    }

    fn snapshot_times(&self) -> &[f64] {
        // A cropped field is not the box's.
        let is_whole = |axis| {
            self.run().and_then(Run::grid).is_some_and(|grid| self.array(axis).len() == grid.nodes)
        };
        if is_whole("x") && is_whole("y") { self.array("field_time") } else { &[] }
    }

    fn snapshot(&self, snapshot: usize, boxes: Range<usize>) -> Result<Vec<f32>> {
        let per_box = self.run().map_or(1, Run::droplets_per_box);
        let mut values = Vec::new();
        for index in boxes {
            let number = self
                .array("droplet")
                .get(index * per_box)
                .map(|first| (first / per_box as f64).floor());
            let Some(place) =
                self.array("realisation").iter().position(|&kept| Some(kept) == number)
            else {
                refuse!(
                    "the Dataset has droplets without their box's field: keep every realisation, or drop the field"
                );
            };
            values.extend(
                (self.held.fetch)("field", snapshot..snapshot + 1, place..place + 1)?
                    .into_iter()
                    .map(|c| c as f32),
            );
        }
        Ok(values)
    }
}

/// What is done with the tracks.
pub enum Task {
    /// As `dropwake analyze`.
    Analyze,
    /// As `dropwake fit`.
    Fit,
    /// As `dropwake movie`.
    Movie,
    /// As `dropwake export`.
    Export,
}

enum Found {
    Analysis(Box<Analysis>),
    Fit(Box<Fit>),
    /// What a command says of the file that it wrote.
    Written(Json),
}

/// What a task found, and the forms that it takes.
pub struct Findings(Found);

/// Does the task, with these flags of its command.
pub fn examine(task: Task, input: Input, flags: &Keywords, watcher: Watcher) -> Result<Findings> {
    if matches!(input, Input::Files(_)) || flags.contains_key("compare") {
        check_files_work()?;
    }

    let tracks = match input {
        Input::Files(paths) => Tracks::Files(paths),
        Input::Run(held) => Tracks::Run(Box::new(Selection::new(held)?)),
        Input::Table(table) => Tracks::Held(table),
    };
    Ok(Findings(match task {
        Task::Analyze => {
            let flags: AnalysisFlags = keywords::parse("analyze", flags)?;
            Found::Analysis(in_pool(|| flags.perform(tracks, watcher))?.into())
        }
        // Its runs wait for the pool's threads, so it takes none of them itself.
        Task::Fit => {
            Found::Fit(keywords::parse::<FitFlags>("fit", flags)?.perform(tracks, watcher)?.into())
        }
        Task::Movie => {
            let flags: MovieFlags = keywords::parse("movie", flags)?;
            Found::Written(json!(in_pool(|| flags.perform(tracks, watcher))?))
        }
        Task::Export => {
            let flags: ExportFlags = keywords::parse("export", flags)?;
            Found::Written(json!(in_pool(|| flags.perform(tracks, watcher))?))
        }
    }))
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
