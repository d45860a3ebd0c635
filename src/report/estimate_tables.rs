//! The tables of estimates on the page of an analysis.

use super::estimates::shown;
use super::page::Element;
use super::plot::spread_over;
use crate::analysis::{Analysis, Experiment, Group, Quantity, Source, UnitNames};
use crate::number_format::short;

/// More groups than this would crowd a panel.
pub(super) const MOST_CURVES: usize = 6;
/// Rows of the table of a sweep. The JSON and the CSV have them all.
pub(super) const MOST_ROWS: usize = 500;

const ESTIMATES: &str = "Each error is one standard error, from resampling whole trajectories and choosing each \
    fit's lags again.";
const TWO_TAUS: &str = "On an active Brownian particle (ABP), the paper's fit to the orientation correlation \
    function (OCF) returns about three times the true τ. That is the uncalibrated τ. The calibrated τ is the one at which an ABP gives the same \
    fit as these tracks.";
const SHARED_NOISE: &str = "The points of a sweep share their noise, so their errors are correlated, and a \
    difference between two is known better than their bars suggest. These errors allow for that. \
    Those of a crowd's measures, of a height and of a time of exit take the two points as independent.";

pub(super) fn changes_section(changes: Vec<Vec<String>>) -> [Element; 3] {
    [
        Element::Heading("Changes between neighbouring points".into()),
        Element::Text(SHARED_NOISE.into()),
        Element::Table(changes),
    ]
}

pub(super) fn estimates(analysis: &Analysis) -> Vec<Element> {
    let (groups, units) = (&analysis.groups, &analysis.units);
    let mut elements = vec![Element::Heading("Estimates".into())];
    if !groups.iter().all(Group::only_settles) {
        let has_tau =
            groups.iter().any(|group| group.measurements.get(Quantity::TauOcf).value.is_some());
        elements.push(Element::Text(if has_tau {
            format!("{ESTIMATES} {TWO_TAUS}")
        } else {
            ESTIMATES.into()
        }));
    }
    if let [group] = &groups[..] {
        elements.push(Element::Table(group.table(units)));
    }
    if !analysis.comparison.is_empty() {
        elements.push(Element::Heading("Beside the model".into()));
    }
    if groups.len() + analysis.comparison.len() > 1 {
        let listed: Vec<&Group> = spread_over(groups, MOST_ROWS)
            .chain(spread_over(&analysis.comparison, MOST_ROWS))
            .collect();
        elements.extend(overview(&listed, units));
        elements.push(Element::Notes(missing(&listed)));
    }
    let changes = analysis.changes_table(MOST_ROWS);
    if changes.len() > MOST_CURVES + 1 {
        elements.extend(changes_section(changes));
    }
    if let Source::Table(experiment) = &analysis.source {
        elements.extend(model_units(experiment));
    }
    elements
}

const FITS: [(Quantity, &str); 7] = [
    (Quantity::Speed, "speed"),
    (Quantity::TauOcf, "τ, uncalibrated"),
    (Quantity::TauCalibrated, "τ, calibrated"),
    (Quantity::TauMsd, "τ, from the MSD"),
    (Quantity::Diffusivity, "diffusivity"),
    (Quantity::PaperRatio, Quantity::PaperRatio.label()),
    (Quantity::CalibratedRatio, Quantity::CalibratedRatio.label()),
];

/// Tables with one row for each group: the heights, the fits, and the paths' shape beside the control's.
fn overview(groups: &[&Group], units: &UnitNames) -> Vec<Element> {
    let table = |names: Vec<String>, cells: &dyn Fn(&Group) -> Vec<String>| {
        let rows = groups.iter().map(|group| [vec![group.label.clone()], cells(group)].concat());
        (!names.is_empty()).then(|| {
            Element::Table(
                std::iter::once([vec![String::new()], names].concat()).chain(rows).collect(),
            )
        })
    };
    let heights = |group: &Group| {
        let theory = |height: Option<f64>| height.map_or("–".into(), short);
        group
            .heights
            .iter()
            .flat_map(|heights| [shown(&heights.last), theory(heights.theory)])
            .collect()
    };
    let names = ["final height", "theory, at rest"].map(|name| units.label(name, (1, 0)));
    let heights =
        table(if groups[0].heights.is_some() { names.to_vec() } else { Vec::new() }, &heights);
    let cell = |group: &Group, quantity: Quantity| {
        let beside = match (
            quantity,
            group.measurements.msd_range,
            group.measurements.get(quantity).value,
        ) {
            (Quantity::Diffusivity, Some([from, to]), Some(_)) => {
                format!("lags {} to {}", short(from), short(to))
            }
            _ => group.reference(quantity),
        };
        format!("{}\n{beside}", shown(group.measurements.get(quantity)))
    };
    let tables = [&FITS[..], &Quantity::CONTROLLED.map(|quantity| (quantity, quantity.label()))]
        .map(|columns| {
            let suits = |quantity: Quantity| {
                groups
                    .iter()
                    .any(|group| group.fitting_quantities().any(|fitting| fitting == quantity))
            };
            let columns: Vec<_> = columns.iter().filter(|(quantity, _)| suits(*quantity)).collect();
            let names = columns
                .iter()
                .map(|(quantity, name)| units.label(name, quantity.dimension()))
                .collect();
            table(names, &|group| {
                columns.iter().map(|(quantity, _)| cell(group, *quantity)).collect()
            })
        });
    heights.into_iter().chain(tables.into_iter().flatten()).collect()
}

/// Why the overview has dashes.
fn missing(groups: &[&Group]) -> Vec<String> {
    let is_listed = |quantity: &Quantity| {
        FITS.iter().any(|fit| fit.0 == *quantity) || Quantity::CONTROLLED.contains(quantity)
    };
    let reasons = groups.iter().flat_map(|group| {
        let estimates = group
            .fitting_quantities()
            .filter(is_listed)
            .map(|quantity| (quantity.key(), group.measurements.get(quantity)));
        let missing: Vec<_> = estimates.filter(|(_, estimate)| estimate.value.is_none()).collect();
        let alike = missing.chunk_by(|a, b| a.1.reason == b.1.reason).map(|alike| {
            let keys: Vec<&str> = alike.iter().map(|(key, _)| *key).collect();
            format!(
                "{}: no {} ({}).",
                group.label,
                keys.join(", "),
                alike[0].1.reason.as_deref().unwrap_or_default()
            )
        });
        alike.collect::<Vec<_>>()
    });
    reasons.collect()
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
            "This run has the same speed, noise, frame interval and length. Choose μ with --mu, or measure it with `dropwake fit`."
                .into(),
        ));
        elements.push(Element::Code(command.clone()));
    }
    elements
}
