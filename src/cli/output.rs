//! Printing that the subcommands share.

use std::io::{self, Write};

use serde::Serialize;

use crate::{Error, Result};

/// Writes to standard output. A reader that has had enough, such as `head`, is no failure.
pub(crate) fn print(text: &str) -> Result<()> {
    let mut stdout = io::stdout().lock();
    match stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush()) {
        Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::failure(format!("cannot write to standard output: {cause}")))
        }
        _ => Ok(()),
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
