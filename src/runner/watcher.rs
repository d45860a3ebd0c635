//! How a caller follows and stops a run. The library itself never prints.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crate::{Error, Result};

/// What a run reports to, in memory as on file.
#[derive(Clone, Copy)]
pub struct Watcher<'a> {
    /// Gets the share done, from 0 to 1.
    pub progress: &'a (dyn Fn(f64) + Sync),
    /// Gets each warning as it arises. The summary has them all again.
    pub warn: &'a (dyn Fn(&str) + Sync),
    /// Gets news that needs no action, such as the seed.
    pub note: &'a (dyn Fn(&str) + Sync),
    /// Set it to end the run with [`Error::Interrupted`](crate::Error). One on file saves its state first.
    pub stop: &'a AtomicBool,
}

impl Watcher<'_> {
    /// An error once the job has been asked to stop.
    pub(crate) fn check(&self) -> Result<()> {
        if self.stop.load(Relaxed) { Err(Error::interrupted()) } else { Ok(()) }
    }
}

impl Watcher<'static> {
    /// Hears nothing, and never stops the run.
    pub fn silent() -> Self {
        static NEVER_SET: AtomicBool = AtomicBool::new(false);
        Self { progress: &|_| (), warn: &|_| (), note: &|_| (), stop: &NEVER_SET }
    }
}
