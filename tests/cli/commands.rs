//! The commands that make no run file: theory, devices, verify, bench and completions.

use crate::harness::Scratch;

#[test]
fn theory_takes_sweeps_and_writes_csv() {
    let scratch = Scratch::new();
    assert!(
        (scratch.json("theory speed --mu 5 --nu 7")["speed"].as_f64().unwrap() - 7.663_301_487_48)
            .abs()
            < 1e-10
    );
    assert_eq!(scratch.json("theory speed --mu log:0.01:1:3 --speed 2.0,6")["rows"][5]["mu"], 1.0);
    scratch.ok("theory abp --tau 2 --time 0.001,1000 --csv msd.csv");
    let table = std::fs::read_to_string(scratch.path("msd.csv")).unwrap();
    assert_eq!(table.lines().next(), Some("speed,tau,epsilon,time,msd,msd_short,msd_long"));
    assert_eq!(table.lines().nth(2), Some("6.0,2.0,0.5625,1000.0,287973.0,36001125.0,289125.0"));
    scratch.refuses("theory abp --tau 2 --csv msd.csv", &["exists", "--overwrite"]);
    scratch.refuses("theory speed --mu -1 --nu 7", &["mu = -1", "positive"]);
    scratch.refuses("theory speed --mu 0,01 --nu 7", &["comma"]);
}

#[test]
fn hover_says_when_there_is_no_root() {
    let scratch = Scratch::new();
    assert!(scratch.json("theory hover --nu 1 --gravity 3")["stable_height"].is_null());
    assert!(scratch.ok("theory hover --nu 1 --gravity 3").contains("sinks"));
}

#[test]
fn the_point_source_integral_gains_ln_10_a_decade() {
    let growth = Scratch::new().json("theory point-source")["rows"][11]["growth_per_decade"]
        .as_f64()
        .unwrap();
    assert!((growth - 10f64.ln()).abs() < 1e-9);
}

#[test]
fn units_convert_both_ways() {
    let scratch = Scratch::new();
    let scaled =
        scratch.json("theory units --diffusivity 100 --alpha 2 --beta 3 --sigma 50 --radius 20");
    assert_eq!(scaled["epsilon"], 0.5625);
    let back = scratch.json(&format!(
        "theory units --mu {} --phi {} --nu {} --radius 20 --time-unit {}",
        scaled["mu"], scaled["phi"], scaled["nu"], scaled["time_unit"]
    ));
    for (name, value) in [("diffusivity", 100.0), ("alpha", 2.0), ("beta", 3.0), ("sigma", 50.0)] {
        assert!((back[name].as_f64().unwrap() / value - 1.0).abs() < 1e-14, "{name}");
    }
}

#[test]
fn verify_passes_on_the_adapter_that_devices_lists() {
    let scratch = Scratch::new();
    let adapter = scratch.json("devices")["adapters"][0]["name"]
        .as_str()
        .expect("these tests need a GPU adapter")
        .to_string();
    let verification = scratch.json("verify --backend gpu");
    crate::released::check_json("verify", &verification);
    assert!(verification["device"].as_str().unwrap().starts_with(&adapter));
    assert_eq!(verification["passed"], true);
    assert_eq!(verification["adapter"]["name"], adapter);
    assert_eq!(verification["version"], env!("CARGO_PKG_VERSION"));
    assert!(
        verification["driver"].is_string()
            && verification["limits"]["storage_binding_bytes"].is_u64()
    );
    let cases = verification["checks"].to_string();
    assert!(["several banks", "large crowd", "full batch"].iter().all(|case| cases.contains(case)));
}

#[test]
fn bench_measures_every_model() {
    let scratch = Scratch::new();
    let all = scratch.json("bench --backend cpu");
    assert!(scratch.contents().is_empty());
    scratch.refuses("bench --backend cpu --dir absent", &["absent", "--dir"]);
    crate::released::check_json("bench", &all);
    let rows = all["rows"].as_array().unwrap();
    assert_eq!(rows.len(), 4);
    assert!(
        rows.iter()
            .all(|row| row["backend"] == "cpu" && row["steps_per_second"].as_f64().unwrap() > 0.0)
    );
    for row in rows {
        let share = |stage: &str| row[format!("{stage}_share")].as_f64().unwrap();
        assert!(
            ["device", "host", "disk"]
                .map(share)
                .iter()
                .all(|&other| other > 0.0 && other <= share(row["limit"].as_str().unwrap()))
        );
    }
}

#[test]
fn completions_know_the_flags() {
    assert!(Scratch::new().ok("completions bash").contains("--save-every"));
}

#[test]
fn info_prints_a_config_that_repeats_the_run() {
    let scratch = Scratch::new();
    let seed = scratch
        .json("run --mu 0.1,1 --wall --start 0,1 --duration 1 --trajectories 3 -o first.h5")["seed"]
        .clone();
    assert_eq!(scratch.json("info first.h5")["seed"], seed);
    scratch.write("again.toml", scratch.ok("info first.h5 --config"));
    scratch.ok("run again.toml -o second.h5");
    assert_eq!(scratch.dataset("first.h5", "position"), scratch.dataset("second.h5", "position"));
}
