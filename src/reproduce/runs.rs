//! The simulations behind the figures. The paper gives few of their parameters: these are our choices.

use super::claims::Measured;
use super::long_times::{self, LongRun};
use crate::analysis::{self, Group, Options};
use crate::config::{Run, coarse_step_warning, no_swimming_warning};
use crate::model::{Parameter, Position};
use crate::runner::{AuditDepth, Job, Paths, Runner, Watcher};
use crate::{Result, Settings, theory};

/// The size of the ensembles.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Effort {
    /// At each point of the second figure. The surveys have a quarter as many.
    pub(super) paths: usize,
    pub(super) dt: f64,
}

impl Effort {
    pub const QUICK: Self = Self { paths: 512, dt: 0.005 };
    pub const FULL: Self = Self { paths: 4096, dt: 0.00125 };
}

/// The speeds and diffusivities of the second figure. Its curves are drawn at [`CURVE_MUS`].
pub(super) const SPEEDS: [f64; 2] = [2.0, 6.0];
pub(super) const MUS: [f64; 7] = [0.01, 0.03, 0.1, 0.3, 1.0, 3.0, 10.0];
pub(super) const CURVE_MUS: [f64; 2] = [0.01, 3.0];
pub(super) const DURATION: f64 = 100.0;
/// From this μ on, τ is too long for that duration. Such runs are four times as long, with fewer paths.
pub(super) const SLOW_MU: f64 = 2.0;
/// A run takes the longest of these steps that its effort allows and that draws no warning.
const STEPS: [f64; 8] = [0.005, 0.0025, 0.00125, 5e-4, 2.5e-4, 1e-4, 5e-5, 1e-5];
/// The contours of the third figure, and where τ is measured along them.
pub(super) const CONTOUR_SPEEDS: [f64; 4] = [2.0, 4.0, 6.0, 8.0];
pub(super) const CONTOUR_NUS: [f64; 4] = [4.0, 7.0, 14.0, 28.0];
pub(super) const CONTOUR_MUS: [f64; 6] = [0.3, 0.6, 1.2, 2.5, 5.0, 10.0];
/// The panels of the first figure: ν at μ = 5, and μ at ν = 7.
pub(super) const BOX_NUS: [f64; 3] = [3.5, 7.0, 14.0];
pub(super) const BOX_MUS: [f64; 3] = [1.0, 5.0, 50.0];
pub(super) const BOX_DURATION: f64 = 5.0;
/// g/(πνφ), at ν = 1.
pub(super) const LOADS: [f64; 8] = [0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8];
pub(super) const HOVER_MUS: [f64; 2] = [10.0, 30.0];
pub(super) const HOVER_DURATION: f64 = 500.0;
pub(super) const FALL_DURATION: f64 = 30.0;
/// The ends of μ at ν = 7.
pub(super) const EXTREME_MUS: [f64; 2] = [1e-6, 1e4];
pub(super) const CONTROL_TAU: f64 = 2.0;

pub(super) struct Runs {
    /// Each of [`MUS`] at each of [`SPEEDS`].
    pub main: Vec<Group>,
    /// Each of [`CONTOUR_MUS`] on each contour.
    pub speed_contours: Vec<Group>,
    pub nu_contours: Vec<Group>,
    /// The parameters of the first figure on the open plane, where speed and τ can be measured.
    pub by_nu: Vec<Group>,
    pub by_mu: Vec<Group>,
    /// And those with μ varied, in the box.
    pub boxed: Vec<Group>,
    pub extremes: Vec<Group>,
    pub abp: Group,
    /// The points of the curves, with every step saved.
    pub onsets: Vec<Group>,
    pub long: Vec<LongRun>,
    pub box_paths: Vec<Vec<Position>>,
    pub caged_paths: Vec<Vec<Position>>,
    /// For each of [`HOVER_MUS`], the final height at each of [`LOADS`].
    pub heights: Vec<Vec<Measured>>,
    pub force_error: f64,
    pub warnings: Vec<String>,
}

struct Campaign<'a> {
    effort: Effort,
    seed: u64,
    runner: &'a Runner,
    progress: &'a dyn Fn(f64),
    /// The ensembles so far, in units of [`Effort::paths`] paths.
    done: f64,
    force_error: f64,
    warnings: Vec<String>,
}

const CONTOUR_SHARE: f64 = 0.25;
/// A long run has a sixteenth of the paths, and takes as long as this many ensembles.
const LONG_WORK: f64 = 4.0;
const WORK: f64 = (SPEEDS.len() * MUS.len() + 1) as f64
    + CONTOUR_SHARE * ((CONTOUR_SPEEDS.len() + CONTOUR_NUS.len()) * CONTOUR_MUS.len() + 15) as f64
    + LONG_WORK * long_times::MUS.len() as f64;

fn at(mu: f64, drive: Parameter, value: f64) -> Settings {
    Settings::new().set("mu", mu).set(drive.name(), value)
}

impl Campaign<'_> {
    /// Each ensemble has its own seed, so that their errors are independent.
    fn simulate(&mut self, settings: Settings) -> Result<Paths> {
        let defaults = Settings::new().set("dt", self.effort.dt).set("duration", DURATION);
        let settings = defaults.overridden_by(settings);
        let settings = settings.set("seed", self.seed).set("backend", self.runner.backend.name());
        self.seed = self.seed.wrapping_add(1);
        let mut run = Run::resolve(&settings)?;
        for dt in STEPS {
            if dt < run.dt && coarse_step_warning(&run).is_some() {
                run = Run::resolve(&settings.clone().set("dt", dt))?;
            }
        }
        // The paper's limits of μ are Brownian on purpose.
        let expected = no_swimming_warning(&run);
        let paths = Job::new(self.runner, run, AuditDepth::Thorough)?.simulate(Watcher::silent())?;
        let summary = paths.summary();
        self.force_error = self.force_error.max(summary.force_error.unwrap_or(0.0));
        for warning in summary.warnings.iter().filter(|&warning| Some(warning) != expected.as_ref())
        {
            if !self.warnings.contains(warning) && !self.runner.warnings().contains(warning) {
                self.warnings.push(warning.clone());
            }
        }
        Ok(paths)
    }

    fn measure(
        &mut self,
        name: String,
        mut settings: Settings,
        mu: f64,
        share: f64,
    ) -> Result<Group> {
        let mut paths = (share * self.effort.paths as f64) as usize;
        if mu >= SLOW_MU && !settings.has("duration") {
            (settings, paths) = (settings.set("duration", 4.0 * DURATION), (paths / 4).max(64));
        }
        let paths = self.simulate(settings.set("trajectories", paths))?;
        let group = analysis::of_run(
            name.clone(),
            Box::new(paths),
            &Options::default(),
            Watcher::silent(),
        )?
        .groups
        .swap_remove(0);
        self.advance(share);
        Ok(Group { label: name.clone(), name, ..group })
    }

    fn advance(&mut self, work: f64) {
        self.done += work;
        (self.progress)(self.done / WORK);
    }

    fn long_run(&mut self, mu: f64) -> Result<LongRun> {
        let settings = at(mu, Parameter::Speed, 6.0)
            .set("duration", long_times::DURATION)
            .set("save_every", 1)
            .set("dt", STEPS[0]);
        let paths = self.simulate(settings.set("trajectories", self.effort.paths / 16))?;
        self.advance(LONG_WORK);
        Ok(LongRun::new(format!("μ = {mu}, V = 6"), &paths))
    }

    /// A smaller ensemble for each of `values` of `drive`, at each of `mus`.
    fn survey(
        &mut self,
        drive: Parameter,
        values: &[f64],
        mus: &[f64],
        more: &Settings,
    ) -> Result<Vec<Group>> {
        let symbol = drive.symbol();
        let points = values.iter().flat_map(|&value| mus.iter().map(move |&mu| (value, mu)));
        let measure = |(value, mu): (f64, f64)| {
            let place = if more.has("model") { ", in the box" } else { "" };
            let name =
                format!("μ = {}, {symbol} = {value}{place}", crate::number_format::short(mu));
            self.measure(name, at(mu, drive, value).overridden_by(more.clone()), mu, CONTOUR_SHARE)
        };
        points.map(measure).collect()
    }

    fn tracks(&mut self, settings: Settings) -> Result<Vec<Vec<Position>>> {
        let paths = self.simulate(settings.set("dt", 0.00125))?;
        Ok((0..paths.droplets()).map(|droplet| paths.track(droplet)).collect())
    }

    /// A hovering droplet settles as 1/t, so its change over the last half is what it has still to go.
    fn heights(&mut self, mu: f64) -> Result<Vec<Measured>> {
        let height = |load: f64| {
            let gravity = std::f64::consts::PI * load;
            let mut settings = at(mu, Parameter::Nu, 1.0)
                .set("epsilon", 0)
                .set("wall", true)
                .set("gravity", gravity);
            let mut duration = HOVER_DURATION;
            if theory::hover(1.0, gravity, 1.0)?.stable_height.is_none() {
                // On the wall the trail and its image cancel, and only the plain sum resolves the rest.
                (settings, duration) =
                    (settings.set("memory", "full").set("quadrature", "trapezoid"), FALL_DURATION);
            }
            let settings = settings
                .set("start", "0,2")
                .set("duration", duration)
                .set("save_every", duration / 2.0);
            let track = self.tracks(settings.set("trajectories", 1))?.concat();
            Ok((track[2][1], (track[2][1] - track[1][1]).abs()))
        };
        LOADS.into_iter().map(height).collect()
    }
}

pub(super) fn run_all(
    effort: Effort,
    seed: u64,
    runner: &Runner,
    progress: &dyn Fn(f64),
) -> Result<Runs> {
    let mut campaign = Campaign {
        effort,
        seed,
        runner,
        progress,
        done: 0.0,

        force_error: 0.0,
        warnings: Vec::new(),
    };
    let mut main = Vec::new();
    for (speed, mu) in SPEEDS.into_iter().flat_map(|speed| MUS.map(|mu| (speed, mu))) {
        // The curves need short lags, to show the diffusion that comes before the swimming.
        let save_every = if CURVE_MUS.contains(&mu) { 0.01 } else { 0.05 };
        main.push(campaign.measure(
            format!("μ = {mu}, V = {speed}"),
            at(mu, Parameter::Speed, speed).set("save_every", save_every),
            mu,
            1.0,
        )?);
    }
    let in_box = |mu: f64, nu: f64| {
        at(mu, Parameter::Nu, nu)
            .set("model", "grid")
            .set("duration", BOX_DURATION)
            .set("save_every", 0.005)
    };
    let boxes =
        BOX_NUS.map(|nu| in_box(5.0, nu)).into_iter().chain(BOX_MUS.map(|mu| in_box(mu, 7.0)));
    let box_paths = boxes
        .map(|settings| Ok(campaign.tracks(settings.set("trajectories", 1))?.concat()))
        .collect::<Result<_>>()?;
    let usual = Settings::new();
    let abp = Settings::new().set("model", "abp").set("speed", 6).set("tau", CONTROL_TAU);
    Ok(Runs {
        main,
        box_paths,
        speed_contours: campaign.survey(Parameter::Speed, &CONTOUR_SPEEDS, &CONTOUR_MUS, &usual)?,
        nu_contours: campaign.survey(Parameter::Nu, &CONTOUR_NUS, &CONTOUR_MUS, &usual)?,
        by_nu: campaign.survey(Parameter::Nu, &BOX_NUS, &[5.0], &usual)?,
        by_mu: campaign.survey(Parameter::Nu, &[7.0], &BOX_MUS, &usual)?,
        boxed: campaign.survey(
            Parameter::Nu,
            &[7.0],
            &BOX_MUS,
            &Settings::new().set("model", "grid").set("duration", BOX_DURATION),
        )?,
        extremes: [
            campaign.survey(Parameter::Nu, &[7.0], &EXTREME_MUS[..1], &usual)?,
            campaign.survey(
                Parameter::Nu,
                &[7.0],
                &EXTREME_MUS[1..],
                &Settings::from_toml("dt = 1e-5\nduration = 0.3\nsave_every = 0.001")?,
            )?,
        ]
        .concat(),
        abp: campaign.measure(format!("ABP, V = 6, τ = {CONTROL_TAU}"), abp, 0.0, 1.0)?,
        onsets: campaign.survey(
            Parameter::Speed,
            &SPEEDS,
            &CURVE_MUS,
            &Settings::from_toml("dt = 0.00125\nsave_every = 0.00125\nduration = 10")?,
        )?,
        long: long_times::MUS.into_iter().map(|mu| campaign.long_run(mu)).collect::<Result<_>>()?,
        caged_paths: campaign.tracks(at(0.01, Parameter::Speed, 6.0).set("trajectories", 4))?,
        heights: HOVER_MUS.into_iter().map(|mu| campaign.heights(mu)).collect::<Result<_>>()?,
        force_error: campaign.force_error,
        warnings: campaign.warnings,
    })
}

impl Runs {
    /// The group of the second figure at this point.
    pub fn at(&self, speed: f64, mu: f64) -> &Group {
        let place = |values: &[f64], wanted: f64| {
            values.iter().take_while(|&&value| value != wanted).count()
        };
        &self.main[place(&SPEEDS, speed) * MUS.len() + place(&MUS, mu)]
    }

    /// The groups whose curves are drawn.
    pub fn curves(&self) -> Vec<&Group> {
        SPEEDS.into_iter().flat_map(|speed| CURVE_MUS.map(|mu| self.at(speed, mu))).collect()
    }

    pub fn all(&self) -> impl Iterator<Item = &Group> {
        let sets = [
            &self.main,
            &self.speed_contours,
            &self.nu_contours,
            &self.by_nu,
            &self.by_mu,
            &self.boxed,
            &self.extremes,
        ];
        sets.into_iter().flatten().chain([&self.abp])
    }
}
