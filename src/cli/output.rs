//! Printing that the subcommands share.

use std::io::{self, Write};

use serde::Serialize;

use crate::io::standard_output;
use crate::runner::Watcher;
use crate::{Error, Result};

/// Writes to standard output. A reader that has had enough, such as `head`, is no failure.
pub(crate) fn print(text: &str) -> Result<()> {
    match standard_output::write(text) {
        Err(Error::Interrupted(_)) => Ok(()),
        printed => printed,
    }
}

/// Writes a line to standard error, which has nowhere to report its own failure.
pub(crate) fn note(line: &str) {
    let _ = writeln!(io::stderr(), "{line}");
}

pub(crate) fn warn(warning: &str) {
    note(&format!("warning: {warning}"));
}

/// NaN and infinity become null.
pub(crate) fn print_json(value: &impl Serialize) -> Result<()> {
    print(
        &(serde_json::to_string_pretty(value)
            .map_err(|cause| Error::failure(cause.to_string()))?
            + "\n"),
    )
}

/// Prints a task's warnings and news, and shows no progress.
pub(super) fn watcher() -> Watcher<'static> {
    Watcher { warn: &warn, note: &note, ..Watcher::silent() }
}
