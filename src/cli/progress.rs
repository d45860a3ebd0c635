//! Progress on standard error: a bar on a terminal, and otherwise an occasional plain line.

use std::io::IsTerminal;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{HumanDuration, ProgressBar, ProgressStyle};

use super::output;
use crate::runner::Watcher;

const TICKS: f64 = 10_000.0;
const FIRST_LINE: Duration = Duration::from_secs(5);
const LONGEST_SILENCE: Duration = Duration::from_secs(300);

pub(super) struct Progress {
    bar: ProgressBar,
    began: Instant,
    /// When the next plain line is due, counted from the start.
    next_line: Mutex<Duration>,
}

impl Progress {
    pub fn new() -> Self {
        let style =
            ProgressStyle::with_template("{bar:40} {percent:>3}%  {elapsed} so far, {eta} left")
                .unwrap_or_else(|_| ProgressStyle::default_bar());
        let bar = if std::io::stderr().is_terminal() {
            ProgressBar::new(TICKS as u64).with_style(style)
        } else {
            ProgressBar::hidden()
        };
        Self { bar, began: Instant::now(), next_line: Mutex::new(FIRST_LINE) }
    }

    /// Shows the progress and the warnings of `work`.
    pub fn watching<T>(work: impl FnOnce(Watcher) -> T) -> T {
        let progress = Self::new();
        work(Watcher {
            progress: &|share| progress.set(share),
            warn: &|warning| progress.interject(|| output::warn(warning)),
            note: &|line| progress.interject(|| output::note(line)),
            ..Watcher::silent()
        })
    }

    pub fn set(&self, share: f64) {
        self.bar.set_position((share * TICKS) as u64);
        let (elapsed, mut next_line) =
            (self.began.elapsed(), self.next_line.lock().unwrap_or_else(PoisonError::into_inner));
        if self.bar.is_hidden() && elapsed >= *next_line {
            *next_line = elapsed + elapsed.min(LONGEST_SILENCE);
            output::note(&format!("{:.0}% done after {}", 100.0 * share, HumanDuration(elapsed)));
        }
    }

    /// Prints above the bar.
    pub fn interject(&self, print: impl FnOnce()) {
        self.bar.suspend(print);
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
