//! The files in a folder.

use std::path::{Path, PathBuf};

/// Empty if the folder cannot be read. `std::fs::read_dir` would panic if closing it failed.
#[cfg(unix)]
pub(super) fn entries_of(folder: &Path) -> Vec<PathBuf> {
    use std::os::unix::ffi::OsStrExt;
    let listing =
        std::fs::File::open(folder).ok().and_then(|opened| rustix::fs::Dir::new(opened).ok());
    let entries = listing.into_iter().flatten().map_while(Result::ok);
    entries
        .filter(|entry| ![c".", c".."].contains(&entry.file_name()))
        .map(|entry| folder.join(std::ffi::OsStr::from_bytes(entry.file_name().to_bytes())))
        .collect()
}

#[cfg(not(unix))]
pub(super) fn entries_of(folder: &Path) -> Vec<PathBuf> {
    folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path()).collect()
}
