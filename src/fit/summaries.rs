//! The statistics that the parameters are fitted to.
//!
//! They come from regressing each step on the recent motion and on the push of the seen trail, for several
//! chemicals. Read as parameters its coefficients would be biased, but they are only compared with those of replicas.

use super::misfit::Misfit;
use super::paces::Speeds;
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
    /// Whether each droplet has its own pace.
    pub has_clocks: bool,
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

fn scale(vectors: &mut [Position], factor: f64) {
    vectors.as_flattened_mut().iter_mut().for_each(|part| *part *= factor);
}

impl Summariser {
    /// Between walls or at unequal paces, replicas are like the data in their steps but not over long lags.
    fn compares_steps_only(&self) -> bool {
        self.old_after.is_some() || self.has_clocks
    }

    /// What each check measures.
    pub fn checks(&self) -> &'static [Misfit] {
        if self.compares_steps_only() { &surprises::MISFITS } else { &checks::MISFITS }
    }

    pub fn of(&self, paths: &[Path], with_checks: bool) -> Statistics {
        let (mut regression, mut total_square, mut steps) = (None, 0.0, 0.0);
        let (mut rows, mut regressors) = (Vec::new(), Vec::new());
        self.visit(paths, |row| {
            regression
                .get_or_insert_with(|| Regression::new(row.regressors.len()))
                .add(row.regressors, row.taken);
            total_square += square(paths[row.path].chord(row.frame, 1));
            steps += 1.0;
            if self.compares_steps_only() && with_checks {
                regressors.extend_from_slice(row.regressors);
                rows.push((row.path, row.frame, row.heading, row.taken));
            }
        });
        let solution = regression.unwrap_or_else(|| Regression::new(0)).solve();
        let (count, is_enclosed) = (solution.coefficients.len(), self.old_after.is_some());
        let compared = count.saturating_sub(if is_enclosed { OLD_KERNELS } else { 0 });
        let mut all = solution.coefficients[..compared].to_vec();
        all.extend([solution.variance, total_square / steps].map(f64::ln));
        if !self.compares_steps_only() {
            all.push(msd(paths, self.scales.history).ln());
            all.extend(with_checks.then(|| checks::of(paths, &self.scales)).into_iter().flatten());
        } else if with_checks {
            let mut left = vec![Vec::new(); paths.len()];
            for (&(path, frame, heading, taken), own) in
                rows.iter().zip(regressors.chunks(count.max(1)))
            {
                let surprise = solution.residual(own, taken);
                left[path].push(Surprise {
                    frame,
                    parts: [cross(heading, surprise), dot(heading, surprise)],
                });
            }
            all.extend(surprises::checks(&left, &self.scales));
        }
        let contact = if is_enclosed { 0.0 } else { old_trail::contact(paths, &self.scales) };
        Statistics { all, contact }
    }

    fn visit(&self, paths: &[Path], mut visit: impl FnMut(Row)) {
        let (history, mut regressors) = (self.scales.history, Vec::new());
        let lead = self.scales.speed / 2.0;
        // A replica's paces are measured as the data's were, so that both have the same errors.
        let speeds = self.has_clocks.then(|| Speeds::of(paths, &self.scales));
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
                let pace = speeds.as_ref().map_or(1.0, |speeds| speeds.paces[number][frame]);
                let first_push = regressors.len();
                regressors[first_push - 1] = heading.map(|part| part * pace);
                // The step answers the push at its middle.
                let ahead = [0, 1].map(|axis| point[axis] + lead * pace * heading[axis]);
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
                let mut taken = path.chord(frame, 1);
                if self.has_clocks {
                    // ν goes as the square of the speed.
                    scale(&mut regressors[first_push..], pace * pace);
                    let weight = path.noise_factor(frame).sqrt().recip();
                    scale(&mut regressors, weight);
                    taken = taken.map(|part| part * weight);
                }
                visit(Row { path: number, frame, heading, regressors: &regressors, taken });
            }
        }
    }
}
