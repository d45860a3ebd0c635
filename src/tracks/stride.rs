//! Tracks of which only every n-th frame was saved, perhaps with the first or the last one too.

use std::ops::Range;

use super::set::TrackSet;
use super::track::Track;
use crate::number_format::{counted, listed, tidy};

/// Fewer steps could share a length by chance.
const LEAST_STEPS: usize = 8;
/// Apart from their first and last, at most one in this many of the tracks' steps may be off the stride.
const STEPS_PER_STRAY: usize = 20;

impl TrackSet {
    /// Makes every n-th frame one frame. Gives a warning if points in between had to be left out.
    pub fn count_saved_frames(&mut self) -> Option<String> {
        let warning = self.stride_with_strays().map(|stride| self.drop_strays(stride));
        let stride = Track::common_stride(&self.iter().map(|(_, track)| track).collect::<Vec<_>>());
        if stride > 1 {
            self.frames.iter_mut().for_each(|frame| *frame = frame.div_euclid(stride as i64));
            self.interval = tidy(self.interval * stride as f64);
        }
        warning
    }

    fn frames_to(&self, end: usize) -> u64 {
        self.frames[end].abs_diff(self.frames[end - 1])
    }

    /// The usual step in frames, if a few lone points hide it.
    fn stride_with_strays(&self) -> Option<u64> {
        let ends = |at: &Range<usize>| at.start + 1..at.end;
        let steps = self.tracks.iter().flat_map(|(_, at)| ends(at)).map(|end| self.frames_to(end));
        // The majority vote of Boyer and Moore, which needs no memory.
        let (stride, _) = steps.clone().fold((1, 0), |(leader, lead), step| match lead {
            0 => (step, 1),
            _ => (leader, if step == leader { lead + 1 } else { lead - 1i64 }),
        });
        let all = self.point_count() - self.tracks.len();
        let usual = steps.filter(|&step| step == stride).count();
        if stride == 1 || usual < LEAST_STEPS || 2 * usual <= all {
            return None;
        }
        let (mut off, mut inner) = (0, 0);
        for (_, at) in &self.tracks {
            let mut in_a_row = 0;
            for end in ends(at) {
                let is_off = !self.frames_to(end).is_multiple_of(stride);
                in_a_row = if is_off { in_a_row + 1 } else { 0 };
                // That is a stretch at another rate, and no lone point.
                if in_a_row > 2 {
                    return None;
                }
                off += usize::from(is_off);
                inner += usize::from(is_off && end > at.start + 1 && end + 1 < at.end);
            }
        }
        (off > 0 && inner * STEPS_PER_STRAY <= all).then_some(stride)
    }

    /// Leaves out each point that is off the stride of both neighbours, and cuts a track where its rhythm shifts.
    fn drop_strays(&mut self, stride: u64) -> String {
        let mut kept = Self::new(self.interval, self.point_count());
        let (mut strays, mut cuts) = (Vec::new(), 0);
        for (id, at) in &self.tracks {
            let is_on = |end: usize| {
                (at.start + 1..at.end).contains(&end) && self.frames_to(end).is_multiple_of(stride)
            };
            let (on, off): (Vec<usize>, Vec<usize>) =
                at.clone().partition(|&place| is_on(place) || is_on(place + 1));
            strays.extend(off.into_iter().map(|place| (id, self.frames[place])));
            let in_step = |a: &usize, b: &usize| {
                self.frames[*a].abs_diff(self.frames[*b]).is_multiple_of(stride)
            };
            for (index, piece) in on.chunk_by(in_step).enumerate() {
                kept.push(
                    id.clone(),
                    piece.iter().flat_map(|&place| self.spots_at(place..place + 1)),
                );
                cuts += usize::from(index > 0);
            }
        }
        let places =
            listed(strays.iter().map(|(id, frame)| format!("frame {frame} of track {id}")));
        let done = [
            (!strays.is_empty()).then(|| {
                format!("Left out {} in between: {places}", counted(strays.len(), "point"))
            }),
            (cuts > 0).then(|| format!("Made {} where that rhythm shifts", counted(cuts, "cut"))),
        ];
        let done: Vec<String> = done.into_iter().flatten().collect();
        *self = kept;
        format!("one frame in {stride} was saved. {}", done.join(". "))
    }
}
