//! `dropwake info`.

use std::path::PathBuf;

use serde_json::json;

use super::{output, run};
use crate::Result;
use crate::config::Run;
use crate::io::hdf5::Reader;
use crate::model::Parameter;
use crate::number_format::significant;
use crate::report::printed;
use crate::tracks::{PointDroplets, SimulatedRun};

/// Points listed in the text form. JSON has them all.
const POINTS_SHOWN: usize = 20;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// A file that `dropwake run` or `dropwake merge` wrote
    file: PathBuf,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    /// Print only the TOML that repeats the run
    #[arg(long, conflicts_with = "json")]
    config: bool,
}

pub(super) fn main(arguments: &Arguments) -> Result<()> {
    let reader = Reader::open(&arguments.file)?;
    let (run, made) = (reader.run.as_ref(), &reader.provenance);
    if arguments.config {
        return reader.require_run().and_then(|_| output::print(&reader.config));
    }
    let steps = run.map(|run| run.steps);
    let mut points = Vec::new();
    for point in reader.points()? {
        let diverged = reader.diverged_among(point.droplets.clone())?.len();
        points.push((point, diverged));
    }
    let summed = run.filter(|run| run.keep.is_some()).map(Run::droplet_count);
    if arguments.json {
        let describe = |(point, diverged): &(PointDroplets, usize)| {
            let mut object: serde_json::Map<_, _> = Parameter::ALL
                .into_iter()
                .map(|parameter| (parameter.name().into(), json!(point.values[parameter])))
                .collect();
            object.extend([
                ("droplets".into(), json!(point.droplets.len())),
                ("diverged".into(), json!(diverged)),
            ]);
            object
        };
        return output::print_json(&json!({
            "format_version": reader.format_version,
            "model": run.map(|run| run.model.name()),
            "backend": made.backend,
            "device": made.device(),
            "seed": run.map(|run| run.seed),
            "droplets": reader.droplets,
            "summed_droplets": summed,
            "steps": steps,
            "frames": reader.times.len(),
            "snapshots": reader.field_times.len(),
            "force_error": made.force_error.map(|errors| errors[0]),
            "force_error_worst": made.force_error.map(|errors| errors[1]),
            "points": points.iter().map(describe).collect::<Vec<_>>(),
            "config": reader.config,
        }));
    }
    let mut facts = vec![
        ("format version", reader.format_version.to_string()),
        ("ensemble", run::shape(reader.droplets as u64, points.len(), steps, reader.times.len())),
    ];
    facts.extend(
        summed.map(|all| {
            ("statistics", format!("of {all} droplets. The table counts the kept ones"))
        }),
    );
    facts.push(match run {
        Some(_) => ("ran on", format!("{} backend, {}", made.backend, made.device())),
        None => ("settings", "lost when another program rewrote the file".into()),
    });
    facts.extend(made.force_error.map(|errors| ("force error", run::force_error(errors))));
    facts.extend(
        (!reader.field_times.is_empty())
            .then(|| ("field", format!("{} snapshots", reader.field_times.len()))),
    );

    let tells =
        |&parameter: &Parameter| points.iter().any(|(point, _)| point.values.tells(parameter));
    let shown: Vec<Parameter> = Parameter::ALL.into_iter().filter(tells).collect();
    let names = shown.iter().map(|parameter| parameter.name()).chain(["droplets", "diverged"]);
    let mut rows: Vec<Vec<String>> = vec![names.map(String::from).collect()];
    for (point, diverged) in points.iter().take(POINTS_SHOWN) {
        rows.push(
            shown
                .iter()
                .map(|&parameter| {
                    point.values[parameter].map_or("none".into(), |value| significant(value, 6))
                })
                .chain([point.droplets.len().to_string(), diverged.to_string()])
                .collect(),
        );
    }
    let more = if points.len() > POINTS_SHOWN {
        format!("and {} more points: see --json\n", points.len() - POINTS_SHOWN)
    } else {
        String::new()
    };
    output::print(&format!(
        "{}\n{}{more}\n{}",
        printed::facts(&facts),
        printed::table(&rows),
        reader.config
    ))
}
