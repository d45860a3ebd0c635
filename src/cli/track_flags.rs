//! The flags that `analyze` and `fit` share: how tracks are read and mended, and which pages are written.

use std::path::{Path, PathBuf};

use crate::Result;
use crate::analysis::{Options, UnitNames};
use crate::io::tables::{self, ColumnChoice, ReadOptions};
use crate::io::{AnalysisRequest, Content, Outputs, Tracks};
use crate::report::page::Page;
use crate::report::{figure_files, write_figures};
use crate::runner::Watcher;
use crate::tracks::Mending;

const MENDING: &str = "Mending measured tracks (lengths are after --pixel-size)";
pub(super) const TRACKS: &str = "Tables of measured tracks";

#[derive(clap::Args)]
pub(super) struct TrackFlags {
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
    /// The droplets' radius, after --pixel-size, which is the model's unit of length
    #[arg(long, value_name = "LENGTH", value_parser = number, help_heading = TRACKS)]
    radius: Option<f64>,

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

pub(super) type Parsed<T> = std::result::Result<T, &'static str>;

/// A number, or a fraction such as 1/30.
pub(super) fn number(text: &str) -> Parsed<f64> {
    let (above, below) = text.split_once('/').unwrap_or((text, "1"));
    match [above, below].map(|part| part.trim().parse::<f64>()) {
        [Ok(above), Ok(below)] => Ok(above / below),
        _ if text.contains(',') => Err("write a decimal point, not a comma"),
        _ => Err("give a number, with no unit"),
    }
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

impl TrackFlags {
    pub fn request(&self) -> AnalysisRequest {
        let Self {
            frame_time,
            pixel_size,
            subtract_drift,
            radius,
            unwrap,
            max_step,
            max_gap,
            drop_immobile,
            exposure,
            ..
        } = *self;
        let mending = Mending { unwrap, max_step, max_gap, drop_immobile };
        AnalysisRequest {
            options: Options {
                units: self.units.clone(),
                mending,
                exposure,
                subtract_drift,
                radius,
                ..Options::default()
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
            compare: None,
        }
    }
}

#[derive(clap::Args)]
pub(super) struct ReportFlags {
    /// Write a self-contained page of figures and tables
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
    /// Write each figure of the report into this folder, as SVG, PNG and CSV
    #[arg(long, value_name = "DIR")]
    figures: Option<PathBuf>,
    /// Replace outputs that exist
    #[arg(long)]
    overwrite: bool,
}

impl ReportFlags {
    /// Checks the outputs' names, against the tracks and any `other` input, for a report with these `figures`.
    /// A folder of `tables` is made first, so that the report may lie in it.
    pub fn plan(
        &self,
        tracks: &Tracks,
        other: Option<PathBuf>,
        figures: &[&str],
        tables: Option<(&Path, &[&str])>,
    ) -> Result<Outputs> {
        let files =
            if let Tracks::Files(paths) = tracks { tables::expand(paths).0 } else { Vec::new() };
        let mut outputs = Outputs::new(files.into_iter().chain(other).collect(), self.overwrite);
        if let Some((folder, names)) = tables {
            outputs.plan_folder(folder, names)?;
        }
        if let Some(folder) = &self.figures {
            outputs.plan_folder(folder, &figure_files(figures))?;
        }
        if let Some(path) = &self.report {
            outputs.plan(path, Content::Page)?;
        }
        Ok(outputs)
    }

    /// Makes the page only if it is wanted.
    pub fn write(
        &self,
        outputs: &mut Outputs,
        page: impl FnOnce() -> Result<Page>,
        watcher: Watcher,
    ) -> Result<()> {
        if self.report.is_some() || self.figures.is_some() {
            let page = page()?;
            if let Some(folder) = &self.figures {
                write_figures(outputs, folder, &page, watcher.warn)?;
            }
            if let Some(path) = &self.report {
                outputs.write(path, page.html()?.as_bytes())?;
            }
        }
        watcher.check()
    }
}
