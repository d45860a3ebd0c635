//! Tracks that do not move, among tracks that do.

use rayon::prelude::*;

use super::carried::carried_tracks;
use super::finding::{Fault, Finding};
use super::jumps::Jumps;
use super::quantile;
use crate::tracks::set::TrackSet;
use crate::tracks::track::{Track, square_distance};

/// A shorter track can stay in place by chance.
const FEWEST_POINTS: usize = 9;
/// An immobile track spreads over this share at most of the area that the others cover in its time:
/// a fifth of their distance. A long Brownian track does so with a chance of about exp(−1.5/share).
const AREA_SHARE: f64 = 0.04;
/// Under this share it is immobile however it moves: a twentieth of their distance.
const TINY_SHARE: f64 = 0.0025;
/// A whole track spreads 4 times as much as its quarters if it diffuses, and hardly more if it is tethered.
const TETHERED: f64 = 1.8;
const FEWEST_POINTS_TETHERED: usize = 32;
/// This quantile stands for the movers, since most tracks may be stuck.
const MOVERS: f64 = 0.9;
/// Jitter about one place has a spread of half its square step. Any wandering soon passes this.
const JITTER: f64 = 1.5;
/// MSD(4 frames)/MSD(1 frame) is 4 for diffusion, and 16 for straight swimming.
const DIFFUSES: f64 = 5.5;
const SWIMS: f64 = 8.0;

struct Motion<'a> {
    track: Track<'a>,
    spread: f64,
    jitters: bool,
    is_tethered: bool,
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
        let quarters = track.points.chunks(track.points.len().div_ceil(4));
        let in_quarters =
            quarters.map(|points| self::spread(&Track::gapless(points))).sum::<f64>() / 4.0;
        Self {
            is_tethered: track.points.len() >= FEWEST_POINTS_TETHERED
                && spread < TETHERED * in_quarters,
            track,
            spread,
            jitters: step == 0.0 || spread <= JITTER * step,
            growth: msd(4) / step,
        }
    }
}

/// The numbers of the tracks that do not swim, rising.
pub(in crate::tracks) fn immobile_tracks(set: &TrackSet, jumps: &Jumps) -> Vec<usize> {
    let mut numbers = staying_tracks(set, jumps);
    numbers.extend(carried_tracks(set).into_iter().map(|start| set.track_at(start)));
    numbers.sort_unstable();
    numbers.dedup();
    numbers
}

/// Those that stay about one place, or that only diffuse while the others swim.
fn staying_tracks(set: &TrackSet, jumps: &Jumps) -> Vec<usize> {
    let tracks: Vec<Track> = set.iter().map(|(_, track)| track).collect();
    let judged =
        tracks.into_par_iter().enumerate().filter(|(_, track)| track.points.len() >= FEWEST_POINTS);
    let motions: Vec<(usize, Motion)> =
        judged.map(|(number, track)| (number, Motion::of(track))).collect();
    let has_jump = |number: usize| {
        let at = &set.tracks[number].1;
        jumps
            .ends
            .get(jumps.ends.partition_point(|&end| end < at.start))
            .is_some_and(|end| at.contains(end))
    };
    let movers: Vec<&Motion> = (motions.iter())
        .filter(|(number, motion)| !motion.jitters && !has_jump(*number))
        .map(|(_, motion)| motion)
        .collect();
    let spread_over = |steps: usize| {
        let long = movers.iter().filter(|motion| motion.track.points.len() > steps);
        quantile(
            &mut long.map(|motion| spread(&motion.track.head(steps + 1))).collect::<Vec<_>>(),
            MOVERS,
        )
    };
    // Their spread over 8, 16, 32, ... steps. It never falls, though the only long tracks may be the stuck ones.
    let spreads: Vec<f64> = (3..)
        .map(|power| spread_over(1 << power))
        .take_while(|&spread| spread > 0.0)
        .scan(0.0, |most: &mut f64, spread| {
            *most = most.max(spread);
            Some(*most)
        })
        .collect();
    let Some((&shortest, &longest)) = spreads.first().zip(spreads.last()) else {
        return Vec::new();
    };
    let fast =
        movers.iter().filter(|motion| spread(&motion.track.head(FEWEST_POINTS)) > shortest / 4.0);
    let others_swim =
        quantile(&mut fast.map(|motion| motion.growth).collect::<Vec<_>>(), 0.75) > SWIMS;
    let is_immobile = |motion: &Motion| {
        let doublings = (motion.track.points.len() - 1).ilog2() as usize - 3;
        let share = motion.spread / spreads.get(doublings).unwrap_or(&longest);
        let stays = motion.jitters
            || motion.is_tethered && motion.growth < SWIMS
            || others_swim && motion.growth < DIFFUSES;
        share < AREA_SHARE && stays || share < TINY_SHARE && others_swim
    };
    motions.iter().filter(|(_, motion)| is_immobile(motion)).map(|(number, _)| *number).collect()
}

pub(super) fn finding(set: &TrackSet, immobile: &[usize]) -> Option<Finding> {
    (!immobile.is_empty()).then(|| {
        let what = format!(
            "{} of {} tracks do not move as the others do",
            immobile.len(),
            set.tracks.len()
        );
        let starts = immobile.iter().map(|&track| set.tracks[track].1.start).collect();
        Finding::new(Fault::Immobile, what, "--drop-immobile leaves them out".into())
            .at(set, starts)
    })
}
