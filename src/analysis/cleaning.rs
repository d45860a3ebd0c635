//! What is done to measured tracks before any estimate: the user's repairs, and the checks of quality.

use super::measure::measure_tracks;
use super::measurements::Measurements;
use super::of_run::ENCOUNTER_RADII;
use super::options::{Known, Options};
use crate::Result;
use crate::error::refuse;
use crate::number_format::{rounded, short, tidy};
use crate::tracks::{Fault, Finding, Table, Track};

/// Mends and checks the tracks, but leaves any drift in them. Returns the time that was discarded from each.
pub(crate) fn clean(table: &mut Table, options: &Options) -> Result<Option<f64>> {
    if let Some(exposure) = options.exposure.filter(|&time| time > 1.01 * table.tracks.interval) {
        refuse!(
            "--exposure {exposure} is longer than the {} between frames: give it in the same unit, or give --frame-time",
            short(table.tracks.interval)
        );
    }
    table.mend(&options.mending)?;
    let frames_cut =
        options.discard.map(|time| (time / table.tracks.interval * (1.0 - 1e-9)).ceil());
    if let Some(frames) = frames_cut {
        table.tracks = table.tracks.after(frames as u64);
        if table.tracks.is_empty() {
            refuse!("--discard leaves no track with two points: give a shorter time");
        }
    }
    let is_mended = |finding: &Finding| finding.fault == Fault::Drift && options.subtract_drift;
    table
        .quality
        .findings
        .extend(table.tracks.check().into_iter().filter(|finding| !is_mended(finding)));
    Ok(frames_cut.map(|frames| tidy(frames * table.tracks.interval)))
}

/// The measurements, which alone show blur, and every warning about the table.
pub(crate) fn measure_table(
    table: &mut Table,
    options: &Options,
    discarded: Option<f64>,
) -> (Measurements, Vec<String>) {
    let tracks: Vec<Track> = table.tracks.iter().map(|(_, track)| track).collect();
    let known = Known {
        interval: table.tracks.interval,
        measured: true,
        exposure: options.exposure,
        discarded,
        ..Known::default()
    };
    let measurements = measure_tracks(
        &tracks,
        options.radius.map(|radius| ENCOUNTER_RADII * radius),
        known,
        &options.method,
    );
    // Any other fault bends the first lags too.
    let is_otherwise_sound =
        table.quality.findings.iter().all(|finding| finding.fault == Fault::Units);
    table
        .quality
        .findings
        .extend(measurements.implied_exposure.filter(|_| is_otherwise_sound).map(blur));
    let mut warnings = std::mem::take(&mut table.warnings);
    warnings.extend(table.quality.findings.iter().map(Finding::message));
    (measurements, warnings)
}

fn blur(exposure: f64) -> Finding {
    let what = "the fitted tracking error is negative, as when the picture is blurred by motion or the \
        tracks were smoothed";
    let about = short(rounded(exposure, 2));
    let fix =
        format!("Give the shutter's open time with --exposure. About {about} would explain it");
    Finding::new(Fault::Blur, what.into(), fix)
}
