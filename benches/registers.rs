//! Compiles every kernel with Mesa's AMD driver for named chips, and prints what each one takes.
//!
//! The driver needs no hardware for this, but wgpu cannot open such a device, so this uses Vulkan
//! directly. Kernels are compiled with the wall, which is their larger form.
//! It fails if any kernel spills or uses scratch memory.

use std::collections::HashMap;
use std::error::Error;
use std::ffi::CString;
use std::process::Command;

use ash::vk;
use dropwake::internal::{Program, Variant};
use naga::back::spv;
use naga::valid::{Capabilities, ShaderStages, SubgroupOperationSet, ValidationFlags, Validator};

type Outcome<T> = Result<T, Box<dyn Error>>;

const CHIPS: [(&str, &str); 2] = [("vega10", "GCN 5"), ("navi21", "RDNA 2")];
const COLUMNS: [&str; 7] = [
    "VGPRs",
    "SGPRs",
    "LDS size",
    "Subgroups per SIMD",
    "Spilled VGPRs",
    "Spilled SGPRs",
    "Scratch size",
];

fn main() -> Outcome<()> {
    // The driver reads the chip's name once, so each chip gets a process of its own.
    if let Ok(chip) = std::env::var("RADV_FORCE_FAMILY") {
        return compile_all(&chip);
    }
    let driver = format!("/usr/share/vulkan/icd.d/radeon_icd.{}.json", std::env::consts::ARCH);
    let driver = if std::path::Path::new(&driver).exists() {
        &driver
    } else {
        "/usr/share/vulkan/icd.d/radeon_icd.json"
    };
    println!(
        "| chip | kernel | {} |\n|{}",
        COLUMNS.join(" | "),
        " --- |".repeat(COLUMNS.len() + 2)
    );
    let mut clean = true;
    for (chip, _) in CHIPS {
        let environment = [
            ("RADV_FORCE_FAMILY", chip),
            ("VK_ICD_FILENAMES", driver),
            ("MESA_SHADER_CACHE_DISABLE", "true"),
            ("NODEVICE_SELECT", "1"),
        ];
        clean &= Command::new(std::env::current_exe()?).envs(environment).status()?.success();
    }
    if clean {
        Ok(())
    } else {
        Err("a kernel spills, uses scratch memory or did not compile".into())
    }
}

fn compile_all(chip: &str) -> Outcome<()> {
    let family = CHIPS.iter().find(|known| known.0 == chip).map_or("", |known| known.1);
    let compiler = Compiler::open()?;
    let mut spills = 0;
    for program in Program::ALL {
        let (&scheme, others) = program.schemes().split_first().ok_or("a kernel has no scheme")?;
        let baseline = Variant { wall: true, coherent: true, scheme, ..Variant::PLAIN };
        let general = Variant { motor: true, fades: true, ..baseline };
        let mut variants = vec![
            (String::new(), baseline),
            (", subgroups".into(), Variant { subgroups: true, ..baseline }),
            (", motor, decay".into(), general),
        ];
        for &scheme in if others.is_empty() { program.schemes() } else { others } {
            let name = scheme.name();
            variants
                .push((format!(", {name}, 4 buffers"), Variant { scheme, banks: 4, ..baseline }));
            let every_term = Variant { is_3d: true, scheme, banks: 4, ..general };
            variants.push((format!(", every term, {name}, 4 buffers"), every_term));
        }
        for (name, variant) in
            variants.into_iter().filter(|(_, variant)| program.sums || !variant.subgroups)
        {
            for entry in program
                .entry_points
                .iter()
                .take(if name.is_empty() || variant == general { usize::MAX } else { 1 })
            {
                let statistics =
                    compiler.statistics(&translate(&program.source(variant), entry)?, entry)?;
                let values = COLUMNS.iter().map(|&name| {
                    statistics.get(name).copied().ok_or(format!("the driver reports no {name}"))
                });
                let values = values.collect::<Result<Vec<u64>, _>>()?;
                spills += values[4..].iter().sum::<u64>();
                let cells: Vec<String> = values.iter().map(u64::to_string).collect();
                println!("| {chip} ({family}) | {entry}{name} | {} |", cells.join(" | "));
            }
        }
    }
    if spills == 0 { Ok(()) } else { Err(format!("spills or scratch memory on {chip}").into()) }
}

/// SPIR-V without run-time checks, as the engine asks of wgpu.
fn translate(source: &str, entry: &str) -> Outcome<Vec<u32>> {
    let module = naga::front::wgsl::parse_str(source)?;
    let mut validator = Validator::new(
        ValidationFlags::all(),
        Capabilities::SUBGROUP | Capabilities::MEMORY_DECORATION_COHERENT,
    );
    let info = validator
        .subgroup_stages(ShaderStages::COMPUTE)
        .subgroup_operations(SubgroupOperationSet::all())
        .validate(&module)?;
    let options = spv::Options {
        lang_version: (1, 3),
        force_loop_bounding: false,
        emit_int_div_checks: false,
        zero_initialize_workgroup_memory: spv::ZeroInitializeWorkgroupMemoryMode::None,
        ..Default::default()
    };
    let pipeline = spv::PipelineOptions {
        shader_stage: naga::ShaderStage::Compute,
        entry_point: entry.into(),
    };
    Ok(spv::write_vec(&module, &info, &options, Some(&pipeline))?)
}

/// Its Vulkan objects live until the process ends.
struct Compiler {
    _library: ash::Entry,
    device: ash::Device,
    executables: ash::khr::pipeline_executable_properties::Device,
    layout: vk::PipelineLayout,
}

impl Compiler {
    fn open() -> Outcome<Self> {
        let application = vk::ApplicationInfo::default().api_version(vk::API_VERSION_1_1);
        let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
        let extensions = [ash::khr::pipeline_executable_properties::NAME.as_ptr()];
        let mut feature = vk::PhysicalDevicePipelineExecutablePropertiesFeaturesKHR::default()
            .pipeline_executable_info(true);
        let kinds =
            [vk::DescriptorType::UNIFORM_BUFFER, vk::DescriptorType::UNIFORM_BUFFER_DYNAMIC]
                .into_iter()
                .chain([vk::DescriptorType::STORAGE_BUFFER; 16]);
        let binding = |(number, kind)| {
            vk::DescriptorSetLayoutBinding::default()
                .binding(number)
                .descriptor_type(kind)
                .descriptor_count(1)
                .stage_flags(vk::ShaderStageFlags::COMPUTE)
        };
        let bindings: Vec<_> = (0..).zip(kinds).map(binding).collect();
        // SAFETY: each call gets valid descriptions that outlive it, and handles from the call before.
        unsafe {
            let library = ash::Entry::load()?;
            let instance = library.create_instance(
                &vk::InstanceCreateInfo::default().application_info(&application),
                None,
            )?;
            let chip = *instance
                .enumerate_physical_devices()?
                .first()
                .ok_or("Mesa's AMD driver is not installed")?;
            let description = vk::DeviceCreateInfo::default()
                .queue_create_infos(&queues)
                .enabled_extension_names(&extensions)
                .push_next(&mut feature);
            let device = instance.create_device(chip, &description, None)?;
            let sets = [device.create_descriptor_set_layout(
                &vk::DescriptorSetLayoutCreateInfo::default().bindings(&bindings),
                None,
            )?];
            let layout = device.create_pipeline_layout(
                &vk::PipelineLayoutCreateInfo::default().set_layouts(&sets),
                None,
            )?;
            Ok(Self {
                executables: ash::khr::pipeline_executable_properties::Device::new(
                    &instance, &device,
                ),
                _library: library,
                device,
                layout,
            })
        }
    }

    fn statistics(&self, words: &[u32], entry: &str) -> Outcome<HashMap<String, u64>> {
        let name = CString::new(entry)?;
        // SAFETY: as in `open`. This driver gives every statistic as a u64.
        unsafe {
            let module = self
                .device
                .create_shader_module(&vk::ShaderModuleCreateInfo::default().code(words), None)?;
            let stage = vk::PipelineShaderStageCreateInfo::default()
                .stage(vk::ShaderStageFlags::COMPUTE)
                .module(module)
                .name(&name);
            let description = vk::ComputePipelineCreateInfo::default()
                .stage(stage)
                .layout(self.layout)
                .flags(vk::PipelineCreateFlags::CAPTURE_STATISTICS_KHR);
            let pipeline = self
                .device
                .create_compute_pipelines(vk::PipelineCache::null(), &[description], None)
                .map_err(|failure| failure.1)?[0];
            let statistics = self.executables.get_pipeline_executable_statistics(
                &vk::PipelineExecutableInfoKHR::default().pipeline(pipeline),
            )?;
            statistics
                .iter()
                .map(|statistic| {
                    Ok((
                        statistic.name_as_c_str()?.to_string_lossy().into_owned(),
                        statistic.value.u64,
                    ))
                })
                .collect()
        }
    }
}
