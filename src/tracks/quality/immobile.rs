//! Tracks that do not move, among tracks that do.

use rayon::prelude::*;

use super::quantile;
use crate::tracks::set::TrackSet;
use crate::tracks::track::{Track, square_distance};

/// A shorter track can stay in place by chance.
const FEWEST_POINTS: usize = 9;
/// An immobile track spreads over this share at most of the area that the others cover in its time:
/// a fifth of their distance. A long Brownian track does so with a chance of about exp(−1.5/share).
const AREA_SHARE: f64 = 0.04;
/// Jitter about one place has a spread of half its square step. Any wandering soon passes this.
const JITTER: f64 = 1.5;
/// MSD(4 frames)/MSD(1 frame) is 4 for diffusion, and 16 for straight swimming.
const DIFFUSES: f64 = 5.5;
const SWIMS: f64 = 8.0;

struct Motion<'a> {
    track: Track<'a>,
    spread: f64,
    jitters: bool,
    growth: f64,
}

/// The square of the radius of gyration.
fn spread(track: &Track) -> f64 {
    let count = track.points.len() as f64;
    let centre =
        [0, 1].map(|axis| track.points.iter().map(|point| point[axis]).sum::<f64>() / count);
    track.points.iter().map(|&point| square_distance(centre, point)).sum::<f64>() / count
}

impl<'a> Motion<'a> {
    fn of(track: Track<'a>) -> Self {
        let msd = |lag: usize| {
            let squares = track
                .points
                .iter()
                .zip(track.points.iter().skip(lag))
                .map(|(&from, &to)| square_distance(from, to));
            squares.sum::<f64>() / track.points.len().saturating_sub(lag) as f64
        };
        let (spread, step) = (spread(&track), msd(1));
        Self {
            track,
            spread,
            jitters: step == 0.0 || spread <= JITTER * step,
            growth: msd(4) / step,
        }
    }
}

/// The numbers of the tracks that jitter in place, or that only diffuse while the others swim.
pub(in crate::tracks) fn immobile_tracks(set: &TrackSet) -> Vec<usize> {
    let tracks: Vec<Track> = set.iter().map(|(_, track)| track).collect();
    let judged =
        tracks.into_par_iter().enumerate().filter(|(_, track)| track.points.len() >= FEWEST_POINTS);
    let motions: Vec<(usize, Motion)> =
        judged.map(|(number, track)| (number, Motion::of(track))).collect();
    let movers = || motions.iter().map(|(_, motion)| motion).filter(|motion| !motion.jitters);
    // The upper quartile stands for the movers, of which most may yet be passive.
    let typical = |values: Vec<f64>| quantile(&mut { values }, 0.75);
    let others_swim = typical(movers().map(|motion| motion.growth).collect()) > SWIMS;
    // Their spread over 8, 16, 32, ... steps.
    let spread_over = |steps: usize| {
        let long = movers().filter(|motion| motion.track.points.len() > steps);
        typical(long.map(|motion| spread(&motion.track.head(steps + 1))).collect())
    };
    let spreads: Vec<f64> =
        (3..).map(|power| spread_over(1 << power)).take_while(|&spread| spread > 0.0).collect();
    let is_immobile = |motion: &Motion| {
        let doublings = (motion.track.points.len() - 1).ilog2() as usize - 3;
        let expected = spreads.get(doublings).or(spreads.last()).copied().unwrap_or(0.0);
        motion.spread < AREA_SHARE * expected
            && (motion.jitters || others_swim && motion.growth < DIFFUSES)
    };
    motions.iter().filter(|(_, motion)| is_immobile(motion)).map(|(number, _)| *number).collect()
}
