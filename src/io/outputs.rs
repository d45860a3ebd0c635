//! A command's output files, which appear all together and whole, or not at all.

use std::fs;
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use super::destination::{Content, Destination, IfPresent, check_not_dash};
use super::temporary::{self, Temporary};
use crate::error::refuse;
use crate::{Error, Result};

pub(crate) struct Outputs {
    inputs: Vec<PathBuf>,
    if_present: IfPresent,
    /// Each name as it was given, where that leads, and its destination.
    planned: Vec<(PathBuf, PathBuf, Destination)>,
    drafts: Vec<(Temporary, Destination)>,
    /// Those made here, the deepest first. They go again if nothing is published in them.
    folders: Vec<Temporary>,
}

impl Outputs {
    /// `inputs` is every file that the command reads.
    pub fn new(inputs: Vec<PathBuf>, overwrite: bool) -> Self {
        let if_present = IfPresent::new(overwrite, false);
        Self { inputs, if_present, planned: Vec::new(), drafts: Vec::new(), folders: Vec::new() }
    }

    /// Refuses now, before the work, what could not be written after it.
    pub fn plan(&mut self, path: &Path, content: Content) -> Result<()> {
        let destination = Destination::check(path, content, self.if_present, &self.inputs)?;
        let folder = destination.folder().canonicalize();
        let real = folder
            .map_err(|cause| Error::unwritable(path, cause))?
            .join(destination.path().file_name().unwrap_or_default());
        if self.planned.iter().any(|(_, other, _)| *other == real) {
            refuse!("two outputs would be named {}: choose another name for one", path.display());
        }
        self.planned.push((path.to_owned(), real, destination));
        Ok(())
    }

    /// Makes the folder, and plans these files in it.
    pub fn plan_folder(&mut self, folder: &Path, names: &[impl AsRef<Path>]) -> Result<()> {
        check_not_dash(folder)?;
        let places: Vec<&Path> =
            folder.ancestors().filter(|place| !place.as_os_str().is_empty()).collect();
        for place in places.into_iter().rev().filter(|place| !place.is_dir()) {
            if place.symlink_metadata().is_ok() {
                refuse!(
                    "{} is a file, but a folder is needed: choose another name",
                    place.display()
                );
            }
            let made = Temporary::new(place.to_owned(), |place| fs::create_dir_all(place));
            self.folders.insert(0, made.map_err(|cause| Error::unwritable(place, cause))?.0);
        }
        names.iter().try_for_each(|name| self.plan(&folder.join(name), Content::Named))
    }

    /// Drafts a planned file. `fill` is given a function that appends to it.
    pub fn stream<T>(
        &mut self,
        path: &Path,
        fill: impl FnOnce(&mut dyn FnMut(&[u8]) -> Result<()>) -> Result<T>,
    ) -> Result<T> {
        let failed = |cause| Error::unwritable(path, cause);
        self.draft(path, |_, file| {
            let mut file = BufWriter::new(file);
            let filled = fill(&mut |bytes| file.write_all(bytes).map_err(failed))?;
            file.flush().map_err(failed).map(|()| filled)
        })
    }

    /// Drafts a planned file, for another program that writes to the name which `fill` is given.
    pub fn draft_by_name<T>(
        &mut self,
        path: &Path,
        fill: impl FnOnce(&Path) -> Result<T>,
    ) -> Result<T> {
        self.draft(path, |name, _| fill(name))
    }

    fn draft<T>(
        &mut self,
        path: &Path,
        fill: impl FnOnce(&Path, &fs::File) -> Result<T>,
    ) -> Result<T> {
        let failed = |cause| Error::unwritable(path, cause);
        let Some((.., destination)) = self.planned.iter().find(|(named, ..)| named == path) else {
            return Err(Error::unwritable(path, "it is not one of this command's outputs"));
        };
        let (draft, file) = Temporary::file_in(destination.folder()).map_err(failed)?;
        let filled = fill(draft.path(), &file)?;
        file.sync_all().map_err(failed)?;
        self.drafts.push((draft, destination.clone()));
        Ok(filled)
    }

    pub fn write(&mut self, path: &Path, bytes: &[u8]) -> Result<()> {
        self.stream(path, |append| append(bytes))
    }

    /// Names every draft. If one fails, those before it are taken back.
    pub fn publish(self) -> Result<()> {
        let _no_signal = temporary::hold();
        let aside = |draft: &Temporary| draft.path().with_extension("old");
        let mut published = 0;
        let outcome = self.drafts.iter().try_for_each(|(draft, destination)| {
            let path = destination.path();
            // The last file needs no way back.
            if self.if_present == IfPresent::Replace
                && path.exists()
                && published + 1 < self.drafts.len()
            {
                (fs::hard_link(path, aside(draft))
                    .or_else(|_| fs::copy(path, aside(draft)).map(drop)))
                .map_err(|cause| Error::unwritable(path, cause))?;
            }
            destination.receive(draft.path()).map(|()| published += 1)
        });
        for (index, (draft, destination)) in self.drafts.iter().enumerate() {
            if outcome.is_err()
                && index < published
                && fs::rename(aside(draft), destination.path()).is_err()
            {
                let _ = fs::remove_file(destination.path());
            }
            let _ = fs::remove_file(aside(draft));
        }
        outcome
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failure_at_the_last_name_restores_the_files_before_it() {
        let folder = tempfile::tempdir().unwrap();
        let [old, new, blocked] = ["old", "new", "blocked"].map(|name| folder.path().join(name));
        fs::write(&old, "before").unwrap();
        let mut outputs = Outputs::new(Vec::new(), true);
        for path in [&old, &new, &blocked] {
            outputs.plan(path, Content::Table).unwrap();
            outputs.write(path, b"after").unwrap();
        }
        fs::create_dir(&blocked).unwrap();
        assert!(outputs.publish().is_err());
        assert_eq!(fs::read(&old).unwrap(), b"before");
        assert_eq!(folder.path().read_dir().unwrap().count(), 2);
    }
}
