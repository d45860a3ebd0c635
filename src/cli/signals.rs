//! What a signal does. A run saves its state and stops. Any other command ends at once, and neither
//! leaves a temporary file.

use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::{Duration, Instant};

use signal_hook::consts::{SIGINT, SIGTERM};

use crate::io::temporary;

/// `timeout` and some launchers send each signal twice, faster than anyone presses Ctrl-C again.
const ECHO: Duration = Duration::from_millis(50);

static SAVES: AtomicBool = AtomicBool::new(false);
static STOP: AtomicBool = AtomicBool::new(false);

/// From now on a signal sets this flag, and only a second Ctrl-C ends the process.
pub(super) fn stop_flag() -> &'static AtomicBool {
    SAVES.store(true, SeqCst);
    &STOP
}

pub(super) fn watch() {
    // Unwatched, a signal still ends the process, and a run's last checkpoint still stands.
    let (sender, ready) = std::sync::mpsc::channel::<()>();
    let _ = std::thread::Builder::new().stack_size(1 << 17).spawn(move || {
        let (signals, mut first_interrupt) = (arrivals(), None);
        drop(sender);
        for signal in signals.into_iter().flatten() {
            let insists = signal == SIGINT
                && first_interrupt.get_or_insert_with(Instant::now).elapsed() > ECHO;
            if insists || !SAVES.load(SeqCst) {
                temporary::remove_all_and(|| {
                    let _ = signal_hook::low_level::emulate_default_handler(signal);
                    signal_hook::low_level::exit(128 + signal)
                });
            }
            STOP.store(true, SeqCst);
        }
    });
    let _ = ready.recv();
}

#[cfg(unix)]
fn arrivals() -> Option<impl Iterator<Item = i32>> {
    use signal_hook::consts::{SIGHUP, SIGXFSZ};
    // SAFETY: a zeroed sigaction is valid, and with no new action the call only reads the old one.
    let under_nohup = unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(SIGHUP, std::ptr::null(), &mut action) == 0
            && action.sa_sigaction == libc::SIG_IGN
    };
    let watched = [SIGINT, SIGTERM, SIGXFSZ].into_iter().chain((!under_nohup).then_some(SIGHUP));
    let mut signals = signal_hook::iterator::Signals::new(watched).ok()?;
    // Past a file size limit, a write should fail with a message and not end the process.
    Some(std::iter::from_fn(move || signals.forever().find(|&signal| signal != SIGXFSZ)))
}

#[cfg(not(unix))]
fn arrivals() -> Option<impl Iterator<Item = i32>> {
    let latest = std::sync::Arc::new(std::sync::atomic::AtomicUsize::new(0));
    for signal in [SIGINT, SIGTERM] {
        signal_hook::flag::register_usize(signal, latest.clone(), signal as usize).ok()?;
    }
    let look = move || {
        std::thread::sleep(ECHO);
        latest.swap(0, SeqCst) as i32
    };
    Some(std::iter::repeat_with(look).filter(|&signal| signal != 0))
}
