//! Files and folders that go when their command ends, whether by an error or by a signal.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

static LIVE: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// While this is held, no temporary is made or removed, and no signal ends the process.
pub(super) fn hold() -> MutexGuard<'static, Vec<PathBuf>> {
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
        live.push(path.clone());
        Ok((Self(path), made))
    }

    /// An empty file, with a name that no other process has.
    pub fn file_in(folder: &Path) -> io::Result<(Self, File)> {
        let name = format!("dropwake-{:016x}.tmp", rand::random::<u64>());
        Self::new(folder.join(name), |path| File::create_new(path))
    }

    pub fn path(&self) -> &Path {
        &self.0
    }
}

impl Drop for Temporary {
    fn drop(&mut self) {
        let mut live = hold();
        remove(&self.0);
        live.retain(|path| *path != self.0);
    }
}

fn remove(path: &Path) {
    let _ = fs::remove_file(path).or_else(|_| fs::remove_dir(path));
}

/// Removes every temporary, and lets none be made until `exit` has ended the process.
pub(crate) fn remove_all_and(exit: impl FnOnce()) {
    let live = hold();
    live.iter().rev().for_each(|path| remove(path));
    exit();
}
