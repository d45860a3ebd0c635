//! Scripts for Slurm: an array script, a merge script, and one that submits both.

mod options;

use std::path::{Path, PathBuf};

use super::destination::{Content, check_not_dash};
use super::listing::entries_of;
use super::outputs::Outputs;
use super::settings::{input_files, load_settings, resolve};
use crate::config::{Backend, Launch};
use crate::error::refuse;
use crate::{Error, Result, Settings};

/// Slurm's default MaxArraySize.
const USUAL_ARRAY_LIMIT: u64 = 1001;

const MOST_SHARDS: u64 = 100_000;

pub(crate) struct Request<'a> {
    /// What the scripts call.
    pub program: &'a Path,
    pub config: Option<&'a Path>,
    /// They win over the config.
    pub flags: Settings,
    pub shards: u64,
    pub folder: Option<PathBuf>,
    /// The user's options for sbatch.
    pub sbatch: &'a [String],
    /// And those for the merge alone.
    pub merge_sbatch: &'a [String],
}

pub(crate) struct Scripts {
    pub folder: PathBuf,
    pub submit: PathBuf,
    pub merged: PathBuf,
    pub launch: Launch,
    pub warnings: Vec<String>,
}

pub(crate) fn write_scripts(
    Request { program, config, flags, shards, folder, sbatch, merge_sbatch }: Request,
) -> Result<Scripts> {
    if !(1..=MOST_SHARDS).contains(&shards) {
        refuse!("--shards {shards} is out of range: give 1 to {MOST_SHARDS}");
    }
    let settings = config.map_or(Ok(Settings::new()), load_settings)?.overridden_by(flags);
    let launch = Launch::resolve(&settings)?;
    if let Some(key) = ["shard", "device", "threads", "resume", "dry_run"]
        .into_iter()
        .find(|key| settings.has(key))
    {
        refuse!(
            "{key} does not apply here, because the scripts choose how each task runs: remove it"
        );
    }
    let options = options::sort(sbatch, merge_sbatch, launch.hardware.backend == Backend::Gpu)?;
    let after_config =
        config.and_then(Path::file_name).map(|name| Path::new(name).with_extension("h5"));
    let Some(output) = launch.output.clone().or(after_config) else {
        refuse!("no output is named: add -o FILE.h5")
    };
    let mut outputs = Outputs::new(input_files(&settings), launch.overwrite);
    outputs.plan(&output, Content::Run)?;
    folder.iter().try_for_each(|folder| check_not_dash(folder))?;
    let merged = absolute(&output)?;
    let folder = absolute(&folder.unwrap_or_else(|| merged.with_extension("slurm")))?;
    let (pinned, warnings) = pin(&settings, shards, &folder)?;

    let backend = match launch.hardware.backend {
        Backend::Auto if options.requests_gpu => Backend::Gpu,
        chosen => chosen,
    };
    let words = |options: &[String]| {
        options.iter().map(|option| Ok(format!(" {}", quoted(option)?))).collect::<Result<String>>()
    };
    let values = [
        ("folder", quoted(&folder.to_string_lossy())?),
        ("output", quoted(&merged.to_string_lossy())?),
        ("dropwake", quoted(&program.to_string_lossy())?),
        ("backend", backend.name().to_string()),
        ("shards", shards.to_string()),
        ("last", (shards - 1).to_string()),
        ("overwrite", if launch.overwrite { " --overwrite" } else { "" }.to_string()),
        ("array_options", words(&options.array)?),
        ("merge_options", words(&options.merge)?),
    ];
    let scripts = [
        ("config.toml", heading(shards) + &pinned.to_toml()),
        ("array.sh", fill(include_str!("array.sh"), &values)),
        ("merge.sh", fill(include_str!("merge.sh"), &values)),
        ("submit.sh", fill(include_str!("submit.sh"), &values)),
    ];
    outputs.plan_folder(&folder, &scripts.each_ref().map(|(name, _)| name))?;
    for (name, text) in scripts {
        outputs.write(&folder.join(name), text.as_bytes())?;
    }
    outputs.publish()?;
    Ok(Scripts { submit: folder.join("submit.sh"), folder, merged, launch, warnings })
}

fn heading(shards: u64) -> String {
    format!("# In {shards} shards. To change a setting, write these scripts again.\n")
}

/// The config that every task reads, with one seed for all of them.
///
/// Shards that are already in the folder would be resumed and merged as this run's. So the run
/// keeps their seed, and must not differ from them.
fn pin(settings: &Settings, shards: u64, folder: &Path) -> Result<(Settings, Vec<String>)> {
    let has_shards = entries_of(folder)
        .iter()
        .filter_map(|path| path.file_name()?.to_str())
        .any(|name| name.starts_with("shard-") && name.contains(".h5"));
    let config = folder.join("config.toml");
    let earlier = has_shards.then(|| Settings::from_file(&config)).transpose()?;
    let seeded = earlier
        .iter()
        .filter(|_| !settings.has("seed"))
        .fold(settings.clone(), |settings, earlier| settings.copying("seed", earlier));
    let mut run = resolve(&seeded)?;
    if let Some(earlier) = &earlier {
        let mut differences = run.settings.differences(&resolve(earlier)?.settings, "now", "there");
        if !std::fs::read_to_string(&config).is_ok_and(|text| text.starts_with(&heading(shards))) {
            differences.push(format!("it was not split into {shards}"));
        }
        if !differences.is_empty() {
            refuse!(
                "{} holds shards of another run: {}. Remove them, or choose another --dir",
                folder.display(),
                differences.join("; ")
            );
        }
    }
    if shards > run.realisation_count() {
        refuse!(
            "shards = {shards}, but the run has only {} trajectories: use at most that many",
            run.realisation_count()
        );
    }
    if shards > USUAL_ARRAY_LIMIT {
        run.warnings.push(format!(
            "Slurm takes at most {USUAL_ARRAY_LIMIT} array tasks unless its MaxArraySize was raised"
        ));
    }
    Ok((run.settings.copying("checkpoint_every", settings), run.warnings))
}

fn absolute(path: &Path) -> Result<PathBuf> {
    let absolute = std::path::absolute(path).ok().filter(|path| path.to_str().is_some());
    absolute.ok_or_else(|| {
        Error::input(format!(
            "'{}' is not a usable path: give one in valid Unicode",
            path.display()
        ))
    })
}

/// One shell word, whatever is in it.
pub(crate) fn quoted(text: &str) -> Result<String> {
    if text.contains(char::is_control) {
        refuse!("{text:?} holds a control character, which a batch script cannot carry: remove it");
    }
    shlex::try_quote(text)
        .map(String::from)
        .map_err(|cause| Error::input(format!("{text:?} cannot go into a script: {cause}")))
}

/// Replaces each `@name@` in one pass, so that a value is never read as a name.
fn fill(template: &str, values: &[(&str, String)]) -> String {
    let (mut filled, mut rest) = (String::new(), template);
    while let Some((before, after)) = rest.split_once('@') {
        let found = values.iter().find_map(|(name, value)| {
            Some((value.as_str(), after.strip_prefix(name)?.strip_prefix('@')?))
        });
        let (value, remainder) = found.unwrap_or(("@", after));
        filled.extend([before, value]);
        rest = remainder;
    }
    filled + rest
}
