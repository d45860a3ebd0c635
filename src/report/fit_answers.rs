//! A fit's three answers, in words and in JSON.

use serde_json::{Value, json};

use super::{printed, quality};
use crate::analysis::UnitNames;
use crate::fit::{Fit, Fitted, Interval, Term, Verdict};
use crate::number_format::{counted, readable, rounded};
use crate::tracks::Fault;

/// With fewer encounters than this the memory test would miss even a strong memory.
const FEW_ENCOUNTERS: usize = 20;
const SIGNIFICANT: f64 = 0.05;

fn p_value(value: f64) -> String {
    if value < 1e-6 { "p < 10⁻⁶".into() } else { format!("p = {}", readable(value, 2)) }
}

impl Interval {
    /// A fitted value and its interval, to the digits that the interval allows.
    fn stated(&self) -> String {
        match (self.value, self.low, self.high) {
            (Some(value), Some(low), Some(high)) => {
                let size = low.abs().max(high.abs());
                let digits = (2.0 + (size / (high - low)).log10()).round().clamp(2.0, 8.0) as usize;
                let [value, low, high] = [value, low, high].map(|number| {
                    readable(if number.abs() < 1e-3 * size { 0.0 } else { number }, digits)
                });
                format!("{value} ({low} to {high})")
            }
            (_, None, Some(high)) => format!("under {}", readable(high, 2)),
            (_, Some(low), None) if low != 0.0 => format!("over {}", readable(low, 2)),
            _ => "not bounded by these tracks".into(),
        }
    }

    fn with_unit(&self, units: &UnitNames) -> String {
        let is_bounded = self.high.is_some() || self.low.is_some_and(|low| low != 0.0);
        let unit = units.of(self.quantity.dimension());
        match self.value {
            _ if !is_bounded => self.stated(),
            Some(value) if self.is_fixed => format!("{} {unit}, held", readable(value, 4)),
            _ => format!("{} {unit}", self.stated()),
        }
    }
}

impl Fit {
    fn has_fault(&self, fault: Fault) -> bool {
        self.experiment.table.quality.findings.iter().any(|finding| finding.fault == fault)
    }

    fn is_accepted(&self) -> bool {
        self.verdict == Verdict::Fits && self.spoilt_by.is_none()
    }

    pub(super) fn has_parameters(&self) -> bool {
        self.verdict != Verdict::Rejected && self.spoilt_by.is_none()
    }

    /// What may mend a rejected model.
    fn next_try(&self) -> String {
        if self.has_fault(Fault::Confined) {
            return " The tracks have a boundary, and the fit assumes an open plane.".into();
        }
        if let Some(faults) = quality::faults(&self.experiment.table) {
            return format!(" First mend what the check of quality found: {faults}.");
        }
        let is_unused =
            |term: &Term| self.physical(term.frees()).is_none_or(|found| found.is_fixed);
        let terms = [Term::Radius, Term::Decay, Term::Motor];
        let unused: Vec<&str> = terms.into_iter().filter(is_unused).map(Term::name).collect();
        match unused.is_empty() {
            true => String::new(),
            false => format!(" It may fit with --free for one of: {}.", unused.join(", ")),
        }
    }

    pub(super) fn memory_answer(&self) -> String {
        let test = &self.memory;
        let p = p_value(test.p_value);
        let met = counted(test.encounters, "encounter");
        match test.p_value <= SIGNIFICANT {
            true if test.score > 0.0 => {
                format!("Yes: steps turn away from old trail ({p}, from {met}).")
            }
            true => format!(
                "Yes: steps turn towards old trail ({p}, from {met}). The paper's droplet turns away."
            ),
            false if self.has_fault(Fault::Drift) => format!(
                "The tracks cannot tell ({p}): they drift, and a current carries old trail away from where it was laid. Add --subtract-drift."
            ),
            false if test.encounters < FEW_ENCOUNTERS => format!(
                "The tracks cannot tell ({p}): they have {met} with old trail away from their edge, and with under {FEW_ENCOUNTERS} even a strong memory can go unseen. Follow the droplets for longer."
            ),
            false => format!(
                "None is found: steps do not answer old trail ({p}, from {met}). A trail that has faded before the droplet returns would look the same."
            ),
        }
    }

    pub(super) fn fit_answer(&self) -> String {
        if let Some(fault) = &self.spoilt_by {
            return format!("The tracks cannot tell, and no parameter is given, because {fault}.");
        }
        let p = p_value(self.p_value);
        let misfits = match &self.misfits[..] {
            [] => "No single statistic is to blame".into(),
            named => format!("It is furthest off in {}", named.join("; ")),
        };
        match self.verdict {
            Verdict::Fits => format!("Yes: the tracks are like the fitted model's own ({p})."),
            Verdict::Doubtful => format!(
                "Poorly: the model is rejected at the 5% level, but not at 1% ({p}). {misfits}. The parameters hold only if the model does."
            ),
            Verdict::Rejected => format!(
                "No: the model is rejected ({p}). {misfits}. So its parameters would not be measurements, and none is given.{}",
                self.next_try()
            ),
        }
    }

    /// Each question and its answer. A model in doubt is said first.
    pub(super) fn answers(&self) -> Vec<String> {
        let mut answers = vec![format!("Is there memory? {}", self.memory_answer())];
        answers.insert(
            usize::from(self.is_accepted()),
            format!("Does the model fit? {}", self.fit_answer()),
        );
        answers
    }

    pub(super) fn parameter_table(&self) -> Vec<Vec<String>> {
        let in_radii = UnitNames { length: "R".into(), time: self.units.time.clone() };
        let mut quantities: Vec<Fitted> = Vec::new();
        for found in self.parameters.iter().chain(&self.physical) {
            quantities.extend((!quantities.contains(&found.quantity)).then_some(found.quantity));
        }
        let cell = |all: &[Interval], quantity: Fitted, units| {
            let found = all.iter().find(|found| found.quantity == quantity);
            found.map_or(String::new(), |found| found.with_unit(units))
        };
        let row = |quantity: Fitted| {
            vec![
                quantity.label().to_owned(),
                cell(&self.parameters, quantity, &in_radii),
                cell(&self.physical, quantity, &self.units),
            ]
        };
        let header = ["with 95% intervals", "in the model's units", "in the tracks' units"]
            .map(String::from)
            .to_vec();
        std::iter::once(header).chain(quantities.into_iter().map(row)).collect()
    }

    pub(super) fn entanglements(&self) -> Vec<String> {
        let sentence = |[first, second]: &[&str; 2]| {
            format!(
                "These tracks can hardly tell the {first} from the {second}. If one is known, hold it with --fix to narrow the other."
            )
        };
        self.entangled.iter().map(sentence).collect()
    }

    pub(super) fn facts(&self) -> Vec<(&'static str, String)> {
        let mut facts = self.experiment.facts(&self.units);
        facts.retain(|(_, fact)| !fact.is_empty());
        facts.push((
            "replicas",
            format!("{}, from seed {} on the {} backend", self.replicas, self.seed, self.backend),
        ));
        facts
    }

    pub(crate) fn text(&self) -> String {
        let mut parts = vec![self.answers().join("\n") + "\n"];
        if self.has_parameters() {
            parts.push(
                printed::table(&self.parameter_table())
                    + &self.entanglements().into_iter().map(|line| line + "\n").collect::<String>(),
            );
        }
        parts
            .push(printed::facts(&[quality::facts(&self.experiment.table), self.facts()].concat()));
        parts.join("\n")
    }

    /// Any doubt that the model fits, and then what limits the intervals.
    pub fn warnings(&self) -> Vec<String> {
        let doubt =
            (!self.is_accepted()).then(|| format!("does the model fit? {}", self.fit_answer()));
        doubt.into_iter().chain(self.warnings.clone()).chain(self.entanglements()).collect()
    }

    pub(crate) fn json(&self) -> Value {
        let intervals = |all: &[Interval], key: fn(Fitted) -> Option<&'static str>| {
            let entry = |found: &Interval| {
                let [value, low, high] = [found.value, found.low, found.high]
                    .map(|number| number.map(|number| rounded(number, 10)));
                Some((key(found.quantity)?, json!({ "value": value, "low": low, "high": high })))
            };
            all.iter().filter_map(entry).collect::<Value>()
        };
        json!({
            "answers": self.answers(),
            "memory_p_value": self.memory.p_value,
            "memory_score": self.memory.score,
            "encounters": self.memory.encounters,
            "fit_p_value": self.p_value,
            "rejected": self.verdict == Verdict::Rejected && self.spoilt_by.is_none(),
            "misfits": self.misfits,
            "parameters": intervals(&self.parameters, Fitted::model_key),
            "physical": intervals(&self.physical, Fitted::physical_key),
            "units": { "length": self.units.length, "time": self.units.time },
            "config": self.config,
            "drift": self.experiment.drift,
            "quality": quality::json(&self.experiment.table),
            "seed": self.seed,
            "backend": self.backend,
            "replicas": self.replicas,
            "warnings": self.warnings(),
        })
    }
}
