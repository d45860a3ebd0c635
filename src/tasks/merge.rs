//! The shards of a run, joined into one file.

use std::path::{Path, PathBuf};

use crate::config::request;
use crate::io::run_file;
use crate::runner::Watcher;
use crate::{Result, Summary};

request! {
    pub(crate) struct MergeRequest {
        /// Replace the output if it exists
        overwrite: bool,
    }
}

impl MergeRequest {
    pub fn perform(&self, shards: &[PathBuf], output: &Path, watcher: Watcher) -> Result<Summary> {
        let summary = run_file::merge(shards, output, self.overwrite, watcher.note)?;
        summary.warnings.iter().for_each(|warning| (watcher.warn)(warning));
        Ok(summary)
    }
}
