//! A mean that is still being summed, and means with their errors.

use std::ops::{Add, AddAssign};

/// The numerator and denominator of a mean.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(super) struct Sum {
    pub total: f64,
    pub count: f64,
}

impl Sum {
    pub fn of(value: f64) -> Self {
        Self { total: value, count: 1.0 }
    }

    pub fn mean(self) -> f64 {
        if self.count > 0.0 { self.total / self.count } else { f64::NAN }
    }
}

/// Values, as at each lag, with their standard errors. NaN marks what the data do not give.
#[derive(Debug, Clone, Default)]
pub(crate) struct Curve {
    pub value: Vec<f64>,
    pub error: Vec<f64>,
}

/// The mean of some independent groups together, and its standard error: NaN unless two of them add to it.
pub(super) fn pooled_mean(groups: impl Iterator<Item = Sum> + Clone) -> (f64, f64) {
    let all = groups.clone().fold(Sum::default(), Add::add);
    if groups.clone().filter(|group| group.total != 0.0).count() < 2 {
        return (all.mean(), f64::NAN);
    }
    let parts: Vec<f64> = groups.map(|group| group.total - all.mean() * group.count).collect();
    (all.mean(), independent_error(&parts) / all.count)
}

/// The standard error of a sum of independent parts, which are measured from their mean.
pub(super) fn independent_error(parts: &[f64]) -> f64 {
    let count = parts.len() as f64;
    if count < 2.0 {
        f64::NAN
    } else {
        (parts.iter().map(|part| part * part).sum::<f64>() * count / (count - 1.0)).sqrt()
    }
}

impl Add for Sum {
    type Output = Self;

    fn add(mut self, other: Self) -> Self {
        self += other;
        self
    }
}

impl AddAssign for Sum {
    fn add_assign(&mut self, other: Self) {
        self.total += other.total;
        self.count += other.count;
    }
}
