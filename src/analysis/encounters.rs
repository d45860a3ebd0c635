//! Caging as the paper describes it: a droplet meets its own old trail, and crosses or turns back.
//!
//! The path is a chain of chords. An encounter begins when a chord comes within a set distance of
//! old trail from further off, and lasts until one is clear of all old trail again.

use std::f64::consts::FRAC_PI_2;

use super::mean::Sum;
use crate::model::Position;
use crate::shapes::between;
use crate::tracks::{displacement, square_distance};

/// A chord is held against this many chords before it, so the cost is linear.
pub(crate) const TRAIL_CHORDS: usize = 256;
/// Trail is old once the droplet has swum this many encounter distances on. An arc that long comes
/// back within one distance only by turning through 280°, so a U-turn is no encounter.
pub(crate) const OLD_DISTANCES: f64 = 4.0;
/// Equal bins of the angle between the droplet's way and the trail's line, from grazing to head-on.
pub(super) const ANGLE_BINS: usize = 3;
/// The edges of the bins of the trail's age, in chords.
pub(super) const AGE_EDGES: [usize; 7] = [0, 8, 16, 32, 64, 128, TRAIL_CHORDS];

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Encounter {
    /// Where the droplet crossed, or else came closest.
    pub place: Position,
    pub crosses: bool,
    /// In radians, from 0 to π/2.
    pub angle: f64,
    /// In chords.
    age: usize,
}

/// In each sum, the encounters that turn back over all of them.
#[derive(Debug, Clone, Default)]
pub(super) struct EncounterSums {
    pub by_angle: [Sum; ANGLE_BINS],
    pub by_age: [Sum; AGE_EDGES.len() - 1],
}

impl EncounterSums {
    pub fn add(&mut self, Encounter { crosses, angle, age, .. }: Encounter) {
        let outcome = Sum::of(f64::from(!crosses));
        self.by_angle[((angle / FRAC_PI_2 * ANGLE_BINS as f64) as usize).min(ANGLE_BINS - 1)] +=
            outcome;
        self.by_age[AGE_EDGES[1..].partition_point(|&edge| edge < age)] += outcome;
    }

    pub fn merge(&mut self, other: &Self) {
        let ours = self.by_angle.iter_mut().chain(&mut self.by_age);
        ours.zip(other.bins()).for_each(|(sum, more)| *sum += more);
    }

    /// By angle, and then by age.
    pub fn bins(&self) -> impl Iterator<Item = Sum> {
        self.by_angle.into_iter().chain(self.by_age)
    }

    pub fn all(&self) -> Sum {
        self.by_angle.into_iter().fold(Sum::default(), std::ops::Add::add)
    }
}

/// The chord of old trail that is nearest to the droplet's.
struct Contact {
    chord: usize,
    square_gap: f64,
    place: Position,
}

/// Shows `visit` each encounter that ends within the path, and returns the pairs of chords, not
/// neighbours, that cross. `arc` is the length of path up to each point.
pub(super) fn trace(
    path: &[Position],
    arc: &[f64],
    distance: f64,
    mut visit: impl FnMut(Encounter),
) -> u64 {
    let longest = arc.windows(2).map(|ends| ends[1] - ends[0]).fold(0.0, f64::max);
    let per_longest = longest.recip();
    let (mut crossings, mut was_clear) = (0, true);
    // The encounter in progress, with the least square gap so far.
    let mut current: Option<(Encounter, f64)> = None;
    for now in 2..path.len() - 1 {
        let (a, b, mut nearest) = (path[now], path[now + 1], None::<Contact>);
        let mut age = 2;
        while age <= now.min(TRAIL_CHORDS) {
            let (c, d) = (path[now - age], path[now - age + 1]);
            // No point of the trail within this much path of d can be in reach.
            let clearance = square_distance(a, d).sqrt() - (arc[now + 1] - arc[now]) - distance;
            if clearance >= arc[now - age + 1] - arc[now - age] {
                age += ((clearance * per_longest) as usize).clamp(1, TRAIL_CHORDS);
                continue;
            }
            let crossing = crossing(a, b, c, d);
            crossings += u64::from(crossing.is_some());
            if arc[now] - arc[now - age + 1] >= OLD_DISTANCES * distance {
                let (square_gap, place) =
                    crossing.map_or_else(|| closest(a, b, c, d), |place| (0.0, place));
                if square_gap
                    < nearest.as_ref().map_or(distance * distance, |contact| contact.square_gap)
                {
                    nearest = Some(Contact { chord: now - age, square_gap, place });
                }
            }
            age += 1;
        }
        let Some(Contact { chord, square_gap, place }) = nearest else {
            current.take().into_iter().for_each(|(encounter, _)| visit(encounter));
            was_clear = true;
            continue;
        };
        let (c, d) = (path[chord], path[chord + 1]);
        // Trail that grows old beside a droplet is not met by it.
        if std::mem::take(&mut was_clear)
            && square_distance(a, foot(a, c, d)) >= distance * distance
        {
            let ([x, y], [u, v]) = (displacement(a, b), displacement(c, d));
            let angle = (x * v - y * u).abs().atan2((x * u + y * v).abs());
            current =
                Some((Encounter { place, crosses: false, angle, age: now - chord }, f64::INFINITY));
        }
        // Going round the end of the trail that is kept is neither a crossing nor a turn.
        current = current.filter(|_| chord > now.saturating_sub(TRAIL_CHORDS));
        if let Some((encounter, least)) = current.as_mut().filter(|(_, least)| square_gap < *least)
        {
            (encounter.place, encounter.crosses, *least) = (place, square_gap == 0.0, square_gap);
        }
    }
    crossings
}

/// Where the chord ab crosses cd. A point on a line counts as being to its right, so a path that
/// crosses at a corner crosses once.
fn crossing(a: Position, b: Position, c: Position, d: Position) -> Option<Position> {
    let leftness = |from, to, point| {
        let ([x, y], [u, v]) = (displacement(from, to), displacement(from, point));
        x * v - y * u
    };
    let (start, end) = (leftness(c, d, a), leftness(c, d, b));
    let crosses =
        (start > 0.0) != (end > 0.0) && (leftness(a, b, c) > 0.0) != (leftness(a, b, d) > 0.0);
    crosses.then(|| between(a, b, start / (start - end)))
}

/// The point of the chord cd that is nearest to `point`.
fn foot(point: Position, c: Position, d: Position) -> Position {
    let ([x, y], [u, v]) = (displacement(c, point), displacement(c, d));
    let share = (x * u + y * v) / (u * u + v * v);
    between(c, d, if share > 0.0 { share.min(1.0) } else { 0.0 })
}

/// The square gap between chords that do not cross, and its end on ab.
fn closest(a: Position, b: Position, c: Position, d: Position) -> (f64, Position) {
    let pairs = [(a, foot(a, c, d)), (b, foot(b, c, d)), (foot(c, a, b), c), (foot(d, a, b), d)];
    let gaps = pairs.map(|(own, other)| (square_distance(own, other), own));
    gaps.into_iter().fold(gaps[0], |least, gap| if gap.0 < least.0 { gap } else { least })
}

/// The length of path up to each point.
pub(super) fn arc_lengths(path: &[Position]) -> Vec<f64> {
    let mut arc = Vec::with_capacity(path.len());
    arc.push(0.0);
    for chord in path.windows(2) {
        arc.push(arc[arc.len() - 1] + square_distance(chord[0], chord[1]).sqrt());
    }
    arc
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::abp::{Abp, generator};

    fn traced(path: &[Position], distance: f64) -> (Vec<Encounter>, u64) {
        let mut found = Vec::new();
        let crossings =
            trace(path, &arc_lengths(path), distance, |encounter| found.push(encounter));
        (found, crossings)
    }

    /// Along the x axis, round, and back down towards it at x = 5.
    fn returning(rest: &[Position]) -> Vec<Position> {
        [&[[-10., 0.], [0., 0.], [10., 0.], [20., 0.], [20., 10.], [5., 10.], [5., 4.]], rest]
            .concat()
    }

    #[test]
    fn a_droplet_that_comes_back_to_its_trail_crosses_or_turns_back() {
        let crossed = traced(&returning(&[[5., -4.], [5., -9.]]), 2.0);
        assert_eq!(
            crossed,
            (vec![Encounter { place: [5., 0.], crosses: true, angle: FRAC_PI_2, age: 5 }], 1)
        );
        let turned = traced(&returning(&[[5., 1.], [3., 4.], [1., 7.]]), 2.0);
        assert_eq!(
            turned,
            (vec![Encounter { place: [5., 1.], crosses: false, angle: FRAC_PI_2, age: 5 }], 0)
        );
    }

    #[test]
    fn a_u_turn_a_wide_miss_an_unfinished_meeting_and_the_trails_end_are_no_encounters() {
        let u_turn = [
            [0., 0.],
            [3., 0.],
            [6., 0.],
            [7., 1.5],
            [6., 3.],
            [3., 3.],
            [0., 3.],
            [-3., 3.],
            [-6., 3.],
        ];
        for path in [
            u_turn.to_vec(),
            returning(&[[5., 2.1], [3., 4.], [1., 7.]]),
            returning(&[[5., 1.]]),
            returning(&[[-11., 4.], [-11., -4.], [-11., -9.]]),
        ] {
            assert_eq!(traced(&path, 2.0).0, [], "{path:?}");
        }
    }

    #[test]
    fn skipping_distant_chords_misses_no_crossing() {
        let abp = Abp { speed: 1.0, tau: 0.5, epsilon: 0.1, tracking_variance: 0.0 };
        let path = abp.path(1.0, 600, &mut generator(1));
        let cross =
            |i: usize, j: usize| crossing(path[j], path[j + 1], path[i], path[i + 1]).is_some();
        let pairs = (0..600).flat_map(|i| (i + 2..600).map(move |j| (i, j)));
        let expected = pairs.filter(|&(i, j)| j - i <= TRAIL_CHORDS && cross(i, j)).count() as u64;
        assert!(expected > 100);
        assert_eq!([0.0, 1.0].map(|distance| traced(&path, distance).1), [expected; 2]);
    }
}
