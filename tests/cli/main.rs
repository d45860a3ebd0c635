//! The command line, as users run it. One binary, because each would take its own link.

mod bad_input;
mod commands;
mod configs;
mod ensembles;
mod harness;
#[cfg(unix)]
mod resume;
#[cfg(target_os = "linux")]
mod validation;
