//! An open device, which compiles each program once. Its errors become results and never panics.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use wgpu::{BindingType, Buffer, BufferBindingType, BufferUsages};

use super::adapters::Adapter;
use super::capacity::Limits;
use super::layout::Span;
use super::memory;
use super::shaders::{Program, Variant, without_uniforms};
use crate::{Error, Result};

/// The bindings of shaders/common.wgsl, then a model's three buffers and its table.
const BINDINGS: usize = 10;
/// The first bindings.
const UNIFORMS: u32 = 2;

/// A program's pipelines, in the order of its entry points.
pub(super) type Pipelines = Arc<[wgpu::ComputePipeline]>;

/// How an adapter is opened. A test changes it to stand in for another card, or to plant a fault.
#[derive(Clone)]
pub(crate) struct Setup {
    pub limits: Limits,
    pub subgroups: bool,
    /// Changes a shader before it is compiled.
    pub edit: Arc<dyn Fn(String) -> String + Send + Sync>,
    /// The device's memory that is free now, if its driver tells.
    pub free_bytes: Arc<dyn Fn() -> Option<u64> + Send + Sync>,
}

impl Setup {
    pub fn of(adapter: &Adapter) -> Self {
        let handle = adapter.handle.clone();
        Self {
            limits: Limits::of(&handle.limits()),
            // A way round a driver whose subgroup operations build, but are faulty.
            subgroups: adapter.row.subgroups && std::env::var_os("DROPWAKE_NO_SUBGROUPS").is_none(),
            edit: Arc::new(|source| source),
            free_bytes: Arc::new(move || memory::free_bytes(&handle)),
        }
    }
}

pub(crate) struct Device {
    pub(super) handle: wgpu::Device,
    pub(super) queue: wgpu::Queue,
    pub(super) bindings: wgpu::BindGroupLayout,
    pub adapter: Adapter,
    pub setup: Setup,
    /// With the features that this device has.
    pub(super) plain_variant: Variant,
    compiled: Mutex<Vec<((Program, Variant), Pipelines)>>,
    /// The first error that wgpu reported.
    fault: Arc<Mutex<Option<String>>>,
    /// Takes over once a shader with subgroups has failed to build, which can lose this device.
    without_subgroups: OnceLock<Arc<Self>>,
}

impl Device {
    pub fn open(adapter: &Adapter) -> Result<Arc<Self>> {
        Self::with_setup(adapter, Setup::of(adapter))
    }

    /// With the default limits, so that validation catches any reliance on more.
    #[cfg(test)]
    pub fn with_edit(
        adapter: &Adapter,
        subgroups: bool,
        edit: impl Fn(String) -> String + Send + Sync + 'static,
    ) -> Result<Arc<Self>> {
        let limits = Limits::of(&wgpu::Limits::default());
        Self::with_setup(
            adapter,
            Setup { limits, subgroups, edit: Arc::new(edit), ..Setup::of(adapter) },
        )
    }

    pub fn with_setup(adapter: &Adapter, setup: Setup) -> Result<Arc<Self>> {
        let Setup { limits, subgroups, .. } = setup;
        let mut required_features =
            adapter.handle.features() & wgpu::Features::MEMORY_DECORATION_COHERENT;
        let plain_variant =
            Variant { subgroups, coherent: !required_features.is_empty(), ..Variant::PLAIN };
        required_features.set(wgpu::Features::SUBGROUP, subgroups);
        let has_uniforms = !adapter.recompiles_for_uniforms();
        let mut required_limits = limits.required();
        required_limits.max_storage_buffers_per_shader_stage +=
            if has_uniforms { 0 } else { UNIFORMS };
        let request = adapter.handle.request_device(&wgpu::DeviceDescriptor {
            required_features,
            required_limits,
            // The default takes 128 MiB at a time, which a busy card may not have.
            memory_hints: wgpu::MemoryHints::MemoryUsage,
            ..Default::default()
        });
        let name = &adapter.row.name;
        let (device, queue) = pollster::block_on(request).map_err(|cause| {
            Error::failure(format!(
                "cannot open {name}: {}. Choose another --device, or use --backend cpu",
                cause.to_string().trim_end_matches('.')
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

        let entries: Vec<_> = (0..(BINDINGS + limits.banks - 1) as u32)
            .map(|number| binding(number, has_uniforms))
            .collect();
        let bindings = device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor {
            label: None,
            entries: &entries,
        });
        Ok(Arc::new(Self {
            handle: device,
            queue,
            bindings,
            adapter: adapter.clone(),
            setup,
            plain_variant,
            compiled: Mutex::default(),
            fault,
            without_subgroups: OnceLock::new(),
        }))
    }

    /// This device, or the one that has taken over from it.
    pub fn current(self: &Arc<Self>) -> &Arc<Self> {
        self.without_subgroups.get().unwrap_or(self)
    }

    pub(super) fn give_up_subgroups(&self) -> Result<Arc<Self>> {
        let plain =
            Self::with_setup(&self.adapter, Setup { subgroups: false, ..self.setup.clone() })?;
        Ok(Arc::clone(self.without_subgroups.get_or_init(|| plain)))
    }

    pub fn warning(&self) -> Option<String> {
        self.without_subgroups.get().map(|_| {
            format!(
                "{} could not build a shader with subgroup operations, so the plain ones are used. The results are as good",
                self.adapter.row.name
            )
        })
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

    /// Buffers of zeros, or `None` if there is no room for them all. That does the device no harm.
    pub(super) fn allocate(&self, wanted: &[(u64, BufferUsages)]) -> Result<Option<Vec<Buffer>>> {
        self.check()?;
        // Buffers that were dropped are freed only now.
        self.handle.poll(wgpu::PollType::Poll).map_err(|cause| self.failure(cause))?;
        let on_device = wanted.iter().filter(|(_, usage)| !usage.contains(BufferUsages::MAP_READ));
        let total: u64 = on_device.map(|(bytes, _)| bytes).sum();
        if (self.setup.free_bytes)().is_some_and(|free| total > free) {
            return Ok(None);
        }
        Ok(wanted.iter().map(|&(bytes, usage)| self.buffer(bytes, usage)).collect())
    }

    /// One that the host writes comes mapped.
    pub(super) fn buffer(&self, size: u64, usage: BufferUsages) -> Option<Buffer> {
        let scope = self.handle.push_error_scope(wgpu::ErrorFilter::OutOfMemory);
        let buffer = self.handle.create_buffer(&wgpu::BufferDescriptor {
            label: None,
            size,
            usage,
            mapped_at_creation: usage.contains(BufferUsages::MAP_WRITE),
        });
        pollster::block_on(scope.pop()).is_none().then_some(buffer)
    }

    /// Whether the device gives so many bytes now. Not every driver tells what it has free.
    pub(super) fn can_allocate(&self, bytes: u64) -> bool {
        let largest = self.setup.limits.binding_bytes;
        let trial = || {
            let sizes = (0..bytes).step_by(largest as usize).map(|done| largest.min(bytes - done));
            self.allocate(&sizes.map(|size| (size, BufferUsages::STORAGE)).collect::<Vec<_>>())
        };
        matches!(self.guarded(trial), Ok(Some(_)))
    }

    pub(super) fn out_of_memory(&self, bytes: u64) -> Error {
        Error::failure(format!(
            "{} has no room for another {}: close programs that use its memory or the host's, or use --backend cpu",
            self.adapter.row.name,
            crate::number_format::bytes(bytes as f64)
        ))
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
        let mut source = (self.setup.edit)(program.source(variant));
        if self.adapter.recompiles_for_uniforms() {
            source = without_uniforms(&source);
        }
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

    pub fn has_failed(&self) -> bool {
        self.check().is_err()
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
        let outcome = catch_unwind(AssertUnwindSafe(calls)).unwrap_or_else(|_| {
            let mut fault = self.fault.lock().unwrap_or_else(PoisonError::into_inner);
            Err(self.failure(fault.get_or_insert_with(|| "the driver stopped responding".into())))
        });
        self.check().and(outcome)
    }
}

fn binding(number: u32, has_uniforms: bool) -> wgpu::BindGroupLayoutEntry {
    let ty = match number {
        ..UNIFORMS if has_uniforms => BufferBindingType::Uniform,
        _ => BufferBindingType::Storage { read_only: matches!(number, 0..=2 | 9) },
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
