//! Sample paths with their cages marked.

use super::plot::{BLACK, CAGE, Colour, Figure, Panel, Series, Style, palette};
use crate::Result;
use crate::analysis::{CageRule, Group, UnitNames, caged_stretches};
use crate::model::Position;
use crate::tracks::{Sampling, SimulatedRun, Table, Track};

/// A path is drawn for this many chords at most, so that its cages can still be seen.
const MOST_CHORDS: usize = 200;
const MOST_FRAMES: usize = 1 << 19;
const MOST_POINTS: usize = 2000;
const CAPTION: &str = "A dot marks each start. The broad orange line covers every window in which the droplet is caged.";
pub(crate) const PEN_UP: Position = [f64::NAN; 2];

/// Evenly spaced points of a path, few enough to draw, with its end.
pub(crate) fn thinned(points: &[Position], most: usize) -> Vec<Position> {
    let stride = points.len().div_ceil(most).max(1);
    let mut kept: Vec<Position> = points.iter().rev().step_by(stride).copied().collect();
    kept.reverse();
    kept
}

pub(crate) fn add_path(
    panel: &mut Panel,
    name: &str,
    track: &Track,
    colour: Colour,
    rule: Option<&CageRule>,
) {
    let cages = rule.map(|rule| caged_stretches(track, rule)).unwrap_or_default();
    if !cages.is_empty() {
        panel.add(Series::new(format!("{name}: caged"), Style::Halo, CAGE, cages.join(&PEN_UP)));
        panel.explain("caged", Style::Halo, CAGE);
    }
    panel.add(Series::new(name, Style::Trace, colour, thinned(track.points, MOST_POINTS)));
    panel.add(Series::new(
        format!("{name}: start"),
        Style::Dots,
        BLACK,
        track.points.first().copied(),
    ));
}

/// The first droplets of each group that did not diverge: three panels for one group, else one each.
pub(super) fn of_run(
    reader: &dyn SimulatedRun,
    sampling: Sampling,
    groups: &[&Group],
) -> Result<Figure> {
    let panels_each = if groups.len() == 1 { 3 } else { 1 };
    let mut panels = Vec::new();
    for group in groups {
        let rule = &group.measurements.rule;
        let frames = (rule.chord_frames as usize).saturating_mul(MOST_CHORDS).min(MOST_FRAMES);
        let samples = 0..sampling.count(reader).min(frames + 1);
        let diverged = reader.diverged_among(group.droplets.clone())?;
        let sound =
            group.droplets.clone().filter(|droplet| diverged.binary_search(droplet).is_err());
        for droplet in sound.take(panels_each) {
            let name = format!("droplet {droplet}");
            let mut panel = Panel::map(format!("{}: {name}", group.name), "R");
            let points = sampling.tracks(reader, droplet..droplet + 1, samples.clone())?.concat();
            add_path(&mut panel, &name, &Track::gapless(&points), palette(0), Some(rule));
            panels.push(panel);
        }
    }
    if panels.is_empty() {
        panels.push(Panel::map("Every droplet diverged", "R"));
    }
    Ok(Figure::new(
        "paths",
        format!("The first droplets of the run, for {MOST_CHORDS} chords at most. {CAPTION}"),
        3,
        panels,
    ))
}

/// Many tracks where they lie, then the two longest alone.
pub(super) fn of_table(table: &Table, group: &Group, units: &UnitNames) -> Figure {
    const MOST_TRACKS: usize = 100;
    let mut tracks: Vec<(String, Track)> =
        table.tracks.iter().map(|(id, track)| (id.to_string(), track)).collect();
    tracks.sort_by_key(|(_, track)| std::cmp::Reverse(track.points.len()));
    let title = if tracks.len() > MOST_TRACKS {
        format!("The {MOST_TRACKS} longest tracks")
    } else {
        "All tracks".into()
    };
    let mut overview = Panel::map(title, &units.length);
    for (place, (id, track)) in tracks.iter().take(MOST_TRACKS).enumerate() {
        overview.add(Series::new(
            id,
            Style::Trace,
            palette(place),
            thinned(track.points, MOST_POINTS / tracks.len().min(10)),
        ));
    }
    let rule = &group.measurements.rule;
    let alone = tracks.iter().take(2).map(|(id, track)| {
        let mut panel = Panel::map(format!("Track {id}"), &units.length);
        add_path(
            &mut panel,
            id,
            &track.head((rule.chord_frames as usize).saturating_mul(MOST_CHORDS) + 1),
            palette(0),
            Some(rule),
        );
        panel
    });
    let caption = format!(
        "The tracks where they lie, and the longest alone, for {MOST_CHORDS} chords at most. {CAPTION}"
    );
    Figure::new("paths", caption, 3, std::iter::once(overview).chain(alone).collect())
}
