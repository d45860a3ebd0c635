//! The folder `OUTPUT.partial`, which one process holds while it builds a file.

use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use crate::Result;
use crate::error::refuse;
use crate::io::destination::{Destination, workspace_of};
use crate::io::listing::entries_of;
use crate::io::temporary::Temporary;

/// The endings of the files that this crate puts in a workspace. It deletes no others.
pub(super) const OWN_FILES: [&str; 6] = ["part", "state", "sums", "plan", "draft", "tmp"];

pub(super) struct Workspace {
    pub folder: PathBuf,
    output: Destination,
    /// The file being built. Its name is unique, in case the file system has no locks.
    draft: Temporary,
    _lock: Lock,
}

/// The fields go in this order, because NFS keeps an unlinked file in its folder until it is closed.
struct Lock {
    _name: Temporary,
    _file: File,
    _folder: Temporary,
}

impl Workspace {
    pub fn claim(output: &Destination) -> Result<Self> {
        let (folder, name) = (workspace_of(output.path()), output.path().display());
        let claimed = lock(&folder).and_then(|lock| {
            let with_draft = |lock| {
                // A process that was killed had no time to put its draft aside.
                for path in files_in(&folder, &["tmp"]) {
                    let aside = path.with_extension("");
                    if aside.extension().is_some_and(|ending| ending == "draft") {
                        fs::rename(path, aside)?
                    } else {
                        drop(fs::remove_file(path))
                    }
                }
                Ok((lock, Temporary::with_ending(&folder, "draft.tmp")?.0))
            };
            lock.map(with_draft).transpose()
        });
        match claimed {
            Ok(Some((_lock, draft))) => Ok(Self { folder, output: output.clone(), draft, _lock }),
            Ok(None) => refuse!(
                "another dropwake process is writing {name}: wait for it, or choose another name"
            ),
            Err(cause) => refuse!(
                "output = {name}: cannot work in {}: {cause}. Choose a folder that you can write to",
                folder.display()
            ),
        }
    }

    pub fn draft(&self) -> &Path {
        self.draft.path()
    }

    /// Makes the draft outlast a failure or a signal. Returns the name that it would then have.
    pub fn keep_draft(&self) -> String {
        self.draft.keep(true);
        self.draft().file_stem().unwrap_or_default().to_string_lossy().into_owned()
    }

    /// Gives back the disk space of an earlier draft past `length`. A kill just after publishing leaves a
    /// draft that is the output too, and that one stays whole.
    pub fn shorten(&self, draft: &File, length: u64) {
        #[cfg(unix)]
        let is_shared = draft
            .metadata()
            .map_or(true, |found| std::os::unix::fs::MetadataExt::nlink(&found) > 1);
        #[cfg(not(unix))]
        let is_shared = self.output.path().exists();
        if !is_shared {
            let _ = draft.set_len(length);
        }
    }

    /// A file that cannot be removed does no harm: it fails the next run's checksum.
    pub fn remove(&self, endings: &[&str]) {
        let files = files_in(&self.folder, endings).filter(|path| path != self.draft());
        files.for_each(|path| drop(fs::remove_file(path)));
    }

    pub fn has_saved_work(&self) -> bool {
        files_in(&self.folder, &["part", "state", "sums"]).next().is_some()
    }

    pub fn bytes_in(&self, ending: &str) -> u64 {
        files_in(&self.folder, &[ending]).filter_map(|path| Some(path.metadata().ok()?.len())).sum()
    }

    /// Gives the draft its name, in one step.
    pub fn publish(&self) -> Result<()> {
        self.output.receive(self.draft())?;
        self.draft.keep(false);
        self.remove(&OWN_FILES);
        Ok(())
    }
}

impl Drop for Workspace {
    /// Leaves the folder only if it holds work to resume.
    fn drop(&mut self) {
        if !self.has_saved_work() {
            self.draft.keep(false);
            self.remove(&OWN_FILES);
        }
    }
}

fn files_in(folder: &Path, endings: &[&str]) -> impl Iterator<Item = PathBuf> {
    let is_wanted = |path: &PathBuf| {
        path.extension().is_some_and(|ending| endings.iter().any(|wanted| ending == *wanted))
    };
    entries_of(folder).into_iter().filter(is_wanted)
}

/// `None` if another process holds the folder. The system frees the lock of a killed one.
fn lock(folder: &Path) -> io::Result<Option<Lock>> {
    let path = folder.join("lock");
    for _ in 0..100 {
        fs::create_dir_all(folder)?;
        // Windows cannot lock a file that is open only for appending.
        let file =
            match File::options().read(true).write(true).create(true).truncate(false).open(&path) {
                Err(cause) if cause.kind() == ErrorKind::NotFound => continue,
                opened => opened?,
            };
        if let Err(TryLockError::WouldBlock) = file.try_lock() {
            return Ok(None);
        }
        // The last holder may have removed this file after it was opened here.
        if still_has_name(&file, &path) {
            let adopt =
                |path: &Path| Temporary::new(path.to_owned(), |_| Ok(())).map(|made| made.0);
            return Ok(Some(Lock { _folder: adopt(folder)?, _name: adopt(&path)?, _file: file }));
        }
    }
    Ok(None)
}

#[cfg(unix)]
fn still_has_name(file: &File, path: &Path) -> bool {
    use std::os::unix::fs::MetadataExt;
    matches!((file.metadata(), path.metadata()), (Ok(held), Ok(named)) if held.ino() == named.ino())
}

#[cfg(not(unix))]
fn still_has_name(_: &File, path: &Path) -> bool {
    path.exists()
}
