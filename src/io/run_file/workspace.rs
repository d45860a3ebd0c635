//! The folder `OUTPUT.partial`, which one process holds while it builds a file.

use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use crate::error::refuse;
use crate::io::files::folder_of;
use crate::{Error, Result};

/// The endings of the files that this crate puts in a workspace. It deletes no others.
pub(super) const OWN_FILES: [&str; 4] = ["part", "state", "plan", "tmp"];
const LOCK: &str = "lock";

pub(super) struct Workspace {
    pub folder: PathBuf,
    output: PathBuf,
    /// The file being built. Its name is unique, in case the file system has no locks.
    pub draft: PathBuf,
    _lock: File,
}

impl Workspace {
    pub fn folder_for(output: &Path) -> PathBuf {
        PathBuf::from(format!("{}.partial", output.display()))
    }

    pub fn claim(output: &Path) -> Result<Self> {
        if output.file_name().is_none()
            || output.to_string_lossy().ends_with('/')
            || (output.exists() && !output.is_file())
        {
            refuse!(
                "output = {} is a folder or a device: name a file, such as run.h5",
                output.display()
            );
        }
        if output.to_str().is_none() {
            refuse!(
                "output = {} is not valid Unicode, which HDF5 needs: choose another name",
                output.display()
            );
        }
        if !folder_of(output).is_dir() {
            refuse!(
                "output = {}: the folder {} does not exist. Create it first",
                output.display(),
                folder_of(output).display()
            );
        }
        let folder = Self::folder_for(output);
        let lock = match lock(&folder) {
            Ok(Some(lock)) => lock,
            Ok(None) => refuse!(
                "another dropwake process is writing {}: wait for it, or choose another name",
                output.display()
            ),
            Err(cause) => refuse!(
                "output = {}: cannot work in {}: {cause}. Choose a folder that you can write to",
                output.display(),
                folder.display()
            ),
        };
        let draft = folder.join(format!("{:016x}.tmp", rand::random::<u64>()));
        let workspace = Self { folder, output: output.to_owned(), draft, _lock: lock };
        workspace.remove(&["tmp"]);
        Ok(workspace)
    }

    pub fn files<'a>(&self, endings: &'a [&str]) -> impl Iterator<Item = PathBuf> + use<'a> {
        let paths =
            fs::read_dir(&self.folder).into_iter().flatten().flatten().map(|entry| entry.path());
        paths.filter(|path| {
            path.extension().is_some_and(|ending| endings.iter().any(|wanted| ending == *wanted))
        })
    }

    /// A file that cannot be removed does no harm: it fails the next run's checksum.
    pub fn remove(&self, endings: &[&str]) {
        self.files(endings).for_each(|path| drop(fs::remove_file(path)));
    }

    pub fn has_saved_work(&self) -> bool {
        self.files(&["part", "state"]).next().is_some()
    }

    /// Gives the draft its name, in one step.
    pub fn publish(&self, overwrite: bool) -> Result<()> {
        // Unlike a rename, a link fails if the name has been taken meanwhile. Not every disk has links.
        let moved = match (overwrite, || fs::hard_link(&self.draft, &self.output)) {
            (false, link) if link().is_ok() => Ok(()),
            (false, _) if self.output.symlink_metadata().is_ok() => {
                return Err(Error::exists(&self.output));
            }
            _ => fs::rename(&self.draft, &self.output),
        };
        moved.map_err(|cause| Error::unwritable(&self.output, cause))?;
        // The name must be on disk before the parts go. Windows cannot sync a folder.
        let _ = File::open(folder_of(&self.output)).and_then(|folder| folder.sync_all());
        self.remove(&OWN_FILES);
        Ok(())
    }
}

impl Drop for Workspace {
    /// Leaves the folder only if it holds work to resume.
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.draft);
        if !self.has_saved_work() {
            self.remove(&OWN_FILES);
            let _ =
                fs::remove_file(self.folder.join(LOCK)).and_then(|()| fs::remove_dir(&self.folder));
        }
    }
}

/// `None` if another process holds the folder. The system frees the lock of a killed one.
fn lock(folder: &Path) -> io::Result<Option<File>> {
    let path = folder.join(LOCK);
    for _ in 0..100 {
        fs::create_dir_all(folder)?;
        let file = match File::options().create(true).append(true).open(&path) {
            Err(cause) if cause.kind() == ErrorKind::NotFound => continue,
            opened => opened?,
        };
        if let Err(TryLockError::WouldBlock) = file.try_lock() {
            return Ok(None);
        }
        // The last holder may have removed this file after it was opened here.
        if is_same_file(&file, &path) {
            return Ok(Some(file));
        }
    }
    Ok(None)
}

#[cfg(unix)]
fn is_same_file(file: &File, path: &Path) -> bool {
    use std::os::unix::fs::MetadataExt;
    matches!((file.metadata(), path.metadata()), (Ok(held), Ok(named)) if held.ino() == named.ino())
}

#[cfg(not(unix))]
fn is_same_file(_: &File, path: &Path) -> bool {
    path.exists()
}
