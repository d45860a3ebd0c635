//! The main estimates of several groups side by side, and their changes along a sweep.

use super::estimates::shown;
use crate::analysis::{Analysis, Estimate, Group, Quantity};
use crate::model::{Dimension, Parameter};

/// One of the numbers that a reader looks for first.
#[derive(Clone, Copy)]
pub(super) enum Headline {
    FinalHeight,
    ExitTime,
    Clumping,
    LargestCluster,
    PolarOrder,
    OfMotion(Quantity, &'static str),
}

impl Headline {
    /// Of a whole box or ensemble. Their errors come with no resamples, so those of two points cannot be paired.
    const UNPAIRED: [Self; 5] =
        [Self::FinalHeight, Self::ExitTime, Self::Clumping, Self::LargestCluster, Self::PolarOrder];
    pub const OF_MOTION: [Self; 4] = [
        Self::OfMotion(Quantity::Speed, "speed"),
        Self::OfMotion(Quantity::TauCalibrated, "persistence time"),
        Self::OfMotion(Quantity::Diffusivity, "diffusivity"),
        Self::OfMotion(Quantity::TurnBackShare, "turn-back share"),
    ];

    pub fn all() -> impl Iterator<Item = Self> + Clone {
        Self::UNPAIRED.into_iter().chain(Self::OF_MOTION)
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::FinalHeight => "final height",
            Self::ExitTime => "mean time of exit",
            Self::Clumping => "clumping",
            Self::LargestCluster => "largest cluster",
            Self::PolarOrder => "polar order",
            Self::OfMotion(_, name) => name,
        }
    }

    pub fn dimension(self) -> Dimension {
        match self {
            Self::FinalHeight => (1, 0),
            Self::ExitTime => (0, 1),
            Self::Clumping | Self::LargestCluster | Self::PolarOrder => (0, 0),
            Self::OfMotion(quantity, _) => quantity.dimension(),
        }
    }

    /// `None` if this kind of run has no such thing.
    pub fn of(self, group: &Group) -> Option<&Estimate> {
        match self {
            Self::FinalHeight => Some(&group.heights.as_ref()?.last),
            Self::ExitTime => Some(&group.exits.as_ref()?.mean_time),
            Self::Clumping => Some(&group.crowd.as_ref()?.clumping),
            Self::LargestCluster => Some(&group.crowd.as_ref()?.largest_cluster_share),
            Self::PolarOrder => Some(&group.crowd.as_ref()?.polar_order),
            Self::OfMotion(quantity, _) => {
                (!group.only_settles()).then(|| group.measurements.get(quantity))
            }
        }
    }

    pub fn is_given(self, group: &Group) -> bool {
        self.of(group).is_some_and(|estimate| estimate.value.is_some())
    }

    pub fn change(self, from: &Group, to: &Group) -> Estimate {
        match (self, self.of(from).zip(self.of(to))) {
            (_, None) => Estimate::default(),
            (Self::OfMotion(quantity, _), _) => {
                to.measurements.change_from(&from.measurements, quantity)
            }
            (_, Some((from, to))) => to.less_independent(from),
        }
    }
}

impl Analysis {
    /// Those that any point has.
    fn headlines(&self) -> Vec<Headline> {
        let groups = || self.groups.iter().chain(&self.comparison);
        Headline::all().filter(|headline| groups().any(|group| headline.is_given(group))).collect()
    }

    /// Under two rows of names and units, a row for each of these groups. Empty if all is withheld.
    pub(super) fn headline_table(&self, groups: &[&Group]) -> Vec<Vec<String>> {
        let mut headlines = self.headlines();
        // A crowd would not fit across a terminal with these.
        if groups.iter().any(|group| group.crowd.is_some()) {
            headlines.retain(|headline| {
                !matches!(
                    headline,
                    Headline::PolarOrder | Headline::OfMotion(Quantity::TurnBackShare, _)
                )
            });
        }
        if headlines.is_empty() {
            return Vec::new();
        }
        let row = |first: &str, cell: &dyn Fn(Headline) -> String| {
            std::iter::once(first.to_owned()).chain(headlines.iter().copied().map(cell)).collect()
        };
        let header = [
            row("", &|headline| headline.name().into()),
            row("", &|headline| self.units.of(headline.dimension())),
        ];
        let of_group = |group: &&Group| {
            row(&group.label, &|headline| headline.of(group).map_or("–".into(), shown))
        };
        header.into_iter().chain(groups.iter().map(of_group)).collect()
    }

    /// Under a header, at most `most` of the steps of a sweep at which anything is known.
    pub(super) fn changes_table(&self, most: usize) -> Vec<Vec<String>> {
        let headlines = self.headlines();
        let row = |(varied, from, to): (Parameter, &Group, &Group)| {
            let changes: Vec<Estimate> =
                headlines.iter().map(|headline| headline.change(from, to)).collect();
            let names = [from.label.clone(), to.parameters.in_symbols(&[varied])];
            let is_known = changes.iter().any(|change| change.value.is_some());
            is_known.then(|| names.into_iter().chain(changes.iter().map(shown)).collect())
        };
        let rows = self.neighbours().into_iter().filter_map(row).take(most);
        let names = headlines
            .iter()
            .map(|headline| self.units.label(headline.name(), headline.dimension()));
        let header = ["from", "to"].map(String::from).into_iter().chain(names).collect();
        std::iter::once(header).chain(rows).collect()
    }
}
