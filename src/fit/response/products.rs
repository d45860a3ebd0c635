//! The sums of products of the rows' columns, group by group, and least squares on any choice of columns.

use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

use super::chemicals::Chemicals;
use super::recordings::Recordings;
use super::steps::{CONTROLS, GROUPS, Stretch, TERMS};
use super::surroundings::{Sought, Surroundings};

/// Each diagonal entry is raised by this share, so that columns which repeat each other still solve.
const RIDGE: f64 = 1e-9;

/// XᵀX across the heading, and along it.
pub(super) type Products = [DMatrix<f64>; 2];

pub(super) struct GroupedProducts {
    pub groups: Vec<Products>,
    pub total: Products,
    pub rows: usize,
}

/// The column of one of a chemical's terms. The test has one chemical only, which is number 0.
pub(super) fn column(chemical: usize, term: usize) -> usize {
    1 + CONTROLS + chemical * TERMS + term
}

impl GroupedProducts {
    /// `None` if no step can be used.
    pub fn of(
        recordings: &Recordings,
        stretches: &[Stretch],
        chemicals: &Chemicals,
        sought: Sought,
    ) -> Option<Self> {
        let of_group = |group: usize| {
            let mut around = Surroundings::new(recordings, chemicals, sought);
            let (mut products, mut count) = (None, 0);
            for stretch in stretches.iter().skip(group).step_by(GROUPS) {
                let (mut values, mut width) = ([Vec::new(), Vec::new()], 0);
                recordings.visit(stretch, &mut around, sought, |step| {
                    values.iter_mut().zip(step.rows).for_each(|(all, row)| all.extend(row));
                    width = step.rows[0].len();
                });
                let Some(rows) = values[0].len().checked_div(width) else { continue };
                let sums: &mut Products =
                    products.get_or_insert_with(|| [(); 2].map(|()| DMatrix::zeros(width, width)));
                for (sum, values) in sums.iter_mut().zip(values) {
                    let block = DMatrix::from_vec(width, rows, values);
                    sum.gemm(1.0, &block, &block.transpose(), 1.0);
                }
                count += rows;
            }
            Some((products?, count))
        };
        let (groups, counts): (Vec<Products>, Vec<usize>) =
            (0..GROUPS).into_par_iter().filter_map(of_group).unzip();
        let total = groups.iter().cloned().reduce(|[a, b], [c, d]| [a + c, b + d])?;
        Some(Self { groups, total, rows: counts.iter().sum() })
    }

    /// The standard error of a sum over the groups, from their scatter.
    pub fn error_of(&self, part: impl Fn(&Products) -> f64) -> f64 {
        let parts: Vec<f64> = self.groups.iter().map(part).collect();
        let count = parts.len() as f64;
        let mean = parts.iter().sum::<f64>() / count;
        let squares: f64 = parts.iter().map(|part| (part - mean).powi(2)).sum();
        (squares * count / (count - 1.0)).sqrt()
    }
}

/// A mixture of columns, as a weight for each.
pub(super) type Mixture = DVector<f64>;

pub(super) fn mixture_of(width: usize, columns: impl IntoIterator<Item = usize>) -> Mixture {
    let mut weights = Mixture::zeros(width);
    columns.into_iter().for_each(|column| weights[column] = 1.0);
    weights
}

/// The sum over the rows of one mixture times another.
pub(super) fn product(sums: &DMatrix<f64>, first: &Mixture, second: &Mixture) -> f64 {
    (sums * second).dot(first)
}

/// The weights of these columns whose mixture has the given sum of products with each of them: (XᵀX)⁻¹ m.
pub(super) fn solved(sums: &DMatrix<f64>, columns: &[usize], moments: &Mixture) -> Mixture {
    let mut chosen = sums.select_rows(columns).select_columns(columns);
    chosen.set_diagonal(&chosen.diagonal().map(|square| square * (1.0 + RIDGE) + 1e-30));
    let mut weights = Mixture::zeros(sums.nrows());
    if let Some(factor) = chosen.cholesky() {
        let found = factor.solve(&moments.select_rows(columns));
        columns.iter().zip(&found).for_each(|(&column, &weight)| weights[column] = weight);
    }
    weights
}

/// What is left of a mixture after least squares on these columns.
pub(super) fn unexplained(sums: &DMatrix<f64>, target: &Mixture, columns: &[usize]) -> Mixture {
    target - solved(sums, columns, &(sums * target))
}
