//! Independent pieces of work, on a bounded number of threads.

use std::sync::{Mutex, PoisonError};
use std::thread;

/// Hands each item to `work`, on at most so many `threads`, of which the caller's is one. Each
/// thread has a state of its own. The results are in the order of the items.
pub fn map<I: Send, S: Default, T: Send>(
    items: Vec<I>,
    threads: usize,
    work: impl Fn(&mut S, I) -> T + Sync,
) -> Vec<T> {
    let helpers = threads.min(items.len()).saturating_sub(1);
    let queue = Mutex::new(items.into_iter().enumerate());
    let next = || queue.lock().unwrap_or_else(PoisonError::into_inner).next();
    let worker = || {
        let mut state = S::default();
        std::iter::from_fn(next).map(|(at, item)| (at, work(&mut state, item))).collect::<Vec<_>>()
    };
    let mut done = thread::scope(|scope| {
        // Where the system gives no more threads, the others do all the work.
        let spawned =
            (0..helpers).filter_map(|_| thread::Builder::new().spawn_scoped(scope, worker).ok());
        let (spawned, mut done) = (spawned.collect::<Vec<_>>(), worker());
        for helper in spawned {
            done.extend(helper.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        }
        done
    });
    done.sort_by_key(|(at, _)| *at);
    done.into_iter().map(|(_, result)| result).collect()
}
