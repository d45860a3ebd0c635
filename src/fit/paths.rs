//! Tracks as the fit takes them: in radii, with a point for every frame.

use std::collections::HashMap;
use std::sync::Arc;

use crate::model::Position;
use crate::tracks::{TrackSet, displacement, dot};

/// A track is cut where more frames than this are missing in a row.
const LONGEST_GAP: i64 = 16;
/// A subset shortens its paths so that it has this many, if the data have.
const FEWEST_IN_SUBSET: usize = 8;

#[derive(Clone)]
pub(super) struct Path {
    /// A frame that was missed lies on the line between its neighbours.
    pub points: Vec<Position>,
    /// The first and the last always are.
    pub seen: Arc<[bool]>,
    pub first_frame: i64,
    /// The numbers of its recording and its track, which a long gap may have cut into several paths.
    pub recording: usize,
    pub track: usize,
    /// Paths of one dish are neighbours, and those of one region have the same walls. Both are the recording, unless
    /// that has wells or is a run.
    pub dish: usize,
    pub region: usize,
    /// Between walls, whether each frame's step is far enough from them to count.
    pub clear: Option<Arc<[bool]>>,
    /// If droplets differ or tire, the time that a replica has swum at each frame, and at one more.
    pub clock: Option<Arc<[f64]>>,
    pub is_replica: bool,
}

impl Path {
    pub fn all_of(tracks: &TrackSet, radius: f64) -> Vec<Self> {
        let (mut paths, mut recordings) = (Vec::new(), HashMap::new());
        for (track, (id, frames, points)) in tracks.dated().enumerate() {
            let (known, mut points) = (recordings.len(), points.iter());
            let recording = *recordings.entry(&id.recording).or_insert(known);
            for piece in frames.chunk_by(|earlier, later| later - earlier <= LONGEST_GAP + 1) {
                let length = (piece[piece.len() - 1] - piece[0]) as usize + 1;
                let (mut placed, mut seen) = (vec![[0.0; 2]; length], vec![false; length]);
                for (frame, point) in piece.iter().zip(points.by_ref()) {
                    let index = (frame - piece[0]) as usize;
                    (placed[index], seen[index]) = (point.map(|at| at / radius), true);
                }
                paths.push(
                    Self {
                        points: Vec::new(),
                        seen: seen.into(),
                        first_frame: piece[0],
                        recording,
                        track,
                        dish: recording,
                        region: recording,
                        clear: None,
                        clock: None,
                        is_replica: false,
                    }
                    .with(placed),
                );
            }
        }
        paths
    }

    /// Other points, seen in the same frames.
    pub fn with(&self, mut points: Vec<Position>) -> Self {
        let mut before = 0;
        for after in (1..points.len()).filter(|&frame| self.seen[frame]) {
            for frame in before + 1..after {
                let (share, way) = (
                    (frame - before) as f64 / (after - before) as f64,
                    displacement(points[before], points[after]),
                );
                points[frame] = [0, 1].map(|axis| points[before][axis] + share * way[axis]);
            }
            before = after;
        }
        self.alike(points, Arc::clone(&self.seen))
    }

    fn alike(&self, points: Vec<Position>, seen: Arc<[bool]>) -> Self {
        Self { points, seen, clear: self.clear.clone(), clock: self.clock.clone(), ..*self }
    }

    pub fn frames(&self) -> usize {
        self.points.len()
    }

    /// The displacement over `lag` frames from this one.
    pub fn chord(&self, from: usize, lag: usize) -> Position {
        displacement(self.points[from], self.points[from + lag])
    }

    /// Whether the step from this frame to the next was measured.
    pub fn has_step(&self, from: usize) -> bool {
        self.seen[from] && self.seen.get(from + 1) == Some(&true)
    }

    pub fn is_clear(&self, frame: usize) -> bool {
        self.clear.as_ref().is_none_or(|clear| clear[frame])
    }

    /// The variance of a step's noise over the usual. A replica's goes with its clock, where a real droplet's does not.
    pub fn noise_factor(&self, frame: usize) -> f64 {
        let clock = self.clock.as_ref().filter(|_| self.is_replica);
        clock.map_or(1.0, |clock| clock[frame + 1] - clock[frame])
    }

    /// The frames that a replica must swim to be filmed as this path was.
    pub fn swum_frames(&self) -> usize {
        self.clock.as_ref().map_or(self.frames(), |clock| clock[self.frames()].ceil() as usize + 1)
    }

    fn head(&self, frames: usize) -> Self {
        let end =
            self.seen[..frames.min(self.frames())].iter().rposition(|&seen| seen).unwrap_or(0);
        self.alike(self.points[..=end].to_vec(), self.seen[..=end].into())
    }
}

pub(super) fn total_frames(paths: &[Path]) -> usize {
    paths.iter().map(Path::frames).sum()
}

/// The length of the path that the median frame lies in.
pub(super) fn typical_frames(paths: &[Path]) -> usize {
    let mut lengths: Vec<usize> = paths.iter().map(Path::frames).collect();
    lengths.sort_unstable();
    let mut left = total_frames(paths) / 2;
    let holds_the_middle = |&length: &usize| {
        left = left.saturating_sub(length);
        left == 0
    };
    lengths.into_iter().find(holds_the_middle).unwrap_or(0)
}

/// About this many frames, from the starts of evenly spread paths.
pub(super) fn subset(paths: &[Path], frames: usize) -> Vec<Path> {
    let longest = frames / paths.len().min(FEWEST_IN_SUBSET);
    let available: usize = paths.iter().map(|path| path.frames().min(longest)).sum();
    let count = (paths.len() * frames).div_ceil(available).min(paths.len());
    (0..count).map(|place| paths[place * paths.len() / count].head(longest)).collect()
}

pub(super) fn cross([x, y]: Position, [u, v]: Position) -> f64 {
    x * v - y * u
}

pub(super) fn square(vector: Position) -> f64 {
    dot(vector, vector)
}

/// The unit vector, or zero.
pub(super) fn direction(vector: Position) -> Position {
    let inverse = (square(vector) + 1e-300).sqrt().recip();
    vector.map(|part| part * inverse)
}

/// The mean of `value` at each `stride`-th frame that has `span` frames after it, or NaN if none has.
pub(super) fn mean_along(
    paths: &[Path],
    span: usize,
    stride: usize,
    value: impl Fn(&Path, usize) -> f64,
) -> f64 {
    let (mut total, mut count) = (0.0, 0.0);
    for path in paths {
        for frame in (0..path.frames().saturating_sub(span)).step_by(stride.max(1)) {
            (total, count) = (total + value(path, frame), count + 1.0);
        }
    }
    total / count
}

/// The mean square displacement.
pub(super) fn msd(paths: &[Path], lag: usize) -> f64 {
    mean_along(paths, lag, lag / 4, |path, frame| square(path.chord(frame, lag)))
}
