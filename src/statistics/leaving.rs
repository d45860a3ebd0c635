//! A droplet's exit.

use serde::{Deserialize, Serialize};

/// How a droplet left: between `step` and the next, in one of 16 parts of that time.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(from = "(u32, u8, u8)", into = "(u32, u8, u8)")]
pub(crate) struct Leaving {
    pub step: u32,
    pub part: u8,
    pub exit: u8,
}

impl Leaving {
    pub const PARTS: u32 = 16;

    /// The middle of its part, in steps.
    pub fn steps(self) -> f64 {
        f64::from(self.step) + (f64::from(self.part) + 0.5) / f64::from(Self::PARTS)
    }

    /// As a file holds it: the time, or NaN, and the exit's number, or −1.
    pub fn to_stored(leaving: Option<Self>, dt: f64) -> (f64, i64) {
        leaving.map_or((f64::NAN, -1), |left| (left.steps() * dt, left.exit.into()))
    }

    pub fn from_stored(time: f64, exit: f64, dt: f64) -> Option<Self> {
        let (steps, exit) = (time / dt, exit as u8);
        (steps >= 0.0).then(|| Self {
            step: steps as u32,
            part: (steps.fract() * f64::from(Self::PARTS)) as u8,
            exit,
        })
    }

    /// As an engine's state holds it, and shaders/exits.wgsl writes it.
    pub fn from_words([step, detail]: [u32; 2]) -> Option<Self> {
        (step != u32::MAX).then_some(Self { step, part: (detail >> 8) as u8, exit: detail as u8 })
    }

    pub fn to_words(leaving: Option<Self>) -> [u32; 2] {
        leaving.map_or([u32::MAX, 0], |left| {
            [left.step, u32::from(left.part) << 8 | u32::from(left.exit)]
        })
    }
}

impl From<(u32, u8, u8)> for Leaving {
    fn from((step, part, exit): (u32, u8, u8)) -> Self {
        Self { step, part, exit }
    }
}

impl From<Leaving> for (u32, u8, u8) {
    fn from(Leaving { step, part, exit }: Leaving) -> Self {
        (step, part, exit)
    }
}
