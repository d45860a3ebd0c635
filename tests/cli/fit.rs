//! `dropwake fit`, as an experimenter runs it.

use crate::harness::Scratch;
use crate::released::check_json;

const TABLE: &str = "fit tracks.csv --frame-time 0.04 --pixel-size 1.3 --units µm,s";

fn with_tracks() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("tracks.csv", include_str!("../../data/synthetic-tracks.csv"));
    scratch
}

#[test]
fn the_synthetic_tracks_give_what_they_were_made_with_and_a_config_that_runs() {
    let scratch = with_tracks();
    let fit = scratch.json(&format!(
        "{TABLE} --radius 20 --subtract-drift --config model.toml --report fit.html"
    ));
    check_json("fit", &fit);
    // μ = 0.1, V = 6 and ε = 0.5625, with a radius of 20 µm and a time unit of 0.4 s.
    for (name, truth) in [("diffusivity", 100.0), ("speed", 300.0), ("noise", 562.5)] {
        let [low, high] = ["low", "high"].map(|end| fit["physical"][name][end].as_f64().unwrap());
        assert!(low < truth && truth < high, "{name}: {low} to {high}");
    }
    // The ring of velocities gives the current to about 1 µm/s.
    assert!(
        (fit["drift"][0].as_f64().unwrap() - 60.0).abs() < 4.0
            && fit["memory_p_value"].as_f64().unwrap() < 0.05
    );
    assert!(fit["warnings"].to_string().contains("each other's trails"));
    assert!(
        std::fs::read_to_string(scratch.path("fit.html")).unwrap().contains("Is there memory? Yes")
    );

    assert_eq!(
        scratch.json("run model.toml --backend cpu -o model.h5")["warnings"],
        serde_json::json!([])
    );
    let speed = scratch.json("info model.h5")["points"][0]["speed"].as_f64().unwrap();
    // The config has six digits.
    assert!((speed / fit["parameters"]["speed"]["value"].as_f64().unwrap() - 1.0).abs() < 1e-5);
}

#[test]
fn a_current_that_is_left_in_is_named_in_both_answers() {
    let answers = &with_tracks().json(&format!("{TABLE} --radius 20"))["answers"];
    assert!(answers[0].to_string().contains("First mend"), "{answers}");
    assert!(answers[1].to_string().contains("--subtract-drift"), "{answers}");
}

#[test]
fn a_run_is_fitted_alike_on_any_threads_and_on_every_backend() {
    let scratch = Scratch::new();
    scratch.ok("run --backend cpu --mu 1 --duration 2.8 --save-every 0.1 --trajectories 17 --seed 1 -o run.h5");
    let fit =
        |flags: &str| scratch.json(&format!("fit run.h5 --fix tracking_error=0,mu=1 {flags}"));
    let on_cpu = fit("--threads 1");
    assert_eq!(on_cpu, fit("--threads 3"));
    assert_ne!(on_cpu["parameters"], fit("--seed 2")["parameters"]);
    let speed =
        |fit: &serde_json::Value, end: &str| fit["parameters"]["speed"][end].as_f64().unwrap();
    for backend in ["gpu", "reference"] {
        // The emulator's own error is about a tenth of a standard error, and this allows four fifths.
        let gap = speed(&fit(&format!("--backend {backend}")), "value") - speed(&on_cpu, "value");
        assert!(
            gap.abs() < 0.2 * (speed(&on_cpu, "high") - speed(&on_cpu, "low")),
            "{backend}: {gap}"
        );
    }
}

#[test]
fn what_cannot_be_fitted_is_refused_with_what_would_be_needed() {
    let scratch = with_tracks();
    for (flags, named) in [
        ("", &["radius", "--radius"][..]),
        ("--radius 2", &["too coarse", "Record frames at most"]),
        ("--radius 2000", &["too little data", "--radius"]),
        ("--radius 20 --max-step 13", &["too little data", "frames"]),
        ("--radius 20 --free mass", &["radius, decay, motor and steering"]),
        ("--radius 20 --fix mu", &["mu=0.1"]),
        ("--radius 20 --fix mu=-1", &["out of range"]),
        ("--radius 20 --fix mu=nan", &["out of range"]),
        ("--radius 20 --fix mu=1,mu=2", &["twice"]),
        ("--radius 20 --fix nu=1,speed=2", &["keep one"]),
        ("--radius 20 --fix tau=1", &["needs a motor"]),
        ("--radius 20 --fix speed=300", &["in radii"]),
        ("--radius 20 --fix mu=1,speed=15,epsilon=1,tracking_error=0", &["every parameter"]),
        ("--radius 20 --free decay --fix decay=1", &["both freed and fixed"]),
        ("--radius 20 --fix dimensions=2.5", &["2 or 3"]),
        ("--radius 20 --free dimensions --fix dimensions=3", &["both freed and fixed"]),
        ("--radius 20 --only parameters", &["response"]),
        ("--radius 20 --only response --free motor", &["no model of the swimmer"]),
        ("--radius 20 --only response --config model.toml", &["fits no model"]),
        ("--radius 20 --age -1", &["--age"]),
        ("--radius 20 --exposure 1", &["--exposure"]),
        ("--radius 20 --config tracks.csv --overwrite", &["tracks.csv"]),
    ] {
        scratch.refuses(&format!("{TABLE} {flags}"), named);
    }
    for (run, named) in [
        ("--mu 1,2 --trajectories 8", "2 parameter points"),
        ("--nu 0 --trajectories 8", "do not swim"),
        ("--trajectories 1 --duration 5", "Add tracks"),
    ] {
        scratch.ok(&format!("run --backend cpu {run} --seed 1 --overwrite -o run.h5"));
        scratch.refuses("fit run.h5", &[named]);
    }
}
