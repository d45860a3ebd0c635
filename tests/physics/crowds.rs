//! Contacts and the wide stencil.

use std::f64::consts::{PI, TAU};

use dropwake::Settings;

use crate::paths::{ALL, TUNED, distance, frame, last_frame, simulate, widest_gap};

fn nearest(a: [f64; 2], b: [f64; 2], period: f64) -> f64 {
    distance([0, 1].map(|axis| a[axis] - period * ((a[axis] - b[axis]) / period).round()), b)
}

#[test]
fn a_pair_parts_at_twice_the_stiffness_across_a_periodic_edge() {
    let config = "model = 'grid'; nu = 0; epsilon = 0; boundary = 'periodic'; box = 2000; repulsion = 4; diameter = 3; start = [[999.5, 7], [-999.5, 7]]; duration = 0.25; trajectories = 1";
    for backend in ALL {
        let paths = simulate(backend, config);
        let expected = 3.0 - 2.0 * (1.0 - 2.0 * 4.0 * 0.00125f64).powi(200);
        // A place is held to 2⁻³² of the box, which is 5e-7.
        assert!(
            (nearest(last_frame(&paths)[0], last_frame(&paths)[1], 2000.0) - expected).abs() < 2e-6,
            "{backend}"
        );
    }
}

#[test]
fn a_pairs_distance_has_boltzmanns_weight() {
    let config = "model = 'grid'; nu = 0; boundary = 'periodic'; box = 5; droplets = 2; repulsion = 1; dt = 0.01; duration = 5; save_every = 5; trajectories = 4000";
    let inside: f64 = (0..2000)
        .map(|bin| (f64::from(bin) + 0.5) / 1000.0)
        .map(|r| TAU * r * (-(2.0 - r).powi(2) / 0.5625).exp() / 1000.0)
        .sum();
    let expected = inside / (inside + 25.0 - 4.0 * PI);
    for backend in TUNED {
        let paths = simulate(backend, config);
        let share = last_frame(&paths)
            .chunks(2)
            .filter(|pair| nearest(pair[0], pair[1], 5.0) < 2.0)
            .count() as f64
            / 4000.0;
        assert!(
            (share - expected).abs() < 4.0 * (expected * (1.0 - expected) / 4000.0).sqrt(),
            "{backend}: {share} for {expected}"
        );
    }
}

/// Several bands and shares on the CPU, and on the GPU more droplets than one axis of a dispatch takes.
#[test]
fn a_large_crowd_follows_the_reference_with_the_same_bits_for_any_threads() {
    for boundary in ["periodic", "reflecting"] {
        let config = format!(
            "model = 'grid'; stencil = 'wide'; boundary = '{boundary}'; box = 339; droplets = 33000; placement = 'lattice'; repulsion = 100; mu = 1; nu = 5; propulsion = 9; tau = 1; steering = 2; duration = 0.005; trajectories = 1"
        );
        let exact = simulate("reference", &config);
        for backend in TUNED {
            // Four steps, each rounded at 1e-7.
            assert!(
                widest_gap(simulate(backend, &config).positions(), exact.positions()) < 2e-6,
                "{boundary} on {backend}"
            );
        }
        let [one, three] =
            [1, 3].map(|threads| simulate("cpu", &format!("{config}; threads = {threads}")));
        assert!(one.positions() == three.positions());
    }
}

#[test]
fn no_neighbour_is_dropped_from_a_cell_of_thousands() {
    let starts: Vec<String> = (0..3000)
        .map(|n| {
            format!("[{:?}, {:?}]", 0.3 * f64::from(n).sin(), 0.3 * (2.7 * f64::from(n)).cos())
        })
        .collect();
    let config = format!(
        "model = 'grid'; nu = 0; box = 50; repulsion = 0.01; start = [{}]; duration = 0.00125; save_force = true; trajectories = 1",
        starts.join(", ")
    );
    let exact = simulate("reference", &config);
    for backend in TUNED {
        // One neighbour of these gives at least 0.011.
        assert!(
            widest_gap(&simulate(backend, &config).forces()[..3000], &exact.forces()[..3000])
                < 1e-3,
            "{backend}"
        );
    }
}

#[test]
fn random_starts_do_not_overlap_or_are_refused() {
    for (droplets, side, boxes) in [(1000, 80.0, 2), (5, 5.7, 200)] {
        let config = format!(
            "model = 'grid'; nu = 0; boundary = 'periodic'; box = {side:?}; droplets = {droplets}; repulsion = 9; duration = 0.00125; trajectories = {boxes}"
        );
        let paths = simulate("cpu", &config);
        for starts in frame(&paths, 0).chunks(droplets) {
            assert!((0..droplets).all(|one| (0..one).all(|other| nearest(
                starts[one],
                starts[other],
                side
            ) >= 2.0)));
        }
    }
    let dense =
        Settings::from_toml("model = 'grid'\nbox = 80\ndroplets = 1200\nrepulsion = 9").unwrap();
    assert!(
        dropwake::simulate(&dense)
            .is_err_and(|refusal| refusal.to_string().contains("--placement lattice"))
    );
}

#[test]
fn a_field_that_nothing_senses_changes_no_path() {
    let config = "model = 'grid'; nu = 0; mu = 1; box = 12; droplets = 9; repulsion = 20; propulsion = 4; tau = 1; duration = 0.25; trajectories = 2";
    for backend in ALL {
        let (skipped, saved) =
            (simulate(backend, config), simulate(backend, &format!("{config}; save_field = 0.25")));
        assert!(
            skipped.positions() == saved.positions() && saved.fields().iter().any(|&c| c > 0.1),
            "{backend}"
        );
    }
}

/// The paper's stencil at a quarter of its cell has a sixteenth of its error, or at a wall a quarter.
#[test]
fn the_wide_stencil_is_at_least_as_accurate_as_the_default_at_walls_and_without() {
    for (boundary, chemical) in [
        ("periodic", "mu = 2"),
        ("reflecting", "mu = 2"),
        ("reflecting", "mu = 0.02; source = 2"),
        ("reflecting", "mu = 1; decay = 2"),
    ] {
        let config = format!(
            "model = 'grid'; boundary = '{boundary}'; box = 9; {chemical}; propulsion = 5; tau = 1; droplets = 3; dt = 0.0004; save_every = 0.02; duration = 1.5; save_force = true; trajectories = 4"
        );
        let unsensed = simulate("cpu", &format!("{config}; nu = 0"));
        // So weak a response leaves the paths alike, and what it adds to the drift is the push.
        let push = |grid: &str| -> Vec<[f64; 2]> {
            let paths = simulate("cpu", &format!("{config}; nu = 1e-6; {grid}"));
            paths
                .forces()
                .iter()
                .zip(unsensed.forces())
                .map(|(with, without)| [0, 1].map(|axis| (with[axis] - without[axis]) * 1e6))
                .collect()
        };
        let fine = push("cell = 0.0625");
        let error = |grid: &str| {
            push(grid).iter().zip(&fine).map(|(&a, &b)| distance(a, b).powi(2)).sum::<f64>().sqrt()
        };
        let (wide, paper) = (error("stencil = 'wide'"), error("stencil = 'paper'"));
        assert!(wide < paper, "{boundary}, {chemical}: {wide} against {paper}");
    }
}

#[test]
fn the_wide_stencil_leaves_only_the_time_steps_error_and_keeps_what_is_released() {
    for backend in TUNED {
        let with_step = |dt: f64| {
            let swimmer = format!("mu = 5; nu = 7; duration = 1.5; trajectories = 3; dt = {dt}");
            let paths = simulate(
                backend,
                &format!(
                    "{swimmer}; model = 'grid'; stencil = 'wide'; boundary = 'periodic'; box = 45; save_field = 1.5"
                ),
            );
            (widest_gap(paths.positions(), simulate("reference", &swimmer).positions()), paths)
        };
        let ((coarse, _), (fine, paths)) = (with_step(0.005), with_step(0.000625));
        // A first-order error falls eightfold. The two steps have different noise, which is worth a factor of two.
        assert!(fine < coarse / 4.0, "{backend}: {coarse} and {fine}");
        let total: f64 =
            paths.fields()[3 * 3600..][..3600].iter().map(|&c| f64::from(c) * 0.5625).sum();
        assert!((total / (TAU * 5.0 * 1.5) - 1.0).abs() < 1e-4, "{backend}: {total}");
    }
}
