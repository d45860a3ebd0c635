//! Which further term mends a model that is far off.
//!
//! A rival's few replicas show only where a term begins to lead. So here each term is fitted, to a part of the tracks.

use super::attempt::{Attempt, Workbench};
use super::estimates::Verdict;
use super::options::{FitOptions, Term};
use super::paths::{Path, subset, total_frames};
use crate::{Error, Result};

/// The frames of that part.
const FRAMES: usize = 6000;
/// From this p-value no other term is tried.
const MENDED: f64 = 0.2;

/// Gives a rejected attempt the terms with which the part is not rejected, the best first.
pub(super) fn try_terms(
    bench: &Workbench,
    paths: &[Path],
    options: &FitOptions,
    rejected: &mut Attempt,
) -> Result<()> {
    let (bench, part) = (Workbench { can_tell: false, ..*bench }, subset(paths, FRAMES));
    let mut p_value = |options: &FitOptions| match bench.attempt(&part, options) {
        Ok(attempt) => {
            rejected.replicas += attempt.replicas;
            Ok(attempt.p_value)
        }
        // A model that cannot be simulated mends nothing, and the user did not ask for it.
        Err(Error::Input(_)) => Ok(0.0),
        Err(stopped) => Err(stopped),
    };
    // If the part is too small to show the misfit, any term would seem to mend it.
    let is_whole = total_frames(&part) == total_frames(paths);
    if !is_whole && Verdict::of(p_value(options)?) != Verdict::Rejected {
        return Ok(());
    }
    let mut found = Vec::new();
    for term in [Term::Radius, Term::Decay, Term::Motor] {
        if options.could_free(term) && found.iter().all(|&(p_value, _)| p_value < MENDED) {
            found.push((p_value(&options.with_term(term))?, term));
        }
    }
    found.retain(|&(p_value, _)| Verdict::of(p_value) != Verdict::Rejected);
    found.sort_by(|a, b| b.0.total_cmp(&a.0));
    rejected.remedies = found.into_iter().map(|(_, term)| term).collect();
    Ok(())
}
