//! `dropwake slurm`.

use std::path::PathBuf;

use super::flags::Flags;
use super::output;
use crate::io::slurm::{Request, Scripts, quoted, write_scripts};
use crate::{Error, Result, Settings};

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The run's TOML file. The flags of `dropwake run` win over it
    config: Option<PathBuf>,
    /// Array tasks to split the run among
    #[arg(long, value_name = "N")]
    shards: u64,
    /// Folder for the scripts, shards and logs [default: the output's name with .slurm]
    #[arg(long, value_name = "DIR")]
    dir: Option<PathBuf>,
    /// An option for sbatch, as in --sbatch=--time=8:00:00. Repeat it for more
    #[arg(long, value_name = "OPTION", allow_hyphen_values = true)]
    sbatch: Vec<String>,
    /// An option for the merge job alone, such as its partition
    #[arg(long, value_name = "OPTION", allow_hyphen_values = true)]
    merge_sbatch: Vec<String>,
    #[command(flatten)]
    flags: Flags<Settings>,
}

pub(super) fn main(
    Arguments { config, shards, dir, sbatch, merge_sbatch, flags }: Arguments,
    launcher: Option<PathBuf>,
) -> Result<()> {
    let program = launcher
        .map_or_else(std::env::current_exe, Ok)
        .map_err(|cause| Error::failure(format!("cannot find this program's own path: {cause}")))?;
    let request = Request {
        program: &program,
        config: config.as_deref(),
        flags: flags.request()?,
        shards,
        folder: dir,
        sbatch: &sbatch,
        merge_sbatch: &merge_sbatch,
    };
    let Scripts { folder, submit, merged, launch, warnings } = write_scripts(request)?;
    warnings.iter().for_each(|warning| output::warn(warning));
    if launch.json {
        return output::print_json(
            &serde_json::json!({ "folder": folder, "submit": submit, "output": merged, "shards": shards }),
        );
    }
    output::print(&format!(
        "Wrote the scripts for {shards} shards of {}. Submit them with:\n  bash {}\n",
        merged.display(),
        quoted(&submit.to_string_lossy())?
    ))
}
