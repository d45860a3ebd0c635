//! The statistics that the parameters are fitted to.
//!
//! They come from regressing each step on the recent motion and on the push of the seen trail, for several
//! chemicals. Read as parameters its coefficients would be biased, but they are only compared with those of replicas.

use super::paths::{Path, direction, msd};
use super::regression::Regression;
use super::scales::Scales;
use super::seen_trail::{Kernel, SeenTrail};
use crate::model::Position;
use crate::tracks::dot;

pub(super) struct Summariser {
    pub scales: Scales,
    /// Chemicals around the likeliest, so that their pushes span how the true push changes with each parameter.
    pub kernels: Vec<Kernel>,
    /// Whether to tell a push from a turn of a motor, which acts across the heading and later.
    pub has_motor: bool,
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
    pub fn of(&self, paths: &[Path]) -> Vec<f64> {
        let (history, mut regressors) = (self.scales.history, Vec::new());
        let mut regression = None;
        let lead = self.scales.speed / 2.0;
        for path in paths {
            let (mut trail, mut earlier_push) = (SeenTrail::new(&self.scales), [0.0; 2]);
            for (frame, &point) in path.points.iter().enumerate() {
                trail.lay(point, frame);
                if frame < history || !path.has_step(frame) {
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
                regression
                    .get_or_insert_with(|| Regression::new(regressors.len()))
                    .add(&regressors, path.chord(frame, 1));
            }
        }
        let solution = regression.unwrap_or_else(|| Regression::new(0)).solve();
        let sizes = [solution.variance, msd(paths, 1), msd(paths, history)].map(f64::ln);
        solution.coefficients.into_iter().chain(sizes).collect()
    }
}
