//! The estimators as a whole, on tracks whose answer is known.

mod displacements;

use std::collections::BTreeMap;
use std::ops::Range;

use rand::RngExt;

use super::abp::generator;
use super::measure::{measure_ensemble, measure_tracks};
use super::options::Known;
use super::scan::{Budget, Ensemble, Scan};
use super::sums::TrackSums;
use super::*;
use crate::model::{Boundary, Domain, Position};
use crate::statistics::lags_up_to;
use crate::tracks::{Track, square_distance};

const ABP: Abp = Abp { speed: 6.0, tau: 1.0, epsilon: 0.5625, tracking_variance: 0.0 };
const INTERVAL: f64 = 0.1;

fn paths(swimmer: Abp, count: usize, steps: usize, seed: u64) -> Vec<Vec<Position>> {
    let mut random = generator(1000 + seed);
    (0..count).map(|_| swimmer.path(INTERVAL, steps, &mut random)).collect()
}

fn measure(paths: &[Vec<Position>], method: &Method) -> Measurements {
    let tracks: Vec<Track> = paths.iter().map(|path| Track::gapless(path)).collect();
    measure_tracks(
        &tracks,
        None,
        None,
        Known { interval: INTERVAL, measured: true, ..Known::default() },
        method,
    )
}

struct Boxes(Vec<Vec<Position>>, usize);

impl Ensemble for Boxes {
    fn droplets(&self) -> usize {
        self.0.len()
    }
    fn frames(&self) -> usize {
        self.0[0].len()
    }
    fn droplets_per_box(&self) -> usize {
        self.1
    }
    fn is_sound(&self, droplet: usize) -> bool {
        self.0[droplet].as_flattened().iter().all(|value| value.is_finite())
    }
    fn read(
        &self,
        droplets: Range<usize>,
        frames: Range<usize>,
    ) -> crate::Result<Vec<Vec<Position>>> {
        Ok(self.0[droplets].iter().map(|path| path[frames.clone()].to_vec()).collect())
    }
}

fn measure_run(boxes: &Boxes) -> Measurements {
    let known =
        Known { interval: INTERVAL, speed_and_noise: Some((6.0, 0.5625)), ..Known::default() };
    let method = Method::default();
    measure_ensemble(boxes, None, ChordRule::new(&method, INTERVAL, 0.5, 3.0), known, &method)
        .unwrap()
}

#[test]
fn lags_hold_the_first_ten_frames_and_grow_as_a_logarithm() {
    assert_eq!(lags_up_to(21, 1), [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 12, 14, 16, 18, 20]);
    assert_eq!(lags_up_to(21, 7), [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 14, 21]);
    assert_eq!(lags_up_to(1_000_000_000, 1).len(), 10 + 8 * 16);
}

#[test]
fn gapped_sums_equal_a_search_over_all_pairs() {
    let mut random = generator(5);
    for kept in [0.1, 0.6, 0.95] {
        let path = ABP.path(INTERVAL, 300, &mut random);
        let at: BTreeMap<i64, Position> =
            (-40..).zip(path).filter(|_| random.random::<f64>() < kept).collect();
        let (frames, points): (Vec<i64>, Vec<Position>) = at.iter().unzip();
        let lags = lags_up_to(300, 1);
        let mut summed = TrackSums::new(lags.len());
        summed.add_track(&Track::new(&points, &frames), &lags, 37, &mut Vec::new());
        for (&lag, sums) in lags.iter().zip(&summed.lags) {
            let (lag, last) = (lag as i64, frames[frames.len() - 1]);
            let square = |&end: &i64| Some(square_distance(*at.get(&(end - lag))?, *at.get(&end)?));
            let aligned: Vec<i64> =
                frames.iter().copied().filter(|f| (last - f) % lag == 0).collect();
            let origin = [frames[0] + lag];
            for (sum, ends) in [
                (sums.whole().overlapping, &frames[..]),
                (sums.whole().disjoint, &aligned),
                (sums.origin, &origin),
            ] {
                let squares: Vec<f64> = ends.iter().filter_map(square).collect();
                assert_eq!(sum.count, squares.len() as f64);
                assert!((sum.total - squares.iter().sum::<f64>()).abs() <= 1e-12 * sum.total);
            }
            let corners = aligned.iter().filter(|&&f| square(&f).and(square(&(f - lag))).is_some());
            assert_eq!(sums.whole().cosine.count, corners.clone().count() as f64);
            let is_steady = |start: i64| start >= frames[0] + 37;
            assert_eq!(
                sums.steady().cosine.count,
                corners.filter(|&&end| is_steady(end - 2 * lag)).count() as f64
            );
            let steady = frames.iter().filter(|&&end| is_steady(end - lag)).filter_map(square);
            assert_eq!(sums.steady().overlapping.count, steady.count() as f64);
        }
    }
}

#[test]
fn tracks_read_in_blocks_give_the_sums_of_whole_ones() {
    let boxes = Boxes(paths(ABP, 19, 4321, 0), 1);
    let (lags, rule) =
        (lags_up_to(4321, 1), ChordRule::new(&Method::default(), INTERVAL, 2.0, 3.0));
    let domain = Domain::Box { side: 50.0, boundary: Boundary::Periodic };
    let [whole, blocks] = [5000, 1000].map(|whole_frames| {
        let budget = Budget { usual_points: 9000, most_points: 30_000, whole_frames, thinning: 10 };
        let batches =
            Scan { ensemble: &boxes, lags: &lags, rule, steady_from: 777, domain, budget }
                .batches()
                .unwrap();
        TrackSums::pool(&batches, lags.len())
    });
    assert_eq!((whole.tracks, &whole.chords.spread), (19, &blocks.chords.spread));
    let unthinned = lags.partition_point(|&lag| lag < 100);
    assert_eq!(whole.distances[..unthinned], blocks.distances[..unthinned]);
    assert_eq!(whole.visits, blocks.visits);
    for ((lag, a), b) in lags.iter().zip(&whole.lags).zip(&blocks.lags) {
        let [all, some] = [a.step_products, b.step_products];
        if *lag < 100 {
            assert!(all.count == some.count && (all.mean() - some.mean()).abs() < 1e-12);
            assert!((a.whole().fourths[0] / b.whole().fourths[0] - 1.0).abs() < 1e-12);
        } else {
            assert_eq!(some.count, 19.0 * (all.count / 190.0).ceil(), "{lag}");
        }
        let periods = a
            .periods
            .iter()
            .zip(&b.periods)
            .flat_map(|(a, b)| [(a.disjoint, b.disjoint), (a.cosine, b.cosine)]);
        for (a, b) in periods.chain([(a.origin, b.origin)]) {
            assert!(
                a.count == b.count && (a.total - b.total).abs() < 1e-9 * a.total.abs().max(1.0)
            );
        }
        // Thinning moves the ends of the sum by 10 frames out of 321 or more.
        let tolerance = if *lag < 100 { 1e-12 } else { 0.01 };
        assert!(
            (a.whole().overlapping.mean() / b.whole().overlapping.mean() - 1.0).abs() < tolerance,
            "{lag}"
        );
    }
}

/// Over 400 ensembles, a share has a standard deviation of 2.3% at 68.3% and of 1.1% at 95.4%. The
/// bounds are three of those away.
#[test]
fn intervals_cover_the_true_abp_values_at_their_stated_rate() {
    const ENSEMBLES: u64 = 400;
    let truths = [
        (Quantity::Speed, 6.0),
        (Quantity::Noise, 0.5625),
        (Quantity::TauCalibrated, 1.0),
        (Quantity::TauMsd, 1.0),
        (Quantity::Diffusivity, 36.0 + 0.5625 / 2.0),
        (Quantity::CalibratedRatio, 1.0),
    ];
    let mut scores: BTreeMap<String, Vec<f64>> = BTreeMap::new();
    for seed in 0..ENSEMBLES {
        let measurements = measure_run(&Boxes(paths(ABP, 100, 300, seed), 1));
        let mut score = |name: &str, (value, error): (f64, f64), truth: f64| {
            scores.entry(name.into()).or_default().push((value - truth) / error);
        };
        for (quantity, truth) in truths {
            score(quantity.key(), measurements.get(quantity).or_nan(), truth);
        }
        let lag = measurements.lag[15];
        score("msd", (measurements.msd.value[15], measurements.msd.error[15]), ABP.msd(lag));
        score("ocf", (measurements.ocf.value[15], measurements.ocf.error[15]), ABP.ocf(lag));
    }
    for (name, scores) in scores {
        let within = |limit: f64| {
            scores.iter().filter(|z| z.abs() < limit).count() as f64 / ENSEMBLES as f64
        };
        let (one, two) = (within(1.0), within(2.0));
        assert!((0.61..0.755).contains(&one) && two > 0.92, "{name}: {one} and {two}");
    }
}

#[test]
fn an_abp_winds_and_turns_back_as_its_control_does_and_the_papers_fit_triples_its_tau() {
    let measurements = measure(&paths(ABP, 1000, 400, 1), &Method::default());
    assert!((2.8..3.2).contains(&measurements.get(Quantity::TauOcf).value.unwrap()));
    for quantity in Quantity::CONTROLLED {
        let (data, abp) =
            (measurements.get(quantity).or_nan(), measurements.control(quantity).unwrap().or_nan());
        assert!(
            (data.0 - abp.0).abs() < 3.5 * data.1.hypot(abp.1),
            "{quantity:?}: {data:?} {abp:?}"
        );
    }
}

#[test]
fn a_trackers_error_biases_neither_speed_nor_noise_nor_tau() {
    let blurred = Abp { tracking_variance: 0.02, ..ABP };
    let measurements = measure(&paths(blurred, 1000, 400, 2), &Method::default());
    for (quantity, truth) in
        [(Quantity::Speed, 6.0), (Quantity::Noise, 0.5625), (Quantity::TauCalibrated, 1.0)]
    {
        let (value, error) = measurements.get(quantity).or_nan();
        assert!((value - truth).abs() < 3.5 * error, "{quantity:?}: {value} ± {error}");
    }
}

#[test]
fn copies_within_a_box_do_not_shrink_the_error_and_diverged_tracks_are_left_out() {
    let lone = paths(ABP, 40, 200, 3);
    let mut copies: Vec<Vec<Position>> =
        lone.iter().flat_map(|path| vec![path.clone(); 4]).collect();
    copies.extend(vec![vec![[f64::NAN; 2]; 201]; 4]);
    let (lone, boxed) = (measure_run(&Boxes(lone, 1)), measure_run(&Boxes(copies, 4)));
    assert_eq!(boxed.tracks, 160);
    assert!((lone.msd.error[5] / boxed.msd.error[5] - 1.0).abs() < 1e-9);
}

#[test]
fn what_the_data_cannot_support_is_missing_with_its_reason() {
    let reason = |swimmer, count, steps, quantity| {
        let measurements = measure(&paths(swimmer, count, steps, 4), &Method::default());
        assert_eq!(measurements.get(quantity).value, None, "{quantity:?}");
        measurements.get(quantity).reason.clone().unwrap()
    };
    let (straight, passive) = (Abp { tau: 500.0, ..ABP }, Abp { speed: 0.0, ..ABP });
    for quantity in [Quantity::TauOcf, Quantity::TauCalibrated, Quantity::TauMsd] {
        assert!(reason(straight, 100, 200, quantity).contains("beyond the tracks"));
        assert!(reason(passive, 100, 200, quantity).contains("no ballistic range"));
    }
    assert!(reason(straight, 100, 200, Quantity::Diffusivity).contains("not diffusive"));
    assert!(reason(passive, 100, 200, Quantity::Speed).contains("no ballistic range"));
    for quantity in Quantity::ALL {
        assert!(reason(ABP, 1, 15, quantity).contains("too little data"));
        assert!(!reason(Abp { epsilon: 0.0, ..passive }, 3, 5, quantity).is_empty());
    }
}

#[test]
fn a_passive_particle_has_a_diffusivity_and_one_long_track_has_no_errors() {
    let measurements = measure(&paths(Abp { speed: 0.0, ..ABP }, 200, 300, 6), &Method::default());
    let (value, error) = measurements.get(Quantity::Diffusivity).or_nan();
    assert!((value - 0.5625 / 2.0).abs() < 3.5 * error);

    let alone = measure(&paths(ABP, 1, 20_000, 7), &Method::default());
    let speed = alone.get(Quantity::Speed);
    assert!((speed.value.unwrap() / 6.0 - 1.0).abs() < 0.03 && speed.error.is_none());
    assert!(alone.msd.error.iter().all(|error| error.is_nan()));
}

#[test]
fn a_given_range_replaces_the_rule() {
    let method =
        Method { ocf_range: Some([0.5, 1.0]), msd_range: Some([90.0, 99.0]), ..Method::default() };
    let measurements = measure(&paths(ABP, 50, 300, 8), &method);
    assert_eq!((measurements.ocf_range, measurements.msd_range), (Some([0.5, 1.0]), None));
    assert!(
        measurements.get(Quantity::Diffusivity).reason.as_ref().unwrap().contains("holds 0 lags")
    );
}
