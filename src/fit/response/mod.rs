//! How steps answer old trail, whatever drives the swimmer. It needs no simulation.
//!
//! Another droplet's trail knows nothing of this droplet's noise, so a plain regression on its push is sound.
//! [`steps`] makes the rows, [`detection`] tests for a response, and [`fading`] reads μ from it.

mod chemicals;
mod detection;
mod fading;
mod losses;
mod meetings;
mod products;
mod recordings;
mod sources;
mod steps;
mod surroundings;
mod voids;

use std::f64::consts::SQRT_2;

use chemicals::{Chemicals, Loss};
use detection::Detection;
use losses::{Losses, Reading};
use meetings::{Meetings, Whose};
use products::GroupedProducts;
use recordings::Recordings;
use steps::BUDGET;
use surroundings::Sought;

use super::eddies;
use super::estimates::{Estimate, Interval};
use super::fitted::Fitted;
use super::hull::Hull;
use super::memory::{self, MemoryTest};
use super::options::FitOptions;
use super::paths::Path;
use super::profiles::{Profiles, ResponseBin};
use super::scales::{Scales, TrackUnits};
use crate::Result;
use crate::runner::Watcher;

const SIGNIFICANT: f64 = 0.05;
/// Scores, in standard errors, that chance gives one time in 20 and one time in 100.
const SUGGESTIVE: f64 = 1.96;
const CLEAR: f64 = 2.576;
/// From a weaker score μ is not read. Such tracks passed the test partly by chance, and that would bias it.
const READABLE: f64 = 3.5;
/// A current displaces old trail, which raises μ by up to this much for each radius that it flows. Calibrated.
const MU_FOR_FLOW: f64 = 0.7;
/// With more encounters than this, fewer steps give μ as well. That saves time, since it takes up to six passes.
const PLENTY: usize = 1000;
/// Fewer encounters with the neighbours' trail than this do not disturb a fit.
const DISTURBING: usize = 10;
/// The outer share of a dish's depth that is its rim. It holds 19% of points that are spread evenly, and swimmers that
/// put twice that there follow the wall.
const RIM: f64 = 0.1;
const CROWDED_RIM: f64 = 0.38;

/// What old trail does to the steps, in the tracks' unit of time.
pub(crate) struct Response {
    /// For the hypothesis that no old trail has an effect, and the stronger test's score.
    pub p_value: f64,
    pub score: f64,
    pub own: MemoryTest,
    /// Whether walls or pillars could give the own trail's score. It is not counted then.
    pub is_own_doubted: bool,
    /// `None` if no droplet comes near another's trail.
    pub neighbours: Option<NeighbourTest>,
    /// In radii, and in the tracks' unit of length.
    pub mu: Interval,
    pub diffusivity: Interval,
    pub strength: Interval,
    /// What μ would be if the chemical left the plane.
    pub mu_in_3d: Option<f64>,
    /// Whether the interval also covers a chemical that is lost, since the trail fades faster than spreading explains.
    pub covers_loss: bool,
    /// Any current that the tracks show, as a share of their speed. The interval covers its effect.
    pub current: Option<f64>,
    /// The way to the side against the way ahead, after a droplet meets trail.
    pub mean_path: Vec<ResponseBin>,
}

pub(crate) struct NeighbourTest {
    pub score: f64,
    /// Whether there is a sign that the droplets answer each other's trails. It may be too faint to count as memory.
    is_shared: bool,
    pub encounters: usize,
    pub profiles: Profiles,
}

impl Response {
    pub fn is_found(&self) -> bool {
        self.p_value <= SIGNIFICANT
    }

    pub fn encounters(&self) -> usize {
        self.own.encounters + self.neighbours.as_ref().map_or(0, |test| test.encounters)
    }

    pub fn is_shared(&self) -> bool {
        self.neighbours.as_ref().is_some_and(|test| test.is_shared)
    }

    /// The test stays, since it needs no more than the order of events.
    pub(super) fn withhold(&mut self) {
        [&mut self.mu, &mut self.diffusivity, &mut self.strength]
            .into_iter()
            .for_each(Interval::withhold);
        (self.mu_in_3d, self.covers_loss) = (None, false);
    }
}

/// The tracks in radii and frames, with what is known of them.
pub(super) struct Observed<'a> {
    pub paths: &'a [Path],
    pub outlines: &'a [Hull],
    pub scales: &'a Scales,
    pub is_confined: bool,
}

impl Observed<'_> {
    fn follows_walls(&self) -> bool {
        let depths = |path: &Path| -> Vec<f64> {
            path.points
                .iter()
                .step_by(self.scales.history)
                .map(|&point| self.outlines[path.region].depth(point))
                .collect()
        };
        let depths: Vec<f64> =
            self.paths.iter().flat_map(depths).filter(|depth| depth.is_finite()).collect();
        let rim = RIM * depths.iter().copied().fold(0.0, f64::max);
        depths.iter().filter(|&&depth| depth < rim).count() as f64
            > CROWDED_RIM * depths.len() as f64
    }
}

/// Both tests, with what the neighbours' one leaves for the pictures.
struct Tests {
    own: MemoryTest,
    is_own_doubted: bool,
    neighbours: Option<(Detection, Meetings)>,
}

impl Tests {
    fn of(observed: &Observed, recordings: &Recordings) -> Self {
        let among_neighbours = || {
            let chemicals = Chemicals::new(Loss::default(), recordings);
            let stretches = recordings.stretches(&chemicals, Sought::Test, BUDGET);
            let sums = GroupedProducts::of(recordings, &stretches, &chemicals, Sought::Test)?;
            let detection = detection::detect(&sums)?;
            let meetings = Meetings::along(recordings, &stretches, &chemicals, &detection.surprise);
            Some((detection, meetings))
        };
        let (own, neighbours) = rayon::join(
            || memory::test(observed.paths, observed.outlines, observed.scales),
            || recordings.has_neighbours().then(among_neighbours).flatten(),
        );
        // A droplet's own trail marks the places where it tends to swim. Pillars steer it into the same lanes each time,
        // which looks like a liking for that trail, and a wall that it follows can give either sign. The places act
        // on the other droplets' tracks too.
        let of_place = neighbours.as_ref().map_or(0.0, |(test, _)| test.place_score);
        let is_own_doubted = of_place * own.score.signum() > CLEAR
            || observed.is_confined && (own.score < 0.0 || observed.follows_walls());
        Self { own, is_own_doubted, neighbours }
    }

    fn own_score(&self) -> f64 {
        if self.is_own_doubted { 0.0 } else { self.own.score }
    }

    fn neighbours_score(&self) -> Option<f64> {
        self.neighbours.as_ref().map(|(test, _)| test.score)
    }

    /// The stronger score, and the chance that either test reaches it with no memory.
    fn joined(&self) -> (f64, f64) {
        let (own, others) = (self.own_score(), self.neighbours_score());
        let score = others.filter(|others| others.abs() > own.abs()).unwrap_or(own);
        let alone = libm::erfc(score.abs() / SQRT_2);
        (score, if others.is_some() { alone * (2.0 - alone) } else { alone })
    }

    /// Tracks of separate dishes can lie in one table, so the others' trail counts only if it is felt.
    fn felt(&self) -> Sought {
        let others = self.neighbours_score().unwrap_or(0.0).abs();
        if others > CLEAR.min(self.own_score().abs()) { Sought::Past } else { Sought::Own }
    }
}

/// A fit that takes a crowd for lone droplets is wrong, so a faint sign is enough. It withholds about one fit in 50 of
/// lone droplets whose tracks lie in one table.
fn is_shared(test: &Detection, encounters: usize, is_confined: bool) -> bool {
    let Detection { score, uncontrolled_score, .. } = *test;
    let is_suggested = if is_confined { score > SUGGESTIVE } else { uncontrolled_score > CLEAR };
    score.abs() > READABLE || is_suggested && encounters >= DISTURBING
}

/// The p-value of the test for memory alone.
pub(super) fn memory_p_value(observed: &Observed) -> f64 {
    Tests::of(observed, &Recordings::new(observed)).joined().1
}

pub(super) fn measure(
    observed: &Observed,
    options: &FitOptions,
    track_units: &TrackUnits,
    watcher: Watcher,
) -> Result<Response> {
    let &TrackUnits { radius, interval, .. } = track_units;
    let recordings = Recordings::new(observed);
    let tests = Tests::of(observed, &recordings);
    let (score, p_value) = tests.joined();
    let sought = tests.felt();
    let encounters = match &tests.neighbours {
        Some((_, seen)) if sought == Sought::Past => seen.encounters,
        _ => tests.own.encounters,
    };
    let losses = Losses {
        budget: if encounters > PLENTY { BUDGET / 3.0 } else { BUDGET },
        recordings: &recordings,
        sought,
        has_obstacles: tests.neighbours.as_ref().is_some_and(|(_, seen)| seen.has_bounces())
            || observed.is_confined && voids::has_voids(&recordings),
        options,
        interval,
        watcher,
    };
    let reading = if p_value <= SIGNIFICANT { losses.read()? } else { None };
    // A strength that belies the test shows that the response is not shaped as a trail's push is.
    let is_borne_out =
        |reading: &&Reading| reading.fading.strength.ends.iter().flatten().all(|end| *end > 0.0);
    // Swimmers that are drawn to trail get caught in their own, and that biases μ too.
    let readable = reading.as_ref().filter(|_| score >= READABLE).filter(is_borne_out);
    let current = eddies::current(observed.paths, observed.scales);
    let blur = MU_FOR_FLOW * current.unwrap_or(0.0) * observed.scales.speed;
    let found = readable.map(|reading| {
        let Estimate { best, ends: [low, high] } = reading.fading.mu;
        Estimate { best, ends: [low.map(|low| low - blur).filter(|&low| low > 0.0), high] }
    });
    let mu = |length: f64| Interval::of(Fitted::Mu, found, length * length / interval);
    let strength = reading.as_ref().map(|reading| reading.fading.strength);
    let whose = match sought {
        Sought::Own if reading.is_some() || tests.neighbours.is_none() => Whose::Own,
        _ => Whose::Others,
    };
    let spreading = readable.map(|reading| reading.fading.mu.best);
    let mean_path = meetings::mean_path(&recordings, whose, spreading);
    let neighbours = tests.neighbours.map(|(test, meetings)| NeighbourTest {
        score: test.score,
        is_shared: is_shared(&test, meetings.encounters, observed.is_confined),
        encounters: meetings.encounters,
        profiles: meetings.profiles(&recordings).in_units(track_units),
    });
    Ok(Response {
        p_value,
        score,
        own: MemoryTest { profiles: tests.own.profiles.in_units(track_units), ..tests.own },
        is_own_doubted: tests.is_own_doubted,
        neighbours,
        mu: mu(1.0),
        diffusivity: mu(radius),
        strength: Interval::of(Fitted::Strength, strength, interval.powi(-2)),
        mu_in_3d: readable.and_then(|reading| reading.mu_in_3d).map(|mu| mu / interval),
        covers_loss: readable.is_some_and(|reading| reading.covers_loss),
        current,
        mean_path: mean_path.iter().map(|bin| bin.scaled(radius, radius)).collect(),
    })
}
