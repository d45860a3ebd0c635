//! The curves beyond the MSD, and the map of a box, from the command line.

use serde_json::Value;

use crate::analysis::{numbers, with_run};
use crate::harness::Scratch;
use crate::released::check_json;

fn rows(list: &Value) -> Vec<f64> {
    list.as_array().unwrap().iter().flat_map(numbers).collect()
}

#[test]
fn the_non_gaussian_parameter_has_the_pairs_of_each_msd() {
    let scratch = with_run("--scheme implicit --trajectories 200 --duration 10");
    let position = scratch.dataset("run.h5", "position");
    let at = |frame: usize, droplet: usize| &position[(frame * 200 + droplet) * 2..][..2];
    for (kind, ends) in [
        ("overlapping", (7..=100).collect::<Vec<_>>()),
        ("disjoint", (7..=100).rev().step_by(7).collect()),
        ("origin", vec![7]),
    ] {
        let square = |end: usize, droplet| -> f64 {
            at(end, droplet).iter().zip(at(end - 7, droplet)).map(|(b, a)| (b - a).powi(2)).sum()
        };
        let squares =
            ends.iter().flat_map(|&end| (0..200).map(move |droplet| square(end, droplet)));
        let moment = |power| squares.clone().map(|square| square.powi(power)).sum::<f64>();
        let expected = moment(2) * moment(0) / (2.0 * moment(1).powi(2)) - 1.0;
        let group = &scratch.json(&format!("analyze run.h5 --msd {kind}"))["groups"][0];
        assert!((numbers(&group["non_gaussian"])[6] - expected).abs() < 1e-10, "{kind}");
        assert!(numbers(&group["non_gaussian_error"])[6] > 0.0 && group["occupancy"].is_null());
    }
}

#[test]
fn the_map_of_a_box_counts_the_frames_after_the_cut() {
    for boundary in ["reflecting", "periodic"] {
        let scratch = with_run(&format!(
            "--model grid --mu 2 --nu 7 --box 8 --boundary {boundary} --trajectories 6 --duration 10"
        ));
        let analysis = scratch.json("analyze run.h5 --discard 2 --csv . --report page.html");
        let map = &analysis["groups"][0]["occupancy"];
        check_json("analyze OCCUPANCY", map);
        let edges = numbers(&map["x_edges"]);
        assert_eq!((edges.len(), edges[0], edges[32]), (33, -4.0, 4.0));
        let position = scratch.dataset("run.h5", "position");
        assert_eq!(position.iter().any(|at| at.abs() > 4.0), boundary == "periodic");
        let cell = |at: f64| {
            let folded = if at.abs() > 4.0 { at - 8.0 * (at / 8.0).round() } else { at };
            edges[1..32].partition_point(|&edge| edge <= folded)
        };
        let (mut counts, kept) = (vec![0.0; 32 * 32], position[40 * 6 * 2..].as_chunks().0);
        kept.iter().for_each(|&[x, y]| counts[cell(y) * 32 + cell(x)] += 1.0);
        let shares = counts.iter().map(|count| count / kept.len() as f64);
        assert!(shares.zip(rows(&map["share"])).all(|(own, found)| (own - found).abs() < 1e-12));
        // A cell that was seen once at most has no spread to give an error.
        let errors = rows(&map["share_error"]);
        assert!(counts.iter().zip(&errors).all(|(&count, error)| count > 1.0 || error.is_nan()));
        assert!(errors.iter().any(|&error| error > 0.0));
        let read = |name| std::fs::read_to_string(scratch.path(name)).unwrap();
        let table = read("occupancy-cells.csv");
        assert!(table.lines().next().unwrap().ends_with(",x,y,share,share_error"));
        assert_eq!(table.lines().count(), 1 + 32 * 32);
        assert!(read("page.html").contains("time spent / even spread"));
    }
}

#[test]
fn points_that_were_not_measured_withhold_the_curves_until_they_are_dropped() {
    let scratch = Scratch::new();
    let mut table = String::from("id,frame,x,y\n");
    let run = with_run("--model abp --speed 6 --tau 2 --dt 0.01 --trajectories 20 --duration 10");
    let position = run.dataset("run.h5", "position");
    for (id, frame) in (0..20).flat_map(|id| (0..200).map(move |frame| (id, frame))) {
        let shown = frame - usize::from(frame % 6 == 5);
        let at = &position[(shown * 20 + id) * 2..];
        table += &format!("{id},{frame},{},{}\n", at[0], at[1]);
    }
    scratch.write("tracks.csv", table);
    for (flag, is_given) in [("", false), ("--drop-repeats", true)] {
        let words = format!("analyze tracks.csv --frame-time 0.05 {flag}");
        let group = &scratch.json(&words)["groups"][0];
        for key in ["non_gaussian", "velocity_correlation", "displacement_distribution"] {
            assert_eq!(!group[key][1].is_null(), is_given, "{key}");
            assert_eq!(group["reasons"][key].to_string().contains("--drop-repeats"), !is_given);
        }
        assert!(group["velocity_correlation"][0].is_null());
    }
}
