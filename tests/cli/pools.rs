//! Runs that differ only in their seed, analysed as one.

use crate::harness::Scratch;

const RUN: &str = "run --backend cpu --duration 2 --mu 0.1,1";

fn numbers(list: &serde_json::Value) -> Vec<f64> {
    list.as_array().unwrap().iter().map(|value| value.as_f64().unwrap()).collect()
}

#[test]
fn seeds_pool_point_by_point_in_proportion_to_their_sizes() {
    let scratch = Scratch::new();
    std::fs::create_dir(scratch.path("runs")).unwrap();
    scratch.ok(&format!("{RUN} --seed 1 --trajectories 6 -o runs/a.h5"));
    scratch.ok(&format!("{RUN} --seed 2 --trajectories 2 --store f64 --save-force -o runs/b.h5"));
    let [pooled, a, b, folder] =
        ["runs/a.h5 runs/b.h5 --report both.html", "runs/a.h5", "runs/b.h5", "runs"]
            .map(|files| scratch.json(&format!("analyze {files}"))["groups"].clone());
    assert_eq!((pooled.as_array().unwrap().len(), &pooled), (2, &folder));
    for point in 0..2 {
        assert_eq!(
            (&pooled[point]["name"], &pooled[point]["tracks"]),
            (&a[point]["name"], &8.into())
        );
        let [pooled, a, b] = [&pooled, &a, &b].map(|groups| numbers(&groups[point]["msd"]));
        for (pooled, (a, b)) in pooled.iter().zip(a.iter().zip(b)) {
            assert!((pooled / (0.75 * a + 0.25 * b) - 1.0).abs() < 1e-12);
        }
    }
    let page = std::fs::read_to_string(scratch.path("both.html")).unwrap();
    assert!(page.contains("a.h5 (seed 1)") && page.contains("b.h5 (seed 2)"));
}

#[test]
fn shards_pool_in_any_order_with_their_diverged_droplets() {
    let scratch = Scratch::new();
    let run = "run --backend cpu --duration 2 --mu 1 --nu 7,1e12 --seed 1 --trajectories 3";
    scratch.expect(&format!("{run} -o whole.h5"), 1);
    for (shard, code) in [(0, 0), (1, 1), (2, 1)] {
        scratch.expect(&format!("{run} --shard {shard}/3 -o {shard}.h5"), code);
    }
    assert_eq!(scratch.json("analyze 0.h5 1.h5 2.h5"), scratch.json("analyze whole.h5"));
    assert_eq!(scratch.json("analyze 2.h5 1.h5 0.h5"), scratch.json("analyze whole.h5"));
}

#[test]
fn a_seed_given_twice_and_any_other_difference_are_refused() {
    let scratch = Scratch::new();
    scratch.ok(&format!("{RUN} --seed 1 --trajectories 4 -o a.h5"));
    std::fs::copy(scratch.path("a.h5"), scratch.path("copy.h5")).unwrap();
    scratch.refuses("analyze a.h5 a.h5", &["seed 1", "twice"]);
    scratch.refuses("analyze a.h5 copy.h5", &["a.h5 and copy.h5", "seed 1"]);
    for (flags, named) in [
        ("--seed 1 --trajectories 2", "trajectory 0 of seed 1"),
        ("--seed 1 --trajectories 4 --shard 3/4", "trajectory 2 of seed 1"),
        ("--seed 2 --trajectories 4 --speed 5", "speed is 6.0 in the first but 5.0"),
        ("--seed 2 --trajectories 4 --dt 0.0025", "dt is"),
        ("--seed 2 --trajectories 4 --wall", "wall is"),
    ] {
        scratch.ok(&format!("{RUN} {flags} -o b.h5 --overwrite"));
        scratch.refuses("analyze a.h5 b.h5", &[named]);
    }
    scratch.ok("export a.h5 -o a.csv");
    scratch.refuses("analyze a.csv a.h5", &["a.h5 is a run and a.csv is not"]);
}
