//! The concentration on the open plane, as a sum of the puffs that a droplet released along its path.

use super::{Detail, Scene};
use crate::geometry::Lattice;
use crate::model::theory::MemoryKernel;
use crate::model::{Parameters, Position};
use crate::shapes::between;
use crate::tracks::square_distance;

/// A puff's standard deviations that count, and that the path may span within one puff. A span takes span²/24 from
/// the puff's peak: 0.2% and 2%.
const FOR_NUMBERS: (f64, f64) = (5.0, 0.2);
const FOR_A_PICTURE: (f64, f64) = (3.5, 0.7);
/// The e-foldings by which a puff's peak may fall within its time, over the span.
const FADING: f64 = 0.3;

/// c = s ∫ exp(−|y − Y(u)|²/2b − k(t − u))/b^(d/2) du, with b = 1 + 2μ(t − u).
pub(crate) struct Puffs {
    lattice: Lattice,
    kernel: MemoryKernel,
    /// s.
    rate: f64,
    /// The age at which a truncated memory forgets.
    remembered: f64,
    has_wall: bool,
    reach: f64,
    span: f64,
    pub values: Vec<f32>,
}

impl Puffs {
    pub fn new(scene: &Scene, parameters: &Parameters, lattice: Lattice, detail: Detail) -> Self {
        let chemical = parameters.chemical_or_inert();
        let (reach, span) = if detail == Detail::Numbers { FOR_NUMBERS } else { FOR_A_PICTURE };
        Self {
            lattice,
            kernel: chemical.kernel,
            rate: chemical.rate(),
            remembered: scene.source.run().map_or(0.0, |run| run.time(run.memory_steps())),
            has_wall: scene.has_wall(),
            reach,
            span,
            values: vec![0.0; lattice.count()],
        }
    }

    /// Whether nodes this far apart are too coarse for a fresh puff.
    pub fn blurs(cell: f64) -> bool {
        least_variance(cell) > 1.0
    }

    /// The field at sample `now`, which lies past the path's end if the droplet has left.
    ///
    /// It goes back along the path, and joins into one puff what differs little in place and in age.
    pub fn add_path(&mut self, path: &[Position], now: usize, interval: f64) {
        let Some(last) = path.len().checked_sub(1) else { return };
        let oldest = now.saturating_sub((self.remembered / interval).round() as usize);
        let mut newest = last.min(now);
        while newest > oldest {
            let age = (now - newest) as f64 * interval;
            if self.kernel.puff(age).1 < 1e-9 {
                return;
            }
            let (length, time) = self.limits(age);
            let is_near =
                |place: &&Position| square_distance(**place, path[newest]) < length * length;
            let earlier = path[oldest..newest].iter().rev().take((time / interval) as usize);
            let steps = earlier.take_while(is_near).count().max(1);
            self.add_chord([path[newest], path[newest - steps]], age, steps as f64 * interval);
            newest -= steps;
        }
    }

    /// The length and the time of path that one puff of this age may stand for.
    fn limits(&self, age: f64) -> (f64, f64) {
        let variance = self.kernel.puff(age).0;
        let fading_rate = 2.0 * self.kernel.mu / variance + self.kernel.decay;
        (self.span * self.blurred(variance).sqrt(), FADING * self.span / fading_rate)
    }

    /// A straight stretch that takes `time`, from its newer end, whose age this is.
    fn add_chord(&mut self, [from, to]: [Position; 2], age: f64, time: f64) {
        let chord = square_distance(from, to).sqrt();
        let mut done = 0.0;
        while done < 1.0 - 1e-9 && self.kernel.puff(age + done * time).1 >= 1e-9 {
            let (longest, slowest) = self.limits(age + done * time);
            let pieces =
                ((1.0 - done) * (chord / longest).clamp(1e-9, 64.0).max(time / slowest)).ceil();
            let share = (1.0 - done) / pieces;
            let middle = done + share / 2.0;
            let (variance, peak) = self.kernel.puff(age + middle * time);
            let [x, y] = between(from, to, middle);
            let released = self.rate * peak * share * time;
            self.add([x, y], variance, released);
            if self.has_wall {
                self.add([x, -y], variance, released);
            }
            done += share;
        }
    }

    fn blurred(&self, variance: f64) -> f64 {
        variance.max(least_variance(self.lattice.cell))
    }

    fn add(&mut self, centre: Position, variance: f64, peak: f64) {
        let Self { lattice, reach, .. } = *self;
        let (peak, variance) = (peak * variance / self.blurred(variance), self.blurred(variance));
        let [columns, rows] = [0, 1].map(|axis| {
            let middle = (centre[axis] - lattice.corner[axis]) / lattice.cell;
            let nodes = reach * variance.sqrt() / lattice.cell;
            (middle - nodes + 1.0).max(0.0) as usize
                ..((middle + nodes + 1.0).max(0.0) as usize).min(lattice.shape[axis])
        });
        if columns.is_empty() || rows.is_empty() {
            return;
        }
        // Lowered to end at zero, since a movie's colours would show a step.
        let factor = |axis: usize, node: usize| {
            let squared = (lattice.coordinate(axis, node) - centre[axis]).powi(2);
            ((-squared / (2.0 * variance)).exp() - (-reach * reach / 2.0).exp()).max(0.0)
        };
        let along_x: Vec<f32> = columns.clone().map(|column| factor(0, column) as f32).collect();
        for row in rows {
            let along_y = (peak * factor(1, row)) as f32;
            let values = self.values[row * lattice.shape[0]..][columns.clone()].iter_mut();
            values.zip(&along_x).for_each(|(value, along_x)| *value += along_x * along_y);
        }
    }
}

/// A narrower puff would fall between the nodes.
fn least_variance(cell: f64) -> f64 {
    cell * cell / 2.0
}
