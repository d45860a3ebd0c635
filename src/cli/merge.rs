//! `dropwake merge`.

use std::path::PathBuf;

use super::flags::Flags;
use super::{output, run};
use crate::Result;
use crate::tasks::MergeRequest;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// Every shard of one run, in any order
    #[arg(required = true, value_name = "SHARD")]
    shards: Vec<PathBuf>,
    /// The file to write
    #[arg(short, long, value_name = "FILE.h5")]
    output: PathBuf,
    #[command(flatten)]
    flags: Flags<MergeRequest>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

pub(super) fn main(arguments: &Arguments) -> Result<()> {
    let request = arguments.flags.request()?;
    let summary = request.perform(&arguments.shards, &arguments.output, output::watcher())?;
    run::report(&summary, &arguments.output, arguments.json)
}
