//! `dropwake analyze`.

use std::path::PathBuf;

use super::output;
use crate::Result;
use crate::analysis::{Analysis, LagRange, Method, MsdKind, Options, UnitNames};

use crate::io::tables::{self, ColumnChoice, ReadOptions};
use crate::io::{self, AnalysisRequest, Content, Outputs, Tracks};
use crate::report::{figure_files, write_figures};
use crate::runner::Watcher;
use crate::tracks::Mending;

const FITS: &str = "Fits and chords (times are in the unit of the lags)";
const MENDING: &str = "Mending measured tracks (lengths are after --pixel-size)";
const TRACKS: &str = "Tables of measured tracks";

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
    /// Write a self-contained page of figures and tables
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
    /// Write the estimates, curves and encounters as CSV files into this folder
    #[arg(long, value_name = "DIR")]
    csv: Option<PathBuf>,
    /// Write each figure of the report into this folder, as SVG, PNG and CSV
    #[arg(long, value_name = "DIR")]
    figures: Option<PathBuf>,
    /// Replace outputs that exist
    #[arg(long)]
    overwrite: bool,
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

    /// Time between frames, such as 0.04 or 1/30 [default: from the time column, else 1]
    #[arg(long, value_name = "TIME", value_parser = number, help_heading = TRACKS)]
    frame_time: Option<f64>,
    /// Length of one unit of x and y [default: 1]
    #[arg(long, value_name = "LENGTH", value_parser = number, help_heading = TRACKS)]
    pixel_size: Option<f64>,
    /// Units of the results, such as µm,s. Known units in the header are converted [default: from the header]
    #[arg(long, value_name = "LENGTH,TIME", value_parser = units, help_heading = TRACKS)]
    units: Option<UnitNames>,
    /// Columns for id, frame, time, x, y or z: a name, a number from 1, or none
    #[arg(long, value_name = "ROLE=COLUMN,...", help_heading = TRACKS)]
    columns: Option<ColumnChoice>,
    /// A spreadsheet's sheet by name or number, or a MATLAB or HDF5 array by name [default: the one with tracks]
    #[arg(long, value_name = "NAME", help_heading = TRACKS)]
    sheet: Option<String>,
    /// The body part to follow, in a table of DeepLabCut's
    #[arg(long, value_name = "NAME", help_heading = TRACKS)]
    body_part: Option<String>,
    /// The droplets' radius, after --pixel-size: adds the results in the model's units
    #[arg(long, value_name = "LENGTH", value_parser = number, help_heading = TRACKS)]
    radius: Option<f64>,
    /// The model's unit of time, in the tracks' time [default: set by the measured noise]
    #[arg(long, value_name = "TIME", value_parser = number, help_heading = TRACKS)]
    time_scale: Option<f64>,
    /// Lay this run over the tracks, in their units and at their frame interval. Needs --radius
    #[arg(long, value_name = "RUN.h5", help_heading = TRACKS)]
    compare: Option<PathBuf>,

    /// Leave out tracks that do not swim
    #[arg(long, help_heading = MENDING)]
    drop_immobile: bool,
    /// Cut a track where it moves further than this in one frame
    #[arg(long, value_name = "LENGTH", value_parser = number, help_heading = MENDING)]
    max_step: Option<f64>,
    /// Cut a track where it is missing for more frames than this
    #[arg(long, value_name = "FRAMES", help_heading = MENDING)]
    max_gap: Option<u64>,
    /// Undo the wrapping of a periodic box with these sides
    #[arg(long, value_name = "LX[,LY]", value_parser = sides, help_heading = MENDING)]
    unwrap: Option<[f64; 2]>,
    /// Remove the tracks' mean step from each frame
    #[arg(long, help_heading = MENDING)]
    subtract_drift: bool,
    /// The shutter's open time, so that the fit of the noise allows for motion blur
    #[arg(long, value_name = "TIME", value_parser = number, help_heading = MENDING)]
    exposure: Option<f64>,
}

type Parsed<T> = std::result::Result<T, &'static str>;

/// A number, or a fraction such as 1/30.
fn number(text: &str) -> Parsed<f64> {
    let (above, below) = text.split_once('/').unwrap_or((text, "1"));
    match [above, below].map(|part| part.trim().parse::<f64>()) {
        [Ok(above), Ok(below)] => Ok(above / below),
        _ if text.contains(',') => Err("write a decimal point, not a comma"),
        _ => Err("give a number, with no unit"),
    }
}

fn span(text: &str) -> Parsed<LagRange> {
    let (from, to) = text.split_once([',', ':']).ok_or("give two lags, as in 0.5,4")?;
    Ok([number(from)?, number(to)?])
}

fn sides(text: &str) -> Parsed<[f64; 2]> {
    let (x, y) = text.split_once(',').unwrap_or((text, text));
    Ok([number(x)?, number(y)?])
}

fn units(text: &str) -> Parsed<UnitNames> {
    match text.split(',').map(str::trim).collect::<Vec<_>>()[..] {
        [length, time] if !length.is_empty() && !time.is_empty() => {
            Ok(UnitNames { length: length.into(), time: time.into() })
        }
        _ => Err("give a length's name and a time's, as in µm,s"),
    }
}

impl AnalysisFlags {
    fn request(&self) -> AnalysisRequest {
        let Self {
            msd, speed_range, ocf_range, msd_range, chord, cage_window, cage_threshold, ..
        } = *self;
        let Self { discard, frame_time, pixel_size, subtract_drift, radius, time_scale, .. } =
            *self;
        let Self { unwrap, max_step, max_gap, drop_immobile, exposure, .. } = *self;
        let method =
            Method { msd, speed_range, ocf_range, msd_range, chord, cage_window, cage_threshold };
        AnalysisRequest {
            options: Options {
                method,
                discard,
                units: self.units.clone(),
                mending: Mending { unwrap, max_step, max_gap, drop_immobile },
                exposure,
                subtract_drift,
                radius,
                time_scale,
            },
            reading: ReadOptions {
                columns: self.columns.clone(),
                sheet: self.sheet.clone(),
                body_part: self.body_part.clone(),
                frame_time,
                pixel_size,
                length_unit: self.units.as_ref().map(|units| units.length.clone()),
                time_unit: self.units.as_ref().map(|units| units.time.clone()),
            },
            compare: self.compare.clone(),
        }
    }

    /// Analyses the tracks, and writes the files that were asked for.
    pub fn perform(&self, tracks: Tracks, watcher: Watcher) -> Result<Analysis> {
        let Self { csv, figures, report, .. } = self;
        let files =
            if let Tracks::Files(paths) = &tracks { tables::expand(paths).0 } else { Vec::new() };
        let mut outputs =
            Outputs::new(files.into_iter().chain(self.compare.clone()).collect(), self.overwrite);
        if let Some(folder) = csv {
            outputs.plan_folder(folder, &Analysis::CSV_FILES)?;
        }
        if let Some(folder) = figures {
            outputs.plan_folder(folder, &figure_files(&crate::report::FIGURES))?;
        }
        if let Some(path) = report {
            outputs.plan(path, Content::Page)?;
        }

        let analysis = io::analyze(tracks, &self.request(), watcher)?;
        analysis.warnings.iter().for_each(|warning| (watcher.warn)(warning));
        if let Some(folder) = csv {
            for (name, csv_table) in Analysis::CSV_FILES.into_iter().zip(analysis.csv_tables()) {
                outputs.write(&folder.join(name), &csv_table.bytes()?)?;
            }
        }
        if report.is_some() || figures.is_some() {
            let page = crate::report::report(&analysis)?;
            if let Some(folder) = figures {
                write_figures(&mut outputs, folder, &page, watcher.warn)?;
            }
            if let Some(path) = report {
                outputs.write(path, page.html()?.as_bytes())?;
            }
        }
        watcher.check()?;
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
