//! Work on a bounded number of threads: independent items, or batches that keep their order.
//!
//! The caller's thread is always one of them, and does all the work if the system gives no other.
//! A panic on any of them goes on in the caller.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};
use std::thread;

use anyhow::Result;
use crossbeam_channel::{Receiver, bounded};

use super::cores;

/// Beyond this, the steps that keep their order set the pace.
const MOST_THREADS: usize = 8;

/// How many cores the loops of the process have reserved. Several feeds run at once, and share them.
static RESERVED_CORES: AtomicUsize = AtomicUsize::new(0);

/// Hands each item to `work`, on at most so many `threads`. Each thread has a state of its own.
/// The results are in the order of the items.
pub fn map<I: Send, S: Default, T: Send>(
    items: Vec<I>,
    threads: usize,
    work: impl Fn(&mut S, I) -> T + Sync,
) -> Vec<T> {
    let further = threads.min(items.len()).saturating_sub(1);
    let queue = Mutex::new(items.into_iter().enumerate());
    let next = || queue.lock().unwrap_or_else(PoisonError::into_inner).next();
    let drain = || {
        let mut state = S::default();
        let mut done = Vec::new();
        while let Some((at, item)) = next() {
            done.push((at, work(&mut state, item)));
        }
        done
    };
    let mut done: Vec<_> = on_threads(drain, further, drain).into_iter().flatten().collect();
    done.sort_by_key(|(at, _)| *at);
    done.into_iter().map(|(_, result)| result).collect()
}

/// How many threads an [`in_order`] loop uses. Each has one batch, which bounds the memory.
#[derive(Clone, Copy)]
pub enum Threads {
    /// One reads while the other finishes, which is all that helps where no work lies between.
    Two,
    /// The caller's, and one for each further core that no other such loop is using.
    SpareCores,
}

/// What the reading of a batch has found.
#[derive(Clone, Copy, PartialEq)]
pub enum Remaining {
    /// Another batch may follow.
    More,
    Nothing,
}

/// Takes each batch through three steps, all on one thread, so that it stays in that core's cache.
///
/// `read` fills one batch at a time. `work` runs on several at once. `finish` gets them in the order
/// in which they were read, and gets one that has failed too, as far as that came. The error is that
/// of the earliest batch, and within a batch that of the latest step.
pub fn in_order<B>(
    threads: Threads,
    new_batch: impl Fn() -> B + Sync,
    read: impl FnMut(&mut B) -> Result<Remaining> + Send,
    work: impl Fn(&mut B) -> Result<()> + Sync,
    finish: impl FnMut(&mut B) -> Result<()> + Send,
) -> Result<()> {
    let relay = Relay::new(read, finish);
    let drain = |mut batch: B| {
        while relay.step(&mut batch, &work)? == Remaining::More {}
        Ok(())
    };

    // A single batch, as of a small TLD, starts no thread.
    let mut batch = new_batch();
    if relay.step(&mut batch, &work)? == Remaining::Nothing {
        return Ok(());
    }
    let reserved = match threads {
        Threads::Two => None,
        Threads::SpareCores => Some(ReservedCores::take()),
    };
    let further = reserved.as_ref().map_or(1, |cores| cores.0);
    on_threads(|| drain(batch), further, || drain(new_batch())).into_iter().collect()
}

/// Runs `own` here, while `other` runs on each of up to so many `further` threads.
fn on_threads<T: Send>(
    own: impl FnOnce() -> T,
    further: usize,
    other: impl Fn() -> T + Sync,
) -> Vec<T> {
    thread::scope(|scope| {
        let spawn =
            |_| thread::Builder::new().name("worker".into()).spawn_scoped(scope, &other).ok();
        let spawned: Vec<_> = (0..further).filter_map(spawn).collect();
        let mut results = vec![own()];
        for thread in spawned {
            results.push(thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        }
        results
    })
}

/// The two steps that keep their order, which pass from each batch to the next.
///
/// It holds the step that reads, and the channel by which the next batch gets the step that
/// finishes. It is empty once there is nothing more to read.
struct Relay<R, F>(Mutex<Option<(R, Receiver<F>)>>);

impl<R, F> Relay<R, F> {
    fn new(read: R, finish: F) -> Self {
        let (first, turn) = bounded(1);
        let _ = first.send(finish);
        Self(Mutex::new(Some((read, turn))))
    }

    /// Takes one batch through all three steps. One that fails does not pass the last step on,
    /// which stops all after it.
    fn step<B>(&self, batch: &mut B, work: impl Fn(&mut B) -> Result<()>) -> Result<Remaining>
    where
        R: FnMut(&mut B) -> Result<Remaining>,
        F: FnMut(&mut B) -> Result<()>,
    {
        let Ok(mut reading) = self.0.lock() else { return Ok(Remaining::Nothing) };
        let Some((mut read, turn)) = reading.take() else { return Ok(Remaining::Nothing) };
        let (next, next_turn) = bounded(1);
        let remaining = read(batch);
        if matches!(remaining, Ok(Remaining::More)) {
            *reading = Some((read, next_turn));
        }
        drop(reading);

        let worked = work(batch);

        let Ok(mut finish) = turn.recv() else { return Ok(Remaining::Nothing) };
        finish(batch)?;
        worked?;
        let remaining = remaining?;
        // After the last batch, nobody is waiting.
        let _ = next.send(finish);
        Ok(remaining)
    }
}

/// The cores on which one loop may start threads, until this is dropped.
struct ReservedCores(usize);

impl ReservedCores {
    fn take() -> Self {
        let spare = cores::available().get() - 1;
        let share = |taken: usize| spare.saturating_sub(taken).min(MOST_THREADS - 1);
        let before =
            RESERVED_CORES.fetch_update(Relaxed, Relaxed, |taken| Some(taken + share(taken)));
        Self(before.map_or(0, share))
    }
}

impl Drop for ReservedCores {
    fn drop(&mut self) {
        RESERVED_CORES.fetch_sub(self.0, Relaxed);
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use anyhow::ensure;

    use super::*;

    /// Takes 0 to 2,999 through the steps, each of which refuses the numbers from its own limit on.
    fn relay(threads: Threads, [read, worked, finished]: [usize; 3]) -> (Vec<usize>, String) {
        let mut numbers = 0..;
        let mut seen = Vec::new();
        let outcome = in_order(
            threads,
            || 0,
            |batch| {
                *batch = numbers.next().unwrap();
                ensure!(*batch < read, "read {batch}");
                Ok(if *batch < 2999 { Remaining::More } else { Remaining::Nothing })
            },
            |batch| {
                for _ in 0..*batch % 3 {
                    thread::yield_now();
                }
                ensure!(*batch < worked, "work {batch}");
                Ok(())
            },
            |batch| {
                ensure!(*batch < finished, "finish {batch}");
                seen.push(*batch);
                Ok(())
            },
        );
        (seen, outcome.err().map(|error| error.to_string()).unwrap_or_default())
    }

    #[test]
    fn batches_are_finished_in_order_up_to_the_earliest_error() {
        let ends = |count, error: &str| ((0..count).collect::<Vec<_>>(), error.to_owned());
        for threads in [Threads::Two, Threads::SpareCores] {
            assert_eq!(relay(threads, [9000; 3]), ends(3000, ""));
            assert_eq!(relay(threads, [700, 9000, 9000]), ends(701, "read 700"));
            assert_eq!(relay(threads, [701, 700, 9000]), ends(701, "work 700"));
            assert_eq!(relay(threads, [701, 701, 700]), ends(700, "finish 700"));
            assert_eq!(relay(threads, [700, 9000, 700]), ends(700, "finish 700"));
        }
    }

    #[test]
    fn with_two_threads_a_batch_is_read_while_the_one_before_is_finished() {
        let mut numbers = 0..;
        let (announce, last_is_read) = bounded(1);
        let read = |batch: &mut usize| {
            *batch = numbers.next().unwrap();
            if *batch < 2 {
                return Ok(Remaining::More);
            }
            announce.send(())?;
            Ok(Remaining::Nothing)
        };
        let finish = |batch: &mut usize| {
            if *batch == 1 {
                last_is_read.recv_timeout(Duration::from_secs(60))?;
            }
            Ok(())
        };
        in_order(Threads::Two, || 0, read, |_| Ok(()), finish).unwrap();
    }
}
