//! `dropwake verify`.

use super::flags::Flags;
use super::output;
use crate::number_format::significant;
use crate::report::printed;
use crate::tasks::VerifyRequest;
use crate::{Error, Result};

#[derive(clap::Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    flags: Flags<VerifyRequest>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

pub(super) fn main(arguments: &Arguments) -> Result<()> {
    let verification = arguments.flags.request()?.perform(output::watcher())?;
    if arguments.json {
        output::print_json(&verification)?;
    } else {
        let mut rows = vec![["case", "by", "measured", "limit", ""].map(String::from)];
        for check in &verification.checks {
            let verdict = if check.passed { "ok" } else { "MISMATCH" };
            rows.push(
                [
                    check.case,
                    check.by,
                    &significant(check.measured, 2),
                    &significant(check.limit, 2),
                    verdict,
                ]
                .map(String::from),
            );
        }
        let units = "path, heading: the errors of the backend's steps added up, in radii and radians. force: rms error over the rms force.\n\
            ensemble: difference of the mean square distance, in standard errors. pacing, batch: bytes that differ.";
        output::print(&format!(
            "dropwake {}, seed {}, {} backend, {}\n\n{}\n{units}\n",
            verification.circumstances.version,
            verification.circumstances.seed,
            verification.backend,
            verification.device,
            printed::table(&rows)
        ))?;
    }
    match verification.checks.iter().filter(|check| !check.passed).count() {
        0 => Ok(()),
        failed => Err(Error::failure(format!(
            "{} differs from the reference in {failed} of {} checks: do not trust its results. Update the driver, or use another backend. For a bug report, repeat this command with --json and send its output",
            verification.device,
            verification.checks.len()
        ))),
    }
}
