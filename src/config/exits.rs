//! The shapes that take droplets out of a run.

use super::grid::Placement;
use super::resolver::Resolver;
use super::value::Value;
use crate::geometry::Geometry;
use crate::model::{Domain, Parameters, Position};
use crate::number_format::readable;
use crate::shapes::{MOST_PIECES, Piece, Written, outline, parse_list, pointing_at};
use crate::{Error, Result};

/// An exit's number is stored in a byte.
const MOST_EXITS: usize = 64;
/// As a share of a box: how far beyond its edges the outlines have images, at least.
const MARGIN: f64 = 0.25;
/// Radii from an outline within which a start counts as inside.
const ON_OUTLINE: f64 = 1e-6;

#[derive(Debug, Clone)]
pub(crate) struct Exits {
    pub shapes: Vec<Written>,
    /// Of all their outlines and of those outlines' images, each with its exit's number.
    pub pieces: Vec<(Piece, u8)>,
    domain: Domain,
}

impl Exits {
    /// For a picture, which shows a periodic box only once.
    pub fn contain(&self, at: [f64; 2]) -> bool {
        self.shapes.iter().any(|exit| exit.shape.contains(at))
    }

    /// The pieces that are no images.
    pub fn outlines(&self) -> impl Iterator<Item = &Piece> + Clone {
        let pieces = self.pieces.iter().map(|(piece, _)| piece);
        pieces.filter(|piece| self.domain.folded(self.domain.clamp(piece.middle)) == piece.middle)
    }

    /// The first exit that holds a point.
    pub fn holding(&self, at: Position) -> Option<usize> {
        let at = self.domain.folded(at);
        // Just off a wall, where a shape that ends on it is unambiguous.
        let probe = self.domain.clamp(at.map(|along| along * (1.0 - 1e-12) + 1e-12));
        let touched = self.pieces.iter().find(|(piece, _)| piece.distance(at) < ON_OUTLINE);
        let inside = self.shapes.iter().position(|written| written.shape.contains(probe));
        inside.or(touched.map(|&(_, exit)| exit.into()))
    }
}

/// `starts` are those that the settings fix. Random ones avoid the exits.
pub(super) fn read(
    resolver: &mut Resolver,
    geometry: &Geometry,
    starts: &Placement,
    (points, dt): (&[Parameters], f64),
) -> Result<Option<Exits>> {
    let Some(text) = resolver.given.get("exit").map(Value::joined) else { return Ok(None) };
    let domain = geometry.domain();
    let refusal = |message: String| Error::input(format!("exit: {message}"));
    let at = |written: &Written, fault: &str| refusal(pointing_at(&text, written.place, fault));
    let shapes = parse_list(&text).map_err(refusal)?;
    if let Some(extra) = shapes.get(MOST_EXITS) {
        return Err(at(extra, &format!("there are over {MOST_EXITS} exits: join some with +")));
    }
    let step = |point: &Parameters| {
        2.0 * (point.speed + point.gravity) * dt + 8.0 * (point.epsilon * dt).sqrt()
    };
    let (mut pieces, longest_step) = (Vec::new(), points.iter().map(step).fold(0.0, f64::max));
    for (exit, written) in (0..).zip(&shapes) {
        let own = outline(&written.shape, domain).map(|own| with_images(own, domain, longest_step));
        let Some(own) = own.filter(|own| pieces.len() + own.len() <= MOST_PIECES) else {
            let fault = format!(
                "the outlines pass their limit of {MOST_PIECES} segments and arcs: use simpler shapes"
            );
            return Err(at(written, &fault));
        };
        let depth = depth_in(geometry, &own, longest_step);
        if own.is_empty() || depth <= 0.0 {
            let fault = "this exit has no edge that a droplet can reach, so it is empty, fills all space or lies behind a wall: move it, or remove it";
            return Err(at(written, fault));
        }
        if depth < longest_step / 2.0 {
            resolver.warnings.push(format!(
                "exit {exit} reaches only {} into the liquid, so a droplet can bounce off the wall behind it within one step, and be missed: deepen it, or lower dt",
                readable(depth, 2)
            ));
        }
        pieces.extend(own.into_iter().map(|piece| (piece, exit)));
    }
    let exits = Exits { shapes, pieces, domain };
    if let Placement::At(starts) = starts
        && let Some(([x, y], exit)) = starts.iter().find_map(|&at| Some((at, exits.holding(at)?)))
    {
        let fault = format!("the start at {x},{y} is inside this exit: move one of them");
        return Err(at(&exits.shapes[exit], &fault));
    }
    resolver.keep("exit", super::arena::written(&exits.shapes));
    Ok(Some(exits))
}

/// How far an outline gets from an arena's walls, beyond the clearance and up to `limit`. Other walls have images instead.
fn depth_in(geometry: &Geometry, pieces: &[Piece], limit: f64) -> f64 {
    let (Geometry::Arena(_), clearance) = (geometry, geometry.clearance()) else {
        return f64::INFINITY;
    };
    let points = pieces.iter().flat_map(|piece| {
        let count = (10.0 * piece.length()).clamp(16.0, 1e5);
        (0..count as usize).map(move |point| piece.at((point as f64 + 0.5) / count))
    });
    let (mut deepest, limit) = (0f64, limit.max(ON_OUTLINE));
    for at in points.filter(|&at| geometry.is_liquid(at)) {
        deepest = deepest.max(geometry.wall_distance(at, clearance + 2.0 * limit) - clearance);
        if deepest >= limit {
            break;
        }
    }
    deepest
}

/// With their images in the walls, or in the next periodic boxes, as far as a step that is this long can reach.
fn with_images(pieces: Vec<Piece>, domain: Domain, longest_step: f64) -> Vec<Piece> {
    let images = |[x, y]: [&[[f64; 2]]; 2], reach: f64| {
        let each = x.iter().flat_map(|x| y.iter().map(move |y| ([x[0], y[0]], [x[1], y[1]])));
        let all = each
            .flat_map(|(signs, shift)| pieces.iter().map(move |piece| piece.image(signs, shift)));
        all.filter(|piece| piece.middle.iter().all(|at| at.abs() - piece.reach < reach)).collect()
    };
    // Along each axis, an image is a sign and a shift.
    let own = [1.0, 0.0];
    match domain {
        Domain::Plane | Domain::Arena { .. } => pieces,
        Domain::AboveWall => images([&[own], &[own, [-1.0, 0.0]]], f64::INFINITY),
        Domain::Box { side, .. } => {
            let sign = if domain.period().is_some() { 1.0 } else { -1.0 };
            images([&[own, [sign, side], [sign, -side]]; 2], side * (0.5 + MARGIN) + longest_step)
        }
    }
}
