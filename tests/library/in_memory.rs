//! The core in memory: a runner that stays open, and analysis with no file.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use dropwake::choices::Parameter::{self, Gravity, Mu, Nu, Speed, Tau};
use dropwake::internal::{Runner, Watcher};
use dropwake::{AnalysisRequest, Error, Settings, Tracks, analyze_with};

fn settings(config: &str) -> Settings {
    Settings::from_toml(config).unwrap().set("seed", 5)
}

fn open(backend: &str) -> Runner {
    Runner::open(&Settings::new().set("backend", backend)).unwrap()
}

#[test]
fn each_point_of_a_list_is_bit_identical_to_its_own_run() {
    let shared = settings("trajectories = 3\nduration = 3\nepsilon = 0.3\nspeed = 4");
    let points: [&[(Parameter, f64)]; 3] =
        [&[(Mu, 0.1)], &[(Mu, 5.0), (Nu, 7.0)], &[(Gravity, 1.0), (Speed, 2.0)]];
    let alone = ["mu = 0.1\nspeed = 4", "mu = 5\nnu = 7", "gravity = 1\nspeed = 2"];
    for backend in ["cpu", "gpu"] {
        let all =
            open(backend).simulate(&shared.clone().points(&points), Watcher::silent()).unwrap();
        for (index, config) in alone.iter().enumerate() {
            let own = settings(&format!("trajectories = 3\nduration = 3\nepsilon = 0.3\n{config}"));
            let own = dropwake::simulate(&own.set("backend", backend)).unwrap();
            let listed = all.positions().chunks(9).flat_map(|frame| &frame[3 * index..][..3]);
            assert!(listed.eq(own.positions()), "{config} on {backend}");
        }
    }
}

#[test]
fn a_bad_list_of_points_is_refused_by_name() {
    let refusal = |config: &str, points: &[&[(Parameter, f64)]]| {
        open("cpu")
            .simulate(&settings(config).points(points), Watcher::silent())
            .unwrap_err()
            .to_string()
    };
    assert!(refusal("", &[]).contains("0 points"));
    assert!(refusal("", &[&[(Mu, -1.0)]]).contains("mu = -1"));
    assert!(refusal("", &[&[(Tau, 1.0)]]).contains("has no motor"));
    let with_a_step = dropwake::simulate(&settings("points = [{ dt = 1 }]"));
    assert!(with_a_step.unwrap_err().to_string().contains("cannot differ"));
    assert!(refusal("", &[&[(Nu, 1.0), (Speed, 1.0)]]).contains("keep one"));
    assert!(refusal("mu = [1, 2]", &[&[(Nu, 1.0)]]).contains("replaces a sweep"));
}

#[test]
fn a_runner_compiles_each_shader_once() {
    let runner = open("gpu");
    for config in
        ["mu = 0.1", "mu = 1", "model = 'abp'\ntau = 1", "mu = 2", "model = 'abp'\ntau = 2"]
    {
        runner
            .simulate(
                &settings(config).set("trajectories", 2).set("duration", 0.1),
                Watcher::silent(),
            )
            .unwrap();
    }
    assert_eq!(runner.compilations(), 2);
}

#[test]
fn a_run_in_memory_is_watched_and_can_be_stopped() {
    let runner = open("cpu");
    let stop = AtomicBool::new(false);
    let heard = Mutex::new(Vec::new());
    let coarse = settings("trajectories = 16\ndt = 0.05\nduration = 200");
    let watcher = Watcher {
        progress: &|share| stop.store(share > 0.0, Relaxed),
        warn: &|warning| heard.lock().unwrap().push(warning.to_owned()),
        stop: &stop,
        ..Watcher::silent()
    };
    assert!(matches!(runner.simulate(&coarse, watcher), Err(Error::Interrupted(_))));
    assert!(heard.lock().unwrap()[0].contains("dt = 0.05"));
    assert_eq!(runner.simulate(&coarse, Watcher::silent()).unwrap().droplets(), 16);
}

#[test]
fn paths_and_arrays_are_analysed_as_their_file_is() {
    let sweep =
        settings("backend = 'cpu'\nmu = [0.01, 1]\ntrajectories = 40\ndt = 0.005\nshard = '1/3'");
    let folder = tempfile::tempdir().unwrap();
    let paths = dropwake::simulate(&sweep).unwrap();
    dropwake::run(&sweep, folder.path().join("run.h5")).unwrap();
    let on_file = dropwake::analyze(folder.path().join("run.h5")).unwrap();
    let in_memory = analyze_with(&paths, &AnalysisRequest::default()).unwrap();
    assert_eq!((on_file.groups().len(), in_memory.groups().len()), (2, 2));
    for (a, b) in on_file.groups().iter().zip(in_memory.groups()) {
        assert_eq!(
            (a.name(), a.msd(), a.estimate("speed_fit")),
            (b.name(), b.msd(), b.estimate("speed_fit"))
        );
    }

    // The shard's first 14 droplets are those of the first point.
    let mut array: Vec<[f64; 2]> = paths
        .positions()
        .chunks(paths.droplets())
        .flat_map(|frame| &frame[..14])
        .copied()
        .collect();
    let analyze_array = |positions: &[[f64; 2]], tracks, frame_time| {
        let mut request = AnalysisRequest::default();
        request.tracks.frame_time = Some(frame_time);
        analyze_with(Tracks::from_positions(positions, tracks)?, &request)
    };
    let from_array = analyze_array(&array, 14, 0.05).unwrap();
    let pairs = from_array.groups()[0].msd().iter().zip(on_file.groups()[0].msd());
    // The sums differ only in their order.
    assert!(pairs.map(|(a, b)| (a / b - 1.0).abs()).fold(0.0, f64::max) < 1e-12);
    array[14 * 7] = [f64::NAN; 2];
    assert!(analyze_array(&array, 14, 0.05).unwrap().groups()[0].msd()[0].is_finite());
    assert!(analyze_array(&array, 13, 0.05).is_err() && analyze_array(&array, 14, 0.0).is_err());
}

#[test]
fn typed_settings_make_the_run_that_their_text_does() {
    use dropwake::choices::*;
    let short =
        || Settings::new().backend(Backend::Cpu).trajectories(2).duration(0.5).seed(u64::MAX);
    let cases = [
        (
            short()
                .sweep(Mu, &[0.1, 1.0])
                .scheme(Scheme::Heun)
                .dt(0.01)
                .shard((1, 2))
                .store(Store::F64),
            "mu = [0.1, 1]; scheme = 'heun'; dt = 0.01; shard = '1/2'; store = 'f64'",
        ),
        (
            short()
                .memory(MemoryKind::Full)
                .quadrature(Quadrature::Trapezoid)
                .wall(true)
                .start(&[[0.0, 1.0]]),
            "memory = 'full'; quadrature = 'trapezoid'; wall = true; start = [0, 1]",
        ),
        (
            short()
                .model(ModelKind::Grid)
                .r#box(12.0)
                .droplets(4)
                .placement(PlacementKind::Lattice)
                .boundary(Boundary::Periodic)
                .stencil(Stencil::Wide),
            "model = 'grid'; box = 12; droplets = 4; placement = 'lattice'; boundary = 'periodic'; stencil = 'wide'",
        ),
        (
            short().model(ModelKind::Grid).initial_gradient([0.1, 0.0]),
            "model = 'grid'; initial_gradient = [0.1, 0]",
        ),
    ];
    for (typed, text) in cases {
        let shared = "backend = 'cpu'\ntrajectories = 2\nduration = 0.5\n";
        let written =
            Settings::from_toml(&(shared.to_owned() + &text.replace("; ", "\n"))).unwrap();
        let [typed, written] =
            [typed, written.set("seed", u64::MAX)].map(|same| dropwake::simulate(&same).unwrap());
        assert_eq!(typed.positions(), written.positions(), "{text}");
    }
}

#[test]
fn a_typed_request_is_checked_as_its_flags_are() {
    use dropwake::FitRequest;
    use dropwake::choices::{Fitted, Term};
    let paths =
        dropwake::simulate(&settings("backend = 'cpu'\ntrajectories = 2\nduration = 1")).unwrap();
    let refusal = |change: fn(&mut FitRequest)| {
        let mut request = FitRequest::default();
        change(&mut request);
        match dropwake::fit(&paths, &request) {
            Err(Error::Input(message)) => message,
            _ => panic!("{request:?} is not refused"),
        }
    };
    assert!(refusal(|fit| fit.fix = vec![(Fitted::Mu, f64::NAN)]).contains("out of range"));
    assert!(refusal(|fit| fit.fix = vec![(Fitted::Radius, 1.0)]).contains("radius is held"));
    assert!(refusal(|fit| fit.fix = vec![(Fitted::Mu, 1.0); 2]).contains("mu twice"));
    assert!(
        refusal(|fit| (fit.free, fit.fix) = (vec![Term::Decay], vec![(Fitted::Decay, 1.0)]))
            .contains("both freed and fixed")
    );
    assert!(refusal(|fit| fit.hardware = Settings::new().dt(0.1)).contains("its own dt"));
    assert!(refusal(|fit| fit.tracks.max_gap = Some(0)).contains("--max-gap is for a table"));

    let mut request = AnalysisRequest::default();
    request.ocf_range = Some(0.5..=0.1);
    assert!(
        analyze_with(&paths, &request)
            .is_err_and(|error| error.to_string().contains("shorter lag first"))
    );
}
