//! A crowd's measures as JSON, CSV, rows of a table, sentences and a figure.

use std::f64::consts::FRAC_PI_4;

use serde_json::{Value, json};

use super::estimates::shown;
use super::page::Element;
use super::plot::{Axis, Figure, Panel, Series, Style, palette};
use crate::analysis::{Crowd, Estimate, Function, Group};
use crate::number_format::short;

/// A measure of a crowd that is one number.
#[derive(Clone, Copy)]
enum Scalar {
    LargestCluster,
    Clumping,
    PolarOrder,
}

impl Scalar {
    const ALL: [Self; 3] = [Self::LargestCluster, Self::Clumping, Self::PolarOrder];

    /// The name in JSON and CSV.
    fn key(self) -> &'static str {
        match self {
            Self::LargestCluster => "largest_cluster_share",
            Self::Clumping => "clumping",
            Self::PolarOrder => "polar_order",
        }
    }

    fn label(self) -> &'static str {
        match self {
            Self::LargestCluster => "largest cluster, share of droplets",
            Self::Clumping => "clumping, variance / mean of counts",
            Self::PolarOrder => "polar order",
        }
    }

    fn of(self, crowd: &Crowd) -> &Estimate {
        match self {
            Self::LargestCluster => &crowd.largest_cluster_share,
            Self::Clumping => &crowd.clumping,
            Self::PolarOrder => &crowd.polar_order,
        }
    }

    /// Its value for independent droplets, where that has a closed form.
    fn at_random(self, crowd: &Crowd) -> Option<f64> {
        match self {
            Self::LargestCluster => None,
            Self::Clumping => Some(crowd.random_clumping),
            // The mean length of the mean of N independent directions, √(π/4N).
            Self::PolarOrder => Some((FRAC_PI_4 / crowd.droplets as f64).sqrt()),
        }
    }
}

/// A measure of a crowd that is a function of something.
#[derive(Clone, Copy)]
enum Profile {
    LargestClusterByTime,
    ClumpingByTime,
    LocalDensity,
    PairCorrelation,
    StructureFactor,
    ClusterSizes,
}

impl Profile {
    const ALL: [Self; 6] = [
        Self::LargestClusterByTime,
        Self::ClumpingByTime,
        Self::LocalDensity,
        Self::PairCorrelation,
        Self::StructureFactor,
        Self::ClusterSizes,
    ];

    /// The names, in JSON and CSV, of its argument and of its values.
    fn keys(self) -> [&'static str; 2] {
        match self {
            Self::LargestClusterByTime => ["time", "largest_cluster_by_time"],
            Self::ClumpingByTime => ["time", "clumping_by_time"],
            Self::LocalDensity => ["local_density", "local_density_share"],
            Self::PairCorrelation => ["r", "pair_correlation"],
            Self::StructureFactor => ["k", "structure_factor"],
            Self::ClusterSizes => ["cluster_size", "cluster_size_share"],
        }
    }

    fn of(self, crowd: &Crowd) -> &Function {
        match self {
            Self::LargestClusterByTime => &crowd.largest_by_time,
            Self::ClumpingByTime => &crowd.clumping_by_time,
            Self::LocalDensity => &crowd.local_density,
            Self::PairCorrelation => &crowd.pair_correlation,
            Self::StructureFactor => &crowd.structure_factor,
            Self::ClusterSizes => &crowd.cluster_sizes,
        }
    }

    fn empty_panel(self) -> Panel {
        let linear = |label| Axis::linear(label);
        let log = |label| Axis { is_log: true, ..linear(label) };
        let (title, x, y) = match self {
            Self::LargestClusterByTime => {
                ("Largest cluster", linear("time (T)"), linear("share of the droplets"))
            }
            Self::ClumpingByTime => {
                ("Clumping", linear("time (T)"), linear("variance / mean of local counts"))
            }
            Self::LocalDensity => {
                ("Local density", linear("local area fraction"), linear("share of the probes"))
            }
            Self::PairCorrelation => ("Pair correlation", linear("distance r (R)"), linear("g(r)")),
            Self::StructureFactor => ("Structure factor", log("wavenumber k (1/R)"), log("S(k)")),
            Self::ClusterSizes => {
                ("Cluster sizes", log("droplets in a cluster"), linear("share of the droplets"))
            }
        };
        Panel::new(title, x, y)
    }
}

impl Crowd {
    /// Each one's key and label.
    pub(super) fn estimates(&self) -> [(&'static str, &'static str, &Estimate); 3] {
        Scalar::ALL.map(|scalar| (scalar.key(), scalar.label(), scalar.of(self)))
    }

    fn is_settled(&self) -> bool {
        self.settling.doubt().is_none()
    }

    pub(super) fn json(&self) -> Value {
        let mut all = json!({
            "boxes": self.boxes,
            "area_fraction": self.area_fraction,
            "frames": self.frames,
            "time_range": self.time_range,
            "settled": self.is_settled(),
            "cluster_distance": self.cluster_distance,
            "probe_radius": self.probe_radius,
            "clumping_random": Scalar::Clumping.at_random(self),
            "polar_order_random": Scalar::PolarOrder.at_random(self),
        });
        for (key, _, estimate) in self.estimates() {
            (all[key], all[format!("{key}_error")]) =
                (json!(estimate.value), json!(estimate.error));
        }
        for profile in Profile::ALL {
            let [along, key] = profile.keys();
            let function = profile.of(self);
            all[along] = json!(function.along);
            (all[key], all[format!("{key}_error")]) =
                (json!(function.curve.value), json!(function.curve.error));
        }
        let reasons = self
            .estimates()
            .into_iter()
            .filter_map(|(key, _, estimate)| Some((key, estimate.reason.clone()?)));
        all["reasons"] =
            reasons.chain(self.settling.doubt().map(|reason| ("settled", reason.into()))).collect();
        all
    }

    /// Each measure's key, where it is taken, its value and its error.
    pub(super) fn rows(&self) -> Vec<(&'static str, [f64; 3])> {
        let mut rows = vec![("settled", [f64::NAN, f64::from(self.is_settled()), f64::NAN])];
        rows.extend(
            self.estimates().map(|(key, _, estimate)| {
                (key, [f64::NAN, estimate.or_nan().0, estimate.or_nan().1])
            }),
        );
        for profile in Profile::ALL {
            let [_, key] = profile.keys();
            let Function { along, curve } = profile.of(self);
            rows.extend(
                (0..along.len()).map(|at| (key, [along[at], curve.value[at], curve.error[at]])),
            );
        }
        rows
    }

    fn basis(&self) -> String {
        let [from, to] = self.time_range.map(short);
        format!(
            "times {from} to {to}; {}",
            if self.is_settled() { "settled" } else { "not shown to be settled" }
        )
    }

    /// Rows for the table of a group's estimates.
    pub(super) fn table(&self) -> [Vec<String>; 3] {
        Scalar::ALL.map(|scalar| {
            let reference = scalar
                .at_random(self)
                .map_or(String::new(), |value| format!("at random {}", short(value)));
            vec![scalar.label().into(), shown(scalar.of(self)), reference, self.basis()]
        })
    }

    pub(super) fn sentence(&self) -> String {
        format!(
            "The droplets cover {:.0}% of their box, and the largest cluster holds {:.0}% of them ({}).",
            100.0 * self.area_fraction,
            100.0 * self.largest_cluster_share.or_nan().0,
            self.basis()
        )
    }
}

/// The figure of the `drawn` groups, and for a sweep a table of all that are `listed`.
pub(super) fn elements(drawn: &[&Group], listed: &[&Group]) -> Vec<Element> {
    let Some(first) = drawn.iter().find_map(|group| group.crowd.as_ref()) else {
        return Vec::new();
    };
    let mut panels = Profile::ALL.map(Profile::empty_panel);
    for (index, group) in drawn.iter().enumerate() {
        let Some(crowd) = &group.crowd else { continue };
        for (panel, profile) in panels.iter_mut().zip(Profile::ALL) {
            let Function { along, curve } = profile.of(crowd);
            let samples =
                (0..along.len()).map(|at| (along[at], (curve.value[at], curve.error[at])));
            panel.add(Series {
                legend: (drawn.len() > 1).then(|| group.label.clone()),
                ..Series::measured(&group.name, Style::Line, palette(index), samples)
            });
        }
    }
    let caption = format!(
        "Droplets within {} R of each other belong to one cluster, and a probe is a disc of radius {} R. Two peaks in the local density \
         mean two phases. Cluster sizes are binned from each power of two up to the next. Bands are one standard error, over boxes, or for one box over blocks of time.",
        short(first.cluster_distance),
        short(first.probe_radius)
    );
    let mut elements = vec![
        Element::Heading("The crowd".into()),
        Element::Figure(Figure::new("crowd", caption, 2, panels.into())),
    ];
    let row = |group: &&Group| {
        let crowd = group.crowd.as_ref()?;
        Some(
            [
                &[group.label.clone()][..],
                &crowd.estimates().map(|(.., estimate)| shown(estimate)),
                &[crowd.basis()],
            ]
            .concat(),
        )
    };
    let header = [&[""][..], &first.estimates().map(|(_, label, _)| label), &["basis"]]
        .concat()
        .into_iter()
        .map(String::from)
        .collect();
    elements.extend((listed.len() > 1).then(|| {
        Element::Table(std::iter::once(header).chain(listed.iter().filter_map(row)).collect())
    }));
    elements
}
