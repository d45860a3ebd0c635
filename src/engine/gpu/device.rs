//! An open device, which compiles each program once. Its errors become results and never panics.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, PoisonError, mpsc};

use wgpu::util::DeviceExt;
use wgpu::{BindingType, Buffer, BufferBindingType, BufferUsages};

use super::adapters::Adapter;
use super::layout::Span;
use super::shaders::Program;
use crate::{Error, Result};

/// The bindings of shaders/common.wgsl, then a model's three buffers and its table.
const BINDINGS: u32 = 10;

/// A program's pipelines, in the order of its entry points.
pub(super) type Pipelines = Arc<[wgpu::ComputePipeline]>;

pub(crate) struct Device {
    pub(super) handle: wgpu::Device,
    pub(super) queue: wgpu::Queue,
    pub(super) bindings: wgpu::BindGroupLayout,
    pub adapter: Adapter,
    subgroups: bool,
    /// By program, and whether it has the wall.
    compiled: Mutex<Vec<((Program, bool), Pipelines)>>,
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
        Self::with_edit(adapter, subgroups, |source| source)
    }

    pub fn with_edit(
        adapter: &Adapter,
        subgroups: bool,
        edit: impl Fn(String) -> String + Send + Sync + 'static,
    ) -> Result<Arc<Self>> {
        // Default limits and no other feature, so that validation catches any reliance on more.
        let required_features =
            if subgroups { wgpu::Features::SUBGROUP } else { wgpu::Features::empty() };
        let request = adapter
            .handle
            .request_device(&wgpu::DeviceDescriptor { required_features, ..Default::default() });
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

        let entries: Vec<_> = (0..BINDINGS).map(binding).collect();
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
            subgroups,
            compiled,
            edit,
            fault,
        }))
    }

    /// The programs that this device has compiled.
    pub fn compilations(&self) -> usize {
        self.compiled.lock().unwrap_or_else(PoisonError::into_inner).len()
    }

    pub(super) fn pipelines(&self, program: Program, wall: bool) -> Result<Pipelines> {
        let mut compiled = self.compiled.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, pipelines)) = compiled.iter().find(|(key, _)| *key == (program, wall)) {
            return Ok(Arc::clone(pipelines));
        }
        let source = (self.edit)(program.source(self.subgroups, wall));
        let pipelines = self.guarded(|| Ok(self.compile(&source, program.entry_points)))?;
        compiled.push(((program, wall), Arc::clone(&pipelines)));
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
                    zero_initialize_workgroup_memory: false,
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

    /// Submits the commands, followed by copies of the start of each source into `staging`.
    pub(super) fn submit(
        &self,
        mut encoder: wgpu::CommandEncoder,
        sources: &[(&Buffer, u64)],
        staging: &Buffer,
    ) -> Pending {
        let mut bytes = 0;
        for &(source, length) in sources {
            encoder.copy_buffer_to_buffer(source, 0, staging, bytes, length);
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

    pub(super) fn download<T>(&self, buffer: &Buffer, read: impl FnOnce(&[u8]) -> T) -> Result<T> {
        let encoder = self.handle.create_command_encoder(&Default::default());
        self.collect(
            self.submit(encoder, &[(buffer, buffer.size())], &self.staging(buffer.size())),
            |bytes| Ok(read(bytes)),
        )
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
