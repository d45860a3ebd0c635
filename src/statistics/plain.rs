//! The same sums from whole paths, in plain f64, for `verify` and the tests to compare with.

use super::layout::{Cell, Layout, Term};
use crate::model::Position;

/// The cells of these paths as `[lag][age]`, where the last age is the pairs from the first frame. A path ends where its droplet left.
pub(crate) fn plain_sums(layout: &Layout, paths: &[Vec<Position>]) -> Vec<Vec<Cell>> {
    let dot = |a: Position, b: Position| a[0] * b[0] + a[1] * b[1];
    let last = layout.last_frame as usize;
    let of_lag = |frames: usize, spacing: usize| {
        let mut cells = vec![Cell::default(); layout.ages.len() + 1];
        for path in paths {
            let apart =
                |from: usize, to: usize| [0, 1].map(|axis| path[to][axis] - path[from][axis]);
            let square = |from: usize, to: usize| dot(apart(from, to), apart(from, to));
            let mut add = |term: Term, age: usize, value: f64| {
                let sums = &mut cells[age][term as usize];
                let is_square = matches!(term, Term::Overlapping | Term::Disjoint);
                *sums = [
                    sums[0] + value,
                    sums[1] + f64::from(is_square) * value * value,
                    sums[2] + 1.0,
                ];
            };
            let age = |frame: usize| layout.ages.partition_point(|&edge| edge <= frame as u64) - 1;
            for end in frames..path.len() {
                let start = end - frames;
                if start == 0 {
                    add(Term::Overlapping, layout.ages.len(), square(0, end));
                }
                if (last - end).is_multiple_of(spacing) {
                    add(Term::Overlapping, age(start), square(start, end));
                    if start > 0 {
                        add(
                            Term::StepProduct,
                            age(start),
                            dot(apart(start - 1, start), apart(end - 1, end)),
                        );
                    }
                }
                if (last - end).is_multiple_of(frames) {
                    add(Term::Disjoint, age(start), square(start, end));
                    let Some(first) = start.checked_sub(frames) else { continue };
                    let lengths = (square(first, start) * square(start, end)).sqrt();
                    if lengths > 0.0 {
                        add(
                            Term::Cosine,
                            age(first),
                            dot(apart(first, start), apart(start, end)) / lengths,
                        );
                    }
                }
            }
        }
        cells
    };
    let lags = layout.lags.iter();
    lags.map(|lag| of_lag(lag.frames as usize, lag.pace as usize * 10usize.pow(lag.level)))
        .collect()
}
