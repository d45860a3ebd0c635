//! `dropwake bench`.

use serde::Serialize;

use super::output;
use crate::engine::gpu::adapters;
use crate::ensemble::{self, Job};
use crate::text::significant;
use crate::{Result, Settings};

/// Each is at the default dt. The durations keep the slowest backend to seconds.
const CASES: [(&str, &str); 4] = [
    ("trail, tree, T = 30", "memory = 'tree'"),
    ("trail, full, T = 5", "memory = 'full'\nduration = 5"),
    ("grid, 41 x 41, T = 1", "model = 'grid'\nmu = 5\nnu = 7\nduration = 1"),
    ("abp, T = 30", "model = 'abp'\ntau = 2"),
];

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// Measure only this backend [default: each of them, and every adapter]
    #[arg(long, value_parser = ["gpu", "cpu", "reference"])]
    backend: Option<String>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct Row {
    case: &'static str,
    backend: &'static str,
    device: String,
    trajectories: u64,
    steps_per_second: f64,
}

pub(super) fn main(arguments: &Arguments) -> Result<()> {
    let wanted = |backend: &str| arguments.backend.as_deref().is_none_or(|only| only == backend);
    let mut hardware = Vec::new();
    if wanted("gpu") {
        let found = adapters::list();
        if arguments.backend.is_some() {
            adapters::choose(&found, None)?;
        }
        hardware
            .extend(found.iter().map(|adapter| Settings::new().set("device", adapter.row.index)));
    }
    hardware.extend(
        ["cpu", "reference"]
            .into_iter()
            .filter(|backend| wanted(backend))
            .map(|backend| Settings::new().set("backend", backend)),
    );
    let mut rows = Vec::new();
    for (case, text) in CASES {
        output::note(&format!("measuring {case}"));
        for device in hardware
            .iter()
            .filter(|device| !(text.contains("tree") && device.get("backend") == Some("reference")))
        {
            let job = Job::new(
                &Settings::from_toml(text)?
                    .set("seed", 1)
                    .set("trajectories", 1 << 16)
                    .overridden_by(device.clone()),
            )?;
            let (trajectories, steps_per_second) = ensemble::engine_throughput(&job)?;
            rows.push(Row {
                case,
                backend: job.selection.backend.name(),
                device: job.selection.device(),
                trajectories,
                steps_per_second,
            });
        }
    }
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
        output::table(&table)
    ))
}
