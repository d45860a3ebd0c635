//! What is done to measured tracks before any estimate: the user's repairs, and the checks of quality.

use super::measure::measure_tracks;
use super::measurements::Measurements;
use super::of_run::ENCOUNTER_RADII;
use super::options::{Known, Options};
use crate::Result;
use crate::error::refuse;
use crate::number_format::{rounded, short, tidy};
use crate::tracks::{Checked, Fault, Finding, Smoothing, Table, Track};

/// What the estimates must allow for.
pub(crate) struct Cleaned {
    /// The time that was cut from the start of each track.
    pub discarded: Option<f64>,
    /// The share of the MSD that went with the drift.
    pub drift_loss: f64,
    smoothing: Smoothing,
    /// Each point's distance from the boundary, by track, if one was found.
    clearances: Option<Vec<Vec<f32>>>,
    /// And the number of the region that holds each track. No two recordings share one.
    pub regions: Option<Vec<usize>>,
}

/// Mends and checks the tracks. It undoes a rotation, but leaves any other drift in them.
pub(crate) fn clean(table: &mut Table, options: &Options) -> Result<Cleaned> {
    table.mend(&options.mending)?;
    if let Some(exposure) = options.exposure.filter(|&time| time > 1.01 * table.tracks.interval) {
        refuse!(
            "--exposure {exposure} is longer than the {} between frames: give it in the same unit, or give --frame-time",
            short(table.tracks.interval)
        );
    }
    let frames_cut =
        options.discard.map(|time| (time / table.tracks.interval * (1.0 - 1e-9)).ceil());
    if let Some(frames) = frames_cut {
        table.tracks = table.tracks.after(frames as u64);
        if table.tracks.is_empty() {
            refuse!("--discard leaves no track with two points: give a shorter time");
        }
    }
    // The checks need the positions as the camera gave them.
    let Checked { findings, smoothing, rotations, boundary } =
        table.tracks.check(table.is_resampled, &options.units_of(table).of((1, -1)));
    let may_drift =
        options.subtract_drift || findings.iter().any(|found| found.fault == Fault::Drift);
    let regions = boundary.as_ref().map(|boundary| boundary.regions(&table.tracks));
    let clearances = boundary.map(|boundary| {
        let mut clearances = boundary.clearances(&table.tracks);
        if may_drift {
            boundary
                .allow_for_drift(&mut clearances, &table.tracks.without_shared_motion(&rotations));
        }
        clearances
    });
    // A reader that knows the periodic box gives its exact sides.
    let knows_box = table.quality.findings.iter().any(|found| found.fault == Fault::Wrapping);
    let is_news = |found: &Finding| match found.fault {
        Fault::Drift => !options.subtract_drift,
        Fault::Wrapping => !knows_box,
        _ => true,
    };
    table.quality.findings.extend(findings.into_iter().filter(is_news));
    if options.subtract_drift {
        let is_marked = table.quality.findings.iter().any(|finding| !finding.marks.is_empty());
        table.quality.checked_points = is_marked.then(|| table.tracks.points().to_vec());
        rotations.undo(&mut table.tracks);
        let undone = rotations.described().map(|rotation| {
            format!("--subtract-drift undid {rotation}. The drift is what remained after that")
        });
        table.quality.mended.extend(undone);
    }
    Ok(Cleaned {
        discarded: frames_cut.map(|frames| tidy(frames * table.tracks.interval)),
        drift_loss: 0.0,
        smoothing,
        clearances,
        regions,
    })
}

/// The measurements, which alone tell a shutter from a light filter, and every warning about the table.
pub(crate) fn measure_table(
    table: &mut Table,
    options: &Options,
    cleaned: &Cleaned,
) -> (Measurements, Vec<String>) {
    let tracks: Vec<Track> = table.tracks.iter().map(|(_, track)| track).collect();
    let known = Known {
        interval: table.tracks.interval,
        measured: true,
        exposure: options.exposure,
        discarded: cleaned.discarded,
        unmeasured_points: table.unmeasured_points(),
        smoothing: cleaned.smoothing,
        is_resampled: table.is_resampled,
        drift_loss: cleaned.drift_loss,
        ..Known::default()
    };
    let encounter_distance = options.radius.map(|radius| ENCOUNTER_RADII * radius);
    let measure = |known| {
        measure_tracks(
            &tracks,
            cleaned.clearances.as_deref(),
            encounter_distance,
            known,
            &options.method,
        )
    };
    let mut measurements = measure(known);
    if measurements.overshoots {
        measurements = measure(Known { smoothing: Smoothing::FADING, ..known });
        table.quality.findings.extend(Smoothing::FADING.finding());
    }
    // Any other fault bends the first lags too.
    let is_otherwise_sound = (table.quality.findings.iter())
        .all(|finding| matches!(finding.fault, Fault::Units | Fault::Confined));
    table
        .quality
        .findings
        .extend(measurements.implied_exposure.filter(|_| is_otherwise_sound).map(blur));
    let mut warnings = std::mem::take(&mut table.warnings);
    warnings.extend(table.quality.findings.iter().map(Finding::message));
    (measurements, warnings)
}

impl Table {
    /// The fault, and its flag, if some points are not measurements. The worst comes first.
    pub(crate) fn unmeasured_points(&self) -> Option<(Fault, &'static str)> {
        let flags = [
            (Fault::Repeated, "--drop-repeats"),
            (Fault::Doubtful, "--min-likelihood"),
            (Fault::Interpolated, "--drop-interpolated"),
        ];
        flags
            .into_iter()
            .find(|(fault, _)| self.quality.findings.iter().any(|found| found.fault == *fault))
    }
}

fn blur(exposure: f64) -> Finding {
    let what = "the fitted tracking error is negative, as when the picture is blurred by motion";
    let about = short(rounded(exposure, 2));
    let fix =
        format!("Give the shutter's open time with --exposure. About {about} would explain it");
    Finding::new(Fault::Blur, what.into(), fix)
}
