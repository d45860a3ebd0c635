//! A batch that its device has no room for. Its state stays on the host, and its pieces take turns on the device.
//!
//! A batch is planned to fit. This is for one that another program crowds out, or that is resumed on a smaller card.

use std::ops::Range;
use std::time::{Duration, Instant};

use super::batch::GpuBatch;
use super::prepared::Prepared;
use super::saved::{Unit, units};
use crate::Result;
use crate::engine::{Batch, Record, check_fits, coordinates, frames_in};
use crate::statistics::Tally;

pub(super) struct SwappedBatch<'a> {
    gpu: &'a Prepared,
    realisations: Vec<u64>,
    traced: Vec<usize>,
    next_step: u32,
    /// Of each unit. They are empty at step 0.
    states: Vec<Vec<u8>>,
    units_a_piece: usize,
    swap_time: Duration,
    /// What the pieces have summed.
    tally: Tally,
}

/// Some consecutive units, on the device.
struct Piece<'a> {
    batch: GpuBatch<'a>,
    units: Range<usize>,
    /// Where its realisations and its traces are among those of the whole batch.
    members: Vec<usize>,
    traces: Vec<usize>,
}

/// Cuts a saved state into those of its units.
fn of_each_unit(units: &[Unit], mut state: &[u8]) -> Vec<Vec<u8>> {
    let next = |unit: &Unit| state.split_off(..unit.bytes() as usize).unwrap_or_default().to_vec();
    units.iter().map(next).collect()
}

impl<'a> SwappedBatch<'a> {
    pub fn new(gpu: &'a Prepared, realisations: Vec<u64>, traced: &[usize]) -> Self {
        let count = units(gpu, &realisations, 0).len();
        Self {
            gpu,
            realisations,
            traced: traced.to_vec(),
            next_step: 0,
            states: vec![Vec::new(); count],
            units_a_piece: count.div_ceil(2),
            swap_time: Duration::ZERO,
            tally: Tally::default(),
        }
    }

    fn units(&self) -> Vec<Unit> {
        units(self.gpu, &self.realisations, self.next_step)
    }

    /// Puts the units from `first` on the device, as many as it has room for.
    fn load(&mut self, units: &[Unit], first: usize) -> Result<Piece<'a>> {
        let device = &self.gpu.device;
        loop {
            let taken = first..units.len().min(first + self.units_a_piece);
            let members: Vec<usize> =
                units[taken.clone()].iter().flat_map(|unit| &unit.members).copied().collect();
            let numbers: Vec<u64> =
                members.iter().map(|&member| self.realisations[member]).collect();
            let in_piece =
                |(slot, wanted)| Some((slot, members.iter().position(|member| member == wanted)?));
            let (traces, traced): (Vec<_>, Vec<_>) =
                self.traced.iter().enumerate().filter_map(in_piece).unzip();
            match device.guarded(|| GpuBatch::new(self.gpu, &numbers, &traced))? {
                Some(mut batch) => {
                    if self.next_step > 0 {
                        batch.restore(self.next_step, &self.states[taken.clone()].concat())?;
                    }
                    return Ok(Piece { batch, units: taken, members, traces });
                }
                None if taken.len() > 1 => self.units_a_piece = taken.len().div_ceil(2),
                None => {
                    return Err(device.out_of_memory(self.gpu.footprint(numbers.len() as u64).all));
                }
            }
        }
    }

    /// Gives each piece its turn, and keeps the state that `work` leaves it in.
    fn in_turns(&mut self, work: &mut dyn FnMut(&mut Piece) -> Result<()>) -> Result<()> {
        let (units, mut done) = (self.units(), 0);
        while done < units.len() {
            let mut piece = self.load(&units, done)?;
            work(&mut piece)?;
            self.tally.absorb(piece.batch.take_sums()?);
            done = piece.units.end;
            let states = of_each_unit(&piece.batch.units(), &piece.batch.save()?);
            self.states.splice(piece.units, states);
        }
        Ok(())
    }
}

impl Batch for SwappedBatch<'_> {
    fn advance(&mut self, steps: Range<u32>, record: &mut Record) -> Result<()> {
        let run = &*self.gpu.run;
        let (began, mut stepping) = (Instant::now(), Duration::ZERO);
        let frames = frames_in(&steps, run.stride).len();
        let per_box = run.droplets_per_box();
        let first = run.column(self.realisations[0]);
        let column = |&number: &u64| run.is_kept(number).then(|| run.column(number) - first);
        let columns: Vec<Option<usize>> = self.realisations.iter().map(column).collect();
        let width = columns.iter().flatten().count() * per_box;
        record.positions.hold_anchored(coordinates(run));
        let firsts =
            record.saved_series(run).map(|series| series.map_or(0, |all| all.grow(frames * width)));
        self.in_turns(&mut |piece| {
            let mut own = Record::new(run, piece.members.len(), piece.traces.len());
            let timer = Instant::now();
            piece.batch.advance(steps.clone(), &mut own)?;
            stepping += timer.elapsed();
            let series = record.saved_series(run).into_iter().zip(firsts);
            for ((saved, first), values) in series.zip([&own.positions, &own.forces, &own.headings])
            {
                let Some(all) = saved else { continue };
                let kept = piece.members.iter().filter_map(|&member| columns[member]);
                let places = (0..frames).flat_map(|frame| {
                    kept.clone().map(move |column| frame * width + column * per_box)
                });
                for (place, from) in places.zip((0..).step_by(per_box)) {
                    all.overwrite(first + place, values, from..from + per_box);
                }
            }
            let Record { traces, diverged_at, guarded_steps, left, .. } = record;
            for (&member, own) in piece.members.iter().zip(own.left.chunks(per_box)) {
                left[member * per_box..][..per_box].copy_from_slice(own);
            }
            piece
                .traces
                .iter()
                .zip(own.traces)
                .for_each(|(&slot, trace)| traces[slot].extend(trace));
            piece
                .members
                .iter()
                .zip(own.diverged_at)
                .for_each(|(&member, step)| diverged_at[member] = step);
            for (&member, count) in piece.members.iter().zip(own.guarded_steps) {
                guarded_steps[member] = count;
            }
            Ok(())
        })?;
        self.next_step = steps.end;
        self.swap_time = began.elapsed() - stepping;
        Ok(())
    }

    /// Boxes keep their order in the pieces.
    fn fields(&mut self, values: &mut Vec<f32>) -> Result<()> {
        self.in_turns(&mut |piece| piece.batch.fields(values))
    }

    fn take_sums(&mut self) -> Result<Tally> {
        Ok(std::mem::take(&mut self.tally))
    }

    fn save(&mut self) -> Result<Vec<u8>> {
        if self.next_step == 0 {
            self.in_turns(&mut |_| Ok(()))?;
        }
        Ok(self.states.concat())
    }

    fn saved_bytes(&mut self) -> u64 {
        self.units().iter().map(Unit::bytes).sum()
    }

    fn restore(&mut self, step: u32, state: &[u8]) -> Result<()> {
        let units = units(self.gpu, &self.realisations, step);
        check_fits(state, units.iter().map(Unit::bytes).sum())?;
        self.next_step = step;
        self.states = of_each_unit(&units, state);
        Ok(())
    }

    fn swap_time(&self) -> Option<Duration> {
        Some(self.swap_time)
    }
}
