//! `dropwake reproduce`.

use std::path::PathBuf;

use serde_json::json;

use super::output;
use super::progress::Progress;
use crate::Result;
use crate::io::Outputs;
use crate::report::{figure_files, printed, write_figures};
use crate::reproduce::{self, Effort};
use crate::runner::Watcher;

const PAGE: &str = "index.html";
const CLAIMS: &str = "claims.csv";
const ESTIMATES: &str = "estimates.csv";

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The folder for index.html, and for each figure as SVG, PNG and CSV
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,
    /// Use fewer paths and a longer step
    #[arg(long)]
    quick: bool,
    /// Seed of the first ensemble. The others count on from it
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// The engines to use
    #[arg(long, default_value = "auto", value_parser = ["auto", "cpu", "gpu"])]
    backend: String,
    /// Replace outputs that exist
    #[arg(long)]
    overwrite: bool,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

pub(super) fn main(arguments: &Arguments) -> Result<()> {
    let mut names = figure_files(&reproduce::FIGURES);
    names.extend([PAGE, CLAIMS, ESTIMATES].map(String::from));
    let (folder, mut outputs) = (&arguments.output, Outputs::new(Vec::new(), arguments.overwrite));
    outputs.plan_folder(folder, &names)?;
    let effort = if arguments.quick { Effort::QUICK } else { Effort::FULL };
    let progress = Progress::new();
    let watcher = Watcher {
        progress: &|share| progress.set(share),
        note: &|line| progress.interject(|| output::note(line)),
        ..Watcher::silent()
    };
    let paper = reproduce::reproduce(effort, arguments.seed, &arguments.backend, watcher)?;
    drop(progress);
    paper.warnings.iter().for_each(|warning| output::warn(warning));
    write_figures(&mut outputs, folder, &paper.page)?;
    outputs.write(&folder.join(CLAIMS), &paper.cases.bytes()?)?;
    outputs.write(&folder.join(ESTIMATES), &paper.estimates.bytes()?)?;
    outputs.write(&folder.join(PAGE), paper.page.html()?.as_bytes())?;
    outputs.publish()?;
    if arguments.json {
        return output::print_json(
            &json!({"claims": paper.claims.iter().map(|claim| claim.json()).collect::<Vec<_>>()}),
        );
    }
    let rows: Vec<[String; 2]> = paper
        .claims
        .iter()
        .map(|claim| [claim.verdict_words().into(), claim.statement.into()])
        .collect();
    output::print(&format!(
        "{}\nwrote {}\n",
        printed::table(&rows),
        arguments.output.join(PAGE).display()
    ))
}
