//! What `--resume` finds, and whether the run that is asked for is that one.

use std::path::Path;

use super::journal::Manifest;
use super::workspace::Workspace;
use crate::config::{Backend, Launch, Run};
use crate::error::refuse;
use crate::io::destination::workspace_of;
use crate::io::hdf5::Reader;
use crate::runner::Summary;
use crate::{Result, Settings};

/// The settings, with the seed and backend of the run to resume where they leave those open.
pub(super) fn inheriting(settings: &Settings, launch: &Launch, output: &Path) -> Settings {
    let unfinished = || Settings::from_toml(&Manifest::find(&workspace_of(output))?.settings).ok();
    let finished = || Some(Reader::open(output).ok()?.run?.settings);
    let earlier = match (launch.resume, launch.overwrite) {
        (false, _) => None,
        (true, false) => finished().or_else(unfinished),
        (true, true) => unfinished().or_else(finished),
    };
    let (mut settings, earlier) = (settings.clone(), earlier.unwrap_or_default());
    if !settings.has("seed") {
        settings = settings.copying("seed", &earlier);
    }
    match launch.hardware.backend {
        Backend::Auto => settings.copying("backend", &earlier),
        chosen => settings.set("backend", chosen.name()),
    }
}

/// The summary of the file, if it is this run.
pub(super) fn already_finished(run: &Run, output: &Path) -> Result<Summary> {
    let reader = Reader::open(output)?;
    let stored = reader.require_run()?;
    let differences = run.identity().differences(&stored.identity(), "now", "in the file");
    if !differences.is_empty() {
        refuse!(
            "{} is a finished run with other settings: {}. Choose another name, or add --overwrite",
            output.display(),
            differences.join("; ")
        );
    }
    let mut summary = Summary::new(stored, &reader.provenance);
    let diverged = reader.diverged(0..reader.droplets)?.into_iter().filter(|&flag| flag).count();
    summary.warnings.extend((diverged > 0).then(|| {
        format!("{diverged} of its droplets diverged: `dropwake info` names their points")
    }));
    Ok(summary)
}

/// Refuses to go on from another run's work.
pub(super) fn check_continues(run: &Run, manifest: &Manifest, workspace: &Workspace) -> Result<()> {
    let earlier = Settings::from_toml(&manifest.settings)?;
    let mut differences = run.identity().differences(&earlier, "now", "in the unfinished run");
    if manifest.version != env!("CARGO_PKG_VERSION") {
        differences.push(format!("it was begun by dropwake {}", manifest.version));
    }
    if !differences.is_empty() {
        refuse!(
            "cannot resume {}: {}. Restore that, or start afresh with --overwrite and no --resume",
            workspace.folder.display(),
            differences.join("; ")
        );
    }
    Ok(())
}
