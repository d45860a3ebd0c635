//! A quick slice of benches/experiments: `fit` on recordings of many droplets, between walls, and of a model that is not quite true.

use dropwake::Settings;
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use serde_json::{Value, json};

use crate::camera::{Experiment, covers, log_error, normal};
use crate::memoryless;

const STEERING: &str = "nu = 0\npropulsion = 6\ntau = 4\nsteering = 30";

/// The frames from t = 5 on, with a tracking error, as `[frame][track]`.
fn filmed(config: &str, frames: usize, seed: u64) -> (Experiment, Vec<[f64; 2]>) {
    let settings = Settings::from_toml(config).unwrap().set("backend", "cpu").set("seed", seed);
    let timed = settings.set("save_every", 0.1).set("duration", (frames + 49) as f64 / 10.0);
    let paths = dropwake::simulate(&timed).unwrap();
    let tracks = paths.positions().len() / (frames + 50);
    let mut random = StdRng::seed_from_u64(seed);
    let seen = paths.positions()[50 * tracks..].iter();
    let seen = seen.map(|point| point.map(|at| at + 0.02 * normal(&mut random))).collect();
    (Experiment { tracks, frames, ..Experiment::usual("") }, seen)
}

fn fitted(config: &str, frames: usize, flags: Value) -> Value {
    let (camera, seen) = filmed(config, frames, 1);
    camera.fit(&seen, flags).unwrap()
}

fn crowd(swimmer: &str) -> String {
    format!(
        "model = 'grid'\nstencil = 'wide'\nbox = 80\ndroplets = 14\ntrajectories = 1\n{swimmer}"
    )
}

/// Within three standard errors, which fails by chance 3 times in 1,000.
fn is_near(interval: &Value, truth: f64) -> bool {
    log_error(interval)
        .is_some_and(|error| (interval["value"].as_f64().unwrap() / truth).ln().abs() < 3.0 * error)
}

fn says(fit: &Value, words: &str) -> bool {
    fit["answers"].to_string().contains(words)
}

#[test]
fn the_neighbours_give_mu_whatever_drives_the_swimmer() {
    for (mu, motor) in [(0.1, ""), (1.0, ""), (0.3, STEERING)] {
        let fit =
            fitted(&crowd(&format!("mu = {mu:?}\n{motor}")), 300, json!({ "only": "response" }));
        let found = &fit["response"];
        assert!(fit["memory_p_value"].as_f64().unwrap() < 0.001, "{fit}");
        // An interval that spans a factor of 4 stands for an error of 0.35.
        assert!(is_near(&found["mu"], mu) && log_error(&found["mu"]).unwrap() < 0.35, "{fit}");
        assert!(found["strength"]["low"].as_f64().unwrap() > 0.0 && fit["replicas"] == 0, "{fit}");
    }
}

#[test]
fn a_swimmer_that_follows_trails_has_a_negative_strength_and_no_mu() {
    let follower = "mu = 0.3\nnu = 0\npropulsion = 6\ntau = 4\nsteering = -13\ntrajectories = 128";
    let (camera, mut seen) = filmed(follower, 150, 1);
    // Each has a place of its own.
    seen.iter_mut()
        .zip((0..128).cycle())
        .for_each(|(point, track)| point[0] += 500.0 * f64::from(track));
    let fit = camera.fit(&seen, json!({ "only": "response" })).unwrap();
    assert!(fit["response"]["strength"]["high"].as_f64().unwrap() < 0.0, "{fit}");
    assert!(says(&fit, "turn towards") && fit["response"]["mu"]["high"].is_null(), "{fit}");
}

#[test]
fn pillars_and_a_curvature_that_wanders_are_no_trail() {
    let camera = Experiment { tracks: 12, frames: 400, ..Experiment::usual("") };
    let mut random = StdRng::seed_from_u64(1);
    for kind in ["among pillars", "wandering curvature"] {
        let fires = |_: &usize| {
            let seen = memoryless::film(kind, &camera, &mut random);
            dropwake::internal::memory_p_value(&seen, camera.tracks).unwrap() <= 0.05
        };
        // At 5%, four or more of 12 come twice in 1,000.
        assert!((0..12).filter(fires).count() < 4, "{kind}");
    }
}

#[test]
fn a_crowd_gets_mu_from_its_response_and_no_other_parameter() {
    let fit = fitted(&crowd("mu = 0.3"), 200, json!({}));
    assert!(says(&fit, "each other's trails") && fit["rejected"] == false, "{fit}");
    assert!(is_near(&fit["parameters"]["mu"], 0.3), "{fit}");
    assert_eq!(fit["parameters"]["mu"], fit["response"]["mu"]);
    assert!(fit["parameters"]["speed"]["low"].is_null(), "{fit}");
}

#[test]
fn a_current_that_moves_old_trail_widens_the_response() {
    let (camera, mut seen) = filmed(&crowd("mu = 0.1"), 300, 1);
    for (index, point) in seen.iter_mut().enumerate() {
        point[0] += 0.05 * (index / camera.tracks) as f64;
    }
    let fit = camera.fit(&seen, json!({ "only": "response" })).unwrap();
    assert!(says(&fit, "widened for a current") && covers(&fit["response"]["mu"], 0.1), "{fit}");
}

#[test]
fn tracks_that_break_into_scraps_still_give_the_response() {
    let (camera, mut seen) = filmed(&crowd("mu = 0.3"), 300, 2);
    let mut random = StdRng::seed_from_u64(2);
    // The first track keeps pieces of one to nine frames, and the others lose single frames.
    for (index, point) in seen.iter_mut().enumerate() {
        let (frame, track) = (index / camera.tracks, index % camera.tracks);
        if track == 0 && frame % 30 > frame / 34 || random.random_ratio(1, 20) {
            *point = [f64::NAN; 2];
        }
    }
    let fit = camera.fit(&seen, json!({ "only": "response" })).unwrap();
    assert!(is_near(&fit["response"]["mu"], 0.3), "{fit}");
}

#[test]
fn walls_are_left_out_and_mu_is_still_given() {
    let boxed = "model = 'grid'\nstencil = 'wide'\nbox = 40\nmu = 1\ntrajectories = 24";
    let fit = fitted(boxed, 200, json!({}));
    assert!(says(&fit, "near it are left out") && is_near(&fit["parameters"]["mu"], 1.0), "{fit}");
}

#[test]
fn unequal_droplets_are_allowed_for() {
    let usual = dropwake::theory::nu_for_speed(1.0, 6.0, 1.0).unwrap();
    let films = [0.75, 1.0, 1.25].into_iter().zip(1..).map(|(share, seed)| {
        filmed(&format!("mu = 1\nnu = {:?}\ntrajectories = 6", share * usual), 150, seed).1
    });
    let films: Vec<_> = films.collect();
    let seen: Vec<[f64; 2]> = (0..150)
        .flat_map(|frame| films.iter().flat_map(move |film| film[6 * frame..][..6].to_vec()))
        .collect();
    let fit = Experiment { tracks: 18, frames: 150, ..Experiment::usual("") }
        .fit(&seen, json!({}))
        .unwrap();
    assert!(says(&fit, "speeds that differ") && is_near(&fit["parameters"]["mu"], 1.0), "{fit}");
}

#[test]
fn a_vortex_is_named() {
    let (camera, mut seen) = filmed("mu = 1\ntrajectories = 24", 150, 1);
    // It turns the liquid at the distance r by 0.004 exp(−r²/3200) a frame, which is up to a sixth of V.
    for (index, [x, y]) in seen.iter_mut().enumerate() {
        let turned = 0.004 * (index / camera.tracks) as f64 * (-(*x * *x + *y * *y) / 3200.0).exp();
        let (sin, cos) = turned.sin_cos();
        (*x, *y) = (*x * cos - *y * sin, *x * sin + *y * cos);
    }
    let fit = camera.fit(&seen, json!({})).unwrap();
    assert!(says(&fit, "as in a current") && covers(&fit["parameters"]["mu"], 1.0), "{fit}");
}

#[test]
fn a_chemical_that_leaves_the_plane_is_covered_or_told_apart() {
    let undeclared = fitted("mu = 1\nchemical_dimensions = 3\ntrajectories = 20", 150, json!({}));
    assert!(
        says(&undeclared, "cover both") || says(&undeclared, "a decay is fitted"),
        "{undeclared}"
    );
    assert!(covers(&undeclared["parameters"]["mu"], undeclared["mu_in_3d"].as_f64().unwrap()));
    assert!(is_near(&undeclared["parameters"]["mu"], 1.0), "{undeclared}");

    let deep = "mu = 3\nchemical_dimensions = 3\ntrajectories = 12";
    let fit = fitted(deep, 150, json!({ "free": "dimensions" }));
    assert_eq!(fit["parameters"]["dimensions"], json!({ "value": 3.0, "low": 3.0, "high": 3.0 }));
    assert!(is_near(&fit["parameters"]["mu"], 3.0), "{fit}");
    assert!(fit["config"].as_str().unwrap().contains("chemical_dimensions = 3"), "{fit}");
}

#[test]
fn the_advice_for_a_rejected_model_mends_it() {
    // The first is found by fitting each term, and the second from a rival's few replicas.
    for (swimmer, radius, term) in [
        ("mu = 0.3\ntrajectories = 14", 1.5, "radius"),
        ("mu = 0.3\ndecay = 0.6\ntrajectories = 32", 1.0, "decay"),
    ] {
        let (camera, seen) = filmed(swimmer, 150, 1);
        let first = camera.fit(&seen, json!({ "radius": radius })).unwrap();
        assert!(
            first["rejected"] == true && says(&first, &format!("try --free {term}")),
            "{first}"
        );
        let mended = camera.fit(&seen, json!({ "radius": radius, "free": term })).unwrap();
        assert!(
            mended["rejected"] == false && covers(&mended["physical"]["diffusivity"], 0.3),
            "{mended}"
        );
    }
}
