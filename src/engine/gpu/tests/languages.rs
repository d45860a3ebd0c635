//! The shaders as text: their structs against the host's, and their translations for each graphics API.

use std::process::Command;

use naga::back::{hlsl, msl, spv};
use naga::valid::{
    Capabilities, ModuleInfo, ShaderStages, SubgroupOperationSet, ValidationFlags, Validator,
};
use rayon::prelude::*;

use crate::engine::IMPLICIT_AUDITED_STRIDE;
use crate::engine::gpu::layout::{self, LAYOUTS, PLACE_BYTES, SEGMENT_BYTES};
use crate::engine::gpu::shaders::{self, Program, Variant};
use crate::engine::schedule::{LONGEST_BLOCK, Level, WAKE, WINDOW_SLOTS};
use crate::model::implicit::{LEAST_EIGENVALUE, LINEAR_RANGE};

fn parse(source: &str) -> naga::Module {
    naga::front::wgsl::parse_str(source)
        .unwrap_or_else(|error| panic!("{}", error.emit_to_string(source)))
}

#[test]
fn the_shaders_structs_match_the_hosts() {
    let modules = [shaders::TREE, shaders::WINDOW, shaders::ARENA, shaders::OBSERVER]
        .map(|program| parse(&program.source(Variant::PLAIN)));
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
    let near = shaders::NEAR.source(Variant::PLAIN);
    for line in [
        format!("const THREADS = {}u;", layout::NEAR_PLANS * layout::WIDTH),
        format!("const RING = {}u;", (WAKE + 2).next_power_of_two()),
        format!("const AUDITED_STRIDE = {IMPLICIT_AUDITED_STRIDE}u;"),
        format!("const LEAST_EIGENVALUE = {LEAST_EIGENVALUE:?};"),
        format!("const LINEAR_RANGE = {LINEAR_RANGE:?};"),
    ] {
        assert!(near.contains(&line), "{line}");
    }
}

/// Every different text of a program. `banks` lists the counts to try.
fn variants(program: Program, banks: &[usize]) -> Vec<Variant> {
    let (mut texts, mut all) = (std::collections::HashSet::new(), Vec::new());
    for (&banks, switches) in
        banks.iter().flat_map(|banks| (0..128).map(move |switches| (banks, switches)))
    {
        let [subgroups, coherent, wall, motor, fades, is_3d, exits] =
            std::array::from_fn(|bit| switches >> bit & 1 == 1);
        for &scheme in program.schemes() {
            let variant = Variant {
                subgroups,
                coherent,
                wall,
                scheme,
                motor,
                fades,
                is_3d,
                exits,
                launches: exits,
                banks,
            };
            if (fades || !is_3d) && texts.insert(program.source(variant)) {
                all.push(variant);
            }
        }
    }
    all
}

/// Gives `text` to a validator as its last argument.
fn validate(words: &str, ending: &str, text: &[u8]) -> Result<(), String> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join(format!("shader.{ending}")), text).unwrap();
    let (tool, arguments) = words.split_once(' ').unwrap();
    let done = Command::new(tool)
        .args(arguments.split(' '))
        .arg(format!("shader.{ending}"))
        .current_dir(&folder)
        .output()
        .unwrap_or_else(|_| panic!("this test needs {tool}: `.ci/install quick` has it"));
    match done.status.success() {
        true => Ok(()),
        false => Err(format!(
            "{words}: {}",
            String::from_utf8_lossy(&[done.stdout, done.stderr].concat())
        )),
    }
}

/// Direct3D refuses an entry point's input that has no semantic, and glslang does not.
fn inputs_without_semantic(text: &str, entry_point: &str) -> Vec<String> {
    let between = |start: &str, end: char| Some(text.split_once(start)?.1.split_once(end)?.0);
    let arguments = between(&format!("void {entry_point}("), ')').unwrap();
    let inputs = arguments.split(',').flat_map(|argument| {
        let kind = argument.split_whitespace().next().unwrap();
        between(&format!("struct {kind} {{"), '}').unwrap_or(argument).split(';')
    });
    inputs
        .filter(|input| !input.trim().is_empty() && !input.contains(": SV_"))
        .map(String::from)
        .collect()
}

/// Rewords two things that are HLSL, but that glslang cannot read: a constant made by a function, and a
/// zero cast to an array.
fn for_glslang(text: &str) -> String {
    let line = |line: &str| match line.strip_prefix("static const Contacts ALONE = ") {
        Some(value) => format!("#define ALONE {}\n", value.trim_end_matches(';')),
        None => format!("{line}\n"),
    };
    let text: String = text.lines().map(line).collect();
    [("float", 8), ("float", 6), ("float3", 5)].into_iter().fold(text, |text, (kind, length)| {
        let (cast, zeros) =
            (format!("({kind}[{length}])0"), vec![format!("({kind})0"); length].join(", "));
        text.replace(&format!("= {cast}"), &format!("= {{{zeros}}}")).replace(
            &format!("return {cast}"),
            &format!("{kind} zeros[{length}] = {{{zeros}}}; return zeros"),
        )
    })
}

fn check_hlsl(module: &naga::Module, info: &ModuleInfo, subgroups: bool) -> Result<(), String> {
    // Without DXC, wgpu takes the older compiler and has no subgroups.
    let shader_model = if subgroups { hlsl::ShaderModel::V6_0 } else { hlsl::ShaderModel::V5_1 };
    let (options, pipeline) = (
        hlsl::Options {
            shader_model,
            zero_initialize_workgroup_memory: false,
            ..Default::default()
        },
        Default::default(),
    );
    let mut text = String::new();
    let written = hlsl::Writer::new(&mut text, &options, &pipeline).write(module, info, None);
    for name in written.map_err(|error| error.to_string())?.entry_point_names {
        let name = name.map_err(|error| error.to_string())?;
        let bare = inputs_without_semantic(&text, &name);
        if !bare.is_empty() {
            return Err(format!("{name} has inputs with no semantic: {bare:?}"));
        }
        validate(
            &format!("glslangValidator -D -V --target-env vulkan1.1 -S comp -e {name}"),
            "hlsl",
            for_glslang(&text).as_bytes(),
        )?;
    }
    Ok(())
}

fn check_translations(program: Program, variant: Variant) -> Result<(), String> {
    let module = parse(&program.source(variant));
    let mut capabilities = Capabilities::empty();
    capabilities.set(Capabilities::SUBGROUP, variant.subgroups);
    capabilities.set(Capabilities::MEMORY_DECORATION_COHERENT, variant.coherent);
    let info = Validator::new(ValidationFlags::all(), capabilities)
        .subgroup_stages(ShaderStages::COMPUTE)
        .subgroup_operations(SubgroupOperationSet::all())
        .validate(&module)
        .map_err(|error| format!("{error:?}"))?;

    let options = spv::Options { lang_version: (1, 3), ..Default::default() };
    let words =
        spv::write_vec(&module, &info, &options, None).map_err(|error| error.to_string())?;
    validate("spirv-val --target-env vulkan1.1", "spv", bytemuck::cast_slice(&words))?;

    let options = msl::Options {
        lang_version: if variant.coherent { (3, 2) } else { (2, 4) },
        ..Default::default()
    };
    let metal = msl::write_string(&module, &info, &options, &Default::default())
        .map_err(|error| error.to_string())?;
    assert_eq!(metal.1.entry_point_names.iter().flatten().count(), program.entry_points.len());

    check_hlsl(&module, &info, variant.subgroups)
}

fn check_each(wanted: impl Fn(Program) -> Vec<Variant>) {
    let all: Vec<_> = Program::ALL
        .into_iter()
        .flat_map(|program| wanted(program).into_iter().map(move |variant| (program, variant)))
        .collect();
    println!("{} shaders", all.len());
    all.into_par_iter().for_each(|(program, variant)| {
        if let Err(cause) = check_translations(program, variant) {
            panic!("{:?} as {variant:?}: {cause}", program.entry_points);
        }
    });
}

/// The terms only change constants, so the first variant and the last have all of the text between them.
#[test]
fn every_shader_translates_to_spirv_msl_and_hlsl() {
    check_each(|program| {
        let all = variants(program, &[1, 8]);
        vec![all[0], all[all.len() - 1]]
    });
}

#[test]
#[ignore = "takes minutes: `make test-drivers` runs it"]
fn every_variant_translates_to_spirv_msl_and_hlsl() {
    check_each(|program| variants(program, &[1, 2, 3, 4, 5, 6, 7, 8]));
}

#[test]
fn an_input_with_no_semantic_is_seen() {
    let text = "struct Invocation {\n uint thread : SV_GroupIndex;\n uint lane;\n};\nvoid window(Invocation me, uint3 group : SV_GroupID)";
    assert_eq!(inputs_without_semantic(text, "window"), ["\n uint lane"]);
}
