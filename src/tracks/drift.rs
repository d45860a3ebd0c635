//! Removes the motion that the tracks share, such as that of a flow or of the stage.

use std::collections::HashMap;

use super::Table;
use crate::Result;
use crate::analysis::Point;
use crate::error::refuse;

/// Displacements summed over tracks, and the frames that they took.
#[derive(Default, Clone, Copy)]
struct Motion {
    shift: Point,
    frames: f64,
    tracks: usize,
}

impl Motion {
    fn add(&mut self, from: Point, to: Point, frames: i64) {
        self.shift = [0, 1].map(|axis| self.shift[axis] + to[axis] - from[axis]);
        self.frames += frames as f64;
        self.tracks += 1;
    }

    fn velocity(&self) -> Point {
        self.shift.map(|shift| shift / self.frames)
    }
}

impl Table {
    /// Subtracts the running sum of the tracks' mean step, and gives the mean drift velocity.
    ///
    /// A step that only one track makes says nothing about drift, so the mean velocity stands in.
    pub fn subtract_drift(&mut self) -> Result<Point> {
        if self.tracks.len() < 2 {
            refuse!(
                "--subtract-drift needs two tracks or more: it would remove all the motion of one"
            );
        }
        let mut seen = self.frames.clone();
        seen.sort_unstable();
        seen.dedup();
        let place: HashMap<i64, usize> = seen.iter().copied().zip(0..).collect();
        let (mut arrivals, mut overall) = (vec![Motion::default(); seen.len()], Motion::default());
        for end in self.tracks.iter().flat_map(|(_, at)| at.start + 1..at.end) {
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
        for (point, frame) in self.points.iter_mut().zip(&self.frames) {
            let shift = drift[place[frame]];
            *point = [point[0] - shift[0], point[1] - shift[1]];
        }
        // The mean of n independent swimmers takes 1/n of each one's own MSD with it.
        let shared = arrivals.iter().filter(|motion| motion.tracks > 1).count();
        let loss = shared as f64 / overall.tracks as f64;
        if loss > 0.02 {
            self.warnings.push(format!(
                "few tracks share each frame, so subtracting their mean step also takes about \
                 {:.0}% off their own MSD",
                100.0 * loss
            ));
        }
        Ok(overall.velocity().map(|velocity| velocity / self.interval))
    }
}
