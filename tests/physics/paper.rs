//! The paper's droplet and the ABP.

use std::f64::consts::{PI, TAU};

use dropwake::theory;

use crate::paths::{ALL, TUNED, distance, frame, last_frame, simulate, widest_gap};

/// How far the mean square distance from the origin is from `expected`, in standard errors.
fn z_score(positions: &[[f64; 2]], expected: f64) -> f64 {
    let (squares, count) = (positions.iter().map(|[x, y]| x * x + y * y), positions.len() as f64);
    let mean = squares.clone().sum::<f64>() / count;
    (mean - expected).abs()
        / (squares.map(|square| (square - mean).powi(2)).sum::<f64>() / (count * (count - 1.0)))
            .sqrt()
}

#[test]
fn a_quiet_droplet_reaches_the_steady_speed() {
    for backend in TUNED {
        let paths = simulate(
            backend,
            "mu = [0.01, 1, 5]; speed = 6; epsilon = 1e-8; duration = 60; save_every = 1; trajectories = 1",
        );
        for (&before, &after) in frame(&paths, 59).iter().zip(frame(&paths, 60)) {
            // The tree's tolerance: an error in the force changes the speed by no more.
            assert!((distance(before, after) / 6.0 - 1.0).abs() < 1e-3, "{backend}");
        }
    }
}

#[test]
fn the_tree_holds_its_tolerance_at_the_corners_of_its_range() {
    let corners = [
        "mu = [0.001, 100]; speed = [0.5, 20]; epsilon = [1e-8, 10]; dt = 0.02; duration = 40",
        "mu = [0.001, 100]; speed = [0.5, 20]; epsilon = [1e-8, 10]; dt = 1e-4; duration = 0.5",
        "mu = [0.1, 20]; speed = [1, 6]; gravity = [0, 3]; wall = true; start = [0, 1]; duration = 5",
    ];
    for (backend, tolerance) in [("cpu", 1e-5), ("cpu", 1e-3), ("cpu", 1e-2), ("gpu", 1e-4)] {
        for corner in corners {
            let paths = simulate(
                backend,
                &format!("{corner}; tolerance = {tolerance}; trajectories = 1; save_every = 0.1"),
            );
            let summary = paths.summary();
            assert!(
                summary.force_error.unwrap() < tolerance
                    && summary.force_error_worst.unwrap() < 10.0 * tolerance,
                "{corner}: {summary:?}"
            );
        }
    }
}

#[test]
fn precision_holds_late_in_a_run_and_far_from_the_origin() {
    for (backend, duration) in [("cpu", 10_000), ("gpu", 1000)] {
        let paths = simulate(
            backend,
            &format!("duration = {duration}; save_every = 100; trajectories = 2"),
        );
        assert!(paths.summary().force_error.unwrap() < 1e-3, "{:?}", paths.summary());
        let [near, far] = ["0, 0", "1e7, -1e7"].map(|start| {
            simulate(backend, &format!("start = [{start}]; duration = 5; trajectories = 2"))
        });
        let shifted: Vec<[f64; 2]> =
            far.positions().iter().map(|[x, y]| [x - 1e7, y + 1e7]).collect();
        // One rounding of an f64 near 1e7.
        assert!(widest_gap(near.positions(), &shifted) < 2e-9);
    }
}

#[test]
fn a_longer_run_begins_with_the_shorter_one() {
    let [short, long] = [3, 40]
        .map(|duration| simulate("cpu", &format!("duration = {duration}; trajectories = 3")));
    assert_eq!(short.positions(), &long.positions()[..short.positions().len()]);
}

#[test]
fn a_long_path_does_not_depend_on_its_neighbours() {
    let [alone, among] = [1, 40].map(|count| {
        simulate("cpu", &format!("duration = 1500; save_every = 500; trajectories = {count}"))
    });
    assert_eq!(last_frame(&alone)[0], last_frame(&among)[0]);
}

#[test]
fn a_window_reports_what_it_truncates() {
    let summary =
        simulate("cpu", "mu = 10; speed = 2; window = 1; duration = 20; trajectories = 4")
            .summary()
            .clone();
    assert!(
        summary.force_error.unwrap() > 0.1 && summary.warnings[0].contains("truncates"),
        "{summary:?}"
    );
}

#[test]
fn both_ends_of_mu_at_fixed_nu_are_brownian() {
    // The step must resolve 1/μ.
    for limit in ["mu = 0", "mu = 1e-7", "mu = 1e5; dt = 1e-6; duration = 0.01; save_every = 0.01"]
    {
        let paths = simulate("cpu", &format!("{limit}; nu = 7; trajectories = 2000"));
        let z = z_score(last_frame(&paths), 2.0 * 0.5625 * paths.times().last().unwrap());
        assert!(z < 4.0, "{limit}: {z}");
    }
}

#[test]
fn abp_follows_its_formula() {
    for backend in ALL {
        let paths = simulate(
            backend,
            "model = 'abp'; speed = 3; tau = 0.5; dt = 0.005; duration = 8; save_every = 0.5; trajectories = 2000",
        );
        for index in [1, 4, 16] {
            assert!(
                z_score(
                    frame(&paths, index),
                    theory::abp_msd(paths.times()[index], 3.0, 0.5, 0.5625)
                ) < 4.0,
                "{backend}"
            );
        }
    }
}

#[test]
fn a_droplet_hovers_below_the_critical_load_and_sinks_above_it() {
    let modes =
        [("reference", "full"), ("cpu", "tree"), ("cpu", "full"), ("gpu", "tree"), ("gpu", "full")];
    let critical = theory::hover(1.0, 0.0, 1.0).unwrap().critical_gravity;
    for (backend, memory) in modes {
        let loads = format!("gravity = [{}, {}]", 0.7 * critical, 1.1 * critical);
        let paths = simulate(
            backend,
            &format!(
                "memory = '{memory}'; mu = 20; nu = 1; epsilon = 0; wall = true; {loads}; start = [0, 2]; dt = 0.005; duration = 30; trajectories = 1"
            ),
        );
        let (height, &[light, heavy]) = (
            theory::hover(1.0, 0.7 * critical, 1.0).unwrap().stable_height.unwrap(),
            last_frame(&paths),
        ) else {
            panic!()
        };
        // The trail older than the run, which theory counts, would add h²/(μT) = 0.8% to the lift.
        assert!(
            (light[1] / height - 1.0).abs() < 0.015 && heavy[1] < 0.02,
            "{backend} {memory}: {light:?} {heavy:?}"
        );
        assert!(paths.positions().iter().all(|position| position[1] >= 0.0));
    }
}

#[test]
fn each_droplet_adds_two_pi_mu_phi_to_the_field() {
    for backend in ALL {
        for (droplets, boundary) in [
            ("droplets = 1", "periodic"),
            ("droplets = 7", "periodic"),
            ("box = 30; start = [[-1, 0], [1, 1]]", "reflecting"),
        ] {
            let paths = simulate(
                backend,
                &format!(
                    "model = 'grid'; mu = 3; phi = 2; nu = 1; cell = 0.5; boundary = '{boundary}'; {droplets}; duration = 0.25; save_field = 0.25; trajectories = 1"
                ),
            );
            let total: f64 = paths.fields()[paths.fields().len() / 2..]
                .iter()
                .map(|&c| f64::from(c) * 0.25)
                .sum();
            // Thousands of f32 nodes, each rounded at each of 200 steps.
            assert!(
                (total / (TAU * 3.0 * 2.0 * 0.25 * paths.droplets() as f64) - 1.0).abs() < 1e-4,
                "{backend}, {droplets}: {total}"
            );
        }
    }
}

#[test]
fn the_grid_converges_at_second_order_and_to_the_trail_model() {
    let case = "mu = 2; nu = 7; dt = 0.00025; duration = 1; trajectories = 2";
    let [coarse, middle, fine] = [0.5, 0.25, 0.125]
        .map(|cell| simulate("cpu", &format!("{case}; model = 'grid'; box = 28; cell = {cell}")));
    let changes = [(&coarse, &middle), (&middle, &fine)]
        .map(|(a, b)| widest_gap(a.positions(), b.positions()));
    // The next term is smaller by about cell²/4, which is 6% at the coarsest.
    assert!((changes[0] / changes[1] / 4.0 - 1.0).abs() < 0.1, "{changes:?}");
    // At second order a third of the last change remains.
    let remaining = widest_gap(
        fine.positions(),
        simulate("cpu", &format!("{case}; memory = 'full'")).positions(),
    );
    assert!(remaining < changes[1] / 2.0, "{remaining}");
}

#[test]
fn two_droplets_repel_as_the_two_source_integral_says() {
    // With ν tiny they stay put, and the integral is F = 2πνφ [exp(−d²/4a) − exp(−d²/4)]/d, a = 1 + μt.
    let (nu, apart, a) = (1e-6, 3.0f64, 1.0 + 2.0 * 0.5);
    let exact =
        2.0 * PI * nu * ((-apart * apart / (4.0 * a)).exp() - (-apart * apart / 4.0).exp()) / apart;
    for backend in ALL {
        let paths = simulate(
            backend,
            &format!(
                "model = 'grid'; mu = 2; nu = {nu}; epsilon = 0; box = 20; start = [[-1.5, 0], [1.5, 0]]; duration = 0.5; save_force = true; trajectories = 1"
            ),
        );
        let [left, right] = paths.forces()[paths.forces().len() - 2..] else { panic!() };
        // Central differences err by about cell²/6 = 1%.
        assert!(
            distance(left, [-exact, 0.0]) < 0.01 * exact
                && distance(right, [exact, 0.0]) < 0.01 * exact,
            "{backend}: {right:?}, {exact}"
        );
    }
}

#[test]
fn a_frozen_gradient_and_gravity_give_a_constant_drift() {
    for backend in ALL {
        let paths = simulate(
            backend,
            "model = 'grid'; mu = 0; nu = 0.1; epsilon = 0; box = 20; cell = 0.5; initial_gradient = [1, 0]; gravity = 0.5; duration = 1; trajectories = 1",
        );
        // F = −ν ∫G dy ∇c = −2πν∇c, to the precision of f32.
        assert!(distance(last_frame(&paths)[0], [-TAU * 0.1, -0.5]) < 1e-5, "{backend}");
    }
}

#[test]
fn droplets_stay_in_a_box_that_their_steps_overshoot() {
    let case = "model = 'grid'; mu = 0; nu = 0; epsilon = 20000; box = 4; cell = 0.5; duration = 0.1; save_every = 0.00125; trajectories = 3";
    let exact = simulate("reference", case);
    assert!(exact.positions().iter().flatten().all(|value| value.abs() <= 2.0));
    for backend in TUNED {
        // Eighty steps of up to 20 radii, in f32.
        assert!(
            widest_gap(simulate(backend, case).positions(), exact.positions()) < 1e-4,
            "{backend}"
        );
    }
}

#[test]
fn a_crowd_has_the_same_bits_on_any_threads() {
    let case = "model = 'grid'; mu = 5; nu = 7; box = 64; boundary = 'periodic'; droplets = 400; duration = 0.02; trajectories = 1";
    for backend in TUNED {
        let [one, many] =
            [1, 3].map(|threads| simulate(backend, &format!("{case}; threads = {threads}")));
        assert_eq!(one.positions(), many.positions());
    }
}
