//! The distribution of displacements and the correlation of steps: as figures, JSON and rows.

use std::f64::consts::PI;

use serde_json::{Value, json};

use super::curves::{CALIBRATED_ABP, Curves};
use super::page::Element;
use super::plot::{Axis, Figure, Panel, Series, Style, spread_over};
use crate::analysis::VanHove;
use crate::number_format::in_figure;

/// With the non-Gaussian parameter they fill two rows.
const MOST_LAGS: usize = 3;
/// A run that is compared is drawn if its lag is this near to that of the tracks. Past 2% it has a warning.
const SAME_LAG: f64 = 0.05;

impl VanHove {
    pub(super) const COLUMNS: [&str; 5] = ["lag", "from", "to", "density", "density_error"];

    pub(super) fn rows(&self) -> impl Iterator<Item = [f64; 5]> {
        let rings = self.edges.windows(2).zip(&self.density.value).zip(&self.density.error);
        rings.map(|((radii, &density), &error)| [self.lag, radii[0], radii[1], density, error])
    }

    pub(super) fn json(&self) -> Value {
        let Self { lag, pairs, edges, density, .. } = self;
        json!({"lag": lag, "pairs": pairs, "edges": edges, "density": density.value, "density_error": density.error})
    }
}

pub(super) fn elements(curves: &Curves) -> Vec<Element> {
    let distributions = &curves.groups[0].measurements.displacements.distributions;
    let mut panels = vec![non_gaussian(curves)];
    panels.extend(spread_over(distributions, MOST_LAGS).map(|at| van_hove(curves, at.lag)));
    let shape = Figure::new(
        "displacements",
        "The non-Gaussian parameter is −½ if all displacements have one length, and 0 for a Gaussian. The other panels \
         show van Hove's function: the probability, for each unit of area, of a displacement of length r.",
        2,
        panels,
    );
    let velocity = Figure::new(
        "velocity",
        "The mean scalar product of two velocities that are a lag apart. Each is a step over its time.",
        1,
        vec![velocity_correlation(curves)],
    );
    [("Distribution of displacements", shape), ("Velocity", velocity)]
        .into_iter()
        .filter(|(_, figure)| !figure.panels[0].is_empty())
        .flat_map(|(heading, figure)| [Element::Heading(heading.into()), Element::Figure(figure)])
        .collect()
}

fn non_gaussian(curves: &Curves) -> Panel {
    let y = Axis::linear("⟨r⁴⟩/2⟨r²⟩² − 1");
    curves.panel("Non-Gaussian parameter", Axis::log(curves.lag()), y, |pen| {
        pen.curve(&pen.measurements.displacements.steady_non_gaussian)
    })
}

fn van_hove(curves: &Curves, lag: f64) -> Panel {
    let (x, y) = (
        curves.units.label("displacement r", (1, 0)),
        curves.units.label("probability density", (-2, 0)),
    );
    let title = format!("Displacements in a lag of {} {}", in_figure(lag, 3), curves.units.time);
    let mut panel = curves.panel(&title, Axis::linear(x), Axis::log(y), |pen| {
        let mut all = pen.measurements.displacements.distributions.iter();
        let Some(own) = all.find(|own| (own.lag / lag - 1.0).abs() <= SAME_LAG) else { return };
        // A ring is drawn at the radius that halves its area.
        pen.samples(
            own.rows()
                .map(|[_, from, to, value, error]| (from.hypot(to) / 2f64.sqrt(), (value, error)))
                .collect(),
        );
        let radii = (0..=80).map(|place| own.edges[own.edges.len() - 1] * f64::from(place) / 80.0);
        let points = radii.map(|r| [r, (-r * r / own.msd).exp() / (PI * own.msd)]);
        pen.styled("Gaussian of the same MSD", Style::Dashed, |name, colour| {
            Series::new(name, Style::Dashed, colour, points).guide()
        });
    });
    // From zero, so that a narrow peak looks like one.
    let radii = panel.series.iter().flat_map(|series| &series.points).map(|[r, _]| *r);
    panel.x.range = Some([0.0, 1.05 * radii.fold(0.0, f64::max)]);
    panel
}

fn velocity_correlation(curves: &Curves) -> Panel {
    let y = Axis::linear(curves.units.label("⟨v(t)·v(t + lag)⟩", (2, -2)));
    curves.panel("Velocity correlation", Axis::log(curves.lag()), y, |pen| {
        let found = &pen.measurements.displacements;
        pen.curve(&found.velocity_correlation);
        if let Some(abp) = pen.measurements.abp.filter(|_| found.withheld.is_none()) {
            pen.formula(CALIBRATED_ABP, Style::Dotted, None, |lag| {
                abp.velocity_correlation(lag, found.step_time)
            });
        }
    })
}
