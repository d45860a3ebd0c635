//! What lets a run resume: its plan, where each part of its output lies in the draft, and the state of
//! unfinished batches.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::sealed;
use super::workspace::{OWN_FILES, Workspace};
use crate::Result;
use crate::io::hdf5::Placed;
use crate::runner::{Checkpoint, Cursor, ErrorSums, Job, Outcome};
use crate::statistics::Totals;

/// What a run must have in common with the one that it resumes.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Manifest {
    pub version: String,
    /// The run's [identity](crate::config::Run::identity), as TOML.
    pub settings: String,
    pub batch_size: u64,
    #[serde(default)]
    pub devices: Vec<String>,
    /// Seals this run's files against those of any other.
    pub owner: u32,
}

impl Manifest {
    pub fn find(folder: &Path) -> Option<Self> {
        sealed::read(&folder.join("run.plan"), 0, |manifest, _| Some(manifest))
    }

    /// Clears the workspace for a new run.
    pub fn begin(workspace: &Workspace, job: &Job) -> Result<Self> {
        workspace.remove(&OWN_FILES);
        let settings = job.run.identity().to_toml();
        let manifest = Self {
            version: env!("CARGO_PKG_VERSION").into(),
            settings,
            batch_size: job.batch_size,
            devices: job.runner.devices(),
            owner: rand::random(),
        };
        manifest.save(workspace).map(|()| manifest)
    }

    pub fn save(&self, workspace: &Workspace) -> Result<()> {
        sealed::write(&workspace.folder.join("run.plan"), 0, self, &[])
    }
}

#[derive(Serialize, Deserialize)]
pub(super) struct SavedPart {
    pub batch: u64,
    pub number: u32,
    /// The name of the file that it lies in.
    pub draft: String,
    pub block: Placed,
    /// Present in the batch's last part.
    pub outcome: Option<Outcome>,
}

#[derive(Serialize, Deserialize)]
struct StateHeader {
    batch: u64,
    cursor: Cursor,
    sums: Vec<ErrorSums>,
    /// Whether the last section is the batch's statistics.
    #[serde(default)]
    has_totals: bool,
}

pub(super) struct Journal<'a> {
    pub job: &'a Job<'a>,
    pub workspace: &'a Workspace,
    pub manifest: &'a Manifest,
}

impl Journal<'_> {
    pub fn part_path(&self, batch: u64, number: u32) -> PathBuf {
        self.workspace.folder.join(format!("{batch}-{number}.part"))
    }

    pub fn state_path(&self, batch: u64) -> PathBuf {
        self.workspace.folder.join(format!("{batch}.state"))
    }

    /// Records a block that is now in this process's draft.
    pub fn save_part(
        &self,
        batch: u64,
        number: u32,
        block: Placed,
        outcome: Option<Outcome>,
    ) -> Result<()> {
        let part = SavedPart { batch, number, draft: self.workspace.keep_draft(), block, outcome };
        sealed::write(&self.part_path(batch, number), self.manifest.owner, &part, &[])?;
        if part.outcome.is_some() {
            self.drop_state(batch);
        }
        Ok(())
    }

    pub fn drop_state(&self, batch: u64) {
        let _ = std::fs::remove_file(self.state_path(batch));
    }

    pub fn load_part(&self, batch: u64, number: u32) -> Option<SavedPart> {
        sealed::read(&self.part_path(batch, number), self.manifest.owner, |part: SavedPart, _| {
            ((part.batch, part.number) == (batch, number)).then_some(part)
        })
    }

    pub fn save_state(
        &self,
        Checkpoint { batch, cursor, engine, sums, histories, totals }: &Checkpoint,
    ) -> Result<()> {
        let totals = totals.to_bytes();
        let sections: Vec<&[u8]> = std::iter::once(&engine[..])
            .chain(histories.iter().map(|history| bytemuck::cast_slice(history)))
            .chain([&totals[..]])
            .collect();
        sealed::write(
            &self.state_path(*batch),
            self.manifest.owner,
            &StateHeader { batch: *batch, cursor: *cursor, sums: sums.clone(), has_totals: true },
            &sections,
        )
    }

    pub fn load_state(&self, batch: u64) -> Option<Checkpoint> {
        sealed::read(
            &self.state_path(batch),
            self.manifest.owner,
            |header: StateHeader, sections| {
                let (engine, mut histories) = sections.split_first()?;
                let totals = if header.has_totals {
                    Totals::from_bytes(histories.split_off_last()?)?
                } else {
                    Totals::default()
                };
                let histories =
                    histories.iter().map(|bytes| bytemuck::pod_collect_to_vec(bytes)).collect();
                (header.batch == batch).then(|| Checkpoint {
                    batch,
                    cursor: header.cursor,
                    engine: engine.to_vec(),
                    sums: header.sums,
                    histories,
                    totals,
                })
            },
        )
    }
}
