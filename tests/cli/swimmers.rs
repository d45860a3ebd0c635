//! The general swimmer's terms in files, in theory and in the analysis.

use serde_json::{Value, json};

use crate::harness::Scratch;

const STEERED: &str = "--mu 0.5 --source 1 --nu=-0.5 --decay 0.2,1.5 --chemical-dimensions 3 --propulsion 3 --tau 2 --steering 4";

fn fixture(version: u32) -> String {
    format!("'{}/tests/fixtures/format_v{version}.h5'", env!("CARGO_MANIFEST_DIR"))
}

#[test]
fn a_file_has_the_oldest_version_whose_readers_understand_it() {
    let scratch = Scratch::new();
    for (flags, version) in [
        ("", 1),
        ("--model abp --tau 1", 1),
        ("--nu=-1", 2),
        ("--source 0.01", 2),
        ("--decay 0.1", 2),
        ("--chemical-dimensions 3", 2),
        ("--nu 0 --propulsion 1 --tau 1", 2),
        ("--scheme heun", 2),
        ("--points mu=1", 2),
    ] {
        scratch.ok(&format!("run {flags} --duration 0.1 --trajectories 1 --overwrite -o run.h5"));
        assert_eq!(scratch.json("info run.h5")["format_version"], version, "{flags}");
    }
}

#[test]
fn an_older_file_has_the_new_terms_turned_off() {
    let point = &Scratch::new().json(&format!("info {}", fixture(1)))["points"][0];
    let source = point["mu"].as_f64().unwrap() * point["phi"].as_f64().unwrap();
    let later =
        ["source", "decay", "propulsion", "steering", "chemical_dimensions"].map(|key| &point[key]);
    assert_eq!(json!(later), json!([source, 0.0, 0.0, 0.0, 2.0]));
}

#[test]
fn the_second_format_version_is_analysed_and_repeated() {
    let scratch = Scratch::new();
    let group = &scratch.json(&format!("analyze {}", fixture(2)))["groups"][1];
    assert_eq!(
        json!([group["decay"], group["steering"], group["speed_theory"]]),
        json!([1.5, 4.0, null])
    );
    scratch.ok(&format!("run {} -o again.h5", fixture(2)));
    for name in ["position", "force", "heading"] {
        let stored = scratch.dataset(fixture(2).trim_matches('\''), name);
        let gaps = stored.iter().zip(scratch.dataset("again.h5", name)).map(|(a, b)| (a - b).abs());
        // The reference made it, and the file is in f32.
        assert!(gaps.fold(0.0, f64::max) < 1e-6, "{name}");
    }
}

#[test]
fn merged_shards_keep_the_headings_and_a_droplet_with_no_motor_has_none() {
    let scratch = Scratch::new();
    for backend in ["cpu", "gpu"] {
        let flags = format!(
            "run --points 'nu=2,propulsion=3,tau=1,steering=2;nu=9,decay=1' --mu 1 --duration 0.5 --trajectories 3 --seed 3 --save-force --overwrite --backend {backend}"
        );
        scratch.ok(&format!("{flags} -o whole.h5"));
        (0..2).for_each(|index| {
            drop(scratch.ok(&format!("{flags} --shard {index}/2 -o {index}.h5")))
        });
        scratch.ok("merge 0.h5 1.h5 -o merged.h5 --overwrite");
        for name in ["position", "heading", "tau", "source", "decay", "propulsion", "steering"] {
            let bits = |file| {
                scratch.dataset(file, name).into_iter().map(f64::to_bits).collect::<Vec<_>>()
            };
            assert_eq!(bits("merged.h5"), bits("whole.h5"), "{name}");
        }
        for frame in scratch.dataset("whole.h5", "heading").chunks(6) {
            assert!(
                frame[..3].iter().all(|heading| heading.abs() <= f64::from(std::f32::consts::PI))
                    && frame[3..].iter().all(|none| none.is_nan())
            );
        }
    }
}

#[test]
fn theory_gives_the_threshold_and_no_speed_under_it() {
    let scratch = Scratch::new();
    let rows = &scratch.json("theory speed --mu 0 --source 2 --decay 3 --nu=-1,2.8,2.9")["rows"];
    // (π/2) s ν = k².
    assert!(
        (rows[0]["threshold_nu"].as_f64().unwrap() * std::f64::consts::PI / 9.0 - 1.0).abs()
            < 1e-11
    );
    assert!(rows[0]["speed"] == 0.0 && rows[1]["speed"] == 0.0 && rows[0]["phi"].is_null());
    let back = scratch
        .json(&format!("theory speed --mu 0 --source 2 --decay 3 --speed {}", rows[2]["speed"]));
    assert!((back["nu"].as_f64().unwrap() / 2.9 - 1.0).abs() < 1e-11);
    assert_eq!(scratch.json("theory speed --mu 5 --nu 7")["threshold_nu"], 0.0);
    scratch.refuses("theory speed --mu 0 --nu 7", &["mu = 0"]);
    scratch.refuses("theory speed --mu 1 --nu 7 --chemical-dimensions 4", &["2 or 3"]);
}

#[test]
fn the_analysis_takes_the_speed_from_theory_only_where_it_holds() {
    let scratch = Scratch::new();
    for (flags, theory) in [
        ("--mu 0 --source 0.02 --speed 5", json!(5.0)),
        ("--decay 0.2 --speed 5", json!(5.0)),
        ("--nu 0 --propulsion 3 --tau 2", json!(3.0)),
        ("--mu 1 --decay 2 --speed 0.3", Value::Null),
        ("--mu 1 --decay 2 --nu 1", Value::Null),
        ("--mu 0.5 --nu=-2", Value::Null),
        (STEERED, Value::Null),
    ] {
        scratch.ok(&format!(
            "run {flags} --duration 10 --trajectories 32 --seed 1 --overwrite -o run.h5"
        ));
        let analysis = scratch.json("analyze run.h5 --report run.html --overwrite");
        assert_eq!(analysis["groups"][0]["speed_theory"], theory, "{flags}");
    }
}

#[test]
fn attraction_too_stiff_for_the_tree_takes_the_plain_sum_and_says_so() {
    let scratch = Scratch::new();
    let summary = scratch
        .json("run --mu 0 --source 1 --nu=-10 --dt 0.01 --duration 4 --trajectories 2 -o run.h5");
    let warnings = summary["warnings"].to_string();
    assert!(warnings.contains("memory = full") && warnings.contains("too coarse"), "{warnings}");
    assert!(scratch.ok("info run.h5 --config").contains("memory = \"full\""));
}

#[test]
fn settings_that_do_not_do_what_they_seem_to_draw_a_warning() {
    let scratch = Scratch::new();
    let warned = |flags: &str| scratch.expect(&format!("run --backend cpu {flags} --dry-run"), 0).1;
    assert!(warned("--mu 0 --nu 5").contains("give --source"));
    assert!(warned("--mu 1 --speed 6 --decay 0.1,20").contains("no noise at decay = 20"));
    for flags in ["--mu 0 --nu 5 --source 1", "--mu 1 --decay 0.1", "--chemical-dimensions 2,3"] {
        assert!(!warned(flags).contains("warning"), "{flags}");
    }
}
