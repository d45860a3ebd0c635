//! Signals stop a command cleanly, and leave no temporary file.

use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Child, Stdio};
use std::time::Duration;

use libc::{SIGHUP, SIGINT, SIGTERM};

use crate::harness::Scratch;
use crate::resume::send;

/// It would take minutes.
const ENDLESS: &str =
    "run --backend cpu --trajectories 64 --duration 1e5 --save-every 10 -o out.h5";

/// Starts a command, and waits until it has a temporary file in `folder`.
fn begun(scratch: &Scratch, words: &str, folder: &str, on_hangup: libc::sighandler_t) -> Child {
    let mut command = scratch.command(words);
    // SAFETY: signal is safe to call between fork and exec.
    unsafe {
        command.pre_exec(move || {
            libc::signal(SIGHUP, on_hangup);
            Ok(())
        })
    };
    let mut child = command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
    let has_draft = || {
        let mut entries = scratch.path(folder).read_dir().into_iter().flatten().flatten();
        entries.any(|entry| entry.path().extension().is_some_and(|ending| ending == "tmp"))
    };
    while !has_draft() {
        assert!(child.try_wait().unwrap().is_none(), "{words} ended too soon");
        std::thread::sleep(Duration::from_micros(200));
    }
    child
}

fn has_temporary(scratch: &Scratch) -> bool {
    scratch.contents().keys().any(|name| name.ends_with(".tmp") || name.ends_with("lock"))
}

#[test]
fn a_run_saves_and_stops_however_often_it_is_told_to() {
    for signals in [&[SIGHUP][..], &[SIGTERM; 20], &[SIGHUP, SIGTERM, SIGHUP, SIGINT]] {
        let scratch = Scratch::new();
        let mut child = begun(&scratch, ENDLESS, "out.h5.partial", libc::SIG_DFL);
        // A long run first times the implicit scheme, and has nothing to save until it has begun its file.
        let has_begun = |entry: std::fs::DirEntry| {
            entry.file_name().to_string_lossy().contains(".draft")
                && entry.metadata().is_ok_and(|file| file.len() > 0)
        };
        while !scratch.path("out.h5.partial").read_dir().unwrap().flatten().any(has_begun) {
            std::thread::sleep(Duration::from_millis(1));
        }
        std::thread::sleep(Duration::from_millis(500));
        for &signal in signals {
            send(&mut child, signal);
            std::thread::sleep(Duration::from_micros(300));
        }
        let done = child.wait_with_output().unwrap();
        let said = String::from_utf8_lossy(&done.stderr);
        assert!(done.status.code() == Some(1) && said.contains("--resume"), "{signals:?}: {said}");
        assert!(scratch.path("out.h5.partial/0.state").exists() && !has_temporary(&scratch));
    }
}

#[test]
fn a_second_interrupt_ends_a_run_that_cannot_stop() {
    let scratch = Scratch::new();
    // The run waits for a file that never comes, as it might for a hung disk.
    assert!(
        std::process::Command::new("mkfifo")
            .arg(scratch.path("starts"))
            .status()
            .unwrap()
            .success()
    );
    let mut child =
        scratch.command("run --model grid --start-file starts -o out.h5").spawn().unwrap();
    let _writer = std::fs::File::create(scratch.path("starts")).unwrap();
    for signal in [SIGTERM, SIGTERM, SIGINT, SIGINT] {
        assert!(child.try_wait().unwrap().is_none());
        send(&mut child, signal);
        std::thread::sleep(Duration::from_millis(300));
    }
    assert_eq!(child.wait().unwrap().signal(), Some(SIGINT));
}

#[test]
fn other_commands_end_at_once_and_leave_nothing() {
    let scratch = Scratch::new();
    scratch.ok("run --backend cpu --model abp --tau 1 --dt 0.05 --trajectories 10000 --seed 1 --shard 0/1 -o run.h5");
    for (words, folder, signal) in [
        ("export run.h5 -o out.csv", "", SIGINT),
        ("export run.h5 -o out.csv", "", SIGHUP),
        ("merge run.h5 -o out.h5", "out.h5.partial", SIGTERM),
    ] {
        let mut child = begun(&scratch, words, folder, libc::SIG_DFL);
        send(&mut child, signal);
        assert_eq!(child.wait().unwrap().signal(), Some(signal), "{words}");
        assert_eq!(scratch.path("").read_dir().unwrap().count(), 1, "{words}");
    }
}

#[test]
fn under_nohup_a_hangup_changes_nothing() {
    let scratch = Scratch::new();
    let mut child = begun(
        &scratch,
        "run --backend cpu --trajectories 1000 -o out.h5",
        "out.h5.partial",
        libc::SIG_IGN,
    );
    send(&mut child, SIGHUP);
    assert!(child.wait().unwrap().success() && scratch.path("out.h5").exists());
}
