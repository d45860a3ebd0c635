//! A batch on the device: short submissions, two in flight, each checked for work that was cut.

use std::collections::VecDeque;
use std::ops::Range;
use std::time::{Duration, Instant};

use bytemuck::{Zeroable, bytes_of, cast_slice, pod_collect_to_vec, pod_read_unaligned};
use wgpu::{Buffer, BufferUsages};

use super::droplets;
use super::kernel::Kernel;
use super::layout::{Constants, DropletState, Plan, RunConstants, Span};
use super::prepared::Prepared;
use super::saved::{Holder, Unit, units};
use super::transfer::{Extent, Pending, READ_BACK, whole};
use crate::Result;
use crate::engine::noise::signed_angle;
use crate::engine::pairs::Anchored;
use crate::engine::{self, Batch, Record, check_fits, coordinates, frames_in};

/// Watchdogs fire after about 2 s, and sooner on Intel and Apple.
const SUBMISSION_TIME: Duration = Duration::from_millis(50);
/// Dispatches in a submission, unless one step takes more.
const DISPATCHES_A_SUBMISSION: usize = 1024;
/// wgpu's default alignment for the offset of a uniform binding.
const SPAN_PITCH: usize = 256;
const STATUS_BYTES: u64 = 8;

pub(super) struct GpuBatch<'a> {
    gpu: &'a Prepared,
    realisations: Vec<u64>,
    next_step: u32,
    constants: Vec<Constants>,
    traced: usize,
    groups: u32,
    bind_group: wgpu::BindGroup,
    spans: Buffer,
    status: Buffer,
    samples: Buffer,
    droplets: Buffer,
    banks: Vec<Buffer>,
    windows: Buffer,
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
    /// `None` if the device has no room for so many.
    pub fn new(gpu: &'a Prepared, realisations: &[u64], traced: &[usize]) -> Result<Option<Self>> {
        let Prepared { run, kernel, device, .. } = gpu;
        let limits = device.setup.limits;
        let mut needs = kernel.needs(run, realisations, limits.binding_bytes);
        if needs.banks.len() > gpu.banks
            || needs.banks.iter().chain(&needs.others).any(|&bytes| bytes > limits.binding_bytes)
        {
            return Ok(None);
        }
        needs.banks.resize(limits.banks, 0);
        // A binding cannot be empty.
        needs.plans.push(Plan::zeroed());
        let count = realisations.len() * run.droplets_per_box();
        let state_bytes = (count * size_of::<DropletState>()) as u64;
        let sample_bytes = kernel.sample_bytes(run, count, traced.len());
        let most_dispatches =
            DISPATCHES_A_SUBMISSION.max(kernel.dispatches(run, 0..1, 1, false).len());
        let uniform = |bytes: usize| {
            (bytes as u64, BufferUsages::UNIFORM | BufferUsages::STORAGE | BufferUsages::COPY_DST)
        };
        let storage = |bytes: u64| {
            (bytes, BufferUsages::STORAGE | BufferUsages::COPY_SRC | BufferUsages::COPY_DST)
        };
        let of_model = |bytes: u64| storage(bytes.max(32));
        // In the order of their bindings, and then the two that are read back.
        let mut wanted = vec![
            uniform(size_of::<RunConstants>()),
            uniform(most_dispatches * SPAN_PITCH),
            storage((count * size_of::<Constants>()) as u64),
            storage(state_bytes),
            storage(sample_bytes),
            storage(STATUS_BYTES),
            of_model(needs.banks[0]),
            of_model(needs.others[0]),
            of_model(needs.others[1]),
            storage(size_of_val(&needs.plans[..]) as u64),
        ];
        wanted.extend(needs.banks[1..].iter().copied().map(of_model));
        wanted.extend([(STATUS_BYTES + state_bytes + sample_bytes, READ_BACK); 2]);
        let Some(buffers) = device.allocate(&wanted)? else { return Ok(None) };
        let (bound, staging) = buffers.split_last_chunk::<2>().expect("they were asked for");
        let [
            shared,
            spans,
            table,
            droplets,
            samples,
            status,
            first_bank,
            windows,
            _,
            plans,
            more_banks @ ..,
        ] = bound
        else {
            unreachable!("they were asked for")
        };

        let (constants, states) = droplets::at_start(run, kernel, realisations, traced)?;
        let run_constants = droplets::run_constants(run, kernel, count, limits.binding_bytes);
        let contents = [
            bytes_of(&run_constants),
            cast_slice(&constants),
            cast_slice(&states),
            cast_slice(&needs.plans),
        ];
        let mut uploaded =
            device.upload(&[shared, table, droplets, plans].map(whole), &contents.concat());
        if let Kernel::Grid(shape) = kernel
            && shape.has_field()
        {
            let fields = shape.first_field().repeat(realisations.len());
            uploaded = uploaded.and_then(|()| {
                device.upload(&[(first_bank, 0..needs.banks[0])], cast_slice(&fields))
            });
        }
        if uploaded.is_err() {
            // On a sound device, only the memory for the copy was lacking.
            return device.check().map(|()| None);
        }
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
        let bind_group = device.handle.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout: &device.bindings,
            entries: &(0..).zip(bound).map(entry).collect::<Vec<_>>(),
        });
        Ok(Some(Self {
            gpu,
            realisations: realisations.to_vec(),
            next_step: 0,
            constants,
            traced: traced.len(),
            groups: needs.groups,
            bind_group,
            spans: spans.clone(),
            status: status.clone(),
            samples: samples.clone(),
            droplets: droplets.clone(),
            banks: [first_bank].into_iter().chain(more_banks).cloned().collect(),
            windows: windows.clone(),
            staging: staging.clone(),
            steps_a_submission: kernel.step_multiple(),
        }))
    }

    pub fn units(&self) -> Vec<Unit> {
        units(self.gpu, &self.realisations, self.next_step)
    }

    fn extents(&self, units: Vec<Unit>) -> Vec<Extent<'_>> {
        let buffer = |holder| match holder {
            Holder::Droplets => &self.droplets,
            Holder::Bank(bank) => &self.banks[bank],
            Holder::Windows => &self.windows,
        };
        let all = units.into_iter().flat_map(|unit| unit.extents);
        all.map(|(holder, bytes)| (buffer(holder), bytes)).collect()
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
    fn submit(&self, remaining: Range<u32>, staging: &Buffer) -> Result<InFlight> {
        let Prepared { run, kernel, device, .. } = self.gpu;
        let mut multiples = (self.steps_a_submission / kernel.step_multiple()).max(1);
        let (steps, dispatches) = loop {
            let steps = remaining.start
                ..remaining.end.min(remaining.start + multiples * kernel.step_multiple());
            let dispatches =
                kernel.dispatches(run, steps.clone(), self.groups, device.adapter.is_software());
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
        for (dispatch, place) in dispatches.iter().zip(spans.chunks_mut(SPAN_PITCH)) {
            let span = Span {
                first: dispatch.first,
                end: dispatch.end,
                substep: dispatch.substep,
                ..shared
            };
            place[..size_of::<Span>()].copy_from_slice(bytes_of(&span));
        }
        let mut encoder = device.handle.create_command_encoder(&Default::default());
        encoder.copy_buffer_to_buffer(
            &device.staged(&spans)?,
            0,
            &self.spans,
            0,
            spans.len() as u64,
        );
        let mut pass = encoder.begin_compute_pass(&Default::default());
        for (dispatch, at) in dispatches.iter().zip((0..).step_by(SPAN_PITCH)) {
            pass.set_pipeline(&self.gpu.pipelines[dispatch.entry]);
            pass.set_bind_group(0, &self.bind_group, &[at as u32]);
            pass.dispatch_workgroups(dispatch.groups[0], dispatch.groups[1], dispatch.groups[2]);
        }
        drop(pass);
        let wanted = [
            whole(&self.status),
            whole(&self.droplets),
            (&self.samples, 0..self.sample_bytes(&steps)),
        ];
        Ok(InFlight {
            sent: Instant::now(),
            pending: device.submit(encoder, &wanted, staging),
            steps,
        })
    }

    /// Checks a submission's proof of work, and appends its samples.
    fn unpack(&self, steps: &Range<u32>, bytes: &[u8], record: &mut Record) -> Result<()> {
        let (status, rest) = bytes.split_at(STATUS_BYTES as usize);
        let (states, samples) = rest.split_at(self.droplets.size() as usize);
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
        for (count, state) in record.guarded_steps.iter_mut().zip(states) {
            *count = state.tally.cast_unsigned();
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
                    self.submit(remaining.clone(), &self.staging[submitted % self.staging.len()])?;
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
        self.next_step = steps.end;
        self.gpu.device.guarded(|| self.pipeline(steps, record))
    }

    fn fields(&mut self, values: &mut Vec<f32>) -> Result<()> {
        let Kernel::Grid(shape) = &self.gpu.kernel else { return Ok(()) };
        let (state, per_box) = (self.save()?, self.gpu.run.droplets_per_box());
        let boxes = state.chunks(state.len() / self.realisations.len());
        for (saved, constants) in boxes.zip(self.constants.iter().step_by(per_box)) {
            let (droplets, field) = saved.split_at(per_box * size_of::<DropletState>());
            let first = pod_read_unaligned(&droplets[..size_of::<DropletState>()]);
            values.extend(shape.concentration(&pod_collect_to_vec(field), &first, constants));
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
