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
