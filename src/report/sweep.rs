//! Estimates against a swept parameter.

use super::curves::CONTROL;
use super::digest::Headline;
use super::plot::{Axis, GREY, Panel, Series, Style, palette, spread_over};
use crate::analysis::{Analysis, Group, Quantity, Source, UnitNames};
use crate::model::{Parameter, ParameterValues};

/// More lines than this would repeat a colour.
pub(super) const MOST_LINES: usize = 7;

/// A value with its error for each group, with its name in the legend and its style.
pub(crate) type Mark<'a> = (&'a str, Style, &'a dyn Fn(&Group) -> (f64, f64));

/// Groups in lines, along each of which one parameter varies.
pub(crate) struct Sweep<'a> {
    pub along: Parameter,
    pub lines: Vec<(String, Vec<&'a Group>)>,
    pub omitted: usize,
}

fn parameter(group: &Group, parameter: Parameter) -> f64 {
    group.parameters[parameter].unwrap_or(f64::NAN)
}

pub(crate) fn estimate(quantity: Quantity) -> impl Fn(&Group) -> (f64, f64) {
    move |group| group.measurements.get(quantity).or_nan()
}

impl<'a> Sweep<'a> {
    /// Of the `swept` parameters, the one with the most values goes along the axis.
    pub fn new(groups: &'a [Group], swept: &[Parameter]) -> Option<Self> {
        let distinct = |&index: &Parameter| {
            let values = groups.iter().map(|group| parameter(group, index).to_bits());
            values.collect::<std::collections::HashSet<u64>>().len()
        };
        let along =
            swept.iter().copied().rev().max_by_key(distinct).filter(|along| distinct(along) > 1)?;
        let mut lines: Vec<(String, Vec<&Group>)> = Vec::new();
        let others: Vec<Parameter> =
            swept.iter().copied().filter(|&other| other != along).collect();
        let values: Vec<_> = groups.iter().map(|group| group.parameters).collect();
        for (group, name) in groups.iter().zip(ParameterValues::each_in_symbols(&values, &others)) {
            match lines.iter_mut().find(|line| line.0 == name) {
                Some(line) => line.1.push(group),
                None => lines.push((name, vec![group])),
            }
        }
        let all = lines.len();
        let mut lines: Vec<_> = spread_over(&lines, MOST_LINES).cloned().collect();
        lines.iter_mut().for_each(|line| {
            line.1.sort_by(|a, b| parameter(a, along).total_cmp(&parameter(b, along)))
        });
        Some(Self { along, omitted: all - lines.len(), lines })
    }

    pub(super) fn of(analysis: &'a Analysis) -> Option<Self> {
        let Source::Run(run, _) = &analysis.source else { return None };
        Self::new(&analysis.groups, &run.naming_parameters())
    }

    /// The line with the most estimates, and its name.
    pub(super) fn fullest_line(&self) -> Option<&(String, Vec<&'a Group>)> {
        let given =
            |group: &&Group| Headline::all().filter(|headline| headline.is_given(group)).count();
        self.lines.iter().max_by_key(|(_, groups)| groups.iter().map(given).sum::<usize>())
    }

    pub fn panel(&self, title: &str, y: Axis, marks: &[Mark]) -> Panel {
        let values =
            || self.lines.iter().flat_map(|line| &line.1).map(|group| parameter(group, self.along));
        let (low, high) = (values().fold(f64::MAX, f64::min), values().fold(0.0, f64::max));
        let is_log = low > 0.0 && high > 20.0 * low;
        // Every panel spans the whole sweep, so that a withheld point shows as a gap.
        let margin = 0.05 * if is_log { (high / low).ln() } else { high - low };
        let range = Some(if is_log {
            [low / margin.exp(), high * margin.exp()]
        } else {
            [low - margin, high + margin]
        });
        let x = Axis {
            is_log,
            range,
            ..Axis::linear(
                UnitNames::model().label(self.along.symbol(), self.along.definition().dimension),
            )
        };
        let mut panel = Panel::new(title, x, y);
        let is_alone = self.lines.len() == 1;
        for (line, (name, groups)) in self.lines.iter().enumerate() {
            let is_drawn = |mark: &Mark| groups.iter().any(|group| mark.2(group).0.is_finite());
            if !is_alone && marks.iter().any(is_drawn) {
                let has_dots = marks.iter().any(|mark| mark.1 == Style::Dots);
                panel.explain(name, if has_dots { Style::Dots } else { marks[0].1 }, palette(line));
            }
            for (mark, &(what, style, value)) in marks.iter().enumerate() {
                let samples =
                    groups.iter().map(|group| (parameter(group, self.along), value(group)));
                let name = if is_alone { what.to_owned() } else { format!("{name}: {what}") };
                panel.add(Series::measured(
                    name,
                    style,
                    palette(if is_alone { mark } else { line }),
                    samples,
                ));
            }
        }
        let shows = |&(_, style, value): &Mark| {
            let drawn = |groups: &[&Group]| {
                groups.iter().filter(|group| value(group).0.is_finite()).count()
            };
            self.lines.iter().any(|(_, groups)| drawn(groups) > usize::from(!style.is_marker()))
        };
        // A lone kind of mark needs no name.
        for (mark, &(what, style, _)) in
            marks.iter().enumerate().filter(|(_, mark)| marks.len() > 1 && shows(mark))
        {
            panel.explain(what, style, if is_alone { palette(mark) } else { GREY });
        }
        panel
    }

    pub fn taus(&self, title: &str, units: &UnitNames) -> Panel {
        let marks: [Mark; 3] = [
            ("uncalibrated", Style::Rings, &estimate(Quantity::TauOcf)),
            ("calibrated", Style::Dots, &estimate(Quantity::TauCalibrated)),
            ("from the MSD", Style::Dashed, &estimate(Quantity::TauMsd)),
        ];
        self.panel(title, Axis::log(units.label("τ", (0, 1))), &marks)
    }

    pub fn panels(&self, units: &UnitNames) -> Vec<Panel> {
        let axis =
            |name: &str, quantity: Quantity| Axis::linear(units.label(name, quantity.dimension()));
        let plain = |title: &str, name: &str, headline: Headline| {
            let value =
                |group: &Group| headline.of(group).map_or((f64::NAN, 0.0), |found| found.or_nan());
            self.panel(title, Axis::linear(name), &[("measured", Style::Dots, &value)])
        };
        let controlled = |title: &str, name: &str, quantity: Quantity| {
            let control = |group: &Group| {
                let is_measured = group.measurements.get(quantity).value.is_some();
                let control = group.measurements.control(quantity).filter(|_| is_measured);
                control.map_or((f64::NAN, 0.0), |abp| abp.or_nan())
            };
            let marks: [Mark; 2] =
                [("measured", Style::Dots, &estimate(quantity)), (CONTROL, Style::Rings, &control)];
            self.panel(title, axis(name, quantity), &marks)
        };
        let speeds: [Mark; 2] = [
            ("fitted", Style::Dots, &estimate(Quantity::Speed)),
            ("theory", Style::Dashed, &|group| {
                (group.speed_theory.filter(|&speed| speed > 0.0).unwrap_or(f64::NAN), 0.0)
            }),
        ];
        let ratios: [Mark; 2] = [
            ("uncalibrated τ", Style::Rings, &estimate(Quantity::PaperRatio)),
            ("calibrated τ", Style::Dots, &estimate(Quantity::CalibratedRatio)),
        ];
        let diffusivity: [Mark; 1] = [("measured", Style::Dots, &estimate(Quantity::Diffusivity))];
        vec![
            plain("Mean time of exit", "time (T)", Headline::ExitTime),
            plain("Clumping", "variance / mean of local counts", Headline::Clumping),
            plain("Largest cluster", "share of the droplets", Headline::LargestCluster),
            self.panel(
                "Diffusivity",
                Axis::log(units.label("D", Quantity::Diffusivity.dimension())),
                &diffusivity,
            ),
            self.taus("Persistence time", units),
            self.panel("Speed", axis("V", Quantity::Speed), &speeds),
            self.panel(
                "Active Brownian particle (ABP) / data",
                Axis::linear("ABP's MSD / measured MSD"),
                &ratios,
            ),
            controlled("Turning back at old trail", "share of encounters", Quantity::TurnBackShare),
            controlled("Encounters with old trail", "rate", Quantity::EncounterRate),
        ]
        .into_iter()
        .filter(|panel| !panel.is_empty())
        .collect()
    }
}
