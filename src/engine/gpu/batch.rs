//! A batch on the device: short submissions, two in flight, each checked for work that was cut.

use std::collections::VecDeque;
use std::ops::Range;
use std::time::{Duration, Instant};

use bytemuck::{Zeroable, cast_slice, pod_collect_to_vec};
use wgpu::{Buffer, BufferUsages};

use super::device::Pending;
use super::droplets;
use super::kernel::Kernel;
use super::layout::{Constants, DropletState, Plan, Span};
use super::prepared::Prepared;
use crate::Result;
use crate::engine::noise::signed_angle;
use crate::engine::pairs::Anchored;
use crate::engine::{self, Batch, Record, coordinates, frames_in};
use crate::error::refuse;

/// Watchdogs fire after about 2 s, and sooner on Intel and Apple.
const SUBMISSION_TIME: Duration = Duration::from_millis(50);
/// Samples read back at once, unless one step_multiple makes more.
const SAMPLES_A_SUBMISSION: usize = 1 << 20;
/// Dispatches in a submission, unless one step takes more.
const DISPATCHES_A_SUBMISSION: usize = 1024;
/// wgpu's default alignment for the offset of a uniform binding.
const SPAN_PITCH: usize = 256;
const STATUS_BYTES: u64 = 8;

pub(super) struct GpuBatch<'a> {
    gpu: &'a Prepared,
    constants: Vec<Constants>,
    traced: usize,
    groups: u32,
    bind_group: wgpu::BindGroup,
    spans: Buffer,
    status: Buffer,
    samples: Buffer,
    /// The states, the model's three buffers, and the further banks of the first.
    state: Vec<Buffer>,
    staging: [Buffer; 2],
    /// Steps for the next submission.
    steps_a_submission: u32,
}

struct InFlight {
    steps: Range<u32>,
    sent: Instant,
    pending: Pending,
}

impl<'a> GpuBatch<'a> {
    pub fn new(gpu: &'a Prepared, realisations: Range<u64>, traced: &[usize]) -> Result<Self> {
        let run = &*gpu.run;
        let kernel = &gpu.kernel;
        let device = &gpu.device;
        let (constants, states) = droplets::at_start(run, kernel, realisations.clone(), traced)?;
        let mut needs = kernel.needs(run, realisations, device.limits.binding_bytes);
        if needs.banks.len() > gpu.banks
            || needs.banks.iter().any(|&bytes| bytes > device.limits.binding_bytes)
        {
            refuse!(
                "the unfinished run has batches too large for {}: resume it where it began, or start afresh with --overwrite",
                device.adapter.row.name
            );
        }
        needs.banks.resize(device.limits.banks, 0);
        // A binding cannot be empty.
        needs.plans.push(Plan::zeroed());
        let storage = BufferUsages::STORAGE | BufferUsages::COPY_SRC | BufferUsages::COPY_DST;
        let sizes = needs.banks[..1].iter().chain(&needs.others).chain(&needs.banks[1..]);
        let state: Vec<Buffer> = std::iter::once(device.buffer_of(&states, storage))
            .chain(sizes.map(|&bytes| device.buffer(bytes.max(32), storage)))
            .collect();
        if let Kernel::Grid(shape) = kernel
            && shape.has_field()
        {
            device.upload(
                &state[1],
                cast_slice(&shape.first_field().repeat(needs.groups as usize)),
            )?;
        }

        let series = 1 + usize::from(run.saved_force.is_some());
        let samples_in = |steps: u32| {
            steps.div_ceil(run.stride) as usize * states.len() * series
                + 2 * steps as usize * traced.len()
        };
        let capacity = samples_in(run.steps + 1)
            .min(SAMPLES_A_SUBMISSION)
            .max(samples_in(kernel.step_multiple()));
        let samples = device.buffer((capacity * size_of::<Anchored>()) as u64, storage);
        let status = device.buffer(STATUS_BYTES, storage);
        let most_dispatches = DISPATCHES_A_SUBMISSION.max(kernel.dispatches(run, 0..1, 1).len());
        let spans = device.buffer(
            (most_dispatches * SPAN_PITCH) as u64,
            BufferUsages::UNIFORM | BufferUsages::COPY_DST,
        );
        let shared = device.buffer_of(
            &[droplets::run_constants(run, kernel, states.len(), device.limits.binding_bytes)],
            BufferUsages::UNIFORM,
        );
        let table = device.buffer_of(&constants, storage);
        let plans = device.buffer_of(&needs.plans, storage);
        let bound = [
            &shared, &spans, &table, &state[0], &samples, &status, &state[1], &state[2], &state[3],
            &plans,
        ];
        let entry = |(binding, buffer)| {
            let size = wgpu::BufferSize::new(size_of::<Span>() as u64).filter(|_| binding == 1);
            wgpu::BindGroupEntry {
                binding,
                resource: wgpu::BindingResource::Buffer(wgpu::BufferBinding {
                    buffer,
                    offset: 0,
                    size,
                }),
            }
        };
        let entries: Vec<_> = (0..).zip(bound.into_iter().chain(&state[4..])).map(entry).collect();
        let bind_group = device.handle.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout: &device.bindings,
            entries: &entries,
        });
        let staging =
            [0, 1].map(|_| device.staging(STATUS_BYTES + state[0].size() + samples.size()));
        Ok(Self {
            gpu,
            constants,
            traced: traced.len(),
            groups: needs.groups,
            bind_group,
            spans,
            status,
            samples,
            state,
            staging,
            steps_a_submission: kernel.step_multiple(),
        })
    }

    fn frame_samples(&self, steps: &Range<u32>) -> usize {
        frames_in(steps, self.gpu.run.stride).len() * self.constants.len()
    }

    /// A submission's samples are its frames' positions, then their forces if they are saved, and then a
    /// position and a force for each step of each trace.
    fn trace_base(&self, steps: &Range<u32>) -> usize {
        self.frame_samples(steps) * (1 + usize::from(self.gpu.run.saved_force.is_some()))
    }

    fn sample_bytes(&self, steps: &Range<u32>) -> u64 {
        ((self.trace_base(steps) + 2 * self.traced * steps.len()) * size_of::<Anchored>()) as u64
    }

    /// Submits the first of these steps: as many as their time and the buffers allow.
    fn submit(&self, remaining: Range<u32>, staging: &Buffer) -> InFlight {
        let Prepared { run, kernel, device, .. } = self.gpu;
        let mut multiples = (self.steps_a_submission / kernel.step_multiple()).max(1);
        let (steps, dispatches) = loop {
            let steps = remaining.start
                ..remaining.end.min(remaining.start + multiples * kernel.step_multiple());
            let dispatches = kernel.dispatches(run, steps.clone(), self.groups);
            let fits = self.sample_bytes(&steps) <= self.samples.size()
                && dispatches.len() * SPAN_PITCH <= self.spans.size() as usize;
            if fits || multiples == 1 {
                break (steps, dispatches);
            }
            multiples /= 2;
        };
        let shared = Span {
            first_frame: frames_in(&steps, run.stride).start as u32,
            trace_first: steps.start,
            trace_length: steps.len() as u32,
            trace_base: self.trace_base(&steps) as u32,
            force_base: self.frame_samples(&steps) as u32,
            ..Span::zeroed()
        };
        let mut spans = vec![0; dispatches.len() * SPAN_PITCH];
        let mut encoder = device.handle.create_command_encoder(&Default::default());
        let mut pass = encoder.begin_compute_pass(&Default::default());
        for (dispatch, at) in dispatches.iter().zip((0..).step_by(SPAN_PITCH)) {
            let span = Span {
                first: dispatch.first,
                end: dispatch.end,
                substep: dispatch.substep,
                ..shared
            };
            spans[at..][..size_of::<Span>()].copy_from_slice(bytemuck::bytes_of(&span));
            pass.set_pipeline(&self.gpu.pipelines[dispatch.entry]);
            pass.set_bind_group(0, &self.bind_group, &[at as u32]);
            pass.dispatch_workgroups(dispatch.groups[0], dispatch.groups[1], dispatch.groups[2]);
        }
        drop(pass);
        device.queue.write_buffer(&self.spans, 0, &spans);
        let wanted = [
            (&self.status, 0..STATUS_BYTES),
            (&self.state[0], 0..self.state[0].size()),
            (&self.samples, 0..self.sample_bytes(&steps)),
        ];
        InFlight { sent: Instant::now(), pending: device.submit(encoder, &wanted, staging), steps }
    }

    /// Checks a submission's proof of work, and appends its samples.
    fn unpack(&self, steps: &Range<u32>, bytes: &[u8], record: &mut Record) -> Result<()> {
        let (status, rest) = bytes.split_at(STATUS_BYTES as usize);
        let (states, samples) = rest.split_at(self.state[0].size() as usize);
        let (states, samples): (&[DropletState], &[Anchored]) =
            (cast_slice(states), cast_slice(samples));
        if status.iter().any(|&byte| byte != 0)
            || states.iter().any(|state| state.done != steps.end)
        {
            return Err(self.gpu.device.failure(format!(
                "its driver cut short the work of steps {} to {} without an error, as a watchdog or a loop limit does. Try another --device, or --backend cpu",
                steps.start, steps.end
            )));
        }
        for (first, in_box) in
            record.diverged_at.iter_mut().zip(states.chunks(self.gpu.run.droplets_per_box()))
        {
            *first = in_box.iter().map(|state| state.diverged_at).min().unwrap_or(engine::NEVER);
        }
        let (frames, traces) = samples.split_at(self.trace_base(steps));
        let coordinates = coordinates(&self.gpu.run);
        let (positions, forces) = frames.split_at(self.frame_samples(steps));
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

    /// The device works on one submission while the host unpacks the one before.
    fn pipeline(&mut self, mut remaining: Range<u32>, record: &mut Record) -> Result<()> {
        let mut queue = VecDeque::new();
        let mut submitted = 0;
        let mut last_done = Instant::now();
        loop {
            while !remaining.is_empty() && queue.len() < self.staging.len() {
                let flight =
                    self.submit(remaining.clone(), &self.staging[submitted % self.staging.len()]);
                (remaining.start, submitted) = (flight.steps.end, submitted + 1);
                queue.push_back(flight);
            }
            let Some(InFlight { steps, sent, pending }) = queue.pop_front() else { return Ok(()) };
            let began = sent.max(last_done);
            self.gpu.device.collect(pending, |bytes| {
                last_done = Instant::now();
                self.unpack(&steps, bytes, record)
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
        self.gpu.device.guarded(|| self.pipeline(steps, record))
    }

    fn fields(&mut self, values: &mut Vec<f32>) -> Result<()> {
        let (Kernel::Grid(shape), device) = (&self.gpu.kernel, &self.gpu.device) else {
            return Ok(());
        };
        if !shape.has_field() {
            return Ok(());
        }
        let mut states = Vec::new();
        let mut fields = Vec::new();
        device.guarded(|| {
            device
                .download(&self.state[0], &mut states)
                .and_then(|()| device.download(&self.state[1], &mut fields))
        })?;
        let (states, fields): (Vec<DropletState>, Vec<f32>) =
            (pod_collect_to_vec(&states), pod_collect_to_vec(&fields));
        let boxes = states.iter().zip(&self.constants).step_by(self.gpu.run.droplets_per_box());
        for (index, (state, constants)) in boxes.enumerate() {
            values.extend(shape.concentration(&fields, index, state, constants));
        }
        Ok(())
    }

    fn save(&mut self) -> Result<Vec<u8>> {
        let device = &self.gpu.device;
        let mut saved =
            Vec::with_capacity(self.state.iter().map(Buffer::size).sum::<u64>() as usize);
        device.guarded(|| {
            self.state.iter().try_for_each(|buffer| device.download(buffer, &mut saved))
        })?;
        Ok(saved)
    }

    fn restore(&mut self, mut saved: &[u8]) -> Result<()> {
        let device = &self.gpu.device;
        if saved.len() as u64 != self.state.iter().map(Buffer::size).sum::<u64>() {
            return Err(device.failure("the saved state does not fit this engine"));
        }
        device.guarded(|| {
            for buffer in &self.state {
                let (head, rest) = saved.split_at(buffer.size() as usize);
                device.upload(buffer, head)?;
                saved = rest;
            }
            Ok(())
        })
    }
}
