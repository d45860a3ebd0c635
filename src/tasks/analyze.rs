//! The analysis of a run or of measured tracks.

use std::ops::RangeInclusive;
use std::path::PathBuf;

use super::report_options::ReportOptions;
use super::track_options::{TABLES, TrackOptions};
use super::tracks::{Opened, TrackSource};
use crate::Result;
use crate::analysis::{self, Analysis, Method, MsdKind, Options};
use crate::config::request;
use crate::io::hdf5::Reader;
use crate::report::{FIGURES, report};
use crate::runner::Watcher;
use crate::tracks::SimulatedRun;

const FITS: &str = "Fits and chords (times are in the unit of the lags)";

request! {
    /// The flags of `dropwake analyze`, for [`analyze_with`](crate::analyze_with).
    pub struct AnalysisRequest {
        /// The pages to write.
        pages: ReportOptions,
        /// Write the estimates, curves and encounters as CSV files into this folder
        csv: Option<PathBuf> as "DIR",
        /// The MSD to report: over all pairs of points, the paper's increments, or from each track's
        /// first point. The fits always use the overlapping one [default: overlapping]
        msd: MsdKind,
        /// Leave out this much time at the start of each track, from every curve too [default: the
        /// estimates and figures leave out what is not steady]
        discard: Option<f64> as "TIME",

        /// Lags for the speed and the noise [default: from one frame until the OCF is 0.8 of its peak]
        speed_range: Option<RangeInclusive<f64>> as "FROM,TO" => FITS,
        /// Lags for τ from the OCF [default: from its peak to its first value below 1/e]
        ocf_range: Option<RangeInclusive<f64>> as "FROM,TO" => FITS,
        /// Lags for τ from the MSD and the diffusivity [default: the last two thirds, up to ten decay times]
        msd_range: Option<RangeInclusive<f64>> as "FROM,TO" => FITS,
        /// Time that a chord of the coarse-grained path spans [default: 0.5; for a table, the OCF's peak]
        chord: Option<f64> as "TIME" => FITS,
        /// Window in which straightness is measured [default: ten chords]
        cage_window: Option<f64> as "TIME" => FITS,
        /// Straightness below which a path counts as winding [default: 0.5]
        cage_threshold: Option<f64> as "SHARE" => FITS,

        /// How measured tracks are read and mended.
        tracks: TrackOptions,
        /// The model's unit of time, in the tracks' time [default: set by the measured noise]
        time_scale: Option<f64> as "TIME" => TABLES,
        /// Lay this run over the tracks, in their units and at their frame interval. Needs --radius
        compare: Option<PathBuf> as "RUN.h5" => TABLES,
    }
}

impl AnalysisRequest {
    /// Analyses the tracks, and writes the files that were asked for.
    pub(crate) fn perform(&self, tracks: TrackSource, watcher: Watcher) -> Result<Analysis> {
        let tables = self.csv.as_deref().map(|folder| (folder, &Analysis::CSV_FILES[..]));
        let mut outputs = self.pages.plan(&tracks, self.compare.clone(), &FIGURES, tables)?;
        let analysis = self.measure(tracks, watcher)?;
        analysis.warnings.iter().for_each(|warning| (watcher.warn)(warning));
        if let Some(folder) = &self.csv {
            for (name, csv_table) in analysis.csv_tables() {
                outputs.write(&folder.join(name), &csv_table.bytes()?)?;
            }
        }
        self.pages.write(&mut outputs, || report(&analysis), watcher)?;
        outputs.publish().map(|()| analysis)
    }

    fn measure(&self, tracks: TrackSource, watcher: Watcher) -> Result<Analysis> {
        let options = self.options();
        options.check(self.compare.is_some())?;
        let name = tracks.name();
        match tracks.open(&self.tracks, self.compare.as_ref().map(|_| "compare"))? {
            Opened::Run(run) => analysis::of_run(name, run, &options, watcher),
            Opened::Table(read) => {
                let compared = self.compare.as_deref().map(Reader::open).transpose()?;
                let compared = compared.map(|run| Box::new(run) as Box<dyn SimulatedRun>);
                analysis::of_table(name, read()?, compared, &options, watcher)
            }
        }
    }

    fn options(&self) -> Options {
        let ends = |lags: &Option<RangeInclusive<f64>>| Some(lags.clone()?.into_inner().into());
        let method = Method {
            msd: self.msd,
            speed_range: ends(&self.speed_range),
            ocf_range: ends(&self.ocf_range),
            msd_range: ends(&self.msd_range),
            chord: self.chord,
            cage_window: self.cage_window,
            cage_threshold: self.cage_threshold,
        };
        Options { method, time_scale: self.time_scale, ..self.tracks.for_measuring(self.discard) }
    }
}
