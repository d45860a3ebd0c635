//! The command line: one file for each subcommand, which parses, calls a task and prints.

mod analyze;
mod bench;
mod devices;
mod export;
mod fit;
mod flags;
mod help;
mod info;
mod merge;
mod movie;
mod output;
mod progress;
mod reproduce;
mod run;
mod signals;
mod slurm;
mod theory;
mod verify;

use std::ffi::OsString;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};

use crate::{Error, Result};

/// Ensembles of swimming droplets that avoid their own chemical trail.
///
/// Results go to standard output, progress and warnings to standard error.
/// Exit status: 0 done, 2 bad input, 1 any other failure.
#[derive(Parser)]
#[command(name = "dropwake", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Simulate an ensemble into an HDF5 file
    Run(run::Arguments),
    /// Describe a run's file
    Info(info::Arguments),
    /// Measure speed, persistence, diffusivity, turning back and clustering in a run or a table of tracks
    Analyze(analyze::Arguments),
    /// Test measured tracks for memory, and fit the model to them
    Fit(fit::Arguments),
    /// Film a run as a GIF or an MP4
    Movie(movie::Arguments),
    /// Write a run's positions as CSV, or as XYZ for OVITO
    Export(export::Arguments),
    /// Recompute the paper's figures and test its claims
    Reproduce(reproduce::Arguments),
    /// Closed forms and roots of the model
    #[command(subcommand)]
    Theory(theory::Topic),
    /// List the GPU adapters and the CPU
    Devices(devices::Arguments),
    /// Compare a backend with the f64 reference, for CI and new hardware
    Verify(verify::Arguments),
    /// Measure each backend on this machine
    Bench(bench::Arguments),
    /// Join the shards of a run into one file
    Merge(merge::Arguments),
    /// Write Slurm scripts that run a config in shards and merge them
    Slurm(slurm::Arguments),
    /// Print a completion script for a shell
    Completions { shell: clap_complete::Shell },
}

pub fn main() -> ExitCode {
    main_with(std::env::args_os().collect(), None).into()
}

/// Returns the exit status. `launcher` is the script that stands for this program, if it is not a binary.
pub fn main_with(words: Vec<OsString>, launcher: Option<PathBuf>) -> u8 {
    // Mesa's layer for choosing a display's GPU prints errors where there is no desktop.
    if cfg!(target_os = "linux")
        && ["XDG_RUNTIME_DIR", "NODEVICE_SELECT"]
            .iter()
            .all(|name| std::env::var_os(name).is_none())
    {
        // SAFETY: the process has no other thread yet.
        unsafe { std::env::set_var("NODEVICE_SELECT", "1") };
    }
    // wgpu's and the drivers' own messages appear only when RUST_LOG asks for them.
    let _ = env_logger::Builder::from_env(env_logger::Env::default().default_filter_or("off"))
        .try_init();
    signals::watch();
    let Err(error) = parse(words).and_then(|cli| dispatch(cli.command, launcher)) else {
        return 0;
    };
    output::note(&format!("error: {error}"));
    if matches!(error, Error::Input(_)) { 2 } else { 1 }
}

/// Ends the process if it prints help, the version or a mistake of usage.
fn parse(words: Vec<OsString>) -> Result<Cli> {
    flags::check_lists(&words)?;
    let mut command = help::guided(Cli::command(), words.iter().any(|word| word == "-h"));
    let parsed = command.try_get_matches_from_mut(&words);
    match parsed.and_then(|matches| Cli::from_arg_matches(&matches)) {
        Ok(cli) => Ok(cli),
        Err(mistake) => {
            Err(help::meant_flag(&mistake, &command, &words).unwrap_or_else(|| mistake.exit()))
        }
    }
}

fn dispatch(command: Command, launcher: Option<PathBuf>) -> Result<()> {
    match command {
        Command::Run(arguments) => run::main(&arguments),
        Command::Info(arguments) => info::main(&arguments),
        Command::Analyze(arguments) => analyze::main(&arguments),
        Command::Fit(arguments) => fit::main(&arguments),
        Command::Movie(arguments) => movie::main(&arguments),
        Command::Export(arguments) => export::main(&arguments),
        Command::Reproduce(arguments) => reproduce::main(&arguments),
        Command::Theory(topic) => theory::main(&topic),
        Command::Devices(arguments) => devices::main(&arguments),
        Command::Verify(arguments) => verify::main(&arguments),
        Command::Bench(arguments) => bench::main(&arguments),
        Command::Merge(arguments) => merge::main(&arguments),
        Command::Slurm(arguments) => slurm::main(arguments, launcher),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "dropwake", &mut script);
            output::print(&String::from_utf8_lossy(&script))
        }
    }
}
