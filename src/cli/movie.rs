//! `dropwake movie`.

use std::path::PathBuf;

use super::output;
use super::progress::Progress;
use super::track_flags::number;
use crate::Result;
use crate::io::{Outputs, Tracks};
use crate::number_format::counted;
use crate::report::movie::{self, Filmed, MovieOptions};
use crate::runner::Watcher;

#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
pub(super) struct Arguments {
    /// A file that `dropwake run` or `dropwake merge` wrote
    file: PathBuf,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    flags: MovieFlags,
}

// The flags that are also keywords in Python.
#[derive(clap::Args)]
pub(crate) struct MovieFlags {
    /// The movie to write: a .gif, or with ffmpeg installed an .mp4
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// Which droplet, or in the grid model which box, counted from 0 through all of a sweep's points
    #[arg(long, value_name = "N", default_value_t = MovieOptions::default().index)]
    index: usize,
    /// The earliest time to show [default: the run's start]
    #[arg(long, value_name = "TIME", value_parser = number)]
    begin: Option<f64>,
    /// The latest [default: the run's end]
    #[arg(long, value_name = "TIME", value_parser = number)]
    end: Option<f64>,
    /// The most pictures, which are evenly spaced in time
    #[arg(long, value_name = "N", default_value_t = MovieOptions::default().frames)]
    frames: usize,
    /// Pictures in a second
    #[arg(long, value_name = "N", default_value_t = MovieOptions::default().fps)]
    fps: u32,
    /// Width of the picture
    #[arg(long, value_name = "PIXELS", default_value_t = MovieOptions::default().size)]
    size: usize,
    /// Time over which a drawn trail fades; 0 draws none [default: from the speed and the view]
    #[arg(long, value_name = "TIME", value_parser = number)]
    trail: Option<f64>,
    /// Width of the view that follows a lone droplet [default: 80, or more for a long run]
    #[arg(long, value_name = "RADII", value_parser = number)]
    view: Option<f64>,
    /// Replace the output if it exists
    #[arg(long)]
    overwrite: bool,
}

impl MovieFlags {
    pub fn perform(&self, tracks: Tracks, watcher: Watcher) -> Result<Filmed> {
        let Self { index, begin, end, frames, fps, size, trail, view, .. } = *self;
        let options = MovieOptions { index, size, frames, fps, begin, end, trail, view };
        let mut outputs = Outputs::new(tracks.files().to_vec(), self.overwrite);
        let filmed =
            movie::write(&*tracks.into_run()?, &options, (&mut outputs, &self.output), watcher)?;
        filmed.warnings.iter().for_each(|warning| (watcher.warn)(warning));
        outputs.publish().map(|()| filmed)
    }
}

pub(super) fn main(arguments: &Arguments) -> Result<()> {
    let filmed = Progress::watching(|watcher| {
        arguments.flags.perform(Tracks::Files(vec![arguments.file.clone()]), watcher)
    })?;
    if arguments.json {
        return output::print_json(&filmed);
    }
    let Filmed { frames, width, height, time_range: [begin, end], point, .. } = filmed;
    output::print(&format!(
        "wrote {}: {} of {width} × {height}, from t = {begin} to {end}, at {point}\n",
        arguments.flags.output.display(),
        counted(frames, "frame")
    ))
}
