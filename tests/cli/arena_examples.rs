//! The findings of docs/studies/four-arenas.md, on fewer paths. Each gap must pass three standard errors.

use std::f64::consts::{PI, TAU};

use crate::harness::Scratch;

const CHEMISTRY: [&str; 3] = ["mu", "reservoir", "initial_field"];
const CONTROL: &str = "--model abp --tau 2.17";

/// Runs an example, less the keys that are named, into run.h5.
fn run(example: &str, flags: &str, without: &[&str]) -> Scratch {
    let read = |name: &str| {
        std::fs::read_to_string(format!("{}/data/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
    };
    let (scratch, config) = (Scratch::new(), read(&format!("{example}.toml")));
    let kept = config.lines().filter(|line| !without.iter().any(|key| line.starts_with(key)));
    scratch.write("run.toml", kept.collect::<Vec<_>>().join("\n"));
    scratch.write("maze.txt", read("maze.txt"));
    scratch.ok(&format!("run run.toml --backend cpu --seed 2 {flags} -o run.h5"));
    scratch
}

/// A mean and its standard error.
fn mean_of(values: &[f64]) -> [f64; 2] {
    let count = values.len() as f64;
    let mean = values.iter().sum::<f64>() / count;
    let squares: f64 = values.iter().map(|value| (value - mean).powi(2)).sum();
    [mean, (squares / count / (count - 1.0)).sqrt()]
}

fn mean_time(scratch: &Scratch) -> [f64; 2] {
    let exits = &scratch.json("analyze run.h5")["groups"][0]["exits"];
    ["mean_time", "mean_time_error"].map(|key| exits[key].as_f64().unwrap())
}

fn assert_falling(measured: &[[f64; 2]]) {
    let falls = |pair: &[[f64; 2]]| pair[0][0] - pair[1][0] > 3.0 * pair[0][1].hypot(pair[1][1]);
    assert!(measured.windows(2).all(falls), "{measured:?}");
}

#[test]
fn in_a_dish_a_droplet_circles_where_an_abp_rests_at_the_wall() {
    let [droplet, abp] = [("", &[][..]), (CONTROL, &CHEMISTRY)].map(|(model, without)| {
        let scratch = run("dish", &format!("{model} --trajectories 24 --save-every 0.1"), without);
        let positions = scratch.dataset("run.h5", "position");
        let late = |path: usize| positions.as_chunks::<2>().0.iter().skip(2400 + path).step_by(24);
        let radius = |path| late(path).map(|[x, y]| x.hypot(*y)).sum::<f64>() / 301.0;
        let turns = |path| {
            let angles: Vec<f64> = late(path).map(|[x, y]| y.atan2(*x)).collect();
            let turn = |pair: &[f64]| (pair[1] - pair[0] + PI).rem_euclid(TAU) - PI;
            angles.windows(2).map(turn).sum::<f64>().abs() / TAU
        };
        [&radius as &dyn Fn(usize) -> f64, &turns]
            .map(|measure| mean_of(&(0..24).map(measure).collect::<Vec<_>>()))
    });
    assert_falling(&[abp[0], droplet[0]]);
    assert_falling(&[droplet[1], abp[1]]);
}

#[test]
fn a_droplet_leaves_the_pillars_before_an_abp() {
    let droplet = run("pillars", "--trajectories 100 --keep 1", &[]);
    let abp = run("pillars", &format!("{CONTROL} --trajectories 400 --keep 1"), &CHEMISTRY);
    assert_falling(&[mean_time(&abp), mean_time(&droplet)]);
}

#[test]
fn at_a_fork_the_second_droplet_avoids_the_first_until_its_trail_fades() {
    let [soon, late] = [(4, 100), (64, 100)].map(|(delay, pairs)| {
        let flags = format!(
            "--release-every {delay} --duration {} --cell 0.5 --save-every 1 --trajectories {pairs}",
            delay + 60
        );
        let taken = run("fork", &flags, &[]).dataset("run.h5", "exit_index");
        assert!(taken.iter().all(|&exit| exit >= 0.0));
        mean_of(&taken.chunks(2).map(|pair| f64::from(pair[0] != pair[1])).collect::<Vec<_>>())
    });
    assert_falling(&[soon, late]);
    assert_falling(&[soon, [0.5, 0.0]]);
}

#[test]
fn a_gradient_solves_the_maze_soonest_and_an_abp_last() {
    let led = run("maze", "--trajectories 24 --keep 1", &[]);
    let alone = run("maze", "--trajectories 24 --keep 1", &CHEMISTRY[1..]);
    let long = "--duration 20000 --dt 0.01 --save-every 10";
    let abp = run("maze", &format!("{CONTROL} {long} --trajectories 48 --keep 1"), &CHEMISTRY);
    assert_falling(&[abp, alone, led].map(|scratch| mean_time(&scratch)));
}
