//! A convex outline, kept as how far it reaches in each of some directions.

use std::array::from_fn;
use std::f64::consts::TAU;
use std::sync::LazyLock;

use crate::model::Position;

/// A polygon of this many sides is within 0.5% of a circle.
pub(super) const SIDES: usize = 32;

/// The cosine and the sine of each side's normal. They are apart so that loops over the sides become vector instructions.
static NORMALS: LazyLock<[[f64; SIDES]; 2]> = LazyLock::new(|| {
    [f64::cos, f64::sin].map(|part| from_fn(|side| part(TAU * side as f64 / SIDES as f64)))
});

/// How far a point reaches along each normal.
#[inline(always)]
fn reaches([cos, sin]: &[[f64; SIDES]; 2], [x, y]: Position) -> [f64; SIDES] {
    let mut along = [0.0; SIDES];
    for side in 0..SIDES {
        along[side] = cos[side] * x + sin[side] * y;
    }
    along
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Outline([f64; SIDES]);

/// A vector turned anticlockwise by so many sides.
pub(super) fn turned([x, y]: Position, sides: usize) -> Position {
    let [cos, sin] = [0, 1].map(|part| NORMALS[part][sides]);
    [cos * x - sin * y, sin * x + cos * y]
}

impl Outline {
    pub const EMPTY: Self = Self([f64::MIN; SIDES]);

    pub fn around(points: impl Iterator<Item = Position>) -> Self {
        let (normals, mut outline) = (&*NORMALS, Self::EMPTY);
        points.for_each(|point| outline.join(&Self(reaches(normals, point))));
        outline
    }

    #[inline(always)]
    pub fn join(&mut self, other: &Self) {
        for (own, &other) in self.0.iter_mut().zip(&other.0) {
            *own = if other > *own { other } else { *own };
        }
    }

    /// Turned about the origin by so many sides, and then moved.
    pub fn placed(&self, sides: usize, shift: Position) -> Self {
        let (mut moved, twice) = (reaches(&NORMALS, shift), [self.0; 2]);
        let turned = &twice.as_flattened()[SIDES - sides..][..SIDES];
        moved.iter_mut().zip(turned).for_each(|(moved, turned)| *moved += turned);
        Self(moved)
    }

    fn widths(&self) -> [f64; SIDES / 2] {
        from_fn(|side| self.0[side] + self.0[side + SIDES / 2])
    }

    pub fn mean_width(&self) -> f64 {
        self.widths().iter().sum::<f64>() / (SIDES / 2) as f64
    }

    /// The sides of the smallest rectangle that holds it, the longer first.
    pub fn rectangle(&self) -> [f64; 2] {
        let widths = self.widths();
        let pairs = (0..SIDES / 4).map(|side| [widths[side], widths[side + SIDES / 4]]);
        let [a, b] =
            pairs.min_by(|a, b| (a[0] * a[1]).total_cmp(&(b[0] * b[1]))).unwrap_or_default();
        [a.max(b), a.min(b)]
    }

    /// The distance from a point inside to the nearest side. It is negative outside.
    pub fn clearance(&self, point: Position) -> f64 {
        let lesser = |a: f64, b: f64| if a < b { a } else { b };
        let (reached, mut least) = (reaches(&NORMALS, point), [f64::MAX; 8]);
        for (own, reached) in self.0.as_chunks::<8>().0.iter().zip(reached.as_chunks::<8>().0) {
            for lane in 0..8 {
                least[lane] = lesser(least[lane], own[lane] - reached[lane]);
            }
        }
        least.into_iter().fold(f64::MAX, lesser)
    }

    /// The corners in order, with the first again at the end.
    pub fn corners(&self) -> impl Iterator<Item = Position> {
        let [cos, sin] = turned([1.0, 0.0], 1);
        (0..=SIDES).map(move |side| {
            let (reach, next) = (self.0[side % SIDES], self.0[(side + 1) % SIDES]);
            turned([reach, (next - reach * cos) / sin], side % SIDES)
        })
    }
}
