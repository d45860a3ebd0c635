//! A mean that is still being summed.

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
