//! Sample paths, with their encounters with old trail marked.

use std::collections::HashSet;

use super::plot::{BLACK, Colour, Figure, Panel, Series, Style, palette};
use super::setting::{exits_series, grid_panel, line_of};
use crate::Result;
use crate::analysis::{ChordRule, Group, Quantity, UnitNames, before_exit, encounters_along};
use crate::config::{Exits, Run};
use crate::model::{Domain, Position};
use crate::number_format::short;
use crate::tracks::{Fault, Sampling, SimulatedRun, Table, Track, displacement, square_distance};

/// A path is drawn for this many chords at most, so that its turns can still be seen.
const MOST_CHORDS: usize = 200;
const MOST_FRAMES: usize = 1 << 19;
const MOST_POINTS: usize = 2000;
const CAPTION: &str = "Any mark but the start is an encounter with the droplet's own old trail.";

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
    rule: Option<&ChordRule>,
) {
    panel.add(Series::new(name, Style::Trace, colour, thinned(track.points, MOST_POINTS)));
    panel.add(Series::new(
        format!("{name}: start"),
        Style::Dots,
        BLACK,
        track.points.first().copied(),
    ));
    panel.explain("start", Style::Dots, BLACK);
    let met = rule.map(|rule| encounters_along(track, rule)).unwrap_or_default();
    for (crosses, what, style, colour) in [
        (false, "turns back", Style::Rings, palette(1)),
        (true, "crosses", Style::Dots, palette(2)),
    ] {
        let places: Vec<Position> =
            met.iter().filter(|met| met.crosses == crosses).map(|met| met.place).collect();
        if !places.is_empty() {
            panel.add(Series::new(format!("{name}: {what}"), style, colour, places));
            panel.explain(what, style, colour);
        }
    }
}

/// The outlines, which in a periodic box are repeated where the path begins and where it ends.
pub(super) fn add_exits(panel: &mut Panel, exits: &Exits, domain: Domain, path: &[Position]) {
    let [Some(&start), Some(&end)] = [path.first(), path.last()] else { return };
    let mut shifts = [start, end].map(|at| displacement(domain.folded(at), at)).to_vec();
    shifts.dedup();
    let pieces =
        shifts.iter().flat_map(|&shift| exits.outlines().map(move |piece| piece.shifted(shift)));
    let series = exits_series(line_of(pieces));
    // An outline that is far off must not shrink the path to a dot.
    let reach =
        |all: &[Position]| all.iter().map(|&at| square_distance(at, start)).fold(0.0, f64::max);
    panel.add(if reach(&series.points) > 100.0 * reach(path) { series.guide() } else { series });
}

/// Four droplets of one group, or one of each.
pub(super) fn of_run(
    reader: &dyn SimulatedRun,
    sampling: Sampling,
    groups: &[&Group],
) -> Result<Figure> {
    let (panels_each, domain) =
        (if groups.len() == 1 { 4 } else { 1 }, reader.run().map_or(Domain::Plane, Run::domain));
    // Where droplets enter in turn, the first may have left before the estimates begin.
    let is_staggered = reader.run().is_some_and(|run| run.first_full_frame() > 0);
    let sampling = if is_staggered { Sampling::ALL } else { sampling };
    let (mut panels, mut end) = (Vec::new(), 0.0);
    for (place, group) in groups.iter().enumerate() {
        let rule = &group.measurements.rule;
        let frames = (rule.chord_frames as usize).saturating_mul(MOST_CHORDS).min(MOST_FRAMES);
        let samples = 0..sampling.count(reader).min(frames + 1);
        end = reader.times()[sampling.frame(samples.end - 1)];
        let diverged = reader.diverged_among(group.droplets.clone())?;
        let sound =
            group.droplets.clone().filter(|droplet| diverged.binary_search(droplet).is_err());
        // The same trajectory has the same noise at every point, and would look like a copy.
        let skipped = place % (group.droplets.len() - diverged.len()).max(1);
        for droplet in sound.skip(skipped).take(panels_each) {
            let name = format!("droplet {droplet}");
            let title =
                if groups.len() == 1 { name.clone() } else { format!("{}: {name}", group.label) };
            let walled = reader.run().and_then(Run::grid).filter(|grid| !grid.is_periodic());
            let mut panel = walled.map_or_else(
                || Panel::map(&title, "R"),
                |grid| grid_panel(title.clone(), grid, None),
            );
            let points = sampling.tracks(reader, droplet..droplet + 1, samples.clone())?.concat();
            let points =
                before_exit(&points[points.iter().take_while(|at| at[0].is_nan()).count()..]);
            if let (Domain::AboveWall, [[x, _], ..]) = (domain, points) {
                panel.add_wall(*x);
            }
            reader
                .run()
                .iter()
                .flat_map(|run| &run.exits)
                .for_each(|exits| add_exits(&mut panel, exits, domain, points));
            let has_encounters = group.measurements.get(Quantity::EncounterRate).value.is_some();
            add_path(
                &mut panel,
                &name,
                &Track::gapless(points),
                palette(0),
                has_encounters.then_some(rule),
            );
            panels.push(panel);
        }
    }
    if panels.is_empty() {
        panels.push(Panel::map("Every droplet diverged", "R"));
    }
    Ok(Figure::new(
        "paths",
        format!("Sample paths up to t = {}, not picked for their looks. {CAPTION}", short(end)),
        2,
        panels,
    ))
}

/// The four longest tracks that swim.
pub(super) fn of_table(table: &Table, group: &Group, units: &UnitNames) -> Figure {
    let mut tracks: Vec<(String, Track)> =
        table.tracks.iter().map(|(id, track)| (id.to_string(), track)).collect();
    let stuck = table.quality.findings.iter().filter(|finding| finding.fault == Fault::Immobile);
    let stuck: HashSet<&String> = stuck.flat_map(|finding| &finding.tracks).collect();
    tracks.sort_by_key(|(id, track)| (stuck.contains(id), std::cmp::Reverse(track.points.len())));
    let rule = &group.measurements.rule;
    let alone = tracks.iter().take(4).map(|(id, track)| {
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
        "The longest tracks, each for a time of {} at most. {CAPTION}",
        short(MOST_CHORDS as f64 * rule.chord)
    );
    Figure::new("paths", caption, 2, alone.collect())
}
