//! The sums of a run with `keep`, and the batches that are in them. It is saved whole, so no batch counts twice.

use std::collections::{BTreeMap, BTreeSet};
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::journal::Journal;
use super::sealed;
use crate::Result;
use crate::runner::Outcome;
use crate::statistics::Totals;

const FILE: &str = "run.sums";
/// So saving takes under a twentieth of a run.
const WORK_A_SAVE: u32 = 20;

#[derive(Default, Serialize, Deserialize)]
struct Counted {
    /// Every batch before this one, and these later ones.
    first_missing: u64,
    later: BTreeSet<u64>,
    /// Of the batches that keep no path, and so have no parts. Most have nothing to tell, and are left out.
    outcomes: BTreeMap<u64, Outcome>,
}

pub(super) struct Ledger<'a> {
    journal: &'a Journal<'a>,
    counted: Counted,
    pub totals: Totals,

    is_saved: bool,
    last_save: (Instant, Duration),
}

impl<'a> Ledger<'a> {
    /// What an earlier process saved, or else an empty one.
    pub fn open(journal: &'a Journal) -> Self {
        let path = journal.workspace.folder.join(FILE);
        let saved = sealed::read(&path, journal.manifest.owner, |counted, sections| {
            Some((counted, Totals::from_bytes(sections.first()?)?))
        });
        let (counted, totals) = saved.unwrap_or_default();
        Self {
            journal,
            counted,
            totals,
            is_saved: true,
            last_save: (Instant::now(), Duration::ZERO),
        }
    }

    /// Whether the batch must still be run for its sums.
    pub fn lacks(&self, batch: u64) -> bool {
        let Counted { first_missing, later, .. } = &self.counted;
        self.journal.job.run.keep.is_some() && batch >= *first_missing && !later.contains(&batch)
    }

    /// Present for a finished batch that keeps no path.
    pub fn outcome(&self, batch: u64) -> Option<Outcome> {
        let is_finished = !self.lacks(batch) && !self.journal.job.keeps_paths(batch);
        is_finished.then(|| self.counted.outcomes.get(&batch).cloned().unwrap_or_default())
    }

    pub fn add(&mut self, batch: u64, outcome: &Outcome, sums: Totals) {
        if !self.lacks(batch) {
            return;
        }
        let (job, counted) = (self.journal.job, &mut self.counted);
        self.totals.merge(&job.layout, sums);
        counted.later.insert(batch);
        while counted.later.remove(&counted.first_missing) {
            counted.first_missing += 1;
        }
        if !job.keeps_paths(batch) && !outcome.is_empty() {
            counted.outcomes.insert(batch, outcome.clone());
        }
        self.is_saved = false;
    }

    /// `every` is the least time between saves, and zero asks for one at every chance.
    pub fn save_if_due(&mut self, every: Duration) -> Result<()> {
        let (when, taken) = self.last_save;
        if every.is_zero() || when.elapsed() >= every.max(WORK_A_SAVE * taken) {
            self.save()
        } else {
            Ok(())
        }
    }

    pub fn save(&mut self) -> Result<()> {
        if std::mem::replace(&mut self.is_saved, true) {
            return Ok(());
        }
        let (began, path) = (Instant::now(), self.journal.workspace.folder.join(FILE));
        sealed::write(
            &path,
            self.journal.manifest.owner,
            &self.counted,
            &[&self.totals.to_bytes()],
        )?;
        self.last_save = (Instant::now(), began.elapsed());
        Ok(())
    }
}
