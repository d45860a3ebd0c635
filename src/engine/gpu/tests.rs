//! What is particular to the GPU: layouts, other shader languages, subgroups and silent failures.

use std::sync::Arc;

use super::capacity::Limits;
use super::kernel::Kernel;
use super::layout::{LAYOUTS, PLACE_BYTES, SEGMENT_BYTES};
use super::shaders::{self, Program, Variant};
use super::{Device, Gpu, layout};
use crate::config::Run;
use crate::engine::noise::KNOWN_ANSWERS;
use crate::engine::schedule::{LONGEST_BLOCK, Level, WINDOW_SLOTS};
use crate::engine::tests::{F32_GAP, adapter, in_one_go, resolve, widest_gap};
use crate::engine::{Engine, Record};

/// The engine for a run, with its shader edited.
fn edited(
    run: &Arc<Run>,
    subgroups: bool,
    edit: impl Fn(String) -> String + Send + Sync + 'static,
) -> Gpu {
    Gpu::new(Arc::clone(run), Device::with_edit(&adapter(), subgroups, edit).unwrap(), &|_| true)
        .unwrap()
}

fn parse(source: &str) -> naga::Module {
    naga::front::wgsl::parse_str(source)
        .unwrap_or_else(|error| panic!("{}", error.emit_to_string(source)))
}

#[test]
fn the_shaders_structs_match_the_hosts() {
    let modules =
        [shaders::TREE, shaders::WINDOW].map(|program| parse(&program.source(Variant::PLAIN)));
    let in_wgsl = |name: &str| {
        let found = modules
            .iter()
            .flat_map(|module| module.types.iter())
            .find(|(_, ty)| ty.name.as_deref() == Some(name));
        let Some(naga::TypeInner::Struct { members, span }) = found.map(|(_, ty)| &ty.inner) else {
            panic!("no struct {name}")
        };
        (
            *span as usize,
            members
                .iter()
                .map(|member| (member.name.as_deref().unwrap(), member.offset as usize))
                .collect::<Vec<_>>(),
        )
    };
    for &(name, size, fields) in LAYOUTS {
        assert_eq!(in_wgsl(name), (size, fields.to_vec()), "{name}");
    }
    use std::mem::offset_of;
    let level = [
        ("age", offset_of!(Level, age)),
        ("first_slot", offset_of!(Level, first_slot)),
        ("capacity", offset_of!(Level, capacity)),
        ("deviation", offset_of!(Level, deviation)),
        ("cutoff", offset_of!(Level, cutoff)),
    ];
    assert_eq!(in_wgsl("Level"), (size_of::<Level>(), level.to_vec()));
    assert_eq!(
        [in_wgsl("Segment").0 as u64, in_wgsl("Place").0 as u64],
        [SEGMENT_BYTES, PLACE_BYTES]
    );
    let constant = |name: &str| {
        let (_, constant) = modules[0]
            .constants
            .iter()
            .find(|(_, constant)| constant.name.as_deref() == Some(name))
            .unwrap();
        let naga::Expression::Literal(naga::Literal::U32(value)) =
            modules[0].global_expressions[constant.init]
        else {
            panic!("{name}")
        };
        value as usize
    };
    assert_eq!(
        ["WIDTH", "ROUND", "WINDOW_SLOTS"].map(constant),
        [layout::WIDTH, LONGEST_BLOCK as usize, WINDOW_SLOTS]
    );
    assert!(
        shaders::WINDOW
            .source(Variant::PLAIN)
            .contains(&format!("const RING_SLACK = {}u;", layout::RING_SLACK))
    );
}

#[test]
fn every_shader_translates_to_spirv_msl_and_hlsl() {
    use naga::back::{hlsl, msl, spv};
    use naga::valid::{
        Capabilities, ShaderStages, SubgroupOperationSet, ValidationFlags, Validator,
    };
    for (program, subgroups) in
        Program::ALL.iter().flat_map(|program| [(program, false), (program, true)])
    {
        let module = parse(&program.source(Variant {
            subgroups,
            coherent: subgroups,
            wall: true,
            heun: subgroups,
            motor: subgroups,
            fades: subgroups,
            is_3d: subgroups,
            banks: 1 + usize::from(subgroups),
        }));
        let mut validator = Validator::new(
            ValidationFlags::all(),
            if subgroups {
                Capabilities::SUBGROUP | Capabilities::MEMORY_DECORATION_COHERENT
            } else {
                Capabilities::empty()
            },
        );
        let info = validator
            .subgroup_stages(ShaderStages::COMPUTE)
            .subgroup_operations(SubgroupOperationSet::all())
            .validate(&module)
            .unwrap();

        let words = spv::write_vec(
            &module,
            &info,
            &spv::Options { lang_version: (1, 3), ..Default::default() },
            None,
        )
        .unwrap();
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, bytemuck::cast_slice(&words)).unwrap();
        let checked = std::process::Command::new("spirv-val")
            .args(["--target-env", "vulkan1.1"])
            .arg(file.path())
            .output()
            .expect("spirv-val, of spirv-tools");
        assert!(
            checked.status.success(),
            "{:?}: {}",
            program.entry_points,
            String::from_utf8_lossy(&checked.stderr)
        );

        let metal = msl::write_string(
            &module,
            &info,
            &msl::Options {
                lang_version: if subgroups { (3, 2) } else { (2, 4) },
                ..Default::default()
            },
            &Default::default(),
        )
        .unwrap()
        .1;
        let mut text = String::new();
        let options = hlsl::Options { shader_model: hlsl::ShaderModel::V6_0, ..Default::default() };
        let pipeline = Default::default();
        let direct3d =
            hlsl::Writer::new(&mut text, &options, &pipeline).write(&module, &info, None).unwrap();
        assert_eq!(metal.entry_point_names.iter().flatten().count(), program.entry_points.len());
        assert_eq!(direct3d.entry_point_names.iter().flatten().count(), program.entry_points.len());
    }
}

#[test]
fn the_shaders_threefry_gives_the_published_integers() {
    // The ABP kernel is made to store the generator's words as its frames, 16 bits to a number.
    let wgsl = |words: [u32; 4]| {
        format!("vec4({}u, {}u, {}u, {}u)", words[0], words[1], words[2], words[3])
    };
    for [counter, key, answer] in KNOWN_ANSWERS {
        let run = resolve(
            "model = 'abp'\ntau = 1\ntrajectories = 1\nduration = 0.00375\nsave_every = 0.00125",
        );
        let word = format!("threefry({} + (run.two - 2u), {})[later]", wgsl(counter), wgsl(key));
        let halves = format!("vec2(0.0), vec2(f32({word} >> 16u), f32({word} & 0xffffu)), 0u)");
        let gpu = edited(&run, false, move |source| {
            source.replace("vec2(0.0), drifts[later], 0u)", &halves)
        });
        let words: Vec<u32> = in_one_go(&gpu, &run)
            .0
            .forces
            .to_f64()
            .iter()
            .map(|&[high, low]| (high as u32) << 16 | low as u32)
            .collect();
        assert_eq!(words, answer);
    }
}

#[test]
fn the_baseline_path_agrees_with_subgroups() {
    assert!(adapter().row.subgroups, "this test needs an adapter with subgroups, such as lavapipe");
    for config in [
        "memory = 'full'",
        "model = 'grid'\nmu = 5\nnu = 7",
        "model = 'grid'\nmu = 5\nnu = 7\ndroplets = 2\nduration = 0.25",
    ] {
        let run = resolve(config);
        let [baseline, subgroups] =
            [false, true].map(|on| in_one_go(&edited(&run, on, |source| source), &run).0);
        assert!(widest_gap(&baseline.positions, &subgroups.positions) < F32_GAP, "{config}");
    }
}

fn first_error(gpu: &Gpu) -> String {
    let mut record = Record::new(&gpu.0.run, 2, 0);
    gpu.start(0..2, &[])
        .and_then(|mut batch| batch.advance(0..256, &mut record))
        .unwrap_err()
        .to_string()
}

#[test]
fn work_that_stops_early_is_an_error() {
    let stop_early = |source: String| {
        source.replace("now < span.end; now += block", "now < min(span.end, 128u); now += block")
    };
    assert!(first_error(&edited(&resolve(""), false, stop_early)).contains("cut short"));
}

#[test]
fn an_inner_loop_that_lavapipe_cuts_is_an_error() {
    let Some(lavapipe) =
        super::adapters::list().into_iter().find(|adapter| adapter.row.name.contains("llvmpipe"))
    else {
        panic!("this test needs lavapipe")
    };
    // The last step's sum runs past the limit, so the count of steps is right and only the sum is wrong.
    let spin = "for (var spin = 0u; spin < 70000u * u32(step + 1u == span.end); spin++) { sum = sum * sum; }\n var lag = me.thread;";
    let device = Device::with_edit(&lavapipe, false, move |source| {
        source.replace("var lag = me.thread;", spin)
    });
    let gpu = Gpu::new(resolve("memory = 'full'"), device.unwrap(), &|_| true).unwrap();
    assert!(first_error(&gpu).contains("cut short"));
}

#[test]
fn a_lost_device_is_an_error_and_no_panic() {
    let gpu = edited(&resolve("model = 'abp'\ntau = 1"), false, |source| source);
    let mut batch = gpu.start(0..2, &[]).unwrap();
    let mut record = Record::new(&gpu.0.run, 2, 0);
    batch.advance(0..256, &mut record).unwrap();
    gpu.0.device.handle.destroy();
    assert!(matches!(batch.advance(256..512, &mut record), Err(crate::Error::Failure(_))));
    assert!(batch.save().is_err());
}

#[test]
fn an_ensemble_past_the_one_binding_of_the_default_limits_is_split() {
    let run = resolve("duration = 10000\nsave_every = 100");
    let demand = Kernel::new(&run).demand(&run, false);
    let batch = demand.batch(Limits::of(&wgpu::Limits::default()), 100_000, |_| true) as u64;
    assert!((16..1024).contains(&batch) && batch * demand.bytes_each <= 128 << 20);
}

#[test]
fn a_batch_is_halved_until_the_host_can_hold_its_checkpoint() {
    let run = resolve("memory = 'full'\ntrajectories = 24");
    let device = Device::open(&adapter()).unwrap();
    let with_room = |room: u64| {
        Gpu::new(Arc::clone(&run), Arc::clone(&device), &|bytes| bytes <= room).unwrap().capacity()
    };
    let each = with_room(u64::MAX).state_bytes;
    assert_eq!([24, 23, 7, 0].map(|count| with_room(count * each).most), [24, 16, 4, 1]);
}

#[test]
fn a_batch_fills_named_cards_at_any_duration() {
    const GIB: u64 = 1 << 30;
    // The largest binding and the storage buffers of a stage, as wgpu caps them, and the memory.
    let cards = [
        ("GeForce RTX 3060 Ti, Vulkan", 2 * GIB - 1, 1_048_576, 8 * GIB),
        ("GeForce RTX 4090, Direct3D 12", 2 * GIB - 1, 64, 24 * GIB),
        ("Radeon RX 6600, RADV", 2 * GIB - 1, 8_388_606, 8 * GIB),
        ("Arc A750, with a binding of 1 GiB", GIB, 65_535, 8 * GIB),
        ("Apple M2 with 16 GiB, Metal", 4 * GIB - 1, 31, 10 * GIB),
    ];
    for (card, binding, buffers, memory) in cards {
        let reported = wgpu::Limits {
            max_storage_buffer_binding_size: binding,
            max_buffer_size: binding,
            max_storage_buffers_per_shader_stage: buffers,
            ..Default::default()
        };
        for duration in [30, 1000, 10_000] {
            let run =
                resolve(&format!("duration = {duration}\nsave_every = 10\ntrajectories = 100000"));
            let kernel = Kernel::new(&run);
            let limits = Limits::of(&reported);
            let demand = kernel.demand(&run, false);
            // A desktop takes some of the memory.
            let batch =
                demand.batch(limits, 100_000, |batch| batch * demand.bytes_each <= memory / 4 * 3);
            let needs = kernel.needs(&run, 0..batch as u64, limits.binding_bytes);
            assert!(needs.groups >= 512, "{card}, T = {duration}: {} workgroups", needs.groups);
            assert!(
                needs.banks.len() <= demand.banks(limits)
                    && needs.banks.iter().all(|&bytes| bytes <= binding)
            );
            assert!(needs.banks.iter().sum::<u64>() <= memory / 4 * 3);
            // With other work on the card, the batch is halved until it fits.
            let squeezed =
                demand.batch(limits, 100_000, |batch| batch * demand.bytes_each < GIB / 8) as u64
                    * demand.bytes_each;
            assert!(
                (GIB / 20..GIB / 8).contains(&squeezed)
                    && demand.batch(limits, 100_000, |_| false) == 0
            );
        }
    }
}

#[test]
fn a_batch_that_is_split_among_buffers_has_the_same_bits() {
    for (config, per_bank) in
        [("mu = [0.01, 10]\ntrajectories = 21", 26), ("memory = 'full'\ntrajectories = 5", 2)]
    {
        let run = resolve(config);
        let limits = Limits {
            binding_bytes: per_bank * Kernel::new(&run).demand(&run, true).bytes_each,
            banks: 4,
        };
        let split = Gpu::new(
            Arc::clone(&run),
            Device::with_limits(&adapter(), limits, false, |source| source).unwrap(),
            &|_| true,
        )
        .unwrap();
        assert!(
            split.0.kernel.needs(&run, run.realisations(), limits.binding_bytes).banks.len() > 1
        );
        let (mut first, mut second) = (
            split.start(run.realisations(), &[]).unwrap(),
            split.start(run.realisations(), &[]).unwrap(),
        );
        let mut record = Record::new(&run, run.realisation_count() as usize, 0);
        first.advance(0..512, &mut record).unwrap();
        second.restore(&first.save().unwrap()).unwrap();
        second.advance(512..run.steps + 1, &mut record).unwrap();
        assert!(
            record.positions == in_one_go(&edited(&run, false, |source| source), &run).0.positions,
            "{config}"
        );
    }
}
