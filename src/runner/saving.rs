//! When a batch's state is worth saving.
//!
//! A batch can always be made again from its seed, so a save only spares time. It is made once it would
//! keep [`WORK_A_SAVE`] times as much as it costs.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

/// Bytes a second. A disk is taken to be this slow for whatever has not been timed on it.
pub(crate) const SLOW_DISK: f64 = 50e6;
/// So saving takes under a twentieth of a run.
const WORK_A_SAVE: f64 = 20.0;
/// Seconds. A save that is this short is always made on a stop: Slurm allows three times as long.
const SHORT_SAVE: f64 = 10.0;

/// What the saves of one job share.
pub(super) struct Saving {
    /// The least time between saves. Zero asks for one at every look, whatever it costs.
    every: Duration,
    /// They share the disk.
    devices: usize,
    past: Mutex<Past>,
}

#[derive(Default)]
struct Past {
    /// The last save that was timed.
    bytes: f64,
    seconds: f64,
    /// Saves that are not on the disk yet.
    under_way: usize,
}

impl Saving {
    pub fn new(every: Duration, devices: usize) -> Self {
        Self { every, devices, past: Mutex::default() }
    }

    fn past(&self) -> MutexGuard<'_, Past> {
        self.past.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn expected_seconds(&self, bytes: u64) -> f64 {
        let (past, bytes) = (self.past(), bytes as f64);
        let known = past.seconds * (bytes / past.bytes).min(1.0);
        (known + (bytes - past.bytes).max(0.0) / SLOW_DISK) * self.devices as f64
    }

    /// `unsaved` is the time that a batch has been stepping since its last save, and `bytes` gives its state's size.
    pub fn is_due(&self, unsaved: Duration, bytes: impl FnOnce() -> u64) -> bool {
        if self.every.is_zero() {
            return true;
        }
        let is_idle = self.past().under_way == 0;
        is_idle
            && unsaved >= self.every
            && unsaved.as_secs_f64() >= WORK_A_SAVE * self.expected_seconds(bytes())
    }

    /// On a stop, a long save is made only if it is quicker than doing the work again.
    pub fn is_worth_stopping_for(&self, unsaved: Duration, bytes: u64) -> bool {
        self.every.is_zero()
            || self.expected_seconds(bytes) <= unsaved.as_secs_f64().max(SHORT_SAVE)
    }

    pub fn begin(&self) {
        self.past().under_way += 1;
    }

    /// `taken` is from the copy's start to the write's end.
    pub fn end(&self, bytes: u64, taken: Duration) {
        let mut past = self.past();
        *past = Past {
            bytes: bytes as f64,
            seconds: taken.as_secs_f64(),
            under_way: past.under_way - 1,
        };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Plays a batch of `duration` seconds on a clock of its own. Returns the saves, and their share of the time.
    fn play(every: u64, duration: u64, disk: f64, bytes_at: impl Fn(f64) -> f64) -> (usize, f64) {
        let saving = Saving::new(Duration::from_secs(every), 1);
        let (mut last, mut saves, mut spent) = (0, 0, 0.0);
        for now in 1..duration {
            let bytes = bytes_at(now as f64);
            if saving.is_due(Duration::from_secs(now - last), || bytes as u64) {
                saving.begin();
                saving.end(bytes as u64, Duration::from_secs_f64(bytes / disk));
                (last, saves, spent) = (now, saves + 1, spent + bytes / disk);
            }
        }
        (saves, spent / (duration as f64 + spent))
    }

    #[test]
    fn saving_takes_under_a_twentieth_of_a_run_on_a_slow_disk() {
        for every in [1, 30] {
            for duration in [20, 100, 3600, 86_400] {
                for bytes in [1e4, 2.7e8, 3.5e9, 8.6e9] {
                    let growing = |now: f64| bytes * (now / duration as f64).sqrt();
                    let shares = [
                        play(every, duration, 50e6, |_| bytes),
                        play(every, duration, 50e6, growing),
                    ];
                    assert!(
                        shares.iter().all(|(_, share)| *share < 0.05),
                        "{bytes} bytes in {duration} s"
                    );
                }
            }
        }
    }

    #[test]
    fn the_pace_follows_the_disk_once_a_save_is_timed() {
        assert_eq!(play(30, 3601, 50e6, |_| 1e6).0, 120);
        // 400 s until the first, and then every 30.
        assert_eq!(play(30, 3600, 2e9, |_| 1e9).0, 107);
        // The first save takes 200 s, where 20 were expected.
        assert!(play(30, 86_400, 5e6, |_| 1e9).1 < 0.05);
    }

    #[test]
    fn no_save_begins_while_one_is_written_and_a_stop_saves_unless_redoing_is_quicker() {
        let (saving, minute) = (Saving::new(Duration::from_secs(30), 1), Duration::from_secs(60));
        saving.begin();
        assert!(!saving.is_due(minute, || 1));
        let worth = |bytes| saving.is_worth_stopping_for(minute, bytes);
        assert!(worth(2 << 30) && !worth(8 << 30));
        assert!(saving.is_worth_stopping_for(Duration::ZERO, 256 << 20));
    }
}
