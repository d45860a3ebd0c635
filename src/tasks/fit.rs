//! The test for memory, and the fit of the model.

use std::path::PathBuf;

use super::report_options::ReportOptions;
use super::track_options::TrackOptions;
use super::tracks::{Opened, TrackSource};
use crate::config::{Hardware, keys, request};
use crate::error::refuse;
use crate::fit::{self, Fit, FitOptions, FitPart, Fitted, Term};
use crate::io::Content;
use crate::report::FIT_FIGURES;
use crate::runner::Watcher;
use crate::{Result, Settings};

const MODEL: &str = "The model";

request! {
    /// The flags of `dropwake fit`, for [`fit`](crate::fit).
    pub struct FitRequest {
        /// The pages to write.
        pages: ReportOptions,
        /// Write a config that simulates the fitted model
        config: Option<PathBuf> as "FILE.toml",
        /// Give only the test for memory and the response to old trail, with no simulation
        only: Option<FitPart> as "",
        /// Seed of the replicas
        seed: u64 as "N" = 1,
        /// What simulates the replicas. It may set only `backend`, `device` and `threads`.
        hardware: Settings,

        /// Fit these too: radius, decay, dimensions, motor, steering
        free: Vec<Term> as "TERM,..." => MODEL,
        /// Hold parameters, in radii and the tracks' unit of time, as in mu=0.1,tracking_error=0
        fix: Vec<(Fitted, f64)> as "NAME=VALUE,..." => MODEL,
        /// How long the droplets had swum when their tracks began [default: long enough to be steady]
        age: Option<f64> as "TIME" => MODEL,
        /// Leave out this much time at the start of each track
        discard: Option<f64> as "TIME" => MODEL,

        /// How measured tracks are read and mended. They need a `radius`.
        tracks: TrackOptions,
    }
    reworded {
        backend: "What simulates the replicas [default: auto, which here is cpu]",
        subtract_drift: "Remove a steady current from each recording",
    }
}

impl FitRequest {
    /// Fits the tracks, and writes the files that were asked for.
    pub(crate) fn perform(&self, tracks: TrackSource, watcher: Watcher) -> Result<Fit> {
        let mut outputs = self.pages.plan(&tracks, None, &FIT_FIGURES, None)?;
        if let Some(path) = &self.config {
            outputs.plan(path, Content::Config)?;
        }
        let options = self.checked_options()?;
        let name = tracks.name();
        let fit = match tracks.open(&self.tracks, None)? {
            Opened::Run(run) => fit::of_run(name, &*run, &options, watcher)?,
            Opened::Table(read) => {
                options.radius()?;
                fit::of_table(name, read()?, &options, watcher)?
            }
        };
        if let Some(path) = &self.config {
            outputs.write(path, fit.config().as_bytes())?;
        }
        self.pages.write(&mut outputs, || Ok(fit.page()), watcher)?;
        outputs.publish().map(|()| fit)
    }

    fn checked_options(&self) -> Result<FitOptions> {
        self.hardware.check_has_only(&keys::HARDWARE, "a fit")?;
        if self.only.is_some() && self.config.is_some() {
            refuse!(
                "--only response fits no model, so there is no --config to write: leave out one of them"
            );
        }
        let options = FitOptions {
            tracks: self.tracks.for_measuring(self.discard),
            age: self.age,
            free: self.free.clone(),
            fixed: self.fix.clone(),
            only: self.only,
            seed: self.seed,
            hardware: Hardware::resolve(&self.hardware)?,
        };
        options.check()?;
        options.tracks.check(false)?;
        Ok(options)
    }
}
