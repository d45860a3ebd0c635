//! An analysis as tables to read, in a terminal or on a page.

use crate::analysis::{
    Crowd, Estimate, ExitTimes, Experiment, Group, LagRange, ModelUnits, Quantity, UnitNames,
};
use crate::model::Parameter;
use crate::number_format::{counted, short, with_error};

pub(crate) fn shown(estimate: &Estimate) -> String {
    estimate.value.map_or("–".into(), |value| with_error(value, estimate.or_nan().1))
}

impl Group {
    fn range_of(&self, quantity: Quantity) -> Option<LagRange> {
        match quantity {
            Quantity::Speed => self.measurements.speed_range,
            Quantity::Noise => self.measurements.noise_range,
            Quantity::TauOcf | Quantity::TauCalibrated | Quantity::TauAgeRatio => {
                self.measurements.ocf_range
            }
            Quantity::TauMsd | Quantity::Diffusivity | Quantity::DiffusivityAgeRatio => {
                self.measurements.msd_range
            }
            _ => None,
        }
    }

    /// What an estimate was measured on, or why it is missing.
    fn basis(&self, quantity: Quantity) -> String {
        let (measurements, estimate) = (&self.measurements, self.measurements.get(quantity));
        if estimate.value.is_none() {
            return estimate.reason.clone().unwrap_or_default();
        }
        match (quantity, self.range_of(quantity), measurements.msd_range) {
            (Quantity::Diffusivity, Some([from, to]), _) => format!(
                "lags {} to {}, ages {} to {}; {}",
                short(from),
                short(to),
                short(measurements.age_range[0]),
                short(measurements.age_range[1]),
                if measurements.diffusivity_settled.is_ok() { "settled" } else { "not settled" }
            ),
            (Quantity::DiffusivityLagRatio, _, Some([_, to])) => {
                format!("lags beyond {}", short(to))
            }
            (Quantity::EncounterRate | Quantity::TurnBackShare, ..) => {
                format!("within {}", short(measurements.rule.encounter_distance))
            }
            (_, Some([from, to]), _) => format!("lags {} to {}", short(from), short(to)),
            (Quantity::PaperRatio | Quantity::CalibratedRatio, _, Some([_, to])) => {
                format!("lag {}", short(to))
            }
            (Quantity::Straightness, ..) => format!("window {}", short(measurements.rule.window())),
            (Quantity::WindingShare | Quantity::WindingDuration, ..) => {
                format!("straightness < {}", measurements.rule.threshold)
            }
            _ => format!("chords of {}", short(measurements.rule.chord)),
        }
    }

    /// The same, with the tracks that it rests on if that is not all of them.
    fn basis_and_tracks(&self, quantity: Quantity) -> String {
        let (basis, kept) = (self.basis(quantity), self.measurements.kept);
        let is_partial =
            kept < self.measurements.tracks && Quantity::CONTROLLED.contains(&quantity);
        if is_partial { format!("{basis}; {} kept", counted(kept, "track")) } else { basis }
    }

    /// What an estimate should be read beside: the theory, the input or the calibrated ABP.
    pub(crate) fn reference(&self, quantity: Quantity) -> String {
        let given = |name: &str, value: Option<f64>| {
            value.map_or(String::new(), |value| format!("{name} {}", short(value)))
        };
        // A run that is scaled to an experiment has its settings in other units than its results.
        let set = |parameter| self.parameters[parameter].filter(|_| !self.is_scaled);
        match (quantity, self.measurements.control(quantity)) {
            (Quantity::Speed, _) if self.measurements.confinement.is_some() => {
                given("open plane", self.speed_theory)
            }
            (Quantity::Speed, _) => given("theory", self.speed_theory),
            (Quantity::Noise, _) => given("set", set(Parameter::Epsilon)),
            (Quantity::TauCalibrated, _) if self.parameters[Parameter::Mu].is_some() => {
                given("motor", set(Parameter::Tau))
            }
            (Quantity::TauCalibrated, _) => given("set", set(Parameter::Tau)),
            (_, Some(abp)) if abp.value.is_some() => format!("ABP {}", shown(abp)),
            _ => String::new(),
        }
    }

    /// The estimates, under a header row.
    pub(crate) fn table(&self, units: &UnitNames) -> Vec<Vec<String>> {
        let row = |quantity: Quantity| {
            let name = units.label(quantity.label(), quantity.dimension());
            vec![
                name,
                shown(self.measurements.get(quantity)),
                self.reference(quantity),
                self.basis_and_tracks(quantity),
            ]
        };
        let header = ["estimate", "value ± error", "reference", "basis"].map(String::from).to_vec();
        let height = self.heights.iter().map(|heights| {
            let theory =
                heights.theory.map_or(String::new(), |height| format!("at rest {}", short(height)));
            let end = format!("t = {}", short(heights.times[heights.times.len() - 1]));
            vec![units.label("final height", (1, 0)), shown(&heights.last), theory, end]
        });
        let left_out = self.measurements.confinement.iter().map(|reason| {
            vec!["τ and diffusivity".into(), "–".into(), String::new(), reason.clone()]
        });
        std::iter::once(header)
            .chain(self.exits.iter().flat_map(ExitTimes::table))
            .chain(height)
            .chain(self.fitting_quantities().map(row))
            .chain(left_out)
            .chain(self.crowd.iter().flat_map(Crowd::table))
            .collect()
    }

    /// Whether this is a droplet with no noise above a wall, whose only result is its height.
    pub(super) fn only_settles(&self) -> bool {
        self.heights.is_some()
            && self.parameters[Parameter::Epsilon] == Some(0.0)
            && self.parameters[Parameter::Tau].is_none()
    }

    /// The quantities that suit this kind of run.
    pub(super) fn fitting_quantities(&self) -> impl Iterator<Item = Quantity> {
        let is_open = self.measurements.confinement.is_none();
        Quantity::ALL.into_iter().filter(move |quantity| {
            !self.only_settles() && (is_open || !Quantity::OPEN_PLANE.contains(quantity))
        })
    }

    pub(crate) fn heading(&self) -> String {
        let tracks = self.measurements.tracks;
        let cut = match self.measurements.age_range[0] {
            from if from > 0.0 && !self.only_settles() => {
                format!(". The start, up to {}, is left out of the estimates", short(from))
            }
            _ => String::new(),
        };
        let kept = Some(self.measurements.kept).filter(|&kept| kept < tracks);
        let kept = kept.map_or(String::new(), |kept| format!(", {kept} of them kept whole"));
        format!("{}: {}{kept}{cut}", self.name, counted(tracks, "track"))
    }
}

impl Experiment {
    /// How the table was read.
    pub fn facts(&self, units: &UnitNames) -> Vec<(&'static str, String)> {
        let table = &self.table;
        let columns: Vec<String> =
            table.columns.iter().map(|(role, name)| format!("{role} = {name}")).collect();
        let mut facts = vec![
            ("columns", columns.join(", ")),
            ("points", table.tracks.point_count().to_string()),
            ("frame interval", format!("{} {}", short(table.tracks.interval), units.time)),
        ];
        facts.extend(self.drift.map(|[x, y]| {
            (
                "drift removed",
                format!("({}, {}) {} on average", short(x), short(y), units.of((1, -1))),
            )
        }));
        facts.extend(
            self.compared.as_ref().map(|(_, scales)| ("the run is scaled by", scales.clone())),
        );
        facts
    }
}

impl ModelUnits {
    pub fn table(&self) -> Vec<Vec<String>> {
        let row = |(_, name, estimate): &(&str, &str, Estimate)| {
            vec![
                name.to_string(),
                shown(estimate),
                estimate.reason.clone().filter(|_| estimate.value.is_none()).unwrap_or_default(),
            ]
        };
        let header = ["quantity", "value ± error", ""].map(String::from).to_vec();
        std::iter::once(header).chain(self.values.iter().map(row)).collect()
    }
}
