//! Runs from keywords, into memory or into a file.

use std::path::Path;

use serde_json::{Value as Json, json};

use super::dataset::Contents;
use super::{Keywords, check_files_work, keyword};
use crate::config::{Launch, Request};
use crate::error::refuse;
use crate::io::hdf5::Numbers;
use crate::runner::{Summary, Watcher};
use crate::tasks::{self, RunOutcome, RunRequest, StoredFrames};
use crate::{Result, Settings};

/// `config` is a config file, or a run to repeat. The keywords win over it.
fn settings(config: Option<&Path>, keywords: &Keywords) -> Result<Settings> {
    if config.is_some() || keyword(keywords, "initial_field").is_some() {
        check_files_work()?;
    }
    if let Some(key) = ["output", "json"].into_iter().find(|key| keyword(keywords, key).is_some()) {
        refuse!(
            "{key} belongs to the command line. In Python, dropwake.run takes the file's name first, and returns the summary"
        );
    }
    tasks::with_config(config, Settings::from_values("run", keywords)?)
}

/// A whole run in memory, with positions in the type that its file would have.
pub fn simulate(config: Option<&Path>, keywords: &Keywords, watcher: Watcher) -> Result<Contents> {
    let mut settings = settings(config, keywords)?;
    // A config file may name an output for the command line.
    for key in Launch::FILE_KEYS.into_iter().filter(|key| keyword(keywords, key).is_none()) {
        settings = settings.without(&[key]);
    }
    Ok(match tasks::simulate_as_stored(&settings, "dropwake.run", watcher)? {
        StoredFrames::F32(frames) => {
            warn_of_divergence(&frames.summary, watcher);
            Contents::of(frames, Numbers::F32)
        }
        StoredFrames::F64(frames) => {
            warn_of_divergence(&frames.summary, watcher);
            Contents::of(frames, Numbers::F64)
        }
    })
}

/// A run into a file. Returns the JSON of `dropwake run`.
pub fn run(
    output: Option<&Path>,
    config: Option<&Path>,
    keywords: &Keywords,
    watcher: Watcher,
) -> Result<Json> {
    check_files_work()?;
    let request = RunRequest::new(settings(config, keywords)?, output)?;
    if request.launch.output.is_none() && !request.launch.dry_run {
        refuse!(
            "no output is named: give dropwake.run a file's name first, or use dropwake.simulate for a run in memory"
        );
    }
    Ok(match request.perform(watcher)? {
        RunOutcome::Planned(forecast) => json!(forecast),
        RunOutcome::Written(summary, path) => {
            warn_of_divergence(&summary, watcher);
            summary.json(&path)
        }
    })
}

/// The command fails here. A caller in Python needs the result, which holds the valid points too.
fn warn_of_divergence(summary: &Summary, watcher: Watcher) {
    summary.divergence().iter().for_each(|message| (watcher.warn)(message));
}
