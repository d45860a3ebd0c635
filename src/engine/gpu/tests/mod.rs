//! What is particular to the GPU: its noise, subgroups and silent failures.

mod languages;
mod memory;

use std::sync::Arc;

use super::{Device, Gpu};
use crate::config::Run;
use crate::engine::noise::KNOWN_ANSWERS;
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

/// Only Mesa before 25 cuts loops, so a loop that ends at once plays the cut on every driver.
#[test]
fn a_loop_that_is_cut_is_an_error() {
    let cut = |source: String| {
        source.replace("witness * witness + 1u;", "witness * witness + 1u; break;")
    };
    assert!(
        first_error(&edited(&resolve("model = 'abp'\ntau = 1"), false, cut)).contains("cut short")
    );
}

/// A driver may cut it or run it. What it must not do is give other numbers without an error.
#[test]
fn a_loop_past_lavapipes_limit_is_an_error_or_changes_nothing() {
    // The last step's sum runs past the limit, so the count of steps is right and only the sum can be wrong.
    let spin = "var idle = run.two;\nfor (var spin = 0u; spin < 70000u * u32(step == 8u); spin++) { idle = idle * idle | 1u; }\n\
        var lag = me.thread + u32(idle == 0u);";
    let run = resolve("memory = 'full'\nduration = 0.01\nsave_every = 0.01");
    let spinning = edited(&run, false, move |source| source.replace("var lag = me.thread;", spin));
    let mut record = Record::new(&run, 2, 0);
    match spinning.start(0..2, &[]).unwrap().advance(0..9, &mut record) {
        Err(error) => assert!(error.to_string().contains("cut short")),
        Ok(()) => {
            let sound = in_one_go(&edited(&run, false, |source| source), &run).0;
            assert!(widest_gap(&record.forces, &sound.forces) < F32_GAP);
        }
    }
}

#[test]
fn a_subgroup_shader_that_fails_to_build_gives_way_to_the_plain_one() {
    let run = resolve("memory = 'full'\nduration = 0.1");
    let device =
        Device::with_edit(&adapter(), true, |source| source.replace("subgroupAdd", "noSuchSum"))
            .unwrap();
    let gpu = Gpu::new(Arc::clone(&run), Arc::clone(&device), &|_| true).unwrap();
    let plain = edited(&run, false, |source| source);
    assert!(in_one_go(&gpu, &run).0.positions == in_one_go(&plain, &run).0.positions);
    assert!(device.warning().is_some() && !device.current().description().contains("subgroups"));
    // The device serves later runs too.
    assert!(Gpu::new(run, device, &|_| true).is_ok());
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
