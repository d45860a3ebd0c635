//! What happens where a droplet meets old trail: the count of encounters, and the curves that the report draws.

use rayon::prelude::*;

use super::chemicals::{Chemicals, TESTED, mu_at};
use super::products::Mixture;
use super::recordings::{Recordings, sample};
use super::steps::Stretch;
use super::surroundings::{Sought, Surroundings};
use crate::fit::hull::WALL_MARGIN;
use crate::fit::paths::{Path, cross, direction, square, total_frames};
use crate::fit::profiles::{
    Histogram, NEAR, Profiles, ResponseBin, control_move, distance_histogram,
};
use crate::model::Position;
use crate::tracks::{displacement, dot};

/// The pictures take about this many steps at most.
const MOST_STEPS: usize = 40_000;
/// Radii within which the nearest trail is sought.
const SOUGHT: f64 = 6.0;
/// The control moves the trail by this many radii, which is further than its push reaches.
const MOVED: f64 = 12.0;
/// The edges of the plot's bins of age, over the age at which trail becomes old.
const AGES: [f64; 8] = [1.0, 2.0, 3.0, 5.0, 8.0, 13.0, 21.0, 34.0];
/// The plots against distance take trail until its a has grown by this much.
const FADED: f64 = 2.5;
/// The radii ahead over which a droplet is followed, in this many bins.
const FOLLOWED: f64 = 8.0;
const FOLLOWING_BINS: usize = 7;
/// A step that falls short by this many standard deviations has hit something. Normal noise gives 3 in 100,000.
const BOUNCE: f64 = 4.0;
const MANY_BOUNCES: f64 = 0.002;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Whose {
    Own,
    Others,
}

/// The way from the nearest old source to a place, and that source's age in frames.
fn nearest(
    recordings: &Recordings,
    (path, frame): (&Path, usize),
    place: Position,
    (whose, oldest): (Whose, f64),
) -> Option<(Position, f64)> {
    let Recordings { paths, sources, ages, tick, .. } = recordings;
    let now = path.first_frame as f64 + frame as f64;
    let old = (tick * if whose == Whose::Own { ages.own[1] } else { ages.old }) as f64;
    let mut found: Option<(Position, f64)> = None;
    sources.visit(path.dish, (place, SOUGHT), [now - old - oldest, now - old], |source| {
        let away = displacement(source.place, place);
        let is_own = paths[source.path as usize].track == path.track;
        let is_nearer = found.is_none_or(|(least, _)| square(away) < square(least));
        if is_nearer && !source.is_image && is_own == (whose == Whose::Own) {
            found = Some((away, now - source.time));
        }
    });
    found
}

/// The frames for which old trail still pushes well, if it spreads at this rate or else as the test assumes.
fn lasting(recordings: &Recordings, mu: Option<f64>) -> f64 {
    FADED / mu.unwrap_or(mu_at(TESTED as f64, recordings.speed))
}

/// The place itself, and the one from which the control looks.
fn with_control(place: Position, block: usize) -> [Position; 2] {
    let moved = control_move(block, MOVED);
    [place, [place[0] + moved[0], place[1] + moved[1]]]
}

/// One step: what the controls leave of it, and the nearest trail of each series, if it is fresh and at any age.
struct Seen {
    surprise: Position,
    along: f64,
    fresh: [Option<Position>; 2],
    any: [Option<(Position, f64)>; 2],
}

/// The steps of the neighbours' test, or an even sample of them.
pub(super) struct Meetings {
    /// The separate stretches of path that come near a neighbour's old trail.
    pub encounters: usize,
    steps: Vec<Seen>,
}

impl Meetings {
    pub fn along(
        recordings: &Recordings,
        stretches: &[Stretch],
        chemicals: &Chemicals,
        surprise: &[Mixture; 2],
    ) -> Self {
        let old = recordings.ages.old * recordings.tick;
        let (fresh, oldest) = (lasting(recordings, None), AGES[AGES.len() - 1] * old as f64);
        let of_stretch = |stretch: &Stretch| {
            let path = &recordings.paths[stretch.path];
            let mut around = Surroundings::new(recordings, chemicals, Sought::Test);
            let (mut steps, mut met) = (Vec::new(), Vec::new());
            recordings.visit(stretch, &mut around, Sought::Test, |step| {
                let [across, along] = [0, 1].map(|axis| {
                    step.rows[axis].iter().zip(&surprise[axis]).map(|(a, b)| a * b).sum::<f64>()
                });
                let ([x, y], block) = (step.heading, step.frame / old);
                let places = with_control(path.points[step.frame], stretch.path + block);
                let within = |age: f64| {
                    places
                        .map(|at| nearest(recordings, (path, step.frame), at, (Whose::Others, age)))
                };
                let any = within(oldest);
                met.extend(any[0].filter(|(away, _)| square(*away) < NEAR * NEAR).map(|_| block));
                steps.push(Seen {
                    surprise: [along * x - across * y, along * y + across * x],
                    along,
                    fresh: within(fresh).map(|found| found.map(|(away, _)| away)),
                    any,
                });
            });
            met.dedup();
            (met.len(), steps)
        };
        let ticks: usize = stretches.iter().map(Stretch::ticks).sum();
        let chosen: Vec<&Stretch> =
            sample(stretches, (stretches.len() * MOST_STEPS).div_ceil(ticks.max(1))).collect();
        let (met, steps): (Vec<usize>, Vec<Vec<Seen>>) =
            chosen.par_iter().map(|stretch| of_stretch(stretch)).unzip();
        Self {
            encounters: met.iter().sum::<usize>() * stretches.len() / chosen.len().max(1),
            steps: steps.into_iter().flatten().collect(),
        }
    }

    /// Whether droplets often stop short away from the outline, as at pillars.
    pub fn has_bounces(&self) -> bool {
        let count = self.steps.len() as f64;
        let deviation =
            (self.steps.iter().map(|step| step.along.powi(2)).sum::<f64>() / count).sqrt();
        let bounces = self.steps.iter().filter(|step| step.along < -BOUNCE * deviation).count();
        bounces as f64 > MANY_BOUNCES * count
    }

    /// In radii and frames.
    pub fn profiles(&self, recordings: &Recordings) -> Profiles {
        let old = (recordings.ages.old * recordings.tick) as f64;
        let mut by_distance = distance_histogram();
        let mut by_age = Histogram::new(AGES.map(|age| age * old).into());
        for step in &self.steps {
            let velocity = |away| dot(step.surprise, direction(away)) / recordings.tick as f64;
            for series in 0..2 {
                if let Some(away) = step.fresh[series] {
                    by_distance.add(square(away).sqrt(), series, velocity(away));
                }
                if let Some((away, age)) = step.any[series].filter(|at| square(at.0) < NEAR * NEAR)
                {
                    by_age.add(age, series, velocity(away));
                }
            }
        }
        Profiles { by_distance: by_distance.bins(), by_age: by_age.bins() }
    }
}

/// The mean way to the side against the mean way ahead, in radii, from where a droplet comes near trail that lies ahead
/// of it. Each path is mirrored so that the trail is on its negative side.
pub(super) fn mean_path(
    recordings: &Recordings,
    whose: Whose,
    mu: Option<f64>,
) -> Vec<ResponseBin> {
    let Recordings { paths, outlines, tick, chord, speed, .. } = *recordings;
    let lag = ((FOLLOWED / (speed * FOLLOWING_BINS as f64)).round() as usize).max(1);
    let span = lag * FOLLOWING_BINS;
    let sought = (whose, lasting(recordings, mu));
    let edges: Vec<f64> = (0..=FOLLOWING_BINS + 1).map(|bin| bin as f64).collect();
    let [mut ahead, mut aside] = [(); 2].map(|()| Histogram::new(edges.clone()));
    let count = (paths.len() * MOST_STEPS * tick).div_ceil(total_frames(paths).max(1));
    for (number, path) in sample(paths, count).enumerate() {
        let end = path.frames().saturating_sub(span).min(MOST_STEPS * tick);
        let mut free_from = [0; 2];
        for frame in (chord..end).step_by(tick) {
            let (point, heading) =
                (path.points[frame], direction(path.chord(frame - chord, chord)));
            for (series, place) in
                with_control(point, number + frame / span).into_iter().enumerate()
            {
                let found = (frame >= free_from[series])
                    .then(|| nearest(recordings, (path, frame), place, sought));
                let is_ahead = |&(away, _): &(Position, f64)| {
                    square(away) < NEAR * NEAR && dot(away, heading) < 0.0
                };
                let Some((away, _)) = found.flatten().filter(is_ahead) else { continue };
                // Paths that do not overlap are nearly independent.
                free_from[series] = frame + span;
                if outlines[path.region].depth(point) < WALL_MARGIN {
                    continue;
                }
                for bin in 0..=FOLLOWING_BINS {
                    let way = path.chord(frame, bin * lag);
                    ahead.add(bin as f64, series, dot(heading, way));
                    aside.add(
                        bin as f64,
                        series,
                        cross(heading, way) * cross(heading, away).signum(),
                    );
                }
            }
        }
    }
    let placed =
        |(ahead, aside): (ResponseBin, ResponseBin)| ResponseBin { at: ahead.own.0, ..aside };
    ahead.bins().into_iter().zip(aside.bins()).map(placed).collect()
}
