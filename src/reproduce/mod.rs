//! Recomputes the figures of Daftari and Newhall's paper, and tests its claims on them.

mod claims;
mod figures;
mod long_times;
mod paper;
mod runs;

use claims::{Claim, Verdict};
pub(crate) use figures::FIGURES;
pub(crate) use runs::Effort;

use crate::config::{Hardware, Run};
use crate::io::csv::CsvTable;
use crate::number_format::readable;
use crate::report::page::{Element, Page};
use crate::runner::{Chosen, Watcher, choose_runner};
use crate::{Result, Settings};

pub(crate) struct Reproduction {
    pub page: Page,
    pub claims: Vec<Claim>,
    /// Every case of every claim, and every estimate of every ensemble.
    pub cases: CsvTable,
    pub estimates: CsvTable,
    pub warnings: Vec<String>,
}

const INTRODUCTION: &str = "Daftari and Newhall, \"Self-avoidant memory effects on enhanced diffusion in a \
    stochastic model of environmentally responsive swimming droplets\" (arXiv:2109.08194). Every result on this page comes from \
    the simulations that made it.";
const JUDGING: &str = "Each claim is restated as a bound on something measured. Where the paper is qualitative, \
    the bound is our choice. A case counts for or against when it is two standard errors clear of the bound, \
    and is otherwise open. Values with no error come from closed forms. claims.csv lists every case.";
const TWO_TAUS: &str = "The paper fits exp(−Δ/τ) to the mean cosine between consecutive displacements (the \
    orientation correlation function, OCF), and puts \
    that τ into the mean square displacement (MSD) of an active Brownian particle (ABP). On an ABP's own paths \
    the fit returns about three times its τ, since displacements average over the heading. So the ABP is given \
    both ways: with the paper's uncalibrated τ, and with the calibrated τ at which it gives the same fit as the model.";

fn findings(claims: &[Claim]) -> Vec<String> {
    let count = |verdict| claims.iter().filter(|claim| claim.verdict() == verdict).count();
    let verdict = |statement| {
        claims.iter().find(|claim| claim.statement == statement).map_or("", |claim| {
            match claim.verdict() {
                Verdict::Undecided => "is undecided",
                _ => claim.verdict_words(),
            }
        })
    };
    vec![
        format!(
            "The paper's headline is that memory suppresses diffusion below that of an equally persistent active Brownian \
             particle (ABP). Against an ABP with the persistence time that the paper fits, this claim {}. Against one whose \
             time is calibrated, so that the two are in fact equally persistent, it {}.",
            verdict(paper::AS_COMPARED),
            verdict(paper::HEADLINE)
        ),
        format!(
            "Of {} claims, {} hold, {} hold in part, {} do not hold, and {} are undecided. The exceptions are:",
            claims.len(),
            count(Verdict::Holds),
            count(Verdict::InPart),
            count(Verdict::Fails),
            count(Verdict::Undecided)
        ),
    ]
}

fn exceptions(claims: &[Claim]) -> Vec<String> {
    let with = |verdict| claims.iter().filter(move |claim| claim.verdict() == verdict);
    let listed = [Verdict::Fails, Verdict::InPart, Verdict::Undecided].into_iter().flat_map(with);
    listed.map(|claim| format!("{} ({})", claim.statement, claim.verdict_words())).collect()
}

pub(crate) fn reproduce(
    effort: Effort,
    seed: u64,
    backend: &str,
    watcher: Watcher,
) -> Result<Reproduction> {
    let hardware = Hardware::resolve(&Settings::new().set("backend", backend))?;
    // One run stands for the work of them all.
    let mut typical = Run::resolve(&Settings::new().trajectories(64 * effort.paths as u64))?;
    let Chosen { runner, reason } = choose_runner(&mut typical, &hardware)?;
    reason.iter().for_each(|reason| (watcher.note)(reason));
    let runs = runs::run_all(effort, seed, &runner, watcher.progress)?;
    let claims = paper::claims(&runs)?;
    let settings = format!(
        "Unless a caption says otherwise, φ = 1 and ε = 0.5625, as in the paper. We chose a duration of {} and a \
 step of {}, or less where that would bias the MSD by 2%. There are {} paths at each point of figure 2 and {} at the others. \
 Where μ is over {}, the runs are four times as long and have fewer paths. The seeds count from {seed}. They ran on the \
         {} backend, {}, with an rms force error of {} at most. Lengths are in droplet radii R, and times in the model's unit T.",
        runs::DURATION,
        effort.dt,
        effort.paths,
        effort.paths / 4,
        runs::SLOW_MU,
        runner.backend.name(),
        runner.devices().concat(),
        readable(runs.force_error, 2),
    );
    let mut elements = vec![
        Element::Text(INTRODUCTION.into()),
        Element::Summary(findings(&claims)),
        Element::Notes(exceptions(&claims)),
        Element::Text(TWO_TAUS.into()),
        Element::Text(settings),
        Element::Warnings(runs.warnings.clone()),
        Element::Heading("The paper's claims".into()),
        Element::Text(JUDGING.into()),
        Element::Table(claims::table(&claims)),
    ];
    for (heading, figure) in figures::all(&runs)? {
        elements.extend([Element::Heading(heading.into()), Element::Figure(figure)]);
    }
    let [estimates, ..] = crate::report::csv_tables(runs.all());
    let page = Page { title: "The paper, recomputed".into(), elements };
    Ok(Reproduction {
        page,
        cases: claims::csv_table(&claims),
        claims,
        estimates,
        warnings: [runner.warnings(), typical.warnings, runs.warnings].concat(),
    })
}
