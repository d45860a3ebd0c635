//! `dropwake export`.

use std::ops::Range;
use std::path::PathBuf;

use super::output;
use crate::error::refuse;
use crate::io::export::{Export, Exported};
use crate::io::{Content, Outputs, Tracks};
use crate::runner::Watcher;
use crate::{Error, Result};

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// A file that `dropwake run` or `dropwake merge` wrote
    file: PathBuf,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    flags: ExportFlags,
}

// The flags that are also keywords in Python.
#[derive(clap::Args)]
pub(crate) struct ExportFlags {
    /// A table of particle, frame, t, x, y and any swept parameters, or with the ending .xyz, frames for OVITO. - is standard output
    #[arg(short, long, value_name = "OUT.csv")]
    output: PathBuf,
    /// Droplets by their number from 0, such as 0-99,250. Both ends of a range count [default: all]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = droplet_range)]
    droplets: Vec<Range<usize>>,
    /// Keep every Nth frame. The frames are numbered afresh, and t keeps the time
    #[arg(long, value_name = "N", default_value_t = 1)]
    stride: u32,
    /// Replace the output if it exists
    #[arg(long)]
    overwrite: bool,
}

fn droplet_range(text: &str) -> std::result::Result<Range<usize>, &'static str> {
    let (first, last) = text.split_once('-').unwrap_or((text, text));
    match [first, last].map(|end| end.trim().parse::<usize>()) {
        [Ok(first), Ok(last)] if first <= last => Ok(first..last.saturating_add(1)),
        _ => Err("give numbers from 0 and rising ranges, as in 0-99,250"),
    }
}

impl ExportFlags {
    fn is_to_stdout(&self) -> bool {
        self.output.as_os_str() == "-"
    }

    pub fn perform(&self, tracks: Tracks, watcher: Watcher) -> Result<Exported> {
        let (path, mut outputs) =
            (&self.output, Outputs::new(tracks.files().to_vec(), self.overwrite));
        let (run, is_xyz) = (
            tracks.into_run()?,
            path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("xyz")),
        );
        let mut export = Export::new(&*run, &self.droplets, self.stride)?;
        if is_xyz && self.droplets.is_empty() && export.keep_to_first_box() {
            (watcher.warn)(
                "only the first box is written, since the others would lie on top of it: choose another's droplets with --droplets",
            );
        }
        let exported = if self.is_to_stdout() {
            export.write(output::print_piece)?
        } else {
            outputs.plan(path, Content::Table)?;
            let exported = outputs.stream(path, |append| {
                let put = |text: &str| watcher.check().and_then(|()| append(text.as_bytes()));
                if is_xyz { export.write_xyz(put) } else { export.write(put) }
            })?;
            outputs.publish().map(|()| exported)?
        };
        let Exported { droplets, frames, rows } = exported;
        if rows < droplets * frames {
            (watcher.warn)(&format!(
                "left out {} rows of droplets that had diverged",
                droplets * frames - rows
            ));
        }
        Ok(exported)
    }
}

pub(super) fn main(arguments: &Arguments) -> Result<()> {
    let (flags, watcher) = (&arguments.flags, Watcher { warn: &output::warn, ..Watcher::silent() });
    if flags.is_to_stdout() && arguments.json {
        refuse!("-o - and --json would both write to standard output: leave one out");
    }
    let exported = match flags.perform(Tracks::Files(vec![arguments.file.clone()]), watcher) {
        Ok(_) | Err(Error::Interrupted(_)) if flags.is_to_stdout() => return Ok(()),
        outcome => outcome?,
    };
    let Exported { droplets, frames, rows } = exported;
    if arguments.json {
        return output::print_json(&exported);
    }
    output::print(&format!(
        "wrote {}: {rows} rows, of {droplets} droplets and {frames} frames\n",
        flags.output.display()
    ))
}
