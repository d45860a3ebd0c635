//! The general swimmer: a free source, decay, depth, attraction and the motor.

use std::f64::consts::{PI, TAU};

use dropwake::Paths;

use crate::paths::{ALL, TUNED, distance, frame, last_frame, simulate, widest_gap};

/// f32 rounds a position by 1e-7 a step, and a heading by as much, over a path of ten radii.
const F32_GAP: f64 = 5e-5;

fn last_speeds(paths: &Paths) -> Vec<f64> {
    let count = paths.times().len();
    let times = paths.times();
    let ends = frame(paths, count - 2).iter().zip(last_frame(paths));
    ends.map(|(&from, &to)| distance(from, to) / (times[count - 1] - times[count - 2])).collect()
}

/// A file with a square field whose rows are all this one.
fn field_of_rows(row: &[f64]) -> tempfile::TempPath {
    let path = tempfile::NamedTempFile::new().unwrap().into_temp_path();
    let file = hdf5::File::create(&path).unwrap();
    file.new_dataset::<f64>()
        .shape([row.len(); 2])
        .create("c")
        .unwrap()
        .write_raw(&row.repeat(row.len()))
        .unwrap();
    path
}

#[test]
fn a_motor_that_feels_nothing_is_the_abp_path_for_path() {
    let shared = "tau = 0.7; duration = 2; dt = 0.005; trajectories = 3";
    for backend in ALL {
        for (scheme, model) in [
            ("euler", "mu = 1"),
            ("heun", "mu = 1"),
            ("implicit", "mu = 1"),
            ("euler", "window = 0.5"),
            ("heun", "memory = 'full'"),
            ("euler", "model = 'grid'; boundary = 'periodic'; box = 6; cell = 0.5"),
        ] {
            let abp = simulate(
                backend,
                &format!("{shared}; scheme = '{scheme}'; model = 'abp'; speed = 5"),
            );
            let motor = simulate(
                backend,
                &format!("{shared}; scheme = '{scheme}'; {model}; nu = 0; propulsion = 5"),
            );
            let gap = widest_gap(motor.positions(), abp.positions());
            assert!(gap < F32_GAP, "{backend}, {scheme}, {model}: {gap}");
        }
    }
}

#[test]
fn the_grid_follows_the_trail_at_second_order_in_the_cell() {
    for terms in [
        "mu = 2; nu = 8; decay = 1; propulsion = 2; tau = 3; steering = 2",
        "mu = 0; source = 2; nu = -1; propulsion = 3; tau = 1; steering = -1",
        "mu = 0.5; source = 3; nu = 2; decay = 0.01",
    ] {
        let shared = format!("{terms}; duration = 1.5; dt = 0.0005; trajectories = 1");
        let trail = simulate("reference", &shared);
        for backend in TUNED {
            let gap = |cell: f64| {
                let grid = format!(
                    "{shared}; model = 'grid'; box = 20; boundary = 'periodic'; cell = {cell}"
                );
                widest_gap(simulate(backend, &grid).positions(), trail.positions())
            };
            let coarse = gap(0.5);
            let fine = gap(0.25);
            // A ratio of 4, less the first-order lag of the source. The fine grid's force errs by cell²/12 of 10 radii.
            assert!(coarse > 3.0 * fine && fine < 0.06, "{backend}, {terms}: {coarse}, {fine}");
        }
    }
}

#[test]
fn a_decaying_box_fills_as_its_equation_says() {
    // A fast decay has settled, and one too slow for f32 at each step has barely begun on the initial field.
    for (decay, initial, droplets) in [(4.0, 0.0, 1), (4.0, 50.0, 3), (2e-6, 1e4, 1)] {
        let source = 1.5;
        let duration = 10.0;
        let side = 6.0;
        let file = field_of_rows(&[initial; 12]);
        let field = file.display();
        for backend in ALL {
            let paths = simulate(
                backend,
                &format!(
                    "model = 'grid'; boundary = 'periodic'; box = {side}; cell = 0.5; mu = 20; source = {source}; nu = 3; decay = {decay}; droplets = {droplets}; initial_field = '{field}'; dt = 0.01; duration = {duration}; save_field = {duration}; trajectories = 1"
                ),
            );
            let total: f64 = paths.fields()[144..].iter().map(|&c| f64::from(c) * 0.25).sum();
            let left = f64::exp(-decay * duration);
            let exact = initial * side * side * left
                + f64::from(droplets) * TAU * source / decay * (1.0 - left);
            // Ten roundings of the initial field, and half of one saved-up decay of 2⁻¹⁶ where it is slow.
            let allowed = 1e-5 * exact + 1e-6 * initial * side * side;
            assert!(
                (total - exact).abs() < allowed,
                "{backend}, decay {decay}: {total} against {exact}"
            );
        }
    }
}

#[test]
fn a_droplet_swims_just_above_the_threshold_and_stops_just_below_it() {
    // For a frozen trail J(V) = ∫ t exp(−kt − V²t²/4) dt, so the threshold is (π/2) s ν = k².
    let threshold = 4.0 / (PI / 2.0);
    // J(V) = 1/k² − 6V²/4k⁴ + 120V⁴/32k⁶ − …, which at 2% over the threshold gives this V, to 0.3%.
    let speed = 0.2324;
    for backend in TUNED {
        let paths = simulate(
            backend,
            &format!(
                "mu = 0; source = 1; decay = 2; nu = [{}, {}]; epsilon = 1e-10; dt = 0.01; duration = 800; save_every = 10; trajectories = 1",
                0.98 * threshold,
                1.02 * threshold
            ),
        );
        let [below, above] = last_speeds(&paths)[..] else { panic!() };
        // Near the threshold an error of 1e-3 in the force changes V by 1e-3/(2 × 0.02).
        assert!(below < 1e-3 && (above / speed - 1.0).abs() < 0.025, "{backend}: {below}, {above}");
    }
}

#[test]
fn speed_sets_nu_for_any_chemical() {
    for backend in TUNED {
        let paths = simulate(
            backend,
            "mu = [0, 2]; source = 0.5; decay = [0, 0.7]; chemical_dimensions = [2, 3]; speed = 4; epsilon = 1e-8; duration = 30; save_every = 1; trajectories = 1",
        );
        for speed in last_speeds(&paths) {
            // The tree's tolerance.
            assert!((speed / 4.0 - 1.0).abs() < 1e-3, "{backend}: {speed}");
        }
    }
}

#[test]
fn steering_turns_a_swimmer_from_a_laid_trail_or_towards_it() {
    // A ridge along x = 0 that is frozen, and that the swimmer adds nothing to.
    let row: Vec<f64> =
        (0..=32).map(|node| f64::exp(-(f64::from(node) / 2.0 - 8.0).powi(2) / 2.0)).collect();
    let file = field_of_rows(&row);
    let ridge = file.display();
    for backend in ALL {
        for steering in [-0.1, 0.1] {
            let paths = simulate(
                backend,
                &format!(
                    "model = 'grid'; box = 16; cell = 0.5; mu = 0; nu = 0; initial_field = '{ridge}'; start = [1.5, 0]; propulsion = 0.01; tau = 1e12; steering = {steering}; epsilon = 0; dt = 0.01; duration = 1; save_every = 1; save_force = true; trajectories = 8"
                ),
            );
            // f = −∫ G ∇c = π√2 (x/2) exp(−x²/4) along x, and θ' = −χ f sin θ, so tan(θ/2) falls as exp(−χft).
            let push = PI * 2f64.sqrt() * 0.75 * f64::exp(-1.5 * 1.5 / 4.0);
            let (first, last) = paths.headings().split_at(8);
            for (first, last) in first.iter().zip(last) {
                let rate = ((first / 2.0).tan() / (last / 2.0).tan()).ln();
                // Central differences err by cell²/6 of f″/f, which is 4%.
                assert!((rate / (steering * push) - 1.0).abs() < 0.05, "{backend}: {rate}");
            }
        }
    }
}

#[test]
fn a_swimmer_that_steers_from_its_own_trail_goes_further() {
    for backend in TUNED {
        let paths = simulate(
            backend,
            "mu = 0.02; source = 0.1; nu = 0; propulsion = 4; tau = 1; steering = [-8, 0, 20]; scheme = 'heun'; duration = 40; save_every = 40; trajectories = 96",
        );
        let log_distances = |point: &[[f64; 2]]| {
            let logs: Vec<f64> = point.iter().map(|&end| distance(end, [0.0; 2]).ln()).collect();
            let mean = logs.iter().sum::<f64>() / 96.0;
            (mean, logs.iter().map(|log| (log - mean).powi(2)).sum::<f64>() / (96.0 * 95.0))
        };
        let points: Vec<(f64, f64)> = last_frame(&paths).chunks(96).map(log_distances).collect();
        for pair in points.windows(2) {
            assert!(
                pair[1].0 - pair[0].0 > 3.0 * (pair[0].1 + pair[1].1).sqrt(),
                "{backend}: {points:?}"
            );
        }
    }
}

#[test]
fn weak_attraction_slows_diffusion_as_linear_theory_says() {
    // While it stays well within a radius, the trail returns C/k² of its motion, so D = (ε/2)/(1 − C/k²)².
    let epsilon = 1e-3;
    let feedback = -1.0;
    let count = 4096;
    let paths = simulate(
        "cpu",
        &format!(
            "mu = 0; source = 1; decay = 2; nu = {}; epsilon = {epsilon}; scheme = 'heun'; duration = 40; save_every = 20; trajectories = {count}",
            feedback * 4.0 / (PI / 2.0)
        ),
    );
    let squares =
        frame(&paths, 1).iter().zip(frame(&paths, 2)).map(|(&a, &b)| distance(a, b).powi(2));
    // The droplet also rattles about the trail's centre, which relaxes at the rate k(1 − feedback) = 4.
    let exact = 2.0 * epsilon * (20.0 / 4.0 + 0.75 / 4.0);
    let measured = squares.sum::<f64>() / f64::from(count);
    // Four standard errors: a square distance is exponentially distributed.
    assert!(
        (measured / exact - 1.0).abs() < 4.0 / f64::from(count).sqrt(),
        "{measured} against {exact}"
    );
}

#[test]
fn the_tree_holds_its_tolerance_with_every_term() {
    for (backend, tolerance) in [("cpu", 1e-5), ("cpu", 1e-3), ("gpu", 1e-4)] {
        for terms in [
            "mu = [0, 30]; decay = [0, 20]; nu = [-1, 30]",
            "mu = [0.01, 30]; chemical_dimensions = 3; nu = [-2, 0.01, 50]; wall = true; start = [0, 1]",
            "mu = 0.1; nu = 0; propulsion = [0.5, 15]; tau = [0.01, 100]; steering = [-20, 20]",
        ] {
            let paths = simulate(
                backend,
                &format!(
                    "source = 1; {terms}; tolerance = {tolerance}; dt = 0.005; duration = 5; trajectories = 1"
                ),
            );
            let error = paths.summary().force_error.unwrap();
            assert!(error > 0.0 && error < tolerance, "{backend}, {terms}: {error}");
        }
    }
}

#[test]
fn the_tree_holds_its_tolerance_for_a_motor_that_turns_within_a_few_of_heuns_steps() {
    for motor in [
        "mu = 21.5; propulsion = 2.2; tau = 0.01; steering = 50; dt = 0.00625",
        "mu = 0.004; propulsion = 11; tau = 0.15; steering = 0.3; dt = 0.04",
    ] {
        let config = format!(
            "scheme = 'heun'; source = 1; nu = 0; epsilon = 0.01; {motor}; tolerance = 1e-4; duration = 80; save_every = 80; trajectories = 4"
        );
        let error = simulate("cpu", &config).summary().force_error.unwrap();
        assert!(error > 0.0 && error < 1e-4, "{motor}: {error}");
    }
}

#[test]
fn a_point_with_no_new_term_keeps_its_bits_in_a_list_that_has_them() {
    for model in
        ["", "window = 0.25;", "model = 'grid'; box = 5;", "model = 'grid'; box = 5; droplets = 2;"]
    {
        let dimensions = if model.contains("grid") { 2 } else { 3 };
        let shared = format!("{model} mu = 1; nu = 9; duration = 0.5; trajectories = 1");
        let list = format!(
            "points = [{{ decay = 1, chemical_dimensions = {dimensions}, propulsion = 2, tau = 1 }}, {{ mu = 1 }}]"
        );
        for backend in ALL {
            let alone = simulate(backend, &shared);
            let listed = simulate(backend, &format!("{shared}; {list}"));
            assert_eq!(
                last_frame(&alone),
                &last_frame(&listed)[alone.droplets()..],
                "{backend}, {model}"
            );
        }
    }
}
