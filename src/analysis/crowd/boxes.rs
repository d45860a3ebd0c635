//! The boxes of one parameter point, read a rectangle at a time and measured a frame at a time.

use std::ops::Range;

use rayon::prelude::*;

use crate::Result;
use crate::config::Grid;
use crate::model::Position;
use crate::runner::Watcher;
use crate::tracks::SimulatedRun;

/// Positions that are held at once, unless three frames of one box are more.
const HELD: usize = 1 << 21;
/// Frames whose measures are held at once.
const WAVE: usize = 512;

#[derive(Clone, Copy)]
pub(super) struct Frame<'a> {
    pub positions: &'a [Position],
    /// The frame before, or for the first the one after.
    pub beside: &'a [Position],
    /// Its number among all that a scan measures.
    pub serial: usize,
}

pub(crate) struct Boxes<'a> {
    pub source: &'a dyn SimulatedRun,
    pub grid: &'a Grid,
    /// The first droplet of each box that did not diverge.
    firsts: Vec<usize>,
    watcher: Watcher<'a>,
}

impl<'a> Boxes<'a> {
    /// `None` unless these droplets are whole boxes of several, of which one at least is sound.
    pub fn new(
        source: &'a dyn SimulatedRun,
        droplets: Range<usize>,
        diverged: &[usize],
        watcher: Watcher<'a>,
    ) -> Option<Self> {
        let grid = source
            .run()?
            .grid()
            .filter(|grid| grid.droplets > 1 && droplets.len().is_multiple_of(grid.droplets))?;
        let is_sound = |&first: &usize| {
            diverged
                .get(diverged.partition_point(|&at| at < first))
                .is_none_or(|&at| at >= first + grid.droplets)
        };
        let firsts: Vec<usize> = droplets.step_by(grid.droplets).filter(is_sound).collect();
        (!firsts.is_empty()).then_some(Self { source, grid, firsts, watcher })
    }

    pub(super) fn count(&self) -> usize {
        self.firsts.len()
    }

    /// `take` gets a box's number, the place in `frames` and its measure, in an order that does not depend on the threads.
    pub(super) fn scan<T: Send>(
        &self,
        frames: &[usize],
        measure: impl Fn(Frame) -> T + Sync,
        mut take: impl FnMut(usize, usize, T),
    ) -> Result<()> {
        let each = self.grid.droplets;
        let slab = self.source.frames_a_chunk().max(64).min(HELD / each).max(2);
        let (tile, mut first_box) = ((HELD / (slab * each)).max(1) * each, 0);
        for firsts in self.firsts.chunk_by(|a, b| a / tile == b / tile) {
            let (droplets, mut first_place) = (firsts[0]..firsts[firsts.len() - 1] + each, 0);
            for wanted in frames.chunk_by(|a, b| a / slab == b / slab) {
                self.watcher.check()?;
                let read = wanted[0].saturating_sub(1)..wanted[wanted.len() - 1].max(1) + 1;
                let block = self.source.rectangle(read.clone(), droplets.clone())?;
                let at = |frame: usize, first: usize| {
                    &block[(frame - read.start) * droplets.len() + first - droplets.start..][..each]
                };
                let jobs = firsts.len() * wanted.len();
                let job = |job: usize| {
                    let (first, frame) = (firsts[job / wanted.len()], wanted[job % wanted.len()]);
                    let (index, place) =
                        (first_box + job / wanted.len(), first_place + job % wanted.len());
                    let beside = at(frame.checked_sub(1).unwrap_or(1), first);
                    (
                        index,
                        place,
                        measure(Frame {
                            positions: at(frame, first),
                            beside,
                            serial: index * frames.len() + place,
                        }),
                    )
                };
                for wave in (0..jobs).step_by(WAVE) {
                    let measured: Vec<_> =
                        (wave..jobs.min(wave + WAVE)).into_par_iter().map(job).collect();
                    measured
                        .into_iter()
                        .for_each(|(index, place, value)| take(index, place, value));
                }
                first_place += wanted.len();
            }
            first_box += firsts.len();
        }
        Ok(())
    }
}
