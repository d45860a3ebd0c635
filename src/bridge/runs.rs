//! Runs from keywords, into memory or into a file.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use serde_json::{Value as Json, json};

use super::dataset::Contents;
use super::{Keywords, check_files_work};
use crate::api::resolve_in_memory;
use crate::config::{Hardware, Launch, Value};
use crate::error::refuse;
use crate::io::hdf5::Numbers;
use crate::io::{self, run_file};
use crate::runner::{AuditDepth, Job, Runner, Summary, Watcher, hardware_for};
use crate::{Error, Result, Settings};

/// The settings of a run.
pub struct Request {
    /// A config file, or a run to repeat.
    pub config: Option<PathBuf>,
    /// They win over it.
    pub keywords: Keywords,
}

impl Request {
    fn settings(&self) -> Result<Settings> {
        if self.config.is_some() || self.keywords.contains_key("initial_field") {
            check_files_work()?;
        }
        if let Some(key) =
            ["output", "json"].into_iter().find(|key| self.keywords.contains_key(*key))
        {
            refuse!(
                "{key} belongs to the command line. In Python, dropwake.run takes the file's name first, and returns the summary"
            );
        }
        let given = self.keywords.iter().filter(|(_, value)| !value.is_null());
        let flags = given
            .fold(Settings::new(), |settings, (key, value)| settings.with(key, setting(value)));
        Ok(self
            .config
            .as_deref()
            .map_or(Ok(Settings::new()), io::load_settings)?
            .overridden_by(flags))
    }
}

fn setting(value: &Json) -> Value {
    match value {
        Json::Bool(on) => Value::Switch(*on),
        Json::Number(number) => number
            .as_i128()
            .map_or(Value::Number(number.as_f64().unwrap_or(f64::NAN)), Value::Integer),
        Json::String(text) => Value::Text(text.clone()),
        Json::Array(items) => Value::List(items.iter().map(setting).collect()),
        Json::Object(entries) => {
            Value::Table(entries.iter().map(|(name, item)| (name.clone(), setting(item))).collect())
        }
        Json::Null => Value::Text("None".into()),
    }
}

/// Runners stay open, so that a call in a loop opens no device and compiles no shader. Each has the
/// process that opened it: a forked one can neither use nor drop its parent's.
fn runners() -> MutexGuard<'static, Vec<(u32, Hardware, Arc<Runner>)>> {
    static OPEN: Mutex<Vec<(u32, Hardware, Arc<Runner>)>> = Mutex::new(Vec::new());
    OPEN.lock().unwrap_or_else(PoisonError::into_inner)
}

fn runner_for(hardware: Hardware) -> Result<Arc<Runner>> {
    let process = std::process::id();
    if let Some((.., runner)) =
        runners().iter().find(|open| (open.0, &open.1) == (process, &hardware))
    {
        return Ok(Arc::clone(runner));
    }
    let runner = Arc::new(Runner::open(&hardware)?);
    runners().push((process, hardware, Arc::clone(&runner)));
    Ok(runner)
}

/// A whole run in memory, with positions in the type that its file would have.
pub fn simulate(request: &Request, watcher: Watcher) -> Result<Contents> {
    const STREAMING: &str = "dropwake.run";
    let mut settings = request.settings()?;
    // A config file may name an output for the command line.
    for key in Launch::FILE_KEYS.into_iter().filter(|key| !request.keywords.contains_key(*key)) {
        settings = settings.without(&[key]);
    }
    let run = resolve_in_memory(&settings)?;
    let runner = runner_for(hardware_for(&run, &Hardware::resolve(&settings)?))?;
    let made =
        Job::new(&runner, run, AuditDepth::Proportional).and_then(|job| match job.run.store_f64 {
            true => job
                .gather(watcher, STREAMING)
                .map(|frames| (frames.summary.clone(), Contents::of(frames, Numbers::F64))),
            false => job
                .gather(watcher, STREAMING)
                .map(|frames| (frames.summary.clone(), Contents::of(frames, Numbers::F32))),
        });
    // A device that failed stays failed, so the next call opens it afresh.
    if let Err(Error::Failure(_)) = made {
        runners().retain(|(.., open)| !Arc::ptr_eq(open, &runner));
    }
    made.map(|(summary, contents)| {
        warn_of_divergence(&summary, watcher);
        contents
    })
}

/// A run into a file. Returns the JSON of `dropwake run`.
pub fn run(request: &Request, output: &Path, watcher: Watcher) -> Result<Json> {
    check_files_work()?;
    let settings = request.settings()?;
    let launch = Launch { output: Some(output.to_owned()), ..Launch::resolve(&settings)? };
    if launch.dry_run {
        let forecast = run_file::forecast(&settings, &launch)?;
        forecast.warnings.iter().for_each(|warning| (watcher.warn)(warning));
        return Ok(json!(forecast));
    }
    let summary = run_file::run_to_file(&settings, &launch, output, watcher)?;
    warn_of_divergence(&summary, watcher);
    Ok(summary.json(output))
}

/// The command fails here. A caller in Python needs the result, which holds the valid points too.
fn warn_of_divergence(summary: &Summary, watcher: Watcher) {
    summary.divergence().iter().for_each(|message| (watcher.warn)(message));
}
