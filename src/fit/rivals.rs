//! Whether the tracks lean towards a model that has one more term.
//!
//! A few replicas of that rival show how the term moves the statistics, beyond what the fitted parameters can mimic.
//! The data's own misfit along that direction is then a test for the term, at a tenth of the cost of fitting it.

use nalgebra::{DMatrix, DVector};

use super::landscape::Minimum;
use super::options::{FitOptions, Term};
use super::search::{Round, Search};
use super::space::{Candidate, Kind, Space};
use crate::Result;

/// A chemical that is lost is tried with a μ that is lower by this factor, so that its trail fades about as the fitted one.
const SLOWER: f64 = 1.25;
/// A term is advised if it accounts for this share of the misfit that chance does not.
const ACCOUNTED: f64 = 0.4;
/// And if the tracks lean towards it by this many standard errors.
const LEANING: f64 = 3.0;

#[derive(Clone, Copy)]
pub(super) struct Rival {
    /// The standard errors by which the tracks lie towards it, and by which its own tracks would.
    pub score: f64,
    pub distance: f64,
    /// The rival that would fit the tracks best.
    pub best: Candidate,
}

/// The best fit of a last round.
pub(super) struct Standing<'a> {
    pub round: &'a Round,
    pub lowest: &'a Minimum,
    pub options: &'a FitOptions,
    /// The time of a frame.
    pub interval: f64,
}

impl Standing<'_> {
    /// The rival with this term, by the first `count` statistics. `None` if it cannot be simulated.
    pub fn against(&self, search: &mut Search, term: Term, count: usize) -> Result<Option<Rival>> {
        let Self { round, lowest, .. } = *self;
        let options = self.options.with_term(term);
        let space = Space::new(&search.scales, &options, self.interval)?;
        let cloud = &round.emulator.cloud;
        let mut start = cloud.place(&lowest.z);
        if let Some(axis) = search.space.index_of(Kind::Mu).filter(|_| term.is_loss()) {
            start[axis] = (start[axis] - SLOWER.ln()).max(search.space.axes[axis].range[0]);
        }
        let with_term = |place: &[f64]| space.candidate(&space.extended(search.space, place));
        let tried = with_term(&start);
        let own_space = search.space;
        let Some(mean) = search.mean_statistics(round, tried)? else { return Ok(None) };

        let at_best = round.emulator.mean(&lowest.z, count);
        let slope = |axis: usize| {
            const NUDGE: f64 = 1e-4;
            let mut nudged = lowest.z.clone();
            nudged[axis] += NUDGE;
            (round.emulator.mean(&nudged, count) - &at_best) / NUDGE
        };
        let slopes = DMatrix::from_columns(&(0..lowest.z.len()).map(slope).collect::<Vec<_>>());
        let Some(curvature) = slopes.tr_mul(&slopes).cholesky() else { return Ok(None) };
        // How the parameters would move to mimic these statistics, and what they could not.
        let split = |statistics: &[f64]| -> (DVector<f64>, DVector<f64>) {
            let gap = round.emulator.whitened(statistics).rows(0, count) - &at_best;
            let moved = curvature.solve(&slopes.tr_mul(&gap));
            (gap - &slopes * &moved, moved)
        };
        let (direction, moved) = split(&mean);
        let mimic = cloud.place((DVector::from_column_slice(&lowest.z) + moved).as_slice());
        let matched: Vec<f64> = cloud
            .place(&lowest.z)
            .iter()
            .zip(start)
            .zip(mimic)
            .map(|((own, tried), mimic)| tried + own - mimic)
            .collect();
        let rival = Rival {
            score: split(&round.statistics).0.dot(&direction) / direction.norm(),
            distance: direction.norm(),
            best: space.candidate(&space.extended(own_space, &matched)),
        };
        Ok(rival.score.is_finite().then_some(rival))
    }

    /// The terms that would account for much of a rejected model's misfit, the best first.
    pub fn remedies(&self, search: &mut Search) -> Result<Vec<Term>> {
        let count = self.round.statistics.len();
        let excess = self.round.landscape(search.space).whole_misfit(&self.lowest.z) - count as f64;
        let mut found = Vec::new();
        for term in [Term::Radius, Term::Decay, Term::Dimensions, Term::Motor] {
            if !self.options.could_free(term) {
                continue;
            }
            let Some(rival) = self.against(search, term, count)? else { continue };
            // A radius can be too small or too large, but no other term can be negative.
            let score = if term == Term::Radius { rival.score.abs() } else { rival.score };
            found.extend(
                (score > LEANING && score * score > ACCOUNTED * excess).then_some((score, term)),
            );
        }
        found.sort_by(|a, b| b.0.total_cmp(&a.0));
        Ok(found.into_iter().map(|(_, term)| term).collect())
    }
}
