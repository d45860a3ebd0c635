//! `dropwake fit`.

use std::path::PathBuf;

use super::flags::Flags;
use super::output;
use super::progress::Progress;
use crate::Result;
use crate::tasks::{FitRequest, TrackSource};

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
    flags: Flags<FitRequest>,
}

pub(super) fn main(arguments: &Arguments) -> Result<()> {
    let request = arguments.flags.request()?;
    let tracks = TrackSource::Files(arguments.files.clone());
    let fit = Progress::watching(|watcher| request.perform(tracks, watcher))?;
    if arguments.json { output::print_json(&fit.json()) } else { output::print(&fit.text()) }
}
