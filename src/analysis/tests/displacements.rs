//! The curves beyond the MSD.

use super::*;
use crate::tracks::displacement;

/// ⟨r⁴⟩/2⟨r²⟩² − 1 of an ABP, whose displacement is a swum one plus an independent Gaussian.
fn exact_non_gaussian(Abp { speed, tau, epsilon, .. }: Abp, time: f64) -> f64 {
    let (x, length) = (time / (2.0 * tau), 2.0 * tau * speed);
    let swum_square = 2.0 * length.powi(2) * (x - 1.0 + (-x).exp());
    let fading = (40.0 / 3.0 * x + 392.0 / 9.0) * (-x).exp() - (-4.0 * x).exp() / 18.0;
    let swum_fourth = length.powi(4) * (8.0 * x * x - 30.0 * x + 43.5 - fading);
    let noise = 2.0 * epsilon * time;
    let fourth = swum_fourth + 4.0 * swum_square * noise + 2.0 * noise * noise;
    fourth / (2.0 * (swum_square + noise).powi(2)) - 1.0
}

/// Over 100 ensembles, the mean of a standard score is within ±0.1 and its rms within ±0.07. The bounds are 3.5 of those.
#[test]
fn an_abps_exact_moments_lie_within_the_errors_at_their_stated_rate() {
    const ENSEMBLES: u64 = 100;
    let mut scores: BTreeMap<(&str, usize), Vec<f64>> = BTreeMap::new();
    for seed in 0..ENSEMBLES {
        let found = measure_run(&Boxes(paths(ABP, 100, 200, seed), 1));
        let shape = &found.displacements;
        for frames in [1, 5, 20, 80] {
            let time = frames as f64 * INTERVAL;
            let index = found.lag.iter().position(|lag| (lag - time).abs() < 1e-9).unwrap();
            for (name, curve, exact) in [
                ("non-Gaussian", &shape.non_gaussian, exact_non_gaussian(ABP, time)),
                ("velocity", &shape.velocity_correlation, ABP.velocity_correlation(time, INTERVAL)),
            ] {
                let score = (curve.value[index] - exact) / curve.error[index];
                scores.entry((name, frames)).or_default().push(score);
            }
        }
    }
    for (case, scores) in scores {
        let mean = scores.iter().sum::<f64>() / ENSEMBLES as f64;
        let rms = (scores.iter().map(|score| score * score).sum::<f64>() / ENSEMBLES as f64).sqrt();
        assert!(mean.abs() < 0.35 && (rms - 1.0).abs() < 0.25, "{case:?}: {mean}, {rms}");
    }
}

#[test]
fn a_brownian_particle_has_a_gaussian_van_hove_function() {
    let brownian = Abp { speed: 0.0, ..ABP };
    let found = measure(&paths(brownian, 400, 200, 1), &Method::default()).displacements;
    let lags: Vec<f64> = found.distributions.iter().map(|at| at.lag).collect();
    assert_eq!(lags, [0.1, 0.3, 1.0, 3.0, 10.0]);
    let mut scores = Vec::new();
    for VanHove { lag, edges, density, .. } in &found.distributions {
        let mut total = 0.0;
        for (ring, radii) in edges.windows(2).enumerate() {
            let area = std::f64::consts::PI * (radii[1].powi(2) - radii[0].powi(2));
            let beyond = |radius: f64| (-radius * radius / brownian.msd(*lag)).exp();
            let exact = beyond(radii[0]) - beyond(radii[1]);
            total += density.value[ring] * area;
            // The rings of the far tail hold a few excursions, whose count is not Gaussian.
            if beyond(radii[1]) > 0.01 {
                scores.push((density.value[ring] * area - exact) / (density.error[ring] * area));
            }
        }
        assert!(edges[0] == 0.0 && (total - 1.0).abs() < 1e-12, "{lag}");
    }
    // Some 250 rings, of which neighbours share their pairs: about 60 that are independent, so ±0.09.
    let rms = (scores.iter().map(|score| score * score).sum::<f64>() / scores.len() as f64).sqrt();
    assert!(scores.len() > 200 && (rms - 1.0).abs() < 0.27, "{rms} of {}", scores.len());
}

#[test]
fn few_increments_give_no_shape() {
    let found = measure(&paths(ABP, 2, 320, 0), &Method::default());
    let given = found.displacements.non_gaussian.value.iter().map(|value| value.is_finite());
    assert!(given.eq(found.lag.iter().map(|&lag| lag < 0.35)));
    assert!(found.displacements.distributions.iter().all(|at| at.lag < 0.35));
}

/// Every third frame is saved, a fifth of those are missing, and the droplet often stands still.
#[test]
fn gapped_tracks_give_the_means_of_a_search_over_all_pairs() {
    let mut random = generator(7);
    let rounded = ABP.path(INTERVAL, 3000, &mut random).into_iter().map(|at| at.map(f64::round));
    let at: BTreeMap<i64, Position> =
        (0..).step_by(3).zip(rounded).filter(|_| random.random::<f64>() < 0.8).collect();
    let (frames, points): (Vec<i64>, Vec<Position>) = at.iter().unzip();
    let known = Known { interval: INTERVAL, discarded: Some(0.0), ..Known::default() };
    let found =
        measure_tracks(&[Track::new(&points, &frames)], None, None, known, &Method::default());
    let apart =
        |frame: i64, lag: i64| Some(displacement(*at.get(&frame)?, *at.get(&(frame + lag))?));
    let mean = |values: Vec<f64>| values.iter().sum::<f64>() / values.len() as f64;
    for (lag, distribution) in [3, 9].into_iter().zip(&found.displacements.distributions) {
        let index = lag as usize - 1;
        let squares: Vec<f64> = frames
            .iter()
            .filter_map(|&frame| apart(frame, lag))
            .map(|[x, y]| x * x + y * y)
            .collect();
        let fourth = mean(squares.iter().map(|square| square * square).collect());
        let non_gaussian = fourth / (2.0 * mean(squares.clone()).powi(2)) - 1.0;
        assert!((found.displacements.non_gaussian.value[index] - non_gaussian).abs() < 1e-12);
        let products =
            frames.iter().filter_map(|&frame| apart(frame, 3).zip(apart(frame + lag, 3)));
        let velocity = mean(products.map(|(a, b)| (a[0] * b[0] + a[1] * b[1]) / 0.09).collect());
        assert!(
            (found.displacements.velocity_correlation.value[index] / velocity - 1.0).abs() < 1e-12
        );
        assert_eq!(distribution.pairs, squares.len() as u64);
        for (radii, density) in distribution.edges.windows(2).zip(&distribution.density.value) {
            let inside =
                squares.iter().filter(|square| (radii[0]..radii[1]).contains(&square.sqrt()));
            let area = std::f64::consts::PI * (radii[1].powi(2) - radii[0].powi(2));
            assert!((density * area * squares.len() as f64 - inside.count() as f64).abs() < 1e-6);
        }
    }
    assert_eq!(found.displacements.distributions.len(), 2);
    assert!(found.displacements.velocity_correlation.value[0].is_nan());
}

#[test]
fn a_narrow_peak_keeps_a_narrow_ring_beside_a_stray_pair() {
    let mut straight = paths(Abp { epsilon: 0.0, tau: 1e6, ..ABP }, 20, 100, 0);
    straight[0][100][0] += 50.0;
    let VanHove { edges, density, .. } =
        &measure_run(&Boxes(straight, 1)).displacements.distributions[0];
    assert!(edges.len() == 4 && (0.56..0.6).contains(&edges[1]) && edges[2] < 0.64, "{edges:?}");
    assert!(density.value[0] == 0.0 && density.error[0].is_nan() && density.value[2] < 1e-6);
}

#[test]
fn filtered_tracks_give_none_of_them() {
    let path = &paths(ABP, 1, 1000, 0)[0];
    for is_resampled in [false, true] {
        let known = Known { interval: INTERVAL, measured: true, is_resampled, ..Known::default() };
        let found = measure_tracks(&[Track::gapless(path)], None, None, known, &Method::default());
        assert_eq!(found.displacements.velocity_correlation.value[1].is_nan(), is_resampled);
        let blamed = found.displacements.reasons().filter(|(_, why)| why.contains("resampled"));
        assert_eq!(blamed.count(), if is_resampled { 3 } else { 0 });
    }
}
