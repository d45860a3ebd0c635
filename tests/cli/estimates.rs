//! What `analyze` gives, leaves out and withholds, for each kind of run.

use serde_json::Value;

use crate::analysis::{estimate, numbers, with_run};

const OPEN_PLANE: [&str; 5] =
    ["tau_ocf", "tau_calibrated", "tau_msd", "diffusivity", "abp_ratio_paper"];

fn analysed(flags: &str) -> Value {
    with_run(flags).json("analyze run.h5")["groups"][0].take()
}

fn assert_withheld(group: &Value, keys: &[&str], why: &str) {
    for key in keys {
        let reason = group["reasons"][key].as_str().unwrap_or_default();
        assert!(group[key].is_null() && reason.contains(why), "{key} = {}: {reason}", group[key]);
    }
}

/// The excess over the control, in standard errors.
fn excess(group: &Value, key: &str) -> f64 {
    let (own, control) = (estimate(group, key), estimate(group, &format!("abp_{key}")));
    (own.0 - control.0) / own.1.hypot(control.1)
}

#[test]
fn a_slow_start_is_withheld_in_a_run_and_in_its_exported_table() {
    let scratch = with_run("--mu 50 --speed 2 --trajectories 256 --dt 0.005");
    scratch.ok("export run.h5 -o tracks.csv");
    let all = scratch.json("analyze run.h5");
    let run = &all["groups"][0];
    assert_withheld(run, &OPEN_PLANE, "not steady");
    assert_withheld(run, &["speed_fit", "turn_back_share"], "not steady");
    assert!(run["steady"] == false && all["warnings"].to_string().contains("--duration"));

    // A table brings no theory, and a change of under 20% counts as steady there.
    let table = &scratch.json("analyze tracks.csv")["groups"][0];
    assert_withheld(table, &OPEN_PLANE, "");
    assert!(table["discarded"].as_f64().unwrap() > 5.0);
    assert!((estimate(table, "speed_fit").0 / 2.0 - 1.0).abs() < 0.2);
}

#[test]
fn the_start_is_left_out_of_the_estimates_and_their_curves_and_a_given_discard_wins() {
    let scratch = with_run("--mu 5 --speed 4 --trajectories 256 --dt 0.005");
    let [found, none, given] = ["", "--discard 0", "--discard 10"]
        .map(|flags| scratch.json(&format!("analyze run.h5 {flags}")));
    let [found, whole, cut] = [&found, &none, &given].map(|all| all["groups"][0].clone());
    let start = found["discarded"].as_f64().unwrap();
    assert!(
        (2.0..10.0).contains(&start) && numbers(&found["age_range"]) == [start, 30.0],
        "{start}"
    );
    assert!(scratch.ok("analyze run.h5").contains("is left out"));
    assert_eq!([&whole["discarded"], &cut["discarded"]], [0.0, 10.0]);
    assert!(
        none["warnings"].to_string().contains("steady only from")
            && given["warnings"] == serde_json::json!([])
    );
    let same_curve = numbers(&found["msd"])
        .into_iter()
        .zip(numbers(&whole["msd"]))
        .all(|(a, b)| (a / b - 1.0).abs() < 1e-12);
    let [steady, spoilt, late] = [&found, &whole, &cut].map(|group| estimate(group, "speed_fit"));
    assert!(
        same_curve && late.0 - spoilt.0 > 5.0 * (steady.0 - late.0).abs(),
        "{steady:?} {spoilt:?} {late:?}"
    );

    // The other curves are those of a run that is cut there by hand.
    let by_hand = &scratch.json(&format!("analyze run.h5 --discard {start}"))["groups"][0];
    for (key, own) in [
        ("steady_msd", "msd"),
        ("exponent", "exponent"),
        ("diffusivity_by_lag", "diffusivity_by_lag"),
    ] {
        for lag in 0..30 {
            let [a, b] = [&found[key], &by_hand[own]].map(|curve| curve[lag].as_f64().unwrap());
            assert!((a / b - 1.0).abs() < 1e-9, "{key}");
        }
    }
}

#[test]
fn a_count_of_zero_is_not_given_as_certain() {
    let straight = analysed("--model abp --tau 1000 --duration 10 --dt 0.01 --trajectories 16");
    assert_withheld(&straight, &["encounter_rate"], "no encounter was seen");
    assert_eq!(estimate(&straight, "crossings_per_track"), (0.0, 1.0 / 16.0));
}

#[test]
fn an_abps_diffusivity_settles_and_a_trails_grows_with_the_lag() {
    let abp = analysed("--model abp --tau 1 --duration 200 --dt 0.025 --trajectories 512");
    let at = |group: &Value, lag: f64| {
        let index = numbers(&group["lag"]).iter().position(|&known| known == lag).unwrap();
        ["diffusivity_by_lag", "diffusivity_by_lag_error"].map(|key| numbers(&group[key])[index])
    };
    let [value, error] = at(&abp, 20.0);
    assert!(abp["diffusivity_settled"] == true && (value - 36.281).abs() < 3.5 * error);
    assert_eq!(
        analysed("--model abp --tau 1 --duration 30 --dt 0.025 --trajectories 512")["diffusivity_settled"],
        false
    );

    // The table hides which model made it, so only the data can speak.
    let scratch = with_run("--duration 1000 --dt 0.005 --save-every 1 --trajectories 256");
    scratch.ok("export run.h5 -o tracks.csv");
    for file in ["run.h5", "tracks.csv"] {
        let trail = &scratch.json(&format!("analyze {file}"))["groups"][0];
        assert!(
            trail["diffusivity_settled"] == false
                && at(trail, 100.0)[0] > 1.05 * at(trail, 20.0)[0],
            "{file}"
        );
    }
}

#[test]
fn only_a_long_memory_turns_back_more_than_its_control() {
    let trail = analysed("--duration 100 --dt 0.005 --trajectories 256");
    assert!(excess(&trail, "turn_back_share") > 10.0);
    for bins in
        ["encounters_by_angle", "encounters_by_age"].map(|key| trail[key].as_array().unwrap())
    {
        let rate: f64 = bins.iter().map(|bin| bin["encounter_rate"].as_f64().unwrap()).sum();
        assert!((rate / estimate(&trail, "encounter_rate").0 - 1.0).abs() < 1e-9);
    }
    for forgetful in ["--model abp --tau 1.25", "--nu 0", "--mu 30 --duration 600"] {
        let duration = if forgetful.contains("duration") { "" } else { "--duration 100" };
        let group = analysed(&format!("{forgetful} {duration} --dt 0.005 --trajectories 256"));
        assert!(excess(&group, "turn_back_share").abs() < 3.5, "{forgetful}");
    }
}

#[test]
fn the_error_of_a_difference_in_a_sweep_is_paired() {
    let all = with_run("--mu 0.01,0.011 --speed 5.0,6 --trajectories 256 --dt 0.005")
        .json("analyze run.h5");
    let differences = all["differences"].as_array().unwrap();
    assert_eq!(
        differences.iter().map(|step| step["parameter"].as_str().unwrap()).collect::<Vec<_>>(),
        ["mu", "mu", "speed", "speed"]
    );
    let [from, to, step] =
        [&all["groups"][0], &all["groups"][2], &differences[0]].map(|of| estimate(of, "tau_msd"));
    assert_eq!(
        (&differences[0]["from"], &differences[0]["to"]),
        (&all["groups"][0]["name"], &all["groups"][2]["name"])
    );
    assert!(
        (step.0 - (to.0 - from.0)).abs() < 1e-12 && step.1 < 0.4 * from.1.hypot(to.1),
        "{step:?}"
    );
}

#[test]
fn a_box_and_a_hover_get_no_open_plane_estimates() {
    let boxed = analysed("--model grid --mu 5 --nu 7 --duration 10 --trajectories 32");
    assert_withheld(&boxed, &OPEN_PLANE, "not an open plane");
    let hover = analysed(
        "--mu 20 --nu 1 --epsilon 0 --wall --gravity 1.4 --start 0,2 --duration 100 --trajectories 1",
    );
    assert_withheld(&hover, &OPEN_PLANE, "not an open plane");
    // It nears the root as 1/t, and is within 0.5% by t = 100.
    assert!(
        (hover["final_height"].as_f64().unwrap() / hover["hover_height"].as_f64().unwrap() - 1.0)
            .abs()
            < 0.005
    );
}

#[test]
fn frames_too_far_apart_for_the_chord_draw_a_warning() {
    let said = with_run("--save-every 1 --trajectories 32").expect("analyze run.h5", 0).1;
    assert!(said.contains("a chord spans 1 and not 0.5"), "{said}");
}

#[test]
fn the_step_warning_starts_near_two_per_cent_and_its_advice_mends_a_substepped_grid() {
    let scratch = crate::harness::Scratch::new();
    let warning = |flags: &str| {
        scratch.json(&format!("run --backend cpu --trajectories 1 --overwrite -o run.h5 {flags}"))["warnings"][0].clone()
    };
    // The mean square distance at t = 30 is 1.0% and 4.2% high.
    assert!(
        warning("--dt 0.0025").is_null() && warning("--dt 0.01").to_string().contains("about 4.3%")
    );
    let falling = "--model grid --box 40 --mu 50 --speed 20 --duration 1 --epsilon 0 --gravity 1";
    let advice = warning(falling).to_string();
    let better = advice.split("--dt ").nth(1).unwrap().split(' ').next().unwrap();
    let [advised, limit] = [better, "0.000025"].map(|dt| {
        assert!(warning(&format!("{falling} --dt {dt}")).is_null());
        *scratch.dataset("run.h5", "position").last().unwrap()
    });
    assert!((advised / limit - 1.0).abs() < 0.01, "{advised} against {limit}");
}

#[test]
fn a_fall_is_not_taken_for_noise() {
    let (noise, _) = estimate(&analysed("--mu 0.1 --gravity 1 --trajectories 128"), "epsilon_fit");
    // The ABP's law gives a free droplet's noise to about 2%, and over all lags it is 40% off here.
    assert!((noise / 0.5625 - 1.0).abs() < 0.03, "{noise}");
}
