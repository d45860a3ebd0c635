//! Removes a steady current, which carries the droplets and their trails alike.
//!
//! The tracks' mean step would not do: its error moves old trail by radii. But the velocities of swimmers lie on a
//! ring, whose centre is known far better than their mean.

use super::paths::{Path, square, typical_frames};
use super::regression::Regression;
use super::scales::heading_chord;
use crate::model::Position;

/// Subtracts each recording's own current, and returns their mean, in radii a frame. A ring has this many frames to a chord.
pub(super) fn subtract(paths: &mut [Path], chord: usize) -> Position {
    let recordings = paths.iter().map(|path| path.recording + 1).max().unwrap_or(0);
    let mut rings = vec![Regression::new(3); recordings];
    for path in paths.iter() {
        for frame in (0..path.frames().saturating_sub(chord)).step_by(chord.div_ceil(2)) {
            // |v − u|² = V² is linear in u: |v|² = 2v·u + V² − |u|².
            let [x, y] = path.chord(frame, chord).map(|part| part / chord as f64);
            rings[path.recording]
                .add(&[[2.0 * x, 0.0], [2.0 * y, 0.0], [1.0, 0.0]], [square([x, y]), 0.0]);
        }
    }
    let currents: Vec<Position> = rings
        .iter()
        .map(|ring| ring.solve().coefficients)
        .map(|found| [found[0], found[1]])
        .collect();
    let earliest = paths.iter().map(|path| path.first_frame).min().unwrap_or(0);
    let (mut total, mut frames) = ([0.0; 2], 0.0);
    for path in paths {
        let (current, length) = (currents[path.recording], path.frames() as f64);
        for (frame, point) in (path.first_frame - earliest..).zip(&mut path.points) {
            *point = [0, 1].map(|axis| point[axis] - current[axis] * frame as f64);
        }
        (total, frames) =
            ([0, 1].map(|axis| total[axis] + current[axis] * length), frames + length);
    }
    total.map(|part| part / frames)
}

/// A chord for tracks that still have their current. Twice the heading's makes a thinner ring.
pub(super) fn ring_chord(paths: &[Path]) -> usize {
    heading_chord(paths, typical_frames(paths)).map_or(1, |(chord, _)| 2 * chord)
}
