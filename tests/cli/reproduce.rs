//! `reproduce`, at its quick size.

use crate::harness::Scratch;

#[test]
fn every_figure_is_written_and_the_claims_follow_the_known_values() {
    let scratch = Scratch::new();
    let all = scratch.json("reproduce --quick --backend cpu -o paper");
    crate::released::check_json("reproduce", &all);
    let claims = &all["claims"];
    let claim = |words: &str| {
        let found = claims
            .as_array()
            .unwrap()
            .iter()
            .find(|claim| claim["test"].as_str().unwrap().contains(words));
        let cases = found.unwrap()["cases"].as_array().unwrap().iter();
        let at_speed_six = cases.filter(|case| case["case"].as_str().unwrap().contains("V = 6"));
        (
            found.unwrap()["verdict"].as_str().unwrap(),
            at_speed_six.map(|case| case["value"].as_f64().unwrap()).collect::<Vec<_>>(),
        )
    };
    let within = |values: &[f64], low: f64, high: f64| {
        !values.is_empty() && values.iter().all(|value| (low..high).contains(value))
    };
    // An independent simulation gives 1.8 to 2.6 and 0.85 to 1.03, for μ up to 5. The bounds add
    // three errors of 4%. At μ = 10 the first ratio is held only by its limit, three times the second.
    let (paper, calibrated) = (claim("with the paper's τ"), claim("with the calibrated τ"));
    assert!(
        paper.0 == "holds" && paper.1.len() == 7 && within(&paper.1[..6], 1.6, 2.9),
        "{paper:?}"
    );
    assert!(within(&paper.1[6..], 1.6, 3.0 * calibrated.1[6]), "{paper:?}");
    assert!(calibrated.0 == "does not hold" && within(&calibrated.1, 0.75, 1.15), "{calibrated:?}");
    assert!(within(&claim("on ABP paths").1, 2.8, 3.2));
    assert_eq!(claim("height over that root").0, "holds");

    assert!(within(&claim("between lags 300 and 600").1, 0.9, 1.2));

    // The manual lists the full run's exceptions. A quick run may leave a claim open, but not reverse it.
    let manual = include_str!("../../docs/studies/paper.md");
    let rows = manual.lines().filter_map(|line| line.strip_prefix("| ")?.split_once(" | "));
    let listed: Vec<(&str, &str)> =
        rows.filter(|(statement, _)| statement.ends_with('.')).collect();
    let claims = claims.as_array().unwrap();
    assert!(
        listed.len() > 4
            && listed
                .iter()
                .all(|(statement, _)| claims.iter().any(|claim| claim["claim"] == *statement))
    );
    assert!(manual.contains(&format!(
        "Of {} claims, {} hold.",
        claims.len(),
        claims.len() - listed.len()
    )));
    for claim in claims {
        let row = listed.iter().find(|(statement, _)| claim["claim"] == *statement);
        let verdicts = [
            claim["verdict"].as_str().unwrap(),
            row.map_or("holds", |(_, rest)| rest.split(" | ").next().unwrap()),
        ];
        assert!(!(verdicts.contains(&"holds") && verdicts.contains(&"does not hold")), "{claim}");
    }

    let page = std::fs::read_to_string(scratch.path("paper/index.html")).unwrap();
    assert!(page.contains("arXiv:2109.08194") && page.contains("Diffusivity against age"));
    for name in [
        "1-box-paths",
        "2-msd-and-ocf",
        "3-contours",
        "4-caged-paths",
        "5-hover",
        "6-coarse-graining",
        "7-long-times",
    ] {
        let read =
            |ending: &str| std::fs::read(scratch.path(&format!("paper/{name}.{ending}"))).unwrap();
        assert!(page.contains(std::str::from_utf8(&read("svg")).unwrap()), "{name}");
        assert!(
            read("png").starts_with(b"\x89PNG")
                && csv::Reader::from_reader(&read("csv")[..]).records().count() > 40,
            "{name}"
        );
    }
    assert!(
        !page.contains("no values to show") && !page.contains(r#"<ul class="warnings">"#),
        "the page has a gap or a warning"
    );
    scratch.refuses("reproduce --quick -o paper", &["--overwrite"]);
}
