//! Swimmers with no memory, which a test for one must not accuse.

use std::f64::consts::TAU;

use rand::RngExt;
use rand::rngs::StdRng;

use crate::camera::{Experiment, normal};

pub const KINDS: [&str; 5] =
    ["active Brownian", "run-and-tumble", "circling", "unequal speeds", "in a round dish"];
const STEPS_A_FRAME: usize = 5;

/// One data set as `[frame][track]`. Its speed, noise and persistence are drawn, and so is whatever marks its kind.
/// That is one of [`KINDS`], "among pillars" or "wandering curvature".
pub fn film(kind: &str, camera: &Experiment, random: &mut StdRng) -> Vec<[f64; 2]> {
    let mut spread = |low: f64, high: f64| low * (high / low).powf(random.random());
    let (mean_speed, epsilon, dt) =
        (spread(3.0, 10.0), spread(0.05, 0.8), camera.frame_time / STEPS_A_FRAME as f64);
    let tau = if ["run-and-tumble", "circling", "wandering curvature"].contains(&kind) {
        spread(3.0, 100.0)
    } else {
        spread(0.5, 5.0)
    };
    let tumbles = if kind == "run-and-tumble" { spread(0.2, 2.0) } else { 0.0 };
    let turning = if kind == "circling" { mean_speed / spread(2.0, 15.0) } else { 0.0 };
    let dish = match kind {
        "in a round dish" => spread(12.0, 60.0),
        "among pillars" => 25.0,
        _ => f64::INFINITY,
    };
    let wandering = if kind == "wandering curvature" { spread(0.5, 1.5) } else { 0.0 };
    let pillars: Vec<[f64; 2]> = (0..if kind == "among pillars" { 12 } else { 0 })
        .map(|_| [(); 2].map(|()| 0.7 * dish * random.random_range(-1.0..1.0)))
        .collect();
    // Circlers share a hand or do not, and a wall turns swimmers or lets them slide.
    let variant = random.random_bool(0.5);
    let mut seen = vec![[0.0; 2]; camera.frames * camera.tracks];
    for track in 0..camera.tracks {
        let speed =
            mean_speed * if kind == "unequal speeds" { random.random_range(0.4..1.6) } else { 1.0 };
        let mut turning = turning
            * if variant { 1.0 } else { random.random_range(0.7..1.3) * [-1.0, 1.0][track % 2] };
        let (mut heading, bearing, distance) = (
            TAU * random.random::<f64>(),
            TAU * random.random::<f64>(),
            dish.min(100.0) * random.random::<f64>().sqrt(),
        );
        let [mut x, mut y] = [distance * bearing.cos(), distance * bearing.sin()];
        for frame in 0..camera.frames {
            for _ in 0..STEPS_A_FRAME {
                heading += turning * dt + (dt / tau).sqrt() * normal(random);
                if wandering > 0.0 {
                    // It keeps its value for ten units of time.
                    turning +=
                        -turning * dt / 10.0 + wandering * (dt / 5.0).sqrt() * normal(random);
                }
                for pillar in &pillars {
                    let [u, v] = [x - pillar[0], y - pillar[1]];
                    let push = 3.0 * dt * (-(u * u + v * v) / 8.0).exp();
                    heading += push * (heading.cos() * v - heading.sin() * u);
                    [x, y] = [x + push * u, y + push * v];
                }
                if random.random_bool(tumbles * dt) {
                    heading += random.random_range(-0.5..0.5) * TAU;
                }
                x += speed * heading.cos() * dt + (epsilon * dt).sqrt() * normal(random);
                y += speed * heading.sin() * dt + (epsilon * dt).sqrt() * normal(random);
                if let outside @ 0.0.. = x.hypot(y) / dish - 1.0 {
                    let outward = y.atan2(x);
                    if variant && (heading - outward).cos() > 0.0 {
                        heading = 2.0 * outward - heading + TAU / 2.0;
                    }
                    [x, y] = [x, y].map(|at| at * (1.0 - outside) / (1.0 + outside));
                }
            }
            seen[frame * camera.tracks + track] =
                [x, y].map(|at| at + camera.tracking_error * normal(random));
        }
    }
    seen
}
