//! The steady field between reservoirs: Σ w (c′ − c) = (k h²/μ) a c in each free cell.
//!
//! It is solved by conjugate gradients, with a modified incomplete Cholesky factor to speed them.

/// Of the first residual. A field in f32 keeps seven digits.
const TOLERANCE: f64 = 1e-12;
/// The share of the factor's dropped terms that joins its diagonal.
const MODIFICATION: f64 = 0.98;

/// One free cell's equation. Its neighbours are to the left, right, below and above, and one that is not free has no weight.
struct Equation {
    diagonal: f64,
    neighbours: [usize; 4],
    weights: [f64; 4],
}

impl Equation {
    fn sum(&self, sides: [usize; 2], values: &[f64]) -> f64 {
        sides.map(|side| self.weights[side] * values[self.neighbours[side]]).iter().sum()
    }
}

const EARLIER: [usize; 2] = [0, 2];
const LATER: [usize; 2] = [1, 3];

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// One over each pivot of the factor.
fn inverse_pivots(equations: &[Equation]) -> Vec<f64> {
    let mut inverses = vec![0.0; equations.len()];
    for (cell, Equation { diagonal, neighbours, weights }) in equations.iter().enumerate() {
        let taken = EARLIER.map(|side| {
            let (other, weight) = (neighbours[side], weights[side]);
            let onwards: f64 = LATER.map(|side| equations[other].weights[side]).iter().sum();
            weight * (weight + MODIFICATION * (onwards - weight)) * inverses[other]
        });
        let pivot = diagonal - taken[0] - taken[1];
        // A pocket with no reservoir has a singular system, whose solution stays at zero.
        inverses[cell] = if pivot > 0.25 * diagonal { pivot } else { diagonal.max(1e-30) }.recip();
    }
    inverses
}

fn precondition(equations: &[Equation], inverses: &[f64], residual: &[f64], out: &mut [f64]) {
    for (cell, equation) in equations.iter().enumerate() {
        out[cell] = (residual[cell] + equation.sum(EARLIER, out)) * inverses[cell];
    }
    for (cell, equation) in equations.iter().enumerate().rev() {
        out[cell] += equation.sum(LATER, out) * inverses[cell];
    }
}

/// For each node. `sink` is k h²/μ, and `around` gives a node's neighbours with their faces.
pub(super) fn solve(
    held: &[Option<f64>],
    share: &[f32],
    around: impl Fn(usize) -> [(usize, f32); 4],
    sink: f64,
) -> Vec<f64> {
    let free: Vec<usize> =
        (0..held.len()).filter(|&node| share[node] > 0.0 && held[node].is_none()).collect();
    let equation = |(cell, &node): (usize, &usize)| {
        let around = around(node).map(|(other, face)| (other, f64::from(face)));
        let places = around.map(|(other, _)| free.binary_search(&other).ok());
        let equation = Equation {
            diagonal: around.iter().map(|(_, face)| face).sum::<f64>()
                + sink.min(1e30) * f64::from(share[node]),
            neighbours: places.map(|place| place.unwrap_or(cell)),
            weights: std::array::from_fn(|side| places[side].map_or(0.0, |_| around[side].1)),
        };
        (
            equation,
            around.iter().map(|&(other, face)| face * held[other].unwrap_or(0.0)).sum::<f64>(),
        )
    };
    let (equations, mut residual): (Vec<_>, Vec<_>) = free.iter().enumerate().map(equation).unzip();
    let inverses = inverse_pivots(&equations);
    let [mut solution, mut direction, mut scratch] = [(); 3].map(|()| vec![0.0; free.len()]);
    let (goal, mut last) = (TOLERANCE.powi(2) * dot(&residual, &residual), f64::INFINITY);
    // Without rounding there could be no more steps than cells.
    for _ in 0..2 * free.len() {
        if dot(&residual, &residual) <= goal {
            break;
        }
        precondition(&equations, &inverses, &residual, &mut scratch);
        let size = dot(&residual, &scratch);
        direction.iter_mut().zip(&scratch).for_each(|(old, new)| *old = new + size / last * *old);
        for ((image, equation), own) in scratch.iter_mut().zip(&equations).zip(&direction) {
            *image = equation.diagonal * own
                - equation.sum(EARLIER, &direction)
                - equation.sum(LATER, &direction);
        }
        let length = size / dot(&direction, &scratch);
        solution.iter_mut().zip(&direction).for_each(|(value, along)| *value += length * along);
        residual.iter_mut().zip(&scratch).for_each(|(value, image)| *value -= length * image);
        last = size;
    }
    let mut field: Vec<f64> = held.iter().map(|value| value.unwrap_or(0.0)).collect();
    free.into_iter().zip(solution).for_each(|(node, value)| field[node] = value);
    field
}
