//! `analyze` and `export` on runs.

use serde_json::Value;

use crate::harness::Scratch;

pub fn numbers(list: &Value) -> Vec<f64> {
    list.as_array().unwrap().iter().map(|value| value.as_f64().unwrap_or(f64::NAN)).collect()
}

/// An estimate and its error.
pub fn estimate(group: &Value, key: &str) -> (f64, f64) {
    let number =
        |key: &str| group[key].as_f64().unwrap_or_else(|| panic!("no {key}: {}", group["reasons"]));
    (number(key), number(&format!("{key}_error")))
}

pub fn with_run(flags: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.ok(&format!("run --backend cpu --seed 1 {flags} -o run.h5"));
    scratch
}

#[test]
fn each_msd_is_the_mean_over_its_increments_at_each_point() {
    let scratch = with_run("--mu 0.01,1 --trajectories 21 --duration 60 --dt 0.005");
    let position = scratch.dataset("run.h5", "position");
    let at =
        |frame: usize, droplet: usize, axis: usize| position[(frame * 42 + droplet) * 2 + axis];
    for (kind, flags, first) in
        [("overlapping", "", 0), ("disjoint", "", 0), ("origin", "--discard 2", 40)]
    {
        let groups = &scratch.json(&format!("analyze run.h5 --msd {kind} {flags}"))["groups"];
        assert_eq!((groups[0]["mu"].as_f64(), groups[1]["mu"].as_f64()), (Some(0.01), Some(1.0)));
        for (time, msd) in numbers(&groups[1]["lag"]).into_iter().zip(numbers(&groups[1]["msd"])) {
            let lag = (time / 0.05).round() as usize;
            let ends: Vec<usize> = match kind {
                "overlapping" => (lag..=1200).collect(),
                "disjoint" => (lag..=1200).rev().step_by(lag).collect(),
                _ => vec![first + lag],
            };
            let square = |end: usize, droplet| {
                (0..2)
                    .map(|axis| (at(end, droplet, axis) - at(end - lag, droplet, axis)).powi(2))
                    .sum::<f64>()
            };
            let total: f64 = ends
                .iter()
                .flat_map(|&end| (21..42).map(move |droplet| square(end, droplet)))
                .sum();
            assert!(
                (total / (21 * ends.len()) as f64 / msd - 1.0).abs() < 1e-10,
                "{kind} at {time}"
            );
        }
    }
}

#[test]
fn the_abp_engines_tau_comes_back_calibrated_and_tripled_by_the_papers_fit() {
    let scratch = with_run("--model abp --speed 3 --tau 1.5 --dt 0.005 --trajectories 1500");
    let group = &scratch.json("analyze run.h5")["groups"][0];
    for (key, truth) in
        [("speed_fit", 3.0), ("tau_calibrated", 1.5), ("tau_msd", 1.5), ("diffusivity", 13.78125)]
    {
        let (value, error) = estimate(group, key);
        assert!(
            (value - truth).abs() < 3.5 * error && error < 0.04 * truth,
            "{key}: {value} ± {error}"
        );
    }
    // Noise lowers the OCF, so the factor is a little under 3 at this speed.
    assert!((2.6..3.1).contains(&(estimate(group, "tau_ocf").0 / 1.5)));
}

#[test]
fn a_long_memory_crosses_itself_less_than_its_abp_whatever_the_thread_count() {
    let scratch = with_run("--trajectories 200 --duration 100 --dt 0.005");
    let threads = |count: &str| {
        scratch
            .command("analyze run.h5 --json")
            .env("RAYON_NUM_THREADS", count)
            .output()
            .unwrap()
            .stdout
    };
    assert_eq!(threads("1"), threads("3"));
    let group = &scratch.json("analyze run.h5")["groups"][0];
    let (own, abp) =
        (estimate(group, "crossings_per_track"), estimate(group, "abp_crossings_per_track"));
    // An independent simulation gives about 1.4 and 6.
    assert!(
        (own.0 - 1.4).abs() < 0.1 + 3.0 * own.1 && (abp.0 - 6.0).abs() < 0.5 + 3.0 * abp.1,
        "{own:?} {abp:?}"
    );
}

#[test]
fn a_short_run_gives_null_with_a_reason_and_given_ranges_are_reported() {
    let scratch = with_run("--trajectories 64 --duration 2");
    let group = &scratch.json("analyze run.h5 --speed-range 0.1,0.5 --chord 0.1 --cage-window 0.5")
        ["groups"][0];
    for key in ["tau_ocf", "tau_calibrated", "tau_msd", "diffusivity"] {
        assert!(
            group[key].is_null()
                && group[format!("{key}_error")].is_null()
                && group["reasons"][key].is_string(),
            "{key}"
        );
    }
    assert_eq!(
        (numbers(&group["speed_range"]), group["cage_window"].as_f64()),
        (vec![0.1, 0.5], Some(0.5))
    );
    assert!(scratch.ok("analyze run.h5 --discard 0").contains("τ is beyond the tracks"));
}

#[test]
fn one_box_has_no_errors_and_diverged_droplets_are_left_out() {
    let scratch =
        with_run("--model grid --droplets 12 --mu 1 --nu 7 --trajectories 1 --duration 3");
    let all = scratch.json("analyze run.h5");
    assert!(all["groups"][0]["msd"][0].is_number() && all["groups"][0]["msd_error"][0].is_null());
    assert!(all["warnings"].to_string().contains("one box, so nothing can be resampled"));

    scratch.attempt("run --backend cpu --seed 1 --nu 1000,1e9 --dt 0.01 --duration 2 --trajectories 4 -o wild.h5");
    let all = scratch.json("analyze wild.h5 --report wild.html");
    let counts = [0, 1]
        .map(|point| ["tracks", "diverged"].map(|key| all["groups"][point][key].as_u64().unwrap()));
    assert_eq!(counts, [[4, 0], [0, 4]]);
    assert!(
        all["groups"][1]["msd"][0].is_null() && all["warnings"].to_string().contains("diverged")
    );
    assert!(scratch.expect("export wild.h5 -o wild.csv", 0).1.contains("diverged"));
    assert!(!std::fs::read_to_string(scratch.path("wild.csv")).unwrap().contains("NaN"));
}

#[test]
fn a_bad_file_is_refused_for_what_it_is() {
    let scratch = with_run("--trajectories 4 --duration 1");
    let whole = std::fs::read(scratch.path("run.h5")).unwrap();
    scratch.write("cut.h5", &whole[..whole.len() / 2]);
    scratch.write("newer.h5", &whole);
    scratch.write("text.h5", "not a run");
    let open = |name: &str| {
        hdf5::File::with_options()
            .with_fapl(|access| access.file_locking(false))
            .append(scratch.path(name))
            .unwrap()
    };
    open("newer.h5").attr("format_version").unwrap().write_scalar(&99i64).unwrap();
    open("foreign.h5").create_group("other").unwrap();
    let cases = [
        ("absent", "does not exist"),
        ("cut", "truncated"),
        ("newer", "newer"),
        ("foreign", "not a dropwake run"),
        ("text", "not an HDF5 file"),
    ];
    for (name, cause) in cases {
        scratch.refuses(&format!("analyze {name}.h5"), &[name, cause]);
        scratch.refuses(&format!("export {name}.h5 -o out.csv"), &[name, cause]);
    }
    assert!(!scratch.path("out.csv").exists());
}

#[test]
fn bad_flags_are_refused_and_no_file_is_lost() {
    let scratch = with_run("--trajectories 4 --duration 1");
    scratch.ok("analyze run.h5 --csv out --figures out --report out/page.html");
    for (flags, named) in [
        ("--report out/page.html", "--overwrite"),
        ("--csv out", "--overwrite"),
        ("--figures run.h5", "folder"),
        ("--report run.h5 --overwrite", "input"),
        ("--frame-time 0.1", "is a run"),
        ("--discard 5", "--discard"),
        ("--ocf-range 3,1", "shorter lag first"),
        ("--chord -1", "positive"),
        ("--cage-threshold 2", "between 0 and 1"),
    ] {
        scratch.refuses(&format!("analyze run.h5 {flags}"), &[named]);
    }
    scratch.refuses("export run.h5 -o run.h5 --overwrite", &["input"]);
    scratch.refuses("export run.h5 -o a.csv --droplets 2-4", &["droplets 0 to 3"]);
    scratch.ok("analyze run.h5 --csv out --figures out --report out/page.html --overwrite");
}

#[test]
fn an_export_holds_the_chosen_positions_and_analyses_as_its_run_does() {
    let scratch = with_run("--trajectories 40 --duration 10");
    assert_eq!(
        scratch.json("export run.h5 --droplets 39,3-4,4 --stride 7 -o some.csv")["rows"],
        3 * 29
    );
    let (text, position) = (
        std::fs::read_to_string(scratch.path("some.csv")).unwrap(),
        scratch.dataset("run.h5", "position"),
    );
    let last: Vec<f64> =
        text.lines().last().unwrap().split(',').map(|cell| cell.parse().unwrap()).collect();
    assert!(text.starts_with("particle,frame,t,x,y\n3,0,0.0,0.0,0.0\n"));
    assert_eq!(last, [&[39.0, 28.0, 9.8], &position[(196 * 40 + 39) * 2..][..2]].concat());

    scratch.ok("export run.h5 -o all.csv");
    let [run, table] = ["run.h5", "all.csv"]
        .map(|file| scratch.json(&format!("analyze {file}"))["groups"][0].take());
    for key in ["lag", "msd", "msd_error", "ocf"] {
        let pairs = numbers(&run[key]).into_iter().zip(numbers(&table[key]));
        assert_eq!(
            pairs.filter(|(a, b)| (a / b - 1.0).abs() < 1e-10 || a.is_nan() && b.is_nan()).count(),
            31,
            "{key}"
        );
    }
}
