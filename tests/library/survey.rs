//! A quick slice of benches/survey: estimates are right or withheld, and their errors cover them.

use crate::cases::{Case, KEYS, MOST_FACTOR, coverage};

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
