//! `dropwake devices`.

use super::output;
use crate::Result;
use crate::engine::cpu;
use crate::engine::gpu::adapters::{self, INSTALL_ADVICE};
use crate::report::printed;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

pub(super) fn main(arguments: &Arguments) -> Result<()> {
    let (found, threads) = (adapters::list(), rayon::current_num_threads());
    let auto = if adapters::has_hardware() { "gpu" } else { "cpu" };
    if arguments.json {
        let rows: Vec<_> = found.iter().map(|adapter| &adapter.row).collect();
        return output::print_json(
            &serde_json::json!({ "adapters": rows, "cpu": cpu::description(), "threads": threads, "auto": auto }),
        );
    }
    let mut rows =
        vec![["device", "name", "kind", "api", "pci address", "driver"].map(String::from)];
    for adapters::Adapter { row, .. } in &found {
        rows.push(
            [
                &row.index.to_string(),
                &row.name,
                row.kind,
                &row.api,
                row.pci_address.as_deref().unwrap_or("-"),
                &row.driver,
            ]
            .map(String::from),
        );
    }
    let table = if found.is_empty() { String::new() } else { printed::table(&rows) + "\n" };
    let advice = if auto == "cpu" {
        format!("No hardware GPU was found. If there is one, {INSTALL_ADVICE}.\n")
    } else {
        String::new()
    };
    output::print(&format!(
        "{table}cpu: {}, {threads} threads\n--backend auto {}\n{advice}",
        cpu::description(),
        if auto == "cpu" {
            "takes: cpu"
        } else {
            "takes: gpu, for a run that a short trial finds faster there"
        }
    ))
}
