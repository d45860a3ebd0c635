//! Sweeps, shards and several devices.

use crate::harness::Scratch;

#[test]
fn a_diverged_point_is_named_and_marked_and_the_others_finish() {
    let scratch = Scratch::new();
    let flags = "--mu 1 --duration 1 --trajectories 3 --seed 2 --backend cpu";
    let message = scratch.expect(&format!("run {flags} --nu 7,1e12 -o both.h5"), 1).1;
    assert!(message.contains("nu = 1e12: 3 of 3 trajectories diverged"), "{message}");
    assert_eq!(scratch.dataset("both.h5", "diverged"), [0.0, 0.0, 0.0, 1.0, 1.0, 1.0]);
    assert!(
        scratch
            .expect("run both.h5 --resume -o both.h5", 0)
            .1
            .contains("3 of its droplets diverged")
    );
    scratch.ok(&format!("run {flags} --nu 7 -o alone.h5"));
    let both = scratch.dataset("both.h5", "position");
    assert!(
        both.chunks(12).flat_map(|frame| &frame[..6]).eq(&scratch.dataset("alone.h5", "position"))
    );
    assert!(both.chunks(12).skip(1).flat_map(|frame| &frame[6..]).all(|value| value.is_nan()));
}

#[test]
fn a_dry_run_prints_the_plan_and_writes_nothing() {
    let scratch = Scratch::new();
    let flags = "run --mu 0.01,1 --trajectories 500 --duration 5 --save-force -o out.h5";
    let plan = scratch.json(&format!("{flags} --dry-run"));
    assert!(
        plan["points"] == 2
            && plan["estimated_seconds"].as_f64().unwrap() > 0.0
            && !scratch.path("out.h5").exists()
    );
    scratch.ok(flags);
    // The last chunk's padding and the metadata are not forecast.
    assert!(
        (scratch.path("out.h5").metadata().unwrap().len() as f64
            / plan["output_bytes"].as_f64().unwrap()
            - 1.0)
            .abs()
            < 0.05
    );
}

#[test]
fn merged_shards_equal_one_run_in_every_dataset() {
    let scratch = Scratch::new();
    let flags = "run --model grid --mu 1,5.0 --nu 7 --droplets 2 --box 6 --duration 0.5 --trajectories 5 --seed 3 --save-force --save-field 0.25 --field-store f16";
    scratch.ok(&format!("{flags} -o whole.h5"));
    (0..3).for_each(|index| drop(scratch.ok(&format!("{flags} --shard {index}/3 -o {index}.h5"))));
    scratch.ok("merge 2.h5 0.h5 1.h5 -o merged.h5");
    for name in [
        "position",
        "force",
        "field",
        "mu",
        "trajectory",
        "droplet",
        "realisation",
        "time",
        "diverged",
    ] {
        assert_eq!(scratch.dataset("merged.h5", name), scratch.dataset("whole.h5", name), "{name}");
    }
    assert_eq!(scratch.ok("info merged.h5"), scratch.ok("info whole.h5"));

    scratch.ok(&format!("{} --shard 1/3 -o other.h5", flags.replace("seed 3", "seed 4")));
    scratch.ok("export 1.h5 -o shard.csv");
    assert!(std::fs::read_to_string(scratch.path("shard.csv")).unwrap().contains("\n6,0,0.0,"));
    scratch.refuses("merge 0.h5 2.h5 -o bad.h5", &["missing", "1/3"]);
    scratch.refuses("merge 0.h5 1.h5 2.h5 1.h5 -o bad.h5", &["repeated", "1.h5"]);
    scratch.refuses("merge 0.h5 other.h5 2.h5 -o bad.h5", &["other.h5", "seed is 4"]);
    scratch.refuses("merge whole.h5 -o bad.h5", &["whole.h5", "not a shard"]);
    scratch.refuses("merge 0.h5 1.h5 2.h5 -o 0.h5 --overwrite", &["0.h5 is an input"]);
    assert!(!scratch.path("bad.h5").exists());
}

#[test]
fn two_logical_devices_give_the_bits_of_one() {
    let scratch = Scratch::new();
    let flags = "run --mu 0.01,1.0 --duration 1 --trajectories 21 --seed 5";
    assert!(
        scratch.json(&format!("{flags} --device 0,0 -o two.h5"))["device"]
            .as_str()
            .unwrap()
            .contains(" + ")
    );
    scratch.ok(&format!("{flags} --device all -o all.h5"));
    assert_eq!(scratch.dataset("two.h5", "position"), scratch.dataset("all.h5", "position"));
}

#[test]
fn a_sweep_says_how_to_repeat_a_point_that_it_steps_differently() {
    let scratch = Scratch::new();
    let run = "run --backend cpu --seed 1 --trajectories 1 --duration 1 --overwrite";
    for (shared, sweep, own) in [
        ("--scheme heun", "--speed 3,30", "--speed 3"),
        ("--mu 1 --dt 0.025", "--nu=7,-100", "--nu 7"),
    ] {
        let warning = scratch.expect(&format!("{run} {shared} {sweep} -o sweep.h5"), 0).1;
        let advice = warning.split("To repeat one alone, give ").nth(1).expect(&warning);
        let advice = advice.lines().next().unwrap();
        let again = scratch.expect(&format!("{run} {shared} {own} {advice} -o own.h5"), 0).1;
        assert!(!again.contains("To repeat one alone"));
        let both = scratch.dataset("sweep.h5", "position");
        assert!(
            both.chunks(4).flat_map(|frame| &frame[..2]).eq(&scratch.dataset("own.h5", "position"))
        );
    }
    let alike = scratch.expect(&format!("{run} --scheme heun --speed 1,1.01 -o sweep.h5"), 0).1;
    assert!(!alike.contains("To repeat one alone"), "{alike}");
}

#[test]
fn a_long_euler_run_is_told_of_the_implicit_scheme() {
    let scratch = Scratch::new();
    let said = |flags: &str| {
        scratch
            .expect(&format!("run --backend cpu --save-every 30 {flags} --overwrite -o out.h5"), 0)
            .1
    };
    // The plain sum's steps are dear, so this run is long by its work and by far slower, on any machine.
    let long = "--memory full --trajectories 27";
    let told = said(&format!("{long} --dt 0.00125"));
    assert!(told.contains("--scheme implicit, with no --dt, would finish about"), "{told}");
    for flags in ["--trajectories 16", &format!("{long} --scheme implicit")] {
        assert!(!said(flags).contains("sooner"), "{flags}");
    }
}
