//! An open device, which compiles each program once. Its errors become results and never panics.

use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, PoisonError, mpsc};

use wgpu::util::DeviceExt;
use wgpu::{BindingType, Buffer, BufferBindingType, BufferUsages};

use super::adapters::Adapter;
use super::capacity::Limits;
use super::layout::Span;
use super::shaders::{Program, Variant};
use crate::{Error, Result};

/// The bindings of shaders/common.wgsl, then a model's three buffers and its table.
const BINDINGS: usize = 10;
/// What any device can allocate, and what a batch needs beside its trail.
const SPARE_BYTES: u64 = 256 << 20;
/// A large buffer crosses to or from the device in pieces of this size.
const PIECE_BYTES: u64 = 64 << 20;

/// A program's pipelines, in the order of its entry points.
pub(super) type Pipelines = Arc<[wgpu::ComputePipeline]>;

pub(crate) struct Device {
    pub(super) handle: wgpu::Device,
    pub(super) queue: wgpu::Queue,
    pub(super) bindings: wgpu::BindGroupLayout,
    pub adapter: Adapter,
    pub(super) limits: Limits,
    /// With the features that this device has.
    pub(super) plain_variant: Variant,
    compiled: Mutex<Vec<((Program, Variant), Pipelines)>>,
    /// Changes a shader before it is compiled, so that a test can plant a fault.
    edit: Box<dyn Fn(String) -> String + Send + Sync>,
    /// The first error that wgpu reported.
    fault: Arc<Mutex<Option<String>>>,
}

/// A read-back buffer that has been asked for.
pub(super) struct Pending {
    submission: Option<wgpu::SubmissionIndex>,
    buffer: Buffer,
    bytes: u64,
    mapped: mpsc::Receiver<std::result::Result<(), wgpu::BufferAsyncError>>,
}

impl Device {
    pub fn open(adapter: &Adapter) -> Result<Arc<Self>> {
        // A way round a driver whose subgroup operations are faulty.
        let subgroups =
            adapter.row.subgroups && std::env::var_os("DROPWAKE_NO_SUBGROUPS").is_none();
        Self::with_limits(adapter, Limits::of(&adapter.handle.limits()), subgroups, |source| source)
    }

    /// With the default limits, so that validation catches any reliance on more.
    #[cfg(test)]
    pub fn with_edit(
        adapter: &Adapter,
        subgroups: bool,
        edit: impl Fn(String) -> String + Send + Sync + 'static,
    ) -> Result<Arc<Self>> {
        Self::with_limits(adapter, Limits::of(&wgpu::Limits::default()), subgroups, edit)
    }

    pub(super) fn with_limits(
        adapter: &Adapter,
        limits: Limits,
        subgroups: bool,
        edit: impl Fn(String) -> String + Send + Sync + 'static,
    ) -> Result<Arc<Self>> {
        let mut required_features =
            adapter.handle.features() & wgpu::Features::MEMORY_DECORATION_COHERENT;
        let plain_variant =
            Variant { subgroups, coherent: !required_features.is_empty(), ..Variant::PLAIN };
        required_features.set(wgpu::Features::SUBGROUP, subgroups);
        let request = adapter.handle.request_device(&wgpu::DeviceDescriptor {
            required_features,
            required_limits: limits.required(),
            ..Default::default()
        });
        let name = &adapter.row.name;
        let (device, queue) = pollster::block_on(request).map_err(|cause| {
            Error::failure(format!(
                "cannot open {name}: {cause}. Choose another --device, or use --backend cpu"
            ))
        })?;
        let fault = Arc::new(Mutex::new(None));
        let reporter = || {
            let fault = Arc::clone(&fault);
            move |message: String| {
                fault.lock().unwrap_or_else(PoisonError::into_inner).get_or_insert(message);
            }
        };
        let (on_error, on_loss) = (reporter(), reporter());
        device.on_uncaptured_error(Arc::new(move |error: wgpu::Error| on_error(error.to_string())));
        device.set_device_lost_callback(move |_, message| {
            on_loss(format!("the device was lost. {message}"))
        });

        let entries: Vec<_> = (0..(BINDINGS + limits.banks - 1) as u32).map(binding).collect();
        let bindings = device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor {
            label: None,
            entries: &entries,
        });
        let (adapter, compiled, edit) = (adapter.clone(), Mutex::default(), Box::new(edit));
        Ok(Arc::new(Self {
            handle: device,
            queue,
            bindings,
            adapter,
            limits,
            plain_variant,
            compiled,
            edit,
            fault,
        }))
    }

    /// All that decides how it rounds. A resumed run compares it with the earlier one.
    pub fn description(&self) -> String {
        let row = &self.adapter.row;
        let traits = [
            &*row.api,
            &*row.driver,
            if self.plain_variant.subgroups { "subgroups" } else { "" },
            if self.adapter.is_software() { "software adapter" } else { "" },
        ];
        format!(
            "{} ({})",
            row.name,
            traits.into_iter().filter(|known| !known.is_empty()).collect::<Vec<_>>().join(", ")
        )
    }

    /// Whether the device has room for a batch of this size now.
    pub(super) fn can_allocate(&self, bytes: u64) -> bool {
        if bytes <= SPARE_BYTES {
            return true;
        }
        let (scope, total) =
            (self.handle.push_error_scope(wgpu::ErrorFilter::OutOfMemory), bytes + SPARE_BYTES);
        let sizes = (0..total)
            .step_by(self.limits.binding_bytes as usize)
            .map(|done| self.limits.binding_bytes.min(total - done));
        let trial: Vec<Buffer> =
            sizes.map(|size| self.buffer(size, BufferUsages::STORAGE)).collect();
        drop(trial);
        pollster::block_on(scope.pop()).is_none()
    }

    /// The programs that this device has compiled.
    pub fn compilations(&self) -> usize {
        self.compiled.lock().unwrap_or_else(PoisonError::into_inner).len()
    }

    pub(super) fn pipelines(&self, program: Program, variant: Variant) -> Result<Pipelines> {
        let mut compiled = self.compiled.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, pipelines)) = compiled.iter().find(|(key, _)| *key == (program, variant)) {
            return Ok(Arc::clone(pipelines));
        }
        let source = (self.edit)(program.source(variant));
        let pipelines = self.guarded(|| Ok(self.compile(&source, program.entry_points)))?;
        compiled.push(((program, variant), Arc::clone(&pipelines)));
        Ok(pipelines)
    }

    fn compile(&self, source: &str, entry_points: &[&str]) -> Pipelines {
        let device = &self.handle;
        let layout = device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
            label: None,
            bind_group_layouts: &[Some(&self.bindings)],
            immediate_size: 0,
        });
        let descriptor = wgpu::ShaderModuleDescriptor {
            label: None,
            source: wgpu::ShaderSource::Wgsl(source.into()),
        };
        // SAFETY: the source is this crate's own. Its loops are bounded by step counts, its divisors
        // are positive, and its indices come from the sizes that the buffers were made with. The
        // checks that naga would add cost registers in the innermost loops.
        let module = unsafe {
            device.create_shader_module_trusted(descriptor, wgpu::ShaderRuntimeChecks::unchecked())
        };
        let pipeline = |entry_point: &&str| {
            device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
                label: Some(entry_point),
                layout: Some(&layout),
                module: &module,
                entry_point: Some(entry_point),
                compilation_options: wgpu::PipelineCompilationOptions {
                    // The fill is slow, but it hides a fault of Metal's compiler: wgpu issue 4500.
                    zero_initialize_workgroup_memory: self.adapter.handle.get_info().backend
                        == wgpu::Backend::Metal,
                    ..Default::default()
                },
                cache: None,
            })
        };
        entry_points.iter().map(pipeline).collect()
    }

    pub(super) fn failure(&self, cause: impl std::fmt::Display) -> Error {
        Error::failure(format!("{} failed: {cause}", self.adapter.row.name))
    }

    pub(super) fn check(&self) -> Result<()> {
        self.fault
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .as_ref()
            .map_or(Ok(()), |fault| Err(self.failure(fault)))
    }

    /// Runs calls into wgpu, some of which panic once a device is lost.
    pub(super) fn guarded<T>(&self, calls: impl FnOnce() -> Result<T>) -> Result<T> {
        self.check()?;
        let outcome = catch_unwind(AssertUnwindSafe(calls))
            .unwrap_or_else(|_| Err(self.failure("the driver stopped responding")));
        self.check().and(outcome)
    }

    /// A buffer of zeros.
    pub(super) fn buffer(&self, bytes: u64, usage: BufferUsages) -> Buffer {
        self.handle.create_buffer(&wgpu::BufferDescriptor {
            label: None,
            size: bytes,
            usage,
            mapped_at_creation: false,
        })
    }

    pub(super) fn buffer_of<T: bytemuck::Pod>(&self, values: &[T], usage: BufferUsages) -> Buffer {
        self.handle.create_buffer_init(&wgpu::util::BufferInitDescriptor {
            label: None,
            contents: bytemuck::cast_slice(values),
            usage,
        })
    }

    pub(super) fn staging(&self, bytes: u64) -> Buffer {
        self.buffer(bytes, BufferUsages::MAP_READ | BufferUsages::COPY_DST)
    }

    /// Submits the commands, followed by copies of these bytes of each source into `staging`.
    pub(super) fn submit(
        &self,
        mut encoder: wgpu::CommandEncoder,
        sources: &[(&Buffer, Range<u64>)],
        staging: &Buffer,
    ) -> Pending {
        let mut bytes = 0;
        for (source, Range { start, end }) in sources {
            let length = end - start;
            encoder.copy_buffer_to_buffer(source, *start, staging, bytes, length);
            bytes += length;
        }
        let submission = self.queue.submit([encoder.finish()]);
        let (sender, mapped) = mpsc::channel();
        staging.map_async(wgpu::MapMode::Read, ..bytes, move |outcome| drop(sender.send(outcome)));
        Pending { submission, buffer: staging.clone(), bytes, mapped }
    }

    /// Waits for a submission and shows `read` what it copied.
    pub(super) fn collect<T>(
        &self,
        pending: Pending,
        read: impl FnOnce(&[u8]) -> Result<T>,
    ) -> Result<T> {
        let submission = pending.submission.ok_or_else(|| self.failure("it refused the work"))?;
        let wait = wgpu::PollType::Wait { submission_index: Some(submission), timeout: None };
        self.handle.poll(wait).map_err(|cause| self.failure(cause))?;
        self.check()?;
        pending
            .mapped
            .recv()
            .map_err(|cause| self.failure(cause))?
            .map_err(|cause| self.failure(cause))?;
        let outcome = read(
            &pending
                .buffer
                .get_mapped_range(..pending.bytes)
                .map_err(|cause| self.failure(cause))?,
        );
        pending.buffer.unmap();
        outcome
    }

    /// Appends a buffer's bytes. Metal ignores a command buffer that fails, so each piece is followed by a
    /// random number, which must come back too.
    pub(super) fn download(&self, buffer: &Buffer, bytes: &mut Vec<u8>) -> Result<()> {
        let staging = self.staging(buffer.size().min(PIECE_BYTES) + 8);
        for first in (0..buffer.size()).step_by(PIECE_BYTES as usize) {
            let proof = (rand::random::<u64>() | 1).to_le_bytes();
            let sources = [
                (buffer, first..buffer.size().min(first + PIECE_BYTES)),
                (&self.buffer_of(&proof, BufferUsages::COPY_SRC), 0..8),
            ];
            let pending = self.submit(
                self.handle.create_command_encoder(&Default::default()),
                &sources,
                &staging,
            );
            self.collect(pending, |copied| {
                let piece = copied
                    .strip_suffix(&proof)
                    .ok_or_else(|| self.failure("its driver dropped a copy without an error"))?;
                bytes.extend_from_slice(piece);
                Ok(())
            })?;
        }
        Ok(())
    }

    pub(super) fn upload(&self, buffer: &Buffer, bytes: &[u8]) -> Result<()> {
        for (first, piece) in
            (0..).step_by(PIECE_BYTES as usize).zip(bytes.chunks(PIECE_BYTES as usize))
        {
            self.queue.write_buffer(buffer, first, piece);
            let submission_index = self.queue.submit([]);
            self.handle
                .poll(wgpu::PollType::Wait { submission_index, timeout: None })
                .map_err(|cause| self.failure(cause))?;
        }
        Ok(())
    }
}

fn binding(number: u32) -> wgpu::BindGroupLayoutEntry {
    let ty = match number {
        0 | 1 => BufferBindingType::Uniform,
        _ => BufferBindingType::Storage { read_only: matches!(number, 2 | 9) },
    };
    let is_span = number == 1;
    let min_binding_size = wgpu::BufferSize::new(size_of::<Span>() as u64).filter(|_| is_span);
    wgpu::BindGroupLayoutEntry {
        binding: number,
        visibility: wgpu::ShaderStages::COMPUTE,
        ty: BindingType::Buffer { ty, has_dynamic_offset: is_span, min_binding_size },
        count: None,
    }
}
