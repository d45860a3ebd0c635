//! A current that is still in the tracks, be it uniform or made of eddies.
//!
//! A chord of direction n is longer than usual by u·n. That is regressed on flows u that do not compress, so that
//! slowing at a wall does not pass for one.

use super::paces::Speeds;
use super::paths::{Path, cross, direction, square};
use super::regression::Regression;
use super::scales::Scales;
use crate::model::Position;
use crate::tracks::displacement;

/// Two uniform flows, a rotation, and eddies on a grid of 3 by 3.
const FLOWS: usize = 12;
/// The width of an eddy. Its spacing is the standard deviation of the tracks' places.
const WIDTH: f64 = 0.7;
/// A recording with fewer chords is passed over.
const FEWEST_CHORDS: usize = 100;
/// The standard errors from which a current is seen, and the share of the speed from which it matters.
const EVIDENT: f64 = 3.0;
const SLIGHT: f64 = 0.01;

struct Chord {
    middle: Position,
    heading: Position,
    /// Over its track's pace at that time.
    length: f64,
}

/// Each flow's part along the heading, and then the chord's length. The place is in units of the eddies' spacing.
fn row(chord: &Chord, place: Position) -> [f64; FLOWS + 1] {
    let mut row = [chord.length; FLOWS + 1];
    row[..3].copy_from_slice(&[chord.heading[0], chord.heading[1], cross(place, chord.heading)]);
    for (eddy, part) in (0..9).zip(&mut row[3..]) {
        let away = displacement([eddy / 3 - 1, eddy % 3 - 1].map(f64::from), place);
        *part = cross(away, chord.heading) * (-square(away) / (2.0 * WIDTH * WIDTH)).exp();
    }
    row
}

/// One recording's χ², and the sum of squares that the flows explain beyond chance, over the squared usual length.
fn explained(paths: &[Vec<Chord>]) -> Option<[f64; 2]> {
    let all = || paths.iter().flatten();
    let count = Some(all().count()).filter(|&count| count >= FEWEST_CHORDS)? as f64;
    let mean = |value: &dyn Fn(&Chord) -> f64| all().map(value).sum::<f64>() / count;
    let centre = [0, 1].map(|axis| mean(&|chord| chord.middle[axis]));
    let spacing = mean(&|chord| square(displacement(centre, chord.middle)) / 2.0).sqrt();
    let (mut regression, mut squares, mut neighbouring) = (Regression::new(FLOWS), 0.0, 0.0);
    for chords in paths {
        let place = |chord: &Chord| displacement(centre, chord.middle).map(|at| at / spacing);
        let mut rows: Vec<_> = chords.iter().map(|chord| row(chord, place(chord))).collect();
        // Each track is compared with itself, since droplets differ.
        for column in 0..=FLOWS {
            let usual = rows.iter().map(|row| row[column]).sum::<f64>() / rows.len() as f64;
            rows.iter_mut().for_each(|row| row[column] -= usual);
        }
        for row in rows.iter().map(|row| row.map(|part| [part, 0.0])) {
            regression.add(&row[..FLOWS], row[FLOWS]);
            squares += square(row[FLOWS]);
        }
        neighbouring += rows.windows(2).map(|pair| pair[0][FLOWS] * pair[1][FLOWS]).sum::<f64>();
    }
    let left = regression.solve().variance;
    // A speed that wanders slowly makes fewer independent chords.
    let correlation = (neighbouring / squares).max(0.0);
    let chance = left * (1.0 + correlation) / (1.0 - correlation);
    let gain = squares - left * count;
    Some([gain / chance, (gain - FLOWS as f64 * chance) / mean(&|chord| chord.length).powi(2)])
}

/// The current's root mean square, as a share of the droplets' speed. `None` if none is seen.
pub(super) fn current(paths: &[Path], scales: &Scales) -> Option<f64> {
    let (lag, speeds) = (scales.history, Speeds::of(paths, scales));
    let mut recordings: Vec<Vec<Vec<Chord>>> = Vec::new();
    for (path, paces) in paths.iter().zip(&speeds.paces) {
        let chord = |end: usize| Chord {
            middle: path.points[end - lag / 2],
            heading: direction(path.chord(end - lag, lag)),
            length: square(path.chord(end - lag, lag)).sqrt() / paces[end],
        };
        let ends = (lag..path.frames()).step_by(lag);
        recordings.resize_with(recordings.len().max(path.recording + 1), Vec::new);
        recordings[path.recording].push(ends.map(chord).collect());
    }
    let (mut freedom, mut chords, mut sums) = (0.0, 0, [0.0; 2]);
    for paths in &recordings {
        let Some(found) = explained(paths) else { continue };
        (freedom, chords) = (freedom + FLOWS as f64, chords + paths.iter().flatten().count());
        sums = [sums[0] + found[0], sums[1] + found[1]];
    }
    // The cube root of χ² is nearly normal (Wilson and Hilferty).
    let variance = 2.0 / (9.0 * freedom);
    let score = ((sums[0] / freedom).cbrt() - 1.0 + variance) / variance.sqrt();
    // Half of u² lies along the heading.
    let share = (2.0 * sums[1] / chords as f64).sqrt();
    (score > EVIDENT && share > SLIGHT).then_some(share)
}
