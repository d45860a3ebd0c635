//! `--exit` and `--launch`: first passages against their exact laws, and what becomes of a droplet that has left.

use serde_json::Value;

use crate::analysis::numbers;
use crate::harness::Scratch;

const EPSILON: f64 = 0.5625;

fn exits_of(flags: &str) -> Value {
    let scratch = Scratch::new();
    scratch.ok(&format!("run {flags} --seed 1 -o run.h5"));
    scratch.json("analyze run.h5")["groups"][0]["exits"].clone()
}

/// The step's own bias is under half a per cent, and the rest is four standard errors.
fn assert_mean(exits: &Value, exact: f64) {
    let [mean, error] = ["mean_time", "mean_time_error"].map(|key| exits[key].as_f64().unwrap());
    assert!(
        (mean - exact).abs() < 0.005 * exact + 4.0 * error && error < 0.01 * exact,
        "{mean} ± {error}, not {exact}"
    );
}

/// The noise moves a droplet a quarter of the way to the edge in one step. Looking only at the steps would add 30%.
#[test]
fn brownian_exit_times_are_right_at_a_coarse_step() {
    let brownian = "--nu 0 --dt 0.25 --save-every 5 --duration 100 --trajectories 20000 --keep 2";
    for backend in ["cpu", "gpu"] {
        let disc = exits_of(&format!(
            "--backend {backend} --scheme implicit {brownian} --exit outside(disc(0,0,1.5))"
        ));
        assert_mean(&disc, 1.5 * 1.5 / (2.0 * EPSILON));
    }
    // Between two lines a apart, from the middle: a²/4ε, and S(t) = Σ ±(4/πn) exp(−n²π²εt/2a²) over odd n.
    let strips = [
        "--exit 'outside(rect(-1.5,-99,0,99) + rect(0,-99,1.5,99))'",
        "--wall --exit 'rect(-99,1.5,99,9)'",
        "--model grid --boundary periodic --box 4 --start 2,1 --exit 'rect(-0.5,-2,0.5,2)'",
    ];
    for strip in strips {
        let exits = exits_of(&format!("--backend cpu {brownian} {strip}"));
        assert_mean(&exits, 9.0 / (4.0 * EPSILON));
        let [times, survival, errors] =
            ["time", "survival", "survival_error"].map(|key| numbers(&exits[key]));
        for ((time, survival), error) in times.into_iter().zip(survival).zip(errors).skip(1) {
            let term = |k: i32| {
                let wave = f64::from(2 * k + 1) * std::f64::consts::PI;
                4.0 * (-1f64).powi(k) / wave * (-wave * wave * EPSILON * time / 18.0).exp()
            };
            assert!(
                (survival - (0..50).map(term).sum::<f64>()).abs() < 4.5 * error,
                "{strip} at {time}"
            );
        }
    }
}

/// A mirrored step must neither go round the end of an outline nor jump over a thin exit.
#[test]
fn exits_that_meet_a_wall_let_no_droplet_through() {
    let brownian =
        "--nu 0 --epsilon 1 --dt 0.1 --save-every 5 --duration 30 --trajectories 20000 --keep 1";
    for backend in ["cpu", "gpu"] {
        let run = |flags: &str| exits_of(&format!("--backend {backend} --wall {flags}"));
        // (R² − r²)/2ε, and the height over the speed of fall.
        assert_mean(
            &run(&format!(
                "{brownian} --scheme implicit --start 0.5,0 --exit outside(disc(0,0,1))"
            )),
            0.375,
        );
        assert_mean(
            &run(&format!(
                "{brownian} --scheme implicit --start 0,1 --gravity 2 --exit rect(-99,-1,99,0.01)"
            )),
            0.495,
        );
        let dive = "--start 0,3.25 --propulsion 6 --tau 1e9 --nu 0 --epsilon 0 --launch 270 --dt 0.1 --trajectories 2 --scheme euler";
        let time =
            run(&format!("{dive} --exit rect(-99,-1,99,0.02)"))["mean_time"].as_f64().unwrap();
        assert!((time - 3.23 / 6.0).abs() <= 0.1 / 32.0, "{time}");
    }
    // A quarter disc in the corner of a box.
    let corner = "--backend cpu --model grid --box 4 --start 2,-2 --exit outside(disc(2,-2,1))";
    assert_mean(&exits_of(&format!("{corner} {brownian}")), 0.5);
}

#[test]
fn droplets_that_never_leave_are_censored_alike_with_and_without_keep() {
    let run = "--backend cpu --model abp --speed 1 --tau 1 --dt 0.05 --duration 6 --trajectories 900 --exit 'disc(3,0,1);disc(-4,0,1)'";
    let (whole, kept) = (exits_of(run), exits_of(&format!("{run} --keep 1")));
    assert_eq!(whole, kept);
    let (shares, last) = (numbers(&whole["share"]), numbers(&whole["survival"]).pop().unwrap());
    assert!(whole["mean_time"].is_null() && shares[0] > shares[1] && shares[1] > 0.0);
    assert!(
        (shares[0] + shares[1] + last - 1.0).abs() < 1e-12
            && whole["censored"] == (900.0 * last).round()
    );
}

#[test]
fn a_path_keeps_its_bits_until_it_leaves_and_is_nan_after_that() {
    for backend in [
        "cpu --scheme implicit --dt 0.05",
        "gpu --scheme heun --dt 0.025",
        "cpu --model grid --mu 5 --nu 7 --box 14 --dt 0.005",
    ] {
        let scratch = Scratch::new();
        let run =
            format!("run --backend {backend} --duration 3 --trajectories 40 --save-force --seed 2");
        scratch.ok(&format!("{run} -o free.h5"));
        scratch.ok(&format!("{run} --exit 'rect(1,-9,9,9);disc(-3,0,1.5)' -o run.h5"));
        let [times, left, exits] =
            ["time", "exit_time", "exit_index"].map(|name| scratch.dataset("run.h5", name));
        assert!(left.iter().zip(&exits).all(|(time, &exit)| time.is_nan() == (exit == -1.0)));
        assert!([-1.0, 0.0, 1.0].iter().all(|exit| exits.contains(exit)), "{backend}");
        for name in ["position", "force"] {
            let pairs =
                scratch.dataset("run.h5", name).into_iter().zip(scratch.dataset("free.h5", name));
            for (place, (own, free)) in pairs.enumerate() {
                let is_gone = times[place / 80] > left[place / 2 % 40];
                assert!(if is_gone { own.is_nan() } else { own == free }, "{name} on {backend}");
            }
        }
        assert_eq!(
            scratch.json("analyze run.h5 --report run.html --csv tables")["groups"][0]["diverged"],
            0
        );
        let present =
            scratch.dataset("run.h5", "position").iter().filter(|at| !at.is_nan()).count();
        assert_eq!(scratch.json("export run.h5 -o run.csv")["rows"], present / 2);
        scratch.ok("movie run.h5 --frames 3 --size 120 -o run.gif");
    }
}

#[test]
fn a_droplet_that_leaves_stops_emitting_and_touching_and_its_trail_stays() {
    for backend in ["cpu", "gpu", "reference"] {
        for starts in ["--start=-3,0 --launch 0", "--start '-3,0;-8,0' --launch 0 --repulsion 20"] {
            let scratch = Scratch::new();
            scratch.ok(&format!(
                "run --backend {backend} --model grid --boundary periodic --box 20 --cell 0.5 --mu 1 --nu 0 --source 1 --propulsion 5 --tau 1e9 \
                --epsilon 0 --dt 0.01 {starts} --exit rect(0,-1,1,1) --duration 4 --save-field 1 --trajectories 1 -o run.h5"
            ));
            let left = scratch.dataset("run.h5", "exit_time");
            assert!(
                left.iter().zip([0.6, 1.6]).all(|(time, exact)| (time - exact).abs() < 1e-3),
                "{left:?}"
            );
            // Each emits 2πs in a unit of time, up to the end of the step after its exit.
            for (time, field) in scratch.dataset("run.h5", "field").chunks(40 * 40).enumerate() {
                let emitted = left.iter().map(|left| left.min(time as f64)).sum::<f64>();
                let held = field.iter().sum::<f64>() * 0.25 / std::f64::consts::TAU;
                assert!(
                    (held - emitted).abs() < 0.021 * left.len() as f64,
                    "{backend} at {time}: {held}, {emitted}"
                );
            }
            scratch.ok("analyze run.h5 --report run.html");
            scratch.ok("movie run.h5 --size 120 -o run.gif");
        }
    }
}

#[test]
fn a_run_ends_when_its_droplets_have_left() {
    for backend in ["cpu", "gpu"] {
        // Two billion steps of each of these would take days.
        let flags = "--model abp --speed 1 --tau 1 --dt 0.001 --duration 2e6 --save-every 2e4 --trajectories 100 --keep 1";
        assert_eq!(
            exits_of(&format!("--backend {backend} {flags} --exit outside(disc(0,0,1))"))["censored"],
            0
        );
    }
}

#[test]
fn a_launched_droplet_swims_at_its_steady_speed_from_the_start() {
    let models = [
        "--mu 0.01 --scheme implicit --dt 0.01",
        "--mu 10 --scheme heun --dt 0.005",
        "--mu 100 --scheme heun --dt 0.00025",
        "--mu 1 --decay 1 --window 3",
        "--mu 1 --model grid --box 40 --cell 0.2",
        "--model abp --tau 1e9",
    ];
    for (backend, model) in
        ["cpu", "gpu"].into_iter().flat_map(|backend| models.map(|model| (backend, model)))
    {
        if backend == "gpu" && model.contains("grid") {
            continue;
        }
        let scratch = Scratch::new();
        scratch.ok(&format!("run --backend {backend} {model} --speed 6 --epsilon 0 --launch -150 --duration 2 --trajectories 1 -o run.h5"));
        let path = scratch.dataset("run.h5", "position");
        for ends in path.as_chunks::<2>().0.windows(2) {
            let [x, y] = [0, 1].map(|axis| (ends[1][axis] - ends[0][axis]) / 0.05);
            // The grid's own error at this cell is the largest part.
            assert!((x.hypot(y) / 6.0 - 1.0).abs() < 0.02, "{model} on {backend}: {}", x.hypot(y));
            assert!((y.atan2(x).to_degrees() + 150.0).abs() < 0.5, "{model} on {backend}");
        }
    }
}

#[test]
fn bad_exits_and_launches_are_refused_at_their_place() {
    let scratch = Scratch::new();
    let cases: [(&str, &[&str]); 9] = [
        (
            "--exit 'disc(5,0,1); disc(0,0,1)'",
            &["character 14", "start at 0,0 is inside", "\n               ^"],
        ),
        ("--exit 'disc(1,0,1)'", &["start at 0,0 is inside"]),
        ("--exit 'disc(5,0,1) + circle(1,2,3)'", &["character 15", "no shape"]),
        ("--exit 'disc(5,0,1) - disc(5,0,2)'", &["no edge that a droplet can reach"]),
        ("--model grid --exit 'rect(5,-5,6,5)'", &["behind a wall"]),
        (
            "--model grid --droplets 2 --exit 'outside(disc(0,0,0.001))'",
            &["no room for random starts"],
        ),
        ("--launch 0,90", &["launch", "one angle"]),
        ("--launch 1e9", &["launch", "360"]),
        ("--nu 0 --launch 0", &["do not swim"]),
    ];
    for (flags, named) in cases {
        scratch.refuses(&format!("run --backend cpu --trajectories 1 {flags} -o run.h5"), named);
    }
    assert!(scratch.contents().is_empty());
}
