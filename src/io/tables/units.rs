//! Holds the units in a header against those that the flags ask for.

use crate::number_format::tidy;
use crate::tracks::{Fault, Finding};

/// Each unit's names, and its size in metres or in seconds. Pixels and frames have none.
const LENGTHS: [(&str, f64); 8] = [
    ("px pix pixel", f64::NAN),
    ("å angstrom", 1e-10),
    ("nm nanometer nanometre", 1e-9),
    ("µm μm um micron micrometer micrometre", 1e-6),
    ("mm millimeter millimetre", 1e-3),
    ("cm centimeter centimetre", 1e-2),
    ("inch in inche", 0.0254),
    ("m meter metre", 1.0),
];
const TIMES: [(&str, f64); 10] = [
    ("frame", f64::NAN),
    ("fs femtosecond", 1e-15),
    ("ps picosecond", 1e-12),
    ("ns nanosecond", 1e-9),
    ("µs μs us usec microsecond", 1e-6),
    ("ms msec millisecond", 1e-3),
    ("s sec second", 1.0),
    ("min minute", 60.0),
    ("h hr hour", 3600.0),
    ("d day", 86_400.0),
];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Length,
    Time,
}

impl Kind {
    /// The size of one `from` in `to`, if that is known.
    pub fn factor(self, from: &str, to: &str) -> Option<f64> {
        let known = |unit: &str| {
            let unit = unit.to_lowercase();
            let names_it =
                |name: &str| name == unit || name.len() > 2 && unit.strip_suffix('s') == Some(name);
            [&LENGTHS[..], &TIMES][self as usize]
                .iter()
                .find(|(names, _)| names.split(' ').any(names_it))
        };
        match known(from).zip(known(to)) {
            Some((from, to)) if from.0 == to.0 => Some(1.0),
            Some((from, to)) => Some(tidy(from.1 / to.1)).filter(|factor| factor.is_finite()),
            None => (from.to_lowercase() == to.to_lowercase()).then_some(1.0),
        }
    }
}

/// How to bring one kind of number into the unit that is wanted.
pub(super) struct Conversion {
    pub factor: f64,
    /// The unit after it, if the file gives one.
    pub unit: Option<String>,
    pub done: Option<String>,
    pub conflict: Option<Finding>,
}

impl Conversion {
    /// `given` is the value of --pixel-size or of --frame-time, which overrules the file's unit.
    pub fn new(kind: Kind, own: Option<&str>, wanted: Option<&str>, given: Option<f64>) -> Self {
        let (what, flag) =
            [("positions", "--pixel-size"), ("times", "--frame-time")][kind as usize];
        let factor = own.zip(wanted).map(|(own, wanted)| kind.factor(own, wanted));
        let mut conversion = Self {
            factor: factor.flatten().unwrap_or(1.0),
            unit: None,
            done: None,
            conflict: None,
        };
        let (Some(own), wanted) = (own, wanted.unwrap_or_default()) else { return conversion };
        let conflict = |what, fix| Some(Finding::new(Fault::Units, what, fix));
        match (given, factor) {
            (Some(_), _) if kind == Kind::Length && !own.to_lowercase().starts_with('p') => {
                let what = format!(
                    "the positions are already in {own}, and --pixel-size scales them again"
                );
                conversion.conflict =
                    conflict(what, "Leave --pixel-size out, unless the header is wrong".into());
            }
            (Some(_), _) => {}
            (None, Some(Some(factor))) => {
                conversion.unit = Some(wanted.into());
                conversion.done =
                    (factor != 1.0).then(|| format!("converted the {what} from {own} to {wanted}"));
            }
            (None, Some(None)) => {
                conversion.unit = Some(own.into());
                let what =
                    format!("the file gives its {what} in {own}, but --units labels them {wanted}");
                conversion.conflict = conflict(what, format!("Give {flag}, in {wanted}"));
            }
            (None, None) => conversion.unit = Some(own.into()),
        }
        conversion
    }
}
