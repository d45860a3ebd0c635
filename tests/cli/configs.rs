//! Config files: the examples, the forms that people save, and the inputs that they name.

use crate::harness::Scratch;

#[test]
fn every_example_runs() {
    let (scratch, mut count) = (Scratch::new(), 0);
    for entry in std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/data")).unwrap() {
        let path = entry.unwrap().path();
        if path.extension().is_some_and(|ending| ending == "toml") {
            let config = shlex::try_quote(path.to_str().unwrap()).unwrap();
            let is_released = std::fs::read_to_string(&path).unwrap().contains("release_every");
            let sooner = if is_released { "--release-every 0.5" } else { "" };
            let summary = scratch.json(&format!(
                "run {config} {sooner} --backend cpu --trajectories 1 --duration 1 -o {count}.h5"
            ));
            assert_eq!(summary["warnings"], serde_json::json!([]), "{config}");
            count += 1;
        }
    }
    assert!(count >= 6);
}

#[test]
fn a_config_means_the_same_however_it_was_saved() {
    let scratch = Scratch::new();
    let clean = "# µ\nmu = 1.0\nsave_every = 0.1\nduration = 1.0\ntrajectories = 2\nseed = 4\n";
    let utf16: Vec<u8> = format!("\u{feff}{clean}")
        .replace('\n', "\r\n")
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    let typed = "mu = 1\nsave-every = '0.1'\nduration = 1\ntrajectories = 2.0\nseed = 0x4";
    let forms = [
        clean.into(),
        format!("\u{feff}{clean}").into_bytes(),
        utf16,
        clean.replace('\n', "\r").into_bytes(),
        typed.into(),
    ];
    for (index, bytes) in forms.iter().enumerate() {
        scratch.write("réglage à moi.toml", bytes);
        scratch.ok(&format!("run 'réglage à moi.toml' -o 'é {index}.h5'"));
        assert_eq!(
            scratch.ok(&format!("info 'é {index}.h5' --config")),
            scratch.ok("info 'é 0.h5' --config")
        );
        assert_eq!(
            scratch.dataset(&format!("é {index}.h5"), "position"),
            scratch.dataset("é 0.h5", "position")
        );
    }
}

#[test]
fn a_flag_wins_over_the_file_and_over_its_alternative() {
    let scratch = Scratch::new();
    scratch.write("run.toml", "speed = 2\nwall = true\nduration = 9\ntrajectories = 1\noutput = 'named.h5'\nseed = '18446744073709551615'");
    scratch.ok("run run.toml --nu 500 --wall=false --duration 1");
    let config = scratch.ok("info named.h5 --config");
    assert!(
        ["nu = 500.0", "wall = false", "duration = 1.0", "18446744073709551615"]
            .iter()
            .all(|line| config.contains(line))
            && !config.contains("speed"),
        "{config}"
    );
}

#[test]
fn a_run_file_repeats_itself_without_the_files_that_it_began_from() {
    let scratch = Scratch::new();
    let grid = "--model grid --mu 5 --nu 7 --duration 0.5 --trajectories 2 --save-field 0.5";
    scratch.ok(&format!("run {grid} -o warm.h5"));
    scratch.write("starts.csv", "\u{feff}Y;X\r\n0,5;-1\r\n2;3\r\n");
    scratch.ok(&format!("run {grid} --initial-field warm.h5 --start-file starts.csv -o first.h5"));
    assert_eq!(scratch.dataset("first.h5", "position")[..4], [-1.0, 0.5, 3.0, 2.0]);
    let (warm, first, nodes) =
        (scratch.dataset("warm.h5", "field"), scratch.dataset("first.h5", "field"), 41 * 41);
    assert!(first[..nodes].iter().zip(&warm[2 * nodes..]).all(|(a, b)| (a - b).abs() < 1e-6));
    scratch
        .refuses(&format!("run {grid} --box 12 --initial-field warm.h5 -o wrong.h5"), &["49 × 49"]);
    scratch.refuses(
        &format!("run {grid} --box 20 --cell 0.5 --initial-field warm.h5 -o wrong.h5"),
        &["from -5 to 5"],
    );

    ["warm.h5", "starts.csv"]
        .iter()
        .for_each(|name| std::fs::remove_file(scratch.path(name)).unwrap());
    scratch.ok("run first.h5 -o second.h5");
    assert_eq!(scratch.dataset("second.h5", "position"), scratch.dataset("first.h5", "position"));
}

#[test]
fn droplets_are_placed_on_a_lattice_or_at_random() {
    let scratch = Scratch::new();
    scratch.ok("run --model grid --droplets 4 --placement lattice --duration 0.05 --trajectories 1 -o lattice.h5");
    assert_eq!(
        scratch.dataset("lattice.h5", "position")[..8],
        [-2.5, -2.5, 2.5, -2.5, -2.5, 2.5, 2.5, 2.5]
    );
    scratch.ok("run --model grid --droplets 2000 --box 60 --duration 0.00125 --trajectories 1 --seed 1 -o random.h5");
    let variance =
        scratch.dataset("random.h5", "position")[..4000].iter().map(|x| x * x).sum::<f64>()
            / 4000.0;
    // A uniform coordinate has variance L²/12 = 300, here with a standard error of 4.2.
    assert!((variance - 300.0).abs() < 17.0);
}

#[test]
fn the_first_format_version_still_opens() {
    let scratch = Scratch::new();
    scratch.write("v1.h5", include_bytes!("../fixtures/format_v1.h5"));
    let info = scratch.json("info v1.h5");
    assert_eq!(
        (&info["format_version"], &info["droplets"], &info["frames"], &info["snapshots"]),
        (&1.into(), &8.into(), &5.into(), &2.into())
    );
    // Its config still runs, and gives its paths to the precision of f32 on any processor.
    scratch.ok("run v1.h5 -o again.h5");
    let (stored, again) =
        (scratch.dataset("v1.h5", "position"), scratch.dataset("again.h5", "position"));
    assert!(
        stored.len() == again.len() && stored.iter().zip(again).all(|(a, b)| (a - b).abs() < 1e-5)
    );
}
