//! Removes the motion that the tracks share, such as that of a flow or of the stage.

use std::collections::HashMap;
use std::ops::Range;

use super::quality::Rotations;
use super::set::TrackSet;
use crate::Result;
use crate::error::refuse;
use crate::model::Position;
use crate::number_format::listed;

/// What was subtracted.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Drift {
    pub velocity: Position,
    /// The share of the tracks' own MSD that went with it.
    pub loss: f64,
}

/// Displacements summed over tracks, and the frames that they took.
#[derive(Default, Clone, Copy)]
struct Motion {
    shift: Position,
    frames: f64,
    tracks: usize,
}

impl Motion {
    fn add(&mut self, from: Position, to: Position, frames: i64) {
        self.shift = [0, 1].map(|axis| self.shift[axis] + to[axis] - from[axis]);
        self.frames += frames as f64;
        self.tracks += 1;
    }

    fn velocity(&self) -> Position {
        self.shift.map(|shift| shift / self.frames)
    }
}

impl TrackSet {
    /// A copy in which each recording of several tracks has lost its rotation and its drift.
    pub fn without_shared_motion(&self, rotations: &Rotations) -> Self {
        let mut free = self.without_points(&[]);
        rotations.undo(&mut free);
        for tracks in
            free.recordings().into_values().filter(|tracks| tracks.len() > 1).collect::<Vec<_>>()
        {
            free.subtract_mean_step(&tracks);
        }
        free
    }

    /// Removes each recording's own drift.
    pub fn subtract_drift(&mut self, warnings: &mut Vec<String>) -> Result<Drift> {
        let (recordings, lone): (Vec<_>, Vec<_>) =
            self.recordings().into_iter().partition(|(_, tracks)| tracks.len() > 1);
        if recordings.is_empty() {
            refuse!(
                "--subtract-drift needs two tracks or more in a recording: it would remove all the motion of one"
            );
        }
        warnings.extend((!lone.is_empty()).then(|| {
            let names = listed(lone.iter().map(|(name, _)| name));
            format!("a recording of one track keeps its drift, which cannot be told from its swimming: {names}")
        }));
        let (mut overall, mut shared) = (Motion::default(), 0);
        for tracks in recordings.into_iter().map(|(_, tracks)| tracks).collect::<Vec<_>>() {
            let (motion, shared_frames) = self.subtract_mean_step(&tracks);
            overall.shift = [0, 1].map(|axis| overall.shift[axis] + motion.shift[axis]);
            (overall.frames, overall.tracks) =
                (overall.frames + motion.frames, overall.tracks + motion.tracks);
            shared += shared_frames;
        }
        // The mean of n independent swimmers takes 1/n of each one's own MSD with it.
        let loss = shared as f64 / overall.tracks as f64;
        if loss > 0.02 {
            warnings.push(format!(
                "few tracks share each frame, so subtracting their mean step also takes about \
                 {:.0}% off their own MSD",
                100.0 * loss
            ));
        }
        let velocity = overall.velocity().map(|velocity| velocity / self.interval);
        Ok(Drift { velocity, loss })
    }

    /// Subtracts the running sum of these tracks' mean step. Returns their whole motion, and the
    /// number of frames that several of them reach.
    ///
    /// A step that only one track makes says nothing about drift, so the mean velocity stands in.
    fn subtract_mean_step(&mut self, tracks: &[Range<usize>]) -> (Motion, usize) {
        let rows = || tracks.iter().cloned().flatten();
        let mut seen: Vec<i64> = rows().map(|row| self.frames[row]).collect();
        seen.sort_unstable();
        seen.dedup();
        let place: HashMap<i64, usize> = seen.iter().copied().zip(0..).collect();
        let (mut arrivals, mut overall) = (vec![Motion::default(); seen.len()], Motion::default());
        for end in tracks.iter().flat_map(|at| at.start + 1..at.end) {
            let (from, to) = (self.points[end - 1], self.points[end]);
            let (frames, now) = (self.frames[end] - self.frames[end - 1], place[&self.frames[end]]);
            overall.add(from, to, frames);
            if seen[now - 1] == self.frames[end - 1] {
                arrivals[now].add(from, to, frames);
            }
        }
        let mut drift = vec![[0.0; 2]; seen.len()];
        for now in 1..seen.len() {
            let velocity =
                if arrivals[now].tracks > 1 { arrivals[now] } else { overall }.velocity();
            let frames = (seen[now] - seen[now - 1]) as f64;
            drift[now] = [0, 1].map(|axis| drift[now - 1][axis] + velocity[axis] * frames);
        }
        for row in rows() {
            let ([x, y], shift) = (self.points[row], drift[place[&self.frames[row]]]);
            self.points[row] = [x - shift[0], y - shift[1]];
        }
        (overall, arrivals.iter().filter(|motion| motion.tracks > 1).count())
    }
}
