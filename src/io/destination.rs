//! The one check of an output's name. Nothing is published but through a [`Destination`].

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use crate::error::refuse;
use crate::{Error, Result};

/// Links followed before they count as a loop.
const MOST_LINKS: usize = 40;

/// Endings that promise one kind of content. Any other, such as .dat, fits everything.
const KNOWN_ENDINGS: &str = "h5 hdf5 hdf he5 h5md nc nc4 csv txt html htm svg png pdf jpg jpeg gif tif \
    tiff eps tsv xlsx xls ods docx json toml yaml yml xml md tex npy npz mat jld2 pkl parquet zip gz bz2 \
    xz zst py sh";

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Content {
    Run,
    Table,
    Page,
    Config,
    /// A file that the program names itself.
    Named,
}

impl Content {
    /// What it is, and the endings that say so, the usual one first.
    fn description(self) -> Option<(&'static str, &'static [&'static str])> {
        match self {
            Self::Run => Some(("HDF5", &["h5", "hdf5", "hdf", "he5", "h5md", "nc", "nc4"])),
            Self::Table => Some(("CSV", &["csv", "txt"])),
            Self::Page => Some(("HTML", &["html", "htm"])),
            Self::Config => Some(("TOML", &["toml"])),
            Self::Named => None,
        }
    }

    fn check_ending(self, path: &Path) -> Result<()> {
        let ending = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        let is_known = KNOWN_ENDINGS.split_whitespace().any(|known| known == ending);
        match self.description() {
            Some((kind, fitting)) if is_known && !fitting.contains(&ending.as_str()) => refuse!(
                "{} would hold {kind}, which .{ending} contradicts: end it with .{}{}",
                path.display(),
                fitting[0],
                if self == Self::Run && ending == "csv" {
                    ", and then use `dropwake export`"
                } else {
                    ""
                }
            ),
            _ => Ok(()),
        }
    }
}

/// What to do about an output that is there already.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum IfPresent {
    Refuse,
    Replace,
    /// Leave it as it is, for `--resume` to look at.
    Keep,
}

impl IfPresent {
    pub fn new(overwrite: bool, resume: bool) -> Self {
        match (overwrite, resume) {
            (true, _) => Self::Replace,
            (false, true) => Self::Keep,
            (false, false) => Self::Refuse,
        }
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Destination {
    /// With any symbolic link followed, so that its target is written and the link stays.
    path: PathBuf,
    replaces: bool,
}

impl Destination {
    /// `inputs` is every file that the command reads.
    pub fn check(
        named: &Path,
        content: Content,
        if_present: IfPresent,
        inputs: &[PathBuf],
    ) -> Result<Self> {
        let name = named.display();
        check_not_dash(named)?;
        let path = follow_links(named)?;
        let is_like_folder =
            path.file_name().is_none() || path.to_string_lossy().ends_with(std::path::is_separator);
        if is_like_folder || (named.exists() && !named.is_file()) {
            refuse!("the output '{name}' is a folder or a device: name a file");
        }
        if content == Content::Run && path.to_str().is_none() {
            refuse!(
                "the output {name} is not valid Unicode, which HDF5 needs: choose another name"
            );
        }
        let folder = folder_of(&path);
        if !folder.is_dir() {
            refuse!(
                "cannot write the output {name}: the folder {} does not exist. Create it first",
                folder.display()
            );
        }
        for input in inputs {
            if if_present != IfPresent::Keep && is_same_file(input, &path) {
                refuse!("{name} is an input of this command: choose another name for the output");
            }
            let workspace = workspace_of(&path);
            if content == Content::Run
                && input.canonicalize().is_ok_and(|real| is_same_file(folder_of(&real), &workspace))
            {
                refuse!(
                    "the input {} is in {}, which this command clears: move it out",
                    input.display(),
                    workspace.display()
                );
            }
        }
        content.check_ending(named)?;
        if if_present == IfPresent::Refuse && path.exists() {
            return Err(Error::exists(named));
        }
        Ok(Self { path, replaces: if_present == IfPresent::Replace })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn folder(&self) -> &Path {
        folder_of(&self.path)
    }

    /// Gives a finished file this name, in one step.
    pub(super) fn receive(&self, draft: &Path) -> Result<()> {
        // Unlike a rename, a link fails if the name has been taken meanwhile. Not every disk has links.
        if self.replaces || fs::hard_link(draft, &self.path).is_err() {
            if !self.replaces && self.path.symlink_metadata().is_ok() {
                return Err(Error::exists(&self.path));
            }
            fs::rename(draft, &self.path).map_err(|cause| Error::unwritable(&self.path, cause))?;
        }
        // The name should be on disk before what made it goes. Windows cannot sync a folder.
        let _ = File::open(self.folder()).and_then(|folder| folder.sync_all());
        Ok(())
    }
}

pub(super) fn check_not_dash(path: &Path) -> Result<()> {
    if path == Path::new("-") {
        refuse!("this output cannot go to standard output: give it a name other than -");
    }
    Ok(())
}

pub(super) fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// The folder in which a run's file is built.
pub(super) fn workspace_of(output: &Path) -> PathBuf {
    let mut name = follow_links(output).unwrap_or_else(|_| output.to_owned()).into_os_string();
    name.push(".partial");
    name.into()
}

fn follow_links(named: &Path) -> Result<PathBuf> {
    let mut path = named.to_owned();
    for _ in 0..MOST_LINKS {
        let Ok(target) = path.read_link() else { return Ok(path) };
        path.pop();
        path.push(target);
    }
    refuse!("{} is a loop of symbolic links: remove it, or choose another name", named.display())
}

#[cfg(unix)]
fn is_same_file(one: &Path, other: &Path) -> bool {
    use std::os::unix::fs::MetadataExt;
    let identity = |path: &Path| path.metadata().map(|found| (found.dev(), found.ino()));
    matches!((identity(one), identity(other)), (Ok(one), Ok(other)) if one == other)
}

#[cfg(not(unix))]
fn is_same_file(one: &Path, other: &Path) -> bool {
    matches!((one.canonicalize(), other.canonicalize()), (Ok(one), Ok(other)) if one == other)
}
