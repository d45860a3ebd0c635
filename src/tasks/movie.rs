//! A run as a GIF or an MP4.

use std::path::Path;

use super::tracks::TrackSource;
use crate::Result;
use crate::config::request;
use crate::io::Outputs;
use crate::report::movie::{self, Filmed, MovieOptions};
use crate::runner::Watcher;

request! {
    pub(crate) struct MovieRequest {
        /// What it shows.
        options: MovieOptions,
        /// Replace the output if it exists
        overwrite: bool,
    }
}

impl MovieRequest {
    pub fn perform(&self, run: TrackSource, output: &Path, watcher: Watcher) -> Result<Filmed> {
        let mut outputs = Outputs::new(run.files().to_vec(), self.overwrite);
        let filmed =
            movie::write(&*run.into_run()?, &self.options, (&mut outputs, output), watcher)?;
        filmed.warnings.iter().for_each(|warning| (watcher.warn)(warning));
        outputs.publish().map(|()| filmed)
    }
}
