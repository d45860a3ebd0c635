//! The implicit scheme: its step, its guard, and the tree's direct sums.

use dropwake::Settings;

use crate::bias::{bias, framed, mean_squares};
use crate::schemes::simulate;

fn implicit(backend: &str, config: &str) -> dropwake::Paths {
    simulate(backend, &format!("scheme = 'implicit'; {config}"))
}

/// A quick slice of benches/step_bias.
#[test]
fn the_chosen_step_biases_the_msd_by_under_one_per_cent() {
    for (config, frame_time, step) in
        [("", 1.0, 0.1), ("mu = 10", 0.4, 0.04), ("mu = 0.001; speed = 15", 0.4, 0.04)]
    {
        let (dt, found) = bias(config, frame_time, 5e6, 1).unwrap();
        assert!((dt - step).abs() < 1e-12, "{config}: {dt}");
        assert!(found.iter().all(|(bias, error)| bias.abs() < 0.01 + 3.0 * error), "{found:?}");
    }
}

/// The MSD at a short lag has the least sampling error, and at these steps a bias of many times that.
#[test]
fn with_noise_the_bias_falls_at_least_as_the_square_of_the_step() {
    let at = |dt: f64| {
        let settings = framed("seed = 1; trajectories = 16384", 0.6).unwrap();
        mean_squares(&settings.set("dt", dt)).unwrap()[0]
    };
    let [(coarse, error), (half, _), (limit, _)] = [0.15, 0.075, 0.025].map(at);
    assert!((coarse - limit).abs() > 15.0 * error, "{coarse} ± {error}, and {limit}");
    assert!(
        (half - limit).abs() < (coarse - limit).abs() / 4.0 + 4.0 * error,
        "{half}, {coarse}, {limit}"
    );
}

#[test]
fn frames_come_at_the_times_that_are_asked_for() {
    for (config, steps, last_two) in [
        ("", 300, [29.9, 30.0]),
        ("save_every = 0.05", 600, [29.95, 30.0]),
        ("save_every = 0.25; duration = 1", 20, [0.75, 1.0]),
        ("save_every = 0.07; duration = 7", 100, [6.93, 7.0]),
        ("mu = [0.01, 10]; save_every = 1", 750, [29.0, 30.0]),
    ] {
        let paths = implicit("cpu", &format!("trajectories = 1; {config}"));
        assert_eq!(paths.summary().steps, steps, "{config}");
        assert!(paths.times().ends_with(&last_two), "{config}");
    }
}

#[test]
fn a_wall_shortens_the_step_however_its_switch_is_spelt() {
    let steps = |wall: &str| {
        let config = format!("trajectories = 1; gravity = 3; start = [0, 1]; wall = {wall}");
        implicit("cpu", &config).summary().steps
    };
    assert!(steps("true") > 300);
    assert_eq!(steps("'True'"), steps("true"));
}

#[test]
fn what_it_cannot_take_is_refused_with_the_scheme_to_use() {
    for (config, advice) in [
        ("model = 'grid'", "--scheme euler"),
        ("memory = 'full'\nquadrature = 'simpson'", "--scheme heun"),
    ] {
        let settings = Settings::from_toml(config).unwrap().set("scheme", "implicit");
        assert!(dropwake::simulate(&settings).unwrap_err().to_string().contains(advice));
    }
}

#[test]
fn no_path_blows_up_at_a_step_that_is_far_too_long_and_the_guard_says_so() {
    let mut counts = Vec::new();
    for (backend, mode) in
        [("reference", "full"), ("cpu", "full"), ("cpu", "tree"), ("gpu", "tree")]
    {
        let config = format!(
            "dt = 0.4; save_every = 0.4; duration = 20; trajectories = 256; memory = '{mode}'"
        );
        let paths = implicit(backend, &config);
        let summary = paths.summary();
        assert!(summary.diverged.is_empty(), "{summary:?}");
        assert!(summary.warnings.iter().any(|warning| warning.contains("guard")), "{summary:?}");
        let steps = paths.positions().iter().zip(&paths.positions()[256..]);
        let longest = steps.map(|(a, b)| (a[0] - b[0]).hypot(a[1] - b[1])).fold(0.0, f64::max);
        // Four times Heun's correction, of a force that reverses at twice the speed.
        assert!(longest < 4.0 * 12.0 * 0.4, "{mode} on {backend}: {longest}");
        counts.push(summary.guarded_steps.unwrap() as f64);
    }
    // The paths part, so the counts differ as independent ones would, in bursts of a few steps.
    assert!(
        counts.iter().all(|count| (count - counts[0]).abs() < 10.0 * counts[0].sqrt()),
        "{counts:?}"
    );
    let usual = implicit("cpu", "trajectories = 1024; save_every = 30");
    assert!(usual.summary().warnings.is_empty() && usual.summary().guarded_steps < Some(10));
}

/// Long enough for sheets to merge and for their rings to wrap. The last case is guarded.
#[test]
fn old_trail_keeps_the_tolerance_and_a_path_depends_on_no_other_nor_on_what_is_saved() {
    let cases = [
        ("duration = 1500", 1e-3),
        ("mu = 1; duration = 300; tolerance = 1e-5", 1e-5),
        ("mu = 30; speed = 2; duration = 40; chemical_dimensions = 3", 1e-3),
        ("mu = 0.001; speed = 0.5; epsilon = 10; duration = 100", 1e-3),
        ("mu = 0.5; nu = -2; decay = 0.1; duration = 100", 1e-3),
        ("duration = 50; wall = true; gravity = 2; start = [0, 1]", 1e-3),
        ("duration = 100; dt = 0.25", 1e-3),
    ];
    for backend in ["cpu", "gpu"] {
        for (case, tolerance) in cases {
            let case = format!("{case}; save_every = 10; trajectories = 6");
            let together = implicit(backend, &case);
            let alone = implicit(backend, &format!("{case}; shard = '5/6'; save_force = true"));
            let last = together.positions().iter().skip(5).step_by(6);
            assert!(last.eq(alone.positions()), "{case} on {backend}");
            let summary = together.summary();
            assert!(
                summary.force_error.unwrap() < tolerance
                    && summary.force_error_worst.unwrap() < 10.0 * tolerance,
                "{case} on {backend}: {summary:?}"
            );
        }
    }
}

/// A trail this sharp keeps its single samples for so long that the CPU's search must start above its blocks.
#[test]
fn a_long_search_misses_no_trail() {
    let case = "mu = 0.001; speed = 3; duration = 1500; tolerance = 1e-5; save_every = 100";
    let paths = implicit("cpu", &format!("{case}; trajectories = 4"));
    assert!(paths.summary().force_error.unwrap() < 1e-5, "{:?}", paths.summary());
}

/// At κ dt = 2 Euler's step is at the edge of instability. The trapezoid rule's spread is exact at any step.
#[test]
fn a_stiff_trap_holds_a_droplet_at_its_true_spread() {
    // A frozen trail that decays at k pulls at the rate κ = (π/2) |ν| s/k.
    let (epsilon, count, rate) = (1e-3, 4096, 20.0);
    let nu = -rate * 0.5 / std::f64::consts::FRAC_PI_2;
    let config = format!(
        "mu = 0; source = 1; decay = 0.5; nu = {nu}; epsilon = {epsilon}; dt = 0.1; duration = 16; save_every = 1; save_force = true; trajectories = {count}"
    );
    let paths = implicit("cpu", &config);
    let last = &paths.forces()[paths.forces().len() - count..];
    let measured = last.iter().map(|[x, y]| x * x + y * y).sum::<f64>() / count as f64;
    // F = −κ u, where u relaxes at κ + k, so the mean of |F|² is ε κ²/(κ + k). The newest sample feels no pull, which
    // takes 3 k dt/8 off κ. The limit is that share and four standard errors.
    let exact = epsilon * rate * rate / (rate + 0.5);
    assert!(
        (measured / exact - 1.0).abs() < 0.02 + 4.0 / (count as f64).sqrt(),
        "{measured}, {exact}"
    );
}
