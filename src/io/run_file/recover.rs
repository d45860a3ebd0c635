//! Moves the sound work of earlier processes into a new draft.
//!
//! A killed HDF5 writer can leave a file that nothing opens, so an old draft is only read as bytes. Its
//! parts move last first, and it is cut short behind them, so the disk never holds them twice.

use std::collections::BTreeMap;
use std::fs::File;

use super::journal::{Journal, SavedPart};
use super::ledger::Ledger;
use crate::io::hdf5::Writer;
use crate::runner::{Cursor, Outcome, Watcher};
use crate::{Error, Result};

/// What the workspace holds of one batch.
pub(super) enum Found {
    Finished(Outcome),
    /// A checkpoint at this step, with all the output before it.
    Begun(u32),
}

/// Returns the batches that were found, and the number that were damaged.
pub(super) fn recover(
    journal: &Journal,
    ledger: &Ledger,
    writer: &mut Writer,
    watcher: Watcher,
) -> Result<(BTreeMap<u64, Found>, usize)> {
    let (mut batches, mut damaged, mut parts) = (BTreeMap::new(), 0, Vec::new());
    for batch in 0..journal.job.batches() {
        watcher.check()?;
        let (found, sound, is_damaged) = match ledger.outcome(batch) {
            Some(outcome) => (Some(Found::Finished(outcome)), Vec::new(), false),
            None => match survey(journal, writer, batch) {
                // Its paths were saved, and its sums were not.
                (Some(Found::Finished(_)), ..) if ledger.lacks(batch) => (None, Vec::new(), false),
                surveyed => surveyed,
            },
        };
        // The rest is redone, and may then be cut at other places.
        (sound.len() as u32..)
            .take_while(|&number| std::fs::remove_file(journal.part_path(batch, number)).is_ok())
            .for_each(drop);
        batches.extend(found.map(|found| (batch, found)));
        damaged += usize::from(is_damaged);
        parts.extend(sound);
    }
    parts.sort_by(|a, b| (&a.draft, a.block.end).cmp(&(&b.draft, b.block.end)));
    while let Some(SavedPart { batch, number, draft, block, outcome }) = parts.pop() {
        watcher.check()?;
        let path = journal.workspace.folder.join(draft);
        let old = File::options()
            .read(true)
            .write(true)
            .open(&path)
            .map_err(|cause| Error::unwritable(&path, cause))?;
        journal.workspace.shorten(&old, block.end);
        let bytes = writer.read_back(&block, &old).ok_or_else(|| {
            Error::failure(format!("{} changed while it was read", path.display()))
        })?;
        journal.save_part(batch, number, writer.place(block, &bytes)?, outcome)?;
    }
    journal.workspace.remove(&["draft"]);
    Ok((batches, damaged))
}

/// How far a batch came, the parts up to there, and whether any of its files is damaged.
fn survey(journal: &Journal, writer: &Writer, batch: u64) -> (Option<Found>, Vec<SavedPart>, bool) {
    let saved = journal.load_state(batch).map(|checkpoint| checkpoint.cursor);
    let is_sound = |part: &SavedPart| {
        File::open(journal.workspace.folder.join(&part.draft))
            .is_ok_and(|draft| writer.read_back(&part.block, &draft).is_some())
    };
    let (mut parts, mut reached, mut checkpoint) = (Vec::new(), Cursor::default(), None);
    let has_damaged_part = loop {
        checkpoint = saved
            .filter(|&cursor| cursor == Cursor { step: cursor.step, ..reached })
            .or(checkpoint);
        let Some(part) = journal.load_part(batch, reached.parts).filter(is_sound) else {
            break journal.part_path(batch, reached.parts).exists();
        };
        // An earlier attempt may have cut the same output at other places.
        if (part.block.frames.start, part.block.snapshots.start)
            != (reached.frames, reached.snapshots)
        {
            break false;
        }
        reached = Cursor {
            step: 0,
            parts: reached.parts + 1,
            frames: part.block.frames.end,
            snapshots: part.block.snapshots.end,
        };
        let outcome = part.outcome.clone();
        parts.push(part);
        if let Some(outcome) = outcome {
            return (Some(Found::Finished(outcome)), parts, false);
        }
    };
    parts.truncate(checkpoint.map_or(0, |cursor| cursor.parts as usize));
    let has_damaged_state = saved.is_none() && journal.state_path(batch).exists();
    (
        checkpoint.map(|cursor| Found::Begun(cursor.step)),
        parts,
        has_damaged_part || has_damaged_state,
    )
}
