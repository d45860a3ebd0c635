//! The command line, as users run it. One binary, because each would take its own link.

mod commands;
mod harness;
