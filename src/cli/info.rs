//! `dropwake info`.

use std::path::PathBuf;

use serde_json::json;

use super::{output, run};
use crate::Result;
use crate::config::Point;
use crate::store::Reader;
use crate::text::significant;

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
    let (run, made) = (reader.require_run()?, &reader.provenance);
    if arguments.config {
        return output::print(&reader.config);
    }
    let mut points = Vec::new();
    for group in reader.groups()? {
        let diverged =
            reader.diverged(group.droplets.clone())?.into_iter().filter(|&flag| flag).count();
        points.push((group, diverged));
    }
    if arguments.json {
        let describe = |(group, diverged): &(crate::store::Group, usize)| {
            let mut object: serde_json::Map<_, _> = Point::NAMES
                .into_iter()
                .zip(group.point.values())
                .map(|(name, value)| (name.into(), json!(value)))
                .collect();
            object.extend([
                ("droplets".into(), json!(group.droplets.len())),
                ("diverged".into(), json!(diverged)),
            ]);
            object
        };
        return output::print_json(&json!({
            "format_version": reader.format_version,
            "model": run.settings.get("model"),
            "backend": made.backend,
            "device": made.device,
            "seed": run.seed,
            "droplets": reader.droplets,
            "steps": run.steps,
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
        (
            "ensemble",
            run::shape(reader.droplets as u64, points.len(), run.steps, reader.times.len()),
        ),
        ("ran on", format!("{} backend, {}", made.backend, made.device)),
    ];
    facts.extend(made.force_error.map(|errors| ("force error", run::force_error(errors))));
    facts.extend(
        (!reader.field_times.is_empty())
            .then(|| ("field", format!("{} snapshots", reader.field_times.len()))),
    );
    let used = |point: &Point| {
        Point::NAMES.into_iter().zip(point.values()).filter(|(_, value)| !value.is_nan())
    };
    let mut rows: Vec<Vec<String>> = vec![
        used(&points[0].0.point)
            .map(|(name, _)| name)
            .chain(["droplets", "diverged"])
            .map(String::from)
            .collect(),
    ];
    for (group, diverged) in points.iter().take(POINTS_SHOWN) {
        rows.push(
            used(&group.point)
                .map(|(_, value)| significant(value, 6))
                .chain([group.droplets.len().to_string(), diverged.to_string()])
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
        output::facts(&facts),
        output::table(&rows),
        reader.config
    ))
}
