//! Opens any HDF5 file, or says why it cannot be.

use std::io::Read;
use std::path::Path;

use hdf5::File;

use crate::error::refuse;
use crate::io::destination::workspace_of;
use crate::{Error, Result};

const SIGNATURE: &[u8; 8] = b"\x89HDF\r\n\x1a\n";

/// Whether a file begins as HDF5 does. One that ends within the signature counts.
pub(crate) fn is_hdf5(path: &Path) -> bool {
    let mut head = Vec::new();
    // Reading from a pipe would use up its text.
    let read = path.is_file()
        && std::fs::File::open(path).and_then(|file| file.take(8).read_to_end(&mut head)).is_ok();
    read && !head.is_empty() && SIGNATURE.starts_with(&head)
}

/// Opens any HDF5 file for reading, or says why it cannot be.
pub(super) fn open_hdf5(path: &Path) -> Result<File> {
    if !path.exists() && workspace_of(path).is_dir() {
        refuse!(
            "{} does not exist yet: its run is unfinished. Repeat the run's command with --resume",
            path.display()
        );
    }
    if !path.exists() {
        refuse!("{} does not exist: check the path", path.display());
    }
    std::fs::File::open(path).map_err(|cause| Error::unreadable(path, cause))?;
    if path.metadata().is_ok_and(|found| found.is_file() && found.len() == 0) {
        refuse!(
            "{} is empty, so it was truncated or never written: copy it again, or repeat the run",
            path.display()
        );
    }
    File::with_options().with_fapl(|access| access.file_locking(false)).open(path).map_err(|_| {
        match is_hdf5(path) {
            true => Error::input(format!(
                "{} is a truncated or damaged HDF5 file: copy it again, or repeat the run",
                path.display()
            )),
            false => Error::input(format!(
                "{} is not an HDF5 file: give a file that `dropwake run` wrote",
                path.display()
            )),
        }
    })
}
