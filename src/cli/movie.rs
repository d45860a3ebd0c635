//! `dropwake movie`.

use std::path::PathBuf;

use super::flags::Flags;
use super::output;
use super::progress::Progress;
use crate::Result;
use crate::number_format::counted;
use crate::report::movie::Filmed;
use crate::tasks::{MovieRequest, TrackSource};

#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
pub(super) struct Arguments {
    /// A file that `dropwake run` or `dropwake merge` wrote
    file: PathBuf,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    /// The movie to write: a .gif, or with ffmpeg installed an .mp4
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    #[command(flatten)]
    flags: Flags<MovieRequest>,
}

pub(super) fn main(arguments: &Arguments) -> Result<()> {
    let request = arguments.flags.request()?;
    let run = TrackSource::Files(vec![arguments.file.clone()]);
    let filmed = Progress::watching(|watcher| request.perform(run, &arguments.output, watcher))?;
    if arguments.json {
        return output::print_json(&filmed);
    }
    let Filmed { frames, width, height, time_range: [begin, end], point, .. } = filmed;
    output::print(&format!(
        "wrote {}: {} of {width} × {height}, from t = {begin} to {end}, at {point}\n",
        arguments.output.display(),
        counted(frames, "frame")
    ))
}
