//! Figures as data: panels of lines, points and fields, which become SVG, PNG and CSV.

mod colour;
mod png;
mod scale;
mod svg;
#[cfg(test)]
mod tests;

pub(crate) use colour::{BLACK, Colour, ColourScale, GREY, WHITE, palette};
pub(crate) use png::Rasteriser;

use serde::Serialize;

use crate::io::csv::{Cell, CsvTable};

/// A point of a plot, in its axes' units.
pub(crate) type Xy = [f64; 2];

/// Panels in rows of `columns`.
#[derive(Debug, Clone, Serialize)]
pub(crate) struct Figure {
    /// The stem of the figure's files.
    pub name: String,
    pub caption: String,
    pub columns: usize,
    pub panels: Vec<Panel>,
    /// Such as "6 of 8 points", if it has no room for all.
    pub share_shown: Option<String>,
}

#[derive(Debug, Clone, Default, Serialize)]
pub(crate) struct Panel {
    pub title: String,
    pub x: Axis,
    pub y: Axis,
    /// Whether a unit is as long on both axes.
    pub is_map: bool,
    pub series: Vec<Series>,
    /// Further entries of the legend, for a style that several series share.
    pub key: Vec<(String, Style, Colour)>,
    pub field: Option<Field>,
    pub colour_bar: Option<(String, ColourScale)>,
}

#[derive(Debug, Clone, Default, Serialize)]
pub(crate) struct Axis {
    pub label: String,
    pub is_log: bool,
    /// Taken from the data if absent.
    pub range: Option<[f64; 2]>,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub(crate) enum Style {
    Line,
    Dashed,
    Dotted,
    /// A thin line, for paths.
    Trace,
    /// A broad translucent line, for a wall.
    Halo,
    /// Closed lines, filled between them, for the walls of an arena.
    Solid,
    Dots,
    Rings,
}

/// Points that are not finite, or not positive on a log axis, break a line.
#[derive(Debug, Clone, Serialize)]
pub(crate) struct Series {
    pub name: String,
    pub style: Style,
    pub colour: Colour,
    pub points: Vec<Xy>,
    /// Standard errors of y: a band around a line, and bars on points.
    pub errors: Vec<f64>,
    /// Values that colour each point by the panel's colour bar. NaN is black.
    pub shades: Vec<f64>,
    /// Its entry in the legend.
    pub legend: Option<String>,
    /// On a map, the size of each dot in the axes' units, unless it would be too small to see.
    pub radius: Option<f64>,
    /// A guide is cut to the range of the other series.
    pub is_guide: bool,
}

/// Values on a grid, row by row from the bottom. Each fills one cell of the extent.
#[derive(Debug, Clone, Serialize)]
pub(crate) struct Field {
    pub values: Vec<f64>,
    pub columns: usize,
    /// The lower left corner, and the upper right.
    pub extent: [Xy; 2],
}

impl Style {
    pub fn is_marker(self) -> bool {
        matches!(self, Self::Dots | Self::Rings)
    }
}

impl Axis {
    pub fn linear(label: impl Into<String>) -> Self {
        Self { label: label.into(), ..Self::default() }
    }

    pub fn log(label: impl Into<String>) -> Self {
        Self { is_log: true, ..Self::linear(label) }
    }

    pub fn within(self, low: f64, high: f64) -> Self {
        Self { range: Some([low, high]), ..self }
    }
}

impl Series {
    pub fn new(
        name: impl Into<String>,
        style: Style,
        colour: Colour,
        points: impl IntoIterator<Item = Xy>,
    ) -> Self {
        let (name, points) = (name.into(), points.into_iter().collect());
        Self {
            name,
            style,
            colour,
            points,
            errors: vec![],
            shades: vec![],
            legend: None,
            radius: None,
            is_guide: false,
        }
    }

    /// From (x, (y, error of y)).
    pub fn measured(
        name: impl Into<String>,
        style: Style,
        colour: Colour,
        samples: impl IntoIterator<Item = (f64, (f64, f64))>,
    ) -> Self {
        let (points, errors): (Vec<Xy>, _) =
            samples.into_iter().map(|(x, (y, error))| ([x, y], error)).unzip();
        Self { errors, ..Self::new(name, style, colour, points) }
    }

    pub fn listed(self) -> Self {
        Self { legend: Some(self.name.clone()), ..self }
    }

    /// The CSV keeps the name, whose numbers are not rounded.
    pub fn listed_as(self, label: &str) -> Self {
        Self { legend: Some(label.into()), ..self }
    }

    pub fn guide(self) -> Self {
        Self { is_guide: true, ..self }
    }
}

impl Panel {
    pub fn new(title: impl Into<String>, x: Axis, y: Axis) -> Self {
        Self { title: title.into(), x, y, ..Self::default() }
    }

    /// A panel of positions, in `unit`.
    pub fn map(title: impl Into<String>, unit: &str) -> Self {
        let [x, y] = ["x", "y"].map(|axis| Axis::linear(format!("{axis} ({unit})")));
        Self { is_map: true, ..Self::new(title, x, y) }
    }

    /// Draws y = 0 as a wall, and keeps it in view.
    pub fn add_wall(&mut self, inside: f64) {
        self.add(
            Series::new("wall", Style::Halo, GREY, [[-1e15, 0.0], [1e15, 0.0]]).listed().guide(),
        );
        self.add(Series::new("wall", Style::Trace, GREY, [[inside, 0.0]]));
    }

    pub fn is_empty(&self) -> bool {
        let shows = |axis: &Axis, value: f64| value.is_finite() && (value > 0.0 || !axis.is_log);
        let data = self.series.iter().filter(|series| !series.is_guide);
        self.field.is_none()
            && !data
                .flat_map(|series| &series.points)
                .any(|&[x, y]| shows(&self.x, x) && shows(&self.y, y))
    }

    pub fn add(&mut self, series: Series) {
        self.series.push(series);
    }

    /// Adds a legend entry, once, for a style that is drawn in several colours.
    pub fn explain(&mut self, name: &str, style: Style, colour: Colour) {
        if self.key.iter().all(|entry| entry.0 != name) {
            self.key.push((name.into(), style, colour));
        }
    }
}

impl Figure {
    /// Leaves out panels with nothing to show, but for the first.
    pub fn new(
        name: &str,
        caption: impl Into<String>,
        columns: usize,
        mut panels: Vec<Panel>,
    ) -> Self {
        panels.dedup_by(|next, _| next.is_empty());
        Self {
            name: name.into(),
            caption: caption.into(),
            columns: columns.min(panels.len()).max(1),
            panels,
            share_shown: None,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.panels.iter().all(Panel::is_empty)
    }

    /// Says so in the title of each panel that would pass for complete. A map shows one point, and names it.
    pub fn shows_only(&mut self, share: String) {
        for panel in self.panels.iter_mut().filter(|panel| !panel.is_map) {
            panel.title += &format!(" ({share})");
        }
        self.share_shown = Some(share);
    }

    /// Every plotted point, one to a row.
    pub fn csv_table(&self) -> CsvTable {
        const HEADER: [&str; 8] =
            ["panel", "series", "x_axis", "y_axis", "x", "y", "y_error", "colour_value"];
        let mut csv_table = CsvTable::default();
        for panel in &self.panels {
            for series in &panel.series {
                for (index, [x, y]) in
                    series.points.iter().enumerate().filter(|(_, at)| at[0].is_finite())
                {
                    let names = [&panel.title, &series.name, &panel.x.label, &panel.y.label];
                    let [error, shade] = [&series.errors, &series.shades]
                        .map(|all| all.get(index).unwrap_or(&f64::NAN));
                    let numbers = [x, y, error, shade].map(|&number| Cell::Number(number));
                    let cells =
                        names.map(|name| Cell::Text(name.clone())).into_iter().chain(numbers);
                    csv_table.push(HEADER.into_iter().zip(cells));
                }
            }
        }
        csv_table
    }
}

/// `count` values from `low` to `high`, evenly spaced in their logarithm.
pub(crate) fn log_spaced(low: f64, high: f64, count: usize) -> impl Iterator<Item = f64> + Clone {
    (0..count).map(move |index| low * (high / low).powf(index as f64 / (count - 1) as f64))
}

/// At most `count` of the items, evenly spread from the first to the last.
pub(crate) fn spread_over<T>(items: &[T], count: usize) -> impl Iterator<Item = &T> + Clone {
    let count = count.min(items.len());
    (0..count).map(move |place| &items[place * (items.len() - 1) / (count - 1).max(1)])
}
