//! Checks measured tracks for a tracker's mistakes. It changes nothing.

mod finding;
mod immobile;
mod jumps;
mod shared_motion;

pub(crate) use finding::{Fault, Finding};
pub(super) use immobile::immobile_tracks;

use super::set::TrackSet;

#[derive(Debug, Default)]
pub(crate) struct Quality {
    pub findings: Vec<Finding>,
    /// What was changed, at the user's request.
    pub mended: Vec<String>,
}

impl TrackSet {
    /// What the tracks themselves show to be wrong.
    pub fn check(&self) -> Vec<Finding> {
        let (immobile, jumps) = (immobile_tracks(self), jumps::Jumps::find(self));
        let mut findings = jumps.findings(self);
        findings.extend(jumps::long_gaps(self));
        if !immobile.is_empty() {
            let what = format!(
                "{} of {} tracks do not move as the others do",
                immobile.len(),
                self.tracks.len()
            );
            let starts = immobile.iter().map(|&track| self.tracks[track].1.start).collect();
            findings.push(
                Finding::new(Fault::Immobile, what, "--drop-immobile leaves them out".into())
                    .at(self, starts),
            );
        }
        findings.extend(shared_motion::find(self, &immobile, &jumps.ends));
        findings
    }
}

/// The value that this share of `values` lies below, or 0 if there are none.
fn quantile(values: &mut [f64], share: f64) -> f64 {
    let Some(last) = values.len().checked_sub(1) else { return 0.0 };
    *values.select_nth_unstable_by((share * last as f64) as usize, f64::total_cmp).1
}
