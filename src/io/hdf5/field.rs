//! f16 snapshots: c = add_offset + scale_factor · stored, which xarray applies.

use std::path::Path;

use half::f16;
use hdf5::{Dataset, Result};

use super::attributes::{number, set};
use crate::config::{Grid, Run};
use crate::model::Parameters;
use crate::model::theory::accumulated;

/// For a file with f16, on which xarray's default engine crashes: the line that opens it.
pub(crate) fn opening_advice(run: &Run, path: &Path) -> Option<String> {
    // A JSON string is also a Python one.
    let name = serde_json::Value::from(path.to_string_lossy());
    run.grid().filter(|grid| grid.field_f16 && run.snapshots() > 0).map(|_| {
        format!("note: netCDF4 cannot read f16. Open this file with xarray.open_dataset({name}, engine=\"h5netcdf\")")
    })
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Packing {
    offset: f64,
    scale: f64,
}

impl Packing {
    /// f16 is finest near zero, so the offset is the mean concentration halfway through the run.
    /// It comes from the settings alone, so all shards agree on it.
    pub fn plan(run: &Run, grid: &Grid) -> Self {
        let duration = run.time(run.steps);
        let initial = || {
            (0..grid.lattice.count())
                .filter(|&node| !grid.is_in_wall(node))
                .map(|node| grid.initial_value(node))
        };
        let initial_mean = initial().sum::<f64>() / initial().count() as f64;
        let halfway = |point: &Parameters| {
            let decay = point.chemical_or_inert().kernel.decay;
            initial_mean * (-decay * duration / 2.0).exp() + grid.mean_rise(point, duration / 2.0)
        };
        let offset = run.points.iter().map(halfway).fold(f64::INFINITY, f64::min);
        // Droplets at rest in one corner raise their peak by less than 50 s/μ each over the mean.
        let rise = |point: &Parameters| {
            let chemical = point.chemical_or_inert();
            let kept = accumulated(chemical.kernel.decay, duration);
            grid.mean_rise(point, duration)
                + chemical.rate() * grid.droplets as f64 * kept.min(50.0 / chemical.kernel.mu)
                + initial_mean.abs() * chemical.kernel.decay * kept
        };
        let range = run.points.iter().map(rise).fold(1e-30, f64::max)
            + initial().map(|c| (c - initial_mean).abs()).fold(0.0, f64::max);
        // An f32 offset and a scale of 2ⁿ make unpacking and packing again lose nothing.
        Self { offset: f64::from(offset as f32), scale: (range / 16384.0).log2().ceil().exp2() }
    }

    pub fn store(self, field: &Dataset) -> Result<()> {
        set(field, "add_offset", self.offset)?;
        set(field, "scale_factor", self.scale)
    }

    /// A dataset without the attributes holds the concentration as it is.
    pub fn of(field: &Dataset) -> Result<Self> {
        Ok(Self {
            offset: number(field, "add_offset")?.unwrap_or(0.0),
            scale: number(field, "scale_factor")?.unwrap_or(1.0),
        })
    }

    pub fn pack(self, concentration: f32) -> f16 {
        f16::from_f64((f64::from(concentration) - self.offset) / self.scale)
    }

    pub fn unpack(self, stored: f64) -> f64 {
        self.offset + self.scale * stored
    }

    /// The largest rounding error in one snapshot of one box, over its contrast.
    pub fn coarseness(self, snapshot: &[f32]) -> f64 {
        let (lowest, highest) =
            snapshot.iter().fold((f32::MAX, f32::MIN), |(low, high), &c| (low.min(c), high.max(c)));
        let farthest =
            (f64::from(lowest) - self.offset).abs().max((f64::from(highest) - self.offset).abs());
        if highest > lowest {
            farthest * f16::EPSILON.to_f64() / 2.0 / f64::from(highest - lowest)
        } else {
            0.0
        }
    }
}
