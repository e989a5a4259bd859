//! Two stages of one loop, each on a core of its own.

use anyhow::{Result, anyhow};
use crossbeam_channel::{bounded, unbounded};

const BATCH_ITEMS: usize = 256;
const BATCH_BYTES: usize = 256 << 10;
const QUEUED: usize = 2;

/// Hands to `take`, in order, what `make` yields on another thread. An error of `make` comes after
/// all that it made before.
///
/// `make` gives each item with its rough size, which bounds the memory in between, and may get a
/// spent one whose allocations it can use again.
pub fn prefetch<T: Send>(
    mut make: impl FnMut(Option<T>) -> Result<Option<(T, usize)>> + Send,
    mut take: impl FnMut(&mut T) -> Result<()>,
) -> Result<()> {
    let ((queue, batches), (give_back, returned)) = (bounded(QUEUED), unbounded());
    let maker = move || {
        let mut spent: Vec<(T, usize)> = Vec::new();
        loop {
            let (mut batch, mut bytes) = (Vec::with_capacity(BATCH_ITEMS), 0);
            let outcome = loop {
                if spent.is_empty() {
                    spent = returned.try_recv().unwrap_or_default();
                }
                // A large one would keep its memory for ever.
                let reusable = spent.pop().filter(|(_, size)| *size < BATCH_BYTES / 16);
                match make(reusable.map(|(item, _)| item)) {
                    Ok(Some(item)) => {
                        bytes += item.1;
                        batch.push(item);
                    }
                    end => break Some(end.map(drop)),
                }
                if batch.len() == BATCH_ITEMS || bytes >= BATCH_BYTES {
                    break None;
                }
            };
            match (queue.send(batch), outcome) {
                (_, Some(outcome)) => return outcome,
                // The taker has failed, and has the error to tell.
                (Err(_), _) => return Ok(()),
                _ => {}
            }
        }
    };
    std::thread::scope(|scope| {
        let maker = std::thread::Builder::new().name("parser".into()).spawn_scoped(scope, maker)?;
        let taken = batches.into_iter().try_for_each(|mut batch: Vec<(T, usize)>| {
            batch.iter_mut().try_for_each(|(item, _)| take(item))?;
            // Once the maker has ended, nobody needs it.
            let _ = give_back.send(batch);
            Ok(())
        });
        taken.and(maker.join().unwrap_or_else(|_| Err(anyhow!("a thread panicked"))))
    })
}

#[cfg(test)]
mod tests {
    use anyhow::ensure;

    use super::*;

    /// Relays 0, 1, 2 and so on, until either side refuses a number.
    fn run(made: usize, taken: usize) -> (Vec<usize>, String) {
        let (mut numbers, mut seen) = (0.., Vec::new());
        let make = |_| {
            let number = numbers.next().unwrap();
            ensure!(number < made, "the maker's");
            Ok(Some((number, number)))
        };
        let result = prefetch(make, |number| {
            ensure!(*number < taken, "the taker's");
            seen.push(*number);
            Ok(())
        });
        (seen, result.unwrap_err().to_string())
    }

    #[test]
    fn all_that_precedes_an_error_arrives_in_order_and_the_earlier_error_wins() {
        assert_eq!(run(5000, usize::MAX), ((0..5000).collect::<Vec<_>>(), "the maker's".into()));
        assert_eq!(run(usize::MAX, 700), ((0..700).collect::<Vec<_>>(), "the taker's".into()));
        assert_eq!(run(10, 9).1, "the taker's");
    }
}
