//! The page that `dropwake fit --report` writes.

use super::page::{Element, Page};
use super::plot::{Axis, BLACK, Figure, GREY, Panel, Series, Style, palette};
use super::quality;
use crate::fit::{Band, Fit, ResponseBin};

/// The names of its figures.
pub(crate) const FIT_FIGURES: [&str; 3] = ["memory", "fit", "quality"];

const MEMORY: &str = "The part of each step's velocity that the recent motion does not predict, along the way from the \
    nearest old trail, with bars of one standard error. A droplet that avoids its trail is above zero. The control \
    keeps the motion and moves the old trail by four radii.";
const BANDS: &str = "The tracks, over replicas that were simulated from the best-fitting model and seen in the same frames. \
    A band is two standard deviations of the replicas to either side. Neighbouring lags are correlated, so they leave a band together.";

fn response_panel(title: &str, x: Axis, y: Axis, bins: &[ResponseBin]) -> Panel {
    let mut panel = Panel::new(title, x, y);
    panel.add(Series::new("zero", Style::Dotted, GREY, [[1e-15, 0.0], [1e15, 0.0]]).guide());
    panel.add(
        Series::measured(
            "control: the trail moved",
            Style::Rings,
            GREY,
            bins.iter().map(|bin| (bin.at, bin.control)),
        )
        .listed(),
    );
    panel.add(
        Series::measured(
            "the tracks",
            Style::Dots,
            palette(0),
            bins.iter().map(|bin| (bin.at, bin.own)),
        )
        .listed(),
    );
    panel
}

fn band_panel(title: &str, x: Axis, y: Axis, bands: &[Band]) -> Panel {
    let mut panel = Panel::new(title, x, y);
    panel.add(
        Series::measured(
            "the model",
            Style::Line,
            palette(1),
            bands.iter().map(|band| (band.at, (band.mean, 2.0 * band.spread))),
        )
        .listed(),
    );
    panel.add(
        Series::new(
            "the tracks",
            Style::Dots,
            BLACK,
            bands.iter().map(|band| [band.at, band.data]),
        )
        .listed(),
    );
    panel
}

impl Fit {
    fn memory_figure(&self) -> Figure {
        let label = |name, dimension| self.units.label(name, dimension);
        let velocity = Axis::linear(label("velocity away from it", (1, -1)));
        let panels = vec![
            response_panel(
                "Against the distance to old trail",
                Axis::linear(label("distance", (1, 0))),
                velocity.clone(),
                &self.memory.by_distance,
            ),
            response_panel(
                "Against its age, within 3.5 radii",
                Axis::log(label("age", (0, 1))),
                velocity,
                &self.memory.by_age,
            ),
        ];
        Figure::new("memory", MEMORY, 2, panels)
    }

    fn fit_figure(&self) -> Figure {
        let (lag, [msd, ocf, turning]) = (Axis::log(self.units.label("lag", (0, 1))), &self.bands);
        let relative: Vec<Band> = msd
            .iter()
            .map(|band| Band {
                data: band.data / band.mean,
                mean: 1.0,
                spread: band.spread / band.mean,
                ..*band
            })
            .collect();
        let panels = vec![
            band_panel(
                "Mean square displacement (MSD)",
                lag.clone(),
                Axis::log(self.units.label("MSD", (2, 0))),
                msd,
            ),
            band_panel("The MSD over the model's", lag.clone(), Axis::linear("ratio"), &relative),
            band_panel("Orientation correlation", lag, Axis::linear("mean cosine"), ocf),
            band_panel(
                "Turning back from old trail",
                Axis::linear("angle to the trail (degrees)").within(0.0, 90.0),
                Axis::linear("share of encounters").within(0.0, 1.05),
                turning,
            ),
        ];
        Figure::new("fit", BANDS, 2, panels)
    }

    pub(crate) fn page(&self) -> Page {
        let mut elements =
            vec![Element::Summary(self.answers()), Element::Warnings(self.warnings.clone())];
        if self.has_parameters() {
            elements.extend([
                Element::Heading("Parameters".into()),
                Element::Table(self.parameter_table()),
                Element::Notes(self.entanglements()),
            ]);
        }
        elements.extend([
            Element::Heading("Is there memory?".into()),
            Element::Figure(self.memory_figure()),
            Element::Heading("Does the model fit?".into()),
            Element::Figure(self.fit_figure()),
        ]);
        elements.extend(quality::elements(&self.experiment.table, &self.units));
        elements.extend([
            Element::Heading("Settings".into()),
            Element::facts(self.facts()),
            Element::Text("Save this config as model.toml, and `dropwake run model.toml -o model.h5` simulates it.".into()),
            Element::Code(self.config.clone()),
        ]);
        Page { title: self.name.clone(), elements }
    }
}
