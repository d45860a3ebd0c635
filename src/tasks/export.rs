//! A run's positions, written for other programs.

use std::ops::Range;
use std::path::Path;

use super::tracks::TrackSource;
use crate::Result;
use crate::config::request;
use crate::io::export::{Export, Exported};
use crate::io::{Content, Outputs, standard_output};
use crate::runner::Watcher;

request! {
    pub(crate) struct ExportRequest {
        /// Droplets by their number from 0, such as 0-99,250. Both ends of a range count [default: all]
        droplets: Vec<Range<usize>> as "LIST",
        /// Keep every Nth frame. The frames are numbered afresh, and t keeps the time
        stride: u32 as "N" = 1,
        /// Replace the output if it exists
        overwrite: bool,
    }
}

pub(crate) fn is_standard_output(output: &Path) -> bool {
    output.as_os_str() == "-"
}

impl ExportRequest {
    /// Writes a table, or frames for OVITO if the output's name ends in .xyz.
    pub fn perform(&self, run: TrackSource, output: &Path, watcher: Watcher) -> Result<Exported> {
        let mut outputs = Outputs::new(run.files().to_vec(), self.overwrite);
        let run = run.into_run()?;
        let is_xyz = output.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("xyz"));
        let mut export = Export::new(&*run, &self.droplets, self.stride)?;
        run.kept_warning().iter().for_each(|warning| (watcher.warn)(warning));
        if is_xyz && self.droplets.is_empty() && export.keep_to_first_box() {
            (watcher.warn)(
                "only the first box is written, since the others would lie on top of it: choose another's droplets with --droplets",
            );
        }
        let exported = if is_standard_output(output) {
            export.write(standard_output::write)?
        } else {
            outputs.plan(output, Content::Table)?;
            let exported = outputs.stream(output, |append| {
                let put = |text: &str| watcher.check().and_then(|()| append(text.as_bytes()));
                if is_xyz { export.write_xyz(put) } else { export.write(put) }
            })?;
            outputs.publish().map(|()| exported)?
        };
        let left_out = exported.droplets * exported.frames - exported.rows;
        if left_out > 0 {
            (watcher.warn)(&format!(
                "left out {left_out} rows of droplets that had left, had diverged or were yet to enter"
            ));
        }
        Ok(exported)
    }
}
