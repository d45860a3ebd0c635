//! Which losses of chemical the interval of μ must cover. Trail that is lost fades as if it spread faster.

use super::chemicals::{Chemicals, Loss};
use super::fading::{self, Fading, THRESHOLD};
use super::products::GroupedProducts;
use super::recordings::Recordings;
use super::surroundings::Sought;
use crate::Result;
use crate::fit::fitted::Fitted;
use crate::fit::options::{FitOptions, Term};
use crate::runner::Watcher;

/// The rates of decay that are tried, over μ.
const DECAYS: [f64; 4] = [0.3, 1.0, 3.0, 10.0];
/// The fall in χ² from which a loss that nobody asked about is admitted. It is more than chance needs, since walls and
/// unseen trail move χ² too.
const FAVOURED: f64 = 2.0 * THRESHOLD;

pub(super) struct Losses<'a> {
    pub recordings: &'a Recordings<'a>,
    pub sought: Sought,
    /// For each pass over the steps.
    pub budget: f64,
    pub has_obstacles: bool,
    pub options: &'a FitOptions,
    /// The time of a frame.
    pub interval: f64,
    pub watcher: Watcher<'a>,
}

/// In radii and frames.
pub(super) struct Reading {
    pub fading: Fading,
    pub mu_in_3d: Option<f64>,
    pub covers_loss: bool,
}

impl Losses<'_> {
    pub fn read(&self) -> Result<Option<Reading>> {
        let Self { recordings, sought, options, .. } = *self;
        let held_decay = options.held(Fitted::Decay);
        let declared = Loss {
            is_3d: options.is_3d(),
            decay: held_decay.unwrap_or(0.0) * self.interval,
            decay_over_mu: 0.0,
        };
        let stretches =
            recordings.stretches(&Chemicals::new(declared, recordings), sought, self.budget);
        let with = |loss: Loss| -> Result<Option<Fading>> {
            self.watcher.check()?;
            let chemicals = Chemicals::new(loss, recordings);
            let sums = GroupedProducts::of(recordings, &stretches, &chemicals, sought);
            Ok(sums.and_then(|sums| fading::estimate(&sums, recordings, self.has_obstacles)))
        };
        let Some(plain) = with(declared)? else { return Ok(None) };
        let deep = match options.held(Fitted::Dimensions) {
            None => with(Loss { is_3d: true, ..declared })?,
            Some(_) => None,
        };
        let is_lost = deep.is_some_and(|deep| deep.misfit < plain.misfit - FAVOURED);
        let frees_depth = options.frees(Term::Dimensions);
        let mut rivals: Vec<Fading> = deep.filter(|_| is_lost || frees_depth).into_iter().collect();
        let mut fastest_decay = None;
        if options.frees(Term::Decay) || is_lost && !frees_depth && held_decay.is_none() {
            for decay_over_mu in DECAYS {
                fastest_decay = with(Loss { decay_over_mu, ..declared })?;
                rivals.extend(fastest_decay);
            }
        }
        let best = rivals.iter().fold(
            plain,
            |best, &rival| {
                if rival.misfit < best.misfit { rival } else { best }
            },
        );
        let is_allowed = |rival: &Fading| rival.misfit < best.misfit + THRESHOLD;
        // Droplets fill the gaps of trail that was laid before the recording, which weakens old trail as a loss does.
        // So the declared chemical always stays in the interval, and gives the value unless a loss was asked about.
        let central = if options.free.iter().any(|term| term.is_loss()) { best } else { plain };
        let allowed = rivals.iter().filter(|rival| is_allowed(rival)).chain([&plain]);
        let mut fading = allowed.fold(central, |all, one| Fading {
            mu: all.mu.covering(one.mu),
            strength: all.strength.covering(one.strength),
            ..all
        });
        if fastest_decay.as_ref().is_some_and(is_allowed) {
            fading.mu.ends[0] = None;
        }
        let is_bounded = |deep: &Fading| deep.mu.ends.iter().all(Option::is_some);
        Ok(Some(Reading {
            fading,
            mu_in_3d: deep.filter(is_bounded).map(|deep| deep.mu.best),
            covers_loss: rivals.iter().any(is_allowed),
        }))
    }
}
