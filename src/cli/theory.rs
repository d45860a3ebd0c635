//! `dropwake theory`: each topic maps lists and ranges of inputs to a table.

use std::path::PathBuf;

use serde_json::{Map, Value, json};

use super::output;
use crate::Result;
use crate::config::{Sweep, product};
use crate::error::refuse;
use crate::io::{Content, Outputs};
use crate::model::theory_tables::{self as tables, Row};
use crate::number_format::significant;
use crate::report::printed;

#[derive(clap::Subcommand)]
pub(super) enum Topic {
    /// The steady speed for a response nu, or the nu for a speed, and the threshold for swimming
    #[command(group = clap::ArgGroup::new("drive").required(true), mut_args = numeric, after_help = SWEEPS)]
    Speed {
        /// Diffusivity of the chemical
        #[arg(long)]
        mu: String,
        /// Response to the gradient
        #[arg(long, group = "drive")]
        nu: Option<String>,
        /// Steady speed
        #[arg(long, group = "drive")]
        speed: Option<String>,
        /// Strength of the source, whose rate is mu times phi [default: 1]
        #[arg(long)]
        phi: Option<String>,
        /// Rate of the source, free of mu
        #[arg(long, conflicts_with = "phi")]
        source: Option<String>,
        /// Rate at which the chemical decays [default: 0]
        #[arg(long)]
        decay: Option<String>,
        /// 2, or 3 for a chemical that also diffuses out of the plane [default: 2]
        #[arg(long)]
        chemical_dimensions: Option<String>,
        #[command(flatten)]
        table_output: TableOutput,
    },
    /// The heights at which a droplet hovers above a wall, and the gravity that sinks it
    #[command(mut_args = numeric, after_help = SWEEPS)]
    Hover {
        /// Response to the gradient
        #[arg(long)]
        nu: String,
        /// Drift towards the wall
        #[arg(long)]
        gravity: String,
        /// Strength of the source
        #[arg(long, default_value = "1")]
        phi: String,
        #[command(flatten)]
        table_output: TableOutput,
    },
    /// An active Brownian particle's MSD, with its short- and long-time limits
    #[command(mut_args = numeric, after_help = SWEEPS)]
    Abp {
        /// Swimming speed
        #[arg(long, default_value = "6")]
        speed: String,
        /// Persistence time
        #[arg(long)]
        tau: String,
        /// Variance rate of the translational noise
        #[arg(long, default_value = "0.5625")]
        epsilon: String,
        /// Lag
        #[arg(long, default_value = "log:0.001:1000:7")]
        time: String,
        #[command(flatten)]
        table_output: TableOutput,
    },
    /// Why a point droplet has no steady speed: its speed integral as the cutoff shrinks
    #[command(mut_args = numeric, after_help = SWEEPS)]
    PointSource {
        /// Diffusivity of the chemical
        #[arg(long, default_value = "1")]
        mu: String,
        /// Trial speed
        #[arg(long, default_value = "6")]
        speed: String,
        /// Strength of the source
        #[arg(long, default_value = "1")]
        phi: String,
        /// Lower end of the integral, in z = mu (t - s)
        #[arg(long, default_value = "log:0.1:1e-12:12")]
        cutoff: String,
        #[command(flatten)]
        table_output: TableOutput,
    },
    /// Convert a measured speed, or D, alpha, beta and sigma, to the model's units, or back
    #[command(mut_args = numeric, after_help = CONVERSIONS)]
    Units(Conversion),
}

const SWEEPS: &str = "Each number may be a list (0.1,1,10) or a range (log:0.01:10:20, lin:1:8:8).";

/// Lets a negative number through to the check that names it.
fn numeric(arg: clap::Arg) -> clap::Arg {
    if arg.get_action().takes_values() { arg.allow_negative_numbers(true) } else { arg }
}

#[derive(clap::Args)]
pub(super) struct TableOutput {
    /// Print one JSON object: the values, or for several inputs an array of them under "rows"
    #[arg(long)]
    json: bool,
    /// Write CSV to this file, or with no file to standard output
    #[arg(long, value_name = "FILE", num_args = 0..=1, default_missing_value = "-")]
    csv: Option<PathBuf>,
    /// Replace the CSV file if it exists
    #[arg(long, requires = "csv")]
    overwrite: bool,
}

const CONVERSIONS: &str = "\
Give the radius and one of: a measured speed, with any of D and sigma; D, alpha, beta and sigma; \
or mu, nu and the unit of time. Use one unit of length and one of time throughout. \
Each number may be a list or a range.

Example, in µm and seconds:
  dropwake theory units --radius 20 --speed 300 --diffusivity 100";

#[derive(clap::Args)]
pub(super) struct Conversion {
    /// The droplet's radius R
    #[arg(long)]
    radius: String,
    /// A measured speed v, which gives the model's V = vT/R
    #[arg(long)]
    speed: Option<String>,
    /// The unit of time T [default: the paper's, which makes epsilon 0.5625; with no sigma, the one that makes V 6]
    #[arg(long, value_name = "T")]
    time_unit: Option<String>,
    /// Diffusivity of the chemical
    #[arg(long, value_name = "D")]
    diffusivity: Option<String>,
    /// Strength of the source
    #[arg(long)]
    alpha: Option<String>,
    /// Response to the gradient
    #[arg(long)]
    beta: Option<String>,
    /// Variance rate of the noise
    #[arg(long)]
    sigma: Option<String>,
    /// DT/R²
    #[arg(long)]
    mu: Option<String>,
    /// alpha R²/2π [default: 1]
    #[arg(long)]
    phi: Option<String>,
    /// beta T/(2πR)
    #[arg(long)]
    nu: Option<String>,
    /// sigma T/R² [default: 0.5625]
    #[arg(long)]
    epsilon: Option<String>,
    #[command(flatten)]
    table_output: TableOutput,
}

/// One row for every combination of the inputs.
fn rows<const N: usize>(
    inputs: [(&str, &str); N],
    row: impl Fn([f64; N]) -> Result<Row>,
) -> Result<Vec<Row>> {
    let axis = |(name, text)| Ok((name, Sweep::parse(name, text)?.values));
    let axes = inputs.into_iter().map(axis).collect::<Result<Vec<_>>>()?;
    product(&axes)?.map(|values| row(std::array::from_fn(|input| values[input]))).collect()
}

/// Likewise for those inputs that are given.
fn rows_of_given(
    inputs: &[(&'static str, Option<&String>)],
    row: impl Fn(&[(&str, f64)]) -> Result<Row>,
) -> Result<Vec<Row>> {
    let given = inputs.iter().filter_map(|&(name, text)| Some((name, text?)));
    let axes = given
        .map(|(name, text)| Ok((name, Sweep::parse(name, text)?.values)))
        .collect::<Result<Vec<_>>>()?;
    let named = |values: Vec<f64>| axes.iter().map(|axis| axis.0).zip(values).collect::<Vec<_>>();
    product(&axes)?.map(|values| row(&named(values))).collect()
}

pub(super) fn main(topic: &Topic) -> Result<()> {
    match topic {
        Topic::Speed { mu, nu, speed, phi, source, decay, chemical_dimensions, table_output } => {
            let inputs = [
                ("mu", Some(mu)),
                ("nu", nu.as_ref()),
                ("speed", speed.as_ref()),
                ("phi", phi.as_ref()),
                ("source", source.as_ref()),
                ("decay", decay.as_ref()),
                ("chemical_dimensions", chemical_dimensions.as_ref()),
            ];
            table_output.print(&rows_of_given(&inputs, tables::speed)?, None)
        }
        Topic::Hover { nu, gravity, phi, table_output } => {
            let table = rows([("nu", nu), ("gravity", gravity), ("phi", phi)], tables::hover)?;
            let lacks_a_root = table.iter().flatten().any(|(_, value)| value.is_none());
            table_output.print(&table, lacks_a_root.then_some(Remark::NoHeightToHoverAt))
        }
        Topic::Abp { speed, tau, epsilon, time, table_output } => {
            let inputs = [("speed", &**speed), ("tau", tau), ("epsilon", epsilon), ("time", time)];
            table_output.print(&rows(inputs, tables::abp)?, None)
        }
        Topic::PointSource { mu, speed, phi, cutoff, table_output } => {
            let inputs = [("mu", &**mu), ("speed", speed), ("phi", phi), ("cutoff", cutoff)];
            table_output.print(&rows(inputs, tables::point_source)?, Some(Remark::NoSteadySpeed))
        }
        Topic::Units(conversion) => conversion.table_output.print(&conversion.rows()?, None),
    }
}

/// What is said under a table.
#[derive(Clone, Copy)]
enum Remark {
    NoHeightToHoverAt,
    NoSteadySpeed,
}

impl Remark {
    fn sentence(self) -> &'static str {
        match self {
            Self::NoHeightToHoverAt => {
                "Where there is no root, the droplet cannot hover: it sinks to the wall above the \
                critical gravity, and rises for ever with no gravity."
            }
            Self::NoSteadySpeed => {
                "A steady speed needs (pi/2)(nu/mu) phi integral = 1. The integral grows as \
                ln(1/cutoff) without bound, so no nu above zero gives a point droplet a finite speed."
            }
        }
    }

    /// What it calls the cells that have no value, if it explains them.
    fn empty_cell(self) -> Option<&'static str> {
        match self {
            Self::NoHeightToHoverAt => Some("no root"),
            Self::NoSteadySpeed => None,
        }
    }
}

impl Conversion {
    fn rows(&self) -> Result<Vec<Row>> {
        let inputs = [
            ("speed", self.speed.as_ref()),
            ("diffusivity", self.diffusivity.as_ref()),
            ("alpha", self.alpha.as_ref()),
            ("beta", self.beta.as_ref()),
            ("sigma", self.sigma.as_ref()),
            ("mu", self.mu.as_ref()),
            ("phi", self.phi.as_ref()),
            ("nu", self.nu.as_ref()),
            ("epsilon", self.epsilon.as_ref()),
            ("radius", Some(&self.radius)),
            ("time_unit", self.time_unit.as_ref()),
        ];
        rows_of_given(&inputs, tables::units)
    }
}

impl TableOutput {
    fn print(&self, rows: &[Row], remark: Option<Remark>) -> Result<()> {
        let cells = |absent: &'static str, show: fn(f64) -> String| {
            let header = rows[0].iter().map(|(name, _)| name.to_string()).collect::<Vec<_>>();
            std::iter::once(header).chain(rows.iter().map(move |row| {
                row.iter().map(|&(_, value)| value.map_or(absent.into(), show)).collect()
            }))
        };
        let csv = || {
            cells("", |value| format!("{value:?}"))
                .map(|row| row.join(",") + "\n")
                .collect::<String>()
        };
        match &self.csv {
            Some(path) if path.as_os_str() != "-" => {
                let mut outputs = Outputs::new(Vec::new(), self.overwrite);
                outputs.plan(path, Content::Table)?;
                outputs.write(path, csv().as_bytes())?;
                outputs.publish()?;
            }
            Some(_) if self.json => {
                refuse!("--csv and --json would both go to standard output: give --csv a file")
            }
            Some(_) => return output::print(&csv()),
            None => {}
        }
        if self.json {
            let object = |row: &Row| {
                Value::Object(
                    row.iter()
                        .map(|&(name, value)| (name.to_string(), json!(value)))
                        .collect::<Map<_, _>>(),
                )
            };
            return output::print_json(&if let [row] = rows {
                object(row)
            } else {
                json!({ "rows": rows.iter().map(object).collect::<Vec<_>>() })
            });
        }
        let absent = remark.and_then(Remark::empty_cell).unwrap_or("none");
        let table =
            printed::table(&cells(absent, |value| significant(value, 12)).collect::<Vec<_>>());
        let below = remark.map_or(String::new(), |remark| format!("\n{}\n", remark.sentence()));
        output::print(&(table + &below))
    }
}
