//! `dropwake export`.

use std::ops::Range;
use std::path::PathBuf;

use super::output;
use crate::error::refuse;
use crate::io::export::{Export, Exported};
use crate::io::hdf5::Reader;
use crate::io::{Content, Outputs};
use crate::{Error, Result};

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// A file that `dropwake run` or `dropwake merge` wrote
    file: PathBuf,
    /// The table to write: particle, frame, t, x, y, then any swept parameters. - is standard output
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
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

fn droplet_range(text: &str) -> std::result::Result<Range<usize>, &'static str> {
    let (first, last) = text.split_once('-').unwrap_or((text, text));
    match [first, last].map(|end| end.trim().parse::<usize>()) {
        [Ok(first), Ok(last)] if first <= last => Ok(first..last.saturating_add(1)),
        _ => Err("give numbers from 0 and rising ranges, as in 0-99,250"),
    }
}

pub(super) fn main(arguments: &Arguments) -> Result<()> {
    let (path, to_stdout) = (&arguments.output, arguments.output.as_os_str() == "-");
    if to_stdout && arguments.json {
        refuse!("-o - and --json would both write to standard output: leave one out");
    }
    let reader = Reader::open(&arguments.file)?;
    let export = Export::new(&reader, &arguments.droplets, arguments.stride)?;
    let exported = if to_stdout {
        match export.write(output::print_piece) {
            Err(Error::Interrupted(_)) => return Ok(()),
            written => written?,
        }
    } else {
        let mut outputs = Outputs::new(vec![arguments.file.clone()], arguments.overwrite);
        outputs.plan(path, Content::Table)?;
        let exported =
            outputs.stream(path, |append| export.write(|text| append(text.as_bytes())))?;
        outputs.publish().map(|()| exported)?
    };
    let Exported { droplets, frames, rows } = exported;
    if rows < droplets * frames {
        output::warn(&format!(
            "left out {} rows of droplets that had diverged",
            droplets * frames - rows
        ));
    }
    if to_stdout {
        return Ok(());
    }
    if arguments.json {
        return output::print_json(&exported);
    }
    output::print(&format!(
        "wrote {}: {rows} rows, of {droplets} droplets and {frames} frames\n",
        arguments.output.display()
    ))
}
