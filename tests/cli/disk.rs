//! Each byte of output is on the disk once, while a run goes and while it resumes.

use std::time::Duration;

use crate::harness::Scratch;
use crate::resume::{send, start};

/// 190 MB of positions, and 150 MB of fields. Neither has much state.
const RUNS: [&str; 2] = [
    "run --backend cpu --threads 2 --seed 1 --model abp --tau 2 --dt 0.05 --trajectories 40000",
    "run --backend cpu --threads 2 --seed 1 --model grid --mu 1 --nu 7 --dt 0.01 --duration 1 --save-field 0.01 --trajectories 220",
];

fn held_bytes(scratch: &Scratch) -> u64 {
    let files = scratch.path("out.h5.partial").read_dir().into_iter().flatten().flatten();
    // A draft that is being moved can be seen before it is cut and after its successor has grown.
    let sizes = |paths: &[std::path::PathBuf]| {
        paths.iter().map(|path| path.metadata().map_or(0, |file| file.len())).collect::<Vec<_>>()
    };
    let paths: Vec<_> = files.map(|entry| entry.path()).collect();
    sizes(&paths).into_iter().zip(sizes(&paths)).map(|(first, second)| first.min(second)).sum()
}

/// Runs until the workspace holds `stop_at` bytes or the run ends. Returns the most that it held.
fn peak(scratch: &Scratch, flags: &str, stop_at: u64) -> u64 {
    let mut child = start(scratch, flags);
    let mut most = 0;
    while child.try_wait().unwrap().is_none() {
        most = most.max(held_bytes(scratch));
        if most >= stop_at {
            send(&mut child, libc::SIGKILL);
        }
        std::thread::sleep(Duration::from_millis(1));
    }
    most
}

#[test]
fn a_run_and_its_resumption_need_a_tenth_more_than_the_output_at_most() {
    for flags in RUNS {
        let scratch = Scratch::new();
        let forecast = scratch.json(&format!("{flags} --dry-run"));
        let output = forecast["output_bytes"].as_u64().unwrap();
        peak(&scratch, flags, output * 2 / 3);
        assert!(!scratch.path("out.h5").exists());
        let most = peak(&scratch, flags, u64::MAX).max(forecast["disk_bytes"].as_u64().unwrap());
        assert!(10 * most <= 11 * output, "{flags}: {most} bytes for {output}");
        scratch.ok(&format!("{flags} -o unbroken.h5"));
        let name = if flags.contains("grid") { "field" } else { "position" };
        assert!(scratch.dataset("out.h5", name) == scratch.dataset("unbroken.h5", name), "{flags}");
    }
}

#[test]
fn damage_to_the_draft_is_seen_and_redone() {
    let (scratch, flags) = (Scratch::new(), RUNS[0].replace("40000", "12000"));
    peak(&scratch, &flags, 20_000_000);
    let files =
        scratch.path("out.h5.partial").read_dir().unwrap().map(|entry| entry.unwrap().path());
    let draft = files.max_by_key(|path| path.metadata().unwrap().len()).unwrap();
    let mut bytes = std::fs::read(&draft).unwrap();
    // Zeros, as a power cut leaves, which HDF5's own checksum would pass.
    bytes[4_000_000..5_000_000].fill(0);
    std::fs::write(draft, bytes).unwrap();
    assert!(scratch.expect(&format!("{flags} --resume -o out.h5"), 0).1.contains("damaged"));
    scratch.ok(&format!("{flags} -o unbroken.h5"));
    assert!(scratch.dataset("out.h5", "position") == scratch.dataset("unbroken.h5", "position"));
}
