//! The plain sentences that open a report: what was found, and what was withheld.

use std::collections::BTreeMap;

use super::estimates::shown;
use super::sweep::Sweep;
use crate::analysis::{Analysis, Crowd, ExitTimes, Group, Quantity, Source, UnitNames};
use crate::number_format::{counted, short};

/// The estimates that a reader looks for first.
const MAIN: [(Quantity, &str); 4] = [
    (Quantity::Speed, "speed"),
    (Quantity::TauCalibrated, "persistence time"),
    (Quantity::Diffusivity, "diffusivity"),
    (Quantity::TurnBackShare, "turn-back share"),
];
/// A difference is called one at this many standard errors.
const CLEARANCE: f64 = 3.0;
/// A smaller relative change is no trend, however sure.
const NEGLIGIBLE: f64 = 0.02;

pub(super) fn findings(analysis: &Analysis, sweep: Option<&Sweep>) -> Vec<String> {
    let (groups, units) = (&analysis.groups[..], &analysis.units);
    let found = match (groups, sweep) {
        _ if groups[0].heights.is_some() => heights(groups),
        (_, Some(sweep)) => trends(sweep, units),
        _ => single(&groups[0], units),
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
                [only] => only.name.clone(),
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

fn with_unit(group: &Group, quantity: Quantity, units: &UnitNames) -> Option<String> {
    let estimate = group.measurements.get(quantity);
    estimate.value.map(|_| {
        format!("{} {}", shown(estimate), units.of(quantity.dimension())).trim_end().to_owned()
    })
}

fn single(group: &Group, units: &UnitNames) -> Vec<String> {
    let (measured, given) = (&group.measurements, |quantity| with_unit(group, quantity, units));
    let theory = group.speed_theory.map_or(String::new(), |speed| {
        format!(", against {} in theory on the open plane", short(speed))
    });
    let diffusivity = given(Quantity::Diffusivity).zip(measured.msd_range).map(|(value, [from, to])| {
        let verdict = match &measured.diffusivity_settled {
            Ok(()) => "It has settled: neither longer lags nor later times change it.".into(),
            Err(reason) => format!("That is not shown to be a long-time limit: {reason}."),
        };
        let [young, old] = measured.age_range.map(short);
        format!("Their diffusivity is {value} at lags from {} to {}, and ages from {young} to {old}. {verdict}", short(from), short(to))
    });
    [
        group.crowd.as_ref().map(Crowd::sentence),
        group.exits.as_ref().map(ExitTimes::sentence),
        given(Quantity::Speed).map(|speed| format!("The droplets swim at {speed}{theory}.")),
        given(Quantity::TauCalibrated).map(|tau| format!("Their persistence time τ is {tau}.")),
        diffusivity,
        turning_back(group),
    ]
    .into_iter()
    .flatten()
    .collect()
}

fn turning_back(group: &Group) -> Option<String> {
    let (share, error) = group.measurements.get(Quantity::TurnBackShare).or_nan();
    let (control, control_error) = group.measurements.control(Quantity::TurnBackShare)?.or_nan();
    let excess = (share - control) / error.hypot(control_error);
    let comparison = match excess {
        _ if control.is_nan() => String::new(),
        _ if excess.abs() < CLEARANCE => format!(
            ", which cannot be told from the {:.0}% of a swimmer with no memory",
            100.0 * control
        ),
        _ => format!(", against {:.0}% for a swimmer with no memory", 100.0 * control),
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
    let given = |groups: &[&Group]| {
        groups
            .iter()
            .flat_map(|group| MAIN.map(|(quantity, _)| group.measurements.get(quantity).value))
            .flatten()
            .count()
    };
    let Some((line, groups)) = sweep.lines.iter().max_by_key(|(_, groups)| given(groups)) else {
        return Vec::new();
    };
    let trend = |(quantity, name): (Quantity, &str)| {
        let mut known =
            groups.iter().filter(|group| group.measurements.get(quantity).value.is_some());
        let (first, last) = (known.next()?, known.next_back()?);
        let (change, error) = last.measurements.change_from(&first.measurements, quantity).or_nan();
        let verb = match change > 0.0 {
            _ if error.is_nan() => "goes",
            _ if change.abs() < NEGLIGIBLE * last.measurements.get(quantity).or_nan().0 => {
                "hardly changes,"
            }
            _ if change.abs() < CLEARANCE * error => "shows no clear change,",
            true => "rises",
            false => "falls",
        };
        let at = |group: &Group| {
            Some(format!(
                "{} at {} = {}",
                with_unit(group, quantity, units)?,
                sweep.along.symbol(),
                short(group.parameters[sweep.along]?)
            ))
        };
        Some(format!("The {name} {verb} from {} to {}.", at(first)?, at(last)?))
    };
    let clumping = |group: &&Group| {
        let estimate = &group.crowd.as_ref()?.clumping;
        let at = short(group.parameters[sweep.along]?);
        estimate.value.map(|_| format!("{} at {} = {at}", shown(estimate), sweep.along.symbol()))
    };
    let mut clumped = groups.iter().filter_map(clumping);
    let crowd = clumped
        .next()
        .zip(clumped.next_back())
        .map(|(first, last)| format!("The clumping goes from {first} to {last}."));
    let mut sentences: Vec<String> =
        crowd.into_iter().chain(MAIN.into_iter().filter_map(trend)).collect();
    if !line.is_empty() && !sentences.is_empty() {
        sentences.insert(0, format!("These trends are for {line}."));
    }
    let unsettled = |group: &&Group| {
        group.measurements.get(Quantity::Diffusivity).value.is_some()
            && group.measurements.diffusivity_settled.is_err()
    };
    sentences.extend(groups.iter().any(unsettled).then(|| "A diffusivity here holds for its own lags and ages, and is not shown to be a long-time limit.".into()));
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
            group.name,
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
    if let Some(reason) = groups
        .iter()
        .map(|group| group.measurements.confinement.as_ref())
        .reduce(Option::and)
        .flatten()
    {
        return vec![format!(
            "No persistence time or diffusivity is given, because this is {reason}."
        )];
    }
    let missing = |quantity: Quantity| {
        groups.iter().filter(move |group| group.measurements.get(quantity).value.is_none())
    };
    if groups.len() > 1 {
        let counts = MAIN
            .map(|(quantity, name)| (name, missing(quantity).count()))
            .into_iter()
            .filter(|(_, count)| *count > 0);
        let parts: Vec<String> =
            counts.map(|(name, count)| format!("the {name} at {count}")).collect();
        let sentence = format!(
            "Withheld, of the {} points: {}. The reasons are under the tables.",
            groups.len(),
            parts.join(", ")
        );
        return Vec::from_iter((!parts.is_empty()).then_some(sentence));
    }
    let mut by_reason: BTreeMap<&str, Vec<&str>> = BTreeMap::new();
    for (quantity, name) in MAIN.into_iter().filter(|(quantity, _)| missing(*quantity).count() > 0)
    {
        by_reason
            .entry(groups[0].measurements.get(quantity).reason.as_deref().unwrap_or_default())
            .or_default()
            .push(name);
    }
    by_reason
        .iter()
        .map(|(reason, names)| format!("Withheld: the {} ({reason}).", names.join(", the ")))
        .collect()
}
