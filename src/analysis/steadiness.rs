//! Whether the motion is steady, and from what age: the test of a start from rest.
//!
//! The mean square of a chord is compared, in bins of age, with its value in the second half of
//! the same tracks. The chord is the one with the straightest continuation, because there the
//! swimming stands out most from the noise, and turning has yet to matter.

use std::ops::{Add, Range};

use super::mean::Sum;
use super::sums::cosines;
use crate::model::Position;
use crate::tracks::{Track, square_distance};

/// The test takes this many tracks and points at most. More would resolve changes too small to matter.
pub(super) const MOST_TRACKS: usize = 512;
const MOST_POINTS: usize = 1 << 20;
/// A change counts only if it is this many standard errors. A dozen bins are tried, and the errors
/// of a few tracks are themselves rough.
const CLEARANCE: f64 = 3.5;
/// With fewer tracks, their scatter gives no error. Neighbouring chords are then taken to be alike
/// in fours.
const FEWEST_TRACKS: usize = 8;
const ALIKE_CHORDS: f64 = 4.0;
/// The last change that stands out is followed by a tail that does not, so more is left out.
const TAIL: f64 = 1.5;
/// A track holds at least this many of the chords that are tried.
pub(super) const FEWEST_CHORDS: usize = 8;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Steadiness {
    /// From this age on, in frames.
    From(u64),
    /// The mean square chord still changes, by this factor from the second quarter to the last.
    Never { growth: f64 },
    /// Too few tracks may hide it, but theory says that the droplets gather speed until this age.
    NotBefore(f64),
    /// Exits leave too few droplets for the test.
    Unknown,
}

/// Frames between the samples that the test takes of these tracks.
pub(super) fn spacing(tracks: usize, frames: usize) -> usize {
    frames.saturating_mul(tracks.min(MOST_TRACKS)).div_ceil(MOST_POINTS).max(1)
}

/// Tracks of any lengths, cut to that of the track which holds the median point.
pub(super) fn of_unequal_tracks(tracks: &[Track], tolerance: f64) -> Steadiness {
    let mut sorted = tracks.to_vec();
    sorted.sort_by_key(Track::span);
    let mut left = tracks.iter().map(|track| track.points.len()).sum::<usize>() / 2;
    let median = sorted
        .iter()
        .position(|track| left.checked_sub(track.points.len()).map(|rest| left = rest).is_none());
    let long = &sorted[median.unwrap_or(0)..];
    let stride = Track::common_stride(long);
    let span = long.first().map_or(0, Track::span);
    let spacing = stride * spacing(long.len(), (span / stride) as usize) as u64;
    let sampled = |track: &Track| {
        (0..=span / spacing)
            .map(|sample| track.at(sample * spacing).unwrap_or([f64::NAN; 2]))
            .collect()
    };
    let chosen = long.iter().step_by(long.len().div_ceil(MOST_TRACKS).max(1));
    of_samples(&chosen.map(sampled).collect::<Vec<_>>(), spacing, tolerance)
}

/// `tracks` are equally long, with NaN for a gap. A change within `tolerance` is not worth a cut.
pub(super) fn of_samples(tracks: &[Vec<Position>], spacing: u64, tolerance: f64) -> Steadiness {
    let span = tracks.first().map_or(0, |track| track.len().saturating_sub(1));
    if span < FEWEST_CHORDS {
        return Steadiness::From(0);
    }
    let chord = straightest_chord(tracks, span);
    let squares = |track: &Vec<Position>| {
        (chord..=span)
            .step_by(chord)
            .map(|end| square_distance(track[end - chord], track[end]))
            .collect()
    };
    let squares: Vec<Vec<f64>> = tracks.iter().map(squares).collect();
    let over = |chords: Range<usize>| -> Vec<ChordSquares> {
        let add = |(sum, fourth): ChordSquares, &square: &f64| {
            (sum + Sum::of(square), fourth + square * square)
        };
        let of_track = |track: &Vec<f64>| {
            track[chords.clone()]
                .iter()
                .filter(|square| square.is_finite())
                .fold(Default::default(), add)
        };
        squares.iter().map(of_track).collect()
    };
    let count = span / chord;
    let ends = std::iter::successors(Some(count / 2), |end| {
        Some((end * 5 / 7).min(end - 1)).filter(|&end| end > 0)
    });
    match judged(count, ends, &|above, below| ratio(&over(above), &over(below)), tolerance) {
        Steadiness::From(chords) => Steadiness::From(chords * chord as u64 * spacing),
        other => other,
    }
}

/// Σ r² and Σ r⁴ of some chords.
pub(super) type ChordSquares = (Sum, f64);
/// The mean square chord over one range of ages divided by that over another, and its error.
type Ratio<'a> = &'a dyn Fn(Range<usize>, Range<usize>) -> (f64, f64);

/// For tracks that last `count` in any unit of age. `ends` are those of the bins to try, from half of that downwards.
/// Each bin is twice as old at its end as at its start, and they overlap by half.
pub(super) fn judged(
    count: usize,
    mut ends: impl Iterator<Item = usize>,
    ratio: Ratio,
    tolerance: f64,
) -> Steadiness {
    let [quarter, half, three_quarters] = [count / 4, count / 2, 3 * count / 4];
    let stands_out =
        |(ratio, error): (f64, f64)| (ratio - 1.0).abs() > tolerance.max(CLEARANCE * error);
    let unsteady = ends.find(|&end| stands_out(ratio(end / 2..end, half..count))).unwrap_or(0);
    let start = (TAIL * unsteady as f64).ceil() as usize;
    let (last, error) = ratio(three_quarters..count, half..three_quarters);
    // A start that takes over a third of the tracks must be shown to have ended.
    let is_unproven = 3 * start > count && (last - 1.0).abs() + 2.0 * error > 2.0 * tolerance;
    if stands_out((last, error)) || is_unproven || unsteady == half {
        return Steadiness::Never { growth: ratio(three_quarters..count, quarter..half).0 };
    }
    Steadiness::From(start.min(half) as u64)
}

/// The power of two, in samples, with the highest sure OCF in the tracks' second half.
fn straightest_chord(tracks: &[Vec<Position>], span: usize) -> usize {
    let floor = |chord: usize| {
        let of_track = |track: &Vec<Position>| {
            cosines(&track[span / 2..].iter().step_by(chord).copied().collect::<Vec<_>>())
        };
        sure_cosine(tracks.iter().map(of_track).fold(Sum::default(), Sum::add))
    };
    let chords = (0..).map(|power| 1 << power).take_while(|chord| chord * FEWEST_CHORDS <= span);
    chords
        .map(|chord| (chord, floor(chord)))
        .max_by(|a, b| a.1.total_cmp(&b.1))
        .map_or(1, |best| best.0)
}

/// The mean less two standard errors. The cosine of a random angle has a variance of 1/2.
pub(super) fn sure_cosine(sum: Sum) -> f64 {
    if sum.count > 0.0 { sum.mean() - 2.0 * (0.5 / sum.count).sqrt() } else { f64::MIN }
}

/// The mean square of some chords of independent tracks, divided by that of others of the same tracks, and its error.
pub(super) fn ratio(above: &[ChordSquares], below: &[ChordSquares]) -> (f64, f64) {
    let [upper, lower] =
        [above, below].map(|all| all.iter().fold(Sum::default(), |sum, own| sum + own.0));
    // Were the motion steady, single chords would scatter in both ranges as they do in the second.
    let fourth = below.iter().map(|own| own.1).sum::<f64>() / lower.count;
    let scatter = (fourth / lower.mean().powi(2) - 1.0).max(0.0);
    let within = scatter * (upper.count.recip() + lower.count.recip());
    let influence = |(own_upper, own_lower): (&ChordSquares, &ChordSquares)| {
        let excess =
            |own: Sum, all: Sum| (own.total - own.count * all.mean()) / (all.count * lower.mean());
        excess(own_upper.0, upper) - upper.mean() / lower.mean() * excess(own_lower.0, lower)
    };
    let between = match above.len() {
        count @ FEWEST_TRACKS.. => {
            above.iter().zip(below).map(|own| influence(own).powi(2)).sum::<f64>() * count as f64
                / (count - 1) as f64
        }
        _ => ALIKE_CHORDS * within,
    };
    (upper.mean() / lower.mean(), within.max(between).sqrt())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::abp::{Abp, generator};
    use crate::tracks::displacement;

    /// ABP paths whose steps are scaled by `scale` of the frame.
    fn scaled_paths(count: usize, seed: u64, scale: impl Fn(f64) -> f64) -> Vec<Vec<Position>> {
        let abp = Abp { speed: 6.0, tau: 2.0, epsilon: 0.5, tracking_variance: 0.0 };
        let mut random = generator(seed);
        let track = |_| {
            let path = abp.path(0.1, 400, &mut random);
            let mut at = [0.0; 2];
            let step = |(frame, ends): (usize, &[Position])| {
                let step =
                    displacement(ends[0], ends[1]).map(|length| length * scale(frame as f64));
                at = [at[0] + step[0], at[1] + step[1]];
                at
            };
            path.windows(2).enumerate().map(step).collect()
        };
        (0..count).map(track).collect()
    }

    #[test]
    fn steady_tracks_are_seldom_cut_however_few() {
        for count in [1, 4, 16, 100] {
            let cut = (0..100).filter(|&seed| {
                of_samples(&scaled_paths(count, seed, |_| 1.0), 1, 0.05) != Steadiness::From(0)
            });
            // Fourteen tests at 3.5 standard errors fire in under 1% of sets.
            assert!(cut.count() <= 3, "{count} tracks");
        }
    }

    #[test]
    fn a_start_is_cut_and_a_change_that_goes_on_is_not_steady() {
        // The squared speed comes within 5% of its end at frame 37.
        let Steadiness::From(start) =
            of_samples(&scaled_paths(100, 1, |frame| -(-frame / 10.0).exp_m1()), 1, 0.05)
        else {
            panic!("never steady")
        };
        assert!((37..110).contains(&start), "{start}");
        for power in [0.2, -0.2] {
            let found =
                of_samples(&scaled_paths(100, 2, |frame| (1.0 + frame).powf(power)), 1, 0.05);
            assert!(
                matches!(found, Steadiness::Never { growth } if (growth > 1.0) == (power > 0.0)),
                "{found:?}"
            );
        }
    }
}
