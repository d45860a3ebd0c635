//! Every released item of the library, with its type. If this file stops compiling, a promise is broken.
//!
//! Lines are only ever added here.

use std::fmt::Debug;
use std::panic::UnwindSafe;
use std::path::PathBuf;

use dropwake::theory::{self, Hover};
use dropwake::{
    Analysis, Check, Error, Estimate, Group, Paths, Result, Settings, Summary, Verification,
};
use serde::Serialize;

/// Compiles only if the type has these fields, with these types.
macro_rules! fields {
    ($type:ty { $($field:ident: $kind:ty),* }) => {
        $(let _: fn($type) -> $kind = |value| value.$field;)*
    };
}

fn shareable<T: Send + Sync + Unpin + UnwindSafe>() {}
fn plain<T: Debug + Clone + Send + Sync + Unpin + UnwindSafe>() {}
fn serialisable<T: Serialize>() {}
fn comparable<T: PartialEq>() {}

#[test]
fn the_released_functions_fields_and_traits_are_still_there() {
    let _: fn(&Settings) -> Result<Paths> = dropwake::simulate;
    let _: fn(&Settings, PathBuf) -> Result<Summary> = dropwake::run;
    let _: fn(PathBuf) -> Result<Analysis> = dropwake::analyze;
    let _: fn(&Settings) -> Result<Verification> = dropwake::verify;
    let _: fn() -> std::process::ExitCode = dropwake::cli::main;

    let _: [fn() -> Settings; 2] = [Settings::new, Settings::default];
    let _: fn(&str) -> Result<Settings> = Settings::from_toml;
    let _: fn(PathBuf) -> Result<Settings> = Settings::from_file;
    let _: fn(Settings, &str, f64) -> Settings = Settings::set;

    let _: fn(&Paths) -> &[f64] = Paths::times;
    let _: fn(&Paths) -> usize = Paths::droplets;
    let _: fn(&Paths) -> &[[f64; 2]] = Paths::positions;
    let _: fn(&Paths) -> &[[f64; 2]] = Paths::forces;
    let _: fn(&Paths) -> &[f64] = Paths::headings;
    let _: fn(&Paths) -> &[f32] = Paths::fields;
    type Exit = Option<(f64, usize)>;
    let _: fn(&Paths) -> Vec<Exit> = Paths::exits;
    let _: fn(&Group) -> Option<&Estimate> = Group::mean_exit_time;
    let _: fn(&Summary) -> Option<u64> = |summary| summary.kept;
    let _: fn(&Paths) -> &Summary = Paths::summary;

    let _: fn(&Analysis) -> &[Group] = Analysis::groups;
    let _: fn(&Analysis) -> &[String] = Analysis::warnings;
    let _: fn(&Group) -> &str = Group::name;
    let _: [fn(&Group) -> &[f64]; 3] = [Group::lag, Group::msd, Group::ocf];
    let _: for<'a> fn(&'a Group, &str) -> Option<&'a Estimate> = Group::estimate;

    let _: fn(f64, f64, f64) -> Result<f64> = theory::speed;
    let _: fn(f64, f64, f64) -> Result<f64> = theory::nu_for_speed;
    let _: fn(f64, f64, f64) -> Result<Hover> = theory::hover;
    let _: fn(f64, f64, f64, f64) -> f64 = theory::abp_msd;

    fields!(Summary {
        backend: String, device: String, seed: u64, points: usize, droplets: u64, steps: u32, frames: usize,
        seconds: f64, steps_per_second: f64, force_error: Option<f64>, force_error_worst: Option<f64>,
        diverged: Vec<String>, warnings: Vec<String>
    });
    fields!(Estimate { value: Option<f64>, error: Option<f64>, reason: Option<String> });
    fields!(Check { case: &'static str, by: &'static str, measured: f64, limit: f64, passed: bool });
    fields!(Verification { passed: bool, backend: String, device: String, checks: Vec<Check>, warnings: Vec<String> });
    fields!(Hover { stable_height: Option<f64>, unstable_height: Option<f64>, critical_gravity: f64 });

    let _ = [
        shareable::<Analysis>,
        plain::<Settings>,
        plain::<Paths>,
        plain::<Summary>,
        plain::<Group>,
    ];
    let _ =
        [plain::<Estimate>, plain::<Check>, plain::<Verification>, plain::<Hover>, plain::<Error>];
    let _ = [
        serialisable::<Summary>,
        serialisable::<Check>,
        serialisable::<Verification>,
        serialisable::<Hover>,
    ];
    let _ = [comparable::<Estimate>, comparable::<Hover>];

    assert_eq!(Estimate::default().value, None);
    for variant in [Error::Input, Error::Failure] {
        let error: Box<dyn std::error::Error> = Box::new(variant("the cause".into()));
        assert_eq!(error.to_string(), "the cause");
    }
}

#[test]
fn the_typed_requests_and_their_results_are_still_there() {
    use std::ops::RangeInclusive;
    use std::path::Path;

    use dropwake::choices::*;
    use dropwake::{
        AnalysisRequest, ColumnChoice, Fit, FitRequest, Interval, ReportOptions, TrackOptions,
        Tracks, UnitNames,
    };

    let _: fn(Tracks, &AnalysisRequest) -> Result<Analysis> = dropwake::analyze_with;
    let _: fn(Tracks, &FitRequest) -> Result<Fit> = dropwake::fit;
    let _: fn(Vec<PathBuf>) -> Tracks = Tracks::from_files;
    let _: fn(&[[f64; 2]], usize) -> Result<Tracks> = Tracks::from_positions;
    let _: fn(&Paths) -> Tracks = |paths| paths.into();
    let _: fn(&Group, Quantity) -> &Estimate = Group::get;
    let _: [fn(&Fit) -> f64; 2] = [Fit::memory_p_value, Fit::fit_p_value];
    let _: [fn(&Fit, Fitted) -> Option<&Interval>; 2] = [Fit::parameter, Fit::physical];
    let _: fn(&Fit, Fitted) -> Option<&Interval> = Fit::response;
    let _: fn(&Fit) -> &str = Fit::config;
    let _: fn(&Fit) -> Vec<String> = Fit::warnings;

    fields!(Interval { quantity: Fitted, value: Option<f64>, low: Option<f64>, high: Option<f64>, is_fixed: bool });
    fields!(ReportOptions { report: Option<PathBuf>, figures: Option<PathBuf>, overwrite: bool });
    fields!(TrackOptions {
        frame_time: Option<f64>, pixel_size: Option<f64>, units: Option<UnitNames>, columns: Option<ColumnChoice>,
        sheet: Option<String>, body_part: Option<String>, radius: Option<f64>, drop_immobile: bool,
        drop_repeats: bool, drop_interpolated: bool, min_likelihood: Option<f64>, resample: Option<f64>,
        max_step: Option<f64>, max_gap: Option<u64>, unwrap: Option<[f64; 2]>, subtract_drift: bool, exposure: Option<f64>
    });
    fields!(AnalysisRequest {
        pages: ReportOptions, csv: Option<PathBuf>, msd: MsdKind, discard: Option<f64>,
        speed_range: Option<RangeInclusive<f64>>, ocf_range: Option<RangeInclusive<f64>>,
        msd_range: Option<RangeInclusive<f64>>, chord: Option<f64>, cage_window: Option<f64>,
        cage_threshold: Option<f64>, tracks: TrackOptions, time_scale: Option<f64>, compare: Option<PathBuf>
    });
    fields!(FitRequest {
        pages: ReportOptions, config: Option<PathBuf>, seed: u64, hardware: Settings, free: Vec<Term>,
        fix: Vec<(Fitted, f64)>, age: Option<f64>, discard: Option<f64>, tracks: TrackOptions, only: Option<FitPart>
    });
    let _ = (FitPart::Response, Term::Dimensions, [Fitted::Dimensions, Fitted::Strength]);
    let _ = [plain::<AnalysisRequest>, plain::<FitRequest>, plain::<Interval>, shareable::<Fit>];
    let _ = UnitNames { length: "µm".into(), time: "s".into() };
    assert!("id=cell,x=3".parse::<ColumnChoice>().is_ok());

    let _: [fn(Settings, f64) -> Settings; 10] = [
        Settings::duration,
        Settings::dt,
        Settings::tolerance,
        Settings::window,
        Settings::r#box,
        Settings::cell,
        Settings::diameter,
        Settings::save_field,
        Settings::save_every,
        Settings::checkpoint_every,
    ];
    let _: [fn(Settings, u64) -> Settings; 4] =
        [Settings::trajectories, Settings::seed, Settings::droplets, Settings::threads];
    let _: [fn(Settings, bool) -> Settings; 4] =
        [Settings::wall, Settings::save_force, Settings::overwrite, Settings::resume];
    let _: [fn(Settings, &Path) -> Settings; 2] = [Settings::start_file, Settings::initial_field];
    let _ = Settings::new()
        .parameter(Parameter::Mu, 1.0)
        .sweep(Parameter::Nu, &[1.0])
        .points(&[&[(Parameter::Tau, 1.0)]])
        .start(&[[0.0, 0.0]])
        .launch(&[90.0])
        .exit("disc(5,0,1)")
        .keep(1)
        .initial_gradient([0.0, 0.0])
        .shard((0, 1))
        .device("all")
        .model(ModelKind::Trail)
        .scheme(Scheme::Euler)
        .memory(MemoryKind::Tree)
        .quadrature(Quadrature::Simpson)
        .stencil(Stencil::Paper)
        .boundary(Boundary::Reflecting)
        .placement(PlacementKind::Random)
        .store(Store::F32)
        .field_store(FieldStore::F32)
        .backend(Backend::Auto);
    assert_eq!(
        [Backend::Gpu.name(), Parameter::Mu.name(), Fitted::TrackingError.name()],
        ["gpu", "mu", "tracking_error"]
    );
}
