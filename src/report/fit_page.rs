//! The page that `dropwake fit --report` writes.

use super::page::{Element, Page};
use super::plot::{Axis, BLACK, Figure, GREY, Panel, Series, Style, palette};
use super::quality;
use crate::fit::{Allowance, Band, Fit, ModelFit, Profiles, ResponseBin};

/// The names of its figures.
pub(crate) const FIT_FIGURES: [&str; 5] = ["memory", "response", "meeting", "fit", "quality"];

const MEMORY: &str = "The part of each step's velocity that the recent motion does not predict, along the way from the \
    droplet's own nearest old trail, with bars of one standard error. A droplet that avoids its trail is above zero. The control \
    keeps the motion and moves the old trail by four radii.";
const RESPONSE: &str = "The same for the trail of the other droplets. The prediction also takes in the neighbours' \
    present places and velocities, and where they pass at any time, as beside a wall or a pillar. The control moves the \
    trail by twelve radii.";
const MEETING: &str = "Droplets start at the left, where they come within 3.5 radii of old trail that lies ahead. Each \
    path is mirrored so that the trail is below it. The band is one standard error, and the control has the trail moved.";
const BETWEEN_WALLS: &str = " The replicas have no walls, so the tracks leave their bands at long lags. The fit does not use those.";
const BANDS: &str = "The tracks, over replicas that were simulated from the best-fitting model and seen in the same frames. \
    A band is two standard deviations of the replicas to either side. Neighbouring lags are correlated, so they leave a band together.";

fn response_panel(title: &str, x: Axis, y: Axis, bins: &[ResponseBin]) -> Panel {
    let mut panel = Panel::new(title, x, y);
    // The control alone says nothing.
    if !bins.iter().any(|bin| bin.own.0.is_finite()) {
        return panel;
    }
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
    if !bands.iter().any(|band| band.data.is_finite()) {
        return panel;
    }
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
    fn profiles_figure(
        &self,
        name: &str,
        caption: &str,
        whose: &str,
        profiles: &Profiles,
    ) -> Figure {
        let label = |name, dimension| self.units.label(name, dimension);
        let velocity = Axis::linear(label("velocity away from the trail", (1, -1)));
        let panels = vec![
            response_panel(
                &format!("Response to {whose}old trail, by distance"),
                Axis::linear(label("distance to the trail", (1, 0))),
                velocity.clone(),
                &profiles.by_distance,
            ),
            response_panel(
                "Response to a trail within 3.5 radii, by its age",
                Axis::log(label("age of the trail", (0, 1))),
                velocity,
                &profiles.by_age,
            ),
        ];
        Figure::new(name, caption, 2, panels)
    }

    /// `None` if too few droplets meet old trail.
    fn meeting_figure(&self) -> Option<Figure> {
        let [ahead, aside] = ["distance ahead", "deflection away from the trail"]
            .map(|name| Axis::linear(self.units.label(name, (1, 0))));
        let mut panel = Panel::new("The mean path of a droplet that meets a trail", ahead, aside);
        let path = &self.response.mean_path;
        let control = path.iter().map(|bin| (bin.at, bin.control));
        panel.add(
            Series::measured("control: the trail moved", Style::Dashed, GREY, control).listed(),
        );
        let own = path.iter().map(|bin| (bin.at, bin.own));
        panel.add(Series::measured("the tracks", Style::Line, palette(0), own).listed());
        (!panel.is_empty()).then(|| Figure::new("meeting", MEETING, 1, vec![panel]))
    }

    fn fit_figure(&self, model: &ModelFit) -> Figure {
        let (lag, [msd, ocf, turning]) = (Axis::log(self.units.label("lag", (0, 1))), &model.bands);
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
            band_panel(
                "The MSD over the model's",
                lag.clone(),
                Axis::linear("MSD / the model's MSD"),
                &relative,
            ),
            band_panel("Orientation correlation", lag, Axis::linear("mean cosine"), ocf),
            band_panel(
                "Turning back from old trail",
                Axis::linear("angle to the trail (degrees)").within(0.0, 90.0),
                Axis::linear("share of encounters").within(0.0, 1.05),
                turning,
            ),
        ];
        let has_walls = model.allowances.iter().any(|made| matches!(made, Allowance::Walls(_)));
        Figure::new("fit", [BANDS, if has_walls { BETWEEN_WALLS } else { "" }].concat(), 2, panels)
    }

    pub(crate) fn page(&self) -> Page {
        let mut elements =
            vec![Element::Summary(self.answers()), Element::Warnings(self.warnings.clone())];
        if let Some(model) = self.believed_model() {
            elements.extend([
                Element::Heading("Parameters".into()),
                Element::Table(self.parameter_table(model)),
                Element::Notes(self.entanglements()),
            ]);
        }
        elements.push(Element::Heading("Is there memory?".into()));
        let figures = [
            Some(self.profiles_figure("memory", MEMORY, "", &self.response.own.profiles)),
            (self.response.neighbours.as_ref()).map(|test| {
                self.profiles_figure("response", RESPONSE, "a neighbour's ", &test.profiles)
            }),
            self.meeting_figure(),
        ];
        elements.extend(figures.into_iter().flatten().map(Element::Figure));
        if let Some(model) = &self.model {
            elements.extend([
                Element::Heading("Does the model fit?".into()),
                Element::Figure(self.fit_figure(model)),
            ]);
        }
        elements.extend(quality::elements(&self.experiment.table, &self.units));
        elements.extend([Element::Heading("Settings".into()), Element::facts(self.facts())]);
        if let Some(model) = &self.model {
            elements.extend([
                Element::Text("Save this config as model.toml, and `dropwake run model.toml -o model.h5` simulates it.".into()),
                Element::Code(model.config.clone()),
            ]);
        }
        Page { title: self.name.clone(), elements }
    }
}
