//! Real kills and real write failures, after which `--resume` must give the same bits.

use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Child, Stdio};
use std::time::Duration;

use crate::harness::Scratch;

/// Several batches of trail, and one long box with its snapshots. Each saves its state at every look.
const ENSEMBLE: &str = "run --backend cpu --threads 1 --mu 0.01,1.0 --trajectories 600 --duration 40 --save-every 0.025 --checkpoint-every 0";
const CROWD: &str = "run --backend cpu --model grid --mu 5 --nu 7 --box 30 --droplets 40 --duration 12 --trajectories 1 --save-field 0.5 --checkpoint-every 0";
const STEERED: &str = "run --backend cpu --threads 1 --scheme heun --mu 0.1 --nu 20 --decay 0.1 --propulsion 3 --tau 2 --steering 5 --save-force --trajectories 600 --duration 150 --checkpoint-every 0";
const IMPLICIT: &str = "run --backend cpu --threads 1 --scheme implicit --mu 0.01,1 --trajectories 200 --duration 1500 --save-every 0.5 --checkpoint-every 0";
/// Most of its batches keep no path, and so are saved only in its sums.
const SUMMED: &str = "run --backend cpu --threads 1 --scheme implicit --mu 0.01,1 --trajectories 2000 --keep 150 --duration 200 --exit outside(disc(0,0,150))";
const ON_GPU: &str = "run --backend gpu --trajectories 20 --duration 60 --checkpoint-every 0";

fn saved(scratch: &Scratch, ending: &str) -> Vec<PathBuf> {
    let paths = std::fs::read_dir(scratch.path("out.h5.partial"))
        .into_iter()
        .flatten()
        .flatten()
        .map(|entry| entry.path());
    let mut paths: Vec<PathBuf> =
        paths.filter(|path| path.extension().is_some_and(|found| found == ending)).collect();
    paths.sort();
    paths
}

pub fn start(scratch: &Scratch, flags: &str) -> Child {
    let mut command = scratch.command(&format!("{flags} --resume -o out.h5"));
    command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap()
}

/// Starts the run, and waits until it has saved this many parts or has ended.
fn start_until(scratch: &Scratch, flags: &str, parts: usize) -> Child {
    let mut child = start(scratch, flags);
    while saved(scratch, "part").len() < parts && child.try_wait().unwrap().is_none() {
        std::thread::sleep(Duration::from_micros(200));
    }
    child
}

pub fn send(child: &mut Child, signal: i32) {
    if child.try_wait().unwrap().is_none() {
        // SAFETY: the id is that of a child which has not been reaped.
        unsafe { libc::kill(child.id() as i32, signal) };
    }
}

fn interrupt(scratch: &Scratch, flags: &str, parts: usize, signal: i32) {
    let mut child = start_until(scratch, flags, parts);
    send(&mut child, signal);
    assert!(!child.wait().unwrap().success() && !scratch.path("out.h5").exists());
}

/// Finishes the run, checks it against an unbroken one, and returns what it said.
fn finish(scratch: &Scratch, flags: &str) -> String {
    let said = scratch.expect(&format!("{flags} --resume -o out.h5"), 0).1;
    scratch.ok("run out.h5 -o unbroken.h5");
    let stored = [
        ("", "position"),
        ("save-field", "field"),
        ("keep", "statistics/exact"),
        ("exit", "exit_time"),
    ];
    for (_, name) in stored.into_iter().filter(|(flag, _)| flags.contains(flag)) {
        let bits = |file| scratch.dataset(file, name).into_iter().map(f64::to_bits);
        assert!(bits("out.h5").eq(bits("unbroken.h5")), "{name} of {flags}");
    }
    assert_eq!(
        scratch.json("info out.h5")["force_error"],
        scratch.json("info unbroken.h5")["force_error"]
    );
    assert!(!scratch.path("out.h5.partial").exists());
    said
}

#[test]
fn kills_at_many_moments_lose_nothing() {
    for (flags, kills) in [(ENSEMBLE, 8), (CROWD, 8), (STEERED, 2), (IMPLICIT, 3), (ON_GPU, 2)] {
        let scratch = Scratch::new();
        for kill in 0..kills {
            let mut child = start_until(&scratch, flags, saved(&scratch, "part").len() + 1);
            std::thread::sleep(Duration::from_micros(kill * kill * 150));
            send(
                &mut child,
                [libc::SIGKILL, libc::SIGTERM, libc::SIGKILL, libc::SIGINT][kill as usize % 4],
            );
            child.wait().unwrap();
            // The output is whole or absent.
            assert!(
                !scratch.path("out.h5").exists() || scratch.attempt("info out.h5").status.success()
            );
        }
        assert!(!finish(&scratch, flags).contains("nothing to resume"), "{flags}");
    }
}

#[test]
fn sums_are_neither_lost_nor_counted_twice() {
    for pace in ["--checkpoint-every 0", ""] {
        let (scratch, flags) = (Scratch::new(), format!("{SUMMED} {pace}"));
        for kill in 0..6 {
            let mut child = start_until(&scratch, &flags, 1);
            std::thread::sleep(Duration::from_millis(40 + 10 * kill));
            send(&mut child, [libc::SIGTERM, libc::SIGKILL][kill as usize % 2]);
            child.wait().unwrap();
            if kill == 3 {
                saved(&scratch, "sums")
                    .iter()
                    .for_each(|path| std::fs::write(path, "damaged").unwrap());
            }
        }
        assert!(!finish(&scratch, &flags).contains("nothing to resume"));
    }
}

#[test]
fn one_box_goes_on_from_its_checkpoint() {
    let scratch = Scratch::new();
    interrupt(&scratch, CROWD, 8, libc::SIGTERM);
    let said = finish(&scratch, CROWD);
    assert!(said.contains("resuming at") && !said.contains("resuming at 0%"), "{said}");
}

#[test]
fn a_failed_write_is_reported_and_can_be_resumed() {
    // The first fails in the HDF5 file's metadata, the others among its chunks.
    for limit in [20_000, 3_000_000, 12_000_000] {
        let scratch = Scratch::new();
        let mut command = scratch.command(&format!("{ENSEMBLE} -o out.h5"));
        // SAFETY: setrlimit is safe to call between fork and exec.
        unsafe {
            command.pre_exec(move || {
                libc::setrlimit(
                    libc::RLIMIT_FSIZE,
                    &libc::rlimit { rlim_cur: limit, rlim_max: limit },
                );
                Ok(())
            })
        };
        let done = command.output().unwrap();
        let message = String::from_utf8_lossy(&done.stderr);
        assert!(
            done.status.code() == Some(1)
                && message.contains("cannot write")
                && !scratch.path("out.h5").exists(),
            "{limit}: {message}"
        );
        finish(&scratch, ENSEMBLE);
    }
}

#[test]
fn damaged_files_are_detected_and_redone() {
    for ending in ["part", "state", "plan"] {
        let scratch = Scratch::new();
        interrupt(&scratch, CROWD, 4, libc::SIGTERM);
        let victim = &saved(&scratch, ending)[0];
        let mut bytes = std::fs::read(victim).unwrap();
        let middle = bytes.len() / 2;
        bytes[middle] ^= 1;
        std::fs::write(victim, bytes).unwrap();
        assert!(finish(&scratch, CROWD).contains("damaged"), "{ending}");
    }
}

#[test]
fn resume_says_what_it_found() {
    let scratch = Scratch::new();
    interrupt(&scratch, ENSEMBLE, 1, libc::SIGKILL);
    scratch.refuses(&format!("{ENSEMBLE} -o out.h5"), &["unfinished", "--resume"]);
    scratch.refuses(
        &format!("{ENSEMBLE} --epsilon 1 --resume -o out.h5"),
        &["epsilon is 1.0 now but 0.5625"],
    );
    scratch.refuses("info out.h5", &["unfinished"]);
    // Other threads are no other settings.
    finish(&scratch, &ENSEMBLE.replace("--threads 1", "--threads 3"));
    assert!(
        scratch.expect(&format!("{ENSEMBLE} --resume -o out.h5"), 0).1.contains("already finished")
    );
    scratch.refuses(&format!("{ENSEMBLE} --phi 2 --resume -o out.h5"), &["phi is 2.0 now but 1.0"]);
    assert!(
        scratch
            .expect("run --duration 1 --trajectories 1 --resume -o new.h5", 0)
            .1
            .contains("nothing to resume")
    );
}

#[test]
fn a_second_process_on_one_output_is_turned_away() {
    let scratch = Scratch::new();
    let mut first = start_until(&scratch, CROWD, 1);
    send(&mut first, libc::SIGSTOP);
    let second = scratch.attempt(&format!("{CROWD} --overwrite -o out.h5"));
    send(&mut first, libc::SIGCONT);
    assert!(first.wait().unwrap().success());
    assert!(
        second.status.code() == Some(2)
            && String::from_utf8_lossy(&second.stderr).contains("another dropwake process")
    );
    finish(&scratch, CROWD);
}
