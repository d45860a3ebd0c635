//! Means over frames, kept apart by group so that they have errors. A group is some boxes, or a block of time.

use crate::analysis::mean::{Curve, independent_error};

pub(super) const TIME_BLOCKS: usize = 16;
/// Past this correlation of neighbouring blocks, they amount to fewer than four that are independent.
const MOST_CORRELATION: f64 = 0.6;

#[derive(Clone)]
struct Group<const N: usize> {
    frames: f64,
    /// A list that is shorter than another group's goes on with zeros.
    totals: [Vec<f64>; N],
}

pub(super) struct Means<const N: usize>(Vec<Group<N>>);

fn add_to(totals: &mut Vec<f64>, place: usize, value: f64) {
    totals.resize(totals.len().max(place + 1), 0.0);
    totals[place] += value;
}

impl<const N: usize> Means<N> {
    /// Adds one value to each list, where the values come one at a time.
    pub fn add_at(&mut self, group: usize, place: usize, values: [f64; N]) {
        self.0[group].frames += f64::from(place == 0);
        self.0[group]
            .totals
            .iter_mut()
            .zip(values)
            .for_each(|(totals, value)| add_to(totals, place, value));
    }

    pub fn new(groups: usize) -> Self {
        Self(vec![Group { frames: 0.0, totals: std::array::from_fn(|_| Vec::new()) }; groups])
    }

    pub fn add(&mut self, group: usize, lists: [Vec<f64>; N]) {
        self.0[group].frames += 1.0;
        for (totals, values) in self.0[group].totals.iter_mut().zip(lists) {
            values.into_iter().enumerate().for_each(|(place, value)| add_to(totals, place, value));
        }
    }

    pub fn of_each_group(&self, list: usize) -> Vec<Vec<f64>> {
        self.0
            .iter()
            .map(|group| group.totals[list].iter().map(|total| total / group.frames).collect())
            .collect()
    }

    /// `error` gets each group's part in the departure of the mean.
    fn curves(&self, error: impl Fn(&[f64]) -> f64) -> [Curve; N] {
        let frames: f64 = self.0.iter().map(|group| group.frames).sum();
        std::array::from_fn(|list| {
            let at = |place: usize| {
                let total =
                    |group: &Group<N>| group.totals[list].get(place).copied().unwrap_or(0.0);
                let mean = self.0.iter().map(total).sum::<f64>() / frames;
                let parts: Vec<f64> = self
                    .0
                    .iter()
                    .map(|group| (total(group) - mean * group.frames) / frames)
                    .collect();
                (mean, error(&parts))
            };
            let (value, error) =
                (0..self.0.iter().map(|group| group.totals[list].len()).max().unwrap_or(0))
                    .map(at)
                    .unzip();
            Curve { value, error }
        })
    }

    pub fn over_boxes(&self) -> [Curve; N] {
        self.curves(independent_error)
    }

    /// Blocks whose neighbours correlate by ρ have (1 + ρ)/(1 − ρ) times the variance of independent ones.
    pub fn over_time(&self) -> [Curve; N] {
        self.curves(|parts| {
            let (count, squares) =
                (parts.len() as f64, parts.iter().map(|part| part * part).sum::<f64>());
            let measured = parts.windows(2).map(|pair| pair[0] * pair[1]).sum::<f64>()
                / squares.max(f64::MIN_POSITIVE);
            // A short series understates ρ by (1 + 3ρ)/n.
            let correlation = (measured + (1.0 + 3.0 * measured) / count).max(0.0);
            if parts.len() < TIME_BLOCKS || correlation > MOST_CORRELATION {
                return f64::NAN;
            }
            independent_error(parts) * ((1.0 + correlation) / (1.0 - correlation)).sqrt()
        })
    }

    pub fn without_errors(&self) -> [Curve; N] {
        self.curves(|_| f64::NAN)
    }
}
