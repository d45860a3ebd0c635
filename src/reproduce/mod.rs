//! Recomputes the figures of Daftari and Newhall's paper, and tests its claims on them.

mod claims;
mod figures;
mod paper;
mod runs;

use claims::Claim;
pub(crate) use figures::FIGURES;

use crate::report::page::{Block, Page};
use crate::sheet::Sheet;
use crate::{Result, Settings};

/// The size of the ensembles.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Effort {
    /// At each point of the second figure. The surveys have a quarter as many.
    paths: usize,
    dt: f64,
}

impl Effort {
    pub const QUICK: Self = Self { paths: 512, dt: 0.005 };
    pub const FULL: Self = Self { paths: 4096, dt: 0.00125 };
}

pub(crate) struct Reproduction {
    pub page: Page,
    pub claims: Vec<Claim>,
    /// Every case of every claim, and every estimate of every ensemble.
    pub cases: Sheet,
    pub estimates: Sheet,
    pub warnings: Vec<String>,
}

const INTRODUCTION: &str = "Daftari and Newhall, \"Self-avoidant memory effects on enhanced diffusion in a \
    stochastic model of environmentally responsive swimming droplets\". Every result on this page comes from \
    the simulations that made it.";
const JUDGING: &str = "Each claim is restated as a bound on something measured. Where the paper is qualitative, \
    the bound is our choice. A case counts for or against when it is two standard errors clear of the bound, \
    and is otherwise open. Values with no error come from closed forms. claims.csv lists every case.";
const TWO_TAUS: &str = "The paper fits exp(−Δ/τ) to the mean cosine between consecutive displacements (the \
    orientation correlation function, OCF), and puts \
    that τ into the mean square displacement (MSD) of an active Brownian particle (ABP). On an ABP's own paths \
    the fit returns about three times its τ, since displacements average over the heading. So the ABP is given \
    both ways: with the paper's τ, and with the calibrated τ at which it gives the same fit as the model.";

pub(crate) fn reproduce(
    effort: Effort,
    seed: u64,
    backend: &str,
    progress: &dyn Fn(f64),
) -> Result<Reproduction> {
    // One small run chooses the backend for all, so that its warnings come once and stay off the page.
    let probe =
        Settings::new().set("backend", backend).set("trajectories", 1).set("duration", 0.05);
    let probe = crate::simulate(&probe)?.summary().clone();
    let runs = runs::run_all(effort, seed, &probe.backend, progress)?;
    let claims = paper::claims(&runs)?;
    let settings = format!(
        "Unless a caption says otherwise, φ = 1 and ε = 0.5625, as in the paper. We chose a duration of {}, a \
         step of {} (less where V or μ is large), {} paths at each point of figure 2 and {} at the others, and seeds from {seed}. They ran on the \
         {} backend, {}, with an rms force error of {:.1e} at most. Lengths are in droplet radii R, and times in the model's unit T.",
        runs::DURATION,
        effort.dt,
        effort.paths,
        effort.paths / 4,
        probe.backend,
        probe.device,
        runs.force_error,
    );
    let mut blocks = vec![
        Block::Text(INTRODUCTION.into()),
        Block::Text(TWO_TAUS.into()),
        Block::Text(settings),
        Block::Warnings(runs.warnings.clone()),
        Block::Heading("The paper's claims".into()),
        Block::Text(JUDGING.into()),
        Block::Table(claims::table(&claims)),
    ];
    for (heading, figure) in figures::all(&runs)? {
        blocks.extend([Block::Heading(heading.into()), Block::Figure(figure)]);
    }
    let [estimates, ..] = crate::study::sheets(runs.all());
    let page = Page { title: "The paper, recomputed".into(), blocks };
    Ok(Reproduction {
        page,
        cases: claims::sheet(&claims),
        claims,
        estimates,
        warnings: [probe.warnings, runs.warnings].concat(),
    })
}
