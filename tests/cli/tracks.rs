//! `analyze` on tables of tracks.

use std::fmt::Write;

use crate::analysis::{estimate, numbers};
use crate::harness::Scratch;

#[test]
fn gaps_and_still_steps_leave_their_pairs_out_in_the_users_units() {
    let scratch = Scratch::new();
    let rows = "a;4000000000;0;0\na;4000000001;3;4\na;4000000002;3;4\na;4000000003;;\na;4000000007;9;12\n;1;5;5\n";
    scratch.write("t.txt", format!("Track;Frame;X;Y\n{rows}b;0;0;0\nb;1;0;1\nb;2;0;2,0\n"));
    let all = scratch.json("analyze t.txt --frame-time 1/4 --pixel-size 2");
    let group = &all["groups"][0];
    assert_eq!(numbers(&group["lag"]), [0.25, 0.5, 0.75, 1.0, 1.25, 1.5, 1.75]);
    assert_eq!(group["msd"].to_string(), "[27.0,58.0,null,null,400.0,400.0,900.0]");
    assert_eq!(group["ocf"].to_string(), "[1.0,null,null,null,null,null,null]");
    assert_eq!(
        all["skipped"].to_string(),
        r#"{"without_id":1,"without_position":1,"lone_points":0}"#
    );
    assert!(scratch.ok("analyze t.txt").contains("id = Track, frame = Frame, x = X, y = Y"));
}

#[test]
fn a_bad_table_or_flag_is_refused_by_name() {
    let scratch = Scratch::new();
    scratch.write("t.csv", "frame,x,y\n0,0,0\n1,1,1\n1,2,2\n");
    scratch.refuses("analyze t.csv", &["t.csv", "lines 3 and 4"]);
    scratch.refuses("analyze t.csv --columns x=east", &["east", "frame, x, y"]);
    scratch.refuses("analyze t.csv --columns east", &["ROLE=COLUMN"]);
    scratch.refuses("analyze t.csv --frame-time 0,04", &["decimal point"]);
    scratch.refuses("analyze t.csv --compare run.h5", &["--radius"]);
}

/// An ABP with V = 6, τ = 1 and ε = 0.5625, filmed with R = 10 and T = 4 in a current of 3.
fn film(scratch: &Scratch) {
    scratch.ok("run --backend cpu --model abp --tau 1 --dt 0.005 --save-every 0.1 --trajectories 400 --seed 1 -o truth.h5");
    let mut text = String::from("id,t,x,y\n");
    for (index, at) in scratch.dataset("truth.h5", "position").chunks(2).enumerate() {
        let time = 0.4 * (index / 400) as f64;
        writeln!(text, "{},{time:.1},{},{}", index % 400, 10.0 * at[0] + 3.0 * time, 10.0 * at[1])
            .unwrap();
    }
    scratch.write("film.csv", text);
}

#[test]
fn a_filmed_run_comes_back_in_the_models_units_and_matches_another() {
    let scratch = Scratch::new();
    film(&scratch);
    scratch.ok("run --backend cpu --model abp --tau 1 --dt 0.005 --save-every 0.02 --duration 60 --trajectories 400 --seed 2 -o model.h5");
    let all = scratch.json("analyze film.csv --subtract-drift --radius 10 --compare model.h5");
    // The swimmers' own mean velocity has a standard deviation of √(2D/(400·120)) = 0.2.
    assert!((numbers(&all["drift"])[0] - 3.0).abs() < 0.7);
    for (key, truth) in
        [("time_scale", 4.0), ("speed", 6.0), ("tau_calibrated", 1.0), ("frame_time", 0.1)]
    {
        let (value, error) = estimate(&all["model_units"], key);
        // Subtracting the mean of 400 tracks takes 0.25% off the MSD.
        assert!((value - truth).abs() < 3.5 * error + 0.003 * truth, "{key}: {value} ± {error}");
    }

    let all = scratch
        .json("analyze film.csv --subtract-drift --radius 10 --time-scale 4 --compare model.h5");
    let (own, model) = (&all["groups"][0], &all["comparison"][0]);
    assert_eq!(
        (numbers(&own["lag"]), &own["chord"]),
        (numbers(&model["lag"])[..33].to_vec(), &model["chord"])
    );
    for key in ["msd", "ocf"] {
        let [(a, a_error), (b, b_error)] = [own, model]
            .map(|group| (numbers(&group[key]), numbers(&group[format!("{key}_error")])));
        assert!(
            (0..25).all(|lag| (a[lag] - b[lag]).abs()
                < 4.0 * a_error[lag].hypot(b_error[lag]) + 0.003 * a[lag]),
            "{key}"
        );
    }
    for key in ["caged_share", "crossings_per_length"] {
        let (a, b) = (estimate(own, key), estimate(model, key));
        assert!((a.0 - b.0).abs() < 3.5 * a.1.hypot(b.1), "{key}: {a:?} {b:?}");
    }
    let warnings =
        scratch.expect("analyze film.csv --radius 10 --time-scale 10 --compare truth.h5", 0).1;
    assert!(warnings.contains("--save-every 0.04"), "{warnings}");
}

#[test]
fn an_exported_xyz_file_gives_the_runs_own_msd() {
    let scratch = Scratch::new();
    scratch.ok("run --backend cpu --model grid --boundary periodic --droplets 3 --box 12 --trajectories 1 --duration 4 --seed 1 -o run.h5");
    scratch.ok("export run.h5 -o run.xyz");
    scratch.ok("export run.h5 -o run.csv");
    let positions = scratch.dataset("run.h5", "position");
    assert!(positions.iter().any(|at| at.abs() > 6.0), "no droplet crosses a side");
    let [own, read] = ["run.csv", "run.xyz"]
        .map(|file| scratch.json(&format!("analyze {file}"))["groups"][0].clone());
    assert_eq!(own["lag"], read["lag"]);
    let mut pairs = numbers(&own["msd"]).into_iter().zip(numbers(&read["msd"]));
    assert!(pairs.all(|(own, read)| (read / own - 1.0).abs() < 1e-9));
}
