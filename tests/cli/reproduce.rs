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
    // three errors of 4%, and μ = 10 is left out.
    let (paper, calibrated) = (claim("with the paper's τ"), claim("with the calibrated τ"));
    assert!(paper.0 == "holds" && within(&paper.1[..6], 1.6, 2.9), "{paper:?}");
    assert!(
        calibrated.0 == "does not hold" && within(&calibrated.1[..6], 0.75, 1.15),
        "{calibrated:?}"
    );
    assert!(within(&claim("on ABP paths").1, 2.8, 3.2));
    assert_eq!(claim("height over that root").0, "holds");

    let page = std::fs::read_to_string(scratch.path("paper/index.html")).unwrap();
    for name in [
        "1-box-paths",
        "2-msd-and-ocf",
        "3-contours",
        "4-caged-paths",
        "5-hover",
        "6-coarse-graining",
    ] {
        let read =
            |ending: &str| std::fs::read(scratch.path(&format!("paper/{name}.{ending}"))).unwrap();
        assert!(page.contains(std::str::from_utf8(&read("svg")).unwrap()), "{name}");
        assert!(
            read("png").starts_with(b"\x89PNG")
                && csv::Reader::from_reader(&read("csv")[..]).records().count() > 100,
            "{name}"
        );
    }
    assert!(
        !page.contains("no values to show") && !page.contains("<li>"),
        "the page has a gap or a warning"
    );
    scratch.refuses("reproduce --quick -o paper", &["--overwrite"]);
}
