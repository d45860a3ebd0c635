//! Where droplets spend their time in a box: as maps, JSON and rows.

use serde_json::{Value, json};

use super::page::Element;
use super::paths::box_panel;
use super::plot::{ColourScale, Field, Figure, GREY, Panel, Series, Style};
use crate::analysis::{Group, Occupancy};
use crate::number_format::short;

impl Occupancy {
    pub(super) const COLUMNS: [&str; 4] = ["x", "y", "share", "share_error"];

    /// A cell is given by its centre.
    pub(super) fn rows(&self) -> impl Iterator<Item = [f64; 4]> {
        let centre = |place: usize| (self.edges[place] + self.edges[place + 1]) / 2.0;
        let cells = self.share.value.iter().zip(&self.share.error).enumerate();
        cells.map(move |(cell, (&share, &error))| {
            [centre(cell % self.cells()), centre(cell / self.cells()), share, error]
        })
    }

    pub(super) fn json(&self) -> Value {
        let rows = |values: &[f64]| Value::from_iter(values.chunks(self.cells()));
        json!({
            "x_edges": self.edges,
            "y_edges": self.edges,
            "share": rows(&self.share.value),
            "share_error": rows(&self.share.error),
        })
    }
}

pub(super) fn elements(groups: &[&Group]) -> Vec<Element> {
    let panels: Vec<Panel> = groups.iter().filter_map(|group| map(group)).collect();
    if panels.is_empty() {
        return Vec::new();
    }
    let caption = "The time spent in each cell, over what an even spread would give. All boxes and droplets count.";
    vec![
        Element::Heading("Occupancy".into()),
        Element::Figure(Figure::new("occupancy", caption, 2, panels)),
    ]
}

fn map(group: &Group) -> Option<Panel> {
    let occupancy = group.measurements.occupancy.as_ref()?;
    let (shares, cells) = (&occupancy.share.value, occupancy.cells());
    let ([from, to], edge) = (group.measurements.age_range.map(short), occupancy.edges[cells]);
    let mut panel = box_panel(format!("{}, t = {from} to {to}", group.name), 2.0 * edge);
    let values: Vec<f64> = shares.iter().map(|share| share * shares.len() as f64).collect();
    // From zero, so that the noise of an even spread does not pass for a pattern.
    let scale = ColourScale::spanning(values.iter().copied().chain([0.0]));
    panel.colour_bar = Some(("time spent, over the mean".into(), scale));
    panel.field = Some(Field { values, side: cells, extent: [-edge, edge] });
    let corners = [[-edge, -edge], [edge, -edge], [edge, edge], [-edge, edge], [-edge, -edge]];
    panel.add(Series::new("box", Style::Trace, GREY, corners));
    Some(panel)
}
