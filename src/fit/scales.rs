//! The scales of the motion, roughly, and whether the tracks can be fitted at all.

use super::paths::{Path, mean_along, msd, square, total_frames, typical_frames};
use crate::Result;
use crate::analysis::UnitNames;
use crate::error::refuse;
use crate::number_format::readable;
use crate::tracks::{displacement, dot};

/// Radii. Fresh trail pushes hardest at √2 and is spent by 5, so a longer step jumps over it.
const LONGEST_STEP: f64 = 4.0;
/// Radii of a chord that is long enough to give the heading, and short enough not to bend.
const CHORD: f64 = 1.2;
/// Radii of path that drive a droplet whose trail spreads slowly.
const HISTORY: f64 = 5.0;
/// The least that a fit takes: frames and radii of a typical track, and steps and radii in all.
const FEWEST_FRAMES: usize = 20;
const SHORTEST_TRACK: f64 = 4.0;
pub(super) const FEWEST_STEPS: usize = 400;
const SHORTEST_PATH: f64 = 40.0;
/// Swimmers' consecutive chords have at least this correlation, by this many standard errors.
const LEAST_PERSISTENCE: f64 = 0.1;
const SIGNIFICANT: f64 = 4.0;

/// In radii and frames.
#[derive(Debug, Clone, Copy)]
pub(super) struct Scales {
    pub speed: f64,
    pub epsilon: f64,
    pub tracking_variance: f64,
    pub mean_square_step: f64,
    /// The frames of a chord, and of the recent motion that a step is predicted from, which are a power of two.
    pub chord: usize,
    pub history: usize,
    pub track_frames: usize,
}

/// What turns radii and frames into the user's units, in a message.
pub(super) struct TrackUnits<'a> {
    pub radius: f64,
    pub interval: f64,
    pub units: &'a UnitNames,
}

impl Scales {
    pub fn measure(paths: &[Path], track_units: &TrackUnits) -> Result<Self> {
        let track_frames = typical_frames(paths);
        if track_frames < FEWEST_FRAMES {
            refuse!(
                "too little data: a typical track has {track_frames} frames between long gaps, and a fit needs {FEWEST_FRAMES}, or better 200. Follow each droplet for longer"
            );
        }
        check_frame_rate(paths, track_units)?;
        let Some((chord, speed)) = heading_chord(paths, track_frames) else {
            refuse!(
                "the tracks do not swim: no step keeps the direction of the one before, as in Brownian motion. A fit needs droplets that go straight for about a radius, and frames that show it"
            );
        };
        let history = ((HISTORY / speed).min(track_frames as f64 / 6.0) as usize).max(4);
        let history = 1 << history.ilog2();
        let steps: usize = paths
            .iter()
            .map(|path| (history..path.frames()).filter(|&frame| path.has_step(frame)).count())
            .sum();
        let each = speed * track_frames as f64;
        let in_all = speed * steps as f64;
        if each < SHORTEST_TRACK {
            refuse!(
                "too little data: a typical track swims {} radii, and a fit needs {SHORTEST_TRACK}, or better 100. Follow each droplet for longer, or check that --radius is in the unit of the positions",
                readable(each, 2)
            );
        }
        if steps < FEWEST_STEPS || in_all < SHORTEST_PATH {
            refuse!(
                "too little data: the tracks have {steps} usable steps over {} radii, and a fit needs {FEWEST_STEPS} over {SHORTEST_PATH}. Add tracks: μ to 10% takes about 64 of 150 radii each",
                readable(in_all, 2)
            );
        }
        // The change between consecutive chords of l frames has the mean square 4εl + 12σ², while they do not bend.
        let change = |lag: usize| {
            mean_along(paths, 2 * lag, lag / 2, |path, frame| {
                square(displacement(path.chord(frame, lag), path.chord(frame + lag, lag)))
            })
        };
        let longer = (chord / 2).max(2);
        let epsilon = ((change(longer) - change(1)) / (4.0 * (longer - 1) as f64))
            .clamp(0.002 * speed, 2.0 * speed);
        Ok(Self {
            speed,
            epsilon,
            tracking_variance: ((change(1) - 4.0 * epsilon) / 12.0).max(0.0),
            mean_square_step: msd(paths, 1),
            chord: chord.min(history),
            history,
            track_frames,
        })
    }

    /// The frames in which a droplet swims this many radii, and at least one.
    pub fn frames_for(&self, radii: f64) -> usize {
        ((radii / self.speed).round() as usize).max(1)
    }
}

fn check_frame_rate(
    paths: &[Path],
    &TrackUnits { radius, interval, units }: &TrackUnits,
) -> Result<()> {
    let mut steps: Vec<f64> = paths
        .iter()
        .flat_map(|path| (1..path.frames()).map(|frame| square(path.chord(frame - 1, 1))))
        .collect();
    let middle = steps.len() / 2;
    let step = steps.select_nth_unstable_by(middle, f64::total_cmp).1.sqrt();
    if step > LONGEST_STEP {
        refuse!(
            "the frames are too coarse to resolve the trail: a droplet moves {} radii between them, and a fit needs under {LONGEST_STEP}, or better 1. Record frames at most {} apart (in {}), or check that --radius {radius} is in the unit of the positions",
            readable(step, 2),
            readable(interval / step, 2),
            units.time
        );
    }
    Ok(())
}

/// The frames of a chord that shows the heading, and the speed along it. `None` if the tracks do not swim.
pub(super) fn heading_chord(paths: &[Path], track_frames: usize) -> Option<(usize, f64)> {
    let mut best = None;
    for lag in std::iter::successors(Some(1), |lag| Some(lag + 1 + lag / 4))
        .take_while(|&lag| 4 * lag <= track_frames)
    {
        // Chords that are a frame apart share neither noise nor tracking error.
        let product = mean_along(paths, 2 * lag + 1, lag / 2, |path, frame| {
            dot(path.chord(frame, lag), path.chord(frame + lag + 1, lag))
        });
        let least = (SIGNIFICANT * (lag as f64 / (2 * total_frames(paths)) as f64).sqrt())
            .clamp(LEAST_PERSISTENCE, 0.5);
        if product > least * msd(paths, lag) && best.is_none_or(|(_, largest)| product > largest) {
            best = Some((lag, product));
            if product > CHORD * CHORD {
                break;
            }
        }
    }
    best.map(|(lag, product)| (lag, product.sqrt() / lag as f64))
}
