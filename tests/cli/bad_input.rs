//! Bad flags, configs and files get exit 2 and a message that names the cause and the fix.

use crate::harness::Scratch;

#[rustfmt::skip]
const BAD_FLAGS: &[(&str, &[&str])] = &[
    ("--mu -1", &["mu = -1", "from 0"]),
    ("--mu nan", &["mu = nan", "finite"]),
    ("--mu 0,01", &["mu = 0,01", "decimal comma"]),
    ("--mu 0", &["mu = 0", "give nu"]),
    ("--dt 0,001", &["dt = 0,001", "decimal point"]),
    ("--nu 3 --speed 6", &["nu and speed", "keep one"]),
    ("--trajectories 2.5", &["trajectories = 2.5", "whole number"]),
    ("--seed -1", &["seed = -1"]),
    ("--duration 1e15", &["duration", "limit of 2×10⁹"]),
    ("--duration 1e6 --gravity 1e3 --save-every 1e6", &["travel", "limit"]),
    ("--save-every 0.003", &["save_every", "0.0025 or 0.00375"]),
    ("--mu log:1:2:1000000000", &["mu", "1000000 points"]),
    ("--mu log:1:2:2000 --speed lin:1:2:2000", &["mu and speed", "limit"]),
    ("--tolerance 0.5", &["tolerance", "10⁻⁵ to 0.01"]),
    ("--model gird", &["did you mean grid"]),
    ("--memory window", &["--window"]),
    ("--memory tree --window 1", &["window", "memory = window"]),
    ("--quadrature simpson", &["trapezoid"]),
    ("--backend reference --memory tree", &["no tree"]),
    ("--backend cpu --device 0", &["device", "not gpu"]),
    ("--device 99", &["device = 99", "dropwake devices"]),
    ("--tau 2", &["tau", "--propulsion"]),
    ("--steering 1", &["steering", "--propulsion"]),
    ("--nu 1 --propulsion 2", &["propulsion", "--tau"]),
    ("--propulsion 2 --tau 1", &["no steady speed", "give nu"]),
    ("--propulsion 2 --tau 1 --speed 3", &["no steady speed", "give nu"]),
    ("--source 1 --phi 2", &["phi and source", "keep one"]),
    ("--source 0", &["source = 0", "give nu"]),
    ("--decay -1", &["decay = -1", "from 0"]),
    ("--chemical-dimensions 2.5", &["chemical_dimensions = 2.5", "2 or 3"]),
    ("--model grid --chemical-dimensions 3", &["chemical_dimensions", "trail model"]),
    ("--model grid --nu 1 --decay 1e9", &["decay", "sub-steps"]),
    ("--model abp --tau 1 --decay 1", &["--decay does not apply to the abp model"]),
    ("--model abp --tau 1 --propulsion 1", &["--propulsion does not apply to the abp model"]),
    ("--box 10", &["--box does not apply"]),
    ("--wall --start 0,-1", &["start", "below the wall"]),
    ("--model abp", &["tau"]),
    ("--model abp --tau 1 --mu 1", &["--mu does not apply to the abp model"]),
    ("--model abp --tau 1 --wall", &["--wall does not apply"]),
    ("--model grid --memory full", &["--memory does not apply to the grid model"]),
    ("--model grid --start 9,0", &["start", "outside the box"]),
    ("--model grid --cell 0.3", &["cell", "divide"]),
    ("--model grid --box 1e5", &["8192 cells"]),
    ("--model grid --box 2000 --backend gpu", &["too large for the device", "--backend cpu"]),
    ("--model grid --droplets 3 --start 0,0", &["droplets = 3", "one for each"]),
    ("--model grid --field-store f16", &["save_field"]),
    ("--model grid --boundary periodic --initial-gradient 1,0", &["periodic"]),
    ("--model grid --initial-field nowhere.h5", &["initial_field", "does not exist"]),
    ("--shard 4/4 --seed 1", &["shard = 4/4", "N − 1"]),
    ("--shard 0/4", &["--seed"]),
    ("--backend cpu --trajectories 1e9 --save-every 0.00125", &["disk"]),
    ("--backend cpu --memory full --duration 2e6 --speed 1 --save-every 2e6 --threads 64", &["memory"]),
];

#[test]
fn bad_flags_are_refused_by_name_and_leave_nothing() {
    let scratch = Scratch::new();
    for (flags, named) in BAD_FLAGS {
        scratch.refuses(&format!("run {flags} -o out.h5"), named);
        assert_eq!(std::fs::read_dir(scratch.path("")).unwrap().count(), 0, "{flags}");
    }
    scratch.refuses("run", &["-o FILE.h5"]);
    scratch.refuses("run -o nowhere/out.h5", &["nowhere", "does not exist"]);
    scratch.refuses("run -o .", &["folder"]);
}

#[test]
fn bad_configs_are_refused_by_line() {
    let scratch = Scratch::new();
    let huge = "#".repeat(5 << 20);
    let cases: [(&str, &[&str]); 7] = [
        ("mu = 1\ntrajectorys = 3", &["line 2", "did you mean 'trajectories'"]),
        ("mu = 0,01", &["line 1", "decimal comma"]),
        ("[run]\nmu = 1", &["[run]", "top-level"]),
        ("save_every = 1\nsave-every = 2", &["twice"]),
        ("model = grid", &["line 1", "quotes"]),
        ("mu = []", &["mu", "array"]),
        (&huge, &["4 MiB"]),
    ];
    for (text, named) in cases {
        scratch.write("bad.toml", text);
        scratch.refuses("run bad.toml -o out.h5", named);
    }
    scratch.write("empty.toml", "");
    scratch.refuses("run empty.toml -o out.h5", &["sets no key"]);
    scratch.write("starts.csv", "x,y,note\n1,2,ok\n#DIV/0!,2\n");
    scratch.refuses("run --model grid --start-file starts.csv -o out.h5", &["line 3", "#div/0!"]);
    scratch.refuses("run absent.toml -o out.h5", &["absent.toml"]);
}

#[test]
fn with_no_adapter_the_gpu_backend_says_what_to_install() {
    let scratch = Scratch::new();
    let done = scratch
        .command("run --backend gpu -o out.h5")
        .env("WGPU_BACKEND", "none")
        .output()
        .unwrap();
    assert!(
        done.status.code() == Some(2)
            && String::from_utf8_lossy(&done.stderr).contains("mesa-vulkan-drivers")
    );
}

#[test]
fn a_file_is_replaced_only_on_request() {
    let scratch = Scratch::new();
    scratch.write("notes.h5", "precious");
    scratch.refuses("run --duration 1 --trajectories 1 -o notes.h5", &["exists", "--overwrite"]);
    scratch
        .refuses("run --duration 1 --trajectories 1 -o notes.h5 --resume", &["not an HDF5 file"]);
    assert_eq!(std::fs::read(scratch.path("notes.h5")).unwrap(), b"precious");
    scratch.write("run.toml", "duration = 1");
    scratch.refuses("run run.toml -o run.toml --overwrite", &["an input"]);
    assert!(scratch.expect("run run.toml -o notes.h5 --dry-run", 0).1.contains("exists"));
    scratch.ok("run --duration 1 --trajectories 1 -o notes.h5 --overwrite");
    assert_eq!(scratch.json("info notes.h5")["frames"], 21);
}

#[test]
fn unusable_run_files_are_told_apart() {
    let scratch = Scratch::new();
    scratch.ok("run --duration 1 --trajectories 1 -o run.h5");
    let bytes = std::fs::read(scratch.path("run.h5")).unwrap();
    scratch.write("cut.h5", &bytes[..bytes.len() / 2]);
    scratch.write("text.h5", "x,y\n1,2\n");
    let create = |name: &str| {
        hdf5::File::with_options()
            .with_fapl(|access| access.file_locking(false))
            .create(scratch.path(name))
            .unwrap()
    };
    drop(create("foreign.h5"));
    create("newer.h5")
        .new_attr::<i64>()
        .create("format_version")
        .unwrap()
        .write_scalar(&99)
        .unwrap();
    for (file, cause) in [
        ("absent", "does not exist"),
        ("cut", "truncated"),
        ("text", "not an HDF5"),
        ("foreign", "not a dropwake run"),
        ("newer", "upgrade"),
    ] {
        scratch.refuses(&format!("info {file}.h5"), &[file, cause]);
    }
}

#[test]
fn a_coarse_step_draws_a_warning_that_names_a_better_one() {
    let warnings = Scratch::new()
        .expect("run --speed 20 --dt 0.02 --duration 1 --trajectories 1 -o out.h5", 0)
        .1;
    assert!(warnings.contains("speed = 20: the mean square displacement is likely to be off by about 28%. Use --dt 0.00125"), "{warnings}");
}
