//! What a movie shows: which droplets, at which times, and from where their field comes.

use std::ops::Range;

use crate::Result;
use crate::config::{Grid, Run, request};
use crate::error::{refuse, within};
use crate::model::{Parameter, Parameters};
use crate::number_format::short;
use crate::tracks::SimulatedRun;

/// Radii between two frames, past which a straight line no longer stands for the path.
pub(super) const LONGEST_STEP: f64 = 2.5;

request! {
    /// What a movie shows.
    pub(crate) struct MovieOptions {
        /// Which droplet, or in the grid model which box, counted from 0 through all of a sweep's points
        index: usize as "N" = 0,
        /// The earliest time to show [default: the run's start]
        begin: Option<f64> as "TIME",
        /// The latest [default: the run's end]
        end: Option<f64> as "TIME",
        /// The most pictures, which are evenly spaced in time
        frames: usize as "N" = 300,
        /// Pictures in a second
        fps: u32 as "N" = 25,
        /// Width of the picture
        size: usize as "PIXELS" = 600,
        /// Time over which a drawn trail fades; 0 draws none [default: from the speed and the view]
        trail: Option<f64> as "TIME",
        /// Width of the view that follows a lone droplet [default: 80, or more for a long run]
        view: Option<f64> as "RADII",
    }
}

impl MovieOptions {
    fn check(&self) -> Result<()> {
        within("size", self.size as f64, &(120.0..=4096.0))?;
        within("frames", self.frames as f64, &(1.0..=1e6))?;
        // A GIF's delays are in hundredths of a second, and browsers slow down the shortest.
        within("fps", self.fps.into(), &(1.0..=50.0))?;
        let optional = [
            ("begin", self.begin, 0.0),
            ("end", self.end, 0.0),
            ("trail", self.trail, 0.0),
            ("view", self.view, 4.0),
        ];
        optional.into_iter().try_for_each(|(name, value, least)| {
            value.map_or(Ok(()), |value| within(name, value, &(least..=1e12)).map(drop))
        })
    }
}

#[derive(Clone, Copy)]
pub(super) enum FieldSource {
    Snapshots,
    Paths(Parameters),
    Absent,
}

impl FieldSource {
    pub fn name(&self) -> Option<&'static str> {
        match self {
            Self::Snapshots => Some("snapshots"),
            Self::Paths(_) => Some("paths"),
            Self::Absent => None,
        }
    }
}

/// One picture's frame of the run, and its snapshot if it has one.
#[derive(Clone, Copy)]
pub(super) struct Shot {
    pub frame: usize,
    pub snapshot: Option<usize>,
}

pub(super) struct Plan<'a> {
    pub source: &'a dyn SimulatedRun,
    pub options: &'a MovieOptions,
    pub droplets: Range<usize>,
    pub interval: f64,
    /// Radii in a unit of time, from the parameters. It is never zero.
    pub speed: f64,
    pub shots: Vec<Shot>,
    pub field: FieldSource,
    pub warnings: Vec<String>,
}

/// Positions are NaN from an exit or a divergence on, so the first frame with no droplet, nor any to come, is found by halving.
fn frames_with_droplets(source: &dyn SimulatedRun, droplets: &Range<usize>) -> Result<usize> {
    let entered = source.run().map_or(0.0, |run| run.time(run.entry(run.droplets_per_box() - 1)));
    let mut sound = source.times().partition_point(|&time| time < entered);
    let mut end = source.times().len();
    while sound < end {
        let middle = (sound + end) / 2;
        if source
            .rectangle(middle..middle + 1, droplets.clone())?
            .iter()
            .any(|at| at[0].is_finite())
        {
            sound = middle + 1
        } else {
            end = middle
        }
    }
    Ok(sound)
}

impl<'a> Plan<'a> {
    pub fn new(source: &'a dyn SimulatedRun, options: &'a MovieOptions) -> Result<Self> {
        options.check()?;
        let run = source.run();
        let times = source.times();
        let interval = source.frame_interval()?;
        let points = source.points()?;
        let each = run.map_or(1, Run::droplets_per_box);
        let grid = run.and_then(Run::grid);
        let count = points.last().map_or(0, |point| point.droplets.end) / each;
        if options.index >= count {
            let kind = if grid.is_some() { "boxes" } else { "droplets" };
            refuse!(
                "--index {}: the run has {kind} 0 to {}",
                options.index,
                count.saturating_sub(1)
            );
        }
        if grid.is_some() && options.view.is_some() {
            refuse!(
                "--view is for a view that follows one droplet, and a box is shown whole: leave it out"
            );
        }
        let droplets = options.index * each..(options.index + 1) * each;
        let values =
            points[points.partition_point(|point| point.droplets.end <= droplets.start)].values;
        let parameters = Parameters::stored(values);
        let speed = parameters.map(|known| known.speed).or(values[Parameter::Speed]).unwrap_or(0.0);
        let step = (speed * interval)
            .hypot((2.0 * values[Parameter::Epsilon].unwrap_or(0.0) * interval).sqrt());

        let (first, last) = (times[0], times[times.len() - 1]);
        let begin = options.begin.unwrap_or(first);
        let end = options.end.unwrap_or(last);
        let frames = times.partition_point(|time| *time < begin - 1e-6 * interval)
            ..times.partition_point(|time| *time <= end + 1e-6 * interval);
        if frames.is_empty() {
            refuse!(
                "no frame lies between t = {begin} and {end}: give --begin and --end within the run, which lasts from {first} to {last}"
            );
        }
        let sound = frames_with_droplets(source, &droplets)?;
        let is_sound = source.diverged_among(droplets.clone())?.is_empty()
            && run.is_some_and(|run| run.exits.is_some());
        let [ended, end] = match is_sound {
            true => ["no droplet is left here", "no droplet is left"],
            false => ["this droplet or box has diverged", "the run has diverged"],
        };
        let mut warnings = Vec::new();
        if sound <= frames.start {
            refuse!(
                "{ended} by t = {}: choose another --index, or an earlier --begin",
                times[sound]
            );
        }
        warnings.extend(
            (sound < frames.end)
                .then(|| format!("the movie ends early, because {end} by t = {}", times[sound])),
        );
        let frames = frames.start..frames.end.min(sound);
        let at_frame = |(snapshot, time): (usize, &f64)| {
            let place = (time - first) / interval;
            let is_frame = place > -0.5
                && (place - place.round()).abs() < 1e-3
                && frames.contains(&(place.round() as usize));
            is_frame.then_some(Shot { frame: place.round() as usize, snapshot: Some(snapshot) })
        };
        let snapshots: Vec<Shot> =
            source.snapshot_times().iter().enumerate().filter_map(at_frame).collect();

        let chemical = parameters.filter(|known| {
            run.is_some()
                && grid.map_or(known.chemical_or_inert().rate() > 0.0, |grid| grid.has_field)
        });
        let is_traceable = step <= LONGEST_STEP && first == 0.0;
        // Too few snapshots make a jerky movie, so the field is then worked out again if it can be.
        let enough = if is_traceable && chemical.is_some() {
            frames.len().min(options.frames).div_ceil(2)
        } else {
            frames.len().min(2)
        };
        let field = match chemical {
            _ if snapshots.len() >= enough => FieldSource::Snapshots,
            Some(parameters) if is_traceable => FieldSource::Paths(parameters),
            Some(_) => {
                warnings.push(match first == 0.0 {
                    true => format!("no field is drawn, because a droplet moves {} radii between frames: run with a smaller --save-every", short(step)),
                    false => "no field is drawn, because the frames lack the start of the path: keep all times, and use begin".into(),
                });
                FieldSource::Absent
            }
            None => FieldSource::Absent,
        };
        // Counted back from the last, so that the movie ends where the run does.
        let stride = |count: usize| count.div_ceil(options.frames);
        let mut shots: Vec<Shot> = match field {
            FieldSource::Snapshots => {
                snapshots.iter().rev().step_by(stride(snapshots.len())).copied().collect()
            }
            _ => frames
                .clone()
                .rev()
                .step_by(stride(frames.len()))
                .map(|frame| Shot { frame, snapshot: None })
                .collect(),
        };
        shots.reverse();
        Ok(Self {
            source,
            options,
            droplets,
            interval,
            speed: speed.max(1.0),
            shots,
            field,
            warnings,
        })
    }

    pub fn grid(&self) -> Option<&'a Grid> {
        self.source.run()?.grid()
    }

    pub fn time_of(&self, shot: usize) -> f64 {
        self.source.times()[self.shots[shot].frame]
    }

    /// The time from one picture to the next.
    pub fn shot_interval(&self) -> f64 {
        if self.shots.len() > 1 { self.time_of(1) - self.time_of(0) } else { self.interval }
    }

    /// With the frames' own decimals, but no more than give the time between two pictures to two digits.
    pub fn clock(&self, shot: Shot) -> String {
        let own =
            self.interval.to_string().split_once('.').map_or(0, |(_, fraction)| fraction.len());
        let decimals = own.min((1.99 - self.shot_interval().log10()).max(0.0) as usize);
        format!("t = {:.decimals$}", self.source.times()[shot.frame])
    }
}
