//! What a newcomer reads first: the short help, its examples, and the answer of `analyze`.

use crate::harness::Scratch;

#[test]
fn the_short_help_fits_a_screen_and_its_examples_run() {
    let scratch = Scratch::new();
    let data = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("data");
    std::fs::create_dir(scratch.path("data")).unwrap();
    for name in ["synthetic-tracks.csv", "sweep.toml"] {
        std::fs::copy(data.join(name), scratch.path("data").join(name)).unwrap();
    }
    for command in ["", "run", "analyze", "fit", "movie", "slurm", "theory units"] {
        let narrow =
            scratch.command(&format!("{command} -h")).env("COLUMNS", "80").output().unwrap();
        let help = String::from_utf8(narrow.stdout).unwrap();
        assert!(help.lines().count() < 40, "{help}");
        let joined = help.replace("\\\n", "");
        let examples: Vec<&str> =
            joined.lines().filter_map(|line| line.strip_prefix("  dropwake ")).collect();
        assert!(!examples.is_empty(), "{command}");
        for example in examples {
            scratch.ok(example);
        }
    }
    assert!(
        !scratch.ok("run -h").contains("--quadrature")
            && scratch.ok("run --help").contains("--quadrature")
    );
}

#[test]
fn a_symbol_is_taken_for_the_flag_that_it_means() {
    let scratch = Scratch::new();
    for (given, meant) in [
        ("run --T 10", "--duration"),
        ("run --n 10", "--trajectories"),
        ("analyze a.csv --fps 25", "--frame-time"),
    ] {
        scratch.refuses(given, &[&format!("did you mean {meant}?")]);
    }
}

#[test]
fn analyze_answers_on_one_screen_and_names_what_it_withholds() {
    let scratch = Scratch::new();
    scratch.ok("run --mu log:0.01:30:20 --scheme implicit --trajectories 32 --seed 1 --backend cpu -o sweep.h5");
    let answer = scratch.ok("analyze sweep.h5");
    assert!(
        answer.lines().count() < 40 && answer.lines().all(|line| line.chars().count() <= 100),
        "{answer}"
    );
    let sentences = answer.replace('\n', " ");
    assert!(
        sentences.contains("at μ = 0.01 to") && sentences.contains("of the 20 points"),
        "{answer}"
    );
    let full = scratch.ok("analyze sweep.h5 --full");
    assert_eq!(full.matches("speed, fitted").count(), 20);
}

#[test]
fn a_sweep_of_crowds_gives_the_changes_in_its_own_measures() {
    let scratch = Scratch::new();
    scratch.ok("run --model grid --droplets 30 --box 20 --stencil wide --mu 0.3,3 --duration 4 --trajectories 3 --seed 1 --backend cpu -o crowds.h5");
    let found = scratch.json("analyze crowds.h5");
    let of_point = |point: usize, key: &str| found["groups"][point]["crowd"][key].as_f64().unwrap();
    let change = &found["differences"][0];
    assert_eq!(change["clumping"], of_point(1, "clumping") - of_point(0, "clumping"));
    assert_eq!(
        change["clumping_error"],
        of_point(1, "clumping_error").hypot(of_point(0, "clumping_error"))
    );
    let full = scratch.ok("analyze crowds.h5 --full");
    assert!(full.split_once("Changes between").unwrap().1.contains("clumping"), "{full}");
}
