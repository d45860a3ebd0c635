//! What a movie shows: which droplets, at which times, and from where their field comes.

use crate::Result;
use crate::analysis::scene::{Scene, chosen_points};
use crate::config::{Grid, PointChoice, request};
use crate::error::{refuse, within};
use crate::model::Parameters;
use crate::tracks::SimulatedRun;

const POINT: &str = "The point of a sweep";

request! {
    /// What a movie shows.
    pub(crate) struct MovieOptions {
        /// Which droplet, or in the grid model which box, counted from 0 through the points that are chosen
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
        /// Width of the view that follows a lone droplet [default: 60, less if it stays near, or more for a long run]
        view: Option<f64> as "RADII",
        /// The points to choose from.
        point: PointChoice => POINT,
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
    pub scene: Scene<'a>,
    pub options: &'a MovieOptions,
    /// Radii in a unit of time, from the parameters. It is never zero.
    pub speed: f64,
    pub shots: Vec<Shot>,
    pub field: FieldSource,
    pub warnings: Vec<String>,
}

impl<'a> Plan<'a> {
    pub fn new(source: &'a dyn SimulatedRun, options: &'a MovieOptions) -> Result<Self> {
        options.check()?;
        let points = chosen_points(source, &options.point)?;
        let mut plan = Self::of(Scene::nth(source, &points, options.index)?, options)?;
        plan.warnings.extend(plan.scene.unchosen("movie", &points, options.index));
        Ok(plan)
    }

    pub fn of(scene: Scene<'a>, options: &'a MovieOptions) -> Result<Self> {
        let Scene { source, interval, .. } = scene;
        let times = source.times();
        if scene.grid().is_some() && options.view.is_some() {
            refuse!(
                "--view is for a view that follows one droplet, and a box is shown whole: leave it out"
            );
        }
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
        let sound = scene.frames_with_droplets()?;
        let is_sound = !scene.has_diverged()? && scene.exits().is_some();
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

        let (chemical, untraceable) = (scene.chemical(), scene.untraceable());
        // Too few snapshots make a jerky movie, so the field is then worked out again if it can be.
        let enough = if untraceable.is_none() && chemical.is_some() {
            frames.len().min(options.frames).div_ceil(2)
        } else {
            frames.len().min(2)
        };
        let field = match (chemical, untraceable) {
            _ if snapshots.len() >= enough => FieldSource::Snapshots,
            (Some(parameters), None) => FieldSource::Paths(parameters),
            (Some(_), Some(reason)) => {
                warnings.push(format!("no field is drawn, because {reason}"));
                FieldSource::Absent
            }
            (None, _) => FieldSource::Absent,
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
        Ok(Self { speed: scene.speed().max(1.0), scene, options, shots, field, warnings })
    }

    /// Video needs even sides.
    pub fn width(&self) -> usize {
        self.options.size.next_multiple_of(2)
    }

    /// The share of its longer side by which a view is larger than a box or an arena.
    pub fn margin(grid: &Grid) -> f64 {
        if grid.arena.is_some() { 0.04 } else { 0.0 }
    }

    /// The view is square, but no taller than a wide arena.
    pub fn view_pixels(&self) -> [usize; 2] {
        let share = self.scene.grid().map_or(1.0, |grid| {
            let [width, height] = grid.bounds().sides();
            ((height / width + Self::margin(grid)) / (1.0 + Self::margin(grid))).min(1.0)
        });
        [self.width(), ((share * self.width() as f64).ceil() as usize).next_multiple_of(2)]
    }

    pub fn time_of(&self, shot: usize) -> f64 {
        self.scene.source.times()[self.shots[shot].frame]
    }

    /// The time from one picture to the next.
    pub fn shot_interval(&self) -> f64 {
        if self.shots.len() > 1 { self.time_of(1) - self.time_of(0) } else { self.scene.interval }
    }

    /// With the frames' own decimals, but no more than give the time between two pictures to two digits.
    pub fn clock(&self, shot: Shot) -> String {
        let own = self
            .scene
            .interval
            .to_string()
            .split_once('.')
            .map_or(0, |(_, fraction)| fraction.len());
        let decimals = own.min((1.99 - self.shot_interval().log10()).max(0.0) as usize);
        format!("t = {:.decimals$} T", self.scene.source.times()[shot.frame])
    }
}
