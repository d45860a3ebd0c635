//! Settings that say where and how a run is made, and leave its physics alone.

use std::path::PathBuf;
use std::time::Duration;

use super::values::Reading;
use super::{Settings, limits};
use crate::Result;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Backend {
    Auto,
    Gpu,
    Cpu,
    Reference,
}

#[derive(Debug, Clone)]
pub(crate) struct Launch {
    pub backend: Backend,
    pub device: Option<String>,
    pub threads: Option<usize>,
    pub output: Option<PathBuf>,
    pub overwrite: bool,
    pub resume: bool,
    pub checkpoint_every: Duration,
    pub dry_run: bool,
    pub json: bool,
}

impl Backend {
    const NAMES: [(&str, Self); 4] = [
        ("auto", Self::Auto),
        ("gpu", Self::Gpu),
        ("cpu", Self::Cpu),
        ("reference", Self::Reference),
    ];

    pub fn name(self) -> &'static str {
        Self::NAMES[self as usize].0
    }

    pub(super) fn read(reading: &mut Reading) -> Result<Self> {
        reading.choice("backend", &Self::NAMES)
    }
}

impl Launch {
    /// The keys that a stored config leaves out. It does keep the backend, which decides the bits.
    pub const KEYS: [&str; 8] = [
        "device",
        "threads",
        "output",
        "overwrite",
        "resume",
        "checkpoint_every",
        "dry_run",
        "json",
    ];

    pub fn resolve(settings: &Settings) -> Result<Self> {
        let reading = &mut Reading::new(settings)?;
        let device = settings.get("device").map(str::to_string);
        let backend = match Backend::read(reading)? {
            Backend::Auto if device.is_some() => Backend::Gpu,
            Backend::Cpu | Backend::Reference if device.is_some() => {
                return Err(reading.bad(
                    "device",
                    "it chooses a GPU, but the backend is not gpu: remove one of them",
                ));
            }
            backend => backend,
        };
        let threads = settings
            .has("threads")
            .then(|| reading.count("threads", 1, 1..=limits::THREADS))
            .transpose()?;
        Ok(Self {
            backend,
            device,
            threads: threads.map(|count| count as usize),
            output: settings.get("output").map(PathBuf::from),
            overwrite: reading.switch("overwrite")?,
            resume: reading.switch("resume")?,
            checkpoint_every: Duration::from_secs_f64(reading.number(
                "checkpoint_every",
                30.0,
                0.0..=1e9,
            )?),
            dry_run: reading.switch("dry_run")?,
            json: reading.switch("json")?,
        })
    }
}
