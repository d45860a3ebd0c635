//! Long work goes on a thread of its own, while Python's thread waits without the GIL and looks for Ctrl-C.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use dropwake::Error;
use dropwake::bridge::Watcher;
use pyo3::exceptions::{PyKeyboardInterrupt, PyRuntimeError, PyValueError};
use pyo3::prelude::*;

const BETWEEN_LOOKS: Duration = Duration::from_millis(50);
/// After Ctrl-C, work with nothing to save is left to end by itself once this has passed.
const PATIENCE: Duration = Duration::from_millis(200);
/// That of a program's main thread, on which the command compiles its shaders.
const STACK_BYTES: usize = 8 << 20;

/// Runs `work`, and turns its error or its panic into an exception.
pub fn guarded<T>(work: impl FnOnce() -> dropwake::Result<T>) -> PyResult<T> {
    match catch_unwind(AssertUnwindSafe(work)) {
        Ok(Ok(value)) => Ok(value),
        Ok(Err(Error::Input(message))) => Err(PyValueError::new_err(message)),
        Ok(Err(Error::Interrupted(message))) => Err(PyKeyboardInterrupt::new_err(message)),
        Ok(Err(failure)) => Err(PyRuntimeError::new_err(failure.to_string())),
        Err(panic) => {
            let cause = panic
                .downcast_ref::<String>()
                .map(String::as_str)
                .or(panic.downcast_ref::<&str>().copied());
            Err(PyRuntimeError::new_err(format!(
                "dropwake has a bug: {}. Please report it",
                cause.unwrap_or("no message")
            )))
        }
    }
}

/// What becomes of work that is interrupted.
#[derive(Clone, Copy, PartialEq)]
pub enum OnInterrupt {
    Abandon,
    /// Only a second Ctrl-C cuts that short.
    WaitForSave,
}

#[derive(Default)]
struct News {
    stop: AtomicBool,
    /// The bits of the share that is done.
    share: AtomicU64,
    /// Each with the observer's method that takes it.
    messages: Mutex<Vec<(&'static str, String)>>,
}

impl News {
    fn add(&self, method: &'static str, message: &str) {
        self.messages.lock().unwrap_or_else(PoisonError::into_inner).push((method, message.into()));
    }

    fn pass_messages(&self, observer: &Bound<PyAny>) -> PyResult<()> {
        let messages =
            std::mem::take(&mut *self.messages.lock().unwrap_or_else(PoisonError::into_inner));
        messages
            .into_iter()
            .try_for_each(|(method, message)| observer.call_method1(method, (message,)).map(drop))
    }

    fn pass_on(&self, observer: &Bound<PyAny>) -> PyResult<()> {
        observer.py().check_signals()?;
        self.pass_messages(observer)?;
        observer.call_method1("advance", (f64::from_bits(self.share.load(Relaxed)),)).map(drop)
    }
}

/// `observer` has the methods `warn`, `note` and `advance`. An exception from any stops the work too.
pub fn watched<T: Send + 'static>(
    observer: &Bound<PyAny>,
    on_interrupt: OnInterrupt,
    work: impl FnOnce(Watcher) -> dropwake::Result<T> + Send + 'static,
) -> PyResult<T> {
    let py = observer.py();
    let news = Arc::new(News::default());
    let shared = Arc::clone(&news);
    let (sender, mut outcome) = mpsc::channel();
    std::thread::Builder::new().stack_size(STACK_BYTES).spawn(move || {
        let watcher = Watcher {
            progress: &|share| shared.share.store(share.to_bits(), Relaxed),
            warn: &|warning| shared.add("warn", warning),
            note: &|line| shared.add("note", line),
            stop: &shared.stop,
        };
        drop(sender.send(guarded(|| work(watcher))));
    })?;
    let mut wait = || {
        let outcome = &mut outcome;
        match py.detach(move || outcome.recv_timeout(BETWEEN_LOOKS)) {
            Err(RecvTimeoutError::Timeout) => None,
            ended => {
                Some(ended.unwrap_or_else(|cause| Err(PyRuntimeError::new_err(cause.to_string()))))
            }
        }
    };
    let interruption = loop {
        if let Some(result) = wait() {
            return news.pass_messages(observer).and(result);
        }
        if let Err(exception) = news.pass_on(observer) {
            break exception;
        }
    };
    news.stop.store(true, Relaxed);
    let since = Instant::now();
    while on_interrupt == OnInterrupt::WaitForSave || since.elapsed() < PATIENCE {
        let is_interrupt = |exception: &PyErr| exception.is_instance_of::<PyKeyboardInterrupt>(py);
        match wait() {
            // Its message says how to resume.
            Some(Err(stopped)) if is_interrupt(&stopped) && is_interrupt(&interruption) => {
                return Err(stopped);
            }
            Some(_) => break,
            None => py.check_signals()?,
        }
    }
    Err(interruption)
}
