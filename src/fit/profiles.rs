//! The response to trail in bins, beside a control, as the report draws it.

use super::scales::TrackUnits;
use crate::model::Position;

/// The edges of the bins of distance, in radii from the trail.
const DISTANCES: [f64; 8] = [0.0, 0.7, 1.4, 2.1, 2.8, 3.5, 4.5, 6.0];
/// Radii within which a step counts as near old trail.
pub(super) const NEAR: f64 = 3.5;
/// The angle between the control's moves in consecutive blocks, which spreads them most evenly.
const GOLDEN_ANGLE: f64 = 2.399_963_229_728_653;

/// A mean and its standard error, for the trail and for the control.
#[derive(Debug, Clone, Copy)]
pub(crate) struct ResponseBin {
    /// The bin's middle.
    pub at: f64,
    pub own: (f64, f64),
    pub control: (f64, f64),
}

impl ResponseBin {
    pub(super) fn scaled(&self, at_unit: f64, unit: f64) -> Self {
        let [own, control] =
            [self.own, self.control].map(|(mean, error)| (mean * unit, error * unit));
        Self { at: self.at * at_unit, own, control }
    }
}

/// The unexplained velocity away from the nearest old trail.
#[derive(Debug, Clone)]
pub(crate) struct Profiles {
    pub by_distance: Vec<ResponseBin>,
    pub by_age: Vec<ResponseBin>,
}

impl Profiles {
    /// From radii and frames.
    pub(super) fn in_units(&self, &TrackUnits { radius, interval, .. }: &TrackUnits) -> Self {
        let scaled = |bins: &[ResponseBin], unit: f64| {
            bins.iter().map(|bin| bin.scaled(unit, radius / interval)).collect()
        };
        Self {
            by_distance: scaled(&self.by_distance, radius),
            by_age: scaled(&self.by_age, interval),
        }
    }
}

/// How the control moves the trail for one block of steps.
pub(super) fn control_move(block: usize, distance: f64) -> Position {
    let (sin, cos) = (GOLDEN_ANGLE * block as f64).sin_cos();
    [distance * cos, distance * sin]
}

pub(super) fn distance_histogram() -> Histogram {
    Histogram::new(DISTANCES.into())
}

/// The count, sum and sum of squares of the response in each bin, to the trail and to the control.
pub(super) struct Histogram {
    edges: Vec<f64>,
    sums: Vec<[[f64; 3]; 2]>,
}

impl Histogram {
    pub fn new(edges: Vec<f64>) -> Self {
        Self { sums: vec![Default::default(); edges.len() - 1], edges }
    }

    pub fn add(&mut self, at: f64, series: usize, response: f64) {
        let bin = self.edges.partition_point(|&edge| edge <= at).max(1) - 1;
        if let Some([count, total, squares]) = self.sums.get_mut(bin).map(|sums| &mut sums[series])
        {
            (*count, *total, *squares) =
                (*count + 1.0, *total + response, *squares + response * response);
        }
    }

    pub fn bins(&self) -> Vec<ResponseBin> {
        let mean = |[count, total, squares]: [f64; 3]| match count < 10.0 {
            true => (f64::NAN, f64::NAN),
            false => (
                total / count,
                ((squares - total * total / count) / (count * (count - 1.0))).sqrt(),
            ),
        };
        let bin = |(edges, sums): (&[f64], &[[f64; 3]; 2])| ResponseBin {
            at: (edges[0] + edges[1]) / 2.0,
            own: mean(sums[0]),
            control: mean(sums[1]),
        };
        self.edges.windows(2).zip(&self.sums).map(bin).collect()
    }
}
