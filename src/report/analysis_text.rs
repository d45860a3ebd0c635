//! What `dropwake analyze` prints.

use super::estimates::shown;
use super::findings::findings;
use super::plot::spread_over;
use super::{printed, quality};
use crate::analysis::{Analysis, Experiment, Group, Source};

/// Rows of points that leave the findings on one screen.
const MOST_POINTS: usize = 14;
/// JSON has them all.
const MOST_CHANGES: usize = 40;

impl Analysis {
    /// The answer, on one screen.
    pub(crate) fn text(&self) -> String {
        let mut parts = vec![self.findings_text()];
        let groups: Vec<&Group> = self.groups.iter().chain(&self.comparison).collect();
        if groups.len() > 1 {
            let rows = self
                .headline_table(&spread_over(&groups, MOST_POINTS).copied().collect::<Vec<_>>());
            let share = (groups.len() > MOST_POINTS)
                .then(|| format!("These are {MOST_POINTS} of the {} points.\n", groups.len()));
            parts.extend(
                (!rows.is_empty()).then(|| printed::table(&rows) + &share.unwrap_or_default()),
            );
        }
        if let Source::Table(experiment) = &self.source {
            parts.push(
                self.reading(experiment)
                    + &self.in_model_units(experiment)
                    + &matching_run(experiment),
            );
        }
        parts.join("\n")
    }

    /// The findings, and every estimate with its basis.
    pub(crate) fn full_text(&self) -> String {
        let mut parts = vec![self.findings_text()];
        let experiment =
            if let Source::Table(experiment) = &self.source { Some(experiment) } else { None };
        parts.extend(experiment.map(|experiment| self.reading(experiment)));
        let group = |group: &Group| {
            format!("{}\n{}", group.heading(), printed::table(&group.table(&self.units)))
        };
        parts.extend(self.groups.iter().chain(&self.comparison).map(group));
        parts.extend(experiment.and_then(|experiment| {
            let scaled = printed::table(&experiment.model_units.as_ref()?.table());
            Some(format!("In the model's units\n{scaled}{}", matching_run(experiment)))
        }));
        let changes = self.changes_table(MOST_CHANGES);
        parts.extend(
            (changes.len() > 1).then(|| {
                format!("Changes between neighbouring points\n{}", printed::table(&changes))
            }),
        );
        parts.join("\n")
    }

    fn findings_text(&self) -> String {
        findings(self)
            .iter()
            .map(|paragraph| printed::wrapped(paragraph))
            .collect::<Vec<_>>()
            .join("\n")
    }

    /// The unit of time and the speed, or why they are unknown. Empty if no radius was given.
    fn in_model_units(&self, experiment: &Experiment) -> String {
        let Some(scaled) = &experiment.model_units else { return String::new() };
        let (unit, speed) = (&scaled.time_unit, &scaled.speed);
        printed::wrapped(&match unit.value {
            Some(_) => format!(
                "In the model's units, T = {} {} and V = {}.",
                shown(unit),
                self.units.time,
                shown(speed)
            ),
            None => format!(
                "The model's units are unknown: {}.",
                unit.reason.as_deref().unwrap_or_default()
            ),
        })
    }

    /// How the table was read, and what its check found.
    fn reading(&self, experiment: &Experiment) -> String {
        printed::facts(&[experiment.facts(&self.units), quality::facts(&experiment.table)].concat())
    }
}

fn matching_run(experiment: &Experiment) -> String {
    let command = experiment.model_units.as_ref().and_then(|scaled| scaled.matching_run.as_ref());
    command.map_or(String::new(), |command| format!("A matching run: {command}\n"))
}
