//! An analysis as a table to read, as JSON and as CSV.

use serde_json::{Map, Value, json};

use super::{Analysis, Group, Source, Units};
use crate::analysis::{Estimate, Quantity, Span, Swimmer};
use crate::config::Point;
use crate::format::{short, with_error};
use crate::sheet::{Cell, Sheet};

impl Units {
    /// The unit with these powers of length and of time, such as µm²/s.
    pub fn of(&self, (length, time): (i32, i32)) -> String {
        let Self { length: long, time: slow } = self;
        match (length, time) {
            (0, 0) => String::new(),
            (0, _) => slow.clone(),
            (-1, _) => format!("1/{long}"),
            (1, 0) => long.clone(),
            (2, 0) => format!("{long}²"),
            (1, _) => format!("{long}/{slow}"),
            _ => format!("{long}²/{slow}"),
        }
    }

    /// A name with its unit, for an axis or a table.
    pub fn label(&self, name: &str, dimension: (i32, i32)) -> String {
        if dimension == (0, 0) {
            name.to_owned()
        } else {
            format!("{name} ({})", self.of(dimension))
        }
    }
}

pub(crate) fn shown(estimate: &Estimate) -> String {
    estimate.value.map_or("–".into(), |value| with_error(value, estimate.or_nan().1))
}

/// An estimate and its `_error` twin.
fn twins(key: &str, estimate: &Estimate) -> [(String, f64); 2] {
    let (value, error) = estimate.or_nan();
    [(key.to_owned(), value), (format!("{key}_error"), error)]
}

impl Group {
    fn range_of(&self, quantity: Quantity) -> Option<Span> {
        match quantity {
            Quantity::Speed | Quantity::Noise => self.summary.speed_range,
            Quantity::TauOcf | Quantity::TauCalibrated => self.summary.ocf_range,
            Quantity::TauMsd | Quantity::Diffusivity => self.summary.msd_range,
            _ => None,
        }
    }

    /// What an estimate was measured on, or why it is missing.
    fn basis(&self, quantity: Quantity) -> String {
        let (summary, estimate) = (&self.summary, self.summary.get(quantity));
        if estimate.value.is_none() {
            return estimate.reason.clone().unwrap_or_default();
        }
        match (quantity, self.range_of(quantity), summary.msd_range) {
            (_, Some([from, to]), _) => format!("lags {} to {}", short(from), short(to)),
            (Quantity::PaperRatio | Quantity::CalibratedRatio, _, Some([_, to])) => {
                format!("lag {}", short(to))
            }
            (Quantity::Straightness, ..) => format!("window {}", short(summary.rule.window())),
            (Quantity::CagedShare | Quantity::CageDuration, ..) => {
                format!("straightness < {}", summary.rule.threshold)
            }
            _ => format!("chords of {}", short(summary.rule.chord)),
        }
    }

    /// What an estimate should be read beside: the theory, the input or the calibrated ABP.
    pub(crate) fn reference(&self, quantity: Quantity) -> String {
        let given = |name: &str, value: f64| {
            if value.is_finite() { format!("{name} {}", short(value)) } else { String::new() }
        };
        // A run that is scaled to an experiment has its settings in other units than its results.
        let set = |value: fn(Point) -> f64| {
            self.point.filter(|point| point.speed == self.speed_theory).map_or(f64::NAN, value)
        };
        match (quantity, self.summary.control(quantity)) {
            (Quantity::Speed, _) => given("theory", self.speed_theory),
            (Quantity::Noise, _) => given("set", set(|point| point.epsilon)),
            (Quantity::TauCalibrated, _) => given("set", set(|point| point.tau)),
            (_, Some(abp)) if abp.value.is_some() => format!("ABP {}", shown(abp)),
            _ => String::new(),
        }
    }

    /// The estimates, under a header row.
    pub(crate) fn table(&self, units: &Units) -> Vec<Vec<String>> {
        let row = |quantity: Quantity| {
            let name = units.label(quantity.label(), quantity.dimension());
            vec![
                name,
                shown(self.summary.get(quantity)),
                self.reference(quantity),
                self.basis(quantity),
            ]
        };
        let header = ["estimate", "value ± error", "reference", "basis"].map(String::from).to_vec();
        std::iter::once(header).chain(Quantity::ALL.map(row)).collect()
    }

    pub(crate) fn heading(&self) -> String {
        let tracks = self.summary.tracks;
        format!("{}: {tracks} track{}", self.name, if tracks == 1 { "" } else { "s" })
    }

    /// Every estimate by its key, the calibrated ABP's too.
    pub(super) fn estimates(&self) -> impl Iterator<Item = (String, &Estimate)> {
        let own =
            Quantity::ALL.map(|quantity| (quantity.key().to_owned(), self.summary.get(quantity)));
        let control = |quantity: Quantity| {
            Some((format!("abp_{}", quantity.key()), self.summary.control(quantity)?))
        };
        own.into_iter().chain(Quantity::CAGING.into_iter().filter_map(control))
    }

    fn parameters(&self) -> Vec<(String, f64)> {
        let values = self.point.map_or([f64::NAN; 7], |point| point.values());
        let named = |(name, value): (&str, f64)| match name {
            "speed" => ("speed_theory".to_owned(), self.speed_theory),
            _ => (name.to_owned(), value),
        };
        Point::NAMES.into_iter().zip(values).map(named).collect()
    }

    fn scalars(&self) -> Vec<(String, f64)> {
        let (summary, rule) = (&self.summary, self.summary.rule);
        let facts = [
            // The theory is exact, where there is one.
            ("speed_theory_error", 0.0 * self.speed_theory),
            ("frame_time", summary.interval),
            ("chord", rule.chord),
            ("cage_window", rule.window()),
            ("cage_threshold", rule.threshold),
        ];
        let mut all = self.parameters();
        all.extend(facts.map(|(key, value)| (key.to_owned(), value)));
        all.extend(self.estimates().flat_map(|(key, estimate)| twins(&key, estimate)));
        all
    }

    fn ranges(&self) -> [(&'static str, Option<Span>); 3] {
        let summary = &self.summary;
        [
            ("speed_range", summary.speed_range),
            ("ocf_range", summary.ocf_range),
            ("msd_range", summary.msd_range),
        ]
    }

    fn curves(&self) -> [(&'static str, Vec<f64>); 10] {
        let summary = &self.summary;
        let predicted = |abp: Option<Swimmer>| {
            summary.lag.iter().map(|&lag| abp.map_or(f64::NAN, |abp| abp.msd(lag))).collect()
        };
        [
            ("lag", summary.lag.clone()),
            ("msd", summary.msd.value.clone()),
            ("msd_error", summary.msd.error.clone()),
            ("pairs", summary.pairs.iter().map(|&pairs| pairs as f64).collect()),
            ("exponent", summary.exponent.value.clone()),
            ("exponent_error", summary.exponent.error.clone()),
            ("ocf", summary.ocf.value.clone()),
            ("ocf_error", summary.ocf.error.clone()),
            ("abp_msd_paper", predicted(summary.paper_abp())),
            ("abp_msd_calibrated", predicted(summary.abp)),
        ]
    }

    fn reasons(&self) -> impl Iterator<Item = (String, String)> {
        self.estimates().filter_map(|(key, estimate)| Some((key, estimate.reason.clone()?)))
    }

    /// A number that is not finite becomes null.
    fn json(&self) -> Value {
        let mut map = Map::new();
        map.insert("name".into(), json!(self.name));
        map.insert("tracks".into(), json!(self.summary.tracks));
        map.insert("diverged".into(), json!(self.diverged));
        map.extend(self.scalars().into_iter().map(|(key, value)| (key, json!(value))));
        map.extend(self.ranges().map(|(key, range)| (key.into(), json!(range))));
        map.insert("reasons".into(), self.reasons().collect());
        map.extend(self.curves().map(|(key, curve)| (key.into(), json!(curve))));
        map.insert("pairs".into(), json!(self.summary.pairs));
        Value::Object(map)
    }
}

impl Analysis {
    pub(crate) fn json(&self) -> Value {
        let groups = |groups: &[Group]| groups.iter().map(Group::json).collect::<Value>();
        let mut all = json!({
            "msd_kind": self.groups.first().map(|group| group.summary.msd_kind.name()),
            "units": {"length": self.units.length, "time": self.units.time},
            "warnings": self.warnings,
            "groups": groups(&self.groups),
        });
        if let Source::Table(measured) = &self.source {
            let (table, skipped) = (&measured.table, measured.table.skipped);
            all["columns"] =
                table.columns.iter().map(|(role, name)| (role.name(), name.as_str())).collect();
            all["skipped"] = json!({
                "without_id": skipped.without_id,
                "without_position": skipped.without_position,
                "lone_points": skipped.lone_points,
            });
            all["drift"] = json!(measured.drift);
            all["model_units"] = measured.scaled.as_ref().map_or(Value::Null, |scaled| {
                scaled.values.iter().flat_map(|(key, _, estimate)| twins(key, estimate)).collect()
            });
            all["comparison"] = groups(&self.comparison);
        }
        all
    }

    /// The files of `--csv`.
    pub(crate) const SHEETS: [&str; 3] = ["estimates.csv", "curves.csv", "cages.csv"];

    pub(crate) fn sheets(&self) -> [Sheet; 3] {
        sheets(self.groups.iter().chain(&self.comparison))
    }
}

/// The estimates, the curves and the durations of cages. Each row starts with its group.
pub(crate) fn sheets<'a>(groups: impl Iterator<Item = &'a Group>) -> [Sheet; 3] {
    let [mut estimates, mut curves, mut cages] = [(); 3].map(|()| Sheet::default());
    for group in groups {
        let row = |numbers: Vec<(String, f64)>| {
            let numbers = numbers.into_iter().map(|(key, number)| (key, Cell::Number(number)));
            std::iter::once(("name".to_owned(), Cell::Text(group.name.clone()))).chain(numbers)
        };
        let with_parameters = |more: &[(&str, f64)]| {
            row(group
                .parameters()
                .into_iter()
                .chain(more.iter().map(|&(key, value)| (key.into(), value)))
                .collect())
        };
        let mut scalars = group.scalars();
        scalars.extend([
            ("tracks".into(), group.summary.tracks as f64),
            ("diverged".into(), group.diverged as f64),
        ]);
        for (key, range) in group.ranges() {
            scalars.extend(
                ["from", "to"]
                    .map(|end| format!("{key}_{end}"))
                    .into_iter()
                    .zip(range.unwrap_or([f64::NAN; 2])),
            );
        }
        let reasons: Vec<String> =
            group.reasons().map(|(key, why)| format!("{key}: {why}")).collect();
        estimates.push(row(scalars).chain([("reasons".into(), Cell::Text(reasons.join("; ")))]));
        let columns = group.curves();
        for lag in 0..group.summary.lag.len() {
            curves
                .push(with_parameters(&columns.each_ref().map(|(key, curve)| (*key, curve[lag]))));
        }
        let spreads = [&group.summary.spread.durations, &group.summary.abp_spread.durations];
        for chords in
            1..=spreads.iter().flat_map(|spread| spread.keys()).copied().max().unwrap_or(1)
        {
            let [own, abp] =
                spreads.map(|spread| spread.get(&chords).map_or(0.0, |&count| count as f64));
            let duration = chords as f64 * group.summary.rule.chord;
            cages.push(with_parameters(&[
                ("duration", duration),
                ("cages", own),
                ("abp_cages", abp),
            ]));
        }
    }
    [estimates, curves, cages]
}
