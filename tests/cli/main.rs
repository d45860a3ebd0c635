//! The command line, as users run it. One binary, because each would take its own link.

mod analysis;
mod bad_input;
mod commands;
mod configs;
mod ensembles;
mod estimates;
mod harness;
mod released;
mod reproduce;
#[cfg(unix)]
mod resume;
mod tracks;
#[cfg(target_os = "linux")]
mod validation;
