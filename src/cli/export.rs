//! `dropwake export`.

use std::fmt::Write;
use std::ops::Range;
use std::path::PathBuf;

use rayon::prelude::*;
use serde_json::json;

use super::{files, output};
use crate::config::Point;
use crate::error::refuse;
use crate::store::Reader;
use crate::study::{Sampling, telling_parameters};
use crate::{Error, Result};

/// Positions that are held and formatted at once.
const HELD: usize = 1 << 20;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// A file that `dropwake run` or `dropwake merge` wrote
    file: PathBuf,
    /// The table to write: particle, frame, t, x, y, then any swept parameters
    #[arg(short, long, value_name = "OUT.csv")]
    output: PathBuf,
    /// Droplets by their number from 0, such as 0-99,250. Both ends of a range count [default: all]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = droplet_range)]
    droplets: Vec<Range<usize>>,
    /// Keep every Nth frame. The frames are numbered afresh, and t keeps the time
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..))]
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

/// The chosen droplets in order, each once.
fn chosen(arguments: &Arguments, count: usize) -> Result<Vec<Range<usize>>> {
    let mut ranges = arguments.droplets.clone();
    if let Some(range) = ranges.iter().find(|range| range.end > count) {
        refuse!(
            "--droplets asks for droplet {}, but the run has droplets 0 to {}",
            range.end - 1,
            count - 1
        );
    }
    ranges.extend(ranges.is_empty().then_some(0..count));
    ranges.sort_by_key(|range| range.start);
    ranges.dedup_by(|next, kept| {
        (next.start <= kept.end).then(|| kept.end = kept.end.max(next.end)).is_some()
    });
    Ok(ranges)
}

pub(super) fn main(arguments: &Arguments) -> Result<()> {
    let reader = Reader::open(&arguments.file)?;
    files::check_not_input(&arguments.output, &[&arguments.file])?;
    let (ranges, groups) = (chosen(arguments, reader.droplets)?, reader.groups()?);
    let swept = if groups.len() > 1 { telling_parameters(&reader) } else { Vec::new() };
    let parameters = |droplet: usize| -> String {
        let point = groups[groups.partition_point(|group| group.droplets.end <= droplet)].point;
        let named = Point::NAMES.into_iter().zip(point.values());
        named
            .filter(|(name, _)| swept.contains(name))
            .map(|(_, value)| format!(",{value:?}"))
            .collect()
    };
    let sampling = Sampling { stride: arguments.stride.into(), ..Sampling::ALL };
    let frames = sampling.count(&reader);
    let (width, length) = ((HELD / reader.times.len()).max(1).next_multiple_of(16), HELD / 16);
    // A shard's particles keep their numbers in the whole run, so that tables can be joined.
    let first = reader
        .run
        .as_ref()
        .map_or(0, |run| run.realisations().start as usize * run.droplets_per_box());
    let mut rows = 0;
    output::write_file(&arguments.output, arguments.overwrite, |file| {
        let mut put = |text: &str| {
            file.write_all(text.as_bytes())
                .map_err(|cause| Error::unwritable(&arguments.output, cause))
        };
        put(&(["particle", "frame", "t", "x", "y"]
            .iter()
            .chain(&swept)
            .copied()
            .collect::<Vec<_>>()
            .join(",")
            + "\n"))?;
        let tiles = ranges.iter().flat_map(|range| {
            range.clone().step_by(width).map(|first| first..range.end.min(first + width))
        });
        for tile in tiles {
            for samples in
                (0..frames).step_by(length).map(|first| first..frames.min(first + length))
            {
                let tracks = sampling.tracks(&reader, tile.clone(), samples.clone())?;
                let lines = |(droplet, track): (usize, &Vec<[f64; 2]>)| {
                    let (mut text, parameters) = (String::new(), parameters(droplet));
                    let particle = first + droplet;
                    for (frame, [x, y]) in
                        samples.clone().zip(track).filter(|(_, at)| at[0].is_finite())
                    {
                        let time = reader.times[sampling.frame(frame)];
                        let _ =
                            writeln!(text, "{particle},{frame},{time:?},{x:?},{y:?}{parameters}");
                    }
                    text
                };
                let texts: Vec<String> =
                    tile.clone().into_par_iter().zip(&tracks).map(lines).collect();
                texts.iter().try_for_each(|text| put(text))?;
                rows += tracks.iter().flatten().filter(|at| at[0].is_finite()).count();
            }
        }
        Ok(())
    })?;
    let droplets: usize = ranges.iter().map(Range::len).sum();
    if rows < droplets * frames {
        output::warn(&format!(
            "left out {} rows of droplets that had diverged",
            droplets * frames - rows
        ));
    }
    if arguments.json {
        return output::print_json(&json!({"droplets": droplets, "frames": frames, "rows": rows}));
    }
    output::print(&format!(
        "wrote {}: {rows} rows, of {droplets} droplets and {frames} frames\n",
        arguments.output.display()
    ))
}
