//! The run's check on itself: the exact f64 push at sampled steps of a few of its own trajectories.

use std::collections::BTreeMap;
use std::ops::Range;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::config::Run;
use crate::engine::reference::HistorySum;
use crate::engine::{NEVER, Record, audited_stride};
use crate::model::Position;

/// Positions that the audit keeps, over all of its trajectories: 256 MiB. It checks a longer run
/// up to that step.
const HISTORY_BUDGET: u64 = 1 << 24;

/// A droplet that gravity pins to the wall feels almost no chemical force, so an error matters only
/// against its weight. Errors are measured against at least this share of gravity.
const GRAVITY_SHARE: f64 = 0.02;

/// Samples that the exact sum passes over at once, where all are too far to count.
const STRETCH: usize = 1024;

/// About what one term of the exact sum takes.
const TERM_SECONDS: f64 = 2e-8;

/// How much time the audit may take.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum AuditDepth {
    /// A few milliseconds more than its share, which nobody notices in a single run.
    Thorough,
    /// Only its share, for one of many small runs.
    Proportional,
}

/// Sums over the probes of one parameter point.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct ErrorSums {
    pub probes: u64,
    pub squared_error: f64,
    pub squared_force: f64,
    pub worst_error: f64,
}

impl ErrorSums {
    pub fn add(&mut self, other: Self) {
        self.probes += other.probes;
        self.squared_error += other.squared_error;
        self.squared_force += other.squared_force;
        self.worst_error = self.worst_error.max(other.worst_error);
    }

    /// The rms and the worst error, over the rms force. A droplet that never moves has neither.
    pub fn relative(&self) -> [f64; 2] {
        let force = self.squared_force.max(1e-200);
        [
            (self.squared_error / force).sqrt(),
            self.worst_error * (self.probes as f64 / force).sqrt(),
        ]
    }
}

/// The larger rms error and the larger worst error, of two points or shards.
pub(crate) fn larger_errors(a: [f64; 2], b: [f64; 2]) -> [f64; 2] {
    [a[0].max(b[0]), a[1].max(b[1])]
}

/// Which realisations are audited, and at which steps.
pub(super) struct AuditPlan {
    realisations: Vec<u64>,
    /// Steps 1 to this are sampled.
    horizon: u32,
    probes_each: u32,
    /// Between the steps whose push a trace has.
    stride: usize,
    /// Whether the probes are even in the logarithm of time, because a path may end at any step.
    favours_start: bool,
}

impl AuditPlan {
    pub fn new(run: &Run, depth: AuditDepth) -> Self {
        let (all, count) = (run.realisations(), run.realisation_count());
        let horizon = u64::from(run.steps).min(HISTORY_BUDGET);
        let (first_point, last_point) =
            (run.point_index(all.start) as u64, run.point_index(all.end - 1) as u64);
        let points = last_point - first_point + 1;
        let wanted = match (points, horizon) {
            (2.., _) => (count / 256).clamp(8, 64),
            // A window errs most in the rare meetings with old trail, which few paths would miss.
            _ if run.truncates() => 32,
            (_, 2_000_001..) => 1,
            (_, 200_001..) => 2,
            _ if depth == AuditDepth::Proportional => (count / 64).clamp(1, 4),
            _ => 4,
        };
        let affordable =
            if run.trail().is_some() { wanted.min(HISTORY_BUDGET / horizon) } else { 0 };
        let audited_points = affordable.min(points);
        let of_point = |index: u64| {
            let point =
                first_point + (index * (points - 1)).checked_div(audited_points - 1).unwrap_or(0);
            let members = all.start.max(point * run.trajectories)
                ..all.end.min((point + 1) * run.trajectories);
            members.take((affordable / audited_points) as usize)
        };
        let realisations: Vec<u64> = (0..audited_points).flat_map(of_point).collect();
        // A probe costs about as much as one trajectory's share of a fifth of its steps, so an eighth
        // as many probes as trajectories stay within a few per cent. Short runs can afford more.
        let probes = match depth {
            AuditDepth::Thorough => (count / 8).max(4_000_000 / horizon).clamp(32, 256),
            // Among under 100 probes, one whose error is rare but allowed would put the rms over the tolerance.
            AuditDepth::Proportional => (count / 8).min(256).max((100_000 / horizon).min(128)),
        };
        let probes_each = (probes / realisations.len().max(1) as u64).max(16).min(horizon) as u32;
        Self {
            realisations,
            horizon: horizon as u32,
            probes_each,
            stride: audited_stride(run) as usize,
            favours_start: run.exits.is_some(),
        }
    }

    pub fn history_bytes(&self) -> u64 {
        16 * u64::from(self.horizon) * self.realisations.len() as u64
    }

    /// Roughly, on one thread. From μ = 1 on, all of the trail is within the exact sum's reach.
    pub fn seconds(&self, run: &Run) -> f64 {
        let in_reach = |&number: &u64| {
            run.realisation(number).parameters.chemical_or_inert().kernel.mu.min(1.0)
        };
        let terms_each = f64::from(self.probes_each) * f64::from(self.horizon) / 2.0;
        self.realisations.iter().map(in_reach).sum::<f64>() * terms_each * TERM_SECONDS
    }

    /// One step in each of equal strata. The golden ratio keeps them out of phase with any block.
    fn probes(&self, realisation: u64) -> impl Iterator<Item = usize> {
        let stratum = f64::from(self.horizon) / f64::from(self.probes_each);
        (0..self.probes_each).map(move |probe| {
            let within = ((realisation % 1009 * 257 + u64::from(probe)) as f64
                * 0.618_033_988_749_895)
                .fract();
            let (even, horizon) = ((f64::from(probe) + within) * stratum, f64::from(self.horizon));
            let step = if self.favours_start { horizon.powf(even / horizon) - 1.0 } else { even };
            1 + step as usize / self.stride * self.stride
        })
    }
}

/// The audit of one batch.
pub(super) struct Auditor<'a> {
    run: &'a Run,
    plan: &'a AuditPlan,
    first: u64,
    /// Counted from the batch's first realisation.
    pub traced: Vec<usize>,
    pub histories: Vec<Vec<[f64; 2]>>,
    /// For each history, the least and the greatest x and y of each whole stretch.
    bounds: Vec<Vec<[Position; 2]>>,
    pub sums: Vec<ErrorSums>,
}

impl<'a> Auditor<'a> {
    pub fn new(run: &'a Run, plan: &'a AuditPlan, batch: &Range<u64>) -> Self {
        let audited = plan.realisations.iter().filter(|number| batch.contains(number));
        let traced: Vec<usize> = audited.map(|number| (number - batch.start) as usize).collect();
        Self {
            run,
            plan,
            first: batch.start,
            histories: vec![Vec::new(); traced.len()],
            bounds: vec![Vec::new(); traced.len()],
            sums: vec![ErrorSums::default(); traced.len()],
            traced,
        }
    }

    /// Takes the traces out of the record, and checks the probes among them.
    pub fn absorb(&mut self, record: &mut Record) {
        let Some(trail) = self.run.trail() else { return };
        for (slot, trace) in record.traces.iter_mut().enumerate() {
            let (history, number) =
                (&mut self.histories[slot], self.first + self.traced[slot] as u64);
            let (known, wanted) = (history.len(), self.plan.horizon as usize + 1);
            history.reserve_exact(wanted - known);
            history.extend(trace.iter().take(wanted - known).map(|sample| sample.position));
            let bounds = &mut self.bounds[slot];
            bounds.extend(history.chunks_exact(STRETCH).skip(bounds.len()).map(bounds_of));
            let parameters = self.run.realisation(number).parameters;
            let exact = HistorySum::new(self.run, trail, &parameters);
            // A push that moves nothing has no error that matters.
            let felt = f64::from(parameters.feels_its_trail());
            let weight = parameters.gravity / parameters.chemical_or_inert().nu.abs();
            let floor = if weight.is_finite() { GRAVITY_SHARE * weight } else { 0.0 };
            let healthy = record.diverged_at[self.traced[slot]] == NEVER;
            let left = record.left.get(self.traced[slot]).copied().flatten();
            let end = left.map_or(usize::MAX, |left| left.step as usize + 1).min(history.len());
            let due: Vec<usize> = self
                .plan
                .probes(number)
                .filter(|step| healthy && (known..end).contains(step))
                .collect();
            let probe = |step: usize| {
                let (path, found) = (&history[..=step], trace[step - known].push);
                let [x, y] = exact.push_from(path, &within_reach(&exact, path, bounds));
                let error = felt * (found[0] - x).hypot(found[1] - y);
                ErrorSums {
                    probes: 1,
                    squared_error: error * error,
                    squared_force: x * x + y * y + floor * floor,
                    worst_error: error,
                }
            };
            due.into_par_iter()
                .map(probe)
                .collect::<Vec<_>>()
                .into_iter()
                .for_each(|sums| self.sums[slot].add(sums));
            trace.clear();
        }
    }

    /// The sums by parameter point, leaving out trajectories that diverged.
    pub fn by_point(&self, diverged_at: &[u32]) -> BTreeMap<usize, ErrorSums> {
        let mut points: BTreeMap<usize, ErrorSums> = BTreeMap::new();
        let probed = self.traced.iter().zip(&self.sums).filter(|(_, sums)| sums.probes > 0);
        for (&member, &sums) in probed.filter(|(member, _)| diverged_at[**member] == NEVER) {
            points.entry(self.run.point_index(self.first + member as u64)).or_default().add(sums);
        }
        points
    }
}

fn bounds_of(stretch: &[Position]) -> [Position; 2] {
    stretch.iter().fold([stretch[0]; 2], |[low, high], at| {
        [
            [0, 1].map(|axis| if at[axis] < low[axis] { at[axis] } else { low[axis] }),
            [0, 1].map(|axis| if at[axis] > high[axis] { at[axis] } else { high[axis] }),
        ]
    })
}

/// The stretches of `path` that can push at its end. A wall's image is never nearer than the trail itself.
fn within_reach(
    sum: &HistorySum,
    path: &[Position],
    bounds: &[[Position; 2]],
) -> Vec<Range<usize>> {
    let here = path[path.len() - 1];
    let is_near = |&first: &usize| {
        bounds.get(first / STRETCH).is_none_or(|[low, high]| {
            let [x, y] =
                [0, 1].map(|axis| (low[axis] - here[axis]).max(here[axis] - high[axis]).max(0.0));
            x * x + y * y <= sum.squared_reach(path.len() - 1 - first)
        })
    };
    (0..path.len())
        .step_by(STRETCH)
        .filter(is_near)
        .map(|first| first..path.len().min(first + STRETCH))
        .collect()
}
