//! A quick slice of benches/calibration: the fit's intervals cover the truth, and its two tests accuse no one falsely.

use dropwake::internal::memory_p_value;
use rand::SeedableRng;
use rand::rngs::StdRng;
use serde_json::{Value, json};

use crate::camera::{Experiment, covers, log_error};
use crate::memoryless;

fn fitted(experiment: &Experiment, flags: Value) -> Value {
    experiment.fit(&experiment.film(&mut StdRng::seed_from_u64(1)), flags).unwrap()
}

fn small(swimmer: &str) -> Experiment {
    Experiment { tracks: 12, frames: 150, ..Experiment::usual(swimmer) }
}

#[test]
fn intervals_cover_the_truth_through_coarse_noisy_blurred_and_ragged_frames() {
    let mut missed = Vec::new();
    for (mu, speed, frame_time, tracking_error, exposure) in [
        (0.05, 3.0, 0.25, 0.1, 0.0),
        (1.0, 9.0, 0.2, 0.05, 1.0),
        (8.0, 6.0, 0.05, 0.03, 0.5),
        (0.5, 5.0, 0.02, 0.1, 0.0),
    ] {
        let experiment = Experiment {
            frame_time,
            tracking_error,
            exposure,
            is_ragged: true,
            ..small(&format!("mu = {mu:?}\nspeed = {speed:?}"))
        };
        let fit = fitted(&experiment, json!({}));
        assert_eq!(fit["rejected"], false, "{fit}");
        assert!(log_error(&fit["parameters"]["speed"]).unwrap() < 0.05, "{fit}");
        let truth =
            [("mu", mu), ("speed", speed), ("epsilon", 0.5625), ("tracking_error", tracking_error)];
        missed.extend(
            truth.into_iter().filter(|&(name, value)| !covers(&fit["parameters"][name], value)),
        );
    }
    // Of 16 intervals that cover 95 times in 100, four or more miss under once in 100.
    assert!(missed.len() < 4, "{missed:?}");
}

#[test]
fn mu_is_measured_nearly_as_well_as_a_whole_path_allows() {
    let mu = &fitted(&Experiment::usual("mu = 1"), json!({}))["parameters"]["mu"];
    let error = log_error(mu).unwrap();
    // The Cramér–Rao bound for these paths, seen continuously, is 0.059.
    assert!(
        (0.059..1.5 * 0.059).contains(&error)
            && mu["value"].as_f64().unwrap().ln().abs() < 3.0 * error,
        "{mu}"
    );
}

#[test]
fn a_trail_that_outlasts_the_tracks_gives_only_a_bound() {
    // Tracks so few and short often never meet their trail, which must not pass for a sign that it fades.
    let (experiment, mut random) =
        (Experiment { tracks: 8, ..small("mu = 0.0001") }, StdRng::seed_from_u64(1));
    let fits: Vec<Value> =
        (0..6).map(|_| experiment.fit(&experiment.film(&mut random), json!({})).unwrap()).collect();
    let is_one_sided = |found: &Value| {
        found["mu"]["value"].is_null()
            && found["mu"]["low"].is_null()
            && found["mu"]["high"].is_f64()
            && found["nu"]["high"].is_null()
            && found["nu"]["low"].is_f64()
            && found["speed"]["value"].is_f64()
    };
    // Two of six miss or are rejected about once in 30.
    assert!(fits.iter().filter(|fit| is_one_sided(&fit["parameters"])).count() >= 5, "{fits:?}");
}

#[test]
fn freed_terms_are_found_and_held_ones_kept() {
    let fit = fitted(
        &small("mu = 0.3"),
        json!({ "radius": 1.5, "free": "radius", "fix": { "tracking_error": 0.02 } }),
    );
    assert!(
        covers(&fit["physical"]["radius"], 1.0) && !covers(&fit["physical"]["radius"], 1.3),
        "{fit}"
    );
    assert_eq!(
        fit["parameters"]["tracking_error"],
        json!({ "value": 0.02, "low": 0.02, "high": 0.02 })
    );

    let fit =
        fitted(&small("mu = 0.1\ndecay = 2"), json!({ "free": "decay", "fix": { "mu": 0.1 } }));
    assert!(
        covers(&fit["parameters"]["decay"], 2.0) && !covers(&fit["parameters"]["decay"], 0.0),
        "{fit}"
    );

    let fit = fitted(
        &Experiment { tracks: 20, ..small("mu = 0.1\nnu = 10\npropulsion = 4\ntau = 1") },
        json!({ "free": "motor", "fix": { "mu": 0.1 } }),
    );
    assert!(
        covers(&fit["parameters"]["propulsion"], 4.0)
            && !covers(&fit["parameters"]["propulsion"], 2.0),
        "{fit}"
    );
}

#[test]
fn a_false_model_is_rejected_first_and_gives_no_numbers() {
    let camera = Experiment { tracks: 24, ..small("") };
    for (kind, misfit) in [("unequal speeds", "speeds"), ("circling", "circling")] {
        let fit = camera
            .fit(&memoryless::film(kind, &camera, &mut StdRng::seed_from_u64(1)), json!({}))
            .unwrap();
        assert!(
            fit["answers"][0].as_str().unwrap().contains("is rejected")
                && fit["misfits"].to_string().contains(misfit),
            "{fit}"
        );
        assert!(
            fit["parameters"]
                .as_object()
                .unwrap()
                .values()
                .all(|interval| *interval == json!({ "value": null, "low": null, "high": null }))
        );
    }
}

#[test]
fn memory_is_found_only_where_it_is() {
    let (camera, mut random) =
        (Experiment { tracks: 16, ..Experiment::usual("") }, StdRng::seed_from_u64(1));
    for kind in memoryless::KINDS {
        let fired = (0..20)
            .filter(|_| {
                memory_p_value(&memoryless::film(kind, &camera, &mut random), 16).unwrap() <= 0.05
            })
            .count();
        // At 5%, five or more of 20 come three times in 1,000.
        assert!(fired < 5, "{kind}: {fired}");
    }
    let model = Experiment::usual("mu = 0.1");
    assert!((0..5).all(|_| memory_p_value(&model.film(&mut random), 64).unwrap() < 0.01));
}
