//! `dropwake export`.

use std::path::PathBuf;

use super::flags::Flags;
use super::output;
use crate::error::refuse;
use crate::io::export::Exported;
use crate::tasks::{ExportRequest, TrackSource, is_standard_output};
use crate::{Error, Result};

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// A file that `dropwake run` or `dropwake merge` wrote
    file: PathBuf,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    /// A table of particle, frame, t, x, y and any swept parameters, or with the ending .xyz, frames for OVITO. - is standard output
    #[arg(short, long, value_name = "OUT.csv")]
    output: PathBuf,
    #[command(flatten)]
    flags: Flags<ExportRequest>,
}

pub(super) fn main(arguments: &Arguments) -> Result<()> {
    let is_printed = is_standard_output(&arguments.output);
    if is_printed && arguments.json {
        refuse!("-o - and --json would both write to standard output: leave one out");
    }
    let run = TrackSource::Files(vec![arguments.file.clone()]);
    let exported =
        match arguments.flags.request()?.perform(run, &arguments.output, output::watcher()) {
            Ok(_) | Err(Error::Interrupted(_)) if is_printed => return Ok(()),
            outcome => outcome?,
        };
    let Exported { droplets, frames, rows } = exported;
    if arguments.json {
        return output::print_json(&exported);
    }
    output::print(&format!(
        "wrote {}: {rows} rows, of {droplets} droplets and {frames} frames\n",
        arguments.output.display()
    ))
}
