//! The names that an output may have, and what is said about it.

use crate::harness::Scratch;

const TINY: &str = "--backend cpu --seed 1 --trajectories 2 --duration 0.5";

#[test]
fn no_command_replaces_its_own_input() {
    let scratch = Scratch::new();
    let grid = format!("{TINY} --model grid --mu 1 --nu 7 --box 3");
    scratch.ok(&format!("run {grid} --save-field 0.5 -o run.h5"));
    scratch.ok(&format!("run {TINY} --shard 0/1 -o shard.h5"));
    scratch.ok("export run.h5 -o curves.csv");
    scratch.write("config.toml", "duration = 1");
    scratch.write("starts.dat", "0,0");
    std::fs::create_dir(scratch.path("out.h5.partial")).unwrap();
    std::fs::copy(scratch.path("shard.h5"), scratch.path("out.h5.partial/rescued.tmp")).unwrap();
    let before = scratch.contents();
    for words in [
        "run run.h5 -o ./run.h5",
        "run run.h5 -o run.h5 --resume --trajectories 3",
        "run config.toml -o config.toml",
        &format!("run {grid} --initial-field run.h5:field -o run.h5"),
        &format!("run {grid} --start-file starts.dat -o starts.dat"),
        "merge shard.h5 -o shard.h5",
        "merge out.h5.partial/rescued.tmp -o out.h5",
        "export run.h5 -o run.h5",
        "analyze run.h5 --report run.h5",
        "analyze curves.csv --csv .",
        "analyze curves.csv --radius 1 --compare run.h5 --report run.h5",
        "slurm run.h5 --shards 2",
        "slurm config.toml --shards 2 --dir .",
        &format!("slurm {grid} --initial-field run.h5 --shards 2 -o run.h5"),
    ] {
        scratch.refuses(&format!("{words} --overwrite"), &["input"]);
        assert!(scratch.contents() == before, "{words}");
    }
}

#[test]
fn an_ending_that_contradicts_the_content_is_refused() {
    let scratch = Scratch::new();
    scratch.ok(&format!("run {TINY} --shard 0/1 -o run.dat"));
    for (words, fix) in [
        ("run -o new.csv", ".h5"),
        ("merge run.dat -o new.MAT", ".h5"),
        ("slurm --shards 2 -o new.txt", ".h5"),
        ("export run.dat -o new.h5", ".csv"),
        ("export run.dat -o new.csv.gz", ".csv"),
        ("analyze run.dat --csv made --report new.pdf", ".html"),
        ("analyze run.dat --csv made --report made/curves.csv", ".html"),
        ("run -o -", "standard output"),
        ("analyze run.dat --csv -", "standard output"),
        ("export run.dat -o - --json", "standard output"),
    ] {
        scratch.refuses(words, &[fix]);
        assert_eq!(scratch.contents().len(), 1, "{words}");
    }
}

#[test]
fn a_dash_exports_to_standard_output() {
    let scratch = Scratch::new();
    scratch.ok(&format!("run {TINY} -o run.h5"));
    scratch.ok("export run.h5 -o run.csv");
    assert_eq!(
        scratch.ok("export run.h5 -o -").as_bytes(),
        std::fs::read(scratch.path("run.csv")).unwrap()
    );
    assert_eq!(scratch.contents().len(), 2);
}

#[cfg(unix)]
#[test]
fn a_symbolic_link_stays_and_its_target_is_written() {
    let scratch = Scratch::new();
    std::fs::create_dir(scratch.path("disk")).unwrap();
    for name in ["run.h5", "run.csv"] {
        std::os::unix::fs::symlink(format!("disk/{name}"), scratch.path(name)).unwrap();
    }
    scratch.ok(&format!("run {TINY} -o run.h5"));
    scratch.refuses(&format!("run {TINY} -o run.h5"), &["exists"]);
    scratch.ok(&format!("run {TINY} --mu 2 -o run.h5 --overwrite"));
    scratch.ok("export run.h5 -o run.csv");
    scratch.refuses("run disk/run.h5 -o run.h5 --overwrite", &["input"]);
    assert_eq!(scratch.dataset("disk/run.h5", "mu"), [2.0; 2]);
    assert!(scratch.path("run.h5").is_symlink() && scratch.path("disk/run.csv").is_file());
    std::os::unix::fs::symlink("loop.h5", scratch.path("loop.h5")).unwrap();
    scratch.refuses("run -o loop.h5", &["loop of symbolic links"]);
}

#[test]
fn messages_say_what_to_type() {
    let scratch = Scratch::new();
    for words in
        ["run --mu 0.01 1 10", "run --mu=0.01, 1, 10 job.toml", "slurm job.toml --mu 0.01 1,10"]
    {
        scratch.refuses(words, &["--mu 0.01,1,10"]);
    }
    let plain = scratch.expect("run --trajectories 1 --duration 1 -o run.h5", 0).1;
    assert!(!plain.contains("warning"), "{plain}");
    let f16 = format!(
        "run {TINY} --model grid --mu 1 --nu 7 --save-field 0.5 --field-store f16 --shard 0/1 -o half.h5"
    );
    assert!(
        scratch.expect(&f16, 0).1.contains(r#"xarray.open_dataset("half.h5", engine="h5netcdf")"#)
    );
    assert!(scratch.expect("merge half.h5 -o whole.h5", 0).1.contains(r#"("whole.h5", engine"#));
}
