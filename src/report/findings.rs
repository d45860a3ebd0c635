//! The plain sentences that open a report: what was found, and what was withheld.

use std::collections::BTreeMap;

use super::digest::Headline;
use super::estimates::shown;
use super::sweep::Sweep;
use crate::analysis::{Analysis, Crowd, Estimate, ExitTimes, Group, Quantity, Source, UnitNames};
use crate::model::Dimension;
use crate::number_format::{counted, short};

const SPEED_ERROR: &str = "The speed's error includes the bias of its fit.";
const TAU: &str = "A heading decorrelates as exp(−t/2τ), so τ is half of 1/Dᵣ.";
/// A difference is called one at this many standard errors.
const CLEARANCE: f64 = 3.0;
/// A smaller relative change is no trend, however sure.
const NEGLIGIBLE: f64 = 0.02;

pub(super) fn findings(analysis: &Analysis) -> Vec<String> {
    let (groups, units) = (&analysis.groups[..], &analysis.units);
    let has_neighbours = matches!(&analysis.source, Source::Run(run, _) if run.run().is_some_and(|run| run.droplets_per_box() > 1));
    let found = match Sweep::of(analysis) {
        _ if groups[0].heights.is_some() => heights(groups),
        Some(sweep) => trends(&sweep, units),
        None => single(&groups[0], units, has_neighbours),
    };
    [vec![subject(analysis)], found, [left_out(groups, units), withheld(groups)].concat()]
        .into_iter()
        .map(|sentences| sentences.join(" "))
        .filter(|paragraph| !paragraph.is_empty())
        .collect()
}

fn subject(analysis: &Analysis) -> String {
    let tracks = analysis.groups.iter().map(|group| group.measurements.tracks).sum();
    match &analysis.source {
        Source::Table(experiment) => {
            let title = experiment
                .table
                .title
                .as_ref()
                .map_or(String::new(), |title| format!("{}. ", title.trim_end_matches('.')));
            let faults = super::quality::faults(&experiment.table, |_| true).map_or(
                String::new(),
                |faults| {
                    format!(" The check of their quality found {faults}, as the warnings explain.")
                },
            );
            format!(
                "{title}{}, with {} points.{faults}",
                counted(tracks, "measured track"),
                experiment.table.tracks.point_count()
            )
        }
        Source::Run(run, _) => {
            let points = match &analysis.groups[..] {
                [only] => only.label.clone(),
                all => counted(all.len(), "parameter point"),
            };
            let end = run.times()[run.times().len() - 1];
            format!(
                "{} at {points}, up to t = {end}. Lengths are in droplet radii R, and times in the model's unit T.",
                counted(tracks, "simulated track")
            )
        }
    }
}

fn with_unit(estimate: &Estimate, dimension: Dimension, units: &UnitNames) -> Option<String> {
    estimate
        .value
        .map(|_| format!("{} {}", shown(estimate), units.of(dimension)).trim_end().to_owned())
}

fn single(group: &Group, units: &UnitNames, has_neighbours: bool) -> Vec<String> {
    let measured = &group.measurements;
    let given = |quantity: Quantity| with_unit(measured.get(quantity), quantity.dimension(), units);
    let theory = group.speed_theory.map_or(String::new(), |speed| {
        format!(", against {} in theory on the open plane", short(speed))
    });
    let diffusivity = given(Quantity::Diffusivity).zip(measured.msd_range).map(|(value, [from, to])| {
        let verdict = match &measured.diffusivity_settled {
            Ok(()) => "It has settled: neither longer lags nor later times change it.".into(),
            Err(reason) => format!("That is not shown to be a long-time limit: {reason}."),
        };
        let [young, old] = measured.age_range.map(short);
        format!("Their diffusivity is {value} at lags from {} to {} {time}, for droplets aged {young} to {old} {time}. {verdict}", short(from), short(to), time = units.time)
    });
    [
        group.crowd.as_ref().map(Crowd::sentence),
        group.exits.as_ref().map(ExitTimes::sentence),
        given(Quantity::Speed)
            .map(|speed| format!("The droplets swim at {speed}{theory}. {SPEED_ERROR}")),
        given(Quantity::TauCalibrated)
            .map(|tau| format!("Their persistence time τ is {tau}. {TAU}")),
        diffusivity,
        turning_back(group, has_neighbours),
    ]
    .into_iter()
    .flatten()
    .collect()
}

fn turning_back(group: &Group, has_neighbours: bool) -> Option<String> {
    let (share, error) = group.measurements.get(Quantity::TurnBackShare).or_nan();
    let (control, control_error) = group.measurements.control(Quantity::TurnBackShare)?.or_nan();
    let excess = (share - control) / error.hypot(control_error);
    let memoryless = format!("the {:.0}% of a swimmer with no memory", 100.0 * control);
    let comparison = match excess {
        _ if control.is_nan() => String::new(),
        _ if has_neighbours => format!(
            ", against {memoryless} that is alone. Neighbours turn a droplet too, so the difference is no measure of memory"
        ),
        _ if excess >= CLEARANCE => format!(", which is clearly more than {memoryless}"),
        _ if excess <= -CLEARANCE => {
            format!(", which is less than {memoryless}, so they show no sign of avoiding it")
        }
        _ => format!(", which cannot be told from {memoryless}"),
    };
    share.is_finite().then(|| {
        format!(
            "They turn back from {:.0}% of their encounters with their own old trail{comparison}.",
            100.0 * share
        )
    })
}

/// Each main estimate, from the first point that has it to the last, on the sweep's fullest line.
fn trends(sweep: &Sweep, units: &UnitNames) -> Vec<String> {
    let Some((line, groups)) = sweep.fullest_line() else { return Vec::new() };
    let trend = |headline: Headline| {
        let mut known = groups.iter().filter(|group| headline.is_given(group));
        let (first, last) = (known.next()?, known.next_back()?);
        let (change, error) = headline.change(first, last).or_nan();
        let verb = match change > 0.0 {
            _ if error.is_nan() => "goes",
            _ if change.abs() < NEGLIGIBLE * headline.of(last)?.or_nan().0 => "hardly changes,",
            _ if change.abs() < CLEARANCE * error => "shows no clear change,",
            true => "rises",
            false => "falls",
        };
        let at = |group: &Group| {
            let value = with_unit(headline.of(group)?, headline.dimension(), units)?;
            Some(format!("{value} at {}", group.parameters.in_symbols(&[sweep.along])))
        };
        Some(format!("The {} {verb} from {} to {}.", headline.name(), at(first)?, at(last)?))
    };
    let told = [Headline::ExitTime, Headline::Clumping].into_iter().chain(Headline::OF_MOTION);
    let mut sentences: Vec<String> = told.filter_map(trend).collect();
    if !line.is_empty() && !sentences.is_empty() {
        sentences.insert(0, format!("These trends are for {line}."));
    }
    let is_told = |quantity| {
        groups.iter().filter(|group| group.measurements.get(quantity).value.is_some()).count() > 1
    };
    sentences.extend(is_told(Quantity::TauCalibrated).then(|| TAU.into()));
    let unsettled = |group: &&Group| {
        group.measurements.get(Quantity::Diffusivity).value.is_some()
            && group.measurements.diffusivity_settled.is_err()
    };
    sentences.extend(groups.iter().any(unsettled).then(|| "These diffusivities are not shown to be long-time limits, and a longer run may give others.".into()));
    sentences
}

fn heights(groups: &[Group]) -> Vec<String> {
    let sentence = |group: &Group| {
        let heights = group.heights.as_ref()?;
        let theory = match heights.theory {
            Some(0.0) => "; its load is too great to hover".into(),
            Some(height) => format!("; a resting droplet hovers at {} R", short(height)),
            None => String::new(),
        };
        Some(format!(
            "At {} the droplet ends at a height of {} R{theory}.",
            group.label,
            shown(&heights.last)
        ))
    };
    super::plot::spread_over(groups, 6).filter_map(sentence).collect()
}

fn left_out(groups: &[Group], units: &UnitNames) -> Vec<String> {
    let cuts = groups
        .iter()
        .filter(|group| !group.only_settles())
        .map(|group| group.measurements.age_range[0]);
    let (least, most) = cuts
        .filter(|&cut| cut > 0.0)
        .fold((f64::MAX, 0.0f64), |(least, most), cut| (least.min(cut), most.max(cut)));
    let length =
        if least == most { short(most) } else { format!("{} to {}", short(least), short(most)) };
    Vec::from_iter((most > 0.0).then(|| {
        format!("The start of each track, {length} {}, is left out of the estimates.", units.time)
    }))
}

fn withheld(groups: &[Group]) -> Vec<String> {
    let confinements = groups.iter().map(|group| group.measurements.confinement.as_ref());
    let confinement = confinements.reduce(Option::and).flatten();
    let said = confinement.map(|reason| {
        format!("No persistence time or diffusivity is given, because this is {reason}.")
    });
    let is_said = |headline: &Headline| matches!(headline, Headline::OfMotion(quantity, _) if confinement.is_some() && Quantity::OPEN_PLANE.contains(quantity));
    let others = Headline::OF_MOTION.into_iter().filter(|headline| !is_said(headline));
    let missing = |headline: Headline| {
        groups.iter().filter(move |group| headline.of(group).is_some() && !headline.is_given(group))
    };
    if groups.len() > 1 {
        let sentence = |headline: Headline| {
            let points = match missing(headline).collect::<Vec<_>>()[..] {
                [] => return None,
                [only] => only.label.clone(),
                ref some if some.len() < groups.len() => {
                    format!("{} of the {} points", some.len(), groups.len())
                }
                _ => "every point".into(),
            };
            Some(format!("The {} is withheld at {points}.", headline.name()))
        };
        return said.into_iter().chain(others.filter_map(sentence)).collect();
    }
    let mut by_reason: BTreeMap<&str, Vec<&str>> = BTreeMap::new();
    for headline in others {
        for estimate in missing(headline).filter_map(|group| headline.of(group)) {
            by_reason
                .entry(estimate.reason.as_deref().unwrap_or_default())
                .or_default()
                .push(headline.name());
        }
    }
    let sentence = |(reason, names): (&str, Vec<&str>)| {
        format!("Withheld: the {} ({reason}).", names.join(", the "))
    };
    said.into_iter().chain(by_reason.into_iter().map(sentence)).collect()
}
