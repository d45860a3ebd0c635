//! One parameter point of a run, as an ensemble that is read a piece at a time.

use std::ops::Range;

use super::scan::{Ensemble, before_exit};
use crate::Result;
use crate::error::refuse;
use crate::model::Position;
use crate::tracks::{Sampling, SimulatedRun};

pub(super) struct RunEnsemble<'a> {
    pub source: &'a dyn SimulatedRun,
    pub sampling: Sampling,
    pub droplets: Range<usize>,
    pub per_box: usize,
    pub diverged: Vec<usize>,
    /// Whether a path may end early.
    pub has_exits: bool,
    /// Gets the number of positions that are about to be read, and may stop the analysis.
    pub reading: &'a (dyn Fn(usize) -> Result<()> + Sync),
}

impl Ensemble for RunEnsemble<'_> {
    fn droplets(&self) -> usize {
        self.droplets.len()
    }

    fn frames(&self) -> usize {
        self.sampling.count(self.source)
    }

    fn droplets_per_box(&self) -> usize {
        self.per_box
    }

    fn is_sound(&self, droplet: usize) -> bool {
        self.diverged.binary_search(&(self.droplets.start + droplet)).is_err()
    }

    fn read(&self, droplets: Range<usize>, frames: Range<usize>) -> Result<Vec<Vec<Position>>> {
        (self.reading)(droplets.len() * frames.len())?;
        let first = self.droplets.start;
        let tracks = self.sampling.tracks(
            self.source,
            first + droplets.start..first + droplets.end,
            frames,
        )?;
        let is_finite = |track: &[Position]| {
            let track = if self.has_exits { before_exit(track) } else { track };
            track.as_flattened().iter().fold(true, |all, at| all & at.is_finite())
        };
        if let Some((droplet, _)) =
            droplets.zip(&tracks).find(|(at, track)| self.is_sound(*at) && !is_finite(track))
        {
            refuse!(
                "droplet {} has positions that are not numbers, but is not marked as diverged: repeat the run",
                first + droplet
            );
        }
        Ok(tracks)
    }
}
