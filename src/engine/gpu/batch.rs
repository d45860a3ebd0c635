//! A batch on the device: short submissions, two in flight, each checked for work that was cut.

use std::collections::VecDeque;
use std::ops::Range;
use std::time::{Duration, Instant};

use bytemuck::{Zeroable, bytes_of, cast_slice, pod_collect_to_vec, pod_read_unaligned};
use wgpu::{Buffer, CommandEncoder};

use super::buffers::{Buffers, SPAN_PITCH, STATUS_BYTES};
use super::kernel::Kernel;
use super::layout::{Dispatch, DropletState, LEFT, PLACE_BYTES, Span, Watch};
use super::prepared::Prepared;
use super::saved::{Holder, Unit, units};
use super::transfer::{Extent, Pending, whole};
use crate::engine::noise::signed_angle;
use crate::engine::pairs::Anchored;
use crate::engine::{
    self, Batch, NEVER, Record, check_fits, coordinates, frames_in, recorded_stride,
};
use crate::statistics::{Leaving, Tally};
use crate::{Error, Result};

/// Watchdogs fire after about 2 s, and sooner on Intel and Apple.
const SUBMISSION_TIME: Duration = Duration::from_millis(50);

pub(super) struct GpuBatch<'a> {
    gpu: &'a Prepared,
    realisations: Vec<u64>,
    next_step: u32,
    /// Droplets whose frames come back, and whose every step does.
    kept: usize,
    traced: usize,
    buffers: Buffers,
    /// Steps for the next submission.
    steps_a_submission: u32,
    /// Set once every droplet has left, and the device has no more to do.
    is_closed: bool,
}

struct InFlight {
    steps: Range<u32>,
    /// Whether the droplets' states come back with it.
    has_states: bool,
    sent: Instant,
    pending: Pending,
}

/// Where a submission's samples lie: the positions that the kernel records, their forces if they are saved, a position and
/// a force for each step of each trace, and any frames that an observer keeps.
#[derive(Clone)]
struct Places {
    forces: u64,
    traces: Range<u64>,
    /// The positions and the forces that come back.
    frames: Range<u64>,
}

impl<'a> GpuBatch<'a> {
    /// `None` if the device has no room for so many.
    pub fn new(gpu: &'a Prepared, realisations: &[u64], traced: &[usize]) -> Result<Option<Self>> {
        let kept = realisations.iter().filter(|&&number| gpu.run.is_kept(number)).count();
        Ok(Buffers::new(gpu, realisations, traced)?.map(|buffers| Self {
            gpu,
            realisations: realisations.to_vec(),
            next_step: 0,
            kept: kept * gpu.run.droplets_per_box(),
            traced: traced.len(),
            buffers,
            steps_a_submission: gpu.kernel.step_multiple(),
            is_closed: false,
        }))
    }

    pub fn units(&self) -> Vec<Unit> {
        units(self.gpu, &self.realisations, self.next_step)
    }

    fn extents(&self, units: Vec<Unit>) -> Vec<Extent<'_>> {
        let Buffers { droplets, banks, windows, observed, .. } = &self.buffers;
        let buffer = |holder| match holder {
            Holder::Droplets => Some(droplets),
            Holder::Bank(bank) => banks.get(bank),
            Holder::Windows => Some(windows),
            Holder::Watches => Some(&observed.as_ref()?.watches),
            Holder::Rings => Some(&observed.as_ref()?.rings),
        };
        let all = units.into_iter().flat_map(|unit| unit.extents);
        all.filter_map(|(holder, bytes)| Some((buffer(holder)?, bytes))).collect()
    }

    fn droplets(&self) -> u32 {
        self.buffers.constants.len() as u32
    }

    fn places(&self, steps: &Range<u32>) -> Places {
        let run = &self.gpu.run;
        let series = 1 + u64::from(run.saved_force.is_some());
        let forces =
            frames_in(steps, recorded_stride(run)).len() as u64 * u64::from(self.droplets());
        let traces = forces * series..forces * series + (2 * self.traced * steps.len()) as u64;
        let first = if self.gpu.observer.is_some() { traces.end } else { 0 };
        let kept = (frames_in(steps, run.stride).len() * self.kept) as u64 * series;
        Places { forces, traces, frames: first..first + kept }
    }

    /// `shared` is what their spans have in common.
    fn encode(&self, dispatches: &[Dispatch], shared: Span) -> Result<CommandEncoder> {
        let Prepared { device, pipelines, observer, .. } = self.gpu;
        let mut spans = vec![0; dispatches.len() * SPAN_PITCH];
        for (&Dispatch { first, end, substep, .. }, place) in
            dispatches.iter().zip(spans.chunks_mut(SPAN_PITCH))
        {
            place[..size_of::<Span>()].copy_from_slice(bytes_of(&Span {
                first,
                end,
                substep,
                ..shared
            }));
        }
        let mut encoder = device.handle.create_command_encoder(&Default::default());
        encoder.copy_buffer_to_buffer(
            &device.staged(&spans)?,
            0,
            &self.buffers.spans,
            0,
            spans.len() as u64,
        );
        let mut pass = encoder.begin_compute_pass(&Default::default());
        for (dispatch, at) in dispatches.iter().zip((0..).step_by(SPAN_PITCH)) {
            let bind_group = match observer.as_ref().zip(self.buffers.observed.as_ref()) {
                Some((observer, observed)) if observer.owns(dispatch) => &observed.bind_group,
                _ => &self.buffers.bind_group,
            };
            pass.set_pipeline(&pipelines[dispatch.entry]);
            pass.set_bind_group(0, bind_group, &[at as u32]);
            pass.dispatch_workgroups(dispatch.groups[0], dispatch.groups[1], dispatch.groups[2]);
        }
        drop(pass);
        Ok(encoder)
    }

    /// Submits the first of these steps: as many as their time and the buffers allow.
    fn submit(&self, remaining: Range<u32>, staging: &Buffer) -> Result<InFlight> {
        let Prepared { run, kernel, device, .. } = self.gpu;
        let Buffers { status, droplets, samples, spans, groups, observed, .. } = &self.buffers;
        let watches = observed.as_ref().map(|observed| &observed.watches);
        let room =
            staging.size() - STATUS_BYTES - droplets.size() - watches.map_or(0, Buffer::size);
        let mut multiples = (self.steps_a_submission / kernel.step_multiple()).max(1);
        let (steps, dispatches, Places { forces, traces, frames }) = loop {
            let steps = remaining.start
                ..remaining.end.min(remaining.start + multiples * kernel.step_multiple());
            let dispatches = self.gpu.dispatches(steps.clone(), *groups, self.droplets());
            let places @ Places { traces, frames, .. } = &self.places(&steps);
            let fits = traces.end.max(frames.end) * PLACE_BYTES <= samples.size()
                && (traces.end - traces.start + frames.end - frames.start) * PLACE_BYTES <= room
                && dispatches.len() * SPAN_PITCH <= spans.size() as usize;
            if fits || multiples == 1 {
                break (steps, dispatches, places.clone());
            }
            multiples /= 2;
        };
        let shared = Span {
            first_frame: frames_in(&steps, recorded_stride(run)).start as u32,
            trace_first: steps.start,
            trace_length: steps.len() as u32,
            trace_base: traces.start as u32,
            force_base: forces as u32,
            ..Span::zeroed()
        };
        // An observer checks each submission's work on the device, so only its last count need come back.
        let has_states = watches.is_none() || steps.end == remaining.end;
        let states = [droplets].into_iter().chain(watches).filter(|_| has_states);
        let returned = [frames, traces]
            .map(|places| (samples, places.start * PLACE_BYTES..places.end * PLACE_BYTES));
        let wanted: Vec<Extent> =
            [status].into_iter().chain(states).map(whole).chain(returned).collect();
        let encoder = self.encode(&dispatches, shared)?;
        Ok(InFlight {
            sent: Instant::now(),
            pending: device.submit(encoder, &wanted, staging),
            steps,
            has_states,
        })
    }

    fn cut_short(&self, steps: &Range<u32>) -> Error {
        self.gpu.device.failure(format!(
            "its driver cut short the work of steps {} to {} without an error, as a watchdog or a loop limit does. Try another --device, or --backend cpu",
            steps.start, steps.end
        ))
    }

    /// Checks the proof of work in the droplets' states, and notes what became of them. Returns the bytes that follow.
    fn unpack_states<'b>(
        &self,
        steps: &Range<u32>,
        bytes: &'b [u8],
        record: &mut Record,
    ) -> Result<&'b [u8]> {
        let (states, rest) = bytes.split_at(self.buffers.droplets.size() as usize);
        let (watches, rest) = rest
            .split_at(self.buffers.observed.as_ref().map_or(0, |own| own.watches.size() as usize));
        let (states, watches): (&[DropletState], &[Watch]) =
            (cast_slice(states), cast_slice(watches));
        if states.iter().any(|state| state.done != steps.end && state.diverged_at != LEFT)
            || watches.iter().any(|watch| watch.done != steps.end && watch.is_closed == 0)
        {
            return Err(self.cut_short(steps));
        }
        for (first, in_box) in
            record.diverged_at.iter_mut().zip(states.chunks(self.gpu.run.droplets_per_box()))
        {
            *first = in_box
                .iter()
                .map(|state| state.diverged_at)
                .filter(|&step| step != LEFT)
                .min()
                .unwrap_or(NEVER);
        }
        for (count, state) in record.guarded_steps.iter_mut().zip(states) {
            *count = state.tally.cast_unsigned();
        }
        for (left, watch) in record.left.iter_mut().zip(watches) {
            *left = Leaving::from_words([watch.left_at, watch.left_by]);
        }
        Ok(rest)
    }

    /// Checks a submission's proof of work, and appends its samples.
    fn unpack(
        &self,
        (steps, has_states): (&Range<u32>, bool),
        bytes: &[u8],
        record: &mut Record,
    ) -> Result<()> {
        let (status, rest) = bytes.split_at(STATUS_BYTES as usize);
        if status.iter().any(|&byte| byte != 0) {
            return Err(self.cut_short(steps));
        }
        let samples: &[Anchored] =
            cast_slice(if has_states { self.unpack_states(steps, rest, record)? } else { rest });
        let (frames, traces) = samples.split_at(samples.len() - 2 * self.traced * steps.len());
        let coordinates = coordinates(&self.gpu.run);
        let (positions, forces) =
            frames.split_at(frames_in(steps, self.gpu.run.stride).len() * self.kept);
        record.positions.extend_anchored(coordinates, positions);
        record.forces.extend(forces.iter().map(|force| force.offset.map(f64::from)));
        if self.gpu.run.saves_heading() {
            record.headings.extend(
                forces.iter().map(|force| [signed_angle(force.anchor[0].cast_unsigned()), 0.0]),
            );
        }
        for (trace, samples) in
            record.traces.iter_mut().zip(traces.as_chunks().0.chunks(steps.len()))
        {
            trace.extend(samples.iter().map(|&[position, force]| engine::TracePoint {
                position: coordinates.position(position),
                push: force.offset.map(f64::from),
            }));
        }
        Ok(())
    }

    /// If every droplet has left, sums their last terms, so that no later step need be made.
    fn close_if_over(&mut self, record: &mut Record) -> Result<()> {
        let Prepared { run, device, observer, .. } = self.gpu;
        record.settle(run.droplets_per_box());
        let is_over = record.have_all_left() && run.snapshots() == 0 && self.next_step <= run.steps;
        let Some((observer, observed)) =
            observer.as_ref().zip(self.buffers.observed.as_ref()).filter(|_| is_over)
        else {
            return Ok(());
        };
        let encoder =
            self.encode(&observer.closing(self.next_step, self.droplets()), Span::zeroed())?;
        let wanted = [&self.buffers.status, &observed.watches].map(whole);
        self.is_closed =
            device.collect(device.submit(encoder, &wanted, &self.buffers.staging[0]), |bytes| {
                let (status, watches) = bytes.split_at(STATUS_BYTES as usize);
                let watches: &[Watch] = cast_slice(watches);
                Ok(status.iter().all(|&byte| byte == 0)
                    && watches.iter().all(|watch| watch.is_closed == 1))
            })?;
        if self.is_closed { Ok(()) } else { Err(self.cut_short(&(0..self.next_step))) }
    }

    /// The device works on one submission while the host unpacks the one before.
    fn pipeline(&mut self, mut remaining: Range<u32>, record: &mut Record) -> Result<()> {
        let mut queue = VecDeque::new();
        let mut submitted = 0;
        let mut last_done = Instant::now();
        loop {
            while !remaining.is_empty() && queue.len() < self.buffers.staging.len() {
                let flight = self.submit(
                    remaining.clone(),
                    &self.buffers.staging[submitted % self.buffers.staging.len()],
                )?;
                (remaining.start, submitted) = (flight.steps.end, submitted + 1);
                queue.push_back(flight);
            }
            let Some(InFlight { steps, has_states, sent, pending }) = queue.pop_front() else {
                return Ok(());
            };
            let began = sent.max(last_done);
            self.gpu.device.collect(pending, |bytes| {
                last_done = Instant::now();
                self.unpack((&steps, has_states), bytes, record)
            })?;
            let on_time = steps.len() as f64 * SUBMISSION_TIME.div_duration_f64(last_done - began);
            self.steps_a_submission = (on_time as u32).clamp(
                1,
                (2 * self.steps_a_submission.max(self.gpu.kernel.step_multiple())).min(1 << 16),
            );
        }
    }
}

impl Batch for GpuBatch<'_> {
    fn advance(&mut self, steps: Range<u32>, record: &mut Record) -> Result<()> {
        self.next_step = steps.end;
        if self.is_closed {
            let run = &self.gpu.run;
            record.positions.hold_anchored(coordinates(run));
            let series = record.saved_series(run).into_iter().flatten();
            series.for_each(|series| {
                _ = series.grow(frames_in(&steps, run.stride).len() * self.kept)
            });
            return Ok(());
        }
        self.gpu
            .device
            .guarded(|| self.pipeline(steps, record).and_then(|()| self.close_if_over(record)))
    }

    fn take_sums(&mut self) -> Result<Tally> {
        let (device, mut tally) = (&self.gpu.device, Tally::default());
        let observed =
            self.buffers.observed.as_ref().filter(|observed| !observed.groups.is_empty());
        let Some(observed) = observed else { return Ok(tally) };
        let bytes = device.guarded(|| device.download_and_clear(&observed.sums))?;
        for (&group, words) in
            observed.groups.iter().zip(bytes.chunks(bytes.len() / observed.groups.len()))
        {
            tally.add_words(group, pod_collect_to_vec(words));
        }
        Ok(tally)
    }

    fn fields(&mut self, values: &mut Vec<f32>) -> Result<()> {
        let Kernel::Grid(shape) = &self.gpu.kernel else { return Ok(()) };
        let (run, mut units) = (&self.gpu.run, self.units());
        units.retain(|unit| run.is_kept(self.realisations[unit.members[0]]));
        // A box's droplets, its field and its deposits.
        units.iter_mut().for_each(|unit| unit.extents.truncate(3));
        let Some(each) = units.first().map(Unit::bytes) else { return Ok(()) };
        let per_box = run.droplets_per_box();
        let firsts: Vec<usize> = units.iter().map(|unit| unit.members[0] * per_box).collect();
        let state = self.gpu.device.guarded(|| self.gpu.device.download(&self.extents(units)))?;
        for (saved, first) in state.chunks(each as usize).zip(firsts) {
            let constants = &self.buffers.constants[first];
            let (droplets, field) = saved.split_at(per_box * size_of::<DropletState>());
            let first = pod_read_unaligned(&droplets[..size_of::<DropletState>()]);
            shape.concentration(&pod_collect_to_vec(field), &first, constants, values);
        }
        Ok(())
    }

    fn save(&mut self) -> Result<Vec<u8>> {
        self.gpu.device.guarded(|| self.gpu.device.download(&self.extents(self.units())))
    }

    fn saved_bytes(&mut self) -> u64 {
        self.units().iter().map(Unit::bytes).sum()
    }

    fn restore(&mut self, step: u32, state: &[u8]) -> Result<()> {
        let units = units(self.gpu, &self.realisations, step);
        check_fits(state, units.iter().map(Unit::bytes).sum())?;
        self.next_step = step;
        self.gpu.device.guarded(|| self.gpu.device.upload(&self.extents(units), state))
    }
}
