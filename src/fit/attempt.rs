//! One fit of one model: its search, its verdict, its rivals and its curves.

use std::f64::consts::SQRT_2;

use super::conclusion::{Conclusion, conclude};
use super::curves::{Band, bands, curves};
use super::estimates::Verdict;
use super::fitted::Fitted;
use super::intervals::Intervals;
use super::misfit::Misfit;
use super::options::{FitOptions, Term};
use super::paths::Path;
use super::rivals::{Rival, Standing};
use super::scales::{Scales, TrackUnits};
use super::search::{ROUGH_BIAS, Search, fine_bias};
use super::simulator::{Camera, Plan, Simulator};
use super::space::{Candidate, Space};
use crate::Result;
use crate::analysis::generator;
use crate::number_format::tidy;
use crate::runner::{Runner, Watcher};

/// Replicas behind the bands. They give a band's width to a tenth.
const BAND_REPLICAS: usize = 40;
/// The test for a motor adds this share to the rate at which the true model is rejected.
const MOTOR_SHARE: f64 = 0.1;
/// Replicas stand in only roughly for droplets that tire, or that walls turn back onto their trail. The true model's
/// misfit is then higher by about this factor. Calibrated on boxes of 40 and 60 radii, and a speed that fades by 30%.
const ROUGH_LIKENESS: f64 = 1.5;

/// What every attempt on one data set shares.
#[derive(Clone, Copy)]
pub(super) struct Workbench<'a> {
    pub runner: &'a Runner,
    pub watcher: Watcher<'a>,
    pub scales: Scales,
    pub camera: Camera,
    pub track_units: &'a TrackUnits<'a>,
    /// Whether steps answer old trail.
    pub has_memory: bool,
    pub is_tiring: bool,
    /// As a share of the droplets' speed.
    pub current: Option<f64>,
    /// False if the tracks have something that no replica has. No parameter of the model is given then.
    pub can_tell: bool,
}

pub(super) struct Attempt {
    pub best: Candidate,
    pub p_value: f64,
    /// What the model gets most wrong, the worst first.
    pub misfits: Vec<Misfit>,
    pub intervals: Intervals,
    /// The same model with a chemical that leaves the plane.
    pub deep: Option<Rival>,
    /// For a rejected model, the terms that may mend it.
    pub remedies: Vec<Term>,
    /// In the tracks' units.
    pub bands: [Vec<Band>; 3],
    pub replicas: usize,
}

impl Attempt {
    pub fn verdict(&self) -> Verdict {
        Verdict::of(self.p_value)
    }

    /// With the replicas of an earlier attempt counted too.
    pub fn after(self, earlier: &Self) -> Self {
        Self { replicas: self.replicas + earlier.replicas, ..self }
    }
}

impl Workbench<'_> {
    pub fn attempt(&self, paths: &[Path], options: &FitOptions) -> Result<Attempt> {
        let space = || Space::new(&self.scales, options, self.track_units.interval);
        if !options.frees(Term::Steering) || options.held(Fitted::Mu).is_some() || !self.can_tell {
            return self.attempt_in(space()?, paths, options);
        }
        // Steering by a trail that spreads at once mimics any motor. That second valley is wide, and would draw the
        // search away from the narrow one of a trail that lasts. So the narrow one is searched first.
        let lasting = self.attempt_in(space()?.with_lasting_trail(), paths, options)?;
        if !lasting.intervals.has_lost_the_trail && lasting.verdict() != Verdict::Rejected {
            return Ok(lasting);
        }
        Ok(self.attempt_in(space()?, paths, options)?.after(&lasting))
    }

    fn attempt_in(&self, space: Space, paths: &[Path], options: &FitOptions) -> Result<Attempt> {
        let Self { runner, watcher, scales, camera, track_units, .. } = *self;
        let camera = Camera { has_clocks: paths.iter().any(|path| path.clock.is_some()), ..camera };
        let meets_more_trail = self.has_memory && paths.iter().any(|path| path.clear.is_some());
        let slack = if meets_more_trail || self.is_tiring { ROUGH_LIKENESS } else { 1.0 };
        let random = generator(options.seed);
        let mut search = Search {
            paths,
            scales,
            space: &space,
            has_motor: options.has_motor(),
            simulator: Simulator { runner, camera, watcher, random, replicas_made: 0 },
            progress: 0.0,
        };
        let Conclusion { round, lowest, mut p_value, misfits, intervals } =
            conclude(&mut search, options, track_units, slack)?;
        let best = space.candidate(&round.emulator.cloud.place(&lowest.z));
        let standing =
            Standing { round: &round, lowest: &lowest, options, interval: track_units.interval };
        // With no memory to show a trail, a plain motor is the likeliest false model, and it differs too little for the
        // general test. So it gets one of its own.
        let may_be_a_motor = self.can_tell && !self.has_memory && options.could_free(Term::Motor);
        let mut is_a_motor = false;
        if may_be_a_motor
            && Verdict::of(p_value) != Verdict::Rejected
            && let Some(motor) =
                standing.against(&mut search, Term::Motor, round.statistics.len())?
        {
            p_value = p_value.min(libm::erfc(motor.score / SQRT_2) / (2.0 * MOTOR_SHARE));
            is_a_motor = Verdict::of(p_value) == Verdict::Rejected;
        }
        let verdict = Verdict::of(p_value);
        let (mut deep, mut remedies) = (None, Vec::new());
        // A loss lowers μ, so a μ with no lower end covers it already.
        let has_low_end = intervals.mu().is_some_and(|mu| !mu.is_fixed && mu.low.is_some());
        let may_be_deep = options.held(Fitted::Dimensions).is_none()
            && (options.frees(Term::Dimensions) || has_low_end && !options.frees(Term::Decay));
        match verdict {
            _ if !self.can_tell => {}
            Verdict::Rejected if is_a_motor => remedies.push(Term::Motor),
            Verdict::Rejected => remedies = standing.remedies(&mut search)?,
            _ if may_be_deep => {
                deep = standing.against(&mut search, Term::Dimensions, round.summaries)?
            }
            _ => {}
        }
        let bands = self.bands(&mut search, &best, verdict)?;
        let replicas = search.simulator.replicas_made;
        Ok(Attempt { best, p_value, misfits, intervals, deep, remedies, bands, replicas })
    }

    fn bands(
        &self,
        search: &mut Search,
        best: &Candidate,
        verdict: Verdict,
    ) -> Result<[Vec<Band>; 3]> {
        let Search { paths, scales, .. } = *search;
        let bias =
            if verdict == Verdict::Rejected { ROUGH_BIAS } else { fine_bias(paths, &scales) };
        let takes = search.simulator.camera.takes(best, scales.track_frames);
        let plan = Plan { layout: paths, bias, takes, span: [search.progress, 1.0] };
        let replicas =
            search.simulator.replicate(&vec![*best; BAND_REPLICAS / takes], plan, |replica| {
                curves(replica, &scales)
            })?;
        let mut bands = bands(&curves(paths, &scales), &replicas.concat());
        let &TrackUnits { radius, interval, .. } = self.track_units;
        let units = [[interval, radius * radius], [interval, 1.0], [1.0; 2]];
        for (curve, [x, y]) in bands.iter_mut().zip(units) {
            for band in curve {
                let [data, mean, spread] =
                    [band.data, band.mean, band.spread].map(|value| value * y);
                *band = Band { at: tidy(band.at * x), data, mean, spread };
            }
        }
        Ok(bands)
    }
}
