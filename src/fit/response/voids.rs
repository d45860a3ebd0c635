//! Whether the droplets keep out of some places, as they do with pillars. They need not touch those: their own
//! chemical turns them away.
//!
//! Among paths that lie at random, the share of the ground that is over r from any of them falls as exp(−2λr).
//! Droplets that avoid each other's trails cover it more evenly still.

use super::recordings::{Recordings, sample};
use crate::fit::paths::square;
use crate::fit::profiles::control_move;
use crate::tracks::displacement;

/// The places that are tried. Each is this many radii from a source, and this deep within the outline.
const PROBES: usize = 4000;
const MOVED: f64 = 10.0;
const DEPTH: f64 = 6.0;
/// The two distances, in radii.
const REACHES: [f64; 2] = [1.0, 2.5];
/// If more of the ground than this is bare at the first, voids are common by chance.
const SPARSE: f64 = 0.35;
/// λ at the second distance, over that at the first. It is about 1.3 in an empty dish, and about 1 with pillars.
const UNEVEN: f64 = 1.1;

pub(super) fn has_voids(Recordings { paths, sources, outlines, .. }: &Recordings) -> bool {
    let (mut probes, mut bare) = (0.0, [0.0; 2]);
    for (number, source) in sample(sources.all(), PROBES).enumerate() {
        let (path, moved) = (&paths[source.path as usize], control_move(number, MOVED));
        let place = [0, 1].map(|axis| source.place[axis] + moved[axis]);
        if source.is_image || outlines[path.region].depth(place) < DEPTH {
            continue;
        }
        let mut nearest = f64::INFINITY;
        sources.visit(path.dish, (place, REACHES[1]), sources.spans[path.dish], |other| {
            nearest = nearest.min(square(displacement(other.place, place)).sqrt());
        });
        probes += 1.0;
        bare = [0, 1].map(|at| bare[at] + f64::from(nearest > REACHES[at]));
    }
    let [near, far] = [0, 1].map(|at| -(bare[at] / probes).ln() / REACHES[at]);
    bare[0] < SPARSE * probes && far < UNEVEN * near
}
