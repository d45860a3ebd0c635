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
mod sources;
mod steps;
mod surroundings;

use std::f64::consts::SQRT_2;

use chemicals::{Chemicals, Loss};
use detection::Detection;
use losses::Losses;
use meetings::{Meetings, Whose};
use products::GroupedProducts;
use steps::Recordings;
use surroundings::Sought;

use super::fitted::Fitted;
use super::hull::Hull;
use super::memory::{self, MemoryTest};
use super::options::FitOptions;
use super::paths::Path;
use super::profiles::{Profiles, ResponseBin};
use super::results::Interval;
use super::scales::{Scales, TrackUnits};
use crate::Result;
use crate::runner::Watcher;

const SIGNIFICANT: f64 = 0.05;
/// Scores, in standard errors, that chance gives one time in 20 and one time in 100.
const SUGGESTIVE: f64 = 1.96;
const CLEAR: f64 = 2.576;

/// What old trail does to the steps, in the tracks' unit of time.
pub(crate) struct Response {
    /// For the hypothesis that no old trail has an effect, and the stronger test's score.
    pub p_value: f64,
    pub score: f64,
    pub own: MemoryTest,
    /// Whether steps go towards their own old trail, where obstacles would draw them there too. That is not counted.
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
    /// The way to the side against the way ahead, after a droplet meets trail.
    pub mean_path: Vec<ResponseBin>,
}

pub(crate) struct NeighbourTest {
    pub score: f64,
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

    /// Whether there is a sign that the droplets answer each other's trails.
    pub fn is_shared(&self) -> bool {
        self.neighbours.as_ref().is_some_and(|test| test.score.abs() > SUGGESTIVE)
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
            let stretches = recordings.stretches(&chemicals, Sought::Test);
            let sums = GroupedProducts::of(recordings, &stretches, &chemicals, Sought::Test)?;
            let detection = detection::detect(&sums)?;
            let meetings = Meetings::along(recordings, &stretches, &chemicals, &detection.surprise);
            Some((detection, meetings))
        };
        let (own, neighbours) = rayon::join(
            || memory::test(observed.paths, observed.outlines, observed.scales),
            || recordings.has_neighbours().then(among_neighbours).flatten(),
        );
        // Pillars steer a droplet into the same lanes each time, which looks like a liking for its own trail.
        let has_lanes = neighbours.as_ref().is_some_and(|(test, _)| test.place_score < -SUGGESTIVE);
        let is_own_doubted = own.score < 0.0 && (observed.is_confined || has_lanes);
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
    let losses = Losses {
        recordings: &recordings,
        sought,
        has_bounces: tests.neighbours.as_ref().is_some_and(|(_, seen)| seen.has_bounces()),
        options,
        interval,
        watcher,
    };
    let reading = if p_value <= SIGNIFICANT { losses.read()? } else { None };
    let mu = |length: f64| {
        let found = reading.as_ref().map(|reading| reading.fading.mu);
        Interval::of(Fitted::Mu, found, length * length / interval)
    };
    let strength = reading.as_ref().map(|reading| reading.fading.strength);
    let whose = match sought {
        Sought::Own if reading.is_some() || tests.neighbours.is_none() => Whose::Own,
        _ => Whose::Others,
    };
    let spreading = reading.as_ref().map(|reading| reading.fading.mu.best);
    let mean_path = meetings::mean_path(&recordings, whose, spreading);
    let neighbours = tests.neighbours.map(|(test, meetings)| NeighbourTest {
        score: test.score,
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
        mu_in_3d: reading.as_ref().and_then(|reading| reading.mu_in_3d).map(|mu| mu / interval),
        covers_loss: reading.is_some_and(|reading| reading.covers_loss),
        mean_path: mean_path.iter().map(|bin| bin.scaled(radius, radius)).collect(),
    })
}
