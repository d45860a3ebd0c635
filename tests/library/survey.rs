//! A quick slice of benches/survey: estimates are right or withheld, and their errors cover them.

use crate::cases::{Case, KEYS, MOST_FACTOR, coverage};
use crate::{mistakes, swimmers};

#[test]
fn slow_starts_and_random_cases_are_right_or_withheld() {
    let slow_starts = [
        (50.0, 2.0, 30.0),
        (20.0, 2.0, 30.0),
        (10.0, 2.0, 30.0),
        (30.0, 6.0, 30.0),
        (56.0, 5.0, 5.0),
    ];
    let slow_starts =
        slow_starts.map(|(mu, speed, duration)| Case { mu, speed, duration, paths: 256, seed: 1 });
    let (mut ample, mut given) = (0, 0);
    for case in slow_starts.into_iter().chain((0..10).map(Case::draw)) {
        let outcome = case.judge(tempfile::tempdir().unwrap().path()).unwrap();
        assert!(
            outcome.factors.iter().flatten().all(|&factor| factor < MOST_FACTOR),
            "{case:?}: {:?}",
            outcome.factors
        );
        if outcome.is_ample {
            (ample, given) = (ample + KEYS.len(), given + outcome.factors.iter().flatten().count());
        }
    }
    assert!(ample > 0 && 5 * given >= 4 * ample, "{given} of {ample}");
}

/// Over 100 seeds a share has a standard deviation of 4.7% at 68.3%. The bounds are three of those away.
#[test]
fn one_error_covers_two_thirds_of_the_seeds_of_the_trail_model() {
    let shares =
        coverage(Case { mu: 0.01, speed: 6.0, duration: 30.0, paths: 128, seed: 500 }, 100)
            .unwrap();
    assert!(
        shares.iter().all(|share| share.is_some_and(|share| (0.54..0.83).contains(&share))),
        "{shares:?}"
    );
}

/// Chance puts one of these 100 estimates four errors off in under 1% of sets.
const MOST_ERRORS_OFF: f64 = 4.0;

#[test]
fn the_speed_and_noise_of_droplets_and_motors_are_within_their_errors_or_withheld() {
    let given: Vec<f64> =
        (0..8).flat_map(|seed| swimmers::judge(seed).unwrap()).flatten().collect();
    assert!(2 * given.len() > 8 * swimmers::MEASURES.len(), "{given:?}");
    assert!(given.iter().all(|&off| off < MOST_ERRORS_OFF), "{given:?}");
}

#[test]
fn each_mistake_is_named_and_its_advice_gives_the_truth() {
    for mistake in mistakes::MISTAKES {
        let outcome = mistake.judge(1).unwrap();
        assert!(outcome.is_named && outcome.is_cleared, "{mistake:?}");
        let off = outcome.errors_off;
        assert!(off.iter().flatten().all(|&off| off < MOST_ERRORS_OFF), "{mistake:?}: {off:?}");
    }
}

/// At the 5% that is promised, over two of twelve would be raised in 2% of draws.
#[test]
fn the_models_own_tracks_seldom_get_a_finding() {
    let raised = (0..12).filter(|&seed| !mistakes::false_alarms(seed).unwrap().is_empty());
    assert!(raised.count() <= 2);
}
