//! The misfit χ² of one data set's summaries over a cloud: its minimum, and samples of the places that it allows.

use nalgebra::{DMatrix, DVector};
use rand::RngExt;
use rand::rngs::Xoshiro256PlusPlus;

use super::emulator::Emulator;
use super::space::Axis;

/// An edge acts as a residual of this for each width of the cloud by which it is overstepped.
const STIFFNESS: f64 = 100.0;
/// The emulator is trusted this many widths past the outermost replicas.
const TRUSTED: f64 = 0.6;
/// A search may look this many widths past them.
const EXPLORED: f64 = 2.5;
/// An edge holds a place back if χ² would fall by this much for each width beyond it.
const HOLDING_SLOPE: f64 = 2.0;
const SWEEPS: usize = 160;

/// A further residual, which draws the minimum to a value of some quantity.
pub(super) type Pin<'a> = &'a dyn Fn(&[f64]) -> f64;

#[derive(Clone)]
pub(super) struct Minimum {
    pub z: Vec<f64>,
    pub misfit: f64,
}

/// What keeps a minimum from going further.
#[derive(Default, Clone, Copy)]
pub(super) struct Held {
    /// The end of an axis, past which the model goes on.
    pub by_range: bool,
    pub by_cloud: bool,
}

pub(super) struct Landscape<'a> {
    pub emulator: &'a Emulator,
    axes: &'a [Axis],
    /// The whitened summaries, and then any checks.
    target: DVector<f64>,
    summaries: usize,
}

fn beyond(value: f64, [low, high]: [f64; 2]) -> f64 {
    value - value.clamp(low, high)
}

impl<'a> Landscape<'a> {
    pub fn new(
        emulator: &'a Emulator,
        axes: &'a [Axis],
        statistics: &[f64],
        summaries: usize,
    ) -> Self {
        Self { emulator, axes, target: emulator.whitened(statistics), summaries }
    }

    fn gaps(&self, z: &[f64], count: usize) -> DVector<f64> {
        self.emulator.mean(z, count) - self.target.rows(0, count)
    }

    pub fn misfit(&self, z: &[f64]) -> f64 {
        self.gaps(z, self.summaries).norm_squared()
    }

    /// With the checks.
    pub fn whole_misfit(&self, z: &[f64]) -> f64 {
        self.gaps(z, self.target.len()).norm_squared()
    }

    /// For each axis, the widths by which a place oversteps its range, and the cloud with this margin.
    fn oversteps(&self, z: &[f64], margin: f64) -> impl Iterator<Item = [f64; 2]> {
        let (cloud, place) = (&self.emulator.cloud, self.emulator.cloud.place(z));
        (0..z.len()).map(move |axis| {
            let [low, high] = cloud.extent[axis];
            [
                beyond(place[axis], self.axes[axis].range) / cloud.widths[axis],
                beyond(z[axis], [low - margin, high + margin]),
            ]
        })
    }

    pub fn held(&self, z: &[f64]) -> Held {
        let holds = |overstep: f64| 2.0 * STIFFNESS * STIFFNESS * overstep.abs() > HOLDING_SLOPE;
        self.oversteps(z, TRUSTED).zip(self.axes).fold(
            Held::default(),
            |held, ([range, cloud], axis)| Held {
                by_range: held.by_range || holds(range) && axis.is_open[usize::from(range > 0.0)],
                by_cloud: held.by_cloud || holds(cloud),
            },
        )
    }

    fn residuals(&self, z: &[f64], pin: Pin) -> DVector<f64> {
        let mut all: Vec<f64> = self.gaps(z, self.summaries).data.into();
        all.extend(
            self.oversteps(z, TRUSTED)
                .flatten()
                .map(|overstep| STIFFNESS * overstep)
                .chain([pin(z)]),
        );
        all.into()
    }

    /// The nearest minimum, by Levenberg and Marquardt's method.
    pub fn descend(&self, start: &[f64], pin: Pin) -> Minimum {
        const NUDGE: f64 = 1e-6;
        let (mut z, mut damping) = (DVector::from_column_slice(start), 0.1);
        let mut residuals = self.residuals(start, pin);
        'descent: for _ in 0..60 {
            let mut slopes = DMatrix::zeros(residuals.len(), z.len());
            for axis in 0..z.len() {
                let mut nudged = z.clone();
                nudged[axis] += NUDGE;
                slopes.set_column(
                    axis,
                    &((self.residuals(nudged.as_slice(), pin) - &residuals) / NUDGE),
                );
            }
            let (curvature, gradient) = (slopes.tr_mul(&slopes), slopes.tr_mul(&residuals));
            loop {
                let Some(factor) = (&curvature + DMatrix::identity(z.len(), z.len()) * damping)
                    .cholesky()
                    .filter(|_| damping < 1e8)
                else {
                    break 'descent;
                };
                let step = factor.solve(&gradient);
                // The fall that a full step promises.
                if step.dot(&gradient) < 1e-3 / damping.max(1.0) {
                    break 'descent;
                }
                let next = &z - step;
                let there = self.residuals(next.as_slice(), pin);
                if there.norm_squared() < residuals.norm_squared() {
                    (z, residuals, damping) = (next, there, (damping / 5.0).max(1e-3));
                    break;
                }
                damping *= 5.0;
            }
        }
        Minimum { misfit: self.misfit(z.as_slice()), z: z.data.into() }
    }

    /// The least of the minima that are reached from along the first axis.
    pub fn lowest(&self) -> Minimum {
        let [low, high] = self.emulator.cloud.extent[0];
        let from = |first: f64| {
            self.descend(&[&[first], &vec![0.0; self.axes.len() - 1][..]].concat(), &|_| 0.0)
        };
        let others = [low, low / 2.0, high / 2.0, high].map(from);
        others
            .into_iter()
            .fold(from(0.0), |best, other| if other.misfit < best.misfit { other } else { best })
    }

    /// Places z drawn from exp(−χ²/2T), by differential evolution: each moves by a share of the gap between two others.
    pub fn sample(
        &self,
        lowest: &Minimum,
        temperature: f64,
        count: usize,
        random: &mut Xoshiro256PlusPlus,
    ) -> Vec<Vec<f64>> {
        let (cloud, axes) = (&self.emulator.cloud, self.axes.len());
        let energy = |z: &[f64]| match self.oversteps(z, EXPLORED).all(|both| both == [0.0; 2]) {
            true => (self.misfit(z) - lowest.misfit) / (2.0 * temperature),
            false => f64::INFINITY,
        };
        // They start all over the cloud, so that a second valley is found.
        let mut walkers: Vec<(Vec<f64>, f64)> = Vec::new();
        for _ in 0..count {
            let share = random.random::<f64>().sqrt();
            let z: Vec<f64> = (0..axes)
                .map(|axis| {
                    lowest.z[axis]
                        + share
                            * (random.random_range(cloud.extent[axis][0]..=cloud.extent[axis][1])
                                - lowest.z[axis])
                })
                .collect();
            let inside: Vec<f64> = cloud
                .place(&z)
                .iter()
                .zip(self.axes)
                .map(|(at, axis)| at.clamp(axis.range[0] + 1e-9, axis.range[1] - 1e-9))
                .collect();
            walkers.push((cloud.z(&inside), energy(&cloud.z(&inside))));
        }
        for sweep in 0..SWEEPS {
            // A walker that is stranded far uphill joins one that is not.
            if sweep % 20 == 0 && (40..=SWEEPS - 40).contains(&sweep) {
                walkers.sort_by(|a, b| a.1.total_cmp(&b.1));
                let kept =
                    walkers.partition_point(|walker| walker.1 < axes as f64 + 5.0).max(count / 2);
                (kept..count).for_each(|walker| {
                    walkers[walker] = walkers[random.random_range(0..kept)].clone()
                });
            }
            for walker in 0..count {
                let ([a, b], stride) = (
                    [(); 2].map(|()| random.random_range(0..count)),
                    random.random::<f64>().powi(2),
                );
                let next: Vec<f64> = (0..axes)
                    .map(|axis| {
                        walkers[walker].0[axis] + stride * (walkers[a].0[axis] - walkers[b].0[axis])
                    })
                    .collect();
                let there = energy(&next);
                if random.random::<f64>().ln() < walkers[walker].1 - there {
                    walkers[walker] = (next, there);
                }
            }
        }
        walkers.into_iter().map(|walker| walker.0).collect()
    }
}
