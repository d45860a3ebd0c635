//! Every flag, JSON key and CSV column in tests/fixtures/released.txt is still offered.
//!
//! `DROPWAKE_RECORD=1` adds new ones to that list. Nothing is ever taken off it.

use std::collections::BTreeSet;

use serde_json::Value;

use crate::harness::Scratch;

const LIST: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/released.txt");

/// The commands under `command`, and each one's flags, from the help.
fn flags(scratch: &Scratch, command: &str) -> Vec<String> {
    let help = scratch.ok(&format!("{command} --help"));
    let words = help
        .lines()
        .flat_map(|line| line.split_whitespace().take(2).take_while(|word| word.starts_with('-')));
    let name = |word: &str| word.split(['[', '=', ',']).next().unwrap().to_owned();
    let mut found: Vec<String> =
        words.map(|word| format!("flag{command} {}", name(word))).collect();
    let listed = help
        .lines()
        .skip_while(|line| *line != "Commands:")
        .skip(1)
        .take_while(|line| !line.is_empty());
    for child in listed.filter_map(|line| line.strip_prefix("  ")?.split(' ').next()) {
        if !["", "help"].contains(&child) {
            found.extend(flags(scratch, &format!("{command} {child}")));
        }
    }
    found
}

/// The path to every key. The keys of `reasons` depend on the data.
fn keys(value: &Value, path: &str) -> Vec<String> {
    match value {
        Value::Array(items) => items.iter().flat_map(|item| keys(item, path)).collect(),
        Value::Object(map) if !path.ends_with("reasons.") => {
            let nested = |(key, item)| {
                keys(item, &format!("{path}{key}.")).into_iter().chain([format!("{path}{key}")])
            };
            map.iter().flat_map(nested).collect()
        }
        _ => Vec::new(),
    }
}

/// Holds what a test found under `heading` against the list, for the tests that run a slow command anyway.
pub fn check_json(heading: &str, value: &Value) {
    let heading = format!("key {heading}: ");
    check(|line| line.starts_with(&heading), keys(value, &heading).into_iter().collect());
}

fn check(belongs: impl Fn(&str) -> bool, offered: BTreeSet<String>) {
    static RECORDING: std::sync::Mutex<()> = std::sync::Mutex::new(());
    let alone = RECORDING.lock();
    let mut all: BTreeSet<String> =
        std::fs::read_to_string(LIST).unwrap().lines().map(String::from).collect();
    if std::env::var_os("DROPWAKE_RECORD").is_some() {
        all.extend(offered.clone());
        std::fs::write(LIST, all.iter().flat_map(|line| [line, "\n"]).collect::<String>()).unwrap();
    }
    drop(alone);
    let released: BTreeSet<String> = all.into_iter().filter(|line| belongs(line)).collect();
    let (lost, new): (Vec<_>, Vec<_>) =
        (released.difference(&offered).collect(), offered.difference(&released).collect());
    assert!(lost.is_empty(), "these were released, and must stay: {lost:#?}");
    assert!(
        new.is_empty(),
        "if these are to be kept for good, run with DROPWAKE_RECORD=1: {new:#?}"
    );
}

#[test]
fn every_released_flag_is_still_offered() {
    check(|line| line.starts_with("flag"), flags(&Scratch::new(), "").into_iter().collect());
}

#[test]
fn every_released_json_key_and_csv_column_is_still_written() {
    let scratch = Scratch::new();
    scratch.write("tracks.csv", include_str!("../../data/synthetic-tracks.csv"));
    scratch.write(
        "run.toml",
        "backend = 'cpu'\nseed = 1\nmu = [0.1, 1.0]\ntrajectories = 8\nduration = 10",
    );
    scratch.ok("run run.toml --shard 0/1 -o shard.h5");
    for (heading, words) in [
        ("run --keep --exit", "run run.toml --keep 2 --exit disc(9,0,3) -o exits.h5"),
        ("analyze EXITS", "analyze exits.h5 --csv exits"),
        ("run", "run run.toml -o run.h5"),
        ("run --scheme implicit", "run run.toml --scheme implicit -o implicit.h5"),
        ("run --dry-run", "run run.toml --dry-run"),
        ("merge", "merge shard.h5 -o merged.h5"),
        ("slurm", "slurm run.toml --shards 2 -o array.h5"),
        ("info", "info run.h5"),
        ("export", "export run.h5 -o export.csv"),
        ("analyze RUN", "analyze run.h5 --csv ."),
        (
            "analyze TABLE",
            "analyze tracks.csv --frame-time 0.04 --radius 15 --subtract-drift --compare run.h5",
        ),
        ("devices", "devices"),
        ("theory speed", "theory speed --mu 1,2.0 --nu 7"),
        ("theory hover", "theory hover --nu 1 --gravity 1"),
        ("theory abp", "theory abp --tau 1"),
        ("theory point-source", "theory point-source"),
        ("theory units", "theory units --mu 1 --nu 7 --radius 2 --time-unit 3"),
    ] {
        let printed = scratch.json(words);
        // The other keys of these three are those of any run.
        let own = match heading {
            "run --keep --exit" => serde_json::json!({"kept": printed.get("kept").unwrap()}),
            "run --scheme implicit" => {
                serde_json::json!({"guarded_steps": printed.get("guarded_steps").unwrap()})
            }
            "analyze EXITS" => printed["groups"][0]["exits"].clone(),
            _ => printed,
        };
        check_json(heading, &own);
    }
    let columns = [
        "export",
        "estimates",
        "curves",
        "cages",
        "encounter-bins",
        "differences",
        "displacement-rings",
        "exits/exit-shares",
        "exits/survival-curve",
    ]
    .into_iter()
    .flat_map(|name| {
        let header = csv::Reader::from_path(scratch.path(&format!("{name}.csv")))
            .unwrap()
            .headers()
            .unwrap()
            .clone();
        header.iter().map(|column| format!("column {name}.csv: {column}")).collect::<Vec<_>>()
    });
    check(|line| line.starts_with("column"), columns.collect());
}
