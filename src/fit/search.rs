//! Rounds of replicas, each over the parameters that the round before allows.
//!
//! The first rounds take a small part of the data and a long step. The last takes all of it, and is the fit.

use rand::RngExt;

use super::emulator::{Cloud, Emulator, Replica, term_count};
use super::landscape::Landscape;
use super::old_trail;
use super::paths::{Path, subset, total_frames};
use super::scales::Scales;
use super::simulator::{Plan, Simulator};
use super::space::{Axis, Candidate, Kind, Space};
use super::summaries::{Statistics, Summariser};
use crate::Result;
use crate::analysis::normals;
use crate::error::refuse;

/// The next cloud is √this times as wide as the errors, so that it holds every interval with room to spare.
const TEMPERATURE: f64 = 5.0;
/// A share of each cloud's width is added to the next, so that an emulator's error cannot make it collapse.
const KEPT_WIDTH: f64 = 0.05;
/// Frames of the first subset, and the growth from one subset to the next.
const FIRST_FRAMES: usize = 4000;
const GROWTH: usize = 5;
/// A cloud has settled when its size changes by less than this factor, and its centre moves under two widths.
const SETTLED: f64 = 1.8;
const MOST_ROUNDS: usize = 7;
/// Replicas for each term of the emulator: in a round of the search, and the least and most in the last.
const SEARCHING: usize = 5;
const FINAL: [usize; 2] = [15, 35];
/// Where replicas differ in their contact with old trail, up to this many are made for each that is kept.
const CHOICE: usize = 4;
/// The fewest distinct places for each term.
const FEWEST_PLACES: usize = 3;
/// The steps for each term that the last round may take, where summarising a frame costs as much as `FRAME_COST` steps.
const BUDGET: f64 = 8e6;
const FRAME_COST: f64 = 12.0;
/// The step's bias of the MSD in the first rounds. That of V is about a sixth of it.
pub(super) const ROUGH_BIAS: f64 = 0.04;
/// A misfit of this much for each summary will not go away with more care.
const HOPELESS: f64 = 25.0;
/// The replicas of a rival model. Their mean is known to a seventh of a standard error.
const OF_A_RIVAL: usize = 48;
/// The share of the progress bar that the search has.
const SEARCH_SHARE: f64 = 0.3;

/// A bias of the MSD that is half of its error, which is 2% at 10,000 radii of path. V and ε are biased far less.
pub(super) fn fine_bias(paths: &[Path], scales: &Scales) -> f64 {
    (1.0 / (scales.speed * total_frames(paths) as f64).sqrt()).clamp(0.002, 0.02)
}

/// What one round has learnt.
pub(super) struct Round {
    pub replicas: Vec<Replica>,
    pub emulator: Emulator,
    /// The data's statistics, and how many of them are summaries.
    pub statistics: Vec<f64>,
    pub summaries: usize,
    pub summariser: Summariser,
    /// The data's contact with old trail, and the bias that the replicas' step allows.
    contact: f64,
    bias: f64,
}

impl Round {
    pub fn is_hopeless(&self, space: &Space) -> bool {
        self.landscape(space).lowest().misfit > HOPELESS * self.summaries as f64
    }

    pub fn landscape<'a>(&'a self, space: &'a Space) -> Landscape<'a> {
        Landscape::new(&self.emulator, &space.axes, &self.statistics, self.summaries)
    }
}

pub(super) struct Search<'a> {
    pub paths: &'a [Path],
    pub scales: Scales,
    pub space: &'a Space<'a>,
    pub has_motor: bool,
    pub simulator: Simulator<'a>,
    /// The share of the work that is done.
    pub progress: f64,
}

impl Search<'_> {
    /// The last round of the search, on all the data.
    pub fn locate(&mut self) -> Result<Round> {
        let count = SEARCHING * term_count(self.space.axes.len()).max(20);
        let all = total_frames(self.paths);
        let mut places = self.first_places(count)?;
        let mut frames = FIRST_FRAMES;
        let mut rounds = 0;
        let mut is_hopeless = false;
        loop {
            let is_whole = 2 * frames > all;
            let part = if is_whole { self.paths.to_vec() } else { subset(self.paths, frames) };
            let bias = if frames == FIRST_FRAMES || is_hopeless {
                ROUGH_BIAS
            } else {
                2.0 * fine_bias(&part, &self.scales)
            };
            let reached = self.progress
                + (SEARCH_SHARE - self.progress) * 0.4 * (frames as f64 / all as f64).min(1.0);
            let round = self.round(places, (&part, bias), None, reached)?;
            is_hopeless = round.is_hopeless(self.space);
            places = self.next_places(&round, count);
            let old = &round.emulator.cloud;
            let new = Cloud::of(places.iter().map(Vec::as_slice))?;
            let has_stayed = old.z(new.centre.as_slice()).iter().all(|z| z.abs() < 2.0);
            // More data are meant to shrink it.
            let shrinking =
                if frames == FIRST_FRAMES { SETTLED } else { SETTLED * (GROWTH as f64).sqrt() };
            rounds += 1;
            if has_stayed && old.size() < shrinking * new.size() || rounds >= MOST_ROUNDS {
                if is_whole {
                    return Ok(round);
                }
                (frames, rounds) = (frames * GROWTH, MOST_ROUNDS - 2);
            }
        }
    }

    /// A large round with the checks, over what the `earlier` one allows.
    pub fn conclude(&mut self, earlier: &Round) -> Result<Round> {
        let terms = term_count(self.space.axes.len()).max(20);
        let reached = self.progress + 0.9 * (1.0 - self.progress);
        if earlier.is_hopeless(self.space) {
            let places = self.next_places(earlier, FINAL[0] * terms);
            return self.round(places, (self.paths, ROUGH_BIAS), Some(usize::MAX), reached);
        }
        let bias = fine_bias(self.paths, &self.scales);
        let is_mixed = old_trail::is_mixed(&earlier.replicas);
        let mut places = self.next_places(
            earlier,
            terms * if is_mixed { CHOICE * FINAL[0] * 3 / 2 } else { FINAL[1] },
        );
        let frames = total_frames(self.paths) as f64;
        let mut cost = 0.0;
        let affordable = places.iter().take_while(|place| {
            let stepping = self.simulator.camera.stepping(
                &self.space.candidate(place),
                self.scales.track_frames,
                bias,
            );
            let steps = stepping.map_or(0.0, |stepping| {
                stepping.steps_a_frame as f64
                    * (frames + (stepping.frames_before * self.paths.len()) as f64)
            });
            cost += steps + FRAME_COST * frames;
            cost < BUDGET * terms as f64
        });
        places.truncate(affordable.count().max(FINAL[0] * terms));
        let kept =
            if is_mixed { (places.len() / CHOICE).max(FINAL[0] * terms) } else { places.len() };
        self.round(places, (self.paths, bias), Some(kept), reached)
    }

    /// Evenly over the first ranges. Where a fixed value sets the speed, only places near the tracks' speed are taken.
    fn first_places(&mut self, count: usize) -> Result<Vec<Vec<f64>>> {
        let space = self.space;
        let random = &mut self.simulator.random;
        let is_derived = space.index_of(Kind::Speed).is_none();
        let range = |axis: &Axis| {
            if is_derived && axis.kind == Kind::Mu { axis.range } else { axis.first_range }
        };
        let draw = || {
            space
                .axes
                .iter()
                .map(range)
                .map(|[low, high]| random.random_range(low..=high))
                .collect::<Vec<f64>>()
        };
        let gap = |candidate: Candidate| {
            (candidate.speed * candidate.radius / self.scales.speed).ln().abs()
        };
        let places: Vec<_> = std::iter::repeat_with(draw)
            .take(500 * count)
            .filter(|place| gap(space.candidate(place)) < 0.8)
            .take(count)
            .collect();
        if places.len() < count {
            refuse!(
                "with the values of --fix the model cannot swim within a factor of two of the tracks' speed: give them in radii and the tracks' unit of time, or free them"
            );
        }
        Ok(places)
    }

    fn next_places(&mut self, round: &Round, count: usize) -> Vec<Vec<f64>> {
        let landscape = round.landscape(self.space);
        let random = &mut self.simulator.random;
        let lowest = landscape.lowest();
        // Where the model is false, χ² is steep for no good reason.
        let temperature = TEMPERATURE * (lowest.misfit / (2 * round.summaries) as f64).max(1.0);
        let widened = |mut z: Vec<f64>, random: &mut _| -> Vec<f64> {
            z.iter_mut().for_each(|z| *z += KEPT_WIDTH * normals(random)[0]);
            let mirrored = |(at, axis): (f64, &Axis)| {
                let [low, high] = axis.range;
                (2.0 * at.clamp(low, high) - at).clamp(low, high)
            };
            round.emulator.cloud.place(&z).into_iter().zip(&self.space.axes).map(mirrored).collect()
        };
        let mut places: Vec<_> = landscape
            .sample(&lowest, temperature, count, random)
            .into_iter()
            .map(|z| widened(z, random))
            .collect();
        rand::seq::SliceRandom::shuffle(&mut places[..], random);
        places
    }

    /// A replica for each place. Where paths are filmed several times, fewer places get several each.
    /// A last round has the checks, and says how many replicas are `kept`.
    fn round(
        &mut self,
        mut places: Vec<Vec<f64>>,
        (paths, bias): (&[Path], f64),
        kept: Option<usize>,
        reached: f64,
    ) -> Result<Round> {
        let with_checks = kept.is_some();
        let most_takes =
            (places.len() / (FEWEST_PLACES * term_count(self.space.axes.len()))).max(1);
        let middle = Cloud::of(places.iter().map(Vec::as_slice))?.centre;
        let takes = self
            .simulator
            .camera
            .takes(&self.space.candidate(middle.as_slice()), self.scales.track_frames)
            .min(most_takes);
        places.truncate(places.len() / takes);
        let cloud = Cloud::of(places.iter().map(Vec::as_slice))?;
        let width = self.space.index_of(Kind::Mu).map_or(1.0, |axis| cloud.widths[axis].max(1.0));
        let summariser = Summariser {
            scales: self.scales,
            kernels: self.space.kernels_around(cloud.centre.as_slice(), width),
            has_motor: self.has_motor,
            has_clocks: self.simulator.camera.has_clocks,
            old_after: paths.iter().any(|path| path.clear.is_some()).then(|| {
                self.space.candidate(cloud.centre.as_slice()).driving_age().ceil() as usize
            }),
        };
        let statistics = |paths: &[Path]| summariser.of(paths, with_checks);
        let Statistics { all: of_data, contact } = statistics(paths);
        if !of_data.iter().all(|value| value.is_finite()) {
            refuse!(
                "the tracks have no noise to fit, as if they were drawn or smoothed: give the positions as they were measured"
            );
        }
        let candidates: Vec<Candidate> =
            places.iter().map(|place| self.space.candidate(place)).collect();
        let plan = Plan {
            layout: paths,
            bias,
            takes,
            span: [std::mem::replace(&mut self.progress, reached), reached],
        };
        let mut replicas = Vec::new();
        for (place, found) in
            places.iter().zip(self.simulator.replicate(&candidates, plan, statistics)?)
        {
            replicas.extend(sound_replicas(place, found));
        }
        if 4 * replicas.len() < 3 * takes * places.len() {
            refuse!(
                "the model cannot be simulated at the parameters that these tracks call for: check --radius, --age and any --fix"
            );
        }
        let replicas = old_trail::nearest(replicas, contact, kept.unwrap_or(usize::MAX));
        let cloud = Cloud::of(replicas.iter().map(|replica| &replica.place[..]))?;
        let emulator = Emulator::learn(&cloud, &replicas.iter().collect::<Vec<_>>())?;
        let summaries = of_data.len() - if with_checks { summariser.checks().len() } else { 0 };
        Ok(Round { replicas, emulator, statistics: of_data, summaries, summariser, contact, bias })
    }

    /// The mean statistics of another candidate's replicas, made as those of a last round were. `None` if too many fail.
    pub fn mean_statistics(
        &mut self,
        round: &Round,
        candidate: Candidate,
    ) -> Result<Option<Vec<f64>>> {
        let takes = self.simulator.camera.takes(&candidate, self.scales.track_frames);
        let choice = if old_trail::is_mixed(&round.replicas) { CHOICE } else { 1 };
        let plan = Plan { layout: self.paths, bias: round.bias, takes, span: [self.progress; 2] };
        let candidates = vec![candidate; (choice * OF_A_RIVAL).div_ceil(takes)];
        let found = self
            .simulator
            .replicate(&candidates, plan, |paths| round.summariser.of(paths, true))?;
        let sound = sound_replicas(&[], found.into_iter().flatten()).collect();
        let replicas = old_trail::nearest(sound, round.contact, OF_A_RIVAL);
        let mean = |index: usize| {
            replicas.iter().map(|replica| replica.statistics[index]).sum::<f64>()
                / replicas.len() as f64
        };
        Ok((4 * replicas.len() >= 3 * OF_A_RIVAL)
            .then(|| (0..round.statistics.len()).map(mean).collect()))
    }
}

/// Those whose statistics are all finite.
fn sound_replicas(
    place: &[f64],
    found: impl IntoIterator<Item = Statistics>,
) -> impl Iterator<Item = Replica> {
    let sound = found.into_iter().filter(|found| found.all.iter().all(|value| value.is_finite()));
    sound.map(|Statistics { all, contact }| Replica {
        place: place.to_vec(),
        statistics: all,
        contact,
    })
}
