//! The one table of physical parameters. Flags, config keys, the file, JSON, CSV and the report read it.

use std::collections::HashSet;
use std::ops::{Index, IndexMut, RangeInclusive};

use crate::error::{refuse, within};
use crate::number_format::{in_figure, significant, typed};
use crate::{Error, Result};

/// The paper chooses its unit of time so that √ε = 0.75.
pub(crate) const PAPER_EPSILON: f64 = 0.5625;

/// The powers of length and of time in a unit.
pub(crate) type Dimension = (i32, i32);

/// The unit with these powers of a length and a time, such as µm²/s.
pub(crate) fn unit_name((length, time): Dimension, long: &str, slow: &str) -> String {
    match (length, time) {
        (0, 0) => String::new(),
        (0, -1) => format!("1/{slow}"),
        (0, -2) => format!("1/{slow}²"),
        (0, _) => slow.into(),
        (-1, _) => format!("1/{long}"),
        (-2, _) => format!("1/{long}²"),
        (2, -2) => format!("{long}²/{slow}²"),
        (1, 0) => long.into(),
        (2, 0) => format!("{long}²"),
        (1, _) => format!("{long}/{slow}"),
        _ => format!("{long}²/{slow}"),
    }
}

/// What drives a droplet.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Swimmer {
    /// Its own chemical, in the trail and grid models.
    Droplet,
    /// A motor alone.
    Abp,
}

pub(crate) struct Definition {
    /// The flag, config key, dataset and JSON key.
    pub name: &'static str,
    pub symbol: &'static str,
    pub meaning: &'static str,
    pub dimension: Dimension,
    /// Products of two or three parameters must stay within f32.
    pub range: RangeInclusive<f64>,
    pub default: Option<f64>,
    pub used_by: &'static [Swimmer],
    /// Whether a file has its dataset, full of NaN, even where the swimmer lacks it.
    pub always_stored: bool,
    /// The file format that it came with. In older files it has its default, which turns its term off.
    pub since_version: i64,
}

macro_rules! parameters {
    ($($variant:ident {
        name: $name:literal, symbol: $symbol:literal, meaning: $meaning:literal,
        $($field:ident: $value:expr,)*
    })*) => {
        /// A physical parameter, which a run can sweep.
        // In the order in which a sweep varies them, the first slowest.
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum Parameter { $(#[doc = concat!($symbol, ". ", $meaning, ".")] $variant),* }

        const COUNT: usize = [$(Parameter::$variant),*].len();
        static TABLE: [Definition; COUNT] =
            [$(Definition { name: $name, symbol: $symbol, meaning: $meaning, $($field: $value),* }),*];

        impl Parameter {
            pub(crate) const ALL: [Self; COUNT] = [$(Self::$variant),*];
        }
    };
}

const DROPLET: &[Swimmer] = &[Swimmer::Droplet];
const BOTH: &[Swimmer] = &[Swimmer::Droplet, Swimmer::Abp];

parameters! {
    Mu {
        name: "mu", symbol: "μ", meaning: "Diffusivity of the chemical", dimension: (2, -1),
        range: 0.0..=1e12, default: Some(0.01), used_by: DROPLET, always_stored: true, since_version: 1,
    }
    Nu {
        name: "nu", symbol: "ν", meaning: "Response to the gradient, negative for attraction; give this or --speed", dimension: (1, -1),
        range: -1e30..=1e30, default: None, used_by: DROPLET, always_stored: true, since_version: 1,
    }
    Speed {
        name: "speed", symbol: "V", meaning: "Steady swimming speed, which sets nu", dimension: (1, -1),
        range: 0.0..=1e12, default: Some(6.0), used_by: BOTH, always_stored: true, since_version: 1,
    }
    Phi {
        name: "phi", symbol: "φ", meaning: "Strength of the source, whose rate is mu times phi", dimension: (0, 0),
        range: 1e-12..=1e12, default: Some(1.0), used_by: DROPLET, always_stored: true, since_version: 1,
    }
    Epsilon {
        name: "epsilon", symbol: "ε", meaning: "Variance rate of the noise, the square of the paper's 0.75", dimension: (2, -1),
        range: 0.0..=1e12, default: Some(PAPER_EPSILON), used_by: BOTH, always_stored: true, since_version: 1,
    }
    Tau {
        name: "tau", symbol: "τ", meaning: "Persistence time of the motor, or of the abp model", dimension: (0, 1),
        range: 1e-12..=1e30, default: None, used_by: BOTH, always_stored: false, since_version: 1,
    }
    Gravity {
        name: "gravity", symbol: "g", meaning: "Drift towards negative y", dimension: (1, -1),
        range: 0.0..=1e12, default: Some(0.0), used_by: DROPLET, always_stored: false, since_version: 1,
    }
    Source {
        name: "source", symbol: "s", meaning: "Rate of the source, free of mu; give this or --phi", dimension: (0, -1),
        range: 0.0..=1e12, default: None, used_by: DROPLET, always_stored: false, since_version: 2,
    }
    Decay {
        name: "decay", symbol: "k", meaning: "Rate at which the chemical decays", dimension: (0, -1),
        range: 0.0..=1e12, default: Some(0.0), used_by: DROPLET, always_stored: false, since_version: 2,
    }
    Propulsion {
        name: "propulsion", symbol: "v₀", meaning: "Speed of the droplet's own motor; give --tau and --nu with it", dimension: (1, -1),
        range: 0.0..=1e12, default: Some(0.0), used_by: DROPLET, always_stored: false, since_version: 2,
    }
    Steering {
        name: "steering", symbol: "χ", meaning: "How fast the motor turns from the trail, or if negative towards it", dimension: (0, -1),
        range: -1e12..=1e12, default: Some(0.0), used_by: DROPLET, always_stored: false, since_version: 2,
    }
    ChemicalDimensions {
        name: "chemical_dimensions", symbol: "d", meaning: "2, or 3 for a chemical that also diffuses out of the plane, in the trail model", dimension: (0, 0),
        range: 2.0..=3.0, default: Some(2.0), used_by: DROPLET, always_stored: false, since_version: 2,
    }
    Repulsion {
        name: "repulsion", symbol: "K", meaning: "Stiffness of contacts between droplets, in the grid model", dimension: (0, -1),
        range: 0.0..=1e12, default: Some(0.0), used_by: DROPLET, always_stored: false, since_version: 2,
    }
}

impl Parameter {
    pub(crate) fn definition(self) -> &'static Definition {
        &TABLE[self as usize]
    }

    /// Its flag, config key and JSON key.
    pub fn name(self) -> &'static str {
        self.definition().name
    }

    pub(crate) fn symbol(self) -> &'static str {
        self.definition().symbol
    }

    /// The other way to set the same thing. At most one of the two is given.
    pub(crate) fn alternative(self) -> Option<Self> {
        match self {
            Self::Nu => Some(Self::Speed),
            Self::Speed => Some(Self::Nu),
            Self::Phi => Some(Self::Source),
            Self::Source => Some(Self::Phi),
            _ => None,
        }
    }

    /// Whether the first file format lacks it.
    pub(crate) fn is_later(self) -> bool {
        self.definition().since_version > 1
    }

    /// Refuses a value outside the table's range.
    pub(crate) fn check(self, value: f64) -> Result<f64> {
        if self == Self::ChemicalDimensions && value != 2.0 && value != 3.0 {
            refuse!("chemical_dimensions = {}: give 2 or 3", typed(value));
        }
        within(self.name(), value, &self.definition().range)
    }

    pub(crate) fn applies_to(self, swimmer: Swimmer) -> bool {
        self.definition().used_by.contains(&swimmer)
    }
}

/// A value for each parameter, or `None` where it is absent: a point of a sweep, or a file's row.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct ParameterValues([Option<f64>; COUNT]);

impl ParameterValues {
    pub fn from_fn(value: impl FnMut(Parameter) -> Option<f64>) -> Self {
        Self(Parameter::ALL.map(value))
    }

    /// The value or its default. A parameter with neither is asked for.
    pub fn or_default(&self, parameter: Parameter) -> Result<f64> {
        let Definition { name, meaning, default, .. } = parameter.definition();
        self[parameter].or(*default).ok_or_else(|| {
            let meaning = meaning.to_lowercase();
            Error::input(format!("{name} is needed ({meaning}): add it, as in --{name} 2"))
        })
    }

    /// What a later parameter is at a point of the paper's model.
    fn implied(&self, later: Parameter) -> Option<f64> {
        let mu = self[Parameter::Mu]?;
        if later == Parameter::Source {
            Some(mu * self[Parameter::Phi]?)
        } else {
            later.definition().default
        }
    }

    /// A stored row, with the parameters that its file is too old to have.
    pub fn brought_up_to_date(&self) -> Self {
        Self::from_fn(|parameter| {
            self[parameter].or_else(|| self.implied(parameter).filter(|_| parameter.is_later()))
        })
    }

    /// Whether a parameter is present, and says more than that its term is off.
    pub fn tells(&self, parameter: Parameter) -> bool {
        self[parameter].is_some()
            && !(parameter.is_later() && self[parameter] == self.implied(parameter))
    }

    /// Whether this parameter or its alternative is present.
    pub fn sets(&self, parameter: Parameter) -> bool {
        self[parameter].or(parameter.alternative().and_then(|other| self[other])).is_some()
    }

    pub fn present(&self) -> impl Iterator<Item = (Parameter, f64)> + use<> {
        let values = *self;
        Parameter::ALL
            .into_iter()
            .filter_map(move |parameter| Some((parameter, values[parameter]?)))
    }

    /// Those of `shown` that are present, as "mu = 0.01, speed = 6".
    pub fn label(&self, shown: &[Parameter]) -> String {
        let shown = self.present().filter(|(parameter, _)| shown.contains(parameter));
        let parts = shown
            .map(|(parameter, value)| format!("{} = {}", parameter.name(), significant(value, 6)));
        parts.collect::<Vec<_>>().join(", ")
    }

    /// The same for a figure, as "μ = 0.0316, V = 6".
    pub fn in_symbols(&self, shown: &[Parameter]) -> String {
        self.to_digits(shown, 3)
    }

    fn to_digits(self, shown: &[Parameter], digits: usize) -> String {
        let shown = self.present().filter(|(parameter, _)| shown.contains(parameter));
        let parts = shown.map(|(parameter, value)| {
            format!("{} = {}", parameter.symbol(), in_figure(value, digits))
        });
        parts.collect::<Vec<_>>().join(", ")
    }

    /// [`Self::in_symbols`] for each, with as many more digits as tell them apart.
    pub fn each_in_symbols(all: &[Self], shown: &[Parameter]) -> Vec<String> {
        let labels =
            |digits| all.iter().map(|values| values.to_digits(shown, digits)).collect::<Vec<_>>();
        let distinct = |labels: &Vec<String>| labels.iter().collect::<HashSet<_>>().len();
        let whole = labels(12);
        (3..12).map(labels).find(|short| distinct(short) == distinct(&whole)).unwrap_or(whole)
    }
}

impl Index<Parameter> for ParameterValues {
    type Output = Option<f64>;

    fn index(&self, parameter: Parameter) -> &Option<f64> {
        &self.0[parameter as usize]
    }
}

impl IndexMut<Parameter> for ParameterValues {
    fn index_mut(&mut self, parameter: Parameter) -> &mut Option<f64> {
        &mut self.0[parameter as usize]
    }
}
