//! A batch on the device: short submissions, two in flight, each checked for work that was cut.

use std::collections::VecDeque;
use std::ops::Range;
use std::time::{Duration, Instant};

use bytemuck::{Zeroable, cast_slice};
use wgpu::{Buffer, BufferUsages};

use super::Gpu;
use super::context::Pending;
use super::droplets::{self, Coordinates};
use super::kernel::Kernel;
use super::layout::{Constants, Plan, Sample, Span, Walker};
use crate::Result;
use crate::engine::{self, Batch, Record, frames_in};

/// Watchdogs fire after about 2 s, and sooner on Intel and Apple.
const SUBMISSION_TIME: Duration = Duration::from_millis(50);
/// Samples read back at once, unless one granule makes more.
const SAMPLES_A_SUBMISSION: usize = 1 << 20;
/// Dispatches in a submission, unless one step takes more.
const DISPATCHES_A_SUBMISSION: usize = 1024;
/// wgpu's default alignment for the offset of a uniform binding.
const SPAN_PITCH: usize = 256;
const STATUS_BYTES: u64 = 8;

pub(super) struct GpuBatch<'a> {
    gpu: &'a Gpu,
    constants: Vec<Constants>,
    traced: usize,
    groups: u32,
    bind_group: wgpu::BindGroup,
    spans: Buffer,
    status: Buffer,
    samples: Buffer,
    /// The walkers, then the model's three buffers.
    state: [Buffer; 4],
    staging: [Buffer; 2],
    /// Steps for the next submission.
    pace: u32,
}

struct InFlight {
    steps: Range<u32>,
    sent: Instant,
    pending: Pending,
}

impl<'a> GpuBatch<'a> {
    pub fn new(gpu: &'a Gpu, realisations: Range<u64>, traced: &[usize]) -> Self {
        let (run, kernel, context) = (&*gpu.run, &gpu.kernel, &gpu.context);
        let (constants, walkers) = droplets::at_start(run, kernel, realisations.clone(), traced);
        let mut needs = kernel.needs(run, realisations);
        // A binding cannot be empty.
        needs.plans.push(Plan::zeroed());
        let storage = BufferUsages::STORAGE | BufferUsages::COPY_SRC | BufferUsages::COPY_DST;
        let [first, second, third] =
            needs.buffers.map(|bytes| context.buffer(bytes.max(32), storage));
        if let Kernel::Grid(shape) = kernel {
            context.queue.write_buffer(
                &first,
                0,
                cast_slice(&shape.first_field().repeat(needs.groups as usize)),
            );
        }
        let state = [context.buffer_of(&walkers, storage), first, second, third];

        let samples_in = |steps: u32| {
            steps.div_ceil(run.stride) as usize * walkers.len() + steps as usize * traced.len()
        };
        let capacity =
            samples_in(run.steps + 1).min(SAMPLES_A_SUBMISSION).max(samples_in(kernel.granule()));
        let samples = context.buffer((capacity * size_of::<Sample>()) as u64, storage);
        let status = context.buffer(STATUS_BYTES, storage);
        let most_dispatches = DISPATCHES_A_SUBMISSION.max(kernel.dispatches(0..1, 1).len());
        let spans = context.buffer(
            (most_dispatches * SPAN_PITCH) as u64,
            BufferUsages::UNIFORM | BufferUsages::COPY_DST,
        );
        let job =
            context.buffer_of(&[droplets::job(run, kernel, walkers.len())], BufferUsages::UNIFORM);
        let (table, plans) =
            (context.buffer_of(&constants, storage), context.buffer_of(&needs.plans, storage));
        let bound = [
            &job, &spans, &table, &state[0], &samples, &status, &state[1], &state[2], &state[3],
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
        let entries: Vec<_> = (0..).zip(bound).map(entry).collect();
        let bind_group = context.device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout: &context.bindings,
            entries: &entries,
        });
        let staging =
            [0, 1].map(|_| context.staging(STATUS_BYTES + state[0].size() + samples.size()));
        Self {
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
            pace: kernel.granule(),
        }
    }

    fn frame_samples(&self, steps: &Range<u32>) -> usize {
        frames_in(steps, self.gpu.run.stride).len() * self.constants.len()
    }

    fn sample_bytes(&self, steps: &Range<u32>) -> u64 {
        ((self.frame_samples(steps) + self.traced * steps.len()) * size_of::<Sample>()) as u64
    }

    /// Submits the first of these steps: as many as the pace and the buffers allow.
    fn submit(&self, remaining: Range<u32>, staging: &Buffer) -> InFlight {
        let Gpu { run, kernel, context, .. } = self.gpu;
        let mut granules = (self.pace / kernel.granule()).max(1);
        let (steps, dispatches) = loop {
            let steps =
                remaining.start..remaining.end.min(remaining.start + granules * kernel.granule());
            let dispatches = kernel.dispatches(steps.clone(), self.groups);
            let fits = self.sample_bytes(&steps) <= self.samples.size()
                && dispatches.len() * SPAN_PITCH <= self.spans.size() as usize;
            if fits || granules == 1 {
                break (steps, dispatches);
            }
            granules /= 2;
        };
        let shared = Span {
            first_frame: frames_in(&steps, run.stride).start as u32,
            trace_first: steps.start,
            trace_length: steps.len() as u32,
            trace_base: self.frame_samples(&steps) as u32,
            ..Span::zeroed()
        };
        let mut spans = vec![0; dispatches.len() * SPAN_PITCH];
        let mut encoder = context.device.create_command_encoder(&Default::default());
        let mut pass = encoder.begin_compute_pass(&Default::default());
        for (dispatch, at) in dispatches.iter().zip((0..).step_by(SPAN_PITCH)) {
            let span = Span {
                first: dispatch.first,
                end: dispatch.end,
                substep: dispatch.substep,
                ..shared
            };
            spans[at..][..size_of::<Span>()].copy_from_slice(bytemuck::bytes_of(&span));
            pass.set_pipeline(&context.pipelines[dispatch.entry]);
            pass.set_bind_group(0, &self.bind_group, &[at as u32]);
            pass.dispatch_workgroups(dispatch.groups[0], dispatch.groups[1], dispatch.groups[2]);
        }
        drop(pass);
        context.queue.write_buffer(&self.spans, 0, &spans);
        let wanted = [
            (&self.status, STATUS_BYTES),
            (&self.state[0], self.state[0].size()),
            (&self.samples, self.sample_bytes(&steps)),
        ];
        InFlight { sent: Instant::now(), pending: context.submit(encoder, &wanted, staging), steps }
    }

    /// Checks a submission's proof of work, and appends its samples.
    fn unpack(&self, steps: &Range<u32>, bytes: &[u8], record: &mut Record) -> Result<()> {
        let (status, rest) = bytes.split_at(STATUS_BYTES as usize);
        let (walkers, samples) = rest.split_at(self.state[0].size() as usize);
        let (walkers, samples): (&[Walker], &[Sample]) = (cast_slice(walkers), cast_slice(samples));
        if status.iter().any(|&byte| byte != 0)
            || walkers.iter().any(|walker| walker.done != steps.end)
        {
            return Err(self.gpu.context.failure(format!(
                "its driver cut short the work of steps {} to {} without an error, as a watchdog or a loop limit does. Try another --device, or --backend cpu",
                steps.start, steps.end
            )));
        }
        for (first, in_box) in
            record.diverged_at.iter_mut().zip(walkers.chunks(self.gpu.run.droplets_per_box()))
        {
            *first = in_box.iter().map(|walker| walker.diverged_at).min().unwrap_or(engine::NEVER);
        }
        let (coordinates, (frames, traces)) =
            (Coordinates::new(&self.gpu.run), samples.split_at(self.frame_samples(steps)));
        record.positions.extend(frames.iter().map(|sample| coordinates.position(sample)));
        if self.gpu.run.save_force {
            record.forces.extend(frames.iter().map(|sample| sample.force.map(f64::from)));
        }
        for (trace, samples) in record.traces.iter_mut().zip(traces.chunks(steps.len())) {
            trace.extend(samples.iter().map(|sample| engine::Sample {
                position: coordinates.position(sample),
                force: sample.force.map(f64::from),
            }));
        }
        Ok(())
    }

    /// The device works on one submission while the host unpacks the one before.
    fn pipeline(&mut self, mut remaining: Range<u32>, record: &mut Record) -> Result<()> {
        let (mut queue, mut submitted, mut last_done) = (VecDeque::new(), 0, Instant::now());
        loop {
            while !remaining.is_empty() && queue.len() < self.staging.len() {
                let flight =
                    self.submit(remaining.clone(), &self.staging[submitted % self.staging.len()]);
                (remaining.start, submitted) = (flight.steps.end, submitted + 1);
                queue.push_back(flight);
            }
            let Some(InFlight { steps, sent, pending }) = queue.pop_front() else { return Ok(()) };
            let began = sent.max(last_done);
            self.gpu.context.collect(pending, |bytes| {
                last_done = Instant::now();
                self.unpack(&steps, bytes, record)
            })?;
            let on_time = steps.len() as f64 * SUBMISSION_TIME.div_duration_f64(last_done - began);
            self.pace = (on_time as u32)
                .clamp(1, (2 * self.pace.max(self.gpu.kernel.granule())).min(1 << 16));
        }
    }
}

impl Batch for GpuBatch<'_> {
    fn advance(&mut self, steps: Range<u32>, record: &mut Record) -> Result<()> {
        self.gpu.context.guarded(|| self.pipeline(steps, record))
    }

    fn fields(&mut self, values: &mut Vec<f32>) -> Result<()> {
        let (Kernel::Grid(shape), context) = (&self.gpu.kernel, &self.gpu.context) else {
            return Ok(());
        };
        context.guarded(|| {
            let walkers = context
                .download(&self.state[0], |bytes| cast_slice::<_, Walker>(bytes).to_vec())?;
            let boxes = walkers
                .iter()
                .zip(&self.constants)
                .step_by(self.gpu.run.droplets_per_box())
                .enumerate();
            context.download(&self.state[1], |bytes| {
                boxes.for_each(|(index, (walker, constants))| {
                    values.extend(shape.concentration(cast_slice(bytes), index, walker, constants))
                });
            })
        })
    }

    fn save(&mut self) -> Result<Vec<u8>> {
        let (context, mut saved) = (&self.gpu.context, Vec::new());
        context.guarded(|| {
            self.state.iter().try_for_each(|buffer| {
                context.download(buffer, |bytes| saved.extend_from_slice(bytes))
            })
        })?;
        Ok(saved)
    }

    fn restore(&mut self, mut saved: &[u8]) -> Result<()> {
        let context = &self.gpu.context;
        if saved.len() as u64 != self.state.iter().map(Buffer::size).sum::<u64>() {
            return Err(context.failure("the saved state does not fit this engine"));
        }
        context.guarded(|| {
            for buffer in &self.state {
                let (head, rest) = saved.split_at(buffer.size() as usize);
                context.queue.write_buffer(buffer, 0, head);
                saved = rest;
            }
            Ok(())
        })
    }
}
