//! A damaged file gives an error or the right result, and a sound one has the size forecast.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::harness::{Scratch, numeric_datasets, open_hdf5};

const GRID: &str = "run --backend cpu --seed 1 --model grid --mu 1,2.0 --nu 7 --box 3 --trajectories 1 --duration 0.25 --save-field 0.25";

fn with_every_kind_of_dataset() -> Scratch {
    let scratch = Scratch::new();
    scratch.ok(&format!("{GRID} -o first.h5"));
    scratch.ok(&format!(
        "{GRID} --initial-field first.h5 --field-store f16 --save-force --shard 0/1 -o run.h5"
    ));
    scratch
}

#[test]
fn every_dataset_of_numbers_has_a_checksum() {
    let scratch = with_every_kind_of_dataset();
    let datasets = numeric_datasets(&open_hdf5(&scratch.path("run.h5")).unwrap()).unwrap();
    assert!(datasets.len() > 20);
    for dataset in datasets {
        assert!(dataset.filters() == [hdf5::filters::Filter::Fletcher32], "{}", dataset.name());
    }
}

#[test]
fn a_flipped_bit_is_an_error_or_changes_nothing() {
    let scratch = with_every_kind_of_dataset();
    let sound = std::fs::read(scratch.path("run.h5")).unwrap();
    // Between them, these read every dataset and attribute that dropwake uses.
    let commands = [
        "export run.h5 -o -",
        "info run.h5 --json",
        "merge run.h5 -o merged.h5 --overwrite --json",
    ];
    let outcome = |words: &str| {
        let done = scratch.attempt(words);
        let is_merged = done.status.success() && words.starts_with("merge");
        let copied = is_merged.then(|| {
            ["field", "force", "parameters/initial_field"]
                .map(|name| scratch.dataset("merged.h5", name))
        });
        (
            done.status.code(),
            done.stdout,
            copied,
            String::from_utf8_lossy(&done.stderr).into_owned(),
        )
    };
    let right = commands.map(outcome);
    let (mut random, mut seen) = (Xoshiro256PlusPlus::seed_from_u64(1), 0);
    let flips = std::env::var("DROPWAKE_FLIPS").map_or(300, |count| count.parse().unwrap());
    for _ in 0..flips {
        let (mut bytes, bit) = (sound.clone(), random.random_range(0..8 * sound.len()));
        bytes[bit / 8] ^= 1 << (bit % 8);
        scratch.write("run.h5", bytes);
        let refusals = commands.iter().zip(&right).filter(|(words, right)| {
            let found = outcome(words);
            let is_clear = found.0 == Some(2) && (found.3.contains("damaged") || bit < 64);
            assert!(is_clear || found == **right, "bit {bit}, {words}: {:?} {}", found.0, found.3);
            is_clear
        });
        seen += usize::from(refusals.count() > 0);
    }
    println!("of {flips} flipped bits, {seen} gave an error and the rest changed nothing");
    assert!(seen > flips / 4);
}

#[test]
fn a_large_file_is_within_five_per_cent_of_its_data_and_of_its_forecast() {
    let (scratch, mut random) = (Scratch::new(), Xoshiro256PlusPlus::seed_from_u64(2));
    let mut up_to = |most: f64| most.powf(random.random()) as usize;
    // Each file has 4 MB or more, so that its fixed 30 kB of metadata are under 1%.
    let mut cases = vec![(1040, 600), (32, 65_537), (36, 70_001)];
    cases.extend((0..12).map(|_| up_to(3e5)).map(|steps| (steps, 1 + 500_000 / (steps + 8))));
    let abp = |(steps, paths)| {
        format!(
            "--model abp --tau 100 --speed 1 --dt 1 --save-every 1 --duration {steps} --trajectories {paths}"
        )
    };
    let mut flags: Vec<String> = cases.into_iter().map(abp).collect();
    for (cells, boxes) in
        (0..10).map(|_| (7 + up_to(900.0), up_to(300.0))).chain([(362, 1), (8, 1)])
    {
        let snapshots = 1_000_000 / (cells * cells * boxes);
        let (boxes, steps) =
            if snapshots == 0 { (1 + 1_000_000 / (cells * cells), 1) } else { (boxes, snapshots) };
        flags.push(format!(
            "--model grid --mu 0.01 --nu 0 --cell 0.5 --box {} --trajectories {boxes} --dt 0.5 --save-every 0.5 --save-field 0.5 --duration {}",
            cells as f64 / 2.0,
            steps as f64 / 2.0
        ));
    }
    for flags in flags {
        let run = format!("run --backend cpu --seed 1 {flags} -o run.h5 --overwrite");
        let forecast = scratch.json(&format!("{run} --dry-run"))["output_bytes"].as_f64().unwrap();
        scratch.ok(&run);
        let file = open_hdf5(&scratch.path("run.h5")).unwrap();
        let mut datasets = numeric_datasets(&file).unwrap();
        // A dataset with several names counts once.
        let mut seen = Vec::new();
        datasets.retain(|dataset| {
            let token = dataset.loc_info().unwrap().token;
            (!seen.contains(&token)).then(|| seen.push(token)).is_some()
        });
        let data: usize =
            datasets.iter().map(|dataset| dataset.size() * dataset.dtype().unwrap().size()).sum();
        let size = scratch.path("run.h5").metadata().unwrap().len() as f64;
        for expected in [data as f64, forecast] {
            assert!(
                (size / expected - 1.0).abs() < 0.05,
                "{flags}: {size} bytes against {expected}"
            );
        }
    }
}
