//! An analysis for programs: JSON and CSV.

use serde_json::{Map, Value, json};

use crate::analysis::{
    Abp, Analysis, Crowd, EncounterBin, Estimate, ExitTimes, Group, LagRange, Measurements,
    Occupancy, Quantity, Source, Steadiness, VanHove,
};
use crate::io::csv::{Cell, CsvTable};
use crate::model::{Dimension, Parameter};

type CurveValues = fn(&Measurements) -> Vec<f64>;

/// Each curve's key, its dimension, and its value at each lag.
pub(crate) const CURVES: [(&str, Dimension, CurveValues); 22] = [
    ("lag", (0, 1), |found| found.lag.clone()),
    ("msd", (2, 0), |found| found.msd.value.clone()),
    ("msd_error", (2, 0), |found| found.msd.error.clone()),
    ("pairs", (0, 0), |found| found.pairs.iter().map(|&pairs| pairs as f64).collect()),
    ("exponent", (0, 0), |found| found.exponent.value.clone()),
    ("exponent_error", (0, 0), |found| found.exponent.error.clone()),
    ("ocf", (0, 0), |found| found.ocf.value.clone()),
    ("ocf_error", (0, 0), |found| found.ocf.error.clone()),
    ("abp_msd_paper", (2, 0), |found| predicted(&found.lag, found.paper_abp())),
    ("abp_msd_calibrated", (2, 0), |found| predicted(&found.lag, found.abp)),
    ("diffusivity_by_lag", (2, -1), |found| found.diffusivity_by_lag.value.clone()),
    ("diffusivity_by_lag_error", (2, -1), |found| found.diffusivity_by_lag.error.clone()),
    ("steady_msd", (2, 0), |found| found.steady_msd.value.clone()),
    ("steady_msd_error", (2, 0), |found| found.steady_msd.error.clone()),
    ("steady_ocf", (0, 0), |found| found.steady_ocf.value.clone()),
    ("steady_ocf_error", (0, 0), |found| found.steady_ocf.error.clone()),
    ("non_gaussian", (0, 0), |found| found.displacements.non_gaussian.value.clone()),
    ("non_gaussian_error", (0, 0), |found| found.displacements.non_gaussian.error.clone()),
    ("steady_non_gaussian", (0, 0), |found| found.displacements.steady_non_gaussian.value.clone()),
    ("steady_non_gaussian_error", (0, 0), |found| {
        found.displacements.steady_non_gaussian.error.clone()
    }),
    ("velocity_correlation", (2, -2), |found| {
        found.displacements.velocity_correlation.value.clone()
    }),
    ("velocity_correlation_error", (2, -2), |found| {
        found.displacements.velocity_correlation.error.clone()
    }),
];

fn predicted(lags: &[f64], abp: Option<Abp>) -> Vec<f64> {
    lags.iter().map(|&lag| abp.map_or(f64::NAN, |abp| abp.msd(lag))).collect()
}

/// An estimate and its `_error` twin.
fn twins(key: &str, estimate: &Estimate) -> [(String, f64); 2] {
    let (value, error) = estimate.or_nan();
    [(key.to_owned(), value), (format!("{key}_error"), error)]
}

fn bin_values(EncounterBin { edges, rate, turn_back_share }: &EncounterBin) -> Vec<(String, f64)> {
    let both = |key: &str, [own, control]: &[Estimate; 2]| {
        [twins(key, own), twins(&format!("abp_{key}"), control)].concat()
    };
    [
        vec![("from".into(), edges[0]), ("to".into(), edges[1])],
        both("encounter_rate", rate),
        both("turn_back_share", turn_back_share),
    ]
    .concat()
}

/// Each compared estimate of `to`, less that of `from`.
fn changes(from: &Group, to: &Group) -> impl Iterator<Item = (String, f64)> {
    let of_motion = Quantity::COMPARED.map(|quantity| {
        (quantity.key(), to.measurements.change_from(&from.measurements, quantity))
    });
    let crowds = from.crowd.iter().zip(&to.crowd);
    let of_crowd = crowds.flat_map(|(from, to)| from.estimates().into_iter().zip(to.estimates()));
    let of_crowd = of_crowd.map(|((key, _, from), (.., to))| (key, to.less_independent(from)));
    of_motion.into_iter().chain(of_crowd).flat_map(|(key, change)| twins(key, &change))
}

/// What names a step of a sweep.
fn step_names(varied: Parameter, from: &Group, to: &Group) -> [(String, String); 3] {
    [("from", &*from.name), ("to", &to.name), ("parameter", varied.name())]
        .map(|(key, name)| (key.into(), name.into()))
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
            ("encounter_distance", rule.encounter_distance),
            ("discarded", measurements.age_range[0]),
            (
                "hover_height",
                self.heights.as_ref().and_then(|heights| heights.theory).unwrap_or(f64::NAN),
            ),
        ];
        let mut all = self.parameters();
        all.extend(facts.map(|(key, value)| (key.to_owned(), value)));
        all.extend(self.estimates().flat_map(|(key, estimate)| twins(&key, estimate)));
        all.extend(twins(
            "final_height",
            self.heights.as_ref().map_or(&Estimate::default(), |heights| &heights.last),
        ));
        all
    }

    fn ranges(&self) -> [(&'static str, Option<LagRange>); 4] {
        let measurements = &self.measurements;
        [
            ("speed_range", measurements.speed_range),
            ("ocf_range", measurements.ocf_range),
            ("msd_range", measurements.msd_range),
            ("age_range", Some(measurements.age_range)),
        ]
    }

    fn curves(&self) -> [(&'static str, Vec<f64>); CURVES.len()] {
        CURVES.map(|(key, _, values)| (key, values(&self.measurements)))
    }

    fn reasons(&self) -> impl Iterator<Item = (String, String)> {
        let unsettled = self
            .measurements
            .diffusivity_settled
            .clone()
            .err()
            .map(|reason| ("diffusivity_settled".into(), reason));
        self.estimates()
            .filter_map(|(key, estimate)| Some((key, estimate.reason.clone()?)))
            .chain(unsettled)
            .chain(
                self.mean_exit_time()
                    .and_then(|mean| Some(("mean_time".into(), mean.reason.clone()?))),
            )
            .chain(self.measurements.displacements.reasons())
    }

    fn encounter_bins(&self) -> [(&'static str, &[EncounterBin]); 2] {
        [
            ("angle", &self.measurements.encounters_by_angle),
            ("age", &self.measurements.encounters_by_age),
        ]
    }

    /// A number that is not finite becomes null.
    fn json(&self) -> Value {
        let mut map = Map::new();
        map.insert("name".into(), json!(self.name));
        map.insert("tracks".into(), json!(self.measurements.tracks));
        map.insert("kept".into(), json!(self.measurements.kept));
        map.insert("diverged".into(), json!(self.diverged));
        map.extend(self.scalars().into_iter().map(|(key, value)| (key, json!(value))));
        map.extend(self.ranges().map(|(key, range)| (key.into(), json!(range))));
        map.insert(
            "steady".into(),
            json!(matches!(self.measurements.steadiness, Steadiness::From(_))),
        );
        map.insert(
            "diffusivity_settled".into(),
            json!(self.measurements.diffusivity_settled.is_ok()),
        );
        for (by, bins) in self.encounter_bins() {
            map.insert(
                format!("encounters_by_{by}"),
                bins.iter().map(|bin| Value::from_iter(bin_values(bin))).collect(),
            );
        }
        map.insert("crowd".into(), self.crowd.as_ref().map_or(Value::Null, Crowd::json));
        map.insert("exits".into(), self.exits.as_ref().map_or(Value::Null, ExitTimes::json));
        let Measurements { displacements, occupancy, .. } = &self.measurements;
        map.insert(
            "displacement_distribution".into(),
            displacements.distributions.iter().map(VanHove::json).collect(),
        );
        map.insert("occupancy".into(), occupancy.as_ref().map_or(Value::Null, Occupancy::json));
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
        let difference = |(varied, from, to)| {
            let names = step_names(varied, from, to).map(|(key, name)| (key, json!(name)));
            Value::from_iter(
                names
                    .into_iter()
                    .chain(changes(from, to).map(|(key, change)| (key, json!(change)))),
            )
        };
        all["differences"] = self.neighbours().into_iter().map(difference).collect();
        if let Source::Table(measured) = &self.source {
            let (table, skipped) = (&measured.table, measured.table.skipped);
            all["columns"] =
                table.columns.iter().map(|(role, name)| (*role, name.as_str())).collect();
            all["skipped"] = json!({
                "without_id": skipped.without_id,
                "without_position": skipped.without_position,
                "lone_points": skipped.lone_points,
            });
            all["quality"] = super::quality::json(table);
            all["drift"] = json!(measured.drift);
            all["model_units"] = measured.model_units.as_ref().map_or(Value::Null, |scaled| {
                scaled.values.iter().flat_map(|(key, _, estimate)| twins(key, estimate)).collect()
            });
            all["comparison"] = groups(&self.comparison);
        }
        all
    }

    /// The files of `--csv`.
    pub(crate) const CSV_FILES: [&str; 10] = [
        "estimates.csv",
        "curves.csv",
        "cages.csv",
        "encounter-bins.csv",
        "differences.csv",
        "crowd-measures.csv",
        "displacement-rings.csv",
        "occupancy-cells.csv",
        "exit-shares.csv",
        "survival-curve.csv",
    ];

    fn crowd_table(&self) -> Option<CsvTable> {
        let mut table = None;
        for group in &self.groups {
            for (measure, numbers) in group.crowd.iter().flat_map(Crowd::rows) {
                let texts = [("name", group.name.as_str()), ("measure", measure)]
                    .map(|(key, text)| (key.to_owned(), Cell::Text(text.into())));
                let numbers = ["at", "value", "error"]
                    .map(String::from)
                    .into_iter()
                    .zip(numbers)
                    .chain(group.parameters());
                table.get_or_insert_with(CsvTable::default).push(
                    texts
                        .into_iter()
                        .chain(numbers.map(|(key, number)| (key, Cell::Number(number)))),
                );
            }
        }
        table
    }

    /// A group's name and parameters, and then the numbers, for each of its `rows`. `None` if no group has any.
    fn table_of<const N: usize>(
        &self,
        columns: [&str; N],
        rows: impl Fn(&Group) -> Vec<[f64; N]>,
    ) -> Option<CsvTable> {
        let mut table = None;
        for group in self.groups.iter().chain(&self.comparison) {
            for row in rows(group) {
                let numbers = group
                    .parameters()
                    .into_iter()
                    .chain(columns.map(String::from).into_iter().zip(row));
                table
                    .get_or_insert_with(CsvTable::default)
                    .push(named_row(group, numbers.collect()));
            }
        }
        table
    }

    /// Each file's name and table. All but the first four are there only if they have rows.
    pub(crate) fn csv_tables(&self) -> Vec<(&'static str, CsvTable)> {
        let (mut differences, neighbours) = (CsvTable::default(), self.neighbours());
        for &(varied, from, to) in &neighbours {
            let names = step_names(varied, from, to).map(|(key, name)| (key, Cell::Text(name)));
            differences.push(
                names
                    .into_iter()
                    .chain(changes(from, to).map(|(key, change)| (key, Cell::Number(change)))),
            );
        }
        let tables = csv_tables(self.groups.iter().chain(&self.comparison));
        let tables = tables.map(Some).into_iter().chain([
            (!neighbours.is_empty()).then_some(differences),
            self.crowd_table(),
            self.table_of(VanHove::COLUMNS, |group| {
                group
                    .measurements
                    .displacements
                    .distributions
                    .iter()
                    .flat_map(VanHove::rows)
                    .collect()
            }),
            self.table_of(Occupancy::COLUMNS, |group| {
                group.measurements.occupancy.iter().flat_map(Occupancy::rows).collect()
            }),
            self.table_of(ExitTimes::SHARE_COLUMNS, |group| {
                group.exits.iter().flat_map(ExitTimes::share_rows).collect()
            }),
            self.table_of(ExitTimes::SURVIVAL_COLUMNS, |group| {
                group.exits.iter().flat_map(ExitTimes::survival_rows).collect()
            }),
        ]);
        Self::CSV_FILES
            .into_iter()
            .zip(tables)
            .filter_map(|(name, table)| Some((name, table?)))
            .collect()
    }
}

fn named_row(
    group: &Group,
    numbers: Vec<(String, f64)>,
) -> impl Iterator<Item = (String, Cell)> + use<> {
    let numbers = numbers.into_iter().map(|(key, number)| (key, Cell::Number(number)));
    std::iter::once(("name".to_owned(), Cell::Text(group.name.clone()))).chain(numbers)
}

/// The estimates, the curves, the durations of winding and the encounters. Each row starts with its group.
pub(crate) fn csv_tables<'a>(groups: impl Iterator<Item = &'a Group>) -> [CsvTable; 4] {
    let [mut estimates, mut curves, mut cages, mut encounters] =
        [(); 4].map(|()| CsvTable::default());
    for group in groups {
        let row = |numbers| named_row(group, numbers);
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
        scalars.push((
            "diffusivity_settled".into(),
            f64::from(group.measurements.diffusivity_settled.is_ok()),
        ));
        // New columns come last, so that a program which counts them keeps working.
        let mut later = vec![("kept".to_owned(), group.measurements.kept as f64)];
        later.extend(twins(
            "mean_exit_time",
            group.mean_exit_time().unwrap_or(&Estimate::default()),
        ));
        for (by, bins) in group.encounter_bins() {
            for bin in bins {
                let numbers =
                    bin_values(bin).into_iter().map(|(key, number)| (key, Cell::Number(number)));
                encounters.push(
                    with_parameters(&[])
                        .chain([("by".into(), Cell::Text(by.into()))])
                        .chain(numbers),
                );
            }
        }
        let reasons: Vec<String> =
            group.reasons().map(|(key, why)| format!("{key}: {why}")).collect();
        estimates.push(
            row(scalars)
                .chain([("reasons".into(), Cell::Text(reasons.join("; ")))])
                .chain(row(later).skip(1)),
        );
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
    [estimates, curves, cages, encounters]
}
