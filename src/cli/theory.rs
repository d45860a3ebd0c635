//! `dropwake theory`: each topic maps lists and ranges of inputs to a table.

use std::f64::consts::FRAC_PI_2;
use std::path::PathBuf;

use serde_json::{Map, Value, json};

use super::{files, output};
use crate::Result;
use crate::config::values::{product, sweep};
use crate::error::refuse;
use crate::text::significant;
use crate::theory::{self, Dimensional, Scaled, require_non_negative, require_positive};

#[derive(clap::Subcommand)]
pub(super) enum Topic {
    /// The steady speed for a response nu, or the nu for a speed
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
        /// Strength of the source
        #[arg(long, default_value = "1")]
        phi: String,
        #[command(flatten)]
        form: Form,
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
        form: Form,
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
        form: Form,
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
        form: Form,
    },
    /// Convert D, alpha, beta and sigma to mu, phi, nu and epsilon, or back
    #[command(mut_args = numeric, after_help = SWEEPS)]
    Units(Units),
}

const SWEEPS: &str = "Each number may be a list (0.1,1,10) or a range (log:0.01:10:20, lin:1:8:8).";

/// Lets a negative number through to the check that names it.
fn numeric(arg: clap::Arg) -> clap::Arg {
    if arg.get_action().takes_values() { arg.allow_negative_numbers(true) } else { arg }
}

#[derive(clap::Args)]
pub(super) struct Form {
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

#[derive(clap::Args)]
pub(super) struct Units {
    /// The droplet's radius R
    #[arg(long)]
    radius: String,
    /// The unit of time T [default for the dimensional four: the paper's, which makes epsilon 0.5625]
    #[arg(long)]
    time_unit: Option<String>,
    /// D, of the chemical
    #[arg(long, requires_all = ["alpha", "beta", "sigma"], conflicts_with_all = ["mu", "phi", "nu", "epsilon"], required_unless_present = "mu")]
    diffusivity: Option<String>,
    /// Strength of the source
    #[arg(long, requires = "diffusivity")]
    alpha: Option<String>,
    /// Response to the gradient
    #[arg(long, requires = "diffusivity")]
    beta: Option<String>,
    /// Variance rate of the noise
    #[arg(long, requires = "diffusivity")]
    sigma: Option<String>,
    /// DT/R²
    #[arg(long, requires_all = ["nu", "time_unit"], conflicts_with_all = ["alpha", "beta", "sigma"])]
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
    form: Form,
}

/// Named values. NaN stands for one that does not exist.
type Row = Vec<(&'static str, f64)>;

/// One row for every combination of the inputs.
fn rows<const N: usize>(
    inputs: [(&str, &str); N],
    row: impl Fn([f64; N]) -> Result<Row>,
) -> Result<Vec<Row>> {
    let axes = inputs.iter().map(|(name, text)| sweep(name, text)).collect::<Result<Vec<_>>>()?;
    product(inputs.map(|input| input.0), std::array::from_fn(|axis| &axes[axis][..]))?
        .into_iter()
        .map(row)
        .collect()
}

pub(super) fn main(topic: &Topic) -> Result<()> {
    match topic {
        Topic::Speed { mu, nu, speed, phi, form } => {
            let drive = nu.as_deref().map_or(("speed", speed.as_deref().unwrap_or_default()), |nu| ("nu", nu));
            let row = |[mu, given, phi]: [f64; 3]| {
                let (nu, speed) = if nu.is_some() { (given, theory::speed(mu, given, phi)?) } else { (theory::nu_for_speed(mu, given, phi)?, given) };
                Ok(vec![("mu", mu), ("nu", nu), ("phi", phi), ("speed", speed)])
            };
            form.print(&rows([("mu", mu), drive, ("phi", phi)], row)?, "")
        }
        Topic::Hover { nu, gravity, phi, form } => {
            let table = rows([("nu", nu), ("gravity", gravity), ("phi", phi)], hover)?;
            let no_root = "Where there is no root, the droplet cannot hover: it sinks to the wall above the critical gravity, and rises for ever with no gravity.";
            form.print(&table, if table.iter().flatten().any(|(_, value)| value.is_nan()) { no_root } else { "" })
        }
        Topic::Abp { speed, tau, epsilon, time, form } => form.print(&rows([("speed", speed), ("tau", tau), ("epsilon", epsilon), ("time", time)], abp)?, ""),
        Topic::PointSource { mu, speed, phi, cutoff, form } => form.print(
            &rows([("mu", mu), ("speed", speed), ("phi", phi), ("cutoff", cutoff)], point_source)?,
            "A steady speed needs (pi/2)(nu/mu) phi integral = 1. The integral grows as ln(1/cutoff) without bound, so no nu above zero gives a point droplet a finite speed.",
        ),
        Topic::Units(units) => units.form.print(&units.convert()?, ""),
    }
}

fn hover([nu, gravity, phi]: [f64; 3]) -> Result<Row> {
    let roots = theory::hover(nu, gravity, phi)?;
    let (stable, unstable) =
        (roots.stable_height.unwrap_or(f64::NAN), roots.unstable_height.unwrap_or(f64::NAN));
    Ok(vec![
        ("nu", nu),
        ("phi", phi),
        ("gravity", gravity),
        ("stable_height", stable),
        ("unstable_height", unstable),
        ("critical_gravity", roots.critical_gravity),
    ])
}

fn abp([speed, tau, epsilon, time]: [f64; 4]) -> Result<Row> {
    require_positive("tau", tau)?;
    let mut row = vec![("speed", speed), ("tau", tau), ("epsilon", epsilon), ("time", time)];
    row.iter().try_for_each(|&(name, value)| require_non_negative(name, value))?;
    let noise = 2.0 * epsilon * time;
    row.extend([
        ("msd", theory::abp_msd(time, speed, tau, epsilon)),
        ("msd_short", (speed * time).powi(2) + noise),
        ("msd_long", 4.0 * speed * speed * tau * time + noise),
    ]);
    Ok(row)
}

fn point_source([mu, speed, phi, cutoff]: [f64; 4]) -> Result<Row> {
    let mut row = vec![("mu", mu), ("speed", speed), ("phi", phi), ("cutoff", cutoff)];
    row.iter().try_for_each(|&(name, value)| require_positive(name, value))?;
    let integral = |cutoff| theory::point_source_integral(speed / mu, cutoff);
    row.extend([
        ("integral", integral(cutoff)),
        ("growth_per_decade", integral(cutoff / 10.0) - integral(cutoff)),
        ("nu", mu / (FRAC_PI_2 * phi * integral(cutoff))),
    ]);
    Ok(row)
}

impl Units {
    fn convert(&self) -> Result<Vec<Row>> {
        fn input<'a>(
            name: &'a str,
            text: &'a Option<String>,
            default: &'a str,
        ) -> (&'a str, &'a str) {
            (name, text.as_deref().unwrap_or(default))
        }
        let forward = self.diffusivity.is_some();
        let [first, second, third, fourth] = if forward {
            [
                input("diffusivity", &self.diffusivity, ""),
                input("alpha", &self.alpha, ""),
                input("beta", &self.beta, ""),
                input("sigma", &self.sigma, ""),
            ]
        } else {
            [
                input("mu", &self.mu, ""),
                input("phi", &self.phi, "1"),
                input("nu", &self.nu, ""),
                input("epsilon", &self.epsilon, "0.5625"),
            ]
        };
        rows(
            [
                first,
                second,
                third,
                fourth,
                ("radius", &self.radius),
                input("time_unit", &self.time_unit, "1"),
            ],
            |[a, b, c, d, radius, time_unit]| {
                [(first.0, a), (second.0, b), (third.0, c), (fourth.0, d)]
                    .into_iter()
                    .try_for_each(|(name, value)| require_non_negative(name, value))?;
                require_positive("radius", radius)?;
                if self.time_unit.is_none() && d == 0.0 {
                    refuse!("with sigma = 0 the noise sets no unit of time: add --time-unit");
                }
                let time_unit =
                    if self.time_unit.is_some() { time_unit } else { 0.5625 * radius * radius / d };
                require_positive("time_unit", time_unit)?;
                let (given, scaled) = (
                    Dimensional { diffusivity: a, alpha: b, beta: c, sigma: d },
                    Scaled { mu: a, phi: b, nu: c, epsilon: d },
                );
                let (
                    Dimensional { diffusivity, alpha, beta, sigma },
                    Scaled { mu, phi, nu, epsilon },
                ) = if forward {
                    (given, given.scaled(radius, time_unit))
                } else {
                    (scaled.dimensional(radius, time_unit), scaled)
                };
                let names = [
                    "radius",
                    "time_unit",
                    "diffusivity",
                    "alpha",
                    "beta",
                    "sigma",
                    "mu",
                    "phi",
                    "nu",
                    "epsilon",
                ];
                Ok(names
                    .into_iter()
                    .zip([radius, time_unit, diffusivity, alpha, beta, sigma, mu, phi, nu, epsilon])
                    .collect())
            },
        )
    }
}

impl Form {
    fn print(&self, rows: &[Row], remark: &str) -> Result<()> {
        let cells = |show: fn(f64) -> String| {
            let header = rows[0].iter().map(|(name, _)| name.to_string()).collect::<Vec<_>>();
            std::iter::once(header).chain(
                rows.iter().map(move |row| row.iter().map(|&(_, value)| show(value)).collect()),
            )
        };
        let csv = || {
            cells(|value| if value.is_nan() { String::new() } else { format!("{value:?}") })
                .map(|row| row.join(",") + "\n")
                .collect::<String>()
        };
        match &self.csv {
            Some(path) if path.as_os_str() != "-" => {
                files::write(path, self.overwrite, csv().as_bytes())?;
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
        let table = output::table(
            &cells(|value| if value.is_nan() { "no root".into() } else { significant(value, 12) })
                .collect::<Vec<_>>(),
        );
        output::print(&if remark.is_empty() { table } else { format!("{table}\n{remark}\n") })
    }
}
