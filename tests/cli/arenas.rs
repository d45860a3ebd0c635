//! `--arena` and what goes with it: the field's laws, the walls, the protocol of an experiment, and the file.

use std::f64::consts::TAU;

use crate::analysis::numbers;
use crate::harness::Scratch;

const BACKENDS: [&str; 3] = ["reference", "cpu", "gpu"];

fn points(scratch: &Scratch, file: &str, name: &str) -> Vec<[f64; 2]> {
    scratch.dataset(file, name).as_chunks().0.to_vec()
}

/// These walls leave slivers of a tenth of a cell.
#[test]
fn the_chemical_is_conserved_and_a_wall_cuts_the_source() {
    let (scratch, half) = (Scratch::new(), [3.15, 2.4]);
    for (backend, mu) in BACKENDS.into_iter().flat_map(|backend| [(backend, 1.0), (backend, 40.0)])
    {
        let arena = format!(
            "run --backend {backend} --arena rect(-3.15,-2.4,3.15,2.4) --mu {mu} --nu 0 --epsilon 0 --trajectories 1 --overwrite"
        );
        let total = |file: &str, snapshot: usize| {
            let [shares, field] =
                ["parameters/liquid_share", "field"].map(|name| scratch.dataset(file, name));
            shares
                .iter()
                .zip(&field[snapshot * shares.len()..])
                .map(|(a, c)| a * c / 16.0)
                .sum::<f64>()
        };
        scratch.ok(&format!("{arena} --start 2,1 --duration 0.2 --save-field 0.2 -o fed.h5"));
        let within = |at: f64, half: f64| {
            (libm::erf((half - at) / 2f64.sqrt()) + libm::erf((half + at) / 2f64.sqrt())) / 2.0
        };
        let released = 0.2 * mu * TAU * within(2.0, half[0]) * within(1.0, half[1]);
        // G is taken at the nodes, which errs by about cell²/12 of its slope at the walls.
        assert!(
            (total("fed.h5", 1) / released - 1.0).abs() < 0.005,
            "{backend}: {}",
            total("fed.h5", 1)
        );
        scratch.ok(&format!(
            "{arena} --source 0 --initial-field fed.h5 --duration 0.5 --save-field 0.5 -o left.h5"
        ));
        assert!((total("left.h5", 1) / total("fed.h5", 1) - 1.0).abs() < 1e-6, "{backend} at {mu}");
    }
}

#[test]
fn brownian_particles_fill_the_liquid_evenly_up_to_the_clearance() {
    let scratch = Scratch::new();
    for backend in ["cpu", "gpu"] {
        scratch.ok(&format!(
            "run --backend {backend} --arena 'rect(0,0,4,4) - disc(2,2,0.5)' --clearance 0.5 --start 0.6,0.6 --nu 0 --epsilon 4 --dt 0.05 --duration 20 --save-every 5 --trajectories 4000 --seed 1 -o run.h5 --overwrite"
        ));
        let late = &points(&scratch, "run.h5", "position")[4000..];
        let from_pillar = |[x, y]: &[f64; 2]| (x - 2.0).hypot(y - 2.0);
        assert!(late.iter().all(|at| from_pillar(at) > 1.0 - 1e-5
            && at.iter().all(|along| (along - 2.0).abs() < 1.5 + 1e-5)));
        let share =
            late.iter().filter(|at| from_pillar(at) < 1.2).count() as f64 / late.len() as f64;
        let exact = TAU / 2.0 * 0.44 / (9.0 - TAU / 2.0);
        assert!(
            (share - exact).abs() < 4.0 * (exact / late.len() as f64).sqrt(),
            "{backend}: {share}, not {exact}"
        );
    }
}

/// Two chambers, a wall of a hundredth of a radius between them, and steps of up to hundreds.
#[test]
fn no_speed_takes_a_droplet_through_a_wall() {
    let scratch = Scratch::new();
    let arena = "--arena 'polygon(900,0, 906,0, 906,5, 903,1, 900,4) - disc(905,1,0.4) + rect(906.01,0,909,5)' --start 901,1";
    for backend in BACKENDS {
        scratch.ok(&format!(
            "run --backend {backend} --model abp {arena} --speed 1,30,3000 --tau 0.2 --dt 0.1 --save-every 0.1 --duration 20 --trajectories 60 --seed 1 -o run.h5 --overwrite"
        ));
        for [x, y] in points(&scratch, "run.h5", "position") {
            let roof = if x < 903.0 { 904.0 - x } else { 1.0 + (x - 903.0) * 4.0 / 3.0 };
            assert!(
                x > 900.0 && x < 906.0 && y > 0.0 && y < roof && (x - 905.0).hypot(y - 1.0) > 0.4,
                "{backend}: {x},{y}"
            );
        }
    }
}

#[test]
fn a_square_arena_is_the_reflecting_box() {
    let scratch = Scratch::new();
    let run = "run --backend cpu --mu 5 --nu 7 --start 3.5,-4 --duration 0.5 --trajectories 1 --seed 1 --save-force";
    scratch.ok(&format!("{run} --arena rect(-5,-5,5,5) -o arena.h5"));
    scratch.ok(&format!("{run} --model grid -o box.h5"));
    let [arena, plain] = ["arena.h5", "box.h5"].map(|file| scratch.dataset(file, "force"));
    let size = |values: &mut dyn Iterator<Item = f64>| {
        values.map(|value| value * value).sum::<f64>().sqrt()
    };
    // Each is within 1% of the series.
    assert!(
        size(&mut arena.iter().zip(&plain).map(|(a, b)| a - b))
            < 0.02 * size(&mut plain.iter().copied())
    );
}

/// A droplet that hardly moves, beside a wall, in a square and in that square turned by 45°.
#[test]
fn the_force_beside_a_slanting_wall_converges_faster_than_the_cell() {
    let scratch = Scratch::new();
    let force = |flags: &str| {
        scratch.ok(&format!(
            "run --backend cpu {flags} --mu 2 --nu 0.001 --epsilon 0 --duration 1 --trajectories 1 --save-force -o run.h5 --overwrite"
        ));
        *points(&scratch, "run.h5", "force").last().unwrap()
    };
    let [x, y] = force("--arena rect(-3,-3,3,3) --start 2.6,1.5 --cell 0.05");
    let turned = |[x, y]: [f64; 2]| [x - y, x + y].map(|along| along / 2f64.sqrt());
    let (exact, [a, b], tip) = (turned([x, y]), turned([2.6, 1.5]), turned([3.0; 2])[1]);
    let [coarse, fine] = [0.4, 0.1].map(|cell| {
        let [x, y] = force(&format!(
            "--arena 'polygon({tip},0, 0,{tip}, -{tip},0, 0,-{tip})' --start {a},{b} --cell {cell}"
        ));
        (x - exact[0]).hypot(y - exact[1]) / exact[0].hypot(exact[1])
    });
    // The first power would give 4, and the second 16.
    assert!(coarse < 0.03 && coarse > 8.0 * fine, "{coarse} and {fine}");
}

/// Between two reservoirs the steady field is linear, and a droplet with no source drifts at −2πν∇c.
#[test]
fn a_droplet_drifts_down_an_imposed_gradient_in_an_arena_and_in_a_box() {
    let scratch = Scratch::new();
    let gradient = "--reservoir 'rect(-12,-12,-10,12)=5;rect(10,-12,12,12)=4' --initial-field steady --mu 1 --source 0 --nu 2 --epsilon 0 --cell 0.5";
    for (backend, liquid) in BACKENDS
        .into_iter()
        .zip(["--arena rect(-12,-6,12,6)", "--model grid --box 24"].into_iter().cycle())
    {
        scratch.ok(&format!("run --backend {backend} {liquid} {gradient} --dt 0.01 --duration 1 --trajectories 1 -o run.h5 --overwrite"));
        let [x, y] = *points(&scratch, "run.h5", "position").last().unwrap();
        assert!(
            (x / (TAU * 2.0 / 20.0) - 1.0).abs() < 1e-3 && y.abs() < 1e-3,
            "{backend}: {x},{y}"
        );
    }
}

#[test]
fn droplets_enter_one_by_one_within_their_shape_and_act_only_from_then() {
    let scratch = Scratch::new();
    for (backend, liquid) in BACKENDS
        .into_iter()
        .flat_map(|backend| [(backend, "--arena disc(0,0,4)"), (backend, "--model grid --box 8")])
    {
        let run = format!(
            "run --backend {backend} {liquid} --cell 0.5 --mu 1 --dt 0.005 --start-in disc(2,0,1) --duration 1 --trajectories 2 --seed 1 --overwrite"
        );
        scratch.ok(&format!("{run} --droplets 3 --repulsion 5 --release-every 0.25 -o three.h5"));
        scratch.ok(&format!("{run} -o one.h5"));
        let [three, one] = ["three.h5", "one.h5"].map(|file| points(&scratch, file, "position"));
        for (sample, [x, y]) in three.iter().enumerate() {
            let (frame, entry) = (sample / 6, 5 * (sample % 3));
            assert_eq!(x.is_nan(), frame < entry, "{backend} {liquid}");
            assert!(frame != entry || (x - 2.0).hypot(*y) < 1.0);
        }
        let apart = |frame: usize| (three[6 * frame][0] - one[2 * frame][0]).abs();
        assert!(
            apart(5) < 1e-4 && apart(20) > 1e-2,
            "{backend} {liquid}: {} and {}",
            apart(5),
            apart(20)
        );
    }
    let group = &scratch.json("analyze three.h5")["groups"][0];
    assert_eq!(group["discarded"], 0.55);
}

#[test]
fn the_sums_of_a_release_agree_with_its_whole_file() {
    let scratch = Scratch::new();
    let run = "run --backend cpu --model abp --tau 1 --arena rect(0,0,30,6) --start 2,3 --droplets 3 --release-every 1.5 --exit rect(28,0,30,6) --dt 0.05 --duration 5 --trajectories 200 --seed 1";
    let [whole, kept] = [("", "whole.h5"), ("--keep 2", "kept.h5")].map(|(keep, file)| {
        scratch.ok(&format!("{run} {keep} -o {file}"));
        scratch.json(&format!("analyze {file} --discard 0.01"))["groups"][0].clone()
    });
    assert_eq!(whole["exits"]["share"], kept["exits"]["share"]);
    // The sums space their later lags otherwise.
    for (a, b) in numbers(&whole["msd"]).iter().zip(numbers(&kept["msd"])).take(10) {
        assert!((a / b - 1.0).abs() < 1e-5, "{a} and {b}");
    }
    assert_eq!(numbers(&kept["occupancy"]["y_edges"]).last(), Some(&6.0));
}

#[test]
fn the_analysis_knows_the_walls_and_every_picture_shows_them() {
    let scratch = Scratch::new();
    let run = "run --backend cpu --arena 'disc(9,0,6) - disc(11,0,1.5)' --start 7,0 --reservoir disc(9,5,1)=0 --exit disc(9,-6,1) --mu 1 --duration 6 --trajectories 8 --seed 1";
    scratch.ok(&format!("{run} -o run.h5"));
    let (printed, warned) = scratch.expect("analyze run.h5 --json --figures figures", 0);
    let group = &serde_json::from_str::<serde_json::Value>(&printed).unwrap()["groups"][0];
    assert!(group["diffusivity"].is_null() && warned.contains("confined"), "{warned}");
    scratch.ok(&format!("{run} --draw figures/plan.svg"));
    for name in ["paths", "field", "occupancy", "plan"] {
        let svg = std::fs::read_to_string(scratch.path(&format!("figures/{name}.svg"))).unwrap();
        assert!(
            ["fill=\"#c8c8c8\"", "reservoirs at 0", "exits"].iter().all(|part| svg.contains(part)),
            "{name}"
        );
    }
    scratch.refuses(&format!("{run} --draw figures/plan.svg"), &["--overwrite"]);
    scratch.ok("movie run.h5 --frames 3 -o run.gif");
}

#[test]
fn the_fixture_of_version_4_opens_whole_without_its_table() {
    let scratch = Scratch::new();
    scratch.write("old.h5", include_bytes!("../fixtures/format_v4.h5"));
    assert_eq!(scratch.json("analyze old.h5")["groups"][0]["tracks"], 4);
    scratch.ok("run old.h5 -o again.h5");
    let [old, again] = ["old.h5", "again.h5"].map(|file| scratch.dataset(file, "position"));
    // Another processor may round otherwise.
    assert!(
        old.iter().zip(&again).all(|(a, b)| (a - b).abs() < 1e-3 || (a.is_nan() && b.is_nan()))
    );
    assert_eq!(points(&scratch, "old.h5", "parameters/walls").len(), 9);
}
