//! `dropwake analyze`.

use std::path::PathBuf;

use super::output;
use super::track_flags::{Parsed, ReportFlags, TRACKS, TrackFlags, number};
use crate::Result;
use crate::analysis::{Analysis, LagRange, Method, MsdKind, Options};
use crate::io::{self, AnalysisRequest, Tracks};
use crate::report::{FIGURES, report};
use crate::runner::Watcher;

const FITS: &str = "Fits and chords (times are in the unit of the lags)";

#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
pub(super) struct Arguments {
    /// A run's file, or measured tracks: tables or folders of them, which are pooled
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    flags: AnalysisFlags,
}

// The flags that are also keywords in Python. A doc comment here would become the command's help.
#[derive(clap::Args)]
pub(crate) struct AnalysisFlags {
    #[command(flatten)]
    pages: ReportFlags,
    /// Write the estimates, curves and encounters as CSV files into this folder
    #[arg(long, value_name = "DIR")]
    csv: Option<PathBuf>,

    /// The MSD to report: over all pairs of points, the paper's increments, or from each track's
    /// first point. The fits always use the overlapping one
    #[arg(long, value_name = "overlapping|disjoint|origin", default_value = "overlapping")]
    msd: MsdKind,
    /// Leave out this much time at the start of each track, from the curves too [default: the
    /// estimates leave out what is not steady]
    #[arg(long, value_name = "TIME", value_parser = number)]
    discard: Option<f64>,

    /// Lags for the speed and the noise [default: from one frame until the OCF is 0.8 of its peak]
    #[arg(long, value_name = "FROM,TO", value_parser = span, help_heading = FITS)]
    speed_range: Option<LagRange>,
    /// Lags for τ from the OCF [default: from its peak to its first value below 1/e]
    #[arg(long, value_name = "FROM,TO", value_parser = span, help_heading = FITS)]
    ocf_range: Option<LagRange>,
    /// Lags for τ from the MSD and the diffusivity [default: the last two thirds, up to ten decay times]
    #[arg(long, value_name = "FROM,TO", value_parser = span, help_heading = FITS)]
    msd_range: Option<LagRange>,
    /// Time that a chord of the coarse-grained path spans [default: 0.5; for a table, the OCF's peak]
    #[arg(long, value_name = "TIME", value_parser = number, help_heading = FITS)]
    chord: Option<f64>,
    /// Window in which straightness is measured [default: ten chords]
    #[arg(long, value_name = "TIME", value_parser = number, help_heading = FITS)]
    cage_window: Option<f64>,
    /// Straightness below which a path counts as winding [default: 0.5]
    #[arg(long, value_name = "SHARE", value_parser = number, help_heading = FITS)]
    cage_threshold: Option<f64>,

    #[command(flatten)]
    tracks: TrackFlags,
    /// The model's unit of time, in the tracks' time [default: set by the measured noise]
    #[arg(long, value_name = "TIME", value_parser = number, help_heading = TRACKS)]
    time_scale: Option<f64>,
    /// Lay this run over the tracks, in their units and at their frame interval. Needs --radius
    #[arg(long, value_name = "RUN.h5", help_heading = TRACKS)]
    compare: Option<PathBuf>,
}

fn span(text: &str) -> Parsed<LagRange> {
    let (from, to) = text.split_once([',', ':']).ok_or("give two lags, as in 0.5,4")?;
    Ok([number(from)?, number(to)?])
}

impl AnalysisFlags {
    fn request(&self) -> AnalysisRequest {
        let Self {
            msd, speed_range, ocf_range, msd_range, chord, cage_window, cage_threshold, ..
        } = *self;
        let method =
            Method { msd, speed_range, ocf_range, msd_range, chord, cage_window, cage_threshold };
        let AnalysisRequest { options, reading, .. } = self.tracks.request();
        let options =
            Options { method, discard: self.discard, time_scale: self.time_scale, ..options };
        AnalysisRequest { options, reading, compare: self.compare.clone() }
    }

    /// Analyses the tracks, and writes the files that were asked for.
    pub fn perform(&self, tracks: Tracks, watcher: Watcher) -> Result<Analysis> {
        let tables = self.csv.as_deref().map(|folder| (folder, &Analysis::CSV_FILES[..]));
        let mut outputs = self.pages.plan(&tracks, self.compare.clone(), &FIGURES, tables)?;
        let analysis = io::analyze(tracks, &self.request(), watcher)?;
        analysis.warnings.iter().for_each(|warning| (watcher.warn)(warning));
        if let Some(folder) = &self.csv {
            for (name, csv_table) in analysis.csv_tables() {
                outputs.write(&folder.join(name), &csv_table.bytes()?)?;
            }
        }
        self.pages.write(&mut outputs, || report(&analysis), watcher)?;
        outputs.publish().map(|()| analysis)
    }
}

pub(super) fn main(arguments: &Arguments) -> Result<()> {
    let watcher = Watcher { warn: &output::warn, ..Watcher::silent() };
    let analysis = arguments.flags.perform(Tracks::Files(arguments.files.clone()), watcher)?;
    if arguments.json {
        output::print_json(&analysis.json())
    } else {
        output::print(&analysis.text())
    }
}
