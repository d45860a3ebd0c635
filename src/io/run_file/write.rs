//! A run into a file: begun or resumed, streamed, and published only when it is whole.

use std::collections::BTreeMap;
use std::path::Path;
use std::time::{Duration, Instant};

use super::forecast::{check_room, host_seconds, keep_advice};
use super::journal::{Journal, Manifest};
use super::ledger::Ledger;
use super::recover::{Found, recover};
use super::resume::{already_finished, check_continues, inheriting};
use super::workspace::{OWN_FILES, Workspace};
use crate::config::{Hardware, Launch};
use crate::error::refuse;
use crate::io::destination::{Content, Destination, IfPresent};
use crate::io::hdf5::{Writer, expected_bytes, opening_advice};
use crate::io::settings::{input_files, resolve};
use crate::io::temporary::Temporary;
use crate::number_format::bytes;
use crate::runner::{
    AuditDepth, Chosen, Delivery, Job, Outcome, RunLog, Stage, Summary, Watcher, check_memory,
    choose_runner, drive, kept_among, memory_needed, outlook_note, sooner_note,
};
use crate::statistics::Statistics;
use crate::{Error, Result, Settings};

/// f16 rounding past this share of a snapshot's contrast begins to hide the trail.
const VISIBLE_ROUNDING: f64 = 0.1;

pub(crate) fn run_to_file(
    settings: &Settings,
    launch: &Launch,
    output: &Path,
    watcher: Watcher,
) -> Result<Summary> {
    let began = Instant::now();
    // Bad settings are refused before anything is created.
    let mut run = resolve(&inheriting(settings, launch, output))?;
    if launch.dry_run {
        refuse!("dry_run applies to the command line alone: remove it");
    }
    let if_present = IfPresent::new(launch.overwrite, launch.resume);
    let destination = Destination::check(output, Content::Run, if_present, &input_files(settings))?;
    let workspace = Workspace::claim(&destination)?;
    let manifest =
        Manifest::find(&workspace.folder).filter(|_| launch.resume && workspace.has_saved_work());
    if output.exists() && launch.resume && !(launch.overwrite && manifest.is_some()) {
        match already_finished(&run, output) {
            Ok(summary) => {
                (watcher.note)(&format!("{} is already finished: nothing to do", output.display()));
                summary.warnings.iter().for_each(|warning| (watcher.warn)(warning));
                // A kill just after publishing leaves the parts behind.
                if manifest
                    .is_some_and(|manifest| check_continues(&run, &manifest, &workspace).is_ok())
                {
                    workspace.remove(&OWN_FILES);
                }
                return Ok(summary);
            }
            Err(refusal) if !launch.overwrite => return Err(refusal),
            // The file is another run, so its seed and backend are not this one's to inherit.
            Err(_) => run = resolve(settings)?,
        }
    }

    if workspace.has_saved_work() && !launch.resume && !launch.overwrite {
        refuse!(
            "{} holds an unfinished run: add --resume to finish it, or --overwrite to discard it",
            workspace.folder.display()
        );
    }
    manifest.iter().try_for_each(|manifest| check_continues(&run, manifest, &workspace))?;
    let Chosen { runner, reason } = choose_runner(&mut run, &launch.hardware)?;
    let mut job = Job::new(&runner, run, AuditDepth::Thorough)?;
    job.batch_size = manifest.as_ref().map_or(job.batch_size, |manifest| manifest.batch_size);
    check_memory(&job, None).map_err(|refusal| match manifest {
        Some(_) => Error::input(format!(
            "the unfinished run's batches need {} of memory, more than is free: close other programs, resume it where it began, or start afresh with --overwrite",
            bytes(memory_needed(&job))
        )),
        None => refusal,
    })?;
    let no_saves = check_room(
        &job,
        destination.folder(),
        ["draft", "state"].map(|ending| workspace.bytes_in(ending)),
    )?;
    let checkpoint_every = no_saves.is_none().then_some(launch.checkpoint_every);

    let mut log = RunLog::new(&job, watcher, began);
    no_saves.into_iter().for_each(|warning| log.warn(warning));
    let resuming = manifest.is_some();
    let manifest = adopt(manifest, &job, launch, &workspace, &mut log, watcher)?;
    reason.iter().for_each(|reason| (watcher.note)(reason));
    (watcher.note)(&format!(
        "seed {}, {} backend on {}",
        job.run.seed,
        runner.backend.name(),
        runner.devices().join(" + ")
    ));
    if !resuming {
        let outlook =
            outlook_note(&job, settings, expected_bytes(&job.run), host_seconds(&job.run));
        outlook.iter().for_each(|note| (watcher.note)(note));
        keep_advice(&job.run).iter().for_each(|note| (watcher.note)(note));
        sooner_note(&job, settings, host_seconds).iter().for_each(|note| (watcher.note)(note));
    }
    let journal = Journal { job: &job, workspace: &workspace, manifest: &manifest };
    build(&journal, resuming, checkpoint_every, &mut log, watcher)
        .and_then(|()| workspace.publish())
        .map_err(|error| {
            let advised = |cause| {
                format!(
                    "{cause}. The work so far is in {}: repeat the command with --resume",
                    workspace.folder.display()
                )
            };
            match error {
                Error::Failure(cause) if workspace.has_saved_work() => {
                    Error::Failure(advised(cause))
                }
                Error::Interrupted(cause) if workspace.has_saved_work() => {
                    Error::Interrupted(advised(cause))
                }
                other => other,
            }
        })?;
    opening_advice(&job.run, output).iter().for_each(|advice| (watcher.note)(advice));
    Ok(log.conclude())
}

/// A whole job into a file in `folder`, which is then removed.
pub(crate) fn run_to_scratch(
    settings: &Settings,
    hardware: &Hardware,
    folder: &Path,
) -> Result<Summary> {
    let (output, _) = Temporary::with_ending(folder, "h5").map_err(|cause| {
        Error::input(format!("cannot write in {}: {cause}. Choose another --dir", folder.display()))
    })?;
    let launch =
        Launch { hardware: hardware.clone(), overwrite: true, ..Launch::resolve(settings)? };
    run_to_file(settings, &launch, output.path(), Watcher::silent())
}

/// The manifest to work under: the one found, or a new one.
fn adopt(
    found: Option<Manifest>,
    job: &Job,
    launch: &Launch,
    workspace: &Workspace,
    log: &mut RunLog,
    watcher: Watcher,
) -> Result<Manifest> {
    let Some(mut manifest) = found else {
        if launch.resume && workspace.has_saved_work() {
            log.warn(format!(
                "the plan in {} is damaged, so the run starts again",
                workspace.folder.display()
            ));
        } else if launch.resume {
            (watcher.note)("nothing to resume: starting from the beginning");
        }
        return Manifest::begin(workspace, job);
    };
    if !log.devices.iter().all(|device| manifest.devices.contains(device)) {
        if !manifest.devices.is_empty() {
            log.warn(format!("the run was begun on {}, which may round differently: the result is valid, but not bit for bit an unbroken run's", manifest.devices.join(" + ")));
        }
        manifest.devices.append(&mut log.devices);
        manifest.save(workspace)?;
    }
    log.devices.clone_from(&manifest.devices);
    Ok(manifest)
}

/// Writes the draft: what the journal has, and then the rest.
fn build(
    journal: &Journal,
    resuming: bool,
    checkpoint_every: Option<Duration>,
    log: &mut RunLog,
    watcher: Watcher,
) -> Result<()> {
    let job = journal.job;
    let block = [job.block_frames(), job.batch_columns() * job.run.droplets_per_box()];
    let mut writer = job
        .load
        .time(Stage::Sink, || Writer::create(journal.workspace.draft(), &job.run, block))?;
    let mut ledger = Ledger::open(journal);
    let (found, damaged) = if resuming {
        recover(journal, &ledger, &mut writer, watcher)?
    } else {
        (BTreeMap::new(), 0)
    };
    let (per_batch, mut finished_steps) = (u64::from(job.run.steps + 1), 0);
    for (&batch, state) in &found {
        let members = job.batch(batch).count() as u64;
        match state {
            Found::Begun(step) => log.inherited_steps += u64::from(*step) * members,
            Found::Finished(outcome) => {
                close_batch(job, batch, outcome, &writer, log)?;
                finished_steps += per_batch * members;
            }
        }
    }
    log.inherited_steps += finished_steps;
    if damaged > 0 {
        log.warn(format!(
            "saved work was damaged in {damaged} of {} batches, and is redone",
            job.batches()
        ));
    }
    if resuming {
        (watcher.note)(&format!(
            "resuming at {:.0}%",
            100.0 * log.inherited_steps as f64 / (job.run.realisation_count() * per_batch) as f64
        ));
    }
    let tasks = (0..job.batches())
        .filter(|batch| !matches!(found.get(batch), Some(Found::Finished(_))))
        .map(|batch| (batch, found.get(&batch).and_then(|_| journal.load_state(batch))));
    let driven = drive(job, tasks, finished_steps, checkpoint_every, watcher, |delivery| {
        let part = match delivery {
            Delivery::Checkpoint(checkpoint, _) => return journal.save_state(&checkpoint),
            Delivery::Part(part) => *part,
        };
        if job.keeps_paths(part.batch) {
            journal.save_part(
                part.batch,
                part.number,
                writer.write(&part.block)?,
                part.outcome.clone(),
            )?;
        } else {
            journal.drop_state(part.batch);
        }
        let Some(outcome) = part.outcome else { return Ok(()) };
        ledger.add(part.batch, &outcome, part.sums);
        checkpoint_every.map_or(Ok(()), |every| ledger.save_if_due(every))?;
        close_batch(job, part.batch, &outcome, &writer, log)
    });
    // The error that stopped the run says more than one from this save would.
    driven.inspect_err(|_| drop(ledger.save()))?;
    if writer.coarseness > VISIBLE_ROUNDING {
        log.warn(format!("f16 rounds some snapshots by up to {:.0}% of their contrast: use --field-store f32 to keep the trail clear", 100.0 * writer.coarseness));
    }
    let statistics = job
        .run
        .keep
        .map(|_| Statistics { layout: job.layout.clone(), totals: ledger.totals.clone() });
    let finished =
        job.load.time(Stage::Sink, || writer.finish(&log.provenance(), statistics.as_ref()));
    let waited = finished.inspect_err(|_| drop(ledger.save()))?;
    job.load.add(Stage::Disk, waited);
    Ok(())
}

fn close_batch(
    job: &Job,
    batch: u64,
    outcome: &Outcome,
    writer: &Writer,
    log: &mut RunLog,
) -> Result<()> {
    log.add(batch, outcome);
    let realisations = job.batch(batch);
    writer.mark_exits(&realisations, &outcome.left)?;
    let diverged = kept_among(&job.run, &realisations, &outcome.diverged);
    if diverged.is_empty() {
        return Ok(());
    }
    let members = 0..job.run.columns(&realisations).len();
    writer.mark_diverged(&realisations, members.map(|member| diverged.contains_key(&member)))
}
