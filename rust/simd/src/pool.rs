//! Thread pools of our own, so that a host program's use of rayon is left alone.

use std::cell::RefCell;
use std::rc::Rc;

use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::Error;

struct Pool {
    process: u32,
    threads: Option<ThreadPool>,
}

impl Drop for Pool {
    fn drop(&mut self) {
        // A forked child has none of the parent's workers, and would hang on their locks.
        if self.process != std::process::id() {
            std::mem::forget(self.threads.take());
        }
    }
}

thread_local! {
    // One pool for each calling thread needs no lock, which a fork could leave held.
    static POOL: RefCell<Option<Rc<Pool>>> = const { RefCell::new(None) };
}

/// Runs `work`, in which rayon's parallel iterators use exactly `threads` threads.
///
/// The pool is kept for the next call, and rebuilt after `fork` or when the count changes.
pub fn with_threads<R: Send>(threads: usize, work: impl FnOnce() -> R + Send) -> Result<R, Error> {
    let threads = threads.max(1);
    let process = std::process::id();
    let fits = |pool: &Rc<Pool>| {
        pool.process == process
            && pool.threads.as_ref().map(ThreadPool::current_num_threads) == Some(threads)
    };
    let pool = match POOL.with_borrow(Clone::clone).filter(fits) {
        Some(pool) => pool,
        None => {
            let built = ThreadPoolBuilder::new()
                .num_threads(threads)
                .thread_name(|index| format!("tamsa-{index}"))
                .build()
                .map_err(|cause| Error::Threads {
                    threads,
                    cause: cause.to_string(),
                })?;
            let pool = Rc::new(Pool {
                process,
                threads: Some(built),
            });
            POOL.set(Some(pool.clone()));
            pool
        }
    };
    let workers = pool.threads.as_ref().expect("taken only when dropped");
    Ok(workers.install(work))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn work_sees_the_threads_asked_for() {
        for threads in [1, 3, 3, 2] {
            let seen = with_threads(threads, rayon::current_num_threads).unwrap();
            assert_eq!(seen, threads);
        }
    }
}
