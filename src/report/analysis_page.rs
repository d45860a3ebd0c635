//! The page that `dropwake analyze --report` writes.

use super::curves::Curves;
use super::estimate_tables::{MOST_CURVES, MOST_ROWS, changes_section, estimates};
use super::findings::findings;
use super::page::{Element, Page};
use super::plot::{Axis, Figure, GREY, Panel, Series, Style, palette, spread_over};
use super::sweep::{MOST_LINES, Sweep};
use super::{crowd, displacements, exits, field, movie, occupancy, paths, quality};
use crate::Result;
use crate::analysis::MsdKind;
use crate::analysis::{Analysis, ChordRule, Group, OLD_DISTANCES, Quantity, Source, TRAIL_CHORDS};
use crate::config::Run;
use crate::number_format::{readable, short};
use crate::tracks::SimulatedRun;

/// The names that a report's figures can have.
pub(crate) const FIGURES: [&str; 14] = [
    "quality",
    "paths",
    "crowd",
    "field",
    "sweep",
    "height",
    "msd",
    "ocf",
    "encounters",
    "caging",
    "occupancy",
    "displacements",
    "velocity",
    "survival",
];

pub(crate) fn report(analysis: &Analysis) -> Result<Page> {
    let (groups, units) = (&analysis.groups, &analysis.units);
    let sweep = Sweep::of(analysis);
    let drawn = drawn_groups(groups, sweep.as_ref());
    let listed: Vec<&Group> = spread_over(groups, MOST_ROWS).collect();
    let mut elements =
        vec![Element::Summary(findings(analysis)), Element::Warnings(analysis.warnings.clone())];
    elements.extend(heights(&drawn));
    // A droplet with no noise only settles to its height.
    let swims = !groups.iter().all(Group::only_settles);
    elements.extend(sweep.iter().filter(|_| swims).flat_map(|sweep| trends(analysis, sweep)));
    elements.extend(exits::elements(&drawn, &listed));
    if swims {
        elements.extend(motion(analysis, &drawn, &listed)?);
    }
    mark_partial_figures(&mut elements, drawn.len(), groups.len());
    elements.extend(estimates(analysis));
    elements.push(Element::Heading("Settings".into()));
    match &analysis.source {
        Source::Run(run, _) => elements.extend(run_settings(&**run)),
        Source::Table(experiment) => {
            elements.push(Element::facts(experiment.facts(units)));
            elements.extend(experiment.compared.iter().flat_map(|(run, _)| run_settings(&**run)));
        }
    }
    Ok(Page { title: analysis.name.clone(), elements })
}

/// The points whose curves are drawn. If there is no room for all, they differ in one parameter alone.
fn drawn_groups<'a>(groups: &'a [Group], sweep: Option<&Sweep<'a>>) -> Vec<&'a Group> {
    match sweep.and_then(Sweep::fullest_line) {
        Some((_, line)) if groups.len() > MOST_CURVES && line.len() > 1 => {
            spread_over(line, MOST_CURVES).copied().collect()
        }
        _ => spread_over(groups, MOST_CURVES).collect(),
    }
}

/// What was measured comes first, and then the samples and the movie.
fn motion(analysis: &Analysis, drawn: &[&Group], listed: &[&Group]) -> Result<Vec<Element>> {
    let Analysis { groups, comparison, units, .. } = analysis;
    let compared = spread_over(comparison, MOST_CURVES);
    let curves = Curves {
        fitted: drawn.len(),
        groups: drawn.iter().copied().chain(compared).collect(),
        units,
    };
    let mut measured = curve_figures(&curves);
    measured.extend(displacements::elements(&curves));
    mark_partial_figures(&mut measured, MOST_CURVES, comparison.len());
    if curves.groups.len() < groups.len() + comparison.len() {
        let count = drawn.len().max(comparison.len().min(MOST_CURVES));
        measured.insert(
            1,
            Element::Text(format!("Paths and curves are drawn for {count} of the run's points.")),
        );
    }
    let paths = |figure| vec![Element::Heading("Paths".into()), Element::Figure(figure)];
    let sections = match &analysis.source {
        Source::Run(run, sampling) => {
            let mut sections = vec![measured, occupancy::elements(run.run(), drawn)];
            // Between walls, where the droplets are says more than how far they go.
            if run.run().and_then(Run::grid).is_some_and(|grid| !grid.is_periodic()) {
                sections.reverse();
            }
            sections.insert(0, crowd::elements(drawn, listed));
            sections.extend([
                paths(paths::of_run(&**run, *sampling, drawn)?),
                field::elements(&**run, drawn)?,
                movie::player(&**run, drawn[0])?,
            ]);
            sections
        }
        Source::Table(experiment) => vec![
            measured,
            paths(paths::of_table(&experiment.table, &groups[0], units)),
            quality::elements(&experiment.table, units),
        ],
    };
    Ok(sections.into_iter().flatten().collect())
}

/// A figure that is saved or plotted by itself must say that it lacks points. Only the trends have them all.
fn mark_partial_figures(elements: &mut [Element], drawn: usize, all: usize) {
    for element in elements {
        if let Element::Figure(figure) = element
            && drawn < all
            && figure.name != "sweep"
        {
            figure.shows_only(format!("{drawn} of {all} points"));
        }
    }
}

fn heights(groups: &[&Group]) -> Vec<Element> {
    let mut panel =
        Panel::new("Height above the wall", Axis::linear("time (T)"), Axis::linear("height (R)"));
    for (index, (group, heights)) in
        groups.iter().filter_map(|group| Some((group, group.heights.as_ref()?))).enumerate()
    {
        let samples = heights.mean.value.iter().copied().zip(heights.mean.error.iter().copied());
        panel.add(
            Series::measured(
                &group.name,
                Style::Line,
                palette(index),
                heights.times.iter().copied().zip(samples),
            )
            .listed_as(&group.label),
        );
        if let Some(height) = heights.theory.filter(|&height| height > 0.0) {
            let ends = [heights.times[0], heights.times[heights.times.len() - 1]]
                .map(|time| [time, height]);
            panel.add(Series::new(
                format!("{}: theory", group.name),
                Style::Dashed,
                palette(index),
                ends,
            ));
            panel.explain("theory, at rest", Style::Dashed, GREY);
        }
    }
    let Some(&[start, _]) = panel.series.first().and_then(|series| series.points.first()) else {
        return Vec::new();
    };
    panel.add_wall(start);
    let caption = "The mean height, with the stable root of g/(πνφ) = (1 − exp(−h²))/h. A resting droplet nears that \
        root as 1/t. With noise it swims along the wall, and need not.";
    vec![
        Element::Heading("Height".into()),
        Element::Figure(Figure::new("height", caption, 1, vec![panel])),
    ]
}

fn trends(analysis: &Analysis, sweep: &Sweep) -> Vec<Element> {
    let (panels, changes) = (sweep.panels(&analysis.units), analysis.changes_table(MOST_ROWS));
    if panels.is_empty() {
        return Vec::new();
    }
    let mut caption = String::from(
        "Estimates against the swept parameter, with bars of one standard error. A point is absent where it is \
         withheld. The points share their noise, so they scatter less than their bars.",
    );
    if sweep.omitted > 0 {
        caption += &format!(" {} further lines are not drawn.", sweep.omitted);
    }
    let mut figure = Figure::new("sweep", caption, 2, panels);
    if sweep.omitted > 0 {
        figure.shows_only(format!("{MOST_LINES} of {} lines", MOST_LINES + sweep.omitted));
    }
    let mut elements = vec![Element::Heading("Trends".into()), Element::Figure(figure)];
    if (2..=MOST_CURVES + 1).contains(&changes.len()) {
        elements.extend(changes_section(changes));
    }
    elements
}

fn curve_figures(curves: &Curves) -> Vec<Element> {
    let first = &curves.groups[0].measurements;
    let any = |quantity| {
        curves.groups.iter().any(|group| group.measurements.get(quantity).value.is_some())
    };
    let is_open = curves.groups.iter().any(|group| group.measurements.confinement.is_none());
    let msd = curves.msd("Mean square displacement", |pen| {
        pen.ballistic();
        // Two more lines for each of several curves would hide them.
        if curves.fitted == 1 {
            pen.abp_msds();
        }
    });
    let is_cut = curves.groups.iter().any(|group| group.measurements.age_range[0] > 0.0);
    let start = match is_cut && first.msd_kind != MsdKind::Origin {
        true => " Like the estimates, the curves leave out the start.",
        false => "",
    };
    let mut msd_caption = format!(
        "The mean square displacement (MSD, {} increments), with bands of one standard error.{start}",
        first.msd_kind.name()
    );
    if any(Quantity::TauCalibrated) {
        msd_caption += " The active Brownian particle (ABP) is drawn both ways: with the uncalibrated τ of the paper's \
            exponential fit, and with the calibrated τ. The band of its ratio leaves out the error of τ.";
    }
    let msd_panels = [msd].into_iter().chain(
        is_open
            .then(|| [curves.exponent(), curves.diffusivity(), curves.abp_ratio()])
            .into_iter()
            .flatten(),
    );
    let mut ocf_caption =
        String::from("The mean cosine between consecutive displacements that each span the lag.");
    let mut ocf_panels = vec![curves.ocf()];
    if any(Quantity::TauOcf) {
        ocf_caption += " On the right is its decay, with the paper's exponential over the lags that it was fitted on.";
        ocf_panels.push(curves.ocf_fit("Orientation correlation and its fit", |_| ()));
    }
    let straightness = format!(
        "Straightness is net displacement over path length in a sliding window of {}. The path is winding while that is \
         below {}. Any turn lowers it, so it is no sign of memory.",
        short(first.rule.window()),
        first.rule.threshold
    );
    let sections = [
        (true, "Displacement", Figure::new("msd", msd_caption, 2, msd_panels.collect())),
        (true, "Orientation", Figure::new("ocf", ocf_caption, 2, ocf_panels)),
        (
            any(Quantity::TurnBackShare),
            "Encounters with old trail",
            Figure::new("encounters", encounter_definition(&first.rule), 2, curves.encounters()),
        ),
        (
            any(Quantity::Straightness),
            "Straightness",
            Figure::new(
                "caging",
                straightness,
                2,
                vec![curves.straightness(), curves.winding_durations()],
            ),
        ),
    ];
    let shown = sections.into_iter().filter(|section| section.0);
    shown
        .flat_map(|(_, heading, figure)| {
            [Element::Heading(heading.into()), Element::Figure(figure)]
        })
        .collect()
}

pub(crate) fn encounter_definition(rule: &ChordRule) -> String {
    format!(
        "A droplet meets its own old trail when it comes within {} of a part that lies {} or more behind it along its \
         path, and is at most {} old. It turns back if it leaves again without crossing. Paths are taken as chords of {} \
         in time. The control, where there is one, is the calibrated ABP with the same chords and track lengths.",
        short(rule.encounter_distance),
        short(OLD_DISTANCES * rule.encounter_distance),
        short(TRAIL_CHORDS as f64 * rule.chord),
        short(rule.chord),
    )
}

fn run_settings(reader: &dyn SimulatedRun) -> [Element; 2] {
    let made = reader.provenance();
    let force_error = made.force_error.map_or(
        "not measured: only the trail model approximates its force".into(),
        |[rms, worst]| {
            format!(
                "{} rms and {} at worst, over the rms force",
                readable(rms, 2),
                readable(worst, 2)
            )
        },
    );
    let mut rows = vec![
        ("backend", made.backend.clone()),
        ("device", made.device()),
        ("force error", force_error),
    ];
    let seeds = reader.pooled_seeds();
    let named: Vec<_> = seeds.iter().map(|(name, seed)| format!("{name} (seed {seed})")).collect();
    rows.extend((!named.is_empty()).then(|| {
        ("pooled runs", format!("{}. The settings below are the first one's", named.join(", ")))
    }));
    [
        Element::facts(rows),
        Element::Code(reader.run().map_or(String::new(), |run| run.settings.to_toml())),
    ]
}
