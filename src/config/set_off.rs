//! The directions in which `--launch` sets droplets off.

use super::resolver::Resolver;
use super::value::{Value, number};
use crate::Result;
use crate::model::{MissingTrail, Parameters};

#[derive(Debug, Clone)]
pub(crate) struct SetOff {
    /// In degrees: one for all, or one for each droplet of a box.
    directions: Vec<f64>,
    /// For each parameter point.
    pushes: Vec<MissingTrail>,
}

/// How one droplet sets off.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Launched {
    /// A motor's, in 2³² parts of a turn.
    pub heading: u32,
    pub direction: [f64; 2],
    pub push: MissingTrail,
}

impl Launched {
    /// A step's kick, with this push.
    #[inline(never)]
    pub fn added_to(&self, kick: [f64; 2], step: u32) -> [f64; 2] {
        let length = self.push.at(step);
        [0, 1].map(|axis| kick[axis] + self.direction[axis] * length)
    }
}

impl SetOff {
    pub(super) fn launched(&self, point: usize, droplet: usize) -> Launched {
        let degrees = self.directions[droplet % self.directions.len()];
        let (sin, cos) = degrees.to_radians().sin_cos();
        let heading = (degrees / 360.0 * 4_294_967_296.0).round() as i64 as u32;
        Launched { heading, direction: [cos, sin], push: self.pushes[point] }
    }
}

pub(super) fn read(
    resolver: &mut Resolver,
    points: &[Parameters],
    (per_box, dt): (usize, f64),
) -> Result<Option<SetOff>> {
    let directions = match resolver.given.get("launch").map(Value::unwrapped) {
        None => return Ok(None),
        Some(Value::Text(text)) => {
            text.split([',', ';']).map(|item| number("launch", item)).collect()
        }
        Some(Value::List(items)) => items.iter().map(|item| item.number("launch")).collect(),
        Some(value) => value.number("launch").map(|degrees| vec![degrees]),
    }?;
    if ![1, per_box].contains(&directions.len()) {
        let each = if per_box > 1 {
            format!(", or one for each of the {per_box} droplets")
        } else {
            String::new()
        };
        return Err(resolver.bad("launch", format!("give one angle in degrees{each}")));
    }
    if directions.iter().any(|degrees| degrees.abs() > 360.0) {
        return Err(
            resolver.bad("launch", "give degrees from −360 to 360, anticlockwise from the x axis")
        );
    }
    if points.iter().all(|point| point.speed == 0.0) {
        return Err(resolver
            .bad("launch", "these droplets do not swim, so they have no direction: remove it"));
    }
    resolver.keep("launch", Value::numbers(&directions));
    let pushes = points.iter().map(|point| MissingTrail::new(point, dt)).collect();
    Ok(Some(SetOff { directions, pushes }))
}
