//! The fits. Each takes (lag, value) pairs, and gives NaN where it has no solution.

use nalgebra::{DMatrix, DVector};

use super::abp::Abp;
use crate::theory::abp_msd;

/// What the camera adds to the MSD.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Camera {
    None,
    /// A tracker's error, and the blur of this exposure.
    Exposed(f64),
    /// A constant of either sign.
    Unknown,
}

/// Averaging positions over an exposure e turns f(t) into ∫₀¹ (1 − x)[f(t + ex) + f(t − ex) − 2f(ex)] dx.
/// Gauss's two points for that weight are exact up to cubics.
fn blurred(msd: impl Fn(f64) -> f64, lag: f64, exposure: f64) -> f64 {
    if exposure == 0.0 {
        return msd(lag);
    }
    let term = |root: f64| {
        let shift = exposure * (4.0 - root) / 10.0;
        (9.0 + root) / 36.0 * (msd(lag + shift) + msd(lag - shift) - 2.0 * msd(shift))
    };
    term(6f64.sqrt()) + term(-6f64.sqrt())
}

/// Fits MSD = V²t²·f(t/τ) + 2εt + 4σ², the ABP's law, by relative least squares.
///
/// f lets the paths turn, which would otherwise lower V. The tracker's variance σ² is fitted only if
/// there was a camera. At each τ the problem is linear, so only τ is searched for.
pub(super) fn swimmer(msd: &[(f64, f64)], camera: Camera) -> Abp {
    let (end, scale) = msd[msd.len() - 1];
    let exposure = if let Camera::Exposed(time) = camera { time / end } else { 0.0 };
    let solve = |turning: f64| {
        let rows = msd.iter().map(|&(lag, value)| {
            let t = lag / end;
            let swimming = blurred(|t| abp_msd(t, 1.0, 1.0 / turning, 0.0), t, exposure);
            [swimming, 2.0 * (t - exposure / 3.0), 4.0].map(|term| term * scale / value)
        });
        non_negative_fit(rows, camera)
    };
    // end/τ is searched through its root, which resolves slow turning finely.
    let turning = minimum(0.0, 4.0, |root| solve(root * root).1).powi(2);
    let [speed_squared, epsilon, variance] = solve(turning).0.map(|weight| weight * scale);
    Abp {
        speed: speed_squared.sqrt() / end,
        tau: end / turning,
        epsilon: epsilon / end,
        tracking_variance: variance - epsilon * exposure / 6.0,
    }
}

/// The speed and the noise of MSD = 2εt + V²t² + bt³ + ct⁴, with a constant if there was a camera.
/// At the first lags that holds however the paths turn. It needs a lag more than it has terms.
pub(super) fn power_series(msd: &[(f64, f64)], camera: Camera) -> Abp {
    let terms = if camera == Camera::None { 4 } else { 5 };
    let Some(msd) = msd.get(..=terms) else { return Abp::UNKNOWN };
    let end = msd[terms].0;
    let exposure = if let Camera::Exposed(time) = camera { time / end } else { 0.0 };
    let rows = DMatrix::from_fn(msd.len(), terms, |row, term| {
        let power = |t: f64| t.abs().powi(term as i32 + 1);
        let size = if term == 4 { 1.0 } else { blurred(power, msd[row].0 / end, exposure) };
        size / msd[row].1
    });
    let (q, r) = rows.qr().unpack();
    let weights = r.solve_upper_triangular(&q.tr_mul(&DVector::from_element(msd.len(), 1.0)));
    weights.map_or(Abp::UNKNOWN, |weights| Abp {
        speed: weights[1].max(0.0).sqrt() / end,
        epsilon: weights[0] / (2.0 * end),
        ..Abp::UNKNOWN
    })
}

/// The weights w ≥ 0 that minimise Σ (row·w − 1)², and that minimum less a constant.
fn non_negative_fit(rows: impl Iterator<Item = [f64; 3]>, camera: Camera) -> ([f64; 3], f64) {
    let mut normal = [[0.0; 4]; 3];
    for row in rows {
        for (equation, term) in normal.iter_mut().zip(row) {
            let products = [row[0] * term, row[1] * term, row[2] * term, term];
            equation.iter_mut().zip(products).for_each(|(sum, product)| *sum += product);
        }
    }
    // The constrained minimum is the best of the free minima over each subset of the weights.
    let subsets = [[true, false, false], [true, true, false], [true, false, true], [true; 3]];
    let fits = subsets.into_iter().filter(|free| camera != Camera::None || !free[2]).map(|free| {
        let mut system = normal;
        for pivot in (0..3).filter(|&pivot| free[pivot]) {
            let unit = system[pivot].map(|entry| entry / system[pivot][pivot]);
            for row in &mut system {
                *row = std::array::from_fn(|column| row[column] - row[pivot] * unit[column]);
            }
            system[pivot] = unit;
        }
        let weights: [f64; 3] = std::array::from_fn(|i| if free[i] { system[i][3] } else { 0.0 });
        (weights, -(0..3).map(|i| weights[i] * normal[i][3]).sum::<f64>())
    });
    let bounded = if camera == Camera::Unknown { 2 } else { 3 };
    let allowed =
        fits.filter(|(weights, _)| weights[..bounded].iter().all(|&weight| weight >= 0.0));
    allowed.min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or(([f64::NAN; 3], f64::INFINITY))
}

/// Σ w·t·exp(−t/τ)·gap(t), which is zero where a least-squares fit of exp(−t/τ) is best. The weight
/// w is the span of lags that a point stands for, so sparse lags fit as every lag would.
fn ocf_gradient(ocf: &[(f64, f64)], tau: f64, gap: impl Fn(f64, f64) -> f64) -> f64 {
    let term = |(index, &(lag, value)): (usize, &(f64, f64))| {
        let (before, after) = (index.saturating_sub(1), (index + 1).min(ocf.len() - 1));
        let weight = (ocf[after].0 - ocf[before].0) / (after - before) as f64;
        weight * lag * (-lag / tau).exp() * gap(lag, value)
    };
    ocf.iter().enumerate().map(term).sum()
}

/// The paper's τ: the least-squares fit of exp(−Δ/τ) to the OCF.
pub(super) fn tau_ocf(ocf: &[(f64, f64)]) -> f64 {
    let gradient = |tau: f64| ocf_gradient(ocf, tau, |lag, value| (-lag / tau).exp() - value);
    rising_root(ocf[ocf.len() - 1].0, gradient)
}

/// The τ at which the OCF of `swimmer`, fitted on the same lags, also gives `tau_ocf`.
pub(super) fn tau_calibrated(ocf: &[(f64, f64)], tau_ocf: f64, swimmer: Abp) -> f64 {
    rising_root(tau_ocf / 3.0, |tau| {
        let abp = Abp { tau, ..swimmer };
        ocf_gradient(ocf, tau_ocf, |lag, _| abp.ocf(lag) - (-lag / tau_ocf).exp())
    })
}

/// The τ at which the MSD of `swimmer` rises by `rise` from one lag to the other. For lags far
/// beyond τ this is the paper's slope, 4V²τ + 2ε.
pub(super) fn tau_msd([from, to]: [f64; 2], rise: f64, swimmer: Abp) -> f64 {
    rising_root(to / 10.0, |tau| {
        let abp = Abp { tau, ..swimmer };
        abp.msd(to) - abp.msd(from) - rise
    })
}

/// The positive root of a function that rises through it, within a factor 10⁶ of `guess`.
fn rising_root(guess: f64, function: impl Fn(f64) -> f64) -> f64 {
    let sample = |x: f64| (x, function(x));
    let mut old = sample(guess);
    let factor = if old.1 > 0.0 { 0.5 } else { 2.0 };
    let mut new = sample(guess * factor);
    for _ in 0..20 {
        if (old.1 > 0.0) == (new.1 > 0.0) {
            (old, new) = (new, sample(new.0 * factor));
        }
    }
    if (old.1 > 0.0) == (new.1 > 0.0) || (old.1 + new.1).is_nan() {
        return f64::NAN;
    }
    // False position, with the Illinois rule against an end that sticks.
    for _ in 0..60 {
        let next = sample(new.0 - new.1 / (new.1 - old.1) * (new.0 - old.0));
        if (next.0 / new.0 - 1.0).abs() < 1e-10 {
            return next.0;
        }
        old = if (next.1 > 0.0) == (new.1 > 0.0) { (old.0, old.1 / 2.0) } else { new };
        new = next;
    }
    new.0
}

/// The lowest point of `function`: a scan, then golden sections around its best node.
fn minimum(low: f64, high: f64, function: impl Fn(f64) -> f64) -> f64 {
    const NODES: i32 = 12;
    const GOLDEN: f64 = 0.381_966_011_250_105;
    let spacing = (high - low) / f64::from(NODES);
    let nodes = (0..NODES).map(|node| low + spacing * (f64::from(node) + 0.5));
    let samples = nodes.map(|x| (x, function(x)));
    let mut best = samples.min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or((low, f64::NAN));
    let (mut near, mut far) = ((best.0 - spacing).max(low), (best.0 + spacing).min(high));
    for _ in 0..24 {
        if (near - best.0).abs() > (far - best.0).abs() {
            (near, far) = (far, near);
        }
        let x = best.0 + GOLDEN * (far - best.0);
        let value = function(x);
        if value < best.1 { (near, best) = (best.0, (x, value)) } else { far = x }
    }
    best.0
}

#[cfg(test)]
mod tests {
    use super::*;

    const TRUTH: Abp = Abp { speed: 30.0, tau: 0.7, epsilon: 4.0, tracking_variance: 0.2 };

    fn sampled(function: impl Fn(f64) -> f64) -> Vec<(f64, f64)> {
        [0.04, 0.08, 0.12, 0.2, 0.4, 0.6, 1.0, 1.6].map(|lag| (lag, function(lag))).to_vec()
    }

    #[test]
    fn the_exact_msd_gives_back_every_parameter() {
        let fit = swimmer(&sampled(|lag| TRUTH.msd(lag)), Camera::Exposed(0.0));
        let ratios =
            [fit.speed / 30.0, fit.tau / 0.7, fit.epsilon / 4.0, fit.tracking_variance / 0.2];
        // 24 golden sections leave 1e-5 of the scan's spacing, and ε is the most sensitive.
        assert!(ratios.iter().all(|ratio| (ratio - 1.0).abs() < 1e-3), "{fit:?}");
        let tau = tau_msd([2.0, 6.0], TRUTH.msd(6.0) - TRUTH.msd(2.0), TRUTH);
        assert!((tau / 0.7 - 1.0).abs() < 1e-8);
    }

    #[test]
    fn the_series_gives_the_speed_of_a_swimmer_that_circles() {
        // Over the six lags it turns by 0.6 radians, and the term in t⁶ is 0.6⁴/360 of that in t².
        let circling = |lag: f64| (2.0 * 3.0 * (lag / 2.0).sin()).powi(2) + 2.0 * 0.5 * lag + 0.04;
        let msd: Vec<_> =
            (1..=6).map(|lag| 0.1 * f64::from(lag)).map(|lag| (lag, circling(lag))).collect();
        let fit = power_series(&msd, Camera::Exposed(0.0));
        assert!(
            (fit.speed / 3.0 - 1.0).abs() < 4e-3 && (fit.epsilon / 0.5 - 1.0).abs() < 0.02,
            "{fit:?}"
        );
    }

    #[test]
    fn calibration_undoes_the_papers_fit() {
        assert!((tau_ocf(&sampled(|lag| (-lag / 0.9).exp())) / 0.9 - 1.0).abs() < 1e-8);
        let ocf = sampled(|lag| TRUTH.ocf(lag));
        assert!((tau_calibrated(&ocf, tau_ocf(&ocf), TRUTH) / 0.7 - 1.0).abs() < 1e-8);
    }

    #[test]
    fn a_rise_beyond_straight_swimming_has_no_tau() {
        assert!(tau_msd([1.0, 2.0], 1e4, TRUTH).is_nan());
    }
}
