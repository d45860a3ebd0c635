//! Whether steps answer the droplet's own old trail. It assumes no model of the swimmer.
//!
//! Each step is predicted from the recent motion and from the track's own speed and turning so far. With no
//! memory, what is left has a mean of zero whatever lies around. So its product with the old trail's push sums
//! to a martingale, whose own squares give its variance.

use super::habits::{RecentCurrent, RecentHabits};
use super::hull::{Hull, WALL_MARGIN};
use super::paths::{Path, cross, direction, square, subset, total_frames};
use super::profiles::{Histogram, NEAR, Profiles, control_move, distance_histogram};
use super::regression::Regression;
use super::scales::Scales;
use super::seen_trail::{Kernel, SeenTrail};

use crate::model::Position;
use crate::tracks::dot;

/// Radii of path after which trail is old.
const OLD: f64 = 10.0;
/// The recent motion reaches back this many times as far, so that the old trail cannot reveal the heading.
const LONGEST_CHORD: usize = 4;
/// The control moves the old trail by this many radii. A wall, a flow or a chirality acts alike on both.
const MOVED: f64 = 4.0;
/// The test is tuned to a trail whose a doubles while the droplet swims this many radii.
const SPREADING_PATH: f64 = 80.0;
/// A current leaves old trail upstream, and carries the droplet away from it. So it is predicted too, from this many
/// radii of the latest path.
const CURRENT_PATHS: [f64; 2] = [12.0, 40.0];
/// No prediction is perfect, and among thousands of encounters its error would pass for memory. So this share of the
/// response's size counts as a further standard error. Calibrated.
const IMPERFECTION: f64 = 0.04;
/// The edges of the plot's bins of age, over the age at which trail becomes old.
const AGES: [f64; 9] = [1.0, 2.0, 3.0, 5.0, 8.0, 13.0, 21.0, 34.0, 55.0];
/// The test takes at most this many frames. By then its error is mostly [`IMPERFECTION`].
const MOST_FRAMES: usize = 160_000;

#[derive(Debug, Clone)]
pub(crate) struct MemoryTest {
    /// In standard errors, and positive if steps go away from old trail.
    pub score: f64,
    /// The separate stretches of path that come near old trail.
    pub encounters: usize,
    pub profiles: Profiles,
}

/// One step that can be tested.
struct Step<'a> {
    /// Steps of a block may be correlated.
    block: usize,
    frame: usize,
    point: Position,
    taken: Position,
    predictors: &'a [Position],
    /// The old trail's push. Its mean over the control's moves is among the predictors.
    push: Position,
    trail: &'a SeenTrail,
}

struct Steps<'a> {
    paths: &'a [Path],
    scales: &'a Scales,
    outlines: &'a [Hull],
    /// Frames after which trail is old.
    delay: usize,
}

impl Steps<'_> {
    fn visit(&self, mut visit: impl FnMut(Step)) {
        let Scales { speed, chord, history, .. } = *self.scales;
        // Normal moves of deviation s add s²/2 to a.
        let kernels = [MOVED * MOVED / 2.0, 0.0].map(|moved| Kernel {
            first_a: (1.2 + moved) as f32,
            mu: (speed / SPREADING_PATH) as f32,
            decay: 0.0,
        });
        let (mut predictors, mut first_block) = (Vec::new(), 0);
        for path in self.paths {
            let (mut trail, mut clear_from, mut habits) =
                (SeenTrail::new(self.scales), 0, Habits::default());
            let mut recent = RecentHabits::before(path, 2 * chord, [1, chord], speed);
            let mut currents = CURRENT_PATHS.map(|radii| RecentCurrent::new(radii / speed));
            for (frame, &point) in path.points.iter().enumerate().skip(2 * chord) {
                recent.add(path, frame);
                let latest = path.chord(frame - chord, chord);
                habits.add(path.chord(frame - 2 * chord, chord), latest);
                currents.iter_mut().for_each(|current| current.add(latest));
                if self.outlines[path.region].depth(point) < WALL_MARGIN + speed {
                    clear_from = frame + history + 1;
                }
                let Some(old) = frame.checked_sub(self.delay) else { continue };
                trail.lay(path.points[old], old);
                if frame < clear_from || !path.has_step(frame) {
                    continue;
                }
                predictors.clear();
                habits.predict(
                    path,
                    frame,
                    self.scales,
                    LONGEST_CHORD * self.delay,
                    &mut predictors,
                );
                let [x, y] = direction(latest);
                predictors.extend(recent.means()[0].map(|turn| [-y * turn, x * turn]));
                for current in &currents {
                    let current = current.estimate(habits.length / habits.chords, chord as f64);
                    let along = dot(current, [x, y]);
                    predictors.extend([current, [x * along, y * along]]);
                }
                trail.push_on(point, frame, &kernels, &mut predictors);
                let push = predictors.pop().unwrap_or_default();
                visit(Step {
                    block: first_block + frame / self.delay,
                    frame,
                    point,
                    taken: path.chord(frame, 1),
                    predictors: &predictors,
                    push,
                    trail: &trail,
                });
            }
            first_block += path.frames().div_ceil(self.delay);
        }
    }
}

/// One swimmer's speed and turning, from its past alone: a mean over its whole track would know each step beforehand.
#[derive(Default)]
struct Habits {
    chords: f64,
    length: f64,
    /// The sum of the angles between consecutive chords.
    turning: f64,
}

impl Habits {
    fn add(&mut self, earlier: Position, later: Position) {
        (self.chords, self.length) = (self.chords + 1.0, self.length + square(later).sqrt());
        self.turning += cross(earlier, later).atan2(dot(earlier, later));
    }

    /// Appends the velocity over ever older and longer chords, as it was and as steady turning would have left it by now.
    /// Then the heading and the own speed along it, in both forms, and a current.
    fn predict(
        &self,
        path: &Path,
        frame: usize,
        scales: &Scales,
        longest: usize,
        predictors: &mut Vec<Position>,
    ) {
        let (chord, mut newer) = (scales.chord, 0);
        let rate = self.turning / (self.chords * chord as f64);
        let both_forms = |older: usize, newer: usize| {
            let [x, y] =
                path.chord(frame - older, older - newer).map(|part| part / (older - newer) as f64);
            let (sin, cos) = (rate * (older + newer + 1) as f64 / 2.0).sin_cos();
            [[x, y], [x * cos - y * sin, x * sin + y * cos]]
        };
        for older in (0..=longest.ilog2()).map(|power| 1 << power) {
            // Early in a track, the oldest chord that there is stands in.
            let oldest = older.min(frame);
            predictors.extend(both_forms(oldest, newer.min(oldest / 2)));
            newer = older;
        }
        for lag in [chord, 2 * chord] {
            for [x, y] in both_forms(lag, 0).map(direction) {
                let length = self.length / self.chords;
                predictors.extend([[x, y], [x * length, y * length], [-y * length, x * length]]);
            }
        }
        predictors.extend([[1.0, 0.0], [0.0, 1.0]]);
    }
}

/// In radii and frames.
pub(super) fn test(paths: &[Path], outlines: &[Hull], scales: &Scales) -> MemoryTest {
    let part = (total_frames(paths) > MOST_FRAMES).then(|| subset(paths, MOST_FRAMES));
    let paths = part.as_deref().unwrap_or(paths);
    let delay = scales.frames_for(OLD).max(2 * scales.history);
    let steps = Steps { paths, scales, outlines, delay };

    // The recent motion is taken out of the push too, so that an error in either prediction matters only with one in the other.
    let mut regressions = None;
    steps.visit(|step| {
        let [of_step, of_push] = regressions
            .get_or_insert_with(|| [(); 2].map(|()| Regression::new(step.predictors.len())));
        of_step.add(step.predictors, step.taken);
        of_push.add(step.predictors, step.push);
    });
    let [of_step, of_push] = regressions
        .unwrap_or_else(|| [(); 2].map(|()| Regression::new(0)))
        .map(|sums| sums.solve());

    let (mut by_distance, mut by_age) =
        (distance_histogram(), Histogram::new(AGES.map(|age| age * delay as f64).into()));
    let mut blocks: Vec<(f64, bool)> = Vec::new();
    steps.visit(|step| {
        let surprise = of_step.residual(step.predictors, step.taken);
        blocks.resize(step.block + 1, (0.0, false));
        blocks[step.block].0 += dot(surprise, of_push.residual(step.predictors, step.push));
        let moved = control_move(step.block, MOVED);
        for (series, place) in [step.point, [step.point[0] + moved[0], step.point[1] + moved[1]]]
            .into_iter()
            .enumerate()
        {
            let Some((away, age)) = step.trail.nearest(place, step.frame) else { continue };
            let (distance, response) = (square(away).sqrt(), dot(surprise, direction(away)));
            by_distance.add(distance, series, response);
            if distance < NEAR {
                by_age.add(age, series, response);
                blocks[step.block].1 |= series == 0;
            }
        }
    });
    let doubt = IMPERFECTION * blocks.iter().map(|block| block.0.abs()).sum::<f64>();
    let squares = blocks.iter().map(|block| block.0 * block.0).sum::<f64>() + doubt * doubt;
    let encounters = blocks.iter().filter(|block| block.1).count();
    let score = if squares > 0.0 && encounters > 0 {
        blocks.iter().map(|block| block.0).sum::<f64>() / squares.sqrt()
    } else {
        0.0
    };
    MemoryTest {
        score,
        encounters,
        profiles: Profiles { by_distance: by_distance.bins(), by_age: by_age.bins() },
    }
}
