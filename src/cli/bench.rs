//! `dropwake bench`.

use std::path::PathBuf;

use super::output;
use crate::config::Hardware;
use crate::io::run_file::run_to_scratch;
use crate::number_format::significant;
use crate::report::printed;
use crate::runner::throughputs;
use crate::{Result, Settings};

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// Measure only this backend [default: each of them, and every adapter]
    #[arg(long, value_parser = ["gpu", "cpu", "reference"])]
    backend: Option<String>,
    /// The folder in which to time a job's file, which is then removed
    #[arg(long, value_name = "DIR", default_value = ".")]
    dir: PathBuf,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

pub(super) fn main(arguments: &Arguments) -> Result<()> {
    let hardware = arguments
        .backend
        .as_ref()
        .map(|name| Hardware::resolve(&Settings::new().set("backend", name)));
    let only = hardware.transpose()?.map(|hardware| hardware.backend);
    let into_file = |settings: &Settings, hardware: &Hardware| {
        run_to_scratch(settings, hardware, &arguments.dir)
    };
    // A folder that cannot be written is refused before any timing.
    let trial = Settings::from_toml("backend = 'cpu'\ntrajectories = 1\nduration = 0.05")?;
    into_file(&trial, &Hardware::resolve(&trial)?)?;
    let (rows, failures) =
        throughputs(only, |case| output::note(&format!("measuring {case}")), &into_file)?;
    failures.iter().for_each(|failure| output::warn(failure));
    let (version, threads) = (env!("CARGO_PKG_VERSION"), rayon::current_num_threads());
    if arguments.json {
        return output::print_json(
            &serde_json::json!({ "version": version, "threads": threads, "rows": rows, "failures": failures }),
        );
    }
    let mut table = vec![
        ["case", "backend", "engine", "whole job", "limited by", "device, host, disk", "hardware"]
            .map(String::from),
    ];
    for row in rows {
        let [engine, job] =
            [row.steps_per_second, row.job_steps_per_second].map(|rate| significant(rate / 1e6, 3));
        let busy = [row.device_share, row.host_share, row.disk_share]
            .map(|share| format!("{:.0}%", 100.0 * share));
        table.push([
            row.case.into(),
            row.backend.into(),
            engine,
            job,
            row.limit.into(),
            busy.join(", "),
            row.device,
        ]);
    }
    output::print(&format!(
        "dropwake {version}, {threads} threads. Speeds are in million steps a second. A whole job has its start-up, audit and file,\nand the percentages are the shares of its time in which the device, the host and the disk were busy.\n\n{}",
        printed::table(&table)
    ))
}
