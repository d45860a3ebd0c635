//! `dropwake bench`.

use super::output;
use crate::config::Hardware;
use crate::number_format::significant;
use crate::report::printed;
use crate::runner::engine_throughputs;
use crate::{Result, Settings};

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// Measure only this backend [default: each of them, and every adapter]
    #[arg(long, value_parser = ["gpu", "cpu", "reference"])]
    backend: Option<String>,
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
    let rows = engine_throughputs(only, |case| output::note(&format!("measuring {case}")))?;
    let (version, threads) = (env!("CARGO_PKG_VERSION"), rayon::current_num_threads());
    if arguments.json {
        return output::print_json(
            &serde_json::json!({ "version": version, "threads": threads, "rows": rows }),
        );
    }
    let mut table = vec![
        ["case", "backend", "trajectories", "million steps/s", "ns/step", "device"]
            .map(String::from),
    ];
    for row in rows {
        let (millions, nanoseconds) = (
            significant(row.steps_per_second / 1e6, 3),
            significant(1e9 / row.steps_per_second, 3),
        );
        table.push([
            row.case.into(),
            row.backend.into(),
            row.trajectories.to_string(),
            millions,
            nanoseconds,
            row.device,
        ]);
    }
    output::print(&format!(
        "dropwake {version}, {threads} threads. Engines alone: no start-up, audit or file.\n\n{}",
        printed::table(&table)
    ))
}
