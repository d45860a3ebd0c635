//! How much old trail a data set has met.
//!
//! Small data sets differ in kind: one that never meets its trail says far less about μ than one that does, and its
//! summaries have another mean. So the data are compared with the replicas that met about as much.

use super::emulator::Replica;
use super::paths::{Path, square};
use super::profile::deviations;
use super::scales::Scales;
use super::seen_trail::{Kernel, SeenTrail};

/// Radii of path behind which a straight swimmer's own trail has fallen to e⁻⁹.
const BEHIND: f64 = 6.0;
/// Contacts are rounded to this, so that all data sets with no encounter are alike.
const RESOLUTION: f64 = 0.1;
/// Replicas whose contacts have a greater standard deviation differ in kind.
const MIXED: f64 = 0.5;

/// ln(1 + ∫|f|² ds), for the push f of a frozen trail that is older than that which drives the droplet. One encounter gives about 2.
pub(super) fn contact(paths: &[Path], scales: &Scales) -> f64 {
    let (delay, stride, mut pushes) =
        (scales.frames_for(BEHIND), scales.frames_for(1.0), Vec::new());
    for path in paths {
        let mut trail = SeenTrail::new(scales);
        for frame in delay..path.frames() {
            trail.lay(path.points[frame - delay], frame - delay);
            if frame % stride == 0 {
                trail.push_on(
                    path.points[frame],
                    frame,
                    &[Kernel { first_a: 1.0, mu: 0.0, decay: 0.0 }],
                    &mut pushes,
                );
            }
        }
    }
    let integral =
        pushes.into_iter().map(square).sum::<f64>() * scales.speed.powi(3) * stride as f64;
    (integral.ln_1p() / RESOLUTION).round() * RESOLUTION
}

pub(super) fn is_mixed(replicas: &[Replica]) -> bool {
    let gaps = deviations(replicas.iter().map(|replica| replica.contact));
    gaps.iter().map(|gap| gap * gap).sum::<f64>() > MIXED * MIXED * gaps.len() as f64
}

/// The `count` replicas whose contact is nearest to this one, in the order that they had.
pub(super) fn nearest(replicas: Vec<Replica>, contact: f64, count: usize) -> Vec<Replica> {
    let mut numbered: Vec<(usize, Replica)> = replicas.into_iter().enumerate().collect();
    numbered.sort_by_key(|(_, replica)| {
        ((replica.contact - contact).abs() / RESOLUTION).round() as u64
    });
    numbered.truncate(count);
    numbered.sort_by_key(|&(number, _)| number);
    numbered.into_iter().map(|(_, replica)| replica).collect()
}
