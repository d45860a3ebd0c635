//! Doubtful points are named, and --min-likelihood leaves out just those.

use super::samples::{deeplabcut, table, tracks};
use super::{ReadOptions, advised, contents, read_files, refusal};
use crate::tracks::Fault;

/// Only the first track's frame 4 is doubtful.
fn likelihood(track: i64, frame: i64) -> f64 {
    if (track, frame) == (1, 4) { 0.02 } else { 0.95 }
}

fn long(column: &str, cell: impl Fn(i64, i64) -> String) -> String {
    table(&format!("id,frame,x,y,{column}"), |track, frame, [x, y]| {
        format!("{track},{frame},{x},{y},{}", cell(track, frame))
    })
}

fn at_least(least: f64) -> ReadOptions {
    ReadOptions { min_likelihood: Some(least), ..ReadOptions::default() }
}

#[test]
fn the_advice_leaves_out_the_doubtful_points_and_is_not_repeated() {
    let rated = |column| long(column, |track, frame| likelihood(track, frame).to_string());
    let mut clean = tracks();
    clean[0].0.remove(4);
    clean[0].1.remove(4);
    for (text, line) in [(deeplabcut(likelihood), 9), (rated("Confidence"), 6), (rated("score"), 6)]
    {
        let as_it_is = read_files(&[&text], &ReadOptions::default()).unwrap();
        assert_eq!(contents(&as_it_is), tracks());
        let [finding] = &as_it_is.quality.findings[..] else { panic!("{text}") };
        assert_eq!((finding.fault, &finding.lines[..]), (Fault::Doubtful, &[line][..]));
        assert!(finding.message().contains("for 1 of 24 points"));

        let mended =
            read_files(&[&text], &at_least(advised(&finding.message(), "--min-likelihood")))
                .unwrap();
        assert_eq!(contents(&mended), clean);
        assert!(mended.quality.findings.is_empty() && mended.warnings.is_empty());
        assert!(mended.quality.mended[0].starts_with("--min-likelihood left out 1 of 24 points"));

        let columns = Some("likelihood=none".parse().unwrap());
        assert_eq!(
            read_files(&[&text], &ReadOptions { columns, ..ReadOptions::default() })
                .unwrap()
                .quality
                .findings,
            []
        );
    }
}

#[test]
fn each_of_deeplabcuts_likelihoods_stays_with_its_animal_in_any_order_of_columns() {
    let reordered = |line: &str| {
        let cells: Vec<&str> = line.split(',').collect();
        [0, 1, 2, 6, 4, 5, 3].map(|place| cells[place]).join(",") + "\n"
    };
    let text: String = deeplabcut(likelihood).lines().map(reordered).collect();
    assert_eq!(
        read_files(&[text], &ReadOptions::default()).unwrap().quality.findings[0].tracks,
        ["a"]
    );
}

#[test]
fn pooled_files_have_one_finding_and_need_not_all_be_rated() {
    let files =
        [deeplabcut(likelihood), deeplabcut(likelihood), long("note", |_, _| String::new())];
    let findings = read_files(&files, &ReadOptions::default()).unwrap().quality.findings;
    assert_eq!(
        findings.iter().map(|finding| &finding.tracks[..]).collect::<Vec<_>>(),
        [["0.csv/a", "1.csv/a"]]
    );
    let mended = read_files(&files, &at_least(0.5)).unwrap();
    assert_eq!(mended.tracks.point_count(), 70);
    assert_eq!(mended.warnings, ["2.csv: there is no likelihood, so every point is kept"]);
}

#[test]
fn a_score_that_is_no_likelihood_raises_nothing() {
    let cells: [fn(i64, i64) -> String; 4] = [
        |_, _| "good".into(),
        |_, _| "0".into(),
        |_, _| "-1".into(),
        |_, frame| (9 * frame).to_string(),
    ];
    for cell in cells {
        let table = read_files(&[long("score", cell)], &ReadOptions::default()).unwrap();
        assert_eq!((contents(&table), table.quality.findings), (tracks(), vec![]));
    }
}

#[test]
fn a_threshold_that_cannot_be_used_is_refused() {
    for (text, least, message) in [
        (deeplabcut(likelihood), 50.0, "from 0 to 1"),
        (deeplabcut(likelihood), f64::NAN, "from 0 to 1"),
        (deeplabcut(likelihood), 0.99, "leaves no track"),
        (long("mass", |_, _| "0.1".into()), 0.5, "the tracks have none"),
        (long("score", |_, frame| (9 * frame).to_string()), 0.5, "those in column score are not"),
    ] {
        let error = refusal(text, &at_least(least));
        assert!(error.contains(message), "{error}");
    }
}
