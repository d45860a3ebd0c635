//! A run into a file: begun or resumed, streamed, and published only when it is whole.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use super::driver::{self, Delivery, Outcome};
use super::journal::{Found, Journal, Manifest};
use super::summary::{Summary, Tally};
use super::workspace::Workspace;
use super::{Job, Watcher, job, preflight};
use crate::config::{Backend, Launch, Run};
use crate::error::refuse;
use crate::store::{Reader, Writer};
use crate::{Error, Result, Settings};

/// f16 rounding past this share of a snapshot's contrast begins to hide the trail.
const VISIBLE_ROUNDING: f64 = 0.1;

pub(crate) fn run_to_file(settings: &Settings, output: &Path, watcher: Watcher) -> Result<Summary> {
    let began = Instant::now();
    let launch = Launch::resolve(settings)?;
    // Bad settings are refused before anything is created.
    Run::resolve(settings)?;
    if launch.dry_run {
        refuse!("dry_run applies to the command line alone: remove it");
    }
    let exists = || output.symlink_metadata().is_ok();
    let workspace = Workspace::claim(output)?;
    let manifest =
        Manifest::find(&workspace).filter(|_| launch.resume && workspace.has_saved_work());
    if exists() && launch.resume && !(launch.overwrite && manifest.is_some()) {
        match already_finished(settings, output) {
            Ok(summary) => {
                (watcher.note)(&format!("{} is already finished: nothing to do", output.display()));
                summary.warnings.iter().for_each(|warning| (watcher.warn)(warning));
                // A kill just after publishing leaves the parts behind.
                if manifest.is_some_and(|manifest| {
                    continuation(settings, &manifest, &workspace)
                        .is_ok_and(|job| job.run.seed == summary.seed)
                }) {
                    workspace.remove(&super::workspace::OWN_FILES);
                }
                return Ok(summary);
            }
            Err(refusal) if !launch.overwrite => return Err(refusal),
            Err(_) => {}
        }
    }
    if exists() && !launch.overwrite {
        return Err(Error::exists(output));
    }
    if workspace.has_saved_work() && !launch.resume && !launch.overwrite {
        refuse!(
            "{} holds an unfinished run: add --resume to finish it, or --overwrite to discard it",
            workspace.folder.display()
        );
    }
    let job = match &manifest {
        Some(manifest) => continuation(settings, manifest, &workspace)?,
        None => Job::new(settings)?,
    };
    preflight::check_memory(&job, 0.0)?;
    let held: u64 = workspace
        .files(&["part", "state"])
        .filter_map(|path| Some(path.metadata().ok()?.len()))
        .sum();
    preflight::check_disk(
        super::workspace::folder_of(output),
        preflight::disk_needed(&job) - held as f64,
    )?;

    let mut tally = Tally::new(&job, watcher, began);
    let resuming = manifest.is_some();
    let manifest = adopt(manifest, &job, &workspace, &mut tally, watcher)?;
    (watcher.note)(&format!(
        "seed {}, {} backend on {}",
        job.run.seed,
        job.selection.backend.name(),
        job.selection.device()
    ));
    let journal = Journal { job: &job, workspace: &workspace, manifest: &manifest };
    build(&journal, resuming, &mut tally, watcher)
        .and_then(|()| workspace.publish(launch.overwrite))
        .map_err(|error| match error {
            Error::Failure(cause) if workspace.has_saved_work() => Error::failure(format!(
                "{cause}. The work so far is in {}: repeat the command with --resume",
                workspace.folder.display()
            )),
            other => other,
        })?;
    Ok(tally.conclude())
}

/// The settings, with the seed and backend of an earlier run where they leave those open.
fn inheriting(settings: &Settings, earlier: &Settings) -> Result<Settings> {
    let open = [
        ("seed", !settings.has("seed")),
        ("backend", Launch::resolve(settings)?.backend == Backend::Auto),
    ];
    let inherited = open
        .into_iter()
        .filter(|(_, open)| *open)
        .filter_map(|(key, _)| Some((key, earlier.get(key)?)));
    let settings = if settings.has("device") {
        settings.clone().set("backend", "gpu")
    } else {
        settings.clone()
    };
    Ok(inherited.fold(settings, |settings, (key, value)| settings.set(key, value)))
}

fn already_finished(settings: &Settings, output: &Path) -> Result<Summary> {
    let reader = Reader::open(output)?;
    let stored = job::resolve(&job::stored_settings(&reader)?)?;
    let asked = job::resolve(&inheriting(settings, &stored.settings)?)?;
    let differences =
        job::identity(&asked).differences(&job::identity(&stored), "now", "in the file");
    if !differences.is_empty() {
        refuse!(
            "{} is a finished run with other settings: {}. Choose another name, or add --overwrite",
            output.display(),
            differences.join("; ")
        );
    }
    let mut summary = Summary::new(&stored, &reader.provenance);
    let diverged = reader.diverged(0..reader.droplets)?.into_iter().filter(|&flag| flag).count();
    summary.warnings.extend((diverged > 0).then(|| {
        format!("{diverged} of its droplets diverged: `dropwake info` names their points")
    }));
    Ok(summary)
}

/// The job that goes on from a manifest, with its batches.
fn continuation(settings: &Settings, manifest: &Manifest, workspace: &Workspace) -> Result<Job> {
    let earlier = Settings::from_toml(&manifest.settings)?;
    let settings = inheriting(settings, &earlier)?;
    let mut differences = job::identity(&job::resolve(&settings)?).differences(
        &earlier,
        "now",
        "in the unfinished run",
    );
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
    let mut job = Job::new(&settings)?;
    job.batch_size = manifest.batch_size;
    Ok(job)
}

/// The manifest to work under: the one found, or a new one.
fn adopt(
    found: Option<Manifest>,
    job: &Job,
    workspace: &Workspace,
    tally: &mut Tally,
    watcher: Watcher,
) -> Result<Manifest> {
    let Some(mut manifest) = found else {
        if job.launch.resume && workspace.has_saved_work() {
            tally.warn(format!(
                "the plan in {} is damaged, so the run starts again",
                workspace.folder.display()
            ));
        } else if job.launch.resume {
            (watcher.note)("nothing to resume: starting from the beginning");
        }
        return Manifest::begin(workspace, job);
    };
    let known = |device: &str| manifest.device.split(" + ").any(|earlier| earlier == device);
    if !tally.device.split(" + ").all(known) {
        tally.warn(format!("the run was begun on {}, which may round differently: the result is valid, but not bit for bit an unbroken run's", manifest.device));
        manifest.device = format!("{} + {}", manifest.device, tally.device);
        manifest.save(workspace)?;
    }
    tally.device.clone_from(&manifest.device);
    Ok(manifest)
}

/// Writes the draft: what the journal has, and then the rest.
fn build(journal: &Journal, resuming: bool, tally: &mut Tally, watcher: Watcher) -> Result<()> {
    let job = journal.job;
    let mut writer = Writer::create(&journal.workspace.draft, &job.run, job.block_frames())?;
    // For each batch found, whether it is finished.
    let (mut found, mut damaged) = (BTreeMap::new(), 0);
    for batch in (0..job.batches()).filter(|_| resuming) {
        if watcher.stop.load(Relaxed) {
            return Err(Error::failure(driver::INTERRUPTED));
        }
        let (state, was_damaged) = journal.replay(batch, |block| writer.write(block))?;
        damaged += usize::from(was_damaged);
        let steps = match state {
            Found::Nothing => continue,
            Found::Begun(step) => step,
            Found::Finished(outcome) => {
                close_batch(job, batch, &outcome, &writer, tally).map(|()| job.run.steps + 1)?
            }
        };
        found.insert(batch, steps > job.run.steps);
        tally.inherited_steps += u64::from(steps) * job.batch(batch).count() as u64;
    }
    if damaged > 0 {
        tally.warn(format!(
            "saved work was damaged in {damaged} of {} batches, and is redone",
            job.batches()
        ));
    }
    let per_batch = u64::from(job.run.steps + 1);
    if resuming {
        (watcher.note)(&format!(
            "resuming at {:.0}%",
            100.0 * tally.inherited_steps as f64 / (job.run.realisation_count() * per_batch) as f64
        ));
    }
    let finished_steps = found
        .iter()
        .filter(|(_, finished)| **finished)
        .map(|(&batch, _)| per_batch * job.batch(batch).count() as u64)
        .sum();
    let tasks = (0..job.batches())
        .filter(|batch| found.get(batch) != Some(&true))
        .map(|batch| (batch, found.get(&batch).and_then(|_| journal.load_state(batch))));
    driver::drive(job, tasks, finished_steps, true, watcher, |delivery| match delivery {
        Delivery::Checkpoint(checkpoint) => journal.save_state(&checkpoint),
        Delivery::Part(part) => {
            journal.save_part(&part)?;
            writer.write(&part.block)?;
            part.outcome
                .map_or(Ok(()), |outcome| close_batch(job, part.batch, &outcome, &writer, tally))
        }
    })?;
    if writer.coarseness > VISIBLE_ROUNDING {
        tally.warn(format!("f16 rounds some snapshots by up to {:.0}% of their contrast: use --field-store f32 to keep the trail clear", 100.0 * writer.coarseness));
    }
    writer.finish(&tally.provenance())
}

fn close_batch(
    job: &Job,
    batch: u64,
    outcome: &Outcome,
    writer: &Writer,
    tally: &mut Tally,
) -> Result<()> {
    tally.add(batch, outcome);
    if outcome.diverged.is_empty() {
        return Ok(());
    }
    writer.mark_diverged(
        &job.batch(batch),
        (0..job.batch(batch).count()).map(|member| outcome.diverged.contains_key(&member)),
    )
}
