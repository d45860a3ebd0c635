//! The page that `dropwake analyze --report` writes.

use super::curves::Curves;
use super::estimates::shown;
use super::page::{Element, Page};
use super::plot::{Figure, spread_over};
use super::sweep::Sweep;
use super::{field, paths};
use crate::Result;
use crate::analysis::{Analysis, CROSSING_MEMORY, CageRule, Experiment, Group, Quantity, Source};

use crate::number_format::short;
use crate::tracks::SimulatedRun;

/// The names that a report's figures can have.
pub(crate) const FIGURES: [&str; 6] = ["paths", "field", "sweep", "msd", "ocf", "caging"];
/// More groups than this would crowd a panel.
const MOST_CURVES: usize = 6;
/// Rows of the table of a sweep. The JSON and the CSV have them all.
const MOST_ROWS: usize = 500;

pub(crate) fn report(analysis: &Analysis) -> Result<Page> {
    let (groups, units) = (&analysis.groups, &analysis.units);
    let drawn: Vec<&Group> = spread_over(groups, MOST_CURVES).collect();
    let compared = spread_over(&analysis.comparison, MOST_CURVES - 1);
    let curves = Curves {
        fitted: drawn.len(),
        groups: drawn.iter().copied().chain(compared).collect(),
        units,
    };
    let mut elements =
        vec![Element::Text(introduction(analysis)), Element::Warnings(analysis.warnings.clone())];

    elements.push(Element::Heading("Paths".into()));
    match &analysis.source {
        Source::Run(reader, sampling) => {
            elements.push(Element::Figure(paths::of_run(&**reader, *sampling, &drawn)?));
            elements.extend(field::elements(&**reader, &drawn)?);
        }
        Source::Table(measured) => {
            elements.push(Element::Figure(paths::of_table(&measured.table, &groups[0], units)))
        }
    }

    elements.extend([Element::Heading("Estimates".into()), Element::Text(ESTIMATES.into())]);
    if let [group] = &groups[..] {
        elements.push(Element::Table(group.table(units)));
    }
    if !analysis.comparison.is_empty() {
        elements.push(Element::Heading("Beside the model".into()));
    }
    if groups.len() + analysis.comparison.len() > 1 {
        let listed =
            spread_over(groups, MOST_ROWS).chain(spread_over(&analysis.comparison, MOST_ROWS));
        elements.extend(overview(listed.clone()));
        elements.push(Element::Notes(missing(listed)));
    }
    match &analysis.source {
        Source::Run(reader, _) => elements.extend(sweep_figure(analysis, &**reader)),
        Source::Table(measured) => elements.extend(model_units(measured)),
    }

    elements.extend(curve_figures(&curves));
    elements.push(Element::Heading("Settings".into()));
    match &analysis.source {
        Source::Run(reader, _) => elements.extend(run_settings(&**reader)),
        Source::Table(measured) => {
            elements.push(facts(measured.facts(units)));
            elements
                .extend(measured.compared.iter().flat_map(|(reader, _)| run_settings(&**reader)));
        }
    }
    Ok(Page { title: analysis.name.clone(), elements })
}

const ESTIMATES: &str = "Each error is one standard error, from resampling whole trajectories. On an active \
    Brownian particle (ABP), the paper's fit to the orientation correlation function (OCF) returns about three \
    times the true τ. The calibrated τ is the one at which an ABP gives the same fit as these tracks.";

fn introduction(analysis: &Analysis) -> String {
    let (groups, tracks) = (
        analysis.groups.len(),
        analysis.groups.iter().map(|group| group.measurements.tracks).sum::<usize>(),
    );
    match &analysis.source {
        Source::Table(measured) => {
            let title =
                measured.table.title.as_ref().map_or(String::new(), |title| format!("{title}. "));
            format!(
                "{title}Measured tracks: {tracks}, with {} points.",
                measured.table.tracks.point_count()
            )
        }
        Source::Run(reader, sampling) => {
            let (from, to) =
                (reader.times()[sampling.first], reader.times()[reader.times().len() - 1]);
            let points = if groups > 1 {
                format!(" at {groups} parameter points")
            } else {
                format!(" at {}", analysis.groups[0].name)
            };
            let some = if groups > MOST_CURVES {
                format!(
                    " Paths and curves are drawn for {MOST_CURVES} of the points, and the tables list {}.",
                    groups.min(MOST_ROWS)
                )
            } else {
                String::new()
            };
            format!(
                "Simulated tracks: {tracks}{points}, from t = {from} to {to}. Lengths are in droplet radii R, and times in the model's unit T.{some}"
            )
        }
    }
}

/// Two tables with one row for each group: the fits, and the caging beside the ABP's.
fn overview<'a>(groups: impl Iterator<Item = &'a Group> + Clone) -> [Element; 2] {
    const FITS: [(Quantity, &str); 7] = [
        (Quantity::Speed, "speed"),
        (Quantity::TauOcf, "τ, the paper's fit"),
        (Quantity::TauCalibrated, "τ, calibrated"),
        (Quantity::TauMsd, "τ, from the MSD"),
        (Quantity::Diffusivity, "diffusivity"),
        (Quantity::PaperRatio, Quantity::PaperRatio.label()),
        (Quantity::CalibratedRatio, Quantity::CalibratedRatio.label()),
    ];
    let cell = |group: &Group, quantity: Quantity| {
        format!("{}\n{}", shown(group.measurements.get(quantity)), group.reference(quantity))
    };
    [&FITS[..], &Quantity::CAGING.map(|quantity| (quantity, quantity.label()))].map(|columns| {
        let header = std::iter::once("")
            .chain(columns.iter().map(|column| column.1))
            .map(String::from)
            .collect();
        let row = |group: &Group| {
            std::iter::once(group.name.clone())
                .chain(columns.iter().map(|column| cell(group, column.0)))
                .collect()
        };
        Element::Table(std::iter::once(header).chain(groups.clone().map(row)).collect())
    })
}

/// Why the overview has dashes.
fn missing<'a>(groups: impl Iterator<Item = &'a Group>) -> Vec<String> {
    let reasons = groups.flat_map(|group| {
        let missing = Quantity::ALL
            .into_iter()
            .filter(|&quantity| group.measurements.get(quantity).value.is_none());
        let missing: Vec<_> = missing
            .map(|quantity| {
                (quantity.key(), group.measurements.get(quantity).reason.as_deref().unwrap_or(""))
            })
            .collect();
        let alike = missing.chunk_by(|a, b| a.1 == b.1).map(|alike| {
            let keys: Vec<&str> = alike.iter().map(|(key, _)| *key).collect();
            format!("{}: no {} ({}).", group.name, keys.join(", "), alike[0].1)
        });
        alike.collect::<Vec<_>>()
    });
    reasons.collect()
}

fn sweep_figure(analysis: &Analysis, reader: &dyn SimulatedRun) -> Option<Element> {
    let sweep = Sweep::new(&analysis.groups, &reader.naming_parameters())?;
    let mut caption = String::from(
        "Estimates against the swept parameter. A point is absent where the data cannot support it.",
    );
    if sweep.omitted > 0 {
        caption += &format!(" {} further lines are not drawn.", sweep.omitted);
    }
    Some(Element::Figure(Figure::new("sweep", caption, 3, sweep.panels(&analysis.units))))
}

fn model_units(measured: &Experiment) -> Vec<Element> {
    let Some(scaled) = &measured.model_units else { return Vec::new() };
    let mut elements = vec![
        Element::Heading("In the model's units".into()),
        Element::Text(
            "Lengths are in droplet radii R. Unless it is given, the time unit T is the paper's: the one in \
             which the measured noise is ε = 0.5625."
                .into(),
        ),
        Element::Table(scaled.table()),
    ];
    if let Some(command) = &scaled.matching_run {
        elements.push(Element::Text(
            "This run has the same speed, noise, frame interval and length. Choose μ with --mu."
                .into(),
        ));
        elements.push(Element::Code(command.clone()));
    }
    elements
}

fn curve_figures(curves: &Curves) -> [Element; 6] {
    let first = &curves.groups[0].measurements;
    let msd = curves.msd("Mean square displacement", |pen| {
        pen.ballistic();
        pen.abp_msds();
    });
    let msd_caption = format!(
        "The mean square displacement (MSD, {} increments), with bands of one standard error. The ABP is \
         drawn both ways: with the τ of the paper's fit, and with the calibrated τ. The ratio's band leaves \
         out the error of τ, which the table includes.",
        first.msd_kind.name()
    );
    let ocf_caption = "The mean cosine between consecutive displacements that each span the lag. The paper's \
        exponential is drawn over the lags that it was fitted on.";
    [
        Element::Heading("Displacement".into()),
        Element::Figure(Figure::new(
            "msd",
            msd_caption,
            3,
            vec![msd, curves.exponent(), curves.abp_ratio()],
        )),
        Element::Heading("Orientation".into()),
        Element::Figure(Figure::new(
            "ocf",
            ocf_caption,
            2,
            vec![curves.ocf(), curves.ocf_fit("Its decay and the fit", |_| ())],
        )),
        Element::Heading("Self-caging".into()),
        Element::Figure(Figure::new(
            "caging",
            caging_definitions(&first.rule),
            2,
            vec![curves.straightness(), curves.cage_durations()],
        )),
    ]
}

pub(crate) fn caging_definitions(rule: &CageRule) -> String {
    format!(
        "Paths are cut into chords of {} in time. Straightness is net displacement over path length in a sliding \
         window of {}. A droplet is caged while that is below {}, and a cage lasts until it rises again. A \
         self-crossing is a chord that cuts one of the {CROSSING_MEMORY} before it. The calibrated ABP is \
         simulated with the same chords and track lengths.",
        short(rule.chord),
        short(rule.window()),
        rule.threshold
    )
}

fn facts(facts: Vec<(&str, String)>) -> Element {
    let rows = facts.into_iter().map(|(name, value)| vec![name.to_owned(), value]);
    Element::Table(std::iter::once(Vec::new()).chain(rows).collect())
}

fn run_settings(reader: &dyn SimulatedRun) -> [Element; 2] {
    let made = reader.provenance();
    let force_error = made.force_error.map_or(
        "not measured: only the trail model approximates its force".into(),
        |[rms, worst]| format!("{rms:.1e} rms and {worst:.1e} at worst, over the rms force"),
    );
    let rows = vec![
        ("backend", made.backend.clone()),
        ("device", made.device()),
        ("force error", force_error),
    ];
    [facts(rows), Element::Code(reader.run().map_or(String::new(), |run| run.settings.to_toml()))]
}
