//! Each reported quantity's value and interval, and the pairs that the data cannot tell apart.

use super::estimates::{Interval, outermost};
use super::fitted::Fitted;
use super::options::FitOptions;
use super::profile::{End, Profiler, deviations};
use super::quantities::{Quantity, Scale, quantities};
use super::scales::TrackUnits;
use super::space::{Kind, Space};

/// With this correlation, holding one quantity halves the other's error.
const ENTANGLED: f64 = 0.87;
/// A value under this share of its interval's upper end is at the edge that stands for zero.
const NEGLIGIBLE: f64 = 1e-3;

/// χ² levels off towards a frozen trail. One data set in 20 would put that level just over the threshold, and so rule out
/// all of it by chance. So an end is given only where χ² goes on to this many times the threshold.
const CLEAR_RISE: f64 = 2.0;

#[derive(Default)]
pub(super) struct Intervals {
    /// In radii, and in the table's unit of length.
    pub parameters: Vec<Interval>,
    pub physical: Vec<Interval>,
    pub entangled: Vec<[&'static str; 2]>,
    /// Whether an interval runs out of the cloud.
    pub needs_another_round: bool,
    /// Whether the trail's parameters are withheld by [`Self::withhold_lost_trail`].
    pub has_lost_the_trail: bool,
}

impl Intervals {
    /// Steering by a trail that spreads at once mimics any motor. A search that ends there cannot rule out a trail that
    /// lasts, since its replicas have none.
    fn withhold_lost_trail(&mut self) {
        self.has_lost_the_trail = self.mu().is_some_and(|mu| mu.high.is_none());
        if self.has_lost_the_trail {
            self.all()
                .filter(|found| found.quantity.rests_on_the_trail())
                .for_each(Interval::withhold);
        }
    }

    /// If μ has no lower end, what shows only in its product with μ has no far one.
    fn open_with_mu(&mut self) {
        if self.mu().is_none_or(|mu| mu.low.is_some()) {
            return;
        }
        for found in
            self.all().filter(|found| !found.is_fixed && found.quantity.shows_only_times_mu())
        {
            found.low = found.low.filter(|&low| low >= 0.0);
            found.high = found.high.filter(|&high| high <= 0.0);
            found.value = None;
        }
    }

    /// Widens each interval to cover that of another model too.
    pub fn cover(&mut self, other: &Self) {
        for (all, others) in
            [(&mut self.parameters, &other.parameters), (&mut self.physical, &other.physical)]
        {
            for found in all {
                if let Some(rival) = others.iter().find(|rival| rival.quantity == found.quantity) {
                    [found.low, found.high] =
                        outermost([found.low, found.high], [rival.low, rival.high]);
                    found.value = found.value.filter(|_| found.low.and(found.high).is_some());
                }
            }
        }
    }

    pub fn mu(&self) -> Option<&Interval> {
        self.parameters.iter().find(|found| found.quantity == Fitted::Mu)
    }

    pub fn all(&mut self) -> impl Iterator<Item = &mut Interval> {
        self.parameters.iter_mut().chain(&mut self.physical)
    }
}

pub(super) struct Estimator<'a> {
    pub profiler: Profiler<'a>,
    /// The calibration's, for each axis.
    pub thresholds: &'a [f64],
    pub space: &'a Space<'a>,
    pub options: &'a FitOptions,
    pub track_units: &'a TrackUnits<'a>,
}

impl Estimator<'_> {
    pub fn intervals(&self) -> Intervals {
        let quantities = quantities(self.space, self.options);
        let mut found =
            Intervals { entangled: self.entangled(&quantities), ..Intervals::default() };
        for quantity in &quantities {
            let lists = [
                (quantity.fitted.model_key(), false, &mut found.parameters),
                (quantity.fitted.physical_key(), true, &mut found.physical),
            ];
            for (_, is_physical, list) in lists.into_iter().filter(|(key, ..)| key.is_some()) {
                let (interval, leaves_cloud) = self.estimate(quantity, is_physical);
                list.push(interval);
                found.needs_another_round |= leaves_cloud;
            }
        }
        found.open_with_mu();
        if self.space.index_of(Kind::Steering).is_some() {
            found.withhold_lost_trail();
        }
        found
    }

    fn place(&self, z: &[f64]) -> Vec<f64> {
        self.profiler.landscape.emulator.cloud.place(z)
    }

    /// The largest of its own axes' thresholds, or of all if it has none that is free.
    fn threshold(&self, quantity: &Quantity) -> f64 {
        let own = quantity
            .axes
            .iter()
            .filter_map(|&kind| Some(self.thresholds[self.space.index_of(kind)?]));
        own.reduce(f64::max).unwrap_or_else(|| self.thresholds.iter().copied().fold(0.0, f64::max))
    }

    /// Also says whether the interval runs out of the cloud.
    fn estimate(&self, quantity: &Quantity, is_physical: bool) -> (Interval, bool) {
        let &Quantity { fitted, scale, .. } = quantity;
        let Profiler { lowest, samples, .. } = &self.profiler;
        let dimension = fitted.dimension();
        let value = |z: &[f64]| {
            let candidate = self.space.candidate(&self.place(z));
            let length = if is_physical { candidate.radius * self.track_units.radius } else { 1.0 };
            (quantity.value)(&candidate)
                * length.powi(dimension.0)
                * self.track_units.interval.powi(dimension.1)
        };
        let best = value(&lowest.z);
        let exact = Interval {
            quantity: fitted,
            value: Some(best),
            low: Some(best),
            high: Some(best),
            is_fixed: true,
        };
        let is_held = fitted == Fitted::Radius || self.options.held(fitted).is_some();
        if is_held && !(is_physical && self.space.index_of(Kind::Radius).is_some() && best != 0.0) {
            return (exact, false);
        }
        let mut sizes: Vec<f64> = samples.iter().map(|z| value(z).abs()).collect();
        let typical = sizes.select_nth_unstable_by(samples.len() / 2, f64::total_cmp).1.max(1e-100);
        let smooth = |z: &[f64]| match scale {
            Scale::Logarithm => value(z).ln(),
            Scale::Linear => value(z) / typical,
            Scale::Square => (value(z) / typical).powi(2),
            Scale::Wide | Scale::Signed => (value(z) / typical).asinh(),
        };
        let [low, high] = [-1.0, 1.0]
            .map(|sign| self.profiler.greatest(&|z| sign * smooth(z), self.threshold(quantity)));
        let leaves_cloud = low.held.by_cloud || high.held.by_cloud;
        let bound = |End { z, is_reached, held }: End, at_edge: Option<f64>| match is_reached {
            _ if held.by_cloud || held.by_range => None,
            true => Some(value(&z)),
            false => at_edge,
        };
        let levels_off = !matches!(fitted, Fitted::Speed | Fitted::Epsilon | Fitted::TrackingError);
        let is_clear = |sign: f64| {
            !levels_off
                || bound(
                    self.profiler
                        .greatest(&|z| sign * smooth(z), CLEAR_RISE * self.threshold(quantity)),
                    None,
                )
                .is_some()
        };
        let can_be_zero = !matches!(scale, Scale::Logarithm | Scale::Signed);
        let low = bound(low, can_be_zero.then_some(0.0)).filter(|_| can_be_zero || is_clear(-1.0));
        let high = bound(high, None).filter(|_| is_clear(1.0));
        let value = low
            .zip(high)
            .map(|(low, high)| if low == 0.0 && best < NEGLIGIBLE * high { 0.0 } else { best });
        (Interval { value, low, high, is_fixed: false, ..exact }, leaves_cloud)
    }

    fn entangled(&self, quantities: &[Quantity]) -> Vec<[&'static str; 2]> {
        let spread = |quantity: &Quantity| {
            let &[kind] = quantity.axes else { return None };
            let axis = self.space.index_of(kind)?;
            Some((
                quantity.fitted.label(),
                deviations(self.profiler.samples.iter().map(|z| self.place(z)[axis])),
            ))
        };
        let spreads: Vec<_> = quantities.iter().filter_map(spread).collect();
        let product = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        let pairs = (0..spreads.len())
            .flat_map(|first| (first + 1..spreads.len()).map(move |second| [first, second]));
        let is_entangled = |pair: &[usize; 2]| {
            let [a, b] = pair.map(|index| &spreads[index].1);
            product(a, b).abs() > ENTANGLED * (product(a, a) * product(b, b)).sqrt()
        };
        pairs.filter(is_entangled).map(|pair| pair.map(|index| spreads[index].0)).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The ends of χ, after both rules.
    fn steering(mu: [Option<f64>; 2], steering: [f64; 2]) -> [Option<f64>; 2] {
        let estimate = |quantity, [low, high]: [Option<f64>; 2]| Interval {
            quantity,
            value: low.and(high),
            low,
            high,
            is_fixed: false,
        };
        let parameters =
            vec![estimate(Fitted::Mu, mu), estimate(Fitted::Steering, steering.map(Some))];
        let mut found = Intervals { parameters, ..Intervals::default() };
        found.open_with_mu();
        found.withhold_lost_trail();
        [found.parameters[1].low, found.parameters[1].high]
    }

    #[test]
    fn a_response_keeps_only_the_ends_that_those_of_mu_support() {
        let under = [None, Some(1.0)];
        let over = [Some(0.1), None];
        assert_eq!(steering(under, [30.0, 90.0]), [Some(30.0), None]);
        assert_eq!(steering(under, [-90.0, -30.0]), [None, Some(-30.0)]);
        assert_eq!(steering(under, [-30.0, 90.0]), [None, None]);
        assert_eq!(steering(over, [30.0, 90.0]), [None, None]);
        assert_eq!(steering([Some(0.1), Some(1.0)], [30.0, 90.0]), [Some(30.0), Some(90.0)]);
    }
}
