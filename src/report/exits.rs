//! Where and when droplets leave: as a figure, a table, JSON and rows.

use serde_json::{Value, json};

use super::estimates::shown;
use super::page::Element;
use super::plot::{Axis, Figure, Panel, Series, Style, palette};
use crate::analysis::{ExitTimes, Group};
use crate::config::shortened;
use crate::number_format::with_error;

impl ExitTimes {
    pub(super) const SURVIVAL_COLUMNS: [&str; 3] = ["time", "survival", "survival_error"];
    pub(super) const SHARE_COLUMNS: [&str; 3] = ["exit", "share", "share_error"];

    pub(super) fn survival_rows(&self) -> Vec<[f64; 3]> {
        let Self { time, survival, .. } = self;
        (0..time.len()).map(|at| [time[at], survival.value[at], survival.error[at]]).collect()
    }

    pub(super) fn share_rows(&self) -> Vec<[f64; 3]> {
        let share = &self.share;
        (0..share.value.len())
            .map(|exit| [exit as f64, share.value[exit], share.error[exit]])
            .collect()
    }

    pub(super) fn sentence(&self) -> String {
        match self.mean_time.value {
            Some(_) => {
                format!("The droplets leave after a mean time of {} T.", shown(&self.mean_time))
            }
            None => {
                format!("{} of the droplets never leave, so no mean time is given.", self.censored)
            }
        }
    }

    /// Rows for a group's table of estimates.
    pub(super) fn table(&self) -> Vec<Vec<String>> {
        let never = format!("{} never left", self.censored);
        let basis = self.mean_time.reason.clone().unwrap_or(never);
        let mean = ["mean time of exit (T)".into(), shown(&self.mean_time), String::new(), basis];
        let share = |([exit, share, error], shape): ([f64; 3], &String)| {
            [
                format!("share of exit {exit}"),
                with_error(share, error),
                String::new(),
                shortened(shape),
            ]
        };
        [mean]
            .into_iter()
            .chain(self.share_rows().into_iter().zip(&self.shapes).map(share))
            .map(Vec::from)
            .collect()
    }

    pub(super) fn json(&self) -> Value {
        let Self {
            shapes, share, censored, mean_time, restricted_mean_time, time, survival, ..
        } = self;
        json!({
            "shape": shapes,
            "share": share.value,
            "share_error": share.error,
            "censored": censored,
            "mean_time": mean_time.value,
            "mean_time_error": mean_time.error,
            "restricted_mean_time": restricted_mean_time.value,
            "restricted_mean_time_error": restricted_mean_time.error,
            "time": time,
            "survival": survival.value,
            "survival_error": survival.error,
        })
    }
}

/// A heading, and a row for each group that has exits. Empty if none has.
pub(super) fn table(groups: &[&Group]) -> Vec<Vec<String>> {
    let with_exits = || groups.iter().filter_map(|group| Some((group, group.exits.as_ref()?)));
    let Some((_, first)) = with_exits().next() else { return Vec::new() };
    let shares = (0..first.shapes.len()).map(|exit| format!("share of exit {exit}"));
    let heading = ["point", "mean time of exit (T)", "never left"]
        .map(String::from)
        .into_iter()
        .chain(shares);
    let row = |(group, exits): (&&Group, &ExitTimes)| {
        let mean = match exits.mean_time.value {
            Some(_) => shown(&exits.mean_time),
            None => format!("over {}", shown(&exits.restricted_mean_time)),
        };
        let shares =
            exits.share_rows().into_iter().map(|[_, share, error]| with_error(share, error));
        [group.label.clone(), mean, exits.censored.to_string()].into_iter().chain(shares).collect()
    };
    [heading.collect()].into_iter().chain(with_exits().map(row)).collect()
}

/// `drawn` have curves, and `listed` have rows.
pub(super) fn elements(drawn: &[&Group], listed: &[&Group]) -> Vec<Element> {
    let Some(first) = drawn.iter().find_map(|group| group.exits.as_ref()) else {
        return Vec::new();
    };
    let mut panels = [
        Panel::new("Survival", Axis::log("time (T)"), Axis::linear("share that has not left")),
        Panel::new(
            "The tail of the survival",
            Axis::linear("time (T)"),
            Axis::log("share that has not left"),
        ),
    ];
    for (index, group) in drawn.iter().enumerate() {
        let rows = group.exits.iter().flat_map(ExitTimes::survival_rows);
        let rows: Vec<[f64; 3]> = rows.skip(1).collect();
        let present = rows.partition_point(|&[_, survival, _]| survival > 0.0);
        // The logarithmic axis has no place for the first zero.
        for (panel, count) in panels.iter_mut().zip([present + 1, present]) {
            let samples =
                rows.iter().take(count).map(|&[time, survival, error]| (time, (survival, error)));
            panel.add(
                Series::measured(&group.name, Style::Line, palette(index), samples)
                    .listed_as(&group.label),
            );
        }
    }
    let caption = "The share of the droplets that have not left, with bands of one standard error. A straight tail on the \
        right means that they leave at a steady rate.";
    let named: Vec<String> = first
        .shapes
        .iter()
        .enumerate()
        .map(|(exit, shape)| format!("exit {exit}: {shape}"))
        .collect();
    vec![
        Element::Heading("Exits".into()),
        Element::Figure(Figure::new("survival", caption, 2, panels.into())),
        Element::Table(table(listed)),
        Element::Code(named.join("\n")),
    ]
}
