//! Values with their intervals, and the verdict on a model.

use super::fitted::Fitted;

/// A quantity's best value and its 95% interval.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Interval {
    /// What was estimated.
    pub quantity: Fitted,
    /// `None` if either end is, if the model is rejected, or if the tracks must be mended first.
    pub value: Option<f64>,
    /// `None` if the tracks give no lower bound.
    pub low: Option<f64>,
    /// `None` if they give no upper bound.
    pub high: Option<f64>,
    /// Whether it was held at its value, and so not fitted.
    pub is_fixed: bool,
}

/// A best value and the ends of its 95% interval, before it has its unit. An end that the data do not fix is `None`.
#[derive(Debug, Clone, Copy)]
pub(super) struct Estimate {
    pub best: f64,
    pub ends: [Option<f64>; 2],
}

impl Estimate {
    pub fn covering(self, other: Self) -> Self {
        Self { ends: outermost(self.ends, other.ends), ..self }
    }
}

/// The ends of an interval that covers two others.
pub(super) fn outermost(
    [low, high]: [Option<f64>; 2],
    other: [Option<f64>; 2],
) -> [Option<f64>; 2] {
    [low.zip(other[0]).map(|(a, b)| a.min(b)), high.zip(other[1]).map(|(a, b)| a.max(b))]
}

impl Interval {
    /// An estimate, if there is one, times this unit.
    pub(super) fn of(quantity: Fitted, found: Option<Estimate>, unit: f64) -> Self {
        let [low, high] = [0, 1].map(|end| Some(found?.ends[end]? * unit));
        let value = low.and(high).and(found).map(|found| found.best * unit);
        Self { quantity, value, low, high, is_fixed: false }
    }

    /// Covers the interval times each factor too. A factor of zero or infinity opens an end.
    pub(super) fn stretch(&mut self, [down, up]: [f64; 2]) {
        let moved = |end: f64, outwards: f64| {
            let factor = if end * outwards > 0.0 { up } else { down };
            factor.is_normal().then_some(end * factor)
        };
        if !self.is_fixed {
            self.low = self.low.and_then(|low| moved(low, -1.0));
            self.high = self.high.and_then(|high| moved(high, 1.0));
            self.value = self.low.and(self.high).and(self.value);
        }
    }

    /// A value that the user gave stays.
    pub(super) fn withhold(&mut self) {
        if !self.is_fixed {
            *self = Self { value: None, low: None, high: None, ..*self };
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Verdict {
    Fits,
    /// The model's own data fit this badly one time in 20.
    Doubtful,
    /// And this badly one time in 100. The parameters are withheld.
    Rejected,
}

impl Verdict {
    pub(super) fn of(p_value: f64) -> Self {
        match p_value {
            ..=0.01 => Self::Rejected,
            ..=0.05 => Self::Doubtful,
            _ => Self::Fits,
        }
    }
}
