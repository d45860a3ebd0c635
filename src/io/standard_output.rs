//! Standard output, whose reader may stop at any time.

use std::io::{self, Write};

use crate::{Error, Result};

/// [`Error::Interrupted`] once the reader, such as `head`, has had enough.
pub(crate) fn write(text: &str) -> Result<()> {
    let mut stdout = io::stdout().lock();
    stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush()).map_err(|cause| {
        match cause.kind() {
            io::ErrorKind::BrokenPipe => Error::interrupted(),
            _ => Error::failure(format!("cannot write to standard output: {cause}")),
        }
    })
}
