//! Where droplets move.

use crate::choice::choices;

/// (x, y).
pub(crate) type Position = [f64; 2];

/// A rectangle along the axes.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Bounds {
    pub low: Position,
    pub high: Position,
}

impl Bounds {
    /// A square centred on the origin.
    pub fn square(side: f64) -> Self {
        Self { low: [-side / 2.0; 2], high: [side / 2.0; 2] }
    }

    pub fn around(points: impl IntoIterator<Item = Position>) -> Self {
        let empty = Self { low: [f64::MAX; 2], high: [f64::MIN; 2] };
        points.into_iter().fold(empty, |Self { low, high }, [x, y]| Self {
            low: [low[0].min(x), low[1].min(y)],
            high: [high[0].max(x), high[1].max(y)],
        })
    }

    pub fn sides(self) -> [f64; 2] {
        [0, 1].map(|axis| self.high[axis] - self.low[axis])
    }

    pub fn centre(self) -> Position {
        [0, 1].map(|axis| (self.low[axis] + self.high[axis]) / 2.0)
    }

    /// Anticlockwise from the lower left.
    pub fn corners(self) -> [Position; 4] {
        [self.low, [self.high[0], self.low[1]], self.high, [self.low[0], self.high[1]]]
    }

    /// The point at these shares of its sides.
    pub fn at(self, shares: [f64; 2]) -> Position {
        [0, 1].map(|axis| self.centre()[axis] + self.sides()[axis] * (shares[axis] - 0.5))
    }

    /// With this margin all round.
    pub fn widened(self, margin: f64) -> Self {
        Self { low: self.low.map(|at| at - margin), high: self.high.map(|at| at + margin) }
    }

    /// The part that lies in both, if there is one.
    pub fn overlap(self, other: Self) -> Option<Self> {
        let low = [0, 1].map(|axis| self.low[axis].max(other.low[axis]));
        let high = [0, 1].map(|axis| self.high[axis].min(other.high[axis]));
        (low[0] <= high[0] && low[1] <= high[1]).then_some(Self { low, high })
    }
}

/// The kind and the size of the space. An arena's own walls are in its `Geometry`.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) enum Domain {
    #[default]
    Plane,
    /// y ≥ 0. The wall reflects droplets, and the chemical by the trail's mirror image.
    AboveWall,
    /// A square centred on the origin.
    Box { side: f64, boundary: Boundary },
    /// Liquid of any shape. Its width is four times its area over its perimeter: a square's side, or a dish's diameter.
    Arena { bounds: Bounds, width: f64 },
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

    /// The length past which walls limit the motion, if they hold the droplets in.
    pub fn confinement(self) -> Option<f64> {
        if let Self::Arena { width, .. } = self { Some(width) } else { self.confining_side() }
    }

    /// Of a box or an arena.
    pub fn bounds(self) -> Option<Bounds> {
        match self {
            Self::Box { side, .. } => Some(Bounds::square(side)),
            Self::Arena { bounds, .. } => Some(bounds),
            Self::Plane | Self::AboveWall => None,
        }
    }

    /// The distance after which a periodic box repeats.
    pub fn period(self) -> Option<f64> {
        if let Self::Box { side, boundary: Boundary::Periodic } = self { Some(side) } else { None }
    }

    /// Where the straight walls of a box or a half plane are along x and along y: the lower, and the upper. One that is absent is infinitely far.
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
        match self {
            Self::Box { side, boundary } => Self::Box { side: side * radius, boundary },
            Self::Arena { bounds, width } => Self::Arena {
                bounds: Bounds::around(bounds.corners().map(|at| at.map(|along| along * radius))),
                width: width * radius,
            },
            Self::Plane | Self::AboveWall => self,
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
