//! `dropwake fit --only response`, and who counts as a neighbour.

use crate::harness::Scratch;

const CROWD: &str = "run --backend cpu --model grid --stencil wide --box 70 --droplets 12 --mu 1 --duration 25 --save-every 0.1 --seed 1";
const TABLE: &str = "--radius 20 --frame-time 0.04 --units µm,s --only response";

/// The run's droplets in µm, where a radius is 20 µm, in this many files.
fn write_tables(scratch: &Scratch, files: usize) {
    let positions = scratch.dataset("crowd.h5", "position");
    let mut tables = vec![String::from("frame,particle,x,y\n"); files];
    for (index, point) in positions.chunks(2).enumerate().skip(12 * 50) {
        let (frame, droplet) = (index / 12, index % 12);
        tables[droplet % files] +=
            &format!("{frame},{droplet},{:.3},{:.3}\n", 20.0 * point[0], 20.0 * point[1]);
    }
    tables
        .iter()
        .enumerate()
        .for_each(|(file, table)| scratch.write(&format!("{files}-{file}.csv"), table));
}

#[test]
fn the_response_has_physical_units_and_takes_neighbours_from_one_recording_only() {
    let scratch = Scratch::new();
    scratch.ok(&format!("{CROWD} --trajectories 1 -o crowd.h5"));
    write_tables(&scratch, 1);
    let fit = scratch.json(&format!("fit 1-0.csv {TABLE} --figures figures --threads 1"));
    assert_eq!(fit, scratch.json(&format!("fit 1-0.csv {TABLE} --threads 3")));
    // μ = 1 in a time unit of 0.4 s is 1,000 µm²/s. An error of ln μ is about 0.12, and this allows three.
    let diffusivity = fit["response"]["diffusivity"]["value"].as_f64().unwrap();
    assert!((diffusivity / 1000.0).ln().abs() < 0.36, "{fit}");
    assert!(
        fit["fit_p_value"].is_null() && fit["answers"][0].to_string().contains("neighbours'"),
        "{fit}"
    );
    for figure in ["response", "meeting"] {
        assert!(scratch.path(&format!("figures/{figure}.svg")).exists(), "{figure}");
    }

    write_tables(&scratch, 12);
    let files: Vec<String> = (0..12).map(|file| format!("12-{file}.csv")).collect();
    let apart = scratch.json(&format!("fit {} {TABLE} --figures apart", files.join(" ")));
    assert!(!apart["answers"].to_string().contains("neighbours'"), "{apart}");
    assert!(!scratch.path("apart/response.svg").exists());
}

#[test]
fn the_boxes_of_a_run_are_separate_dishes() {
    let scratch = Scratch::new();
    scratch.ok(&format!("{CROWD} --trajectories 3 -o crowd.h5"));
    let fit = scratch.json("fit crowd.h5 --only response --discard 5");
    // With the other boxes' trails mixed in, the strength would be a third of the 12 that one box gives.
    assert!(fit["response"]["strength"]["low"].as_f64().unwrap() > 8.0, "{fit}");
    // Three times the error of ln μ, which is under 0.08.
    assert!(fit["response"]["mu"]["value"].as_f64().unwrap().ln().abs() < 0.24, "{fit}");
}

#[test]
fn a_report_with_no_encounters_draws_no_empty_axes() {
    let scratch = Scratch::new();
    scratch.ok("run --model abp --tau 30 --duration 10 --trajectories 20 --seed 1 --backend cpu -o straight.h5");
    assert!(
        scratch.ok("fit straight.h5 --only response --report page.html").contains("0 encounters")
    );
    let page = std::fs::read_to_string(scratch.path("page.html")).unwrap();
    assert!(page.contains("no values to show") && !page.contains(r#"id="memory""#));
}
