//! Checks settings against each other and fills in the defaults.

use rayon::prelude::*;

use super::timing::{self, Timing};
use super::values::{self, Reading};
use super::{Backend, Launch, Memory, Model, Point, Quadrature, Run, Settings, Shard, Trail};
use super::{coarse_step_warning, grid, keys, limits};
use crate::error::refuse;
use crate::{Result, theory};

/// Products of two or three parameters must stay within f32.
const LARGEST: f64 = 1e30;
const SMALLEST: f64 = 1e-30;

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Trail,
    Grid,
    Abp,
}

impl Run {
    pub fn resolve(settings: &Settings) -> Result<Self> {
        let mut reading = Reading::new(settings)?;
        let kind = reading
            .choice("model", &[("trail", Kind::Trail), ("grid", Kind::Grid), ("abp", Kind::Abp)])?;
        let backend = Backend::read(&mut reading)?;
        let timing = timing::read(&mut reading)?;
        let trajectories = reading.count("trajectories", 4096, 1..=limits::TRAJECTORIES)?;
        // A drawn seed stays below 2⁶³, where every TOML reader takes it as a number.
        let seed = reading.count("seed", rand::random::<u64>() >> 1, 0..=u64::MAX)?;
        let points = if kind == Kind::Abp {
            abp_points(&mut reading)?
        } else {
            chemical_points(&mut reading)?
        };
        let model = match kind {
            Kind::Trail => Model::Trail(trail(&mut reading, backend, &timing)?),
            Kind::Grid => Model::Grid(grid::read(&mut reading, &timing, &points)?),
            Kind::Abp => Model::Abp,
        };
        let start = start(&mut reading, &model)?;
        let save_force = reading.switch("save_force")?;
        let store_f64 = reading.choice("store", &[("f32", false), ("f64", true)])?;
        let shard = shard(&mut reading, trajectories * points.len() as u64)?;
        refuse_unused(&reading, kind)?;
        refuse_runaway(&points, kind, &timing)?;
        if !store_f64 && start.iter().any(|value| value.abs() > 1e4) {
            reading.warnings.push("f32 positions this far from the origin are stored to 0.001 radii or worse: add --store f64".into());
        }
        let Timing { dt, steps, stride } = timing;
        let Reading { record: settings, warnings, .. } = reading;
        let mut run = Self {
            model,
            points,
            trajectories,
            dt,
            steps,
            stride,
            seed,
            start,
            save_force,
            store_f64,
            shard,
            settings,
            warnings,
        };
        run.warnings.extend(coarse_step_warning(&run));
        Ok(run)
    }
}

fn chemical_points(reading: &mut Reading) -> Result<Vec<Point>> {
    reading.at_most_one(&["nu", "speed"])?;
    let by_nu = reading.given.has("nu");
    let drive_name = if by_nu { "nu" } else { "speed" };
    let mu = reading.sweep("mu", 0.01, 0.0..=1e12)?;
    if !by_nu && mu.contains(&0.0) {
        return Err(reading.bad(
            "mu",
            "with no diffusion there is no trail and no steady speed: give mu above 0, or give nu",
        ));
    }
    let drive =
        reading.sweep(drive_name, 6.0, if by_nu { 0.0..=LARGEST } else { SMALLEST..=1e12 })?;
    let phi = reading.sweep("phi", 1.0, 1e-12..=1e12)?;
    let epsilon = reading.sweep("epsilon", 0.5625, 0.0..=1e12)?;
    let gravity = reading.sweep("gravity", 0.0, 0.0..=1e12)?;
    let names = ["mu", drive_name, "phi", "epsilon", "gravity"];
    let point = |[mu, drive, phi, epsilon, gravity]: [f64; 5]| {
        let (nu, speed) = match by_nu {
            true if mu == 0.0 || drive == 0.0 => (drive, 0.0),
            true => (drive, theory::speed(mu, drive, phi)?),
            false => (theory::nu_for_speed(mu, drive, phi)?, drive),
        };
        Ok(Point { mu, nu, speed, phi, epsilon, tau: f64::NAN, gravity })
    };
    values::product(names, [&mu, &drive, &phi, &epsilon, &gravity])?
        .into_par_iter()
        .with_min_len(256)
        .map(point)
        .collect()
}

fn abp_points(reading: &mut Reading) -> Result<Vec<Point>> {
    if !reading.given.has("tau") {
        refuse!("the abp model needs its persistence time: add tau, as in --tau 2");
    }
    let speed = reading.sweep("speed", 6.0, 0.0..=1e12)?;
    let epsilon = reading.sweep("epsilon", 0.5625, 0.0..=1e12)?;
    let tau = reading.sweep("tau", 1.0, 1e-12..=LARGEST)?;
    let point = |[speed, epsilon, tau]: [f64; 3]| Point {
        mu: f64::NAN,
        nu: f64::NAN,
        speed,
        phi: f64::NAN,
        epsilon,
        tau,
        gravity: 0.0,
    };
    Ok(values::product(["speed", "epsilon", "tau"], [&speed, &epsilon, &tau])?
        .into_iter()
        .map(point)
        .collect())
}

fn trail(reading: &mut Reading, backend: Backend, timing: &Timing) -> Result<Trail> {
    let on_reference = backend == Backend::Reference;
    let default = match (reading.given.has("window"), on_reference) {
        (true, _) => "window",
        (_, true) => "full",
        _ => "tree",
    };
    let mut names = ["tree", "window", "full"];
    names.sort_by_key(|&name| name != default);
    let memory = match reading.choice("memory", &names.map(|name| (name, name)))? {
        "tree" if on_reference => {
            return Err(reading.bad(
                "memory",
                "the reference backend has no tree: use full or window, or another backend",
            ));
        }
        "tree" => Memory::Tree,
        "window" if !reading.given.has("window") => {
            refuse!("memory = window needs its length: add window, as in --window 2.5")
        }
        "window" => Memory::Window(
            timing::in_steps(reading, "window", timing.dt)?.min(f64::from(timing.steps)) as u32,
        ),
        _ => Memory::Window(timing.steps),
    };
    let rules = [("simpson", Quadrature::Simpson), ("trapezoid", Quadrature::Trapezoid)];
    let quadrature = if memory != Memory::Tree {
        reading.choice("quadrature", &rules)?
    } else if !reading.given.has("quadrature")
        || reading.choice("quadrature", &rules)? == Quadrature::Trapezoid
    {
        Quadrature::Trapezoid
    } else {
        return Err(reading.bad(
            "quadrature",
            "the tree approximates the trapezoid sum: remove it, or use memory = full",
        ));
    };
    let tolerance = reading.number("tolerance", 1e-3, 1e-5..=1e-2)?;
    Ok(Trail { memory, quadrature, tolerance, wall: reading.switch("wall")? })
}

fn start(reading: &mut Reading, model: &Model) -> Result<[f64; 2]> {
    if matches!(model, Model::Grid(_)) {
        return Ok([0.0; 2]);
    }
    let [start] = values::pairs("start", reading.given.get("start").unwrap_or("0,0"))?[..] else {
        return Err(reading.bad("start", "only the grid model has several droplets: give one X,Y"));
    };
    if start.iter().any(|value| value.abs() > 1e10) {
        return Err(reading.bad("start", "keep both within ±1e10"));
    }
    if matches!(model, Model::Trail(Trail { wall: true, .. })) {
        if start[1] < 0.0 {
            return Err(reading.bad("start", "it is below the wall at y = 0: give y of 0 or more"));
        }
        if start[1] > 1e6 {
            return Err(reading
                .bad("start", "it is out of reach of the wall: give y up to 1e6, or remove wall"));
        }
    }
    reading.keep_pairs("start", &[start]);
    Ok(start)
}

fn shard(reading: &mut Reading, realisations: u64) -> Result<Option<Shard>> {
    let Some(text) = reading.given.get("shard") else { return Ok(None) };
    let parts = text
        .split_once('/')
        .and_then(|(index, count)| Some((index.trim().parse().ok()?, count.trim().parse().ok()?)));
    let Some((index, count)) = parts.filter(|(index, count): &(u64, u64)| index < count) else {
        return Err(reading.bad("shard", "write I/N with I from 0 to N − 1, such as 0/4"));
    };
    if count > realisations {
        return Err(reading.bad(
            "shard",
            format!("the run has only {realisations} trajectories: use at most that many shards"),
        ));
    }
    if !reading.given.has("seed") {
        return Err(reading
            .bad("shard", "each shard would draw its own seed: give them all the same --seed"));
    }
    reading.keep("shard", format!("{index}/{count}"));
    Ok(Some(Shard { index, count }))
}

/// No setting is silently ignored.
fn refuse_unused(reading: &Reading, kind: Kind) -> Result<()> {
    let used = |name: &str| {
        reading.record.has(name)
            || Launch::KEYS.contains(&name)
            || (name == "start_file" && kind == Kind::Grid)
    };
    let Some(key) = keys::all().find(|key| reading.given.has(key.name) && !used(key.name)) else {
        return Ok(());
    };
    let model = reading.record.get("model").unwrap_or_default();
    let fix = match (key.name, kind) {
        ("window", Kind::Trail) => {
            "it applies only to memory = window: remove one of them".to_string()
        }
        ("field_store", Kind::Grid) => {
            "no field is saved: add save_field, or remove it".to_string()
        }
        _ => format!(
            "--{} does not apply to the {model} model: remove it, or change the model",
            key.name.replace('_', "-")
        ),
    };
    Err(reading.bad(key.name, fix))
}

fn refuse_runaway(points: &[Point], kind: Kind, timing: &Timing) -> Result<()> {
    let duration = f64::from(timing.steps) * timing.dt;
    for point in points {
        // A droplet that outruns its trail does not keep its speed: the run reports it as diverged.
        let diverges = kind != Kind::Abp && point.speed * timing.dt > limits::DRIFT_A_STEP;
        let speed = if diverges { 0.0 } else { point.speed };
        let travel = (speed + point.gravity) * duration + 10.0 * (point.epsilon * duration).sqrt();
        if travel > limits::RANGE {
            refuse!(
                "in duration = {duration} a droplet could travel {travel:.1e} radii, over the limit of {:e}: lower duration, speed, gravity or epsilon",
                limits::RANGE
            );
        }
    }
    Ok(())
}
