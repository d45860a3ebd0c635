//! `dropwake fit`.

use std::path::PathBuf;

use super::hardware::HardwareFlags;
use super::output;
use super::progress::Progress;
use super::track_flags::{ReportFlags, TrackFlags, number};
use crate::Result;
use crate::config::Hardware;
use crate::fit::{Fit, FitOptions, Fixed, Term};
use crate::io::{self, Content, Tracks};
use crate::report::FIT_FIGURES;
use crate::runner::Watcher;

const MODEL: &str = "The model";

#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
pub(super) struct Arguments {
    /// Measured tracks: tables or folders of them, which are pooled. Or a run of one parameter point
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    flags: FitFlags,
}

// The flags that are also keywords in Python.
#[derive(clap::Args)]
#[command(
    mut_arg("backend", |flag| flag.value_name("auto|gpu|cpu|reference").help("What simulates the replicas [default: auto, which here is cpu]")),
    mut_arg("subtract_drift", |flag| flag.help("Remove a steady current from each recording")),
)]
pub(crate) struct FitFlags {
    #[command(flatten)]
    pages: ReportFlags,
    /// Write a config that simulates the fitted model
    #[arg(long, value_name = "FILE.toml")]
    config: Option<PathBuf>,
    /// Seed of the replicas
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    #[command(flatten)]
    hardware: HardwareFlags,

    /// Fit these too: radius, decay, motor, steering
    #[arg(long, value_name = "TERM,...", value_delimiter = ',', help_heading = MODEL)]
    free: Vec<Term>,
    /// Hold parameters, in radii and the tracks' unit of time, as in mu=0.1,tracking_error=0
    #[arg(long, value_name = "NAME=VALUE,...", value_delimiter = ',', help_heading = MODEL)]
    fix: Vec<Fixed>,
    /// How long the droplets had swum when their tracks began [default: long enough to be steady]
    #[arg(long, value_name = "TIME", value_parser = number, help_heading = MODEL)]
    age: Option<f64>,
    /// Leave out this much time at the start of each track
    #[arg(long, value_name = "TIME", value_parser = number, help_heading = MODEL)]
    discard: Option<f64>,
    #[command(flatten)]
    tracks: TrackFlags,
}

impl FitFlags {
    /// Fits the tracks, and writes the files that were asked for.
    pub fn perform(&self, tracks: Tracks, watcher: Watcher) -> Result<Fit> {
        let mut outputs = self.pages.plan(&tracks, None, &FIT_FIGURES, None)?;
        if let Some(path) = &self.config {
            outputs.plan(path, Content::Config)?;
        }
        let mut request = self.tracks.request();
        request.options.discard = self.discard;
        let options = FitOptions {
            tracks: request.options.clone(),
            age: self.age,
            free: self.free.clone(),
            fixed: self.fix.clone(),
            seed: self.seed,
            hardware: Hardware::resolve(&self.hardware.settings())?,
        };
        let fit = io::fit(tracks, &request, &options, watcher)?;
        if let Some(path) = &self.config {
            outputs.write(path, fit.config.as_bytes())?;
        }
        self.pages.write(&mut outputs, || Ok(fit.page()), watcher)?;
        outputs.publish().map(|()| fit)
    }
}

pub(super) fn main(arguments: &Arguments) -> Result<()> {
    let fit = Progress::watching(|watcher| {
        arguments.flags.perform(Tracks::Files(arguments.files.clone()), watcher)
    })?;
    if arguments.json { output::print_json(&fit.json()) } else { output::print(&fit.text()) }
}
