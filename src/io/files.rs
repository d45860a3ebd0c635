//! Writes files that are whole or absent, and never over a command's own input.

use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use crate::error::refuse;
use crate::{Error, Result};

pub(crate) fn folder_of(output: &Path) -> &Path {
    output.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Lets a command refuse before its work what [`write_file`] would refuse after it.
pub(crate) fn check_writable(path: &Path, overwrite: bool) -> Result<()> {
    if path.exists() && !path.is_file() {
        refuse!("{} is a folder or a device: name a file", path.display());
    }
    if !overwrite && path.symlink_metadata().is_ok() {
        return Err(Error::exists(path));
    }
    match path.parent().filter(|folder| !folder.as_os_str().is_empty() && !folder.is_dir()) {
        Some(folder) => refuse!(
            "cannot write {}: the folder {} does not exist. Create it first",
            path.display(),
            folder.display()
        ),
        None => Ok(()),
    }
}

/// Writes a file that appears only when it is whole.
pub(crate) fn write_file<T>(
    path: &Path,
    overwrite: bool,
    fill: impl FnOnce(&mut dyn Write) -> Result<T>,
) -> Result<T> {
    check_writable(path, overwrite)?;
    let mut draft = path.as_os_str().to_owned();
    draft.push(format!(".{}.tmp", std::process::id()));
    let failed = |cause| Error::unwritable(path, cause);
    let attempt = || {
        let mut file = BufWriter::new(std::fs::File::create(&draft).map_err(failed)?);
        let filled = fill(&mut file)?;
        file.flush().and_then(|()| file.get_ref().sync_all()).map_err(failed)?;
        check_writable(path, overwrite)?;
        std::fs::rename(&draft, path).map_err(failed).map(|()| filled)
    };
    attempt().inspect_err(|_| drop(std::fs::remove_file(&draft)))
}

pub(crate) fn check_not_input(path: &Path, inputs: &[&Path]) -> Result<()> {
    if path.canonicalize().is_ok_and(|real| {
        inputs.iter().any(|input| input.canonicalize().is_ok_and(|input| input == real))
    }) {
        refuse!(
            "{} is an input of this command: choose another name for the output",
            path.display()
        );
    }
    Ok(())
}

pub(crate) fn write(path: &Path, overwrite: bool, bytes: &[u8]) -> Result<()> {
    write_file(path, overwrite, |file| {
        file.write_all(bytes).map_err(|cause| Error::unwritable(path, cause))
    })
}

/// A folder that is made when its first file is written.
pub(crate) struct Folder {
    path: PathBuf,
    overwrite: bool,
}

impl Folder {
    /// Refuses now, before the work, what writing `names` would refuse after it.
    pub fn new(path: &Path, names: &[String], overwrite: bool, inputs: &[&Path]) -> Result<Self> {
        if let Some(blocker) =
            path.ancestors().find(|place| place.exists()).filter(|place| !place.is_dir())
        {
            refuse!("{} is a file, but a folder is needed: choose another name", blocker.display());
        }
        for file in names.iter().map(|name| path.join(name)).filter(|_| path.is_dir()) {
            check_not_input(&file, inputs)?;
            check_writable(&file, overwrite)?;
        }
        Ok(Self { path: path.to_owned(), overwrite })
    }

    pub fn create(&self) -> Result<()> {
        std::fs::create_dir_all(&self.path).map_err(|cause| Error::unwritable(&self.path, cause))
    }

    pub fn write(&self, name: &str, bytes: &[u8]) -> Result<()> {
        self.create()?;
        write(&self.path.join(name), self.overwrite, bytes)
    }
}
