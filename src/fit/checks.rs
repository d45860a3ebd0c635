//! The statistics that judge the fitted model. The parameters are not fitted to them.

use super::curves::{encounters, ocf};
use super::misfit::Misfit;
use super::paths::{Path, cross, direction, mean_along, msd, square};
use super::scales::Scales;
use crate::tracks::{displacement, dot};

/// What each check measures.
pub(super) const MISFITS: [Misfit; 13] = [
    Misfit::LongLags,
    Misfit::LongLags,
    Misfit::Orientation,
    Misfit::Orientation,
    Misfit::Encounters,
    Misfit::TurningBack,
    Misfit::Jumps,
    Misfit::SharpTurns,
    Misfit::SpeedAgainstDirection,
    Misfit::SpeedAlongTracks,
    Misfit::SpeedBetweenTracks,
    Misfit::Circling,
    Misfit::SpeedWithTime,
];

pub(super) fn of(paths: &[Path], scales: &Scales) -> [f64; MISFITS.len()] {
    let Scales { chord, history, track_frames, .. } = *scales;
    let [turned, met] = encounters(paths, scales)
        .into_iter()
        .fold([0.0; 2], |sum, bin| [sum[0] + bin[0], sum[1] + bin[1]]);
    let (longest, stride) = (track_frames / 2, chord / 2);
    let change = |path: &Path, frame: usize, lag: usize| {
        displacement(path.chord(frame, lag), path.chord(frame + lag, lag))
    };
    // The mean square over the squared mean, which heavy tails raise.
    let unevenness = |span: usize, stride: usize, square: &dyn Fn(&Path, usize) -> f64| {
        mean_along(paths, span, stride, square)
            / mean_along(paths, span, stride, |path, frame| square(path, frame).sqrt()).powi(2)
    };
    let component = |product: fn([f64; 2], [f64; 2]) -> f64| {
        mean_along(paths, 2 * chord, stride, |path, frame| {
            product(change(path, frame, chord), direction(path.chord(frame, 2 * chord))).powi(2)
        })
    };
    let turn = |path: &Path, frame: usize| {
        cross(direction(path.chord(frame, chord)), direction(path.chord(frame + chord, chord)))
    };
    let swum = |path: &Path, frame: usize| square(path.chord(frame, chord));
    let early = |path: &Path, frame: usize| 0.5 - frame as f64 / (path.frames() - chord) as f64;
    [
        msd(paths, (3 * history).min(longest / 2)).ln(),
        msd(paths, (12 * history).min(longest)).ln(),
        ocf(paths, chord),
        ocf(paths, (2 * history).min(longest / 2)),
        met.sqrt(),
        (turned + 1.0) / (met + 2.0),
        unevenness(2, 1, &|path, frame| square(change(path, frame, 1))).ln(),
        unevenness(2 * chord, stride, &|path, frame| square(change(path, frame, chord))).ln(),
        (component(dot) / component(cross)).ln(),
        (unevenness(chord, stride, &swum) - 1.0).ln(),
        scatter_of_paths(paths, chord, stride, swum, mean_along(paths, chord, stride, swum)),
        scatter_of_paths(paths, 2 * chord, stride, turn, 0.0),
        mean_along(paths, chord, stride, |path, frame| early(path, frame) * swum(path, frame))
            / mean_along(paths, chord, stride, swum),
    ]
}

/// The scatter of each path's mean about `centre`, against that of single values. Its cube root is nearly normal.
fn scatter_of_paths(
    paths: &[Path],
    span: usize,
    stride: usize,
    value: impl Fn(&Path, usize) -> f64,
    centre: f64,
) -> f64 {
    let of_path = |path: &Path| {
        let mean = mean_along(std::slice::from_ref(path), span, stride, &value);
        if mean.is_nan() { 0.0 } else { (path.frames() - span) as f64 * (mean - centre).powi(2) }
    };
    let within =
        mean_along(paths, span, stride, |path, frame| (value(path, frame) - centre).powi(2));
    (paths.iter().map(of_path).sum::<f64>() / (within * paths.len() as f64)).cbrt()
}
