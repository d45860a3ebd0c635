//! Where droplets move.

use crate::choice::choices;

/// (x, y).
pub(crate) type Position = [f64; 2];

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) enum Domain {
    #[default]
    Plane,
    /// y ≥ 0. The wall reflects droplets, and the chemical by the trail's mirror image.
    AboveWall,
    /// A square centred on the origin.
    Box { side: f64, boundary: Boundary },
}

choices! {
    /// The edges of the grid model's box.
    Boundary {
        /// No chemical passes, the source is cut, and a step that crosses is mirrored.
        Reflecting = "reflecting",
        /// Positions are kept unwrapped.
        Periodic = "periodic",
    }
}

impl Domain {
    /// The side of a box whose walls hold the droplets in.
    pub fn confining_side(self) -> Option<f64> {
        if let Self::Box { side, boundary: Boundary::Reflecting } = self {
            Some(side)
        } else {
            None
        }
    }

    /// The distance after which a periodic box repeats.
    pub fn period(self) -> Option<f64> {
        if let Self::Box { side, boundary: Boundary::Periodic } = self { Some(side) } else { None }
    }

    /// Where the walls are along x and along y: the lower, and the upper. One that is absent is infinitely far.
    pub fn walls(self) -> [[f64; 2]; 2] {
        let open = [f64::NEG_INFINITY, f64::INFINITY];
        match self.confining_side() {
            Some(side) => [[-side / 2.0, side / 2.0]; 2],
            None if self == Self::AboveWall => [open, [0.0, open[1]]],
            None => [open; 2],
        }
    }

    /// The image of a point that lies in a periodic box.
    #[inline]
    pub fn folded(self, at: Position) -> Position {
        self.period().map_or(at, |side| at.map(|along| along - side * (along / side).round()))
    }

    /// The same domain, in units in which a radius is `radius`.
    pub fn scaled(self, radius: f64) -> Self {
        if let Self::Box { side, boundary } = self {
            Self::Box { side: side * radius, boundary }
        } else {
            self
        }
    }

    /// Undoes a rounding that took a position through a wall.
    #[inline(always)]
    pub fn clamp(self, [x, y]: Position) -> Position {
        match self.confining_side() {
            Some(side) => [x, y].map(|at| at.clamp(-side / 2.0, side / 2.0)),
            None if self == Self::AboveWall => [x, y.max(0.0)],
            None => [x, y],
        }
    }
}
