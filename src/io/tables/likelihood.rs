//! Gathers the likelihoods of one table's points, as its rows go by.

use super::number::value_of;
use crate::Result;
use crate::error::refuse;
use crate::tracks::{DOUBTFUL_BELOW, DoubtfulSpot, Ratings, Row, TrackId};

/// SLEAP's scores are the heights of peaks, which can pass 1 a little.
const SCALE: std::ops::RangeInclusive<f64> = 0.0..=1.5;
/// A column is some other score if over one in this many of its numbers are off that scale.
const OFF_SCALE_ONE_IN: usize = 10;

#[derive(Default)]
pub(super) struct Likelihoods {
    least: Option<f64>,
    ratings: Ratings,
    doubtful: Vec<(u32, DoubtfulSpot)>,
    off_scale: usize,
    first: Option<f64>,
    varies: bool,
}

impl Likelihoods {
    /// `least` is the value of --min-likelihood.
    pub fn new(least: Option<f64>) -> Self {
        Self { least, ..Self::default() }
    }

    /// Takes the position from a row that is too unlikely. A cell with no number, as for a point set by hand, passes.
    pub fn judge(&mut self, row: &mut Row, cell: &[u8]) {
        let Some(likelihood) = value_of(cell).filter(|_| row.is_placed()) else { return };
        self.ratings.count += 1;
        self.off_scale += usize::from(!SCALE.contains(&likelihood));
        self.varies |= *self.first.get_or_insert(likelihood) != likelihood;
        match self.least {
            Some(least) if likelihood < least => {
                row.point = [f64::NAN; 2];
                self.ratings.dropped += 1;
            }
            None if likelihood < DOUBTFUL_BELOW => {
                self.doubtful.push((row.track, DoubtfulSpot { line: row.line, frame: row.frame }))
            }
            _ => {}
        }
    }

    /// `ranks` has each track's place in `ids`.
    pub fn finish(mut self, column: &str, ranks: &[u32], ids: &[TrackId]) -> Result<Ratings> {
        if self.off_scale * OFF_SCALE_ONE_IN > self.ratings.count {
            if self.least.is_some() {
                refuse!(
                    "--min-likelihood needs likelihoods from 0 to 1, and those in column {column} are not. \
                     Rescale them, or name another column with --columns likelihood=NAME"
                );
            }
            return Ok(Ratings::default());
        }
        // One value throughout is a placeholder, and tells no point from another.
        if self.varies {
            self.doubtful.sort_by_key(|(track, _)| ranks[*track as usize]);
            let of_track = |spots: &[(u32, DoubtfulSpot)]| {
                let id = &ids[ranks[spots[0].0 as usize] as usize];
                (id.clone(), spots.iter().map(|(_, spot)| *spot).collect())
            };
            self.ratings.doubtful =
                self.doubtful.chunk_by(|a, b| a.0 == b.0).map(of_track).collect();
        }
        Ok(self.ratings)
    }
}
