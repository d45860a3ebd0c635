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
        let units = "path: median gap on the same noise, in radii. force: rms error along the backend's own paths, over the rms force.\n\
            ensemble: difference of the mean square distance, in standard errors.";
        output::print(&format!(
            "{} backend, {}\n\n{}\n{units}\n",
            verification.backend,
            verification.device,
            printed::table(&rows)
        ))?;
    }
    match verification.checks.iter().filter(|check| !check.passed).count() {
        0 => Ok(()),
        failed => Err(Error::failure(format!(
            "{} differs from the reference in {failed} of {} checks: do not trust its results. Update the driver, or use another backend",
            verification.device,
            verification.checks.len()
        ))),
    }
}
