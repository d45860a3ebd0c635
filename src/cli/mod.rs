//! The command line: one file for each subcommand, which parses, calls the library and prints.

mod analyze;
mod bench;
mod devices;
mod export;
mod flags;
mod info;
mod merge;
mod output;
mod progress;
mod reproduce;
mod run;
mod signals;
mod slurm;
mod theory;
mod verify;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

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
    /// Measure speed, persistence, diffusivity and turning back in a run or a table of tracks
    Analyze(Box<analyze::Arguments>),
    /// Write a run's positions as CSV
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
    env_logger::Builder::from_env(env_logger::Env::default().default_filter_or("off")).init();
    signals::watch();
    let Err(error) = flags::check_lists().and_then(|()| dispatch(Cli::parse().command)) else {
        return ExitCode::SUCCESS;
    };
    output::note(&format!("error: {error}"));
    ExitCode::from(if matches!(error, Error::Input(_)) { 2 } else { 1 })
}

fn dispatch(command: Command) -> Result<()> {
    match command {
        Command::Run(arguments) => run::main(arguments),
        Command::Info(arguments) => info::main(&arguments),
        Command::Analyze(arguments) => analyze::main(&arguments),
        Command::Export(arguments) => export::main(&arguments),
        Command::Reproduce(arguments) => reproduce::main(&arguments),
        Command::Theory(topic) => theory::main(&topic),
        Command::Devices(arguments) => devices::main(&arguments),
        Command::Verify(arguments) => verify::main(&arguments),
        Command::Bench(arguments) => bench::main(&arguments),
        Command::Merge(arguments) => merge::main(&arguments),
        Command::Slurm(arguments) => slurm::main(arguments),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "dropwake", &mut script);
            output::print(&String::from_utf8_lossy(&script))
        }
    }
}
