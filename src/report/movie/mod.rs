//! Movies of a run: its droplets, their fading trails and their field, with a clock, a scale bar and a colour bar.

mod canvas;
mod followed;
mod gif;
mod in_box;
mod mp4;
mod plan;
mod shading;
mod strip;

use std::path::Path;

use base64::prelude::{BASE64_STANDARD, Engine};
use serde::Serialize;

use self::canvas::Picture;
pub(crate) use self::plan::MovieOptions;
use self::plan::Plan;
use self::strip::Strip;
use super::page::Element;
use crate::Result;
use crate::analysis::Group;
use crate::analysis::scene::Scene;
use crate::error::refuse;
use crate::io::{Content, Outputs};
use crate::number_format::short;
use crate::runner::Watcher;
use crate::tracks::{PointDroplets, SimulatedRun};

/// A report's player: about a megabyte for a lone droplet, and four for a crowd.
const PLAYER_FRAMES: usize = 48;
const PLAYER_SIZE: usize = 600;
/// Radii that a lone droplet swims from one of its pictures to the next. More would need a wider view, and shrink it.
const PLAYER_STEP: f64 = 4.0;

#[derive(Serialize)]
pub(crate) struct Filmed {
    pub frames: usize,
    pub width: usize,
    pub height: usize,
    pub time_range: [f64; 2],
    /// Where the field came from: `snapshots`, `paths`, or null if none is drawn.
    pub field: Option<&'static str>,
    /// The parameters of the droplet or box that is shown.
    pub point: String,
    pub warnings: Vec<String>,
}

/// Of a whole picture: the view, and the strip under it.
fn dimensions(plan: &Plan) -> [usize; 2] {
    let [width, height] = plan.view_pixels();
    [width, height + Strip::height(width)]
}

/// Gives `put` each picture in turn.
fn film(
    plan: &Plan,
    watcher: Watcher,
    mut put: impl FnMut(&Picture) -> Result<()>,
) -> Result<Filmed> {
    let mut frames = 0;
    let mut counted = |picture: Picture| {
        frames += 1;
        (watcher.progress)(frames as f64 / plan.shots.len() as f64);
        watcher.check().and_then(|()| put(&picture))
    };
    match plan.scene.grid() {
        Some(grid) => in_box::film(plan, grid, watcher, &mut counted)?,
        None => followed::film(plan, &mut counted)?,
    }
    if frames < plan.shots.len() {
        refuse!(
            "the run has positions that are not numbers, though it did not diverge there: repeat it"
        );
    }
    let (time_range, warnings) =
        ([plan.time_of(0), plan.time_of(frames - 1)], plan.warnings.clone());
    let [width, height] = dimensions(plan);
    let point = plan.scene.values.label(&plan.scene.source.naming_parameters());
    Ok(Filmed { frames, width, height, time_range, field: plan.field.name(), point, warnings })
}

/// Drafts a GIF or an MP4, as the name's ending says.
pub(crate) fn write(
    source: &dyn SimulatedRun,
    options: &MovieOptions,
    (outputs, path): (&mut Outputs, &Path),
    watcher: Watcher,
) -> Result<Filmed> {
    let ending = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    if ending != "gif" && ending != "mp4" {
        refuse!(
            "{} names no kind of movie: end it with .gif, or with .mp4 if ffmpeg is installed",
            path.display()
        );
    }
    outputs.plan(path, Content::Named)?;
    let plan = Plan::new(source, options)?;
    let dimensions = dimensions(&plan);
    if ending == "mp4" {
        return outputs.draft_by_name(path, |draft| {
            let mut ffmpeg = mp4::Encoder::start(draft, dimensions, options.fps)?;
            let filmed = film(&plan, watcher, |picture| ffmpeg.add(picture))?;
            ffmpeg.finish().map(|()| filmed)
        });
    }
    outputs.stream(path, |append| {
        let mut encoder = gif::Encoder::start(dimensions, options.fps)?;
        let filmed = film(&plan, watcher, |picture| append(&encoder.add(picture)?))?;
        append(&encoder.finish()?).map(|()| filmed)
    })
}

/// The group's first droplet or box that did not diverge, if it has one.
pub(super) fn player(source: &dyn SimulatedRun, group: &Group) -> Result<Vec<Element>> {
    let each = source.run().map_or(1, |run| run.droplets_per_box());
    let diverged = source.diverged_among(group.droplets.clone())?;
    let is_whole = |first: &usize| {
        first + each <= group.droplets.end && diverged.binary_search(first).is_err()
    };
    let Some(first) = group.droplets.clone().step_by(each).find(is_whole) else {
        return Ok(Vec::new());
    };
    let scene = Scene::nth(
        source,
        &[PointDroplets { values: group.parameters, droplets: first..first + each }],
        0,
    )?;
    let shot_interval = (PLAYER_STEP / scene.speed().max(1e-9)).max(scene.interval);
    let end = scene
        .grid()
        .is_none()
        .then(|| source.times()[0] + (PLAYER_FRAMES - 1) as f64 * shot_interval);
    let options =
        MovieOptions { end, frames: PLAYER_FRAMES, size: PLAYER_SIZE, ..MovieOptions::default() };
    let (plan, mut pictures) = (Plan::of(scene, &options)?, Vec::new());
    let filmed = film(&plan, Watcher::silent(), |picture| {
        let mut encoder = gif::Encoder::start(dimensions(&plan), options.fps)?;
        let bytes = [encoder.add(picture)?, encoder.finish()?].concat();
        pictures.push(format!("data:image/gif;base64,{}", BASE64_STANDARD.encode(bytes)));
        Ok(())
    })?;
    let subject = if plan.scene.grid().is_some() { "One box" } else { "One droplet" };
    let colours =
        if filmed.field.is_some() { " The colours give the concentration c." } else { "" };
    let notes: String = filmed.warnings.iter().map(|warning| format!(" Here {warning}.")).collect();
    let caption = format!(
        "{subject} at {}, up to t = {}.{colours}{notes} `dropwake movie` makes a smoother one.",
        group.label,
        short(filmed.time_range[1])
    );
    Ok(vec![Element::Heading("Movie".into()), Element::Animation(caption, pictures)])
}
