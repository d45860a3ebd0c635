//! The statistics that the parameters are fitted to.
//!
//! They come from regressing each step on the recent motion and on the push of the seen trail, for several
//! chemicals. Read as parameters its coefficients would be biased, but they are only compared with those of replicas.

use super::misfit::Misfit;
use super::paths::{Path, cross, direction, msd, square};
use super::regression::Regression;
use super::scales::Scales;
use super::seen_trail::{Kernel, SeenTrail};
use super::surprises::{self, Surprise};
use super::{checks, old_trail};
use crate::model::Position;
use crate::tracks::dot;

/// The old trail's push is a control for this many of the chemicals.
const OLD_KERNELS: usize = 3;

pub(super) struct Summariser {
    pub scales: Scales,
    /// Chemicals around the likeliest, so that their pushes span how the true push changes with each parameter.
    pub kernels: Vec<Kernel>,
    /// Whether to tell a push from a turn of a motor, which acts across the heading and later.
    pub has_motor: bool,
    /// Between walls, the frames after which trail is old. A droplet there meets far more of it than a replica does,
    /// so its push is taken out of the steps and not compared.
    pub old_after: Option<usize>,
}

/// One data set's summaries, followed by any checks.
pub(super) struct Statistics {
    pub all: Vec<f64>,
    /// With old trail.
    pub contact: f64,
}

/// One step of the regression.
struct Row<'a> {
    path: usize,
    frame: usize,
    heading: Position,
    regressors: &'a [Position],
    taken: Position,
}

/// Appends the velocity in the last frame, the one before, the two before that and so on, and then the heading.
fn recent_motion(path: &Path, frame: usize, scales: &Scales, regressors: &mut Vec<Position>) {
    let mut newer = 0;
    for older in (0..=scales.history.ilog2()).map(|power| 1 << power) {
        regressors.push(
            path.chord(frame - older, older - newer).map(|part| part / (older - newer) as f64),
        );
        newer = older;
    }
    regressors.push(direction(path.chord(frame - scales.chord, scales.chord)));
}

impl Summariser {
    /// What each check measures.
    pub fn checks(&self) -> &'static [Misfit] {
        if self.old_after.is_some() { &surprises::MISFITS } else { &checks::MISFITS }
    }

    pub fn of(&self, paths: &[Path], with_checks: bool) -> Statistics {
        let is_enclosed = self.old_after.is_some();
        let (mut regression, mut total_square, mut steps) = (None, 0.0, 0.0);
        let (mut rows, mut regressors) = (Vec::new(), Vec::new());
        self.visit(paths, |row| {
            regression
                .get_or_insert_with(|| Regression::new(row.regressors.len()))
                .add(row.regressors, row.taken);
            (total_square, steps) = (total_square + square(row.taken), steps + 1.0);
            if is_enclosed && with_checks {
                regressors.extend_from_slice(row.regressors);
                rows.push((row.path, row.frame, row.heading, row.taken));
            }
        });
        let solution = regression.unwrap_or_else(|| Regression::new(0)).solve();
        let mut all = solution.coefficients.clone();
        if !is_enclosed {
            let sizes = [solution.variance, msd(paths, 1), msd(paths, self.scales.history)];
            all.extend(sizes.map(f64::ln));
            all.extend(with_checks.then(|| checks::of(paths, &self.scales)).into_iter().flatten());
            return Statistics { all, contact: old_trail::contact(paths, &self.scales) };
        }
        let mut left = vec![Vec::new(); paths.len()];
        for (&(path, frame, heading, taken), own) in
            rows.iter().zip(regressors.chunks(all.len().max(1)))
        {
            let surprise = solution.residual(own, taken);
            left[path].push(Surprise {
                frame,
                parts: [cross(heading, surprise), dot(heading, surprise)],
            });
        }
        all.truncate(all.len().saturating_sub(OLD_KERNELS));
        all.extend([solution.variance, total_square / steps].map(f64::ln));
        all.extend(
            with_checks.then(|| surprises::checks(&left, &self.scales)).into_iter().flatten(),
        );
        Statistics { all, contact: 0.0 }
    }

    fn visit(&self, paths: &[Path], mut visit: impl FnMut(Row)) {
        let (history, mut regressors) = (self.scales.history, Vec::new());
        let lead = self.scales.speed / 2.0;
        for (number, path) in paths.iter().enumerate() {
            let [mut trail, mut old_trail] = [(); 2].map(|()| SeenTrail::new(&self.scales));
            let mut earlier_push = [0.0; 2];
            for (frame, &point) in path.points.iter().enumerate() {
                trail.lay(point, frame);
                if let Some(old) = self.old_after.and_then(|delay| frame.checked_sub(delay)) {
                    old_trail.lay(path.points[old], old);
                }
                if frame < history || !path.has_step(frame) || !path.is_clear(frame) {
                    continue;
                }
                regressors.clear();
                recent_motion(path, frame, &self.scales, &mut regressors);
                let heading = regressors[regressors.len() - 1];
                // The step answers the push at its middle.
                let ahead = [0, 1].map(|axis| point[axis] + lead * heading[axis]);
                trail.push_on(ahead, frame, &self.kernels, &mut regressors);
                if self.has_motor {
                    let push = regressors[regressors.len() - self.kernels.len()];
                    regressors
                        .extend([heading.map(|part| part * dot(push, heading)), earlier_push]);
                    earlier_push = [0, 1].map(|axis| {
                        earlier_push[axis]
                            + (push[axis] - earlier_push[axis]) / self.scales.chord as f64
                    });
                }
                if self.old_after.is_some() {
                    old_trail.push_on(ahead, frame, &self.kernels[..OLD_KERNELS], &mut regressors);
                }
                let taken = path.chord(frame, 1);
                visit(Row { path: number, frame, heading, regressors: &regressors, taken });
            }
        }
    }
}
