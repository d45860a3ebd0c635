//! Printing that the subcommands share.

use std::io::{self, Write};

use serde::Serialize;

use crate::{Error, Result};

/// Writes to standard output. A reader that has had enough, such as `head`, is no failure.
pub(crate) fn print(text: &str) -> Result<()> {
    match print_piece(text) {
        Err(Error::Interrupted(_)) => Ok(()),
        printed => printed,
    }
}

/// As [`print`], but [`Error::Interrupted`] once the reader has had enough.
pub(crate) fn print_piece(text: &str) -> Result<()> {
    let mut stdout = io::stdout().lock();
    stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush()).map_err(|cause| {
        match cause.kind() {
            io::ErrorKind::BrokenPipe => Error::interrupted(),
            _ => Error::failure(format!("cannot write to standard output: {cause}")),
        }
    })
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
