//! Files and folders that go when their command ends, whether by an error or by a signal.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// A temporary's name, and whether it is kept.
type Entry = (PathBuf, bool);

static LIVE: Mutex<Vec<Entry>> = Mutex::new(Vec::new());

/// While this is held, no temporary is made or removed, and no signal ends the process.
pub(super) fn hold() -> MutexGuard<'static, Vec<Entry>> {
    LIVE.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A name that is removed when this is dropped. A folder stays if anything is in it.
pub(super) struct Temporary(PathBuf);

impl Temporary {
    /// `make` creates the file or folder.
    pub fn new<T>(
        path: PathBuf,
        make: impl FnOnce(&Path) -> io::Result<T>,
    ) -> io::Result<(Self, T)> {
        let mut live = hold();
        let made = make(&path)?;
        live.push((path.clone(), false));
        Ok((Self(path), made))
    }

    /// An empty file, with a name that no other process has.
    pub fn file_in(folder: &Path) -> io::Result<(Self, File)> {
        Self::with_ending(folder, "tmp")
    }

    pub fn with_ending(folder: &Path, ending: &str) -> io::Result<(Self, File)> {
        let name = format!("dropwake-{:016x}.{ending}", rand::random::<u64>());
        Self::new(folder.join(name), |path| File::create_new(path))
    }

    pub fn path(&self) -> &Path {
        &self.0
    }

    /// A file that is kept loses its last ending in place of being removed.
    pub fn keep(&self, is_kept: bool) {
        hold().iter_mut().filter(|(path, _)| *path == self.0).for_each(|entry| entry.1 = is_kept);
    }
}

impl Drop for Temporary {
    fn drop(&mut self) {
        let mut live = hold();
        live.extract_if(.., |(path, _)| *path == self.0).for_each(|entry| end(&entry));
    }
}

fn end((path, is_kept): &Entry) {
    let _ = match is_kept {
        true => fs::rename(path, path.with_extension("")),
        false => fs::remove_file(path).or_else(|_| fs::remove_dir(path)),
    };
}

/// Removes every temporary, and lets none be made until `exit` has ended the process.
pub(crate) fn remove_all_and(exit: impl FnOnce()) {
    let live = hold();
    live.iter().rev().for_each(end);
    exit();
}
