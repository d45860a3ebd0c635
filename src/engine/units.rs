//! The batch of both host backends: independent units, shared among threads.

use std::ops::Range;

use rayon::prelude::*;

use super::{Appetite, Batch, NEVER, Record, Sample, frames_in};
use crate::config::{Run, limits};
use crate::{Error, Result};

/// A batch's state stays under this, unless it takes more to give each thread one unit.
const STATE_BUDGET: u64 = 256 << 20;

/// What one thread advances at a time: a trajectory, a SIMD pack of them, or a box.
pub(super) trait Unit: Send {
    fn advance(&mut self, steps: Range<u32>, tape: &mut Tape);

    /// Shows `visit` all of the state that outlives a call, in a fixed order and size.
    fn state(&mut self, visit: &mut dyn FnMut(&mut [u8]));

    /// Appends the concentration, if the model has one.
    fn field(&self, _values: &mut Vec<f32>) {}
}

/// Where a unit writes its droplets' frames.
pub(super) struct Tape {
    /// The realisations of the unit, counted from the batch's first.
    members: Vec<usize>,
    droplets: usize,
    stride: u32,
    next_frame: u32,
    save_force: bool,
    positions: Vec<[f64; 2]>,
    forces: Vec<[f64; 2]>,
    traces: Vec<Trace>,
    /// For each member. Kept as state.
    diverged_at: Vec<u32>,
    drift_limit: f64,
}

struct Trace {
    droplet: usize,
    slot: usize,
    samples: Vec<Sample>,
}

impl Tape {
    #[inline(always)]
    pub fn wants(&self, step: u32) -> bool {
        step == self.next_frame || !self.traces.is_empty()
    }

    /// Call at each step that the tape [wants](Tape::wants), with the sample of each droplet.
    #[inline]
    pub fn record(&mut self, step: u32, sample: impl Fn(usize) -> Sample) {
        for trace in &mut self.traces {
            trace.samples.push(sample(trace.droplet));
        }
        if step == self.next_frame {
            self.next_frame = step.saturating_add(self.stride);
            self.positions.extend((0..self.droplets).map(|droplet| sample(droplet).position));
            if self.save_force {
                self.forces.extend((0..self.droplets).map(|droplet| sample(droplet).force));
            }
        }
    }

    /// The largest chemical drift of a healthy droplet.
    pub fn drift_limit(&self) -> f64 {
        self.drift_limit
    }

    pub fn diverge(&mut self, member: usize, step: u32) {
        if let Some(first) = self.diverged_at.get_mut(member) {
            *first = step.min(*first);
        }
    }

    /// For a unit of one member: `force` if it is healthy, and otherwise zero, with a mark.
    #[inline]
    pub fn checked(&mut self, step: u32, force: [f64; 2]) -> [f64; 2] {
        if force[0] * force[0] + force[1] * force[1] <= self.drift_limit * self.drift_limit {
            return force;
        }
        self.diverge(0, step);
        [0.0; 2]
    }
}

/// A unit, and the realisations in it.
pub(super) type Staffed<'a> = (Box<dyn Unit + 'a>, Vec<usize>);

pub(super) struct Units<'a> {
    run: &'a Run,
    units: Vec<(Box<dyn Unit + 'a>, Tape)>,
}

impl<'a> Units<'a> {
    pub fn new(run: &'a Run, units: Vec<Staffed<'a>>, traced: &[usize]) -> Self {
        let tape = |members: Vec<usize>| {
            let trace = |(slot, wanted)| {
                let droplet = members.iter().position(|member| member == wanted)?;
                Some(Trace { droplet, slot, samples: Vec::new() })
            };
            Tape {
                droplets: members.len() * run.droplets_per_box(),
                stride: run.stride,
                next_frame: 0,
                save_force: run.save_force,
                positions: Vec::new(),
                forces: Vec::new(),
                traces: traced.iter().enumerate().filter_map(trace).collect(),
                diverged_at: vec![NEVER; members.len()],
                drift_limit: limits::DRIFT_A_STEP / run.dt,
                members,
            }
        };
        Self {
            run,
            units: units.into_iter().map(|(unit, members)| (unit, tape(members))).collect(),
        }
    }

    /// For units of `width` realisations, each with this much state.
    pub fn appetite(width: usize, state_bytes: u64) -> Appetite {
        let threads = rayon::current_num_threads();
        let affordable = (STATE_BUDGET / (state_bytes * width as u64).max(1)) as usize;
        // Sixteen units a thread even out their unequal costs.
        let most = width * (affordable / threads).clamp(1, 16) * threads;
        Appetite { most, state_bytes }
    }

    fn visit_state(&mut self, visit: &mut dyn FnMut(&mut [u8])) {
        for (unit, tape) in &mut self.units {
            unit.state(visit);
            visit(bytemuck::cast_slice_mut(&mut tape.diverged_at));
        }
    }
}

impl Batch for Units<'_> {
    fn advance(&mut self, steps: Range<u32>, record: &mut Record) -> Result<()> {
        let frames = frames_in(&steps, self.run.stride);
        self.units.par_iter_mut().with_max_len(1).for_each(|(unit, tape)| {
            tape.next_frame = (frames.start as u32).saturating_mul(tape.stride);
            tape.positions.clear();
            tape.forces.clear();
            unit.advance(steps.clone(), tape);
        });
        let per_box = self.run.droplets_per_box();
        let width = record.diverged_at.len() * per_box;
        let gather = |all: &mut Vec<[f64; 2]>, part: fn(&Tape) -> &[[f64; 2]]| {
            for frame in 0..frames.len() {
                let row = all.len();
                all.resize(row + width, [0.0; 2]);
                for (_, tape) in &self.units {
                    let values = &part(tape)[frame * tape.droplets..][..tape.droplets];
                    let (first, last) = (tape.members[0], tape.members[tape.members.len() - 1]);
                    if last - first + 1 == tape.members.len() {
                        all[row + first * per_box..][..values.len()].copy_from_slice(values);
                    } else {
                        tape.members
                            .iter()
                            .zip(values)
                            .for_each(|(member, value)| all[row + member] = *value);
                    }
                }
            }
        };
        gather(&mut record.positions, |tape| &tape.positions);
        if self.run.save_force {
            gather(&mut record.forces, |tape| &tape.forces);
        }
        for (_, tape) in &mut self.units {
            for trace in &mut tape.traces {
                record.traces[trace.slot].append(&mut trace.samples);
            }
            for (&member, &step) in tape.members.iter().zip(&tape.diverged_at) {
                record.diverged_at[member] = step;
            }
        }
        Ok(())
    }

    fn fields(&mut self, values: &mut Vec<f32>) -> Result<()> {
        self.units.iter().for_each(|(unit, _)| unit.field(values));
        Ok(())
    }

    fn save(&mut self) -> Result<Vec<u8>> {
        let mut state = Vec::new();
        self.visit_state(&mut |bytes| state.extend_from_slice(bytes));
        Ok(state)
    }

    fn restore(&mut self, mut state: &[u8]) -> Result<()> {
        let mut size = 0;
        self.visit_state(&mut |bytes| size += bytes.len());
        if size != state.len() {
            return Err(Error::failure("the saved state does not fit this engine"));
        }
        self.visit_state(&mut |bytes| {
            let (head, rest) = state.split_at(bytes.len());
            bytes.copy_from_slice(head);
            state = rest;
        });
        Ok(())
    }
}
