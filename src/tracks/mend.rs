//! The repairs that a user can ask for. None is made unasked.

use std::ops::Range;

use super::quality::{self, Jumps, Repeats};
use super::set::{Spot, TrackSet};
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
        if mending.drop_interpolated {
            let places = quality::filled_in_points(tracks).unwrap_or_default();
            done.push(format!("--drop-interpolated left out {}", counted(places.len(), "point")));
            *tracks = tracks.without_points(&places);
            // Tracks that were filled in to a finer clock are back on their own.
            self.warnings.extend(tracks.count_saved_frames());
        }
        if mending.drop_repeats {
            done.push(tracks.drop_repeats()?);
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
            let immobile = quality::immobile_tracks(tracks, &Jumps::find(tracks));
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
    fn drop_repeats(&mut self) -> Result<String> {
        let repeats = Repeats::find(self);
        let [least, usual, most] = repeats.clock_ratios(self);
        if most > 1.02 * least {
            refuse!(
                "--drop-repeats finds cameras of different rates, with {} to {} stored frames for each real one: analyse those recordings apart",
                short(least),
                short(most)
            );
        }
        *self = repeats.remove_from(self);
        if self.is_empty() {
            refuse!("--drop-repeats leaves no track with two points: check the columns of x and y");
        }
        let clock = format!(", and restored the camera's frame interval, {}", short(self.interval));
        let clock = if usual > 1.0 { &clock } else { "" };
        Ok(format!("--drop-repeats left out {}{clock}", counted(repeats.places.len(), "point")))
    }

    /// The spots at these places, but for those `left_out`, which must rise.
    pub(super) fn spots_without(
        &self,
        at: Range<usize>,
        left_out: &[usize],
    ) -> impl Iterator<Item = Spot> {
        let mut left_out =
            left_out[left_out.partition_point(|&place| place < at.start)..].iter().peekable();
        let spots = at.clone().zip(self.spots_at(at));
        spots
            .filter_map(move |(place, spot)| left_out.next_if_eq(&&place).is_none().then_some(spot))
    }

    /// A copy with gaps at these places, which must rise.
    pub(super) fn without_points(&self, places: &[usize]) -> Self {
        let mut kept = Self::new(self.interval, self.point_count());
        for (id, at) in &self.tracks {
            kept.push(id.clone(), self.spots_without(at.clone(), places));
        }
        kept
    }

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
        let (pieces, cuts) = self.cut_where(|_| true, |end| is_bad(self.step(end)));
        let lost = self.point_count() - pieces.point_count();
        *self = pieces;
        [counted(cuts, "cut"), counted(lost, "point")]
    }

    /// The tracks that are kept, in pieces between the steps that end at a cut, and the number of cuts.
    pub(super) fn cut_where(
        &self,
        is_kept: impl Fn(usize) -> bool,
        is_cut: impl Fn(usize) -> bool,
    ) -> (Self, usize) {
        let mut cuts = 0;
        let pieces = self.pieces(|track, at| {
            if !is_kept(track) {
                return Vec::new();
            }
            let edges: Vec<usize> = [at.start]
                .into_iter()
                .chain((at.start + 1..at.end).filter(|&end| is_cut(end)))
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
        (pieces, cuts)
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
