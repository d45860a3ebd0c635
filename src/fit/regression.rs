//! Least squares for a vector as a sum of vectors, with a scalar coefficient for each. That suits any law which is
//! the same in every direction.

use nalgebra::{DMatrix, DVector};

use super::paths::square;
use crate::model::Position;
use crate::tracks::dot;

/// Each diagonal entry is raised by this share, so that regressors which repeat each other still solve.
const RIDGE: f64 = 1e-7;

#[derive(Clone)]
pub(super) struct Regression {
    /// The lower triangle of XᵀX, row by row.
    products: Vec<f64>,
    moments: Vec<f64>,
    total_square: f64,
    rows: f64,
}

pub(super) struct Solution {
    pub coefficients: Vec<f64>,
    /// The mean square of what is left.
    pub variance: f64,
}

impl Regression {
    pub fn new(regressors: usize) -> Self {
        Self {
            products: vec![0.0; regressors * (regressors + 1) / 2],
            moments: vec![0.0; regressors],
            total_square: 0.0,
            rows: 0.0,
        }
    }

    pub fn add(&mut self, regressors: &[Position], response: Position) {
        for (row, &regressor) in regressors.iter().enumerate() {
            for (product, &other) in
                self.products[row * (row + 1) / 2..][..=row].iter_mut().zip(regressors)
            {
                *product += dot(regressor, other);
            }
            self.moments[row] += dot(regressor, response);
        }
        (self.total_square, self.rows) = (self.total_square + square(response), self.rows + 1.0);
    }

    pub fn solve(&self) -> Solution {
        let count = self.moments.len();
        let entry = |row: usize, column: usize| {
            let product =
                self.products[row.max(column) * (row.max(column) + 1) / 2 + row.min(column)];
            if row == column { product * (1.0 + RIDGE) + 1e-100 } else { product }
        };
        let moments = DVector::from_column_slice(&self.moments);
        let found = DMatrix::from_fn(count, count, entry)
            .cholesky()
            .map_or_else(|| moments.map(|_| f64::NAN), |factor| factor.solve(&moments));
        Solution {
            variance: (self.total_square - found.dot(&moments)) / self.rows,
            coefficients: found.data.into(),
        }
    }
}

impl Solution {
    pub fn residual(&self, regressors: &[Position], response: Position) -> Position {
        let terms = regressors.iter().zip(&self.coefficients);
        terms.fold(response, |[x, y], ([u, v], coefficient)| {
            [x - coefficient * u, y - coefficient * v]
        })
    }
}
