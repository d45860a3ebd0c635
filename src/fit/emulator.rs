//! The mean and the covariance of the statistics over a cloud of parameters, from one replica at each.
//!
//! The mean is a polynomial: quadratic, with higher powers of the first axis, μ, along which a cloud can be long.
//! What the polynomial misses counts as noise, so a cloud that is too wide gives wide errors and not wrong ones.

use nalgebra::{DMatrix, DVector};

use crate::{Error, Result};

/// Keeps a matrix regular when a column is constant or repeats another.
const JITTER: f64 = 1e-9;

/// A replica's place in the space, and its summaries followed by any checks.
#[derive(Clone)]
pub(super) struct Replica {
    pub place: Vec<f64>,
    pub statistics: Vec<f64>,
    /// With old trail.
    pub contact: f64,
}

/// A cloud's own coordinates z, in which it is round: place = centre + shape·z.
#[derive(Clone)]
pub(super) struct Cloud {
    pub centre: DVector<f64>,
    /// Lower triangular, so that the first z is the first axis.
    shape: DMatrix<f64>,
    /// The standard deviation along each axis.
    pub widths: Vec<f64>,
    /// The least and the greatest of each z.
    pub extent: Vec<[f64; 2]>,
}

fn cholesky_factor(mut covariance: DMatrix<f64>) -> Result<DMatrix<f64>> {
    covariance
        .set_diagonal(&covariance.diagonal().map(|variance| variance * (1.0 + JITTER) + 1e-24));
    let factor = covariance.cholesky().map(|factor| factor.unpack());
    factor.ok_or_else(|| Error::failure("the model's replicas of these tracks are degenerate, so it cannot be fitted: check --radius and any --fix"))
}

impl Cloud {
    pub fn of<'a>(places: impl Iterator<Item = &'a [f64]>) -> Result<Self> {
        let places: Vec<DVector<f64>> = places.map(DVector::from_column_slice).collect();
        let mut all = DMatrix::from_columns(&places);
        let centre = all.column_mean();
        all.column_iter_mut().for_each(|mut column| column -= &centre);
        let covariance = &all * all.transpose() / places.len() as f64;
        let widths =
            covariance.diagonal().iter().map(|variance| variance.sqrt().max(1e-12)).collect();
        let shape = cholesky_factor(covariance)?;
        shape.solve_lower_triangular_unchecked_mut(&mut all);
        Ok(Self {
            centre,
            shape,
            widths,
            extent: all.row_iter().map(|row| [row.min(), row.max()]).collect(),
        })
    }

    pub fn place(&self, z: &[f64]) -> Vec<f64> {
        (0..z.len())
            .map(|axis| {
                self.centre[axis]
                    + (0..=axis).map(|other| self.shape[(axis, other)] * z[other]).sum::<f64>()
            })
            .collect()
    }

    pub fn z(&self, place: &[f64]) -> Vec<f64> {
        self.shape
            .solve_lower_triangular_unchecked(&(DVector::from_column_slice(place) - &self.centre))
            .data
            .into()
    }

    /// The geometric mean of its principal widths.
    pub fn size(&self) -> f64 {
        self.shape.diagonal().map(f64::ln).mean().exp()
    }

    /// The polynomial's terms. They are Hermite's, whose higher ones stay constant outside the cloud, so that there the
    /// emulator goes on at its mean slope.
    fn terms(&self, z: &[f64]) -> DVector<f64> {
        let inside = |axis: usize| z[axis].clamp(self.extent[axis][0], self.extent[axis][1]);
        let (u, mut terms) = (inside(0), Vec::with_capacity(term_count(z.len())));
        terms.extend([1.0, u * (u * u - 3.0), u * u * (u * u - 6.0) + 3.0]);
        terms.extend(z);
        for axis in 0..z.len() {
            terms.extend((0..=axis).map(|other| inside(axis) * inside(other)));
        }
        terms.extend((1..z.len()).map(|axis| (u * u - 1.0) * inside(axis)));
        terms.into()
    }
}

pub(super) fn term_count(axes: usize) -> usize {
    2 + 2 * axes + axes * (axes + 1) / 2
}

pub(super) struct Emulator {
    pub cloud: Cloud,
    /// Gives the mean of the whitened statistics from the terms.
    coefficients: DMatrix<f64>,
    /// The covariance's lower Cholesky factor. So the first whitened statistics depend on the summaries alone.
    noise: DMatrix<f64>,
}

impl Emulator {
    pub fn learn(cloud: &Cloud, replicas: &[&Replica]) -> Result<Self> {
        let terms = DMatrix::from_columns(
            &replicas
                .iter()
                .map(|replica| cloud.terms(&cloud.z(&replica.place)))
                .collect::<Vec<_>>(),
        );
        let values =
            DMatrix::from_fn(replicas[0].statistics.len(), replicas.len(), |row, column| {
                replicas[column].statistics[row]
            });
        let (factor, mut solved) =
            (cholesky_factor(&terms * terms.transpose())?, &terms * values.transpose());
        factor.solve_lower_triangular_unchecked_mut(&mut solved);
        factor.tr_solve_lower_triangular_unchecked_mut(&mut solved);
        let residuals = values - solved.transpose() * &terms;
        let noise = cholesky_factor(
            &residuals * residuals.transpose() / (replicas.len() - terms.nrows()) as f64,
        )?;
        Ok(Self {
            cloud: cloud.clone(),
            coefficients: noise.solve_lower_triangular_unchecked(&solved.transpose()),
            noise,
        })
    }

    /// Statistics as independent ones of unit variance.
    pub fn whitened(&self, statistics: &[f64]) -> DVector<f64> {
        self.noise.solve_lower_triangular_unchecked(&DVector::from_column_slice(statistics))
    }

    /// The mean of the first `count` whitened statistics.
    pub fn mean(&self, z: &[f64], count: usize) -> DVector<f64> {
        self.coefficients.rows(0, count) * self.cloud.terms(z)
    }

    /// Each statistic's distance from its mean, in its own standard deviations.
    pub fn departures(&self, z: &[f64], statistics: &[f64]) -> Vec<f64> {
        let gaps =
            DVector::from_column_slice(statistics) - &self.noise * self.mean(z, statistics.len());
        gaps.iter().zip(self.noise.row_iter()).map(|(gap, row)| gap / row.norm()).collect()
    }
}
