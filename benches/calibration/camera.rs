//! Synthetic experiments: Euler's paths at the default step, as a camera and a tracker would give them.

use dropwake::Settings;
use dropwake::bridge::{self, Array, HeldTable, Input, Task, Watcher};
use rand::RngExt;
use rand::rngs::StdRng;
use serde_json::{Map, Value, json};

const DT: f64 = 0.00125;

pub fn normal(random: &mut StdRng) -> f64 {
    (-2.0 * (1.0 - random.random::<f64>()).ln()).sqrt()
        * (std::f64::consts::TAU * random.random::<f64>()).cos()
}

/// In radii and the model's unit of time.
#[derive(Debug, Clone)]
pub struct Experiment {
    /// The swimmer, as a config.
    pub swimmer: String,
    /// The time that it swims before its track begins.
    pub age: f64,
    pub tracks: usize,
    pub frames: usize,
    pub frame_time: f64,
    pub tracking_error: f64,
    /// The share of a frame for which the shutter is open.
    pub exposure: f64,
    /// Whether tracks end early, by up to half, and miss one frame in 50.
    pub is_ragged: bool,
}

impl Experiment {
    /// 64 whole tracks of 250 frames, with no blur.
    pub fn usual(swimmer: &str) -> Self {
        Self {
            swimmer: swimmer.into(),
            age: 10.0,
            tracks: 64,
            frames: 250,
            frame_time: 0.1,
            tracking_error: 0.02,
            exposure: 0.0,
            is_ragged: false,
        }
    }

    fn open_steps(&self) -> usize {
        (self.exposure * self.frame_time / DT).round() as usize
    }

    /// As `[frame][track]`, with NaN where a droplet was not seen.
    pub fn film(&self, random: &mut StdRng) -> Vec<[f64; 2]> {
        let steps = (self.frame_time / DT).round() as usize;
        let open = self.open_steps();
        let samples = if open > 0 { steps } else { 1 };
        let before = (self.age / self.frame_time).round() as usize;
        let mut seen = vec![[f64::NAN; 2]; self.frames * self.tracks];
        // Blur needs every step, which fits in memory for a few tracks at a time.
        let all: Vec<usize> = (0..self.tracks).collect();
        for some in all.chunks(32) {
            let settings = Settings::from_toml(&self.swimmer)
                .unwrap()
                .set("backend", "cpu")
                .set("trajectories", some.len())
                .set("seed", random.random::<u64>());
            let timed = settings
                .set("save_every", (steps / samples) as f64 * DT)
                .set("duration", ((before + self.frames) * steps) as f64 * DT);
            let paths = dropwake::simulate(&timed).unwrap();
            for (column, &track) in some.iter().enumerate() {
                let last = if self.is_ragged {
                    random.random_range(self.frames / 2..=self.frames)
                } else {
                    self.frames
                };
                for frame in 0..last {
                    let at = |sample: usize, axis: usize| {
                        paths.positions()
                            [((before + frame) * samples + sample) * some.len() + column][axis]
                    };
                    let blurred = |axis| {
                        if open == 0 {
                            at(0, axis)
                        } else {
                            (0..open)
                                .map(|sample| at(sample, axis) + at(sample + 1, axis))
                                .sum::<f64>()
                                / (2 * open) as f64
                        }
                    };
                    if !(self.is_ragged && random.random_ratio(1, 50)) {
                        seen[frame * self.tracks + track] =
                            [0, 1].map(|axis| blurred(axis) + self.tracking_error * normal(random));
                    }
                }
            }
        }
        seen
    }

    /// What `dropwake fit --json` prints for these positions, with these further flags.
    pub fn fit(&self, seen: &[[f64; 2]], flags: Value) -> dropwake::Result<Value> {
        let mut all = json!({ "radius": 1, "frame_time": self.frame_time, "exposure": self.open_steps() as f64 * DT }).as_object().unwrap().clone();
        all.extend(flags.as_object().unwrap().clone());
        let array = Array {
            shape: vec![self.frames, self.tracks, 2],
            values: seen.as_flattened().to_vec(),
            is_column_major: false,
        };
        Ok(bridge::examine(
            Task::Fit,
            Input::Table(HeldTable::Array(array)),
            &keywords(&all),
            Watcher::silent(),
        )?
        .json())
    }
}

fn keywords(flags: &Map<String, Value>) -> Vec<(String, bridge::Value)> {
    let typed = |value: &Value| match value {
        Value::Object(entries) => bridge::Value::Table(keywords(entries)),
        Value::String(word) => bridge::Value::Text(word.clone()),
        number => bridge::Value::Text(number.to_string()),
    };
    flags.iter().map(|(name, value)| (name.clone(), typed(value))).collect()
}

/// Whether an interval holds the truth. An end that is null holds anything.
pub fn covers(interval: &Value, truth: f64) -> bool {
    interval["low"].as_f64().is_none_or(|low| low <= truth)
        && interval["high"].as_f64().is_none_or(|high| truth <= high)
}

/// The standard error of the logarithm that an interval stands for.
pub fn log_error(interval: &Value) -> Option<f64> {
    Some((interval["high"].as_f64()? / interval["low"].as_f64()?).ln() / (2.0 * 1.96))
}
