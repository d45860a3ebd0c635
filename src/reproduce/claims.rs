//! How a claim is judged: each of its cases is a measured value against a stated bound.

use serde_json::{Value, json};

use crate::io::csv::{Cell, CsvTable};
use crate::number_format::{short, with_error};

/// A case is decided when it is this many standard errors clear of its bound.
const CLEARANCE: f64 = 2.0;

/// A value and its standard error. NaN marks one that the data did not give.
pub(super) type Measured = (f64, f64);

/// The ratio of independent measurements.
pub(super) fn ratio(above: Measured, below: Measured) -> Measured {
    let value = above.0 / below.0;
    (value, value.abs() * (above.1 / above.0).hypot(below.1 / below.0))
}

#[derive(Debug, Clone, Copy)]
pub(super) enum Bound {
    Above(f64),
    Below(f64),
    Between(f64, f64),
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Verdict {
    Holds,
    Fails,
    /// It holds in some cases and fails in others.
    InPart,
    Undecided,
}

impl Verdict {
    pub fn words(self) -> &'static str {
        ["holds", "does not hold", "holds in part", "undecided"][self as usize]
    }
}

impl Bound {
    fn judge(self, (value, error): Measured) -> Verdict {
        let inside = match self {
            Self::Above(low) => value - low,
            Self::Below(high) => high - value,
            Self::Between(low, high) => (value - low).min(high - value),
        };
        if inside > CLEARANCE * error {
            Verdict::Holds
        } else if inside < -CLEARANCE * error {
            Verdict::Fails
        } else {
            Verdict::Undecided
        }
    }

    fn words(self) -> String {
        match self {
            Self::Above(low) => format!("above {}", short(low)),
            Self::Below(high) => format!("below {}", short(high)),
            Self::Between(low, high) => format!("between {} and {}", short(low), short(high)),
        }
    }
}

pub(crate) struct Claim {
    /// What the paper says, in our words.
    pub statement: &'static str,
    /// What is measured to test it.
    pub(super) measure: &'static str,
    pub(super) bound: Bound,
    pub(super) cases: Vec<(String, Measured)>,
}

impl Claim {
    fn count(&self, verdict: Verdict) -> usize {
        self.cases.iter().filter(|case| self.bound.judge(case.1) == verdict).count()
    }

    /// Where no case speaks against the rest, half of them must be decided.
    pub(super) fn verdict(&self) -> Verdict {
        match (self.count(Verdict::Holds), self.count(Verdict::Fails)) {
            (1.., 1..) => Verdict::InPart,
            (holds, fails) if 2 * (holds + fails) < self.cases.len().max(1) => Verdict::Undecided,
            (_, 0) => Verdict::Holds,
            _ => Verdict::Fails,
        }
    }

    pub fn verdict_words(&self) -> &'static str {
        self.verdict().words()
    }

    pub fn json(&self) -> Value {
        let case = |(name, measured): &(String, Measured)| json!({"case": name, "value": measured.0, "error": measured.1, "verdict": self.bound.judge(*measured).words()});
        let cases: Value = self.cases.iter().map(case).collect();
        json!({"claim": self.statement, "test": self.test(), "verdict": self.verdict_words(), "cases": cases})
    }

    fn test(&self) -> String {
        format!("{} is {}", self.measure, self.bound.words())
    }

    /// The lowest and the highest case.
    fn extremes(&self) -> String {
        let mut known: Vec<_> = self.cases.iter().filter(|case| case.1.0.is_finite()).collect();
        known.sort_by(|a, b| a.1.0.total_cmp(&b.1.0));
        let show = |(name, (value, error)): &(String, Measured)| match *error == 0.0 {
            true => format!("{} ({name})", short(*value)),
            false => format!("{} ({name})", with_error(*value, *error)),
        };
        match known[..] {
            [] => "no value".into(),
            [only] => show(only),
            [lowest, .., highest] => format!("from {}\nto {}", show(lowest), show(highest)),
        }
    }
}

pub(super) fn table(claims: &[Claim]) -> Vec<Vec<String>> {
    let header = ["the paper's claim", "test", "measured", "cases for, against, open", "verdict"];
    let row = |claim: &Claim| {
        let counts = [Verdict::Holds, Verdict::Fails, Verdict::Undecided]
            .map(|verdict| claim.count(verdict).to_string());
        vec![
            claim.statement.into(),
            claim.test(),
            claim.extremes(),
            counts.join(", "),
            claim.verdict_words().into(),
        ]
    };
    std::iter::once(header.map(String::from).to_vec()).chain(claims.iter().map(row)).collect()
}

/// Every case of every claim.
pub(super) fn csv_table(claims: &[Claim]) -> CsvTable {
    let mut csv_table = CsvTable::default();
    for claim in claims {
        for (name, measured) in &claim.cases {
            let text = |text: &str| Cell::Text(text.into());
            csv_table.push([
                ("claim", text(claim.statement)),
                ("measure", text(claim.measure)),
                ("bound", text(&claim.bound.words())),
                ("case", text(name)),
                ("value", Cell::Number(measured.0)),
                ("error", Cell::Number(measured.1)),
                ("case_verdict", text(claim.bound.judge(*measured).words())),
                ("claim_verdict", text(claim.verdict_words())),
            ]);
        }
    }
    csv_table
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_verdict_follows_the_values_and_their_errors() {
        let verdict = |values: &[Measured]| {
            let cases = values.iter().map(|&value| (String::new(), value)).collect();
            Claim { statement: "", measure: "", bound: Bound::Between(1.0, 2.0), cases }.verdict()
        };
        let (inside, outside, near, missing) =
            ((1.5, 0.1), (2.3, 0.1), (1.9, 0.1), (f64::NAN, f64::NAN));
        assert_eq!(verdict(&[inside, near]), Verdict::Holds);
        assert_eq!(verdict(&[outside, missing]), Verdict::Fails);
        assert_eq!(verdict(&[inside, inside, outside]), Verdict::InPart);
        assert_eq!(verdict(&[inside, near, missing]), Verdict::Undecided);
        assert_eq!(verdict(&[]), Verdict::Undecided);
    }
}
