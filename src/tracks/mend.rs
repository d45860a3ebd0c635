//! The repairs that a user can ask for. None is made unasked.

use std::ops::Range;

use super::quality;
use super::set::TrackSet;
use super::table::Table;

use crate::Result;
use crate::error::refuse;
use crate::number_format::{counted, listed, short};

#[derive(Debug, Clone, Default)]
pub(crate) struct Mending {
    /// The sides of a periodic box.
    pub unwrap: Option<[f64; 2]>,
    /// The longest step in one frame, and the most frames missing in a row, that do not cut a track.
    pub max_step: Option<f64>,
    pub max_gap: Option<u64>,
    pub drop_immobile: bool,
    pub drop_repeats: bool,
    pub drop_interpolated: bool,
}

impl Table {
    /// Notes in the account of quality what each repair did.
    pub fn mend(&mut self, mending: &Mending) -> Result<()> {
        let (tracks, done) = (&mut self.tracks, &mut self.quality.mended);
        if let Some(sides) = mending.unwrap {
            done.push(format!("--unwrap undid {}", counted(tracks.unwrap(sides), "wrap")));
        }
        if let Some(longest) = mending.max_step {
            let [cuts, lost] = tracks.cut(|(length, frames)| length > longest * frames);
            done.push(format!(
                "--max-step made {cuts} at steps over {}, and left out {lost} between cuts",
                short(longest)
            ));
        }
        if let Some(most) = mending.max_gap {
            let [cuts, lost] = tracks.cut(|(_, frames)| frames - 1.0 > most as f64);
            done.push(format!("--max-gap made {cuts}, and left out {lost} between cuts"));
        }
        if tracks.is_empty() {
            refuse!("--max-step or --max-gap leaves no track with two points: give a larger value");
        }
        if mending.drop_immobile {
            let immobile = quality::immobile_tracks(tracks);
            let names = listed(immobile.iter().map(|&track| &tracks.tracks[track].0));
            done.push(
                format!("--drop-immobile left out {}: {names}", counted(immobile.len(), "track"))
                    .trim_end_matches([':', ' '])
                    .into(),
            );
            *tracks = tracks.pieces(|track, at| {
                immobile.binary_search(&track).err().map(|_| at).into_iter().collect()
            });
        }
        Ok(())
    }
}

impl TrackSet {
    /// Takes each step to its nearest periodic image, and counts those that change.
    fn unwrap(&mut self, sides: [f64; 2]) -> usize {
        let mut wraps = 0;
        for (_, at) in &self.tracks {
            let (mut last, mut turns) = (self.points[at.start], [0.0; 2]);
            for point in &mut self.points[at.clone()] {
                let crossed = [0, 1].map(|axis| ((point[axis] - last[axis]) / sides[axis]).round());
                wraps += usize::from(crossed != [0.0; 2]);
                (last, turns) = (*point, [0, 1].map(|axis| turns[axis] + crossed[axis]));
                *point = [0, 1].map(|axis| point[axis] - turns[axis] * sides[axis]);
            }
        }
        wraps
    }

    /// Cuts the tracks at each step that is bad by its length and frames. Counts the cuts and the points lost.
    fn cut(&mut self, is_bad: impl Fn((f64, f64)) -> bool) -> [String; 2] {
        let (before, mut cuts) = (self.point_count(), 0);
        *self = self.pieces(|_, at| {
            let is_cut = |&end: &usize| is_bad(self.step(end));
            let edges: Vec<usize> = [at.start]
                .into_iter()
                .chain((at.start + 1..at.end).filter(is_cut))
                .chain([at.end])
                .collect();
            cuts += edges.len() - 2;
            // A piece that stays on one point is a run of placeholders.
            let moves = |piece: &Range<usize>| {
                self.points[piece.clone()].iter().any(|point| *point != self.points[piece.start])
            };
            edges
                .windows(2)
                .map(|edge| edge[0]..edge[1])
                .filter(|piece| *piece == at || moves(piece))
                .collect()
        });
        [counted(cuts, "cut"), counted(before - self.point_count(), "point")]
    }

    /// A set with a track for each piece that `choose` takes from each track.
    fn pieces(&self, mut choose: impl FnMut(usize, Range<usize>) -> Vec<Range<usize>>) -> Self {
        let mut kept = Self::new(self.interval, self.point_count());
        for (track, (id, at)) in self.tracks.iter().enumerate() {
            for piece in choose(track, at.clone()) {
                kept.push(id.clone(), self.spots_at(piece));
            }
        }
        kept
    }
}
