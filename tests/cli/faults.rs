//! Each write, sync, close and rename of a command fails in turn, by strace's fault injection.
//!
//! Every case must end in the right files, or in a clear error with no output and the inputs intact.
//! `--nocapture` prints the counts.

use std::collections::{BTreeMap, BTreeSet};
use std::process::{Command, Output};

use crate::harness::{Scratch, numeric_datasets, open_hdf5};

type Contents = BTreeMap<String, Option<Vec<u8>>>;

/// A question mark allows for a call that this processor lacks.
const CALLS: &str = "write,pwrite64,pwritev,ftruncate,fsync,fdatasync,close,?rename,?renameat,renameat2,?link,linkat";
const TRAIL: &str = "run --backend cpu --seed 1 --mu 0.01,1.0 --trajectories 4 --duration 1";
const GRID: &str = "run --backend cpu --seed 1 --model grid --mu 1 --nu 7 --box 3 --droplets 2 --trajectories 2 --duration 0.5 --save-field 0.25 --field-store f16";
/// Three blocks of frames.
const LONG: &str = "run --backend cpu --seed 1 --trajectories 2 --duration 3 --save-every 0.00125 --checkpoint-every 0 --resume -o out.h5";

fn holding(contents: &Contents) -> Scratch {
    let scratch = Scratch::new();
    for (name, bytes) in contents {
        match bytes {
            Some(bytes) => scratch.write(name, bytes),
            None => std::fs::create_dir(scratch.path(name)).unwrap(),
        }
    }
    scratch
}

/// The command's result, and strace's log.
fn traced(scratch: &Scratch, words: &str, calls: &str, fault: Option<String>) -> (Output, String) {
    let log = tempfile::NamedTempFile::new().unwrap();
    let mut strace = Command::new("strace");
    strace
        .args(["-f", "--seccomp-bpf", "-qq", "-y", "-s0", "-e", &format!("trace={calls}"), "-o"])
        .arg(log.path());
    strace.args(fault.map(|fault| format!("--inject={calls}:{fault}")));
    strace.arg(env!("CARGO_BIN_EXE_dropwake")).args(shlex::split(words).unwrap());
    // strace counts calls by thread, and with several the work would move among them.
    strace.env("RAYON_NUM_THREADS", "1").current_dir(scratch.path(""));
    (strace.output().expect("install strace"), std::fs::read_to_string(log.path()).unwrap())
}

/// The calls on files in the scratch folder, each with its number among that thread's calls of that name.
fn calls_on_files(log: &str, scratch: &Scratch) -> BTreeSet<(String, usize)> {
    let folder = scratch.path("").file_name().unwrap().to_string_lossy().into_owned();
    let (mut counts, mut found) = (BTreeMap::new(), BTreeSet::new());
    for line in log.lines().filter(|line| !line.contains("resumed>")) {
        let Some((thread, call)) =
            line.split_once('(').and_then(|(start, _)| start.split_once(' '))
        else {
            continue;
        };
        let count = counts.entry((thread, call)).and_modify(|count| *count += 1).or_insert(1);
        if line.contains(&folder) || call.contains("rename") || call.contains("link") {
            found.insert((call.trim().to_string(), *count));
        }
    }
    found
}

/// The files, with each run as its numbers and settings: its bytes also hold the time of day.
fn meaning(scratch: &Scratch) -> Contents {
    let mut contents = scratch.contents();
    contents.retain(|name, _| !name.contains(".partial"));
    for (name, bytes) in contents.iter_mut().filter(|(name, _)| name.ends_with(".h5")) {
        let read = || -> hdf5::Result<Vec<u8>> {
            let file = open_hdf5(&scratch.path(name))?;
            let mut numbers = file.group("parameters")?.attr("checked_copy")?.read_raw::<u8>()?;
            for dataset in numeric_datasets(&file)? {
                numbers.extend(
                    dataset.read_raw::<f64>()?.iter().flat_map(|value| value.to_le_bytes()),
                );
            }
            Ok(numbers)
        };
        *bytes = read().ok();
    }
    contents
}

fn survives_every_fault(setup: &Scratch, words: &str) {
    let (start, before) = (setup.contents(), meaning(setup));
    let clean = holding(&start);
    let (done, log) = traced(&clean, words, CALLS, None);
    assert!(done.status.success(), "{words}: {}", String::from_utf8_lossy(&done.stderr));
    let (right, mut injected, mut reported) = (meaning(&clean), 0, 0);
    assert!(
        right != before
            && right.iter().all(|(name, bytes)| bytes.is_some() || !name.ends_with(".h5"))
    );
    for (call, number) in calls_on_files(&log, &clean) {
        for error in ["ENOSPC", "EIO"] {
            let scratch = holding(&start);
            let (done, log) =
                traced(&scratch, words, &call, Some(format!("error={error}:when={number}")));
            let said = String::from_utf8_lossy(&done.stderr);
            let case =
                format!("{words}, with {error} in {call} {number}: {:?} {said}", done.status);
            injected += usize::from(log.contains("INJECTED"));
            let left = scratch.contents();
            assert!(
                !left.keys().any(|name| name.ends_with(".tmp") || name.ends_with(".old")),
                "{case}"
            );
            // An early close of another thread's number can be the loader's, before the program starts.
            if done.status.success() || said.contains("loading shared libraries") {
                assert!(
                    meaning(&scratch) == *if done.status.success() { &right } else { &before },
                    "{case}"
                );
                continue;
            }
            reported += 1;
            let is_clear = said.contains("error: cannot write") || said.contains("error: output");
            assert!(matches!(done.status.code(), Some(1 | 2)) && is_clear, "{case}");
            assert!(meaning(&scratch) == before, "{case}");
            if words.contains("--resume") {
                scratch.ok(words);
                assert!(meaning(&scratch) == right, "after {case}");
            }
        }
    }
    println!(
        "{words}: {injected} faults, of which {reported} ended in an error and the rest in the right files"
    );
    // Even one small file has a write and a sync, and each fails in two ways.
    assert!(reported >= 4 && injected > reported);
}

#[test]
fn a_trail_run() {
    survives_every_fault(&Scratch::new(), &format!("{TRAIL} -o out.h5"));
}

#[test]
fn a_grid_run_over_an_older_file() {
    let scratch = Scratch::new();
    scratch.ok(&format!("{TRAIL} -o out.h5"));
    survives_every_fault(&scratch, &format!("{GRID} -o out.h5 --overwrite"));
}

#[test]
fn a_resumed_run() {
    let scratch = Scratch::new();
    let (done, _) =
        traced(&scratch, LONG, "?rename,?renameat,renameat2", Some("error=EIO:when=5".into()));
    assert!(String::from_utf8_lossy(&done.stderr).contains("--resume"));
    survives_every_fault(&scratch, LONG);
}

#[test]
fn a_merge() {
    let scratch = Scratch::new();
    (0..2).for_each(|index| drop(scratch.ok(&format!("{TRAIL} --shard {index}/2 -o {index}.h5"))));
    survives_every_fault(&scratch, "merge 0.h5 1.h5 -o out.h5");
}

#[test]
fn an_export_and_the_outputs_of_an_analysis() {
    let scratch = Scratch::new();
    // Few frames, since each fault draws the report's movie again.
    scratch.ok(&format!("{} --save-every 0.5 -o run.h5", TRAIL.replace("0.01,1.0", "0.01")));
    survives_every_fault(&scratch, "export run.h5 -o out.csv");
    survives_every_fault(&scratch, "movie run.h5 -o out.gif --size 120 --frames 2");
    survives_every_fault(&scratch, "analyze run.h5 --csv new/tables --report page.html");
    scratch.ok("analyze run.h5 --msd origin --csv . --report page.html");
    survives_every_fault(&scratch, "analyze run.h5 --csv . --report page.html --overwrite");
}
