//! That `verify` passes what is sound and fails what is not.

use std::sync::Arc;

use super::cases::F32_FORCE;
use super::*;
use crate::engine::gpu::{Device, Setup};

fn open(backend: &str) -> Runner {
    Runner::open(&Hardware::resolve(&Settings::new().set("backend", backend)).unwrap()).unwrap()
}

/// By T = 1000 the mean is near 300, and an f32 of that size would give errors of 1e-4 and more.
#[test]
fn the_gradient_stays_accurate_under_a_large_mean() {
    let config = "model = 'grid'\nmu = 5\nnu = 7\ncell = 0.5\ndt = 0.01\nsave_every = 0.01\nduration = 1000\nsave_field = 1000\ntrajectories = 1\nseed = 1\nsave_force = true\nstore = 'f64'";
    for runner in ["cpu", "gpu"].map(open) {
        let run = resolve(runner.backend, Settings::from_toml(config).unwrap()).unwrap();
        let paths = simulate(&runner, run).unwrap();
        let findings = compare_steps(&paths, F32_FORCE).unwrap();
        assert!(
            findings.iter().all(|(_, measured, limit)| measured < limit)
                && paths.fields().last().unwrap() > &250.0,
            "{:?}: {findings:?}",
            runner.backend
        );
    }
}

/// The checks that fail among these cases, once each piece of WGSL is replaced.
fn failures_with(faults: &[(&str, &str)], cases: &[&str]) -> Vec<(&'static str, &'static str)> {
    let faults: Vec<[String; 2]> =
        faults.iter().map(|&(sound, wrong)| [sound.into(), wrong.into()]).collect();
    let plant = move |source: String| {
        faults.iter().fold(source, |source, [sound, wrong]| source.replace(sound, wrong))
    };
    let adapter = &open("gpu").gpus[0].adapter;
    let device =
        Device::with_setup(adapter, Setup { edit: Arc::new(plant), ..Setup::of(adapter) }).unwrap();
    let checks =
        verify_on(&Runner::on_gpus(vec![device]), &Settings::new(), |case| cases.contains(&case))
            .unwrap()
            .checks;
    assert!(cases.iter().all(|case| checks.iter().any(|check| check.case == *case)));
    checks.iter().filter(|check| !check.passed).map(|check| (check.case, check.by)).collect()
}

/// Each planted fault is small and sits in one kernel, so the other cases must still pass.
#[test]
fn wrong_kernels_are_caught_and_named() {
    let faults = &[
        ("view.ageing * deviation, count / 2.0", "view.ageing * deviation, count / 2.02"),
        ("f32(counts) / run.deposit_scale", "f32(counts) / run.deposit_scale * 1.001"),
        ("vec4(heading, heading + parts.x,", "vec4(heading, heading,"),
    ];
    let spoilt = ["tree", "grid, five droplets", "abp", "tree, T = 60"];
    let sound = ["window, wall", "grid", "grid, periodic, sub-steps"];
    let mut failed: Vec<&str> = failures_with(faults, &[&spoilt[..], &sound].concat())
        .iter()
        .map(|check| check.0)
        .collect();
    failed.retain({
        let mut seen = std::collections::BTreeSet::new();
        move |case| seen.insert(*case)
    });
    assert_eq!(failed, spoilt);
}

#[test]
fn a_dropped_sample_a_wrong_sign_a_stale_bank_and_a_wrong_workgroup_are_caught() {
    let dropped = &[("(*sums).sum += weight *", "(*sums).sum += f32(lag != 400u) * weight *")];
    assert!(failures_with(dropped, &["window, wall"]).contains(&("window, wall", "force")));

    // The force along the path is still right.
    let noise_reversed = &[("let kick = launched(own", "let kick = launched(-own")];
    assert_eq!(failures_with(noise_reversed, &["window, wall"]), [("window, wall", "path")]);

    let last_bank = format!("bank{}[index] = value;", open("gpu").gpus[0].setup.limits.banks - 1);
    let stale = &[(&*last_bank, "")];
    let failed = failures_with(stale, &["full, several banks", "tree, several banks"]);
    assert!(
        ["full, several banks", "tree, several banks"]
            .iter()
            .all(|&case| failed.contains(&(case, "force"))),
        "{failed:?}"
    );

    let wraps = &[(
        "let own = constants[droplet];\n    var state = states[droplet];\n    let slots",
        "let own = constants[droplet % 100u];\n    var state = states[droplet];\n    let slots",
    )];
    assert_eq!(failures_with(wraps, &["window, full batch"]), [("window, full batch", "batch")]);
}

#[test]
fn a_wrong_sum_and_a_missed_crossing_are_caught() {
    let faults = &[("dot(earlier.step, later.step)", "dot(earlier.step, later.step) * 1.001")];
    assert_eq!(failures_with(faults, &["sums, abp"]), [("sums, abp", "sums")]);
    let faults = &[("2.0 * best / max", "4.0 * best / max")];
    assert_eq!(failures_with(faults, &["exits, abp"]), [("exits, abp", "exit")]);
}

/// These have the largest force errors, and the steps that graze a wall.
#[test]
fn long_steps_pass_with_many_seeds() {
    let runner = open("cpu");
    for seed in 0..100 {
        let verification = verify_on(&runner, &Settings::new().seed(seed), |case| {
            case.starts_with("tree, Heun") || (seed < 20 && case.contains("implicit"))
        })
        .unwrap();
        assert!(verification.passed, "{verification:#?}");
    }
}

#[test]
fn a_shader_that_does_not_build_is_a_failed_check_in_a_whole_report() {
    assert_eq!(failures_with(&[("fn abp(", "fn other(")], &["abp"]), [("abp", "run")]);
}
