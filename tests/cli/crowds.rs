//! Crowds and movies, as users ask for them.

use crate::harness::Scratch;
use crate::released::check_json;

const BOX: &str = "run --model grid --backend cpu --seed 1 --boundary periodic";

#[test]
fn bad_settings_are_refused_or_warned_of_with_the_fix() {
    let scratch = Scratch::new();
    for (flags, named) in [
        ("--repulsion 5", &["--repulsion does not apply", "--model grid"][..]),
        ("--model abp --tau 1 --repulsion 5", &["--repulsion does not apply"]),
        ("--stencil wide", &["--stencil does not apply"]),
        ("--model grid --stencil broad", &["paper, wide"]),
        ("--model grid --stencil wide --cell 2", &["cell", "0.25 to 1"]),
        ("--model grid --droplets 2 --repulsion -1", &["repulsion", "out of range"]),
        ("--model grid --droplets 2 --diameter 3", &["add --repulsion"]),
        ("--model grid --droplets 2 --repulsion 1 --diameter 6", &["too small", "two diameters"]),
        ("--model grid --droplets 20 --repulsion 1", &["too dense", "--placement lattice"]),
        ("--model grid --droplets 1000001", &["1000000"]),
        ("--model grid --box 2500", &["--stencil wide"]),
    ] {
        scratch.refuses(&format!("run {flags} -o run.h5"), named);
    }
    let warned =
        |flags: &str| scratch.expect(&format!("{BOX} --nu 0 --droplets 2 {flags} --dry-run"), 0).1;
    assert!(
        warned("--repulsion 10,500").contains("too long for repulsion = 500")
            && warned("--repulsion 500").contains("--dt 0.0005")
    );
    assert!(!warned("--repulsion 200 --box 5000.1").contains("warning"));
}

#[test]
fn a_crowd_that_separates_is_told_from_one_that_does_not() {
    let scratch = Scratch::new();
    let motors =
        "--box 50 --droplets 500 --placement lattice --nu 0 --repulsion 200 --propulsion 12";
    scratch.ok(&format!(
        "{BOX} {motors} --tau 20,0.02 --duration 40 --save-every 0.5 --trajectories 4 -o run.h5"
    ));
    let analysis = scratch.json("analyze run.h5 --csv . --report page.html");
    let [persistent, brief] = [0, 1].map(|point| &analysis["groups"][point]["crowd"]);
    let clumping = |crowd: &serde_json::Value| crowd["clumping"].as_f64().unwrap();
    assert!(
        clumping(persistent) > 3.0 * clumping(brief),
        "{} {}",
        clumping(persistent),
        clumping(brief)
    );
    check_json("analyze CROWD", persistent);
    assert!(analysis["groups"][0]["reasons"]["epsilon_fit"].to_string().contains("collisions"));
    let page = std::fs::read_to_string(scratch.path("page.html")).unwrap();
    assert!(page.contains("The clumping rises from"));
    let table = std::fs::read_to_string(scratch.path("crowd-measures.csv")).unwrap();
    assert!(
        table.starts_with("name,measure,at,value,error,mu,")
            && table.contains(",pair_correlation,")
    );
    assert_eq!(scratch.dataset("run.h5", "repulsion"), vec![200.0; 4000]);
    assert_eq!(scratch.json("info run.h5")["format_version"], 2);
}

#[test]
fn a_crowd_that_is_still_collapsing_says_so_and_one_box_of_it_has_no_errors() {
    let scratch = Scratch::new();
    let collapsing = "--stencil wide --box 90 --droplets 600 --mu 1 --nu -0.5 --repulsion 40 --dt 0.005 --duration 6";
    scratch.ok(&format!("{BOX} {collapsing} --trajectories 1 -o run.h5"));
    let analysis = scratch.json("analyze run.h5");
    let crowd = &analysis["groups"][0]["crowd"];
    assert!(
        crowd["settled"] == false
            && crowd["clumping_error"].is_null()
            && crowd["reasons"]["clumping"].is_string(),
        "{}",
        crowd["reasons"]
    );
    assert!(analysis["warnings"].to_string().contains("not shown to have settled"));
}

#[test]
fn a_box_that_is_too_dilute_or_too_full_has_its_measures_withheld() {
    let scratch = Scratch::new();
    let gas = format!("{BOX} --nu 0 --dt 0.05 --duration 0.5 --trajectories 1");
    scratch.ok(&format!("{gas} --box 2000 --droplets 2 -o dilute.h5"));
    assert!(scratch.json("analyze dilute.h5")["groups"][0]["crowd"]["clumping"].is_null());
    scratch.ok(&format!("{gas} --droplets 50000 -o full.h5"));
    let full = scratch.json("analyze full.h5");
    assert!(
        full["groups"][0]["crowd"].is_null()
            && full["warnings"].to_string().contains("piled too deep")
    );
}

#[test]
fn a_movie_is_whole_or_refused_with_the_fix() {
    let scratch = Scratch::new();
    scratch.expect(
        "run --backend cpu --seed 1 --mu 1 --nu 7,1e25 --duration 2 --trajectories 1 -o run.h5",
        1,
    );
    let before = scratch.contents();
    for (flags, named) in [
        ("-o movie.avi", &[".gif", ".mp4"][..]),
        ("-o movie.gif --index 2", &["droplets 0 to 1"]),
        ("-o movie.gif --begin 3", &["from 0 to 2"]),
        ("-o movie.gif --size 10", &["size", "120"]),
        ("-o movie.gif --fps 0", &["fps"]),
        ("-o movie.gif --trail nan", &["trail"]),
        ("-o movie.gif --index 1 --begin 1", &["diverged"]),
    ] {
        scratch.refuses(&format!("movie run.h5 {flags}"), named);
    }
    let without_ffmpeg =
        scratch.command("movie run.h5 -o movie.mp4").env("PATH", "").output().unwrap();
    assert!(
        without_ffmpeg.status.code() == Some(2)
            && String::from_utf8_lossy(&without_ffmpeg.stderr).contains("needs ffmpeg")
    );
    assert!(scratch.contents() == before);

    let filmed = scratch.json("movie run.h5 -o movie.gif --frames 10 --size 200");
    assert!(
        filmed["frames"] == 9 && filmed["field"] == "paths" && filmed["time_range"][1] == 2.0,
        "{filmed}"
    );
    check_json("movie", &filmed);
    scratch.refuses("movie run.h5 -o movie.gif", &["--overwrite"]);
    assert!(scratch.expect("movie run.h5 -o cut.gif --index 1", 0).1.contains("diverged"));
}

#[test]
fn discs_that_start_at_one_point_part_alike_on_every_backend_with_no_noise() {
    let scratch = Scratch::new();
    let run = "run --model grid --nu 0 --epsilon 0 --repulsion 50 --duration 0.25 --dt 0.0025 --trajectories 1";
    // In the open, three at once, in a corner, and across a periodic edge.
    for flags in [
        "--start '1,1;1,1'",
        "--start '0.3,0;0.3,0;0.3,0'",
        "--start '5,5;5,5'",
        "--start '5,0;-5,0' --boundary periodic",
    ] {
        let [reference, cpu, gpu] = ["reference", "cpu", "gpu"].map(|backend| {
            scratch.ok(&format!("{run} {flags} --backend {backend} -o run.h5 --overwrite"));
            scratch.dataset("run.h5", "position")
        });
        let last = &reference[reference.len() / 6 * 5..];
        let distance = (last[0] - last[2]).hypot(last[1] - last[3]) % 10.0;
        assert!((distance.min(10.0 - distance) - 2.0).abs() < 0.05, "{flags}: {last:?}");
        for other in [cpu, gpu] {
            let apart =
                other.iter().zip(&reference).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max);
            assert!(apart < 1e-3, "{flags}: {apart}");
        }
    }
}
