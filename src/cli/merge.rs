//! `dropwake merge`.

use std::path::PathBuf;

use super::{output, run};
use crate::Result;
use crate::io::run_file;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// Every shard of one run, in any order
    #[arg(required = true, value_name = "SHARD")]
    shards: Vec<PathBuf>,
    /// The file to write
    #[arg(short, long, value_name = "FILE.h5")]
    output: PathBuf,
    /// Replace the output if it exists
    #[arg(long)]
    overwrite: bool,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

pub(super) fn main(arguments: &Arguments) -> Result<()> {
    let summary =
        run_file::merge(&arguments.shards, &arguments.output, arguments.overwrite, output::note)?;
    summary.warnings.iter().for_each(|warning| output::warn(warning));
    run::report(&summary, &arguments.output, arguments.json)
}
