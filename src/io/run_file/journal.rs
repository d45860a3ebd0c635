//! What lets a run resume: its plan, every part of its output, and the state of unfinished batches.
//!
//! A killed HDF5 writer can leave a file that nothing opens, so the draft is never trusted. A
//! resumed run builds a new one from the parts.

use std::ops::Range;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::sealed;
use super::workspace::{OWN_FILES, Workspace};
use crate::Result;
use crate::runner::{Checkpoint, Cursor, ErrorSums, Job, Outcome, OutputBlock, Part, Values};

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
    owner: u32,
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
struct PartHeader {
    batch: u64,
    frames: Range<usize>,
    snapshots: Range<usize>,
    outcome: Option<Outcome>,
}

#[derive(Serialize, Deserialize)]
struct StateHeader {
    batch: u64,
    cursor: Cursor,
    sums: Vec<ErrorSums>,
}

/// What the workspace holds of one batch.
pub(super) enum Found {
    Finished(Outcome),
    /// A checkpoint at this step, with all the output before it.
    Begun(u32),
    Nothing,
}

pub(super) struct Journal<'a> {
    pub job: &'a Job<'a>,
    pub workspace: &'a Workspace,
    pub manifest: &'a Manifest,
}

impl Journal<'_> {
    fn part_path(&self, batch: u64, number: u32) -> PathBuf {
        self.workspace.folder.join(format!("{batch}-{number}.part"))
    }

    fn state_path(&self, batch: u64) -> PathBuf {
        self.workspace.folder.join(format!("{batch}.state"))
    }

    pub fn save_part(&self, Part { batch, number, block, outcome }: &Part) -> Result<()> {
        let header = PartHeader {
            batch: *batch,
            frames: block.frames.clone(),
            snapshots: block.snapshots.clone(),
            outcome: outcome.clone(),
        };
        let sections = [
            block.positions.as_bytes(),
            block.forces.as_bytes(),
            bytemuck::cast_slice(&block.fields),
        ];
        sealed::write(&self.part_path(*batch, *number), self.manifest.owner, &header, &sections)?;
        if outcome.is_some() {
            let _ = std::fs::remove_file(self.state_path(*batch));
        }
        Ok(())
    }

    fn load_part(&self, batch: u64, number: u32) -> Option<Part> {
        sealed::read(
            &self.part_path(batch, number),
            self.manifest.owner,
            |header: PartHeader, sections| {
                let ([positions, forces, fields], wide) =
                    (*sections.first_chunk()?, self.job.run.store_f64);
                let block = OutputBlock {
                    realisations: self.job.batch(batch),
                    frames: header.frames,
                    positions: Values::from_bytes(positions, wide),
                    forces: Values::from_bytes(forces, wide),
                    snapshots: header.snapshots,
                    fields: bytemuck::pod_collect_to_vec(fields),
                };
                (header.batch == batch).then_some(Part {
                    batch,
                    number,
                    block,
                    outcome: header.outcome,
                })
            },
        )
    }

    pub fn save_state(
        &self,
        Checkpoint { batch, cursor, engine, sums, histories }: &Checkpoint,
    ) -> Result<()> {
        let sections: Vec<&[u8]> = std::iter::once(&engine[..])
            .chain(histories.iter().map(|history| bytemuck::cast_slice(history)))
            .collect();
        sealed::write(
            &self.state_path(*batch),
            self.manifest.owner,
            &StateHeader { batch: *batch, cursor: *cursor, sums: sums.clone() },
            &sections,
        )
    }

    pub fn load_state(&self, batch: u64) -> Option<Checkpoint> {
        sealed::read(
            &self.state_path(batch),
            self.manifest.owner,
            |header: StateHeader, sections| {
                let (engine, histories) = sections.split_first()?;
                let histories =
                    histories.iter().map(|bytes| bytemuck::pod_collect_to_vec(bytes)).collect();
                (header.batch == batch).then(|| Checkpoint {
                    batch,
                    cursor: header.cursor,
                    engine: engine.to_vec(),
                    sums: header.sums,
                    histories,
                })
            },
        )
    }

    /// Shows `restore` each sound part of a batch in turn. Also returns whether any file was damaged.
    pub fn replay(
        &self,
        batch: u64,
        mut restore: impl FnMut(&OutputBlock) -> Result<()>,
    ) -> Result<(Found, bool)> {
        let saved = self.load_state(batch).map(|checkpoint| checkpoint.cursor);
        let (mut damaged, mut found) =
            (saved.is_none() && self.state_path(batch).exists(), Found::Nothing);
        let mut reached = Cursor::default();
        loop {
            if let Some(cursor) =
                saved.filter(|&cursor| cursor == Cursor { step: cursor.step, ..reached })
            {
                found = Found::Begun(cursor.step);
            }
            let Some(Part { block, outcome, .. }) = self.load_part(batch, reached.parts) else {
                damaged |= self.part_path(batch, reached.parts).exists();
                return Ok((found, damaged));
            };
            // An earlier attempt may have cut the same output at other places.
            if (block.frames.start, block.snapshots.start) != (reached.frames, reached.snapshots) {
                return Ok((found, damaged));
            }
            restore(&block)?;
            if let Some(outcome) = outcome {
                return Ok((Found::Finished(outcome), false));
            }
            reached = Cursor {
                step: 0,
                parts: reached.parts + 1,
                frames: block.frames.end,
                snapshots: block.snapshots.end,
            };
        }
    }
}
