//! The schemes' orders, Heun's default step, and the tree's sheets, which serve its long steps.

use dropwake::{Paths, Settings, theory};

pub fn simulate(backend: &str, config: &str) -> Paths {
    let settings = Settings::from_toml(&config.replace("; ", "\n")).unwrap();
    dropwake::simulate(&settings.set("backend", backend).set("seed", 5).set("store", "f64"))
        .unwrap()
}

/// The mean square distance from the origin at the last frame, and its standard error.
fn last_msd(paths: &Paths) -> (f64, f64) {
    let last = &paths.positions()[paths.positions().len() - paths.droplets()..];
    let (squares, count) = (last.iter().map(|[x, y]| x * x + y * y), last.len() as f64);
    let mean = squares.clone().sum::<f64>() / count;
    (
        mean,
        (squares.map(|square| (square - mean).powi(2)).sum::<f64>() / (count * (count - 1.0)))
            .sqrt(),
    )
}

/// With no noise, a droplet near the wall is pushed off by its image, along one smooth path.
#[test]
fn without_noise_each_scheme_converges_at_its_order() {
    let modes = [
        ("reference", "memory = 'full'"),
        ("cpu", "window = 1.6"),
        ("cpu", "tolerance = 1e-5"),
        ("gpu", "memory = 'full'"),
        ("gpu", "tolerance = 1e-5"),
    ];
    for (backend, mode) in modes {
        for (scheme, order) in [("euler", 1.0), ("heun", 2.0), ("implicit", 2.0)]
            .into_iter()
            .skip(usize::from(backend == "gpu"))
        {
            let height = |dt: f64| {
                let case = "mu = 1; nu = 3; epsilon = 0; wall = true; gravity = 0.2; start = [0, 1]; quadrature = 'trapezoid'";
                simulate(backend, &format!("{case}; {mode}; scheme = '{scheme}'; dt = {dt}; duration = 2; save_every = 2; trajectories = 1")).positions()[1][1]
            };
            // The next term shifts Euler's order by up to five times the coarse step, and Heun's by less. The implicit
            // scheme's second-order error is so small that its third-order one shows, down to steps at which only
            // f64 can tell the paths apart. Elsewhere its order lies between the two.
            let (step, excess) = match (scheme, backend) {
                ("euler", _) => (0.01, 0.15),
                ("implicit", "reference") => (0.005, 0.15),
                ("implicit", _) => (0.04, 1.0),
                _ => (0.04, 0.15),
            };
            let [coarse, middle, fine] = [1.0, 0.5, 0.25].map(|share| height(share * step));
            let measured = ((coarse - middle) / (middle - fine)).log2();
            assert!(
                (-0.15..excess).contains(&(measured - order)),
                "{scheme}, {mode} on {backend}: {measured}"
            );
        }
    }
}

#[test]
fn with_noise_the_bias_of_an_abp_falls_as_the_square_of_the_step() {
    let exact = theory::abp_msd(8.0, 1.0, 0.25, 0.01);
    let bias = |dt: f64| {
        let config = "model = 'abp'; speed = 1; tau = 0.25; epsilon = 0.01; duration = 8; save_every = 8; trajectories = 1000000";
        let (mean, error) =
            last_msd(&simulate("cpu", &format!("{config}; scheme = 'heun'; dt = {dt}")));
        (mean - exact, error)
    };
    // Headings k steps apart have the correlation qᵏ, with q = exp(−dt/2τ), and the trapezoid rule halves the ends.
    let discrete = |dt: f64| {
        let (steps, q) = ((8.0 / dt) as i32, (-2.0 * dt).exp());
        let weight = |step: i32| if step % steps == 0 { dt / 2.0 } else { dt };
        let pairs = (0..=steps)
            .flat_map(|i| (0..=steps).map(move |j| weight(i) * weight(j) * q.powi((i - j).abs())));
        pairs.sum::<f64>() + 2.0 * 0.01 * 8.0 - exact
    };
    for dt in [0.5, 0.25] {
        let (measured, error) = bias(dt);
        assert!((measured - discrete(dt)).abs() < 4.0 * error, "{dt}: {measured} ± {error}");
    }
    assert!(((discrete(0.5) / discrete(0.25)).log2() - 2.0).abs() < 0.1);
}

#[test]
fn the_default_step_biases_the_msd_by_under_one_per_cent() {
    // The mean of |Y(30)|² as dt → 0, to 0.25%.
    const LIMIT: f64 = 6225.0;
    let heun = simulate("cpu", "scheme = 'heun'; trajectories = 65536; save_every = 30");
    let (mean, error) = last_msd(&heun);
    assert!(
        heun.summary().steps == 1200 && heun.summary().warnings.is_empty(),
        "{:?}",
        heun.summary()
    );
    assert!((mean - LIMIT).abs() < 0.01 * LIMIT + 2.0 * error, "{mean} ± {error}");
    assert!(
        last_msd(&simulate("cpu", "dt = 0.025; trajectories = 8192; save_every = 30")).0
            > 1.07 * LIMIT
    );
}

#[test]
fn the_default_step_suits_every_point_and_divides_the_times_that_are_given() {
    let steps = |config: &str| {
        let summary = simulate("cpu", &format!("scheme = 'heun'; trajectories = 1; {config}"))
            .summary()
            .clone();
        assert!(
            !summary
                .warnings
                .iter()
                .any(|warning| warning.contains("coarse") || warning.contains("multiple")),
            "{summary:?}"
        );
        summary.steps
    };
    assert_eq!(
        [steps("speed = [1, 6]"), steps("speed = [1, 12]"), steps("speed = 1")],
        [1200, 2400, 600]
    );
    assert_eq!(
        [steps("save_every = 0.04; duration = 2"), steps("save_every = 0.003; duration = 0.3")],
        [200, 100]
    );
    assert_eq!([steps("window = 0.51; duration = 1"), steps("duration = 0.001")], [100, 1]);
    let on_grid = Settings::new().set("scheme", "heun").set("model", "grid");
    assert!(dropwake::simulate(&on_grid).unwrap_err().to_string().contains("scheme = heun"));
}

/// Each of these sums its old trail in sheets, which are gathered afresh for every pack.
#[test]
fn sheets_keep_the_tolerance_and_a_path_does_not_depend_on_its_pack() {
    let cases = [
        "scheme = 'heun'; duration = 200",
        "scheme = 'heun'; duration = 50; wall = true; gravity = 5; start = [0, 1]",
        "mu = 0.001; speed = 0.5; epsilon = 10; dt = 0.02; duration = 40",
        "duration = 1500",
    ];
    for case in cases {
        let together = simulate("cpu", &format!("{case}; save_every = 10; trajectories = 4"));
        let alone =
            simulate("cpu", &format!("{case}; save_every = 10; trajectories = 4; shard = '3/4'"));
        assert!(together.positions().iter().skip(3).step_by(4).eq(alone.positions()), "{case}");
        let summary = together.summary();
        assert!(
            summary.force_error.unwrap() < 1e-3 && summary.force_error_worst.unwrap() < 1e-2,
            "{case}: {summary:?}"
        );
    }
}

/// Noise can take a droplet far from where its search expected it, and into trail that was not listed.
#[test]
fn a_droplet_that_noise_moves_far_keeps_the_tolerance() {
    let case = "mu = 0.001; speed = 0.9; epsilon = 10; dt = 0.02; duration = 20; save_every = 0.02";
    let paths = simulate("cpu", &format!("{case}; save_force = true; trajectories = 64"));
    let coupling =
        std::f64::consts::FRAC_PI_2 * 0.001 * theory::nu_for_speed(0.001, 0.9, 1.0).unwrap();
    let (mut worst, mut squares) = (0f64, Vec::new());
    for droplet in 0..64 {
        let path: Vec<_> = paths.positions().iter().skip(droplet).step_by(64).collect();
        // A search serves sixteen steps, and the last is the farthest from it.
        for step in (15..path.len()).step_by(16) {
            let mut exact = [0.0; 2];
            for (sample, source) in path[..step].iter().enumerate() {
                let r = [path[step][0] - source[0], path[step][1] - source[1]];
                let a = 1.0 + 0.001 * 0.02 * (step - sample) as f64;
                let weight = if sample == 0 { 0.01 } else { 0.02 } * coupling / (a * a);
                let term = weight * (-(r[0] * r[0] + r[1] * r[1]) / (4.0 * a)).exp();
                exact = [exact[0] + term * r[0], exact[1] + term * r[1]];
            }
            let found = paths.forces()[step * 64 + droplet];
            worst = worst.max((found[0] - exact[0]).hypot(found[1] - exact[1]));
            squares.push(exact[0] * exact[0] + exact[1] * exact[1]);
        }
    }
    let rms = (squares.iter().sum::<f64>() / squares.len() as f64).sqrt();
    assert!(worst < 10.0 * 1e-3 * rms, "{}", worst / rms);
}

/// Thousands of radii from the wall, f32 cannot mirror a position to a thousandth of a radius.
#[test]
fn a_block_of_one_step_keeps_the_tolerance_far_from_the_wall() {
    let case = "scheme = 'heun'; mu = 40; speed = 20; epsilon = 1e-8; dt = 0.05; tolerance = 1e-5; wall = true; start = [0, 20000]";
    let paths =
        simulate("cpu", &format!("{case}; duration = 50; save_every = 50; trajectories = 4"));
    assert!(paths.summary().force_error.unwrap() < 1e-5, "{:?}", paths.summary());
}
