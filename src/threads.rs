//! Where parallel loops run.

use std::sync::{Mutex, OnceLock, PoisonError};

use rayon::{ThreadPool, ThreadPoolBuilder};

/// Runs `work` among the process's worker threads, where a parallel loop starts without waking one first.
///
/// A fork copies rayon's global pool but not its threads, so a loop there would wait for ever. A
/// forked process gets a pool of its own.
pub(crate) fn in_pool<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    static FIRST_PROCESS: OnceLock<u32> = OnceLock::new();
    static AFTER_FORK: Mutex<Option<(u32, &ThreadPool)>> = Mutex::new(None);
    let process = std::process::id();
    if *FIRST_PROCESS.get_or_init(|| process) == process || rayon::current_thread_index().is_some()
    {
        return rayon::scope(|_| work());
    }
    let mut latest = AFTER_FORK.lock().unwrap_or_else(PoisonError::into_inner);
    let pool = latest.filter(|(owner, _)| *owner == process).map_or_else(
        || {
            &*Box::leak(Box::new(
                ThreadPoolBuilder::new().build().expect("the system starts threads"),
            ))
        },
        |(_, pool)| pool,
    );
    *latest = Some((process, pool));
    drop(latest);
    pool.install(work)
}
