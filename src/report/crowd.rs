//! A crowd's measures as JSON, CSV, rows of a table, sentences and a figure.

use serde_json::{Value, json};

use super::estimates::shown;
use super::page::Element;
use super::plot::{Axis, Figure, Panel, Series, Style, palette};
use crate::analysis::{Crowd, Estimate, Function, Group};
use crate::number_format::short;

/// A function's keys, and its panel's title and axes.
struct Names {
    along: &'static str,
    key: &'static str,
    labels: [&'static str; 3],
}

impl Crowd {
    fn functions(&self) -> [(Names, &Function); 6] {
        let names = |along, key, labels| Names { along, key, labels };
        [
            (
                names(
                    "time",
                    "largest_cluster_by_time",
                    ["Largest cluster", "time (T)", "share of the droplets"],
                ),
                &self.largest_by_time,
            ),
            (
                names(
                    "time",
                    "clumping_by_time",
                    ["Clumping", "time (T)", "variance / mean of the probes' counts"],
                ),
                &self.clumping_by_time,
            ),
            (
                names(
                    "local_density",
                    "local_density_share",
                    ["Local density", "area fraction in a probe", "share of the probes"],
                ),
                &self.local_density,
            ),
            (
                names("r", "pair_correlation", ["Pair correlation", "r (R)", "g(r)"]),
                &self.pair_correlation,
            ),
            (
                names("k", "structure_factor", ["Structure factor", "k (1/R)", "S(k)"]),
                &self.structure_factor,
            ),
            (
                names(
                    "cluster_size",
                    "cluster_size_share",
                    ["Cluster sizes", "droplets, up to twice this", "share of the droplets"],
                ),
                &self.cluster_sizes,
            ),
        ]
    }

    /// Each one's key and label.
    pub(super) fn estimates(&self) -> [(&'static str, &'static str, &Estimate); 3] {
        [
            (
                "largest_cluster_share",
                "largest cluster, share of droplets",
                &self.largest_cluster_share,
            ),
            ("clumping", "clumping, variance / mean of counts", &self.clumping),
            ("polar_order", "polar order", &self.polar_order),
        ]
    }

    fn is_settled(&self) -> bool {
        self.settling.doubt().is_none()
    }

    /// The mean length of the mean of N independent directions, √(π/4N).
    fn random_polar_order(&self) -> f64 {
        (std::f64::consts::FRAC_PI_4 / self.droplets as f64).sqrt()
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
            "clumping_random": self.random_clumping,
            "polar_order_random": self.random_polar_order(),
        });
        for (key, _, estimate) in self.estimates() {
            (all[key], all[format!("{key}_error")]) =
                (json!(estimate.value), json!(estimate.error));
        }
        for (Names { along, key, .. }, function) in self.functions() {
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
        for (Names { key, .. }, Function { along, curve }) in self.functions() {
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
        self.estimates().map(|(key, label, estimate)| {
            let reference = match key {
                "polar_order" => format!("at random {}", short(self.random_polar_order())),
                "clumping" => format!("at random {}", short(self.random_clumping)),
                _ => String::new(),
            };
            vec![label.into(), shown(estimate), reference, self.basis()]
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
    let mut panels = first.functions().map(|(Names { key, labels: [title, x, y], .. }, _)| {
        let axis = |label: &str, is_log: bool| Axis { is_log, ..Axis::linear(label) };
        Panel::new(
            title,
            axis(x, matches!(key, "structure_factor" | "cluster_size_share")),
            axis(y, key == "structure_factor"),
        )
    });
    for (index, group) in drawn.iter().enumerate() {
        for (panel, (_, Function { along, curve })) in
            panels.iter_mut().zip(group.crowd.iter().flat_map(Crowd::functions))
        {
            let samples =
                (0..along.len()).map(|at| (along[at], (curve.value[at], curve.error[at])));
            panel.add(Series {
                in_legend: drawn.len() > 1,
                ..Series::measured(&group.name, Style::Line, palette(index), samples)
            });
        }
    }
    let caption = format!(
        "Droplets within {} R of each other belong to one cluster, and a probe is a disc of radius {} R. Two peaks in the local density \
         mean two phases. Bands are one standard error, over boxes, or for one box over blocks of time.",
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
                &[group.name.clone()][..],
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
