//! A loop over batches, whose middle step runs on several cores while its ends keep their order.

use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread;

use anyhow::Result;
use crossbeam_channel::bounded;

use super::cores;

/// Beyond this, the steps that keep their order set the pace.
const MOST_THREADS: usize = 8;

/// Of all the loops of the process. Several feeds run at once, and share the cores.
static HELPERS: AtomicUsize = AtomicUsize::new(0);

/// Takes each batch through three steps, all on one thread, so that it stays in that core's cache.
///
/// `read` fills a batch, and says whether more may follow. `work` runs on several batches at once.
/// `finish` gets them in the order in which they were read, and gets one that has failed too, as far
/// as that came. The error is that of the earliest batch.
pub fn run<B>(
    new_batch: impl Fn() -> B + Sync,
    read: impl FnMut(&mut B) -> Result<bool> + Send,
    work: impl Fn(&mut B) -> Result<()> + Sync,
    finish: impl FnMut(&mut B) -> Result<()> + Send,
) -> Result<()> {
    // Each batch hands `finish` to the next. One that fails does not, which stops all after it.
    let (first, turn) = bounded(1);
    let _ = first.send(finish);
    let source = Mutex::new(Some((read, turn)));
    let step = |batch: &mut B| {
        let Ok(mut source) = source.lock() else { return Ok(false) };
        let Some((mut read, turn)) = source.take() else { return Ok(false) };
        let ((next, next_turn), has_more) = (bounded(1), read(batch));
        *source = matches!(has_more, Ok(true)).then_some((read, next_turn));
        drop(source);
        let worked = work(batch);
        let Ok(mut finish) = turn.recv() else { return Ok(false) };
        let has_more = finish(batch).and(worked).and(has_more)?;
        let _ = next.send(finish);
        anyhow::Ok(has_more)
    };
    let drain = |mut batch: B| {
        while step(&mut batch)? {}
        anyhow::Ok(())
    };

    // A single batch, as of a small TLD, starts no thread.
    let mut batch = new_batch();
    if !step(&mut batch)? {
        return Ok(());
    }
    let helpers = Helpers::reserve();
    thread::scope(|scope| {
        let spawn = |_| {
            let builder = thread::Builder::new().name("renderer".into());
            builder.spawn_scoped(scope, || drain(new_batch())).ok()
        };
        let spawned: Vec<_> = (0..helpers.0).filter_map(spawn).collect();
        spawned.into_iter().fold(drain(batch), |outcome, helper| {
            outcome.and(helper.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
        })
    })
}

/// The threads that one loop may start, until this is dropped.
struct Helpers(usize);

impl Helpers {
    fn reserve() -> Self {
        let spare = cores::available().get() - 1;
        let share = |taken: usize| spare.saturating_sub(taken).min(MOST_THREADS - 1);
        let before = HELPERS.fetch_update(Relaxed, Relaxed, |taken| Some(taken + share(taken)));
        Self(before.map_or(0, share))
    }
}

impl Drop for Helpers {
    fn drop(&mut self) {
        HELPERS.fetch_sub(self.0, Relaxed);
    }
}

#[cfg(test)]
mod tests {
    use anyhow::ensure;

    use super::*;

    /// Takes 0 to 2,999 through the steps, each of which refuses the numbers from its own limit on.
    fn relay([read, worked, finished]: [usize; 3]) -> (Vec<usize>, String) {
        let (mut numbers, mut seen) = (0.., Vec::new());
        let outcome = run(
            || 0,
            |batch| {
                *batch = numbers.next().unwrap();
                ensure!(*batch < read, "read {batch}");
                Ok(*batch < 2999)
            },
            |batch| {
                (0..*batch % 3).for_each(|_| thread::yield_now());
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
        assert_eq!(relay([9000; 3]), ends(3000, ""));
        assert_eq!(relay([700, 9000, 9000]), ends(701, "read 700"));
        assert_eq!(relay([701, 700, 9000]), ends(701, "work 700"));
        assert_eq!(relay([701, 701, 700]), ends(700, "finish 700"));
    }
}
