//! `--keep`: a few paths, and the statistics of all.

use serde_json::Value;

use crate::analysis::numbers;
use crate::harness::Scratch;

const RUN: &str = "run --backend cpu --scheme implicit --dt 0.05 --mu 0.1,1 --duration 20 --seed 5";

fn groups(scratch: &Scratch, words: &str) -> Vec<Value> {
    scratch.json(&format!("analyze {words}"))["groups"].as_array().unwrap().clone()
}

/// The same terms, in f32 and in f64.
fn assert_same_at_first_lags(kept: &Value, whole: &Value, key: &str) {
    for (own, all) in numbers(&kept[key]).into_iter().zip(numbers(&whole[key])).take(10) {
        assert!((own - all).abs() < 1e-5 * all.abs().max(1.0), "{key}: {own} and {all}");
    }
}

#[test]
fn kept_paths_give_the_keys_and_the_estimates_of_a_whole_file() {
    let scratch = Scratch::new();
    scratch.ok(&format!("{RUN} --trajectories 1500 -o whole.h5"));
    scratch.ok(&format!("{RUN} --trajectories 1500 --keep 5 -o kept.h5"));
    let first_frames = |file| scratch.dataset(file, "position");
    let (whole, kept) = (first_frames("whole.h5"), first_frames("kept.h5"));
    let columns = |frame: &[f64]| [&frame[..10], &frame[3000..3010]].concat();
    assert_eq!(whole.chunks(6000).flat_map(columns).collect::<Vec<_>>(), kept);
    assert_eq!(scratch.dataset("kept.h5", "droplet")[4..6], [4.0, 1500.0]);
    for options in ["", "--discard 2", "--msd disjoint", "--msd origin"] {
        let [kept, whole] =
            ["kept", "whole"].map(|name| groups(&scratch, &format!("{name}.h5 {options}")));
        for (kept, whole) in kept.iter().zip(&whole) {
            assert!(kept.as_object().unwrap().keys().eq(whole.as_object().unwrap().keys()));
            assert_eq!([&kept["tracks"], &kept["kept"], &whole["kept"]], [1500, 5, 1500]);
            assert_eq!(kept["lag"], whole["lag"]);
            ["msd", "ocf", "non_gaussian"]
                .into_iter()
                .for_each(|key| assert_same_at_first_lags(kept, whole, key));
            // They have the same paths, and differ only in the origins of long lags and in the cut of the start.
            for key in ["speed_fit", "epsilon_fit", "tau_calibrated"] {
                let [own, all, error] = [&kept[key], &whole[key], &whole[format!("{key}_error")]]
                    .map(|x| x.as_f64().unwrap());
                assert!(
                    (own - all).abs() < 2.0 * error,
                    "{key} with '{options}': {own}, {all} ± {error}"
                );
            }
        }
    }
    scratch.refuses("analyze kept.h5 --discard 2.5", &["--keep", "0.5, 0.7, 1, 1.5, 2, 3"]);
    scratch.refuses("analyze kept.h5 --discard 2 --msd origin", &["--keep", "from time 0"]);
    assert!(
        scratch.expect("analyze kept.h5 --report kept.html", 0).1.contains("the 5 kept tracks")
    );
}

/// The longest lags have few pairs, and they must still stand for all ages.
#[test]
fn a_slow_start_puts_no_kink_in_the_long_lags() {
    let scratch = Scratch::new();
    let run = "run --backend cpu --scheme implicit --mu 10 --speed 1 --dt 0.04 --trajectories 256 --seed 1";
    scratch.ok(&format!("{run} -o whole.h5"));
    scratch.ok(&format!("{run} --keep 1 -o kept.h5"));
    let [kept, whole] =
        ["kept.h5", "whole.h5"].map(|file| numbers(&groups(&scratch, file)[0]["msd"]));
    // Their mean age is off by under a hundredth of the run, over which this MSD grows by less than that share.
    assert!(
        kept.iter().zip(&whole).all(|(own, all)| (own / all - 1.0).abs() < 0.01),
        "{kept:?}\n{whole:?}"
    );
}

#[test]
fn a_box_has_the_map_and_the_distributions_of_its_whole_file() {
    let scratch = Scratch::new();
    let run = "run --backend cpu --model grid --nu 0 --propulsion 3 --tau 1 --droplets 7 --dt 0.05 --duration 20 --trajectories 90 --seed 1";
    scratch.ok(&format!("{run} -o whole.h5"));
    scratch.ok(&format!("{run} --keep 2 -o kept.h5"));
    let [kept, whole] =
        ["kept", "whole"].map(|name| groups(&scratch, &format!("{name}.h5 --discard 0")).remove(0));
    assert_eq!([&kept["tracks"], &kept["kept"]], [630, 14]);
    assert_same_at_first_lags(&kept, &whole, "velocity_correlation");
    let flat =
        |value: &Value| value.as_array().unwrap().iter().flat_map(numbers).collect::<Vec<_>>();
    // A few of 250,000 points are within an f32's rounding of a cell's edge.
    let maps =
        flat(&kept["occupancy"]["share"]).into_iter().zip(flat(&whole["occupancy"]["share"]));
    assert!(maps.map(|(own, all)| (own - all).abs()).sum::<f64>() < 1e-4);
    let [own, all] = [&kept, &whole].map(|group| &group["displacement_distribution"][0]);
    assert_eq!([&own["pairs"], &own["edges"][5]], [&all["pairs"], &all["edges"][5]]);
}

#[test]
fn threads_shards_and_pools_give_the_same_bits() {
    for (backend, trajectories) in [("cpu", 1000), ("gpu", 100), ("reference --memory full", 9)] {
        let scratch = Scratch::new();
        let run = format!(
            "run --backend {backend} --scheme heun --dt 0.05 --mu 0.1,1 --duration 8 --trajectories {trajectories} --keep 4 --save-force --seed 1 --exit outside(disc(0,0,25))"
        );
        scratch.ok(&format!("{run} -o one.h5"));
        scratch.ok(&format!("{run} --threads 1 --checkpoint-every 0 -o thread.h5"));
        (0..7).for_each(|shard| _ = scratch.ok(&format!("{run} --shard {shard}/7 -o {shard}.h5")));
        let shards = "6.h5 0.h5 1.h5 2.h5 3.h5 4.h5 5.h5";
        scratch.ok(&format!("merge {shards} -o merged.h5"));
        for name in [
            "statistics/exact",
            "statistics/squares",
            "position",
            "force",
            "droplet",
            "exit_time",
            "exit_index",
        ] {
            let bits = |file| {
                scratch.dataset(file, name).into_iter().map(f64::to_bits).collect::<Vec<_>>()
            };
            assert!(
                bits("one.h5") == bits("thread.h5") && bits("one.h5") == bits("merged.h5"),
                "{name} on {backend}"
            );
        }
        for (pooled, one) in groups(&scratch, shards).iter().zip(groups(&scratch, "one.h5")) {
            assert!(
                ["tracks", "msd", "msd_error", "exits"].iter().all(|key| pooled[key] == one[key]),
                "{backend}"
            );
        }
        scratch.refuses("analyze one.h5 1.h5", &["count twice"]);
    }
}

#[test]
fn seeds_are_pooled_and_a_comparison_says_that_it_has_only_the_kept_paths() {
    let scratch = Scratch::new();
    for seed in [1, 2] {
        scratch.ok(&format!("run --backend cpu --scheme heun --duration 10 --trajectories {seed}00 --keep 8 --seed {seed} -o {seed}.h5"));
    }
    let pooled = &groups(&scratch, "1.h5 2.h5")[0];
    assert_eq!([&pooled["tracks"], &pooled["kept"]], [300, 16]);
    scratch.write("tracks.csv", include_str!("../../data/synthetic-tracks.csv"));
    let compared = scratch.json("analyze tracks.csv --frame-time 0.04 --radius 15 --compare 1.h5");
    assert!(
        compared["comparison"][0]["tracks"] == 8
            && compared["warnings"].to_string().contains("only the run's kept paths")
    );
}

#[test]
fn paths_that_diverge_spoil_only_their_own_groups() {
    let scratch = Scratch::new();
    let run = "run --backend cpu --memory full --mu 1 --nu 5,1e6 --dt 0.05 --duration 2 --trajectories 100 --keep 2 --seed 1 -o run.h5";
    assert!(scratch.expect(run, 1).1.contains("100 of 100 trajectories diverged"));
    let found = groups(&scratch, "run.h5");
    assert_eq!([&found[0]["tracks"], &found[1]["tracks"], &found[1]["diverged"]], [100, 0, 100]);
    assert!(found[1]["msd"][0].is_null());
}

#[test]
fn a_large_run_is_told_of_the_flag_and_keeping_all_is_a_plain_file() {
    let scratch = Scratch::new();
    let plan = |flags: &str| {
        scratch.json(&format!(
            "run --backend cpu --model abp --tau 1 --dt 0.05 --trajectories 1e6 --dry-run {flags}"
        ))
    };
    assert!(plan("")["warnings"].to_string().contains("--keep"));
    let kept = plan("--keep 16");
    assert!(
        kept["warnings"] == serde_json::json!([]) && kept["output_bytes"].as_f64().unwrap() < 4e6
    );
    scratch.ok("run --backend cpu --duration 1 --trajectories 4 --keep 9 -o all.h5");
    assert_eq!(scratch.json("info all.h5")["format_version"], 1);
    scratch.ok("run all.h5 --keep 1 -o one.h5");
    assert_eq!(scratch.json("run one.h5 --keep all -o again.h5").get("kept"), None);
    scratch.refuses("run --keep 0 -o none.h5", &["keep", "from 1"]);
}

#[test]
fn the_fixture_of_version_3_opens_whole() {
    let scratch = Scratch::new();
    scratch.write("old.h5", include_bytes!("../fixtures/format_v3.h5"));
    let old = &groups(&scratch, "old.h5")[0];
    assert_eq!([&old["tracks"], &old["kept"]], [12, 2]);
    // Its plain arrays were written beside the packed sums, which the analysis reads.
    let first_lag = |name| {
        let ages = scratch.dataset("old.h5", "statistics/age").len();
        scratch.dataset("old.h5", name)[..ages].iter().sum::<f64>()
    };
    let msd = first_lag("statistics/squares") / first_lag("statistics/pairs");
    assert!((numbers(&old["msd"])[0] / msd - 1.0).abs() < 1e-12);
    assert_eq!(
        12.0 * numbers(&old["exits"]["share"])[0],
        scratch.dataset("old.h5", "statistics/exit_count")[0]
    );
    scratch.ok("run old.h5 -o again.h5");
}
