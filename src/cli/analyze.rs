//! `dropwake analyze`.

use std::path::PathBuf;

use super::flags::Flags;
use super::output;
use crate::Result;
use crate::tasks::{AnalysisRequest, TrackSource};

#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
pub(super) struct Arguments {
    /// Runs that differ only in their seed, or tables of measured tracks, or folders of either. They are pooled
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    flags: Flags<AnalysisRequest>,
}

pub(super) fn main(arguments: &Arguments) -> Result<()> {
    let tracks = TrackSource::Files(arguments.files.clone());
    let analysis = arguments.flags.request()?.perform(tracks, output::watcher())?;
    if arguments.json {
        output::print_json(&analysis.json())
    } else {
        output::print(&analysis.text())
    }
}
