//! Replicas of a data set: a swimmer's paths, seen as the camera saw the real ones.

use std::collections::BTreeMap;

use rand::RngExt;
use rand::rngs::Xoshiro256PlusPlus;
use rayon::prelude::*;

use super::current;
use super::paths::{Path, total_frames};
use super::space::Candidate;
use crate::Result;
use crate::analysis::{generator, normals};
use crate::config::{Run, Timing};
use crate::model::{Position, Scheme, StepBias};
use crate::runner::{AuditDepth, Frames, Job, Runner, Watcher};

/// A droplet of unknown age has swum this many radii, and for this many times its take-off.
const STEADY_PATH: f64 = 60.0;
const STEADY_TAKE_OFFS: f64 = 3.0;
/// Replicas from the same paths share their slow changes of speed, so they are few.
const MOST_TAKES: usize = 5;
/// The tree's loosest. Its errors average out: against 10⁻³ it moved the MSD by under 0.07%, for μ from 0.1 to 30.
const TOLERANCE: f64 = 1e-2;
/// The noise's variance in one step, in radii², up to which the trail is smooth on that scale.
const ROUGHEST_STEP: f64 = 0.04;
/// Positions saved in a frame while the shutter is open. The noise between them is added exactly.
const BLUR_SAMPLES: usize = 4;
/// Positions that are held at once: 96 MiB.
const MOST_SAMPLES: usize = 12 << 20;
/// A replica that would take more steps than this for each path is left out.
const MOST_STEPS: f64 = 1e9;

/// How the tracks were seen, in frames.
#[derive(Clone, Copy)]
pub(super) struct Camera {
    pub exposure: f64,
    /// The droplets' age at their tracks' starts, if it is known.
    pub age: Option<f64>,
    /// The chord with which a current was removed, if one was.
    pub ring_chord: Option<usize>,
    /// Whether the paths have clocks of their own, so that they are filmed between the saved positions.
    pub has_clocks: bool,
}

/// The step and the unseen start that one candidate needs.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Stepping {
    pub steps_a_frame: usize,
    pub frames_before: usize,
}

/// What to make of each candidate.
#[derive(Clone, Copy)]
pub(super) struct Plan<'a> {
    /// The tracks whose frames are copied.
    pub layout: &'a [Path],
    pub bias: f64,
    pub takes: usize,
    /// The progress at the start and at the end.
    pub span: [f64; 2],
}

pub(super) struct Simulator<'a> {
    pub runner: &'a Runner,
    pub camera: Camera,
    pub watcher: Watcher<'a>,
    /// Drawn from in one order, whatever the threads.
    pub random: Xoshiro256PlusPlus,
    pub replicas_made: usize,
}

/// The least of 1, 2, 3, 4, 6, 8, 12, … that is no less, so that candidates share runs.
fn rounded_up(count: f64) -> usize {
    let power = (count.clamp(1.0, 1e15).ceil() as usize).next_power_of_two();
    if power >= 4 && count <= 0.75 * power as f64 { power / 4 * 3 } else { power }
}

impl Camera {
    fn samples(&self) -> usize {
        if self.exposure > 0.0 || self.has_clocks { BLUR_SAMPLES } else { 1 }
    }

    fn frames_before(&self, candidate: &Candidate) -> usize {
        let steady = (STEADY_PATH / candidate.speed).max(STEADY_TAKE_OFFS * candidate.take_off());
        self.age.map_or(rounded_up(steady), |age| age.round() as usize)
    }

    /// How many replicas to film one after another, to repay a long unseen start.
    pub fn takes(&self, candidate: &Candidate, frames: usize) -> usize {
        if self.age.is_some() {
            1
        } else {
            (self.frames_before(candidate) / frames).clamp(1, MOST_TAKES)
        }
    }

    /// `bias` is that of the MSD, from Heun's step.
    pub fn stepping(&self, candidate: &Candidate, frames: usize, bias: f64) -> Result<Stepping> {
        let frames_before = self.frames_before(candidate);
        let duration = (frames + frames_before) as f64;
        let step = StepBias::new(&candidate.parameters()?, duration, Scheme::Heun, false)
            .longest_step(bias);
        let steps = (candidate.epsilon / ROUGHEST_STEP).max(step.recip());
        Ok(Stepping {
            steps_a_frame: self.samples() * rounded_up(steps / self.samples() as f64),
            frames_before,
        })
    }

    /// The weight of each saved position in a frame, and the variance that the noise between them adds, over ε.
    fn shutter(&self) -> (Vec<f64>, f64) {
        if self.exposure == 0.0 {
            return (vec![1.0], 0.0);
        }
        let spacing = (BLUR_SAMPLES as f64).recip();
        let open = self.exposure.min(1.0) / spacing;
        let mut weights = vec![0.0; BLUR_SAMPLES + 1];
        let mut variance = 0.0;
        for sample in 0..BLUR_SAMPLES {
            // Over the first f of a unit interval, a Brownian bridge's integral has the variance f³/3 − f⁴/4.
            let f = (open - sample as f64).clamp(0.0, 1.0);
            weights[sample] += (f - f * f / 2.0) / open;
            weights[sample + 1] += f * f / 2.0 / open;
            variance += spacing * (f.powi(3) / 3.0 - f.powi(4) / 4.0) / (open * open);
        }
        (weights, variance)
    }
}

/// The numbers of the paths, in classes whose lengths differ by under a factor of two, the longest first.
fn length_classes(layout: &[Path]) -> Vec<Vec<usize>> {
    let mut order: Vec<usize> = (0..layout.len()).collect();
    order.sort_by_key(|&path| std::cmp::Reverse(layout[path].swum_frames()));
    let mut classes: Vec<Vec<usize>> = Vec::new();
    for path in order {
        match classes.last_mut() {
            Some(class) if 2 * layout[path].swum_frames() > layout[class[0]].swum_frames() => {
                class.push(path)
            }
            _ => classes.push(vec![path]),
        }
    }
    classes
}

impl Simulator<'_> {
    /// What `reduce` makes of each candidate's replicas. One that diverges or never swims has none.
    pub fn replicate<T: Send>(
        &mut self,
        candidates: &[Candidate],
        Plan { layout, bias, takes, span }: Plan,
        reduce: impl Fn(&[Path]) -> T + Sync,
    ) -> Result<Vec<Vec<T>>> {
        let Self { camera, watcher, .. } = *self;
        let classes = length_classes(layout);
        let longest = layout[classes[0][0]].swum_frames();
        let mut by_stepping = BTreeMap::<Stepping, Vec<usize>>::new();
        for (index, candidate) in candidates.iter().enumerate() {
            let is_feasible = |stepping: &Stepping| {
                stepping.steps_a_frame as f64 * ((stepping.frames_before + takes * longest) as f64)
                    < MOST_STEPS
            };
            if let Some(stepping) =
                camera.stepping(candidate, longest, bias).ok().filter(is_feasible)
            {
                by_stepping.entry(stepping).or_default().push(index);
            }
        }
        let mut results: Vec<Vec<T>> = candidates.iter().map(|_| Vec::new()).collect();
        let mut done = 0;
        for (stepping, mut members) in by_stepping {
            // Neighbours in μ share the tree's schedule, and so fill its lanes.
            members.sort_by(|&a, &b| candidates[a].kernel.mu.total_cmp(&candidates[b].kernel.mu));
            let samples = (takes * total_frames(layout) + layout.len() * stepping.frames_before)
                * camera.samples();
            for chunk in members.chunks((MOST_SAMPLES / samples).max(1)) {
                let chosen: Vec<Candidate> = chunk.iter().map(|&index| candidates[index]).collect();
                let runs = classes
                    .iter()
                    .map(|class| {
                        self.swim(
                            &chosen,
                            stepping,
                            class.len(),
                            takes * layout[class[0]].swum_frames(),
                        )
                    })
                    .collect::<Result<Vec<_>>>()?;
                let seed = self.random.random::<u64>();
                let reduced = |number: usize| {
                    watcher.check()?;
                    let point = number / takes;
                    let take = number % takes;
                    let observation = Observation {
                        camera,
                        candidate: &chosen[point],
                        point,
                        frames_before: stepping.frames_before,
                        take,
                    };
                    Ok(observation
                        .replica(layout, &classes, &runs, seed.wrapping_add(number as u64))
                        .map(|replica| (chunk[point], reduce(&replica))))
                };
                let found: Vec<_> = self.runner.on_threads(|| {
                    (0..chunk.len() * takes).into_par_iter().map(reduced).collect::<Result<_>>()
                })?;
                found.into_iter().flatten().for_each(|(index, result)| results[index].push(result));
                done += chunk.len();
                (watcher.progress)(
                    span[0] + (span[1] - span[0]) * done as f64 / candidates.len() as f64,
                );
            }
        }
        self.replicas_made += done * takes;
        Ok(results)
    }

    /// One run, with this many paths of each candidate.
    fn swim(
        &mut self,
        candidates: &[Candidate],
        stepping: Stepping,
        paths: usize,
        frames: usize,
    ) -> Result<Frames<f32>> {
        let Stepping { steps_a_frame, frames_before } = stepping;
        let timing = Timing {
            dt: (steps_a_frame as f64).recip(),
            steps: ((frames_before + frames) * steps_a_frame) as u32,
            stride: (steps_a_frame / self.camera.samples()) as u32,
        };
        let points = candidates.iter().map(Candidate::parameters).collect::<Result<_>>()?;
        let seed = self.random.random::<u64>();
        let run =
            Run::of_replicas(self.runner.backend, points, paths as u64, timing, TOLERANCE, seed)?;
        Job::new(self.runner, run, AuditDepth::Proportional)?.gather(
            Watcher { stop: self.watcher.stop, ..Watcher::silent() },
            "a fit of fewer tracks",
            drop,
        )
    }
}

/// One candidate's part of a chunk's runs.
struct Observation<'a> {
    camera: Camera,
    candidate: &'a Candidate,
    point: usize,
    frames_before: usize,
    take: usize,
}

impl Observation<'_> {
    fn replica(
        &self,
        layout: &[Path],
        classes: &[Vec<usize>],
        runs: &[Frames<f32>],
        seed: u64,
    ) -> Option<Vec<Path>> {
        let (weights, blur_variance) = self.camera.shutter();
        let mut random = generator(seed);
        let Candidate { tracking_error, epsilon, radius, .. } = *self.candidate;
        let variance = tracking_error.powi(2) + epsilon * blur_variance;
        let samples = self.camera.samples();
        let mut replica = Vec::with_capacity(layout.len());
        for (class, run) in classes.iter().zip(runs) {
            let positions = run.positions.as_chunks::<2>().0;
            let row = run.run.droplet_count() as usize;
            for (place, &path) in class.iter().enumerate() {
                let first =
                    (self.frames_before + self.take * layout[class[0]].swum_frames()) * samples;
                let saved = |sample: usize| {
                    positions[(first + sample) * row + self.point * class.len() + place]
                        .map(f64::from)
                };
                let mut picture = |frame: usize| -> Position {
                    let time =
                        layout[path].clock.as_ref().map_or(frame as f64, |clock| clock[frame]);
                    let (sample, share) =
                        ((time * samples as f64) as usize, (time * samples as f64).fract());
                    // Between two saved positions the path is a Brownian bridge. A shutter averages most of that away.
                    let bridge = if weights.len() == 1 {
                        share * (1.0 - share) / samples as f64
                    } else {
                        0.0
                    };
                    let error = (variance + epsilon * bridge).sqrt();
                    let mut seen = normals(&mut random).map(|normal| error * normal);
                    for (sample, weight) in (sample..).zip(&weights) {
                        let before = saved(sample);
                        let after = if share > 0.0 { saved(sample + 1) } else { before };
                        for axis in 0..2 {
                            seen[axis] +=
                                weight * (before[axis] + share * (after[axis] - before[axis]));
                        }
                    }
                    seen.map(|at| at * radius)
                };
                let points: Vec<Position> = (0..layout[path].frames()).map(&mut picture).collect();
                // A droplet that has diverged stays NaN.
                points.last().filter(|last| last[0].is_finite())?;
                replica.push(Path { is_replica: true, ..layout[path].with(points) });
            }
        }
        if let Some(chord) = self.camera.ring_chord {
            current::subtract(&mut replica, chord);
        }
        Some(replica)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_shutter_averages_a_brownian_path_exactly() {
        for exposure in [0.01, 0.25, 0.6, 1.0] {
            let (weights, bridges) =
                Camera { exposure, age: None, ring_chord: None, has_clocks: false }.shutter();
            // Positions at the times s and t have the covariance min(s, t), and their mean up to e has the variance e/3.
            let pairs = (0..weights.len()).flat_map(|i| (0..weights.len()).map(move |j| (i, j)));
            let sampled: f64 = pairs
                .map(|(i, j)| weights[i] * weights[j] * i.min(j) as f64 / BLUR_SAMPLES as f64)
                .sum();
            assert!(
                (sampled + bridges - exposure / 3.0).abs() < 1e-14
                    && (weights.iter().sum::<f64>() - 1.0).abs() < 1e-14,
                "{exposure}"
            );
        }
    }
}
