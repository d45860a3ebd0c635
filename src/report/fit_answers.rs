//! A fit's answers, in words and in JSON.

use serde_json::{Value, json};

use super::{printed, quality};
use crate::analysis::UnitNames;
use crate::fit::{Allowance, Fit, Fitted, Interval, ModelFit, Verdict};
use crate::number_format::{readable, rounded};
use crate::tracks::Fault;

pub(super) fn p_value(value: f64) -> String {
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

    pub(super) fn with_unit(&self, units: &UnitNames) -> String {
        let is_bounded = self.high.is_some() || self.low.is_some_and(|low| low != 0.0);
        let unit = units.of(self.quantity.dimension());
        match self.value {
            _ if !is_bounded => self.stated(),
            Some(value) if self.quantity == Fitted::Dimensions && !self.is_fixed => {
                if self.low == self.high { value.to_string() } else { "2 or 3".into() }
            }
            Some(value) if self.is_fixed => format!("{} {unit}, held", readable(value, 4)),
            _ => format!("{} {unit}", self.stated()),
        }
    }
}

impl Allowance {
    fn sentence(&self) -> String {
        match *self {
            Self::Walls(share) => format!(
                "The tracks have a boundary, so the {:.0}% of their steps that are near it are left out.",
                100.0 * share
            ),
            Self::Cramped => "The tracks keep within a boundary, and nearly all their steps are near it. The model has no walls, so if that is a wall, record in a wider dish.".into(),
            Self::Paces(paces) => format!(
                "The fit allows for speeds that differ by {:.0}% between droplets, and that fade by {:.0}%. V and ν are those of the average droplet.",
                100.0 * paces.spread,
                100.0 * paces.fading
            ),
            Self::Current(share) => format!(
                "The speeds depend on the place and the heading, as in a current of about {:.0}% of them, and the model has none. Any interval of μ and ν is widened for that. --subtract-drift removes a current that is uniform, or a rotation.",
                100.0 * share
            ),
            Self::Decay => "The trail fades faster than spreading in the plane explains, so a decay is fitted too. --fix decay=0 prevents that.".into(),
            Self::Depth { mu, is_covered: true } => format!(
                "The tracks cannot tell whether the chemical leaves the plane, and μ is about {} if it does. The intervals cover both cases, with no decay. If you know which holds, give --fix dimensions=2 or 3.",
                readable(mu, 2)
            ),
            Self::Depth { mu, is_covered: false } => format!(
                "The parameters are those of a chemical that stays in the plane and hardly decays. If it leaves the plane, μ is about {}: --free dimensions fits both.",
                readable(mu, 2)
            ),
            Self::MuFromOldTrail => "The fresh trail bounds μ on one side only, so its interval is that of the response to old trail.".into(),
        }
    }
}

impl Fit {
    pub(super) fn has_fault(&self, fault: Fault) -> bool {
        self.experiment.table.quality.findings.iter().any(|finding| finding.fault == fault)
    }

    pub(super) fn units_in_radii(&self) -> UnitNames {
        UnitNames { length: "R".into(), time: self.units.time.clone() }
    }

    /// The verdict, if the tracks are such as the replicas can stand for. A crowd can still reject them, unless it has a μ to give.
    fn verdict(&self) -> Option<Verdict> {
        let verdict = self.model.as_ref().filter(|_| self.spoilt_by.is_none())?.verdict;
        let has_mu = self.response.mu.low.or(self.response.mu.high).is_some();
        (!self.response.is_shared() || verdict == Verdict::Rejected && !has_mu).then_some(verdict)
    }

    /// The model, if its parameters are offered.
    pub(super) fn believed_model(&self) -> Option<&ModelFit> {
        self.model
            .as_ref()
            .filter(|_| self.verdict().is_some_and(|verdict| verdict != Verdict::Rejected))
    }

    /// What may mend a rejected model.
    fn next_try(&self, model: &ModelFit) -> String {
        // The fit has allowed for a boundary already.
        let faults = quality::faults(&self.experiment.table, |fault| fault != Fault::Confined);
        let first =
            faults.map(|faults| format!("First mend what the check of quality found: {faults}."));
        let flags: Vec<String> =
            model.remedies.iter().map(|term| format!("--free {}", term.name())).collect();
        let term = (!flags.is_empty()).then(|| {
            format!(
                "One more term would account for much of the misfit: try {}.",
                flags.join(", or else ")
            )
        });
        let crowd = self.response.is_shared().then(|| {
            "The droplets seem to answer each other's trails, and the replicas swim alone. A longer recording would give μ from that response.".into()
        });
        let no_term = model.misfits.iter().find(|misfit| !misfit.may_be_a_term());
        let other = no_term.filter(|_| first.is_none()).map(|misfit| misfit.advice().into());
        let advice: Vec<String> = first.into_iter().chain(crowd).chain(term).chain(other).collect();
        match model.misfits.first() {
            _ if !advice.is_empty() => advice.join(" "),
            Some(worst) => worst.advice().into(),
            None => "The true model is rejected one time in 100, so try another recording.".into(),
        }
    }

    fn fit_answer(&self, model: &ModelFit) -> String {
        if let Some(fault) = &self.spoilt_by {
            return format!("The tracks cannot tell, and no parameter is given, because {fault}.");
        }
        let p = p_value(model.p_value);
        let named: Vec<&str> = model.misfits.iter().map(|misfit| misfit.name()).collect();
        let misfits = match named.is_empty() {
            true => "No single statistic is to blame".into(),
            false => format!("It is furthest off in {}", named.join("; ")),
        };
        match self.verdict() {
            None => "The tracks cannot tell: the droplets seem to answer each other's trails, and the replicas swim alone. So only μ can be given, from the response to old trail. For the other parameters, record single droplets.".into(),
            Some(Verdict::Fits) => format!("Yes: the tracks are like the fitted model's own ({p})."),
            Some(Verdict::Doubtful) => format!(
                "Poorly: the model is rejected at the 5% level, but not at 1% ({p}). {misfits}. The parameters hold only if the model does."
            ),
            Some(Verdict::Rejected) => format!(
                "No: the model is rejected ({p}). {misfits}. So its parameters would not be measurements, and none is given. {}",
                self.next_try(model)
            ),
        }
    }

    /// Each question and its answer. A model in doubt is said first.
    pub(super) fn answers(&self) -> Vec<String> {
        let mut answers = vec![format!("Is there memory? {}", self.memory_answer())];
        if let Some(model) = &self.model {
            answers.insert(
                usize::from(self.verdict() == Some(Verdict::Fits)),
                format!("Does the model fit? {}", self.fit_answer(model)),
            );
            let assumed: Vec<String> = model.allowances.iter().map(Allowance::sentence).collect();
            answers.extend(
                (!assumed.is_empty())
                    .then(|| format!("What does the fit assume? {}", assumed.join(" "))),
            );
        }
        answers.extend(
            self.response_answer().map(|answer| format!("How does old trail fade? {answer}")),
        );
        answers
    }

    pub(super) fn parameter_table(&self, model: &ModelFit) -> Vec<Vec<String>> {
        let in_radii = self.units_in_radii();
        let mut quantities: Vec<Fitted> = Vec::new();
        for found in model.parameters.iter().chain(&model.physical) {
            quantities.extend((!quantities.contains(&found.quantity)).then_some(found.quantity));
        }
        let cell = |all: &[Interval], quantity: Fitted, units| {
            let found = all.iter().find(|found| found.quantity == quantity);
            found.map_or(String::new(), |found| found.with_unit(units))
        };
        let row = |quantity: Fitted| {
            vec![
                quantity.label().to_owned(),
                cell(&model.parameters, quantity, &in_radii),
                cell(&model.physical, quantity, &self.units),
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
        self.model.iter().flat_map(|model| &model.entangled).map(sentence).collect()
    }

    pub(super) fn facts(&self) -> Vec<(&'static str, String)> {
        let mut facts = self.experiment.facts(&self.units);
        facts.retain(|(_, fact)| !fact.is_empty());
        facts.extend(self.model.as_ref().map(|ModelFit { replicas, seed, backend, .. }| {
            ("replicas", format!("{replicas}, from seed {seed} on the {backend} backend"))
        }));
        facts
    }

    pub(crate) fn text(&self) -> String {
        let mut parts = vec![self.answers().join("\n") + "\n"];
        if let Some(model) = self.believed_model() {
            parts.push(
                printed::table(&self.parameter_table(model))
                    + &self.entanglements().into_iter().map(|line| line + "\n").collect::<String>(),
            );
        }
        parts
            .push(printed::facts(&[quality::facts(&self.experiment.table), self.facts()].concat()));
        parts.join("\n")
    }

    /// Any doubt that the model fits, and then what limits the intervals.
    pub fn warnings(&self) -> Vec<String> {
        let doubted = self.model.as_ref().filter(|_| self.verdict() != Some(Verdict::Fits));
        let doubt = doubted.map(|model| format!("does the model fit? {}", self.fit_answer(model)));
        doubt.into_iter().chain(self.warnings.clone()).chain(self.entanglements()).collect()
    }

    pub(crate) fn json(&self) -> Value {
        let tidied = |number: Option<f64>| number.map(|number| rounded(number, 10));
        let interval = |found: &Interval| json!({ "value": tidied(found.value), "low": tidied(found.low), "high": tidied(found.high) });
        let (model, response) = (self.model.as_ref(), &self.response);
        let intervals = |list: fn(&ModelFit) -> &[Interval],
                         key: fn(Fitted) -> Option<&'static str>| {
            let entry = |found: &Interval| Some((key(found.quantity)?, interval(found)));
            model.into_iter().flat_map(list).filter_map(entry).collect::<Value>()
        };
        let mu_in_3d =
            model.into_iter().flat_map(|model| &model.allowances).find_map(|allowance| {
                match allowance {
                    Allowance::Depth { mu, .. } => Some(*mu),
                    _ => None,
                }
            });
        let misfits =
            model.into_iter().flat_map(|model| &model.misfits).map(|misfit| misfit.name());
        json!({
            "answers": self.answers(),
            "memory_p_value": response.p_value,
            "memory_score": response.score,
            "encounters": response.encounters(),
            "response": {
                "mu": interval(&response.mu),
                "diffusivity": interval(&response.diffusivity),
                "strength": interval(&response.strength),
                "mu_in_3d": tidied(response.mu_in_3d),
                "encounters": response.encounters(),
            },
            "fit_p_value": model.map(|model| model.p_value),
            "rejected": self.verdict() == Some(Verdict::Rejected),
            "misfits": misfits.collect::<Vec<_>>(),
            "parameters": intervals(|model| &model.parameters, Fitted::model_key),
            "physical": intervals(|model| &model.physical, Fitted::physical_key),
            "mu_in_3d": tidied(mu_in_3d),
            "units": { "length": self.units.length, "time": self.units.time },
            "config": model.map(|model| &model.config),
            "drift": self.experiment.drift,
            "quality": quality::json(&self.experiment.table),
            "seed": model.map(|model| model.seed),
            "backend": model.map(|model| model.backend),
            "replicas": model.map_or(0, |model| model.replicas),
            "warnings": self.warnings(),
        })
    }
}
