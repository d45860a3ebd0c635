//! The control: a swimmer with no memory, cut into the same chords and lengths as the data.

use rayon::prelude::*;

use super::abp::{Abp, generator};
use super::bootstrap::spread_of;
use super::chords::{ChordRule, ChordSpread, ChordSums};
use super::quantity::Estimate;
use super::sums::TrackSums;

const BATCHES: usize = 32;
/// Longer stretches are cut. At 64 times the reach of the crossing count, that changes it by under 1%.
const LONGEST_STRETCH: usize = 1 << 14;
/// The control has four times the data's chords, within these bounds.
const CHORDS: [f64; 2] = [5e3, 2e5];

/// The ABP's own error enters through paths of an ABP that is `STEP` further off, in a few batches
/// with the same random numbers. So large a step keeps their noise out of the slope.
const STEP: f64 = 0.2;
const SHIFTED_BATCHES: usize = 8;

/// [`ChordSums::measures`] of the control, and its distributions. `abp` gives the swimmer for a value of
/// `basis`. An error has two parts: the control's own sampling, and the error of `basis`.
pub(super) fn run(
    abp: &(dyn Fn(f64) -> Abp + Sync),
    basis: (f64, f64),
    rule: &ChordRule,
    data: &TrackSums,
) -> (Vec<Estimate>, ChordSpread) {
    let step = (STEP * basis.0).max(basis.1);
    let walked = |value: f64, count| {
        walk_batches(
            abp(value),
            abp(basis.0).turn_pairs(rule.chord),
            count,
            rule,
            &data.chords.spread,
        )
    };
    let (batches, shifted) =
        rayon::join(|| walked(basis.0, BATCHES), || walked(basis.0 + step, SHIFTED_BATCHES));
    let measure = |batches: &[ChordSums], left_out: Option<usize>| {
        let mut pooled = ChordSums::default();
        let kept = batches.iter().enumerate().filter(|&(index, _)| Some(index) != left_out);
        kept.for_each(|(_, batch)| pooled.merge_means(batch));
        pooled.measures(rule, data.chords_per_track())
    };
    let [values, before, after] =
        [&batches[..], &batches[..SHIFTED_BATCHES], &shifted].map(|some| measure(some, None));
    let jackknife: Vec<Vec<f64>> =
        (0..batches.len()).map(|out| measure(&batches, Some(out))).collect();
    let count = batches.len() as f64;
    let estimate = |index: usize| {
        let sampling =
            spread_of(jackknife.iter().map(|all| all[index])).0 * (count - 1.0) / count.sqrt();
        // A rare event may be absent from the few batches, and its sampling error is then the larger part.
        let shift =
            Some((after[index] - before[index]) * basis.1 / step).filter(|shift| shift.is_finite());
        match sampling.hypot(shift.unwrap_or(0.0)) {
            error if error.is_finite() => {
                Estimate { value: Some(values[index]), error: Some(error), reason: None }
            }
            _ => Estimate::missing("the ABP's paths hold too few such events"),
        }
    };
    let mut spread = ChordSpread::default();
    batches.iter().for_each(|batch| spread.merge(&batch.spread));
    ((0..values.len()).map(estimate).collect(), spread)
}

/// Batches of paths that are as long as the stretches of `data`.
fn walk_batches(
    abp: Abp,
    turn_pairs: usize,
    batches: usize,
    rule: &ChordRule,
    data: &ChordSpread,
) -> Vec<ChordSums> {
    let lengths: Vec<(usize, f64)> = (data.stretches.iter())
        .map(|(&length, &count)| {
            let cut = length.min(LONGEST_STRETCH);
            (cut, count as f64 * length as f64 / cut as f64)
        })
        .collect();
    let chords: f64 = lengths.iter().map(|&(length, count)| length as f64 * count).sum();
    let share = (4.0 * chords).clamp(CHORDS[0], CHORDS[1]) / chords / BATCHES as f64;
    // Every batch needs a path of its own.
    let share = share.max(1.0 / lengths.iter().map(|&(_, count)| count).sum::<f64>());

    let batch = |seed: usize| {
        let (mut random, mut summed) = (generator(seed as u64), ChordSums::default());
        // Systematic sampling keeps the mix of lengths.
        let mut owed = (seed as f64 + 0.5) / BATCHES as f64;
        for &(length, count) in &lengths {
            owed += count * share;
            while owed >= 1.0 {
                let path = abp.walk(rule.chord, length, turn_pairs, &mut random);
                summed.add_stretch(&path, rule);
                owed -= 1.0;
            }
        }
        summed
    };
    (0..batches).into_par_iter().map(batch).collect()
}
