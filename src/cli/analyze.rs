//! `dropwake analyze`.

use std::path::PathBuf;

use super::flags::Flags;
use super::output;
use super::progress::Progress;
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
    /// Print every estimate of every point, and not only the main ones
    #[arg(long)]
    full: bool,
    #[command(flatten)]
    flags: Flags<AnalysisRequest>,
}

pub(super) fn main(arguments: &Arguments) -> Result<()> {
    let tracks = TrackSource::Files(arguments.files.clone());
    let request = arguments.flags.request()?;
    let analysis = Progress::watching(|watcher| request.perform(tracks, watcher))?;
    if arguments.json {
        output::print_json(&analysis.json())
    } else if arguments.full {
        output::print(&analysis.full_text())
    } else {
        let more =
            "--full prints every estimate, and why any is withheld. --report FILE.html draws them.";
        output::print(&format!("{}\n{more}\n", analysis.text()))
    }
}
