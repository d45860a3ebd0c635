//! Where and when droplets leave. Those that never do are censored: they are known only to have outlasted the run.

use super::mean::{Curve, Sum, pooled_mean};
use super::quantity::Estimate;
use crate::config::Run;
use crate::number_format::short;
use crate::statistics::{GroupSums, Layout, Leaving, Tally};

/// A mean is given if it would stay within its error, were each censored droplet to stay this many more durations.
const FURTHER_DURATIONS: f64 = 3.0;

#[derive(Debug, Clone)]
pub(crate) struct ExitTimes {
    /// Each exit as it was written, and the share of all droplets that took it.
    pub shapes: Vec<String>,
    pub share: Curve,
    pub censored: usize,
    pub mean_time: Estimate,
    /// The mean of the time of exit or the duration, whichever is less. It bounds the mean time from below.
    pub restricted_mean_time: Estimate,
    pub time: Vec<f64>,
    /// The share that has not left by each time.
    pub survival: Curve,
    pub(super) attrition: Attrition,
}

/// How quickly the exits thin the ensemble out.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Attrition {
    /// Exits, over the time that all droplets were there.
    pub rate: f64,
    pub share: f64,
}

impl Attrition {
    /// Whether too few droplets last the run for the test of steady motion, which needs its second half.
    pub fn hides_late_ages(self) -> bool {
        self.share > 0.9
    }
}

impl ExitTimes {
    /// From how each droplet left, in whole boxes.
    pub(super) fn of_droplets(run: &Run, left: &[Option<Leaving>], time_unit: f64) -> Option<Self> {
        let boxes = left.chunks(run.droplets_per_box());
        let layout = Layout::of(run).of_exits_alone(boxes.len() as u64);
        let mut tally = Tally::default();
        for (number, droplets) in (0..).zip(boxes) {
            droplets
                .iter()
                .for_each(|&left| tally.count(&layout, layout.group_of(number), false, left));
        }
        Self::of(run, &tally.into_groups(&layout).collect::<Vec<_>>(), time_unit)
    }

    /// From groups that are independent. `None` if there are none, or the run has no exits.
    pub(super) fn of(run: &Run, groups: &[GroupSums], time_unit: f64) -> Option<Self> {
        let (exits, layout) = (run.exits.as_ref()?, groups.first()?.layout);
        let droplets = groups.iter().map(GroupSums::droplets).sum::<usize>() as f64;
        let mean_of = |total: &dyn Fn(usize) -> f64| {
            let sum =
                |group: usize| Sum { total: total(group), count: groups[group].droplets() as f64 };
            pooled_mean((0..groups.len()).map(sum))
        };
        // Groups with next to no events all agree, though one more droplet might have had one.
        let share_of = |count: &dyn Fn(usize) -> i64| {
            let (share, error) = mean_of(&|group| count(group) as f64);
            let least = (share * droplets).max(1.0).sqrt() / droplets;
            let error = if error.is_nan() { least } else { error.max(1.0 / droplets) };
            (share, if groups.len() > 1 { error } else { f64::NAN })
        };
        let survivors: Vec<Vec<i64>> =
            groups.iter().map(|sums| sums.survivors().collect()).collect();
        let censored = |group: usize| survivors[group].last().copied().unwrap_or(0);
        let (step, steps) = (run.dt * time_unit, f64::from(run.steps));
        let (mean, error) =
            mean_of(&|group| step * (groups[group].exit_steps() + steps * censored(group) as f64));
        let restricted = Estimate {
            value: Some(mean),
            error: Some(error).filter(|error| error.is_finite()),
            reason: None,
        };
        let censored = (0..groups.len()).map(censored).sum::<i64>() as f64;
        let mean_time = if censored == 0.0
            || FURTHER_DURATIONS * step * steps * censored / droplets < error
        {
            restricted.clone()
        } else {
            Estimate::missing(format!(
                "{censored} of {droplets} droplets never left, so the mean is only known to be over {}: use a longer --duration",
                short(mean)
            ))
        };
        let (value, error) =
            (0..layout.exits).map(|exit| share_of(&|group| groups[group].exits()[exit])).unzip();
        let share = Curve { value, error };
        let later = (0..layout.survival_steps.len())
            .map(|place| share_of(&|group| survivors[group][place]));
        let (value, error) = [(1.0, 0.0)].into_iter().chain(later).unzip();
        let gone = 1.0 - censored / droplets;
        Some(Self {
            shapes: exits.shapes.iter().map(|written| written.text.clone()).collect(),
            share,
            censored: censored as usize,
            mean_time,
            restricted_mean_time: restricted,
            time: [&0]
                .into_iter()
                .chain(&layout.survival_steps)
                .map(|&step| run.time(step as u32) * time_unit)
                .collect(),
            survival: Curve { value, error },
            attrition: Attrition { rate: gone / mean, share: gone },
        })
    }
}
