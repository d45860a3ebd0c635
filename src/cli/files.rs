//! Writes results and figures into a folder, and never over a command's own input.

use std::path::{Path, PathBuf};

use super::output;
use crate::error::refuse;
use crate::report::page::Page;
use crate::report::plot::Rasteriser;
use crate::{Error, Result};

pub(super) fn check_not_input(path: &Path, inputs: &[&Path]) -> Result<()> {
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

pub(super) fn write(path: &Path, overwrite: bool, bytes: &[u8]) -> Result<()> {
    output::write_file(path, overwrite, |file| {
        file.write_all(bytes).map_err(|cause| Error::unwritable(path, cause))
    })
}

/// The files that [`Folder::write_figures`] makes of figures with these names.
pub(super) fn figure_files(names: &[&str]) -> Vec<String> {
    names
        .iter()
        .flat_map(|name| ["svg", "png", "csv"].map(|ending| format!("{name}.{ending}")))
        .collect()
}

/// A folder that is made when its first file is written.
pub(super) struct Folder {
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
            output::check_writable(&file, overwrite)?;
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

    pub fn write_figures(&self, page: &Page) -> Result<()> {
        let rasteriser = Rasteriser::new();
        if rasteriser.is_none() {
            output::warn(
                "no PNG is written, because this system has no fonts: install one, such as DejaVu Sans",
            );
        }
        for figure in page.figures() {
            let (name, svg) = (&figure.name, figure.svg());
            self.write(&format!("{name}.svg"), svg.as_bytes())?;
            self.write(&format!("{name}.csv"), &figure.sheet().csv()?)?;
            if let Some(rasteriser) = &rasteriser {
                self.write(&format!("{name}.png"), &rasteriser.png(&svg)?)?;
            }
        }
        Ok(())
    }
}
