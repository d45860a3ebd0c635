//! The fit of the model, and which of its parameters are offered.

use super::allowances::{Allowance, fit_model};
use super::attempt::{Attempt, Workbench};
use super::estimates::{Interval, Verdict};
use super::fitted::Fitted;
use super::hull::{Hull, WALL_MARGIN};
use super::intervals::Intervals;
use super::options::FitOptions;
use super::paths::Path;
use super::response::Response;
use super::results::ModelFit;
use super::scales::{FEWEST_STEPS, Scales, TrackUnits};
use super::search::fine_bias;
use super::simulator::Camera;
use super::space::Candidate;
use crate::Result;
use crate::config::{Settings, Value};
use crate::model::Scheme;
use crate::number_format::{readable, rounded, tidy};

/// Marks the steps that start clear of the outline, and have been so throughout their recent motion. If too few would
/// remain, nothing changes.
pub(super) fn leave_out_walls(paths: &mut [Path], outlines: &[Hull], scales: &Scales) -> Allowance {
    let clear_frames = |path: &Path| -> Vec<bool> {
        let mut clear_from = 0;
        let is_clear = |(frame, &point)| {
            if outlines[path.region].depth(point) < WALL_MARGIN + scales.speed / 2.0 {
                clear_from = frame + scales.history;
            }
            frame >= clear_from
        };
        path.points.iter().enumerate().map(is_clear).collect()
    };
    let masks: Vec<Vec<bool>> = paths.iter().map(clear_frames).collect();
    let steps = paths.iter().zip(&masks).flat_map(|(path, mask)| {
        (scales.history..path.frames())
            .filter(|&frame| path.has_step(frame))
            .map(|frame| mask[frame])
    });
    let (clear, all) =
        steps.fold((0, 0), |(clear, all), is_clear| (clear + usize::from(is_clear), all + 1));
    if clear < FEWEST_STEPS {
        return Allowance::Cramped;
    }
    paths.iter_mut().zip(masks).for_each(|(path, mask)| path.clear = Some(mask.into()));
    Allowance::Walls(1.0 - clear as f64 / f64::from(all))
}

/// `boundary` is what was done about one, if there is one.
pub(super) fn fit(
    bench: &Workbench,
    paths: &mut [Path],
    options: &FitOptions,
    response: &Response,
    boundary: Option<Allowance>,
    warnings: &mut Vec<String>,
) -> Result<ModelFit> {
    let (attempt, mut allowances) = match bench.can_tell {
        true => fit_model(bench, paths, options)?,
        false => (bench.attempt(paths, options)?, Vec::new()),
    };
    allowances.splice(0..0, boundary);
    let verdict = attempt.verdict();
    let Attempt { best, p_value, misfits, mut intervals, remedies, bands, replicas, .. } = attempt;
    let is_believed = verdict != Verdict::Rejected && bench.can_tell;
    if !is_believed {
        intervals.all().for_each(Interval::withhold);
        intervals.entangled.clear();
        allowances.retain(|made| !matches!(made, Allowance::Decay | Allowance::Depth { .. }));
    }
    // Between walls the fit reads the fresh trail alone, which says little of a chemical that spreads slowly.
    let lacks_mu = intervals.mu().is_some_and(|mu| mu.value.is_none());
    let is_old_trail_better = is_believed && boundary.is_some() && response.mu.value.is_some();
    if lacks_mu && (response.is_shared() || is_old_trail_better) {
        for (all, found) in [
            (&mut intervals.parameters, response.mu),
            (&mut intervals.physical, response.diffusivity),
        ] {
            all.iter_mut().filter(|own| own.quantity == Fitted::Mu).for_each(|own| *own = found);
        }
        allowances.extend(is_believed.then_some(Allowance::MuFromOldTrail));
    }
    let Intervals { parameters, physical, entangled, has_lost_the_trail, .. } = intervals;
    warnings.extend((is_believed && has_lost_the_trail).then(|| {
        "the tracks give no upper bound on μ, and steering by a trail that spreads at once looks like any motor. So μ, ν, τ and χ are withheld: hold μ with --fix, or record more tracks".into()
    }));
    if is_believed && bench.camera.age.is_none() {
        warnings.extend(slow_start_warning(&best, &bench.scales, bench.track_units));
    }
    Ok(ModelFit {
        p_value,
        verdict,
        misfits,
        remedies,
        allowances,
        parameters,
        physical,
        entangled,
        bands,
        config: config(&best, paths, bench, is_believed)?,
        seed: options.seed,
        replicas,
        backend: bench.runner.backend.name(),
    })
}

fn slow_start_warning(
    best: &Candidate,
    scales: &Scales,
    track_units: &TrackUnits,
) -> Option<String> {
    (best.take_off() > scales.track_frames as f64 / 4.0).then(|| format!(
"such droplets take about {} {} to reach their speed, and the fit assumes that they had. If they began to swim less than that before their tracks, give --age",
readable(2.0 * best.take_off() * track_units.interval, 2),
track_units.units.time
))
}

fn config(
    best: &Candidate,
    paths: &[Path],
    bench: &Workbench,
    has_parameters: bool,
) -> Result<String> {
    let &TrackUnits { radius, interval, .. } = bench.track_units;
    let frames = bench.scales.track_frames - 1;
    let stepping = Camera { exposure: 0.0, ..bench.camera }.stepping(
        best,
        frames,
        fine_bias(paths, &bench.scales),
    )?;
    let interval = rounded(interval, 9);
    let before = stepping.frames_before;
    let values = best
        .values(interval)
        .present()
        .map(|(parameter, value)| (parameter.name(), rounded(value, 6)));
    let times = [
        ("dt", interval / stepping.steps_a_frame as f64),
        ("save_every", interval),
        ("duration", interval * (before + frames) as f64),
    ];
    let numbers = values.chain(times.map(|(key, time)| (key, tidy(time))));
    let settings = numbers.fold(
        Settings::new().scheme(Scheme::Heun).trajectories(paths.len() as u64),
        |settings, (key, value)| settings.with(key, Value::Number(value)),
    );
    let what = match has_parameters {
        false => {
            "The closest that the model comes to the tracks. It is rejected or untested, so these are no measurements."
        }
        true => {
            "The model that fits the tracks best. Where the fit gives only a bound, this is one of the values that it allows."
        }
    };
    Ok(format!(
        "# {what}\n# Times are in the tracks' unit, and lengths in radii of {}. The tracks correspond to the paths from t = {} on.\n{}",
        rounded(best.radius * radius, 6),
        rounded(interval * before as f64, 6),
        settings.to_toml()
    ))
}
