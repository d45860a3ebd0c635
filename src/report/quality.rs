//! The account of a table's quality: in words, in JSON, and as a picture.

use serde_json::{Value, json};

use super::page::Element;
use super::paths::thinned;
use super::plot::{Figure, GREY, Panel, Series, Style, palette};
use super::setting::PEN_UP;
use crate::analysis::UnitNames;
use crate::tracks::{Fault, Finding, Table};

/// Of the tracks or lines of one finding.
const MOST_LISTED: usize = 1000;
const MOST_DRAWN_TRACKS: usize = 300;
const MOST_DRAWN_POINTS: usize = 30_000;

/// The tracks, and the share of their frames that have no position.
fn extent(table: &Table) -> (usize, f64) {
    let frames: f64 = table.tracks.iter().map(|(_, track)| track.span() as f64 + 1.0).sum();
    (table.tracks.iter().count(), 1.0 - table.tracks.point_count() as f64 / frames)
}

/// The kinds of fault that were found among those that are meant, if any.
pub(super) fn faults(table: &Table, is_meant: impl Fn(Fault) -> bool) -> Option<String> {
    let found = table.quality.findings.iter().map(|finding| finding.fault);
    let mut names: Vec<&str> =
        found.filter(|&fault| is_meant(fault)).map(|fault| fault.names().1).collect();
    names.dedup();
    (!names.is_empty()).then(|| names.join(", "))
}

pub(super) fn facts(table: &Table) -> Vec<(&'static str, String)> {
    let (tracks, missing) = extent(table);
    let files =
        if table.files > 1 { format!(" from {} files", table.files) } else { String::new() };
    let verdict = faults(table, |_| true).map_or(
        "no made-up points, stuck tracks, jumps, drift, blur, walls or conflict of units were found".into(),
        |faults| format!("{faults}: see the warnings"),
    );
    let mut facts = vec![
        (
            "tracks",
            format!("{tracks}{files}, with {:.1}% of their frames missing", 100.0 * missing),
        ),
        ("quality", verdict),
    ];
    facts.extend(table.quality.mended.iter().map(|done| ("mended", done.clone())));
    facts
}

pub(super) fn json(table: &Table) -> Value {
    let finding = |finding: &Finding| {
        json!({
            "kind": finding.fault.names().0,
            "message": finding.message(),
            "tracks": finding.tracks[..finding.tracks.len().min(MOST_LISTED)],
            "lines": finding.lines[..finding.lines.len().min(MOST_LISTED)],
        })
    };
    json!({
        "points": table.tracks.point_count(),
        "missing_share": extent(table).1,
        "findings": table.quality.findings.iter().map(finding).collect::<Value>(),
        "mended": table.quality.mended,
    })
}

pub(super) fn elements(table: &Table, units: &UnitNames) -> Vec<Element> {
    let facts = facts(table).into_iter();
    vec![
        Element::Heading("Quality of the tracks".into()),
        Element::Notes(facts.map(|(name, fact)| format!("{name}: {fact}")).collect()),
        Element::Figure(figure(table, units)),
    ]
}

fn figure(table: &Table, units: &UnitNames) -> Figure {
    let count = extent(table).0;
    let checked_points = &table.quality.checked_points;
    let mut panel = Panel::map("Tracks, and what was flagged", &units.length);
    let mut rest = checked_points.as_deref().unwrap_or(table.tracks.points());
    let tracks = table.tracks.iter().filter_map(|(_, track)| rest.split_off(..track.points.len()));
    let lines = tracks.step_by(count.div_ceil(MOST_DRAWN_TRACKS)).flat_map(|points| {
        thinned(points, MOST_DRAWN_POINTS / count.clamp(10, MOST_DRAWN_TRACKS))
            .into_iter()
            .chain([PEN_UP])
    });
    panel.add(Series::new("tracks", Style::Trace, GREY, lines));
    for (index, Finding { fault, marks, .. }) in
        table.quality.findings.iter().filter(|finding| !finding.marks.is_empty()).enumerate()
    {
        let name = if *fault == Fault::Confined { "the boundary found" } else { fault.names().1 };
        let colour = palette(index + 1);
        let series = match fault {
            Fault::Wrapping | Fault::Jump | Fault::LongGap | Fault::Confined => Series::new(
                name,
                Style::Line,
                colour,
                marks.iter().flat_map(|&[from, to]| [from, to, PEN_UP]),
            ),
            _ => Series::new(name, Style::Rings, colour, marks.iter().map(|&[_, point]| point)),
        };
        panel.add(series.listed());
    }
    let when = if checked_points.is_some() {
        "before their drift was removed"
    } else {
        "as they are analysed"
    };
    let some =
        if count > MOST_DRAWN_TRACKS { "An even sample of the tracks" } else { "The tracks" };
    Figure::new(
        "quality",
        format!(
            "{some} {when}, in grey. Anything in colour was flagged, and has not been removed."
        ),
        1,
        vec![panel],
    )
}
