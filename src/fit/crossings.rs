//! How often droplets are on each other's trails, where their steps show no response to them.

use std::collections::HashMap;

use super::paths::Path;
use crate::model::theory::MemoryKernel;

/// Radii. Two points of one cell are about √2 apart, where fresh trail pushes hardest.
const CELL: f64 = 3.0;

/// Trail whose a has grown this much pushes a tenth as hard as fresh trail.
const FADED: f64 = 10.0;
/// The paper's droplet spends about this share of its time on its own old trail.
const OFTEN: f64 = 0.05;

/// With no `chemical` that can be believed, trail is taken to last for ever.
pub(super) fn warning(paths: &[Path], chemical: Option<MemoryKernel>) -> Option<String> {
    let lasting =
        chemical.map_or(f64::INFINITY, |kernel| (FADED / kernel.mu).min(FADED.ln() / kernel.decay));
    let crossed = share_on_others_trails(paths, lasting);
    (crossed > OFTEN).then(|| format!(
"the droplets often cross each other's trails, in {:.0}% of their frames, but no clear response to those is found, so the fit treats each as alone. If they were in separate dishes, give each dish its own file",
100.0 * crossed
))
}

/// The share of all frames in which a droplet is where another of its recording was, at most `lasting` frames before.
fn share_on_others_trails(paths: &[Path], lasting: f64) -> f64 {
    let mut spots: Vec<(i64, u32, u32)> = Vec::new();
    for (path, number) in paths.iter().zip(0..) {
        spots.extend(
            (0..path.frames()).map(|frame| (path.first_frame + frame as i64, number, frame as u32)),
        );
    }
    spots.sort_unstable();
    // Each cell's latest visitor, and the latest one before that who was another.
    let (mut visitors, mut crossed) = (HashMap::<_, [Option<(usize, i64)>; 2]>::new(), 0);
    for &(now, number, frame) in &spots {
        let path = &paths[number as usize];
        let cell = path.points[frame as usize].map(|at| (at / CELL).floor() as i64);
        let [latest, other] = visitors.entry((path.dish, cell)).or_default();
        if latest.is_some_and(|(track, _)| track != path.track) {
            *other = *latest;
        }
        *latest = Some((path.track, now));
        crossed += usize::from(other.is_some_and(|(_, then)| (now - then) as f64 <= lasting));
    }
    crossed as f64 / spots.len() as f64
}
