//! How many droplets share a box, and where they start.

use std::f64::consts::FRAC_PI_4;
use std::path::Path;
use std::sync::Arc;

use super::choices::PlacementKind;
use super::resolver::Resolver;
use super::value::Value;
use super::{limits, start_file};
use crate::Result;
use crate::error::refuse;

/// Discs that are dropped at random, and kept where they fit, jam at 0.547 of the area. They come near that ever more slowly.
const DENSEST_AT_RANDOM: f64 = 0.505;

#[derive(Debug, Clone)]
pub(crate) enum Placement {
    /// Droplets that repel do not overlap.
    Random,
    At(Arc<[[f64; 2]]>),
}

/// The share of a box that so many discs would cover, with no overlap.
pub(super) fn area_fraction(droplets: usize, diameter: f64, side: f64) -> f64 {
    droplets as f64 * FRAC_PI_4 * (diameter / side).powi(2)
}

pub(super) fn check_room_at_random(droplets: usize, diameter: f64, side: f64) -> Result<()> {
    let covered = area_fraction(droplets, diameter, side);
    if covered > DENSEST_AT_RANDOM {
        refuse!(
            "{droplets} droplets of diameter {diameter} cover {covered:.2} of a box of {side}, too dense for random starts that do not overlap, whose limit is 0.5: use --placement lattice, or a larger box"
        );
    }
    Ok(())
}

pub(super) fn read(resolver: &mut Resolver, side: f64) -> Result<(usize, Placement)> {
    resolver.at_most_one(&["start", "start_file", "placement"])?;
    let listed = match resolver.given.get("start_file") {
        Some(path) => Some(start_file::read(Path::new(&path.to_string()))?),
        None => resolver.pairs("start")?,
    };
    let implied = listed.as_ref().map_or(1, Vec::len);
    if implied > limits::DROPLETS {
        refuse!(
            "{implied} start positions are over the limit of {} droplets: give fewer",
            limits::DROPLETS
        );
    }
    let droplets =
        resolver.count("droplets", implied as u64, 1..=limits::DROPLETS as u64)? as usize;
    if listed.is_none() && (droplets > 1 || resolver.given.has("placement")) {
        let placement = match resolver.choice("placement")? {
            PlacementKind::Random => Placement::Random,
            PlacementKind::Lattice => Placement::At(lattice(droplets, side)),
        };
        return Ok((droplets, placement));
    }
    let starts = listed.unwrap_or(vec![[0.0; 2]]);
    if starts.len() != droplets {
        refuse!(
            "droplets = {droplets}, but start gives {implied} of their positions: give one for each, or use placement"
        );
    }
    if let Some([x, y]) =
        starts.iter().find(|start| start.iter().any(|value| value.abs() > side / 2.0))
    {
        refuse!(
            "start = {x},{y} is outside the box: keep both within ±{}, or raise box",
            side / 2.0
        );
    }
    resolver.keep("start", Value::from_pairs(&starts));
    Ok((droplets, Placement::At(starts.into())))
}

/// The centres of equal rectangles, as near to squares as the count allows, row by row.
fn lattice(droplets: usize, side: f64) -> Arc<[[f64; 2]]> {
    let columns = (droplets as f64).sqrt().ceil() as usize;
    let rows = droplets.div_ceil(columns);
    let centre = |index: usize, of: usize| side * ((index as f64 + 0.5) / of as f64 - 0.5);
    (0..droplets)
        .map(|index| [centre(index % columns, columns), centre(index / columns, rows)])
        .collect()
}
