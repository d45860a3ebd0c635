//! Checks settings against each other and fills in the defaults.

use super::advice;
use super::choices::{Backend, ModelKind, Store};
use super::grid::{Grid, Placement};
use super::grid_settings::{self, FieldLoader};
use super::launch::Launch;
use super::resolver::Resolver;
use super::run::{Force, Model, Run, Shard, Trail};
use super::settings::Settings;
use super::timing::{self, Timing};
use super::value::Value;
use super::{exits, keys, limits, points, set_off, trail};
use crate::Result;
use crate::error::refuse;
use crate::model::{Parameters, Scheme, Swimmer};
use crate::number_format::{readable, typed};

impl Run {
    /// For settings that name no initial field.
    pub fn resolve(settings: &Settings) -> Result<Self> {
        Self::resolve_with(settings, &|source, _| {
            refuse!("initial_field = {source}: this job reads no file, so remove it")
        })
    }

    /// The run that a stored config describes. `None` if that is lost, or is not one that this version takes.
    pub fn stored(config: &str, initial_field: Vec<f64>) -> Option<Self> {
        let load_field = |_: &str, grid: &Grid| match initial_field.len() == grid.lattice.count() {
            true => Ok(initial_field.clone()),
            false => refuse!("its initial field is lost"),
        };
        let settings = Settings::from_toml(config).ok().filter(|_| !config.is_empty())?;
        Self::resolve_with(&settings, &load_field).ok()
    }

    pub fn resolve_with(settings: &Settings, load_field: FieldLoader) -> Result<Self> {
        let mut resolver = Resolver::new(settings)?;
        let has_arena = settings.has("arena");
        let kind = resolver
            .choice_or("model", if has_arena { ModelKind::Grid } else { ModelKind::Trail })?;
        let backend = resolver.choice("backend")?;
        let scheme = scheme(&mut resolver, kind)?;
        let trajectories = resolver.count("trajectories", 4096, 1..=limits::TRAJECTORIES)?;
        // A drawn seed stays below 2⁶³, where every TOML reader takes it as a number.
        let seed = resolver.count("seed", rand::random::<u64>() >> 1, 0..=u64::MAX)?;
        let swimmer = if kind == ModelKind::Abp { Swimmer::Abp } else { Swimmer::Droplet };
        let (points, swept) = points::read(&mut resolver, swimmer)?;
        if kind == ModelKind::Trail && points.iter().any(|point| point.repulsion > 0.0) {
            refuse!(
                "--repulsion does not apply to the trail model, whose droplets are alone: remove it, or use --model grid"
            );
        }
        let timing = timing::read(&mut resolver, scheme, &points)?;
        let model = match kind {
            ModelKind::Trail => {
                Model::Trail(trail::read(&mut resolver, (backend, scheme), &timing, &points)?)
            }
            ModelKind::Abp if !has_arena => Model::Abp,
            ModelKind::Grid | ModelKind::Abp => Model::Grid(Box::new(grid_settings::read(
                &mut resolver,
                &timing,
                (&points, swimmer),
                load_field,
            )?)),
        };
        let start = start(&mut resolver, &model)?;
        let (starts, per_box) = match &model {
            Model::Grid(grid) => (grid.placement.clone(), grid.droplets),
            _ => (Placement::At([start].into()), 1),
        };
        let set_off = set_off::read(&mut resolver, &points, (per_box, timing.dt))?;
        let exits = exits::read(&mut resolver, &model.geometry(), &starts, (&points, timing.dt))?;
        let keep = keep(&mut resolver, trajectories)?;
        let saved_force = resolver.switch("save_force")?.then_some(Force::Drift);
        let store_f64 = resolver.choice::<Store>("store")? == Store::F64;
        let shard = shard(&mut resolver, trajectories * points.len() as u64)?;
        refuse_unused(&resolver, &model)?;
        refuse_runaway(&points, &timing)?;
        if !store_f64 && start.iter().any(|value| value.abs() > 1e4) {
            resolver.warnings.push("f32 positions this far from the origin are stored to 0.001 radii or worse: add --store f64".into());
        }
        let Timing { dt, steps, stride } = timing;
        let Resolver { record: settings, warnings, .. } = resolver;
        let mut run = Self {
            model,
            backend,
            points,
            swept,
            trajectories,
            scheme,
            dt,
            steps,
            stride,
            seed,
            shares_noise: true,
            start,
            set_off,
            exits,
            keep,
            saved_force,
            store_f64,
            shard,
            settings,
            warnings,
        };
        run.warnings.extend(advice::warnings(&run));
        Ok(run)
    }

    /// Lone droplets on the plane for a fit, stepped by Heun's method, each with noise of its own.
    pub fn of_replicas(
        backend: Backend,
        points: Vec<Parameters>,
        trajectories: u64,
        timing: Timing,
        tolerance: f64,
        seed: u64,
    ) -> Result<Self> {
        refuse_runaway(&points, &timing)?;
        Ok(Self {
            model: Model::Trail(trail::whole_history(backend, tolerance, &timing, &points)),
            backend,
            points,
            swept: Vec::new(),
            trajectories,
            scheme: Scheme::Heun,
            dt: timing.dt,
            steps: timing.steps,
            stride: timing.stride,
            seed,
            shares_noise: false,
            start: [0.0; 2],
            set_off: None,
            exits: None,
            keep: None,
            saved_force: None,
            store_f64: false,
            shard: None,
            settings: Settings::new(),
            warnings: Vec::new(),
        })
    }
}

fn scheme(resolver: &mut Resolver, kind: ModelKind) -> Result<Scheme> {
    let scheme = resolver.choice("scheme")?;
    match (scheme, kind) {
        (Scheme::Euler, _) => resolver.omit("scheme"),
        _ if resolver.given.has("arena") => {
            return Err(
                resolver.bad("scheme", "an arena takes first-order steps: use --scheme euler")
            );
        }
        (_, ModelKind::Grid) => {
            return Err(resolver.bad(
                "scheme",
                "the grid model's field takes first-order steps: use --scheme euler, or change the model",
            ));
        }
        _ => {}
    }
    Ok(scheme)
}

fn start(resolver: &mut Resolver, model: &Model) -> Result<[f64; 2]> {
    if matches!(model, Model::Grid(_)) {
        return Ok([0.0; 2]);
    }
    let [start] = resolver.pairs("start")?.unwrap_or(vec![[0.0; 2]])[..] else {
        return Err(resolver.bad("start", "only the grid model has several droplets: give one X,Y"));
    };
    if start.iter().any(|value| value.abs() > 1e10) {
        return Err(resolver.bad("start", "keep both within ±10¹⁰"));
    }
    if matches!(model, Model::Trail(Trail { wall: true, .. })) {
        if start[1] < 0.0 {
            return Err(resolver.bad("start", "it is below the wall at y = 0: give y of 0 or more"));
        }
        if start[1] > 1e6 {
            return Err(resolver
                .bad("start", "it is out of reach of the wall: give y up to 10⁶, or remove wall"));
        }
    }
    resolver.keep("start", Value::numbers(&start));
    Ok(start)
}

/// `None` if every path is stored.
fn keep(resolver: &mut Resolver, trajectories: u64) -> Result<Option<u64>> {
    let keep = match resolver.given.get("keep") {
        Some(word) if word.to_string().trim().eq_ignore_ascii_case("all") => trajectories,
        _ => resolver.count("keep", trajectories, 1..=limits::TRAJECTORIES)?,
    };
    if keep >= trajectories {
        resolver.omit("keep");
    }
    Ok((keep < trajectories).then_some(keep))
}

fn shard(resolver: &mut Resolver, realisations: u64) -> Result<Option<Shard>> {
    let Some(text) = resolver.given.get("shard").map(Value::to_string) else { return Ok(None) };
    let parts = text
        .split_once('/')
        .and_then(|(index, count)| Some((index.trim().parse().ok()?, count.trim().parse().ok()?)));
    let Some((index, count)) = parts.filter(|(index, count): &(u64, u64)| index < count) else {
        return Err(resolver.bad("shard", "write I/N with I from 0 to N − 1, such as 0/4"));
    };
    if count > realisations {
        return Err(resolver.bad(
            "shard",
            format!("the run has only {realisations} trajectories: use at most that many shards"),
        ));
    }
    if !resolver.given.has("seed") {
        return Err(resolver
            .bad("shard", "each shard would draw its own seed: give them all the same --seed"));
    }
    resolver.keep("shard", Value::Text(format!("{index}/{count}")));
    Ok(Some(Shard { index, count }))
}

/// No setting is silently ignored.
fn refuse_unused(resolver: &Resolver, model: &Model) -> Result<()> {
    let used = |name: &str| {
        resolver.record.has(name)
            || resolver.omitted.contains(&name)
            || Launch::owns(name)
            || (name == "start_file" && matches!(model, Model::Grid(_)))
    };
    let Some(key) = keys::all().find(|key| resolver.given.has(key.name) && !used(key.name)) else {
        return Ok(());
    };

    let fix = match (key.name, model) {
        ("window", Model::Trail(_)) => {
            "it applies only to memory = window: remove one of them".to_string()
        }
        ("arena_pixel", _) if !resolver.given.has("arena") => {
            "there is no picture: add --arena, or remove it".into()
        }
        ("field_store", Model::Grid(_)) => {
            "no field is saved: add save_field, or remove it".to_string()
        }
        _ => format!(
            "--{} does not apply to the {} model: remove it, or change the model",
            key.flag(),
            model.name()
        ),
    };
    Err(resolver.bad(key.name, fix))
}

fn refuse_runaway(points: &[Parameters], timing: &Timing) -> Result<()> {
    let duration = f64::from(timing.steps) * timing.dt;
    for point in points {
        // A droplet that outruns its trail does not keep its speed: the run reports it as diverged.
        let diverges = point.chemical.is_some() && point.speed * timing.dt > limits::DRIFT_A_STEP;
        let speed = if diverges { point.propulsion() } else { point.speed };
        let travel = (speed + point.gravity) * duration + 10.0 * (point.epsilon * duration).sqrt();
        if travel > limits::RANGE {
            refuse!(
                "in duration = {} a droplet could travel {} radii, over the limit of {}: lower duration, speed, propulsion, gravity or epsilon",
                typed(duration),
                readable(travel, 2),
                readable(limits::RANGE, 2)
            );
        }
    }
    Ok(())
}
