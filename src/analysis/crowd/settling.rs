//! Whether a crowd has settled, by whether it is the same in the two halves of a stretch of time.
//!
//! The largest cluster alone would not show it: a dense crowd is one cluster long before it has separated.

use crate::number_format::readable;

/// Each half is cut into this many blocks, whose scatter gives the error of a few boxes.
const BLOCKS: usize = 4;
/// From this many groups of boxes on, their own scatter gives it.
const ENOUGH_GROUPS: usize = 8;
/// The change that counts as none: this share of the value, but for the largest cluster a share of all droplets in that range.
const OF_VALUE: f64 = 0.15;
const OF_ALL: [f64; 2] = [0.01, 0.05];

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Settling {
    Settled,
    /// Each with its reason.
    Unclear(String),
    Drifting(String),
}

impl Settling {
    /// Why it is not shown to have settled.
    pub fn doubt(&self) -> Option<&str> {
        match self {
            Self::Settled => None,
            Self::Unclear(reason) | Self::Drifting(reason) => Some(reason),
        }
    }
}

struct Change {
    early: f64,
    late: f64,
    error: f64,
    /// The least and the most that the tolerance can be.
    limits: [f64; 2],
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

fn variance_of_mean(values: &[f64]) -> f64 {
    let (mean, count) = (mean(values), values.len() as f64);
    values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / (count * (count - 1.0))
}

impl Change {
    fn from(start: usize, histories: &[Vec<f64>], limits: [f64; 2]) -> Self {
        let (mut halves, mut within) = ([Vec::new(), Vec::new()], 0.0);
        for history in histories {
            let edge = |block: usize| start + (history.len() - start) * block / (2 * BLOCKS);
            let blocks: Vec<f64> =
                (0..2 * BLOCKS).map(|block| mean(&history[edge(block)..edge(block + 1)])).collect();
            for (half, blocks) in halves.iter_mut().zip(blocks.chunks(BLOCKS)) {
                half.push(mean(blocks));
                within += variance_of_mean(blocks) / histories.len().pow(2) as f64;
            }
        }
        let changes: Vec<f64> =
            halves[0].iter().zip(&halves[1]).map(|(early, late)| late - early).collect();
        let variance = match changes.len() {
            1 => within,
            2..ENOUGH_GROUPS => within.max(variance_of_mean(&changes)),
            _ => variance_of_mean(&changes),
        };
        Self { early: mean(&halves[0]), late: mean(&halves[1]), error: variance.sqrt(), limits }
    }

    fn size(&self) -> f64 {
        (self.late - self.early).abs()
    }

    fn tolerance(&self) -> f64 {
        (OF_VALUE * self.late).clamp(self.limits[0], self.limits[1])
    }

    fn is_shown_small(&self) -> bool {
        self.size() + 2.0 * self.error <= self.tolerance()
    }
}

/// The place in the histories from which to measure, and whether they have settled there.
/// It is the first if the user `chose` that, and otherwise at most halfway.
pub(super) fn find(largest: &[Vec<f64>], clumping: &[Vec<f64>], chose: bool) -> (usize, Settling) {
    let signs = [
        ("the largest cluster's share", largest, OF_ALL),
        ("the clumping", clumping, [0.0, f64::INFINITY]),
    ];
    let length = largest[0].len();
    let latest = if chose { 0 } else { length / 2 };
    if length - latest < 2 * BLOCKS {
        return (latest, Settling::Unclear("there are too few frames to tell".into()));
    }
    let changes =
        signs.map(|(name, histories, limits)| (name, Change::from(latest, histories, limits)));
    let clearness = |change: &Change| change.size() / change.error;
    let unsettled = changes.iter().filter(|(_, change)| !change.is_shown_small());
    if let Some((name, change)) =
        unsettled.max_by(|a, b| clearness(&a.1).total_cmp(&clearness(&b.1)))
    {
        let [early, late] = [change.early, change.late].map(|value| readable(value, 3));
        let settling = match clearness(change) > 2.0 {
            true => Settling::Drifting(format!(
                "{name} goes from {early} to {late} between the two halves of the time"
            )),
            false => Settling::Unclear(format!("{name} scatters too much to tell")),
        };
        return (latest, settling);
    }
    // An earlier start must show no sign of the transient at all.
    let is_level = |&start: &usize| {
        signs.iter().all(|&(_, histories, limits)| {
            let (change, opening) = (
                Change::from(start, histories, limits),
                histories.iter().map(|history| history[start]),
            );
            let gap = (mean(&opening.collect::<Vec<_>>()) - change.late).abs();
            change.is_shown_small()
                && change.size() <= 2.0 * change.error
                && gap <= change.tolerance()
        })
    };
    ([latest / 4, latest / 2].into_iter().find(is_level).unwrap_or(latest), Settling::Settled)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn histories(share: impl Fn(f64) -> f64) -> Vec<Vec<f64>> {
        let history = |group: usize| {
            (0..128)
                .map(|frame| {
                    share(frame as f64 / 128.0)
                        * (1.0 + 0.02 * ((frame * frame + 7 * group) as f64).sin())
                })
                .collect()
        };
        (0..4).map(history).collect()
    }

    #[test]
    fn coarsening_is_not_settled_and_a_transient_is_left_out() {
        let (level, growing) = (histories(|_| 0.6), histories(|time| 0.6 * time.powf(2.0 / 3.0)));
        assert!(find(&growing, &level, false).1.doubt().unwrap().contains("share goes from"));
        assert!(find(&level, &growing, false).1.doubt().unwrap().contains("clumping goes from"));
        let transient = histories(|time| 0.6 * (time / 0.4).min(1.0));
        assert_eq!(find(&transient, &level, false), (64, Settling::Settled));
        assert!(find(&transient, &level, true).1.doubt().is_some());
        assert_eq!(find(&level, &level, false), (16, Settling::Settled));
    }
}
