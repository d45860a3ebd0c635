//! The tracks with their trail, and the ticks in which the response counts time.

use super::Observed;
use super::sources::Sources;
use crate::fit::hull::Hull;
use crate::fit::paths::Path;

/// Radii. Finer frames are taken several to a step, which is called a tick.
const SHORTEST_STEP: f64 = 0.65;
/// Radii of the chord that gives the heading.
const HEADING: f64 = 2.4;
/// Radii of path after which a neighbour's trail is old, and so apart from the neighbour itself.
const OLD: f64 = 8.0;
/// Radii of path between which a droplet's own trail is young. Its freshest acts through the recent motion.
const OWN_YOUNG: [f64; 2] = [6.0, 20.0];

/// In ticks.
pub(super) struct Ages {
    pub old: usize,
    pub own: [usize; 2],
}

/// The tracks with their trail, in radii and frames.
pub(super) struct Recordings<'a> {
    pub paths: &'a [Path],
    pub sources: Sources,
    pub outlines: &'a [Hull],
    pub speed: f64,
    /// The frames of a step, and of the chord that gives the heading.
    pub tick: usize,
    pub chord: usize,
    pub ages: Ages,
}

impl<'a> Recordings<'a> {
    pub fn new(&Observed { paths, outlines, scales, .. }: &Observed<'a>) -> Self {
        let speed = scales.speed;
        let tick = ((SHORTEST_STEP / speed) as usize).max(1);
        let ticks = |radii: f64| ((radii / (speed * tick as f64)).round() as usize).max(2);
        Self {
            paths,
            sources: Sources::new(paths, outlines, speed),
            outlines,
            speed,
            tick,
            chord: ticks(HEADING) * tick,
            ages: Ages { old: ticks(OLD), own: OWN_YOUNG.map(ticks) },
        }
    }

    /// Whether any dish has two tracks.
    pub fn has_neighbours(&self) -> bool {
        let mut first_tracks = vec![None; self.sources.spans.len()];
        self.paths
            .iter()
            .any(|path| *first_tracks[path.dish].get_or_insert(path.track) != path.track)
    }

    /// The radii that are swum in a tick.
    pub fn step_length(&self) -> f64 {
        self.speed * self.tick as f64
    }
}

/// At most `count` of them, evenly spread.
pub(super) fn sample<T>(all: &[T], count: usize) -> impl Iterator<Item = &T> {
    let count = count.min(all.len());
    (0..count).map(move |place| &all[place * all.len() / count])
}
