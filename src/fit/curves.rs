//! The curves that show whether the model fits: the MSD, the orientation correlation, and turning back.

use std::f64::consts::FRAC_PI_2;

use super::paths::{Path, direction, mean_along, msd};
use super::scales::Scales;
use crate::analysis::{ChordRule, ENCOUNTER_RADII, Method, encounters_along};
use crate::tracks::{Track, dot};

/// Equal bins of the angle at which a droplet meets its trail.
const ANGLES: usize = 3;
const MOST_LAGS: i32 = 20;

/// One point of a curve: the data's value, and the mean and standard deviation of the fitted model's.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Band {
    pub at: f64,
    pub data: f64,
    pub mean: f64,
    pub spread: f64,
}

/// The mean cosine between consecutive displacements.
pub(super) fn ocf(paths: &[Path], lag: usize) -> f64 {
    mean_along(paths, 2 * lag, lag / 2, |path, frame| {
        dot(direction(path.chord(frame, lag)), direction(path.chord(frame + lag, lag)))
    })
}

/// At each angle, the encounters with old trail that turn back, and all of them.
pub(super) fn encounters(paths: &[Path], scales: &Scales) -> [[f64; 2]; ANGLES] {
    let rule = ChordRule::new(
        &Method::default(),
        1.0,
        scales.frames_for(ENCOUNTER_RADII) as f64,
        ENCOUNTER_RADII,
    );
    let mut counts = [[0.0; 2]; ANGLES];
    for met in paths.iter().flat_map(|path| encounters_along(&Track::gapless(&path.points), &rule))
    {
        let [turned, all] =
            &mut counts[((met.angle / FRAC_PI_2 * ANGLES as f64) as usize).min(ANGLES - 1)];
        (*turned, *all) = (*turned + f64::from(!met.crosses), *all + 1.0);
    }
    counts
}

/// Each curve's points, by lag in frames or by angle in degrees.
pub(super) fn curves(paths: &[Path], scales: &Scales) -> [Vec<[f64; 2]>; 3] {
    let by_lag = |longest: usize, value: fn(&[Path], usize) -> f64| {
        let mut lags: Vec<usize> = (0..=MOST_LAGS)
            .map(|step| {
                (longest as f64).powf(f64::from(step) / f64::from(MOST_LAGS)).round() as usize
            })
            .collect();
        lags.dedup();
        lags.into_iter().map(|lag| [lag as f64, value(paths, lag)]).collect()
    };
    let share = |(bin, [turned, all]): (usize, [f64; 2])| {
        [(bin as f64 + 0.5) * 90.0 / ANGLES as f64, turned / all]
    };
    [
        by_lag(scales.track_frames / 2, msd),
        by_lag(scales.track_frames / 4, ocf),
        encounters(paths, scales).into_iter().enumerate().map(share).collect(),
    ]
}

pub(super) fn bands(data: &[Vec<[f64; 2]>; 3], replicas: &[[Vec<[f64; 2]>; 3]]) -> [Vec<Band>; 3] {
    std::array::from_fn(|curve| {
        let band = |(index, &[at, data]): (usize, &[f64; 2])| {
            let values = replicas
                .iter()
                .map(|replica| replica[curve][index][1])
                .filter(|value| value.is_finite());
            let count = values.clone().count() as f64;
            let mean = values.clone().sum::<f64>() / count;
            Band {
                at,
                data,
                mean,
                spread: (values.map(|value| (value - mean).powi(2)).sum::<f64>() / (count - 1.0))
                    .sqrt(),
            }
        };
        data[curve].iter().enumerate().map(band).collect()
    })
}
