//! An analysis for programs: JSON and CSV.

use serde_json::{Map, Value, json};

use crate::analysis::{Abp, Analysis, Estimate, Group, LagRange, Source};
use crate::io::csv::{Cell, CsvTable};
use crate::model::Parameter;

/// An estimate and its `_error` twin.
fn twins(key: &str, estimate: &Estimate) -> [(String, f64); 2] {
    let (value, error) = estimate.or_nan();
    [(key.to_owned(), value), (format!("{key}_error"), error)]
}

impl Group {
    fn parameters(&self) -> Vec<(String, f64)> {
        let named = |parameter: Parameter| match parameter {
            Parameter::Speed => ("speed_theory".to_owned(), self.speed_theory.unwrap_or(f64::NAN)),
            _ => (parameter.name().to_owned(), self.parameters[parameter].unwrap_or(f64::NAN)),
        };
        Parameter::ALL.map(named).to_vec()
    }

    fn scalars(&self) -> Vec<(String, f64)> {
        let (measurements, rule) = (&self.measurements, self.measurements.rule);
        let facts = [
            // The theory is exact, where there is one.
            ("speed_theory_error", self.speed_theory.map_or(f64::NAN, |_| 0.0)),
            ("frame_time", measurements.interval),
            ("chord", rule.chord),
            ("cage_window", rule.window()),
            ("cage_threshold", rule.threshold),
        ];
        let mut all = self.parameters();
        all.extend(facts.map(|(key, value)| (key.to_owned(), value)));
        all.extend(self.estimates().flat_map(|(key, estimate)| twins(&key, estimate)));
        all
    }

    fn ranges(&self) -> [(&'static str, Option<LagRange>); 3] {
        let measurements = &self.measurements;
        [
            ("speed_range", measurements.speed_range),
            ("ocf_range", measurements.ocf_range),
            ("msd_range", measurements.msd_range),
        ]
    }

    fn curves(&self) -> [(&'static str, Vec<f64>); 10] {
        let measurements = &self.measurements;
        let predicted = |abp: Option<Abp>| {
            measurements.lag.iter().map(|&lag| abp.map_or(f64::NAN, |abp| abp.msd(lag))).collect()
        };
        [
            ("lag", measurements.lag.clone()),
            ("msd", measurements.msd.value.clone()),
            ("msd_error", measurements.msd.error.clone()),
            ("pairs", measurements.pairs.iter().map(|&pairs| pairs as f64).collect()),
            ("exponent", measurements.exponent.value.clone()),
            ("exponent_error", measurements.exponent.error.clone()),
            ("ocf", measurements.ocf.value.clone()),
            ("ocf_error", measurements.ocf.error.clone()),
            ("abp_msd_paper", predicted(measurements.paper_abp())),
            ("abp_msd_calibrated", predicted(measurements.abp)),
        ]
    }

    fn reasons(&self) -> impl Iterator<Item = (String, String)> {
        self.estimates().filter_map(|(key, estimate)| Some((key, estimate.reason.clone()?)))
    }

    /// A number that is not finite becomes null.
    fn json(&self) -> Value {
        let mut map = Map::new();
        map.insert("name".into(), json!(self.name));
        map.insert("tracks".into(), json!(self.measurements.tracks));
        map.insert("diverged".into(), json!(self.diverged));
        map.extend(self.scalars().into_iter().map(|(key, value)| (key, json!(value))));
        map.extend(self.ranges().map(|(key, range)| (key.into(), json!(range))));
        map.insert("reasons".into(), self.reasons().collect());
        map.extend(self.curves().map(|(key, curve)| (key.into(), json!(curve))));
        map.insert("pairs".into(), json!(self.measurements.pairs));
        Value::Object(map)
    }
}

impl Analysis {
    pub(crate) fn json(&self) -> Value {
        let groups = |groups: &[Group]| groups.iter().map(Group::json).collect::<Value>();
        let mut all = json!({
            "msd_kind": self.groups.first().map(|group| group.measurements.msd_kind.name()),
            "units": {"length": self.units.length, "time": self.units.time},
            "warnings": self.warnings,
            "groups": groups(&self.groups),
        });
        if let Source::Table(measured) = &self.source {
            let (table, skipped) = (&measured.table, measured.table.skipped);
            all["columns"] =
                table.columns.iter().map(|(role, name)| (*role, name.as_str())).collect();
            all["skipped"] = json!({
                "without_id": skipped.without_id,
                "without_position": skipped.without_position,
                "lone_points": skipped.lone_points,
            });
            all["drift"] = json!(measured.drift);
            all["model_units"] = measured.model_units.as_ref().map_or(Value::Null, |scaled| {
                scaled.values.iter().flat_map(|(key, _, estimate)| twins(key, estimate)).collect()
            });
            all["comparison"] = groups(&self.comparison);
        }
        all
    }

    /// The files of `--csv`.
    pub(crate) const CSV_FILES: [&str; 3] = ["estimates.csv", "curves.csv", "cages.csv"];

    pub(crate) fn csv_tables(&self) -> [CsvTable; 3] {
        csv_tables(self.groups.iter().chain(&self.comparison))
    }
}

/// The estimates, the curves and the durations of cages. Each row starts with its group.
pub(crate) fn csv_tables<'a>(groups: impl Iterator<Item = &'a Group>) -> [CsvTable; 3] {
    let [mut estimates, mut curves, mut cages] = [(); 3].map(|()| CsvTable::default());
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
            ("tracks".into(), group.measurements.tracks as f64),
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
        for lag in 0..group.measurements.lag.len() {
            curves
                .push(with_parameters(&columns.each_ref().map(|(key, curve)| (*key, curve[lag]))));
        }
        let spreads =
            [&group.measurements.spread.durations, &group.measurements.abp_spread.durations];
        for chords in
            1..=spreads.iter().flat_map(|spread| spread.keys()).copied().max().unwrap_or(1)
        {
            let [own, abp] =
                spreads.map(|spread| spread.get(&chords).map_or(0.0, |&count| count as f64));
            let duration = chords as f64 * group.measurements.rule.chord;
            cages.push(with_parameters(&[
                ("duration", duration),
                ("cages", own),
                ("abp_cages", abp),
            ]));
        }
    }
    [estimates, curves, cages]
}
