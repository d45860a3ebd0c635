//! One track, with or without gaps.

use crate::model::Position;

pub(crate) fn displacement(from: Position, to: Position) -> Position {
    [to[0] - from[0], to[1] - from[1]]
}

pub(crate) fn square_distance(from: Position, to: Position) -> f64 {
    let [x, y] = displacement(from, to);
    x * x + y * y
}

pub(crate) fn dot(a: Position, b: Position) -> f64 {
    a[0] * b[0] + a[1] * b[1]
}

/// The finite positions of one droplet, in the order of time.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Track<'a> {
    pub points: &'a [Position],
    /// The frame of each point, if any frame is missing.
    pub frames: Option<&'a [i64]>,
}

impl<'a> Track<'a> {
    pub fn gapless(points: &'a [Position]) -> Self {
        Self { points, frames: None }
    }

    /// `frames` must rise.
    pub fn new(points: &'a [Position], frames: &'a [i64]) -> Self {
        let listed = Self { points, frames: Some(frames) };
        if listed.span() + 1 == points.len() as u64 { Self::gapless(points) } else { listed }
    }

    /// The first `count` points, or all that there are.
    pub fn head(&self, count: usize) -> Self {
        let count = count.min(self.points.len());
        Self { points: &self.points[..count], frames: self.frames.map(|frames| &frames[..count]) }
    }

    /// Frames from the first point to the last.
    pub fn span(&self) -> u64 {
        match self.frames {
            Some([first, .., last]) => last.abs_diff(*first),
            _ => self.points.len().saturating_sub(1) as u64,
        }
    }

    /// What is left after the first `frames` frames.
    pub fn after(&self, frames: u64) -> Self {
        let skipped = match self.frames {
            Some(all) => all.partition_point(|frame| frame.abs_diff(all[0]) < frames),
            None => self.points.len().min(frames as usize),
        };
        Self { points: &self.points[skipped..], frames: self.frames.map(|all| &all[skipped..]) }
    }

    /// The position this many frames after the first, if it was seen.
    pub fn at(&self, age: u64) -> Option<Position> {
        let index = match self.frames {
            Some(frames) => frames.binary_search(&(frames.first()? + age as i64)).ok()?,
            None => age as usize,
        };
        self.points.get(index).copied()
    }

    /// Takes every `lag`-th frame, counted back from the last as in the paper. Visits each stretch of
    /// two or more such points with none missing, and gives the frames that lie before it.
    #[inline(always)]
    pub fn stretches(
        &self,
        lag: u64,
        stretch: &mut Vec<Position>,
        mut visit: impl FnMut(&[Position], u64),
    ) {
        stretch.clear();
        let Some(frames @ &[first, .., last]) = self.frames else {
            let skipped = self.span() % lag;
            stretch.extend(self.points.iter().skip(skipped as usize).step_by(lag as usize));
            if stretch.len() > 1 {
                visit(stretch, skipped);
            }
            return;
        };
        let mut finish = |stretch: &mut Vec<Position>, missing: i64| {
            if stretch.len() > 1 {
                stretch.reverse();
                visit(stretch, (missing + lag as i64).abs_diff(first));
            }
            stretch.clear();
        };
        let (mut wanted, mut end) = (last, frames.len());
        while end > 0 {
            // Frames are distinct, so the wanted one is at most `lag` entries back.
            let start = end.saturating_sub(lag as usize + 1);
            end = start + frames[start..end].partition_point(|&frame| frame <= wanted);
            let Some(&found) = frames[..end].last() else { break };
            if found == wanted {
                stretch.push(self.points[end - 1]);
                wanted -= lag as i64;
            } else {
                finish(stretch, wanted);
                wanted -= wanted.abs_diff(found).next_multiple_of(lag) as i64;
            }
        }
        finish(stretch, wanted);
    }

    /// The largest number that divides every step in frames of these tracks.
    pub fn common_stride(tracks: &[Self]) -> u64 {
        let stride = |track: &Self| match track.frames {
            Some(frames) => frames.windows(2).map(|pair| pair[1].abs_diff(pair[0])).fold(0, gcd),
            None => track.span().min(1),
        };
        tracks.iter().map(stride).fold(0, gcd).max(1)
    }
}

fn gcd(a: u64, b: u64) -> u64 {
    if b == 0 { a } else { gcd(b, a % b) }
}
