//! Settings that say where and how a run is made, and leave its physics alone.

use std::path::PathBuf;
use std::time::Duration;

use super::choices::Backend;
use super::limits;
use super::resolver::Resolver;
use super::settings::Settings;
use super::value::Value;
use crate::Result;

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum DeviceChoice {
    Best,
    All,
    /// Indices or PCI addresses.
    Named(Vec<String>),
}

/// What a runner opens.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Hardware {
    pub backend: Backend,
    pub devices: DeviceChoice,
    pub threads: Option<usize>,
}

#[derive(Debug, Clone)]
pub(crate) struct Launch {
    pub hardware: Hardware,
    pub output: Option<PathBuf>,
    pub overwrite: bool,
    pub resume: bool,
    pub checkpoint_every: Duration,
    pub dry_run: bool,
    /// Where a dry run draws the set-up.
    pub drawing: Option<PathBuf>,
    pub json: bool,
}

impl DeviceChoice {
    fn new(value: Option<&Value>) -> Self {
        match value.map(Value::unwrapped) {
            None => Self::Best,
            Some(Value::Text(text)) if text == "all" => Self::All,
            Some(Value::Text(list)) => Self::Named(list.split(',').map(String::from).collect()),
            Some(Value::List(items)) => Self::Named(items.iter().map(Value::to_string).collect()),
            Some(index) => Self::Named(vec![index.to_string()]),
        }
    }
}

impl Hardware {
    pub fn resolve(settings: &Settings) -> Result<Self> {
        let resolver = &mut Resolver::new(settings)?;
        let devices = DeviceChoice::new(settings.get("device"));
        let backend = match resolver.choice("backend")? {
            backend if devices == DeviceChoice::Best => backend,
            Backend::Auto | Backend::Gpu => Backend::Gpu,
            Backend::Cpu | Backend::Reference => {
                let fix = "it chooses a GPU, but the backend is not gpu: remove one of them";
                return Err(resolver.bad("device", fix));
            }
        };
        let threads =
            settings.has("threads").then(|| resolver.count("threads", 1, 1..=limits::THREADS));
        Ok(Self { backend, devices, threads: threads.transpose()?.map(|count| count as usize) })
    }
}

impl Launch {
    /// The keys that only a run into a file can use.
    pub const FILE_KEYS: [&str; 6] =
        ["output", "overwrite", "resume", "checkpoint_every", "dry_run", "draw"];

    /// Whether a stored config leaves this key out. It does keep the backend, which decides the bits.
    pub(super) fn owns(key: &str) -> bool {
        Self::FILE_KEYS.contains(&key) || ["device", "threads", "json"].contains(&key)
    }

    pub fn resolve(settings: &Settings) -> Result<Self> {
        let resolver = &mut Resolver::new(settings)?;
        Ok(Self {
            hardware: Hardware::resolve(settings)?,
            output: settings.get("output").map(|name| name.to_string().into()),
            overwrite: resolver.switch("overwrite")?,
            resume: resolver.switch("resume")?,
            checkpoint_every: Duration::from_secs_f64(resolver.number(
                "checkpoint_every",
                30.0,
                0.0..=1e9,
            )?),
            dry_run: resolver.switch("dry_run")? || settings.has("draw"),
            drawing: settings.get("draw").map(|name| name.to_string().into()),
            json: resolver.switch("json")?,
        })
    }
}
