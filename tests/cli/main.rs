//! The command line, as users run it. One binary, because each would take its own link.

mod analysis;
mod arena_examples;
mod arena_input;
mod arenas;
mod bad_input;
mod commands;
mod configs;
mod crowds;
mod damage;
mod disk;
mod displacements;
mod ensembles;
mod estimates;
mod exits;
#[cfg(target_os = "linux")]
mod faults;
mod fit;
mod harness;
mod help;
mod outputs;
mod pools;
mod released;
mod reproduce;
mod response;
#[cfg(unix)]
mod resume;
#[cfg(unix)]
mod signals;
#[cfg(unix)]
mod slurm;
mod statistics;
mod swimmers;
mod tracks;
#[cfg(target_os = "linux")]
mod validation;
